"""Technicians who do each thing once, whatever becomes of the service, and note what they did."""

import asyncio
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import count
from random import Random
from typing import Any

import httpx

from benchmarks.campaign.truth import Layer, Truth, Weighing
from simulators.bench import LOT_BOWLS_G, MOULD_G, MOULDS_ML, TIN_G, TIN_SOIL_G, Bench
from simulators.soil import Soil
from simulators.technician import Json, StuckError, Technician

SETBACKS = StuckError, httpx.TransportError
Specimen = tuple[str, int]  # its test, and its number


async def read(client: httpx.AsyncClient, path: str, **query: Any) -> Json:
    """Ask until the service is there to answer."""
    while True:
        with suppress(httpx.TransportError):
            reply = await client.get(f"/api/v1{path}", params=query)
            document: Json = reply.raise_for_status().json()
            return document
        await asyncio.sleep(0.1)


@dataclass(frozen=True)
class Mould:
    name: str
    volume_ml: float
    mass_g: float


class _RetryingTechnician(Technician):
    """Does a station's step again until it is taken, and gives each layer its blows once."""

    patience_s = 1.5

    def __init__(self, client: httpx.AsyncClient, bench: Bench, truth: Truth) -> None:
        super().__init__(client, bench)
        self._truth, self._mould_name = truth, ""

    def _take_mould(self, mould: Mould) -> None:
        self._mould_name, self._mould_ml, self._mould_g = mould.name, mould.volume_ml, mould.mass_g

    def _specimen_of(self, step: Json) -> Specimen:
        return self._test, step["specimen"]

    def _weighing(self, step: Json) -> Weighing:
        if step["quantity"] == "mould_g":
            return Weighing(self._test, None, "mould_g", self._mould_name)
        return Weighing(*self._specimen_of(step), step["quantity"])

    async def _work_the_station(self) -> None:
        while step := (await self._station())["step"]:
            with suppress(*SETBACKS):
                if step["kind"] == "hold":
                    await self._enter_blows(step)
                else:
                    await getattr(self, f"_do_{step['quantity'] or 'layer'}")(step)
                await self._until_past(step)
                self._truth.acknowledge(await read(self._client, f"/tests/{self._test}"))
        self._balance.load(0)

    async def _station(self) -> Json:
        return await read(self._client, f"/stations/{self._bench.station}")

    async def _command(self, name: str, **body: Any) -> Json:
        self._truth.acknowledge(test := await super()._command(name, **body))
        return test

    async def _enter_blows(self, step: Json) -> None:
        """Answer a hold for a counter that was changed, or never read before its layer."""
        # At 40 times life, an entry could overtake the poll of the last blow.
        await self._until(lambda state: state["compactor"]["count"] == self._bench.compactor.blows)
        blows = self._truth.struck[Layer(*self._specimen_of(step), step["layer"])]
        entry = {"quantity": "blows", "value": blows, "reason": "Counted aloud"}
        await self._command("entries", step=step["id"], **entry)

    async def _weigh_mould(self, step: Json, load_g: float) -> None:
        load_g = self._truth.masses_g.setdefault(self._weighing(step), load_g)
        await super()._weigh_mould(step, load_g)

    async def _do_layer(self, step: Json) -> None:
        layer, compactor = Layer(*self._specimen_of(step), step["layer"]), self._bench.compactor
        self._truth.moulds[self._specimen_of(step)], before = self._mould_name, compactor.struck
        await compactor.strike(step["target"] - self._truth.struck[layer])
        self._truth.struck[layer] += compactor.struck - before


class SingleTechnician(_RetryingTechnician):
    """Runs one test after another, each from start to end at the station."""

    async def work(self, seed: int, going: Callable[[], bool]) -> None:
        self._take_mould(Mould("A", MOULDS_ML["A"], MOULD_G))
        for sample in count(seed):
            while not (state := await self._station())["test"]:
                if not going():
                    return
                with suppress(*SETBACKS):
                    body = {"method": "t162", "sample": str(sample), "mould": self._mould_name}
                    await self._post("/api/v1/tests", station=state["id"], **body)
            self._soil, self._test = Soil.seeded(sample), state["test"]
            await self._work_the_station()

    async def _command(self, name: str, **body: Any) -> Json:
        step = (await self._station())["step"]
        if name == "capture" and step and step["id"] == body["step"]:
            net_g = self._balance.load_g - self._balance.tare_g
            net_g -= self._subsample_g if step["quantity"] == "water_g" else 0
            self._truth.masses_g[self._weighing(step)] = round(net_g, 1)
        return await super()._command(name, **body)


@dataclass
class Shelf:
    """What the technicians of a lot share."""

    soils: dict[str, Soil] = field(default_factory=dict)  # by test
    bowls_g: dict[str, float] = field(default_factory=LOT_BOWLS_G.copy)  # those that can be filled
    filled: dict[str, Specimen] = field(default_factory=dict)  # whose soil each bowl really holds
    in_hand: dict[str, tuple[str, int | None]] = field(default_factory=dict)  # by station
    ramming: set[str] = field(default_factory=set)

    def free_bowls(self) -> list[str]:
        return [bowl for bowl in self.bowls_g if bowl not in self.filled]


