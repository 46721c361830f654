"""Proctor procedures on the page: settings, a worksheet, logging and the bench."""

from playwright.async_api import expect

from tests.api.browser import browsing, needs_chromium
from tests.api.test_page_settings import saved, url_of
from tests.calc.methods.test_proctor import POINTS

pytestmark = needs_chromium
MARKUP = "<i id=injected>Site</i> 4"


async def test_a_manager_confirms_changes_and_adds_procedures(site):
    async with browsing(url_of(site), "/settings/procedures") as tab:
        await tab.click("Confirm procedure d698-b")
        await tab.sees("3 × 25 blows in 943 mL, passing 9.5 mm", "dialog")
        await tab.fill(confirmed_by="Ng")
        await tab.is_fit()
        await site.set("procedures", "d698-b", layers=4)
        await tab.click("They agree")
        await tab.sees("Someone has changed the settings", "dialog")
        await tab.click("Cancel")
        await tab.sees("4 × 25 blows")
        await tab.click("Confirm procedure d698-b")
        await tab.fill(confirmed_by="Ng")
        await saved(tab, "They agree")
        await tab.sees("Confirmed by Ng")

        await tab.click("Add a procedure")
        await tab.fill(table_name="t111", standard=MARKUP, rammer_kg="2.7", drop_mm="300")
        await tab.fill(layers="3", moulds_ml="1000 2400", blows="25", sieves_mm="19 37.5")
        await tab.click("Save")
        await tab.sees("There is one named t111 already", "dialog")
        await tab.fill(table_name="site-4")
        await tab.click("Save")
        await tab.sees("Blows in a layer: must have one figure for each mould", "dialog")
        await tab.is_fit()
        await tab.fill(blows="25 60")
        await saved(tab)
        await tab.sees(f"{MARKUP} (site-4)")
        await tab.is_fit()

        await tab.click("Change procedure d698-b")
        await tab.fill(least_points="5")
        await saved(tab)
        await tab.sees("changed here")
        await expect(tab.page.locator("main")).not_to_contain_text("Confirmed by")
        await tab.click("Restore procedure d698-b")
        await saved(tab, "Restore it")
    assert list((await site.get("/settings"))["tables"]["procedures"]) == ["site-4"]


async def test_dry_densities_are_typed_in_and_shown_in_pounds(site):
    async with browsing(url_of(site), "/new?method=proctor") as tab:
        await tab.fill(sample="P-1", procedure="d698-b")
        await tab.click("Give dry densities")
        for number, (moisture, dry) in enumerate(POINTS, 1):
            await tab.page.get_by_label(f"Moisture content, specimen {number}").fill(str(moisture))
            await tab.page.get_by_label(f"Dry density, specimen {number}").fill(str(dry))
        await tab.click("Check")
        await tab.sees("124.9 pcf")
        await tab.is_fit()
        await tab.click("Save")
        await tab.sees("the report claims no standard")
        await tab.sees("2.495 kg, 304.8 mm")
        await expect(tab.page.locator("main img")).to_have_js_property("complete", value=True)
        await tab.is_fit()


async def test_the_bench_offers_only_the_procedures_tools(site):
    async with browsing(url_of(site), "/samples") as tab:
        await tab.fill(method="proctor")
        await tab.fill(procedure="t112", sample="L-1")
        await tab.is_fit()
        await tab.click("Log the samples")
        await tab.page.wait_for_url("**/prepare*")
        await tab.sees("L-1")
        await tab.is_fit()
        await tab.go("/bench/bench1")
        await tab.sees("This needs rammer heavy")
        await tab.is_fit()
        (logged,) = (await site.get("/tests"))["items"]
        await site.post(f"/tests/{logged['id']}/abandon", reason="Not needed")
        await tab.go("/bench/bench1")
        await tab.fill(method="proctor")
        await tab.fill(sample="S-1")
        await tab.click("Start")
        await tab.sees("Choose the procedure first.")
        await tab.fill(procedure="d698-a")
        for role in ("mould", "rammer"):
            await expect(tab.page.locator(f"[name={role}] option")).to_have_text(["astm"])
        await tab.is_fit()
        await tab.click("Start")
        await tab.sees("Put empty mould astm on the balance")
