"""When a test may be approved, and what its report is called."""

from typing import Literal

from daq import references
from daq.commands import Approve
from daq.errors import BadInputError, NotNowError
from daq.record import Test
from daq.sequences import lacks

Readiness = Literal["ready", "as_no_peak", "no"]


def readiness(test: Test) -> Readiness:
    assert test.result
    if test.status == "complete":
        return "ready"
    only_unstraddled = [problem.code for problem in test.result.problems] == ["not_straddled"]
    drains = any(warning.code == "no_wet_point" for warning in test.result.warnings)
    waived = test.status == "waiting" and only_unstraddled and drains and not lacks(test)
    return "as_no_peak" if waived else "no"


def check(test: Test, command: Approve, reference: Test | None) -> None:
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
    if flag := references.flag(test, reference):
        raise NotNowError("reference_changed", flag)


def next_report(test: Test) -> str:
    return f"{test.id}-R{len(test.approvals) + 1}"
