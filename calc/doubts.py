"""The warnings that every method gets: figures that are possible, but unlikely.

They go by the names in a worksheet and its tally, so no method has to ask for them.
"""

from fractions import Fraction
from itertools import pairwise
from statistics import mean
from typing import Any

from calc import curves, locations, slips
from calc.apparatus import check_volume
from calc.curves import Curve, Point
from calc.labels import label
from calc.method import Method
from calc.numbers import exact, nearest, plain, text
from calc.soil import PARTICLE_DENSITY_T_M3, WET_DENSITY_RANGE_T_M3, air_voids_density
from calc.tally import Tally
from calc.worksheet import FIELD_DENSITIES, Worksheet, mould_volumes_ml

_LEAST_OPTIMUM_PCT = 3
_OVERSHOOT_T_M3 = Fraction("0.02")
_REPEATS_AGREE_T_M3 = Fraction("0.03")
_IF_WET = " Check too that a wet density was not given for a dry one."
_COMPACTIONS = ("relative_compaction_pct", "d_value_pct", "c_value_pct")


def review(method: Method[Any], sheet: Worksheet, tally: Tally) -> None:
    given = {name: value for name, value in sheet if isinstance(value, float)}
    if (minutes := sheet.dried_for_min) is not None:
        message = (
            f"A tin was weighed dry only {plain(minutes)} min after it was weighed wet. "
            "If it still held water, the moisture content is too low."
        )
        tally.warn("dried_too_soon", "soildaq", message)
    _densities(method.clause, given, tally)
    _moistures(method.clause, given, tally)
    values = tally.exact_values()
    compaction_pct = next((values[name] for name in _COMPACTIONS if name in values), None)
    if compaction_pct is not None and not 70 <= compaction_pct <= 115:
        message = f"{text(compaction_pct, '0.1')} % compaction is unlikely. Check both densities."
        tally.warn("unlikely_compaction", method.clause, message)
    if (optimum_pct := values.get("optimum_moisture_pct")) is not None:
        _check_optimum(optimum_pct, method.clause, tally)
    _air_voids(sheet, tally)
    if limits := method.mould_volume_ml(sheet):
        for volume_ml in mould_volumes_ml(sheet):
            tally.warnings += check_volume(volume_ml, *limits)
    if tally.curve:
        _repeats(tally.curve, tally)
        _steps(tally.curve, tally)
        _peak(tally.curve, tally)


def of_typing(method: Method[Any], sheet: Worksheet, tally: Tally) -> None:
    """Doubt the percentages that were typed. One that was worked out cannot be a fraction."""
    clause = method.clause
    for slip in slips.fractions(sheet, may_be_air_dry=sheet.may_be_air_dry):
        whose = f", specimen {int(slip.path[1]) + 1}" if slip.path[1:] else ""
        message = f"{label(str(slip.path[-1]))}{whose} {slip.words}."
        (tally.warn if slip.can_be_true else tally.problem)("looks_like_fraction", clause, message)


def _densities(clause: str, given: dict[str, float], tally: Tally) -> None:
    low, high = WET_DENSITY_RANGE_T_M3
    wet = sorted(row["wet_density_t_m3"] for row in tally.points)
    found = [("wet", density, "the masses and the mould's volume") for density in wet]
    for kind, names in (("field", FIELD_DENSITIES), ("maximum", ["max_density_t_m3"])):
        found += [(kind, exact(given[name]), "it") for name in names if name in given]
    for kind, density, what in found:
        if not low <= density <= high:
            message = (
                f"A {kind} density of {text(density, '0.001')} t/m³ is outside {low} to {high}."
            )
            tally.warn("unlikely_density", clause, f"{message} Check {what}.")


def _moistures(clause: str, given: dict[str, float], tally: Tally) -> None:
    moistures = [exact(value) for name, value in given.items() if name.endswith("moisture_pct")]
    moistures += [row["moisture_pct"] for row in tally.points if "moisture_pct" in row]
    if (wettest := max(moistures, default=Fraction(0))) > 100:
        message = f"A moisture content of {text(wettest, '0.1')} % is unlikely. Check its tin."
        tally.warn("unlikely_moisture", clause, message)


def _check_optimum(optimum_pct: Fraction, clause: str, tally: Tally) -> None:
    if optimum_pct < _LEAST_OPTIMUM_PCT:
        message = (
            f"An optimum of {text(optimum_pct, '0.1')} % is unlikely. Check the moisture contents."
        )
        tally.warn("unlikely_optimum", clause, message)


def _air_voids(sheet: Worksheet, tally: Tally) -> None:
    particle_t_m3 = getattr(sheet, "particle_density_t_m3", None) or PARTICLE_DENSITY_T_M3
    dried = [row for row in tally.points if "dry_density_t_m3" in row]
    specimens = sorted(Point(row["moisture_pct"], row["dry_density_t_m3"]) for row in dried)
    field, maximum = locations.dry_points(vars(sheet), tally.exact_values())
    named = [*(("point", point) for point in specimens), ("field density", field)]
    for name, point in named if specimens else [*named, ("maximum density", maximum)]:
        if point and point.density > air_voids_density(point.water, particle_t_m3):
            tally.warn(
                "above_zero_air_voids",
                "T166 A.2",
                f"The {name} at {text(point.water, '0.1')} % moisture is above the zero air voids "
                f"line for a particle density of {plain(particle_t_m3)} t/m³. Check its density, "
                f"its moisture content and the particle density.{_IF_WET * (point is field)}",
            )


def _repeats(curve: Curve, tally: Tally) -> None:
    averaged = []
    for group in (group for group in curves.repeats(curve.measured) if len(group) > 1):
        water = f"{text(mean(point.water for point in group), '0.1')} %"
        averaged.append(f"{len(group)} specimens at {water}")
        densities = [point.density for point in group]
        if (apart := nearest(max(densities) - min(densities), "0.001")) > _REPEATS_AGREE_T_M3:
            tally.warn(
                "repeats_disagree",
                curve.clause,
                f"The specimens at {water} are {text(apart, '0.001')} t/m³ apart, and were "
                f"averaged. Repeats should agree within {plain(_REPEATS_AGREE_T_M3)} t/m³.",
            )
    if averaged:
        tally.particulars["repeats_averaged"] = "; ".join(averaged)


def _steps(curve: Curve, tally: Tally) -> None:
    for drier, wetter in pairwise(curves.distinct(curve.measured)):
        step = nearest(wetter.water - drier.water, "0.1")
        if not 1 <= step <= 3:
            tally.warn(
                "small_step" if step < 1 else "large_step",
                curve.clause,
                f"The points at {text(drier.water, '0.1')} and {text(wetter.water, '0.1')} % are "
                f"{text(step, '0.1')} % apart. Outside 1 to 3 % a curve can overshoot.",
            )


def _peak(curve: Curve, tally: Tally) -> None:
    if curve.peak is None:
        return
    rise = nearest(curve.peak.density - max(point.density for point in curve.measured), "0.001")
    if rise < 0:
        cause = " A regression tends to read low." if curve.fit == "regression" else ""
        tally.warn(
            "peak_below_point",
            curve.clause,
            f"The fitted peak is {text(-rise, '0.001')} t/m³ below the densest specimen, which "
            f"may overstate compaction.{cause}",
        )
    elif rise > _OVERSHOOT_T_M3:
        tally.warn(
            "overshoot",
            curve.clause,
            f"The fitted peak is {text(rise, '0.001')} t/m³ above the densest point. "
            "A specimen nearer the peak would confirm it.",
        )
