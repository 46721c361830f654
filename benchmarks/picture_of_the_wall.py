"""The wall display of examples/wall on a simulated laboratory, and its picture for the manual."""

import asyncio
import sys
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager, suppress
from pathlib import Path

import httpx
from playwright.async_api import Page, expect

from api.service import serving
from benchmarks.rig import Process, free_port, listens, wait_for
from config.loader import load
from simulators import showcase
from simulators.bench import Bench, lab_file
from simulators.soil import Soil
from simulators.technician import Json, Technician

WALL = Path(__file__).parents[1] / "examples/wall"
_FIELD_TEST = {"method": "t166", "material": "cohesive", "basis": "wet", "max_density_t_m3": 2.03}
_LOTS = {"EW-13": (1.99, 1.88, 1.98), "EW-14": (2.0, 1.99, 2.01)}


@asynccontextmanager
async def wall_served(folder: Path) -> AsyncIterator[str]:
    """Serve the display as the manual does, and give its origin."""
    port = free_port()
    options = port, "--bind", "127.0.0.1", "--directory", WALL
    server = Process(folder / "wall.log", sys.executable, "-m", "http.server", *options)
    server.start()
    try:
        await wait_for(lambda: listens(port))
        yield f"http://127.0.0.1:{port}"
    finally:
        server.stop()


def allowing(origin: str, lab_text: str) -> str:
    return lab_text.replace("[http]\n", f'[http]\nallowed_origins = ["{origin}"]\n')


async def set_up_wall(page: Page, address: str, token: str) -> None:
    await page.get_by_label("address").fill(address)
    await page.get_by_label("token").fill(token)
    await page.get_by_role("button", name="Show it").click()


class _PosedError(Exception):
    """Ends the technician's work in the middle of a layer."""


class _Posing(Technician):
    async def _do_layer(self, step: Json) -> None:
        if step["layer"] == 2:
            await self._bench.compactor.strike(17)
            raise _PosedError
        await super()._do_layer(step)


async def photograph_wall(page: Page, folder: Path, docs: Path) -> None:
    """Write wall.png in `docs`. The laboratory is made in `folder`, which must be empty."""
    async with (
        Bench("bench1", speed=50) as one,
        Bench("bench2", speed=50) as other,
        wall_served(folder) as origin,
    ):
        text = allowing(origin, lab_file([one, other], port=0))
        await asyncio.to_thread((folder / "lab.toml").write_text, text, "utf-8")
        async with (
            serving(load(folder / "lab.toml")) as service,
            httpx.AsyncClient(base_url=service.url, trust_env=False, timeout=60) as client,
        ):
            await showcase.a_lot(client, seed=1)
            await showcase.sign(client, showcase.JOB["lot"])
            for lot, densities_t_m3 in _LOTS.items():
                for n, density_t_m3 in enumerate(densities_t_m3, 1):
                    test = {"lot": lot, "sample": f"{lot}/{n}", "field_density_t_m3": density_t_m3}
                    (await client.post("/api/v1/tests", json=_FIELD_TEST | test)).raise_for_status()
                limit = {"minimum_pct": 95}
                (await client.post(f"/api/v1/lots/{lot}", json=limit)).raise_for_status()
            await Technician(client, other).run_test("t162", Soil.seeded(2), "EW-15/1", lot="EW-15")
            with suppress(_PosedError):
                await _Posing(client, one).run_test("t162", Soil.seeded(3), "EW-15/2", lot="EW-15")
            await page.set_viewport_size({"width": 1280, "height": 720})
            await page.goto(origin)
            await set_up_wall(page, service.url, "")
            await expect(page.locator("#stations")).to_contain_text("17 / 25", timeout=60_000)
            await page.screenshot(path=docs / "wall.png")
            await page.goto("about:blank")
