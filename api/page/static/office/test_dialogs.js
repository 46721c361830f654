// What is asked before a test is changed. Each dialog is of the test as it was read.

/** @import {FormField, OvenTin, StationList, TestDetail, Value} from "#api" */

import { command, get, lab, may, remember } from "../base/api.js";
import {
  attempt,
  button,
  el,
  facts,
  label,
  methodOf,
  note,
  shown,
  unit,
  when,
} from "../base/dom.js";
import { asks, dialog, labelled, reasonField } from "../base/forms.js";
import { patch } from "../base/patch.js";
import { fieldsOf, operatorField } from "../bench/start.js";
import { updateItsTests } from "./maxima.js";

/** @typedef {Record<string, unknown>} Values */
/** @typedef {(test: TestDetail) => void} Show */

/** @type {Record<string, string>} */
const SOURCES = {
  balance: "captured from the balance",
  manual: "typed",
  counter: "counted",
  hand: "hand rammer, confirmed",
  registered: "as registered",
};
const NEVER_AMENDED =
  /^(blows$|procedure$|bowl_|base_|whole_|field_tin|gauge_|listed_|.*_bowl_|.*drying_)/;
const ELSEWHERE = ["Weighed on another balance"];

/** @param {TestDetail} test */
export const isEditable = (test) => may("technician") && test.status !== "abandoned";

/** @param {TestDetail} test */
const isAtBench = (test) => Boolean(test.station || test.logged);

/** @param {TestDetail} test @param {string} quantity @returns {FormField | undefined} */
const fieldOf = (test, quantity) =>
  [lab.details[0], ...fieldsOf(methodOf(test)), ...methodOf(test).specimen_fields].find(
    ({ name }) => name === quantity,
  );

/** @param {TestDetail} test @param {string} name @param {Values} body @returns {Promise<TestDetail>} */
function send(test, name, body) {
  if (body.operator) remember("operator", body.operator);
  return command(test, name, body);
}

/** @param {TestDetail} test @param {Value} value */
function origin(test, value) {
  const isTaken = test.from_reference.includes(value.quantity) && value.state === "current";
  const source = isTaken ? test.worksheet.reference_test : value.carried_from;
  const known = [
    ["When", when(value.at)],
    ["Who", value.operator],
    ["Reason", value.reason],
    ["Balance", [value.balance, value.serial_number].filter(Boolean).join(", serial number ")],
    [
      "With its container",
      value.reading_g != null && value.reading_g !== value.value && `${value.reading_g} g`,
    ],
    ["From test", source && el("a.cell", { href: `/tests/${source}` }, source)],
    ["Its line", value.frame && el("code", value.frame)],
    ...(value.calibrations ?? []).map(({ item, due, lapsed }) => [
      item,
      `calibration due ${due}${lapsed ? ", which had passed" : ""}`,
    ]),
  ];
  return el(
    "div.origin",
    el("b", shown(value.quantity, value.value)),
    ` ${isTaken ? "from the reference test" : SOURCES[value.source]}${value.state === "current" ? "" : `, since ${value.state}`}`,
    facts(known.filter(([, said]) => said)),
  );
}

