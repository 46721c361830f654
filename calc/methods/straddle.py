"""T162's straddle rule (5.1(e)), and the added water most likely to satisfy it."""

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations, pairwise
from math import exp
from typing import NamedTuple

from calc.apparatus import Range
from calc.curves import Point, densest, distinct
from calc.numbers import exact, nearest, steps_in

ADDED_WATER_PCT = Range.of(-4, 6)  # 2(b)
WINDOW_PCT = Range.of(-2.5, 2)  # 5.1(e)(i), about the peak
STEP_PCT = Range.of(1, 2.5)  # 5.1(e)(ii)

# The search works in whole tenths of a per cent, to which the rule rounds.
_DRIEST, _WETTEST = (int(10 * limit) for limit in ADDED_WATER_PCT)
_BELOW, _ABOVE = (int(10 * limit) for limit in WINDOW_PCT)
_LEAST_STEP, _MOST_STEP = (int(10 * limit) for limit in STEP_PCT)
_LEAST_GAP = 6  # a nearer point could be averaged as a repeat
_MOST_WEIGHED_UP = 15  # specimens; the search grows with the cube of their number
_PEAKS = range(_DRIEST - 20, _WETTEST + 21)
# What is assumed of a soil, for advice alone: t/m³ lost at 1 % from the peak, and scatter.
_SHARPNESSES = (0.003, 0.0045, 0.006, 0.008, 0.011, 0.015, 0.022)
_SCATTER_T_M3 = 0.005
_FIT_DOUBT_TENTHS = 2.5
_LOT_SPREAD_TENTHS = 8  # of a test's peak, about the one that was expected
_USUAL_MOISTURE_PCT = 15

SECOND_STEP_PCT = Fraction("1.5")  # from a lone specimen, with no idea of the peak
_PLAN_STEP_PCT = Fraction("1.2")  # wider misses the window, and narrower costs accuracy
_NARROWEST_STEP_PCT = Fraction("1.1")  # it leaves room for pouring
_AIM_DRY_PCT = Fraction("0.1")  # the window reaches further on the dry side
_LEAST_DRYING_PCT = Fraction("0.5")  # less takes a bowl out of the work for a few grams


def _is_trifling(z_pct: Fraction) -> bool:
    return -_LEAST_DRYING_PCT < z_pct < 0


def _in_steps(waters: Sequence[Fraction]) -> bool:
    return all(STEP_PCT.holds(wet - dry) for dry, wet in pairwise(sorted(waters)))


def _worth_doing(new: list[Fraction], have: Sequence[Fraction]) -> list[Fraction]:
    """Move a trifling dry-back to none, or else to the least, with the additions on its side."""
    if (small := next(filter(_is_trifling, new), None)) is None:
        return new
    moved = [
        [z + to - small if all((z > old) == (small > old) for old in have) else z for z in new]
        for to in (0, -_LEAST_DRYING_PCT)
    ]
    return min(moved, key=lambda each: not _in_steps([*have, *each]))


class Aim(NamedTuple):
    """What is known of a soil before it is compacted."""

    expected_pct: float | None = None
    field_moisture_pct: float | None = None

    @property
    def stretch(self) -> Fraction:
        """Give the change of moisture content for each per cent of added water."""
        known = self.field_moisture_pct
        return 1 + exact(_USUAL_MOISTURE_PCT if known is None else known) / 100

    def trio_from(
        self, known: Sequence[Fraction], step: Fraction = _PLAN_STEP_PCT
    ) -> list[Fraction]:
        """Give the additions that make three with those that are known, around the peak."""
        in_window = Fraction(int(22 / self.stretch), 10)  # on moisture contents too
        step = max(_NARROWEST_STEP_PCT, min(step, in_window))
        middle = step if self.expected_pct is None else exact(self.expected_pct) - _AIM_DRY_PCT
        low, high = ADDED_WATER_PCT
        middle = nearest(min(max(middle, low + step), high - step), "0.1")
        have = sorted(nearest(water, "0.1") for water in known)
        if not have:
            return _worth_doing([middle - step, middle, middle + step], have)
        dry, wet = have[0], have[-1]
        if wet - dry >= 2 * STEP_PCT.low:
            between = _worth_doing([nearest((dry + wet) / 2, "0.1")], [dry, wet])
            if wet - dry > STEP_PCT.high or _in_steps([dry, *between, wet]):
                return between
        choices = [[dry - step], [wet + step]]
        if len(have) == 1:
            choices = [[dry + step * n for n in ns] for ns in ((-1, 1), (1, 2), (-2, -1))]
        return min(
            (_worth_doing(new, have) for new in choices),
            key=lambda new: (
                not all(map(ADDED_WATER_PCT.holds, new)),
                abs(sum([*have, *new]) / 3 - middle),
            ),
        )


def _tenths(value: Fraction) -> int:
    return steps_in(value, "0.1")


