"""The pictures in "Day one": a new laboratory is set up through its page."""

import asyncio
from datetime import date, timedelta
from pathlib import Path

from playwright.async_api import FilePayload, Page, expect

from api.service import serving
from config.loader import bare, load
from simulators.bench import Bench

VIEWS = "setup-laboratory", "setup-balance", "setup-counter", "setup-tools", "equipment", "import"
_SHEET = """\
Method: T111,Sample: TP 4
Trial no.,,1,2,3,4
Mass of mould,kg,5.000
Volume of mould,cm³,1000
Mass of mould + compacted soil,kg,7.110,7.220,7.275,7.250
Water content,%,5.2,7.0,8.8,10.7
Dry density,kg/m³,2006,2075,2119,2033
"""


class _Manager:
    def __init__(self, page: Page, docs: Path) -> None:
        self.page, self._docs = page, docs

    async def press(self, words: str, **typed: object) -> None:
        scope = self.page.locator("dialog[open], body:not(:has(dialog[open]))")
        for name, value in typed.items():
            await scope.locator(f'[name="{name}"]').fill(str(value))
        await scope.locator("button, a.button").filter(has_text=words).first.click()

    async def sees(self, words: str, picture: str | None = None) -> None:
        await expect(self.page.locator("body")).to_contain_text(words, timeout=20_000)
        if picture:
            await self.page.screenshot(path=self._docs / f"{picture}.png")


def _in_days(days: int) -> date:
    return date.today() + timedelta(days)  # noqa: DTZ011


async def _set_up(manager: _Manager, bench: Bench) -> None:
    await manager.page.locator("[name=name]").fill("Bypass site laboratory")
    await manager.sees("The laboratory", "setup-laboratory")
    await manager.press("Next")
    await manager.press("Add a balance")
    bench.balance.load(2500)
    await manager.press("Listen", port=bench.balance.wire.address("socket"))
    await manager.sees("It heard", "setup-balance")
    await manager.press("Yes, save it")
    await manager.sees("g, stable")
    checks = {"check_mass_g": 5000, "check_limit_g": 0.5, "check_interval_days": 7}
    await manager.press("Change")
    await manager.press("Save", calibration_due=_in_days(200), **checks)
    await expect(manager.page.locator("dialog")).to_have_count(0)
    await manager.press("Next")
    await manager.press("Add a counter")
    await manager.press("Save", port=bench.modbus.address("tcp"), **{"blows.address": 0})
    await manager.sees("Blows")
    await manager.press("Prove")
    await manager.press("Begin")
    await manager.sees("Give exactly")
    await bench.compactor.strike(10)
    await manager.press("I have given them")
    await manager.sees("is proved", "setup-counter")
    await manager.press("Close")
    await manager.press("Next")
    for noun, name, figures in (
        ("mould", "A", {"volume_ml": 1002, "calibration_due": _in_days(9)}),
        ("rammer", "Standard", {"mass_kg": 2.7, "drop_mm": 300, "calibration_due": _in_days(90)}),
    ):
        await manager.press(f"Add a {noun}")
        await manager.press("Save", table_name=name, **figures)
        await expect(manager.page.locator("dialog")).to_have_count(0)
    await manager.sees("Fits", "setup-tools")


async def photograph_day_one(page: Page, lab: Path, docs: Path) -> None:
    await asyncio.to_thread(lab.write_text, bare(), "utf-8")
    bench = Bench("new", dialect="sbi", mode="stream", speed=100)
    async with bench, serving(load(lab), 0) as service:
        await page.goto(service.url)
        await _set_up(manager := _Manager(page, docs), bench)
        await page.goto(f"{service.url}/equipment")
        await manager.sees("Due soon", "equipment")
        await page.goto(f"{service.url}/import")
        sheet = FilePayload(name="TP 4.csv", mimeType="text/csv", buffer=_SHEET.encode())
        await page.set_viewport_size({"width": 1024, "height": 1040})
        await page.locator("[type=file]").set_input_files(sheet)
        await manager.sees("soildaq makes it", "import")
        await page.close()
