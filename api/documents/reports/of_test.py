"""What a test's report says: its method's Reporting clause, and ISO/IEC 17025 7.8.2."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from typing import Any

import calc
from api.documents.reports import plot
from api.documents.reports.typesetting import Report, Section
from calc.apparatus import Balance, Item
from calc.field.inputs import is_location, is_unsieved
from calc.figures import Figure
from calc.labels import day_in_words, days_in_words, label, point_step, unit, with_unit
from calc.locations import failed_early, location_of
from calc.numbers import exact, plain, text
from calc.specifications import near_limits
from config.model import Lab
from daq import office
from daq.details import Details
from daq.office import TestDetail, when
from daq.procedure import SIGNATORYS_REASON, Test, offered_by, step_at
from daq.procedure.model.events import ValueRecorded
from daq.procedure.rules import balance_checks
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
_ROLES = [*_FIGURES, "compactor"]
_OF_UNCERTAINTY = {  # what it may cover
    "specimen_scatter_t_m3": "specimens that scatter by {} t/m³",
    "max_density_uncertainty_t_m3": "±{} t/m³ in the maximum",
    "mould_volume_uncertainty_ml": "±{} mL in the mould's volume",
    "field_density_uncertainty_t_m3": "±{} t/m³ in the field density",
}
# soildaq has not read these methods, and checks nothing against them.
_METHODS_NAMED = "field_method", "field_density_method", "moisture_method"
_LAYERS = {"counter": "counted", "hand": "hand rammer", "manual": "entered"}


@dataclass(frozen=True)
class Issue:
    """The circumstances of one printing. With no signatory it is a draft."""

    at: datetime
    seq: int  # of the test's last event
    digest: str
    signatory: str | None = None
    no_peak: bool = False
    series: str = ""  # the ending of its number, after a restore
    superseded: Sequence[str] = ()  # what it says of reports that a restore lost

    @property
    def signature(self) -> list[str]:
        if not self.signatory:
            return ["Not approved."]
        return [f"Approved by {self.signatory}", when(self.at)]


def shown(name: str, value: Any) -> str:
    if name.endswith("_at"):
        return when(datetime.fromisoformat(value))
    if name.endswith("_on"):
        return day_in_words(date.fromisoformat(value))
    if isinstance(value, bool):
        return "yes" if value else "no"
    return (
        value if isinstance(value, str) and not unit(name) else with_unit(name, office.shown(value))
    )


def plot_of(test: Test) -> str | None:
    chart = calc.chart_of(calc.parse(test.worksheet, stored=True))
    draft = "" if test.status == "approved" else "Draft: "
    return plot.svg(chart, f"{draft}{test.get('sample')}") if chart else None


def report(test: Test, reference: Test | None, lab: Lab, issue: Issue) -> Report:
    detail = office.detail_of(test, None, reference)
    identity = office.next_report(test, issue.series) if issue.signatory else f"Draft of {test.id}"
    chart = calc.chart_of(calc.parse(test.worksheet, stored=True))
    has_points = chart and any(chart.marks.values())
    marks = _marks(test, detail, reference)
    results = _results(detail, issue, marks)
    particulars = _particulars(test, detail, reference, marks)
    printed = [*results.leads, *results.pairs, *particulars.pairs]
    sections = [
        results,
        _sample(test, detail, lab, [*offered_by(reference), SIGNATORYS_REASON]),
        particulars,
        *_specimens(test, detail, starred=any(v.endswith(" *") for _, v in printed)),
        *_other_values(test),
        replace(
            _equipment(test, detail),
            svg=plot.svg(chart, detail.sample) if chart and has_points else None,
        ),
        _remarks(detail),
    ]
    return Report(
        kind="Test report",
        title=f"{calc.title_of(detail.result)}. Sample {detail.sample[:100]}",
        identity=identity,
        issue=[identity, f"{'Issued' if issue.signatory else 'Printed'} {when(issue.at)}"],
        stamp=None if issue.signatory else "DRAFT",
        banners=list(_banners(test, detail, issue)),
        sections=sections,
        statements=[_statements(test, detail, lab)],
        signature=issue.signature,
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
    yield from issue.superseded
    if detail.approval_note:
        yield detail.approval_note
    if detail.flag:
        yield detail.flag


def _sample(test: Test, detail: TestDetail, lab: Lab, not_tested: Collection[str]) -> Section:
    given = {**dict.fromkeys(_ALWAYS), **test.worksheet, **detail.details}
    names = dict.fromkeys([*_ALWAYS, *(n for n in Details.model_fields if n in given)])
    pairs = [(label(name), shown(name, given[name])) for name in names if given[name] is not None]
    own = [value for value in detail.values if value.quantity not in not_tested]
    values = [value for value in own if value.source != "manual"] or own
    people = dict.fromkeys(value.operator for value in own if value.operator)
    where = f"{lab.name}, station {test.station}" if test.station else lab.name
    where += "" if calc.METHODS[test.method].compaction else "; the field density, on site"
    tested = days_in_words(value.at.astimezone().date() for value in values)
    pairs += [
        ("Tested" if test.at_bench else "Entered", tested),
        ("By", ", ".join(people) or "not recorded"),
    ]
    wanted = _ALWAYS if detail.has_date else (*_ALWAYS, "tested_at")
    return Section("Sample", [*pairs, ("Place of test", where)], lines=_unrecorded(wanted, given))


def _unrecorded(names: Iterable[str], given: Mapping[str, Any]) -> list[str]:
    missing = ", ".join(label(name).lower() for name in names if given.get(name) is None)
    return [f"Not recorded: {missing}."] if missing else []


def _printed(detail: TestDetail) -> list[Figure]:
    return detail.figures if detail.has_result or failed_early(detail.result) else []


def _marks(test: Test, detail: TestDetail, reference: Test | None) -> dict[str, str]:
    """Mark each value that was typed, or taken from a reference test."""
    given = test.worksheet.keys() - {working.name for working in detail.workings}
    marks = {name: " *" for name in given if _typed(test, name, detail)}
    offered = offered_by(reference).items()
    marks |= {name: " †" for name, value in offered if unit(name) and test.get(name) == value}
    is_stony = test.get("oversize_pct") or detail.result.values.get("oversize_pct")
    if "max_density_t_m3" in marks and not is_stony:  # they are one figure
        marks["max_bulk_density_t_m3"] = marks["max_density_t_m3"]
    if "field_moisture_from" in detail.result.particulars:
        marks["field_moisture_pct"] = marks.get("reference_moisture_pct", "")
    if "h2_mm" in marks and len(test.worksheet["h2_mm"]) > 1:  # the result is their mean
        marks["depths_mm"] = marks.pop("h2_mm")
    return marks


def _results(detail: TestDetail, issue: Issue, marks: Mapping[str, str]) -> Section:
    def pair(figure: Figure) -> tuple[str, str]:
        finer = f" [{figure.finer}]" if figure.finer else ""
        within = f" {figure.uncertainty}" if figure.uncertainty else ""
        return figure.label, f"{figure.text}{finer}{within}{marks.get(figure.name, '')}"

    if figures := _printed(detail):
        leads = [pair(figure) for figure in figures if figure.leads]
        return Section("Results", [pair(f) for f in figures if not f.leads], leads, strong=True)
    if issue.no_peak:
        line = "No peak: this free-draining soil gave no wet point, so there is no maximum."
        return Section("Results", lines=[line])
    lines = [f"{problem.clause}: {problem.message}" for problem in detail.result.problems]
    return Section("No result", lines=lines or ["The test was abandoned."])


def _particulars(
    test: Test, detail: TestDetail, reference: Test | None, marks: Mapping[str, str]
) -> Section:
    result, method = detail.result, calc.METHODS[test.method]
    wording, given = method.wording(result), {**test.worksheet, **result.particulars}
    if len(given.get("h2_mm", ())) > 1:
        given["depths_mm"] = given["h2_mm"]
    told = {"method", "specimens", *wording.unprinted, *_OF_UNCERTAINTY}
    told |= {n for n in Details.model_fields if n in _ALWAYS or test.get(n) is not None}
    told |= {figure.name for figure in _printed(detail)}
    if test.moulds and all(
        m.volume_ml != given.get("mould_volume_ml") for m in test.moulds.values()
    ):
        told.add("mould_volume_ml")  # no specimen had the volume that the test started with
    pairs = [
        (
            wording.labels.get(name) or label(name),
            shown(name, value) + marks.get(name, ""),
        )
        for name, value in given.items()
        if name not in told
    ]
    lines = _unrecorded([n for n in method.reports if n not in _ALWAYS], given)
    lines += _of_the_field(test, detail)
    pairs += [("Oversize (P0)", "not recorded")] * is_unsieved(test.worksheet)
    if test.at_bench and "curing_h" in test.worksheet:
        timed = "The period of curing is the shortest, as timed from each increment's wetting."
        typed = "The period of curing was typed, and was not timed by soildaq."
        lines.append(timed if test.get("curing_h") is None else typed)
    if reference and " †" in marks.values():
        approved = reference.status == "approved"
        source = reference.approvals[-1].report if approved else f"{reference.id}, not yet approved"
        lines.append(" ".join([f"† From the reference test, {source}.", *_of_reference(reference)]))
    return Section("Particulars", pairs, lines=lines)


def _of_the_field(test: Test, detail: TestDetail) -> Iterator[str]:
    sieve, said = calc.METHODS[test.method].sieve(test.worksheet), detail.result.particulars
    is_answered = is_location(test.worksheet) and not is_unsieved(test.worksheet)
    if is_answered and "oversize_by" not in said:
        yield f"The oversize (P0) is what {sieve} retains, by {said.get('basis', 'wet')} mass."
    dried = (v for slot, v in test.values.items() if slot.quantity.endswith("dry_tin_g"))
    for rule in dict.fromkeys(value.drying for value in dried if value.drying):
        yield (
            f"Tins were dried until two weighings, {plain(rule.interval_min)} min or more apart, "
            f"agreed within {plain(rule.constant_mass_pct)} % of the wet soil."
        )


def _of_reference(reference: Test) -> Iterator[str]:
    assert reference.result
    said = reference.result.particulars
    if "procedure" in said and "standard" not in said:
        yield "Its procedure had not been confirmed against the standard."
    if "corrected_max_dry_density_t_m3" in reference.result.values:
        yield f"Its sample had {said['oversize_pct']} % oversize, and its maximum is without that."


def _typed(test: Test, name: str, detail: TestDetail) -> bool:
    """Say whether a measured value of the whole test was typed."""
    recorded = [v for v in detail.values if v.quantity == name and v.state == "current"]
    registered = name == "mould_volume_ml" and test.at_bench
    return bool(unit(name) and not registered and any(v.source == "manual" for v in recorded))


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
    typed = {(v.specimen or v.mould, v.quantity) for v in current if v.source == "manual"}
    several_moulds = len({(mould.name, mould.volume_ml) for mould in test.moulds.values()}) > 1
    listed: list[dict[str, Any]] = test.worksheet.get("specimens", [{}] * len(test.finished))
    rows = []
    for number, specimen, point in zip(
        test.finished, listed, detail.result.points or [{}], strict=False
    ):
        row, mould = {"Specimen": str(number)}, test.moulds.get(number)
        if mould and several_moulds:
            row["Specimen"] += f", mould {mould.name}"
        elif mould and test.worksheet.get("mould_volume_ml") == mould.volume_ml:
            specimen = {name: v for name, v in specimen.items() if name != "mould_volume_ml"}
        for name, value in specimen.items():
            of_mould = mould and (test.of_mould(name, mould).mould, name)
            is_typed = (number, name) in typed or (of_mould in typed and name != "mould_volume_ml")
            mark = " *" if is_typed and unit(name) else ""
            row[name] = _in_column(value, [s.get(name) for s in listed]) + mark
        layers = [v.source for v in current if (v.specimen, v.quantity) == (number, "blows")]
        if layers:
            how = ", ".join(dict.fromkeys(_LAYERS[source] for source in layers))
            row["Layers × blows"] = f"{len(layers)} × {test.blows_per_layer} {how}"
        rows.append({n: text(exact(v), point_step(n)) for n, v in point.items()} | row)
    measured = (name for name in calc.specimen_fields(test.method) if not name.endswith("_t_m3"))
    order = ["Specimen", *measured, "Layers × blows"]
    names = [
        n
        for n in dict.fromkeys([*order, *(n for row in rows for n in row)])
        if any(n in r for r in rows)
    ]
    starred = starred or any(cell.endswith(" *") for row in rows for cell in row.values())
    key = "* Typed. " * starred
    if is_captured := any(value.source == "balance" for value in current):
        key += f"{'Other' if starred else 'All'} masses were captured from the balance."
    counters = (getattr(getattr(e, "equipment", None), "compactor", None) for _, e in test.log)
    if any(counter and counter.blows.clears == "on_last_blow" for counter in counters):
        key += " The counter clears itself on a layer's last blow, so that blow is inferred."
    if whole := [str(n) for n in test.finished if test.get("whole_specimen", n)]:
        key += f" The whole specimen was dried for its moisture: {', '.join(whole)}."
    if not (test.at_bench and calc.METHODS[test.method].compaction) and not is_captured:
        key = f"{key}Nothing was captured from an instrument."
    if len(names) < 2:
        yield Section(lines=[key])
        return
    headings = [f"{label(n)}\n{unit(n)}".strip() if n.islower() else n for n in names]
    table = [headings, *([row.get(name, "") for name in names] for row in rows)]
    widths = [1 if unit(name) and name != "layer_height_mm" else 0 for name in names]
    yield Section(
        "Specimens", rows=table, widths=widths, aligns="l" + "r" * len(names), lines=[key]
    )


def _other_values(test: Test) -> Iterator[Section]:
    """List each step's value that the worksheet has no place for."""
    elsewhere = {*test.worksheet, *calc.specimen_fields(test.method)}
    pairs = []
    for slot, recorded in test.values.items():
        if slot.quantity not in elsewhere and (step := step_at(test, slot)) and step.is_reported:
            whose = f", specimen {slot.specimen}" if slot.specimen else ""
            mark = " (typed)" if recorded.source == "manual" else ""
            pairs.append(
                (label(slot.quantity) + whose, shown(slot.quantity, recorded.value) + mark)
            )
    if pairs:
        yield Section("Other measurements", pairs)


