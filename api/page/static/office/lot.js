// One lot: its verdict, each location, and its signing.

/** @import {Health, Lot, LotTest} from "#api" */

import { get, keepFresh, may, watch } from "../base/api.js";
import {
  attempt,
  badge,
  button,
  card,
  el,
  facts,
  label,
  link,
  lotPath,
  lotTitle,
  note,
  shown,
} from "../base/dom.js";
import { plot } from "../base/parts.js";
import { island } from "../base/patch.js";
import { screen } from "../base/screen.js";
import {
  askAcceptance,
  askApproval,
  askExclusion,
  askRetest,
  askSpecification,
  namesOf,
  send,
} from "./lot_dialogs.js";
import { plan } from "./lot_plan.js";
import { oversizeQuestion } from "./oversize.js";
import { pdfLinks } from "./records.js";
import { sentCard } from "./sending.js";

const OUTCOMES = {
  pass: ["good", "Pass"],
  low: ["waiting", "Low"],
  fail: ["bad", "Fail"],
  undecided: ["waiting", "Not decided"],
  replaced: ["idle", "Replaced"],
  excluded: ["idle", "Excluded"],
};

/** @param {Lot} lot */
function verdict({ title, project, assessment, report, reports }) {
  const { conforms, failures, undecided, failures_replaced: replaced } = assessment;
  const [kind, words] =
    conforms == null
      ? ["warn", "Not decided"]
      : conforms
        ? ["good", "✓ Conforms"]
        : ["bad", "✕ Does not conform"];
  const last = reports.at(-1);
  const unsigned = last ? `${last.report} is withdrawn.` : "Not signed yet.";
  return el(
    `section.verdict.${kind}`,
    el("h1", el("small", `${[title, project].filter(Boolean).join(" · ")} `), words),
    undecided.map((reason) => el("p", `Because ${reason}.`)),
    conforms == null && failures.length > 0 && el("b", "It fails so far:"),
    failures.map((reason) => el("p", reason)),
    replaced > 0 && el("p", `Failures replaced by retests: ${replaced}.`),
    el("p", el("b", report ? `Signed by ${last?.operator}, as ${report}.` : unsigned)),
  );
}

/** @param {LotTest} test */
function place({ details }) {
  const parts = [
    details.chainage_m != null && `ch. ${details.chainage_m} m`,
    details.offset_m != null && `offset ${details.offset_m} m`,
    details.layer != null && `layer ${details.layer}`,
  ];
  return parts.filter(Boolean).join(", ");
}

/**
 * @typedef {object} Acts
 * @property {(lot: Lot) => void} took
 * @property {() => Promise<void>} refresh
 * @property {(lot: Lot, kept: Lot["kept_specifications"][number]) => unknown} use
 */

/** @param {Lot} lot @param {Acts} acts */
function actions(lot, { took, use }) {
  const signs = may("signatory");
  const decided = lot.assessment.conforms != null;
  const offered = signs && !lot.specification ? lot.kept_specifications : [];
  const pdf = link(
    lot.report ? "Signed report (PDF)" : "Draft report (PDF)",
    `/api/v1${lotPath(lot.id)}/report.pdf`,
  );
  pdf.classList.toggle("main", Boolean(lot.report));
  return el(
    "div.row",
    signs &&
      decided &&
      !lot.unsieved.length &&
      !lot.report &&
      button("Approve the lot", () => askApproval(lot, took), "main"),
    offered.map((kept) => button(`Use ${kept.name}`, () => use(lot, kept), "main")),
    signs &&
      button(
        "Specification",
        () => askSpecification(lot, took),
        lot.specification || offered.length ? "plain" : "main",
      ),
    pdf,
    lot.report && link("Client's pack (PDF)", `/api/v1${lotPath(lot.id)}/pack.pdf`),
    may("technician") && [
      link("Log samples", `/samples?${new URLSearchParams(namesOf(lot))}`),
      link("Add a field test", `/new?${new URLSearchParams(namesOf(lot))}`),
    ],
  );
}

