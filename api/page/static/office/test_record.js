// A test's record: its procedure, its worksheet and its history.

/** @import {Entry, TestDetail, Value} from "#api" */
/** @import {Show} from "./test_dialogs.js" */

import { card, el, facts, label, sentence, shown, table, unit, when } from "../base/dom.js";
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
export function worksheet(test, took) {
  /** @param {Value | undefined} value */
  const valueButton = (value) =>
    value &&
    el(
      "button.value",
      { type: "button", key: "value", onclick: () => inspect(test, value, took) },
      shown(value.quantity, value.value),
      value.source === "manual" && unit(value.quantity) && el("small", " typed"),
    );
  /** @param {Value} value */
  const rowOf = ({ quantity, layer, mould }) =>
    `${label(quantity)}${layer ? `, layer ${layer}` : ""}${mould ? ` ${mould}` : ""}`;
  const current = test.values.filter(
    ({ state, quantity }) => state === "current" && !quantity.startsWith("procedure_"),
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

/** @param {Entry} entry */
function historyRow({ at, operator, action, quantity, specimen, layer, reason, ...entry }) {
  const of = [
    quantity && label(quantity),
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
      test.history.toReversed().map(historyRow),
    ),
  );
