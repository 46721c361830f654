"""A test's whole record, as other programs see it. These shapes are public."""

from datetime import datetime

from pydantic import BaseModel, Field

import calc
from calc.field.inputs import is_unsieved
from calc.figures import Figure
from daq.office import approval, audit
from daq.office.approval import Readiness
from daq.office.workings import Working, workings_of
from daq.procedure import (
    AnyEquipment,
    Bowl,
    Step,
    Test,
    TestSummary,
    Work,
    bowls_of,
    fallback_of,
    has_other_moisture,
    is_behind,
    offered_by,
    out_of_turn,
    page_only,
    reference_flag,
    summary,
    work_for,
)
from daq.procedure.model import events as ev

_REISSUE = (
    "Report {} was issued without this tin. Weighing it withdraws that report, and any of its "
    "lot, so a new issue will be needed."
)


class Weighing(BaseModel):
    specimen: int | None
    quantity: str
    prompt: str
    work: Work = page_only("The same, as the queue would give it")


class IssuedReport(BaseModel):
    number: int
    report: str
    replaces: str | None
    at: datetime
    operator: str | None
    sha256: str
    no_peak: bool
    warnings: list[str]


class TestDetail(TestSummary):
    """A test and its whole record."""

    revision: int = Field(description="Grows with every change")
    approval: Readiness = Field(description="Whether a signatory can approve it")
    approval_note: str | None = page_only("What its report must say of how it stands")
    oven_notice: str | None = Field(description="To be read before one of its tins is weighed")
    figures: list[Figure] = Field(description="The result as it is printed")
    other_moisture: bool = page_only("Whether its reference's moisture is not its own")
    reports: list[IssuedReport]
    can_reweigh: bool
    last_mass_at_station: bool = page_only("What `reweigh` would take answered a step")
    out_of_turn: list[Weighing] = Field(description="What `capture` may weigh besides the step")
    prepared: list[Bowl] = Field(description="The specimens that are begun, and not finished")
    present_specimen: int = page_only("The one at its station, or else the next in order")
    for_one_specimen: bool = page_only("It took its station for that specimen alone")
    workings: list[Working] = page_only("How its location's figures were got")
    asks_oversize: bool = page_only("Nobody has said what its oversize is")
    from_reference: list[str] = page_only("The values that its reference gave")
    is_behind: bool = page_only("Its reference has changed one of those since")
    falls_back_to: str | None = page_only("The procedure to which it can be sent")
    history: list[audit.Entry]
    flag: str | None = Field(description="Set when its reference test has changed under it")
    equipment: AnyEquipment
    values: list[audit.Value]
    deviations: list[audit.Deviation]


def detail_of(test: Test, step: Step | None, reference: Test | None = None) -> TestDetail:
    issued = [(at, event) for at, event in test.log if isinstance(event, ev.TestApproved)]
    listed, abandoned = summary(test, step), test.status == "abandoned"
    last = test.values[test.last_mass] if test.last_mass else None
    off_station = not (abandoned or test.running)
    return TestDetail(
        **dict(listed),
        approval_note=approval.approval_note(listed.result, listed) if off_station else None,
        oven_notice=_REISSUE.format(listed.report) if listed.report and listed.tins else None,
        figures=[] if abandoned else calc.figures_of(listed.result),
        other_moisture=has_other_moisture(test, reference),
        can_reweigh=bool(test.at_bench and test.last_mass) and test.status != "abandoned",
        last_mass_at_station=bool(last and last.in_turn) and not abandoned,
        out_of_turn=[
            Weighing(
                specimen=other.specimen,
                quantity=other.quantity,
                prompt=other.prompt(test),
                work=work_for(test, other),
            )
            for other in out_of_turn(test)
        ],
        prepared=list(bowls_of(test)),
        present_specimen=test.specimen,
        for_one_specimen=test.running and not test.way.stays_at_station,
        workings=list(workings_of(test)),
        asks_oversize=is_unsieved(test.worksheet) and not abandoned,
        from_reference=list(offered_by(reference)),
        is_behind=is_behind(test, reference),
        falls_back_to=(fallback_of(test) or {}).get("procedure"),
        history=audit.trail(test),
        revision=test.revision,
        approval=approval.readiness(test),
        reports=[IssuedReport(number=n, at=at, **dict(e)) for n, (at, e) in enumerate(issued, 1)],
        flag=reference_flag(test, reference),
        equipment=test.last_equipment,
        values=audit.values(test),
        deviations=audit.deviations(test),
    )
