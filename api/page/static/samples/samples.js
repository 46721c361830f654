// Logging a lot's samples for the bench.

/** @import {Fault, FieldSheet, FormField, LoggedTests, Lot, MethodForm} from "#api" */
/** @import {Maximum} from "../office/maxima.js" */
/** @import {Filled, RowResult} from "./sample_table.js" */

import { get, lab, may, post, remember, remembered, watch } from "../base/api.js";
import { button, card, el, label, link, lotPath, shown } from "../base/dom.js";
import { asks, dialog, form, labelled, read } from "../base/forms.js";
import { island } from "../base/patch.js";
import { screen } from "../base/screen.js";
import { carriedOver, fieldsOf, methodField, operatorField } from "../bench/start.js";
import { inLine, usableMaxima } from "../office/maxima.js";
import { sampleTable } from "./sample_table.js";

const UP_FRONT = [
  "lot",
  "project",
  "tested_on",
  "layer",
  "effort",
  "granular",
  "liquid_limit_pct",
  "field_tin",
];
const OWN_GROUP = "The test";
const PREVIEW_AFTER_MS = 250;
/** @type {Record<string, Values>} For the rows that give no oversize of their own. */
const OVERSIZE_ANSWERS = {
  "None retained": { oversize_pct: 0 },
  "Weigh it in Prepare": { weigh_oversize: true },
};
const NO_BAG = "(net)";
const BAG = asks("hole_bowl_id", {
  kind: "choice",
  label: "Typed soil was weighed in",
  words: { [NO_BAG]: "Nothing: its mass is net" },
  at_bench: true,
});
const TIN = asks("field_tin", {
  kind: "flag",
  label: "A field moisture tin for each",
  carries_over: true,
  default: false,
});

/** @typedef {Record<string, unknown>} Values */

/** @returns {MethodForm[]} */
const methods = () => lab.methods.filter((/** @type {MethodForm} */ each) => each.at_bench);

/**
 * Parts a method's fields into the table's columns, those asked for above it, and the rest.
 * @param {unknown} name @param {unknown} way @param {Maximum[]} maxima
 */
function layoutOf(name, way, maxima) {
  const method = /** @type {MethodForm} */ (
    methods().find((each) => each.name === name) ?? methods()[0]
  );
  const sheets = method.field_sheets;
  const sheet = /** @type {FieldSheet} */ (sheets.find((each) => each.name === way) ?? sheets[0]);
  const words = Object.fromEntries(maxima.map((maximum) => [maximum.test, inLine(maximum)]));
  /** @type {Record<string, object>} */
  const adapted = {
    reference_test: {
      kind: "choice",
      choices: Object.keys(words),
      words,
      label: "Assigned maximum",
      required: true,
      unguessed: true,
    },
    material: { unguessed: true },
    sand_cone: { required: true, unguessed: true },
  };
  /** @type {FormField[]} */
  const every = [asks("sample"), ...fieldsOf(method, method.at_station ? lab.bench_details : [])]
    .concat(
      { ...BAG, choices: [NO_BAG, ...Object.keys(lab.bowls)] },
      method.field_tin ? [{ ...TIN, at_bench: true }] : [],
    )
    .map((field) => ({ ...field, ...adapted[field.name] }));
  const ofOtherWays = sheets.flatMap(({ shared, folded }) => [...shared, ...folded]);
  const isOwn = (/** @type {string} */ name) => [...sheet.shared, ...sheet.folded].includes(name);
  const shared = every
    .filter(
      ({ name, at_bench, of_one_sample }) =>
        at_bench && !of_one_sample && !sheet.columns.includes(name),
    )
    .filter(({ name }) => isOwn(name) || !(ofOtherWays.includes(name) || name === BAG.name))
    .filter(
      ({ name, kind, choices, required }) =>
        name !== "weigh_oversize" && (kind !== "choice" || choices.length || required),
    )
    .filter(({ name, from_reference }) => !(from_reference || name === "basis"))
    .sort((a, b) => Number(b.name === "lot") - Number(a.name === "lot"));
  const usual = shared.filter(
    ({ name, required }) => required || UP_FRONT.includes(name) || sheet.shared.includes(name),
  );
  return {
    method,
    sheet,
    columns: sheet.columns.flatMap((column) => every.filter((field) => field.name === column)),
    usual,
    folded: shared.filter((field) => !usual.includes(field)),
  };
}

/**
 * Names a fault by its row on the page. The service counts only the filled rows that it was sent.
 * @param {Fault} fault @param {Filled[]} filled
 */
