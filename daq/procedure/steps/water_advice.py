"""Which additions of water a test wants now, and which specimen is to have each."""

from fractions import Fraction

import calc
from calc import soil
from calc.locations import failed_early
from calc.method import AddedWater
from calc.numbers import exact
from daq.procedure.model.record import Test

OFF_ADVICE_PCT = Fraction("0.5")


def limits_of(test: Test) -> AddedWater | None:
    return calc.METHODS[test.method].added_water


def added_pct(test: Test, specimen: int) -> Fraction | None:
    """Give a specimen's Z, once its water is recorded."""
    if (water_g := test.get("water_g", specimen)) is None:
        return None
    return soil.added_water_pct(test.get("subsample_g", specimen), water_g)


def has_its_answer(test: Test) -> bool:
    """Say whether its result is valid, or has failed so early that no more specimens matter."""
    return test.result is not None and (test.result.valid or failed_early(test.result))


def targets_pct(test: Test, *, again: int | None = None) -> dict[int, Fraction]:
    """Give the Z for each specimen that is still to be wetted, counting `again` as one."""
    advice = test.result.advice if test.result else None
    if advice is None or advice.added_water_pct is None or has_its_answer(test):
        return {}
    begun = test.in_preparation()
    unfinished = [*begun, *(n for n in test.compaction_times if n not in test.finished)]
    wetted = {n: z for n in unfinished if n != again and (z := added_pct(test, n)) is not None}
    wetted |= {n: Fraction(0) for n in unfinished if n not in begun and n not in wetted}
    if advice.plan_pct is None or (limits := limits_of(test)) is None:
        choices = advice.added_water_pct, advice.alternative_added_water_pct
        offs = (abs(z - exact(c)) for z in wetted.values() for c in choices if c is not None)
        wanted = [] if min(offs, default=1) <= OFF_ADVICE_PCT else [exact(advice.added_water_pct)]
    else:
        wetted = {n: z for n, z in wetted.items() if not limits.check(z)}
        known = [*wetted.values(), *(added_pct(test, n) or Fraction(0) for n in test.finished)]
        planned = [*map(exact, advice.plan_pct)]
        wanted = limits.rest_of_plan(test.worksheet, known) if wetted else planned
    dry = [n for n in begun if n not in wetted]
    numbers = (n for n in test.uncompacted() if n not in begun)
    dry += [next(numbers) for _ in wanted[len(dry) :]]
    return dict(zip(sorted(dry), sorted(wanted), strict=False))
