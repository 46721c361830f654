"""A lot of six T162 samples, worked in batches and one by one."""

from pathlib import Path
from statistics import mean, median

import httpx

from api.service import serving
from config.loader import load
from simulators.bench import Bench, lab_file, lot_tables
from simulators.handling import DRY_BACK_S, HANDLING_S, Stopwatch
from simulators.lot_technician import LotTechnician, by_feel
from simulators.soil import Soil
from simulators.technician import Technician

LOTS = 6
_NOISE_T_M3 = 0.003


async def _in_batches(
    client: httpx.AsyncClient, bench: Bench, soils: list[Soil], lot: str
) -> Stopwatch:
    technician = LotTechnician(client, bench)
    await technician.run_lot(lot, soils, field_tin=False)
    return technician.stopwatch


async def _one_by_one(
    client: httpx.AsyncClient, bench: Bench, soils: list[Soil], lot: str
) -> Stopwatch:
    """Let this technician learn from the lot too, so that only the order of work differs."""
    technician, peaks = Technician(client, bench), list[float]()
    for soil in soils:
        expected_pct = round(median(peaks), 1) if peaks else by_feel(soil)
        test_id = await technician.run_bench("t162", soil, lot, expected_peak_pct=expected_pct)
        result = (await client.get(f"/api/v1/tests/{test_id}")).json()["result"]
        peaks.append(result["values"]["peak_added_water_pct"])
    return technician.stopwatch


async def batches(folder: Path) -> None:
    """One technician's lot of six, through the real service, timed by assumed handling times."""
    print(f"Seconds of handling: {HANDLING_S}; a dry-back takes {DRY_BACK_S}, unattended.")
    async with Bench("bench1", speed=200) as bench:
        (path := folder / "lab.toml").write_text(lab_file([bench], port=0) + lot_tables(), "utf-8")
        async with (
            serving(load(path)) as service,
            httpx.AsyncClient(base_url=service.url, trust_env=False, timeout=30) as client,
        ):
            for way in (_in_batches, _one_by_one):
                name, days = way.__name__.replace("_", " ").strip(), []
                for seed in range(1, LOTS + 1):
                    soil = Soil.seeded(seed, _NOISE_T_M3)
                    days.append(day := await way(client, bench, soil.lot_of(6), f"{name} {seed}"))
                    print(
                        f"{name}, Zm about {soil.peak_added_water_pct:+.1f} %: "
                        f"{day.elapsed_s / 60:.0f} min, compactor idle {day.idle_share:.0%}, "
                        f"{day.compacting_s / HANDLING_S['layer'] / 3:.0f} specimens",
                        flush=True,
                    )
                minutes, idle = (
                    mean(d.elapsed_s for d in days) / 60,
                    mean(d.idle_share for d in days),
                )
                print(f"Mean, {name}: {minutes:.0f} min, compactor idle {idle:.0%}")
