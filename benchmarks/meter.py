"""Run the service apart from its instruments, and read what it costs."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import AsyncExitStack, asynccontextmanager
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from statistics import median, quantiles
from typing import Any

import httpx
import psutil

from benchmarks.rig import SOILDAQ, Process, free_port, listens, wait_for
from simulators.bench import MOULD_G, Bench

Json = dict[str, Any]
SERVE = (SOILDAQ, "serve", "--config")


@dataclass
class Served:
    process: psutil.Process
    client: httpx.AsyncClient
    url: str
    start_s: float

    async def get(self, path: str, **query: Any) -> Any:
        return (await self.client.get(path, params=query)).raise_for_status().json()

    async def post(self, path: str, **body: Any) -> Any:
        return (await self.client.post(path, json=body)).raise_for_status().json()

    async def blows_journalled(self) -> int:
        blows = after = 0
        while (page := await self.get("/events", after=after))["items"]:
            blows += sum(e["data"]["blows"] for e in page["items"] if e["type"] == "counter_read")
            after = page["next"]
        return blows

    async def check_blows(self, struck: int) -> str:
        if (kept := await self.blows_journalled()) != struck:
            raise AssertionError(f"{struck} blows were struck, but {kept} were journalled")
        return f"all {kept} blows journalled"

    async def connected(self) -> None:
        async with asyncio.timeout(60):
            while True:
                stations = (await self.get("/stations"))["items"]
                if all(s["compactor"]["connected"] and s["balance"]["connected"] for s in stations):
                    return
                await asyncio.sleep(0.2)

    async def to_first_layer(self, station: str) -> None:
        test = await self.post("/tests", method="t162", station=station, sample=station, mould="A")
        for quantity, grams in (("mould_g", MOULD_G), ("subsample_g", 2500), ("water_g", 0)):
            path = f"/tests/{test['id']}/entries"
            await self.post(path, quantity=quantity, value=grams, reason="Benchmark")


@asynccontextmanager
async def running(log: Path, *command: object) -> AsyncIterator[psutil.Process]:
    process = Process(log, *command)
    process.start()
    try:
        assert process.running
        yield psutil.Process(process.running.pid)
    finally:
        await asyncio.to_thread(process.stop)  # its instruments must go on answering


@asynccontextmanager
async def served(
    folder: Path, lab: str, command: Sequence[object] = SERVE
) -> AsyncIterator[Served]:
    """Serve a lab file that was written for port 0."""
    port, path, began_s = free_port(), folder / "lab.toml", time.monotonic()
    path.write_text(lab.replace("port = 0", f"port = {port}", 1), encoding="utf-8")
    url = f"http://127.0.0.1:{port}/api/v1"
    async with running(folder / "service.log", *command, path) as process:
        await wait_for(lambda: listens(port))
        async with httpx.AsyncClient(base_url=url, trust_env=False, timeout=60) as client:
            await client.get("/health")
            yield Served(process, client, url, time.monotonic() - began_s)


@asynccontextmanager
async def benches(count: int, **kit: Any) -> AsyncIterator[list[Bench]]:
    async with AsyncExitStack() as stack:
        yield [
            await stack.enter_async_context(Bench(f"bench{n}", seed=n, **kit)) for n in range(count)
        ]


async def strike(at: Sequence[Bench], blows: int) -> None:
    """Strike each once a second, out of step with the others, as in a real room."""

    async def one(index: int, bench: Bench) -> None:
        await asyncio.sleep(index / len(at))
        await bench.compactor.strike(blows)

    await asyncio.gather(*(one(index, bench) for index, bench in enumerate(at)))
    await asyncio.sleep(0.5)  # for the last poll


def cpu_s(process: psutil.Process) -> float:
    return sum(process.cpu_times()[:2])


def memory_mb(process: psutil.Process) -> float:
    return process.memory_info().rss / 1e6


def spread(ratios: Sequence[float]) -> str:
    return f"{median(ratios):.2f} × ({min(ratios):.2f} to {max(ratios):.2f})"


def p95_ms(seconds: Iterable[float]) -> float:
    return 1000 * quantiles(seconds, n=20, method="inclusive")[-1]


def poll_gaps_s(at: Sequence[Bench], since_s: float) -> list[float]:
    return [b - a for bench in at for a, b in pairwise(bench.compactor.polled_s) if a >= since_s]


def polls(at: Sequence[Bench], since_s: float) -> str:
    gaps_s = poll_gaps_s(at, since_s)
    mean_ms, most_ms = 1000 * sum(gaps_s) / len(gaps_s), 1000 * max(gaps_s)
    return f"polls {mean_ms:.0f} ms apart (95 % within {p95_ms(gaps_s):.0f}, most {most_ms:.0f})"
