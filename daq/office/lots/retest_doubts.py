"""Why a test may be no retest of the one that it names. It then waits for a signatory's word."""

from collections.abc import Iterator
from datetime import datetime
from math import hypot

from daq.office.audit import shown
from daq.procedure import TestSummary

_SAME_PLACE_M = 25  # soildaq's limit
_PLACE = {"chainage_m": "a chainage", "offset_m": "an offset", "layer": "a layer"}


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
    had = {*earlier.details, *earlier.emptied, *retest.emptied}
    lacking = [n for n in _PLACE if n in had and any(n not in test.details for test in both)]
    # Near the centre line, a retest on either side is near enough.
    if 2 * abs(earlier.given.get("offset_m", _SAME_PLACE_M)) <= _SAME_PLACE_M:
        lacking = [each for each in lacking if each != "offset_m"]
    if (apart_m := _apart_m(retest, earlier)) > _SAME_PLACE_M:
        yield f"is {apart_m:.0f} m from {name}"
    elif lacking:
        yield f"is not known to be near {name}, for lack of {_PLACE[lacking[0]]}"
    if (
        len({shown(test.details["layer"]).casefold() for test in both if "layer" in test.details})
        > 1
    ):
        yield f"is in another layer than {name}"
    if _is_before(retest, earlier):
        yield f"was tested before {name}"
