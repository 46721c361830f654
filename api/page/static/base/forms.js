// Forms and dialogs, made from the catalogue's descriptions of fields.

import { lab } from "./api.js";
import { offerChoices, PICKED } from "./choices.js";
import { attempt, button, el, label, unit } from "./dom.js";

export const asks = (name, more = {}) => ({ name, kind: "text", choices: [], ...more });

function number(text, field) {
  const plain = text.replace("−", "-").replace(",", ".");
  if (!/^[-+]?(\d+\.?\d*|\.\d+)$/.test(plain)) throw new Error(`${field.label ?? label(field.name)}: “${text}” is not a number.`);
  // No one measures grams, millilitres or lengths to three places, but many write 6,180 for 6180.
  if (/^[-+−]?[1-9]\d{0,2},\d{3}$/.test(text) && /_(g|ml|mm|m)$/.test(field.name)) {
    throw new Error(`${field.label ?? label(field.name)}: “${text}” could be ${text.replace(",", "")} or ${plain}. Type one of those.`);
  }
  return Number(plain);
}

// A comma, a stray point or a stroke may part two numbers, or lie inside one.
function numbers(text, field) {
  const [both, first, mark, second] = text.match(/(?<![\d.])(\d+)(\s*,|\s+\.|\.\s+|\/(?=[248]\b))(\d+)(?!\.?\d)/) ?? [];
  if (both) {
    const one = mark === "/" ? [first / second] : [`${first}.${second}`, ...(second.length === 3 ? [first + second] : [])];
    throw new Error(`${field.label ?? label(field.name)}: “${both}” could be ${first} and ${second}, or ${one.join(", or ")}. Put a space between two numbers, and a point for decimals.`);
  }
  const parts = text.split(/[\s;/]+|(?<=\d\s*),/).filter(Boolean);
  return (parts.length ? parts : [text]).map((part) => number(part, field));
}

export function control(field, value) {
  const shared = { name: field.name, required: Boolean(field.required) };
  let input;
  if (field.kind === "choice") {
    const options = field.choices.map((choice) => el("option", { value: choice }, field.words?.[choice] ?? choice));
    const expired = (field.expired ?? []).map((name) => el("option", { value: name, disabled: true }, `✕ ${name}: calibration expired`));
    input = el("select", shared, (!field.required || field.unguessed) && field.default == null && el("option", { value: "" }, field.none ?? ""), options, expired);
    input.value = [value, field.default].find((v) => field.choices.includes(v)) ?? input.querySelector("option:enabled")?.value;
  } else if (field.kind === "flag") {
    input = el("input", { name: field.name, type: "checkbox", checked: Boolean(value ?? field.default) });
  } else {
    const type = { time: "datetime-local", date: "date", password: "password" }[field.kind] ?? (field.name.endsWith("_on") ? "date" : "text");
    input = el("input", { ...shared, type, autocomplete: field.autocomplete ?? "off", placeholder: field.default });
    // Not type=number, which takes only the browser's own decimal sign. A keypad may lack a minus.
    if (field.kind === "number" && !lab.can_be_negative.includes(field.name)) input.inputMode = "decimal";
    input.value = field.kind === "time" ? localTime(value) : [value ?? []].flat().join(" ");
  }
  input.field = field;
  return input;
}

function localTime(time) {
  if (!time) return "";
  const date = new Date(time);
  return new Date(date - date.getTimezoneOffset() * 60000).toISOString().slice(0, 16);
}

export function labelled(field, value) {
  const input = control(field, value);
  const words = [field.label ?? label(field.name), unit(field.name) && ` (${unit(field.name)})`];
  const list = field.suggestions && el("datalist", { id: `list-${field.name}` }, field.suggestions.map(([v, text]) => el("option", { value: v }, text)));
  if (list) input.setAttribute("list", list.id);
  else if (field.kind === "text" && PICKED.includes(field.name)) offerChoices(input);
  const hint = field.hint ?? (field.kind === "numbers" ? "Put spaces between them" : null);
  return el(field.kind === "flag" ? "label.tick" : "label", el("span", words), input, list, hint && el("small", hint));
}

// What is empty, or left at its default, is left out.
export function read(container, { keepDefaults = false } = {}) {
  const values = {};
  for (const input of container.querySelectorAll("[name]")) {
    const { field } = input;
    const text = field.kind === "password" ? input.value : input.value.trim();
    let value = text;
    if (field.kind === "flag") value = input.checked;
    else if (text === "") continue;
    else if (field.kind === "number") value = number(text, field);
    else if (field.kind === "numbers") value = numbers(text, field);
    else if (field.kind === "time") value = new Date(text).toISOString();
    if (keepDefaults || value !== (field.default ?? false)) values[field.name] = value;
  }
  return values;
}

export function form(submit, ...children) {
  async function onsubmit(event) {
    event.preventDefault();
    const node = event.currentTarget; // the one in the document, which a patch has kept
    const errors = node.querySelector("[data-key=form-errors]");
    if (node.busy) return;
    node.busy = true;
    if (!(await attempt(errors, () => submit(node, event.submitter)))) errors.scrollIntoView({ block: "nearest" });
    node.busy = false;
  }
  return el("form", { onsubmit }, children, el("div.errors", { key: "form-errors", "data-own": true }));
}

// Stays open, with what was typed, until `submit` succeeds.
export function dialog(title, verb, submit, ...children) {
  const close = () => node.close();
  const send = async (filled) => {
    await submit(read(filled, { keepDefaults: true }));
    close();
  };
  const buttons = el("div.row.ends", verb && el("button.main", verb), button(verb ? "Cancel" : "Close", close));
  const node = el("dialog", { "aria-label": title, onclose: () => node.remove() }, form(send, el("h2", title), children, buttons));
  buttons.before(node.querySelector("form > .errors"));
  document.body.append(node);
  node.showModal();
  return node;
}

// A reason, with ready-made ones a touch away.
export function reasonField(readyMade = [], required = true) {
  const field = labelled(asks("reason", { required }));
  const choose = (words) => () => (field.querySelector("input").value = words);
  return [field, readyMade.length > 0 && el("div.row", readyMade.map((words) => button(words, choose(words))))];
}
