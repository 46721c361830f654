"""Tests, reports and faults at high speed, to see whether anything builds up."""

import asyncio
import os
import time
from collections import Counter
from contextlib import AsyncExitStack
from pathlib import Path
from random import Random

import httpx

from benchmarks import meter
from benchmarks.campaign.run import outages
from benchmarks.campaign.technicians import SingleTechnician
from benchmarks.campaign.truth import Truth
from benchmarks.rig import Broker
from simulators.bench import Bench, lab_file


async def _sign(service: meter.Served, tally: Counter[str]) -> None:
    """Approve what is complete, as a signatory with a page that comes and goes."""
    while True:
        async with service.client.stream("GET", "/events/stream"):
            for test in (await service.get("/tests", status="complete"))["items"]:
                await service.post(f"/tests/{test['id']}/approve", operator="Benchmark")
                (await service.client.get(f"/tests/{test['id']}/export.xlsx")).raise_for_status()
                tally["tests approved"] += 1
            await asyncio.sleep(2)


async def soak(folder: Path) -> None:
    """Tests and outages at 40 times life, for six minutes or MINUTES."""
    tally, broker = Counter[str](), Broker(folder)
    async with AsyncExitStack() as stack:
        stack.callback(broker.stop)
        await broker.up()
        benches = [
            await stack.enter_async_context(bench)
            for bench in (Bench("tcp", speed=40), Bench("rtu", speed=40, dialect="sbi", rtu=True))
        ]
        lab = f'{lab_file(benches, port=0)}[mqtt]\nurl = "{broker.url}"\n'
        service = await stack.enter_async_context(meter.served(folder, lab))
        client = httpx.AsyncClient(base_url=service.url.removesuffix("/api/v1"), trust_env=False)
        await stack.enter_async_context(client)
        process, began_s = service.process, time.monotonic()
        async with asyncio.TaskGroup() as group:
            work = [
                *(SingleTechnician(client, b, Truth()).work(1, lambda: True) for b in benches),
                outages(Random(1), benches, broker, tally),
                _sign(service, tally),
            ]
            tasks = [group.create_task(each) for each in work]
            for minute in range(1, int(os.environ.get("MINUTES", "6")) + 1):
                await asyncio.sleep(began_s + 60 * minute - time.monotonic())
                print(
                    f"{minute} min: {meter.memory_mb(process):.1f} MB, {process.num_threads()} "
                    f"threads, {process.num_fds()} handles, {dict(tally)}"
                )
            for task in tasks:
                task.cancel()
    if "Traceback" in (log := (folder / "service.log").read_text()):
        raise AssertionError(log[log.index("Traceback") :][:3000])
