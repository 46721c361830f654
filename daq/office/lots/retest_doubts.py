"""Why a test may be no retest of the one that it names. It then waits for a signatory's word."""

from collections.abc import Iterator
from datetime import datetime
from math import hypot

from daq.office.audit import shown
from daq.procedure import TestSummary

_SAME_PLACE_M = 25  # soildaq's limit


def _apart_m(one: TestSummary, other: TestSummary) -> float:
    known = (n for n in ("chainage_m", "offset_m") if n in one.details and n in other.details)
    return hypot(*(one.given[name] - other.given[name] for name in known))


def _is_before(one: TestSummary, other: TestSummary) -> bool:
    times = [test.details.get("tested_at") for test in (one, other)]
    if one.tested_on == other.tested_on and all(times):
        return datetime.fromisoformat(str(times[0])) < datetime.fromisoformat(str(times[1]))
    return one.has_date and other.has_date and one.tested_on < other.tested_on


def doubts_of(retest: TestSummary, earlier: TestSummary) -> Iterator[str]:
    both, name = (retest, earlier), earlier.sample
    was_placed = "chainage_m" in {*earlier.details, *earlier.emptied, *retest.emptied}
    if (apart_m := _apart_m(retest, earlier)) > _SAME_PLACE_M:
        yield f"is {apart_m:.0f} m from {name}"
    elif was_placed and any("chainage_m" not in test.details for test in both):
        yield f"is not known to be near {name}, for lack of a chainage"
    if (
        len({shown(test.details["layer"]).casefold() for test in both if "layer" in test.details})
        > 1
    ):
        yield f"is in another layer than {name}"
    if _is_before(retest, earlier):
        yield f"was tested before {name}"
