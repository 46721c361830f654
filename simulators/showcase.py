"""Seeded work, so that a simulated laboratory has things to look at."""

from random import Random
from typing import Any

import httpx

from simulators.bench import MOULD_G, Bench
from simulators.ground import Ground
from simulators.lot_technician import LotTechnician
from simulators.soil import Soil
from simulators.technician import Technician

JOB = {"project": "Example bypass", "client": "Example Roads", "lot": "EW-12"}
SPECIFICATION = {"name": "General fill", "minimum_pct": 97, "k_table": "tfnsw-q6"}
SPECIFICATION |= {"single_minimum_pct": 93, "most_dry_pct": 5, "most_wet_pct": 3}
BUSY_MOULD = f"\n[moulds.C]\nvolume_ml = 1000.0\nmass_g = {MOULD_G}\n"  # the other bench's own
LOT_SAMPLES = 6
_SIGNED = {"operator": "Simulated signatory"}


async def _post(client: httpx.AsyncClient, path: str, /, **body: Any) -> Any:
    return (await client.post(f"/api/v1{path}", json=body)).raise_for_status().json()


async def a_lot(client: httpx.AsyncClient, seed: int) -> None:
    """Type in a reference test and six field tests, and approve most of them."""
    soil = Soil.seeded(seed)
    common = {**JOB, "layer": 3, "operator": "Simulated technician"}
    specimens = [
        {
            "mould_g": MOULD_G,
            "subsample_g": 2500,
            "water_g": round(25 * z, 1),
            "filled_mould_g": round(MOULD_G + 1000 * soil.wet_density_t_m3(z), 1),
        }
        for z in (soil.peak_added_water_pct + step for step in (-1.6, 0, 1.5))
    ]
    sheet = {
        "method": "t162",
        "mould_volume_ml": 1000,
        "field_moisture_pct": soil.field_moisture_pct,
    }
    ids = [
        (
            await _post(
                client, "/tests", sample="EW-12 reference", specimens=specimens, **sheet, **common
            )
        )["id"]
    ]
    field = {"method": "t166", "material": "cohesive", "basis": "wet", "field_method": "T173"}
    for n in range(1, 7):
        share = soil.random.uniform(0.975, 0.999)
        measured = {
            "sample": f"EW-12/{n}",
            "field_density_t_m3": round(share * soil.max_converted_wet_density_t_m3, 3),
            "field_moisture_pct": round(soil.field_moisture_pct + soil.random.uniform(-1, 0.5), 1),
            "chainage_m": 1200 + 25 * n,
            "offset_m": round(soil.random.uniform(-4, 4), 1),
        }
        ids.append(
            (await _post(client, "/tests", reference_test=ids[0], **field, **measured, **common))[
                "id"
            ]
        )
    await _post(client, f"/lots/{JOB['lot']}", **SPECIFICATION, **_SIGNED)
    for test_id in ids[:-2]:
        await _post(client, f"/tests/{test_id}/approve", **_SIGNED)


def lot_name(seed: int) -> str:
    return f"DEMO-{seed}"


def grounds_of(seed: int) -> list[Ground]:
    random = Random(seed)
    return [Ground.of(soil, random) for soil in Soil.seeded(seed).lot_of(LOT_SAMPLES)]


async def work_a_lot(
    client: httpx.AsyncClient, bench: Bench, seed: int, *, by_sand: bool = False
) -> Any:
    """Take a seed's lot from its samples to its signed report, and give the lot."""
    lot, technician = lot_name(seed), LotTechnician(client, bench)
    job = {name: value for name, value in JOB.items() if name != "lot"}
    grounds = grounds_of(seed)
    soils = [ground.soil for ground in grounds]
    await technician.run_lot(lot, soils, grounds if by_sand else (), layer=2, **job)
    await technician.run_oven()
    return await sign(client, lot)


async def sign(client: httpx.AsyncClient, lot: str) -> Any:
    """Give a lot the usual specification, and approve it."""
    await _post(client, f"/lots/{lot}", **SPECIFICATION, **_SIGNED)
    return await _post(client, f"/lots/{lot}/approve", **_SIGNED)


async def keep_a_bench_busy(client: httpx.AsyncClient, bench: Bench, seed: int) -> None:
    """Run three methods, and leave the last two waiting for the oven."""
    technician, job = Technician(client, bench), {**JOB, "lot": "PV-3"}
    await technician.run_test("t162", Soil.seeded(seed + 100), "PV-3/1", mould="C", **job)
    await technician.run_bench(
        "wa133.1", Soil.seeded(seed), "Borrow pit 2", mould="C", curing_h=2, oversize_pct=4
    )
    await technician.run_bench("d5080", Soil.seeded(seed + 101), "PV-3/2", **job)
