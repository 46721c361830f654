"""What a lot's report says. It stands alone: all that bears on a result is on it."""

from collections.abc import Iterable, Iterator
from hashlib import sha256

import calc
from api.documents.reports import lot_tables, plan, plot
from api.documents.reports.of_test import Issue, shown
from api.documents.reports.typesetting import Report, Section
from calc.field.inputs import is_unsieved
from calc.labels import days_in_words, label, number_of, with_unit
from calc.lots import replaced_words
from calc.numbers import exact
from calc.specifications import near_limits
from config.model import Lab
from daq import office
from daq.journal import Journal
from daq.office import LotRecord, Member, when
from daq.procedure.model import events as ev
from daq.release import SOFTWARE

_PLOTTED_WITH_OVERSIZE = (
    "With oversize, a wet result is plotted for its fraction passing 37.5 mm, and a dry one for "
    "the whole material."
)
_SCATTER = "the scatter of specimens"
_OF_A_GAUGE = "gauge", "gauge_serial_number", "gauge_due_on"
_MOST_REASONS = 8
_LONGEST_NAME = 120


def plot_of(lot: LotRecord) -> str:
    return plot.svg(lot.chart(), f"{'' if lot.approved else 'Draft: '}{lot.title}")


def short(name: str) -> str:
    """Shorten a long number so that it still differs from every other."""
    if len(name) <= _LONGEST_NAME:
        return name
    return f"{name[:60]}…{sha256(name.encode()).hexdigest()[:8]}…{name[-12:]}"


def _is_estimated(member: Member) -> bool:
    moisture = member.location.moisture if member.location else None
    return bool(moisture and moisture.estimated)


def _verdict(lot: LotRecord) -> list[str]:
    assessment = lot.assessment
    heading = {True: "The lot conforms.", False: "The lot does not conform.", None: "Not decided."}
    reasons = [f"Because {reason}." for reason in assessment.undecided]
    reasons += assessment.failures
    if more := reasons[_MOST_REASONS:]:
        reasons[_MOST_REASONS:] = [f"The table marks {len(more)} more."]
    if assessment.conforms and lot.specification:
        judged = "density and moisture" if lot.specification.moisture_limits() else "density alone"
        reasons.append(f"It is judged on {judged}, at {number_of(assessment.count, 'location')}.")
    if assessment.failures_replaced:
        reasons.append(replaced_words(assessment.failures_replaced))
    retested = sum(member.standing == "replaced" for member in lot.members)
    if others := retested - assessment.failures_replaced:
        reasons.append(f"Also replaced by retests: {number_of(others, 'result')}.")
    if estimated := sum(_is_estimated(member) for member in lot.counted):
        reasons.append(f"Moisture is estimated at {number_of(estimated, 'location')}.")
    if excluded := sum(member.standing == "excluded" for member in lot.members):
        reasons.append(f"Excluded, with the reason below: {number_of(excluded, 'location')}.")
    if moved := len(lot.departures):
        reasons.append(f"Moved out of the lot, with the reason below: {number_of(moved, 'test')}.")
    return [heading[assessment.conforms], *reasons]


def _each(values: Iterable[object]) -> str:
    return ", ".join(
        dict.fromkeys(office.shown(v) for v in values if isinstance(v, float | str) and v != "")
    )


def about(journal: Journal, lot: LotRecord) -> list[tuple[str, str]]:
    """Say whose a lot is, and what and where."""
    tests, opened = [m.test for m in lot.members if m.is_location], lot.opening
    whose = ("Project", lot.project), ("Client", office.client_of(journal, lot))
    pairs: list[tuple[str, str | None]] = [(name, value or "not recorded") for name, value in whose]
    for name in ("chainage_m", "offset_m"):
        ends = [getattr(opened, f"{end}_{name}", None) for end in ("from", "to")]
        if None not in ends:
            pairs.append((label(name), f"{' to '.join(map(office.shown, ends))} m"))
    wanted = lot.specification
    layers = (test.details.get("layer") for test in tests)
    materials = _each(test.given.get("description") for test in tests)
    pairs += [
        ("Layer", _each([opened and opened.layer, *layers])),
        ("Material", (opened and opened.material) or materials),
        (
            "Specification",
            (wanted.document or wanted.name) if wanted else None,
        ),
        (
            "Effort",
            _each(m.result.particulars.get("effort") for m in lot.counted)
            or ("not recorded" if lot.counted else ""),
        ),
        (
            "Tested" if all(test.has_date for test in tests) else "Tested or entered",
            days_in_words(test.tested_on for test in tests),
        ),
    ]
    return [(name, value) for name, value in pairs if value]


