// One test: its result, where each value came from, its history, and what can be done to it.

/** @import {TestDetail, TestPage} from "#api" */
/** @import {Show} from "./test_dialogs.js" */

import { command, get, keepFresh, may, watch } from "../base/api.js";
import {
  badge,
  button,
  card,
  el,
  label,
  link,
  lotPath,
  lotTitle,
  methodOf,
  note,
  when,
} from "../base/dom.js";
import { figureList } from "../base/figures.js";
import { askAbandon, askDiscard, findings, plotOf } from "../base/parts.js";
import { screen } from "../base/screen.js";
import { oversizeQuestion } from "./oversize.js";
import { sentCard } from "./sending.js";
import {
  askApproval,
  askCarryOver,
  askEntry,
  askOvenResult,
  askOversize,
  askReferenceMoisture,
  askResume,
  askUpdate,
  isEditable,
} from "./test_dialogs.js";
import { equipment, history, procedure, workings, worksheet } from "./test_record.js";

/** @typedef {{test: TestDetail | null, nextToApprove: string | null}} State */

/** @param {TestDetail} test @param {string} words @param {string} name */
const file = (test, words, name) => link(words, `/api/v1/tests/${test.id}/${name}`);

/** @param {TestDetail} test @param {string | null} nextToApprove @param {Show} took */
function nextActions(test, nextToApprove, took) {
  const lacking = test.lacks.filter(
    (name) =>
      name !== "dry_tin_g" && (!test.logged || test.specimens.length || !methodOf(test).at_station),
  );
  const isToPrepare = test.logged && test.status === "waiting" && test.approval === "no";
  return el(
    "div.row",
    { key: "next" },
    test.status === "running" && link("Go to the bench", `/bench/${test.station}`),
    test.approval !== "no" &&
      !test.asks_oversize &&
      may("signatory") &&
      button(
        test.approval === "ready" ? "Approve" : "Approve with no peak",
        () => askApproval(test, took),
        "main",
      ),
    isEditable(test) &&
      test.is_behind &&
      button("Update the reference's tests", () => askUpdate(test, took), "main"),
    isEditable(test) &&
      test.falls_back_to &&
      button(`Send to ${test.falls_back_to.toUpperCase()}`, () => askCarryOver(test)),
    test.other_moisture &&
      may("signatory") &&
      button("Take the reference's moisture", () => askReferenceMoisture(test, took)),
    isEditable(test) &&
      lacking.map((name) =>
        button(
          `Enter ${label(name).toLowerCase()}`,
          () => askEntry(test, took, name),
          test.approval_note ? "plain" : "main",
        ),
      ),
    isEditable(test) && isToPrepare && link("Prepare", `/prepare?test=${test.id}`),
    test.tins.length > 0 && link("Weigh its tins", "/oven"),
    file(test, test.report ? "Report (PDF)" : "Draft report (PDF)", "report.pdf"),
    test.lot && link(lotTitle(test.lot), lotPath(test.lot)),
    nextToApprove && may("signatory") && link("Next to approve", `/tests/${nextToApprove}`),
  );
}

/** @param {TestDetail} test */
const result = (test) =>
  el(
    "div.columns",
    card(
      "Result",
      figureList(test.figures),
      note("warn", test.approval_note),
      test.reports.at(-1)?.no_peak && test.report && note("warn", "Approved as no peak."),
      findings(test.result, test.approval_note),
      !test.report && test.result.advice && el("p.advice", test.result.advice.message),
    ),
    methodOf(test).has_plot && card(null, plotOf(test)),
  );

/** @param {TestDetail} test */
const deviations = (test) =>
  test.deviations.length > 0 &&
  card(
    "Deviations",
    test.deviations.map(({ specimen, message, reason }) =>
      note("warn", [specimen && `Specimen ${specimen}: `, message, reason && ` Reason: ${reason}`]),
    ),
  );

/** @param {TestDetail} test @param {Show} took */
function changes(test, took) {
  const specimens = [...test.specimens, ...test.prepared.map((bowl) => bowl.specimen)];
  return el(
    "div.row",
    { key: "changes" },
    button("Enter a value", () => askEntry(test, took)),
    test.tins.map((tin) =>
      button(`Type tin ${tin.tin_id ?? tin.specimen ?? ""}`, () => askOvenResult(test, tin, took)),
    ),
    test.status !== "running" &&
      test.station &&
      !test.report &&
      button("More specimens", () => askResume(test)),
    specimens.length > 0 && button("Discard a specimen", () => askDiscard(test, specimens, took)),
    button("Abandon", () => askAbandon(test, took)),
  );
}

/** @param {TestDetail} test */
function downloads(test) {
  const { valid, values } = test.result;
  const hasDry = valid && ("max_dry_density_t_m3" in values || "field_dry_density_t_m3" in values);
  return card(
    "Downloads",
    el(
      "div.row",
      file(test, "Excel", "export.xlsx"),
      file(test, "CSV", "export.csv"),
      hasDry && file(test, "AGS4", "export.ags"),
      test.reports.map(({ report, number }) =>
        file(
          test,
          report === test.report ? report : `${report} (replaced)`,
          `reports/${number}.pdf`,
        ),
      ),
    ),
    test.reports.at(-1)?.warnings.map((words) => note("warn", words)),
  );
}

/** @param {TestDetail} test @param {Show} took */
function oversize(test, took) {
  const weigh = () =>
    command(test, "entries", { quantity: "weigh_oversize", value: true }).then(() =>
      location.assign(`/prepare?test=${test.id}`),
    );
  return oversizeQuestion(
    "Was there oversize here? It would lower the compaction.",
    [test.id],
    () => get(`/tests/${test.id}`).then(took),
    [
      button("Type its oversize", () => askOversize(test, took)),
      test.logged && button("Weigh it", weigh),
    ],
  );
}

/** @param {State} state @param {Show} took */
const view = ({ test, nextToApprove }, took) =>
  test && [
    el("h1", test.sample, " ", badge(test.status)),
    el("p.quiet", `${methodOf(test).title} · ${test.id} · ${when(test.started_at)}`),
    note("bad", test.flag),
    test.asks_oversize && !test.report && oversize(test, took),
    nextActions(test, nextToApprove, took),
    result(test),
    deviations(test),
    procedure(test),
    workings(test, took),
    worksheet(test, took),
    equipment(test),
    isEditable(test) && changes(test, took),
    downloads(test),
    sentCard({ test: test.id }, test.reports, test.project),
    history(test),
  ];

/** @param {HTMLElement} main @param {string} id */
export async function show(main, id) {
  const page = screen(main, /** @type {State} */ ({ test: null, nextToApprove: null }), (state) =>
    view(state, took),
  );

  /** @type {Show} */
  function took(test) {
    if (test.revision < (page.state.test?.revision ?? 0)) return; // a slow answer
    document.title = `${test.sample} · soildaq`;
    page.update({ test });
  }

  await keepFresh(async (/** @type {() => boolean} */ latest) => {
    /** @type {[TestDetail, TestPage]} */
    const [test, unsigned] = await Promise.all([
      get(`/tests/${id}`),
      get("/tests", { status: "complete", limit: 2 }),
    ]);
    if (!latest()) return;
    page.update({
      nextToApprove: unsigned.items.find((other) => other.id !== test.id)?.id ?? null,
    });
    took(test);
  })();
  await watch("/health", 700, () => {});
}
