"""What a signatory does to a lot: specify it, exclude a test from it, and approve it."""

from collections.abc import Callable, Collection, Sequence
from datetime import datetime
from typing import NamedTuple

from calc.specifications import Specification
from daq.clock import now
from daq.errors import BadInputError, NotNowError
from daq.journal import (
    Change,
    Journal,
    LiveJournal,
    check_to_sign,
    consent_for,
    series_of,
    sha256_of,
)
from daq.office.approval import Approval, signatory
from daq.office.lots.record import LotRecord, read_lot
from daq.procedure import Test, summary
from daq.procedure.model import events as ev
from daq.procedure.model.commands import Approve, ApproveLot, Exclude, SpecifyLot

Typeset = tuple[bytes, list[str]]  # a PDF, and any warnings about it


async def _record(journal: LiveJournal, event: ev.LotSpecified | ev.TestExcluded) -> None:
    async with consent_for(journal, [event.lot]) as consent:
        consent.check(change := Change(now(), [event]))
        await journal.commit(change)


async def specify_lot(journal: LiveJournal, lot: str, request: SpecifyLot) -> None:
    given = request.model_dump(exclude={"operator", "project"})
    specification = Specification(**given | {"name": (request.name or "").strip() or None})
    project = None
    if specification.name:
        project = request.project or await journal.read(lambda stored: stored.project_of(lot))
        project = project.strip()
    event = ev.LotSpecified(
        lot=lot, specification=specification, project=project, operator=request.operator
    )
    await _record(journal, event)


async def exclude(journal: LiveJournal, lot: str, request: Exclude) -> None:
    operator = signatory(request.operator)
    test = await journal.read(lambda stored: stored.summary(request.test))
    if test is None or test.lot != lot:
        raise BadInputError("not_in_lot", f"Lot {lot} has no test with the id {request.test}.")
    if test.status != "abandoned":
        message = "Only an abandoned test can be excluded. Any other counts, until it is retested."
        raise NotNowError("not_abandoned", message)
    event = ev.TestExcluded(lot=lot, test=test.id, reason=request.reason, operator=operator)
    await _record(journal, event)


def next_lot_report(lot: LotRecord, series: str) -> str:
    return f"Lot {lot.id}-R{len(lot.events(ev.LotApproved)) + 1}{series}"


class LotIssue(NamedTuple):
    """A lot's approval, ready to be committed whole."""

    lot: str
    changes: list[Change]
    test_ids: Collection[str]  # its tests and their references. A change to any cancels it


def _check(lot: LotRecord, request: ApproveLot) -> None:
    if request.revision not in (None, lot.revision):
        raise NotNowError("changed", "The lot has changed since you read it. Check it again.")
    if lot.report:
        raise NotNowError("approved", f"The lot is approved, as {lot.report.report}.")
    if lot.assessment.conforms is None:
        raise NotNowError("not_decided", f"The lot cannot be approved. {lot.assessment.statement}")


def prepare_issue(
    journal: Journal,
    name: str,
    request: ApproveLot,
    at: datetime,
    test_pdf: Callable[[Test, Test | None], Typeset],
    lot_pdf: Callable[[LotRecord], Typeset],
) -> LotIssue:
    """Make every report that a lot's approval issues. This is slow, and stores nothing."""
    operator, series = signatory(request.operator), series_of(journal)
    check_to_sign(journal, lot=name)
    _check(lot := read_lot(journal, name), request)
    changes: list[Change] = []
    approved: dict[str, Test] = {}
    for member in (member for member in lot.members if member.to_approve):
        test, source = journal.load(member.test.id), member.reference
        assert test
        reference = (approved.get(source.id) or journal.load(source.id)) if source else None
        approval = Approval.of(test, reference, operator)
        typeset = test_pdf(approval.test, reference)
        changes.append(change := approval.issued(Approve(operator=operator), at, series, *typeset))
        approved[test.id] = change.test or test
    signed = read_lot(journal, name, {i: summary(test, None) for i, test in approved.items()})
    assert signed.assessment.conforms is not None
    (pdf, warnings), earlier = lot_pdf(signed), lot.events(ev.LotApproved)
    event = ev.LotApproved(
        operator=operator,
        lot=name,
        report=next_lot_report(lot, series),
        replaces=earlier[-1].report if earlier else None,
        sha256=sha256_of(pdf),
        conforms=signed.assessment.conforms,
        statement=signed.assessment.statement,
        warnings=warnings,
    )
    test_ids = {test.id for m in lot.members for test in (m.test, m.reference) if test}
    references = {member.reference.id for member in lot.members if member.reference}
    return LotIssue(name, [*changes, Change(at, [event], pdf=pdf, references=references)], test_ids)


def _check_unchanged(issue: LotIssue, meanwhile: Sequence[Change]) -> None:
    for change in meanwhile:
        test = change.test
        lots = {event.lot for event in change.events if isinstance(event, ev.OfLot)}
        if issue.lot in lots or (
            test and (test.id in issue.test_ids or test.get("lot") == issue.lot)
        ):
            raise NotNowError("changed", "The lot changed just now. Check it again.")


async def approve_lot(journal: LiveJournal, issue: LotIssue, meanwhile: Sequence[Change]) -> None:
    """Commit an approval, unless the lot changed while its reports were made."""
    *of_tests, _ = issue.changes  # a result that is brought up to date may be another lot's too
    async with consent_for(journal, [], [c.test.id for c in of_tests if c.test]) as consent:
        _check_unchanged(issue, meanwhile)
        consent.check(*of_tests)
        await journal.commit(*issue.changes)
