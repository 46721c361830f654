// The bench: it follows its station's steps, and carries out what its technician asks.

/** @import {Queue, StationState, TestDetail, Work} from "#api" */
/** @import {Meaning, Weigher, Weighing} from "../weighing/weigher.js" */

import { command, get, keepFresh, lab, remember, watch } from "../base/api.js";
import { onSpace } from "../base/keys.js";
import { screen } from "../base/screen.js";
import { play } from "../base/sounds.js";
import { followQueue, keyOf } from "../weighing/queue.js";
import { weigher } from "../weighing/weigher.js";
import { otherMoulds } from "./dialogs.js";
import { freeTools, toOffer, toolsOf } from "./idle.js";
import { announce } from "./progress.js";
import { NOTHING_FITS } from "./tools.js";
import { benchView, isEnding, testOf } from "./view.js";

const BOX_CLOSED = "The bench went on while that box was open, so the box was closed.";

/**
 * @typedef {object} Ramming
 * @property {TestDetail} [test] The station's present or last one.
 * @property {Work | undefined} [offer] The specimen that the free bench offers.
 * @property {string} [mould] The one that was chosen for it.
 * @property {number | undefined} [goesOn] The step at which another portion was asked for.
 */
/** @typedef {Weighing & Ramming} Bench */

/**
 * @typedef {object} BenchActs
 * @property {Weigher} weighing
 * @property {(test: TestDetail) => void} took
 * @property {(name: string, body?: object) => Promise<void>} send
 * @property {(name: string, body?: object) => () => unknown} tryTo Gives a button's act.
 * @property {() => unknown} confirm
 * @property {() => void} goOn
 * @property {(name: string) => Promise<void>} useMould
 * @property {() => boolean} isOffStep
 */

/** Gives the weighing that the bench is asking for: one that was picked ahead, or its step. @param {Bench} state */
function asked(state) {
  const [test, step] = [testOf(state), state.station?.step];
  if (!(test && step)) return undefined;
  if (state.picked)
    return test.out_of_turn.find(({ work }) => keyOf(work) === keyOf(state.picked))?.work;
  if (!step.load || isEnding(state)) return undefined;
  const { specimen, quantity, prompt, load, target_g: targetGrams, gross_g: grossGrams } = step;
  const { id, sample, lot } = test;
  const about = { test: id, sample, lot, specimen, quantity, prompt, load, next: "prepare" };
  const container = load.container !== "mould" && { [`${load.container}_id`]: load.container_id };
  return /** @type {Work} */ ({
    ...about,
    ...container,
    target_g: targetGrams,
    gross_g: grossGrams,
  });
}

/** @param {StationState | undefined} station */
const questionOf = (station) => `${station?.test} ${station?.step?.id} ${station?.step?.code}`;

