// The form that starts a test: a sample id and Enter.

import { lab, post, remember, remembered } from "./api.js";
import { el, label, shortTitle, shown } from "./dom.js";
import { asks, form, labelled, read } from "./forms.js";

export function methodField(methods, value) {
  const words = Object.fromEntries(methods.map((method) => [method.name, shortTitle(method)]));
  return labelled(asks("method", { kind: "choice", choices: Object.keys(words), words, required: true }), value);
}

export const operatorField = () => !lab.session.needs_login && labelled(asks("operator", { label: "Your name" }), remembered("operator"));

// A method's own fields, then the details that it does not have already.
export function fieldsOf(method, extra = []) {
  const every = [...method.fields, ...extra, ...lab.details].filter((field) => field.name !== "sample");
  return every.filter((field, index) => every.findIndex((other) => other.name === field.name) === index);
}

export function startForm(station, started) {
  const methods = lab.methods.filter((method) => method.at_bench);
  const sample = labelled(asks("sample", { label: "Scan or type the sample id, then Enter", required: true }));
  const method = methodField(methods, remembered(`method ${station}`));
  const [usual, more, carried] = [el("div.fields"), el("div.fields"), el("small")];
  const chosen = () => methods.find(({ name }) => name === method.querySelector("select").value);
  let fields;

  function follow() {
    const last = remembered(`start ${station} ${chosen().name}`) ?? {};
    fields = [
      asks("mould", { kind: "choice", choices: lab.moulds, required: true, carries_over: true }),
      asks("rammer", { kind: "choice", choices: lab.rammers, none: "the station's", carries_over: true }),
      ...fieldsOf(chosen(), lab.bench_details).filter((field) => field.at_bench),
    ];
    const upFront = (field) => field.required || ["rammer", "effort", "lot"].includes(field.name);
    const input = (field) => labelled(field, last[field.name]);
    usual.replaceChildren(method, ...fields.filter(upFront).map(input), operatorField() || "");
    more.replaceChildren(...fields.filter((field) => !upFront(field)).map(input));
    // What is remembered must be in sight, though its field is folded away.
    const folded = fields.filter((field) => !upFront(field) && field.name in last);
    carried.textContent = folded.map(({ name }) => ` · ${label(name)}: ${shown(name, last[name])}`).join("");
  }

  async function start(node) {
    const values = read(node);
    const test = await post("/tests", { station, ...values });
    const settings = fields.filter((field) => field.carries_over && field.name in values);
    remember(`start ${station} ${values.method}`, Object.fromEntries(settings.map(({ name }) => [name, values[name]])));
    remember(`method ${station}`, values.method);
    remember("operator", values.operator ?? null);
    started(test);
  }

  method.addEventListener("change", () => (follow(), method.querySelector("select").focus()));
  follow();
  sample.classList.add("sample");
  const node = form(start, el("div.row.start", sample, el("button.main", "Start")), usual, el("details", el("summary", "More", carried), more));
  node.querySelector(".start").after(node.querySelector(".errors"));
  return node;
}
