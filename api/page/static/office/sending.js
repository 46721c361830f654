// Who has been sent a report, and who is owed the news that theirs is withdrawn.

import { get, keepFresh, may, post, remembered } from "../base/api.js";
import { choices } from "../base/choices.js";
import { button, card, day, el, link, lotPath } from "../base/dom.js";
import { asks, dialog, labelled } from "../base/forms.js";
import { island } from "../base/patch.js";
import { screen } from "../base/screen.js";

/**
 * @typedef {object} Sending As daq/office/sending.py gives it.
 * @property {string} report
 * @property {string | null} of_lot
 * @property {string | null} of_test
 * @property {string} to
 * @property {string} day
 * @property {string | null} operator
 * @property {boolean} is_withdrawal
 */
/** @typedef {{of_lot?: string | null, of_test?: string | null}} Subject */

const ADDRESS = /[^\s<>,;()]+@[^\s<>,;()]+/;

/** @param {object} facts */
const record = (facts) => post("/office/sent", { ...facts, operator: remembered("operator") });

/** @param {string[]} people @param {string} subject @param {string} body */
function mailTo(people, subject, body) {
  const addresses = people.flatMap((person) => person.match(ADDRESS) ?? []);
  const to = addresses.map((each) => encodeURIComponent(each).replaceAll("%40", "@")).join();
  return `mailto:${to}?subject=${encodeURIComponent(subject)}&body=${encodeURIComponent(body)}`;
}

/**
 * @param {Subject} subject @param {string[]} reports The newest first.
 * @param {string | null} project @param {() => unknown} refresh
 */
async function askSent(subject, reports, project, refresh) {
  const contacts = (await choices()).projects.find(({ name }) => name === project)?.contacts ?? [];
  const people = contacts.map(({ name, email }) =>
    email && !name.includes(email) ? `${name} <${email}>` : name,
  );
  /** @param {Record<string, unknown>} values */
  function submit({ report, other, day: sentOn, ...ticks }) {
    const to = [...people.filter((_, n) => ticks[`person_${n}`]), other].filter(Boolean);
    if (!to.length) throw new Error("Say to whom it went.");
    return record({ ...subject, report, to, day: sentOn }).then(refresh);
  }
  const mail = mailTo(people, `Report ${reports[0]}`, `Report ${reports[0]} is attached.`);
  dialog(
    "Send the report",
    "Record that it was sent",
    submit,
    el("p", "Save the PDF, and attach it in your own mail program. Then record who has it."),
    el("div.row", link("Write the email", mail)),
    labelled(asks("report", { kind: "choice", choices: reports, required: true })),
    people.map((label, n) => labelled(asks(`person_${n}`, { kind: "flag", label }))),
    labelled(asks("other", { label: people.length ? "Someone else" : "Sent to" })),
    labelled(asks("day", { kind: "date", label: "Sent on", hint: "Left empty, today" })),
  );
}

/** @param {Sending} sent */
const inWords = (sent) =>
  `${day(sent.day)}: ${sent.is_withdrawal ? `${sent.to} was told that ${sent.report} is withdrawn` : `${sent.report} went to ${sent.to}`}${sent.operator ? ` (${sent.operator})` : ""}.`;

/**
 * @param {{lot: string} | {test: string}} of @param {{report: string}[]} issued
 * @param {string | null} project
 */
export const sentCard = (of, issued, project) =>
  issued.length > 0 &&
  island(`sent ${issued.length}`, () => {
    const root = el("section.card");
    const subject = "lot" in of ? { of_lot: of.lot } : { of_test: of.test };
    const reports = issued.map(({ report }) => report).toReversed();
    const send = () => askSent(subject, reports, project, refresh);
    const panel = screen(root, { sent: /** @type {Sending[]} */ ([]) }, ({ sent }) => [
      el("div.row.title", el("h2", "Sent"), may("technician") && button("Send…", send)),
      sent.map((each) => el("p", inWords(each))),
      !sent.length && el("p.quiet", "Nobody is recorded as having this report."),
    ]);
    const refresh = async () => panel.update({ sent: await get("/office/sent", of) });
    refresh().catch(() => {}); // the page says so if the service is lost
    return root;
  });

/** @param {Sending} sent @param {() => unknown} refresh */
function askTold({ report, of_lot, of_test, to }, refresh) {
  const mail = mailTo(
    [to],
    `Report ${report} is withdrawn`,
    `Report ${report} is withdrawn. Please do not rely on it.`,
  );
  dialog(
    `Tell ${to}`,
    "Record that they were told",
    () => record({ report, of_lot, of_test, to: [to], is_withdrawal: true }).then(refresh),
    el("p", `${report} is withdrawn. To record that they have its new issue does as well.`),
    el("div.row", link("Write the email", mail)),
  );
}

export const owedPanel = () =>
  island("owed", () => {
    const root = el("div.stack.owed");
    /** @param {Sending} sent */
    const row = (sent) =>
      el(
        "div.row.title",
        el("p.note.warn", `${sent.to} has ${sent.report}, which is withdrawn.`),
        el(
          "div.row",
          link("Open it", sent.of_lot ? lotPath(sent.of_lot) : `/tests/${sent.of_test}`),
          may("technician") && button("Tell them…", () => askTold(sent, refresh)),
        ),
      );
    const panel = screen(
      root,
      { owed: /** @type {Sending[]} */ ([]) },
      ({ owed }) => owed.length > 0 && card("Owed news of a withdrawal", owed.map(row)),
    );
    /** @type {() => Promise<void>} */
    const refresh = keepFresh(async () => panel.update({ owed: await get("/office/owed") }));
    refresh();
    return root;
  });
