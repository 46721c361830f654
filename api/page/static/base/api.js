// The one way to the service.

import { askToWithdraw, askWhichName } from "./questions.js";

export class Refusal extends Error {}

const PATIENCE_MS = 2000; // so that a lost service shows within 3 s

async function ask(path, options, patience) {
  let reply, answer;
  try {
    const url = path.startsWith("/demo") ? path : `/api/v1${path}`;
    reply = await fetch(url, { ...options, signal: options.signal ?? AbortSignal.timeout(patience) });
    answer = reply.status === 204 ? null : await reply.json();
  } catch {
    throw new Error("The service did not answer. Check whether that was recorded before you repeat it.");
  }
  if (reply.ok) return answer;
  if (answer.code === "log_in") location.assign(`/login?next=${encodeURIComponent(location.pathname)}`);
  const faults = answer.errors?.map(({ field, message, on_page }) => ({ field, message: on_page ?? message }));
  throw Object.assign(new (reply.status < 500 ? Refusal : Error)(answer.on_page ?? answer.detail), { code: answer.code, faults }); // a failure may pass, so polls go on
}

export function get(path, query = {}, patience = 15000) {
  const given = new URLSearchParams(Object.entries(query).filter(([, value]) => value));
  return ask(`${path}?${given}`, {}, patience);
}

// The service refuses a change that would withdraw a signed report, until its user has agreed to that.
// It asks in the same way about a name that could mean two lots or two projects.
export async function post(path, body = {}, signal = undefined) {
  const listed = (answers) => answers.map(encodeURIComponent).join() || "none";
  for (let agreed = [], names = []; ; ) {
    const headers = { "Content-Type": "application/json", "Soildaq-May-Withdraw": listed(agreed), "Soildaq-Names": listed(names) };
    try {
      return await ask(path, { method: "POST", signal, keepalive: path.endsWith("/weighing"), headers, body: JSON.stringify(body) }, 60000);
    } catch (error) {
      if (error.code === "which_name") {
        const name = await askWhichName(error.message, error.faults);
        if (!name) throw new Refusal("Nothing was saved. Check the names of the lot and the project.");
        names.push(name);
        continue;
      }
      if (error.code !== "would_withdraw") throw error;
      if (!(await askToWithdraw(error.faults))) throw Object.assign(new Refusal(error.message), { code: "withdrawal_declined" });
      agreed = error.faults.map(({ field }) => field);
    }
  }
}

// Calls `show` with each answer for as long as the page is open, and says when there is none.
export async function watch(path, everyMs, show) {
  for (;;) {
    let answer;
    try {
      answer = await get(path, {}, PATIENCE_MS);
    } catch (error) {
      if (error instanceof Refusal) throw error;
    }
    document.body.classList.toggle("lost", !answer);
    document.querySelector("#lost").hidden = Boolean(answer);
    if (answer) show(answer);
    await new Promise((resolve) => setTimeout(resolve, everyMs));
  }
}

// Calls `refresh` now, every few seconds, and whenever the function that it gives is called.
export function keepFresh(refresh, everyMs = 3000) {
  let asked = 0;
  const again = async () => {
    const mine = ++asked;
    try {
      await refresh(() => mine === asked); // a slow answer must not overwrite a newer one
    } catch (error) {
      if (error.code === "log_in") return; // the login page is already on its way
      if (error instanceof Refusal || error instanceof TypeError) throw error;
    }
  };
  setInterval(again, everyMs);
  return again;
}

export const lab = {}; // the catalogue, and who is logged in

export const remembered = (key) => JSON.parse(localStorage.getItem(key) ?? "null");
export const remember = (key, value) => localStorage.setItem(key, JSON.stringify(value));

export function command(test, name, body = {}) {
  return post(`/tests/${test.id}/${name}`, { operator: remembered("operator") ?? undefined, ...body });
}

export function may(role) {
  const roles = ["viewer", "technician", "signatory", "manager"];
  return !lab.session.needs_login || roles.indexOf(lab.session.role) >= roles.indexOf(role);
}
