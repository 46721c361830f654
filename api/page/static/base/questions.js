// The questions that the service asks before it goes on: of a withdrawal, and of a name.

/** @import {Fault} from "#api" */

import { button, el } from "./dom.js";

/** @typedef {[words: string, answer: string, kind?: string]} Answer */

let lastQuestion = Promise.resolve();

/** @param {string} kind @param {string} title @param {unknown} body @param {Answer[]} answers @returns {Promise<string>} */
function askNow(kind, title, body, answers) {
  const heading = el("h2", { tabindex: -1, autofocus: true }, title);
  /** The second click of a double one was meant for what lay here. @param {Answer} answer */
  const way = ([words, answer, look]) =>
    button(
      words,
      (/** @type {MouseEvent} */ event) => event.detail < 2 && node.close(answer),
      look,
    );
  /** @param {KeyboardEvent} event A foot switch never answers. */
  const onkeydown = (event) => event.key === " " && event.preventDefault();
  /** @type {HTMLDialogElement} */
  const node = el(
    `dialog.to-read.${kind}`,
    { "aria-label": title, role: "alertdialog", onkeydown },
    el("div.stack", heading, body, el("div.row.ends", answers.map(way))),
  );
  document.body.append(node);
  node.showModal();
  return new Promise((resolve) =>
    node.addEventListener("close", () => {
      node.remove();
      resolve(node.returnValue);
    }),
  );
}

/** Asks once any earlier question is answered. @type {typeof askNow} */
function ask(...question) {
  const answer = lastQuestion.then(() => askNow(...question));
  lastQuestion = answer.then(() => {});
  return answer;
}

/** @param {Fault[]} reports @returns {Promise<boolean>} Whether the withdrawal was agreed. */
export async function askToWithdraw(reports) {
  const [these, them] =
    reports.length > 1 ? [`${reports.length} signed reports`, "them"] : ["a signed report", "it"];
  const body = [
    reports.map(({ field, message }) => el("p.note.warn", el("b", field), el("br"), message)),
    el("p", `A signatory must then sign again, and whoever has had ${them} needs the new issue.`),
  ];
  const answer = await ask("withdrawal", `This withdraws ${these}`, body, [
    [`Keep ${them}`, "", "main"],
    [`Withdraw ${them}`, "agreed"],
  ]);
  return answer === "agreed";
}

/** @param {string} question @param {Fault[]} options @returns {Promise<string>} Empty if none was chosen. */
export function askWhichName(question, options) {
  const why = el("p", "A test that goes to the wrong one is left out of its lot's verdict.");
  const answers = options.map(({ field, message }) => /** @type {Answer} */ ([message, field]));
  return ask("which-name", question, why, [...answers, ["Go back", ""]]);
}
