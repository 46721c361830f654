"""Years of stored tests, reports, and the commands' start-up."""

import asyncio
import json
import os
import subprocess
import time
from collections.abc import Awaitable
from contextlib import closing, suppress
from datetime import timedelta
from pathlib import Path
from statistics import mean, median

import httpx
import psutil

import calc
from benchmarks import meter
from benchmarks.rig import SOILDAQ
from calc.tally import Tally
from calc.uncertainty import estimate
from daq.journal.storage import Change, Journal, stamped
from daq.procedure.model import events as ev
from simulators.bench import lab_file
from simulators.soil import Soil
from simulators.technician import Technician

SHEET = {
    "method": "t162",
    "mould_volume_ml": 1000,
    "field_wet_density_t_m3": 1.97,
    "specimens": [
        {"mould_g": 4200, "subsample_g": 2500, "water_g": water_g, "filled_mould_g": filled_g}
        for water_g, filled_g in ((0, 6180), (50, 6270.6), (100, 6269.6))
    ],
}
_READS: dict[str, tuple[str, dict[str, str]]] = {
    "a list page": ("/tests", {}),
    "a search by sample": ("/tests", {"text": "S-000123"}),
    "a search for a common word": ("/tests", {"text": "bypass"}),
    "a search by lot and status": ("/tests", {"lot": "L-7", "status": "complete"}),
    "one test": ("/tests/T-100", {}),
    "a station's tests": ("/tests", {"station": "bench0"}),
    "several statuses": ("/tests", {"status": "running,waiting"}),
}
_OF_DASHBOARDS = "/queue", "/summary", "/metrics", "/lots"


async def seconds(work: Awaitable[httpx.Response]) -> float:
    began_s = time.perf_counter()
    (await work).raise_for_status()
    return time.perf_counter() - began_s


async def models(folder: Path) -> list[list[ev.Stamped]]:
    """Give the events of a test that was run at a bench, and of one that was typed in."""
    async with (
        meter.benches(1, speed=50) as benches,
        meter.served(folder, lab_file(benches, port=0)) as service,
        httpx.AsyncClient(base_url=service.url.removesuffix("/api/v1"), trust_env=False) as client,
    ):
        ids = [
            await Technician(client, benches[0]).run_test("t162", Soil.seeded(1), "S"),
            (await service.post("/tests", sample="S", **SHEET))["id"],
        ]
        return [[*map(stamped, (await service.get("/events", test=i))["items"])] for i in ids]


