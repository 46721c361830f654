// Logging a lot's samples for the bench.

/** @import {Fault, FormField, LoggedTests, MethodForm, Queue} from "#api" */

import { get, lab, post, remember, remembered, watch } from "../base/api.js";
import { card, el, label, link, shown } from "../base/dom.js";
import { asks, dialog, form, labelled, read } from "../base/forms.js";
import { fieldsOf, methodField, operatorField } from "../bench/start.js";
import { findTests, same } from "../weighing/queue.js";
import { sampleTable } from "./sample_table.js";

const COLUMNS = ["sample", "chainage_m", "offset_m", "field_wet_density_t_m3", "expected_peak_pct"];
const UP_FRONT = ["lot", "project", "layer", "effort", "granular", "liquid_limit_pct"];
// One value of these for a whole lot would be wrong for all of its samples but one.
const OF_ONE_SAMPLE =
  /^(retest_of|loca_id|samp_(ref|id|top_m)|field_moisture_pct|moisture_pct|h1_mm|bowl_g)$/;

/** @typedef {Record<string, unknown>} Values */

/**
 * Names a fault by its row on the page. The service counts only the filled rows that it was sent.
 * @param {Fault} fault
 * @param {{row: number, values: Values}[]} filled
 */
function inItsRow({ field, message }, filled) {
  const [list, place, ...name] = field.split(".");
  const sent = list === "samples" && filled[Number(place)];
  if (!sent) return `${field} ${message}.`;
  return name.length
    ? `Row ${sent.row}: ${name.join(".")} ${message}.`
    : `Row ${sent.row}, sample ${sent.values.sample}: ${message}`;
}

/** @param {HTMLElement} main */
export async function show(main) {
  /** @type {MethodForm[]} */
  const methods = lab.methods.filter((/** @type {MethodForm} */ each) => each.at_bench);
  const method = methodField(methods, remembered("samples method"));
  const [usual, more, rows, carried, advice] = [
    "div.fields",
    "div.fields",
    "div",
    "small",
    "span",
  ].map((name) => el(name));
  const chosen = () =>
    /** @type {MethodForm} */ (methods.find(({ name }) => name === read(method).method));
  /** @type {ReturnType<typeof sampleTable>} */
  let table;
  /** @type {FormField[]} */
  let shared = [];

  function follow() {
    /** @type {FormField[]} */
    const every = [asks("sample"), ...fieldsOf(chosen(), lab.bench_details)];
    const columns = COLUMNS.flatMap((name) => every.filter((field) => field.name === name));
    const tin = asks("field_tin", {
      kind: "flag",
      label: "A field moisture tin for each",
      carries_over: true,
      default: false,
    });
    shared = every.filter(
      (field) => field.at_bench && !COLUMNS.includes(field.name) && !OF_ONE_SAMPLE.test(field.name),
    );
    if (chosen().field_tin) shared.push(tin);
    const lot = table ? read(usual).lot : new URLSearchParams(location.search).get("lot");
    /** @type {Values} */
    const last = { field_tin: true, ...remembered(`samples ${chosen().name}`), lot };
    /** @param {FormField} field */
    const upFront = (field) => field.required || field === tin || UP_FRONT.includes(field.name);
    /** @param {FormField} field */
    const input = (field) => labelled(field, last[field.name]);
    const first = shared
      .filter(upFront)
      .sort((a, b) => Number(b.name === "lot") - Number(a.name === "lot"));
    usual.replaceChildren(method, ...first.map(input), operatorField() || "");
    more.replaceChildren(...shared.filter((field) => !upFront(field)).map(input));
    // What is remembered must be in sight, though its field is folded away.
    const folded = shared.filter((field) => !upFront(field) && field.name in last);
    carried.textContent = folded
      .map(({ name }) => ` · ${label(name)}: ${shown(name, last[name])}`)
      .join("");
    table = sampleTable(columns, table?.texts());
    rows.replaceChildren(table.node);
    const estimates = columns.some(({ name }) => name === "expected_peak_pct");
    advice.hidden = !estimates;
  }

  /** @param {Values} values @param {{row: number, values: Values}[]} filled */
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
    const settings = shared.filter(
      (field) =>
        field.carries_over && field.name in values && !["lot", "layer"].includes(field.name),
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

  async function submit() {
    const values = { ...read(usual), ...read(more) };
    const filled = table.read();
    const nameless = filled.find((each) => !each.values.sample);
    if (!filled.length) throw new Error("The table is empty. Give each sample a row.");
    if (nameless) throw new Error(`Row ${nameless.row} has no sample id.`);
    /** @type {Queue} */
    const queue = await get("/queue");
    const ids = filled.map((each) => String(each.values.sample));
    const doubts = [
      ...ids.filter((id) => findTests(queue, id).length).map((id) => `${id} is already open.`),
      ...ids
        .filter((id, n) => ids.findIndex((other) => same(other, id)) < n)
        .map((id) => `${id} is in the table twice.`),
      ...(values.lot || ids.length < 2
        ? []
        : ["No lot is named, so they will not be judged or signed together."]),
    ];
    if (!doubts.length) return log(values, filled);
    dialog(
      "Is this right?",
      "Log them anyway",
      () => log(values, filled),
      doubts.map((words) => el("p", words)),
    )
      .querySelector(".ends .plain")
      .focus();
  }

  method.addEventListener("change", () => {
    follow();
    method.querySelector("select").focus();
  });
  follow();
  advice.textContent =
    "Estimate Zm (negative if the soil is too wet) for those that you will prepare first. The rest learn from their results.";
  document.title = "Log samples · soildaq";
  const details = el("details", el("summary", "More, for all of them", carried), more);
  const node = form(
    submit,
    usual,
    el("p.quiet", "Type a row for each sample, or paste the rows from a spreadsheet. ", advice),
    rows,
    details,
    el("div.row.ends", el("button.main", "Log the samples")),
  );
  node.querySelector(".ends").append(node.querySelector(":scope > .errors"));
  node.classList.add("samples");
  main.append(
    el("div.row.title", el("h1", "Log samples"), link("Import a file", "/import")),
    card(null, node),
  );
  usual.querySelector("[name=lot]").focus();
  await watch("/health", 700, () => {});
}
