// The one view of a weighing: whose container, what is asked, the live mass, and what can be done.

/** @import {BalanceState, Work} from "#api" */
/** @import {Weigher, Weighing} from "./weigher.js" */

import { lab, may } from "../base/api.js";
import { button, el, note, unbroken } from "../base/dom.js";
import { mass } from "../base/parts.js";
import { keyOf, signed } from "./queue.js";

const [LONG_PROMPT, LONG_SAMPLE] = [60, 24]; // in letters

/** @param {string} sample @param {unknown[]} facts @param {unknown} [lesser] */
export const whose = (sample, facts, lesser) =>
  el(
    sample.length > LONG_SAMPLE ? "div.whose.long" : "div.whose",
    el("b", sample),
    facts.map((fact) => fact && el("span", fact)),
    lesser && el("span.lesser", lesser),
  );

/** @param {Work} work */
export function whoseWork({ sample, load, target_pct: aim }) {
  const kind = { bowl: "Bowl", tin: "Tin", mould: "Mould" }[load?.container ?? "bowl"];
  const container = load?.container_id && `${kind} ${load.container_id}`;
  return whose(sample, [container, aim != null && `Aim ${signed(aim)} %`], load?.subject);
}

/** @param {string} words */
export const headline = (words) =>
  el(
    words.length > LONG_PROMPT ? "h1.long" : "h1",
    { key: "prompt", "aria-live": "polite" },
    unbroken(words),
  );

/** Shows all that is wrong, straight under the instruction. @param {Weighing} state @param {Weigher} acts @param {unknown} [more] */
export function alerts({ unsettled, refusal }, acts, more) {
  /** @param {string | null | undefined} words */
  const alert = (words) => words && el("p.note.bad", { role: "alert" }, words);
  const choices = unsettled && [
    unsettled.meanings.map((meaning) => button(meaning.words, () => acts.settle(meaning))),
    button("Ignore that scan", acts.dismiss),
  ];
  return el(
    "div.alerts",
    alert(unsettled?.doubt),
    choices && el("div.row", choices),
    alert(refusal),
    more,
  );
}

/** @param {BalanceState | undefined} balance */
export const balanceNote = (balance) =>
  note("bad", balance?.problem && `Balance: ${balance.problem}`);

/** The countdown while water is poured, or dried off. @param {Work} work @param {BalanceState} balance */
function toGo({ gross_g: gross, target_g: target }, { mass_g: grams }) {
  if (!target || gross == null || grams == null) return null;
  const left = gross + target - grams;
  if (Math.abs(left) > gross / 4) return null; // that is not its bowl
  const over = `▼ ${(-left).toFixed(0)} g ${target > 0 ? "over" : "to dry off"}`;
  return el(
    "p.water.live",
    Math.abs(left) < 1 ? "✓ On target" : left > 0 ? `▲ Add ${left.toFixed(0)} g` : over,
  );
}

/** @param {Weigher} acts @param {unknown} [beside] */
export function idBox(acts, beside) {
  /** @param {Event} event */
  const onsubmit = (event) => {
    event.preventDefault();
    acts.takeTypedId();
  };
  const facts = {
    name: "id",
    autocomplete: "off",
    placeholder: "Bowl, tin or sample",
    "data-confirms": true,
  };
  const box = el("label", el("span", "Scan, or type an id and press Enter"), el("input", facts));
  return el("div.row.scan", el("form", { onsubmit }, box), beside);
}

/** @param {Work} work @param {Weigher} acts */
function wholeBox(work, acts) {
  /** @param {{currentTarget: HTMLInputElement}} event */
  const onchange = ({ currentTarget: box }) => {
    acts.setWhole(box.checked);
    box.blur(); // so that the space bar confirms
  };
  const box = el("input", { type: "checkbox", name: "whole_specimen", onchange });
  return el(
    "label.tick",
    { key: keyOf(work) },
    el("span", "The whole specimen, on the main balance"),
    box,
  );
}

/**
 * @param {Weighing} state
 * @param {Weigher} acts
 * @param {{idle?: string, notes?: unknown, idIsOptional?: boolean}} more
 */
export function weighingPanel(state, acts, { idle = "", notes, idIsOptional }) {
  const [work, balance] = [acts.subject(), acts.balance()];
  const lacksId =
    work?.load?.takes_id && !work.load.container_id && !idIsOptional && !work.load.from_the_field;
  const prompt = lacksId ? lab.scan_prompts[work.load?.container ?? ""] : work?.prompt;
  return [
    headline(prompt ?? idle),
    alerts(state, acts, [balanceNote(balance), notes]),
    work?.load?.may_be_whole && wholeBox(work, acts),
    el("div.gauge", balance && [mass(balance), work && toGo(work, balance)]),
  ];
}

/**
 * @param {Weighing} state
 * @param {Weigher} acts
 * @param {{undo?: (() => unknown) | false | undefined, isTakenByItself?: boolean}} more
 */
export function weighingButtons({ sending, unsettled }, acts, { undo, isTakenByItself }) {
  const work = acts.subject();
  const facts = {
    type: "button",
    key: "confirm",
    disabled: Boolean(unsettled),
    onclick: acts.confirm,
  };
  return (
    may("technician") && [
      work &&
        !(isTakenByItself || work.load?.is_typed) &&
        el("button.main", facts, sending ? "Weighing…" : "Confirm (space)"),
      undo && button("Weigh it again", undo),
      work && button("Type it", acts.typeIt, work.load?.is_typed ? "main" : "plain"),
      work?.load?.ends_with_none && button("None retained", acts.noneRetained),
    ]
  );
}