def straddled(points: Sequence[Point], peak: Point) -> bool:
    """Say whether any three specimens straddle the peak."""
    sides = {point.water: _tenths(point.water - peak.water) for point in points}
    near = [water for water, side in sides.items() if _BELOW <= side <= _ABOVE]

    def a_step(drier: Fraction, wetter: Fraction) -> bool:
        return _LEAST_STEP <= _tenths(wetter - drier) <= _MOST_STEP

    return any(
        any(sides[dry] < 0 and a_step(dry, mid) for dry in near)
        and any(sides[wet] > 0 and a_step(mid, wet) for wet in near)
        for mid in near
    )


def _peak_odds(points: Sequence[Point], fitted: Point | None, aim: Aim) -> dict[int, float]:
    """Weigh each place where the peak may turn out to be."""
    if fitted:
        centre = 10 * float(fitted.water)
        odds = {z: exp(-(((z - centre) / _FIT_DOUBT_TENTHS) ** 2) / 2) for z in _PEAKS}
    else:
        first = max(0, min(densest(points) - 1, len(points) - 3))
        near = [(float(p.water), float(p.density)) for p in points[first : first + 3]]
        misfits = {z: [_misfit(near, z / 10, k) for k in _SHARPNESSES] for z in _PEAKS}
        least = min(min(row) for row in misfits.values())
        odds = {z: sum(exp(least - misfit) for misfit in row) for z, row in misfits.items()}
        if aim.expected_pct is not None:  # with a floor, since the expectation may be wrong
            for z in odds:
                odds[z] *= 0.02 + exp(
                    -(((z - 10 * aim.expected_pct) / _LOT_SPREAD_TENTHS) ** 2) / 2
                )
    total = sum(odds.values())
    return {z: weight / total for z, weight in odds.items() if weight > total / 1000}


def _misfit(points: Sequence[tuple[float, float]], peak: float, sharpness: float) -> float:
    tops = [density + sharpness * (water - peak) ** 2 for water, density in points]
    mean = sum(tops) / len(tops)
    return sum((top - mean) ** 2 for top in tops) / (2 * _SCATTER_T_M3**2)


def _peaks_served(waters: Sequence[int], new: int, stretch: float = 1) -> tuple[set[int], set[int]]:
    """Find the peaks that `new` would straddle, and those it would leave one specimen short."""
    below, above, most_step = (int(limit / stretch) for limit in (_BELOW, _ABOVE, _MOST_STEP))
    steps = range(_LEAST_STEP, most_step + 1)
    near = sorted(water for water in [*waters, new] if abs(water - new) <= 2 * _MOST_STEP)
    done: set[int] = set()
    for dry, mid, wet in combinations(near, 3):
        if new in (dry, mid, wet) and mid - dry in steps and wet - mid in steps:
            done.update(range(max(dry + 1, wet - above), min(wet - 1, dry - below) + 1))
    close: set[int] = set()
    for dry, wet in combinations(near, 2):
        if new in (dry, wet) and wet - dry >= _LEAST_STEP:
            close.update(range(wet - above, dry - below + 1))
    return done, close | done


def next_water_pct(measured: Sequence[Point], fitted: Point | None, aim: Aim) -> Fraction | None:
    """Choose the next specimen's Z, or None when the peak lies beyond the method's reach."""
    points = distinct(measured)
    waters = [_tenths(point.water) for point in points]
    if not waters:
        return Fraction(0)
    if len(waters) == 1:  # nothing is known of the slope, and wetting is quicker than drying
        second = Fraction(waters[0] + (15 if waters[0] + 15 <= _WETTEST else -15), 10)
        return Fraction(0) if _is_trifling(second) else second
    end = waters[densest(points)]
    if fitted is None and not _DRIEST + 5 <= end <= _WETTEST - 5 and len(waters) >= 3:
        return None
    if len(measured) <= _MOST_WEIGHED_UP:  # the rule is held against specimens, not their means
        waters = [_tenths(point.water) for point in measured]
    odds = _peak_odds(points, fitted, aim)
    likeliest = sum(z * weight for z, weight in odds.items())

    def promise(new: int) -> float:
        if any(abs(new - water) < _LEAST_GAP for water in waters):
            return 0
        done, close = _peaks_served(waters, new)
        aimed = aim.expected_pct is not None
        on_moisture = _peaks_served(waters, new, float(aim.stretch))[0] if aimed else ()
        # The last term steers towards a peak that no single specimen can reach.
        return (
            sum(odds.get(z, 0) for z in done)
            + sum(odds.get(z, 0) for z in on_moisture) / 4
            + sum(odds.get(z, 0) for z in close) / 2
            + (200 - abs(new - likeliest)) / 10_000
        )

    promises = {z: promise(z) for z in range(_DRIEST, _WETTEST + 1)}
    # Nobody pours exactly, so a choice is only as good as its neighbours.
    best = max(
        (z for z in promises if not _is_trifling(Fraction(z, 10))),
        key=lambda z: promises[z] + sum(promises.get(z + e, 0) for e in (-1, 0, 1)),
    )
    return Fraction(best, 10) if promises[best] else None
