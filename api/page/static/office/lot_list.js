// Every lot, as a table.

import { may } from "../base/api.js";
import { badge, button, day, el, lotPath } from "../base/dom.js";
import { oneOf, showTable, VERDICTS, verdictBadge } from "./filtered_table.js";
import { askOpening } from "./lot_plan.js";
import { askPeriod } from "./projects.js";

/**
 * @typedef {object} Row As daq/office/listings.py gives it.
 * @property {string} id
 * @property {string} title
 * @property {string | null} project
 * @property {string | null} client
 * @property {string | null} first_day
 * @property {string | null} last_day
 * @property {number} tests
 * @property {keyof VERDICTS} verdict
 * @property {keyof STATES} state
 * @property {string | null} report
 */

const STATES = {
  unsigned: "Not signed",
  withdrawn: "Report withdrawn",
  signed: "Signed, not sent",
  sent: "Sent",
};
const LOOKS = { unsigned: "idle", withdrawn: "bad", signed: "waiting", sent: "approved" };

/** @type {Record<string, (row: Row) => unknown>} */
const COLUMNS = {
  Lot: ({ id, title }) => el("a.cell", { href: lotPath(id) }, title),
  Project: ({ project, client }) => [project, client && el("small", client)],
  Tested: ({ first_day: first, last_day: last }) =>
    first && [day(first), last !== first && el("small", `to ${day(last)}`)],
  Tests: ({ tests }) => String(tests),
  Verdict: ({ verdict }) => verdictBadge(verdict),
  State: ({ state }) => badge(LOOKS[state], STATES[state]),
  Report: ({ report }) => report,
};

/** @param {HTMLElement} main */
export const show = (main) =>
  showTable(main, {
    title: "Lots",
    noun: "lot",
    path: "/office/lots",
    always: { whole_lots: "true" },
    filters: [oneOf("verdict", "Verdict", VERDICTS), oneOf("state", "State", STATES)],
    columns: COLUMNS,
    actions: ({ project, ...days }) => [
      project && button("Period summary", () => askPeriod(project, days)),
      may("technician") && button("Open a lot", () => askOpening({ project }), "main"),
    ],
  });
