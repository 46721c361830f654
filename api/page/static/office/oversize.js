// The question that every location must answer before it is signed.

import { may, post, remembered } from "../base/api.js";
import { attempt, button, el } from "../base/dom.js";

/** @param {string[]} tests */
export const noneRetained = (tests) =>
  post("/oversize/none", { tests, operator: remembered("operator") ?? undefined });

/** @param {string} words @param {string[]} tests @param {() => unknown} refresh @param {unknown} otherwise */
export function oversizeQuestion(words, tests, refresh, otherwise) {
  /** @param {{currentTarget: HTMLElement}} event */
  const none = ({ currentTarget: pressed }) =>
    attempt(pressed.closest("section")?.querySelector(".errors"), () =>
      noneRetained(tests).then(refresh),
    );
  return el(
    "section.card",
    { key: "oversize" },
    el("p.note.warn", words),
    may("technician") && el("div.row", button("None retained", none, "main"), otherwise),
    el("div.errors", { key: "errors", "data-own": true }),
  );
}
