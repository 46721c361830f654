// Pieces that several views share.

import { command, lab, post } from "./api.js";
import { attempt, badge, button, complain, el, methodOf, note, shortTitle, table } from "./dom.js";
import { asks, dialog, labelled, reasonField } from "./forms.js";

export const findings = (result, settled) => [
  !settled && result.problems.map((found) => note("bad", `${found.message} (${found.clause})`)),
  result.warnings.map((found) => note("warn", `${found.message} (${found.clause})`)),
];

export function plot(path, version, words) {
  const image = el("img.plot", { src: `/api/v1${path}/plot.svg?v=${encodeURIComponent(version)}`, alt: words });
  image.addEventListener("error", () => image.remove());
  return image;
}

export const plotOf = (test) => methodOf(test).has_plot && plot(`/tests/${test.id}`, test.revision, "Plot of the test's points");

export function mass(balance, lastGrams) {
  const grams = balance.mass_g ?? lastGrams;
  const digits = grams == null ? "—" : `${Number.isInteger(grams) ? grams.toFixed(1) : Number(grams.toFixed(3))} g`;
  const state = balance.mass_g == null ? badge("bad", balance.connected ? "No reading" : "Balance lost") : balance.stable ? badge("good", "Stable") : badge("waiting", "Moving");
  return el("div.mass", el(balance.mass_g == null ? "b.live.old" : "b.live", digits.replace("-", "−")), el("span.live", state));
}

export function testRows(tests, columns) {
  const name = (test) => el("a.cell", { href: `/tests/${test.id}` }, test.sample);
  return table(
    ["Sample", "Method", ...Object.keys(columns)],
    tests.map((test) => [name(test), shortTitle(methodOf(test)), ...Object.values(columns).map((cell) => cell(test))]),
  );
}

export function askDiscard(test, specimens, done, step) {
  const which = asks("specimen", { kind: "choice", choices: specimens.map(String), required: true });
  const discard = async ({ specimen, reason }) => done(await command(test, "discard", { specimen: Number(specimen), reason, step }));
  dialog("Discard a specimen", "Discard", discard, labelled(which), reasonField(methodOf(test).discard_reasons));
}

export function askAbandon(test, done) {
  const abandon = async (values) => done(await command(test, "abandon", values));
  dialog("Abandon this test for good", "Abandon", abandon, reasonField(["Wrong sample", "Not enough soil"]));
}

// Only in `soildaq demo --manual`.
export function simulatorPanel(actions, about = () => ({})) {
  if (!lab.simulated) return null;
  const errors = el("div.errors");
  const act = (action) => () => attempt(errors, () => post(`/demo/${action}`, about()));
  const every = { load: "Put it on", clear: "Empty the pan", zero: "Zero", ...actions };
  return el("section.simulator", el("b", "Simulator"), Object.entries(every).map(([action, words]) => button(words, act(action))), errors);
}

const DEAF_MS = 1000;

// A press just after the question has changed was meant for the last one.
export function deafness(errors) {
  let since = -Infinity;
  return {
    begin: () => (since = performance.now()),
    hears() {
      const soon = performance.now() - since < DEAF_MS;
      if (soon) complain(errors, "Too soon after the last step, so that press was ignored.");
      return !soon;
    },
  };
}

// The space bar confirms wherever the focus is, so that a foot switch never presses another button.
export function onSpace(confirm) {
  let typedAt = -Infinity; // a space close behind a letter is part of an id
  addEventListener("input", ({ target }) => (typedAt = target.value.trim() ? performance.now() : -Infinity));
  const midWord = (target) => target.matches("input") && target.value && performance.now() - typedAt < DEAF_MS;
  const typing = ({ target }) =>
    midWord(target) || target.matches("input:not([data-confirms]), select, textarea, summary") || target.closest("dialog:not([data-confirms])");
  addEventListener("keyup", (event) => event.code === "Space" && !typing(event) && event.preventDefault());
  addEventListener("keydown", (event) => {
    if (event.code !== "Space" || typing(event)) return;
    event.preventDefault();
    if (!event.repeat) confirm();
  });
}
