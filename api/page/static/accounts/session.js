// Keeps a tab to whoever is logged in. All of a browser's tabs share one login.

import { get, keepFresh, lab } from "../base/api.js";

let isChanging = false;

/** Where the login page leads. It is always on this origin. */
export function afterLogin() {
  const next = new URL(new URLSearchParams(location.search).get("next") ?? "/", location.origin);
  return next.origin === location.origin ? next.href : "/";
}

/**
 * Logs in or out in this tab, which then goes on by itself and must not be reloaded meanwhile.
 * @param {() => Promise<unknown>} change @param {string} path
 */
export async function changeSession(change, path) {
  isChanging = true;
  try {
    await change();
  } catch (error) {
    isChanging = false;
    throw error;
  }
  location.assign(path);
}

/** Opens the page afresh for another person, so that no name, button or draft of the last remains. */
export function followSession() {
  const check = keepFresh(async () => {
    const session = await get("/session");
    if (isChanging || JSON.stringify(session) === JSON.stringify(lab.session)) return;
    isChanging = true;
    if (location.pathname === "/login" && session.name) location.assign(afterLogin());
    else location.reload();
  }, 1000);
  document.addEventListener("visibilitychange", check); // a hidden tab's timers are slowed
  addEventListener("pageshow", () => {
    isChanging = false; // Back may bring this page out of the browser's cache
  });
}
