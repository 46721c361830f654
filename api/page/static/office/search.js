// The search for any test, with its exports.

/** @import {TestPage, TestSummary} from "#api" */

import { get, keepFresh, lab } from "../base/api.js";
import {
  attempt,
  badge,
  button,
  card,
  draw,
  el,
  label,
  link,
  methodOf,
  shortTitle,
  shown,
  when,
} from "../base/dom.js";
import { asks, labelled, read } from "../base/forms.js";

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
    el(
      "div.name",
      el("a.cell", { href: `/tests/${test.id}` }, test.sample),
      el("small", about.join(" · ")),
    ),
    el("div.row", badge(test.status), el("small", when(test.started_at))),
    el(
      "div.figures",
      name && el("div", el("small", label(name)), el("b", shown(name, reported?.[name]))),
    ),
  );
}

export function search() {
  const fields = [
    asks("text", { label: "Sample or id" }),
    asks("lot"),
    asks("date", { kind: "date" }),
    asks("status", { kind: "choice", choices: STATUSES, none: "any" }),
  ];
  const filters = el(
    "div.fields",
    { role: "search" },
    fields.map((field) => labelled(field)),
  );
  const [found, errors] = [el("div.stack"), el("div.errors")];
  let limit = 10;

  function showMore() {
    limit = Math.min(MOST, limit * 3);
    refresh();
  }

  /** @type {() => Promise<void>} */
  const refresh = keepFresh(async (/** @type {() => boolean} */ latest) => {
    const query = read(filters);
    /** @type {TestPage} */
    const page = await get("/tests", { ...query, limit });
    /** @param {string} words @param {string} ending */
    const download = (words, ending) =>
      link(words, `/api/v1/export.${ending}?${new URLSearchParams(query)}`);
    if (!latest()) return;
    draw(found, [page, query], () =>
      page.items.length
        ? [
            el("ul.locations", page.items.map(row)),
            el(
              "div.row",
              page.next && limit < MOST && button("Show more", showMore),
              download("Export to Excel", "xlsx"),
              download("Export as CSV", "csv"),
            ),
          ]
        : el("p.quiet", "No test matches."),
    );
  });
  filters.addEventListener("input", () => attempt(errors, refresh));
  refresh();
  return card("Find a test", filters, errors, found);
}
