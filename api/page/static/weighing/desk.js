// A balance that works from the queue, away from the rammer. Prepare and Oven are both one.

/** @import {Queue, StationList, Work} from "#api" */
/** @import {Screen} from "../base/screen.js" */
/** @import {Mass, Weigher, Weighing} from "./weigher.js" */

import { get, may, remember, remembered, watch } from "../base/api.js";
import { button, el, note } from "../base/dom.js";
import { asks, labelled } from "../base/forms.js";
import { onSpace } from "../base/keys.js";
import { simulatorPanel } from "../base/parts.js";
import { island } from "../base/patch.js";
import { isSame, screen } from "../base/screen.js";
import { followQueue, inBrief, keyOf } from "./queue.js";
import { idBox, weighingButtons, weighingPanel, whoseWork } from "./view.js";
import { weigher } from "./weigher.js";

/** @typedef {Weighing & {stationIds: string[]}} Desk */
/** @typedef {Pick<Desk, "queue" | "picked">} List */
/** @typedef {{pick: (work?: Work) => void, again: (mass: Mass) => unknown, refresh: () => Promise<void>}} DeskActs */

/**
 * @typedef {object} Job
 * @property {"prepare" | "oven"} name
 * @property {(state: Desk, last?: Work) => Work | undefined} next What to go on to, once this screen is done with one.
 * @property {(state: Desk) => Work | undefined} offered Other work, which it names but never switches to.
 * @property {(state: Desk) => string} idle
 * @property {(state: Desk, subject?: Work) => unknown} notes
 * @property {(state: List, acts: DeskActs) => unknown} list
 * @property {(state: Desk, isBusy: boolean) => unknown} links
 */

const GONE = "That was done or changed on another screen. Pick or scan what is next.";

/** Finds a weighing as it now stands. @param {Queue} queue @param {Mass | undefined} mass */
function findWork(queue, mass) {
  const offers = queue.tests.flatMap((test) => test.offers.map(({ work }) => work));
  return mass && [...queue.items, ...offers].find((work) => keyOf(work) === keyOf(mass));
}

/** @param {Desk} state */
function asked({ queue, picked }) {
  const now = findWork(queue, picked);
  return now?.load?.container_id === picked?.load?.container_id ? now : undefined;
}

/** @param {Desk} state @param {(id: string) => void} choose */
function balanceChoice({ stationIds: choices, stationId }, choose) {
  const field = asks("station", { kind: "choice", choices, required: true, label: "Balance of" });
  /** @param {{target: HTMLSelectElement}} event */
  const onchange = ({ target }) => choose(target.value);
  return choices.length > 1 && el("div", { onchange }, labelled(field, stationId));
}

/** @param {HTMLElement} main @param {Job} job */
export async function showDesk(main, job) {
  /** @type {[StationList, Queue]} */
  const [stations, queue] = await Promise.all([get("/stations"), get("/queue")]);
  const stationIds = stations.items.map(({ id }) => id);
  if (!stationIds.length) throw new Error("The laboratory has no station, so there is no balance.");
  const wanted =
    new URLSearchParams(location.search).get("station") ?? remembered(`${job.name} station`);
  const stationId = stationIds.includes(wanted) ? wanted : stationIds[0];
  /** @type {Screen<Desk>} */
  const desk = screen(main, { stationId, stationIds, queue }, view);
  // A day's list is slow to draw, so it is a screen of its own, which a weighing leaves alone.
  const aside = el("aside");
  /** @type {Screen<List>} */
  const list = screen(aside, { queue }, (state) =>
    job.list(state, { pick: pickIfFree, again, refresh }),
  );
  const refresh = followQueue((latest) => {
    if (isSame(latest, desk.state.queue)) return;
    desk.update({ queue: latest });
    drawListSoon();
  });

  /** Lets the instruction be seen first, since that is what the technician is waiting for. */
  function drawListSoon() {
    requestAnimationFrame(() =>
      requestAnimationFrame(() => {
        const { queue, picked } = desk.state;
        const isOtherWork = keyOf(picked) !== keyOf(list.state.picked);
        list.update({ queue, picked });
        const chosen = isOtherWork && aside.querySelector("[aria-pressed=true]");
        if (chosen) chosen.closest("section, button")?.scrollIntoView({ block: "nearest" });
      }),
    );
  }

  /** @type {Weigher} */
  const acts = weigher(desk, {
    name: job.name,
    asked: () => asked(desk.state),
    refresh,
    recorded: (_, work) => pick(job.next(desk.state, work)),
    async follow({ asked: work }) {
      if (!work || isSame(work, asked(desk.state))) return;
      if (!isSame(work, findWork(desk.state.queue, work))) await refresh();
      pick(work);
    },
  });

  /** @param {Work} [work] */
  function pick(work) {
    acts.ask({ picked: work });
    drawListSoon();
    history.replaceState({ picked: work }, ""); // so that a reload does not change the sample
    if (!document.querySelector("dialog") && !matchMedia("(pointer: coarse)").matches)
      /** @type {HTMLElement | null} */ (main.querySelector("[name=id]"))?.focus();
  }

  /** @param {Work} [work] */
  const pickIfFree = (work) => desk.state.sending || pick(work);

  /** @param {Mass} mass */
  const again = (mass) =>
    desk.state.sending ||
    acts.attempt(async () => {
      await acts.weighAgain(mass);
      pick(findWork(desk.state.queue, mass) ?? job.next(desk.state, /** @type {Work} */ (mass)));
    });

  /** @param {string} id */
  function useStation(id) {
    remember(`${job.name} station`, id);
    desk.update({ stationId: id, station: undefined });
    pick(desk.state.picked);
  }

  /** @param {Desk} state */
  function view(state) {
    const { picked, done } = state;
    const work = acts.subject();
    const other = may("technician") && job.offered(state);
    const offer = other && keyOf(other) !== keyOf(picked) && other;
    const heading = work ?? picked;
    return [
      el(
        "section.work",
        el("div.head", heading && whoseWork(heading)),
        weighingPanel(state, acts, {
          idle: picked ? GONE : job.idle(state),
          notes: job.notes(state, work),
        }),
        note("good", done?.words),
        may("technician") && idBox(acts, balanceChoice(state, useStation)),
      ),
      island("list", () => aside),
      el(
        "div.actions",
        weighingButtons(state, acts, { undo: done && (() => again(done.work)) }),
        offer &&
          button(
            `Next: ${offer.sample}, ${inBrief(offer)}`,
            () => pickIfFree(offer),
            work ? "plain" : "main",
          ),
        job.links(state, Boolean(work || offer)),
      ),
      simulatorPanel({}, () => acts.subject() ?? {}),
    ];
  }

  main.className = "bench prepare";
  remember(`${job.name} station`, stationId);
  onSpace(() => {
    const offer = !acts.subject() && job.offered(desk.state);
    return offer ? acts.takeTypedId() || acts.press(() => pick(offer)) : acts.confirm();
  });
  pick(history.state ? history.state.picked : job.next(desk.state));
  acts.listen();
  await watch("/stations", 200, (/** @type {StationList} */ { items }) => {
    const station = items.find(({ id }) => id === desk.state.stationId);
    desk.update({ station, stationIds: items.map(({ id }) => id) });
    acts.declare();
  });
}
