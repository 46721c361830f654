"""Field work on the page, against a ground whose truth is known."""

import re

import pytest
from playwright.async_api import expect

from simulators.bench import LOT_BOWLS_G
from simulators.ground import Ground
from simulators.soil import Soil
from tests.api.browser import browsing, needs_chromium
from tests.api.test_field import a_proctor_test, in_the_field
from tests.calc.test_field import T162

pytestmark = needs_chromium


@pytest.fixture
async def site(open_site):
    return await open_site(edit=in_the_field)


async def put(tab, site, grams):
    await site.at[0].weigh(round(grams, 1))
    await tab.sees(f"{grams:.1f} g", ".mass")


async def sign(tab, site):
    await site.post("/lots/L", minimum_pct=95)
    await tab.go("/lots/L")
    await tab.click("Approve the lot")
    await tab.fill(operator="Signatory")
    await tab.click("Sign and issue")
    await tab.sees("Signed by Signatory")
    return [float(test["compaction_pct"]) for test in (await site.get("/lots/L"))["tests"]]


async def test_gauge_readings_are_pasted_against_a_maximum_and_signed(site):
    await a_proctor_test(site)
    truths = [96 + n / 4 for n in range(12)]
    rows = (
        f"G-{n}\t{10 * n}\t1\t{1.875 * 1.12 * pct / 100:.3f}\t12" for n, pct in enumerate(truths)
    )
    async with browsing(site.service.url, "/equipment") as tab:
        await tab.click("Check G1")
        await tab.fill(density_count="2000", moisture_count="700")
        await tab.click("Record")
        await tab.sees("Gauge G1 passed")
        await tab.is_fit()
        await tab.go("/maxima")
        await tab.sees("Maximum dry density 1.875 t/m³")
        await tab.is_fit()
        await tab.page.get_by_role("link", name="Log against it").click()
        await tab.sees("Pit 2")
        await tab.fill(lot="L", material="cohesive", gauge="G1")
        await tab.page.get_by_label("Sample, row 1", exact=True).focus()
        await tab.paste("\n".join(rows))
        await expect(tab.page.locator("output").first).to_have_text("96.0 %")
        await tab.is_fit()
        await tab.click("Log the samples")
        await tab.page.wait_for_url(re.compile("/lots/L"))
        await tab.sees("Was there oversize")
        await tab.is_fit()
        await tab.click("None retained")
        await expect(tab.page.get_by_text("Was there oversize")).to_have_count(0)
        assert await sign(tab, site) == pytest.approx(truths, abs=0.08)


async def test_a_stony_hole_is_weighed_signed_and_traced_to_the_balance(site):
    reference = await site.post("/tests", 201, sample="Reference", **T162)
    ground = Ground(Soil(max_converted_wet_density_t_m3=2.1), 98, stones_ml=300)
    masses_g = ground.masses_g
    async with browsing(
        site.service.url, f"/samples?lot=L&reference_test={reference['id']}"
    ) as tab:
        await tab.sees("Reference")
        await tab.fill(way="sand", material="cohesive", sand_cone="C1", sample="S-1")
        await tab.click("Weigh it in Prepare")
        await tab.is_fit()
        await tab.click("Log the samples")
        await tab.page.wait_for_url(re.compile("/prepare"))
        for asked, quantity in (
            ("before it is poured", "sand_before_g"),
            ("after it has", "sand_after_g"),
        ):
            await tab.sees(asked, "h1")
            await put(tab, site, masses_g[quantity])
            await tab.confirm()
        await tab.sees("soil from the hole", "h1")
        await put(tab, site, 15)
        await tab.scan("BAG")
        await tab.sees("in BAG", "h1")
        await put(tab, site, 15 + masses_g["hole_soil_g"])
        await tab.is_fit()
        await tab.confirm()
        for asked, quantity in (
            ("whole sample", "sample_wet_g"),
            ("37.5 mm retains", "oversize_wet_g"),
        ):
            await tab.sees(asked, "h1")
            await put(tab, site, LOT_BOWLS_G["B1"] + masses_g[quantity])
            await tab.scan("B1")
        await tab.sees("volume of the oversize", "h1")
        await tab.click("Type it")
        await tab.fill(oversize_volume_ml="300")
        await tab.click("Record")
        await tab.sees("oversize volume 300 mL")
        assert await sign(tab, site) == pytest.approx([ground.compaction_pct], abs=0.06)
        await tab.page.get_by_role("link", name="S-1").click()
        await tab.sees("How it was worked out")
        await tab.is_fit()
        await tab.click("Sand after")
        await tab.sees("captured from the balance", "dialog")
        await tab.press("Escape")
        await tab.page.get_by_role("link", name="Sand cone C1").click()
        await tab.sees("S-1")
        await tab.is_fit()


async def test_a_manager_adds_an_oven_and_calibrates_a_mould(site):
    async with browsing(site.service.url, "/settings/field") as tab:
        await tab.click("Add an oven")
        await tab.fill(table_name="O1")
        await tab.click("Save")
        await tab.sees("O1")
        await tab.is_fit()
        await tab.go("/equipment/mould/A")
        await tab.click("Calibrate")
        for what, grams in (("Weigh: The mould empty", 5000), ("Weigh: The same, full", 6002)):
            await site.at[0].weigh(grams)
            await tab.click(what)
            await expect(tab.page.locator(f"[name=mass_{int(grams > 5000)}_g]")).to_have_value(
                str(grams)
            )
        await tab.fill(temperature_c="25")
        await tab.click("Save")
        await tab.sees("Volume 1005 mL (it was 1000)", "dialog")
        await tab.is_fit()
        await tab.click("Save")
        await tab.sees("Volume changed from 1000 mL to 1005 mL")
        await tab.is_fit()
