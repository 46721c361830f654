"""Make the README's pictures from the simulators: `python -m benchmarks.pictures`."""

import asyncio
import shutil
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
from playwright.async_api import async_playwright, expect

from api.service import serving
from benchmarks.rig import CHROMIUM, CHROMIUM_FLAGS
from config.loader import load
from simulators.bench import Bench, lab_file
from simulators.showcase import JOB, a_lot
from simulators.soil import Soil
from simulators.technician import Json, Technician

DOCS = Path(__file__).parent.parent / "docs"
_POSE = {"specimen": 4, "layer": 2}  # three specimens draw a curve, and this soil needs a fourth
_SOIL = Soil(peak_added_water_pct=3.4)


class _Posing(Technician):
    """Rests in the middle of one layer, for the picture."""

    async def _do_layer(self, step: Json) -> None:
        if _POSE.items() <= step.items():
            await self._bench.compactor.strike(17)
            await _photograph(str(self._client.base_url.join(f"/bench/{self._bench.station}")))
            step = step | {"blows": 17}
        await super()._do_layer(step)


async def _photograph(url: str) -> None:
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=CHROMIUM_FLAGS)
        page = await browser.new_page(viewport={"width": 1280, "height": 800})
        await page.goto(url)
        await expect(page.locator(".gauge")).to_contain_text("17 / 25", timeout=30_000)
        await page.locator("img.plot").evaluate("image => image.decode()")
        await page.screenshot(path=DOCS / "bench.png")
        await browser.close()


async def _approved_reports(lab: Path, bench: Bench) -> dict[str, bytes]:
    async with (
        serving(load(lab)) as service,
        httpx.AsyncClient(base_url=service.url, trust_env=False, timeout=30) as client,
    ):
        own = {
            "lot": "EW-13",
            "field_wet_density_t_m3": round(0.98 * _SOIL.max_converted_wet_density_t_m3, 3),
        }
        test_id = await _Posing(client, bench).run_test(
            "t162", _SOIL, "EW-13/1", **JOB | own, description="Simulated sandy clay", layer=3
        )
        await a_lot(client, 1)
        reports = {}
        for name, path in (("report", f"tests/{test_id}"), ("lot", f"lots/{JOB['lot']}")):
            approval = {"operator": "Simulated signatory"}
            (await client.post(f"/api/v1/{path}/approve", json=approval)).raise_for_status()
            reports[name] = (await client.get(f"/api/v1/{path}/report.pdf")).content
        return reports


async def _work(lab: Path) -> dict[str, bytes]:
    async with Bench("bench1", speed=100) as bench:
        await asyncio.to_thread(lab.write_text, lab_file([bench], port=0), "utf-8")
        return await _approved_reports(lab, bench)


def main() -> None:
    if not (CHROMIUM and shutil.which("pdftoppm")):
        sys.exit("The pictures need chromium and pdftoppm.")
    (DOCS / "bench.png").unlink(missing_ok=True)  # so that a missed pose is an error
    with TemporaryDirectory() as folder:
        reports = asyncio.run(_work(Path(folder) / "lab.toml"))
    for name, pdf in reports.items():
        first_page = ["pdftoppm", "-png", "-gray", "-r", "90", "-singlefile", "-", DOCS / name]
        subprocess.run([str(part) for part in first_page], input=pdf, check=True)
    for name in ("bench.png", "report.png", "lot.png"):
        print(f"docs/{name}: {(DOCS / name).stat().st_size // 1024} kB")


if __name__ == "__main__":
    main()
