"""A technician who logs a T162 lot, and then works from the queue. It needs `lot_tables`."""

import asyncio
from collections import Counter
from collections.abc import Sequence
from itertools import count, cycle
from typing import Any

import httpx

from simulators.bench import LOT_BOWLS_G, LOT_MOULDS, RAMMERS, TIN_G, TIN_SOIL_G, Bench
from simulators.ground import CONE, Ground, drying_tin_g
from simulators.handling import DRY_BACK_S
from simulators.soil import Soil
from simulators.technician import Json, StuckError, Technician

LOT_METHOD = "t162"
_MOST_SPECIMENS = 10
_OVERNIGHT = 16  # intervals between weighings
_BY_FEEL_SCATTER_PCT = 0.6
_SAMPLES_PER_BATCH = 2  # prepared together. The rest wait, to be planned from their results


def by_feel(soil: Soil) -> float:
    """Estimate Zm as a technician would, by squeezing a handful."""
    return round(2 * soil.random.gauss(soil.peak_added_water_pct, _BY_FEEL_SCATTER_PCT)) / 2


def field_rows(lot: str, soils: Sequence[Soil]) -> list[Json]:
    """Give each sample's line of the field sheet."""
    return [
        {
            "sample": f"{lot}/{n}",
            "chainage_m": 1400 + 25 * n,
            "offset_m": round(soil.random.uniform(-4, 4), 1),
            "field_wet_density_t_m3": round(
                soil.random.uniform(0.98, 0.999) * soil.max_converted_wet_density_t_m3, 3
            ),
        }
        for n, soil in enumerate(soils, 1)
    ]


def _free_bowl(queue: Json) -> str:
    used = {bowl["bowl_id"] for test in queue["tests"] for bowl in test["bowls"]}
    return next(name for name in LOT_BOWLS_G if name not in used)


