"""Exact arithmetic on the decimal numbers that people write.

Worksheets carry JSON numbers. Each is turned into the fraction that its digits spell before any
arithmetic, because binary floats decide ties and limits wrongly (2.06 − 2.01 > 0.05).
"""

from decimal import Decimal
from fractions import Fraction


def exact(value: float | Decimal | str) -> Fraction:
    """Give the number as written: 0.1 is one tenth, not the float nearest to it."""
    return Fraction(str(value))


def nearest(value: Fraction, step: str) -> Fraction:
    """Round to a multiple of `step`, halves away from zero."""
    size = Fraction(step)
    steps = (2 * abs(value) + size) // (2 * size)
    return size * (steps if value >= 0 else -steps)


def text(value: Fraction, step: str, *, signed: bool = False) -> str:
    """Round to a multiple of `step`, and write as many decimals as `step` has."""
    steps = int(nearest(value, step) / Fraction(step))
    return f"{steps * Decimal(step):{'+' if signed and steps else ''}f}"


def plain(value: float | Decimal | Fraction) -> str:
    """Write a number for a message, with no exponent and no idle zeros."""
    return f"{float(value) + 0:.4f}".rstrip("0").rstrip(".").replace("-", "−")
