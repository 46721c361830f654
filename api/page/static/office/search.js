// The search for any test, with its exports.

/** @import {TestPage, TestSummary} from "#api" */

import { get, keepFresh, lab, Refusal } from "../base/api.js";
import { badge, button, el, label, link, methodOf, shortTitle, shown, when } from "../base/dom.js";
import { asks, labelled, read } from "../base/forms.js";
import { screen } from "../base/screen.js";

const STATUSES = ["running", "waiting", "complete", "approved", "abandoned"];
const MOST = 1000;

/** @param {TestSummary} test */
function row(test) {
  const { reported, valid } = test.result;
  const name =
    valid &&
    test.status !== "abandoned" &&
    lab.headlines.find((/** @type {string} */ each) => reported?.[each]);
  const about = [shortTitle(methodOf(test)), test.lot && `lot ${test.lot}`].filter(Boolean);
  return el(
    "li.sample-row",
    { key: test.id },
    el(
      "div.name",
      el("a.cell", { key: "name", href: `/tests/${test.id}` }, test.sample),
      el("small", about.join(" · ")),
    ),
    el("div.row", badge(test.status), el("small", when(test.started_at))),
    el(
      "div.figures",
      name && el("div", el("small", label(name)), el("b", shown(name, reported?.[name]))),
    ),
  );
}

const filters = () => [
  asks("text", { label: "Sample or id" }),
  asks("lot"),
  asks("date", { kind: "date" }),
  asks("status", { kind: "choice", choices: STATUSES, none: "any" }),
];

/**
 * @typedef {object} State
 * @property {{query: Record<string, string>, page: TestPage} | null} found
 * @property {number} limit
 * @property {string | null} problem
 */

/** @param {NonNullable<State["found"]>} found @param {false | (() => void)} showMore */
function results({ query, page }, showMore) {
  /** @param {string} words @param {string} ending */
  const download = (words, ending) =>
    link(words, `/api/v1/export.${ending}?${new URLSearchParams(query)}`);
  if (!page.items.length) return el("p.quiet", "No test matches.");
  return [
    el("ul.locations", page.items.map(row)),
    el(
      "div.row",
      page.next && showMore && button("Show more", showMore),
      download("Export to Excel", "xlsx"),
      download("Export as CSV", "csv"),
    ),
  ];
}

export function search() {
  const root = el("section.card");
  /** @type {State} */
  const unread = { found: null, limit: 10, problem: null };
  const finder = screen(root, unread, ({ found, limit, problem }) => [
    el("h2", "Find a test"),
    el(
      "div.fields",
      { role: "search", oninput: refresh },
      filters().map((field) => labelled(field)),
    ),
    problem && el("p.note.bad", { role: "alert" }, problem),
    el("div.stack", found && results(found, limit < MOST && showMore)),
  ]);

  function showMore() {
    finder.update({ limit: Math.min(MOST, finder.state.limit * 3) });
    refresh();
  }

  /** @type {() => Promise<void>} */
  const refresh = keepFresh(async (/** @type {() => boolean} */ latest) => {
    const query = read(root);
    try {
      const page = await get("/tests", { ...query, limit: finder.state.limit });
      if (latest()) finder.update({ found: { query, page }, problem: null });
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (latest()) finder.update({ found: null, problem: /** @type {Error} */ (error).message });
    }
  });
  finder.update({});
  refresh();
  return root;
}
