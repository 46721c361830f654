// One item of equipment: what was done to it, and the tests that used it.

/** @import {Entry} from "#api" */

import { get, keepFresh, may, post } from "../base/api.js";
import { badge, button, card, el, link, note, sentence, table } from "../base/dom.js";
import { asks, dialog, labelled } from "../base/forms.js";
import { screen } from "../base/screen.js";
import { operatorField } from "../bench/start.js";
import { askCalibration } from "./calibration.js";

/**
 * @typedef {object} Happening As daq/office/equipment_history.py gives it.
 * @property {string} day
 * @property {string} words
 * @property {string | null} certificate
 * @property {boolean | null} passed
 * @property {{what: string, mass_g: number, balance: string | null, frame: string | null}[]} masses
 * @property {Entry} entry
 * @property {[string | null, string | null] | null} doubt
 */
/** @typedef {{test: string, sample: string, lot: string | null, status: string, report: string | null, day: string}} Use */
/** @typedef {{happenings: Happening[], uses: Use[], has_more_uses: boolean, weighings: string[]}} History */

/** @param {string} kind @param {string} name */
export const itemPath = (kind, name) => `/equipment/${kind}/${encodeURIComponent(`${name} `)}`;

/** @param {Happening} happening */
function line({ day, words, certificate, passed, masses, entry, doubt }) {
  const days = new URLSearchParams({ since: doubt?.[0] ?? "", until: doubt?.[1] ?? "" });
  const facts = [
    `${day}${entry.operator ? `, by ${entry.operator}` : ""}`,
    certificate && `Certificate ${certificate}`,
    !masses.length && entry.reason && `Reason: ${entry.reason}`,
    ...masses.map(({ what, mass_g: grams, balance, frame }) => [
      `${what}: ${grams} g, `,
      balance ? [`on ${balance} `, el("code", frame)] : "typed",
    ]),
  ];
  return el(
    "li.item",
    el(
      "div.about",
      el("b", words),
      facts.map((fact) => fact && el("small", fact)),
    ),
    passed != null && badge(passed ? "good" : "bad", passed ? "Passed" : "Failed"),
    doubt && link("Tests that it puts in doubt", `?${days}`),
  );
}

/** @param {string} kind @param {string} name @param {() => unknown} refresh */
const askWork = (kind, name, refresh) =>
  dialog(
    `Record work on ${name}`,
    "Record",
    (/** @type {object} */ values) =>
      post("/settings/work", { kind, name, ...values }).then(refresh),
    labelled(asks("work", { label: "What was done", required: true })),
    labelled(asks("day", { kind: "date", hint: "Left empty, today" })),
    labelled(asks("certificate")),
    kind === "gauge" &&
      labelled(
        asks("restarts_checks", { kind: "flag", label: "Begin its standard counts afresh" }),
      ),
    operatorField(),
  );

/** @param {HTMLElement} main @param {string} path */
export async function showItem(main, path) {
  const [kind = "", ...parts] = path.split("/");
  const name = parts.join("/").trim();
  const { since, until } = Object.fromEntries(new URLSearchParams(location.search));
  const days = [since && `from ${since}`, until && `until ${until}`].filter(Boolean).join(" ");
  /** @param {History} history */
  const view = ({ happenings, uses, has_more_uses: hasMore, weighings }) => [
    el(
      "div.row.title",
      el("h1", `${sentence(kind)} ${name}`),
      may("manager") && [
        weighings.length > 0 &&
          button("Calibrate", () => askCalibration(kind, name, weighings, refresh), "main"),
        button("Record work", () => askWork(kind, name, refresh)),
      ],
      link("All equipment", "/equipment"),
    ),
    card(
      `Tests that used it${days && `, ${days}`}`,
      uses.length
        ? table(
            ["Last used", "Sample", "Lot", "Report"],
            uses.map((use) => [
              el("span", use.day),
              el("a.cell", { href: `/tests/${use.test}` }, use.sample),
              use.lot,
              use.report ?? sentence(use.status),
            ]),
          )
        : el("p.quiet", "There is none."),
      note("warn", hasMore && "Only the newest are shown."),
      days && el("div.row", link("Show every day", location.pathname)),
    ),
    card(
      "History",
      el("ul.locations", happenings.map(line)),
      !happenings.length && el("p.quiet", "Nothing is recorded yet."),
    ),
  ];
  const unread = { history: /** @type {History | null} */ (null) };
  const page = screen(main, unread, ({ history }) => history && view(history));
  const refresh = keepFresh(async (/** @type {() => boolean} */ latest) => {
    const history = await get("/equipment/history", { kind, name, since, until });
    if (latest()) page.update({ history });
  }, 30000);
  document.title = `${sentence(kind)} ${name} · soildaq`;
  main.classList.add("office");
  await refresh();
}
