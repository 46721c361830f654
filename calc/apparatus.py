"""A laboratory's apparatus, and checks of it against a method's tolerances."""

from collections.abc import Iterator
from datetime import date
from fractions import Fraction
from typing import Any, ClassVar, NamedTuple, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    ModelWrapValidatorHandler,
    PrivateAttr,
    model_serializer,
    model_validator,
)

from calc.labels import in_sentence, with_unit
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


def check_figure(
    subject: str, figure: str, value: float | Fraction | None, clause: str, allowed: Range
) -> Iterator[Finding]:
    """Find a figure outside its limits. One that is not given is not checked."""
    if value is not None and not allowed.holds(value):
        found, limits = with_unit(figure, plain(value)), with_unit(figure, str(allowed))
        message = f"{subject}'s {in_sentence(figure)} is {found}, and {clause} allows {limits}."
        yield Finding(code="out_of_tolerance", clause=clause, message=message)


def check_volume(volume_ml: float, clause: str, allowed: Range) -> Iterator[Finding]:
    """Check the one figure of its apparatus that a worksheet has."""
    return check_figure("The mould", "volume_ml", volume_ml, clause, allowed)


def blow_j(mass_kg: float, drop_mm: float) -> Fraction:
    return exact(mass_kg) * Fraction("9.80665") * exact(drop_mm) / 1000


class Item(BaseModel):
    """A piece of equipment, as the lab file described it when it was used.

    It is stored with every key that it was given, also those that no rule reads.
    """

    model_config = ConfigDict(frozen=True, defer_build=True)

    kind: ClassVar[str]
    name: str
    calibration_due: date | None = None
    _given: dict[str, Any] = PrivateAttr()

    @model_validator(mode="wrap")
    @classmethod
    def _keep_given(cls, given: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        item = validate(given)
        if isinstance(given, dict):
            item._given = given
        return item

    @model_serializer
    def stored(self) -> dict[str, Any]:
        return self._given

    def __str__(self) -> str:
        return f"{self.kind} {self.name}"

    def check(self, clause: str, **limits: Range) -> Iterator[Finding]:
        for figure, allowed in limits.items():
            yield from check_figure(str(self), figure, getattr(self, figure), clause, allowed)


class Mould(Item):
    kind = "Mould"
    volume_ml: float
    volume_uncertainty_ml: float | None = None
    mass_g: float | None = None
    mass_tolerance_g: float
    diameter_mm: float | None = None
    diameters_mm: list[float] = []
    height_mm: float | None = None


class Rammer(Item):
    kind = "Rammer"
    mass_kg: float
    drop_mm: float
    face_diameter_mm: float | None = None


class Balance(Item):
    kind = "Balance"
    capacity_g: float | None = None
    readability_g: float | None = None
    limit_of_performance_g: float | None = None


class MoistureBalance(Balance):
    kind = "Moisture balance"


class Compaction(NamedTuple):
    """How each specimen is compacted."""

    layers: int
    blows: int
    drop_mm: Range
