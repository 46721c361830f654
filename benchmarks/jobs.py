"""What a long job in another process costs, from its start to its end."""

import asyncio
import subprocess
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from typing import NamedTuple

import psutil

from benchmarks import meter
from benchmarks.rig import SOILDAQ

_LOOK_S = 0.1


class Cost(NamedTuple):
    elapsed_s: float
    cpu_s: float
    most_mb: float

    def __str__(self) -> str:
        return f"{self.elapsed_s:.1f} s, {self.cpu_s:.1f} s of CPU, {self.most_mb:.0f} MB"


async def cost_of(job: Awaitable[object], find: Callable[[], list[psutil.Process]]) -> Cost:
    """Await a job, and watch the first process that is found to be doing it."""
    began_s, cpu_s, most_mb = time.monotonic(), 0.0, 0.0
    task, found = asyncio.ensure_future(job), list[psutil.Process]()
    while not (await asyncio.wait([task], timeout=_LOOK_S))[0]:
        # Searching reads every process, which would delay the simulators on this loop.
        if found := found or await asyncio.to_thread(find):
            with suppress(psutil.NoSuchProcess):
                cpu_s, most_mb = meter.cpu_s(found[0]), max(most_mb, meter.memory_mb(found[0]))
    task.result()
    return Cost(time.monotonic() - began_s, cpu_s, most_mb)


async def cost_of_command(*arguments: object) -> Cost:
    command = [SOILDAQ, *map(str, arguments)]
    with psutil.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        cost = await cost_of(asyncio.to_thread(process.wait), lambda: [process])
        if process.returncode:
            raise AssertionError(f"{arguments} failed: {process.stdout.read()}")
    return cost
