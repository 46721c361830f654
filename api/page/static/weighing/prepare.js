// Prepare: sub-samples, water and tins, for any open test.

/** @import {Work} from "#api" */
/** @import {Desk} from "./desk.js" */

import { lab } from "../base/api.js";
import { link, note } from "../base/dom.js";
import { showDesk } from "./desk.js";
import { workLists } from "./prepare_lists.js";
import { isDryBack, keyOf } from "./queue.js";

/** @param {Desk} state */
const toWeigh = ({ queue }) => queue.items.filter((work) => work.next === "prepare");
/** A dry-back is put aside, and waits for its bowl to be scanned. @param {Desk} state */
const due = (state) => toWeigh(state).filter((work) => work.ready && !isDryBack(work));

/** Stays with the soil in hand: its specimen, then its sample, then its lot. @param {Desk} state @param {Work} [last] */
function next(state, last) {
  const inHand = last?.test ?? new URLSearchParams(location.search).get("test");
  const test = state.queue.tests.find(({ id }) => id === inHand);
  const [ready, offers] = [due(state), test?.offers.map(({ work }) => work) ?? []];
  const container = last?.load?.container_id;
  const own = ready.filter((work) => work.test === inHand);
  /** @param {Work} work */
  const isSameContainer = (work) =>
    work.test === inHand && container && work.load?.container_id === container && !isDryBack(work);
  return (
    [...toWeigh(state), ...offers].find(
      (work) => isSameContainer(work) && (work.ready || work.gross_g == null),
    ) ??
    own.find((work) => work.specimen === last?.specimen) ??
    own[0] ??
    ready.find((work) => work.lot === test?.lot) ??
    (last || !inHand ? ready[0] : undefined)
  );
}

/** A compacted specimen dries out as it waits, so it is offered even beside other work. @param {Desk} state */
function offered(state) {
  const isBusy = state.queue.items.some((work) => keyOf(work) === keyOf(state.picked));
  return due(state).find((work) => !isBusy || (work.drying_out && !state.picked?.drying_out));
}

/** @param {Desk} state */
function idle(state) {
  if (due(state).length) return "Pick or scan a sample.";
  if (toWeigh(state).some(isDryBack)) return "Scan a bowl when it has dried back.";
  return toWeigh(state).length ? "Pick or scan a sample." : "There is nothing to weigh.";
}

/** @param {Desk} state @param {Work} [subject] */
function notes(state, subject) {
  const last = state.done?.work;
  const test = state.queue.tests.find(({ id }) => id === last?.test);
  // From the queue, since a tare shows only once the load is lifted off.
  const bowl = test?.bowls.find(({ specimen }) => specimen === last?.specimen);
  const aside = toWeigh(state).find(
    (work) =>
      isDryBack(work) &&
      work.test === last?.test &&
      work.specimen === last.specimen &&
      keyOf(work) !== keyOf(subject),
  );
  const grams = Math.round(-(aside?.target_g ?? 0));
  return [
    note("warn", last?.load?.container === "bowl" && last.specimen ? bowl?.notice : test?.notice),
    note(
      "warn",
      aside &&
        `Put bowl ${aside.bowl_id} aside to dry back by ${grams} g. Scan it when it is ready.`,
    ),
  ];
}

/** @param {Desk} state @param {boolean} isBusy */
function links({ queue, stationId, stationIds }, isBusy) {
  const ready = queue.items.filter((work) => work.next === "compact" && work.ready).length;
  const bench = [stationId, ...stationIds].find((id) => lab.station_rammers[id]);
  if (!(ready && bench)) return !isBusy && link("Log samples", "/samples");
  const way = link(`Compact: ${ready} ready`, `/bench/${bench}`);
  way.classList.toggle("main", !isBusy);
  return way;
}

/** @param {HTMLElement} main */
export function show(main) {
  document.title = "Prepare · soildaq";
  return showDesk(main, { name: "prepare", next, offered, idle, notes, links, list: workLists });
}
