// How a file was read, and what it holds.

/** @import {Figure} from "#api" */

import { lab } from "../base/api.js";
import { badge, card, el, label, lotTitle, note, shortTitle, table } from "../base/dom.js";
import { heading } from "./sample_table.js";

/** @typedef {{heading: string, name: string, unit: string, is_assumed: boolean, cells: string}} Read */
/** @typedef {{used: Read[], checked: Read[], differences: string[], passed_over: string[], headings_passed_over: string[], remarks: string[]}} ReadingNotes */
/**
 * @typedef {object} Candidate
 * @property {string} sample
 * @property {string | null} lot
 * @property {string} method
 * @property {string} where
 * @property {boolean} for_bench
 * @property {boolean} is_a_row
 * @property {"new" | "done" | "stored" | "changed" | "alike" | "twice" | "amended" | "refused"} state
 * @property {string | null} test
 * @property {Figure[]} figures
 * @property {string[]} problems
 * @property {string[]} warnings
 * @property {Record<string, string>} cells
 * @property {{command: string, body: object, words: string}[]} corrections
 * @property {object} item
 */

const MOST_SHOWN = 200;
const STATES = {
  new: ["idle", "New"],
  done: ["good", "Stored"],
  stored: ["good", "Stored already"],
  changed: ["waiting", "Stored with other figures"],
  alike: ["waiting", "May be a repeat"],
  twice: ["waiting", "Repeats a row above"],
  amended: ["good", "Amended"],
  refused: ["bad", "Refused"],
};

/** @param {string[]} lines @param {string} kind @param {string} lead */
const listed = (lines, kind, lead = "") => [
  lines.slice(0, MOST_SHOWN).map((words) => note(kind, lead + words)),
  lines.length > MOST_SHOWN && note(kind, `And ${lines.length - MOST_SHOWN} more.`),
];

/** @param {ReadingNotes} notes */
export function notesCard({ used, checked, differences, passed_over: passedOver, remarks }) {
  /** @param {Read} read @param {string} how */
  const row = ({ cells, heading, name, unit, is_assumed: isAssumed }, how) => [
    cells,
    el("code", heading),
    `${label(name)}${how}`,
    isAssumed ? `${unit}, assumed` : unit,
  ];
  return card(
    "How it was read",
    listed(differences, "bad", "The sheet's own figure differs at "),
    listed(passedOver, "warn", "Passed over "),
    listed(remarks, "warn"),
    table(
      ["Cells", "Heading", "Taken as", "Unit"],
      [...used.map((read) => row(read, "")), ...checked.map((read) => row(read, ": only checked"))],
    ),
  );
}

/** @param {Candidate} test */
const nameOf = ({ test, sample }) =>
  test ? el("a.cell", { href: `/tests/${test}` }, sample) : el("b", sample);

/** @param {Candidate} test */
const findings = ({ corrections, problems, warnings }) => [
  corrections.map(({ words }) => note("warn", `${words}.`)),
  listed(problems, "bad"),
  listed(warnings, "warn"),
];

/** Shows a log in the rows of Log's table. @param {Candidate[]} tests */
function logTable(tests) {
  const names = [...new Set(tests.flatMap(({ cells }) => Object.keys(cells)))];
  /** @param {Candidate} test @param {number} n */
  const line = (test, n) =>
    el(
      "div.sample-line",
      el("b", n + 1),
      el("div", nameOf(test), el("div", badge(...STATES[test.state]))),
      names.map((name) => el("label", el("span", heading({ name })), test.cells[name] ?? "—")),
      el("output.so-far", test.figures[0]?.text),
      el("div.said", findings(test)),
    );
  const headings = [{ name: "sample" }, ...names.map((name) => ({ name }))].map(heading);
  return el(
    "div.sample-table.read",
    el(
      "div.sample-line.headings",
      { "aria-hidden": true },
      el("b"),
      headings.map((words) => el("span", words)),
      el("span.so-far", "So far"),
    ),
    tests.map(line),
  );
}

/** Rows in no lot come first, so that they stand out. @param {Candidate[]} tests */
function byLot(tests) {
  const lots = [...new Set([null, ...tests.map(({ lot }) => lot)])];
  return lots.flatMap((lot) => {
    const own = tests.filter((test) => test.lot === lot);
    const isLog = own.every((test) => test.is_a_row);
    const none =
      (isLog || lots.length > 1) && note("warn", "These are in no lot, and count in none.");
    const body = isLog ? logTable(own) : el("ul.locations", own.map(testRow));
    return own.length ? [lot ? el("h3", lotTitle(lot)) : none, body] : [];
  });
}

/** @param {Candidate} test */
function testRow(test) {
  const method = lab.methods.find((/** @type {{name: string}} */ { name }) => name === test.method);
  const about = [shortTitle(method), test.where, test.for_bench && "for the bench"];
  return el(
    "li.item",
    el(
      "div.about",
      el("div.row", nameOf(test), badge(...STATES[test.state])),
      el("small", about.filter(Boolean).join(" · ")),
    ),
    el(
      "div.figures",
      test.figures.map((figure) => el("div", el("small", figure.label), el("b", figure.text))),
    ),
    findings(test),
  );
}

/** Lists first those that need a look, where there are too many to list all. @param {Candidate[]} tests */
export function testList(tests) {
  /** @param {Candidate} test */
  const need = ({ state, problems, warnings }) =>
    4 * Number(["changed", "alike", "refused"].includes(state)) +
    2 * Math.sign(problems.length) +
    Math.sign(warnings.length);
  const shown =
    tests.length > MOST_SHOWN ? tests.toSorted((one, other) => need(other) - need(one)) : tests;
  return [
    ...byLot(shown.slice(0, MOST_SHOWN)),
    tests.length > MOST_SHOWN &&
      el("p.quiet", `And ${tests.length - MOST_SHOWN} more. Any with a problem are listed first.`),
  ];
}