def _items_used(test: Test) -> Iterator[tuple[str, Item, str]]:
    """Give each item once for each of its calibrations, and if it had several, what that served."""
    used: dict[tuple[str, str], dict[date | None, tuple[datetime, Item]]] = {}
    for at, event in test.log:  # at each station that it ran on
        equipment = getattr(event, "equipment", None)
        items = list(equipment.by_role()) if equipment else []
        if figures := getattr(event, "borrowed", None):
            items.append(("balance", Balance.model_validate(figures)))
        for role, item in items:
            known = (key for key in used if "balance" in key[0] and key[1] == item.name)
            key = next(known, (role, item.name)) if figures else (role, item.name)
            calibrations = used.setdefault(key, {})
            since, _ = calibrations.get(item.calibration_due, (at, item))
            calibrations[item.calibration_due] = since, item
    rammed: dict[tuple[str, float, date | None], list[int]] = {}
    for specimen, mould in test.moulds.items():
        rammed.setdefault((mould.name, mould.volume_ml, mould.calibration_due), []).append(specimen)
    for (name, *_), specimens in rammed.items():
        is_alone = [other for other, *_ in rammed].count(name) == 1
        served = f"for specimen{'s' * (len(specimens) > 1)} {', '.join(map(str, specimens))}"
        yield "mould", test.moulds[specimens[0]], "" if is_alone else served
    for (role, _), calibrations in used.items():
        for since, item in () if role == "mould" and rammed else calibrations.values():
            yield role, item, f"from {when(since)}" if len(calibrations) > 1 else ""


