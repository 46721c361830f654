"""What a lot's finished tests tell those that are logged with them: where to expect the peak."""

from collections.abc import Iterable, Iterator

import calc
from daq.procedure.model import events as ev
from daq.procedure.model.record import Test
from daq.procedure.model.summary import TestSummary
from daq.procedure.steps.water_advice import has_its_answer

_EXPECTED, _FOUND = "expected_peak_pct", "peak_added_water_pct"


def _kind(method: str, effort: object) -> tuple[str, object] | None:
    """Tell apart the tests that can learn from each other. Effort moves the peak."""
    fields = calc.METHODS[method].worksheet.model_fields
    return (method, effort or fields["effort"].default) if _EXPECTED in fields else None


def _peak_pct(test: Test | TestSummary) -> float | None:
    if test.status == "abandoned" or not (test.result and test.result.valid):
        return None
    return test.result.values.get(_FOUND)


def peaks_known_to(
    method: str, effort: object, lot: str, earlier: Iterable[TestSummary]
) -> list[ev.PeakLearnt]:
    """Give what a test that is logged now can learn."""
    kind = _kind(method, effort)
    return [
        ev.PeakLearnt(lot=lot, from_test=test.id, peak_pct=peak_pct)
        for test in earlier
        if kind and _kind(test.method, test.worksheet.get("effort")) == kind
        if (peak_pct := _peak_pct(test)) is not None
    ]


def peaks_passed_on(
    before: Test | None, after: Test, open_tests: Iterable[Test]
) -> Iterator[tuple[Test, ev.PeakLearnt]]:
    """Find the tests whose advice a change to another one improves."""
    if before and (_peak_pct(before), before.get("lot")) == (_peak_pct(after), after.get("lot")):
        return
    kind = _kind(after.method, after.get("effort"))
    for other in open_tests if kind else ():
        learns = other.way.learns_from_lot and other.id != after.id and not has_its_answer(other)
        if (
            learns
            and (lot := other.get("lot"))
            and _kind(other.method, other.get("effort")) == kind
        ):
            peak_pct = _peak_pct(after) if lot == after.get("lot") else None
            known = other.lot_peaks.get(after.id)
            if peak_pct != (known.peak_pct if known and known.lot == lot else None):
                yield other, ev.PeakLearnt(lot=lot, from_test=after.id, peak_pct=peak_pct)
