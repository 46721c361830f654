// The one question that comes before a signed report is withdrawn.

/** @import {Fault} from "#api" */

import { button, el } from "./dom.js";

const LONE_MS = 300; // an Enter this close behind another key is a scanner's

/** @type {{keyAt: number, wasScanned: boolean} | null} */
let open = null;
let lastQuestion = Promise.resolve();

/** While it is open, no screen hears a key, and only a lone Enter presses a button. */
function hear(/** @type {KeyboardEvent} */ event) {
  if (!open || event.ctrlKey || event.metaKey) return;
  event.stopImmediatePropagation();
  if (event.key === "Enter" || event.key.length === 1) event.preventDefault();
  if (event.type !== "keydown") return;
  const isLone = event.timeStamp - open.keyAt > LONE_MS && !event.repeat;
  open.keyAt = event.timeStamp;
  if (event.key !== "Enter") return;
  if (!isLone) open.wasScanned = true;
  else if (event.target instanceof HTMLButtonElement) event.target.click();
}

// These are added as the page loads, so they come before every screen's own.
addEventListener("keydown", hear, { capture: true });
addEventListener("keyup", hear, { capture: true });

/** @param {Fault[]} reports @returns {Promise<{isAgreed: boolean, wasScanned: boolean}>} */
function ask(reports) {
  const [these, them] =
    reports.length > 1 ? [`${reports.length} signed reports`, "them"] : ["a signed report", "it"];
  const title = `This withdraws ${these}`;
  const heading = el("h2", { tabindex: -1, autofocus: true }, title);
  /** @param {MouseEvent} event The second click of a double one was meant for what lay here. */
  const agree = (event) => event.detail < 2 && node.close("agreed");
  /** @type {HTMLDialogElement} */
  const node = el(
    "dialog.to-read.withdrawal",
    { "aria-label": title, role: "alertdialog" },
    el(
      "div.stack",
      heading,
      reports.map(({ field, message }) => el("p.note.warn", el("b", field), el("br"), message)),
      el("p", `A signatory must then sign again, and whoever has had ${them} needs the new issue.`),
      el(
        "div.row.ends",
        button(`Keep ${them}`, () => node.close(), "main"),
        button(`Withdraw ${them}`, agree),
      ),
    ),
  );
  const question = { keyAt: -Infinity, wasScanned: false };
  open = question;
  document.body.append(node);
  node.showModal();
  return new Promise((resolve) =>
    node.addEventListener("close", () => {
      open = null;
      node.remove();
      resolve({ isAgreed: node.returnValue === "agreed", wasScanned: question.wasScanned });
    }),
  );
}

/** Asks once any earlier question is answered. @param {Fault[]} reports */
export function askToWithdraw(reports) {
  const answer = lastQuestion.then(() => ask(reports));
  lastQuestion = answer.then(() => {});
  return answer;
}
