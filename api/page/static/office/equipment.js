// Each balance, rammer and mould with its state, and the check of a balance.

/** @import {BalanceChecked, EquipmentState, LabFileHealth} from "#api" */

import { lab, may, post, remember } from "../base/api.js";
import { badge, button, capital, card, el, link, note, sentence } from "../base/dom.js";
import { asks, dialog, labelled } from "../base/forms.js";
import { screen } from "../base/screen.js";
import { operatorField } from "../bench/start.js";
import { declareWeighing } from "../weighing/queue.js";
import { followUpkeep, labFileNotes } from "./upkeep.js";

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
    item.reference_g && may("technician")
      ? button(`Check ${item.name}`, () => askCheck(item), "main")
      : null,
    item.concerns.map(({ stops, words }) => note(stops ? "bad" : "warn", capital(words))),
  );
}

/** @param {BalanceChecked} check */
const outcomeOf = (check) =>
  check.passed
    ? note("good", `Balance ${check.balance} passed: it ${readIn(check)}. Take the mass off.`)
    : note(
        "bad",
        `Balance ${check.balance} failed. Clean and level it, and check it again. If it still fails, have it serviced, and review what it has weighed since it last passed.`,
      );

/**
 * @typedef {object} State
 * @property {EquipmentState[] | null} equipment
 * @property {LabFileHealth | null} file
 * @property {EquipmentState | null} checking
 * @property {BalanceChecked | null} checked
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
        ["balance", "mould", "rammer"].map((kind) =>
          list(
            kind,
            equipment.filter((item) => item.kind === kind),
          ),
        ),
      ),
  ];
}

/** @param {HTMLElement} main */
export function show(main) {
  /** @type {State} */
  const unread = { equipment: null, file: null, checking: null, checked: null };
  const page = screen(main, unread, (state) => view(state, askCheck));
  // So that a bench which awaits a mould does not take the reference mass for it.
  const declare = declareWeighing(() => {
    const station = page.state.checking?.stations?.[0];
    return station ? { station, tin: false } : null;
  });

  /** @param {EquipmentState} item */
  function askCheck(item) {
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
    page.update({ checking: item, checked: null });
    declare();
    dialog(
      `Check balance ${item.name}`,
      "Weigh it",
      check,
      el(
        "ol.instructions",
        steps.map((step) => el("li", step)),
      ),
      operatorField(),
      sure,
    ).addEventListener("close", () => {
      waiting.abort();
      page.update({ checking: null });
      declare();
    });
  }

  const refresh = followUpkeep(({ equipment }) => page.update({ equipment, file: lab.file }));
  document.title = "Equipment · soildaq";
  main.classList.add("office");
  page.update({});
}
