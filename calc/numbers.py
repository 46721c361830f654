"""Exact arithmetic on the decimal numbers that people write.

Worksheets carry JSON numbers. Each is turned into the fraction that its digits spell before any
arithmetic, because binary floats decide ties and limits wrongly (2.06 − 2.01 > 0.05).
"""

from decimal import Decimal
from fractions import Fraction

_MOST_BITS = 256
_GRID = 10**40


def exact(value: float | Decimal | str) -> Fraction:
    """Give the number as written: 0.1 is one tenth, not the float nearest to it."""
    return Fraction(Decimal(str(value)))


def bounded(value: Fraction) -> Fraction:
    """Keep a fraction exact unless it has grown unwieldy, and then round it to 40 decimals.

    A fit through 50 points would otherwise reach thousands of digits, and take seconds.
    """
    if value.denominator.bit_length() <= _MOST_BITS:
        return value
    return Fraction(round(value * _GRID), _GRID)


def steps_in(value: Fraction, step: str) -> int:
    top, bottom = Decimal(step).as_integer_ratio()
    size = top * value.denominator
    steps = (2 * abs(value.numerator) * bottom + size) // (2 * size)
    return steps if value.numerator >= 0 else -steps


def nearest(value: Fraction, step: str) -> Fraction:
    """Round to a multiple of `step`, halves away from zero."""
    return exact(step) * steps_in(value, step)


def text(value: Fraction, step: str, *, signed: bool = False) -> str:
    """Round to a multiple of `step`, and write as many decimals as `step` has."""
    steps = steps_in(value, step)
    return f"{steps * Decimal(step):{'+' if signed and steps else ''}f}"


def plain(value: float | Decimal | Fraction) -> str:
    """Write a number for a message, with no exponent and no trailing zeros."""
    return f"{float(value) + 0:.4f}".rstrip("0").rstrip(".").replace("-", "−")
