// One lot: its verdict, each location, and its signing.

/** @import {Lot, LotTest} from "#api" */

import { get, keepFresh, may, watch } from "../base/api.js";
import {
  attempt,
  badge,
  button,
  card,
  draw,
  el,
  facts,
  label,
  link,
  lotPath,
  note,
  shown,
} from "../base/dom.js";
import { plot } from "../base/parts.js";
import { askApproval, askExclusion, askRetest, askSpecification, send } from "./lot_dialogs.js";

const OUTCOMES = {
  pass: ["good", "Pass"],
  low: ["waiting", "Low"],
  fail: ["bad", "Fail"],
  undecided: ["waiting", "Not decided"],
  replaced: ["idle", "Replaced"],
  excluded: ["idle", "Excluded"],
};

/** @param {Lot} lot */
function verdict({ id, assessment, report, reports }) {
  const { conforms, failures, undecided, failures_replaced: replaced } = assessment;
  const [kind, words] =
    conforms == null
      ? ["warn", "Not decided"]
      : conforms
        ? ["good", "✓ Conforms"]
        : ["bad", "✕ Does not conform"];
  const last = reports.at(-1);
  const unsigned = last ? `${last.report} was withdrawn by a later change.` : "Not signed yet.";
  return el(
    `section.verdict.${kind}`,
    el("h1", el("small", `Lot ${id} `), words),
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

/** @param {HTMLElement} main @param {string} name */
export async function show(main, name) {
  const path = lotPath(name.trim());
  const errors = el("div.errors");
  let newest = 0;
  document.title = `Lot ${name.trim()} · soildaq`;

  /** @param {Lot} lot */
  function actions(lot) {
    const signs = may("signatory");
    const decided = lot.assessment.conforms != null;
    const offered = signs && !lot.specification ? lot.kept_specifications : [];
    const pdf = link(
      lot.report ? "Signed report (PDF)" : "Draft report (PDF)",
      `/api/v1${path}/report.pdf`,
    );
    pdf.classList.toggle("main", Boolean(lot.report));
    return el(
      "div.row",
      signs &&
        decided &&
        !lot.report &&
        button("Approve the lot", () => askApproval(lot, render), "main"),
      offered.map((kept) =>
        button(
          `Use ${kept.name}`,
          () => attempt(errors, async () => render(await send(lot, "", kept))),
          "main",
        ),
      ),
      signs &&
        button(
          "Specification",
          () => askSpecification(lot, render),
          lot.specification || offered.length ? "plain" : "main",
        ),
      pdf,
      link("Add a field test", `/new?${new URLSearchParams({ lot: lot.id })}`),
    );
  }

  /** @param {Lot} lot @param {LotTest} test */
  function row(lot, test) {
    const { figures, outcome } = test;
    const open = outcome === "undecided" && test.status === "abandoned";
    const retestable =
      open ||
      (lot.assessment.conforms === false
        ? test.compaction_pct != null
        : outcome === "low" || outcome === "fail");
    /** @param {string} heading @param {unknown} value */
    const cell = (heading, value) => el("div", value && [el("small", heading), value]);
    return el(
      "li.location",
      el(
        "div.name",
        el("a.cell", { href: `/tests/${test.id}` }, test.sample),
        el("small", place(test)),
      ),
      cell("Compaction", figures && el("b", figures.compaction)),
      cell("Moisture", figures && (figures.moisture_variation ?? "not known")),
      cell("Field density (t/m³)", figures?.field_density),
      cell("Maximum (t/m³)", figures?.maximum),
      el("div.outcome", outcome ? badge(...OUTCOMES[outcome]) : badge(test.status)),
      (test.remark || retestable) &&
        el(
          "div.row.remark",
          el("span", test.remark),
          retestable && may("technician") && button("Retest", () => askRetest(lot, test, refresh)),
          open && may("signatory") && button("Exclude", () => askExclusion(lot, test, render)),
        ),
    );
  }

  /** @param {Lot} lot */
  function render(lot) {
    if (lot.revision < newest) return; // a slow answer must not overwrite a newer one
    newest = lot.revision;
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
    draw(main, lot, () => [
      verdict(lot),
      actions(lot),
      errors,
      card(
        "Tests",
        el(
          "ul.locations",
          lot.tests.map((test) => row(lot, test)),
        ),
      ),
      lot.cautions.length > 0 &&
        card(
          "For the signatory",
          lot.cautions.map((words) => note("warn", words)),
        ),
      el(
        "div.columns",
        card(
          "Statistics",
          el("div.results", facts([["Results counted", `${count}`], ...statistics])),
          rule && el("p.quiet", rule),
        ),
        card(
          null,
          plot(path, lot.revision, "Dry density against moisture, with the air voids lines"),
        ),
      ),
      card(
        "Downloads",
        el(
          "div.row",
          link("Excel", `/api/v1/export.xlsx?${new URLSearchParams({ lot: lot.id })}`),
          files,
        ),
        lot.reports.at(-1)?.warnings.map((words) => note("warn", words)),
      ),
    ]);
  }

  /** @type {() => Promise<void>} */
  const refresh = keepFresh(async () => render(await get(path)), 5000);
  await refresh();
  await watch("/health", 700, () => {});
}
