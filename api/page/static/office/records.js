// The state of the records: damage, what a restore lost, and the way to restore a backup.

import { get, keepFresh, may, post } from "../base/api.js";
import { button, el, link, note, when } from "../base/dom.js";
import { asks, dialog, labelled } from "../base/forms.js";
import { island } from "../base/patch.js";
import { screen } from "../base/screen.js";

/** @typedef {{problem: string | null, clock_can_be_confirmed: boolean, losses: string[], lost_pdfs: string[], validation_due?: string | null}} Records */

const RETRY_MS = 500;
const pause = () => new Promise((resolve) => setTimeout(resolve, RETRY_MS));

/** Waits until the service has stopped and is back, with other records. @param {string} before */
async function untilRestored(before) {
  for (;;) {
    await pause();
    const { run } = await get("/health").catch(() => ({ run: before }));
    if (run !== before) return location.assign("/");
  }
}

async function askToRestore() {
  /** @type {{file: string, at: string}[]} */
  const copies = await get("/settings/copies");
  const title = "Restore a backup";
  if (!copies.length)
    return dialog(title, null, () => {}, note("warn", "The backup folder has no copy in it."));
  const words = Object.fromEntries(copies.map(({ file, at }) => [file, `${when(at)} (${file})`]));
  const choices = Object.keys(words);
  const waiting = el("p.quiet");
  /** @param {{file: string}} chosen */
  async function restore(chosen) {
    waiting.textContent = "Verifying the copy. That can take some minutes.";
    const { run } = await get("/health");
    await post("/settings/restore", chosen, new AbortController().signal).finally(() =>
      waiting.replaceChildren(),
    );
    waiting.textContent = "Restoring. The board opens when that is done.";
    await untilRestored(run);
  }
  return dialog(
    title,
    "Restore it",
    restore,
    labelled(asks("file", { kind: "choice", label: "Copy", choices, words, required: true })),
    note(
      "warn",
      "All that was done since that copy leaves the records, and the board then lists it. Stop work at the benches first. Everyone must log in again.",
    ),
    waiting,
  );
}

/** @param {() => unknown} refresh */
const askReviewed = (refresh) =>
  dialog(
    "Go on with the records as they are",
    "I have dealt with it",
    () => post("/settings/reviewed").then(refresh),
    el("p", "Do this once clients have been told, and the lost work has been entered again."),
  );

/** @param {() => unknown} refresh @param {string | null} problem */
const askClock = (refresh, problem) =>
  dialog(
    "Confirm the clock",
    "It is right",
    () => post("/settings/clock").then(refresh),
    note("warn", problem),
    el("p", "Check that date and time against a phone. Reports will carry them."),
  );

/** @param {string[]} reports */
export const pdfLinks = (reports) =>
  reports.map((report) =>
    link(`PDF of ${report}`, `/api/v1/records/lost-report.pdf?${new URLSearchParams({ report })}`),
  );

/** @param {Records} records @param {boolean} inSettings @param {() => unknown} refresh */
function view(
  { problem, clock_can_be_confirmed: isClock, losses, lost_pdfs: pdfs, validation_due: due },
  inSettings,
  refresh,
) {
  const hasLosses = losses.length > 0;
  const ways = [
    may("manager") && inSettings && button("Restore a backup…", askToRestore),
    may("manager") &&
      !inSettings &&
      problem &&
      !isClock &&
      link("Put it right", "/settings/backups"),
    may("manager") && isClock && button("The clock is right…", () => askClock(refresh, problem)),
    may("manager") && hasLosses && button("Go on from here…", () => askReviewed(refresh)),
  ].filter(Boolean);
  return [
    problem && el("p.note.bad", { role: "alert" }, problem),
    losses.map((words) => note("warn", words)),
    pdfs.length > 0 &&
      (hasLosses || inSettings) &&
      el("details", el("summary", "The lost reports"), el("div.row", pdfLinks(pdfs))),
    ways.length > 0 && el("div.row", ways),
    !inSettings &&
      due && [
        note("warn", due),
        may("manager") && el("div.row", link("Validate this installation", "/settings/validation")),
      ],
  ];
}

/** @param {boolean} inSettings */
export const recordsPanel = (inSettings) =>
  island("records", () => {
    const root = el("div.stack.records");
    /** @type {Records} */
    const unread = { problem: null, clock_can_be_confirmed: false, losses: [], lost_pdfs: [] };
    const panel = screen(root, unread, (state) => view(state, inSettings, refresh));
    /** @type {() => Promise<void>} */
    const refresh = keepFresh(async () => panel.update(await get("/records")), 2000);
    panel.update({});
    refresh();
    return root;
  });
