"""Relations between water, solids and air that every method relies on."""

from fractions import Fraction

from calc.numbers import exact

PARTICLE_DENSITY_T_M3 = 2.67  # T166 A.2, unless the soil's own is known
WET_DENSITY_RANGE_T_M3 = 1, 3


def moisture_pct(tin_g: float, wet_tin_g: float, dry_tin_g: float) -> Fraction:
    return 100 * (exact(wet_tin_g) - exact(dry_tin_g)) / (exact(dry_tin_g) - exact(tin_g))


def dry_density(wet_density: Fraction, moisture_pct: Fraction) -> Fraction:
    return wet_density / (1 + moisture_pct / 100)


def air_voids_density(moisture_pct: Fraction, particle_t_m3: float, voids_pct: int = 0) -> Fraction:
    """Give the dry density at which the soil holds this much air (T166 A.2)."""
    return Fraction(100 - voids_pct, 100) / (1 / exact(particle_t_m3) + moisture_pct / 100)
