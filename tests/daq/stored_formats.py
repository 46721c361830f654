"""The small database that is kept of each stored format, and the writing of the present one.

    .venv/bin/python -m tests.daq.stored_formats

Run that whenever a format changes before its release. A released format's file is never rewritten.
"""

import asyncio
import sqlite3
import sys
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from daq.journal.database import format_version
from simulators import showcase
from simulators.lot_technician import LotTechnician
from simulators.soil import Soil
from tests.api.test_batches import fill
from tests.command import soildaq
from tests.site import Site, for_lots

LAST_RELEASED_FORMAT = 2
_PROCTOR_SHEET = Path(__file__).parents[2] / "docs/examples/proctor.csv"
_SIGNED = {"operator": "Simulated signatory"}


def fixture_of(version):
    return Path(__file__).with_name(f"format-{version}.db")


async def _work(site):
    bench = site.at[0]
    await site.set("balances", "bench1", check_mass_g=2000, check_limit_g=1)
    await bench.weigh(2000)
    assert (await site.post("/balance-checks", balance="bench1"))["passed"]

    technician = LotTechnician(site.client, bench.bench)
    first, _ = await technician.run_lot("L-1", Soil.seeded(1).lot_of(2), project="Bypass")
    await technician.run_oven()
    density_t_m3 = (await site.get(f"/tests/{first}"))["worksheet"]["field_wet_density_t_m3"]
    amended = {"quantity": "field_wet_density_t_m3", "value": round(density_t_m3 + 0.005, 3)}
    await site.post(f"/tests/{first}/amendments", reason="Misread", **amended, **_SIGNED)
    await showcase.sign(site.client, "L-1")

    importing = "import", _PROCTOR_SHEET, "--url", site.service.url, "--set", "sample=P-1"
    await asyncio.to_thread(soildaq, *importing, cwd=site.folder)

    logged = await site.post("/samples", 201, method="t162", samples=[{"sample": "In a bowl"}])
    bench.id = logged["items"][0]["id"]
    await bench.put(0)
    bench.balance.tare()
    await fill(bench, 1, "B1", 0)


async def _write(folder):
    async with Site(folder, speed=200, pty=False, edit=for_lots) as site:  # a pty has a path
        await _work(site)
    with closing(sqlite3.connect(folder / "lab.db")) as db:
        db.execute("VACUUM INTO ?", [str(folder / "small.db")])
    return (folder / "small.db").read_bytes()


def main():
    if (version := format_version()) <= LAST_RELEASED_FORMAT:
        sys.exit(f"Format {version} is released, so its file stays as it is. Add a migration.")
    with TemporaryDirectory() as folder:
        data = asyncio.run(_write(Path(folder)))
    for path in (folder, str(_PROCTOR_SHEET.parent)):
        if path.encode() in data:
            sys.exit(f"The database names {path}, which is this computer's. Nothing was written.")
    fixture_of(version).write_bytes(data)
    print(f"Wrote {fixture_of(version).name}, of {len(data) // 1000} kB.")


if __name__ == "__main__":
    main()
