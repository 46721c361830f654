"""What a lot's report says. It is for the client: cautions for the laboratory stay off it."""

from collections.abc import Iterable, Iterator

import calc
from api.documents.reports import plan, plot
from api.documents.reports.of_test import Issue
from api.documents.reports.typesetting import Report, Section
from calc.field.inputs import is_location, is_unsieved
from calc.figures import plus_or_minus
from calc.labels import label, number_of, with_unit
from calc.locations import field_density
from calc.lots import replaced_words
from calc.numbers import exact, text
from calc.specifications import near_limits
from config.model import Lab
from daq import office
from daq.office import LotRecord, Member, when
from daq.procedure.model import events as ev
from daq.release import SOFTWARE

_COLUMNS = {  # each one's share of the width, and its alignment
    "No.": (0, "r"),
    "Sample": (26, "l"),
    "Chainage\nm": (0, "r"),
    "Offset\nm": (0, "r"),
    "P0\n%": (0, "r"),
    "Field density\nt/m³": (20, "r"),
    "Maximum\nt/m³": (20, "r"),
    "Compaction": (22, "r"),
    "Moisture variation": (33, "l"),
    "Result": (19, "l"),
    "Test report": (36, "l"),
}
_OUTCOMES = {"fail": "FAIL", "undecided": "Not decided"}
_PLOTTED_WITH_OVERSIZE = (
    "With oversize, a wet result is plotted for its fraction passing 37.5 mm, and a dry one for "
    "the whole material."
)
_SCATTER = "the scatter of specimens"
_MOST_REASONS = 8
_LONGEST_NAME = 60


def plot_of(lot: LotRecord) -> str:
    return plot.svg(lot.chart(), f"{'' if lot.approved else 'Draft: '}Lot {lot.id}")


def _short(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 9]}…{name[-8:]}"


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
        reasons.append(f"Excluded, with the reason below: {number_of(excluded, 'abandoned test')}.")
    return [heading[assessment.conforms], *reasons]


def _about(lot: LotRecord, listed: list[Member]) -> Section:
    def each(values: Iterable[object]) -> str:
        return ", ".join(dict.fromkeys(str(value) for value in values if value)) or "not recorded"

    pairs = [(label(n), each(m.test.details.get(n) for m in listed)) for n in ("project", "client")]
    if named := lot.specification and (lot.specification.document or lot.specification.name):
        pairs.append(("Specification", named))
    if layers := [
        office.shown(m.test.details["layer"]) for m in listed if "layer" in m.test.details
    ]:
        pairs.append(("Layer", each(layers)))
    pairs.append(("Effort", each(m.result.particulars.get("effort") for m in lot.counted)))
    if days := sorted({f"{member.tested_at.astimezone():%Y-%m-%d}" for member in listed}):
        verb = "Tested" if all(member.has_date for member in listed) else "Tested or entered"
        pairs.append((verb, days[0] if len(days) == 1 else f"{days[0]} to {days[-1]}"))
    return Section("", pairs)


def _place(member: Member, *, with_layer: bool) -> list[str]:
    given = member.test.worksheet | member.test.details
    layer = f"layer {office.shown(given['layer'])}" if with_layer and "layer" in given else None
    name = ", ".join(filter(None, (member.test.sample, str(given.get("location", "")), layer)))
    return [name, *(office.shown(given.get(n, "")) for n in ("chainage_m", "offset_m"))]


def _oversize(member: Member) -> str:
    share_pct = member.worksheet.get("oversize_pct")
    return "?" if share_pct is None else text(exact(share_pct), "0.1") if share_pct else "0"


def _row(lot: LotRecord, number: int, member: Member, *, with_layer: bool) -> list[str]:
    test, outcome = member.test, office.outcome_of(lot, member) or ""
    field = field_density(member.worksheet)
    cells = [f"{text(exact(field.t_m3), '0.001')} {field.basis}" if field else "", "", "", ""]
    if figures := office.figures_of(member):
        cells = [figure or "not known" for figure in dict(figures).values()]
        if member.location and (half := member.location.uncertainty_pct):
            cells[2] += f" {plus_or_minus('compaction_pct', half)}"
    unissued = "abandoned" if test.status == "abandoned" else "draft"
    return [
        *(str(number), *_place(member, with_layer=with_layer), _oversize(member), *cells),
        _OUTCOMES.get(outcome, outcome.capitalize()),
        test.report or f"{test.id} ({unissued})",
    ]


