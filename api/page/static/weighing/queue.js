// The queue, as the views that work from it need it.

/** @import {Bowl, Queue, QueuedTest, Work} from "#api" */

import { get, keepFresh, post } from "../base/api.js";
import { badge, label } from "../base/dom.js";

const DECLARE_EVERY_MS = 2500;

/** @param {Pick<Work, "test" | "specimen" | "quantity"> | undefined} work */
export const keyOf = (work) => work && `${work.test} ${work.specimen} ${work.quantity}`;

/** @param {Work} work */
export const isDryBack = (work) => (work.target_g ?? 0) < 0;

/** @param {number} value */
export const signed = (value) =>
  `${value > 0 ? "+" : value < 0 ? "−" : ""}${Math.abs(value).toFixed(1)}`;

/** @param {Bowl} bowl */
export function waterOf({ water_g: grams, added_water_pct: share }) {
  if (grams == null || share == null) return null;
  return `${signed(share)} % (${signed(grams).replace(/\.0$/, "")} g)`;
}

/** @param {string} time */
export function clock(time) {
  const date = new Date(time);
  const isToday = date.toDateString() === new Date().toDateString();
  const day = isToday ? "" : `${date.toLocaleDateString([], { month: "short", day: "numeric" })}, `;
  return day + date.toLocaleTimeString([], { hour: "2-digit", minute: "2-digit" });
}

/** @param {Work} work */
export const needsItsBowl = ({ load }) =>
  load?.container === "bowl" && !load.container_id && !load.from_the_field;

/** @param {QueuedTest & {minutes_left?: number}} test As `followQueue` gives it. */
export function timeLeft({ minutes_left: minutes, is_due_sooner: isSooner }) {
  if (minutes == null) return null;
  if (minutes < 0) return badge("bad", "Its time limit has passed");
  const left =
    minutes < 60 ? `${minutes} min` : `${Math.floor(minutes / 60)} h ${minutes % 60} min`;
  return badge("waiting", `${isSooner ? "At most " : ""}${left} left`);
}

/** @param {Work} work */
const isLate = ({ due_at: due }) => due && new Date(due) < new Date();

/** @param {Work} work */
export function inBrief(work) {
  const { quantity, bowl_id: bowl, tin_id: tin, target_pct: aim } = work;
  const aimed = aim == null ? "" : ` ${signed(aim)} %`;
  if (work.load?.container === "tin")
    return tin
      ? `${tin}: ${work.next === "oven" ? "oven" : work.load.takes_id ? "weigh empty" : "fill"}`
      : work.specimen
        ? `Tin for no. ${work.specimen}`
        : "Field tin";
  if (quantity && work.load?.from_the_field) return label(quantity);
  if (needsItsBowl(work)) return `New bowl${aimed}`;
  if (work.load?.container === "bowl" && work.gross_g == null)
    return `${bowl}: ${work.load.takes_id ? "weigh empty" : "fill"}`;
  if (quantity && work.gross_g == null)
    return `${label(quantity)}${work.specimen ? `, no. ${work.specimen}` : ""}`;
  const name = bowl ?? `No. ${work.specimen}`;
  if (work.next === "cure") return `${name}: from ${clock(work.ready_at ?? "")}`;
  if (work.next === "compact")
    return `${name}: ${work.ready ? "ready" : isLate(work) ? "too late" : "waits"}`;
  return `${name}: ${!work.ready ? "spare" : isDryBack(work) ? "dry back" : "water"}${aimed}`;
}

/**
 * Calls `show` with the queue every second, and whenever the function that it gives is called.
 * Once that has returned, the queue that was shown is at least as new as the call.
 * @param {(queue: Queue) => void} show
 * @returns {() => Promise<void>}
 */
export function followQueue(show) {
  let [asked, shown] = [0, 0];
  const refresh = keepFresh(async () => {
    const mine = ++asked;
    const queue = await get("/queue");
    if (mine < shown) return;
    shown = mine;
    // The minutes are part of the state, so that a screen is drawn again as they pass.
    for (const test of queue.tests)
      if (test.due_at)
        test.minutes_left = Math.floor((Date.parse(test.due_at) - Date.now()) / 60000);
    show(queue);
  }, 1000);
  document.addEventListener("visibilitychange", refresh);
  return refresh;
}

/** @typedef {{station?: string, tin?: boolean, balance?: string}} Place */

/**
 * Keeps the service told whether this screen waits for a load, which must not pass for a mould.
 * @param {() => Place | null} awaited
 * @returns {() => void} To call when that may have changed.
 */
export function declareWeighing(awaited) {
  const screen = Math.random().toString(36).slice(2);
  /** @type {Place | null} */
  let told = null;
  /** @param {Place} where @param {boolean} open */
  const tell = ({ station, tin, balance }, open) => {
    const place = balance ? `/equipment/${balance}` : `/stations/${station}`;
    return post(`${place}/weighing`, { screen, tin, open }).catch(() => {});
  };
  const update = (again = false) => {
    const now = document.visibilityState === "visible" ? awaited() : null;
    const changed = JSON.stringify(now) !== JSON.stringify(told);
    if (told && changed) tell(told, false);
    if (now && (changed || again)) tell(now, true);
    told = now;
  };
  setInterval(() => update(true), DECLARE_EVERY_MS);
  document.addEventListener("visibilitychange", () => update());
  addEventListener("pagehide", () => told && tell(told, false));
  return () => update();
}

/**
 * Keeps a bench that awaits a mould from taking the load that a dialog asks for.
 * @param {HTMLDialogElement} asking @param {() => string | undefined} itsBalance
 */
export function weighsWhileOpen(asking, itsBalance) {
  const declare = declareWeighing(() => {
    const balance = asking.open && itsBalance();
    return balance ? { balance } : null;
  });
  asking.addEventListener("close", declare);
  declare();
}