/** @param {Lot} lot @param {LotTest} test @param {Acts} acts */
function row(lot, test, { took, refresh }) {
  const { figures, outcome, can_be_excluded: open, retest_doubt: doubt } = test;
  const retestable =
    open ||
    (lot.assessment.conforms === false
      ? test.compaction_pct != null
      : outcome === "low" || outcome === "fail");
  /** @param {string} heading @param {unknown} value */
  const cell = (heading, value) => el("div", value && [el("small", heading), value]);
  return el(
    "li.location",
    { key: test.id },
    el(
      "div.name",
      el("a.cell", { key: "name", href: `/tests/${test.id}` }, test.sample),
      el("small", place(test)),
    ),
    cell("Compaction", figures && el("b", figures.compaction)),
    cell("Moisture", figures && (figures.moisture_variation ?? "not known")),
    cell("Field density (t/m³)", figures?.field_density),
    cell("Maximum (t/m³)", figures?.maximum),
    el("div.outcome", outcome ? badge(...OUTCOMES[outcome]) : badge(test.status)),
    doubt &&
      el(
        "div.row.remark",
        el("p.note.warn", `It ${doubt}, so it does not count as its retest.`),
        may("signatory") && button("Accept it as the retest", () => askAcceptance(lot, test, took)),
      ),
    (test.remark || retestable) &&
      el(
        "div.row.remark",
        el("span", test.remark),
        retestable && may("technician") && button("Retest", () => askRetest(lot, test, refresh)),
        open && may("signatory") && button("Exclude", () => askExclusion(lot, test, took)),
      ),
  );
}

/** @param {Lot} lot @param {Acts} acts */
function askOversize(lot, { refresh }) {
  const samples = lot.tests.filter(({ id }) => lot.unsieved.includes(id)).map((t) => t.sample);
  const words = `Was there oversize at ${samples.join(", ")}? It would lower the compaction. Open each sample that had some, and give it first.`;
  return oversizeQuestion(words, lot.unsieved, refresh, null);
}

/** @param {Lot} lot @param {Acts} acts @param {HTMLElement} errors */
function view(lot, acts, errors) {
  const path = lotPath(lot.id);
  const { count, reported, decision_rule: rule } = lot.assessment;
  const statistics = Object.entries(reported).map(([key, value]) => [
    label(key),
    shown(key, value),
  ]);
  const files = lot.reports.map(({ report, number }) =>
    link(
      report === lot.report ? report : `${report} (withdrawn)`,
      `/api/v1${path}/reports/${number}.pdf`,
    ),
  );
  return [
    verdict(lot),
    lot.unsieved.length > 0 && !lot.report && askOversize(lot, acts),
    actions(lot, acts),
    island("errors", () => errors),
    lot.tests.length > 0 &&
      card(
        "Tests",
        el(
          "ul.locations",
          lot.tests.map((test) => row(lot, test, acts)),
        ),
      ),
    lot.cautions.length > 0 &&
      card(
        "For the signatory",
        lot.cautions.map((words) => note("warn", words)),
      ),
    plan(lot, acts.refresh),
    sentCard({ lot: lot.id }, lot.reports, lot.project),
    lot.tests.length > 0 &&
      el(
        "div.columns",
        card(
          "Statistics",
          el("div.results", facts([["Results counted", `${count}`], ...statistics])),
          rule && el("p.quiet", rule),
          lot.specified_by && el("p.quiet", `The specification was typed by: ${lot.specified_by}.`),
        ),
        card(
          null,
          plot(path, lot.revision, "Dry density against moisture, with the air voids lines"),
        ),
      ),
    lot.tests.length + lot.reports.length > 0 &&
      card(
        "Downloads",
        el(
          "div.row",
          link("Excel", `/api/v1/export.xlsx?${new URLSearchParams({ lot: lot.id })}`),
          files,
          pdfLinks(lot.lost_pdfs),
        ),
        lot.reports.at(-1)?.warnings.map((words) => note("warn", words)),
      ),
  ];
}

/** @param {HTMLElement} main @param {string} name */
export async function show(main, name) {
  const errors = el("div.errors");
  /** @type {{lot: Lot | null, problem: string | null}} */
  const unread = { lot: null, problem: null };
  const page = screen(main, unread, ({ lot, problem }) => [
    note("bad", problem),
    lot && view(lot, acts, errors),
  ]);
  /** @type {Acts} */
  const acts = {
    took(lot) {
      // A slow answer must not overwrite a newer one.
      if (lot.revision >= (page.state.lot?.revision ?? 0)) page.update({ lot });
    },
    refresh: keepFresh(async () => acts.took(await get(lotPath(name.trim()))), 5000),
    use: (lot, kept) => attempt(errors, async () => acts.took(await send(lot, "", kept))),
  };
  document.title = `${lotTitle(name.trim())} · soildaq`;
  await acts.refresh();
  await watch("/health", 700, (/** @type {Health} */ { problem }) => page.update({ problem }));
}
