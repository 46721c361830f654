// Keeps the wall up to date. Whenever it cannot, it takes every figure down.

/** @import {Health, LotList, StationList, Summary} from "#api" */
/** @import {Laboratory} from "./laboratory.js" */

import { lotCards, stationCards, todayCards } from "./cards.js";
import { follow, get, Refusal } from "./laboratory.js";

const KEPT_AS = "soildaq wall";
const LOTS = 5;
const REFRESH_MS = 2000; // a mass on the pan and midnight are not events
const LEAST_PAUSE_MS = 250; // so that a burst of events is one refresh
const RETRY_MS = 1000;
const STALE_MS = 15_000;

const part = (/** @type {string} */ id) => /** @type {HTMLElement} */ (document.getElementById(id));
const form = /** @type {HTMLFormElement} */ (part("setup"));
const field = (/** @type {string} */ name) =>
  /** @type {HTMLInputElement} */ (form.elements.namedItem(name));
const pause = (/** @type {number} */ ms) => new Promise((resolve) => setTimeout(resolve, ms));

/** @type {Date | null} */
let shownAt = null;

/** @param {string} trouble is empty while the wall is live */
function say(trouble) {
  if (part("trouble").textContent !== trouble) part("trouble").textContent = trouble;
  part("trouble").hidden = !trouble;
  part("wall").hidden = part("live").hidden = Boolean(trouble);
}

/** @param {string} cause */
function sayNotLive(cause) {
  say(`${shownAt ? `Not live since ${shownAt.toLocaleString()}.` : "Not live."}\n${cause}`);
}

/** @param {Laboratory} lab @param {AbortSignal} signal */
async function refresh(lab, signal) {
  const askedAt = new Date();
  /** @type {[Health, Summary, LotList, StationList]} */
  const [health, summary, lots, stations] = await Promise.all([
    get(lab, "/health", signal),
    get(lab, "/summary", signal),
    get(lab, `/lots?limit=${LOTS}`, signal),
    get(lab, "/stations", signal),
  ]);
  signal.throwIfAborted();
  shownAt = askedAt;
  document.title = part("name").textContent = health.lab;
  part("today").replaceChildren(...todayCards(summary));
  part("lots").replaceChildren(...lotCards([...lots.verdicts, ...summary.verdicts]).slice(0, LOTS));
  part("stations").replaceChildren(...stationCards(stations.items));
  part("live").textContent = `Live at ${shownAt.toLocaleTimeString()}`;
  say("");
}

/**
 * Refreshes after each event and on a timer, one at a time, until anything fails.
 * @param {Laboratory} lab @param {{lastId: string}} place
 */
async function keepLive(lab, place) {
  const ended = new AbortController();
  let wake = () => {};
  const news = () => new Promise((resolve) => (wake = () => resolve(null)));
  async function keepRefreshing() {
    await news(); // the stream opens first, so that no event falls between the two
    for (;;) {
      const next = news();
      await refresh(lab, ended.signal);
      await Promise.all([pause(LEAST_PAUSE_MS), Promise.race([next, pause(REFRESH_MS)])]);
    }
  }
  try {
    await Promise.all([keepRefreshing(), follow(lab, place, () => wake(), ended.signal)]);
  } finally {
    ended.abort();
  }
}

/** @param {Laboratory} lab */
async function show(lab) {
  const place = { lastId: "" };
  part("change").hidden = part("cancel").hidden = false;
  part("change").onclick = () => askFor(lab);
  sayNotLive(`Connecting to ${lab.address}.`);
  for (;;) {
    try {
      await keepLive(lab, place);
    } catch (error) {
      if (error instanceof Refusal && error.status === 401) {
        sayNotLive("The laboratory refuses this display's token. Give it a new one.");
        part("change").hidden = part("cancel").hidden = true;
        return askFor({ address: lab.address, token: "" });
      }
      // A browser does not tell a page whether it was the network or its origin that failed.
      const hint = shownAt
        ? ""
        : ` Is soildaq running, and has it been set to allow a display at ${location.origin}?`;
      sayNotLive(
        error instanceof Refusal ? error.message : `No answer from ${lab.address}.${hint}`,
      );
    }
    await pause(RETRY_MS);
  }
}

/**
 * What is kept stays until this form is sent, since a token is shown only once.
 * @param {Laboratory} lab
 */
function askFor({ address, token }) {
  field("address").value = address;
  field("token").value = token;
  // One laboratory's token is not for another.
  field("address").oninput = () => {
    if (field("token").value === token) field("token").value = "";
  };
  form.hidden = false;
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  const address = new URL(field("address").value).origin;
  localStorage.setItem(KEPT_AS, JSON.stringify({ address, token: field("token").value.trim() }));
  location.reload();
});

part("cancel").addEventListener("click", () => {
  form.hidden = true;
});

// The time limits stand still while a computer sleeps, so the clock is checked as well.
setInterval(() => {
  if (!part("wall").hidden && Date.now() - Number(shownAt) > STALE_MS) sayNotLive("Catching up.");
}, 500);

const kept = localStorage.getItem(KEPT_AS);
if (!("any" in AbortSignal))
  sayNotLive("This browser is too old. Use Chrome or Edge 117, Firefox 124 or Safari 17.4.");
else if (kept) show(JSON.parse(kept));
else askFor({ address: "", token: "" });
