// A table with a row for each sample, into which a spreadsheet's cells can be pasted.

/** @import {FormField} from "#api" */

import { post } from "../base/api.js";
import { el, label, note, unit } from "../base/dom.js";
import { control, read } from "../base/forms.js";
import { screen } from "../base/screen.js";

const FIRST_ROWS = 6;
const MOST_ROWS = 100;

/** @typedef {Record<string, string>} Texts */
/** @typedef {{rows: Texts[], read_as: string | null, warnings: string[]}} Pasted */
/** @typedef {{row: number, values: Record<string, unknown>}} Filled */
/** @typedef {{figure?: string | null, refusal?: string | null, notes?: string[]}} RowResult */
/**
 * @typedef {object} State
 * @property {FormField[]} columns
 * @property {number} length
 * @property {Record<number, RowResult>} results By row, from 1.
 * @property {Texts[]} kept What a column held when it was last shown.
 * @property {Omit<Pasted, "rows"> | null} pasted
 * @property {string | null} refusal
 */

/** @param {{name: string}} column */
export const heading = ({ name }) => (unit(name) ? `${label(name)} (${unit(name)})` : label(name));

/** @param {FormField[]} columns @param {number} number @param {Texts} [kept] @param {RowResult} [result] */
function line(columns, number, kept, result) {
  const cells = columns.map((column) => {
    const input = control({ ...column, required: false, default: null }, kept?.[column.name]);
    input.setAttribute("aria-label", `${label(column.name)}, row ${number}`);
    return el("label", { key: column.name }, el("span", heading(column)), input);
  });
  return el(
    "div.sample-line",
    el("b", number),
    cells,
    el("output.so-far", { key: "figure" }, result?.figure),
    el(
      "div.said",
      { key: "said" },
      note("bad", result?.refusal),
      result?.notes?.map((words) => el("small", words)),
    ),
  );
}

/** @param {() => unknown} changed Called after a paste, which a field's own events do not tell of. */
export function sampleTable(changed) {
  const node = el("div.sample-table");
  /** @type {State} */
  const first = {
    columns: [],
    length: FIRST_ROWS,
    kept: [],
    results: {},
    pasted: null,
    refusal: null,
  };
  const table = screen(node, first, ({ columns, length, kept, results, pasted, refusal }) => [
    el(
      "div.notices",
      { role: "status" },
      note("bad", refusal),
      pasted?.warnings.map((words) => note("warn", words)),
      pasted?.read_as && el("p.quiet", pasted.read_as),
    ),
    el(
      "div.sample-line.headings",
      { "aria-hidden": true },
      el("b"),
      columns.map((column) => el("span", heading(column))),
      el("span.so-far", "So far"),
    ),
    el(
      "div.rows",
      { onpaste, oninput, onkeydown },
      Array.from({ length }, (_, n) => line(columns, n + 1, kept[n], results[n + 1])),
    ),
  ]);
  /** Pastes are read in turn. It gives false if the last left a note to read. */
  let pasting = Promise.resolve(true);
  let unread = 0;

  /** @returns {HTMLElement[]} */
  const lines = () => [...node.querySelectorAll(".rows > *")];
  const inputs = () => lines().map((each) => [...each.querySelectorAll("input")]);
  const texts = () => inputs().map((row) => Object.fromEntries(row.map((i) => [i.name, i.value])));
  /** @param {number} rows */
  const growTo = (rows) =>
    table.update({ length: Math.min(Math.max(rows, table.state.length), MOST_ROWS) });

  /** @param {Event} event */
  function placeOf({ target }) {
    const index = inputs()
      .flat()
      .indexOf(/** @type {HTMLInputElement} */ (target));
    const width = table.state.columns.length;
    return { row: Math.floor(index / width), column: index % width };
  }

  /** @param {string} text @param {{row: number, column: number}} place */
  async function paste(text, place) {
    const columns = table.state.columns.map(({ name }) => name);
    try {
      /** @type {Pasted} */
      const pasted = await post("/samples/paste", { text, columns, table: texts(), ...place });
      growTo(place.row + pasted.rows.length + 1);
      for (const [down, row] of inputs().slice(place.row).entries())
        for (const input of row) input.value = pasted.rows[down]?.[input.name] ?? input.value;
      table.update({ pasted, refusal: null });
      changed();
    } catch (error) {
      table.update({ pasted: null, refusal: /** @type {Error} */ (error).message });
    }
    unread -= 1;
    const notice = node.querySelector(".notices .note");
    notice?.parentElement.scrollIntoView({ block: "nearest" });
    return !notice;
  }

  /** @param {ClipboardEvent} event */
  function onpaste(event) {
    const text = event.clipboardData?.getData("text/plain") ?? "";
    if (!/[\t\r\n]/.test(text)) return; // as if it were typed
    event.preventDefault();
    const place = placeOf(event);
    unread += 1;
    pasting = pasting.then(() => paste(text, place));
  }

  /** @param {Event} event */
  function oninput(event) {
    growTo(placeOf(event).row + 2);
  }

  /** Enter goes down, so that a scanner fills a column and submits nothing. @param {KeyboardEvent} event */
  function onkeydown(event) {
    if (event.key !== "Enter") return;
    event.preventDefault();
    const { row, column } = placeOf(event);
    growTo(row + 2);
    if (inputs()[row]?.[column]?.value) inputs()[row + 1]?.[column]?.focus();
  }

  return {
    node,
    /** Fills the first rows, unless something is typed already. @param {Record<string, unknown>[]} rows */
    begin(rows) {
      if (texts().some((row) => Object.values(row).some(Boolean))) return;
      growTo(rows.length + 1);
      for (const [n, row] of inputs().entries())
        for (const input of row) input.value = String(rows[n]?.[input.name] ?? "");
    },
    /** @param {Record<number, RowResult>} results */
    showResults: (results) => table.update({ results }),
    /** @returns {Filled[]} The rows that hold a figure, and can be read as they stand. */
    readable: () =>
      lines().flatMap((each, n) => {
        try {
          const values = read(each);
          return Object.keys(values).some((name) => /_(g|t_m3)$/.test(name))
            ? [{ row: n + 1, values }]
            : [];
        } catch {
          return [];
        }
      }),
    /** A column that comes back has its texts again, in rows of the same sample. @param {FormField[]} columns */
    show(columns) {
      const kept = texts().map((now, n) => {
        const before = table.state.kept[n];
        return before?.sample === now.sample ? { ...before, ...now } : now;
      });
      table.update({ columns, kept });
    },
    /** @returns {Promise<Filled[]>} The rows that are filled in, once every paste is in place. */
    async filled() {
      if (unread && !(await pasting))
        throw new Error("First read the note about the paste, above the table.");
      const rows = lines().map((each, n) => {
        try {
          return { row: n + 1, values: read(each) };
        } catch (error) {
          throw new Error(`Row ${n + 1}. ${/** @type {Error} */ (error).message}`);
        }
      });
      return rows.filter(({ values }) => Object.keys(values).length);
    },
  };
}
