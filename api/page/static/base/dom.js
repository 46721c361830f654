// Building blocks. Text only ever goes in as text nodes, so nothing that users type is markup.

import { lab } from "./api.js";
import { listen } from "./patch.js";

const nodes = (children) => children.flat(9).filter((child) => child || child === 0);

// el("p.notice", {role: "status"}, "words", otherElement)
export function el(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const node = document.createElement(tag);
  node.classList.add(...classes);
  for (const [key, value] of Object.entries(children[0]?.constructor === Object ? children.shift() : {})) {
    if (key.startsWith("on")) listen(node, key.slice(2), value);
    else if (key === "key") node.dataset.key = value;
    else if (value !== false && value != null) node.setAttribute(key, value === true ? "" : value);
  }
  node.append(...nodes(children));
  return node;
}

export const button = (words, onclick, kind = "plain") => el(`button.${kind}`, { type: "button", onclick }, words);
export const link = (words, href) => el("a.button", { href }, words);
export const card = (title, ...children) => el("section.card", typeof title === "string" && title ? { key: title } : {}, title && el("h2", title), children);
export const note = (kind, words) => words && el(`p.note.${kind}`, words);

const ending = (name) => Object.keys(lab.units).find((suffix) => name.endsWith(suffix)) ?? "";
export const unit = (name) => lab.units[ending(name)] ?? "";
export const capital = (words) => words[0].toUpperCase() + words.slice(1);
export const sentence = (code) => capital(code.replaceAll("_", " "));

export function label(name, basis) {
  if (lab.labels_by_basis?.[basis]?.[name]) return lab.labels_by_basis[basis][name];
  const stem = name.slice(0, name.length - ending(name).length);
  return lab.labels[stem] ?? sentence(stem.replace("max_", "maximum_"));
}

// For large type, where a unit must not fall to the next line without its number.
export const unbroken = (words) => words.replace(/(\d) (%|g\b|mm\b)/g, "$1\u00a0$2");

export const when = (time) => new Date(time).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });

export const day = (iso) => new Date(`${iso}T12:00`).toLocaleDateString([], { dateStyle: "medium" });
export const lotTitle = (lot) => (/^lot\b/i.test(lot) ? lot : `Lot ${lot}`);

export function shown(name, value) {
  if (typeof value === "boolean") return value ? "yes" : "no";
  if (name.endsWith("_at")) return when(value);
  if (name.endsWith("_on")) return day(value);
  const text = [value].flat().map((v) => (typeof v === "number" ? Number(v.toFixed(4)) : v)).join(", ");
  return /\d$/.test(text) ? `${text} ${unit(name)}`.trim() : text;
}

// A state is always told by a sign and a word, never by colour alone.
const SIGNS = { running: "▶", waiting: "◔", complete: "✓", approved: "✓✓", abandoned: "✕", good: "✓", bad: "✕", idle: "○" };
export const badge = (state, words = sentence(state)) => el(`span.badge.${state}`, `${SIGNS[state]} ${words}`);

export function table(headings, rows) {
  const head = el("thead", el("tr", headings.map((heading) => el("th", { scope: "col" }, heading))));
  const body = el("tbody", rows.map((row) => el("tr", typeof row[0] === "string" ? { key: row[0] } : {}, row.map((cell) => el("td", cell)))));
  return el("div.scroll", { tabindex: 0 }, el("table", head, body));
}

export const facts = (pairs) => el("dl", pairs.map(([name, value]) => el("div", { key: name }, el("dt", name), el("dd", value))));
export const methodOf = (test) => lab.methods.find((method) => method.name === test.method);
export const shortTitle = (method) => method.short_title;
// A browser takes "." and ".." for folders. The service drops the space.
export const lotPath = (lot) => `/lots/${encodeURIComponent(/^\.+$/.test(lot) ? `${lot} ` : lot)}`;

// Says why something was refused, until the next thing is tried.
export function complain(region, words) {
  region.replaceChildren(words ? el("p.note.bad", { role: "alert" }, words) : "");
}

export async function attempt(region, action) {
  complain(region);
  try {
    return (await action()) ?? true;
  } catch (error) {
    complain(region, error.message);
    return false;
  }
}
