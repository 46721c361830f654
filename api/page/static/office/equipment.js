// Each item of equipment with its state, and the checks of balances and gauges.

/** @import {BalanceChecked, EquipmentState, GaugeChecked, LabFileHealth} from "#api" */

import { lab, may, post, remember } from "../base/api.js";
import { badge, button, capital, card, el, link, note, sentence } from "../base/dom.js";
import { asks, dialog, labelled } from "../base/forms.js";
import { screen } from "../base/screen.js";
import { operatorField } from "../bench/start.js";
import { weighsWhileOpen } from "../weighing/queue.js";
import { itemPath, showItem } from "./item.js";
import { followUpkeep, labFileNotes } from "./upkeep.js";

const USUAL_KINDS = ["balance", "mould", "rammer"]; // the others are listed only if there are any
const STATES = {
  calibration_expired: "Expired",
  check_failed: "Failed its check",
  calibration_due: "Due soon",
  check_due: "Check due",
};

/** @param {BalanceChecked} check */
const readIn = (check) =>
  `read ${check.reading_g} g for ${check.reference_g} g (limit ${check.limit_g} g)`;

/** @param {EquipmentState} item */
function stateOf({ concerns: [gravest], calibration_due: due }) {
  if (gravest) return badge(gravest.stops ? "bad" : "waiting", STATES[gravest.code]);
  return due ? badge("good", "In calibration") : badge("idle", "No date");
}

/** @param {EquipmentState} item @param {(item: EquipmentState) => void} askCheck */
function row(item, askCheck) {
  const { last_check: last } = item;
  const facts = [
    item.calibration_due ? `Calibration due ${item.calibration_due}` : "Calibration not recorded",
    last &&
      `Last checked ${last.day}${last.operator ? ` by ${last.operator}` : ""}: ${readIn(last)}`,
    ...(item.facts ?? []),
    item.check_due && `Next check ${item.check_due}`,
    item.kind === "balance" &&
      !item.reference_g &&
      "To check it, give it a reference mass in Settings",
  ];
  return el(
    "li.item",
    { key: item.name },
    el(
      "div.about",
      el("b", item.name),
      " ",
      stateOf(item),
      facts.map((fact) => fact && el("small", fact)),
    ),
    link("History", itemPath(item.kind, item.name)),
    (item.reference_g || item.kind === "gauge") && may("technician")
      ? button(`Check ${item.name}`, () => askCheck(item), "main")
      : null,
    item.concerns.map(({ stops, words }) => note(stops ? "bad" : "warn", capital(words))),
  );
}

/** @param {GaugeChecked} check */
const gaugeOutcome = ({ gauge, passed }) =>
  passed
    ? note("good", `Gauge ${gauge} passed.`)
    : note(
        "bad",
        `Gauge ${gauge} failed. Take its standard counts again, away from other sources.`,
      );

/** @param {BalanceChecked | GaugeChecked} check */
const outcomeOf = (check) =>
  "gauge" in check
    ? gaugeOutcome(check)
    : check.passed
      ? note("good", `Balance ${check.balance} passed: it ${readIn(check)}. Take the mass off.`)
      : note(
          "bad",
          `Balance ${check.balance} failed. Clean and level it, and check it again. If it still fails, have it serviced, and review what it has weighed since it last passed.`,
        );

/**
 * @typedef {object} State
 * @property {EquipmentState[] | null} equipment
 * @property {LabFileHealth | null} file
 * @property {BalanceChecked | GaugeChecked | null} checked
 */

/** @param {State} state @param {(item: EquipmentState) => void} askCheck */
function view({ equipment, file, checked }, askCheck) {
  /** @param {string} kind @param {EquipmentState[]} items */
  const list = (kind, items) =>
    card(
      `${sentence(kind)}s`,
      items.length
        ? el(
            "ul.locations",
            items.map((item) => row(item, askCheck)),
          )
        : el("p.quiet", "There is none yet."),
    );
  return [
    el(
      "div.row.title",
      el("h1", "Equipment"),
      may("manager") && link("Change it in Settings", "/settings/tools"),
    ),
    el("div.notices", labFileNotes(file), checked && outcomeOf(checked)),
    equipment &&
      el(
        "div.stack",
        [...new Set([...USUAL_KINDS, ...equipment.map((item) => item.kind)])].map((kind) =>
          list(
            kind,
            equipment.filter((item) => item.kind === kind),
          ),
        ),
      ),
  ];
}

/** @param {HTMLElement} main @param {string} item */
export function show(main, item) {
  if (item) return showItem(main, item);
  /** @type {State} */
  const unread = { equipment: null, file: null, checked: null };
  const page = screen(main, unread, (state) => view(state, askCheck));

  /** @param {EquipmentState} item */
  function askCounts({ name: gauge }) {
    /** @param {{operator?: string}} values */
    async function check(values) {
      page.update({ checked: await post("/gauge-checks", { gauge, ...values }) });
      if (values.operator) remember("operator", values.operator);
      await refresh();
    }
    const count = { kind: "number", required: true };
    dialog(
      `Standard counts of gauge ${gauge}`,
      "Record",
      check,
      ["density_count", "moisture_count"].map((name) => labelled(asks(name, count))),
      labelled(asks("day", { kind: "date", hint: "Left empty, today" })),
      operatorField(),
    );
  }

  /** @param {EquipmentState} item */
  function askCheck(item) {
    if (item.kind === "gauge") return askCounts(item);
    const waiting = new AbortController();
    const sure = labelled(
      asks("is_reference", { kind: "flag", label: "Yes, that is the reference mass" }),
    );
    sure.hidden = true;
    /** @param {Error & {code?: string}} error */
    function offerSure(error) {
      sure.hidden &&= error.code !== "far_off";
      throw error;
    }
    /** @param {{operator?: string, is_reference: boolean}} values */
    async function check(values) {
      const { operator } = values;
      /** @type {BalanceChecked} */
      const done = await post(
        "/balance-checks",
        { balance: item.name, ...values },
        waiting.signal,
      ).catch(offerSure);
      if (operator) remember("operator", operator);
      page.update({ checked: done });
      await refresh();
    }
    const steps = [
      "Empty the pan, and zero the balance.",
      `Put the ${item.reference_g} g reference mass on it.`,
      "Press Weigh it. If the balance is read by its PRINT key, then press that.",
    ];
    page.update({ checked: null });
    const asked = dialog(
      `Check balance ${item.name}`,
      "Weigh it",
      check,
      el(
        "ol.instructions",
        steps.map((step) => el("li", step)),
      ),
      operatorField(),
      sure,
    );
    asked.addEventListener("close", () => waiting.abort());
    weighsWhileOpen(asked, () => item.name);
  }

  const refresh = followUpkeep(({ equipment }) => page.update({ equipment, file: lab.file }));
  document.title = "Equipment · soildaq";
  main.classList.add("office");
  page.update({});
}
