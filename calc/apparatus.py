"""Checks of a laboratory's apparatus against a method's tolerances."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, NamedTuple

from calc.numbers import exact, plain
from calc.result import Finding


class Range(NamedTuple):
    """Limits, both allowed."""

    low: Fraction
    high: Fraction

    @classmethod
    def of(cls, low: float, high: float) -> "Range":
        return cls(exact(low), exact(high))

    @classmethod
    def around(cls, nominal: float, tolerance: float) -> "Range":
        return cls(exact(nominal) - exact(tolerance), exact(nominal) + exact(tolerance))

    def holds(self, value: float | Fraction) -> bool:
        return self.low <= (value if isinstance(value, Fraction) else exact(value)) <= self.high

    def __str__(self) -> str:
        return f"{plain(self.low)} to {plain(self.high)}"


@dataclass(frozen=True)
class Item:
    """A mould, rammer or balance, with its figures under their lab-file names."""

    name: str
    figures: Mapping[str, Any]

    def with_figures(self, **figures: object) -> "Item":
        return Item(self.name, {**self.figures, **figures})

    def check(self, clause: str, **limits: Range) -> Iterator[Finding]:
        """Find each figure outside its limits. One that is not given is not checked."""
        for figure, allowed in limits.items():
            given = self.figures.get(figure)
            for value in given if isinstance(given, list | tuple) else [given]:
                if value is not None and not allowed.holds(value):
                    yield Finding(
                        code="out_of_tolerance",
                        clause=clause,
                        message=f"{self.name} has {figure} = {plain(value)}, "
                        f"and {clause} allows {allowed}.",
                    )


def check_volume(volume_ml: float, clause: str, allowed: Range) -> Iterator[Finding]:
    """Check the one figure of its apparatus that a worksheet has."""
    return Item("The mould", {"volume_ml": volume_ml}).check(clause, volume_ml=allowed)


class Apparatus(NamedTuple):
    """What one test is run with."""

    mould: Item
    rammer: Item
    balance: Item
    moisture_balance: Item


class Compaction(NamedTuple):
    """How each specimen is compacted."""

    layers: int
    blows: int
    drop_mm: Range
