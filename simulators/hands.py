"""The heavy work of a bench, for a person who does the technician's part on the page."""

import asyncio
from typing import Any

import httpx

from simulators.bench import BOWL_G, MOULD_G, TIN_G, TIN_SOIL_G, Bench
from simulators.soil import INCREMENTS_PCT, Soil


class Hands:
    def __init__(self, client: httpx.AsyncClient, bench: Bench, soil: Soil) -> None:
        self._client, self._bench, self._soil = client, bench, soil

    async def do(self, action: str, tin: dict[str, Any]) -> None:
        """Load, clear or zero the balance, or run the rammer. `tin` names one out of the oven."""
        balance = self._bench.balance
        station = (await self._client.get(f"/api/v1/stations/{self._bench.station}")).json()
        step = station["step"] or {}
        if action == "clear":
            balance.load(0)
        elif action == "zero":
            balance.tare()
        elif action in ("blow", "layer"):
            remaining = (step.get("target") or 0) - (step.get("blows") or 0)
            await self._bench.compactor.strike(1 if action == "blow" else remaining)
        elif tin:
            moisture_pct = self._soil.moisture_pct(self._increment_pct(tin.get("specimen")))
            await self._swap(TIN_G + TIN_SOIL_G / (1 + moisture_pct / 100))
        elif step.get("kind") == "weigh":
            await self._load(
                step, (await self._client.get(f"/api/v1/tests/{station['test']}")).json()
            )

    def _increment_pct(self, specimen: object) -> float:
        if not isinstance(specimen, int):
            return 0
        return (
            self._soil.peak_added_water_pct + INCREMENTS_PCT[(specimen - 1) % len(INCREMENTS_PCT)]
        )

    async def _swap(self, grams: float) -> None:
        self._bench.balance.load(0)
        await asyncio.sleep(0.3 + 4 / self._bench.speed)  # long enough for the empty pan to settle
        self._bench.balance.load(round(grams, 1))

    async def _load(self, step: dict[str, Any], test: dict[str, Any]) -> None:
        balance, quantity = self._bench.balance, step["quantity"]
        own = [
            v
            for v in test["values"]
            if (v["specimen"], v["state"]) == (step["specimen"], "current")
        ]
        known = {value["quantity"]: value["value"] for value in own}
        if quantity == "subsample_g":  # and the tare stays on, as it would
            await self._swap(BOWL_G)
            balance.tare()
            balance.load(BOWL_G + 2500)
        elif quantity == "water_g":
            balance.load(balance.tare_g + known["subsample_g"] + round(step["target_g"] or 0))
        elif quantity == "filled_mould_g":
            added_pct = 100 * known.get("water_g", 0) / known.get("subsample_g", 1)
            if "layer_height_mm" in known:  # mixed beforehand
                added_pct = self._increment_pct(step["specimen"])
            soil_g = test["worksheet"]["mould_volume_ml"] * self._soil.wet_density_t_m3(added_pct)
            await self._swap(MOULD_G + soil_g)
        else:
            await self._swap({"mould_g": MOULD_G, "tin_g": TIN_G}.get(quantity, TIN_G + TIN_SOIL_G))