def how_drawn(draw: ev.LocationsDrawn) -> str:
    return (
        f"The lot was cut along its length into {number_of(len(draw.places), 'equal part')}, and a "
        f"location was drawn at random in each, from the seed {draw.seed}."
    )


def _of_a_row(journal: Journal, lot: LotRecord, member: Member) -> Iterator[str]:
    particulars = member.result.particulars
    if member.standing in ("replaced", "excluded"):
        yield f"{member.name}: {'; '.join([*lot.faults(member), member.remark or '']).rstrip('.')}."
    if member.location and member.location.at_most:
        yield "It ended as failed on its C value (D5080 11.9), at which the statistics take it."
    if "passing_wet_density_t_m3" in member.result.values:
        yield "Both densities are without the oversize (D5080 11.2)."
    if "repeats_averaged" in particulars:
        yield f"Its repeats were averaged ({particulars['repeats_averaged']})."
    if "field_moisture_from" in particulars:
        source = particulars["field_moisture_from"].rstrip(".")
        yield f"Its field moisture content is from {source}."
    yield from office.bearing_on(journal, lot, member)
    if comments := member.test.given.get("comments"):
        yield f"Comments: {comments}"


def _notes(
    journal: Journal, lot: LotRecord, rows: list[Member], others: list[Member]
) -> Iterator[str]:
    named = [(str(number), member) for number, member in enumerate(rows, 1)]
    named += [(member.name, member) for member in others]
    for words, names in office.said_once((n, _of_a_row(journal, lot, m)) for n, m in named).items():
        whose = "All" if names == [name for name, _ in named] and names[1:] else ", ".join(names)
        yield f"{'No. ' * whose[0].isdigit()}{whose}: {words}"
    yield from office.bearing_on_lot(journal, lot)


def _key(lot: LotRecord, rows: list[Member]) -> Iterator[str]:
    """Explain the table of results."""
    moistures = [m.location.moisture for m in rows if m.location and m.location.moisture]
    yield "P0 is the oversize."
    if any(member.location and member.worksheet.get("oversize_pct") for member in rows):
        yield (
            "It is by wet mass beside wet densities, and by dry mass beside dry ones. "
            "Unless a note says otherwise, both densities include it."
        )
    if any(is_unsieved(member.worksheet) for member in rows):
        yield "?: the oversize, P0, was not recorded, so nothing is corrected for it."
    if any(moisture.ratio_pct for moisture in moistures):
        yield "The ratio is the field moisture over the optimum."
    if any(office.outcome_of(lot, member) == "low" for member in rows):
        yield "Low: under the minimum, which applies to the lot and not to each result."
    if any(map(_is_estimated, rows)):
        yield "An estimate is by D5080 11.22, and stands until the oven has dried a sample."
    if moistures and any("peak_added_water_pct" in member.result.reported for member in rows):
        yield (
            "A variation is a share of the dry mass, so it is larger than the Zm of a test's "
            "report, which is of the wet mass."
        )


def _uncertainty(lot: LotRecord) -> Iterator[str]:
    located = [(m, m.location) for m in lot.counted if m.location and m.location.uncertainty_pct]
    if not located:
        return
    also = {
        "mould_volume_uncertainty_ml": "the mould's volume",
        "field_density_uncertainty_t_m3": "the field density",
    }
    covered = [
        words for name, words in also.items() if all(name in m.worksheet for m, _ in located)
    ]
    near = [
        f"{m.name} ({limit})" for m, at in located for limit in near_limits(at, lot.specification)
    ]
    yield (
        f"± is half the 95 % interval. It covers {' and '.join([_SCATTER, *covered])}, and does "
        f"not change the verdict. Within it of a limit: {', '.join(near) or 'no result'}."
    )


def _statistics(lot: LotRecord) -> Iterator[Section]:
    assessment = lot.assessment
    figures = [("Results counted", str(assessment.count))]
    figures += [
        (label(name), with_unit(name, value)) for name, value in assessment.reported.items()
    ]
    rule = [assessment.decision_rule, *_uncertainty(lot)] if assessment.decision_rule else []
    yield Section("Statistics and decision rule", figures, strong=True, lines=rule)


def _air_voids(lot: LotRecord) -> Iterator[Section]:
    if not any((chart := lot.chart()).marks.values()):
        return
    unplotted = ", ".join(m.name for m, field, _ in lot.points() if m.location and not field)
    said = [f"Not plotted, for lack of a moisture content: {unplotted}."] if unplotted else []
    if any(member.worksheet.get("oversize_pct") for member, _, _ in lot.points()):
        said.append(_PLOTTED_WITH_OVERSIZE)
    yield Section("Density and moisture", lines=said, wide_svg=plot.svg(chart, "T166 Appendix A"))


