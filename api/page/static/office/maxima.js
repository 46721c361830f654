// The maxima that field tests are held against.

import { get, keepFresh, may, post, remembered } from "../base/api.js";
import { attempt, badge, button, card, el, link, note, when } from "../base/dom.js";
import { asks, dialog, labelled } from "../base/forms.js";
import { island } from "../base/patch.js";
import { screen } from "../base/screen.js";

/**
 * @typedef {object} Maximum As daq/office/maxima.py gives it.
 * @property {string} test
 * @property {string} sample
 * @property {string | null} material
 * @property {string} method
 * @property {string} started_at
 * @property {string} status
 * @property {string} words
 * @property {string | null} last_day
 * @property {boolean} is_expired
 * @property {number} tests
 * @property {string[]} behind
 */

const operator = () => remembered("operator") ?? undefined;

/** @param {string} reference */
export const updateItsTests = (reference) =>
  post(`/maxima/${reference}/update`, { operator: operator() });

/** @param {Maximum} maximum */
export const inLine = ({ sample, material, words }) =>
  [sample, material, words].filter(Boolean).join(" · ");

/** Lists those that can be assigned, with one more that is already chosen. @param {unknown} [chosen] */
export async function usableMaxima(chosen) {
  /** @type {Maximum[][]} */
  const [usual = [], found = []] = await Promise.all([
    get("/maxima"),
    chosen ? get("/maxima", { text: chosen }) : [],
  ]);
  const others = usual.filter(({ test }) => !found.some((each) => each.test === test));
  return [...found, ...others].filter((maximum) => !maximum.is_expired);
}

/** @param {Maximum} maximum @param {() => unknown} refresh */
const askLastDay = ({ test, sample, last_day: day }, refresh) =>
  dialog(
    `Last day of use for ${sample}`,
    "Save",
    (/** @type {object} */ values) =>
      post(`/maxima/${test}/last-day`, { ...values, operator: operator() }).then(refresh),
    labelled(asks("last_day", { kind: "date", hint: "Left empty, it serves for good" }), day),
  );

/** @param {Maximum} maximum @param {() => unknown} refresh @param {HTMLElement} errors */
function row(maximum, refresh, errors) {
  const { test, behind, last_day: day, is_expired: isExpired } = maximum;
  const facts = [maximum.material, maximum.method, when(maximum.started_at)];
  const update = () => attempt(errors, () => updateItsTests(test).then(refresh));
  return el(
    "li.item",
    { key: test },
    el(
      "div.about",
      el("a.cell", { href: `/tests/${test}` }, maximum.sample),
      el("b", maximum.words),
      el("small", facts.filter(Boolean).join(" · ")),
      el("small", `Field tests that take it: ${maximum.tests}`),
    ),
    day && badge(isExpired ? "bad" : "good", `${isExpired ? "Ended" : "Until"} ${day}`),
    may("technician") && !isExpired && link("Log against it", `/samples?reference_test=${test}`),
    may("signatory") && button("Last day…", () => askLastDay(maximum, refresh)),
    behind.length > 0 && [
      note("warn", `It was amended. Tests that still hold its old values: ${behind.length}.`),
      may("technician") && button("Update its tests", update, "main"),
    ],
  );
}

/** @param {HTMLElement} main */
export async function show(main) {
  const errors = el("div.errors");
  const search = labelled(asks("text", { label: "Search by sample or material" }));
  const page = screen(main, { maxima: /** @type {Maximum[] | null} */ (null) }, ({ maxima }) => [
    el("h1", "Assigned maxima"),
    island("search", () => search),
    island("errors", () => errors),
    card(
      null,
      el(
        "ul.locations",
        maxima?.map((maximum) => row(maximum, refresh, errors)),
      ),
      maxima?.length === 0 && el("p.quiet", "No finished T162 or Proctor test was found."),
    ),
  ]);
  const refresh = keepFresh(async (/** @type {() => boolean} */ latest) => {
    const maxima = await get("/maxima", { text: search.querySelector("input").value });
    if (latest()) page.update({ maxima });
  }, 10000);
  search.addEventListener("input", refresh);
  document.title = "Maxima · soildaq";
  main.classList.add("office");
  await refresh();
}
