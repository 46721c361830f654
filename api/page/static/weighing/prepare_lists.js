// Beside the balance: each sample with what is still to weigh, and the bowls that are made up.

/** @import {Bowl, Queue, QueuedTest, Work} from "#api" */

import { command, may } from "../base/api.js";
import { button, el, label, note } from "../base/dom.js";
import { dialog, reasonField } from "../base/forms.js";
import { isTin, needsItsBowl } from "./prepare_choice.js";
import { clock, isDryBack, keyOf, signed, waterOf } from "./queue.js";

/** @typedef {Pick<Work, "test" | "specimen" | "quantity">} Mass */
/** @typedef {{choose: (work?: Work) => void, again: (mass: Mass) => unknown, refresh: () => unknown}} Acts */

/** @param {Work} work */
const isLate = ({ due_at: due }) => due && new Date(due) < new Date();

/** @param {Work} work */
export function inBrief(work) {
  const { quantity, bowl_id: bowl, tin_id: tin, target_pct: aim } = work;
  const aimed = aim == null ? "" : ` ${signed(aim)} %`;
  if (isTin(work))
    return tin
      ? `${tin}: ${work.next === "oven" ? "oven" : "fill"}`
      : work.specimen
        ? `Tin for no. ${work.specimen}`
        : "Field tin";
  if (needsItsBowl(work)) return `New bowl${aimed}`;
  if (quantity === "subsample_g") return `${bowl}: fill`;
  if (quantity && work.gross_g == null)
    return `${label(quantity)}${work.specimen ? `, no. ${work.specimen}` : ""}`;
  const name = bowl ?? `No. ${work.specimen}`;
  if (work.next === "cure") return `${name}: from ${clock(work.ready_at ?? "")}`;
  if (work.next === "compact")
    return `${name}: ${work.ready ? "ready" : isLate(work) ? "too late" : "waits"}`;
  return `${name}: ${!work.ready ? "spare" : isDryBack(work) ? "dry back" : "water"}${aimed}`;
}

/** @param {QueuedTest} test @param {Bowl} bowl @param {Acts} acts */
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

/** @param {Work} work @param {Acts} acts */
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

/** @param {QueuedTest} test @param {Work[]} items @param {Acts} acts */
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
      test.offers.map(({ words, work }) => choice(words, () => acts.choose(work))),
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

/** @param {Queue} queue @param {Work | undefined} chosen @param {Acts} acts */
export function workLists(queue, chosen, acts) {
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
          "aria-pressed": String(keyOf(work) === keyOf(chosen)),
          onclick: () => acts.choose(work),
        },
        el("b", inBrief(work)),
      );
    /** @param {Bowl} bowl */
    const curing = ({ specimen }) =>
      items.some((work) => work.specimen === specimen && work.next === "cure");
    /** @param {Bowl} bowl */
    const look = (bowl) =>
      el(
        "button.tin.good",
        { type: "button", disabled: !may("technician"), onclick: () => askAbout(test, bowl, acts) },
        `${bowl.notice ? "▲" : curing(bowl) ? "◔ Curing:" : "✓"} ${bowl.bowl_id ?? `No. ${bowl.specimen}`} ${bowl.added_water_pct == null ? "" : `${signed(bowl.added_water_pct)} %`}`,
      );
    return el(
      "section.sample-work",
      el(
        "div.row",
        el("h2", test.sample),
        may("technician") && button("More…", () => askMore(test, items, acts)),
      ),
      el("div.row", due.map(pick), madeUp.map(look)),
    );
  });
  return sections.filter(Boolean);
}
