"""The slips of a busy day on the page. None may become data, or a dead end."""

import io

import pytest
import zxingcpp
from PIL import Image
from playwright.async_api import expect
from pypdf import PdfReader

from simulators.bench import BOWL_G, MOULD_G, TIN_G
from tests.api.browser import browsing, needs_chromium
from tests.api.test_page_bench import asked, at_the_bench
from tests.api.test_scans import log
from tests.site import for_lots

pytestmark = needs_chromium


async def test_a_stale_dialog_closes_and_weighs_nothing_for_the_next_test(site):
    await (bench := site.at[0]).begin()
    async with at_the_bench(site) as tab:
        await tab.click("Weigh ahead")
        await tab.sees("Weigh ahead for S-1", "dialog")
        await bench.do("abandon", reason="Wrong sample")
        await bench.start(sample="S-2")
        await tab.sees("so the box was closed")
        await expect(tab.page.locator("dialog")).to_have_count(0)
        await bench.weigh(2480)
        await tab.a_second_passes()
        await tab.press("Space")
        await tab.sees("2480 g is not mould A", "h1")
        assert await bench.recorded("subsample_g") == []


async def test_a_load_for_an_open_weighing_is_no_mould(open_site):
    site = await open_site(edit=lambda text: text.replace(f"mass_g = {MOULD_G}\n", ""))
    await (bench := site.at[0]).start()
    async with at_the_bench(site) as tab:
        async with tab.page.expect_response("**/weighing"):
            await tab.click("Weigh ahead")
            await tab.click("Specimen 2: sub-sample")
        await bench.weigh(2500)
        await bench.step("Another weighing is open", quantity="mould_g")
        async with tab.page.expect_response("**/weighing"):
            await tab.click("Back to the station")
        await bench.put(2501)  # that load is still no mould
        assert await bench.recorded("mould_g") == []
        await bench.weigh(MOULD_G)
        await asked(tab, bench, quantity="subsample_g")
        assert await bench.recorded("mould_g") == [MOULD_G]


async def test_a_burst_of_keys_is_never_a_press(open_site):
    site = await open_site(edit=lambda text: text.replace('compactor = "bench1"', ""))
    await (bench := site.at[0]).begin()
    async with at_the_bench(site) as tab:
        await asked(tab, bench, layer=1)
        await tab.page.get_by_role("button", name="Confirm (space)").focus()
        await tab.page.evaluate("stopped = performance.now() + 2000")
        await tab.page.evaluate(BURST, "    2500.0 g")
        await tab.sees("looks like a mass")
        await tab.click("Ignore that scan")
        await tab.page.evaluate("stopped += 2000")
        await tab.press("Space")
        await asked(tab, bench, layer=2)
        assert await bench.recorded("blows") == [25]
        await bench.do("abandon", reason="Wrong sample")
        await expect(tab.page.locator("[name=sample]")).to_be_focused()
        await tab.page.evaluate("stopped += 2000")
        await tab.type("2500.0\n")
        await tab.sees("looks like a mass")
    assert len((await site.get("/tests"))["items"]) == 1


# In one go, since a busy test machine may leave a gap between keys that are sent one by one.
BURST = """(text) => {
  const facts = (key) => ({ key, code: key === " " && "Space", bubbles: true, cancelable: true });
  const keys = [...text, "Enter"].map((key) => new KeyboardEvent("keydown", facts(key)));
  for (const key of keys) document.activeElement.dispatchEvent(key);
}"""


async def test_a_scan_resumes_a_waiting_sample_and_starts_no_duplicate(open_site):
    site = await open_site(edit=for_lots)
    await (bench := site.at[0]).start(sample="EW 7")
    await bench.do("finish")
    async with at_the_bench(site) as tab:
        await tab.sees("To weigh: EW 7")
        await tab.scan("B3")
        await tab.sees("Bowl B3 holds no specimen")
        await tab.scan("ew 7")
        await tab.sees("EW 7", ".head")
        await tab.click("Other mould")
        await tab.click("Use it")
        await tab.sees("Put empty mould B", "h1")
        await tab.is_fit()
    assert [test["id"] for test in (await site.get("/tests"))["items"]] == [bench.id]


async def test_only_equipment_that_fits_is_offered(open_site):
    site = await open_site(edit=lambda text: text.replace("mass_kg = 2.5", "mass_kg = 2.2"))
    async with at_the_bench(site) as tab:
        for choice, rammers in [
            ({"effort": "standard"}, ["light"]),
            ({"effort": "modified"}, ["heavy"]),
            ({"method": "d5080"}, [""]),
            ({"method": "wa133.1"}, ["heavy"]),
        ]:
            await tab.fill(**choice)
            await expect(tab.page.locator("[name=rammer] option")).to_have_text(rammers)
            assert ("No mould and rammer" in await tab.page.inner_text("main")) == (rammers == [""])
        await expect(tab.page.locator("[name=mould] option")).to_have_text(["A"])
        await tab.scan("Pit 2")  # which must not choose Proctor, in the list that has the focus
        await tab.sees("Put empty mould A", "h1")
    assert (await site.get("/tests"))["items"][0]["method"] == "wa133.1"