function inItsRow({ field, message }, filled) {
  const [list, place, name] = field.split(".");
  const sent = list === "samples" && filled[Number(place)];
  if (!sent) return `${label(list)} ${message}.`;
  return name
    ? `Row ${sent.row}: ${label(name)} ${message}.`
    : `Row ${sent.row}, sample ${sent.values.sample}: ${message}`;
}

/** @param {Values} values @param {Filled[]} filled @param {FormField[]} fields */
async function log(values, filled, fields) {
  /** @type {LoggedTests} */
  let logged;
  try {
    logged = await post("/samples", { ...values, samples: filled.map((each) => each.values) });
  } catch (error) {
    const { faults } = /** @type {{faults?: Fault[]}} */ (error);
    if (!faults?.length) throw error;
    throw new Error(faults.map((fault) => inItsRow(fault, filled)).join(" "));
  }
  const settings = fields.filter(
    ({ name, carries_over }) => carries_over && name in values && !["lot", "layer"].includes(name),
  );
  remember(`samples ${values.method}`, {
    field_tin: false,
    ...Object.fromEntries(settings.map(({ name }) => [name, values[name]])),
  });
  remember("samples method", values.method);
  remember("operator", values.operator ?? null);
  const [first] = logged.items;
  const isToWeigh = logged.items.some((test) => test.status === "waiting");
  const record = first?.lot ? lotPath(first.lot) : `/tests/${first?.id}`;
  location.assign(isToWeigh ? `/prepare?test=${first?.id}` : record);
  await new Promise((resolve) => addEventListener("pageshow", resolve, { once: true })); // or a second press would log them twice
}

/** @param {Values} values @param {Filled[]} filled @param {FormField[]} fields */
async function askAndLog(values, filled, fields) {
  const nameless = filled.find((each) => !each.values.sample);
  if (!filled.length) throw new Error("The table is empty. Give each sample a row.");
  if (nameless) throw new Error(`Row ${nameless.row} has no sample id.`);
  const samples = filled.map((each) => each.values.sample);
  /** @type {string[]} */
  const doubts = await post("/samples/doubts", { lot: values.lot, samples });
  if (!doubts.length) return log(values, filled, fields);
  const lines = doubts.map((words) => el("p", words));
  const asked = dialog(
    "Is this right?",
    "Log them anyway",
    () => log(values, filled, fields),
    lines,
  );
  asked.querySelector(".ends .plain").focus();
}

/** @param {FormField[]} folded @param {(field: FormField) => unknown} input */
function inGroups(folded, input) {
  const titles = new Set([OWN_GROUP, ...folded.map(({ group }) => group ?? OWN_GROUP)]);
  return [...titles].map((title) => {
    const own = folded.filter(({ group }) => (group ?? OWN_GROUP) === title);
    return (
      own.length > 0 &&
      el("section", { key: title }, el("h2", title), el("div.fields", own.map(input)))
    );
  });
}

