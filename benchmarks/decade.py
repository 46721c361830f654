"""Verify and back up ten years of bench work, while the service goes on counting."""

import asyncio
import gc
import os
import shutil
import time
from collections import deque
from collections.abc import Awaitable, Sequence
from itertools import pairwise
from pathlib import Path

from benchmarks import meter
from benchmarks.jobs import Cost, cost_of, cost_of_command
from benchmarks.lot_archive import LOT_TESTS, store_lots, worked_lot
from simulators.bench import Bench, lab_file

_TESTS = 20 * 250  # a day, working days
_STATIONS = 10
_LATE_S = 0.15  # after the poll before, where 0.1 s is on time
_AT_REST_S = 5


async def _longest_stall_s(job: asyncio.Future[Cost]) -> float:
    """Time this loop. The simulated counters are on it, so its stalls look like late polls."""
    longest_s = 0.0
    while not job.done():
        began_s = time.monotonic()
        await asyncio.sleep(0.02)
        longest_s = max(longest_s, time.monotonic() - began_s - 0.02)
    return longest_s


async def _polled(name: str, job: Awaitable[Cost], benches: Sequence[Bench]) -> Cost:
    await asyncio.sleep(0.3)  # what came before, such as the last tally, stalled the simulators
    for bench in benches:
        bench.compactor.polled_s = deque([bench.compactor.polled_s[-1]])  # with no limit
    began_s, task = time.monotonic(), asyncio.ensure_future(job)
    stall_s, cost = await _longest_stall_s(task), await task
    polls = [pair for bench in benches for pair in pairwise(bench.compactor.polled_s)]
    late_s = [at_s - began_s for last_s, at_s in polls if at_s - last_s > _LATE_S]
    when = f", from {min(late_s):.1f} to {max(late_s):.1f} s in" if late_s else ""
    print(f"  {name}: {cost}; {meter.polls(benches, 0)}")
    stalled = f"the simulators stalled for {1000 * stall_s:.0f} ms at most"
    print(f"    {len(late_s)} of {len(polls)} late{when}; {stalled}", flush=True)
    return cost


async def _backed_up(service: meter.Served, path: Path) -> None:
    """Turn the service's backups on. The first is due at once."""
    text = await asyncio.to_thread(path.read_text, "utf-8") + '\n[backup]\nfolder = "backups"\n'
    await asyncio.to_thread(path.write_text, text, "utf-8")
    while not (state := (await service.get("/upkeep"))["backup"])["last_file"]:
        if any("failed" in warning for warning in state["warnings"]):
            raise AssertionError(state["warnings"])
        await asyncio.sleep(0.5)


async def _blows_after(service: meter.Served, seq: int) -> int:
    blows = 0
    while (page := await service.get("/events", after=seq, limit=1000))["items"]:
        blows += sum(e["data"]["blows"] for e in page["items"] if e["type"] == "counter_read")
        seq = page["next"]
    return blows


async def _measure(folder: Path, events: int) -> dict[str, Cost]:
    async with (
        meter.benches(_STATIONS) as benches,
        meter.served(folder, lab_file(benches, port=0)) as service,
    ):
        await service.connected()
        await service.get("/upkeep")  # its first answer is slow, which is no cost of a backup
        gc.freeze()  # a full collection here would stall the simulators
        path, workers = folder / "lab.toml", service.process.children
        striking = asyncio.create_task(meter.strike(benches, 10**6))
        await _polled("at rest", cost_of(asyncio.sleep(_AT_REST_S), list), benches)
        costs = {
            "verify": await _polled("verify", cost_of_command("verify", "--config", path), benches),
            "backup": await _polled("backup", cost_of(_backed_up(service, path), workers), benches),
        }
        striking.cancel()
        struck = sum(bench.compactor.struck for bench in benches)
        deadline_s = time.monotonic() + 10
        while (journalled := await _blows_after(service, events)) != struck:
            if time.monotonic() > deadline_s:
                raise AssertionError(f"{journalled} blows were journalled, and {struck} struck")
            await asyncio.sleep(0.2)
        print(f"  all {struck} blows struck meanwhile were journalled")
    return costs


async def decade(folder: Path) -> None:
    """A year of signed bench tests, against a tenth of it. TESTS=50000 makes it a decade."""
    most = int(os.environ.get("TESTS", _TESTS))
    model, costs = await worked_lot(folder), list[dict[str, Cost]]()
    for tests in (most // 10, most):
        (place := folder / str(tests)).mkdir()
        began_s, events = time.monotonic(), store_lots(model, place / "lab.db", tests)
        size_gb = (place / "lab.db").stat().st_size / 1e9
        print(
            f"{tests} tests in lots of {LOT_TESTS}: {events} events, {size_gb:.2f} GB, "
            f"stored in {time.monotonic() - began_s:.0f} s"
        )
        needed_gb = 2.2 * size_gb * most / tests  # for the largest, and its backup
        if not costs and shutil.disk_usage(folder).free < 1e9 * needed_gb:
            raise OSError(f"This needs {needed_gb:.0f} GB. Set TMPDIR to a folder that has it.")
        costs.append(await _measure(place, events))
        shutil.rmtree(place)
    for name, few in costs[0].items():
        times, cpu, memory = (
            large / small for small, large in zip(few, costs[1][name], strict=True)
        )
        print(f"{name}: {times:.1f} × the time, {cpu:.1f} × the CPU, {memory:.2f} × the memory")