def _plan(lot: LotRecord, rows: list[Member]) -> Iterator[Section]:
    places, lines = [], []
    for number, member in enumerate(rows, 1):
        if "chainage_m" in (given := member.test.details):
            at = (exact(str(given.get(name, 0))) for name in ("chainage_m", "offset_m"))
            places.append(plan.Place(number, next(at), next(at), office.outcome_of(lot, member)))
    if missing := len(rows) - len(places):
        lines.append(f"Not shown, for lack of a chainage: {number_of(missing, 'location')}.")
    if any("chainage_m" in m.test.details and "offset_m" not in m.test.details for m in rows):
        lines.append("A location with no offset is drawn at 0.")
    if places:
        yield Section("Plan", wide_svg=plan.svg(places), lines=lines)


def _other_tests(others: list[Member]) -> Iterator[Section]:
    def said(member: Member) -> str:
        leads = (
            f for f in calc.figures_of(member.result) if f.leads and member.standing != "repeated"
        )
        figures = "; ".join(f"{f.label[0].lower()}{f.label[1:]} {f.text}" for f in leads)
        source = member.test.report or f"{member.test.id} (draft)"
        outcome = "; ".join(filter(None, [figures, member.remark])) or "no maximum"
        return f"{member.test.sample}, {source}: {outcome}."

    if others:
        yield Section("Other tests of the lot, which are not locations", lines=[*map(said, others)])


def _banners(lot: LotRecord, issue: Issue) -> Iterator[str]:
    if not issue.signatory:
        yield (
            "Not signed. Each of its results is approved."
            if lot.approved
            else "DRAFT: not approved."
        )
    if earlier := lot.events(ev.LotApproved):
        verb = "replaces" if issue.signatory else "is to replace"
        yield f"This report {verb} {short(earlier[-1].report)}, which a later change withdrew."
    yield from issue.superseded


def _statements(lot: LotRecord, listed: list[Member], lab: Lab) -> Iterator[str]:
    tests = [test for member in listed for test in (member.test, member.reference) if test]
    cited = [calc.METHODS[test.method].citation for test in tests]
    if any("relative_compaction_pct" in member.result.reported for member in listed):
        cited += [method.citation for method in calc.METHODS.values() if method.reference]
    methods = "; ".join(dict.fromkeys(cited))
    said = ["The verdict covers only the results counted, which relate only to the places tested."]
    said += [how_drawn(lot.draw)] if lot.draw else []
    said.append(f"Methods: {methods or 'none'}.")
    if drying := _each(test.given.get("moisture_method") for test in tests):
        said.append(f"Moisture method: {drying}.")
    if drying or any(
        t.given.get(n) for t in tests for n in ("field_method", "field_density_method")
    ):
        said.append("Field and moisture methods are as the laboratory states.")
    for gauge, number, due in dict.fromkeys(
        tuple(map(t.worksheet.get, _OF_A_GAUGE)) for t in tests
    ):
        facts = [
            number and f"serial number {number}",
            due and f"calibration due {shown('gauge_due_on', due)}",
        ]
        said += [f"Gauge {gauge}: {_each(facts)}."] if any(facts) else []
    yield " ".join([*said, lab.uncertainty or ""])


def report(journal: Journal, lot: LotRecord, lab: Lab, issue: Issue) -> Report:
    listed = [member for member in lot.members if member.standing != "unmeasured"]
    rows = [m for m in listed if m.standing != "repeated" and m.is_location]
    others = [m for m in listed if m.standing == "repeated" or not m.is_location]
    identity = short(
        office.next_lot_report(journal, lot.id) if issue.signatory else f"{lot.title}, unsigned"
    )
    results, places = lot_tables.tables_of(lot, rows)
    results.lines = [" ".join(_key(lot, rows)) if rows else "There is none yet."]
    notes = list(_notes(journal, lot, rows, others))
    return Report(
        kind="Lot report",
        title=f"Compaction of {lot.title}",
        identity=identity,
        issue=[identity, f"{'Issued' if issue.signatory else 'Printed'} {when(issue.at)}"],
        stamp=None if issue.signatory else "UNSIGNED" if lot.approved else "DRAFT",
        verdict=_verdict(lot),
        adverse=lot.assessment.conforms is False,
        banners=list(_banners(lot, issue)),
        sections=[
            Section("", about(journal, lot)),
            results,
            *_statistics(lot),
            *([places] if rows else []),
            *_other_tests(others),
            *([Section("Notes", lines=notes)] if notes else []),
        ],
        statements=list(_statements(lot, listed, lab)),
        signature=issue.signature,
        plots=[*_air_voids(lot), *_plan(lot, rows)],
        footer=[f"{SOFTWARE}. Journal hash at event {issue.seq}:", issue.digest],
    )
