"""Slow office work and careless clients, against 50 busy stations."""

import asyncio
import json
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import suppress
from pathlib import Path
from random import Random
from statistics import median

import httpx

from benchmarks import meter
from benchmarks.records import SHEET, models, seconds, store
from simulators.bench import Bench, lab_file

_STATIONS, _BLOWS, _POLL_S = 50, 24, 0.1
_ARCHIVE, _LOT_SIZE = 4000, 400
_SIGNED = {"operator": "Benchmark"}


def _longest_worksheet() -> meter.Json:
    """Give the slowest that can be sent: a spline through 50 specimens of 17 digits."""
    random, specimens = Random(1), []
    for z_pct in (n * 0.6 - 15 for n in range(50)):
        subsample_g, mould_g = 2500 + random.random(), 4200 + random.random()
        soil_g = 1000 * (2 - 0.002 * z_pct**2) * (1 + z_pct / 100)
        masses = mould_g, subsample_g, subsample_g * z_pct / 100, mould_g + soil_g
        names = "mould_g", "subsample_g", "water_g", "filled_mould_g"
        specimens.append(dict(zip(names, masses, strict=True)))
    return {**SHEET, "sample": "Long", "fit": "spline", "specimens": specimens}


async def _approval_s(service: meter.Served) -> float:
    test = await service.post("/tests", sample="S", **SHEET)
    return await seconds(service.client.post(f"/tests/{test['id']}/approve", json=_SIGNED))


def _clients(service: meter.Served) -> dict[str, Callable[[], Awaitable[httpx.Response]]]:
    client, longest = service.client, _longest_worksheet()
    flood = json.dumps({"method": "t162", **{f"k{n}": 1 for n in range(75_000)}})
    as_json = {"Content-Type": "application/json"}
    return {
        **{
            f"abandoned workbook {n}": lambda: client.get("/export.xlsx", timeout=3)
            for n in range(6)
        },
        "CSV of a lot": lambda: client.get("/export.csv", params={"lot": "L-1"}),
        "lot": lambda: client.get("/lots/L-1"),
        "abandoned lot report": lambda: client.get("/lots/L-2/report.pdf", timeout=1),
        "1,000 tests listed": lambda: client.get("/tests", params={"limit": 1000}),
        "50 specimens stored": lambda: client.post("/tests", json=longest),
        "75,000 unknown keys": lambda: client.post("/calc", content=flood, headers=as_json),
    }


async def _repeat(
    name: str, ask: Callable[[], Awaitable[httpx.Response]], tally: Counter[str]
) -> None:
    while True:
        outcome = "left"
        with suppress(httpx.TimeoutException):
            outcome = str((await ask()).status_code)
        tally[f"{name.rstrip(' 0123456789')}: {outcome}"] += 1
        await asyncio.sleep(0.5)


async def _under_load(service: meter.Served, benches: list[Bench]) -> None:
    quiet_s, busy_s = median([await _approval_s(service) for _ in range(9)]), []
    tally, began_s = Counter[str](), time.monotonic()
    asking = [asyncio.create_task(_repeat(*pair, tally)) for pair in _clients(service).items()]
    striking = asyncio.create_task(meter.strike(benches, _BLOWS))
    while not striking.done():
        busy_s.append(await _approval_s(service))
        await asyncio.sleep(0.5)
    late = max(meter.poll_gaps_s(benches, began_s)) / _POLL_S - 1
    print(f"{meter.polls(benches, began_s)}: at worst {late:.1f} periods late")
    print(f"approval: {quiet_s:.2f} s without that work, and {median(busy_s):.2f} s with it")
    print(*(f"  {name} × {count}" for name, count in sorted(tally.items())), sep="\n")
    steps = [station["step"] for station in (await service.get("/stations"))["items"]]
    if wrong := [step for step in steps if (step["kind"], step["blows"]) != ("compact", _BLOWS)]:
        raise AssertionError(wrong)
    workers_mb = sum(map(meter.memory_mb, service.process.children()))
    print(f"all {_STATIONS * _BLOWS} blows counted; {meter.memory_mb(service.process):.0f} MB,")
    print(f"and {workers_mb:.0f} MB in its workers")
    began_s = time.monotonic()
    service.process.terminate()
    await asyncio.to_thread(service.process.wait)
    print(f"SIGTERM in the midst of it: ended in {time.monotonic() - began_s:.1f} s")
    for task in asking:
        task.cancel()
    await asyncio.gather(*asking, return_exceptions=True)


async def office(folder: Path) -> None:
    """Exports, lots, approvals and abandoned requests, while 50 stations are in a layer."""
    (place := folder / "archive").mkdir()
    store(place / "lab.db", await models(folder), _ARCHIVE, _LOT_SIZE)
    async with (
        meter.benches(_STATIONS) as benches,
        meter.served(place, lab_file(benches, port=0)) as service,
    ):
        await service.connected()
        await asyncio.gather(*(service.to_first_layer(bench.station) for bench in benches))
        await _under_load(service, benches)
    if "Traceback" in (log := (place / "service.log").read_text()):
        raise AssertionError(log[log.index("Traceback") :][:3000])


async def lots(folder: Path) -> None:
    """Reading a lot of 400 tests, and one of 3,200."""
    events, lab, times_s = await models(folder), lab_file([], port=0), []
    for size in (_LOT_SIZE, 8 * _LOT_SIZE):
        (place := folder / str(size)).mkdir()
        store(place / "lab.db", events, size, size)
        async with meter.served(place, lab) as service:
            times_s.append(
                median([await seconds(service.client.get("/lots/L-0")) for _ in range(7)])
            )
    print(f"{times_s[0]:.2f} s and {times_s[1]:.2f} s, {times_s[1] / times_s[0]:.1f} ×")
