"""How soon a slow computer's screen answers a scan.

Each is timed from its first key until the frame that shows its answer has been drawn. For an empty
tin that is its name, and for a bowl at the bench its first step. Only the browser is slowed.
"""

import asyncio
from collections import defaultdict
from pathlib import Path
from random import Random
from statistics import median, quantiles

import psutil
from playwright.async_api import CDPSession, Page, async_playwright

from benchmarks.rig import CHROMIUM, CHROMIUM_FLAGS
from benchmarks.slips.laboratory import STATION, Laboratory, laboratory
from benchmarks.slips.screen import ENTER, send_keys
from simulators.bench import LOT_BOWLS_G, TIN_G, TIN_SOIL_G
from simulators.lot_technician import field_rows
from simulators.soil import Soil

_SLOWED = 4
_TARGET_MS = 250
_ROUNDS = 40  # of each kind of scan that can be repeated
_LOTS, _TINS_IN_OVEN, _SAMPLES_IN_BOWLS = 6, 24, 8
# From the scan's first key until the frame that shows these words has been drawn.
_STOPWATCH = """([within, words]) => {
  window.answered = new Promise((resolve) => {
    let scannedAt;
    addEventListener("keydown", (event) => (scannedAt = event.timeStamp), { capture: true });
    const shows = () =>
      [...document.querySelectorAll(within)].some((node) => node.textContent.includes(words));
    if (shows()) throw new Error(`${words} is shown before its scan`);
    const watcher = new MutationObserver(() => {
      if (!shows()) return;
      watcher.disconnect();
      requestAnimationFrame(() => setTimeout(() => resolve(performance.now() - scannedAt)));
    });
    watcher.observe(document, { subtree: true, childList: true, characterData: true });
  });
}"""


async def _half_a_day(lab: Laboratory) -> dict[str, str]:
    """Log six lots of six, and leave tins in the oven and bowls in hand. Give the tests' ids."""
    tests: dict[str, str] = {}
    for n in range(1, _LOTS + 1):
        lot = f"EW-{n}"
        rows = field_rows(lot, Soil.seeded(n).lot_of(6))
        shared = {"method": "t162", "lot": lot, "field_tin": True, "expected_peak_pct": 2}
        logged = await lab.service.post("/samples", samples=rows, **shared)
        tests |= {test["sample"]: test["id"] for test in logged["items"]}
    bowls = iter(LOT_BOWLS_G)
    for n, test in enumerate(list(tests.values())[:_TINS_IN_OVEN], 1):
        entries = [
            {"quantity": "tin_g", "value": TIN_G, "tin_id": f"D{n:02}"},
            {"quantity": "wet_tin_g", "value": TIN_G + TIN_SOIL_G},
        ]
        for specimen in (1, 2, 3) if n <= _SAMPLES_IN_BOWLS else ():
            soil = {"quantity": "subsample_g", "value": 2500, "bowl_id": next(bowls)}
            entries.append({"specimen": specimen, **soil})
        if n <= _SAMPLES_IN_BOWLS / 2:
            entries.append({"specimen": 1, "quantity": "water_g", "value": 50})
        for entry in entries:
            await lab.service.post(f"/tests/{test}/entries", reason="Benchmark", **entry)
    return tests


class _Scanner:
    def __init__(self, page: Page, session: CDPSession, url: str) -> None:
        self.times_ms: dict[str, list[float]] = defaultdict(list)
        self._page, self._session, self._url, self._random = page, session, url, Random(1)

    async def open(self, path: str) -> None:
        await self._page.goto(self._url + path)
        await self._session.send("Emulation.setCPUThrottlingRate", {"rate": _SLOWED})
        await self._page.locator("main h1").first.wait_for()

    async def sees(self, within: str, words: str) -> None:
        await self._page.locator(within, has_text=words).first.wait_for()

    async def scan(self, kind: str, label: str, words: str, within: str = ".whose") -> None:
        # A person's pace, which is out of step with the page's polls.
        await asyncio.sleep(self._random.uniform(0.3, 0.8))
        await self._page.evaluate(_STOPWATCH, [within, words])
        await send_keys(self._session, label + ENTER)
        async with asyncio.timeout(20):
            self.times_ms[kind].append(await self._page.evaluate("answered"))


async def _scan_everything(lab: Laboratory, scanner: _Scanner, tests: dict[str, str]) -> None:
    work = (await lab.service.get("/queue"))["items"]
    print(f"{len(tests)} open tests, and {len(work)} items in the queue.")
    await scanner.open("/prepare")
    for n, sample in enumerate(list(tests)[_TINS_IN_OVEN:], 1):
        await lab.put(None, 0)
        await scanner.scan("Prepare, a sample", sample, sample)
        await lab.put(tin := lab.containers[f"T{n}"], tin.empty_g)
        await scanner.scan("Prepare, an empty tin", tin.name, f"Tin {tin.name}")
        await scanner.sees("h1", "wet soil")
    await lab.put(None, 0)
    dry = [each["bowl_id"] for each in work if each["quantity"] == "water_g"][-10:]
    for n in range(_ROUNDS):
        await scanner.scan("Prepare, a bowl", dry[n % len(dry)], dry[n % len(dry)])
    await scanner.open("/oven")
    for n in range(_ROUNDS):
        label = f"D{(n + 1) % _TINS_IN_OVEN + 1:02}"
        await scanner.scan("Oven, a tin", label, label)
        await scanner.scan("Oven, an unknown label", f"X{n}", f"X{n}", "[role=alert]")
    await scanner.open(f"/bench/{STATION}")
    ready = [each for each in work if each["next"] == "compact"]
    for n in range(_ROUNDS):
        bowl = ready[n % len(ready)]
        await scanner.sees("h1", "Ready to compact")
        await scanner.scan("Bench, a bowl", bowl["bowl_id"], "empty mould", "h1")
        await lab.service.post(f"/tests/{bowl['test']}/finish")


async def scans(folder: Path) -> None:
    """From a scan to its answer on the screen, with Chromium's CPU slowed four times."""
    async with laboratory(folder) as lab, async_playwright() as playwright:
        tests = await _half_a_day(lab)
        browser = await playwright.chromium.launch(executable_path=CHROMIUM, args=CHROMIUM_FLAGS)
        page = await browser.new_page(viewport={"width": 1280, "height": 800})
        session = await page.context.new_cdp_session(page)
        scanner = _Scanner(page, session, lab.url)
        await _scan_everything(lab, scanner, tests)
        await browser.close()
    every = [ms for times in scanner.times_ms.values() for ms in times]
    for kind, times in (*scanner.times_ms.items(), ("All", every)):
        most_ms = quantiles(times, n=20, method="inclusive")[-1]
        in_time = sum(ms <= _TARGET_MS for ms in times)
        print(
            f"{kind}: median {median(times):.0f} ms, 95 % within {most_ms:.0f} ms, at worst "
            f"{max(times):.0f} ms; {in_time} of {len(times)} within {_TARGET_MS} ms"
        )
    print(f"The load average was {psutil.getloadavg()[0]:.1f}.")
