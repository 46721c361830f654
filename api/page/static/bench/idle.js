// The free bench: it offers a specimen that is ready, and starts a sample that is typed or scanned.

/** @import {Queue, QueuedTest, Work} from "#api" */
/** @import {Bench} from "./bench.js" */

import { lab, remembered } from "../base/api.js";
import { el, link, note } from "../base/dom.js";
import { asks, labelled } from "../base/forms.js";
import { clock, keyOf, waterOf } from "../weighing/queue.js";
import { whose } from "../weighing/view.js";
import { NOTHING_FITS, otherRammer, toolsFor } from "./tools.js";

/** @param {Queue} queue @param {Work} [present] */
export function toOffer(queue, present) {
  const ready = queue.items.filter((work) => work.next === "compact" && work.ready);
  return ready.find((work) => keyOf(work) === keyOf(present)) ?? ready[0];
}

/** Leaves out the moulds at other stations, unless there are no others. @param {Bench} state @param {QueuedTest} test */
export function freeTools({ queue, stationId }, test) {
  const fitting = toolsFor(test, stationId);
  const inUse = queue.tests.map((other) => other.station && other.mould);
  const free = fitting.filter(({ mould }) => !inUse.includes(mould));
  return free.length ? free : fitting;
}

/** Prefers the mould that was last chosen here, and then the test's own. @param {Bench} state @param {QueuedTest} test */
export function toolsOf(state, test) {
  const fitting = freeTools(state, test);
  const wanted = [state.mould ?? remembered(`mould ${state.stationId}`), test.mould];
  return (
    wanted.map((name) => fitting.find(({ mould }) => mould === name)).find(Boolean) ?? fitting[0]
  );
}

/** @param {Bench} state @param {Work} work @param {QueuedTest} test @param {(name: string) => void} useMould */
function ready(state, work, test, useMould) {
  const bowl = test.bowls.find(({ specimen }) => specimen === work.specimen);
  const [tools, expired] = [toolsOf(state, test), lab.expired.moulds];
  const choices = [...new Set(freeTools(state, test).map(({ mould }) => mould))];
  const field = labelled(
    asks("mould", { kind: "choice", choices, required: true, expired }),
    tools?.mould,
  );
  /** @param {{target: HTMLSelectElement}} event */
  const onchange = ({ target }) => useMould(target.value);
  const isLate = work.due_at && new Date(work.due_at) < new Date();
  return [
    el("h1", tools && !state.station?.stopped_by?.length ? "Ready to compact" : "Next to compact"),
    el(
      "div.row",
      whose(
        work.sample,
        [work.bowl_id && `Bowl ${work.bowl_id}`, bowl && waterOf(bowl)],
        `Specimen ${work.specimen}`,
      ),
      tools && el("div", { key: tools.mould, onchange }, field),
    ),
    note("warn", otherRammer(tools?.rammer, state.stationId)),
    note("warn", bowl?.notice),
    note("warn", work.due_at && (isLate ? work.prompt : `Compact it by ${clock(work.due_at)}.`)),
    !tools && note("bad", NOTHING_FITS),
  ];
}

/** @param {Bench} state @param {(name: string) => void} useMould */
export function offerView(state, useMould) {
  const { queue, offer: work, stationId } = state;
  const test = queue.tests.find(({ id }) => id === work?.test);
  const toWeigh = queue.items.find((each) => each.next === "prepare" && each.ready);
  const urgent = (!work || toWeigh?.drying_out) && toWeigh;
  const curing = !work && queue.items.find((each) => each.next === "cure");
  return el(
    "div.offer",
    work && test && ready(state, work, test, useMould),
    curing && note("warn", `${curing.sample}, specimen ${curing.specimen}: ${curing.prompt}`),
    urgent &&
      el(
        "div.row",
        link(
          `To weigh: ${urgent.sample}, ${urgent.load?.subject.toLowerCase()}`,
          `/prepare?station=${stationId}&test=${urgent.test}`,
        ),
      ),
  );
}
