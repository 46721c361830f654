"""Field work on the page, against a ground whose truth is known."""

import re

import pytest
from playwright.async_api import expect

from simulators.bench import LOT_BOWLS_G
from simulators.ground import Ground
from simulators.soil import Soil
from tests.api.browser import browsing, needs_chromium
from tests.api.test_field import a_proctor_test, in_the_field, log, weigh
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


async def test_typed_soil_is_never_taken_as_net_unasked(site):
    async with browsing(site.service.url, "/samples?lot=L") as tab:
        await tab.fill(method="t162", way="volume", sample="S-1")
        await tab.fill(hole_volume_ml="2000", hole_soil_g=str(4200 + LOT_BOWLS_G["B3"]))
        await tab.click("Log the samples")
        await tab.sees("A bag that is left on")
        await tab.is_fit()
        await tab.fill(hole_bowl_id="B3")
        await tab.click("Log the samples")
        await tab.page.wait_for_url(re.compile("/prepare"))
    [test] = (await site.get("/tests"))["items"]
    assert test["worksheet"]["hole_soil_g"] == 4200


async def test_oven_asks_again_until_a_tin_is_dry(site):
    test = await log(site, "t162", field_tin=True)
    for quantity, grams in (("tin_g", 50), ("wet_tin_g", 625)):
        await weigh(site, test, quantity, grams, tin_id="T1")
    async with browsing(site.service.url, "/oven") as tab:
        for grams in (560, 550.2, 550):
            await tab.sees("Tin T1" if grams == 560 else "Weigh it again", ".tins")
            await tab.scan("T1")
            await put(tab, site, grams)
            await tab.is_fit()
            await tab.confirm()
            await tab.sees(f"{grams:g}", ".note.good")
        await tab.sees("No tins are waiting")
    assert (await site.get(f"/tests/{test['id']}"))["worksheet"]["field_moisture_pct"] == 15


async def test_a_stabilised_sample_counts_down_and_goes_on_to_t111(site):
    test = await log(site, "t162", time_limit_h=2, field_wet_density_t_m3=2.05)
    async with browsing(site.service.url, "/") as tab:
        for path in ("/", f"/prepare?test={test['id']}"):
            await tab.go(path)
            await tab.sees(re.compile(r"At most (2 h 0|1 h 5\d) min left"))
            await tab.is_fit()
        await tab.go(f"/tests/{test['id']}")
        await tab.click("Send to T111")
        await tab.is_fit()
        await tab.click("Send it")
        await tab.sees("Proctor")
        await tab.sees("2.05")
        await tab.is_fit()
    assert (await site.get(f"/tests/{test['id']}"))["status"] == "abandoned"


async def test_a_manager_calibrates_a_cone_by_three_pours(site):
    poured_g = 1690, 1700, 1710, 3150, 3150, 3150
    masses = (grams for poured in poured_g for grams in (9000, 9000 - poured))
    async with browsing(site.service.url, "/equipment/sand_cone/C1") as tab:
        await tab.click("Calibrate")
        await tab.sees("Calibrate C1", "dialog")
        await tab.fill(container_ml="1000", **{f"mass_{n}_g": str(g) for n, g in enumerate(masses)})
        await tab.click("Save")
        await tab.sees("1700 g (it was 1650)", "dialog")
        await tab.is_fit()
        await tab.click("Save")
        await tab.sees("from 1.42 t/m³ to 1.45 t/m³")
        await tab.is_fit()