def _equipment(test: Test, detail: TestDetail) -> Section:
    used, pairs = sorted(_items_used(test), key=lambda each: _ROLES.index(each[0])), []
    for role, item, served in used:
        name = item.name
        facts = [
            f"{label(n).lower()} {plain(figure)} {unit(n)}"
            for n in _FIGURES.get(role, ())
            if (figure := getattr(item, n)) is not None
        ]
        if "balance" in role:
            numbers = dict.fromkeys(v.serial_number for v in detail.values if v.balance == name)
            facts += [f"serial number {number}" for number in numbers if number]
            facts += _last_check(test, name)
        if role != "compactor":
            due = item.calibration_due
            facts.append(
                f"calibration due {day_in_words(due)}" if due else "calibration not recorded"
            )
        pairs.append((label(role), "; ".join(filter(None, [name, *facts, served]))))
    roles = {role for role, _, _ in used}
    if "rammer" in roles and "compactor" not in roles:
        pairs.append(
            ("Compactor", "none: a hand rammer, with each layer confirmed by the technician")
        )
    return Section("Equipment" if pairs else "", pairs)


def _last_check(test: Test, balance: str) -> list[str]:
    """Cite the check that stood when a balance last weighed for a test."""
    weighed = [e for _, e in test.log if isinstance(e, ValueRecorded) and e.balance == balance]
    check = weighed[-1].check if weighed else None
    return (
        [f"last checked {day_in_words(check.day)}: {balance_checks.in_words(check)}"]
        if check
        else []
    )


