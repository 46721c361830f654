"""Relations between water, solids and air that every method relies on."""

from collections.abc import Iterable
from fractions import Fraction

from calc.curves import Point
from calc.numbers import exact, plain, text
from calc.result import Tally

PARTICLE_DENSITY_T_M3 = 2.67  # T166 A.2, unless the soil's own is known
WET_DENSITY_RANGE_T_M3 = 1, 3


def moisture_pct(tin_g: float, wet_tin_g: float, dry_tin_g: float) -> Fraction:
    return 100 * (exact(wet_tin_g) - exact(dry_tin_g)) / (exact(dry_tin_g) - exact(tin_g))


def dry_density(wet_density: Fraction, moisture_pct: Fraction) -> Fraction:
    return wet_density / (1 + moisture_pct / 100)


def air_voids_density(moisture_pct: Fraction, particle_t_m3: float, voids_pct: int = 0) -> Fraction:
    """Give the dry density at which the soil holds this much air (T166 A.2)."""
    return Fraction(100 - voids_pct, 100) / (1 / exact(particle_t_m3) + moisture_pct / 100)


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