async def test_what_is_pasted_is_checked_and_an_open_sample_is_queried(site):
    await log(site, "S-1")
    async with browsing(site.service.url, "/samples?lot=L1") as tab:
        cell = tab.page.get_by_label("Sample, row 1")
        await cell.focus()
        await tab.paste("S-1\t10\t1\t2.0\t12.5\n")
        await tab.sees("Nothing was pasted")
        await tab.paste('FWD\tMoisture\tSample no\n2.0\t12\ts-1\n\t\t\n2010\t11\t"S ""2"""\n')
        await tab.sees("left out: “Moisture”")
        await tab.click("Log the samples")
        await tab.sees("s-1 is already open", "dialog")
        await tab.click("Log them anyway")
        await tab.sees("Row 3: Field wet density", "dialog")
        await tab.is_fit()
        await tab.click("Cancel")
        assert len((await site.get("/tests"))["items"]) == 1
        await cell.fill("S-3")
        await tab.page.get_by_label("Field wet density, row 3").fill("2,01")
        await tab.page.get_by_role("button", name="Log the samples").dblclick()
        await tab.sees("Put an empty tin", "h1")
    logged = (await site.get("/tests", lot="L1"))["items"]
    assert [(t["sample"], t["worksheet"]["field_wet_density_t_m3"]) for t in logged] == [
        ('S "2"', 2.01),
        ("S-3", 2.0),
    ]


async def test_a_bowl_is_weighed_empty_and_its_water_is_put_right(site):
    (test,), bench = await log(site, "S-1", expected_peak_pct=2), site.at[0]
    bench.id = test["id"]

    async def put(grams, load=bench.weigh):
        await load(grams)
        await tab.sees(f"{grams:.1f} g", ".gauge")

    async with browsing(site.service.url, "/prepare") as tab:
        await put(BOWL_G + 2500)
        await tab.scan("Red 1")
        await tab.sees("is not listed. Put it on the balance empty")
        await put(BOWL_G)
        await tab.scan("Red 1")
        await tab.sees("Fill bowl Red 1", "h1")
        await put(BOWL_G + 2500, bench.put)
        await tab.confirm()
        await tab.sees("Add 18 g of water", "h1")
        await put(BOWL_G + 2680, bench.put)
        await tab.sees("over", ".water")
        await tab.confirm()
        await tab.sees("outside −4 to +6 %", "h1")
        await tab.is_fit()
        await put(BOWL_G + 2520)
        await tab.confirm()
        await tab.sees("Specimen 2", ".whose")
        await tab.scan("red 1")
        await tab.sees("needs no more weighing")
        await tab.click("Red 1")
        await tab.is_fit()
        await tab.click("Spilled")
        await tab.click("Discard it")
        await expect(tab.page.get_by_role("button", name="Red 1")).to_have_count(0)
    values = [(v["value"], v["state"]) for v in (await bench.test())["values"] if v["specimen"]]
    assert values[-2:] == [(180, "reweighed"), (20, "discarded")]


async def test_a_scan_never_weighs_a_tin_dry_or_a_mould_as_a_tin(site):
    bench, _ = site.at[0], await log(site, "S-1", "S-2", field_tin=True)
    path = f"/tests/{(await site.get('/queue'))['items'][0]['test']}/capture"
    for grams, press in [
        (30, {"quantity": "tin_g", "tin_id": "T1"}),
        (330, {"quantity": "wet_tin_g"}),
    ]:
        await bench.weigh(grams)
        await site.post(path, **press)
    before = await site.get("/queue")
    async with browsing(site.service.url, "/prepare") as tab:
        await tab.page.get_by_role("button", name="Field tin").click()
        for grams, scan, says in [
            (300, "T1", "holds the field moisture of S-1, wet"),
            (4200, "A", "is a mould"),
        ]:
            await bench.weigh(grams)
            await tab.sees(f"{grams:.1f} g", ".gauge")
            await tab.scan(scan)
            await tab.sees(says)
    assert await site.get("/queue") == before


async def test_idle_blows_and_another_rammer_are_said_before_the_first_blow(site):
    await log(site, "Pit 2", method="wa133.1", curing_h=3)
    async with at_the_bench(site) as tab:
        await tab.sees("needs rammer heavy, not light")
        await site.at[0].compactor.strike(25)
        await tab.sees("struck 25 times with no specimen taken")
        await tab.is_fit()
        await tab.a_second_passes()
        await tab.press("Space")
        await tab.sees("Put empty mould A", "h1")
        await tab.sees("needs rammer heavy")
        await tab.sees("struck 25 times")
        await tab.is_fit()


