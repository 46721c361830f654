"""Hilf's rapid method, which T162 and D5080 share: densities converted to field moisture."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Annotated, Self

from pydantic import Field, model_validator

from calc import soil
from calc.chart import Chart
from calc.curves import Point
from calc.numbers import exact, plain, text
from calc.result import Advice
from calc.tally import Tally
from calc.worksheet import FilledMould, Grams, Number, impossible, not_given


class HilfSpecimen(FilledMould):
    """A sub-sample, wetted or dried back, then compacted."""

    subsample_g: Grams | None = None
    water_g: Annotated[Number, Field(description="Negative when dried back")]

    @model_validator(mode="after")
    def _possible_water(self) -> Self:
        if self.subsample_g is None:
            if self.water_g:
                raise not_given("subsample_g", "is required where water was added or removed")
        elif self.subsample_g < 50:
            raise impossible(
                "subsample_g",
                f"is {plain(self.subsample_g)}, which looks like kilograms: give grams",
            )
        elif abs(self.water_g) >= self.subsample_g / 2:
            raise impossible(
                "water_g", "must be under half the sub-sample's mass; give the water alone"
            )
        return self

    def point(self, volume_ml: float | None) -> Point:
        """Give Z and the converted wet density."""
        z = (
            soil.added_water_pct(self.subsample_g, self.water_g)
            if self.subsample_g
            else Fraction(0)
        )
        return Point(z, self.wet_density_t_m3(volume_ml) / (1 + z / 100))


def tabulate(
    tally: Tally, specimens: Sequence[HilfSpecimen], volume_ml: float | None
) -> list[Point]:
    """Put each specimen's point in the tally, and return them."""
    points = [specimen.point(volume_ml) for specimen in specimens]
    wet = [specimen.wet_density_t_m3(volume_ml) for specimen in specimens]
    tally.points = [
        {"added_water_pct": z, "wet_density_t_m3": density, "converted_wet_density_t_m3": converted}
        for (z, converted), density in zip(points, wet, strict=True)
    ]
    tally.chart = Chart("added_water_pct", "converted_wet_density_t_m3", {"Specimens": points})
    return points


def tabulate_dry(tally: Tally, points: Sequence[Point], field_moisture_pct: float) -> None:
    """Add to each point what the oven's result makes of it."""
    dry_points = [on_dry_basis(point, field_moisture_pct) for point in points]
    for row, (moisture, density) in zip(tally.points, dry_points, strict=True):
        row.update(moisture_pct=moisture, dry_density_t_m3=density)
    tally.value("field_moisture_pct", exact(field_moisture_pct), "0.1")


def on_dry_basis(point: Point, field_moisture_pct: float) -> Point:
    """Turn Z and converted wet density into moisture content and dry density."""
    field = exact(field_moisture_pct)
    return Point(field + (1 + field / 100) * point.water, soil.dry_density(point.density, field))


def advise(z_pct: Fraction, alternative_pct: Fraction | None = None) -> Advice:
    if z_pct == 0:
        action = "Compact the next sub-sample at field moisture, with no water added."
    elif z_pct > 0:
        action = f"Add {text(z_pct, '0.1')} % water to the next sub-sample."
    else:
        action = f"Dry the next sub-sample back by {text(-z_pct, '0.1')} %."
    if alternative_pct is None:
        return Advice(added_water_pct=float(z_pct), message=action)
    return Advice(
        added_water_pct=float(z_pct),
        alternative_added_water_pct=float(alternative_pct),
        message=f"{action} Or add {text(alternative_pct, '0.1')} %, to save drying it.",
    )
