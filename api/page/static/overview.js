// The overview: every station live, what is waiting, and a search.

import { get, keepFresh, lab, watch } from "./api.js";
import { attempt, badge, button, card, draw, el, label, link, lotPath, note, when } from "./dom.js";
import { asks, labelled, read } from "./forms.js";
import { mass, testRows } from "./parts.js";

const STATUSES = ["running", "waiting", "complete", "approved", "abandoned"];

function stationCard(station) {
  const { step, compactor, moisture_balance: fine } = station;
  const health = (name, instrument) => (instrument.connected ? badge("good", name) : badge("bad", `${name} lost`));
  return [
    el("h2", station.id, " ", step?.kind === "hold" ? badge("bad", "Stopped") : badge(step ? "running" : "idle", step ? "Running" : "Free")),
    el("p.prompt.live", step?.prompt ?? "Ready for a test."),
    mass(station.balance),
    el("div.row.live", health("Balance", station.balance), fine && health("Tin balance", fine), compactor ? health("Counter", compactor) : badge("idle", "Hand rammer")),
    [station.balance, fine, compactor].map((instrument) => note("bad", instrument?.problem)),
  ];
}

function search() {
  const fields = [
    asks("text", { label: "Sample or id" }),
    asks("lot"),
    asks("date", { kind: "date" }),
    asks("status", { kind: "choice", choices: STATUSES, none: "any" }),
  ];
  const filters = el("div.fields", { role: "search" }, fields.map((field) => labelled(field)));
  const [found, errors] = [el("div"), el("div.errors")];
  let limit = 10;
  const refresh = keepFresh(async (latest) => {
    const query = read(filters);
    const page = await get("/tests", { ...query, limit });
    if (!latest()) return;
    const download = (words, ending) => link(words, `/api/v1/export.${ending}?${new URLSearchParams(query)}`);
    draw(found, [page, query], () =>
      page.items.length
        ? [
            testRows(page.items, { Status: (test) => badge(test.status), Started: (test) => when(test.started_at) }),
            el("div.row", page.next && limit < 1000 && button("Show more", () => ((limit = Math.min(1000, limit * 3)), refresh())), download("Export to Excel", "xlsx"), download("Export as CSV", "csv")),
          ]
        : el("p.quiet", "No test matches."),
    );
  });
  filters.addEventListener("input", () => attempt(errors, refresh));
  refresh();
  return card("Find a test", filters, errors, found);
}

export async function show(main) {
  const [stations, waiting, complete, lots] = ["div.stations", "div", "div", "div.row"].map((name) => el(name));
  const cards = new Map();
  main.append(
    el("h1", lab.name),
    stations,
    el("div.columns", card("Waiting for the oven, or for more", waiting), card("Ready for approval", complete)),
    card("Lots", lots),
    search(),
    el("div.row", link("API documentation", "/docs")),
  );
  const needs = (test) => (test.tins.length ? `${test.tins.length} in the oven` : (test.result.problems.length ? "" : test.lacks.map(label).join(", ")) || (test.station ? "More specimens" : "A correction"));
  const queue = (region, page, heading, extra) =>
    draw(region, page, () => (page.items.length ? [testRows(page.items, { [heading]: extra }), page.next && el("p.quiet", "Search by status for the rest.")] : el("p.quiet", "None.")));
  keepFresh(async () => {
    const [unfinished, unsigned, recent] = await Promise.all([get("/tests", { status: "waiting", limit: 20 }), get("/tests", { status: "complete", limit: 20 }), get("/lots", { limit: 12 })]);
    queue(waiting, unfinished, "Needs", needs);
    queue(complete, unsigned, "Lot", (test) => test.lot);
    draw(lots, recent, () => (recent.items.length ? recent.items.map((lot) => link(lot, lotPath(lot))) : el("p.quiet", "No test names a lot yet.")));
  })();
  await watch("/stations", 400, ({ items }) => {
    draw(stations, items.map(({ id }) => id), () => items.map(({ id }) => cards.set(id, el("a.card.station", { href: `/bench/${id}` })).get(id)));
    for (const station of items) draw(cards.get(station.id), station, () => stationCard(station));
  });
}
