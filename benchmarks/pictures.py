"""Make the manual's pictures from the simulators: `python -m benchmarks.pictures`."""

import asyncio
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
from playwright.async_api import Page, async_playwright, expect

from api.service import serving
from benchmarks.picture_of_the_wall import photograph_wall
from benchmarks.pictures_of_day_one import VIEWS, photograph_day_one
from benchmarks.rig import CHROMIUM, CHROMIUM_FLAGS
from config.loader import load
from simulators import showcase
from simulators.bench import Bench, lab_file, lot_tables
from simulators.lot_technician import LotTechnician, field_rows
from simulators.soil import Soil
from simulators.technician import Json

DOCS = Path(__file__).parent.parent / "docs"
_VIEWS = "samples", "prepare", "bench", "board", *VIEWS
_LOT, _SEED = "EW-14", 5


def _soils() -> list[Soil]:
    return Soil.seeded(_SEED).lot_of(6)


async def _photograph(page: Page, name: str) -> None:
    await page.wait_for_function("() => [...document.images].every((image) => image.complete)")
    await page.screenshot(path=DOCS / f"{name}.png")
    await page.goto("about:blank")  # or its open weighing would make each mould need a press


class _Posing(LotTechnician):
    """Rests in the middle of a pour and of a layer, for the pictures."""

    page: Page

    def _sample_is(self, number: int) -> bool:
        return self._test == list(self._soils)[number - 1]

    async def _capture(self, work: Json, load_g: float, **named: str) -> Json:
        if self._sample_is(2) and (work["specimen"], work["quantity"]) == (3, "water_g"):
            await self._weigh(round(load_g - 14, 1))
            await self.page.goto(f"{self._client.base_url}/prepare")
            await self.page.get_by_role("button", name=f"{work['bowl_id']}: water").click()
            await expect(self.page.locator(".water")).to_contain_text("Add 1")
            await _photograph(self.page, "prepare")
        return await super()._capture(work, load_g, **named)

    async def _do_layer(self, step: Json) -> None:
        if self._sample_is(3) and (step["specimen"], step["layer"]) == (3, 2):
            await self._bench.compactor.strike(17)
            await self.page.goto(f"{self._client.base_url}/bench/{self._bench.station}")
            await expect(self.page.locator(".gauge")).to_contain_text("17 / 25")
            await expect(self.page.locator("img.plot")).to_be_visible()
            await _photograph(self.page, "bench")
            await self.page.goto(str(self._client.base_url))
            await expect(self.page.locator(".station")).to_contain_text(f"{_LOT}/3")
            await expect(self.page.locator("main")).to_contain_text("Not decided")
            await _photograph(self.page, "board")
            step = step | {"blows": 17}
        await super()._do_layer(step)


async def _pose_the_table(page: Page, url: str) -> None:
    await page.goto(f"{url}/samples?lot={_LOT}")
    for name, text in {"project": showcase.JOB["project"], "layer": "3"}.items():
        await page.locator(f"[name={name}]").fill(text)
    for place, row in enumerate(field_rows(_LOT, _soils())):
        for name, value in row.items():
            await page.locator(f"[name={name}]").nth(place).fill(str(value))
    await page.evaluate("scrollTo(0, 0)")
    await _photograph(page, "samples")


async def _work(lab: Path) -> dict[str, bytes]:
    async with Bench("bench1", speed=100) as bench, async_playwright() as playwright:
        await asyncio.to_thread(lab.write_text, lab_file([bench], port=0) + lot_tables(), "utf-8")
        browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=CHROMIUM_FLAGS)
        first = await browser.new_page(viewport={"width": 1024, "height": 700}, locale="en-AU")
        await asyncio.to_thread((new := lab.parent / "new").mkdir)
        await photograph_day_one(first, new / lab.name, DOCS)
        await asyncio.to_thread((wall := lab.parent / "wall").mkdir)
        await photograph_wall(await browser.new_page(locale="en-AU"), wall, DOCS)
        async with (
            serving(load(lab)) as service,
            httpx.AsyncClient(base_url=service.url, trust_env=False, timeout=30) as client,
        ):
            technician = _Posing(client, bench)
            technician.page = await browser.new_page(viewport={"width": 1280, "height": 800})
            await _pose_the_table(technician.page, service.url)
            job = {name: value for name, value in showcase.JOB.items() if name != "lot"}
            tests = await technician.run_lot(
                _LOT, _soils(), description="Simulated sandy clay", layer=3, oversize_pct=0, **job
            )
            await technician.run_oven()
            await showcase.sign(client, _LOT)
            paths = {"report": f"tests/{tests[0]}", "lot": f"lots/{_LOT}"}
            return {
                name: (await client.get(f"/api/v1/{path}/report.pdf")).content
                for name, path in paths.items()
            }


def main() -> None:
    if not (CHROMIUM and shutil.which("pdftoppm")):
        sys.exit("The pictures need chromium and pdftoppm.")
    for name in _VIEWS:
        (DOCS / f"{name}.png").unlink(missing_ok=True)  # so that a missed pose is an error
    with TemporaryDirectory() as folder:
        reports = asyncio.run(_work(Path(folder) / "lab.toml"))
    for name, pdf in reports.items():
        first_page = ["pdftoppm", "-png", "-gray", "-r", "90", "-singlefile", "-", DOCS / name]
        subprocess.run([str(part) for part in first_page], input=pdf, check=True)
    for name in (*_VIEWS, *reports):
        print(f"docs/{name}.png: {(DOCS / f'{name}.png').stat().st_size // 1024} kB")


if __name__ == "__main__":
    main()
