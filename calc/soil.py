"""Relations between water, solids and air that every method relies on."""

from fractions import Fraction

from calc.curves import Point
from calc.numbers import exact

PARTICLE_DENSITY_T_M3 = 2.67  # T166 A.2, unless the soil's own is known
WET_DENSITY_RANGE_T_M3 = 1, 3


def moisture_pct(tin_g: float, wet_tin_g: float, dry_tin_g: float) -> Fraction:
    return 100 * (exact(wet_tin_g) - exact(dry_tin_g)) / (exact(dry_tin_g) - exact(tin_g))


def added_water_pct(subsample_g: float, water_g: float) -> Fraction:
    """Give Z: the water added, as a share of the sub-sample's mass at field moisture."""
    return 100 * exact(water_g) / exact(subsample_g)


def dry_density(wet_density: Fraction, moisture_pct: Fraction) -> Fraction:
    return wet_density / (1 + moisture_pct / 100)


def air_voids_density(moisture_pct: Fraction, particle_t_m3: float, voids_pct: int = 0) -> Fraction:
    """Give the dry density at which the soil holds this much air (T166 A.2)."""
    return Fraction(100 - voids_pct, 100) / (1 / exact(particle_t_m3) + moisture_pct / 100)


def with_oversize(density: Fraction, oversize_pct: Fraction, stones_t_m3: Fraction) -> Fraction:
    """Give the density of a soil with its stones put back."""
    return 100 / (oversize_pct / stones_t_m3 + (100 - oversize_pct) / density)


def without_oversize(
    density: Fraction, oversize_pct: Fraction, stones_t_m3: Fraction
) -> Fraction | None:
    """Give the density of the soil between the stones, unless they would leave it no room."""
    room = 100 / density - oversize_pct / stones_t_m3
    return (100 - oversize_pct) / room if room > 0 and oversize_pct < 100 else None


def estimated_adjustment_pct(peak: Point) -> Fraction:
    """Estimate Hilf's MA, which is exactly wf·zm, by guessing the optimum from its wet density.

    The line of optimums is taken at 85 % saturation with a particle density of 2.70 t/m³.
    """
    zm, particle = peak.water / 100, Fraction("2.70")
    wet = peak.density * (1 + zm)
    divisor = Fraction("3.176") * wet - particle
    optimum = (particle - wet) / divisor if divisor > 0 else Fraction(1)
    optimum = min(max(optimum, Fraction("0.05")), Fraction("0.40"))
    return 100 * zm * (optimum - zm) / (1 + zm)
