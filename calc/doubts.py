"""The warnings that the methods share: figures that are possible, but unlikely."""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from itertools import pairwise

from calc.curves import Point
from calc.numbers import nearest, plain, text
from calc.soil import PARTICLE_DENSITY_T_M3, WET_DENSITY_RANGE_T_M3, air_voids_density
from calc.tally import Tally

_OVERSHOOT_T_M3 = Fraction("0.02")


def warn_of_wet_densities(tally: Tally, clause: str, densities: Iterable[Fraction]) -> None:
    low, high = WET_DENSITY_RANGE_T_M3
    for density in sorted(densities):
        if not low <= density <= high:
            tally.warn(
                "unlikely_density",
                clause,
                f"A wet density of {text(density, '0.001')} t/m³ is outside {low} to {high}. "
                "Check the masses and the mould's volume.",
            )


def warn_if_sodden(tally: Tally, moisture_pct: Fraction) -> None:
    if moisture_pct > 100:
        message = f"A moisture content of {text(moisture_pct, '0.1')} % is unlikely. Check its tin."
        tally.warn("unlikely_moisture", "T166 A.2", message)


def warn_of_ratio(tally: Tally, clause: str, compaction_pct: Fraction) -> None:
    if not 70 <= compaction_pct <= 115:
        message = f"{text(compaction_pct, '0.1')} % compaction is unlikely. Check both densities."
        tally.warn("unlikely_compaction", clause, message)


def warn_of_no_air(tally: Tally, dry_points: Iterable[Point], particle_t_m3: float | None) -> None:
    particle_t_m3 = particle_t_m3 or PARTICLE_DENSITY_T_M3
    for moisture, density in sorted(dry_points):
        warn_if_sodden(tally, moisture)
        if density > air_voids_density(moisture, particle_t_m3):
            tally.warn(
                "above_zero_air_voids",
                "T166 A.2",
                f"The point at {text(moisture, '0.1')} % moisture is above the zero air voids "
                f"line for a particle density of {plain(particle_t_m3)} t/m³. Check its masses, "
                "the moisture content and the particle density.",
            )


def warn_of_shape(tally: Tally, clause: str, points: Sequence[Point], top: Point | None) -> None:
    """Warn of steps that make a fit unreliable, and of a peak that strays from the points."""
    for drier, wetter in pairwise(points):
        step = nearest(wetter.water - drier.water, "0.1")
        if not 1 <= step <= 3:
            tally.warn(
                "small_step" if step < 1 else "large_step",
                clause,
                f"The points at {text(drier.water, '0.1')} and {text(wetter.water, '0.1')} % are "
                f"{text(step, '0.1')} % apart. Outside 1 to 3 % a curve can overshoot.",
            )
    if top is None:
        return
    rise = nearest(top.density - max(point.density for point in points), "0.001")
    if rise < 0:
        tally.warn(
            "peak_below_point",
            clause,
            f"The fitted peak is {text(-rise, '0.001')} t/m³ below a measured point, which "
            "overstates compaction. Use the parabola or the spline.",
        )
    elif rise > _OVERSHOOT_T_M3:
        tally.warn(
            "overshoot",
            clause,
            f"The fitted peak is {text(rise, '0.001')} t/m³ above the densest point. "
            "A specimen nearer the peak would confirm it.",
        )
