"""Where a curve's peak falls when its specimens scatter: one seeded Monte Carlo, in floats.

Arrays have a row for each draw. This is imported only when needed, since numpy is slow to load.
"""

from random import Random

import numpy as np
from numpy.typing import NDArray

from calc import curves
from calc.curves import Curve
from calc.worksheet import MAX_SPECIMENS

Floats = NDArray[np.float64]
_DRAWS, _MOST_DRAWN = 4000, 48_000  # a long curve gets fewer draws, to bound the time


def _normal(rows: int, columns: int) -> Floats:
    """Draw by Box and Muller's method. numpy.random is slow to load, and its numbers may change."""
    bits = np.frombuffer(Random(162).randbytes(8 * rows * columns), "<u4")
    radii, turns = (bits.reshape(2, rows, columns) + 0.5) / 2**32
    drawn: Floats = np.sqrt(-2 * np.log(radii)) * np.cos(2 * np.pi * turns)
    return drawn


_NORMAL = _normal(_DRAWS, 2 + MAX_SPECIMENS)


def _crest(a: Floats, b: Floats, c: Floats, d: Floats) -> tuple[Floats, Floats]:
    """Give the place and height of each cubic's local maximum, or NaN, as `Piece.crest` does."""
    root = np.sqrt(c * c - 3 * b * d)
    t = np.where(c < 0, b / (root - c), -(c + root) / (3 * d))
    return t, a + t * (b + t * (c + t * d))


def _parabola(curve: Curve, waters: Floats, densities: Floats) -> tuple[Floats, Floats]:
    count, rows = len(waters), np.arange(len(densities))
    middle = densities.argmax(axis=1).clip(1, count - 2)
    others = np.array(curve.neighbours or [(i - 1, i + 1) for i in range(1, count - 1)])
    drier, wetter = others[middle - 1].T
    (x0, y0), (x1, y1), (x2, y2) = (
        (waters[i], densities[rows, i]) for i in (drier, middle, wetter)
    )
    slope = (y1 - y0) / (x1 - x0)
    bend = ((y2 - y0) / (x2 - x0) - slope) / (x2 - x1)
    t, top = _crest(y0, slope - bend * (x1 - x0), bend, np.zeros(1))
    return np.where((-curve.reach_pct < t) & (t < x2 - x0), x0 + t, np.nan), top


def _regression(_: Curve, waters: Floats, densities: Floats) -> tuple[Floats, Floats]:
    a, b, c = np.linalg.pinv(np.vander(waters - waters[0], 3, increasing=True)) @ densities.T
    t, top = _crest(a, b, c, np.zeros(1))
    return np.where((t > 0) & (t < waters[-1] - waters[0]), waters[0] + t, np.nan), top


def _spline(_: Curve, waters: Floats, densities: Floats) -> tuple[Floats, Floats]:
    widths = np.diff(waters)
    slopes = np.diff(densities, axis=1) / widths
    inner = widths[1:-1]
    system = np.diag(2 * (widths[:-1] + widths[1:])) + np.diag(inner, 1) + np.diag(inner, -1)
    bends = np.pad(3 * np.diff(slopes, axis=1) @ np.linalg.inv(system), ((0, 0), (1, 1)))
    c, onward = bends[:, :-1], bends[:, 1:]
    b = slopes - widths * (2 * c + onward) / 3
    t, tops = _crest(densities[:, :-1], b, c, (onward - c) / 3 / widths)
    tops = np.where((t >= 0) & (t <= widths), tops, -np.inf)
    rows, piece = np.arange(len(densities)), tops.argmax(axis=1)
    top = tops[rows, piece]
    above_its_ends = top > np.maximum(densities[:, 0], densities[:, -1])
    return np.where(above_its_ends, waters[piece] + t[rows, piece], np.nan), top


def peaks(curve: Curve, scatter_t_m3: float) -> tuple[Floats, Floats]:
    """Give each draw's peak, as its water and its density. With none, it is its densest point."""
    groups = curves.repeats(curve.measured)
    sizes = np.array([len(group) for group in groups])
    starts, count = sizes.cumsum() - sizes, len(curve.measured)
    measured = np.array([point for group in groups for point in group], dtype=float)
    drawn = measured[:, 1] + scatter_t_m3 * _NORMAL[: _MOST_DRAWN // count, 2 : 2 + count]
    waters = np.add.reduceat(measured[:, 0], starts) / sizes
    densities = np.add.reduceat(drawn, starts, axis=1) / sizes
    fit = {"parabola": _parabola, "spline": _spline, "regression": _regression}[curve.fit]
    with np.errstate(all="ignore"):
        water, top = fit(curve, waters, densities)
    none = np.isnan(water)
    return (
        np.where(none, waters[densities.argmax(axis=1)], water),
        np.where(none, densities.max(axis=1), top),
    )


def other_errors(count: int) -> tuple[Floats, Floats]:
    """Give two more series of errors, independent of the specimens', each ± 1 at 95 %."""
    return _NORMAL[:count, 0] / 1.96, _NORMAL[:count, 1] / 1.96


def half_interval(drawn: Floats) -> float:
    """Give half the width of the middle 95 %."""
    ordered, tail = np.sort(drawn), len(drawn) // 40
    return float(ordered[-1 - tail] - ordered[tail]) / 2