/** @param {HTMLElement} main */
export async function show(main) {
  const table = sampleTable(previewSoon);
  const {
    lot,
    project,
    reference_test: reference,
  } = Object.fromEntries(new URLSearchParams(location.search));
  let [timer, previews] = [0, 0];
  const layout = () => layoutOf(view.state.method, view.state.way, view.state.maxima);

  /** @returns {Values} */
  function sharedValues() {
    const parts = [...main.querySelectorAll(".fields")].map((part) => read(part));
    const { way: _, ...values } = Object.assign({}, ...parts);
    if (values[BAG.name] === NO_BAG) delete values[BAG.name];
    const asksOversize = layout().sheet.columns.includes("oversize_pct");
    return { ...values, ...(asksOversize && OVERSIZE_ANSWERS[view.state.oversize]) };
  }

  async function preview() {
    const [mine, rows] = [++previews, table.readable()];
    const body = { shared: sharedValues(), rows: rows.map(({ values }) => values) };
    /** @type {RowResult[]} */
    const found = rows.length ? await post("/samples/preview", body) : [];
    const results = Object.fromEntries(rows.map(({ row }, n) => [row, found[n] ?? {}]));
    if (mine === previews) table.showResults(results);
  }

  function previewSoon() {
    clearTimeout(timer);
    timer = setTimeout(() => preview().catch(() => table.showResults({})), PREVIEW_AFTER_MS);
  }

  async function submit() {
    const [filled, { usual, folded, method, sheet }] = [await table.filled(), layout()];
    /** @type {HTMLSelectElement | null} */
    const bag = main.querySelector(`[name=${BAG.name}]`);
    if (bag && !bag.value && filled.some(({ values }) => "hole_soil_g" in values)) {
      bag.focus();
      throw new Error(`Answer “${BAG.label}”. A bag that is left on raises the density.`);
    }
    remember(`samples way ${method.name}`, sheet.name);
    await askAndLog(sharedValues(), filled, [...usual, ...folded]);
  }

  /** @param {unknown} method @param {unknown} [way] */
  async function choose(method, way = remembered(`samples way ${method}`)) {
    table.show(layoutOf(method, way, []).columns);
    view.update({ method, way });
    if (layout().usual.some(({ name }) => name === "reference_test") && !view.state.maxima.length)
      view.update({ maxima: await usableMaxima(reference) });
  }

  /** @param {string} chosen */
  function oversizeRow(chosen) {
    const answers = Object.keys(OVERSIZE_ANSWERS).map((words) => {
      const node = button(`${words === chosen ? "✓ " : ""}${words}`, () => {
        view.update({ oversize: words === view.state.oversize ? "" : words });
        previewSoon();
      });
      node.setAttribute("aria-pressed", String(words === chosen));
      return node;
    });
    return el(
      "div.row",
      { key: "oversize" },
      el("b", "Oversize, where a row gives none:"),
      answers,
    );
  }

  /** @type {{method: unknown, way: unknown, maxima: Maximum[], oversize: string}} */
  const blank = { method: null, way: null, maxima: [], oversize: "" };
  /** @type {import("../base/screen.js").Screen<typeof blank>} */
  const view = screen(main, blank, (state) => {
    const { method, sheet, usual, folded } = layoutOf(state.method, state.way, state.maxima);
    /** @type {Values} */
    const last = {
      field_tin: !sheet.columns.includes("field_moisture_pct"),
      ...carriedOver(lab.details, `samples ${method.name}`),
      project,
      lot,
      reference_test: reference,
    };
    /** Each method has its own settings, but the lot and its project stay as typed. @param {FormField} field */
    const input = (field) => {
      const node = labelled(field, last[field.name]);
      node.dataset.key = ["lot", "project"].includes(field.name)
        ? field.name
        : `${method.name} ${field.name} ${field.name === "reference_test" && field.choices.length}`;
      return node;
    };
    // What is remembered must be in sight, though its field is folded away.
    const carried = folded
      .filter(({ name }) => last[name] != null)
      .map(({ name }) => ` · ${label(name)}: ${shown(name, last[name])}`);
    /** @param {{target: HTMLSelectElement}} event */
    function onchange({ target }) {
      if (target.name === "method") choose(target.value);
      if (target.name === "way") choose(method.name, target.value);
    }
    const words = Object.fromEntries(method.field_sheets.map(({ name, title }) => [name, title]));
    const ways = asks("way", {
      kind: "choice",
      choices: Object.keys(words),
      words,
      required: true,
      label: "Field density by",
    });
    const way = sheet.name && labelled(ways, sheet.name);
    if (way) way.dataset.key = `way ${method.name}`;
    const node = form(
      submit,
      el(
        "div.fields",
        { onchange },
        methodField(methods(), method.name),
        usual.slice(0, 1).map(input),
        way,
        usual.slice(1).map(input),
        operatorField(),
      ),
      sheet.columns.includes("oversize_pct") && oversizeRow(state.oversize),
      el(
        "p.quiet",
        `Type a row for each sample, or paste the rows from a spreadsheet. ${sheet.hint} `,
        sheet.columns.includes("expected_peak_pct") &&
          "Estimate Zm (negative if the soil is too wet) for those that you will prepare first. The rest learn from their results.",
      ),
      island("table", () => table.node),
      el(
        "details",
        { key: "more" },
        el("summary", "More, for all of them", el("small", carried)),
        inGroups(folded, input),
      ),
      el("div.row.ends", may("technician") && el("button.main", "Log the samples")),
    );
    node.querySelector(".ends").append(node.querySelector(":scope > .errors"));
    node.classList.add("samples");
    return [
      el(
        "div.row.title",
        el("h1", "Log samples"),
        link("Maxima", "/maxima"),
        link("Import a file", "/import"),
      ),
      card(null, node),
    ];
  });

  document.title = "Log samples · soildaq";
  main.addEventListener("input", previewSoon);
  const referring = methods().find(({ fields }) => fields.some((f) => f.name === "reference_test"));
  const choosing = choose(reference ? referring?.name : remembered("samples method"));
  /** @type {HTMLElement | null} */ (main.querySelector("[name=lot]"))?.focus();
  await choosing;
  /** @type {Lot | null} */
  const opened = lot ? await get(lotPath(lot)).catch(() => null) : null; // it may be a new lot
  table.begin(opened?.places.filter((place) => !place.is_logged) ?? []);
  await watch("/health", 700, () => {});
}
