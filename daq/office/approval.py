"""Approving a test: when that may be done, and the issue of its report."""

import hashlib
from datetime import datetime
from typing import Literal

from daq import procedure
from daq.clock import now
from daq.errors import BadInputError, NotNowError
from daq.journal import Change, LiveJournal
from daq.procedure import Test, lacks, reference_flag
from daq.procedure import events as ev
from daq.procedure.commands import Approve, Moment

Readiness = Literal["ready", "as_no_peak", "no"]


def readiness(test: Test) -> Readiness:
    assert test.result
    if test.status == "complete":
        return "ready"
    only_unstraddled = [problem.code for problem in test.result.problems] == ["not_straddled"]
    drains = any(warning.code == "no_wet_point" for warning in test.result.warnings)
    waived = test.status == "waiting" and only_unstraddled and drains and not lacks(test)
    return "as_no_peak" if waived else "no"


def _check(journal: LiveJournal, test: Test, command: Approve) -> None:
    assert test.result
    if not (command.operator or "").strip():
        raise BadInputError("operator_needed", "Give operator: the report names its signatory.")
    if command.revision not in (None, test.revision):
        raise NotNowError("changed", "The test has changed since you read it. Check it again.")
    if test.status == "approved":
        raise NotNowError("approved", f"The test is approved, as {test.approvals[-1].report}.")
    if (ready := readiness(test)) == "no":
        causes = [problem.message for problem in test.result.problems]
        causes += [f"It lacks {name}." for name in lacks(test)]
        raise NotNowError(
            "not_complete", " ".join([f"The test is {test.status}, not complete.", *causes])
        )
    if command.no_peak != (ready == "as_no_peak"):
        cure = (
            "has a peak: leave out no_peak"
            if command.no_peak
            else "has no peak: say so with no_peak"
        )
        raise NotNowError("no_peak", f"The test {cure}.")
    if flag := reference_flag(test, journal.reference_of(test)):
        raise NotNowError("reference_changed", flag)
    if journal.decided(test.id).revision != test.revision:
        raise NotNowError("changed", "The test changed just now. Check it again.")


def next_report(test: Test) -> str:
    return f"{test.id}-R{len(test.approvals) + 1}"


async def ready_to_approve(journal: LiveJournal, test_id: str, command: Approve) -> Test:
    """Give a test that is at hand as its report is to show it, or refuse."""
    test, moment = journal.committed(test_id), Moment(now().astimezone(), command.operator)
    procedure.check_current(test, command)
    _check(journal, test, command)
    if events := procedure.recalculated(test, moment):
        await journal.commit(Change.to(test, events, moment.at))
        message = "This release works the result out differently. Check it, then approve again."
        raise NotNowError("recalculated", message)
    return test


async def approve(
    journal: LiveJournal,
    test: Test,
    command: Approve,
    at: datetime,
    pdf: bytes,
    warnings: list[str],
) -> None:
    """Issue a report, unless the test changed while it was typeset."""
    _check(journal, test, command)
    assert test.result
    event = ev.TestApproved(
        operator=command.operator,
        report=next_report(test),
        replaces=test.approvals[-1].report if test.approvals else None,
        sha256=hashlib.sha256(pdf).hexdigest(),
        result=test.result,
        no_peak=command.no_peak,
        warnings=warnings,
    )
    await journal.commit(Change.to(test, [event], at)._replace(pdf=pdf))