class BatchTechnician(_RetryingTechnician):
    """Takes any work from the queue, so a test's bowls pass between balances and stations.

    The truth goes by the soil that is in the bowl, and not by the specimen that the screen names.
    """

    def __init__(
        self, client: httpx.AsyncClient, bench: Bench, truth: Truth, shelf: Shelf, seed: int
    ) -> None:
        super().__init__(client, bench, truth)
        self._shelf, self._random = shelf, Random(seed)
        self._specimen: Specimen = "", 0

    async def work(self, moulds: Sequence[Mould]) -> None:
        shelf = self._shelf
        while True:
            queue = await read(self._client, "/queue")
            if not (choices := list(filter(self._can_do, queue["items"]))):
                await asyncio.sleep(0.2)
                continue
            work = self._random.choice(choices)
            self._test, self._soil = work["test"], shelf.soils[work["test"]]
            shelf.in_hand[self._bench.station] = work["test"], work["specimen"]
            if work["next"] == "compact":
                await self._compact(work, self._random.choice(moulds))
            else:
                await self._prepare(work)
            del shelf.in_hand[self._bench.station]

    def _can_do(self, work: Json) -> bool:
        shelf, about = self._shelf, (work["test"], work["specimen"])
        if not work["ready"] or work["test"] not in shelf.soils or about in shelf.in_hand.values():
            return False
        if work["next"] == "compact":
            return about not in self._truth.moulds and work["test"] not in shelf.ramming
        if not work["quantity"] or Weighing(*about, work["quantity"]) in self._truth.masses_g:
            return False
        return work["quantity"] != "subsample_g" or bool(shelf.free_bowls())

    def _specimen_of(self, step: Json) -> Specimen:
        return self._specimen

    def _mass_g(self, about: tuple[str, int | None], quantity: str) -> float:
        return self._truth.masses_g[Weighing(*about, quantity)]

    async def _prepare(self, work: Json) -> None:
        about, quantity = (work["test"], work["specimen"]), work["quantity"]
        uniform, named, under_g = self._random.uniform, {}, 0.0
        if quantity == "subsample_g":
            named["bowl_id"] = bowl = self._random.choice(self._shelf.free_bowls())
            self._shelf.filled[bowl], under_g = about, self._shelf.bowls_g[bowl]
            self._truth.masses_g[Weighing(*about, "bowl_g")] = under_g
            mass_g = uniform(2400, 2600)
        elif quantity == "water_g":
            about = self._shelf.filled[work["bowl_id"]]
            under_g = self._mass_g(about, "bowl_g") + self._mass_g(about, "subsample_g")
            mass_g = work["target_g"] * uniform(0.97, 0.995)  # short, so never out of range
        elif quantity == "tin_g":
            named["tin_id"], mass_g = f"T{len(self._truth.masses_g)}", TIN_G + uniform(-5, 5)
        elif quantity == "wet_tin_g":
            mass_g = TIN_G + TIN_SOIL_G + uniform(-50, 50)
        else:
            tin_g, wet_g = self._mass_g(about, "tin_g"), self._mass_g(about, "wet_tin_g")
            mass_g = tin_g + (wet_g - tin_g) / (1 + self._soil.field_moisture_pct / 100)
        self._truth.masses_g[Weighing(*about, quantity)] = mass_g = round(mass_g, 1)
        await self._capture(work, round(under_g + mass_g, 1), named)

    async def _capture(self, work: Json, load_g: float, named: dict[str, str]) -> None:
        slot = {"specimen": work["specimen"], "quantity": work["quantity"]}
        while True:
            with suppress(*SETBACKS):
                await self._clear_and_zero()
                await self._weigh(load_g)
                await self._command("capture", station=self._bench.station, **slot, **named)
                break
            test = await read(self._client, f"/tests/{self._test}")
            if any(
                slot.items() <= value.items() for value in test["values"]
            ):  # it was done, and only the reply was lost
                self._truth.acknowledge(test)
                break
        self._balance.load(0)

    async def _compact(self, work: Json, mould: Mould) -> None:
        self._shelf.ramming.add(self._test)
        self._take_mould(mould)
        self._specimen = specimen = self._shelf.filled[work["bowl_id"]]
        water_g, soil_g = self._mass_g(specimen, "water_g"), self._mass_g(specimen, "subsample_g")
        self._added_pct = 100 * water_g / soil_g
        taking = {"station": self._bench.station, "specimen": work["specimen"], "mould": mould.name}
        while not (await self._station())["test"]:
            try:
                await self._command("resume", **taking)
            except SETBACKS:
                await asyncio.sleep(0.1)
        await self._work_the_station()
        del self._shelf.filled[work["bowl_id"]]
        self._shelf.ramming.remove(self._test)
