// Which weighing comes next at the preparation balance, and which one a scanned id means.

/** @import {Queue, QueuedTest, Work} from "#api" */

import { lab } from "../base/api.js";
import { checkIsId } from "../base/keys.js";
import { findBowl, findTests, isDryBack, same } from "./queue.js";

/**
 * @typedef {object} Meaning
 * @property {Work} work
 * @property {boolean} [isFree] The id is of a bowl or a tin that holds nothing yet.
 * @property {boolean} [confirms] The scan also takes a load that is on the pan.
 */

/** @param {Work} work */
export const isTin = (work) => work.load?.container === "tin";
/** @param {Work} work */
export const isEmptyTin = (work) => isTin(work) && Boolean(work.load?.needs_id);
/** @param {Work} work */
export const needsItsBowl = (work) => work.load?.container === "bowl" && work.load.needs_id;
/** @param {string | null | undefined} id @returns {number | undefined} */
export const registeredGrams = (id) =>
  Object.entries(lab.bowls).find(([name]) => same(id, name))?.[1];
/** @param {Queue} queue */
export const toWeigh = (queue) => queue.items.filter((work) => work.next === "prepare");

/**
 * Stay with the soil in hand. A dry-back is put aside, and waits for its bowl to be scanned.
 * @param {Queue} queue
 * @param {Pick<Work, "test" | "specimen"> | undefined} last
 * @param {string | null} askedTest
 */
export function nextWork(queue, last, askedTest) {
  const due = toWeigh(queue).filter((work) => work.ready && !isDryBack(work));
  const inHand = last?.test ?? askedTest;
  const own = due.filter((work) => work.test === inHand);
  const lot = queue.tests.find(({ id }) => id === inHand)?.lot;
  return (
    own.find((work) => work.specimen === last?.specimen) ??
    own[0] ??
    due.find((work) => work.lot === lot) ??
    (last || !inHand ? due[0] : undefined)
  );
}

/** @param {Queue} queue @param {QueuedTest} test */
const readyOf = (queue, test) =>
  toWeigh(queue).filter((work) => work.test === test.id && work.ready);

/** @param {Queue} queue @param {Work | undefined} chosen @param {string} text */
function workForFreeContainer(queue, chosen, text) {
  const test = queue.tests.find(({ id }) => id === chosen?.test);
  const isBowl = registeredGrams(text) !== undefined;
  if (!chosen || !test)
    throw new Error(`Nothing here is known as ${text}. Pick or scan its sample first.`);
  if (isTin(chosen) && !isEmptyTin(chosen) && !isBowl)
    throw new Error(`This soil is in tin ${chosen.tin_id}, not ${text}.`);
  if ((isEmptyTin(chosen) && !isBowl) || needsItsBowl(chosen)) return chosen;
  // Another sample's soil is never assumed.
  const work = readyOf(queue, test).find(needsItsBowl);
  if (!work)
    throw new Error(
      `${test.sample} wants no more bowls now. If ${text} is for another sample, pick or scan that sample first.`,
    );
  return work;
}

/**
 * @param {Queue} queue
 * @param {Work | undefined} chosen
 * @param {string} text
 * @returns {Meaning}
 */
export function meaningOfScan(queue, chosen, text) {
  checkIsId(text);
  const held = findBowl(queue, text);
  const tins = queue.items.filter((work) => same(work.tin_id, text));
  const tests = findTests(queue, text);
  if (tins.length > 1 || tests.length > 1)
    throw new Error(`Several tests have the id ${text}. Pick it from the list.`);
  const [[tin], [test]] = [tins, tests];
  if (held) {
    const work = toWeigh(queue).find((each) => same(each.bowl_id, text));
    if (!work)
      throw new Error(
        `Bowl ${text} holds specimen ${held.bowl.specimen} of ${held.test.sample}, which needs no more weighing here.`,
      );
    return { work };
  }
  // A tin that has not dried would pass for one that has, so a scan here never weighs it dry.
  if (tin?.next === "oven")
    throw new Error(
      `Tin ${text} holds the wet soil of ${tin.sample}. Once it has dried, weigh it under Oven.`,
    );
  if (tin) return { work: tin, confirms: true };
  if (lab.moulds.some((/** @type {string} */ name) => same(name, text)))
    throw new Error(`${text} is a mould. Moulds are weighed at the bench.`);
  if (test) {
    const work =
      readyOf(queue, test)[0] ?? test.offers.map((offer) => offer.work).find(needsItsBowl);
    if (!work) throw new Error(`${test.sample} takes no more bowls.`);
    return { work };
  }
  return { work: workForFreeContainer(queue, chosen, text), isFree: true, confirms: true };
}
