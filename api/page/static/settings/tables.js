// The lab file's tables on the page: reading them, listing them, and saving a change.

/** @import {Field} from "./fields.js" */

import { get, post } from "../base/api.js";
import { button, el } from "../base/dom.js";
import { dialog, labelled, read } from "../base/forms.js";
import { refreshLab } from "../base/lab_news.js";
import { text } from "./fields.js";

/** @typedef {Record<string, any>} Keys */
/** @typedef {{revision: string, tables: Record<string, Keys>, folder: string, makes: Record<string, string>, requests: Record<string, string>, profiles: string[]}} Settings */

/** @type {Settings} */
export const settings = {
  revision: "",
  tables: {},
  folder: "",
  makes: {},
  requests: {},
  profiles: [],
};
export const changes = new EventTarget();

/** @param {Settings} latest */
export function took(latest) {
  const isNews = latest.revision !== settings.revision;
  Object.assign(settings, latest);
  if (isNews) changes.dispatchEvent(new Event("change"));
}

export const reload = async () => took(await get("/settings"));

/** @param {string} group @returns {Record<string, Keys>} */
export const tablesOf = (group) => settings.tables[group] ?? {};

/** @param {string} group @param {string} first Gives a name that is not yet taken. */
export function freeName(group, first) {
  const taken = Object.keys(tablesOf(group));
  const stem = first.replace(/1$/, "");
  const names = [first, ...taken.map((_, place) => `${stem}${place + 2}`)];
  return names.find((name) => !taken.includes(name));
}

/** One table as it stood when someone began to change it. */
export class Table {
  /** @param {string} group @param {string} [name] Left out for a new table, or a lone one. */
  constructor(group, name) {
    this.group = group;
    this.name = name;
    this.isNew = !name && !["lab", "backup", "drying"].includes(group);
    this.keys = this.now();
  }

  /** @returns {Keys} */
  now() {
    return this.isNew
      ? {}
      : ((this.name ? tablesOf(this.group)[this.name] : tablesOf(this.group)) ?? {});
  }

  /** @param {Field} field */
  valueOf({ name, kind }) {
    const value = name.split(".").reduce((inner, key) => inner?.[key], this.keys);
    return kind === "choice" && value != null ? String(value) : value;
  }

  /** @param {Field[]} fields */
  inputs(fields) {
    return el(
      "div.fields",
      fields.map((field) => labelled(field, this.valueOf(field))),
    );
  }

  /** @param {string} title @param {Field[]} fields */
  folded(title, fields) {
    return fields.length > 0 && el("details", el("summary", title), this.inputs(fields));
  }

  /** Gives the keys that a form changes. One that was emptied is null. @param {Element} form */
  changedBy(form) {
    const values = read(form, { keepDefaults: true });
    /** @type {Keys} */
    const keys = {};
    for (const field of fieldsIn(form).filter(
      ({ name }) => !["table_name", "reason"].includes(name),
    )) {
      const [value, was] = [values[field.name] ?? null, this.valueOf(field) ?? null];
      const isUnchanged = JSON.stringify(value) === JSON.stringify(was ?? field.default ?? null);
      if (isUnchanged || (value === null && was === null)) continue;
      if (field.kind === "date" && value && value < "2000")
        throw new Error(`${field.label}: give the year in full, such as 2027.`);
      const [key = "", inner] = field.name.split(".");
      const typed = inner === "bits" && value ? Number(value) : value;
      keys[key] = inner ? { ...(keys[key] ?? this.keys[key]), [inner]: typed } : typed;
      if (inner && Object.values(keys[key]).every((each) => each === null)) keys[key] = null;
    }
    return keys;
  }

  /** Saves, unless someone has changed the same keys meanwhile. @param {Keys | null} keys @param {{name?: string, form?: Element}} from */
  async save(keys, { name = this.name, form } = {}) {
    await reload();
    const [now, fields] = [this.now(), form ? fieldsIn(form) : []];
    const overtaken = Object.keys(keys ?? { ...now, ...this.keys }).filter(
      (key) => JSON.stringify(now[key]) !== JSON.stringify(this.keys[key]),
    );
    if (this.name && !(this.name in tablesOf(this.group)))
      throw new Error(`Someone has just removed ${this.name}, so nothing was saved.`);
    if (overtaken.length) {
      const told = overtaken.map((key) => {
        const label = fields.find((field) => field.name === key)?.label ?? key;
        return `${label} is now ${JSON.stringify(now[key] ?? "empty")}`;
      });
      this.keys = { ...this.keys, ...Object.fromEntries(overtaken.map((key) => [key, now[key]])) };
      throw new Error(
        `Someone has changed the settings, so nothing was saved. ${told.join(". ")}. To put yours in its place, press again.`,
      );
    }
    const edits = [{ group: this.group, name, keys, is_new: this.isNew }];
    try {
      const reason = /** @type {HTMLInputElement | null} */ (form?.querySelector("[name=reason]"))
        ?.value;
      took(await post("/settings", { revision: settings.revision, edits, reason }));
    } catch (error) {
      throw inFormWords(/** @type {Error} */ (error), fields);
    }
    const saved = Object.keys(keys ?? {}).map((key) => [key, this.now()[key]]);
    this.keys = { ...this.keys, ...Object.fromEntries(saved) };
    await refreshLab();
  }
}

