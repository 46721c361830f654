from fractions import Fraction as Frac
from itertools import accumulate, pairwise
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calc.curves import Point, densest, distinct, fitted, peak

waters = st.lists(st.integers(5, 30), min_size=3, max_size=8).map(
    lambda steps: [Frac(z, 10) for z in accumulate(steps)]
)


def points(*pairs):
    return [Point(Frac(str(water)), Frac(str(density))) for water, density in pairs]


@given(waters, st.integers(1, 99), st.integers(2, 30), st.sampled_from(["parabola", "regression"]))
def test_a_known_parabola_is_recovered_exactly(zs, place, sharpness, fit):
    top = Point(zs[0] + (zs[-1] - zs[0]) * place / 100, Frac(2))
    curve = [Point(z, 2 - Frac(sharpness, 1000) * (z - top.water) ** 2) for z in zs]
    assert peak(fitted(curve, fit)) == top


@given(waters, st.data())
def test_the_spline_is_natural_smooth_and_peaks_at_its_highest(zs, data):
    curve = [Point(z, Frac(data.draw(st.integers(1800, 2100)), 1000)) for z in zs]
    pieces = fitted(curve, "spline")
    assert [piece.at(piece.end) for piece in pieces] == curve[1:]
    for left, right in pairwise(pieces):
        h = left.end - left.start
        assert left.b + 2 * left.c * h + 3 * left.d * h * h == right.b
        assert left.c + 3 * left.d * h == right.c
    last = pieces[-1]
    assert pieces[0].c == 0 == last.c + 3 * last.d * (last.end - last.start)
    sampled = max(
        p.at(p.start + (p.end - p.start) * i / 20).density for p in pieces for i in range(21)
    )
    top = peak(pieces)
    assert (top.density if top else max(curve[0].density, curve[-1].density)) >= sampled - Frac(
        1, 10**20
    )


def test_a_symmetric_spline_peaks_on_its_middle_point():
    assert peak(fitted(points((0, 1.9), (2, 2), (4, 1.9)), "spline")) == (2, 2)


@pytest.mark.parametrize("fit", ["parabola", "spline", "regression"])
@pytest.mark.parametrize("densities", [(2, 2, 2), (1.9, 2, 2.1), (2, 1.9, 2), (2.1, 2.04, 1.97)])
def test_no_peak(fit, densities):
    assert peak(fitted(points(*zip((0, 2, 4), densities, strict=True)), fit)) is None


def test_repeats_are_grouped_from_the_driest_not_chained():
    found = distinct(points((0.8, 2.2), (0, 2), (0.4, 2.1), (1.3, 2.3)))
    assert found == points((0.2, 2.05), (0.8, 2.2), (1.3, 2.3))


def test_among_equals_the_densest_is_inner_then_drier():
    assert densest(points((0, 2), (1, 2), (2, 2), (3, 1.9))) == 1


def long_digits(count):
    """Give points on a parabola that peaks at (10, 2), at waters that 17-digit masses give."""
    random = Random(1)
    zs = [
        Frac(i * 6, 10) + Frac(random.getrandbits(50), random.getrandbits(56)) for i in range(count)
    ]
    return [Point(z, 2 - (z - 10) ** 2 / 1000) for z in zs]


@pytest.mark.parametrize("fit", ["parabola", "spline", "regression"])
def test_fifty_points_of_many_digits_keep_a_fit_small_and_right(fit):
    curve = fitted(long_digits(50), fit)
    top = peak(curve)
    assert max(n.denominator.bit_length() for part in (*curve, top) for n in part) <= 256
    assert (float(top.water), float(top.density)) == pytest.approx((10, 2), abs=1e-8)


def test_a_peak_on_the_joint_of_two_rounded_pieces_is_found():
    half = [Point(z + 1, density - 1) for z, density in long_digits(40)[17:]]
    mirrored = [Point(-z, density) for z, density in half]
    top = peak(fitted(sorted([*half, *mirrored, Point(Frac(0), Frac(2))]), "spline"))
    assert (float(top.water), float(top.density)) == pytest.approx((0, 2), abs=1e-12)
