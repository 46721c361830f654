// One lot: its figures, its conformity and its plot.

import { get, keepFresh, lab, may, post, remembered, watch } from "./api.js";
import { badge, button, card, draw, el, link, lotPath, methodOf, note, shortTitle, table } from "./dom.js";
import { dialog, labelled } from "./forms.js";
import { plot, results } from "./parts.js";

export async function show(main, id) {
  const path = lotPath(id);
  document.title = `Lot ${id} · soildaq`;

  function askSpecification(lot) {
    const specify = async (values) => render(await post(path, { ...values, operator: remembered("operator") }));
    dialog("What the contract asks", "Save", specify, lab.lot_fields.map((field) => labelled(field, lot.specification?.[field.name])));
  }

  function render(lot) {
    const { conforms, statement, decision_rule: rule } = lot.assessment;
    const verdict = conforms == null ? badge("waiting", "Not decided") : conforms ? badge("good", "Conforms") : badge("bad", "Does not conform");
    const row = (test) => [
      el("a.cell", { href: `/tests/${test.id}` }, test.sample), shortTitle(methodOf(test)),
      test.details.chainage_m, test.details.offset_m, test.details.layer, el("b", test.compaction_pct), badge(test.status), test.remark,
    ];
    draw(main, lot, () => [
      el("h1", `Lot ${lot.id} `, verdict),
      el("div.row",
        link(lot.approved ? "Lot report (PDF)" : "Draft lot report (PDF)", `/api/v1${path}/report.pdf`),
        may("signatory") && button("Specification", () => askSpecification(lot), lot.specification ? "plain" : "main"),
        link("Excel", `/api/v1/export.xlsx?${new URLSearchParams({ lot: id })}`),
        link("Add a field test", `/new?${new URLSearchParams({ lot: id })}`),
      ),
      el("div.columns",
        card("Result", results(lot.assessment), note(conforms ? "good" : conforms == null ? "warn" : "bad", statement), rule && el("p.quiet", rule)),
        card(null, plot(path, performance.now(), "Dry density against moisture, with the air voids lines")),
      ),
      card("Tests", table(["Sample", "Method", "Chainage (m)", "Offset (m)", "Layer", "Compaction (%)", "Status", "Remark"], lot.tests.map(row))),
    ]);
  }

  await keepFresh(async () => render(await get(path)), 5000)();
  await watch("/health", 700, () => {});
}
