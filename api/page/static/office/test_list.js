// Every test, as a table.

import { badge, day, el, lotPath, sentence } from "../base/dom.js";
import { oneOf, showTable, VERDICTS } from "./filtered_table.js";

/**
 * @typedef {object} Row As daq/office/listings.py gives it.
 * @property {string} id
 * @property {string} sample
 * @property {string} method
 * @property {string} day
 * @property {boolean} has_date
 * @property {string | null} project
 * @property {string | null} client
 * @property {string | null} lot
 * @property {string} status
 * @property {string | null} result
 * @property {string | null} result_label
 */

const STATUSES = ["running", "waiting", "complete", "approved", "abandoned"];

/** @type {Record<string, (row: Row) => unknown>} */
const COLUMNS = {
  Sample: ({ id, sample }) => el("a.cell", { href: `/tests/${id}` }, sample),
  Tested: (row) => [day(row.day), !row.has_date && el("small", "day entered")],
  Project: ({ project, client }) => [project, client && el("small", client)],
  Lot: ({ lot }) => lot && el("a.cell", { href: lotPath(lot) }, lot),
  Method: ({ method }) => method,
  Result: (row) => row.result && [el("b", row.result), el("small", row.result_label)],
  State: ({ status }) => badge(status),
};

/** @param {HTMLElement} main */
export const show = (main) =>
  showTable(main, {
    title: "Tests",
    noun: "test",
    path: "/office/tests",
    always: {},
    filters: [
      oneOf("verdict", "Its lot's verdict", VERDICTS),
      oneOf("status", "State", Object.fromEntries(STATUSES.map((name) => [name, sentence(name)]))),
    ],
    columns: COLUMNS,
  });