def _remarks(detail: TestDetail) -> Section:
    lines = []
    for deviation in detail.deviations:
        signed = ", ".join(filter(None, (deviation.operator, when(deviation.at))))
        lines.append(f"{deviation.in_words} ({signed})")
    warnings = [f"Note ({warning.clause}): {warning.message}" for warning in detail.result.warnings]
    return Section("Deviations and notes", lines=[*lines, *warnings] or ["None."])


def _uncertainty(detail: TestDetail) -> Iterator[str]:
    if not any(figure.uncertainty for figure in _printed(detail)):
        return
    covered = [
        words.format(plain(value))
        for name, words in _OF_UNCERTAINTY.items()
        if (value := detail.worksheet.get(name)) is not None
    ]
    yield f"± is half the 95 % interval. It covers {' and '.join(covered)}, and nothing else."
    if location := location_of(detail.worksheet, detail.result):
        for limit in near_limits(location, None):
            yield f"The result lies within it of the limit, {limit}. That changes no verdict."


def _statements(test: Test, detail: TestDetail, lab: Lab) -> str:
    method = calc.METHODS[test.method]
    notes = [*method.wording(detail.result).notes, *_uncertainty(detail)]
    if any(figure.finer for figure in _printed(detail)):
        notes.append("Figures in brackets are for further calculation.")
    if any(test.get(name) for name in _METHODS_NAMED):
        notes.append("Field and moisture methods are as the laboratory states.")
    notes.append("The results relate only to the item tested.")
    if not test.get("sampled_by_laboratory"):
        notes.append(f"They apply to the {'sample' if method.compaction else 'data'} as received.")
    return " ".join([*notes, lab.uncertainty or ""])
