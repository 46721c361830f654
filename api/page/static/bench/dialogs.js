// The bench's dialogs. Each names its sample, and acts on that one alone, at the step that it saw.

/** @import {Step, TestDetail, Work} from "#api" */

import { command } from "../base/api.js";
import { button, el, label, link } from "../base/dom.js";
import { asks, dialog, labelled, reasonField } from "../base/forms.js";
import { askAbandon } from "../base/parts.js";
import { toolsFor } from "./tools.js";

/** @typedef {(test: TestDetail) => void} Took */

/** @param {TestDetail} test @param {string} station */
export function otherMoulds({ method, worksheet, equipment }, station) {
  const { effort, procedure } = /** @type {Record<string, string>} */ (worksheet);
  return toolsFor({ method, effort, procedure }, station).filter(
    ({ mould }) => mould !== equipment.mould?.name,
  );
}

/** Asks for a layer's true count, or for a typing slip to be put right. @param {TestDetail} test @param {Step} step @param {"entries" | "amendments"} name @param {Took} took */
export function askNumber(test, step, name, took) {
  const [quantity, amends] = [step.quantity ?? "blows", name === "amendments"];
  const words = amends ? undefined : "True count of blows in this layer";
  const field = asks(quantity, { kind: "number", required: true, label: words });
  const where = amends && { specimen: step.specimen, layer: step.layer };
  /** @param {Record<string, unknown>} values */
  const submit = async ({ [quantity]: value, reason }) =>
    took(await command(test, name, { step: step.id, quantity, value, reason, ...where }));
  const title = `${test.sample}: ${amends ? "correct a slip" : "type the value"}`;
  dialog(
    title,
    "Record",
    submit,
    labelled(field),
    reasonField([amends ? "Typing slip" : "Counted by ear"], false),
  );
}

/** @param {string} title @param {[string, () => unknown][]} choices @param {unknown} [more] */
function askWhich(title, choices, more) {
  const buttons = choices.map(([words, act]) =>
    button(words, () => {
      asked.close();
      act();
    }),
  );
  const asked = dialog(title, null, () => {}, el("div.stack", more, buttons));
}

/** @param {TestDetail} test @param {(work: Work) => unknown} pick */
export const askAhead = (test, pick) =>
  askWhich(
    `Weigh ahead for ${test.sample}`,
    test.out_of_turn.map(({ work, quantity }) => [
      `${work.load?.subject}: ${label(quantity).toLowerCase()}`,
      () => pick(work),
    ]),
  );

/** @param {TestDetail} test @param {string} station @param {(name: string) => unknown} change */
export function askMould(test, station, change) {
  const choices = [...new Set(otherMoulds(test, station).map((tools) => tools.mould))];
  const field = labelled(asks("mould", { kind: "choice", choices, required: true }));
  dialog(
    `Another mould for ${test.sample}`,
    "Use it",
    (/** @type {{mould: string}} */ { mould }) => change(mould),
    field,
  );
}

/** @param {TestDetail} test @param {() => unknown} leave @param {Took} took */
export const askMore = (test, leave, took) =>
  askWhich(
    test.sample,
    [
      ["Leave the station, to come back later", leave],
      ["Abandon it", () => askAbandon(test, took)],
    ],
    link("Open its record", `/tests/${test.id}`),
  );
