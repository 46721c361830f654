// Keeps the catalogue as the settings now stand, so that no open page needs reloading.

/** @import {Health} from "#api" */

import { get, keepFresh, lab } from "./api.js";

const news = new EventTarget();

/** Calls `act` after each change, for as long as `node` is on the page. @param {Node} node @param {() => unknown} act */
export function onLabChange(node, act) {
  const heard = () => (node.isConnected ? act() : news.removeEventListener("change", heard));
  news.addEventListener("change", heard);
}

/** @type {string | undefined} */
let firstSeries;

/** What the page shows may no longer exist, and the board says what was lost. */
function afterRestore() {
  firstSeries = undefined;
  location.assign("/");
}

const catalogue = () => JSON.stringify({ ...lab, file: null, revision: null });

export async function refreshLab(latest = () => true) {
  /** @type {Health} */
  const { lab_file: file, series } = await get("/health");
  firstSeries ??= series;
  if (series !== firstSeries) return afterRestore();
  const revision = `${file.revision} ${new Date().toDateString()}`; // calibrations lapse overnight
  const fresh = revision === lab.revision ? {} : await get("/lab");
  if (!latest()) return;
  const before = catalogue();
  Object.assign(lab, fresh, { file, revision });
  if (catalogue() === before) return;
  const name = document.querySelector("#lab-name");
  if (name) name.textContent = lab.name;
  news.dispatchEvent(new Event("change"));
}

export const followLab = () => keepFresh(refreshLab, 1000)();
