"""The bench view and the oven list, worked as a technician would."""

import pytest
from playwright.async_api import expect

from simulators.bench import MOULD_G, TIN_G
from simulators.soil import Soil
from tests.api.browser import browsing, needs_chromium
from tests.site import until

pytestmark = needs_chromium
CAPTURED, LAYER, HOLD = ["sine"], ["triangle"] * 3, ["square"] * 4


def at_the_bench(site):
    return browsing(str(site.client.base_url).rstrip("/"), "/bench/bench1")


async def asked(tab, bench, **wanted):
    """Wait until the page shows the step."""
    await tab.sees((await bench.step(**wanted))["prompt"], "h1")


async def hears(tab, tones):
    async def so_far():
        return len(await tab.tones()) >= len(tones)

    await until(so_far)
    assert await tab.tones() == tones


async def test_a_faultless_test_takes_the_sample_id_and_six_presses(site):
    bench = site.at[0]
    async with at_the_bench(site) as tab:
        await expect(tab.page.locator("[name=sample]")).to_be_focused()
        await tab.scan("EW 7")
        await asked(tab, bench, quantity="mould_g")
        bench.id = (await bench.state())["test"]
        await bench.weigh(MOULD_G)
        for water_g, filled_g in [(0, 6180), (50, 6270.6), (100, 6269.6)]:
            for quantity, load in [("subsample_g", bench.weigh), ("water_g", bench.put)]:
                await asked(tab, bench, quantity=quantity)
                await load(2500 + water_g * (quantity == "water_g"))
                await tab.confirm()
            await bench.compact()
            await bench.weigh(filled_g)
        await tab.sees("Last test: EW 7 ✓ Complete", "aside")
        await tab.sees("2.03 t/m³", "aside")
        assert await bench.recorded("water_g") == [0, 50, 100]
        await expect(tab.page.locator("[name=sample]")).to_be_focused()
        await expect(tab.page.locator("img.plot")).to_have_js_property("complete", True)
        await tab.is_fit()


async def test_three_sounds_and_the_way_out_of_26_blows(site):
    bench = site.at[0]
    await bench.start()
    async with at_the_bench(site) as tab:
        await tab.sees("S-1", ".head")
        await tab.press("Shift")  # browsers are mute until a key is pressed
        await bench.weigh(MOULD_G)
        await hears(tab, CAPTURED)
        await bench.weigh(2500)
        await bench.do("capture")
        await hears(tab, CAPTURED * 2)
        await bench.do("capture")
        await hears(tab, CAPTURED * 3)
        await bench.compact([1])
        await hears(tab, CAPTURED * 3 + LAYER)
        await bench.compactor.strike(14)
        await tab.sees("14 / 25", ".gauge")
        await tab.is_fit()
        await bench.compactor.strike(12)
        await tab.sees("Stopped. Layer 2 had 26 blows", "h1")
        await tab.is_fit()
        await expect(tab.page.get_by_role("button", name="Discard and start")).to_be_focused()
        await tab.a_second_passes()
        await tab.press("Enter")
        await asked(tab, bench, quantity="subsample_g", specimen=1)
        await expect(tab.page.locator(".recorded dd")).to_have_text(["4200 g"])
        assert await tab.tones() == CAPTURED * 3 + LAYER + HOLD
        await bench.specimen(0, 6180)
        await tab.sees("6180 g", ".recorded")
        assert "too many blows" in (await bench.test())["deviations"][0]["message"]


async def test_a_press_in_the_first_second_is_ignored_and_a_reweigh_is_silent(site):
    bench = site.at[0]
    await bench.start()
    await bench.weigh(MOULD_G)
    await bench.weigh(2500)
    async with at_the_bench(site) as tab:
        await asked(tab, bench, quantity="subsample_g")
        await tab.page.evaluate("stopped = performance.now() + 1000")
        await tab.confirm()
        await asked(tab, bench, quantity="water_g")
        await tab.page.evaluate("stopped += 990")
        await tab.press("Space")
        await tab.sees("that press was ignored")
        assert await bench.recorded("water_g") == []
        await tab.page.evaluate("stopped += 20")
        await tab.click("Weigh it again")
        await asked(tab, bench, quantity="subsample_g")
        await expect(tab.page.locator(".recorded dd")).to_have_text(["4200 g"])
        assert await tab.tones() == CAPTURED


