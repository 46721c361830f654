// The free bench: it offers the first specimen that is ready, and takes whatever is scanned.

/** @import {Queue, QueuedTest, TestDetail, Work} from "#api" */

import { command, lab, remember, remembered } from "../base/api.js";
import { button, draw, el, link, note } from "../base/dom.js";
import { asks, dialog, labelled } from "../base/forms.js";
import { checkIsId } from "../base/keys.js";
import { clock, findBowl, findTests, keyOf, same, waterOf } from "../weighing/queue.js";
import { startForm } from "./start.js";
import { NOTHING_FITS, otherRammer, toolsFor } from "./tools.js";

const TEST_ID = /^\d{6}-[0-9A-Z]{5}$/i;

/** @param {string} sample @param {string | null | undefined} bowl @param {unknown[]} facts @param {unknown} [more] */
export const whose = (sample, bowl, facts, more) =>
  el(
    "div.whose",
    el("b", sample),
    bowl && el("span", `Bowl ${bowl}`),
    facts.map((fact) => fact && el("span", fact)),
    more && el("span.lesser", more),
  );

/**
 * @param {string} station
 * @param {(test: TestDetail) => void} took
 */
export function idleBench(station, took) {
  /** @type {Queue} */
  let queue = { items: [], tests: [] };
  const offer = el("div.offer");
  const key = `mould ${station}`;

  const offered = () => queue.items.find((work) => work.next === "compact" && work.ready);
  /** @param {Work} work */
  const testOf = (work) =>
    /** @type {QueuedTest} */ (queue.tests.find(({ id }) => id === work.test));

  /** Leaves out the moulds at other stations, unless there are no others. @param {QueuedTest} test */
  function freeTools(test) {
    const fitting = toolsFor(test, station);
    const inUse = queue.tests.map((other) => other.station && other.mould);
    const free = fitting.filter(({ mould }) => !inUse.includes(mould));
    return free.length ? free : fitting;
  }

  /** @param {QueuedTest} test */
  function toolsOf(test) {
    const fitting = freeTools(test);
    const chosen = [remembered(key), test.mould].map((name) =>
      fitting.find(({ mould }) => mould === name),
    );
    return chosen.find(Boolean) ?? fitting[0];
  }

  /** @param {QueuedTest} test @param {number | null} [specimen] */
  async function take(test, specimen) {
    const tools = toolsOf(test);
    if (!tools) throw new Error(NOTHING_FITS);
    const { mould, rammer } = tools;
    took(await command(test, "resume", { station, specimen, mould, rammer }));
    remember(key, mould);
  }

  /** @param {QueuedTest} test */
  function resume(test) {
    const own = queue.items.filter((work) => work.test === test.id && work.specimen);
    const ready = own.find((work) => work.next === "compact" && work.ready);
    const waits = own.find((work) => work.next === "cure");
    return take(test, (ready ?? waits)?.specimen);
  }

  /** @param {string} text @param {QueuedTest[]} open @param {() => Promise<void>} start */
  function query(text, open, start) {
    dialog(
      open.length ? `${text} is already open` : `${text} is not known`,
      open.length ? "Start another test of it" : "Start it as a new sample",
      start,
      open.length
        ? open.map((test) =>
            link(`${test.sample}, lot ${test.lot ?? "none"}: ${test.status}`, `/tests/${test.id}`),
          )
        : el("p", "No bowl, mould or logged sample has that id."),
    )
      .querySelector(".ends .plain")
      .focus();
  }

  /**
   * Acts on a scanned or typed id. Only a new sample's starts a test without a question.
   * @param {string} text
   * @param {() => Promise<void>} start
   */
  async function scanned(text, start) {
    checkIsId(text);
    const held = findBowl(queue, text);
    const open = findTests(queue, text);
    const mould = lab.moulds.find((/** @type {string} */ name) => same(name, text));
    const [first] = open;
    if (held) return take(held.test, held.bowl.specimen);
    if (first?.status === "waiting" && open.length === 1 && !first.figures.length)
      return resume(first);
    if (first) return query(text, open, start);
    const work = offered();
    if (lab.expired.moulds.includes(mould))
      throw new Error(`Mould ${mould}'s calibration has expired. Use another.`);
    if (mould && work) {
      if (!freeTools(testOf(work)).some((tools) => tools.mould === mould))
        throw new Error(
          `Mould ${mould} is in use at another station, or does not fit ${work.sample}.`,
        );
      remember(key, mould);
      return show(queue);
    }
    if (Object.keys(lab.bowls).some((name) => same(name, text)))
      throw new Error(`Bowl ${text} holds no specimen.`);
    if (TEST_ID.test(text)) throw new Error(`Test ${text} has nothing left to compact.`);
    return work || queue.items.some((each) => each.bowl_id) ? query(text, [], start) : start();
  }

  /** @param {Work} work */
  function ready(work) {
    const test = testOf(work);
    const bowl = test.bowls.find(({ specimen }) => specimen === work.specimen);
    const choices = [...new Set(freeTools(test).map(({ mould }) => mould))];
    const field = labelled(
      asks("mould", { kind: "choice", choices, required: true, expired: lab.expired.moulds }),
      toolsOf(test)?.mould,
    );
    field.addEventListener("change", (/** @type {{target: HTMLSelectElement}} */ { target }) => {
      remember(key, target.value);
      target.blur();
    });
    return [
      el("h1", "Ready to compact"),
      el(
        "div.row",
        whose(work.sample, work.bowl_id, [bowl && waterOf(bowl)], `Specimen ${work.specimen}`),
        choices.length > 0 && field,
      ),
      note("warn", otherRammer(toolsOf(test)?.rammer, station)),
      note("warn", bowl?.notice),
      note(
        "warn",
        work.due_at &&
          (new Date(work.due_at) < new Date()
            ? work.prompt
            : `Compact it by ${clock(work.due_at)}.`),
      ),
      choices.length === 0 && note("bad", NOTHING_FITS),
    ];
  }

  /** @param {Queue} latest */
  function show(latest) {
    const before = keyOf(offered());
    queue = latest;
    if (keyOf(offered()) !== before)
      offer.parentElement?.querySelector(".errors")?.replaceChildren();
    const work = offered();
    const toWeigh = queue.items.find((each) => each.next === "prepare" && each.ready);
    const urgent = toWeigh && (!work || toWeigh === queue.items[0]) ? toWeigh : null;
    const curing = !work && queue.items.find((each) => each.next === "cure");
    draw(
      offer,
      [
        work,
        work && testOf(work).bowls,
        work && toolsOf(testOf(work)),
        urgent,
        curing,
        lab.revision,
      ],
      () => [
        work && ready(work),
        curing && note("warn", `${curing.sample}, specimen ${curing.specimen}: ${curing.prompt}`),
        urgent &&
          el(
            "div.row",
            link(
              `To weigh: ${urgent.sample}, ${urgent.load?.subject.toLowerCase()}`,
              `/prepare?station=${station}&test=${urgent.test}`,
            ),
          ),
      ],
    );
    offer.parentElement?.classList.toggle("offering", Boolean(work));
  }

  return {
    show,
    offered,
    make: () => [offer, startForm(station, took, scanned)],
    takeOffered() {
      const work = offered();
      return work && take(testOf(work), work.specimen);
    },
    /** @param {() => unknown} confirm */
    button: (confirm) => offered() && button("Compact it (space)", confirm, "main"),
  };
}
