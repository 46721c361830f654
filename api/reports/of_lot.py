"""What a lot's report says."""

from datetime import datetime

import calc
from api.reports import plot
from api.reports.of_test import when
from api.reports.typesetting import Report, Section
from calc.labels import label, with_unit
from calc.numbers import plain
from daq import office
from daq.office import Lot, LotTest
from daq.release import SOFTWARE

_HEADINGS = [
    "Sample",
    "Report",
    "Method",
    "Chainage\nm",
    "Offset\nm",
    "Layer",
    "Compaction\n%",
    "Remark",
]


def plot_of(lot: Lot) -> str:
    return plot.svg(lot.chart(), f"{'' if lot.approved else 'Draft: '}Lot {lot.id}")


def _row(test: LotTest) -> list[str]:
    factor = test.status != "abandoned" and test.result.reported.get("compaction_factor")
    place = (
        office.shown(test.details.get(name, "")) for name in ("chainage_m", "offset_m", "layer")
    )
    identity = test.report or f"{test.id} (draft)"
    return [
        test.sample,
        identity,
        test.method.upper(),
        *place,
        test.compaction_pct or "",
        test.remark or (f"compaction factor {factor}" if factor else ""),
    ]


def report(lot: Lot, at: datetime, seq: int, digest: str) -> Report:
    assessment, specification = lot.assessment, lot.specification
    about = [("Lot", lot.id)]
    for name in ("project", "client"):
        given = dict.fromkeys(str(t.details[name]) for t in lot.tests if name in t.details)
        about.append((label(name), ", ".join(given) or "not recorded"))
    about.append(("Specification", (specification and specification.document) or "not recorded"))
    figures = [("Results counted", str(assessment.count))]
    figures += [
        (label(name), with_unit(name, value)) for name, value in assessment.reported.items()
    ]
    figures += (
        [("Specified minimum", f"{plain(specification.minimum_pct)} %")] if specification else []
    )
    unplotted = [
        test.report or test.id
        for test in lot.tests
        if test.compaction_pct and "field_moisture_pct" not in test.result.values
    ]
    methods = dict.fromkeys(calc.METHODS[test.method].title for test in lot.tests)
    return Report(
        kind="Lot report",
        title="Compaction of a lot",
        identity=f"Lot at event {seq}",
        issue=[f"Lot at event {seq}", f"Printed {when(at)}"],
        stamp=None if lot.approved else "DRAFT",
        banners=[] if lot.approved else ["DRAFT: a result is unapproved, missing or in doubt."],
        sections=[
            Section("Lot", about),
            Section("Results", figures, strong=True),
            Section(
                "Conformity",
                lines=list(filter(None, (assessment.statement, assessment.decision_rule))),
            ),
            Section(
                "Tests",
                rows=[_HEADINGS, *map(_row, lot.tests)],
                widths=[3, 0, 0, 0, 0, 1, 0, 4],
                aligns="lllrrlrl",
            ),
            Section(
                "T166 Appendix A",
                lines=[f"Not plotted, for lack of a moisture content: {', '.join(unplotted)}."]
                if unplotted
                else ["Every result is plotted."],
                svg=plot.svg(lot.chart(), f"Lot {lot.id}"),
            ),
            Section(
                "Statements",
                lines=[
                    "This summarises the test reports listed, which name their signatories. "
                    "The statement of conformity covers only the results counted.",
                    f"Methods: {'; '.join(methods)}.",
                ],
            ),
        ],
        footer=[f"{SOFTWARE}. Journal hash at event {seq}:", digest],
    )
