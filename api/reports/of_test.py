"""What a test's report says: its method's Reporting clause, and ISO/IEC 17025 7.8.2."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any

import calc
from api.reports import plot
from api.reports.typesetting import Report, Section
from calc.apparatus import Item
from calc.labels import label, point_step, unit, with_unit
from calc.numbers import exact, plain, text
from config.model import Lab
from daq import office
from daq.office import TestDetail
from daq.procedure import Test, offered_by
from daq.procedure.commands import Details
from daq.release import SOFTWARE

_ALWAYS = (
    "sample",
    "description",
    "client",
    "client_contact",
    "project",
    "sampled_at",
    "sampling_method",
    "received_at",
)
_FIGURES = {  # of equipment
    "mould": ("volume_ml", "diameter_mm"),
    "rammer": ("mass_kg", "drop_mm"),
    "balance": ("readability_g", "limit_of_performance_g"),
    "moisture_balance": ("readability_g", "limit_of_performance_g"),
}
_LAYERS = {"counter": "counted", "hand": "hand rammer", "manual": "entered"}


@dataclass(frozen=True)
class Issue:
    """The circumstances of one printing. With no signatory it is a draft."""

    at: datetime
    seq: int  # of the test's last event
    digest: str
    signatory: str | None = None
    no_peak: bool = False


def when(time: datetime) -> str:
    return f"{time.astimezone():%Y-%m-%d %H:%M %z}"


def shown(name: str, value: Any) -> str:
    if name.endswith("_at"):
        return when(datetime.fromisoformat(value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (
        value if isinstance(value, str) and not unit(name) else with_unit(name, office.shown(value))
    )


def plot_of(test: Test) -> str | None:
    chart = calc.chart_of(calc.parse(test.worksheet))
    draft = "" if test.status == "approved" else "Draft: "
    return plot.svg(chart, f"{draft}{test.get('sample')}") if chart else None


def report(test: Test, reference: Test | None, lab: Lab, issue: Issue) -> Report:
    method, detail = calc.METHODS[test.start.method], office.detail_of(test, None, reference)
    identity = office.next_report(test) if issue.signatory else f"Draft of {test.id}"
    chart = calc.chart_of(calc.parse(test.worksheet))
    has_points = chart and any(chart.marks.values())
    particulars = _particulars(test, detail, reference)
    sections = [
        _sample(test, detail, lab),
        *_results(detail, issue),
        particulars,
        *_specimens(test, detail, starred=any(v.endswith(" *") for _, v in particulars.pairs)),
        replace(
            _equipment(test, detail),
            svg=plot.svg(chart, detail.sample) if chart and has_points else None,
        ),
        _remarks(detail),
        _statements(test, lab, issue),
    ]
    return Report(
        kind="Test report",
        title=method.title,
        identity=identity,
        issue=[identity, f"{'Issued' if issue.signatory else 'Printed'} {when(issue.at)}"],
        stamp=None if issue.signatory else "DRAFT",
        banners=list(_banners(test, detail, issue)),
        sections=sections,
        footer=[f"{SOFTWARE}. Journal hash at event {issue.seq}:", issue.digest],
    )


def _banners(test: Test, detail: TestDetail, issue: Issue) -> Iterator[str]:
    if not issue.signatory:
        lacking = (
            f" It lacks: {', '.join(map(label, detail.lacks)).lower()}." if detail.lacks else ""
        )
        yield f"DRAFT: not approved. The test is {test.status}.{lacking}"
    if test.approvals:
        verb = "replaces" if issue.signatory else "is to replace"
        yield f"This report {verb} {test.approvals[-1].report}. Deviations lists what changed."
    if detail.flag:
        yield detail.flag


def _sample(test: Test, detail: TestDetail, lab: Lab) -> Section:
    given = {**dict.fromkeys(_ALWAYS), **test.worksheet, **detail.details}
    names = dict.fromkeys([*_ALWAYS, *(n for n in Details.model_fields if n in given)])
    pairs = [(label(name), shown(name, given[name])) for name in names if given[name] is not None]
    values = [value for value in detail.values if value.source != "manual"] or detail.values
    days = sorted({f"{value.at.astimezone():%Y-%m-%d}" for value in values})
    people = dict.fromkeys(value.operator for value in detail.values if value.operator)
    where = f"{lab.name}, station {test.station}" if test.station else lab.name
    tested = days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"
    pairs += [
        ("Tested" if test.station else "Entered", tested),
        ("By", ", ".join(people) or "not recorded"),
    ]
    wanted = _ALWAYS if test.station else (*_ALWAYS, "tested_at")
    return Section("Sample", [*pairs, ("Place of test", where)], lines=_unrecorded(wanted, given))


def _unrecorded(names: Iterable[str], given: Mapping[str, Any]) -> list[str]:
    missing = ", ".join(label(name).lower() for name in names if given.get(name) is None)
    return [f"Not recorded: {missing}."] if missing else []


def _results(detail: TestDetail, issue: Issue) -> Iterator[Section]:
    result = detail.result
    if detail.has_result:
        yield Section("Results", _reported(result.reported), strong=True)
    elif issue.no_peak:
        line = "No peak: this free-draining soil gave no wet point, so there is no maximum."
        yield Section("Results", lines=[line])
    else:
        lines = [f"{problem.clause}: {problem.message}" for problem in result.problems]
        yield Section("No result", lines=lines or ["The test was abandoned."])


def _particulars(test: Test, detail: TestDetail, reference: Test | None) -> Section:
    result, method, stands = detail.result, calc.METHODS[test.start.method], detail.has_result
    offered = offered_by(reference).items()
    taken = {name for name, value in offered if unit(name) and test.get(name) == value}
    told = {
        *(n for n in Details.model_fields if n in _ALWAYS or test.get(n) is not None),
        "method",
        "specimens",
    }
    given = {**test.worksheet, **result.particulars}
    marks = {name: " *" for name in given if _typed(test, name, detail)}
    marks |= dict.fromkeys(taken, " †")
    pairs = [
        (label(name), shown(name, value) + marks.get(name, ""))
        for name, value in given.items()
        if name not in told
        and not (stands and name in result.reported and name not in test.worksheet)
    ]
    lines = _unrecorded([n for n in method.reports if n not in _ALWAYS], given)
    if reference and taken:
        approved = reference.status == "approved"
        source = reference.approvals[-1].report if approved else f"{reference.id}, not yet approved"
        lines.append(f"† From the reference test, {source}.")
    return Section("Particulars", pairs, lines=lines)


def _typed(test: Test, name: str, detail: TestDetail) -> bool:
    """Say whether a measured value of the whole test was typed."""
    recorded = [v for v in detail.values if v.quantity == name and v.state == "current"]
    registered = name == "mould_volume_ml" and test.station
    return bool(unit(name) and not registered and any(v.source == "manual" for v in recorded))


def _reported(reported: dict[str, str]) -> list[tuple[str, str]]:
    pairs = []
    for name, value in reported.items():
        if not name.startswith("for_calc_"):
            finer = reported.get(f"for_calc_{name}")
            pairs.append((label(name), with_unit(name, value) + (f" [{finer}]" if finer else "")))
    return pairs


def _in_column(value: Any, column: list[Any]) -> str:
    """Write a mass with as many decimals as any in its column has."""
    if not isinstance(value, float):
        return office.shown(value)
    decimals = max(
        len(plain(other).partition(".")[2]) for other in column if isinstance(other, float)
    )
    return f"{value + 0:.{decimals}f}"


def _specimens(test: Test, detail: TestDetail, *, starred: bool) -> Iterator[Section]:
    current = [value for value in detail.values if value.state == "current"]
    typed = {(v.specimen, v.quantity) for v in current if v.source == "manual"}
    listed: list[dict[str, Any]] = test.worksheet.get("specimens", [{}] * len(test.finished))
    rows = []
    for number, specimen, point in zip(
        test.finished, listed, detail.result.points or [{}], strict=False
    ):
        row = {"Specimen": str(number)}
        for name, value in specimen.items():
            mark = " *" if {(number, name), (None, name)} & typed and unit(name) else ""
            row[name] = _in_column(value, [s.get(name) for s in listed]) + mark
        layers = [v.source for v in current if (v.specimen, v.quantity) == (number, "blows")]
        if layers:
            how = ", ".join(dict.fromkeys(_LAYERS[source] for source in layers))
            row["Layers × blows"] = f"{len(layers)} × {test.start.blows} {how}"
        rows.append({n: text(exact(v), point_step(n)) for n, v in point.items()} | row)
    order = ["Specimen", *calc.specimen_fields(test.start.method), "Layers × blows"]
    names = [
        n
        for n in dict.fromkeys([*order, *(n for row in rows for n in row)])
        if any(n in r for r in rows)
    ]
    starred = starred or any(cell.endswith(" *") for row in rows for cell in row.values())
    key = f"{'* Typed. Other' if starred else 'All'} masses were captured from the balance."
    if not test.station:
        key = "* Typed. Nothing was captured from an instrument, and no blows were counted."
    if len(names) < 2:
        yield Section(lines=[key])
        return
    headings = [f"{label(n)}\n{unit(n)}".strip() if n.islower() else n for n in names]
    table = [headings, *([row.get(name, "") for name in names] for row in rows)]
    widths = [1 if unit(name) and name != "layer_height_mm" else 0 for name in names]
    yield Section(
        "Specimens", rows=table, widths=widths, aligns="l" + "r" * len(names), lines=[key]
    )


def _equipment(test: Test, detail: TestDetail) -> Section:
    used: dict[tuple[str, str], Item] = {}
    for _, event in test.log:  # at each station that it ran on
        if equipment := getattr(event, "equipment", None):
            used |= {(role, item.name): item for role, item in equipment.by_role()}
    pairs = []
    for (role, name), item in used.items():
        facts = [
            f"{label(n).lower()} {plain(figure)} {unit(n)}"
            for n in _FIGURES.get(role, ())
            if (figure := getattr(item, n)) is not None
        ]
        if "balance" in role:
            numbers = dict.fromkeys(v.serial_number for v in detail.values if v.balance == name)
            facts += [f"serial number {number}" for number in numbers if number]
        if role != "compactor":
            due = item.calibration_due
            facts.append(f"calibration due {due}" if due else "calibration not recorded")
        pairs.append((label(role), "; ".join([name, *facts])))
    if test.station and not any(role == "compactor" for role, _ in used):
        pairs.append(
            ("Compactor", "none: a hand rammer, with each layer confirmed by the technician")
        )
    return Section("Equipment" if pairs else "", pairs)


def _remarks(detail: TestDetail) -> Section:
    lines = []
    for deviation in detail.deviations:
        whose = f"Specimen {deviation.specimen}: " if deviation.specimen else ""
        reason = f" Reason: {deviation.reason}" if deviation.reason else ""
        signed = ", ".join(filter(None, (deviation.operator, when(deviation.at))))
        lines.append(f"{whose}{deviation.message}{reason} ({signed})")
    warnings = [f"Note ({warning.clause}): {warning.message}" for warning in detail.result.warnings]
    return Section("Deviations", lines=[*(lines or ["None."]), *warnings])


def _statements(test: Test, lab: Lab, issue: Issue) -> Section:
    assert test.result
    notes = [*calc.METHODS[test.start.method].notes]
    if any(name.startswith("for_calc_") for name in test.result.reported):
        notes.append("Figures in brackets are for further calculation.")
    notes.append("The results relate only to the item tested.")
    if not test.get("sampled_by_laboratory"):
        notes.append("They apply to the sample as received.")
    signed = (
        f"Approved by {issue.signatory}, {when(issue.at)}." if issue.signatory else "Not approved."
    )
    return Section("Statements", lines=[" ".join([*notes, lab.uncertainty or ""]), signed])
