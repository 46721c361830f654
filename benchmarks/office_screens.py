"""How soon each office screen can be used, with years of tests and a slow computer."""

from pathlib import Path
from statistics import median

from playwright.async_api import Page, async_playwright

from benchmarks import meter
from benchmarks.lot_archive import LOT_TESTS, store_lots, worked_lot
from benchmarks.rig import CHROMIUM, CHROMIUM_FLAGS
from simulators.bench import lab_file

_TESTS, _LARGE_LOT, _SLOWED, _ROUNDS = 10_000, 60, 4, 5
_ROWS = "table.listing tbody tr"
# From the start of the navigation until the frame that shows the thing has been drawn.
_STOPWATCH = """(wanted) => new Promise((resolve) => {
  const look = () =>
    document.querySelector(wanted)
      ? requestAnimationFrame(() => setTimeout(() => resolve(performance.now())))
      : setTimeout(look, 10);
  look();
})"""


async def _gather_a_large_lot(service: meter.Served) -> str:
    """Move the oldest tests into one lot, which leaves each to be signed again."""
    for lot in range(_LARGE_LOT // LOT_TESTS):
        for test in (await service.get("/tests", lot=f"LOT-{lot:06}"))["items"]:
            move = {"quantity": "lot", "value": "Large", "reason": "Benchmark"}
            await service.post(f"/tests/{test['id']}/amendments", operator="T", **move)
    await service.post("/lots/Large", minimum_pct=95)
    return str(test["id"])


async def _opening_ms(page: Page, url: str, wanted: str) -> float:
    await page.goto("about:blank")
    await page.goto(url, wait_until="commit")
    opening_ms = float(await page.evaluate(_STOPWATCH, wanted))
    # Or the next opening would wait for the worker that is still drawing this page's plot.
    await page.wait_for_function("() => [...document.images].every((image) => image.complete)")
    return opening_ms


async def office_screens(folder: Path) -> None:
    """Opening each office screen with 10,000 tests stored, and Chromium slowed four times."""
    (place := folder / "archive").mkdir()
    store_lots(await worked_lot(folder), place / "lab.db", _TESTS)
    async with meter.served(place, lab_file([], port=0)) as service, async_playwright() as driver:
        screens = {
            "/": ".recent",
            "/lots": _ROWS,
            "/lots?verdict=conforms&state=signed": _ROWS,
            "/lots?project=Bypass&tested_since=2020-01-01": _ROWS,
            "/tests": _ROWS,
            "/tests?client=Roads&text=lot-0001": _ROWS,
            "/projects": _ROWS,
            "/lots/LOT-001000": ".location",
            "/lots/Large": ".location",
            f"/tests/{await _gather_a_large_lot(service)}": ".results",
        }
        browser = await driver.chromium.launch(executable_path=CHROMIUM, args=CHROMIUM_FLAGS)
        page = await browser.new_page(viewport={"width": 1280, "height": 800})
        session = await page.context.new_cdp_session(page)
        await session.send("Emulation.setCPUThrottlingRate", {"rate": _SLOWED})
        for path, wanted in screens.items():
            url = service.url.removesuffix("/api/v1") + path
            first_ms, *later_ms = [await _opening_ms(page, url, wanted) for _ in range(_ROUNDS + 1)]
            print(f"{path}: {median(later_ms):.0f} ms, and {first_ms:.0f} ms the first time")
        await browser.close()
