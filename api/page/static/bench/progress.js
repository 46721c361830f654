// What the bench shows of how a test is going: its blows, its last values and its result so far.

/** @import {StationState, Step, TestDetail, Value} from "#api" */

import { badge, el, facts, label, note, shown } from "../base/dom.js";
import { figureList } from "../base/figures.js";
import { plotOf } from "../base/parts.js";
import { play } from "../base/sounds.js";

/** @param {TestDetail} test */
export const inForce = (test) => test.values.filter((value) => value.state === "current");

/** The sound follows the record, since a reweigh or a discard also changes the step. @param {TestDetail} before @param {TestDetail} now */
export function announce(before, now) {
  const fresh = now.values.slice(before.values.length).at(-1);
  if (fresh && now.step?.kind !== "hold") play(fresh.quantity === "blows" ? "layer" : "captured");
}

/** @param {Step} step @param {StationState} station */
export function blowGauge({ layer, layers, blows, target }, { compactor }) {
  const marks = Array.from({ length: layers ?? 0 }, (_, n) =>
    badge(n + 1 < (layer ?? 0) ? "good" : n + 1 === layer ? "running" : "idle", `${n + 1}`),
  );
  const count = el(
    compactor?.connected === false ? "b.live.old" : "b.live",
    `${blows}`,
    el("small", ` / ${target}`),
  );
  return [
    el("div.mass", count, el("span.row", "Layer", marks)),
    el("progress.live", { value: blows, max: target, "aria-label": "Blows" }),
  ];
}

/** Lets what was captured without a touch be checked at a glance. @param {TestDetail} test */
function lastRecorded(test) {
  const latest = inForce(test)
    .filter(
      (value) =>
        (value.specimen && !value.quantity.startsWith("bowl_")) || value.source === "balance",
    )
    .slice(-4)
    .reverse();
  /** @param {Value} value */
  const pair = ({ specimen, quantity, layer, value }) => [
    `${specimen ? `Specimen ${specimen} · ` : ""}${label(quantity)}${layer ? `, layer ${layer}` : ""}`,
    shown(quantity, value),
  ];
  return (
    latest.length > 0 && el("div.recorded", el("h2", "Recorded last"), facts(latest.map(pair)))
  );
}

/** @param {TestDetail} test @param {Step | null} step */
export function progressOf(test, step) {
  const { result, lacks, logged, approval_note: approvalNote } = test;
  const isAdviceSpent = inForce(test).some(
    (v) => v.quantity === "water_g" && v.specimen === step?.specimen,
  );
  const stillNeeds = !step && lacks.length > 0 && (result.valid || !logged) && !approvalNote;
  return [
    !step && el("h2", `Last test: ${test.sample} `, badge(test.status)),
    result.warnings.map((warning) => note("warn", warning.message)),
    !step && note("warn", approvalNote),
    stillNeeds &&
      note("warn", `It still needs: ${lacks.map((name) => label(name).toLowerCase()).join(", ")}.`),
    figureList(test.figures.filter((figure) => figure.leads)),
    plotOf(test),
    step && !isAdviceSpent && !logged && result.advice && el("p.advice", result.advice.message),
    lastRecorded(test),
  ];
}
