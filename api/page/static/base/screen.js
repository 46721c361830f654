// A screen is a function of its state. Acts change the state, and the screen follows.

/** @import {Content} from "./patch.js" */

import { onLabChange } from "./lab_news.js";
import { patch } from "./patch.js";

/**
 * @template State
 * @typedef {object} Screen
 * @property {Readonly<State>} state
 * @property {(changes: Partial<State>) => void} update Draws again, if anything differs.
 */

/** Compares plain data. @param {any} one @param {any} other @returns {boolean} */
export function isSame(one, other) {
  if (one === other) return true;
  if (!(one && other && typeof one === "object" && typeof other === "object")) return false;
  const names = Object.keys(one);
  return (
    names.length === Object.keys(other).length &&
    names.every((name) => isSame(one[name], other[name]))
  );
}

/**
 * The first drawing is made at the first `update`, so that a view can use the screen's own acts.
 * @template {object} State
 * @param {HTMLElement} root
 * @param {State} state
 * @param {(state: State) => Content} view
 * @returns {Screen<State>}
 */
export function screen(root, state, view) {
  let isDrawn = false;
  let owed = 0;
  // A field that is taken away hears its blur in mid-patch, so a drawing may have to wait its turn.
  function draw() {
    if (owed++) return;
    try {
      for (; owed; owed--) patch(root, view(made.state));
    } finally {
      owed = 0;
    }
  }
  const made = {
    state,
    /** @param {Partial<State>} changes */
    update(changes) {
      const before = /** @type {Record<string, unknown>} */ (made.state);
      const differs = Object.entries(changes).some(([name, value]) => !isSame(value, before[name]));
      made.state = { ...made.state, ...changes };
      if (differs || !isDrawn) draw();
      isDrawn = true;
    },
  };
  onLabChange(root, () => isDrawn && draw());
  return made;
}
