"""The room: the service, its instruments, the containers, and an office that logs samples."""

import asyncio
import re
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from random import Random

from benchmarks.meter import SERVE, Json, Served, served
from simulators.bench import LOT_BOWLS_G, LOT_MOULDS, TIN_G, Bench, lab_file, lot_tables

STATION = "bench1"
# A load settles and a layer is struck at once.
_TIMINGS = {"poll_s": 0.03, "settle_s": 0, "rest_s": 0, "max_blows_per_min": 10**8}
_T162 = {"method": "t162", "field_tin": True}
_WA133 = {"method": "wa133.1", "granular": True, "curing_h": 2}


@dataclass
class Container:
    kind: str  # tin, bowl or mould
    name: str
    empty_g: float
    is_listed: bool = False  # in the lab file, so that the service knows its kind
    soil: str | None = None  # the sample

    def __str__(self) -> str:
        return f"{self.kind} {self.name}" + (f" with soil of {self.soil}" if self.soil else "")


def _containers() -> list[Container]:
    return [
        *(Container("tin", f"T{n}", TIN_G + n / 10) for n in range(1, 41)),
        *(Container("bowl", name, grams, is_listed=True) for name, grams in LOT_BOWLS_G.items()),
        *(Container("bowl", f"U{n}", 120.0 + n) for n in range(1, 17)),
        *(Container("mould", name, g, is_listed=True) for name, (_, g) in LOT_MOULDS.items()),
    ]


class Laboratory:
    def __init__(self, bench: Bench, service: Served) -> None:
        self.bench, self.service = bench, service
        self.url = service.url.removesuffix("/api/v1")
        self.containers = {each.name: each for each in _containers()}
        self.on_pan: Container | None = None
        self._lots = count(1)
        self._seq, self._count = 0, bench.compactor.blows  # as the journal was last read

    def container(self, kind: str, name: str) -> Container:
        """Find a container. One that a slip has named is given that label."""
        return self.containers.setdefault(name.upper(), Container(kind, name.upper(), TIN_G))

    async def _until(self, ready: Callable[[Json], object]) -> None:
        async with asyncio.timeout(30):
            while not ready(await self.service.get(f"/stations/{STATION}")):  # noqa: ASYNC110
                await asyncio.sleep(0.008)

    async def _pan_is_heard(self) -> None:
        balance = self.bench.balance
        if balance.wire.plugged:
            balance.press_print()
            await asyncio.sleep(0.002)  # to save asking twice
            wanted = {"mass_g": balance.load_g, "stable": True}
            await self._until(lambda state: wanted.items() <= state["balance"].items())

    async def put(self, container: Container | None, grams: float) -> None:
        self.on_pan = container
        self.bench.balance.load_g = round(grams, 1)
        await self._pan_is_heard()

    async def _counter_is_heard(self) -> None:
        """Wait for the journal, since a station shows its count before its step has followed."""
        if not self.bench.modbus.plugged:
            return
        async with asyncio.timeout(30):
            while self._count != self.bench.compactor.blows:
                page = await self.service.get("/events", after=self._seq)
                counts = [e["data"]["count"] for e in page["items"] if e["type"] == "counter_read"]
                self._seq, self._count = page["next"], [self._count, *counts][-1]
        await self._until(lambda state: not _rests(state["step"]))

    async def strike(self, blows: int) -> None:
        self.bench.compactor.blows += blows
        self.bench.compactor.drops += blows
        await self._counter_is_heard()

    async def connect(self, instrument: str, *, plugged: bool) -> None:
        wire = self.bench.balance.wire if instrument == "balance" else self.bench.modbus
        await (wire.plug() if plugged else wire.unplug())
        await self._until(lambda state: state[instrument]["connected"] == plugged)
        await (self._pan_is_heard() if instrument == "balance" else self._counter_is_heard())

    async def log_a_lot(self, random: Random) -> None:
        lot = f"L{next(self._lots)}"
        t162 = [
            {"sample": f"{lot}/{n}", "field_wet_density_t_m3": 2.0, "expected_peak_pct": 1}
            for n in (1, 2, 3)
        ]
        batches = [(_T162, t162), (_WA133, [{"sample": f"{lot}/4"}])]
        for shared, samples in random.sample(batches, 2):
            await self.service.post("/samples", samples=samples, lot=lot, operator="Tech", **shared)

    async def abandon(self, test: str) -> None:
        body = {"reason": "Out of time", "operator": "Office"}
        await self.service.client.post(f"/tests/{test}/abandon", json=body)

    async def sign(self, test: str) -> None:
        """Try to sign a test, which the service may refuse."""
        body = {"operator": "Office"}
        await self.service.client.post(f"/tests/{test}/approve", json=body)


def _rests(step: Json | None) -> bool:
    return bool(step and step["kind"] == "compact" and step["blows"] == step["target"])


def _serve(checkout: str) -> tuple[str, ...]:
    """Give the command that runs another checkout's service, and so its page."""
    if not Path(checkout, "api", "page").is_dir():
        sys.exit(f"{checkout} is not a checkout of soildaq. Name the folder that holds api/.")
    start = f"import sys; sys.path[0] = {checkout!r}; from api.cli import main; main()"
    return sys.executable, "-c", start, *SERVE[1:]


@asynccontextmanager
async def laboratory(folder: Path, checkout: str | None = None) -> AsyncIterator[Laboratory]:
    command = _serve(checkout) if checkout else SERVE
    async with Bench(STATION, mode="stream", speed=2, folder=folder) as bench:
        text = lab_file([bench], port=0) + lot_tables()
        for key, value in _TIMINGS.items():
            text = re.sub(rf"(?m)^{key} = .*", f"{key} = {value}", text)
        async with served(folder, text, command) as service:
            await service.connected()
            yield Laboratory(bench, service)
