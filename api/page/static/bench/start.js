// The form that starts a test: a sample id and Enter.

import { lab, post, remember, remembered } from "../base/api.js";
import { complain, el, label, note, shortTitle, shown } from "../base/dom.js";
import { asks, form, labelled, read } from "../base/forms.js";
import { onLabChange } from "../base/lab_news.js";
import { NOTHING_FITS, toolsFor } from "./tools.js";

export function methodField(methods, value) {
  const words = Object.fromEntries(methods.map((method) => [method.name, shortTitle(method)]));
  return labelled(asks("method", { kind: "choice", choices: Object.keys(words), words, required: true }), value);
}

export const operatorField = () => !lab.session.needs_login && labelled(asks("operator", { label: "Your name" }), remembered("operator"));

// A method's own fields, then the details that it does not have already.
// `extra` is given for the bench, where a procedure is required, and is never chosen for the user.
export function fieldsOf(method, extra) {
  const words = Object.fromEntries(method.procedures.map(({ name, standard, confirmed }) => [name, `${name}: ${standard}${confirmed ? "" : " (not confirmed)"}`]));
  const own = method.fields.map((field) => (field.name === "procedure" ? { ...field, words, unguessed: true, required: Boolean(extra) } : field));
  const every = [...own, ...(extra ?? []), ...lab.details].filter((field) => field.name !== "sample");
  return every.filter((field, index) => every.findIndex((other) => other.name === field.name) === index);
}

// An earlier release remembered more, such as the project, which now follows the lot.
export function carriedOver(fields, key) {
  return Object.fromEntries(Object.entries(remembered(key) ?? {}).filter(([name]) => fields.find((field) => field.name === name)?.carries_over !== false));
}

// `scanned` sees the id first, since it may be a bowl's or that of a sample already open.
export function startForm(station, started, scanned) {
  const methods = lab.methods.filter((method) => method.at_station);
  const sample = labelled(asks("sample", { label: "Scan or type a sample or a bowl" }));
  const method = methodField(methods, remembered(`method ${station}`));
  const [usual, more, carried, unfit] = [el("div.fields"), el("div.fields"), el("small"), el("div")];
  const chosen = () => methods.find(({ name }) => name === method.querySelector("select").value);
  const lacksProcedure = (values) => chosen().procedures.length > 0 && !values.procedure;
  let fields;

  function follow(typed) {
    const last = typed ?? carriedOver(lab.details, `start ${station} ${chosen().name}`);
    const tools = toolsFor({ method: chosen().name, effort: last.effort, procedure: last.procedure }, station);
    const fitting = (role) => asks(role, { kind: "choice", choices: [...new Set(tools.map((pair) => pair[role]))], required: tools.length > 0, carries_over: true, expired: lab.expired[`${role}s`] });
    unfit.replaceChildren(tools.length || lacksProcedure(last) ? "" : note("bad", NOTHING_FITS));
    fields = [
      ...["mould", "rammer"].map(fitting),
      ...fieldsOf(chosen(), lab.bench_details).filter((field) => field.at_bench),
    ].sort((a, b) => (b.name === "procedure") - (a.name === "procedure")); // the tools follow from it
    const upFront = (field) => field.required || ["effort", "lot"].includes(field.name);
    const input = (field) => labelled(field, last[field.name]);
    usual.replaceChildren(method, ...fields.filter(upFront).map(input), operatorField() || "");
    more.replaceChildren(...fields.filter((field) => !upFront(field)).map(input));
    // What is remembered must be in sight, though its field is folded away.
    const folded = fields.filter((field) => !upFront(field) && field.name in last);
    carried.textContent = folded.map(({ name }) => ` · ${label(name)}: ${shown(name, last[name])}`).join("");
  }

  async function submit() {
    const text = id.value.trim();
    id.value = ""; // or the next scan would be added to it
    if (text) await scanned(text);
  }

  async function start(text) {
    const values = { ...read(node), sample: text };
    if (lacksProcedure(values)) throw ((id.value = text), new Error("Choose the procedure first."));
    if (!values.mould) throw new Error(NOTHING_FITS);
    if (!node.reportValidity()) return void (id.value = text);
    const test = await post("/tests", { station, ...values }).catch((error) => ((id.value = text), id.select(), Promise.reject(error)));
    const settings = fields.filter((field) => field.carries_over && field.name in values);
    remember(`start ${station} ${values.method}`, Object.fromEntries(settings.map(({ name }) => [name, name === "lot" ? test.lot : values[name]])));
    remember(`method ${station}`, values.method);
    remember("operator", values.operator ?? null);
    started(test);
  }

  method.addEventListener("change", () => (follow(), method.querySelector("select").focus()));
  usual.addEventListener("change", ({ target }) => ["effort", "procedure"].includes(target.name) && (follow(read(node)), complain(node.querySelector(".errors")), usual.querySelector(`[name=${target.name}]`).focus()));
  follow();
  onLabChange(usual, () => follow(read(node)));
  sample.classList.add("sample");
  const id = sample.querySelector("input");
  id.dataset.confirms = "";
  id.placeholder = " "; // by which the style knows that it is empty
  const node = form(submit, el("div.row.start", sample, el("button.main", "Start")), el("div.stack.settings", usual, unfit, el("details", el("summary", "More", carried), more)));
  node.noValidate = true; // a bowl needs none of the fields
  node.start = start;
  node.querySelector(".start").after(node.querySelector(".errors"));
  return node;
}
