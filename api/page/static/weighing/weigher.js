// What a technician can do at a balance, on whichever screen: scan, confirm, type and undo.
// Only these acts, and a station's own steps, change whose container a screen is asking for.

/** @import {Queue, StationState, TestDetail, Work} from "#api" */
/** @import {Screen} from "../base/screen.js" */

import { command, may, post } from "../base/api.js";
import { label, shown } from "../base/dom.js";
import { asks, dialog, labelled, reasonField } from "../base/forms.js";
import { onScan } from "../base/keys.js";
import { play } from "../base/sounds.js";
import { declareWeighing, keyOf } from "./queue.js";

const TOO_SOON_MS = 1000; // a press just after the question has changed was meant for the last one
const ID_FIELDS = { bowl: "bowl_id", tin: "tin_id", mould: "mould" };

/**
 * @typedef {object} Meaning As daq/office/scans.py gives it.
 * @property {"weigh" | "compact" | "use_mould" | "start" | "nothing"} act
 * @property {string} words
 * @property {Work | null} asked
 * @property {Work | null} named
 * @property {boolean} confirms
 * @property {string | null} test
 * @property {number | null} specimen
 * @property {string | null} name
 */
/** @typedef {{doubt: string | null, meanings: Meaning[]}} Scan */
/** @typedef {Pick<Work, "test" | "specimen" | "quantity">} Mass */

/**
 * @typedef {object} Weighing The part of a screen's state that its balance needs.
 * @property {string} stationId
 * @property {StationState | undefined} [station]
 * @property {Queue} queue
 * @property {Work | undefined} [picked] What its user chose, as it was then.
 * @property {{of: string | undefined, work: Work} | undefined} [named] In a newly scanned container.
 * @property {Scan | undefined} [unsettled] A scan in doubt, which blocks every confirmation.
 * @property {Work | undefined} [sending] The mass that is being recorded.
 * @property {{work: Work, words: string} | undefined} [done] The mass that it recorded last.
 * @property {string | undefined} [refusal]
 * @property {boolean} [whole] The tin is to hold the whole specimen.
 * @property {number} [askedAt] When its question last changed.
 */

/**
 * @typedef {object} Place What differs from one screen to another.
 * @property {"prepare" | "oven" | "bench"} name
 * @property {() => Work | undefined} asked What it is asking for now, if that can still be done.
 * @property {() => Promise<unknown>} refresh
 * @property {(meaning: Meaning) => unknown} follow Does what a scan means.
 * @property {(test: TestDetail, work: Work) => unknown} recorded
 * @property {() => number | undefined} [stepId] If it is asking for its station's step.
 */

/** @typedef {ReturnType<typeof weigher>} Weigher */

/** @param {TestDetail} test @param {Work} work */
function inWords(test, work) {
  const { specimen = null, quantity, load } = work;
  const checkWeighing = quantity?.replace("dry_tin", "drying_tin");
  const mass = test.values.findLast(
    (v) => v.specimen === specimen && [quantity, checkWeighing].includes(v.quantity),
  );
  const whose = [work.sample, load?.container_id ?? (specimen && `specimen ${specimen}`)];
  const what = mass && `${label(mass.quantity).toLowerCase()} ${shown(mass.quantity, mass.value)}`;
  const point = specimen && test.result.points[test.specimens.indexOf(specimen)];
  const moisture = specimen
    ? (point || test.worksheet).moisture_pct
    : test.worksheet.field_moisture_pct;
  const dried = work.next === "oven" && mass?.quantity === quantity && typeof moisture === "number";
  return `${whose.filter(Boolean).join(", ")}: ${what}.${dried ? ` ${moisture.toFixed(1)} % moisture.` : ""}`;
}

