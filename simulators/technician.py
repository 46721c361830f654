"""A technician who reads each step from the HTTP API, does it, and follows the advice."""

import asyncio
import time
from collections.abc import Callable
from typing import Any

import httpx

from simulators.bench import BOWL_G, MOULD_G, RAMMERS, TIN_G, TIN_SOIL_G, Bench
from simulators.handling import DRY_BACK_S, Stopwatch
from simulators.soil import CURVES, INCREMENTS_PCT, Soil

Json = dict[str, Any]
_MOST_SPECIMENS = 10
_COLLAR_MM = 176
KIT: dict[str, Json] = {  # what a technician brings to each method
    "t162": {"mould": "A", "rammer": "light"},
    "d5080": {"mould": "astm", "rammer": "astm", "field_density_method": "D1556"},
    "wa133.1": {"mould": "A", "rammer": "heavy", "granular": True},
    "t163": {"mould": "A", "rammer": "light"},
    "proctor": {"mould": "astm", "rammer": "astm", "procedure": "d698-a"},
}


class StuckError(Exception):
    """The service did not do what the technician's work should have led to."""


class Technician:
    patience_s = 20.0

    def __init__(self, client: httpx.AsyncClient, bench: Bench) -> None:
        self._client, self._bench, self._balance = client, bench, bench.balance
        self._soil, self._test, self._method, self._mould_ml = Soil(), "", "", 0.0
        self._mould_g, self.stopwatch = MOULD_G, Stopwatch()
        self._subsample_g = self._added_pct = 0.0
        self._increments_pct: list[float] = []  # mixed beforehand, where the water is not weighed

    async def run_test(self, method: str, soil: Soil, sample: str, **fields: Any) -> str:
        """Run a whole test, oven and all, and give its id."""
        test_id = await self.run_bench(method, soil, sample, **fields)
        await self.run_oven()
        return test_id

    async def run_bench(self, method: str, soil: Soil, sample: str, **fields: Any) -> str:
        """Run a test until it leaves the station, and give its id."""
        fields = (
            KIT[method] | {"operator": "Simulated technician", "description": str(soil)} | fields
        )
        if "field_density_method" in fields:
            field_t_m3 = round(0.98 * soil.max_converted_wet_density_t_m3, 3)
            fields.setdefault("field_wet_density_t_m3", field_t_m3)
        await self._until(lambda state: state["compactor"]["connected"])
        test = await self._post(
            "/api/v1/tests", method=method, station=self._bench.station, sample=sample, **fields
        )
        self._soil, self._test, self._mould_ml = (
            soil,
            str(test["id"]),
            test["equipment"]["mould"]["volume_ml"],
        )
        self._method, self._added_pct, self._increments_pct = method, 0, []
        self._bench.compactor.drop_mm = RAMMERS[fields["rammer"]][1]
        self.stopwatch.add("log")
        await self._work_the_station()
        return self._test

    async def _work_the_station(self) -> None:
        while step := (await self._station())["step"]:
            if step["kind"] == "hold" or (step["specimen"] or 0) > _MOST_SPECIMENS:
                raise StuckError(step["prompt"])
            if len(self._increments_pct) == len(INCREMENTS_PCT) and step["kind"] == "compact":
                await self._command("finish")
            else:
                await getattr(self, f"_do_{step['quantity'] or 'layer'}")(step)
                self.stopwatch.add(step["quantity"] or "layer")
            await self._until_past(step)
        self._balance.load(0)

    async def run_oven(self) -> None:
        """Next morning: weigh the tins as they come to hand, and enter what the test lacks."""
        test, soil = (await self._client.get(f"/api/v1/tests/{self._test}")).json(), self._soil
        for tin in soil.random.sample(test["tins"], len(test["tins"])):
            moisture_pct = soil.moisture_pct(self._increments_pct[tin["specimen"] - 1])
            await self._clear_and_zero()
            await self._weigh(round(TIN_G + TIN_SOIL_G / (1 + moisture_pct / 100), 1))
            test = await self._command("capture", quantity="dry_tin_g", tin_id=tin["tin_id"])
        self._balance.load(0)
        known = {
            "field_moisture_pct": soil.field_moisture_pct,
            "moisture_pct": round(soil.optimum_moisture_pct - 0.5, 1),
            "curing_h": 2,
            "oversize_pct": 0,
        }
        for quantity in test["lacks"]:
            await self._command("entries", quantity=quantity, value=known[quantity])

    async def _station(self) -> Json:
        state: Json = (await self._client.get(f"/api/v1/stations/{self._bench.station}")).json()
        return state

    async def _post(self, path: str, **body: Any) -> Json:
        reply = await self._client.post(path, json=body)
        document: Json = reply.json()
        if reply.is_error:
            raise StuckError(document["detail"])
        return document

    async def _command(self, name: str, **body: Any) -> Json:
        return await self._post(f"/api/v1/tests/{self._test}/{name}", **body)

    async def _until(self, ready: Callable[[Json], object]) -> Json:
        deadline_s = time.monotonic() + self.patience_s + 10 / self._bench.speed
        while not ready(state := await self._station()):
            if time.monotonic() > deadline_s:
                raise StuckError(f"nothing happened at {state}")
            await asyncio.sleep(max(0.025, 0.2 / self._bench.speed))
        return state

    async def _until_past(self, step: Json) -> None:
        await self._until(lambda state: not state["step"] or state["step"]["id"] != step["id"])

    async def _pause(self, seconds: float) -> None:
        await asyncio.sleep(seconds / self._bench.speed)

    async def _weigh(self, load_g: float) -> Json:
        """Change the load, and wait until the screen shows it steady."""
        self._balance.load(load_g)
        net_g = load_g - self._balance.tare_g

        def shown(state: Json) -> bool:
            balance = state["balance"]
            if not net_g and balance["mass_g"] is None:  # one format prints nothing at zero
                return bool(balance["connected"] and not balance["problem"])
            return bool(balance["stable"] and abs(balance["mass_g"] - net_g) < 0.1)

        return await self._until(shown)

    async def _clear_and_zero(self) -> None:
        self._balance.load(0)
        await self._pause(2)
        self._balance.tare()
        await self._weigh(0)

    async def _weigh_mould(self, step: Json, load_g: float) -> None:
        await self._clear_and_zero()
        now = (await self._weigh(load_g))["step"]
        if now and now["id"] == step["id"] and "capture" in now["actions"]:
            await self._command("capture", step=step["id"])

    async def _do_mould_g(self, step: Json) -> None:
        await self._weigh_mould(step, self._mould_g)

    async def _do_subsample_g(self, step: Json) -> None:
        await self._clear_and_zero()
        await self._weigh(BOWL_G)
        self._balance.tare()
        self._subsample_g = round(self._soil.random.uniform(2480, 2520), 1)
        await self._weigh(BOWL_G + self._subsample_g)
        await self._command("capture", step=step["id"])

    async def _do_water_g(self, step: Json) -> None:
        if step["target_g"] is None:
            raise StuckError("there is no advice on the water")
        water_g = step["target_g"] and round(
            step["target_g"] + self._soil.random.uniform(-0.5, 0.5), 1
        )
        self._added_pct = 100 * water_g / self._subsample_g
        self.stopwatch.elapsed_s += DRY_BACK_S if water_g < 0 else 0
        for share in (0.6, 1):  # with a pause in pouring
            await self._weigh(round(BOWL_G + self._subsample_g + share * water_g, 1))
        await self._command("capture", step=step["id"])
        self._balance.load(0)

    async def _do_layer(self, step: Json) -> None:
        await self._pause(3)
        await self._bench.compactor.strike(step["target"] - step["blows"])

    async def _do_filled_mould_g(self, step: Json) -> None:
        if self._method in CURVES:
            off_pct = INCREMENTS_PCT[len(self._increments_pct)]
            self._added_pct = self._soil.peak_added_water_pct + off_pct
        soil_g = self._mould_ml * self._soil.wet_density_t_m3(self._added_pct)
        await self._weigh_mould(step, round(self._mould_g + soil_g, 1))

    async def _do_layer_height_mm(self, step: Json) -> None:
        height_mm = round(2 + 23.3 * step["layer"] + self._soil.random.uniform(-0.5, 0.5))
        await self._command("entries", quantity="layer_height_mm", value=height_mm, step=step["id"])

    async def _do_tin_g(self, step: Json) -> None:
        await self._clear_and_zero()
        await self._weigh(TIN_G)
        await self._command(
            "capture", step=step["id"], tin_id=f"{self._test[-3:]}{step['specimen']}"
        )

    async def _do_wet_tin_g(self, step: Json) -> None:
        await self._weigh(TIN_G + TIN_SOIL_G)
        await self._command("capture", step=step["id"])
        self._increments_pct.append(self._added_pct)
        self._balance.load(0)

    async def _do_h1_mm(self, step: Json) -> None:
        await self._command("entries", quantity="h1_mm", value=_COLLAR_MM, step=step["id"])

    async def _do_h2_mm(self, step: Json) -> None:
        depth_mm = _COLLAR_MM * (1 - 1 / self._soil.bulking)
        depths = [round(depth_mm + self._soil.random.uniform(-1, 1)) for _ in range(3)]
        await self._command("entries", quantity="h2_mm", value=depths, step=step["id"])
