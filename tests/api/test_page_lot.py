"""A signatory's work on a lot, in Chromium."""

import pytest
from playwright.async_api import expect

from tests.api.browser import browsing, needs_chromium
from tests.api.test_methods import T166
from tests.api.test_reports import stored
from tests.calc.cases import hilf
from tests.daq.office.test_lot_verdicts import AT_OPTIMUM, location

pytestmark = needs_chromium


@pytest.mark.long
async def test_six_finished_tests_are_signed_as_a_lot_in_five_presses(site):
    await site.post(
        "/lots/Earlier",
        name="Fill",
        project="Bypass",
        minimum_pct=95,
        k_table="tfnsw-q6",
        most_dry_pct=2,
    )
    flat = [(z, 2 - (2 - density) / 20) for z, density in AT_OPTIMUM]
    for n, points in enumerate([flat, *[AT_OPTIMUM] * 5]):
        sheet = hilf(points, field_wet_density_t_m3=1.94 + n / 100, oversize_pct=0)
        await stored(site, sheet, sample=f"EW-{n}", lot="..", project="Bypass")
    async with browsing(site.service.url, "/") as tab:
        await tab.page.get_by_role("link", name="..", exact=True).click()  # 1
        await tab.click("Use Fill")  # 2
        await tab.sees("Conforms", ".verdict")
        await tab.is_fit()
        await tab.page.set_viewport_size({"width": 360, "height": 740})
        await expect(tab.page.locator(".verdict")).to_be_in_viewport(ratio=1)
        await tab.click("Approve the lot")  # 3
        for warning in ("second-hand", "EW-0: The curve is flat"):
            await tab.sees(warning, "dialog")
        await tab.is_fit()
        await tab.fill(operator="Ann")  # 4, where there are no accounts
        await tab.click("Sign and issue")  # 5
        await tab.sees("Signed by Ann, as Lot ..-R1", ".verdict")
        href = await tab.page.get_by_role("link", name="Signed report").evaluate("a => a.href")
        assert (await site.client.get(href)).content[:4] == b"%PDF"
    assert len((await site.get("/tests", status="approved"))["items"]) == 6


async def test_a_failure_is_retested_and_an_abandoned_test_excluded(site):
    await location(site, 91, sample="Soft")
    await site.post(f"{await location(site, sample='Spilled')}/abandon", reason="Spilled")
    reworked = await location(site, sample="Reworked")
    await site.post("/lots/L", minimum_pct=95)
    async with browsing(site.service.url, "/lots/L") as tab:
        await tab.sees("Spilled", ".verdict")
        await tab.click("Exclude")
        await tab.fill(reason="Off the lot", operator="Ann")
        await tab.click("Exclude")
        await tab.sees("At Soft, compaction is 91.0 %", ".verdict.bad")
        await tab.click("Retest")
        await tab.fill(retest=reworked[7:])
        await tab.is_fit()
        await tab.click("It replaces this one")
        await tab.sees("Conforms", ".verdict")
        await tab.click("None retained")
        await tab.click("Approve the lot")
        await location(site, 90, sample="Late")
        await tab.click("Sign and issue")  # of what was read, which is no longer the lot
        await tab.sees("has changed", "dialog [role=alert]")


async def test_a_gauges_moisture_is_set_aside(site):
    reference = await stored(site, hilf(AT_OPTIMUM, field_moisture_pct=12))
    gauge = {"field_method": "T173", "field_moisture_pct": 15, "reference_test": reference[7:]}
    async with browsing(site.service.url, await stored(site, T166, **gauge)) as tab:
        await tab.click("Take the reference's moisture")
        await tab.fill(reason="Mica", operator="Ann")
        await tab.click("Take it")
        await tab.sees("98.5 %", ".leads")
