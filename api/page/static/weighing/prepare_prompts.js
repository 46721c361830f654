// What the preparation view asks of the technician. `named` is a scanned bowl or tin.

/** @import {Queue, Work} from "#api" */

import { lab } from "../base/api.js";
import { unbroken } from "../base/dom.js";
import { asks, dialog, labelled, reasonField } from "../base/forms.js";
import { whose } from "../bench/idle.js";
import { isEmptyTin, isTin, needsItsBowl, registeredGrams, toWeigh } from "./prepare_choice.js";
import { isDryBack, signed } from "./queue.js";

/** @type {Record<string, string>} */
const HINTS = {
  water_g: "The water alone. Negative if dried back",
  subsample_g: "The soil alone",
};

/** @param {Work} work @param {string | undefined} named */
export function heading(work, named) {
  const aim = work.target_pct == null ? null : `Aim ${signed(work.target_pct)} %`;
  const soil = work.load?.subject;
  if (!isTin(work)) return whose(work.sample, work.bowl_id ?? named, [aim], soil);
  const tin = work.tin_id ?? named;
  return whose(work.sample, null, [aim], tin ? `${soil}, tin ${tin}` : soil);
}

/** @param {Work} work @param {string | undefined} named */
export function instruction(work, named) {
  if (isEmptyTin(work))
    return named
      ? `Put empty tin ${named} on the balance, and confirm.`
      : "Put an empty tin on the balance, and scan it.";
  if (!needsItsBowl(work))
    return work.ready ? unbroken(work.prompt) : `${work.prompt} Or add water now, and confirm.`;
  if (named)
    return registeredGrams(named) === undefined
      ? `Put bowl ${named} on the balance, empty, and confirm.`
      : `Fill bowl ${named} with a sub-sample, and confirm.`;
  return Object.keys(lab.bowls).length
    ? "Weigh a sub-sample into a bowl, then scan the bowl."
    : "Put an empty bowl on the balance, and scan it.";
}

/** @param {Queue} queue */
export function whileNothingIsChosen(queue) {
  const waiting = toWeigh(queue);
  if (waiting.some(isDryBack)) return "Scan a bowl when it has dried back.";
  return waiting.length ? "Pick or scan a sample." : "There is nothing to weigh.";
}

/**
 * @param {Work} work
 * @param {string | undefined} named
 * @param {(entry: Record<string, unknown>) => Promise<void>} record
 */
export function askValue(work, named, record) {
  const id = work.load?.needs_id && `${work.load.container}_id`;
  const hint = HINTS[work.quantity ?? ""] ?? null;
  const amount = asks(work.quantity, { kind: "number", required: true, hint });
  /** @param {Record<string, unknown>} values */
  const submit = ({ [amount.name]: value, ...rest }) => record({ value, ...rest });
  dialog(
    `${work.sample}, ${work.load?.subject.toLowerCase()}`,
    "Record",
    submit,
    labelled(amount),
    id && labelled(asks(id), named),
    reasonField(["Read from the display", "Measuring cylinder"], false),
  );
}
