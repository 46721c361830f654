"""What one test says of the ground where it was taken, whatever its method."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, NamedTuple

from calc.curves import Point
from calc.field.located import GAUGE_PROBLEMS
from calc.field.workings import WORKINGS
from calc.numbers import exact, nearest, text
from calc.result import Result
from calc.soil import estimated_adjustment_pct

_COMPACTIONS = ("relative_compaction_pct", "d_value_pct")
_MAXIMA = ("max_bulk_density_t_m3", "max_converted_wet_density_t_m3")  # a bulk one goes first


@dataclass(frozen=True)
class Moisture:
    """The field's moisture content against the optimum, to 0.1 %."""

    wet_by_pct: Fraction  # negative where it is dry
    ratio_pct: Fraction | None = None  # this and the next are None until the oven has said
    optimum_pct: Fraction | None = None
    estimated: bool = False
    uncertainty_pct: float | None = None


@dataclass(frozen=True)
class Location:
    """A field density, and the maximum for the same material on the same basis."""

    basis: str
    field_t_m3: Fraction
    max_t_m3: Fraction
    compaction_pct: Fraction  # to 0.1 %, as T166 7(d) gives it for further calculation
    at_most: bool = False  # the test was stopped, having failed already
    own_minimum_pct: Fraction | None = None  # D5080's specified D
    uncertainty_pct: float | None = None
    moisture: Moisture | None = None


class FieldDensity(NamedTuple):
    t_m3: float
    basis: str


def as_worked(worksheet: Mapping[str, Any], result: Result) -> dict[str, Any]:
    """Give a worksheet with the figures that its location's masses came to."""
    return {**worksheet, **{n: result.values[n] for n in WORKINGS if n in result.values}}


def field_density(worked: Mapping[str, Any]) -> FieldDensity | None:
    """Give the whole material's density as it was measured, from a worksheet `as_worked`."""
    if "field_wet_density_t_m3" in worked:
        return FieldDensity(worked["field_wet_density_t_m3"], "wet")
    typed_t_m3 = worked.get("field_density_t_m3")
    return FieldDensity(typed_t_m3, worked["basis"]) if typed_t_m3 else None


def failed_early(result: Result) -> bool:
    """Say whether an unfinished test has failed already, by D5080 11.9."""
    if result.valid or any(problem.code in GAUGE_PROBLEMS for problem in result.problems):
        return False
    return any(warning.code == "c_below_specified" for warning in result.warnings)


def dry_or_wet(wet_by_pct: Fraction) -> str:
    if not (rounded := nearest(wet_by_pct, "0.1")):
        return "0.0 % (at optimum)"
    return f"{text(abs(rounded), '0.1')} % {'wet' if rounded > 0 else 'dry'}"


def moisture_of(result: Result) -> Moisture | None:
    """Give the oven's answer where it is known, and else the estimate that D5080 makes."""
    values = {name: exact(value) for name, value in result.values.items()} if result.valid else {}
    uncertainty = result.uncertainty or {}
    field, optimum = values.get("field_moisture_pct"), values.get("optimum_moisture_pct")
    if field is not None and optimum is not None:
        return Moisture(
            nearest(field - optimum, "0.1"),
            nearest(100 * field / optimum, "0.1") if optimum > 0 else None,
            optimum,
            uncertainty_pct=uncertainty.get("optimum_moisture_pct"),
        )
    if (zm := values.get("peak_added_water_pct")) is None:
        return None

    def estimate(water: Fraction) -> Fraction:
        return -water - estimated_adjustment_pct(Point(water, values[_MAXIMA[1]]))

    wet_by = values.get("estimated_moisture_deviation_pct", estimate(zm))
    moisture = Moisture(nearest(wet_by, "0.1"), estimated=True)
    if (half := uncertainty.get("peak_added_water_pct")) is None:
        return moisture
    return replace(moisture, uncertainty_pct=float(estimate(zm) - estimate(zm + exact(half))))


def location_of(worksheet: Mapping[str, Any], result: Result) -> Location | None:
    """Give None for a test with no field density, or with no result yet."""
    values, own = result.values, worksheet.get("specified_d_pct")
    early = failed_early(result)
    name = "c_value_pct" if early else next((n for n in _COMPACTIONS if n in result.reported), None)
    if name is None or (measured := field_density(as_worked(worksheet, result))) is None:
        return None
    basis = result.particulars.get("basis", "wet")
    judged = "field_dry_density_t_m3" if basis == "dry" else "passing_wet_density_t_m3"
    field = values.get(judged, measured.t_m3)
    maximum = (
        100 * field / values[name] if early else next(values[n] for n in _MAXIMA if n in values)
    )
    return Location(
        basis=basis,
        field_t_m3=exact(field),
        max_t_m3=exact(maximum),
        compaction_pct=exact(result.reported.get(f"for_calc_{name}") or result.reported[name]),
        at_most=early,
        own_minimum_pct=exact(own) if own else None,
        uncertainty_pct=(result.uncertainty or {}).get(name),
        moisture=moisture_of(result),
    )


def dry_points(
    worksheet: Mapping[str, Any], values: Mapping[str, float | Fraction]
) -> tuple[Point | None, Point | None]:
    """Give the field's point and the maximum's, for the same material, where they are known."""
    # On a dry basis the densities include the stones, which hold none of the water.
    is_corrected = "corrected_max_dry_density_t_m3" in values and "field_moisture_pct" in values
    is_of_whole = is_corrected or worksheet.get("basis") == "dry"
    wet_share = 1 - exact((worksheet.get("oversize_pct") or 0) if is_of_whole else 0) / 100

    def point(moisture: str, density: str) -> Point | None:
        if moisture not in values or density not in values:
            return None
        return Point(wet_share * Fraction(values[moisture]), Fraction(values[density]))

    return (
        point("field_moisture_pct", "field_dry_density_t_m3"),
        point("optimum_moisture_pct", f"{'corrected_' * is_corrected}max_dry_density_t_m3"),
    )
