// Turns the API's answers into cards. Text is only ever appended as text, never as markup.

/** @import {StationState, Summary, Verdict} from "#api" */

/** @param {string} tag @param {string} className @param {(Node | string)[]} children */
function element(tag, className, ...children) {
  const node = Object.assign(document.createElement(tag), { className });
  node.append(...children);
  return node;
}

/** @param {string} tone @param {string} name @param {string} state @param {string} words */
function row(tone, name, state, words) {
  const parts = [element("b", "", name), element("strong", "", state), element("p", "", words)];
  return element("div", `card row ${tone}`, ...parts);
}

/** @param {number | null} seconds */
function duration(seconds) {
  if (seconds === null) return "–";
  if (seconds < 60) return `${Math.round(seconds)} s`;
  return seconds < 5400 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** @param {Summary} summary */
export function todayCards({ tests, turnaround, lots }) {
  return Object.entries({
    "tests started": tests.started,
    completed: tests.completed,
    approved: tests.approved,
    "median time to complete": duration(turnaround.completed.median_s),
    "lots conforming": lots.conforming,
    "not conforming": lots.not_conforming,
  }).map(([label, figure]) =>
    element("div", "card", element("b", "", `${figure}`), element("small", "", label)),
  );
}

/** @param {Verdict} lot */
function lotCard({ id, conforms, report, statement }) {
  if (typeof conforms !== "boolean") return row("wait", id, "Not decided", statement);
  const verdict = `${conforms ? "Conforms" : "Does not conform"}, ${report ? "signed" : "unsigned"}`;
  return row(conforms ? "good" : "bad", id, verdict, statement);
}

/** @param {StationState} station */
function stationCard({ id, step, balance, moisture_balance, compactor, problem, stopped_by }) {
  const fault = problem ?? balance.problem ?? moisture_balance?.problem ?? compactor?.problem;
  const isHeld = step?.kind === "hold";
  if (fault) return row("bad", id, isHeld ? "Held, and a fault" : "Fault", fault);
  if (stopped_by?.length) return row("bad", id, "Not ready", stopped_by.join(" "));
  if (isHeld) return row("bad", id, "Held", step.prompt);
  if (step?.kind === "compact") {
    return row("good", id, `${step.blows ?? 0} / ${step.target} blows`, step.prompt);
  }
  const mass = balance.mass_g === null ? "No reading" : `${balance.mass_g.toFixed(1)} g`;
  return row(step ? "good" : "", id, mass, step?.prompt ?? "Free");
}

/** Nobody scrolls a wall, so trouble goes to the top. @param {HTMLElement[]} cards */
function troubleFirst(cards) {
  return cards.sort((one, other) => Number(other.matches(".bad")) - Number(one.matches(".bad")));
}

/** @param {Verdict[]} lots may name one twice */
export function lotCards(lots) {
  return troubleFirst([...new Map(lots.map((lot) => [lot.id, lot])).values()].map(lotCard));
}

/** @param {StationState[]} stations */
export function stationCards(stations) {
  return troubleFirst(stations.map(stationCard));
}