class LotTechnician(Technician):
    def __init__(self, client: httpx.AsyncClient, bench: Bench) -> None:
        super().__init__(client, bench)
        self._soils: dict[str, Soil] = {}
        self._grounds: dict[str, Ground] = {}
        self._added_pct_by_bowl: dict[tuple[str, int], float] = {}  # the true added water, Z
        self._drying: dict[
            tuple[str, int], tuple[float, float]
        ] = {}  # dry at (s), and the loss (g)
        self._moulds, self._ramming = cycle(LOT_MOULDS), False
        self._bench.compactor.drop_mm = RAMMERS["light"][1]

    async def run_lot(
        self, lot: str, soils: Sequence[Soil], grounds: Sequence[Ground] = (), /, **fields: Any
    ) -> list[str]:
        """Work a lot until every test has its result, and give the tests' ids.

        With `grounds`, it is by sand replacement, and the lab file needs `field_tables`.
        """
        await self._until(lambda state: state["compactor"]["connected"])
        shared = {
            "method": LOT_METHOD,
            "lot": lot,
            "field_tin": True,
            "operator": "Simulated technician",
        }
        rows = field_rows(lot, soils)
        for row, _ in zip(rows, grounds, strict=False):
            del row["field_wet_density_t_m3"]
            row |= {"sand_cone": CONE, "weigh_oversize": True}
        logged = await self._post("/api/v1/samples", samples=rows, **shared | fields)
        self._grounds = dict(zip((test["id"] for test in logged["items"]), grounds, strict=False))
        self._soils = {test["id"]: soil for test, soil in zip(logged["items"], soils, strict=True)}
        for _ in soils:
            self.stopwatch.add("log")
        while True:
            queue = (await self._client.get("/api/v1/queue")).json()
            if (work := self._choose(queue)) is None:
                return list(self._soils)
            if (work["specimen"] or 0) > _MOST_SPECIMENS:
                raise StuckError(work["prompt"])
            self._test, self._soil = work["test"], self._soils[work["test"]]
            await (self._compact(work) if work["next"] == "compact" else self._prepare(work, queue))

    async def run_oven(self) -> None:
        """Weigh each tin until the service takes it as dry. A sand lot's tins dry slowly."""
        weighings = Counter[str]()
        while True:
            items = (await self._client.get("/api/v1/queue")).json()["items"]
            if not (tins := [w for w in items if w["next"] == "oven" and w["test"] in self._soils]):
                return
            for work in (work for work in tins if work["ready"]):
                self._test = work["test"]
                weighings[self._test] += 1
                intervals = weighings[self._test] if self._grounds else _OVERNIGHT
                moisture_pct = self._soils[self._test].field_moisture_pct
                await self._capture(work, drying_tin_g(moisture_pct, intervals))
            await asyncio.sleep(0.05)

    def _choose(self, queue: Json) -> Json | None:
        mine = [work for work in queue["items"] if work["test"] in self._soils and work["ready"]]
        to_do = [work for work in mine if work["next"] in ("prepare", "compact")]
        doable = [work for work in to_do if self._dry_at_s(work) <= self.stopwatch.elapsed_s]
        if to_do and not doable:  # every bowl is drying back, so wait for the first
            self.stopwatch.elapsed_s = min(map(self._dry_at_s, to_do))
            return self._choose(queue)
        batch = list(dict.fromkeys(w["test"] for w in doable if w["specimen"]))[:_SAMPLES_PER_BATCH]

        def priority(work: Json) -> tuple[bool, bool, bool]:
            is_later = bool(work["specimen"]) and work["test"] not in batch
            return bool(work["specimen"]), is_later, work["next"] == "compact" and not self._ramming

        if chosen := min(doable, key=priority, default=None):
            self._ramming = chosen["next"] == "compact"
        return chosen

    def _dry_at_s(self, work: Json) -> float:
        return self._drying.get((work["test"], work["specimen"]), (0, 0))[0]

    async def _capture(self, work: Json, load_g: float, **named: str) -> Json:
        await self._clear_and_zero()
        await self._weigh(round(load_g, 1))
        about = {"specimen": work["specimen"], "quantity": work["quantity"], **named}
        test = await self._command("capture", station=self._bench.station, **about)
        self._balance.load(0)
        self.stopwatch.add(work["quantity"])
        return test

    async def _prepare(self, work: Json, queue: Json) -> None:
        key, quantity = (work["test"], work["specimen"]), work["quantity"]
        if (ground := self._grounds.get(self._test)) and work["load"]["from_the_field"]:
            await self._of_the_field(work, queue, ground)
        elif quantity == "tin_g":
            used = {item["tin_id"] for item in queue["items"]}
            await self._capture(
                work, TIN_G, tin_id=next(t for n in count(1) if (t := f"T{n}") not in used)
            )
        elif quantity == "wet_tin_g":
            await self._capture(work, TIN_G + TIN_SOIL_G)
        elif quantity == "subsample_g":
            sheet = (await self._client.get(f"/api/v1/tests/{self._test}")).json()["worksheet"]
            if "expected_peak_pct" not in sheet:
                await self._command(
                    "entries", quantity="expected_peak_pct", value=by_feel(self._soil)
                )
            bowl_id = _free_bowl(queue)
            soil_g = self._soil.random.uniform(2480, 2520)
            await self._capture(work, LOT_BOWLS_G[bowl_id] + soil_g, bowl_id=bowl_id)
        elif work["target_g"] < 0 and key not in self._drying:
            self._drying[key] = self.stopwatch.elapsed_s + DRY_BACK_S, work["target_g"]
        else:
            target_g = self._drying.pop(key, (0, work["target_g"]))[1]
            water_g = target_g and round(target_g + self._soil.random.uniform(-0.5, 0.5), 1)
            await self._capture(work, work["gross_g"] + water_g)
            self._added_pct_by_bowl[key] = (
                100 * water_g / (work["gross_g"] - LOT_BOWLS_G[work["bowl_id"]])
            )

    async def _of_the_field(self, work: Json, queue: Json, ground: Ground) -> None:
        quantity = work["quantity"]
        if quantity == "oversize_volume_ml":  # read from a measuring cylinder
            await self._command("entries", quantity=quantity, value=ground.stones_ml)
        elif quantity == "sample_wet_g" and not ground.stones_ml:
            await self._command("entries", quantity="oversize_pct", value=0)
        elif work["load"]["container"]:
            bowl_id = _free_bowl(queue)
            load_g = LOT_BOWLS_G[bowl_id] + ground.masses_g[quantity]
            await self._capture(work, load_g, bowl_id=bowl_id)
        else:
            await self._capture(work, ground.masses_g[quantity])

    async def _compact(self, work: Json) -> None:
        mould, specimen = next(self._moulds), work["specimen"]
        self._mould_ml, self._mould_g = LOT_MOULDS[mould]
        self._added_pct = self._added_pct_by_bowl[work["test"], specimen]
        await self._command("resume", station=self._bench.station, specimen=specimen, mould=mould)
        await self._work_the_station()
