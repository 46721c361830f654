"""What a signatory does to a lot: specify it, rule on its tests, and approve it."""

from collections.abc import Callable, Collection, Sequence
from datetime import datetime
from functools import partial
from typing import NamedTuple

from calc.specifications import Specification
from config.model import Lab
from daq.clock import now
from daq.errors import BadInputError, NotNowError
from daq.journal import (
    Change,
    Journal,
    LiveJournal,
    check_to_sign,
    consent_for,
    projects,
    series_of,
    sha256_of,
)
from daq.names import as_printed, lot_title
from daq.office.approval import Approval, check_separate, signatory
from daq.office.lots.members import can_be_excluded
from daq.office.lots.record import LotRecord, read_lot
from daq.procedure import Test, TestSummary, summary
from daq.procedure.model import events as ev
from daq.procedure.model.commands import AcceptRetest, Approve, ApproveLot, Exclude, SpecifyLot
from daq.release import SOFTWARE

Typeset = tuple[bytes, list[str]]  # a PDF, and any warnings about it


async def record(journal: LiveJournal, event: ev.OfLot) -> None:
    async with consent_for(journal, [event.lot]) as consent:
        consent.check(change := Change(now(), [event]))
        await journal.commit(change)


def _is_specified_so(journal: Journal, event: ev.LotSpecified) -> bool:
    """To save the same limits again, under the same name or none, changes nothing."""
    history, new = reversed(journal.lot_history(event.lot).values()), event.specification
    last = next((e for _, e in history if isinstance(e, ev.LotSpecified)), None)
    if last is None or new.name is None:
        return last is not None and last.specification.model_copy(update={"name": None}) == new
    kept = projects.project_record(journal, event.project or "")[1].specifications
    return last.specification == new and new in kept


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
    if not await journal.read(partial(_is_specified_so, event=event)):
        await record(journal, event)


async def _its_test(journal: LiveJournal, lot: str, test_id: str) -> TestSummary:
    test = await journal.read(lambda stored: stored.summary(test_id))
    if test is None or test.lot != lot:
        raise BadInputError("not_in_lot", f"{lot_title(lot)} has no test with the id {test_id}.")
    return test


async def exclude(journal: LiveJournal, lot: str, request: Exclude) -> None:
    operator, test = signatory(request.operator), await _its_test(journal, lot, request.test)
    if not can_be_excluded(test):
        message = (
            "Only a test that was abandoned, or whose field density was emptied, can be excluded. "
            "Any other counts, until it is retested."
        )
        raise NotNowError("not_abandoned", message)
    event = ev.TestExcluded(lot=lot, test=test.id, reason=request.reason, operator=operator)
    await record(journal, event)


async def accept_retest(journal: LiveJournal, lot: str, request: AcceptRetest) -> None:
    operator, test = signatory(request.operator), await _its_test(journal, lot, request.test)
    if not (earlier := test.details.get("retest_of")):
        raise NotNowError("bad_retest", f"{test.sample} is not entered as a retest of any test.")
    facts = {"test": test.id, "replaces": str(earlier), "reason": request.reason}
    await record(journal, ev.RetestAccepted(lot=lot, operator=operator, **facts))


def next_lot_report(journal: Journal, lot: str) -> str:
    """Stored twins whose names print alike share one run of numbers, so that none is repeated."""
    alike = (other for other in projects.lot_names(journal) if as_printed(other) == as_printed(lot))
    events = (event for each in alike for _, event in journal.lot_history(each).values())
    issued = sum(isinstance(event, ev.LotApproved) for event in events)
    return f"Lot {lot}-R{issued + 1}{series_of(journal)}"


class LotIssue(NamedTuple):
    """A lot's approval, ready to be committed whole."""

    lot: str
    changes: list[Change]
    test_ids: Collection[str]  # its tests and their references. A change to any cancels it


def _check(lot: LotRecord, request: ApproveLot, twins: Collection[str]) -> None:
    if request.revision not in (None, lot.revision):
        raise NotNowError(
            "changed", "The lot has changed since you read it. Cancel, and read it again."
        )
    if request.twins is not None and (unseen := [t for t in twins if t not in request.twins]):
        message = f"First confirm that no test in {lot_title(unseen[0])} belongs to this lot."
        raise NotNowError("twin_lot", message)
    if lot.report:
        raise NotNowError("approved", f"The lot is approved, as {lot.report.report}.")
    if lot.assessment.conforms is None:
        raise NotNowError("not_decided", f"The lot cannot be approved. {lot.assessment.statement}")


def prepare_issue(
    journal: Journal,
    name: str,
    request: ApproveLot,
    lab: Lab,
    at: datetime,
    test_pdf: Callable[[Test, Test | None], Typeset],
    lot_pdf: Callable[[LotRecord], Typeset],
    progress: Callable[[int, int], None],
) -> LotIssue:
    """Make every report that a lot's approval issues. This is slow, and stores nothing."""
    operator, series = signatory(request.operator), series_of(journal)
    check_to_sign(journal, lot=name)
    _check(lot := read_lot(journal, name), request, projects.twins_of(journal, name))
    for member in lot.members if lab.separate_signatory else ():
        check_separate(operator, member.name, member.test.tested_by)
    changes: list[Change] = []
    approved: dict[str, Test] = {}
    for done, member in enumerate(unsigned := [m for m in lot.members if m.to_approve]):
        progress(done, len(unsigned) + 1)
        test, source = journal.load(member.test.id), member.reference
        assert test
        reference = (approved.get(source.id) or journal.load(source.id)) if source else None
        approval = Approval.of(test, reference, operator)
        typeset = test_pdf(approval.test, reference)
        changes.append(change := approval.issued(Approve(operator=operator), at, series, *typeset))
        approved[test.id] = change.test or test
    progress(len(unsigned), len(unsigned) + 1)
    signed = read_lot(journal, name, {i: summary(test, None) for i, test in approved.items()})
    assert signed.assessment.conforms is not None
    (pdf, warnings), earlier = lot_pdf(signed), lot.events(ev.LotApproved)
    event = ev.LotApproved(
        operator=operator,
        lot=name,
        report=next_lot_report(journal, name),
        replaces=earlier[-1].report if earlier else None,
        sha256=sha256_of(pdf),
        conforms=signed.assessment.conforms,
        statement=signed.assessment.statement,
        warnings=warnings,
        software=SOFTWARE,
        estimates_moisture=lot.estimates_moisture,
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
