// The settings, part by part. At /setup the same parts lead a new laboratory to its first test.

/** @import {BackupState, LabFileHealth} from "#api" */
/** @import {Reading} from "./instruments.js" */
/** @import {Next} from "./lab.js" */
/** @import {User} from "./people.js" */

import { keepFresh, lab, may } from "../base/api.js";
import { card, el, link } from "../base/dom.js";
import { screen } from "../base/screen.js";
import { recordsPanel } from "../office/records.js";
import { labFileNotes } from "../office/upkeep.js";
import { fieldWork } from "./field_work.js";
import { balances, counters, followReadings } from "./instruments.js";
import { backups, firstTest, followBackups, laboratory, stations, tools } from "./lab.js";
import { followUsers, people } from "./people.js";
import { procedures } from "./procedures.js";
import { changes, reload, settings, tablesOf } from "./tables.js";
import { followValidation, validation } from "./validation.js";

/**
 * @typedef {object} State
 * @property {string} revision Of the settings, which tables.js holds for the dialogs too.
 * @property {LabFileHealth | null} file
 * @property {Reading[]} readings
 * @property {User[] | null} users
 * @property {BackupState | null} backup
 * @property {import("./validation.js").Progress | null} progress
 */

/** @typedef {(changes: Partial<State>) => void} Update */

/**
 * @typedef {object} Part
 * @property {string} title
 * @property {(state: State, acts: {next: Next, update: Update}) => unknown} make
 * @property {(update: Update) => unknown} [follow] Keeps its own share of the state fresh.
 * @property {string[]} [lists] The groups that it lists, which are followed.
 * @property {string} [without] What going on means while those are empty.
 * @property {boolean} [isForm] Saving it goes on.
 */

/** @param {boolean} inSetUp @returns {Record<string, Part>} */
const partsOf = (inSetUp) => ({
  laboratory: { title: "Laboratory", make: laboratory, isForm: true },
  balances: {
    title: "Balances",
    make: balances,
    follow: followReadings,
    lists: ["balances"],
    without: "Skip for now",
  },
  counters: {
    title: "Counters",
    make: counters,
    follow: followReadings,
    lists: ["compactors"],
    without: "We ram by hand",
  },
  tools: {
    title: "Moulds and rammers",
    make: tools,
    lists: ["moulds", "rammers"],
    without: "Skip for now",
  },
  ...(!inSetUp && { field: { title: "Field and oven", make: fieldWork, lists: ["gauges"] } }),
  ...(!inSetUp && { stations: { title: "Stations", make: stations, lists: ["stations"] } }),
  ...(!inSetUp && { procedures: { title: "Procedures", make: procedures, lists: ["procedures"] } }),
  backups: { title: "Backups", make: backups, follow: followBackups, isForm: true },
  people: { title: "People", make: people, follow: followUsers, without: "Skip for now" },
  ...(!inSetUp && {
    validation: { title: "Validation", make: validation, follow: followValidation },
  }),
  ...(inSetUp && { test: { title: "First test", make: firstTest } }),
});

/** @param {HTMLElement} main @param {string} asked */
export async function show(main, asked) {
  if (!may("manager"))
    return main.append(card("Settings", el("p", "Only a manager can change the settings.")));
  const root = location.pathname.startsWith("/setup") ? "/setup" : "/settings";
  const parts = partsOf(root === "/setup");
  const names = Object.keys(parts);
  const name = names.includes(asked) ? asked : "laboratory";
  const part = /** @type {Part} */ (parts[name]);
  const following = root === "/setup" && names[names.indexOf(name) + 1];
  const nextWords = following ? `Next: ${parts[following]?.title.toLowerCase()}` : "";
  const next = following
    ? { words: nextWords, go: () => location.assign(`${root}/${following}`) }
    : undefined;

  function onward() {
    if (!following || part.isForm) return null;
    const isDone =
      part.lists?.every((group) => Object.keys(tablesOf(group)).length) ?? lab.session.name;
    const way = link(isDone ? nextWords : part.without, `${root}/${following}`);
    way.classList.toggle("main", Boolean(isDone));
    return el("div.row", way);
  }

  const tabs = () =>
    names.map((each, place) =>
      el(
        "a",
        { href: `${root}/${each}`, "aria-current": each === name && "step" },
        root === "/setup" && `${place + 1}. `,
        parts[each]?.title,
      ),
    );
  const title = root === "/setup" ? "Set up your laboratory" : "Settings";
  /** @type {State} */
  const unread = {
    revision: "",
    file: null,
    readings: [],
    users: null,
    backup: null,
    progress: null,
  };
  /** @type {Update} */
  const update = (news) => page.update(news);
  const page = screen(main, unread, (state) => [
    el("h1", title),
    el("nav.parts", { "aria-label": title }, tabs()),
    el("div.notices", labFileNotes(state.file)),
    el("div.stack.part", part.make(state, { next, update }), onward()),
    name === "backups" && card("Restoring", recordsPanel(true)),
  ]);
  document.title = `${title} · soildaq`;
  main.classList.add("office");
  changes.addEventListener("change", () => update({ revision: settings.revision }));
  await reload();
  keepFresh(async () => {
    update({ file: lab.file });
    if (part.lists) await reload();
  }, 1000);
  await part.follow?.(update);
}
