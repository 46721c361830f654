// Logging a lot's samples for the bench.

/** @import {Fault, FormField, LoggedTests, MethodForm} from "#api" */
/** @import {Filled} from "./sample_table.js" */

import { lab, post, remember, remembered, watch } from "../base/api.js";
import { card, el, label, link, shown } from "../base/dom.js";
import { asks, dialog, form, labelled, read } from "../base/forms.js";
import { island } from "../base/patch.js";
import { screen } from "../base/screen.js";
import { fieldsOf, methodField, operatorField } from "../bench/start.js";
import { sampleTable } from "./sample_table.js";

const COLUMNS = ["sample", "chainage_m", "offset_m", "field_wet_density_t_m3", "expected_peak_pct"];
const UP_FRONT = ["lot", "project", "layer", "effort", "granular", "liquid_limit_pct", "field_tin"];
// One value of these for a whole lot would be wrong for all of its samples but one.
const OF_ONE_SAMPLE =
  /^(retest_of|loca_id|samp_(ref|id|top_m)|field_moisture_pct|moisture_pct|h1_mm|bowl_g)$/;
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
 * Parts a method's fields into the table's columns and those that all its samples share.
 * @param {unknown} name
 * @returns {{method: string, columns: FormField[], shared: FormField[]}}
 */
function layoutOf(name) {
  const method = /** @type {MethodForm} */ (
    methods().find((each) => each.name === name) ?? methods()[0]
  );
  /** @type {FormField[]} */
  const every = [asks("sample"), ...fieldsOf(method, lab.bench_details)];
  const shared = every
    .filter(
      ({ name, at_bench }) => at_bench && !COLUMNS.includes(name) && !OF_ONE_SAMPLE.test(name),
    )
    .sort((a, b) => Number(b.name === "lot") - Number(a.name === "lot"));
  return {
    method: method.name,
    columns: COLUMNS.flatMap((column) => every.filter((field) => field.name === column)),
    shared: method.field_tin ? [...shared, TIN] : shared,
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

/** @param {Values} values @param {Filled[]} filled */
async function log(values, filled) {
  /** @type {LoggedTests} */
  let logged;
  try {
    logged = await post("/samples", { ...values, samples: filled.map((each) => each.values) });
  } catch (error) {
    const { faults } = /** @type {{faults?: Fault[]}} */ (error);
    if (!faults?.length) throw error;
    throw new Error(faults.map((fault) => inItsRow(fault, filled)).join(" "));
  }
  const settings = layoutOf(values.method).shared.filter(
    ({ name, carries_over }) => carries_over && name in values && !["lot", "layer"].includes(name),
  );
  remember(`samples ${values.method}`, {
    field_tin: false,
    ...Object.fromEntries(settings.map(({ name }) => [name, values[name]])),
  });
  remember("samples method", values.method);
  remember("operator", values.operator ?? null);
  location.assign(`/prepare?test=${logged.items[0]?.id}`);
  await new Promise((resolve) => addEventListener("pageshow", resolve, { once: true })); // or a second press would log them twice
}

/** @param {Values} values @param {Filled[]} filled */
async function askAndLog(values, filled) {
  const nameless = filled.find((each) => !each.values.sample);
  if (!filled.length) throw new Error("The table is empty. Give each sample a row.");
  if (nameless) throw new Error(`Row ${nameless.row} has no sample id.`);
  const samples = filled.map((each) => each.values.sample);
  /** @type {string[]} */
  const doubts = await post("/samples/doubts", { lot: values.lot, samples });
  if (!doubts.length) return log(values, filled);
  const lines = doubts.map((words) => el("p", words));
  const asked = dialog("Is this right?", "Log them anyway", () => log(values, filled), lines);
  asked.querySelector(".ends .plain").focus();
}

/** @param {HTMLElement} main */
export async function show(main) {
  const table = sampleTable();
  const lot = new URLSearchParams(location.search).get("lot");

  /** @param {HTMLFormElement} node */
  async function submit(node) {
    const filled = await table.filled();
    const parts = [...node.querySelectorAll(".fields")].map((part) => read(part));
    await askAndLog(Object.assign({}, ...parts), filled);
  }

  /** @param {unknown} method */
  function choose(method) {
    table.show(layoutOf(method).columns);
    view.update({ method });
  }

  const view = screen(main, { method: /** @type {unknown} */ (null) }, (state) => {
    const { method, columns, shared } = layoutOf(state.method);
    /** @type {Values} */
    const last = { field_tin: true, ...remembered(`samples ${method}`), lot };
    /** Each method has its own settings, but the lot stays as it was typed. @param {FormField} field */
    const input = (field) => {
      const node = labelled(field, last[field.name]);
      node.dataset.key = field.name === "lot" ? "lot" : `${method} ${field.name}`;
      return node;
    };
    const usual = shared.filter(({ name, required }) => required || UP_FRONT.includes(name));
    const folded = shared.filter((field) => !usual.includes(field));
    // What is remembered must be in sight, though its field is folded away.
    const carried = folded
      .filter(({ name }) => name in last)
      .map(({ name }) => ` · ${label(name)}: ${shown(name, last[name])}`);
    /** @param {{target: HTMLSelectElement}} event */
    const onchange = ({ target }) => target.name === "method" && choose(target.value);
    const node = form(
      submit,
      el(
        "div.fields",
        { onchange },
        methodField(methods(), method),
        usual.map(input),
        operatorField(),
      ),
      el(
        "p.quiet",
        "Type a row for each sample, or paste the rows from a spreadsheet. ",
        columns.some(({ name }) => name === "expected_peak_pct") &&
          "Estimate Zm (negative if the soil is too wet) for those that you will prepare first. The rest learn from their results.",
      ),
      island("table", () => table.node),
      el(
        "details",
        el("summary", "More, for all of them", el("small", carried)),
        el("div.fields", folded.map(input)),
      ),
      el("div.row.ends", el("button.main", "Log the samples")),
    );
    node.querySelector(".ends").append(node.querySelector(":scope > .errors"));
    node.classList.add("samples");
    return [
      el("div.row.title", el("h1", "Log samples"), link("Import a file", "/import")),
      card(null, node),
    ];
  });

  document.title = "Log samples · soildaq";
  choose(remembered("samples method"));
  /** @type {HTMLElement | null} */ (main.querySelector("[name=lot]"))?.focus();
  await watch("/health", 700, () => {});
}