/** @param {Screen<Weighing>} screen @param {Place} place */
export function weigher(screen, place) {
  /** @type {Promise<unknown>} Scans are followed in their order, and after any mass being recorded. */
  let turn = Promise.resolve();
  let scansOpen = 0;

  /** Gives what the screen shows: the weighing asked for, in the container that was named. */
  function subject() {
    const [asked, { named, sending }] = [place.asked(), screen.state];
    return sending ?? (asked && named?.of === keyOf(asked) ? named?.work : asked);
  }

  const onTinBalance = () => Boolean(subject()?.load?.on_moisture_balance && !screen.state.whole);

  /** Begins a new question. @param {Partial<Weighing>} [changes] */
  function ask(changes) {
    const blank = { named: undefined, unsettled: undefined, refusal: undefined, whole: false };
    screen.update({ ...blank, askedAt: performance.now(), ...changes });
    declare();
  }

  /** Shows why something was refused, until the next thing is tried. @param {() => unknown} act */
  async function attempt(act) {
    screen.update({ refusal: undefined });
    try {
      await act();
    } catch (error) {
      screen.update({ refusal: /** @type {Error} */ (error).message });
      play("hold");
    }
  }

  /** Acts on a press, unless it could have been meant for something else. @param {() => unknown} act */
  function press(act) {
    const { unsettled, sending, askedAt = -Infinity } = screen.state;
    if (sending || !may("technician")) return;
    if (unsettled) return play("hold");
    if (scansOpen || performance.now() - askedAt < TOO_SOON_MS)
      return screen.update({ refusal: "Too soon after the last step, so that press was ignored." });
    return attempt(act);
  }

  /** @param {Work} work @param {string} name @param {Record<string, unknown>} body */
  async function record(work, name, body) {
    const { specimen, quantity, load } = work;
    const container = load?.container && { [ID_FIELDS[load.container]]: load.container_id };
    const about = { specimen, quantity, ...container, scanner: screen.state.stationId, ...body };
    screen.update({ sending: work, refusal: undefined });
    try {
      /** @type {TestDetail} */
      const test = await command({ id: work.test }, name, about);
      const hasNotice = test.prepared.some((bowl) => bowl.specimen === specimen && bowl.notice);
      if (place.name !== "bench")
        play(hasNotice && load?.container === "bowl" ? "hold" : "captured");
      await place.refresh();
      screen.update({ done: { work, words: inWords(test, work) } });
      await place.recorded(test, work);
    } finally {
      screen.update({ sending: undefined });
    }
  }

  /** Gives the subject, once its container has the id that it needs. */
  function namedSubject() {
    const work = subject();
    // A single test at a station may do without, as its prompt says.
    if (work?.load?.takes_id && !work.load.container_id && place.name !== "bench")
      throw new Error(`Scan the ${work.load.container} first, or type its id and press Enter.`);
    return work;
  }

  function capture() {
    if (subject()?.load?.is_typed) return typeIt();
    const work = namedSubject();
    const { stationId: station, whole } = screen.state;
    return (
      work && record(work, "capture", { station, whole_specimen: whole, step: place.stepId?.() })
    );
  }

  function typeIt() {
    const work = subject()?.load?.from_the_field ? subject() : namedSubject();
    if (!work?.load) return;
    const {
      typed_hint: hint,
      typed_reasons: reasons,
      subject: whose,
      container,
      container_id: id,
    } = work.load;
    const amount = asks(work.quantity, { kind: "number", required: true, hint });
    const step = place.stepId?.();
    /** @param {Record<string, unknown>} values */
    const submit = ({ [amount.name]: value, reason }) =>
      record(work, "entries", { value, reason, step });
    const title = [work.sample, whose.toLowerCase(), id && `${container} ${id}`].filter(Boolean);
    dialog(
      title.join(", "),
      "Record",
      submit,
      labelled(amount),
      !work.load.from_the_field && reasonField(reasons, false),
    );
  }

  async function takeNone() {
    const work = subject();
    if (!work) return;
    const test = await command({ id: work.test }, "entries", {
      quantity: "oversize_pct",
      value: 0,
    });
    await place.refresh();
    screen.update({ done: undefined });
    await place.recorded(test, work);
  }

  /** @param {Meaning} meaning */
  async function follow(meaning) {
    const { asked, named } = meaning;
    const before = subject();
    screen.update({ unsettled: undefined });
    await place.follow(meaning);
    if (!asked) return;
    screen.update({ named: named ? { of: keyOf(asked), work: named } : undefined });
    if (before?.load?.container_id !== subject()?.load?.container_id)
      screen.update({ askedAt: performance.now() });
    if (meaning.confirms && keyOf(place.asked()) === keyOf(asked)) await capture();
  }

  /** @param {string} text @param {boolean} byScanner @returns {Promise<Scan>} */
  const resolve = (text, byScanner) =>
    post("/scans", {
      text,
      by_scanner: byScanner,
      place: place.name,
      station: screen.state.stationId,
      asking: place.asked(),
      whole_specimen: screen.state.whole,
    }).catch((/** @type {Error} */ error) => ({
      doubt: `${text}: ${error.message}`,
      meanings: [],
    }));

  /** @param {string} text @param {boolean} byScanner */
  function scan(text, byScanner) {
    if (!may("technician")) return;
    for (const open of document.querySelectorAll("dialog")) open.close();
    // The service hears of it at once, so that a capture which is waiting cannot take its load.
    const heard = resolve(text, byScanner);
    const mustWait = scansOpen > 0 || Boolean(screen.state.sending);
    scansOpen += 1;
    turn = turn.then(async () => {
      const first = await heard;
      const found = mustWait ? await resolve(text, byScanner) : first;
      const [meaning] = found.meanings;
      if (meaning && !found.doubt) await attempt(() => follow(meaning));
      else {
        screen.update({ unsettled: found, refusal: undefined });
        play("hold");
      }
      scansOpen -= 1;
    });
    return turn;
  }

  /** @param {Mass} mass */
  async function weighAgain({ test, specimen, quantity }) {
    await command({ id: test }, "reweigh", { specimen, quantity });
    await place.refresh();
    screen.update({ done: undefined });
  }

  /** @returns {HTMLInputElement | null} */
  const idBox = () => document.querySelector("input[name=id]");

  /** Acts on an id that was typed, and says whether there was one. */
  function takeTypedId() {
    const [box, text] = [idBox(), idBox()?.value.trim()];
    if (box) box.value = ""; // or the next id would be added to it
    if (text) scan(text, false);
    return Boolean(text);
  }

  /** @param {() => unknown} act */
  function inTurn(act) {
    const doing = press(act);
    turn = Promise.all([turn, doing]);
    return doing;
  }

  const declare = declareWeighing(() => {
    const work = may("technician") && !place.stepId?.() && subject();
    return work ? { station: screen.state.stationId, tin: onTinBalance() } : null;
  });

  return {
    /** Begins to hear scans, once the screen knows what it is asking. */
    listen: () => onScan((text) => scan(text, true)),
    subject,
    ask,
    attempt,
    scan,
    weighAgain,
    takeTypedId,
    declare,
    press: inTurn,
    confirm: () => takeTypedId() || inTurn(capture),
    noneRetained: () => inTurn(takeNone),
    typeIt: () => (screen.state.unsettled ? play("hold") : attempt(typeIt)),
    /** @param {Meaning} meaning */
    settle: (meaning) => attempt(() => follow(meaning)),
    dismiss: () => screen.update({ unsettled: undefined, askedAt: performance.now() }),
    /** @param {boolean} whole */
    setWhole: (whole) => screen.update({ whole }),
    balance: () =>
      (onTinBalance() && screen.state.station?.moisture_balance) || screen.state.station?.balance,
  };
}