def _notes(lot: LotRecord, rows: list[Member]) -> Iterator[str]:
    for number, member in enumerate(rows, 1):
        said, particulars = [], member.result.particulars
        if member.standing in ("replaced", "excluded"):
            said += [*lot.faults(member), member.remark or ""]
        if member.location and member.location.at_most:
            said.append(
                "ended as failed on its C value (D5080 11.9), at which the statistics take it"
            )
        if "passing_wet_density_t_m3" in member.result.values:
            said.append("both densities are without the oversize (D5080 11.2)")
        if "repeats_averaged" in particulars:
            said.append(f"repeats were averaged ({particulars['repeats_averaged']})")
        if "field_moisture_from" in particulars:
            said.append(f"its field moisture content is from {particulars['field_moisture_from']}")
        if said:
            yield f"{number}. {member.name}: {'; '.join(said).rstrip('.')}."
    if any(member.location and member.worksheet.get("oversize_pct") for member in rows):
        yield (
            "P0 is the oversize, by wet mass beside wet densities and by dry mass beside dry ones. "
            "Unless a note says otherwise, both densities include it."
        )
    if any(is_unsieved(member.worksheet) for member in rows):
        yield "?: the oversize, P0, was not recorded, so nothing is corrected for it."
    if any(office.outcome_of(lot, member) == "low" for member in rows):
        yield "Low: under the minimum, which applies to the lot and not to each result."
    if any(map(_is_estimated, rows)):
        yield (
            "An estimate is by D5080 11.22, and stands until the oven has dried a sample. It is a "
            "little larger than Zm, which is a share of the wet mass."
        )
    yield from lot.departures(since_signed=True)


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
    assessment, chart = lot.assessment, lot.chart()
    figures = [("Results counted", str(assessment.count))]
    figures += [
        (label(name), with_unit(name, value)) for name, value in assessment.reported.items()
    ]
    said, svg = ["There is no plot until a moisture content is known."], None
    if any(chart.marks.values()):
        unplotted = ", ".join(m.name for m, field, _ in lot.points() if m.location and not field)
        said = [f"Not plotted, for lack of a moisture content: {unplotted}."] if unplotted else []
        if any(member.worksheet.get("oversize_pct") for member, _, _ in lot.points()):
            said.append(_PLOTTED_WITH_OVERSIZE)
        svg = plot.svg(chart, "T166 Appendix A")
    yield Section("Statistics", figures, strong=True, lines=said, svg=svg)
    if assessment.decision_rule:
        yield Section("Decision rule", lines=[assessment.decision_rule, *_uncertainty(lot)])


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
        yield Section("Locations", wide_svg=plan.svg(places), lines=lines)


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
        yield f"This report {verb} {_short(earlier[-1].report)}, which a later change withdrew."
    yield from issue.superseded


def report(lot: LotRecord, lab: Lab, issue: Issue) -> Report:
    listed = [member for member in lot.members if member.standing != "unmeasured"]
    rows = [m for m in listed if m.standing != "repeated" and is_location(m.worksheet)]
    others = [m for m in listed if m.standing == "repeated" or not is_location(m.worksheet)]
    layered = len({member.test.details.get("layer") for member in rows}) > 1
    failed = [n for n, member in enumerate(rows, 1) if office.outcome_of(lot, member) == "fail"]
    identity = _short(
        office.next_lot_report(lot, issue.series) if issue.signatory else f"Lot {lot.id}, unsigned"
    )
    methods = "; ".join(dict.fromkeys(calc.METHODS[m.test.method].citation for m in listed))
    statements = [
        "The verdict covers only the results counted, which relate only to the places tested. "
        f"Each test's own report has its particulars. Methods: {methods or 'none'}. "
        f"{lab.uncertainty or ''}",
        f"Approved by {issue.signatory}, {when(issue.at)}." if issue.signatory else "Not approved.",
    ]
    return Report(
        kind="Lot report",
        title=f"Compaction of lot {lot.id}",
        identity=identity,
        issue=[identity, f"{'Issued' if issue.signatory else 'Printed'} {when(issue.at)}"],
        stamp=None if issue.signatory else "UNSIGNED" if lot.approved else "DRAFT",
        verdict=_verdict(lot),
        adverse=lot.assessment.conforms is False,
        banners=list(_banners(lot, issue)),
        sections=[
            _about(lot, listed),
            Section(
                "Results",
                rows=[
                    list(_COLUMNS),
                    *(_row(lot, n, m, with_layer=layered) for n, m in enumerate(rows, 1)),
                ],
                widths=[width for width, _ in _COLUMNS.values()],
                aligns="".join(side for _, side in _COLUMNS.values()),
                marked=failed,
                lines=list(_notes(lot, rows)),
            ),
            *_statistics(lot),
            *_plan(lot, rows),
            *_other_tests(others),
            Section("Statements", lines=statements),
        ],
        footer=[f"{SOFTWARE}. Journal hash at event {issue.seq}:", issue.digest],
    )
