// The settings of balances and counters, each with its live reading.

/** @import {State, Update} from "./settings.js" */

import { get, keepFresh, post } from "../base/api.js";
import { button, el, note } from "../base/dom.js";
import { dialog, labelled } from "../base/forms.js";
import * as fields from "./fields.js";
import { listenTo } from "./listen.js";
import { portField } from "./ports.js";
import { editor, freeName, inLine, listOf, settings, Table, tablesOf } from "./tables.js";

const PROVING_BLOWS = 10;

/** @typedef {{sound: boolean | null, words: string}} Diagnosis */

/** @param {Diagnosis} diagnosis */
const told = ({ sound, words }) => note(sound ? "good" : sound === null ? "warn" : "bad", words);

/** @typedef {{passed: boolean, day: string, operator: string | null}} Proof */
/** @typedef {Diagnosis & {kind: string, name: string, proof: Proof | null}} Reading */

/** @param {Reading[]} readings @param {string} kind @param {string} name */
function gauge(readings, kind, name) {
  const reading = readings.find((each) => each.kind === kind && each.name === name);
  return el("div.live.reading", { role: "status" }, reading && told(reading));
}

/** @param {Update} update */
export const followReadings = (update) =>
  keepFresh(async (/** @type {() => boolean} */ latest) => {
    const readings = await get("/settings/readings");
    if (latest()) update({ readings });
  }, 500)();

/** @param {string[]} keys @param {string} name */
function usedAt(keys, name) {
  const stations = Object.entries(tablesOf("stations"));
  const users = stations.filter(([, uses]) => keys.some((key) => uses[key] === name));
  if (!stations.length) return null;
  return users.length
    ? `at ${users.map(([id]) => id).join(", ")}`
    : "at no station: choose it under Stations";
}

/** @param {Table} table @param {string} [name] @param {string} [port] */
function editBalance(table, name, port = table.keys.port) {
  const isCustom = table.keys.protocol === "custom";
  const line = [
    portField(port, "socket://192.168.1.20:4001"),
    table.inputs([fields.makeField(settings.makes, isCustom), ...fields.BALANCE_MORE]),
  ];
  const figures = table.inputs(fields.BALANCE);
  const inputs = table.isNew
    ? [line, figures]
    : [figures, el("details", el("summary", "Its port, make and line"), line)];
  editor(table, "balance", inputs, name);
}

/** @param {State} state */
export const balances = ({ readings }) =>
  listOf({
    group: "balances",
    noun: "balance",
    about:
      "Cable the balance to this computer, and switch it on. Once it reads, press Change to give its calibration date.",
    facts: (keys, name) => [
      inLine(
        settings.makes[keys.protocol],
        keys.port,
        usedAt(["balance", "moisture_balance"], name),
      ),
      gauge(readings, "balance", name),
    ],
    add: (table) => listenTo(table, editBalance),
    edit: editBalance,
    actions: (name) => button("Listen", () => listenTo(new Table("balances", name), editBalance)),
  });

/** @param {Table} table */
function editCounter(table) {
  editor(
    table,
    "counter",
    [
      portField(table.keys.port, "tcp://192.168.1.20:502"),
      table.inputs(fields.counterFields(settings.profiles)),
      el("h3", "Its count of blows"),
      el(
        "p.quiet",
        "A listed model needs none of these. For another, give the address from its manual. Proving it will show if the rest need changing.",
      ),
      table.inputs(fields.registerFields("blows")),
      table.folded("A second count, of drops", fields.registerFields("drops")),
      table.folded("More", fields.COUNTER_MORE),
    ],
    freeName("compactors", "counter1"),
  );
}

/** @param {Reading | undefined} reading */
function proofNote(reading) {
  if (!reading?.proof) return reading && note("warn", "It has not been proved. Press Prove.");
  const { passed, day, operator } = reading.proof;
  const done = `on ${day}${operator ? `, by ${operator}` : ""}`;
  return passed
    ? note("good", `It was proved ${done}.`)
    : note("bad", `Its proof failed ${done}, so its count cannot be trusted.`);
}

/** @param {string} name */
export function askProof(name) {
  /** @param {unknown} before @param {number | undefined} display */
  function askBlows(before, display) {
    async function judge() {
      /** @type {Diagnosis[]} */
      const diagnoses = await post("/settings/prove", {
        name,
        before,
        display,
        blows: PROVING_BLOWS,
      });
      const isProved = diagnoses.every(({ sound }) => sound);
      dialog(
        `Counter ${name} is ${isProved ? "proved" : "not proved"}`,
        null,
        () => {},
        diagnoses.map(told),
        !isProved && el("p", "Press Change to correct it, and then prove it again."),
      );
    }
    const words = `Give exactly ${PROVING_BLOWS} blows, counting them yourself.`;
    dialog(`Prove counter ${name}`, "I have given them", judge, el("p.instruction", words));
  }
  const shown = fields.text("display", "The count on its display now", {
    kind: "number",
    hint: "Leave it empty if it has no display",
  });
  dialog(
    `Prove counter ${name}`,
    "Begin",
    async (/** @type {{display?: number}} */ { display }) =>
      askBlows(await post("/settings/survey", { name }), display),
    el(
      "p",
      `You will give ${PROVING_BLOWS} blows, to show that soildaq reads the right count. Put a mould of spare soil under the rammer, and keep it still for now.`,
    ),
    labelled(shown),
  );
}

/** @param {State} state */
export const counters = ({ readings }) =>
  listOf({
    group: "compactors",
    noun: "counter",
    about:
      "A counter on the compactor tells soildaq each blow. Add it, and then prove it. With a hand rammer you need none.",
    facts: (keys, name) => [
      inLine(keys.profile, keys.port, usedAt(["compactor"], name)),
      gauge(readings, "compactor", name),
      proofNote(readings.find((each) => each.kind === "compactor" && each.name === name)),
    ],
    edit: editCounter,
    actions: (name) => button("Prove", () => askProof(name)),
  });
