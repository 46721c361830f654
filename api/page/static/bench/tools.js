// The moulds and rammers that fit a method, so that no others are offered.

/** @import {MethodForm, Tools} from "#api" */

import { lab } from "../base/api.js";

/**
 * Lists each mould that fits, with the station's own rammer where that fits too.
 * @param {{method: string, effort?: string | null, procedure?: string | null}} test
 * @param {string} station
 * @returns {Tools[]}
 */
export function toolsFor({ method, effort, procedure }, station) {
  /** @type {MethodForm} */
  const form = lab.methods.find((/** @type {MethodForm} */ each) => each.name === method);
  const wanted = effort ?? form.fields.find(({ name }) => name === "effort")?.default ?? null;
  const fitting = form.tools.filter(
    (tools) => tools.effort === wanted && tools.procedure === (procedure ?? null),
  );
  const own = fitting.filter(({ rammer }) => rammer === lab.station_rammers[station]);
  return own.length ? own : fitting;
}

export const NOTHING_FITS =
  "No mould and rammer here meet this method and are in calibration. Ask whoever keeps the equipment.";

/** @param {string | undefined} rammer @param {string} station */
export function otherRammer(rammer, station) {
  const own = lab.station_rammers[station];
  return (
    rammer &&
    own &&
    rammer !== own &&
    `This needs rammer ${rammer}, not ${own}. Check that it is fitted.`
  );
}