def store(path: Path, histories: list[list[ev.Stamped]], count: int, lot_size: int = 8) -> int:
    def copy(n: int) -> Change:
        (at, started), *rest = histories[bool(n % 100)]
        assert isinstance(started, ev.TestStarted)
        names = {
            "sample": f"S-{n:06}",
            "lot": f"L-{n // lot_size}",
            "project": f"Bypass {n // 2000}",
        }
        ago = timedelta(days=(count - n) // 30)
        own = {"id": f"T-{n}", "fields": started.fields | names, "day": started.day - ago}
        return Change.to(None, [started.model_copy(update=own), *(e for _, e in rest)], at - ago)

    with closing(Journal(path)) as journal:
        for first in range(0, count, 1000):
            journal.append([copy(n) for n in range(first, min(first + 1000, count))])
        return journal.head()[0]


def _command(*arguments: object) -> tuple[float, float]:
    """Give a command's seconds, and the most memory that it was seen to hold."""
    began_s, most_mb = time.perf_counter(), 0.0
    with psutil.Popen([SOILDAQ, *map(str, arguments)], stdout=subprocess.DEVNULL) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                most_mb = max(most_mb, meter.memory_mb(process))
            time.sleep(0.005)
    if process.returncode:
        raise AssertionError(f"{arguments} failed")
    return time.perf_counter() - began_s, most_mb


def _compare(name: str, small: float, large: float, unit: str) -> None:
    print(f"{name}: {small:.3g} and {large:.3g} {unit}, {large / small:.2f} ×")


async def _after_a_change_ms(service: meter.Served, path: str) -> list[float]:
    await service.post("/tests", sample="New", lot=f"New {time.monotonic()}", **SHEET)
    url = service.url.removesuffix("/api/v1" * (path == "/metrics")) + path
    return [1000 * await seconds(service.client.get(url)) for _ in range(2)]


async def _compare_served(places: list[Path], lab: str) -> None:
    starts_s: list[list[float]] = [[], []]
    for side in (0, 1) * 3:
        async with meter.served(places[side], lab) as service:
            starts_s[side].append(service.start_s)
    _compare("start-up", median(starts_s[0]), median(starts_s[1]), "s")
    async with meter.served(places[0], lab) as small, meter.served(places[1], lab) as large:
        for name, (path, query) in _READS.items():
            times_ms = [
                1000 * await seconds(service.client.get(path, params=query))
                for service in (small, large) * 50
            ]
            _compare(name, median(times_ms[::2]), median(times_ms[1::2]), "ms")
        for path in _OF_DASHBOARDS:
            each = [await _after_a_change_ms(service, path) for service in (small, large) * 40]
            for turn, when in enumerate(("after a change", "asked again")):
                sides = (median(times[turn] for times in each[side::2]) for side in (0, 1))
                _compare(f"{path}, {when}", next(sides), next(sides), "ms")


async def archive(folder: Path) -> None:
    """10,000 stored tests, or TESTS, against a tenth. One in a hundred is a bench test."""
    most = int(os.environ.get("TESTS", "10000"))
    sizes = most // 10, most
    histories = await models(folder)
    places = [folder / str(size) for size in sizes]
    for place, size in zip(places, sizes, strict=True):
        place.mkdir()
        print(f"{size} tests: {store(place / 'lab.db', histories, size)} events")
    async with meter.benches(1) as benches:  # a filter's station must be known
        await _compare_served(places, lab_file(benches, port=0))
    for name, *files in (["verify"], ["export", "all.csv"], ["export", "all.xlsx"]):
        # The small one runs before and after, since a shared machine's speed drifts.
        before, many, after = (
            _command(
                name,
                *(folder / f"{name}{n}{file}" for file in files),
                "--config",
                place / "lab.toml",
            )
            for n, place in enumerate([*places, places[0]])
        )
        few = mean([before[0], after[0]]), max(before[1], after[1])
        _compare(" ".join([name, *files]), few[0], many[0], "s")
        _compare("  its memory", few[1], many[1], "MB")


async def reports(folder: Path) -> None:
    """Approvals one after another, each with its PDF, while a counter is polled."""
    async with (
        meter.benches(1) as benches,
        meter.served(folder, lab_file(benches, port=0)) as service,
    ):
        await service.connected()
        ids = [(await service.post("/tests", sample="S", **SHEET))["id"] for _ in range(40)]
        began_s, signed = time.monotonic(), {"operator": "Benchmark"}
        first_s, *later_s = [
            await seconds(service.client.post(f"/tests/{i}/approve", json=signed)) for i in ids
        ]
        polls, memory_mb = meter.polls(benches, began_s), meter.memory_mb(service.process)
    print(f"first {first_s:.2f} s, then {median(later_s):.2f} s; {polls}; {memory_mb:.0f} MB")


async def uncertainty(_: Path) -> None:
    """What the Monte Carlo adds to a result, as the median of 50."""
    for count, fit in ((3, "parabola"), (5, "spline"), (50, "spline")):
        points = [(20 * n / count - 10) / (1 if count > 5 else 4) for n in range(count)]
        specimens = [
            {"mould_g": 4200, "subsample_g": 2500, "water_g": 25 * z}
            | {"filled_mould_g": 4200 + (2000 - 4 * (z + 0.5) ** 2) * (1 + z / 100)}
            for z in points
        ]
        own = {"specimens": specimens, "fit": fit, "specimen_scatter_t_m3": 0.005}
        sheet, times_ms = calc.parse(SHEET | own | {"field_moisture_pct": 12}), []
        method = calc.METHODS[sheet.method]
        method.calculate(sheet, tally := Tally(sheet.method))
        for _round in range(50):
            began_s = time.perf_counter()
            estimate(method, sheet, tally)
            times_ms.append(1000 * (time.perf_counter() - began_s))
        print(
            f"{count} specimens, {fit}, {len(tally.uncertainty)} values: {median(times_ms):.1f} ms"
        )


async def commands(folder: Path) -> None:
    """From a command's start to its end, as the median of nine."""
    await asyncio.to_thread((sheet := folder / "sheet.json").write_text, json.dumps(SHEET))
    for name, *files in (["--help"], ["calc", sheet]):
        print(f"soildaq {name}: {median(_command(name, *files)[0] for _ in range(9)):.2f} s")


async def field_log(folder: Path) -> None:
    """`soildaq calc` on a table of 500 field tests, and of 5,000."""
    heading = "Sample,Field dry density (kg/m3),Moisture (%),Max dry density (kg/m3)\n"
    for count in (1, 500, 5000):
        lines = (f"S-{n},{1700 + n % 97},{10 + n % 31 / 10},1800\n" for n in range(count))
        text = f"Method: T166\nMaterial: cohesive\n{heading}{''.join(lines)}"
        await asyncio.to_thread((log := folder / f"{count}.csv").write_text, text)
        print(f"{count} tests: {median(_command('calc', log)[0] for _ in range(3)):.2f} s")
