"""The heavy work of a bench, for a person who does the technician's part on the page."""

import asyncio
from dataclasses import replace
from random import Random
from typing import Any

import httpx

from simulators.bench import BOWL_G, LOT_BOWLS_G, LOT_MOULDS, MOULD_G, TIN_G, TIN_SOIL_G, Bench
from simulators.ground import Ground
from simulators.soil import CURVES, INCREMENTS_PCT, Soil

Json = dict[str, Any]
_SUBSAMPLE_G = 2500


class Hands:
    def __init__(self, client: httpx.AsyncClient, bench: Bench, soil: Soil) -> None:
        self._client, self._bench, self._soil = client, bench, soil
        self._token = ""

    async def do(self, action: str, work: Json, token: str = "") -> None:
        """Load, clear or zero the balance, or run the rammer. `work` is an item of the queue."""
        self._token = token  # of whoever pressed, once the demo has accounts
        balance = self._bench.balance
        station = await self._get(f"stations/{self._bench.station}")
        step = station["step"] or {}
        if action == "clear":
            balance.load(0)
        elif action == "zero":
            balance.tare()
        elif action in ("blow", "layer"):
            remaining = (step.get("target") or 0) - (step.get("blows") or 0)
            await self._bench.compactor.strike(1 if action == "blow" else remaining)
        elif work.get("test"):
            await self._load(
                {"quantity": "dry_tin_g"} | work, await self._get(f"tests/{work['test']}")
            )
        elif step.get("kind") == "weigh":
            await self._load(step, await self._get(f"tests/{station['test']}"))

    async def _get(self, path: str) -> Json:
        login = {"Authorization": f"Bearer {self._token}"} if self._token else {}
        found: Json = (await self._client.get(f"/api/v1/{path}", headers=login)).json()
        return found

    def _soil_of(self, test: Json) -> Soil:
        """Let the samples of a lot differ as they would."""
        if not test.get("logged"):
            return self._soil
        (soil,) = replace(self._soil, random=Random(test["sample"])).lot_of(1)
        return replace(soil, random=self._soil.random)

    async def _swap(self, grams: float) -> None:
        self._bench.balance.load(0)
        await asyncio.sleep(0.3 + 4 / self._bench.speed)  # long enough for the empty pan to settle
        self._bench.balance.load(round(grams, 1))

    async def _load(self, work: Json, test: Json) -> None:
        balance, soil = self._bench.balance, self._soil_of(test)
        quantity, specimen = work["quantity"].removeprefix("second_"), work.get("specimen")
        own = [v for v in test["values"] if (v["specimen"], v["state"]) == (specimen, "current")]
        known = {value["quantity"]: value["value"] for value in own}
        added_pct = 100 * known.get("water_g", 0) / known.get("subsample_g", 1)
        if specimen and test["method"] in CURVES:
            step_pct = INCREMENTS_PCT[(specimen - 1) % len(INCREMENTS_PCT)]
            added_pct = soil.peak_added_water_pct + step_pct
        bowl_g = known.get("bowl_g") or LOT_BOWLS_G.get(work.get("bowl_id") or "B1", BOWL_G)
        mould = test["equipment"].get("mould", {})
        mould_g = LOT_MOULDS.get(mould.get("name"), (0, MOULD_G))[1]
        in_the_field_g = Ground.of(soil, Random(test["sample"])).masses_g
        if quantity in in_the_field_g:
            in_a_bowl = work["load"]["container"] is not None
            await self._swap(in_the_field_g[quantity] + in_a_bowl * bowl_g)
        elif quantity.endswith("_bowl_g"):
            await self._swap(BOWL_G)
        elif quantity == "subsample_g" and "kind" in work and not known.get("bowl_id"):
            await self._swap(BOWL_G)  # at a station the bowl is tared, and the tare stays on
            balance.tare()
            balance.load(BOWL_G + _SUBSAMPLE_G)
        elif quantity == "water_g":
            under_g = known.get("bowl_g", balance.tare_g) + known["subsample_g"]
            if abs(balance.load_g - under_g) > 1:
                await self._swap(under_g)
            balance.load(under_g + round(work.get("target_g") or 0))
        else:
            loads_g = {
                "bowl_g": bowl_g,
                "subsample_g": bowl_g + _SUBSAMPLE_G,
                "mould_g": mould_g,
                "filled_mould_g": mould_g
                + mould.get("volume_ml", 0) * soil.wet_density_t_m3(added_pct),
                "tin_g": TIN_G,
                "wet_tin_g": TIN_G + TIN_SOIL_G,
                "dry_tin_g": TIN_G + TIN_SOIL_G / (1 + soil.moisture_pct(added_pct) / 100),
            }
            await self._swap(loads_g.get(quantity, 0))
