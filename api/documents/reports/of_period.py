"""A project's period, as a PDF and as a workbook. It sums lots up, and is no certificate."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from decimal import Decimal
from io import BytesIO
from statistics import median

from api.documents.exports.workbook import Cell, Scatter, write_workbook
from api.documents.reports import lot_tables, timeline
from api.documents.reports.typesetting import Report, Section, typeset
from calc.labels import day_in_words, days_in_words, number_of
from calc.numbers import plain, text
from config.model import Lab
from daq import office
from daq.errors import NotNowError
from daq.journal import Journal, Search, projects
from daq.office import LotInPeriod
from daq.release import SOFTWARE

_VERDICTS = {True: "Conforms", False: "Does not conform", None: "Not decided"}
_WORDS = {"Lot": 4, "Tested": 3, "Verdict": 0, "Report": 4}
_MEANINGS = (
    "A lot is listed, whole, if any of its tests is in the period. A first-time failure is a "
    "result that is no retest, and is under the minimum or outside another limit. Turnaround is "
    "from a lot's first test to its first signed report. Only that report certifies a lot."
)


def _lots(journal: Journal, search: Search) -> list[LotInPeriod]:
    if not (lots := office.lots_in_period(journal, search)):
        message = f"No lot of {search.project} was tested in that period. Choose other days."
        raise NotNowError("no_lots", message)
    return lots


def _row(each: LotInPeriod) -> dict[str, Cell]:
    lot, assessment = each.lot, each.lot.assessment

    def figure(name: str) -> Decimal | None:
        return Decimal(assessment.reported[name]) if name in assessment.reported else None

    return {
        "Lot": lot.title,
        "Tested": days_in_words(each.days),
        "Results": assessment.count,
        "Minimum\n%": lot.specification.minimum_pct if lot.specification else None,
        "Mean\n%": figure("mean_pct"),
        "Characteristic\nvalue %": figure("characteristic_value_pct"),
        "Lowest\n%": figure("lowest_result_pct"),
        "Verdict": _VERDICTS[assessment.conforms],
        "First-time\nfailures": each.first_time_failures,
        "Retests": each.retests,
        "Turnaround\ndays": each.turnaround_days,
        "Report": lot.report.report if lot.report else "Not signed",
    }


def _period(search: Search) -> str:
    first, last = (day and day_in_words(day) for day in (search.tested_since, search.tested_until))
    return f"{first or 'the start'} to {last or 'now'}"


def _about(journal: Journal, search: Search) -> list[tuple[str, str]]:
    _, project = projects.project_record(journal, search.project or "")
    whose = [("Project", project.name), ("Client", project.client or "not recorded")]
    return [*whose, ("Tested from", _period(search))]


def _totals(lots: Sequence[LotInPeriod]) -> Iterator[tuple[str, str]]:
    yield "Lots", str(len(lots))
    for conforms, words in _VERDICTS.items():
        yield words, str(sum(each.lot.assessment.conforms is conforms for each in lots))
    yield "Signed", str(sum(each.lot.report is not None for each in lots))
    firsts = sum(len(each.results) - each.retests for each in lots)
    yield "First-time failures", f"{sum(each.first_time_failures for each in lots)} of {firsts}"
    yield "Retests", str(sum(each.retests for each in lots))
    if days := [each.turnaround_days for each in lots if each.turnaround_days is not None]:
        usual = median(days)
        yield "Median turnaround", number_of(1, "day") if usual == 1 else f"{plain(usual)} days"


def _in_words(cell: Cell) -> str:
    return "" if cell is None else plain(cell) if isinstance(cell, float) else str(cell)


def pdf_of(journal: Journal, search: Search, lab: Lab, at: datetime) -> bytes:
    lots = _lots(journal, search)
    rows = [{name: _in_words(cell) for name, cell in _row(each).items()} for each in lots]
    table = lot_tables.table("Lots", rows, _WORDS)
    table.marked = [n for n, each in enumerate(lots, 1) if each.lot.assessment.conforms is False]
    table.lines = [_MEANINGS]
    sections = [
        Section("", _about(journal, search)),
        Section("In all", [*_totals(lots)], strong=True),
    ]
    if any(each.results for each in lots):
        sections.append(Section("Compaction over time", wide_svg=timeline.svg(lots)))
    report = Report(
        kind="Period summary",
        title=f"Compaction on {search.project}",
        identity=f"Summary, {_period(search)}",
        issue=[f"Printed {office.when(at)}"],
        stamp=None,
        banners=[],
        sections=[*sections, table],
        footer=[SOFTWARE],
        is_landscape=True,
    )
    return typeset(report, lab, at)[0]


def workbook_of(journal: Journal, search: Search, lab: Lab, at: datetime) -> bytes:
    lots = _lots(journal, search)
    rows = [_row(each) for each in lots]
    results: list[list[Cell]] = [
        [r.day, Decimal(text(r.compaction_pct, "0.1")), each.lot.title, r.has_failed, r.is_retest]
        for each in lots
        for r in each.results
    ]
    summary = [*_about(journal, search), *_totals(lots), ("Printed", office.when(at))]
    tables: dict[str, list[Sequence[Cell]]] = {
        "lots": [[name.replace("\n", " ") for name in rows[0]], *([*row.values()] for row in rows)],
        "results": [["Tested", "Compaction %", "Lot", "Failed", "Retest"], *results],
        "summary": [("Laboratory", lab.name), *summary, ("Notes", _MEANINGS)],
    }
    chart = Scatter("results", len(results), "Compaction over time") if results else None
    write_workbook(file := BytesIO(), {name: iter(each) for name, each in tables.items()}, chart)
    return file.getvalue()
