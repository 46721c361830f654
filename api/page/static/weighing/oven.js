// Oven: scan or pick a dried tin, put it on the balance, and confirm.

/** @import {Desk, DeskActs, List} from "./desk.js" */

import { el, note } from "../base/dom.js";
import { showDesk } from "./desk.js";
import { clock, keyOf } from "./queue.js";

/** @param {List} state */
const tinsOf = ({ queue }) => queue.items.filter((work) => work.next === "oven");

/** @param {List} state @param {DeskActs} acts */
function list(state, { pick }) {
  const tins = tinsOf(state).map((work) =>
    el(
      "button.tin",
      {
        type: "button",
        "aria-pressed": String(keyOf(work) === keyOf(state.picked)),
        onclick: () => pick(work),
      },
      el("b", work.tin_id ? `Tin ${work.tin_id}` : "Unnamed tin"),
      el("small", `${work.sample}, ${work.load?.subject.toLowerCase()}`),
      work.ready_at &&
        el("small", work.ready ? "Weigh it again" : `Again at ${clock(work.ready_at)}`),
    ),
  );
  return tins.length > 0 && [el("h2", "Tins waiting for their dry mass"), el("div.tins", tins)];
}

/** @param {Desk} state */
const notes = ({ queue, done }) =>
  note("warn", queue.tests.find(({ id }) => id === done?.work.test)?.notice);

// No tin is ever chosen for the technician, since a wrong one could pass for the right one.
const none = () => undefined;

/** @param {HTMLElement} main */
export function show(main) {
  document.title = "Oven · soildaq";
  /** @param {Desk} state */
  const idle = (state) => (tinsOf(state).length ? "Scan or pick a tin." : "No tins are waiting.");
  return showDesk(main, {
    name: "oven",
    next: none,
    offered: none,
    idle,
    notes,
    links: none,
    list,
  });
}
