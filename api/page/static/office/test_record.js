// A test's record: its procedure, its worksheet and its history.

/** @import {Entry, TestDetail, Value} from "#api" */
/** @import {Show} from "./test_dialogs.js" */

import { card, el, facts, label, link, sentence, shown, table, unit, when } from "../base/dom.js";
import { itemPath } from "./item.js";
import { inspect } from "./test_dialogs.js";

const OF_PROCEDURE = [
  "standard",
  "procedure_confirmed",
  "rammer_and_drop",
  "layers_and_blows",
  "nominal_effort_kj_m3",
  "sieve_mm",
];

/** @param {TestDetail} test */
export function procedure({ result: { particulars } }) {
  const stated = OF_PROCEDURE.filter((name) => name in particulars);
  return (
    particulars.procedure &&
    card(
      `Procedure ${particulars.procedure}`,
      facts(stated.map((name) => [label(name), shown(name, particulars[name])])),
      !particulars.standard &&
        el(
          "p.quiet",
          "It had not been confirmed in Settings when this test began, so the report claims no standard.",
        ),
    )
  );
}

/** @param {string} name @param {number | null | undefined} value */
function workedOut(name, value) {
  const digits = value?.toFixed(["%", "pcf"].includes(unit(name)) ? 1 : 3);
  return digits && el("b.worked", shown(name, digits.replace(/^-(0\.0+)$/, "$1")));
}

/** @param {TestDetail} test @param {Show} took */
export function workings(test, took) {
  /** @param {string} name */
  function input(name) {
    const working = test.workings.find((each) => each.name === name);
    if (working) return el("span.quiet", `${working.label}: ${working.text}`);
    const value = test.values.findLast((v) => v.quantity === name && !v.specimen);
    const words = value && `${label(name, test.worksheet.basis)}: ${shown(name, value.value)}`;
    return (
      value &&
      el("button.value", { type: "button", onclick: () => inspect(test, value, took) }, words)
    );
  }
  const rows = test.workings.map(({ name, label: words, text, how, inputs }) =>
    el(
      "li.item",
      { key: name },
      el(
        "div.about",
        el("b", `${words}: ${text}`),
        el("small", how),
        el("div.row", inputs.map(input)),
      ),
    ),
  );
  return rows.length > 0 && card("How it was worked out", el("ul.locations", rows));
}

/** @param {TestDetail} test */
export function equipment({ used = {} }) {
  const links = Object.keys(used).map((item) => {
    const [kind = "", ...name] = item.split(" ");
    return link(`${sentence(kind)} ${name.join(" ")}`, itemPath(kind, name.join(" ")));
  });
  return links.length > 0 && card("Equipment", el("div.row", links));
}

/** @param {TestDetail} test @param {Show} took */
export function worksheet(test, took) {
  /** @param {Value | undefined} value */
  const valueButton = (value) =>
    value &&
    el(
      "button.value",
      { type: "button", key: "value", onclick: () => inspect(test, value, took) },
      shown(value.quantity, value.value),
      value.source === "manual" &&
        unit(value.quantity) &&
        el("small", test.from_reference.includes(value.quantity) ? " reference's" : " typed"),
    );
  /** @param {Value} value */
  const rowOf = ({ quantity, layer, mould }) =>
    `${label(quantity, test.worksheet.basis)}${layer ? `, layer ${layer}` : ""}${mould ? ` ${mould}` : ""}`;
  const current = test.values
    .filter(({ state, quantity }) => state === "current" && !quantity.startsWith("procedure_"))
    .filter(
      (
        value,
        place,
        all, // of a tin's check weighings, the last
      ) =>
        !all
          .slice(place + 1)
          .some(
            (v) =>
              v.quantity.includes("drying") &&
              v.quantity === value.quantity &&
              v.specimen === value.specimen,
          ),
    );
  const own = current.filter((value) => value.specimen);
  const specimens = [...new Set(own.map((value) => Number(value.specimen)))].sort((a, b) => a - b);
  const lines = new Map(own.map((value) => [`${value.quantity} ${value.layer}`, value]));
  const recorded = [...lines.values()].map((line) => {
    const values = own.filter(
      ({ quantity, layer }) => quantity === line.quantity && layer === line.layer,
    );
    return [
      rowOf(line),
      ...specimens.map((n) => valueButton(values.find(({ specimen }) => specimen === n))),
    ];
  });
  const { points } = test.result;
  const worked = [...new Set(points.flatMap(Object.keys))]
    .filter((name) => !own.some(({ quantity }) => quantity === name))
    .map((name) => [
      label(name),
      ...specimens.map((n) => workedOut(name, points[test.specimens.indexOf(n)]?.[name])),
    ]);
  return card(
    "Worksheet",
    el("p.quiet", "Touch a value to see where it came from, or to amend it."),
    // A new key, so that a press under way cannot land on another specimen's value.
    specimens.length > 0 &&
      el(
        "div",
        { key: specimens.join() },
        table(["Specimen", ...specimens.map(String)], [...recorded, ...worked]),
      ),
    facts(
      current.filter((value) => !value.specimen).map((value) => [rowOf(value), valueButton(value)]),
    ),
  );
}

/** @param {Entry} entry @param {unknown} basis */
function historyRow({ at, operator, action, quantity, specimen, layer, reason, ...entry }, basis) {
  const of = [
    quantity && label(quantity, basis),
    specimen && `specimen ${specimen}`,
    layer && `layer ${layer}`,
  ];
  const values = [entry.old_value, entry.new_value].filter((value) => value != null);
  const change = values.map((value) => shown(quantity ?? "", value)).join(" → ");
  return [when(at), operator, sentence(action), of.filter(Boolean).join(", "), change, reason];
}

/** @param {TestDetail} test */
export const history = (test) =>
  el(
    "details.card",
    el("summary", `History (${test.history.length})`),
    table(
      ["When", "Who", "Event", "Of", "Value", "Why"],
      test.history.toReversed().map((entry) => historyRow(entry, test.worksheet.basis)),
    ),
  );
