// The settings, part by part. At /setup the same parts lead a new laboratory to its first test.

import { keepFresh, lab, may } from "../base/api.js";
import { card, draw, el, link } from "../base/dom.js";
import { onLabChange } from "../base/lab_news.js";
import { labFileNotes } from "../office/upkeep.js";
import { balances, counters, followReadings } from "./instruments.js";
import { backups, firstTest, followBackups, laboratory, stations, tools } from "./lab.js";
import { people } from "./people.js";
import { procedures } from "./procedures.js";
import { changes, reload, tablesOf } from "./tables.js";

/**
 * @typedef {object} Part
 * @property {string} title
 * @property {(next: {words: string, go: () => void} | undefined) => unknown} make
 * @property {string[]} [lists] The groups that it lists, so that it is redrawn when they change.
 * @property {string} [without] What going on means while those are empty.
 * @property {boolean} [isForm] Saving it goes on.
 */

/** @param {boolean} inSetUp @returns {Record<string, Part>} */
const partsOf = (inSetUp) => ({
  laboratory: { title: "Laboratory", make: laboratory, isForm: true },
  balances: { title: "Balances", make: balances, lists: ["balances"], without: "Skip for now" },
  counters: { title: "Counters", make: counters, lists: ["compactors"], without: "We ram by hand" },
  tools: {
    title: "Moulds and rammers",
    make: tools,
    lists: ["moulds", "rammers"],
    without: "Skip for now",
  },
  ...(!inSetUp && { stations: { title: "Stations", make: stations, lists: ["stations"] } }),
  ...(!inSetUp && { procedures: { title: "Procedures", make: procedures, lists: ["procedures"] } }),
  backups: { title: "Backups", make: backups, isForm: true },
  people: { title: "People", make: people, without: "Skip for now" },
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

  const [notices, body] = [el("div.notices"), el("div.stack.part")];
  const render = () =>
    body.replaceChildren(
      ...[part.make(next), onward() ?? ""].flat().map((node) => /** @type {Node} */ (node)),
    );
  const tabs = names.map((each, place) =>
    el(
      "a",
      { href: `${root}/${each}`, "aria-current": each === name && "step" },
      root === "/setup" && `${place + 1}. `,
      parts[each]?.title,
    ),
  );
  await reload();
  render();
  if (part.lists) {
    changes.addEventListener("change", render);
    onLabChange(body, render);
  }
  const title = root === "/setup" ? "Set up your laboratory" : "Settings";
  document.title = `${title} · soildaq`;
  main.classList.add("office");
  main.append(el("h1", title), el("nav.parts", { "aria-label": title }, tabs), notices, body);
  keepFresh(async () => {
    draw(notices, lab.file ?? null, labFileNotes);
    if (part.lists) await reload();
  }, 1000);
  followReadings();
  if (name === "backups") followBackups();
}
