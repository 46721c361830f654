// The validation record: what it still needs, its signing, and those that were signed.

/** @import {State, Update} from "./settings.js" */

import { get, keepFresh, post } from "../base/api.js";
import { attempt, button, card, el, link, note, table, when } from "../base/dom.js";
import { dialog, form, labelled, read } from "../base/forms.js";
import { patch } from "../base/patch.js";
import { operatorField } from "../bench/start.js";
import { weighsWhileOpen } from "../weighing/queue.js";
import { text, UNIT } from "./fields.js";
import { askProof } from "./instruments.js";
import { tablesOf } from "./tables.js";

/** @typedef {{kind: string, name: string, passed: boolean, words: string, loads: [string, string, boolean][]}} Part */
/** @typedef {{report: string, software: string, computer: string, operator: string, passed: boolean}} Signed */
/** @typedef {{parts: Part[], passed: boolean, due: string | null, records: [string, Signed][], revision: string}} Progress */

const ROUTE = "/settings/validation";

/** @param {Update} update */
export const followValidation = (update) =>
  keepFresh(async (/** @type {() => boolean} */ latest) => {
    const progress = await get(ROUTE);
    if (latest()) update({ progress });
  }, 2000)();

/** @param {Part} part */
const finding = ({ passed, words }) => note(passed ? "good" : "warn", words);

/** @param {Part} part */
const loadsOf = ({ loads }) =>
  loads.length > 0 &&
  table(
    ["Load", "As displayed", "As captured", "Agrees"],
    loads.map(([shown, got, agrees], n) => [`${n + 1}`, shown, got, agrees ? "✓ Yes" : "✕ No"]),
  );

/** @param {Part} part @param {() => Promise<Progress>} refresh */
function askLoads(part, refresh) {
  const { name: balance } = part;
  const sofar = el("div.stack", finding(part), loadsOf(part));
  const shown = labelled(text("shown", "What its display shows", { required: true }));
  /** @param {string} action @param {object} values */
  async function send(action, values) {
    await post(`${ROUTE}/${action}`, { balance, ...values });
    const now = (await refresh()).parts.find((p) => p.kind === "balance" && p.name === balance);
    patch(sofar, now ? [finding(now), loadsOf(now)] : null);
    shown.querySelector("input").value = "";
    shown.querySelector("input").focus();
  }
  const again = () => attempt(asked.querySelector(".errors"), () => send("again", {}));
  const ends = el(
    "div.row.ends",
    el("button.main", "Weigh it"),
    button("Start again", again),
    button("Close", () => asked.close()),
  );
  const filled = form(
    (/** @type {HTMLFormElement} */ node) => send("load", read(node, { keepDefaults: true })),
    el("h2", `Loads on balance ${balance}`),
    el(
      "p",
      "Use a light, a middling and a heavy load, each at least twice the last. Zero the empty pan, put one on, and type what the display shows. If the balance is read by its PRINT key, press that after Weigh it.",
    ),
    el("div.fields", shown, labelled(UNIT, tablesOf("balances")[balance]?.unit)),
    ends,
    sofar,
  );
  ends.before(filled.querySelector(":scope > .errors"));
  /** @type {HTMLDialogElement} */
  const asked = el("dialog", { "aria-label": "Loads", onclose: () => asked.remove() }, filled);
  document.body.append(asked);
  asked.showModal();
  weighsWhileOpen(asked, () => balance);
}

/** @param {Progress} progress @param {() => unknown} refresh */
const askToSign = ({ parts, passed, revision }, refresh) =>
  dialog(
    "Sign the validation record",
    passed ? "Sign and issue" : "Sign it as not passed",
    (/** @type {object} */ values) => post(ROUTE, { revision, ...values }).finally(refresh),
    parts.map(finding),
    !passed && el("p", "The record will say that this installation has not passed, and why."),
    operatorField(),
  );

/** @param {[string, Signed][]} records */
const signed = (records) =>
  table(
    ["Record", "For", "Outcome", "Signed"],
    records.map(([at, { report, software, computer, operator, passed }]) => [
      link(report, `/api/v1/records/validation.pdf?${new URLSearchParams({ report })}`),
      `${software}, on ${computer}`,
      passed ? "✓ Passed" : "✕ Not passed",
      `${operator}, ${when(at)}`,
    ]),
  );

/** @param {State} state @param {{update: Update}} acts */
export function validation({ progress }, { update }) {
  if (!progress) return el("p.quiet", "Working the cases out.");
  async function refresh() {
    const latest = await get(ROUTE);
    update({ progress: latest });
    return latest;
  }
  /** @param {Part} part */
  const actOn = (part) =>
    part.kind === "balance"
      ? button(`Weigh loads on ${part.name}`, () => askLoads(part, refresh))
      : part.kind === "counter" && button(`Prove ${part.name}`, () => askProof(part.name));
  return [
    card(
      "Validation record",
      el(
        "p.quiet",
        "One signed PDF shows your auditor that this installation calculates rightly, and reads your own instruments rightly. Make one before you rely on soildaq, and after each upgrade.",
      ),
      note("warn", progress.due),
      progress.parts.map((part) =>
        el(
          "div.stack",
          { key: `${part.kind} ${part.name}` },
          finding(part),
          actOn(part) && el("div.row", actOn(part)),
        ),
      ),
      el(
        "div.row",
        button(
          "Sign the record…",
          () => askToSign(progress, refresh),
          progress.passed ? "main" : "plain",
        ),
      ),
    ),
    progress.records.length > 0 && card("Signed records", signed(progress.records)),
  ];
}
