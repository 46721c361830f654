// The settings of sand cones, gauges and ovens, and of drying to constant mass.

/** @import {Keys} from "./tables.js" */

import { button, el } from "../base/dom.js";
import { dialog } from "../base/forms.js";
import * as fields from "./fields.js";
import { editor, inLine, listOf, settings, Table, tablesOf } from "./tables.js";

/** @param {Keys} keys */
const due = (keys) => keys.calibration_due && `calibration due ${keys.calibration_due}`;

/** @param {string} group @param {string} title @param {import("./fields.js").Field[]} asked @param {Keys} [first] */
function askLone(group, title, asked, first = {}) {
  const table = new Table(group);
  const save = () => table.save({ ...first, ...table.changedBy(form) }, { form });
  /** @type {HTMLElement} */
  const form = dialog(title, "Save", save, table.inputs(asked));
}

function drying() {
  /** @type {Keys | undefined} */
  const rule = settings.tables.drying;
  const asked = fields.dryingFields(Object.keys(tablesOf("ovens")));
  const change = () => askLone("drying", "Constant mass", asked, rule ? {} : { method: "oven" });
  const turnOff = () =>
    dialog(
      "Turn constant mass off",
      "Turn it off",
      () => new Table("drying").save(null),
      el("p", "A tin's first dry weighing will then count."),
    );
  return el(
    "section.card",
    { key: "drying" },
    el(
      "div.row.title",
      el("h2", "Constant mass"),
      button(rule ? "Change the rule" : "Turn it on", change),
      rule && button("Turn it off", turnOff),
      button("Limits for warnings", () => askLone("lab", "Limits for warnings", fields.LIMITS)),
    ),
    el(
      "p.quiet",
      rule
        ? `A tin is weighed until two weighings, ${rule.interval_min ?? 60} min apart, agree within ${rule.constant_mass_pct ?? 0.1} % of its wet soil. Check both figures against your method.`
        : "It is off, so a tin's first dry weighing counts.",
    ),
  );
}

/** @param {string} noun @param {string} about */
const numbered = (noun, about) =>
  listOf({
    group: `${noun}s`,
    noun,
    about,
    facts: (keys) => inLine(keys.serial_number, due(keys)),
    edit: (table) => editor(table, noun, [table.inputs(fields.NUMBERED)]),
    optional: true,
  });

export const fieldWork = () => [
  listOf({
    group: "sand_cones",
    noun: "sand cone",
    about:
      "Each is a cone with its plate and its sand. Give rough figures, and then calibrate it under Equipment.",
    facts: (keys) =>
      inLine(
        keys.cone_sand_g && `${keys.cone_sand_g} g`,
        keys.sand_density_t_m3 && `${keys.sand_density_t_m3} t/m³`,
        due(keys),
      ),
    edit: (table) => editor(table, "sand cone", [table.inputs(fields.SAND_CONE)]),
    optional: true,
  }),
  numbered("gauge", "Record each day's standard counts under Equipment."),
  numbered("oven", "Choose the usual one under Constant mass."),
  drying(),
];
