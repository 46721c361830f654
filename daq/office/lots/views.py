"""A lot as other programs see it. These shapes are public."""

from datetime import datetime
from typing import Literal

from pydantic import BaseModel, Field

from calc import specifications
from calc.field.inputs import is_unsieved
from calc.locations import dry_or_wet
from calc.lots import Assessment
from calc.numbers import plain, text
from calc.specifications import Specification
from daq.journal import Journal, projects
from daq.office.audit import when
from daq.office.lots.cautions import cautions
from daq.office.lots.members import Member, can_be_excluded
from daq.office.lots.planning import DrawnPlace, places_of
from daq.office.lots.record import LotRecord
from daq.office.restores import kept_pdfs
from daq.procedure import TestSummary, page_only
from daq.procedure.model import events as ev

Outcome = Literal["pass", "low", "fail", "undecided", "replaced", "excluded"]


class LocationFigures(BaseModel):
    """A location's row, as it is printed."""

    field_density: str
    maximum: str
    compaction: str
    moisture_variation: str | None


class LotTest(TestSummary):
    """A test, and its part in the lot's figures."""

    compaction_pct: str | None = Field(description="As it counts, or null if it does not")
    moisture_variation_pct: float | None = Field(description="From optimum; positive is wet")
    moisture_estimated: bool = Field(description="Whether that awaits the oven")
    outcome: Outcome | None = Field(
        description="Null if it is no location. Low is under the minimum, which k may allow"
    )
    figures: LocationFigures | None
    remark: str | None
    can_be_excluded: bool = page_only("The lot waits for it, and a signatory may leave it out")
    retest_doubt: str | None = page_only("Why it replaces nothing, until a signatory accepts it")


class LotReport(BaseModel):
    number: int
    report: str
    replaces: str | None
    at: datetime
    operator: str | None
    sha256: str
    conforms: bool
    statement: str
    warnings: list[str]


class Lot(BaseModel):
    id: str
    revision: int = Field(description="Grows with every change")
    specification: Specification | None
    kept_specifications: list[Specification] = Field(description="Those named for its project")
    assessment: Assessment
    cautions: list[str] = Field(description="For the signatory to read, and not for the client")
    approved: bool = Field(description="Whether all that count are, and no report is withdrawn")
    report: str | None = Field(description="The signed report in force")
    reports: list[LotReport]
    lost_pdfs: list[str] = page_only("Its reports that a restore lost, where they were saved")
    title: str = page_only("As its project calls it")
    project: str = page_only("Empty if it has none")
    client: str | None = page_only("Its tests', or else its project's")
    about: dict[str, str | float] = page_only("Its extent, layer and material")
    places: list[DrawnPlace] = page_only("The locations that were drawn")
    twins: list[str] = page_only("The lots with like names, which its signatory must confirm")
    unsieved: list[str] = page_only("Its locations of whose oversize nobody has said anything")
    specified_by: str | None = page_only("Who last set its specification, and when")
    to_approve: list[str] = Field(description="The tests that approving the lot will approve")
    tests: list[LotTest] = Field(description="Oldest first")


def outcome_of(lot: LotRecord, member: Member) -> Outcome | None:
    match member.standing:
        case "undecided" | "replaced" | "excluded":
            return member.standing
        case "counts" if lot.faults(member):
            return "fail"
        case "counts" if member.location:
            if lot.specification is None or specifications.lack(member.location, lot.specification):
                return "undecided"
            return "low" if lot.is_low(member) else "pass"
    return None


def figures_of(member: Member) -> LocationFigures | None:
    if (location := member.location) is None:
        return None
    variation, bound = None, location.at_most
    if moisture := location.moisture:
        variation = dry_or_wet(moisture.wet_by_pct) + (", estimated" if moisture.estimated else "")
    return LocationFigures(
        field_density=f"{text(location.field_t_m3, '0.001')} {location.basis}",
        maximum=f"{'at least ' * bound}{text(location.max_t_m3, '0.001')} {location.basis}",
        compaction=f"{'at most ' * bound}{text(location.compaction_pct, '0.1')} %",
        moisture_variation=variation,
    )


def remark_on(lot: LotRecord, member: Member) -> str | None:
    if member.standing != "counts":
        return member.remark
    if faults := lot.faults(member):
        return "; ".join(faults)
    if not (lot.specification and member.location):
        return None
    low = f"under {plain(lot.specification.minimum_pct)} %; judged by the characteristic value"
    return specifications.lack(member.location, lot.specification) or (
        low if lot.is_low(member) else None
    )


def _lot_test(lot: LotRecord, member: Member) -> LotTest:
    location = member.location if member.standing == "counts" else None
    moisture = member.location.moisture if member.location else None
    return LotTest(
        **dict(member.test),
        compaction_pct=text(location.compaction_pct, "0.1") if location else None,
        moisture_variation_pct=float(moisture.wet_by_pct) if moisture else None,
        moisture_estimated=bool(moisture and moisture.estimated),
        outcome=outcome_of(lot, member),
        figures=figures_of(member),
        remark=remark_on(lot, member),
        can_be_excluded=member.standing == "undecided" and can_be_excluded(member.test),
        retest_doubt=None if member.accepted else " and ".join(member.doubts) or None,
    )


def client_of(journal: Journal, lot: LotRecord) -> str | None:
    judged = (m.test for m in lot.members if m.standing not in ("unmeasured", "excluded"))
    named = dict.fromkeys(
        str(test.details["client"]) for test in judged if test.details.get("client")
    )
    return ", ".join(named) or projects.project_record(journal, lot.project)[1].client


def lot_view(journal: Journal, lot: LotRecord) -> Lot:
    issued = [(at, e) for at, e in lot.history.values() if isinstance(e, ev.LotApproved)]
    in_play = [m for m in lot.members if m.standing in ("counts", "undecided", "repeated")]
    in_play = [member for member in in_play if member.test.status != "abandoned"]
    specified = [
        f"{event.operator or 'Someone who gave no name'}, {when(at)}"
        for at, event in lot.history.values()
        if isinstance(event, ev.LotSpecified)
    ]
    _, project = projects.project_record(journal, lot.project)
    about = (
        lot.opening.model_dump(exclude={"lot", "project", "operator"}, exclude_none=True)
        if lot.opening
        else {}
    )
    return Lot(
        title=lot.title,
        project=lot.project,
        client=client_of(journal, lot),
        about=about,
        places=places_of(lot),
        twins=projects.twins_of(journal, lot.id),
        id=lot.id,
        revision=lot.revision,
        specification=lot.specification,
        kept_specifications=project.specifications,
        assessment=lot.assessment,
        cautions=list(cautions(journal, lot)),
        approved=lot.approved,
        report=lot.report.report if lot.report else None,
        reports=[LotReport(number=n, at=at, **dict(e)) for n, (at, e) in enumerate(issued, 1)],
        lost_pdfs=[name for name, lost in kept_pdfs(journal).items() if lost.lot == lot.id],
        unsieved=[m.test.id for m in in_play if is_unsieved(m.worksheet)],
        specified_by=next(reversed(specified), None),
        to_approve=[member.test.id for member in lot.members if member.to_approve],
        tests=[_lot_test(lot, member) for member in lot.members],
    )