async def test_wa133_offers_finish_after_its_portions(site):
    await (bench := site.at[0]).start("wa133.1")
    await bench.weigh(MOULD_G)
    for n in range(1, 5):
        for layer in range(1, 6):
            await bench.compact([layer])
            await bench.do("entries", quantity="layer_height_mm", value=2 + 23.3 * layer)
        await bench.do("entries", quantity="filled_mould_g", value=6300, reason="By eye")
        await bench.do("entries", quantity="moisture_pct", value=6 + 2 * n)
    async with at_the_bench(site) as tab:
        await tab.sees("That is enough portions", "h1")
        await tab.is_fit()
        await tab.a_second_passes()
        await tab.press("Space")
        await tab.sees("Last test: S-1", "aside")


@pytest.mark.long
async def test_a_specimen_is_weighed_whole_and_takes_a_second_tin(site):
    (test,), bench = await log(site, "Pit 2", method="wa133.1", curing_h=3), site.at[0]
    bench.id = test["id"]
    async with at_the_bench(site) as tab:
        await tab.sees("Ready to compact")
        methods = tab.page.locator("[name=method]")
        await expect(methods).to_be_hidden()  # it is for a new sample, not for this one
        await tab.is_fit()
        await tab.fill(sample="Pit 3")
        await expect(methods).to_be_visible()
        await tab.fill(sample="")
        await tab.a_second_passes()
        await tab.click("Compact it")
        await bench.step(quantity="mould_g")
        await bench.weigh(MOULD_G)
        for layer in range(1, 6):
            await bench.compact([layer])
            await bench.do("entries", quantity="layer_height_mm", value=2 + 23.3 * layer)
        await bench.weigh(6300)
        await tab.page.get_by_role("link", name="To weigh: Pit 2, specimen 1").click()
        await tab.page.get_by_label("The whole specimen").check()
        for tin, empty_g, wet_g in [("Tray", 400, 2490), ("T2", TIN_G, 650)]:
            await tab.sees("Put an empty tin", "h1")
            await bench.weigh(empty_g)
            await tab.sees(f"{empty_g:.1f} g", ".gauge")
            await tab.scan(tin)
            await tab.sees(f"Put tin {tin}", "h1")
            await bench.put(wet_g)
            await tab.confirm()
            await tab.sees(f"{wet_g} g.")
            await tab.click("More…")
            await tab.click("A second tin" if tin == "Tray" else "Close")
    assert [(t["tin_id"], t.get("whole_specimen")) for t in (await bench.test())["tins"]] == [
        ("Tray", True),
        ("T2", None),
    ]


async def test_labels_print_and_scan(open_site):
    site = await open_site(edit=for_lots)
    tests = await log(site, "Échantillon <1>", "S-2", lot="L1")
    async with browsing(site.service.url, "/labels?lot=L1") as tab:
        await tab.fill(bowls="Schüssel")
        await tab.sees("cannot be a barcode")
        await tab.fill(bowls="B08-B11, Red 1", tins="T1-T15")
        await tab.sees("Échantillon <1>", ".sheet")
        await tab.is_fit()
        await tab.page.wait_for_function("() => [...document.images].every((i) => i.complete)")
        pages = PdfReader(io.BytesIO(await tab.page.pdf(prefer_css_page_size=True))).pages
        await tab.page.locator(".sheet").evaluate("sheet => sheet.style.zoom = 2")  # 192 dpi
        picture = Image.open(io.BytesIO(await tab.page.locator(".sheet").screenshot()))
    ids = ["B08", "B09", "B10", "B11", "Red 1", *(f"T{n}" for n in range(1, 16))]
    assert {code.text for code in zxingcpp.read_barcodes(picture)} == {
        *ids,
        *(t["id"] for t in tests),
    }
    assert [page.extract_text().count("Tin") for page in pages] == [14, 1]  # 21 to a sheet


async def test_a_refused_sample_is_named_by_its_row_though_empty_rows_are_above_it(site):
    async with browsing(site.service.url, "/samples?lot=L1") as tab:
        await tab.page.locator("[name=method]").select_option("d5080")
        await tab.page.get_by_label("Sample, row 3").fill("S-1")
        await tab.click("Log the samples")
        await tab.sees("Row 3, sample S-1: ")
        await tab.sees("Nothing was logged.")
        await tab.page.get_by_label("Field wet density, row 3").fill("2010")
        await tab.click("Log the samples")
        await tab.sees("Row 3: Field wet density")
