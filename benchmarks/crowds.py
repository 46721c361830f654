"""Thousands of open tests, against the polling of counters."""

import asyncio
import time
from collections.abc import Awaitable, Sequence
from pathlib import Path

from benchmarks import meter
from benchmarks.records import SHEET
from simulators.bench import Bench, lab_file, lot_tables

_LOGGED, _LOT_SIZE, _AT_ONCE, _POLL_S = 2000, 600, 100, 0.1


async def _polled(name: str, work: Awaitable[object], benches: Sequence[Bench]) -> None:
    await asyncio.sleep(0.5)
    began_s = time.monotonic()
    await work
    took_s = time.monotonic() - began_s
    await asyncio.sleep(0.5)
    late = max(meter.poll_gaps_s(benches, began_s - 2 * _POLL_S)) / _POLL_S - 1
    print(f"{name}: {took_s:.2f} s; polls at worst {late:.1f} periods late", flush=True)


async def crowds(folder: Path) -> None:
    """The first queue of 2,000 logged samples, and results in a lot of 600 of them."""
    async with (
        meter.benches(5) as benches,
        meter.served(folder, lab_file(benches, port=0) + lot_tables()) as service,
    ):
        await service.connected()
        for first in range(0, _LOGGED, _AT_ONCE):
            samples = [
                {"sample": f"S-{n}", "lot": f"L-{n // _LOT_SIZE}"}
                for n in range(first, first + _AT_ONCE)
            ]
            await service.post("/samples", method="t162", samples=samples)
        await _polled("the first queue", service.client.get("/queue"), benches)
        for lot in ("L-0", "L-1", "L-2"):
            result = service.post("/tests", sample=f"Of {lot}", lot=lot, **SHEET)
            await _polled(f"a result in {lot}", result, benches)
            await _polled("  the queue after it", service.client.get("/queue"), benches)
        told, after = 0, 0
        while (page := await service.get("/events", after=after, limit=1000))["items"]:
            told += sum(event["type"] == "peak_learnt" for event in page["items"])
            after = page["next"]
        if told != 3 * _LOT_SIZE:
            raise AssertionError(f"{told} tests were told of a peak, and not {3 * _LOT_SIZE}")
