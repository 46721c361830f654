// The settings of the laboratory itself, its tools, its stations and its backups.

/** @import {BackupState, MethodForm} from "#api" */
/** @import {State, Update} from "./settings.js" */
/** @import {Keys} from "./tables.js" */

import { lab, post } from "../base/api.js";
import { attempt, button, card, el, note, shortTitle } from "../base/dom.js";
import { base64Of } from "../base/files.js";
import { form } from "../base/forms.js";
import { island } from "../base/patch.js";
import { followUpkeep, lastBackup } from "../office/upkeep.js";
import * as fields from "./fields.js";
import {
  editor,
  freeName,
  inLine,
  listOf,
  nameField,
  reload,
  settings,
  Table,
  tablesOf,
  took,
} from "./tables.js";

const MOST_LOGO_BYTES = 700_000; // a request holds 1 MB

/** @typedef {{words: string, go: () => unknown} | undefined} Next What follows a save, in set-up. */

/** @param {Table} table @param {unknown[]} inputs @param {Next} next @param {{suggestion?: string, afterwards?: () => unknown}} more */
function loneForm(table, inputs, next, { suggestion, afterwards } = {}) {
  let isUnsaved = false;
  addEventListener("beforeunload", (event) => isUnsaved && event.preventDefault());
  const outcome = el("div.errors");
  /** @param {HTMLFormElement} node */
  async function store(node) {
    outcome.replaceChildren();
    const name = node.querySelector("input")?.value.trim();
    await table.save(table.changedBy(node), { form: node, ...(table.isNew && { name }) });
    isUnsaved = false;
  }
  /** @param {HTMLFormElement} node */
  async function save(node) {
    await store(node);
    await afterwards?.();
    outcome.replaceChildren(note("good", "Saved."));
    await next?.go();
  }
  const submit = el("div.row", el("button.main", next?.words ?? "Save"));
  const node = form(save, table.isNew && nameField(suggestion), inputs, outcome, submit);
  submit.before(node.lastElementChild);
  node.addEventListener("input", (/** @type {{target: HTMLInputElement}} */ { target }) => {
    isUnsaved ||= Boolean(target.name);
    outcome.replaceChildren();
  });
  return Object.assign(node, { saveAlone: () => store(node) });
}

/** @param {Table} table @param {string} key @param {string} noun */
function logoField(table, key, noun) {
  const [state, errors] = [el("span.quiet"), el("div.errors")];
  const file = el("input", { type: "file", accept: "image/png,image/jpeg", hidden: true });
  const remove = button(`Remove the ${noun}`, () =>
    attempt(errors, () => table.save({ [key]: null }).then(tell)),
  );
  function tell() {
    table.keys = { ...table.keys, [key]: table.now()[key] };
    state.textContent = `Reports carry ${table.keys[key] ? "your" : "no"} ${noun}.`;
    remove.hidden = !table.keys[key];
  }
  async function send() {
    const [chosen] = file.files;
    if (chosen.size > MOST_LOGO_BYTES)
      throw new Error("That picture is over 700 kB. Choose a smaller one.");
    const base64 = await base64Of(chosen);
    await reload();
    took(await post("/settings/logo", { revision: settings.revision, key, base64 }));
    tell();
  }
  file.addEventListener("change", () => file.files.length && attempt(errors, send));
  tell();
  return el(
    "div.stack",
    el(
      "div.row",
      button(`Choose ${/^[aeiou]/.test(noun) ? "an" : "a"} ${noun}`, () => file.click()),
      remove,
      state,
      file,
    ),
    errors,
  );
}

/** @param {Next} next */
function laboratoryCard(next) {
  const table = new Table("lab");
  const inputs = [
    table.inputs(fields.LAB),
    logoField(table, "logo", "logo"),
    !next && logoField(table, "accreditation_logo", "accreditation mark"),
    table.folded("Signing", fields.LAB_RULES),
    table.folded("Uncertainty", fields.LAB_MORE),
  ];
  const node = card("The laboratory", loneForm(table, inputs, next));
  node.classList.add("roomy");
  if (next) setTimeout(() => node.querySelector("input").select());
  return node;
}

/** @param {State} _ @param {{next: Next}} acts */
export const laboratory = (_, { next }) => island("laboratory", () => laboratoryCard(next));

/** @param {"mould" | "rammer"} kind @param {string} name */
function fits(kind, name) {
  /** @type {MethodForm[]} */
  const methods = lab.methods.filter((/** @type {MethodForm} */ method) =>
    method.tools.some((tools) => tools[kind] === name),
  );
  if (lab.expired[`${kind}s`].includes(name)) return note("bad", "Its calibration has expired.");
  if (methods.length) return inLine(`Fits ${methods.map(shortTitle).join(", ")}`);
  const other = kind === "mould" ? "rammer" : "mould";
  return (
    lab[`${other}s`].length > 0 &&
    note("warn", `With the ${other}s here, it fits no method. Check its figures.`)
  );
}

/** @param {Keys} keys */
const due = (keys) => keys.calibration_due && `calibration due ${keys.calibration_due}`;

/** A table that was edited by hand may lack any key. @param {unknown} value @param {string} unit */
const figure = (value, unit) => value != null && `${value} ${unit}`;

