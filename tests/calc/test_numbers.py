from decimal import ROUND_HALF_UP, Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from calc.numbers import exact, plain, text


@pytest.mark.parametrize(
    ("value", "step", "expected"),
    [
        (97.25, "0.5", "97.5"),
        (97.24, "0.5", "97.0"),
        (1.25, "0.1", "1.3"),
        (-1.95, "0.1", "-2.0"),
        (2.675, "0.01", "2.68"),
        (-0.04, "0.1", "0.0"),
        (4, "0.5", "4.0"),
        (23.5, "1", "24"),
    ],
)
def test_rounding(value, step, expected):
    assert text(exact(value), step) == expected


@given(st.integers(-(10**6), 10**6), st.sampled_from(["1", "0.5", "0.1", "0.01", "0.001"]))
def test_every_tie_goes_away_from_zero(steps, step):
    tie = (steps + Decimal("0.5")) * Decimal(step)
    expected = (tie / Decimal(step)).quantize(1, ROUND_HALF_UP) * Decimal(step)
    assert Decimal(text(exact(float(tie)), step)) == expected


def test_numbers_are_taken_as_written():
    assert exact(2.06) - exact(2.01) == Fraction(5, 100)


@pytest.mark.parametrize(("value", "shown"), [(4200.0, "4200"), (-412.5, "−412.5"), (-0.0, "0")])
def test_numbers_in_messages(value, shown):
    assert plain(value) == shown
