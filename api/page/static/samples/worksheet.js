// The form for a test that needs no station: a field density, or a worksheet from paper.

import { lab, may, post, remember, remembered, watch } from "../base/api.js";
import { button, card, el, label, note, table, unit } from "../base/dom.js";
import { figureList } from "../base/figures.js";
import { asks, control, form, labelled, read } from "../base/forms.js";
import { findings } from "../base/parts.js";
import { carriedOver, fieldsOf, methodField, operatorField } from "../bench/start.js";
import { inLine, usableMaxima } from "../office/maxima.js";

const UP_FRONT = ["procedure", "project", "lot", "tested_on", "chainage_m", "offset_m", "layer", "reference_test", "field_moisture_pct", "oversize_pct", "oversize_density_t_m3", "h1_mm", "h2_mm"];

export async function show(main) {
  const suggestions = (await usableMaxima()).map((maximum) => [maximum.test, inLine(maximum)]);
  const method = methodField(lab.methods, new URLSearchParams(location.search).get("method") ?? remembered("worksheet method") ?? lab.methods.find((m) => !m.at_station).name);
  const [usual, more, specimens, preview] = ["div.fields", "div.fields", "div", "div"].map((name) => el(name));
  const chosen = () => lab.methods.find(({ name }) => name === method.querySelector("select").value);

  const rare = ({ name }) => ["mould_volume_ml", "dry_density_t_m3"].includes(name) || name.startsWith("second_");
  const isReduced = ({ name }) => ["moisture_pct", "dry_density_t_m3"].includes(name);
  let everyColumn = false;
  let reduced = false; // its points are worked out already, and it has no mould
  const columns = () => chosen().specimen_fields.filter((field) => (reduced ? isReduced(field) : everyColumn || !rare(field)));

  function specimenRow(number, texts = {}) {
    return el("tr", el("th", { scope: "row" }, number), columns().map((field) => {
      const input = control({ ...field, required: false }, texts[field.name]);
      input.setAttribute("aria-label", `${label(field.name)}, specimen ${number}`);
      return el("td", input);
    }));
  }

  function follow() {
    const fields = fieldsOf(chosen()).filter(({ name }) => name !== "measure_layers");
    reduced = false;
    const refers = fields.some(({ name }) => name === "reference_test");
    const last = { ...carriedOver(fields, `worksheet ${chosen().name}`), ...Object.fromEntries(new URLSearchParams(location.search)) };
    const upFront = (field) => field.required || UP_FRONT.includes(field.name) || field.name in last || (refers && field.name === "field_wet_density_t_m3");
    const input = (field) => {
      const extra = field.name === "reference_test" ? { suggestions, hint: "A stored test, in place of the maximum" } : {};
      // A wet density taken for a dry one would pass unseen, so no required choice is made for the user.
      return labelled({ ...field, ...extra, unguessed: true, required: field.required && !(refers && field.name.endsWith("density_t_m3")) }, last[field.name]);
    };
    usual.replaceChildren(method, labelled(asks("sample", { required: true })), ...fields.filter(upFront).map(input), operatorField() || "");
    more.replaceChildren(...fields.filter((field) => !upFront(field)).map(input));
    grid();
    sayBasis();
  }

  // Each density says whether it is wet or dry. On a wet basis, two fields would be the same one.
  function sayBasis() {
    const basis = usual.querySelector("[name=basis]")?.value;
    if (basis === undefined) return;
    for (const name of Object.keys(lab.labels_by_basis.wet)) {
      const words = basis ? label(name, basis) : `${label(name)}: choose the basis first`;
      usual.querySelector(`[name=${name}]`).closest("label").firstChild.textContent = `${words} (${unit(name)})`;
    }
    const wet = usual.querySelector("[name=field_wet_density_t_m3]");
    wet.closest("label").hidden = basis !== "dry" && !wet.value;
  }

  function grid(kept = [{}, {}, {}, {}]) {
    const headings = columns().map(({ name }) => `${label(name)} ${unit(name) && `(${unit(name)})`}`);
    const node = table(["Specimen", ...headings], []);
    const add = (texts) => node.querySelector("tbody").append(specimenRow(node.querySelectorAll("tbody tr").length + 1, texts));
    const typed = () => [...node.querySelectorAll("tbody tr")].map((row) => Object.fromEntries([...row.querySelectorAll("input")].map((input) => [input.name, input.value])));
    const widen = button(chosen().specimen_fields.some(({ name }) => name.startsWith("second_")) ? "Several moulds, or second tins" : "Several moulds", () => {
      everyColumn = true;
      usual.querySelector("[name=mould_volume_ml]").required = false;
      grid(typed());
    });
    const canReduce = chosen().specimen_fields.filter(isReduced).length === 2;
    const swap = button(reduced ? "Give masses" : "Give dry densities", () => {
      reduced = !reduced;
      usual.querySelector("[name=mould_volume_ml]").required = !reduced && !everyColumn;
      grid(typed());
    });
    kept.forEach((texts) => add(texts));
    specimens.replaceChildren(...(headings.length ? [node, el("div.row", button("Add a specimen", () => add()), !everyColumn && !reduced && widen, canReduce && swap)] : []));
    preview.replaceChildren();
  }

  async function submit(_, pressed) {
    const values = { ...read(usual), ...read(more) };
    const rows = [...specimens.querySelectorAll("tbody tr")].map((row) => read(row)).filter((row) => Object.keys(row).length);
    if (rows.length) values.specimens = rows;
    if (pressed.value === "check" && values.reference_test && !values.max_density_t_m3) return preview.replaceChildren(note("warn", "The maximum comes from the reference test when you press Save. You can still amend or abandon the test after that."));
    if (pressed.value === "check") {
      const own = ["method", "specimens", ...chosen().fields.map(({ name }) => name)];
      const { result, figures } = await post("/calc/figures", Object.fromEntries(Object.entries(values).filter(([name]) => own.includes(name))));
      preview.replaceChildren(card("Result, not yet saved", figureList(figures), findings(result), result.valid && note("good", "It is valid.")));
      return preview.scrollIntoView({ block: "nearest" });
    }
    const test = await post("/tests", values);
    const settings = fieldsOf(chosen()).filter((field) => field.carries_over && field.name in values);
    remember(`worksheet ${values.method}`, Object.fromEntries(settings.map(({ name }) => [name, name === "lot" ? test.lot : values[name]])));
    remember("worksheet method", values.method);
    remember("operator", values.operator ?? null);
    location.assign(`/tests/${test.id}`);
    await new Promise((resolve) => addEventListener("pageshow", resolve, { once: true })); // a second press must not save it twice
  }

  method.addEventListener("change", () => (follow(), method.querySelector("select").focus()));
  usual.addEventListener("change", sayBasis);
  follow();
  main.addEventListener("input", () => preview.replaceChildren()); // it was the result of other figures
  document.title = "Worksheet · soildaq";
  // Enter presses the first button, so that must be the one that stores nothing.
  const buttons = el("div.row", el("button", { value: "check", formnovalidate: true }, "Check"), may("technician") && el("button.main", { value: "save" }, "Save"));
  main.append(el("h1", "Type in a worksheet"), card(null, form(submit, usual, specimens, el("details", el("summary", "More"), more), buttons)), preview);
  await watch("/health", 700, () => {});
}
