// The Proctor procedures: seeing them, confirming one, changing one and adding one.

/** @import {Keys} from "./tables.js" */

import { lab, post, remember, remembered } from "../base/api.js";
import { badge, button, el, facts, note } from "../base/dom.js";
import { dialog, labelled } from "../base/forms.js";
import { refreshLab } from "../base/lab_news.js";
import { text } from "./fields.js";
import { inFormWords, inLine, settings, took } from "./tables.js";

const required = true;
/** @param {string} name @param {string} label @param {object} [more] */
const number = (name, label, more) => text(name, label, { kind: "number", required, ...more });
/** @param {string} name @param {string} label @param {string} hint */
const numbers = (name, label, hint) => number(name, label, { kind: "numbers", hint });

const FIELDS = [
  text("standard", "Standard", { required, hint: "As reports will name it, once it is confirmed" }),
  number("rammer_kg", "Rammer"),
  number("drop_mm", "Drop"),
  number("layers", "Layers"),
  numbers("moulds_ml", "Moulds", "Each size, with spaces between"),
  numbers("blows", "Blows in a layer", "One for each mould"),
  numbers("sieves_mm", "Sieves", "One for each mould"),
  number("least_points", "Least points", { hint: "Fewer give a warning" }),
  number("density_step_t_m3", "Report density to"),
  number("moisture_step_pct", "Report moisture to"),
  text("pounds", "Show pcf too", { kind: "flag" }),
];
const CONFIRMER = text("confirmed_by", "Your name", { required });
const USUAL = { least_points: 4, density_step_t_m3: 0.001, moisture_step_pct: 0.1 };

/** @param {Keys} row @returns {string[]} */
const sizesOf = (row) =>
  row.moulds_ml.map(
    (/** @type {number} */ volume, /** @type {number} */ n) =>
      `${row.layers} × ${row.blows[n]} blows in ${volume} mL, passing ${row.sieves_mm[n]} mm`,
  );

/** @param {Keys} row */
const rammerOf = (row) => `${row.rammer_kg} kg, falling ${row.drop_mm} mm`;

/**
 * Gives a way to save that is refused if anything has changed since now, so that no one confirms
 * figures that they have not seen.
 * @param {Keys} [row] Left out, it is a new one.
 */
function saving(row) {
  const { revision } = settings;
  /** @param {Keys | null} keys @param {string} [name] */
  return async (keys, name = row?.name) => {
    const edits = [{ group: "procedures", name, keys, is_new: !row }];
    try {
      took(await post("/settings", { revision, edits }));
    } catch (error) {
      throw inFormWords(/** @type {Error} */ (error), [...FIELDS, CONFIRMER]);
    }
    await refreshLab();
  };
}

/** @param {Keys} [row] Left out, it is a new one. */
function edit(row) {
  const save = saving(row);
  /** @type {Keys} */
  const present = row ?? USUAL;
  const inputs = FIELDS.map((field) => labelled(field, present[field.name]));
  const form = dialog(
    row ? `Change procedure ${row.name}` : "Add a procedure",
    "Save",
    (/** @type {Keys} */ { table_name: name, ...keys }) => save(keys, name),
    !row && labelled(text("table_name", "Name", { required, hint: "Short, such as as1289-5.1.1" })),
    el("div.fields", inputs),
    row?.confirmed_by && note("warn", "A change withdraws the confirmation. Confirm it again."),
  );
  form.classList.add("editor");
}

/** @param {Keys} row */
function askConfirm(row) {
  const save = saving(row);
  /** @param {{confirmed_by?: string}} values */
  async function confirm({ confirmed_by: typed }) {
    await save({ confirmed_by: lab.session.name ?? typed });
    if (typed) remember("operator", typed);
  }
  dialog(
    `Confirm procedure ${row.name}`,
    "They agree with our copy",
    confirm,
    el("p", `Check each figure against your laboratory's own copy of ${row.standard}.`),
    facts([
      ["Rammer", rammerOf(row)],
      ["Compaction", sizesOf(row).join("; ")],
      ["Least points", row.least_points],
      ["Reported to", `${row.density_step_t_m3} t/m³ and ${row.moisture_step_pct} %`],
    ]),
    el("p", "Tests begun from now on will claim that standard, with your name and today's date."),
    !lab.session.name && labelled(CONFIRMER, remembered("operator")),
  );
}

/** @param {string} title @param {string} verb @param {Keys} row @param {Keys | null} keys */
function askUndo(title, verb, row, keys) {
  const save = saving(row);
  const kept = el("p", "Tests that have begun keep the figures and the confirmation they had.");
  dialog(title, verb, () => save(keys), kept);
}

/** @param {Keys} row */
function item(row) {
  /** @param {string} words @param {() => void} act */
  function action(words, act) {
    const node = button(words, act);
    node.setAttribute("aria-label", `${words} procedure ${row.name}`);
    return node;
  }
  const origin = { shipped: "as shipped", changed: "changed here", added: "added here" }[
    /** @type {"shipped" | "changed" | "added"} */ (row.origin)
  ];
  return el(
    "li.item",
    { key: row.name },
    el(
      "div.about",
      el("b", `${row.standard} (${row.name})`),
      inLine(rammerOf(row), ...sizesOf(row), origin),
      row.confirmed_by
        ? badge("good", `Confirmed by ${row.confirmed_by} on ${row.confirmed_on}`)
        : badge("idle", "Not confirmed"),
    ),
    row.confirmed_by
      ? action("Unconfirm", () =>
          askUndo(`Unconfirm ${row.name}`, "Unconfirm it", row, { confirmed_by: null }),
        )
      : action("Confirm", () => askConfirm(row)),
    action("Change", () => edit(row)),
    row.origin === "changed" &&
      action("Restore", () => askUndo(`Restore ${row.name} as shipped`, "Restore it", row, null)),
    row.origin === "added" &&
      action("Remove", () => askUndo(`Remove procedure ${row.name}`, "Remove it", row, null)),
  );
}

/** @param {Keys} row */
const isOurs = (row) => Number(row.origin !== "shipped" || Boolean(row.confirmed_by));

/** @returns {Keys[]} */
const inForce = () => /** @type {Keys} */ (settings).procedures;

export const procedures = () =>
  el(
    "section.card",
    el(
      "div.row.title",
      el("h2", "Proctor procedures"),
      button("Add a procedure", () => edit()),
    ),
    el(
      "p.quiet",
      "The shipped figures were not taken from the standards themselves. Until you confirm a procedure against your own copy, its reports state the apparatus and effort, and claim no standard.",
    ),
    el("ul.locations", [...inForce()].sort((a, b) => isOurs(b) - isOurs(a)).map(item)),
  );
