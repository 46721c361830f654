"""How many specimens a T162 test takes when the technician follows the advice."""

from collections import Counter
from itertools import product
from math import sqrt
from pathlib import Path
from statistics import mean, median
from typing import Any

import calc
from calc.result import Result
from simulators.lot_technician import by_feel
from simulators.soil import Soil

SOILS = 2000
LOTS = 400
GIVE_UP_AT = 9
NOISE_T_M3 = 0.003


def _tested(soil: Soil, *, in_batches: bool, **fields: Any) -> Result:
    specimens: list[dict[str, float]] = []
    sheet = {"method": "t162", "mould_volume_ml": 1000, "specimens": specimens, **fields}
    while (result := calc.calculate(calc.parse(sheet))).advice and len(specimens) < GIVE_UP_AT:
        if (next_pct := result.advice.added_water_pct) is None:
            break
        for z in (in_batches and result.advice.plan_pct) or [next_pct]:
            water_g = round(25 * z + soil.random.uniform(-1, 1), 1)
            filled_g = round(4200 + 1000 * soil.wet_density_t_m3(water_g / 25), 1)
            masses = {"mould_g": 4200, "subsample_g": 2500, "filled_mould_g": filled_g}
            specimens.append(masses | {"water_g": water_g})
    return result


def specimens_needed(soil: Soil) -> int:
    result = _tested(soil, in_batches=False)
    return len(result.points) if result.valid else GIVE_UP_AT


def lot_figures(
    lots: int, noise_t_m3: float = NOISE_T_M3, *, estimated: bool = False
) -> dict[str, float]:
    """Work lots of six by `plan_pct`. The first test of each has an estimate, or no expectation."""
    counts, errors, on_moisture = [], [], []
    for seed in range(lots):
        peaks: list[float] = []
        for soil in Soil.seeded(seed, noise_t_m3).lot_of(6):
            known = {"field_moisture_pct": soil.field_moisture_pct}
            if peaks or estimated:
                known["expected_peak_pct"] = round(median(peaks), 1) if peaks else by_feel(soil)
            result = _tested(soil, in_batches=True, **known)
            counts.append(len(result.points))
            if result.valid:
                peaks.append(result.values["peak_added_water_pct"])
                errors.append(peaks[-1] - soil.peak_added_water_pct)
                on_moisture.append("straddle" not in result.particulars)
    return {
        "valid": len(errors) / len(counts),
        "specimens": mean(counts),
        "rms_pct": sqrt(mean(error**2 for error in errors)),
        "straddled_on_moisture": mean(on_moisture),
    }


async def advice(_: Path) -> None:
    """Specimens in a T162 test, for a technician who follows the advice."""
    needed = [specimens_needed(Soil.seeded(seed, NOISE_T_M3)) for seed in range(SOILS)]
    print(f"Specimens needed on {SOILS} soils: {dict(sorted(Counter(needed).items()))}")
    print(f"Mean {sum(needed) / SOILS:.2f}; within five {sum(n <= 5 for n in needed) / SOILS:.2%}")
    for noise_t_m3, estimated in product((NOISE_T_M3, 0.005), (False, True)):
        figures = lot_figures(LOTS, noise_t_m3, estimated=estimated)
        rounded = {name: round(value, 3) for name, value in figures.items()}
        print(
            f"{LOTS} lots, scatter {noise_t_m3} t/m³, first test estimated: {estimated}. {rounded}"
        )
