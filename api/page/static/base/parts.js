// Pieces that several views share.

import { command, lab, post } from "./api.js";
import { attempt, badge, button, el, methodOf, note } from "./dom.js";
import { asks, dialog, labelled, reasonField } from "./forms.js";
import { island } from "./patch.js";

export const findings = (result, settled) => [
  !settled && result.problems.map((found) => note("bad", `${found.message} (${found.clause})`)),
  result.warnings.map((found) => note("warn", `${found.message} (${found.clause})`)),
];

export function plot(path, version, words) {
  const src = `/api/v1${path}/plot.svg?v=${encodeURIComponent(version)}`;
  return island(src, () => el("img.plot", { src, alt: words, onerror: ({ target }) => (target.hidden = true) }));
}

export const plotOf = (test) => methodOf(test).has_plot && plot(`/tests/${test.id}`, test.revision, "Plot of the test's points");

export function mass(balance, lastGrams) {
  const grams = balance.mass_g ?? lastGrams;
  const digits = grams == null ? "—" : `${Number.isInteger(grams) ? grams.toFixed(1) : Number(grams.toFixed(3))} g`;
  const state = balance.mass_g == null ? badge("bad", balance.connected ? "No reading" : "Balance lost") : balance.stable ? badge("good", "Stable") : badge("waiting", "Moving");
  return el("div.mass", el(balance.mass_g == null ? "b.live.old" : "b.live", digits.replace("-", "−")), el("span.live", state));
}

export function askDiscard(test, specimens, done, step) {
  const which = asks("specimen", { kind: "choice", choices: specimens.map(String), required: true });
  const discard = async ({ specimen, reason }) => done(await command(test, "discard", { specimen: Number(specimen), reason, step }));
  return dialog(`Discard a specimen of ${test.sample}`, "Discard", discard, labelled(which), reasonField(methodOf(test).discard_reasons));
}

export function askAbandon(test, done) {
  const abandon = async (values) => done(await command(test, "abandon", values));
  return dialog(`Abandon ${test.sample} for good`, "Abandon", abandon, reasonField(["Wrong sample", "Not enough soil"]));
}

// Only in `soildaq demo --manual`.
export function simulatorPanel(actions, about = () => ({})) {
  if (!lab.simulated) return null;
  return island("simulator", () => simulatorButtons(actions, about));
}

function simulatorButtons(actions, about) {
  const errors = el("div.errors");
  const act = (action) => () => attempt(errors, () => post(`/demo/${action}`, about()));
  const every = { load: "Put it on", clear: "Empty the pan", zero: "Zero", ...actions };
  return el("section.simulator", el("b", "Simulator"), Object.entries(every).map(([action, words]) => button(words, act(action))), errors);
}
