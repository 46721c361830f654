// The board, which is today's work: every station live, and each open lot with its samples.

/** @import {LabFileHealth, Queue, QueuedTest, StationList, StationState, Summary, Upkeep, Verdict, Work} from "#api" */

import { get, keepFresh, lab, may, watch } from "../base/api.js";
import {
  badge,
  card,
  el,
  link,
  lotPath,
  lotTitle,
  methodOf,
  note,
  shortTitle,
} from "../base/dom.js";
import { mass } from "../base/parts.js";
import { island } from "../base/patch.js";
import { screen } from "../base/screen.js";
import { followQueue, inBrief, needsItsBowl, timeLeft } from "../weighing/queue.js";
import { recordsPanel } from "./records.js";
import { owedPanel } from "./sending.js";
import { followUpkeep, lastBackup, upkeepNotes } from "./upkeep.js";

const BARE_NAME = "New laboratory"; // as `soildaq start` writes it
const MOST_LOTS = 24;
const KINDS = {
  prepare: "waiting",
  cure: "idle",
  compact: "running",
  oven: "idle",
  approve: "good",
};

/** @param {Verdict} lot */
function lotLink({ id, conforms, report }) {
  const words = `${conforms ? "Conforms" : "Does not conform"}${report ? "" : ", not signed"}`;
  const kind = conforms ? (report ? "good" : "waiting") : "bad";
  const verdict = conforms == null ? badge("idle", "Not decided") : badge(kind, words);
  return el("div.row.recent", { key: id }, link(id, lotPath(id)), verdict);
}

/** @param {StationState} station @param {Queue} queue */
function stationCard(station, queue) {
  const { step, compactor, moisture_balance: fine, stopped_by: stops = [] } = station;
  /** @param {string} name @param {{connected: boolean}} instrument */
  const health = (name, { connected }) =>
    connected ? badge("good", name) : badge("bad", `${name} lost`);
  const sample = queue.tests.find(({ id }) => id === station.test)?.sample;
  const next = queue.items.find((work) => work.next === "compact" && work.ready);
  const rams = Boolean(lab.station_rammers[station.id]);
  const free = !rams
    ? "Ready to prepare and weigh."
    : next
      ? `Next: ${next.sample}, ${next.bowl_id ? `bowl ${next.bowl_id}` : `specimen ${next.specimen}`}.`
      : "Ready for a test.";
  return el(
    "a.card.station",
    { key: station.id, href: `/bench/${station.id}` },
    el(
      "h2",
      station.id,
      " ",
      step?.kind === "hold" || stops.length > 0
        ? badge("bad", step ? "Stopped" : "Not ready")
        : badge(step ? "running" : "idle", step ? "Running" : "Free"),
    ),
    el(
      "p.prompt.live",
      step ? [sample && el("b", `${sample}. `), step.prompt] : stops.join(" ") || free,
    ),
    el(
      "div.row.live",
      mass(station.balance),
      station.balance.connected && badge("good", "Balance"), // the mass says when it is lost
      fine && health("Tin balance", fine),
      compactor ? health("Counter", compactor) : badge("idle", rams ? "Hand rammer" : "No rammer"),
    ),
    [station.balance, fine, compactor].map((instrument) => note("bad", instrument?.problem)),
    step && station.cautions?.map((words) => note("warn", words)),
  );
}

/** Tells the work to come, with alike things once. @param {QueuedTest} test @param {Work[]} items */
function toCome(test, items) {
  const newBowls = items.filter(needsItsBowl);
  const inOven = items.filter((work) => work.next === "oven");
  const spare = test.bowls.filter(
    (bowl) =>
      bowl.bowl_id && !test.station && !items.some((work) => work.specimen === bowl.specimen),
  );
  /** @param {Work} work */
  const chip = (work) =>
    badge(KINDS[work.next], work.next === "approve" ? "To sign" : inBrief(work));
  return [
    test.station && badge("running", `At ${test.station}`),
    items.filter((work) => !newBowls.includes(work) && !inOven.includes(work)).map(chip),
    newBowls.length > 0 && badge("waiting", `${newBowls.length} to prepare`),
    inOven.length > 0 &&
      badge("idle", `In the oven: ${inOven.map((work) => work.tin_id ?? "a tin").join(", ")}`),
    spare.map((bowl) => badge("idle", `${bowl.bowl_id}: spare`)),
    test.asks_oversize && badge("waiting", "Oversize?"),
    timeLeft(test),
    test.status === "approved" && badge("approved"),
    test.needs.map((words) => el("small", words)),
  ];
}

/** @param {QueuedTest} test @param {Work[]} items */
function sampleRow(test, items) {
  const method = methodOf(test);
  const about = [shortTitle(method), method.at_station && `${test.compacted} compacted`].filter(
    Boolean,
  );
  return el(
    "li.sample-row",
    { key: test.id },
    el(
      "div.name",
      el("a.cell", { key: "name", href: `/tests/${test.id}` }, test.sample),
      el("small", about.join(" · ")),
    ),
    el(
      "div.row",
      toCome(
        test,
        items.filter((work) => work.test === test.id),
      ),
    ),
    el(
      "div.figures",
      test.figures.map((figure) => el("div", el("small", figure.label), el("b", figure.text))),
    ),
  );
}

