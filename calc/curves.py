"""Compaction curves: repeats, the three fits and their peaks, in exact fractions."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import reduce
from itertools import pairwise
from math import isqrt
from statistics import mean
from typing import Literal, NamedTuple

from calc.numbers import bounded

Fit = Literal["parabola", "spline", "regression"]
_REPEAT_PCT = Fraction(1, 2)


class Point(NamedTuple):
    """A density (t/m³) at a moisture content or an added water (%)."""

    water: Fraction
    density: Fraction


class Piece(NamedTuple):
    """a + b·t + c·t² + d·t³ between two waters, with t measured from `start`."""

    start: Fraction
    end: Fraction
    a: Fraction
    b: Fraction
    c: Fraction
    d: Fraction = Fraction(0)

    def at(self, water: Fraction) -> Point:
        t = water - self.start
        return Point(water, self.a + t * (self.b + t * (self.c + t * self.d)))

    def crest(self) -> Point | None:
        """Find the polynomial's one local maximum, which may lie outside the piece."""
        discriminant = self.c**2 - 3 * self.b * self.d
        if discriminant <= 0:
            return None
        root = square_root(discriminant)
        if self.c < 0:  # this form also holds for a parabola, where d is 0
            return self.at(self.start + self.b / (root - self.c))
        return self.at(self.start - (self.c + root) / (3 * self.d)) if self.d else None


def square_root(value: Fraction) -> Fraction:
    """Exact where the root is a fraction, and good to 30 digits elsewhere."""
    scale = 10**30
    return Fraction(
        isqrt(value.numerator * value.denominator * scale**2), value.denominator * scale
    )


class Curve(NamedTuple):
    """What a method fitted, for the checks that every curve gets."""

    clause: str
    measured: Sequence[Point]
    fit: Fit
    peak: Point | None
    # For a parabola that does not go through the nearest points: each inner point's two others.
    neighbours: Sequence[tuple[int, int]] | None = None
    reach_pct: int = 0  # how much drier than its points the peak may lie


def repeats(points: Iterable[Point]) -> list[list[Point]]:
    """Sort from dry to wet, and group the points under 0.5 % from the driest of their group."""
    groups: list[list[Point]] = []
    for point in sorted(points):
        if groups and point.water - groups[-1][0].water < _REPEAT_PCT:
            groups[-1].append(point)
        else:
            groups.append([point])
    return groups


def distinct(points: Iterable[Point]) -> list[Point]:
    """Sort from dry to wet, and average the repeats."""
    return [
        Point(*(bounded(mean(axis)) for axis in zip(*group, strict=True)))
        for group in repeats(points)
    ]


def densest(points: Sequence[Point]) -> int:
    """Give the densest point's index. Among equals take an inner one, then the drier."""
    last = len(points) - 1
    return max(range(len(points)), key=lambda i: (points[i].density, 0 < i < last, -i))


def parabola(a: Point, b: Point, c: Point) -> Piece:
    """Pass a parabola through three points, given from dry to wet."""
    slope_ab = (b.density - a.density) / (b.water - a.water)
    slope_ac = (c.density - a.density) / (c.water - a.water)
    bend = (slope_ac - slope_ab) / (c.water - b.water)
    return Piece(a.water, c.water, a.density, slope_ab - bend * (b.water - a.water), bend)


def _around_densest(points: Sequence[Point]) -> list[Piece]:
    middle = min(max(densest(points), 1), len(points) - 2)
    return [parabola(*points[middle - 1 : middle + 2])]


def _natural_spline(points: Sequence[Point]) -> list[Piece]:
    widths = [b.water - a.water for a, b in pairwise(points)]
    slopes = [(b.density - a.density) / (b.water - a.water) for a, b in pairwise(points)]
    # The tridiagonal system for the t² coefficients, which are 0 at both ends.
    factors, bends = [Fraction(0)], [Fraction(0)]
    for i in range(1, len(widths)):
        pivot = 2 * (widths[i - 1] + widths[i]) - widths[i - 1] * factors[-1]
        bends.append(bounded((3 * (slopes[i] - slopes[i - 1]) - widths[i - 1] * bends[-1]) / pivot))
        factors.append(bounded(widths[i] / pivot))
    bends.append(Fraction(0))
    for i in reversed(range(len(widths))):
        bends[i] = bounded(bends[i] - factors[i] * bends[i + 1])
    return [
        Piece(
            p.water, p.water + h, p.density, s - h * (2 * c + onward) / 3, c, (onward - c) / 3 / h
        )
        for p, h, s, (c, onward) in zip(points, widths, slopes, pairwise(bends), strict=False)
    ]


def _total(values: Iterable[Fraction]) -> Fraction:
    return reduce(lambda total, value: bounded(total + value), values)


def _least_squares(points: Sequence[Point]) -> list[Piece]:
    start = points[0].water
    sums = [_total((p.water - start) ** power for p in points) for power in range(5)]
    rows = [
        [*sums[i : i + 3], _total((p.water - start) ** i * p.density for p in points)]
        for i in range(3)
    ]
    for i in range(3):  # Gauss-Jordan; three distinct waters keep every pivot positive
        pivot = [value / rows[i][i] for value in rows[i]]
        rows = [[x - row[i] * y for x, y in zip(row, pivot, strict=True)] for row in rows]
        rows[i] = pivot
    return [Piece(start, points[-1].water, *(row[3] for row in rows))]


def fitted(points: Sequence[Point], fit: Fit) -> list[Piece]:
    """Fit a curve to distinct points. Fewer than three give none."""
    fits = {"parabola": _around_densest, "spline": _natural_spline, "regression": _least_squares}
    pieces = fits[fit](points) if len(points) >= 3 else []
    return [Piece(*map(bounded, piece)) for piece in pieces]


def peak(curve: Sequence[Piece]) -> Point | None:
    """Find the curve's highest point, unless that is one of its ends."""
    crests = [c for piece in curve if (c := piece.crest()) and piece.start <= c.water <= piece.end]
    crests += [piece.at(piece.start) for piece in curve[1:]]  # one may fall between two pieces
    if not crests:
        return None
    top = max(crests, key=lambda crest: (crest.density, -crest.water))
    ends = curve[0].at(curve[0].start), curve[-1].at(curve[-1].end)
    return Point(*map(bounded, top)) if all(top.density > end.density for end in ends) else None
