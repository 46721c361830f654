// Calibrating a mould with water, or a sand cone by pouring, on one of the laboratory's balances.

/** @import {Upkeep} from "#api" */

import { get, post } from "../base/api.js";
import { attempt, button, el, note } from "../base/dom.js";
import { asks, dialog, labelled, read } from "../base/forms.js";
import { patch } from "../base/patch.js";
import { operatorField } from "../bench/start.js";
import { weighsWhileOpen } from "../weighing/queue.js";

/** @typedef {Record<string, unknown>} Values */

/** @param {string} kind @param {string} name @param {string[]} weighings @param {() => unknown} refresh */
export async function askCalibration(kind, name, weighings, refresh) {
  /** @type {Upkeep} */
  const { equipment } = await get("/upkeep");
  const balances = equipment.filter((item) => item.kind === "balance");
  /** @type {Map<string, {key: string, mass_g: number}>} By field, each mass that a balance gave. */
  const weighed = new Map();
  const outcome = el("div.stack");
  const choices = balances.map((balance) => balance.name);
  const balance = labelled(asks("balance", { kind: "choice", choices, required: true }));
  const chosen = () => balance.querySelector("select").value;

  /** @param {string} what @param {number} place */
  function weighing(what, place) {
    const field = asks(`mass_${place}_g`, { kind: "number", label: what, required: true });
    const input = labelled(field);
    async function weigh() {
      const mass = await post("/settings/weigh", { balance: chosen() });
      weighed.set(field.name, mass);
      input.querySelector("input").value = mass.mass_g;
      patch(outcome, null);
    }
    const press = button("Weigh", () => attempt(asked.querySelector(".errors"), weigh));
    press.setAttribute("aria-label", `Weigh: ${what}`);
    return el("div.row.scan", input, choices.length > 0 && press);
  }

  /** A mass that was changed after it was weighed counts as typed. @param {Values} values @param {boolean} save */
  function send({ balance: _, ...values }, save) {
    const masses = weighings.map((_, place) => {
      const [grams, mass] = [values[`mass_${place}_g`], weighed.get(`mass_${place}_g`)];
      delete values[`mass_${place}_g`];
      return mass && mass.mass_g === grams ? mass.key : grams;
    });
    return post("/settings/calibrate", { kind, name, masses, save, ...values });
  }

  /** The first press shows the figures, and the second saves them. @param {Values} values */
  async function submit(values) {
    if (outcome.childElementCount) return send(values, true).then(refresh);
    /** @type {{figures: string[], warnings: string[]}} */
    const { figures, warnings } = await send(read(asked), false);
    patch(outcome, [
      figures.map((words) => note("good", words)),
      warnings.map((words) => note("warn", words)),
    ]);
    throw new Error("Nothing is saved yet. If those figures are right, press Save again.");
  }

  const lastFigure =
    kind === "mould"
      ? asks("temperature_c", { label: "The water's temperature (°C)" })
      : asks("container_ml", { label: "The container's volume" });
  /** @type {HTMLDialogElement} */
  const asked = dialog(
    `Calibrate ${name}`,
    "Save",
    submit,
    el("p", "Zero the empty balance before each load. Press Weigh, or type the mass."),
    choices.length > 0 && balance,
    weighings.map(weighing),
    labelled({ ...lastFigure, kind: "number", required: true }),
    labelled(asks("calibration_due", { kind: "date", label: "Next calibration due" })),
    labelled(asks("certificate")),
    operatorField(),
    outcome,
  );
  asked.addEventListener("input", () => patch(outcome, null));
  weighsWhileOpen(asked, chosen);
}
