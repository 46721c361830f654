"""A location's fields in a worksheet, and those that it still lacks."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import Field

from calc.worksheet import (
    FIELD_DENSITIES,
    Density,
    DensitySpread,
    Flag,
    Grams,
    Model,
    Moisture,
    Number,
    Share,
    Text,
)

Given = Mapping[str, Any]  # a worksheet, in which a field that was left out is absent or None
GaugeCheck = Literal["passed", "failed", "failed later", "none"]

SAND = "sand_before_g", "sand_after_g", "cone_sand_g", "sand_density_t_m3"
STONES = "sample_wet_g", "oversize_wet_g", "oversize_volume_ml"
GAUGE_FACTS = "gauge_serial_number", "gauge_due_on", "gauge_read_on", "gauge_check"
CONE_FACTS = "listed_cone_sand_g", "listed_sand_density_t_m3"
REGISTER_FACTS = *GAUGE_FACTS, *CONE_FACTS
_SIGNS_OF_A_HOLE = *SAND, "sand_cone", "hole_soil_g", "hole_volume_ml"
_LISTED = "From the lab file, where another figure was typed in its place"
_WHOLE = "Of the whole material. May be left out where a hole's masses give it"


class AtLocation(Model):
    """A field density, or the masses that give it, with the oversize and the moisture content."""

    field_wet_density_t_m3: Density | None = Field(None, description=_WHOLE)
    field_moisture_pct: Moisture | None = None
    field_moisture_of: Literal["passing", "whole"] | None = Field(
        None, description="Left out, the whole material for a gauge, or else what passes the sieve"
    )
    field_density_uncertainty_t_m3: DensitySpread | None = Field(None, description="± at 95 %")
    sand_cone: Text | None = None
    sand_before_g: Grams | None = Field(None, description="The apparatus, with its sand")
    sand_after_g: Grams | None = Field(None, description="The same, after filling the hole")
    cone_sand_g: Grams | None = Field(None, description="Left out, the sand cone's")
    sand_density_t_m3: Density | None = Field(None, description="Left out, the sand cone's")
    listed_cone_sand_g: Grams | None = Field(None, description=_LISTED)
    listed_sand_density_t_m3: Density | None = Field(None, description=_LISTED)
    hole_volume_ml: Annotated[Number, Field(gt=0, le=1_000_000)] | None = None
    hole_soil_g: Grams | None = Field(None, description="All that was dug out, wet")
    least_hole_ml: Annotated[Number, Field(ge=0, le=100_000)] | None = Field(
        None, description="A smaller hole is warned of. Left out, the laboratory's"
    )
    gauge: Text | None = None
    probe_depth_mm: Annotated[Number, Field(ge=0, le=1000)] | None = Field(
        None, description="0 for backscatter"
    )
    density_offset_t_m3: Annotated[Number, Field(ge=-1, le=1)] | None = Field(
        None, description="As set in the gauge. It is not applied again"
    )
    moisture_offset_pct: Annotated[Number, Field(ge=-50, le=50)] | None = Field(
        None, description="As set in the gauge. It is not applied again"
    )
    trench_offset: Annotated[Number, Field(ge=-100_000, le=100_000)] | None = Field(
        None, description="In counts, as set in the gauge"
    )
    gauge_serial_number: Text | None = Field(None, description="From the lab file")
    gauge_due_on: Text | None = Field(None, description="Its calibration, from the lab file")
    gauge_read_on: Text | None = Field(None, description="The day sampled, tested or entered")
    gauge_check: GaugeCheck | None = Field(None, description="Its latest check on that day")
    oversize_pct: Share | None = None
    oversize_density_t_m3: Density | None = None
    weigh_oversize: Flag | None = Field(None, description="Ask for the oversize's masses")
    sample_wet_g: Grams | None = Field(None, description="All of it, before it is sieved")
    oversize_wet_g: Grams | None = Field(None, description="What the sieve retains")
    oversize_volume_ml: Annotated[Number, Field(gt=0, le=100_000)] | None = Field(
        None, description="The water that the stones displace"
    )


class OnDryBasis(Model):
    """What a location needs besides, where its maximum is a dry density."""

    oversize_wet_pct: Share | None = Field(
        None, description="Of the wet mass, from which the dry share is worked out"
    )
    oversize_moisture_pct: Moisture | None = None


def has(given: Given, *names: str) -> bool:
    """Say whether any of some fields is given."""
    return any(given.get(name) is not None for name in names)


def is_location(given: Given) -> bool:
    """Say whether a test has a field density, or is to have one."""
    return has(given, *FIELD_DENSITIES, *_SIGNS_OF_A_HOLE, "gauge")


def awaits_hole(given: Given) -> bool:
    """Say whether its field density is to come from the soil that a hole held."""
    return has(given, *_SIGNS_OF_A_HOLE) and not has(given, *FIELD_DENSITIES)


def awaits_sand(given: Given) -> bool:
    return awaits_hole(given) and not has(given, "hole_volume_ml")


def awaits_stones(given: Given) -> bool:
    """Say whether its oversize is to come from masses."""
    is_begun = bool(given.get("weigh_oversize")) or has(given, *STONES)
    if given.get("oversize_wet_g") == 0 or given.get("oversize_pct") == 0:
        return False
    is_typed = has(given, "oversize_pct", "oversize_wet_pct")
    return is_begun and not (is_typed and has(given, "oversize_density_t_m3"))


def is_unsieved(given: Given) -> bool:
    """Say whether nobody has yet said what a location's oversize is, or that it will be weighed."""
    is_answered = has(given, "oversize_pct", "oversize_wet_pct", *STONES)
    return is_location(given) and not (is_answered or given.get("weigh_oversize"))


def lacking(given: Given, *, is_dry: bool) -> list[str]:
    """Name the fields without which a location's figures cannot be worked out."""
    needed: list[str] = []
    if awaits_hole(given):
        needed += [*(SAND if awaits_sand(given) else ()), "hole_soil_g"]
    elif has(given, "gauge") and not has(given, *FIELD_DENSITIES):
        needed.append("field_wet_density_t_m3")
    if awaits_stones(given):
        needed += STONES[:2] if has(given, "oversize_density_t_m3") else STONES
    elif given.get("oversize_wet_pct"):
        needed.append("oversize_density_t_m3")
    has_wet_density = is_location(given) and not has(given, "field_density_t_m3")
    has_wet_share = awaits_stones(given) or given.get("oversize_wet_pct")
    if is_dry and (has_wet_density or has_wet_share):
        needed.append("field_moisture_pct")
    return [name for name in needed if not has(given, name)]
