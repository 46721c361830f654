import { get, lab, Refusal } from "./old.js";

/** @typedef {import("#api").Lot} Lot */

/** @param {string} id */
export async function verdict(id) {
  try {
    /** @type {Lot} */
    const lot = await get(`/lots/${id}`);
    return lot.approved ? lab.labels.approved : "";
  } catch (error) {
    if (error instanceof Refusal) return error.message;
    throw error;
  }
}
