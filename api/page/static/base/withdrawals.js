// The one question that comes before a signed report is withdrawn.

/** @import {Fault} from "#api" */

import { button, el } from "./dom.js";

let lastQuestion = Promise.resolve();

/** @param {Fault[]} reports @returns {Promise<boolean>} Whether the withdrawal was agreed. */
function ask(reports) {
  const [these, them] =
    reports.length > 1 ? [`${reports.length} signed reports`, "them"] : ["a signed report", "it"];
  const title = `This withdraws ${these}`;
  const heading = el("h2", { tabindex: -1, autofocus: true }, title);
  /** @param {MouseEvent} event The second click of a double one was meant for what lay here. */
  const agree = (event) => event.detail < 2 && node.close("agreed");
  /** @param {KeyboardEvent} event A foot switch never answers. */
  const onkeydown = (event) => event.key === " " && event.preventDefault();
  /** @type {HTMLDialogElement} */
  const node = el(
    "dialog.to-read.withdrawal",
    { "aria-label": title, role: "alertdialog", onkeydown },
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
  document.body.append(node);
  node.showModal();
  return new Promise((resolve) =>
    node.addEventListener("close", () => {
      node.remove();
      resolve(node.returnValue === "agreed");
    }),
  );
}

/** Asks once any earlier question is answered. @param {Fault[]} reports */
export function askToWithdraw(reports) {
  const answer = lastQuestion.then(() => ask(reports));
  lastQuestion = answer.then(() => {});
  return answer;
}