async def test_typed_masses_weighing_ahead_and_the_water_countdown(site):
    bench = site.at[0]
    await bench.start()
    async with at_the_bench(site) as tab:
        await tab.click("Type it")
        for typed, says in [("4,200", "could be 4200 or 4.200"), ("42o0", "is not a number")]:
            await tab.fill(mould_g=typed, reason="Read from the display")
            await tab.click("Record")
            await tab.sees(says, "dialog")
        await tab.is_fit()
        await tab.fill(mould_g="4200,5")
        await tab.click("Record")
        await bench.prepare()
        assert await bench.recorded("mould_g") == [4200.5]
        await asked(tab, bench, kind="compact")
        await tab.sees("Water", ".recorded")
        await tab.click("Weigh ahead")
        await tab.click("Specimen 2: sub-sample")
        await bench.weigh(2490)
        await tab.sees("2490.0 g", ".gauge")
        await tab.sees("Layer 1 of 3", "aside")
        await tab.is_fit()
        await tab.confirm()
        await tab.sees("2490 g", ".recorded")
        assert await bench.recorded("subsample_g") == [2500, 2490]
        await bench.compact()
        await bench.weigh(6180)
        target_g = (await bench.step(quantity="water_g"))["target_g"]
        await bench.weigh(round(2490 + target_g - 20, 1))
        await tab.sees("Add 20 g", ".water")
        await tab.is_fit()
        await bench.put(round(2490 + target_g, 1))
        await tab.sees("On target", ".water")


async def test_heights_are_typed_and_a_tins_id_may_hold_a_space(site):
    bench = site.at[0]
    await bench.start("wa133.1")
    await bench.weigh(MOULD_G)
    async with at_the_bench(site) as tab:
        for layer in range(1, 6):
            await bench.compact([layer])
            await asked(tab, bench, kind="enter", layer=layer)
            await expect(tab.page.locator("[name=layer_height_mm]")).to_be_focused()
            await tab.by_hand(f"{2 + 23 * layer},5\n")
        await bench.step(quantity="filled_mould_g")
        await bench.weigh(6300)
        await bench.weigh(TIN_G)
        await asked(tab, bench, quantity="tin_g")
        await expect(tab.page.locator("[name=id]")).to_be_focused()
        await tab.page.evaluate("stopped = performance.now() + 1000")
        await tab.by_hand("B 12")
        await tab.confirm()
        await bench.step(quantity="wet_tin_g")
        assert await bench.recorded("tin_id") == ["B 12"]
        assert await bench.recorded("layer_height_mm") == [25.5, 48.5, 71.5, 94.5, 117.5]


async def test_tins_are_weighed_in_any_order(site):
    bench = site.at[0]
    bench.id = await bench.technician.run_bench(
        "wa133.1", Soil.seeded(1), "Pit 2", curing_h=2, oversize_pct=4
    )
    tins = {tin["specimen"]: tin["tin_id"] for tin in (await bench.test())["tins"]}
    dry_g = {3: 563.1, 1: 580.2, 4: 555.3, 2: 571.4}
    async with browsing(site.service.url, "/oven") as tab:
        await tab.sees("Scan or pick a tin.")
        await tab.scan("no such")
        await tab.sees("No tin no such is waiting.")
        for specimen, grams in dry_g.items():
            await bench.weigh(grams)
            await tab.page.evaluate("stopped = (window.stopped ?? 1e6) + 2000")
            if specimen == 4:
                await tab.click(f"Tin {tins[4]}")
                await tab.confirm()
                await tab.sees(f"The last scan at this balance was {tins[1].lower()}")
                await tab.by_hand(f"{tins[4]}\n")
            else:
                await tab.type(f"{tins[specimen].lower()}\n\n")  # as some scanners end it
            await tab.sees(f"Specimen {specimen}", ".whose")
            await expect(tab.page.get_by_role("alert")).to_have_count(0)
            await tab.page.evaluate("stopped += 1001")
            await tab.confirm()
            await tab.sees(f"{tins[specimen]}: dry tin {grams} g.")
            if specimen == 1:
                await tab.is_fit()
        await tab.sees("No tins are waiting.")
    values = (await bench.test())["values"]
    assert {v["specimen"]: v["value"] for v in values if v["quantity"] == "dry_tin_g"} == dry_g