/** @param {HTMLElement} main @param {string} stationId */
export async function show(main, stationId) {
  if (lab.station_rammers[stationId] === null && !(await get(`/stations/${stationId}`)).test)
    return location.replace(`/prepare?station=${stationId}`);
  /** @type {Queue} */
  const queue = await get("/queue");
  const first = /** @type {Bench} */ ({ stationId, queue, offer: toOffer(queue) });
  const bench = screen(main, first, (state) => benchView(state, acts));

  /** @param {TestDetail} test */
  function took(test) {
    const before = bench.state.test;
    if (test.id === before?.id && test.revision < before.revision) return;
    if (test.id === before?.id) announce(before, test);
    bench.update({ test });
    if (bench.state.picked && !bench.state.sending && !asked(bench.state))
      weighing.ask({ picked: undefined });
  }

  const refreshTest = keepFresh(async (/** @type {() => boolean} */ isLatest) => {
    const id = bench.state.station?.last_test;
    const found = id && (await get(`/tests/${id}`));
    if (found && isLatest()) took(found);
  });

  /** @param {Queue} latest @param {Work} [kept] It stays on offer for as long as it is ready. */
  function offerFrom(latest, kept) {
    const offer = bench.state.station?.step ? undefined : toOffer(latest, kept);
    const isNew = offer && keyOf(offer) !== keyOf(bench.state.offer);
    bench.update({ queue: latest, offer, ...(isNew && { askedAt: performance.now() }) });
  }

  const refreshQueue = followQueue((latest) => offerFrom(latest, bench.state.offer));

  /** @param {StationState} station */
  function follow(station) {
    const before = bench.state.station;
    const isOlder =
      before?.test === station.test && (station.step?.id ?? 0) < (before.step?.id ?? 0);
    if (isOlder) return; // a slow answer, which another has overtaken
    bench.update({ station });
    if (before && questionOf(before) === questionOf(station)) return;
    const open = /** @type {HTMLFormElement & {busy?: boolean} | null} */ (
      document.querySelector("dialog form")
    );
    // What is weighed ahead goes on, whatever the rammer does meanwhile.
    if (!bench.state.picked || before?.test !== station.test) {
      const isStale = open && !open.busy;
      if (isStale) open.closest("dialog")?.close();
      // It stays if one test ends and the next begins at once.
      const wasJustClosed = !before?.test && bench.state.refusal === BOX_CLOSED;
      const refusal = isStale || wasJustClosed ? BOX_CLOSED : undefined;
      weighing.ask({ picked: undefined, refusal });
    }
    if (before && station.step?.kind === "hold") play("hold");
    const offered = refreshQueue().then(() => offerFrom(bench.state.queue));
    Promise.all([refreshTest(), offered]).then(focusFirst);
    focusFirst();
  }

  const refreshStation = async () => follow(await get(`/stations/${stationId}`));

  /** Puts what is to be typed, or a hold's first way out, a key away. */
  function focusFirst() {
    const first = main.querySelector(
      ".work[data-held] ~ .actions button, .work input:not([type=checkbox])",
    );
    const isElsewhere = document.activeElement?.closest("dialog, input, select");
    if (first instanceof HTMLElement && !isElsewhere) first.focus();
  }

  /** @type {BenchActs["send"]} */
  const send = async (name, body) =>
    took(await command({ id: bench.state.station?.last_test }, name, body));

  /** @param {string | null} testId @param {number | null | undefined} specimen */
  async function take(testId, specimen) {
    if (!bench.state.queue.tests.some(({ id }) => id === testId)) await refreshQueue();
    const test = bench.state.queue.tests.find(({ id }) => id === testId);
    const tools = test && toolsOf(bench.state, test);
    if (!tools) throw new Error(NOTHING_FITS);
    const { mould, rammer } = tools;
    /** @type {TestDetail} */
    const taken = await command(test, "resume", { station: stationId, specimen, mould, rammer });
    remember(`mould ${stationId}`, mould);
    // Its step is in the reply. The next poll would be a slow answer to a scan.
    const { station } = bench.state;
    if (station) follow({ ...station, test: taken.id, last_test: taken.id, step: taken.step });
    took(taken);
  }

  /** Chooses the mould for the specimen on offer, or for the one at the station. @param {string} name */
  async function useMould(name) {
    const { state } = bench;
    const [test, step] = [testOf(state), state.station?.step];
    const offered = state.queue.tests.find(({ id }) => id === state.offer?.test);
    const fitting =
      test && step ? otherMoulds(test, stationId) : offered && freeTools(state, offered);
    const tools = fitting?.find(({ mould }) => mould === name);
    if (!fitting) throw new Error(`${name} is a mould, and no specimen is ready for it.`);
    if (!tools) throw new Error(`Mould ${name} is out of calibration, or does not fit this test.`);
    remember(`mould ${stationId}`, name);
    bench.update({ mould: name });
    if (!(test && step)) return;
    await send("finish", { step: step.id });
    const specimen = test.for_one_specimen ? test.present_specimen : undefined;
    await send("resume", { station: stationId, mould: name, rammer: tools.rammer, specimen });
  }

  /** @param {Meaning} meaning */
  function followScan({ act, test, specimen, name }) {
    const form = /** @type {Element & {start(name: unknown): unknown} | null} */ (
      main.querySelector(".task > form")
    );
    if (act === "compact") return take(test, specimen);
    if (act === "use_mould") return useMould(name ?? "");
    return act === "start" && form?.start(name);
  }

  const isOffStep = () => Boolean(bench.state.picked || bench.state.named);
  /** @type {Weigher} */
  const weighing = weigher(bench, {
    name: "bench",
    asked: () => asked(bench.state),
    stepId: () => (bench.state.picked ? undefined : bench.state.station?.step?.id),
    refresh: refreshStation,
    follow: followScan,
    recorded(test) {
      took(test);
      weighing.ask({ picked: undefined });
    },
  });

  function confirm() {
    const { station, offer } = bench.state;
    const step = station?.step;
    const canCapture = step?.actions?.includes("capture");
    if (weighing.subject()) return (bench.state.picked || canCapture) && weighing.confirm();
    if (!step) return offer && weighing.press(() => take(offer.test, offer.specimen));
    if (isEnding(bench.state)) return weighing.press(() => send("finish", { step: step.id }));
    return (
      step.kind === "compact" &&
      canCapture &&
      weighing.press(() => send("capture", { step: step.id }))
    );
  }

  /** @type {BenchActs} */
  const acts = {
    weighing,
    took,
    send,
    confirm,
    useMould,
    isOffStep,
    tryTo: (name, body) => () => weighing.press(() => send(name, body)),
    goOn: () => bench.update({ goesOn: bench.state.station?.step?.id, askedAt: performance.now() }),
  };

  document.title = `${stationId} · soildaq`;
  main.className = "bench";
  onSpace(confirm);
  follow(await get(`/stations/${stationId}`));
  await refreshTest();
  weighing.listen();
  await watch(`/stations/${stationId}`, 200, follow);
}