/** @param {Element} form @returns {Field[]} */
const fieldsIn = (form) =>
  [...form.querySelectorAll("[name]")].map((input) => /** @type {any} */ (input).field);

/** @param {Error & {faults?: {field: string, message: string}[]}} error @param {Field[]} fields */
export function inFormWords(error, fields) {
  const said = (error.faults ?? []).map((fault) => {
    const { field } = fault;
    // A fault may be of a whole register, or of one figure in a list.
    const asked = fields.find(
      ({ name }) => `${name}.`.startsWith(`${field}.`) || field.startsWith(`${name}.`),
    );
    return `${asked?.label ?? (field ? "Another of its settings, in the lab file" : "Name")}: ${fault.message}.`;
  });
  return said.length ? new Error(`Nothing was saved. ${said.join(" ")}`) : error;
}

/** @param {string | undefined} suggestion */
export const nameField = (suggestion) => {
  const hint = suggestion ? `Short, such as ${suggestion}` : "As it is marked, such as A or 3";
  return labelled(text("table_name", "Name", { required: true, hint }), suggestion);
};

/** @param {string} noun */
const addWords = (noun) => `Add ${/^[aeiou]/.test(noun) ? "an" : "a"} ${noun}`;

/** An item's history keeps it. @param {Table} table */
const reasonFor = (table) =>
  !table.isNew &&
  !["stations", "procedures", "compactors"].includes(table.group) &&
  labelled(
    text("reason", "Reason for the change", { hint: "Needed for a changed figure or date" }),
  );

/**
 * Opens a table in a dialog.
 * @param {Table} table
 * @param {string} noun
 * @param {unknown[]} inputs
 * @param {string} [suggestion] A name for a new one.
 */
export function editor(table, noun, inputs, suggestion) {
  /** @param {{table_name?: string}} values */
  const save = ({ table_name: name }) => table.save(table.changedBy(form), { name, form });
  const title = table.isNew ? addWords(noun) : `Change ${noun} ${table.name}`;
  const form = dialog(
    title,
    "Save",
    save,
    table.isNew && nameField(suggestion),
    inputs,
    reasonFor(table),
  );
  form.classList.add("editor");
  return form;
}

/** @param {Table} table @param {string} noun */
const askRemove = (table, noun) =>
  dialog(
    `Remove ${noun} ${table.name}`,
    "Remove it",
    () => table.save(null),
    el("p", "Tests that have used it keep its figures in their records."),
  );

/**
 * Lists a group's tables.
 * @param {object} list
 * @param {string} list.group
 * @param {string} list.noun
 * @param {string} list.about What such a thing is for, and what to do with none.
 * @param {(keys: Keys, name: string) => unknown} list.facts
 * @param {(table: Table) => unknown} list.edit
 * @param {(table: Table) => unknown} [list.add]
 * @param {(name: string) => unknown} [list.actions]
 * @param {boolean} [list.optional]
 */
export function listOf({ group, noun, about, facts, edit, add = edit, actions, optional }) {
  /** @param {string} words @param {string} name @param {(table: Table) => unknown} act */
  function action(words, name, act) {
    const node = button(words, () => act(new Table(group, name)));
    node.setAttribute("aria-label", `${words} ${noun} ${name}`);
    return node;
  }
  const rows = Object.entries(tablesOf(group)).map(([name, keys]) =>
    el(
      "li.item",
      { key: name },
      el("div.about", el("b", name), facts(keys, name)),
      actions?.(name),
      action("Change", name, edit),
      action("Remove", name, (table) => askRemove(table, noun)),
    ),
  );
  const kind = rows.length || optional ? "plain" : "main";
  return el(
    "section.card",
    { key: group },
    el(
      "div.row.title",
      el("h2", `${noun[0]?.toUpperCase()}${noun.slice(1)}s`),
      button(addWords(noun), () => add(new Table(group)), kind),
    ),
    el("p.quiet", about),
    rows.length > 0 && el("ul.locations", rows),
  );
}

/** @param {unknown[]} facts */
export const inLine = (...facts) => el("small", facts.filter(Boolean).join(" · "));
