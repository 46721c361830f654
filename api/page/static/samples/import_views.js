// How a file was read, and what it holds.

/** @import {Figure} from "#api" */

import { lab } from "../base/api.js";
import { badge, card, el, label, note, shortTitle, table } from "../base/dom.js";

/** @typedef {{heading: string, name: string, unit: string, is_assumed: boolean, cells: string}} Read */
/** @typedef {{used: Read[], checked: Read[], differences: string[], passed_over: string[], headings_passed_over: string[], remarks: string[]}} ReadingNotes */
/**
 * @typedef {object} Candidate
 * @property {string} sample
 * @property {string | null} lot
 * @property {string} method
 * @property {string} where
 * @property {boolean} for_bench
 * @property {"new" | "done" | "stored" | "changed" | "refused"} state
 * @property {string | null} test
 * @property {Figure[]} figures
 * @property {string[]} problems
 * @property {string[]} warnings
 * @property {object} item
 */

const MOST_SHOWN = 200;
const STATES = {
  new: ["idle", "New"],
  done: ["good", "Stored"],
  stored: ["good", "Stored already"],
  changed: ["waiting", "Stored with other figures"],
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
function testRow(test) {
  const method = lab.methods.find((/** @type {{name: string}} */ { name }) => name === test.method);
  const about = [
    shortTitle(method),
    test.lot && `lot ${test.lot}`,
    test.where,
    test.for_bench && "for the bench",
  ];
  return el(
    "li.item",
    el(
      "div.about",
      el(
        "div.row",
        test.test
          ? el("a.cell", { href: `/tests/${test.test}` }, test.sample)
          : el("b", test.sample),
        badge(...STATES[test.state]),
      ),
      el("small", about.filter(Boolean).join(" · ")),
    ),
    el(
      "div.figures",
      test.figures.map((figure) => el("div", el("small", figure.label), el("b", figure.text))),
    ),
    listed(test.problems, "bad"),
    listed(test.warnings, "warn"),
  );
}

/** Lists first those that need a look, where there are too many to list all. @param {Candidate[]} tests */
export function testList(tests) {
  /** @param {Candidate} test */
  const need = ({ state, problems, warnings }) =>
    4 * Number(["changed", "refused"].includes(state)) +
    2 * Math.sign(problems.length) +
    Math.sign(warnings.length);
  const shown =
    tests.length > MOST_SHOWN ? tests.toSorted((one, other) => need(other) - need(one)) : tests;
  return [
    el("ul.locations", shown.slice(0, MOST_SHOWN).map(testRow)),
    tests.length > MOST_SHOWN &&
      el("p.quiet", `And ${tests.length - MOST_SHOWN} more. Any with a problem are listed first.`),
  ];
}
