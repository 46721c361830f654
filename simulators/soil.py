"""A soil whose compaction curve is known."""

from dataclasses import dataclass, field, replace
from math import sqrt
from random import Random

CURVES = "wa133.1", "proctor"  # the methods whose specimens are mixed to INCREMENTS_PCT
INCREMENTS_PCT = (-3.4, -1.6, 0.2, 2)  # of added water, about the optimum as judged by hand


@dataclass
class Soil:
    """Densities are converted to field moisture, and water is a share of the wet mass."""

    peak_added_water_pct: float = 1.0
    max_converted_wet_density_t_m3: float = 2.03
    sharpness: float = 0.008  # t/m³ lost at 1 % from the peak
    field_moisture_pct: float = 12.0
    noise_t_m3: float = 0.001
    bulking: float = 1.4  # loose height over compacted height
    random: Random = field(default_factory=lambda: Random(0), repr=False)

    @classmethod
    def seeded(cls, seed: int, noise_t_m3: float = 0.001) -> "Soil":
        random = Random(seed)
        peak_pct, optimum_pct = random.uniform(-2, 4), random.uniform(10, 18)
        field_pct = (optimum_pct - peak_pct) / (1 + peak_pct / 100)
        dry_t_m3 = 2.67 / (1 + 2.67 * optimum_pct / 80)  # 80 % saturated at the optimum
        return cls(
            round(peak_pct, 2),
            round(dry_t_m3 * (1 + field_pct / 100), 3),
            random.uniform(0.005, 0.012),
            round(field_pct, 1),
            noise_t_m3,
            round(1.2 + optimum_pct / 70, 2),
            random,
        )

    def lot_of(self, samples: int, spread_pct: float = 0.6) -> list["Soil"]:
        """Sample a lot of this soil, whose field moisture varies from place to place."""
        lot = []
        for _ in range(samples):
            peak_pct = round(self.random.gauss(self.peak_added_water_pct, spread_pct), 2)
            field_pct = (self.optimum_moisture_pct - peak_pct) / (1 + peak_pct / 100)
            wet_t_m3 = self.max_dry_density_t_m3 * (1 + field_pct / 100)
            lot.append(
                replace(
                    self,
                    peak_added_water_pct=peak_pct,
                    max_converted_wet_density_t_m3=round(wet_t_m3, 3),
                    field_moisture_pct=round(field_pct, 1),
                    random=Random(self.random.random()),
                )
            )
        return lot

    def wet_density_t_m3(self, added_water_pct: float) -> float:
        """Compact one specimen."""
        off_pct = added_water_pct - self.peak_added_water_pct
        # A parabola near the peak, straightening on both flanks as real curves do.
        loss = 32 * self.sharpness * (sqrt(1 + off_pct**2 / 16) - 1)
        converted = (
            self.max_converted_wet_density_t_m3 - loss + self.random.gauss(0, self.noise_t_m3)
        )
        return converted * (1 + added_water_pct / 100)

    def moisture_pct(self, added_water_pct: float) -> float:
        return self.field_moisture_pct + (1 + self.field_moisture_pct / 100) * added_water_pct

    @property
    def optimum_moisture_pct(self) -> float:
        return self.moisture_pct(self.peak_added_water_pct)

    @property
    def max_dry_density_t_m3(self) -> float:
        return self.max_converted_wet_density_t_m3 / (1 + self.field_moisture_pct / 100)

    def __str__(self) -> str:
        return (
            f"Simulated soil. True peak: {self.max_converted_wet_density_t_m3:.3f} t/m³ at "
            f"{self.peak_added_water_pct:+.2f} % added water, or {self.max_dry_density_t_m3:.3f} "
            f"t/m³ dry at {self.optimum_moisture_pct:.1f} %. Compaction factor: {self.bulking}."
        )
