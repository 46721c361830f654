// The projects: each one's client, contacts and specifications, and its period's summary.

/** @import {FormField} from "#api" */
/** @import {Project} from "../base/choices.js" */

import { keepFresh, lab, may, post, remembered, watch } from "../base/api.js";
import { choices } from "../base/choices.js";
import { attempt, button, card, el, link } from "../base/dom.js";
import { download } from "../base/files.js";
import { asks, dialog, labelled, read } from "../base/forms.js";
import { screen } from "../base/screen.js";
import { listing } from "./filtered_table.js";

/** @typedef {Record<string, unknown>} Values */
/** @typedef {(project: Project) => Promise<unknown>} Save */

/** @param {Date} date */
const asDay = (date) =>
  new Date(date.getTime() - date.getTimezoneOffset() * 60_000).toISOString().slice(0, 10);

/** @param {number} monthsAgo */
function month(monthsAgo) {
  const [year, first] = [new Date().getFullYear(), new Date().getMonth() - monthsAgo];
  const [since, until] = [new Date(year, first, 1), new Date(year, first + 1, 0)];
  return { tested_since: asDay(since), tested_until: asDay(until) };
}

/** @param {string} project @param {Record<string, string | undefined>} given */
export function askPeriod(project, given) {
  const days = given.tested_since || given.tested_until ? given : month(0);
  const save = (/** @type {string} */ ending) => () =>
    attempt(asked.querySelector(".errors"), () =>
      download(`/office/period.${ending}`, { project, ...read(asked) }),
    );
  /** @param {number} monthsAgo */
  const choose = (monthsAgo) => () => {
    for (const [name, value] of Object.entries(month(monthsAgo)))
      asked.querySelector(`[name=${name}]`).value = value;
  };
  const asked = dialog(
    `Period summary of ${project}`,
    null,
    () => {},
    el(
      "div.fields.pairs",
      labelled(asks("tested_since", { kind: "date", label: "Tested from" }), days.tested_since),
      labelled(asks("tested_until", { kind: "date", label: "Tested until" }), days.tested_until),
    ),
    el("div.row", button("Last month", choose(1)), button("This month", choose(0))),
    el(
      "div.row",
      button("Save the PDF", save("pdf"), "main"),
      button("Save the workbook", save("xlsx"), "main"),
    ),
  );
}

/** @param {Project | null} project @param {Save} save */
const askNames = (project, save) =>
  dialog(
    project ? `Client of ${project.name}` : "A new project",
    "Save",
    (/** @type {Values} */ values) =>
      save(/** @type {Project} */ ({ ...project, client: null, ...values })),
    !project && labelled(asks("name", { required: true })),
    labelled(
      asks("client", { hint: "Tests that are logged from now on take it" }),
      project?.client,
    ),
  );

/**
 * Adds, changes or removes one of a project's contacts or specifications.
 * @param {Project} project @param {"contacts" | "specifications"} list @param {number} place @param {Save} save
 */
function askItem(project, list, place, save) {
  const [items, noun] = [project[list], list.slice(0, -1)];
  const given = /** @type {Values | undefined} */ (items[place]);
  /** @type {FormField[]} */
  const [name, ...others] =
    list === "contacts"
      ? [asks("name"), asks("email")]
      : [asks("name"), ...lab.lot_fields.filter((/** @type {FormField} */ f) => f.name !== "name")];
  /** @param {Values[]} instead */
  const put = (...instead) =>
    save({ ...project, [list]: [...items.slice(0, place), ...instead, ...items.slice(place + 1)] });
  const remove = () =>
    attempt(asked.querySelector(".errors"), () => put().then(() => asked.close()));
  const asked = dialog(
    `A ${noun} of ${project.name}`,
    "Save",
    (/** @type {Values} */ values) => put(values),
    el(
      "div.fields.pairs",
      [{ ...name, required: true }, ...others].map((field) =>
        labelled(field, given?.[field.name ?? ""]),
      ),
    ),
    list === "specifications" && el("p.quiet", "A lot that has used it keeps its own copy."),
    given && el("div.row", button(`Remove this ${noun}`, remove)),
  );
}

/** @param {Project} project @param {"contacts" | "specifications"} list @param {string[]} words @param {Save} save */
function items(project, list, words, save) {
  const each = (/** @type {string} */ said, /** @type {number} */ place) =>
    may("signatory") ? button(said, () => askItem(project, list, place, save)) : el("p", said);
  return el(
    "div.row",
    words.map(each),
    may("signatory")
      ? each(`Add a ${list.slice(0, -1)}`, words.length)
      : !words.length && el("p.quiet", "There is none."),
  );
}

/** @param {Project} project @param {Save} save */
function record(project, save) {
  const only = new URLSearchParams({ project: project.name });
  const contacts = project.contacts.map(({ name, email }) =>
    email && !name.includes(email) ? `${name}, ${email}` : name,
  );
  const limits = project.specifications.map((each) => `${each.name}: ${each.minimum_pct} %`);
  return [
    el("div.row.title", el("h1", project.name), link("All projects", "/projects")),
    el(
      "div.row",
      link("Its lots", `/lots?${only}`),
      link("Its tests", `/tests?${only}`),
      button("Period summary", () => askPeriod(project.name, {}), "main"),
    ),
    card(
      "Client",
      el(
        "div.row",
        el("p", project.client ?? "None is recorded."),
        may("signatory") && button("Change", () => askNames(project, save)),
      ),
    ),
    card("Contacts", items(project, "contacts", contacts, save)),
    card("Specifications", items(project, "specifications", limits, save)),
  ];
}

/** @param {string} name */
const pathOf = (name) => `/projects?${new URLSearchParams({ name })}`;

/** @type {Record<string, (project: Project) => unknown>} */
const COLUMNS = {
  Project: ({ name }) => el("a.cell", { href: pathOf(name) }, name),
  Client: ({ client }) => client,
  Contacts: ({ contacts }) => contacts.map(({ name }) => name).join(", "),
  Specifications: ({ specifications }) => specifications.map(({ name }) => name).join(", "),
};

/** @param {HTMLElement} main */
export async function show(main) {
  const wanted = new URLSearchParams(location.search).get("name");
  /** @type {Save} */
  async function save(project) {
    const name = await post("/office/project", { ...project, operator: remembered("operator") });
    return name === wanted ? refresh() : location.assign(pathOf(name));
  }
  const page = screen(main, { projects: /** @type {Project[]} */ ([]) }, ({ projects }) => {
    const project = projects.find(({ name }) => name === wanted);
    if (project) return record(project, save);
    const rows = projects.map((each) => ({ ...each, id: each.name }));
    return [
      el(
        "div.row.title",
        el("h1", "Projects"),
        may("signatory") && button("New project", () => askNames(null, save), "main"),
      ),
      card(null, rows.length ? listing(COLUMNS, rows) : el("p.quiet", "There is no project yet.")),
    ];
  });
  /** @type {() => Promise<void>} */
  const refresh = keepFresh(async (/** @type {() => boolean} */ latest) => {
    const { projects } = await choices();
    if (latest()) page.update({ projects });
  }, 10_000);
  document.title = `${wanted ?? "Projects"} · soildaq`;
  await refresh();
  await watch("/health", 700, () => {});
}
