// A table with a row for each sample, into which a spreadsheet's cells can be pasted.

/** @import {FormField} from "#api" */

import { complain, el, label, note, unit } from "../base/dom.js";
import { control, read } from "../base/forms.js";

const FIRST_ROWS = 6;
const MOST_ROWS = 100;
/** @type {Record<string, RegExp>} How a pasted heading may name each column. */
const HEADINGS = {
  chainage_m: /^(chainage|ch\b|station)/i,
  offset_m: /^(offset|o\/s)/i,
  field_wet_density_t_m3: /^(?!.*(dry|max)).*(density|\bfwd\b)/i,
  expected_peak_pct: /\bzm\b|expected/i,
  sample: /^(sample|test|id|no|lab)\b/i,
};

/** Splits what a spreadsheet puts on the clipboard. It quotes a cell only if it must. @param {string} text */
function cellsOf(text) {
  /** @type {string[][]} */
  const rows = [[]];
  for (const [, quoted, bare, end] of text.matchAll(
    /(?:"((?:[^"]|"")*)"|([^\t\r\n]*))(\t|\r\n?|\n|$)/g,
  )) {
    rows.at(-1)?.push((quoted?.replaceAll('""', '"') ?? bare ?? "").replace(/\s+/g, " ").trim());
    if (end !== "\t") rows.push([]);
  }
  return rows.filter((row) => row.some(Boolean));
}

/** @param {FormField[]} columns @param {Record<string, unknown>[]} [kept] */
export function sampleTable(columns, kept = []) {
  const body = el("div.rows");
  const said = el("div");
  /** @param {FormField} column */
  const heading = ({ name }) => (unit(name) ? `${label(name)} (${unit(name)})` : label(name));
  /** @param {number} row @param {number} column @returns {HTMLInputElement} */
  const cell = (row, column) => body.children[row].querySelectorAll("input")[column];

  /** @param {number} count */
  function growTo(count) {
    for (let n = body.children.length + 1; n <= Math.min(count, MOST_ROWS); n += 1) {
      const inputs = columns.map((column) => {
        const input = control(
          { ...column, required: false, default: null },
          kept[n - 1]?.[column.name],
        );
        input.setAttribute("aria-label", `${label(column.name)}, row ${n}`);
        return el("label", el("span", heading(column)), input);
      });
      body.append(el("div.sample-line", el("b", `${n}`), inputs));
    }
  }

  /** @param {EventTarget | null} target @returns {[number, number]} */
  function placeOf(target) {
    const index = Math.max(0, [...body.querySelectorAll("input")].indexOf(target));
    return [Math.floor(index / columns.length), index % columns.length];
  }

  /** Gives the column that each heading names, or null if the row is no row of headings. @param {string[]} row */
  function columnsNamed(row) {
    const names = row.map((words) =>
      Object.keys(HEADINGS).find((name) => HEADINGS[name]?.test(words)),
    );
    const found = names.map((name, n) =>
      names.indexOf(name) === n ? columns.findIndex((column) => column.name === name) : -1,
    );
    const hasFigures = row.some((words) => /\d/.test(words.replace(/m[3³]/, "")));
    return !hasFigures && found.some((column) => column >= 0) ? found : null;
  }

  /** @param {string[][]} rows @param {EventTarget | null} target */
  function paste(rows, target) {
    const [top, left] = placeOf(target);
    const [first = []] = rows;
    const named = columnsNamed(first);
    const data = named ? rows.slice(1) : rows;
    if (top + data.length > MOST_ROWS)
      throw new Error(`Up to ${MOST_ROWS} samples can be logged at once. Nothing was pasted.`);
    // Without headings, a fifth column is more likely a moisture content than an estimate of Zm.
    const room = left
      ? columns.length - left
      : columns.filter(({ name }) => name !== "expected_peak_pct").length;
    if (!named && data.some((row) => row.slice(room).some(Boolean))) {
      throw new Error(
        `That is more than the ${room} columns that fit here, so nothing was pasted. Copy fewer, or copy their headings too.`,
      );
    }
    growTo(top + data.length + 1);
    data.forEach((row, down) => {
      row.forEach((text, across) => {
        const column = named ? (named[across] ?? -1) : left + across;
        if (column >= 0 && column < columns.length) cell(top + down, column).value = text;
      });
    });
    const passed = named ? first.filter((words, n) => words && (named[n] ?? -1) < 0) : [];
    said.replaceChildren(
      passed.length ? note("warn", `These columns were left out: ${passed.join(", ")}.`) : "",
    );
  }

  body.addEventListener("paste", (/** @type {ClipboardEvent} */ event) => {
    const rows = cellsOf(event.clipboardData?.getData("text/plain") ?? "");
    if (rows.flat().length < 2) return;
    event.preventDefault();
    try {
      paste(rows, event.target);
    } catch (error) {
      complain(said, /** @type {Error} */ (error).message);
    }
  });
  body.addEventListener("input", (/** @type {Event} */ event) =>
    growTo(placeOf(event.target)[0] + 2),
  );
  // Enter goes down, so that a scanner fills a column without submitting the form.
  body.addEventListener("keydown", (/** @type {KeyboardEvent} */ event) => {
    if (event.key !== "Enter") return;
    event.preventDefault();
    const [row, column] = placeOf(event.target);
    growTo(row + 2);
    if (cell(row, column).value && body.children[row + 1]) cell(row + 1, column).focus();
  });
  growTo(Math.max(FIRST_ROWS, kept.length));

  return {
    node: el(
      "div.sample-table",
      el(
        "div.sample-line.headings",
        { "aria-hidden": true },
        el("b"),
        columns.map((column) => el("span", heading(column))),
      ),
      body,
      said,
    ),
    focus: () => cell(0, 0).focus(),
    /** @returns {Record<string, unknown>[]} Every row's text, as it stands. */
    texts: () =>
      [...body.children].map((line) =>
        Object.fromEntries(
          [...line.querySelectorAll("input")].map((input) => [input.name, input.value]),
        ),
      ),
    /** @returns {{row: number, values: Record<string, unknown>}[]} The rows that are filled in. */
    read: () =>
      [...body.children]
        .map((line, n) => {
          try {
            return { row: n + 1, values: read(line) };
          } catch (error) {
            throw new Error(`Row ${n + 1}. ${/** @type {Error} */ (error).message}`);
          }
        })
        .filter(({ values }) => Object.keys(values).length),
  };
}