export const tools = () => [
  listOf({
    group: "moulds",
    noun: "mould",
    about: "Name each as it is marked. A test keeps the figures that it began with.",
    facts: (keys, name) => [
      inLine(figure(keys.volume_ml, "mL"), figure(keys.mass_g, "g"), due(keys)),
      fits("mould", name),
    ],
    edit: (table) =>
      editor(table, "mould", [table.inputs(fields.MOULD), table.folded("More", fields.MOULD_MORE)]),
  }),
  listOf({
    group: "rammers",
    noun: "rammer",
    about: "Add each rammer, whether it is a compactor's or is worked by hand.",
    facts: (keys, name) => [
      inLine(figure(keys.mass_kg, "kg"), figure(keys.drop_mm, "mm"), due(keys)),
      fits("rammer", name),
    ],
    edit: (table) => editor(table, "rammer", [table.inputs(fields.RAMMER)]),
  }),
  listOf({
    group: "bowls",
    noun: "bowl",
    about:
      "These are optional. A bowl that is not listed is weighed empty each time that it is used.",
    facts: (keys) => inLine(figure(keys.mass_g, "g")),
    edit: (table) => editor(table, "bowl", [table.inputs(fields.BOWL)]),
    optional: true,
  }),
];

/** @param {Table} table */
function stationInputs(table) {
  const named = (/** @type {string} */ group) => fields.asNamed(Object.keys(tablesOf(group)));
  const inputs = table.inputs([
    fields.choice("balance", "Balance", named("balances"), { required: true }),
    fields.choice("moisture_balance", "Balance for tins", named("balances"), { none: "The same" }),
    fields.choice("compactor", "Counter", named("compactors"), {
      none: "None: a hand rammer, or no rammer",
    }),
    fields.choice("rammer", "Usual rammer", named("rammers"), { none: "None: it only weighs" }),
  ]);
  const taken = Object.values(tablesOf("stations")).map(({ compactor }) => compactor);
  const free = Object.keys(tablesOf("compactors")).find((name) => !taken.includes(name));
  if (table.isNew && free) inputs.querySelector("[name=compactor]").value = free;
  const [rammer] = Object.keys(tablesOf("rammers"));
  if (table.isNew && rammer) inputs.querySelector("[name=rammer]").value = rammer;
  return inputs;
}

export const stations = () =>
  listOf({
    group: "stations",
    noun: "station",
    about:
      "A station is a place where specimens are rammed, or with no rammer, only weighed. Its name is one word, such as bench1.",
    facts: (keys) =>
      inLine(
        keys.balance && `Balance ${keys.balance}`,
        keys.moisture_balance && `tins on ${keys.moisture_balance}`,
        keys.rammer && (keys.compactor ? `counter ${keys.compactor}` : "no counter"),
        keys.rammer ? `rammer ${keys.rammer}` : "weighing only",
      ),
    edit: (table) =>
      editor(table, "station", [stationInputs(table)], freeName("stations", "bench1")),
  });

/** Set-up's last step, which joins the rest into a station and opens it. */
export const firstTest = () => island("first test", firstTestCard);

function firstTestCard() {
  const firstStation = () => Object.keys(tablesOf("stations"))[0];
  async function go() {
    // So that the first backup has these settings. If it fails, the board says so.
    await post("/settings/backup").catch(() => {});
    location.assign(`/bench/${firstStation()}`);
  }
  const lacking = ["balance", "mould", "rammer"].filter(
    (noun) => !Object.keys(tablesOf(`${noun}s`)).length,
  );
  const how = el(
    "p",
    "At the bench, type a sample's name and press Enter. Then do what the screen says.",
  );
  if (lacking.length)
    return card("A first test", note("warn", `Go back, and add a ${lacking.join(" and a ")}.`));
  if (firstStation())
    return card("A first test", how, el("div.row", button("Open the bench", go, "main")));
  const table = new Table("stations");
  const about = el(
    "p.quiet",
    "A station is a place where specimens are rammed. Its name is one word. Check what this one uses.",
  );
  return card(
    "A first test",
    about,
    loneForm(
      table,
      [stationInputs(table), how],
      { words: "Open the bench", go },
      { suggestion: "bench1" },
    ),
  );
}

/** @param {Update} update */
export const followBackups = (update) => followUpkeep(({ backup }) => update({ backup }));

/** @param {Next} next */
function backupForm(next) {
  const table = new Table("backup");
  const errors = el("div.errors");
  let { folder } = table.keys;
  async function tryFolder() {
    errors.replaceChildren();
    if (table.keys.folder !== folder) await post("/settings/backup");
    ({ folder } = table.keys);
  }
  const fieldsForm = loneForm(table, [table.inputs(fields.BACKUP)], next, {
    afterwards: tryFolder,
  });
  async function backUp() {
    if (!fieldsForm.reportValidity()) return;
    if (Object.keys(table.changedBy(fieldsForm)).length) await fieldsForm.saveAlone();
    ({ folder } = table.keys);
    /** @type {BackupState} */
    const { last_file: file } = await post("/settings/backup");
    errors.replaceChildren(note("good", `It is made and verified: ${file}`));
  }
  return el(
    "div.stack",
    fieldsForm,
    !next &&
      el(
        "div.row",
        button("Back up now", () => attempt(errors, backUp)),
      ),
    errors,
  );
}

/** @param {State} state @param {{next: Next}} acts */
export const backups = ({ backup }, { next }) =>
  el(
    "section.card.roomy",
    el("h2", "Backups"),
    el(
      "p.quiet",
      `soildaq copies its records and settings by itself, and verifies each copy. A folder's bare name is taken to be inside ${settings.folder}.`,
    ),
    el(
      "div.stack",
      backup && note(backup.last_at ? "good" : "warn", lastBackup(backup)),
      backup?.warnings?.map((words) => note("warn", words)),
    ),
    island("backups", () => backupForm(next)),
  );
