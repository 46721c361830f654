// Beside the balance: each sample with what is still to weigh, and the bowls that are made up.

/** @import {Bowl, QueuedTest, Work} from "#api" */
/** @import {DeskActs, List} from "./desk.js" */

import { command, may } from "../base/api.js";
import { badge, button, el, note } from "../base/dom.js";
import { dialog, reasonField } from "../base/forms.js";
import { noneRetained } from "../office/oversize.js";
import { inBrief, keyOf, signed, timeLeft, waterOf } from "./queue.js";

/** @param {QueuedTest} test @param {Bowl} bowl @param {DeskActs} acts */
function askAbout(test, bowl, { again, refresh }) {
  const { specimen, can_reweigh: quantity } = bowl;
  /** @param {{reason: string}} values */
  const discard = ({ reason }) => command(test, "discard", { specimen, reason }).then(refresh);
  const reweigh = () => {
    asked.close();
    again({ test: test.id, specimen, quantity });
  };
  const asked = dialog(
    `${test.sample}, specimen ${specimen}${bowl.bowl_id ? `, bowl ${bowl.bowl_id}` : ""}`,
    "Discard it",
    discard,
    el(
      "p",
      `Sub-sample: ${bowl.subsample_g ? `${bowl.subsample_g} g` : "not yet"}. Water: ${waterOf(bowl) ?? "not yet"}.`,
    ),
    note("warn", bowl.notice),
    quantity &&
      el(
        "div.row",
        button(`Weigh the ${quantity === "water_g" ? "water" : "sub-sample"} again`, reweigh),
      ),
    reasonField(["Not needed", "Spilled", "Wrong soil"]),
  );
}

/** @param {Work} work @param {DeskActs} acts */
function askTinDiscard({ test, sample, specimen, discard_tin: tin, tin_id: id }, { refresh }) {
  /** @param {{reason: string}} values */
  const discard = ({ reason }) =>
    command({ id: test }, "discard", { specimen, tin, reason }).then(refresh);
  dialog(
    `Discard tin ${id ?? ""} of ${sample}`,
    "Discard it",
    discard,
    reasonField(["Spilled", "Wrong soil"]),
  );
}

/** @param {QueuedTest} test @param {Work[]} items @param {DeskActs} acts */
function askMore(test, items, acts) {
  /** @param {string} words @param {() => unknown} act */
  const choice = (words, act) =>
    button(words, () => {
      asked.close();
      act();
    });
  const asked = dialog(
    test.sample,
    null,
    () => {},
    el(
      "div.stack",
      test.asks_oversize &&
        choice("None retained", () => noneRetained([test.id]).then(acts.refresh)),
      test.offers.map(({ words, work }) => choice(words, () => acts.pick(work))),
      test.bowls.map((bowl) =>
        choice(
          `Weigh again or discard ${bowl.bowl_id ? `bowl ${bowl.bowl_id}` : `specimen ${bowl.specimen}`}`,
          () => askAbout(test, bowl, acts),
        ),
      ),
      items
        .filter((work) => work.discard_tin)
        .map((work) => choice(`Discard tin ${work.tin_id ?? ""}`, () => askTinDiscard(work, acts))),
      el("a.button", { href: `/tests/${test.id}` }, "Open its record"),
    ),
  );
}

/** @param {List} state @param {DeskActs} acts */
export function workLists({ queue, picked }, acts) {
  const sections = queue.tests.map((test) => {
    const items = queue.items.filter((work) => work.test === test.id);
    const due = items.filter((work) => work.next === "prepare");
    const madeUp = test.bowls.filter(
      (bowl) => !due.some((work) => work.specimen === bowl.specimen),
    );
    const isOpen = test.status === "waiting" || test.status === "running";
    if (
      !(
        due.length ||
        madeUp.length ||
        (isOpen && test.next_specimen) ||
        items.some((work) => work.tin_id)
      )
    )
      return null;
    /** @param {Work} work */
    const pick = (work) =>
      el(
        "button.tin",
        {
          type: "button",
          key: keyOf(work),
          "aria-pressed": String(keyOf(work) === keyOf(picked)),
          onclick: () => acts.pick(work),
        },
        el("b", inBrief(work)),
      );
    /** @param {Bowl} bowl */
    function look(bowl) {
      const name = `${bowl.bowl_id ?? `No. ${bowl.specimen}`}`;
      if (bowl.at_station) return badge("running", `${name}: at ${bowl.at_station}`);
      const cures = items.some((work) => work.specimen === bowl.specimen && work.next === "cure");
      const water = bowl.added_water_pct == null ? "" : `${signed(bowl.added_water_pct)} %`;
      return el(
        "button.tin.good",
        { type: "button", disabled: !may("technician"), onclick: () => askAbout(test, bowl, acts) },
        `${bowl.notice ? "▲" : cures ? "◔ Curing:" : "✓"} ${name} ${water}`,
      );
    }
    return el(
      "section.sample-work",
      { key: test.id },
      el(
        "div.row",
        el("h2", test.sample),
        timeLeft(test),
        may("technician") && button("More…", () => askMore(test, items, acts)),
      ),
      el("div.row", due.map(pick), madeUp.map(look)),
    );
  });
  return sections.filter(Boolean);
}
