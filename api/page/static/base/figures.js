// A result as the service words it: the main figures large, and the rest below.

/** @import {Figure} from "#api" */

import { el, facts } from "./dom.js";

/** @param {Figure[]} figures */
export function figureList(figures) {
  /** @param {Figure} figure */
  const pair = (figure) => [
    figure.label,
    [
      figure.text,
      figure.uncertainty && el("small", ` ${figure.uncertainty}`),
      figure.finer && el("small", ` ${figure.finer} for calculation`),
    ],
  ];
  const leads = figures.filter((figure) => figure.leads);
  const others = figures.filter((figure) => !figure.leads);
  return (
    figures.length > 0 &&
    el(
      "div.results",
      leads.length > 0 && el("div.leads", facts(leads.map(pair))),
      others.length > 0 && facts(others.map(pair)),
    )
  );
}
