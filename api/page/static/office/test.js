// One test: its result, where each value came from, its history, and what can be done to it.

import { command, get, keepFresh, lab, may, remember, watch } from "../base/api.js";
import { attempt, badge, button, card, draw, el, facts, label, link, lotPath, methodOf, note, sentence, shown, table, unit, when } from "../base/dom.js";
import { figureList } from "../base/figures.js";
import { asks, dialog, labelled, reasonField } from "../base/forms.js";
import { askAbandon, askDiscard, findings, plotOf } from "../base/parts.js";
import { fieldsOf, operatorField } from "../bench/start.js";

const SOURCES = { balance: "captured from the balance", manual: "typed", counter: "counted", hand: "hand rammer, confirmed", registered: "as registered" };

export async function show(main, id) {
  let test, next;
  const took = (answer) => ((test = answer), render());
  const send = async (name, body) => took(await command(test, name, body));
  const editable = () => may("technician") && test.status !== "abandoned";
  const atBench = () => test.station || test.logged;
  const fields = () => [...lab.details.slice(0, 1), ...fieldsOf(methodOf(test)), ...methodOf(test).specimen_fields];
  const signed = (values) => ("operator" in values && remember("operator", values.operator), values);

  function inspect({ quantity, specimen, layer, mould }) {
    const same = (v) => v.quantity === quantity && v.specimen === specimen && v.layer === layer && v.mould === mould;
    const versions = test.values.filter(same).toReversed();
    const origin = (v) =>
      el("div.origin", el("b", shown(quantity, v.value)), ` ${SOURCES[v.source]}${v.state === "current" ? "" : `, since ${v.state}`}`, facts([
        ["When", when(v.at)], ["Who", v.operator], ["Reason", v.reason],
        ["Balance", [v.balance, v.serial_number].filter(Boolean).join(", serial number ")], ["Its line", v.frame && el("code", v.frame)],
      ].filter(([, value]) => value)));
    const title = [`${test.sample}: ${label(quantity)}`, mould, specimen && `specimen ${specimen}`, layer && `layer ${layer}`].filter(Boolean).join(", ");
    const known = fields().find((field) => field.name === quantity);
    if (!editable() || quantity === "blows" || (known?.at_start_only && atBench()) || quantity === "procedure" || quantity.match(/^(bowl_|base_|whole_|field_tin)/)) return dialog(title, null, () => {}, versions.map(origin));
    const kind = layer || !known ? (typeof versions[0].value === "string" ? "text" : "number") : known.kind;
    const field = { ...asks(quantity), ...known, kind, label: "New value", default: null, hint: known && !known.required && !specimen ? "Left empty, it is withdrawn" : null };
    const amend = (values) => send("amendments", { quantity, specimen, layer, mould, value: values[quantity] ?? null, reason: signed(values).reason, operator: values.operator });
    const reweigh = () => attempt(asked.querySelector(".errors"), () => send("reweigh", { specimen, quantity }).then(() => asked.close()));
    const asked = dialog(title, "Amend", amend, versions.map(origin), quantity.endsWith("dry_tin_g") && el("div.row", button("Put it back in the oven's list", reweigh)), labelled(field, versions[0].value), reasonField(["Typing slip"]), operatorField());
  }

  const valueButton = (v) => v && button([shown(v.quantity, v.value), v.source === "manual" && unit(v.quantity) && el("small", " typed")], () => inspect(v), "value");

  function worksheet() {
    const current = test.values.filter((v) => v.state === "current" && !v.quantity.startsWith("procedure_"));
    const own = current.filter((v) => v.specimen);
    const numbers = [...new Set(own.map((v) => v.specimen))].sort((a, b) => a - b);
    const lines = new Map(own.map((v) => [`${v.quantity} ${v.layer}`, v]));
    const rows = [...lines.values()].map(({ quantity, layer }) => [
      `${label(quantity)}${layer ? `, layer ${layer}` : ""}`,
      ...numbers.map((n) => valueButton(own.find((v) => v.specimen === n && v.quantity === quantity && v.layer === layer))),
    ]);
    const worked = [...new Set(test.result.points.flatMap(Object.keys))].filter((name) => !own.some((v) => v.quantity === name)).map((name) => [
      label(name),
      ...numbers.map((n) => test.result.points[test.specimens.indexOf(n)]?.[name]).map((v) => v != null && el("b.worked", shown(name, (v + 0).toFixed(["%", "pcf"].includes(unit(name)) ? 1 : 3).replace(/^-(0\.0+)$/, "$1")))),
    ]);
    return card("Worksheet", el("p.quiet", "Touch a value to see where it came from, or to amend it."),
      numbers.length > 0 && table(["Specimen", ...numbers.map(String)], [...rows, ...worked]),
      facts(current.filter((v) => !v.specimen).map((v) => [`${label(v.quantity)}${v.mould ? ` ${v.mould}` : ""}`, valueButton(v)])));
  }

  function procedure() {
    const said = test.result.particulars;
    const stated = ["standard", "procedure_confirmed", "rammer_and_drop", "layers_and_blows", "nominal_effort_kj_m3", "sieve_mm"].filter((name) => name in said);
    return said.procedure && card(`Procedure ${said.procedure}`, facts(stated.map((name) => [label(name), shown(name, said[name])])),
      !said.standard && el("p.quiet", "It had not been confirmed in Settings when this test began, so the report claims no standard."));
  }

  function askMass(quantity) {
    const enter = (values) => send("entries", { quantity, value: values[quantity], reason: values.reason, operator: signed(values).operator });
    dialog(`Type a mass for ${test.sample}`, "Record", enter, labelled(asks(quantity, { kind: "number", required: true })), reasonField(["Weighed on another balance"]), operatorField());
  }

  function askEntry(first) {
    if (first && !fields().some((field) => field.name === first)) return askMass(first);
    const given = (name) => (name in test.worksheet && name !== "expected_peak_pct") || test.values.some((v) => v.quantity === name && v.state === "current" && !v.specimen) || name in test.details;
    const open = fieldsOf(methodOf(test)).filter((f) => !given(f.name) && !["procedure", "measure_layers"].includes(f.name) && (!atBench() || (f.at_bench && !f.at_start_only)));
    const words = Object.fromEntries(open.map((f) => [f.name, label(f.name)]));
    const which = labelled(asks("quantity", { kind: "choice", choices: Object.keys(words), words, required: true, label: "What" }), first);
    const input = el("div");
    const follow = () => input.replaceChildren(labelled({ ...open[which.querySelector("select").selectedIndex], required: true, default: null }));
    which.addEventListener("change", follow);
    follow();
    const enter = (values) => send("entries", { quantity: values.quantity, value: values[values.quantity], operator: signed(values).operator });
    dialog(`Enter a value for ${test.sample}`, "Record", enter, which, input, operatorField());
    if (first) input.querySelector("[name]").focus();
  }

  function askMoisture({ specimen, tin_id, second }) {
    const quantity = specimen && methodOf(test).specimen_fields.length ? "moisture_pct" : "dry_tin_g";
    const enter = (values) => send("entries", { quantity: values.what, value: values.amount, specimen, reason: values.reason });
    const choices = [...new Set([second ? "second_dry_tin_g" : "dry_tin_g", quantity])];
    const what = asks("what", { kind: "choice", choices, required: true, words: Object.fromEntries(choices.map((c) => [c, `${label(c)} (${unit(c)})`])) });
    dialog(`${test.sample}: type the oven's result for ${tin_id ?? "this tin"}`, "Record", enter, labelled(what), labelled(asks("amount", { kind: "number", required: true })), reasonField(["Weighed on another balance"]));
  }

  function askApproval() {
    const no_peak = test.approval === "as_no_peak";
    const { revision } = test; // as it was read, whatever changes behind this dialog
    const approve = async (values) => (await send("approve", { revision, no_peak, ...signed(values) }), refresh());
    const count = test.deviations.length;
    dialog(`Approve ${test.sample}${no_peak ? " with no peak" : ""}`, "Approve", approve,
      el("p", `This freezes the result of ${test.sample}, and issues its report.`),
      note("warn", test.approval_note), test.result.warnings.map((found) => note("warn", found.message)),
      count > 0 && note("warn", `It has ${count} deviation${count > 1 ? "s" : ""}, which the report lists.`), operatorField());
  }

  function askReferenceMoisture() {
    dialog(`Take the reference's moisture for ${test.sample}`, "Take it", (values) => send("take-reference-moisture", signed(values)),
      el("p", "Do this only if the soil is the same, and the gauge's moisture content is wrong. The report prints your reason."), reasonField(), operatorField());
  }

  async function askResume() {
    const free = (await get("/stations")).items.filter((station) => !station.test && lab.station_rammers[station.id]).map((station) => station.id);
    const resume = async (values) => location.assign(`/bench/${(await command(test, "resume", values)).station}`);
    dialog(`Compact more specimens of ${test.sample}`, "Resume", resume, free.length ? labelled(asks("station", { kind: "choice", choices: free, required: true }), test.station) : note("warn", "No station is free."));
  }

  function history() {
    const rows = test.history.toReversed().map((entry) => {
      const what = [entry.quantity && label(entry.quantity), entry.specimen && `specimen ${entry.specimen}`, entry.layer && `layer ${entry.layer}`].filter(Boolean).join(", ");
      const change = [entry.old_value, entry.new_value].filter((v) => v != null).map((v) => shown(entry.quantity ?? "", v)).join(" → ");
      return [when(entry.at), entry.operator, sentence(entry.action), what, change, entry.reason];
    });
    return el("details.card", el("summary", `History (${rows.length})`), table(["When", "Who", "Event", "Of", "Value", "Why"], rows));
  }

  function view() {
    const file = (words, name) => link(words, `/api/v1/tests/${id}/${name}`);
    const offStation = editable() && test.status !== "running";
    const hasDry = test.result.valid && ["max_dry_density_t_m3", "field_dry_density_t_m3"].some((name) => name in test.result.values);
    return [
      el("h1", test.sample, " ", badge(test.status)),
      el("p.quiet", `${methodOf(test).title} · ${test.id} · ${when(test.started_at)}`),
      note("bad", test.flag),
      el("div.row",
        test.status === "running" && link("Go to the bench", `/bench/${test.station}`),
        test.approval !== "no" && may("signatory") && button(test.approval === "ready" ? "Approve" : "Approve with no peak", askApproval, "main"),
        test.other_moisture && may("signatory") && button("Take the reference's moisture", askReferenceMoisture),
        editable() && test.lacks.filter((name) => name !== "dry_tin_g" && (!test.logged || test.specimens.length)).map((name) => button(`Enter ${label(name).toLowerCase()}`, () => askEntry(name), test.approval_note ? "plain" : "main")),
        editable() && test.logged && test.status === "waiting" && test.approval === "no" && link("Prepare", `/prepare?test=${test.id}`),
        test.tins.length > 0 && link("Weigh its tins", "/oven"),
        file(test.report ? "Report (PDF)" : "Draft report (PDF)", "report.pdf"),
        test.lot && link(`Lot ${test.lot}`, lotPath(test.lot)),
        next && may("signatory") && link("Next to approve", `/tests/${next}`),
      ),
      el("div.columns",
        card("Result", figureList(test.figures), note("warn", test.approval_note), test.reports.at(-1)?.no_peak && test.report && note("warn", "Approved as no peak."), findings(test.result, test.approval_note), !test.report && test.result.advice && el("p.advice", test.result.advice.message)),
        methodOf(test).has_plot && card(null, plotOf(test)),
      ),
      test.deviations.length > 0 && card("Deviations", test.deviations.map((d) => note("warn", [d.specimen && `Specimen ${d.specimen}: `, d.message, d.reason && ` Reason: ${d.reason}`]))),
      procedure(),
      worksheet(),
      editable() && el("div.row",
        button("Enter a value", () => askEntry()),
        test.tins.map((tin) => button(`Type tin ${tin.tin_id ?? tin.specimen ?? ""}`, () => askMoisture(tin))),
        offStation && test.station && !test.report && button("More specimens", askResume),
        test.specimens.length + test.prepared.length > 0 && button("Discard a specimen", () => askDiscard(test, [...test.specimens, ...test.prepared.map((bowl) => bowl.specimen)], took)),
        button("Abandon", () => askAbandon(test, took)),
      ),
      card("Downloads", el("div.row", file("Excel", "export.xlsx"), file("CSV", "export.csv"), hasDry && file("AGS4", "export.ags"),
        test.reports.map((r) => file(`${r.report}${r.report === test.report ? "" : " (replaced)"}`, `reports/${r.number}.pdf`))),
        test.reports.at(-1)?.warnings.map((words) => note("warn", words))),
      history(),
    ];
  }

  function render() {
    document.title = `${test.sample} · soildaq`;
    draw(main, [test.revision, test.result, test.flag, next], view);
  }

  const refresh = keepFresh(async (latest) => {
    const [found, unsigned] = await Promise.all([get(`/tests/${id}`), get("/tests", { status: "complete", limit: 2 })]);
    next = unsigned.items.find((other) => other.id !== id)?.id;
    if (latest() && found.revision >= (test?.revision ?? 0)) took(found);
  });
  await refresh();
  await watch("/health", 700, () => {});
}
