"""The views away from the bench: records, lots, forms, login and the API's documentation."""

from urllib.parse import quote

import pytest
from playwright.async_api import expect

from simulators import showcase
from simulators.soil import Soil
from tests.api.browser import browsing, needs_chromium

pytestmark = needs_chromium
HOSTILE = "<img id=injected src=x onerror=injected=1>"
PASSWORD = "correct horse"


async def test_a_value_is_traced_and_amended_and_the_test_approved(site):
    bench = site.at[0]
    await bench.start()
    await bench.weigh(4200)
    for water_g, filled_g in [(0, 6180), (50, 6270.6), (100, 6269.6)]:
        await bench.specimen(water_g, filled_g)
    async with browsing(site.service.url, "/") as tab:
        await tab.page.get_by_role("link", name="S-1").first.click()
        await tab.click("6270.6")
        await tab.sees("S S 6270.6 g", "dialog code")
        await tab.is_fit()
        await tab.fill(filled_mould_g="6275,5", reason="Soil on the rim", operator="Ann")
        await tab.click("Amend")
        await tab.sees("6275.5 g typed")
        await tab.click("Approve")
        await tab.sees("1 deviation", "dialog")
        await bench.do("entries", quantity="field_moisture_pct", value=17)
        await tab.sees("17 %")
        await tab.click("Approve")  # of what the signatory had read, which is no longer the test
        await expect(tab.page.locator("dialog [role=alert]")).to_be_visible()
        await tab.click("Cancel")
        await tab.click("Approve")
        await tab.click("Approve")
        await tab.sees("Approved", "h1")
        await tab.page.get_by_text("History").click()
        await tab.sees("6270.6 g → 6275.5 g")
        await tab.is_fit()
        report = tab.page.get_by_role("link", name="Report (PDF)", exact=True)
        assert (await site.client.get(await report.get_attribute("href"))).content[:4] == b"%PDF"
    assert (await bench.test())["reports"][0]["operator"] == "Ann"


@pytest.mark.long
async def test_a_field_test_joins_its_lot(site):
    await showcase.a_lot(site.client, 1)
    async with browsing(site.service.url, "/lots/EW-12") as tab:
        await tab.sees("Conforms", "h1")
        await tab.page.get_by_role("link", name="Add a field test").click()
        await expect(tab.page.locator("[name=basis]")).to_have_value("")
        await tab.fill(sample="EW-12/7", material="cohesive", basis="wet")
        await tab.fill(field_density_t_m3="1,800", reference_test="260101-ABCDE")
        await tab.press("Enter")
        await tab.sees("The maximum comes from the reference test when you press Save")
        await tab.is_fit()
        await tab.fill(reference_test="", max_density_t_m3="2,000", offset_m="-1,5")
        await tab.press("Enter")
        await tab.sees("90.0 %")
        await tab.fill(field_density_t_m3="1,820", field_moisture_pct="15")
        await tab.page.get_by_text("More", exact=True).click()
        await tab.fill(optimum_moisture_pct="15")
        await expect(tab.page.locator(".results")).to_have_count(0)
        await tab.page.get_by_role("button", name="Save").dblclick()
        await tab.sees("91.0 %", ".results")
        await tab.page.get_by_role("link", name="Lot EW-12").click()
        await tab.sees("Does not conform", "h1")
        await tab.click("Specification")
        await tab.fill(minimum_pct="90,5", single_minimum_pct="", most_dry_pct="", most_wet_pct="")
        await tab.click("Save")
        await tab.sees("Conforms", "h1")
    (saved,) = (await site.get("/tests", text="EW-12/7"))["items"]
    assert (saved["lot"], saved["details"]["offset_m"]) == ("EW-12", -1.5)


async def test_a_paper_worksheet_is_typed_in_and_found(site):
    rows = [("4200", "6180", "2500", "0"), ("4200", "6270,6", "2500", "50")]
    async with browsing(site.service.url, "/new") as tab:
        await tab.fill(method="t162", sample="Paper 1", mould_volume_ml="1000")
        await tab.page.locator("tbody input").first.focus()
        for row in [*rows, ("4200", "6269.6", "2500", "100")]:
            for cell in row:
                await tab.type(cell)
                await tab.press("Tab")
        await tab.page.get_by_text("More", exact=True).click()
        await tab.is_fit()
        await tab.click("Save")
        await tab.sees("2.03 t/m³", ".results")
        await tab.go("/tests")
        await tab.fill(text="other")
        await tab.sees("No test matches.")
        await tab.fill(text="paper", status="complete")
        await tab.sees("Paper 1")


@pytest.mark.long
async def test_every_view_is_fit_and_keeps_hostile_text_as_text(site):
    bench = site.at[0]
    words = {"lot": HOSTILE, "operator": HOSTILE, "description": HOSTILE}
    waiting = await bench.technician.run_bench("wa133.1", Soil.seeded(1), HOSTILE, **words)
    await bench.start(sample=HOSTILE, **words)
    views = ["/", "/bench/bench1", "/oven", f"/tests/{waiting}", f"/lots/{quote(HOSTILE)}"]
    views += ["/prepare", "/labels"]
    async with browsing(site.service.url, "/login") as tab:
        await tab.sees("Log in")
        await tab.is_fit()
        for view in views:
            await tab.go(view)
            await tab.sees(HOSTILE)
            await tab.is_fit()
        await tab.go(f"/new?lot={quote(HOSTILE)}")
        await expect(tab.page.locator("[name=lot]")).to_have_value(HOSTILE)
        await tab.is_fit()
        for missing in ("/tests/none", "/bench/none"):
            await tab.go(missing)
            await expect(tab.page.locator("main [role=alert]")).to_be_visible()
        await tab.go("/docs")
        await tab.sees("/api/v1/stations", "#docs")


@pytest.mark.long
async def test_logging_in_leads_back_and_roles_hide_what_they_may_not_do(site):
    await showcase.a_lot(site.client, 1)
    path = f"/tests/{(await site.get('/tests', status='complete'))['items'][0]['id']}"
    for name, role in [("tom", "technician"), ("sue", "signatory")]:
        site.service.accounts.add(name, role, PASSWORD)
    async with browsing(site.service.url, path) as tab:
        await tab.fill(name="tom", password="wrong")
        await tab.press("Enter")
        await expect(tab.page.locator("main [role=alert]")).to_be_visible()
        await tab.fill(password=PASSWORD)
        await tab.press("Enter")
        await tab.sees("Complete", "h1")
        await expect(tab.page.get_by_role("button", name="Approve")).to_have_count(0)
        await tab.is_fit()
        await tab.click("Log out tom")
        await tab.sees("Log in", "h1")
        await tab.go(path)
        await tab.fill(name="sue", password=PASSWORD)
        await tab.press("Enter")
        await tab.click("None retained")
        await tab.click("Approve")
        await tab.click("Approve")
        await tab.sees("Approved", "h1")