@pytest.mark.long
async def test_the_page_outlives_the_service(site):
    bench, service = site.at[0], await site.serve_apart()
    await bench.until(lambda state: state["compactor"]["connected"])
    await bench.begin()
    await bench.compactor.strike(10)
    async with at_the_bench(site) as tab:
        banner, count = tab.page.locator("#lost"), tab.page.locator(".gauge b")
        await expect(count).to_have_text("10 / 25")
        await tab.page.evaluate("window.loadedOnce = true")
        service.stop(kill=True)
        await expect(banner).to_be_visible()
        await expect(count).to_have_css("text-decoration-line", "line-through")
        await expect(count).to_have_css("color", "rgb(93, 103, 112)")
        await tab.is_fit()
        await bench.compactor.strike(5)
        service.start()
        await expect(count).to_have_text("15 / 25")
        await expect(banner).to_be_hidden()
        await expect(count).to_have_css("text-decoration-line", "none")
        assert await tab.page.evaluate("window.loadedOnce")


@pytest.mark.parametrize("instrument", ["balance", "compactor"])
async def test_a_lost_instrument_is_named_and_its_number_struck_out(site, instrument):
    bench = site.at[0]
    await (bench.start() if instrument == "balance" else bench.begin())
    wire = bench.balance.wire if instrument == "balance" else bench.modbus
    async with at_the_bench(site) as tab:
        number = tab.page.locator(".gauge b")
        await expect(number).to_have_css("text-decoration-line", "none")
        await wire.unplug()
        await expect(number).to_have_css("text-decoration-line", "line-through")
        await tab.sees("Balance lost" if instrument == "balance" else "count by ear")
        await tab.is_fit()
        await wire.plug()
        await expect(number).to_have_css("text-decoration-line", "none")


@pytest.mark.long
async def test_stray_blows_are_explained_and_a_test_leaves_and_comes_back(site):
    bench = site.at[0]
    await bench.start()
    await bench.weigh(MOULD_G)
    await bench.specimen(0, 6180)
    async with at_the_bench(site) as tab:
        await bench.compactor.strike(25)
        await tab.sees("25 stray blows", "h1")
        await expect(tab.page.get_by_role("button", name="true count")).to_have_count(0)
        await tab.a_second_passes()
        await tab.click("No blow struck the specimen")
        await asked(tab, bench, quantity="subsample_g", specimen=2)
        await tab.click("More…")
        await tab.a_second_passes()
        await tab.click("Leave the station")
        await tab.sees("Waiting", "aside")
        await tab.page.get_by_role("link", name="Open its record").click()
        await tab.click("Enter a value")
        await tab.fill(quantity="field_moisture_pct", field_moisture_pct="12,5")
        await tab.click("Record")
        await tab.sees("12.5 %")
        await tab.click("More specimens")
        await tab.click("Resume")
        await tab.sees("Specimen 2", ".head")
        await tab.click("Discard")
        await tab.fill(specimen="1", reason="Underfilled")
        await tab.click("Discard")
        await expect(tab.page.locator(".recorded dd")).to_have_text(["4200 g"])
        await tab.click("More…")
        await tab.click("Abandon it")
        await tab.click("Wrong sample")
        await tab.click("Abandon")
        await tab.sees("Abandoned", "aside")
