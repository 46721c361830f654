"""Approving a test: when that may be done, and the issue of its report."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from functools import partial
from typing import Literal, NamedTuple

import calc
from calc.labels import in_sentence
from calc.locations import failed_early
from calc.result import Result
from config.messages import either
from config.model import Lab
from daq import procedure
from daq.clock import now
from daq.errors import BadInputError, NotNowError
from daq.journal import Change, Journal, LiveJournal, check_to_sign, consent_for, sha256_of
from daq.names import as_spoken
from daq.procedure import Test, TestSummary, lacks, reference_flag
from daq.procedure.model import events as ev
from daq.procedure.model.commands import Approve, Moment

Readiness = Literal["ready", "as_no_peak", "no"]
_OVEN_QUANTITIES = {"dry_tin_g", "field_moisture_pct"}


def _awaits_only_the_oven(result: Result, lacking: Sequence[str]) -> bool:
    """Say whether a valid result lacks only oven values, and its method issues it without them."""
    is_issued_early = result.valid and calc.METHODS[result.method].issued_before_oven
    return is_issued_early and bool(lacking) and set(lacking) <= _OVEN_QUANTITIES


def can_be_issued(result: Result, lacking: Sequence[str]) -> bool:
    """Say whether a report can be issued, for a test that has left its station."""
    return (
        (result.valid and not lacking)
        or _awaits_only_the_oven(result, lacking)
        or failed_early(result)
    )


def approval_note(result: Result, test: TestSummary) -> str | None:
    """Say what is unusual in approving a result."""
    if failed_early(result):
        return "Failed: the C value is under the specified D, so no more specimens were needed."
    if _awaits_only_the_oven(result, [*test.lacks, *("dry_tin_g" for _ in test.tins)]):
        return "The oven's moisture content is pending. The result does not depend on it."
    return None


def readiness(test: Test) -> Readiness:
    assert test.result
    if test.status not in ("complete", "waiting"):
        return "no"
    if can_be_issued(test.result, lacks(test)):
        return "ready"
    only_unstraddled = [problem.code for problem in test.result.problems] == ["not_straddled"]
    drains = any(warning.code == "no_wet_point" for warning in test.result.warnings)
    return "as_no_peak" if only_unstraddled and drains and not lacks(test) else "no"


def signatory(operator: str | None) -> str:
    if not (operator and operator.strip()):
        raise BadInputError(
            "operator_needed",
            either("Give operator", "Give your name") + ": the report names its signatory.",
        )
    return operator


def check_separate(operator: str, sample: str, tested_by: Iterable[str]) -> None:
    """Refuse a signatory who did the test. Only some laboratories ask for this."""
    if as_spoken(operator) in map(as_spoken, tested_by):
        message = f"{operator} did the test of {sample}, so another signatory must sign it."
        raise NotNowError("own_work", message)


def next_report(test: Test, series: str) -> str:
    return f"{test.id}-R{len(test.approvals) + 1}{series}"


class Approval(NamedTuple):
    """A test that is about to be approved."""

    stored: Test
    updates: Sequence[ev.Event]  # which bring its result up to date
    test: Test  # as they leave it, and as its report is to show it

    @classmethod
    def of(cls, test: Test, reference: Test | None, operator: str) -> "Approval":
        moment = Moment(now().astimezone(), operator, reference=reference)
        updates = procedure.brought_up_to_date(test, moment)
        return cls(test, updates, Change.to(test, updates, moment.at).test or test)

    def needs_another_look(self) -> bool:
        """Say whether the result now differs from the one that the signatory read.

        Figures that changed only by taking values from the reference test do not count.
        """
        before, after = self.stored.result, self.test.result
        assert before and after
        from_reference = self.test.worksheet != self.stored.worksheet
        warned = {w.code for w in after.warnings} - {w.code for w in before.warnings}
        differs = after.reported != before.reported and not from_reference
        return after.valid != before.valid or bool(warned) or differs

    def issued(
        self, command: Approve, at: datetime, series: str, pdf: bytes, warnings: list[str]
    ) -> Change:
        assert self.test.result
        event = ev.TestApproved(
            operator=command.operator,
            report=next_report(self.test, series),
            replaces=self.test.approvals[-1].report if self.test.approvals else None,
            sha256=sha256_of(pdf),
            result=self.test.result,
            no_peak=command.no_peak,
            warnings=warnings,
        )
        return Change.to(self.stored, [*self.updates, event], at)._replace(pdf=pdf)


def _check_unchanged(journal: LiveJournal, test: Test) -> None:
    if flag := reference_flag(test, journal.reference_of(test)):
        raise NotNowError("reference_changed", flag)
    if journal.decided(test.id).revision != test.revision:
        raise NotNowError("changed", "The test changed just now. Check it again.")


def _check_ready(test: Test, command: Approve) -> None:
    assert test.result
    if (ready := readiness(test)) == "no":
        causes = [problem.message for problem in test.result.problems]
        causes += [f"It lacks the {in_sentence(name)}." for name in lacks(test)]
        raise NotNowError(
            "not_complete", " ".join([f"The test is {test.status}, not complete.", *causes])
        )
    if command.no_peak and ready != "as_no_peak":
        raise NotNowError("no_peak", "The test has a peak" + either(": leave out no_peak") + ".")
    if ready == "as_no_peak" and not command.no_peak:
        raise NotNowError(
            "no_peak",
            "The test has no peak: " + either("say so with no_peak.", "approve it as that."),
        )


def _check_stored(journal: Journal, test: Test) -> None:
    with journal.one_instant():
        check_to_sign(journal, filter(None, (test.id, test.get("reference_test"))))


async def ready_to_approve(
    journal: LiveJournal, test_id: str, command: Approve, lab: Lab
) -> Approval:
    """Prepare the approval of a test that is at hand, or refuse."""
    test = journal.committed(test_id)
    procedure.check_current(test, command)
    operator = signatory(command.operator)
    if command.revision not in (None, test.revision):
        raise NotNowError("changed", "The test has changed since you read it. Check it again.")
    if test.status == "approved":
        raise NotNowError("approved", f"The test is approved, as {test.approvals[-1].report}.")
    if lab.separate_signatory:
        check_separate(operator, test.get("sample"), procedure.tested_by(test))
    if test.running:
        _check_ready(test, command)
    await journal.read(partial(_check_stored, test=test))
    _check_unchanged(journal, test)
    approval = Approval.of(test, journal.reference_of(test), operator)
    if approval.needs_another_look():
        await approve(journal, approval, Change.to(test, approval.updates, now()))
        message = "The result was worked out again, and differs. Check it, then approve again."
        raise NotNowError("recalculated", message)
    _check_ready(approval.test, command)
    return approval


async def approve(journal: LiveJournal, approval: Approval, change: Change) -> None:
    """Store an approval or its updates, unless the test has changed since it was prepared."""
    test = approval.stored
    async with consent_for(journal, [test.get("lot")], [test.id]) as consent:
        _check_unchanged(journal, test)
        consent.check(change)
        await journal.commit(change)
