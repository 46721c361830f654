"""A lot is logged, prepared, rammed and signed in Firefox, which Selenium drives."""

import os
import shutil
from asyncio import to_thread
from contextlib import suppress

import pytest
from selenium.common import ElementClickInterceptedException, StaleElementReferenceException
from selenium.webdriver import ActionChains, Firefox, FirefoxOptions, FirefoxService, Keys

from simulators import showcase
from tests.api.browser import _PASS, _SPIES, _STOP_A_SECOND_ON
from tests.api.test_page_day import SOILS, Day
from tests.api.test_reports import words
from tests.site import for_lots, until

SAMPLES = {"EW-14/1": "2.010", "EW-14/3": "2.021"}
WATCH = f"""if (!window.tones) {{
  {_SPIES}
  for (const kind of ["error", "unhandledrejection"])
    addEventListener(kind, (e) => (localStorage.faults += ` ${{e.message ?? e.reason}}`));
}}"""
FIND = """const [selector, words, place] = arguments;
const scope = document.querySelector("dialog[open]") ?? document;
const has = (node) => node.textContent.replace(/\\s+/g, " ").includes(words);
return [...scope.querySelectorAll(selector)].filter(has)[place];"""


class Tab:
    """As much of Chromium's Tab as a day's work needs. Each of a day's tabs is one address."""

    def __init__(self, driver, url):
        self.driver, self.url = driver, url

    async def run(self, script, *arguments):
        return await to_thread(self.driver.execute_script, WATCH + script, *arguments)

    async def act(self, selector, words, do=lambda node: None, place=0):
        async def is_done():
            with suppress(StaleElementReferenceException, ElementClickInterceptedException):
                if node := await self.run(FIND, selector, words, place):
                    await to_thread(do, node)
                    return True
            return False

        try:
            await until(is_done, 40)
        except AssertionError:
            shown = await self.run("return document.body.innerText")
            raise AssertionError(f"no {selector} has {words!r}: {shown}") from None

    async def sees(self, words, within="main"):
        await self.act(within, words)

    async def click(self, words):
        await self.act("button, a", words, lambda node: node.click())

    async def fill(self, place=0, **values):
        for name, text in values.items():
            await self.act(f"[name={name}]", "", lambda node, t=text: node.send_keys(t), place)

    async def press(self, key):
        await to_thread(ActionChains(self.driver).send_keys({"Space": " "}.get(key, key)).perform)

    async def a_second_passes(self):
        await self.run(f"({_PASS})(1000)")

    async def scan(self, text):
        await self.run(f"({_STOP_A_SECOND_ON})()")
        await self.press(text + Keys.RETURN)
        await self.run("window.stopped = null")

    async def open(self):
        await to_thread(self.driver.get, self.url)

    async def goes_behind(self, other):
        await other.open()


@pytest.fixture
def driver():
    options = FirefoxOptions()
    options.binary_location = os.path.realpath(shutil.which("firefox-esr"))
    options.add_argument("--headless")
    with Firefox(options, FirefoxService(shutil.which("geckodriver"))) as firefox:
        firefox.set_window_size(1280, 900)
        yield firefox


async def test_a_lot_from_its_log_to_its_signed_report(open_site, driver):
    site = await open_site(edit=for_lots)
    await showcase.a_lot(site.client, 1)  # an earlier lot, whose specification the project keeps
    await (tab := Tab(driver, f"{site.service.url}/samples")).open()
    await tab.fill(lot="EW-14", project="Example bypass", operator="Tech")
    for row, (sample, density) in enumerate(SAMPLES.items()):
        await tab.fill(row, sample=sample, field_wet_density_t_m3=density, expected_peak_pct="1.5")
    await tab.click("Log the samples")
    await tab.sees("Put an empty tin", "h1")

    tab.url, day = f"{site.service.url}/prepare", Day(site, tab)
    day.at_rammer = Tab(driver, f"{site.service.url}/bench/bench1")
    for sample in SAMPLES:
        await day.prepare(sample)

    async def all_are_watered():  # leaving the page would give up a mass that has yet to settle
        return len(await day.items("compact")) == 3 * len(SAMPLES)

    await until(all_are_watered)
    await day.compact_all(change_mould_at=None)

    await tab.click("Board")
    await tab.act(".lot a[href='/lots/EW-14']", "Check and sign", lambda link: link.click())
    for words_on_it in ("Use General fill", "None retained"):
        await tab.click(words_on_it)
        await until(lambda gone=words_on_it: is_gone(tab, gone))
    await tab.click("Approve the lot")
    await tab.click("Sign and issue")
    await tab.sees("Signed by Tech")
    assert await tab.run("return localStorage.faults ?? null") is None
    assert await tab.run("return document.getElementById('old-browser').hidden")

    lot = await site.get("/lots/EW-14")
    peaks = [test["result"]["values"]["peak_added_water_pct"] for test in lot["tests"]]
    assert peaks == pytest.approx([SOILS[name].peak_added_water_pct for name in SAMPLES], abs=0.3)
    assert "Lot EW-14-R1" in await words(site, "/lots/EW-14")


async def is_gone(tab, words_on_it):
    return not await tab.run(FIND, "button", words_on_it, 0)