/** @param {string | null} lot @param {Queue} queue */
function lotCard(lot, queue) {
  const tests = queue.tests.filter((test) => test.lot === lot);
  const answered = tests.filter((test) => test.figures.length).length;
  const isDone = answered === tests.length && tests.some((test) => test.status !== "approved");
  const open =
    lot && link(isDone && may("signatory") ? "Check and sign" : "Open the lot", lotPath(lot));
  if (open) open.classList.toggle("main", isDone && may("signatory"));
  return el(
    "section.card.lot",
    { key: `lot ${lot ?? ""}` },
    el(
      "div.row.title",
      el(
        "h2",
        lot ? lotTitle(lot) : "In no lot",
        " ",
        el("small", `${answered} of ${tests.length} with a result`),
      ),
      lot && !isDone && link("Labels", `/labels?${new URLSearchParams({ lot })}`),
      open,
    ),
    el(
      "ul.locations",
      tests.map((test) => sampleRow(test, queue.items)),
    ),
  );
}

/** The one thing to do next leads. @param {Queue} queue @param {string | null} bench */
function mainActions({ items }, bench) {
  /** @param {Work["next"]} kind */
  const count = (kind) => items.filter((work) => work.next === kind && work.ready).length;
  /** @param {string} words @param {string} href */
  const way = (words, href) => el("a.button", { key: href, href }, words);
  const ways = [
    count("compact") > 0 && bench && way(`Compact: ${count("compact")} ready`, `/bench/${bench}`),
    count("prepare") > 0 && way("Prepare", "/prepare"),
    way("Log samples", "/samples"),
    count("oven") > 0 && way(`Oven: ${count("oven")}`, "/oven"),
  ].filter(Boolean);
  ways[0].classList.add("main");
  return may("technician") && ways;
}

/** Lots come in the order of their most urgent work. @param {Queue} queue */
function openLots(queue) {
  const lots = [...new Set([...queue.items, ...queue.tests].map(({ lot }) => lot))];
  return lots.length
    ? lots.map((lot) => lotCard(lot, queue))
    : card(null, el("p.quiet", "No work is open. When a lot's samples arrive, log them."));
}

const isBare = () => !Object.keys(lab.station_rammers).length;

/**
 * @typedef {object} State
 * @property {Queue | null} queue
 * @property {string | null} bench Where the next bowl is best compacted.
 * @property {Verdict[] | null} verdicts
 * @property {Upkeep | null} upkeep
 * @property {LabFileHealth | null} file
 */

/** @param {State} state @param {HTMLElement} stations */
const view = ({ queue, bench, verdicts, upkeep, file }, stations) => [
  el("div.row.title", el("h1", lab.name), el("div.row", queue && mainActions(queue, bench))),
  el("div.notices", recordsPanel(false), upkeep && upkeepNotes(upkeep, file)),
  owedPanel(),
  isBare() &&
    may("manager") &&
    card(null, el("div.row.title", "No bench is set up yet.", link("Set one up", "/setup"))),
  island("stations", () => stations),
  el("div.stack", queue && openLots(queue)),
  el("p.quiet", upkeep && lastBackup(upkeep.backup)),
  card(
    "Lots tested or signed today",
    el(
      "div.row",
      verdicts?.slice(0, MOST_LOTS).map(lotLink),
      verdicts &&
        verdicts.length > MOST_LOTS &&
        el("p.quiet", `Lots has ${verdicts.length - MOST_LOTS} more.`),
      verdicts?.length === 0 && el("p.quiet", "There is none yet."),
    ),
  ),
  el(
    "div.row",
    link("Lots", "/lots"),
    link("Tests", "/tests"),
    link("Projects", "/projects"),
    may("technician") && link("Import a file", "/import"),
    link("Maxima", "/maxima"),
    link("Equipment", "/equipment"),
    may("manager") && link("Settings", "/settings"),
    link("Labels", "/labels"),
    lab.session.name && link("Change my password", "/password"),
    link("API documentation", "/docs"),
  ),
];

/** @param {HTMLElement} main */
export async function show(main) {
  if (isBare() && lab.name === BARE_NAME && may("manager")) return location.replace("/setup");
  // The stations are a screen of their own, so that a moving mass does not draw every lot again.
  const cards = el("div.stations");
  /** @type {{stations: StationState[], queue: Queue}} */
  const live = { stations: [], queue: { items: [], tests: [] } };
  const benches = screen(cards, live, ({ stations, queue }) =>
    stations.map((station) => stationCard(station, queue)),
  );
  /** @type {State} */
  const unread = { queue: null, bench: null, verdicts: null, upkeep: null, file: null };
  const board = screen(main, unread, (state) => view(state, cards));
  board.update({});
  followQueue((/** @type {Queue} */ queue) => {
    benches.update({ queue });
    board.update({ queue });
  })();
  followUpkeep((upkeep) => board.update({ upkeep, file: lab.file }));
  keepFresh(async (/** @type {() => boolean} */ latest) => {
    /** @type {Summary} */
    const { verdicts } = await get("/summary");
    if (latest()) board.update({ verdicts });
  })();
  await watch("/stations", 400, (/** @type {StationList} */ { items: stations }) => {
    const ramming = stations.filter(({ id }) => lab.station_rammers[id]);
    benches.update({ stations });
    const fit = ramming.filter((station) => !station.stopped_by?.length);
    board.update({ bench: (fit.find(({ test }) => !test) ?? fit[0])?.id ?? null });
  });
}