/** Shows where a value came from, and lets it be amended. @param {TestDetail} test @param {Value} value @param {Show} show */
export function inspect(test, { quantity, specimen, layer, mould, value }, show) {
  const versions = test.values
    .filter(
      (v) =>
        v.quantity === quantity &&
        v.specimen === specimen &&
        v.layer === layer &&
        v.mould === mould,
    )
    .toReversed()
    .map((version) => origin(test, version));
  const title = [
    `${test.sample}: ${label(quantity, test.worksheet.basis)}`,
    mould,
    specimen && `specimen ${specimen}`,
    layer && `layer ${layer}`,
  ]
    .filter(Boolean)
    .join(", ");
  const known = fieldOf(test, quantity);
  if (
    !isEditable(test) ||
    NEVER_AMENDED.test(quantity) ||
    (known?.at_start_only && isAtBench(test))
  )
    return dialog(title, null, () => {}, versions);
  const kind = known && !layer ? known.kind : typeof value === "string" ? "text" : "number";
  const hint = known && !known.required && !specimen ? "Left empty, it is withdrawn" : null;
  const field = { ...asks(quantity), ...known, kind, label: "New value", default: null, hint };
  /** @param {Values} values */
  const amend = async ({ reason, operator, [quantity]: typed = null }) =>
    show(
      await send(test, "amendments", {
        quantity,
        specimen,
        layer,
        mould,
        value: typed,
        reason,
        operator,
      }),
    );
  async function reweigh() {
    show(await send(test, "reweigh", { specimen, quantity }));
    asked.close();
  }
  /** @type {HTMLDialogElement} */
  const asked = dialog(
    title,
    "Amend",
    amend,
    versions,
    quantity.endsWith("dry_tin_g") &&
      el(
        "div.row",
        button("Put it back in the oven's list", () =>
          attempt(asked.querySelector(".errors"), reweigh),
        ),
      ),
    labelled(field, value),
    reasonField(["Typing slip"]),
    operatorField(),
  );
  return asked;
}

/** @param {TestDetail} test @param {string} quantity @param {Show} show */
const askMass = (test, quantity, show) =>
  dialog(
    `Type a mass for ${test.sample}`,
    "Record",
    async (/** @type {Values} */ { reason, operator, [quantity]: value }) =>
      show(await send(test, "entries", { quantity, value, reason, operator })),
    labelled(asks(quantity, { kind: "number", required: true })),
    reasonField(ELSEWHERE),
    operatorField(),
  );

/** @param {TestDetail} test @returns {FormField[]} */
function stillToEnter(test) {
  /** @param {string} name */
  const isGiven = (name) =>
    (name in test.worksheet && name !== "expected_peak_pct") ||
    name in test.details ||
    test.values.some((v) => v.quantity === name && v.state === "current" && !v.specimen);
  return fieldsOf(methodOf(test)).filter(
    (/** @type {FormField} */ field) =>
      !isGiven(field.name) &&
      !["procedure", "measure_layers"].includes(field.name) &&
      (!isAtBench(test) || (field.at_bench && !field.at_start_only)),
  );
}

/** @param {TestDetail} test @param {Show} show @param {string} [first] */
export function askEntry(test, show, first) {
  if (first && !fieldOf(test, first)) return askMass(test, first, show);
  const open = stillToEnter(test);
  const words = Object.fromEntries(
    open.map(({ name }) => [name, label(name, test.worksheet.basis)]),
  );
  const which = labelled(
    asks("quantity", {
      kind: "choice",
      choices: Object.keys(words),
      words,
      required: true,
      label: "What",
    }),
    first,
  );
  const input = el("div");
  const follow = () =>
    patch(
      input,
      labelled({
        ...open[which.querySelector("select").selectedIndex],
        label: which.querySelector("select").selectedOptions[0]?.text,
        required: true,
        default: null,
      }),
    );
  which.addEventListener("change", follow);
  follow();
  /** @param {Values} values */
  const enter = async ({ quantity, operator, ...values }) =>
    show(await send(test, "entries", { quantity, value: values[String(quantity)], operator }));
  const asked = dialog(
    `Enter a value for ${test.sample}`,
    "Record",
    enter,
    which,
    input,
    operatorField(),
  );
  if (first) input.querySelector("[name]").focus();
  return asked;
}

/** @param {TestDetail} test @param {Show} show */
export function askOversize(test, show) {
  const basis = test.result.particulars.basis ?? "wet";
  const figure = { kind: "number", required: true };
  /** The density goes first, since a share cannot stand without it. @param {Values} values */
  async function enter({ operator, ...values }) {
    for (const quantity of ["oversize_density_t_m3", "oversize_pct"]) {
      const { worksheet } = await get(`/tests/${test.id}`);
      const [value, was] = [values[quantity], worksheet[quantity]];
      const change = { quantity, value, operator, ...(was != null && { reason: "Typed again" }) };
      if (value !== was) show(await send(test, was == null ? "entries" : "amendments", change));
    }
  }
  dialog(
    `Oversize of ${test.sample}`,
    "Record",
    enter,
    labelled(asks("oversize_pct", { ...figure, hint: `Of the whole sample's ${basis} mass` })),
    labelled(
      asks("oversize_density_t_m3", { ...figure, hint: `Of the stones themselves, ${basis}` }),
    ),
    operatorField(),
  );
}

