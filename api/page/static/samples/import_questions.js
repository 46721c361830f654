// What a file leaves open: each question with its answers, and the sheet with the cells in doubt.

/** @import {FormField, MethodForm} from "#api" */

import { lab } from "../base/api.js";
import { button, el, shortTitle } from "../base/dom.js";
import { asks, labelled } from "../base/forms.js";

/**
 * @typedef {object} Question As api/documents/importing/cells.py has it.
 * @property {"answers" | "mapped" | "given" | "method" | "sheet"} option
 * @property {string} name
 * @property {"layout" | "any" | "file"} holds_for
 * @property {Record<string, string>} [answers]
 * @property {([number, number] | string)[]} [places]
 * @property {string} [words]
 * @property {string} [subject] Its words when it is remembered for another file.
 * @property {string} [answer]
 */
/** @typedef {Record<string, Record<string, string>>} Sheet By row, and then by column. */

/** @param {Question} question @param {Record<string, string>} fields */
function fieldOf({ option, name }, fields) {
  /** @type {MethodForm[]} */
  const methods = lab.methods;
  /** @param {string} label @param {Record<string, string>} words @param {string} none */
  const choice = (label, words, none) =>
    asks("choice", { label, kind: "choice", choices: Object.keys(words), words, none });
  if (option === "mapped") return choice(`“${name}” is`, fields, "");
  const titles = Object.fromEntries(methods.map((method) => [method.name, shortTitle(method)]));
  if (option === "method") return choice("Method", titles, "As the file says");
  const known = methods
    .flatMap((method) => method.fields)
    .find((/** @type {FormField} */ each) => each.name === name);
  const kind = known?.kind === "choice" ? "choice" : "text";
  return asks(name, { kind, choices: known?.choices ?? [], hint: "For every test in it" });
}

/** @param {Question} question @param {Record<string, string>} fields @param {(answer: string) => void} take */
export function questionView(question, fields, take) {
  const answers = Object.entries(question.answers ?? {});
  if (!answers.length) {
    const node = labelled(fieldOf(question, fields), question.answer);
    node.addEventListener("change", (/** @type {{target: HTMLInputElement}} */ { target }) =>
      take(target.value.trim()),
    );
    return node;
  }
  const row = el("div.row");
  const draw = () =>
    row.replaceChildren(
      ...answers.map(([value, words]) => {
        const isChosen = value === question.answer;
        const node = button(
          words,
          () => choose(isChosen ? "" : value),
          isChosen ? "main" : "plain",
        );
        node.setAttribute("aria-pressed", String(isChosen));
        return node;
      }),
    );
  /** @param {string} answer */
  function choose(answer) {
    take(answer);
    draw();
  }
  draw();
  return el("div.question", el("b", question.words), row);
}

/** @param {number} column @returns {string} */
const letters = (column) =>
  column
    ? letters(Math.floor((column - 1) / 26)) + String.fromCharCode(65 + ((column - 1) % 26))
    : "";

/** @param {Sheet} sheet @param {Question[]} questions */
export function sheetView(sheet, questions) {
  const asked = new Set(questions.flatMap(({ places = [] }) => places.map(String)));
  const used = new Set(Object.values(sheet).flatMap((row) => Object.keys(row).map(Number)));
  const columns = [...used].sort((one, other) => one - other);
  /** @param {[string, Record<string, string>]} line */
  const row = ([number, cells]) =>
    el(
      "tr",
      el("th", { scope: "row" }, number),
      columns.map((n) => el(asked.has(`${number},${n}`) ? "td.asked" : "td", cells[n])),
    );
  const head = ["Row", ...columns.map(letters)].map((words) => el("th", { scope: "col" }, words));
  const rows = el("tbody", Object.entries(sheet).map(row));
  return (
    columns.length > 0 &&
    el("div.scroll", { tabindex: 0 }, el("table.cells", el("thead", el("tr", head)), rows))
  );
}
