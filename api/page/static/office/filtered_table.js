// A table with its filters, and exports of the same rows. The address keeps the filters.

/** @import {Project} from "../base/choices.js" */

import { get, keepFresh, Refusal, watch } from "../base/api.js";
import { choices, clientsOf } from "../base/choices.js";
import { attempt, badge, button, card, el, note } from "../base/dom.js";
import { download } from "../base/files.js";
import { asks, labelled, read } from "../base/forms.js";
import { screen } from "../base/screen.js";

const FIRST_ROWS = 25;
const MOST_ROWS = 1000;
const EXPORTS = { Excel: "xlsx", CSV: "csv", AGS4: "ags" };
export const VERDICTS = {
  conforms: "Conforms",
  fails: "Does not conform",
  undecided: "Not decided",
};

/** @param {keyof VERDICTS} verdict */
export const verdictBadge = (verdict) =>
  badge({ conforms: "good", fails: "bad", undecided: "idle" }[verdict], VERDICTS[verdict]);

/** @param {string} name @param {string} label @param {Record<string, string>} words */
export const oneOf = (name, label, words) =>
  asks(name, { kind: "choice", label, choices: Object.keys(words), words, none: "Any" });

/**
 * On a narrow screen each row is a card, so each cell carries its heading.
 * @template {{id: string}} Row
 * @param {Record<string, (row: Row) => unknown>} columns @param {Row[]} rows
 */
export function listing(columns, rows) {
  const named = Object.entries(columns);
  const headings = named.map(([heading]) => el("th", { scope: "col" }, heading));
  /** @param {Row} row */
  const line = (row) =>
    el(
      "tr",
      { key: row.id },
      named.map(([heading, cell]) => el("td", { "data-heading": heading }, cell(row))),
    );
  return el("table.listing", el("thead", el("tr", headings)), el("tbody", rows.map(line)));
}

/**
 * @template Row
 * @typedef {object} Kind
 * @property {string} title
 * @property {string} noun Of one row.
 * @property {string} path
 * @property {Record<string, string>} always Sent with every filter.
 * @property {object[]} filters Its own, after those that every table has.
 * @property {Record<string, (row: Row) => unknown>} columns
 * @property {(query: Record<string, string>, errors: () => Element | null) => unknown} [actions]
 */

/**
 * @template {{id: string}} Row
 * @param {HTMLElement} main @param {Kind<Row>} kind
 */
export async function showTable(main, kind) {
  const first = Object.fromEntries(new URLSearchParams(location.search));
  const errors = () => main.querySelector("[data-key=errors]");
  /**
   * @typedef {object} State
   * @property {{query: Record<string, string>, count: number, rows: Row[]} | null} found
   * @property {Project[]} projects
   * @property {number} limit
   * @property {string | null} problem
   */
  /** @type {State} */
  const unread = { found: null, projects: [], limit: FIRST_ROWS, problem: null };

  /** A name in the address is offered before the list of them has come. @param {string} name @param {string[]} names */
  const among = (name, names) =>
    Object.fromEntries([...names, first[name] ?? []].flat().map((each) => [each, each]));

  /** @param {Project[]} projects */
  const filters = (projects) =>
    [
      oneOf(
        "project",
        "Project",
        among(
          "project",
          projects.map(({ name }) => name),
        ),
      ),
      oneOf("client", "Client", among("client", clientsOf(projects))),
      asks("tested_since", { kind: "date", label: "Tested from" }),
      asks("tested_until", { kind: "date", label: "Tested until" }),
      ...kind.filters,
      asks("text", { label: "Search" }),
    ].map((field) => labelled(field, first[field.name]));

  /** @param {NonNullable<State["found"]>} found */
  function results({ query, count, rows }) {
    if (!count) return el("p.quiet", `No ${kind.noun} matches.`);
    const all = `${count} ${kind.noun}${count > 1 ? "s" : ""}`;
    const exports = Object.entries(EXPORTS).map(([words, ending]) =>
      button(words, () => attempt(errors(), () => download(`/export.${ending}`, query))),
    );
    return [
      el(
        "div.row.title",
        el("h2", rows.length < count ? `The newest ${rows.length} of ${all}` : all),
        el("div.row", `Export ${count > 1 ? `all ${count}` : "it"}:`, exports),
      ),
      listing(kind.columns, rows),
      rows.length < Math.min(count, MOST_ROWS) && el("div.row", button("Show more", showMore)),
    ];
  }

  const page = screen(main, unread, ({ found, projects, problem }) => [
    el(
      "div.row.title",
      el("h1", kind.title),
      el("div.row", kind.actions?.(found?.query ?? first, errors)),
    ),
    card(null, el("div.fields.filters", { role: "search", oninput }, filters(projects))),
    note("bad", problem),
    el("div.errors", { key: "errors", "data-own": true }),
    el(
      "section.card",
      { key: "results" },
      found ? results(found) : !problem && el("p.quiet", "Looking…"),
    ),
  ]);

  function showMore() {
    page.update({ limit: Math.min(MOST_ROWS, page.state.limit * 4) });
    refresh();
  }

  // Old rows must not stand under new filters, or they could be exported for them.
  function oninput() {
    page.update({ found: null });
    errors()?.replaceChildren();
    refresh();
  }

  /** @type {() => Promise<void>} */
  const refresh = keepFresh(async (/** @type {() => boolean} */ latest) => {
    const chosen = read(main);
    const query = { ...chosen, ...kind.always };
    history.replaceState(null, "", `?${new URLSearchParams(chosen)}`);
    try {
      const table = await get(kind.path, { ...query, limit: page.state.limit }, 600_000);
      if (latest()) page.update({ found: { query, ...table }, problem: null });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (latest()) page.update({ found: null, problem: /** @type {Error} */ (error).message });
    }
  }, 30_000);

  document.title = `${kind.title} · soildaq`;
  page.update({});
  await Promise.all([refresh(), choices().then(({ projects }) => page.update({ projects }))]);
  await watch("/health", 700, () => {});
}
