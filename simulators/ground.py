"""A place in a road whose density and stones are known, and a tin that dries slowly."""

from dataclasses import dataclass
from math import exp
from random import Random

from simulators.bench import TIN_G, TIN_SOIL_G
from simulators.soil import Soil

CONE, CONE_SAND_G, SAND_T_M3, FULL_JAR_G = "C1", 1650.0, 1.42, 9000.0
GAUGE = "G1"
_STONES_T_M3 = 2.62


def field_tables(interval_s: float) -> str:
    """Write what a lab file needs besides, for field work and for drying to constant mass."""
    return f"""
[sand_cones.{CONE}]
cone_sand_g = {CONE_SAND_G}
sand_density_t_m3 = {SAND_T_M3}

[gauges.{GAUGE}]
serial_number = "SIM-0001"

[drying]
method = "oven"
constant_mass_pct = 0.1
interval_min = {interval_s / 60:.4f}
"""


@dataclass(frozen=True)
class Ground:
    """Dry stones, with soil between them. All is worked out from their volumes in the hole."""

    soil: Soil
    between_stones_pct: float  # the compaction of that soil
    hole_ml: float = 2400
    stones_ml: float = 0

    @classmethod
    def of(cls, soil: Soil, random: Random) -> "Ground":
        stones_ml = random.choice([0, 1, 1]) * round(random.uniform(120, 330))
        return cls(soil, random.uniform(98, 99.9), random.uniform(2200, 2600), stones_ml)

    @property
    def _fines_g(self) -> float:
        full_g = (self.hole_ml - self.stones_ml) * self.soil.max_converted_wet_density_t_m3
        return full_g * self.between_stones_pct / 100

    @property
    def wet_density_t_m3(self) -> float:
        return self.masses_g["hole_soil_g"] / self.hole_ml

    @property
    def compaction_pct(self) -> float:
        """Give the share of the hole that its contents would fill, if they were fully compacted."""
        compacted_ml = self.stones_ml + self._fines_g / self.soil.max_converted_wet_density_t_m3
        return 100 * compacted_ml / self.hole_ml

    @property
    def masses_g(self) -> dict[str, float]:
        """Give each of its weighings, without any bowl."""
        stones_g = self.stones_ml * _STONES_T_M3
        return {
            "sand_before_g": FULL_JAR_G,
            "sand_after_g": FULL_JAR_G - CONE_SAND_G - self.hole_ml * SAND_T_M3,
            "hole_soil_g": stones_g + self._fines_g,
            "sample_wet_g": stones_g + self._fines_g,
            "oversize_wet_g": stones_g,
        }


def drying_tin_g(moisture_pct: float, intervals: float) -> float:
    """Weigh a tin that has dried for some of the laboratory's intervals. One leaves a twentieth."""
    dry_g = TIN_SOIL_G / (1 + moisture_pct / 100)
    return TIN_G + dry_g + (TIN_SOIL_G - dry_g) * exp(-3 * intervals)