/** @param {TestDetail} test @param {Show} show */
export const askUpdate = (test, show) =>
  dialog(
    "Update the reference's tests",
    "Update them",
    async () => {
      await updateItsTests(String(test.worksheet.reference_test));
      show(await get(`/tests/${test.id}`));
    },
    el("p", "Every test that took this reference's old values takes its new ones."),
  );

/** @param {TestDetail} test */
export const askCarryOver = (test) =>
  dialog(
    `Send ${test.sample} to ${test.falls_back_to?.toUpperCase()}`,
    "Send it",
    async (/** @type {Values} */ values) =>
      location.assign(`/tests/${(await send(test, "carry-over", values)).id}`),
    el(
      "p",
      "This test is abandoned. A new one takes its place, its field figures and its field tin.",
    ),
    operatorField(),
  );

/** @param {TestDetail} test @param {OvenTin} tin @param {Show} show */
export function askOvenResult(test, { specimen, tin_id: tin, second }, show) {
  const other = specimen && methodOf(test).specimen_fields.length ? "moisture_pct" : "dry_tin_g";
  const choices = [...new Set([second ? "second_dry_tin_g" : "dry_tin_g", other])];
  const words = Object.fromEntries(choices.map((name) => [name, `${label(name)} (${unit(name)})`]));
  dialog(
    `${test.sample}: type the oven's result for ${tin ?? "this tin"}`,
    "Record",
    async (/** @type {Values} */ { what, amount, reason }) =>
      show(await send(test, "entries", { quantity: what, value: amount, specimen, reason })),
    labelled(asks("what", { kind: "choice", choices, required: true, words })),
    labelled(asks("amount", { kind: "number", required: true })),
    reasonField(ELSEWHERE),
  );
}

/** @param {TestDetail} test @param {Show} show */
export function askApproval(test, show) {
  const noPeak = test.approval === "as_no_peak";
  const count = test.deviations.length;
  dialog(
    `Approve ${test.sample}${noPeak ? " with no peak" : ""}`,
    "Approve",
    async (/** @type {Values} */ values) =>
      show(await send(test, "approve", { revision: test.revision, no_peak: noPeak, ...values })),
    el("p", `This freezes the result of ${test.sample}, and issues its report.`),
    note("warn", test.approval_note),
    test.result.warnings.map(({ message }) => note("warn", message)),
    count > 0 &&
      note("warn", `It has ${count} deviation${count > 1 ? "s" : ""}, which the report lists.`),
    operatorField(),
  );
}

/** @param {TestDetail} test @param {Show} show */
export const askReferenceMoisture = (test, show) =>
  dialog(
    `Take the reference's moisture for ${test.sample}`,
    "Take it",
    async (/** @type {Values} */ values) =>
      show(await send(test, "take-reference-moisture", values)),
    el(
      "p",
      "Do this only if the soil is the same, and the gauge's moisture content is wrong. The report prints your reason.",
    ),
    reasonField(),
    operatorField(),
  );

/** @param {TestDetail} test */
export async function askResume(test) {
  /** @type {StationList} */
  const { items } = await get("/stations");
  const free = items
    .filter((station) => !station.test && lab.station_rammers[station.id])
    .map(({ id }) => id);
  dialog(
    `Compact more specimens of ${test.sample}`,
    "Resume",
    async (/** @type {Values} */ values) =>
      location.assign(`/bench/${(await send(test, "resume", values)).station}`),
    free.length
      ? labelled(asks("station", { kind: "choice", choices: free, required: true }), test.station)
      : note("warn", "No station is free."),
  );
}
