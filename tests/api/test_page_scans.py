"""A mass reaches only the container that is on the pan, whatever else is scanned or pressed."""

import asyncio

from playwright.async_api import expect

from simulators.bench import LOT_BOWLS_G, MOULD_G, TIN_G
from tests.api.browser import browsing, needs_chromium
from tests.api.test_page_bench import asked, at_the_bench
from tests.api.test_page_slips import BURST
from tests.api.test_scans import log, typed
from tests.site import for_lots

pytestmark = needs_chromium
_IS_IN_SIGHT = """(node) => {
  const box = node.getBoundingClientRect();
  return [box.top + 4, box.bottom - 4].every(
    (y) => node.contains(document.elementFromPoint(box.left + box.width / 2, y)));
}"""


async def put(tab, bench, grams, *, lifted=True):
    await (bench.weigh if lifted else bench.put)(grams)
    await tab.sees(f"{grams:.1f} g", ".gauge")


async def masses(site, test):
    values = (await site.get(f"/tests/{test['id']}"))["values"]
    return {
        value["quantity"]: value["value"]
        for value in values
        if value["state"] == "current" and value["quantity"].endswith(("_g", "_id"))
    }


async def ram_a_wa133_portion(bench, test):
    bench.id = test["id"]
    await bench.do("resume", station="bench1", mould="A", rammer="heavy", specimen=1)
    await bench.do("entries", quantity="mould_g", value=MOULD_G, reason="By eye")
    for layer in range(1, 6):
        await bench.compact([layer])
        await bench.do("entries", quantity="layer_height_mm", value=2 + 23.3 * layer)
    await bench.do("entries", quantity="filled_mould_g", value=6300, reason="By eye")


async def test_a_tin_that_is_weighed_again_in_the_oven_gets_its_own_mass(site):
    bench, (first, fourth) = site.at[0], await log(site, "S-1", "S-4", field_tin=True)
    for test, tin in ((first, "T1"), (fourth, "T4")):
        await typed(site, test, tin_g=50, wet_tin_g=610, tin_id=tin)
    async with browsing(site.service.url, "/oven") as tab:
        await put(tab, bench, 541)
        await tab.scan("t4")
        await tab.confirm()
        await tab.sees("S-4, T4: dry tin 541 g")
        await tab.scan("T1")
        await tab.sees("S-1Tin T1", ".whose")
        await tab.click("Weigh it again")
        await tab.scan("T4")  # with the focus still on that button
        await put(tab, bench, 550)
        await tab.sees("S-4Tin T4", ".whose")
        await tab.confirm()
        await tab.sees("S-4, T4: dry tin 550 g. 12.0 % moisture.")
        await tab.is_fit()
    assert "dry_tin_g" not in await masses(site, first)


async def test_a_scan_leaves_nothing_in_a_box_that_takes_the_focus_midway(site):
    bench, (test,) = site.at[0], await log(site, "S-4", field_tin=True)
    await typed(site, test, tin_g=50, wet_tin_g=610, tin_id="T4")
    async with browsing(site.service.url, "/oven") as tab:
        await put(tab, bench, 550)
        await tab.page.evaluate("""() => {
          const box = document.querySelector("[name=id]");
          box.blur();
          addEventListener("keyup", () => box.focus(), { once: true });
        }""")
        await tab.scan("T4")
        await tab.sees("S-4Tin T4", ".whose")
        assert await tab.page.input_value("[name=id]") == ""


async def test_work_that_another_screen_makes_is_offered_and_never_switched_to(open_site):
    site = await open_site(edit=for_lots)
    bench, (hilf,) = site.at[0], await log(site, "S-1", expected_peak_pct=2)
    (other,) = await log(site, "Pit 2", method="wa133.1", curing_h=3)
    async with browsing(site.service.url, f"/prepare?test={hilf['id']}") as tab:
        await tab.sees("S-1Aim", ".whose")
        await ram_a_wa133_portion(bench, other)
        await tab.sees("Next: Pit 2, Tin for no. 1", ".actions")
        await tab.is_fit()
        await put(tab, bench, LOT_BOWLS_G["B1"] + 2500)
        await tab.scan("B1")
        await tab.sees("S-1, B1: sub-sample 2500 g")
    assert "tin_g" not in await masses(site, other)


async def test_a_bowls_scan_does_not_take_the_filled_mould_on_a_shared_pan(open_site):
    site = await open_site(edit=for_lots)
    bench, (test,) = site.at[0], await log(site, "S-2", expected_peak_pct=2)
    await bench.begin()
    async with browsing(site.service.url, f"/prepare?test={test['id']}") as tab:
        await tab.sees("S-2Aim", ".whose")
        await bench.compact()
        await put(tab, bench, 6357)
        await tab.scan("B1")
        await tab.sees("could be the mould that bench1 is waiting for")
        await tab.is_fit()
        await tab.a_second_passes()
        await tab.press("Space")
        await put(tab, bench, LOT_BOWLS_G["B1"] + 2500)
        assert await masses(site, test) == {}
        await tab.scan("B1")
        await tab.sees("S-2, B1: sub-sample 2500 g")


async def test_with_the_balance_lost_an_unlisted_bowl_and_a_dry_tin_are_typed(site):
    bench, (test,) = site.at[0], await log(site, "S-1", expected_peak_pct=2)
    await typed(site, test, tin_g=50, wet_tin_g=610, tin_id="T1")

    async def type_it(**amount):
        await tab.click("Type it")
        await tab.fill(**amount, reason="Another balance")
        await tab.click("Record")

    bench.balance.wire.silent = True
    await bench.until(lambda state: state["balance"]["mass_g"] is None)
    async with browsing(site.service.url, "/prepare") as tab:
        await tab.click("Type it")
        await tab.sees("Scan the bowl first")
        await tab.scan("Red")
        await tab.sees("Bowl Red is not listed", "h1")
        await tab.is_fit()
        await type_it(bowl_g="120")
        await tab.sees("Fill bowl Red", "h1")
        await type_it(subsample_g="2500")
        await tab.sees("Add 18 g", "h1")
        bench.balance.wire.silent = False
        await put(tab, bench, 120 + 2500 + 18)
        await tab.confirm()
        await tab.sees("Red: water 18 g")
        await tab.go("/oven")
        await tab.scan("T1")
        await type_it(dry_tin_g="550")
        await tab.sees("12.0 % moisture")


async def test_an_id_that_could_be_two_things_confirms_nothing_until_it_is_settled(site):
    bench, (one, _, closed) = site.at[0], await log(site, "S-1", "3", "Old", field_tin=True)
    await site.post(f"/tests/{closed['id']}/abandon", reason="Wrong sample")
    async with browsing(site.service.url, "/prepare") as tab:
        await put(tab, bench, TIN_G)
        for text, says in [(closed["id"], "which is closed"), ("3", "Say which it is")]:
            tones = len(await tab.tones())
            await tab.scan(text)
            await tab.sees(says)
            assert len(await tab.tones()) > tones
            await expect(tab.page.get_by_role("button", name="Confirm (space)")).to_be_disabled()
        await tab.sees("S-1Field moisture", ".whose")
        await tab.is_fit()
        assert await masses(site, one) == {}
        await tab.click("Tin 3")
        await tab.confirm()
        await tab.sees("Put tin 3 on the balance with its wet soil", "h1")
    assert await masses(site, one) == {"tin_id": "3", "tin_g": TIN_G}


async def test_a_refused_id_is_no_part_of_the_next_and_a_dried_tin_is_free(site):
    bench, (one, two) = site.at[0], await log(site, "S-1", "S-2", field_tin=True)
    await typed(site, one, tin_g=50, wet_tin_g=610, tin_id="R1")
    async with browsing(site.service.url, f"/prepare?test={two['id']}") as tab:
        await put(tab, bench, TIN_G)
        await tab.by_hand("R1\n")
        await tab.sees("Tin R1 holds the field moisture of S-1")
        await tab.by_hand("R5\n")
        await tab.sees("S-2, R5: tin")
        await typed(site, one, dry_tin_g=550, tin_id="R1")
        await tab.click("Weigh it again")
        await tab.sees("empty", "h1")
        await put(tab, bench, 50)
        await tab.scan("R1")
        await tab.sees("S-2, R1: tin 50 g")


async def test_an_empty_bowl_is_weighed_again(site):
    bench, (test,) = site.at[0], await log(site, "S-1")
    async with browsing(site.service.url, "/prepare") as tab:
        await tab.sees("S-1", ".whose")
        await tab.scan("Red")
        for grams in (130, 120):
            await put(tab, bench, grams)
            await tab.confirm()
            await tab.sees("Fill bowl Red", "h1")
            assert await masses(site, test) == {"bowl_id": "Red", "bowl_g": grams}
            await tab.click("Weigh it again")
            await tab.sees("empty", "h1")


async def test_a_second_tin_that_is_weighed_again_stays_the_subject(site):
    bench, (test,) = site.at[0], await log(site, "S-1", method="wa133.1", curing_h=3)
    await log(site, "S-2", field_tin=True)
    await ram_a_wa133_portion(bench, test)
    await typed(site, test, tin_g=50, wet_tin_g=610, tin_id="T1", specimen=1)
    async with browsing(site.service.url, "/prepare") as tab:
        await tab.click("More…")
        await tab.click("second")
        await put(tab, bench, 51)
        await tab.scan("T2")
        await tab.sees("S-1, T2: second tin 51 g")
        await tab.click("Weigh it again")
        await tab.sees("empty", "h1")
        await tab.sees("S-1", ".whose")
        await put(tab, bench, 52)
        await tab.scan("T2")
        await tab.sees("S-1, T2: second tin 52 g")


async def test_a_bowl_under_the_rammer_says_where_it_is(open_site):
    site = await open_site(edit=for_lots)
    bench, (test,) = site.at[0], await log(site, "S-1", expected_peak_pct=2)
    await typed(site, test, subsample_g=2500, water_g=18, bowl_id="B1", specimen=1)
    bench.id = test["id"]
    await bench.do("resume", station="bench1", mould="A", rammer="light", specimen=1)
    await bench.weigh(MOULD_G)
    await bench.compact([1])
    async with browsing(site.service.url, "/prepare") as tab:
        await tab.sees("B1: at bench1", "aside")
        await tab.scan("B1")
        await tab.sees("which is at bench1")


async def test_only_blows_that_were_struck_are_warned_of_and_a_reload_keeps_them(site):
    bench = site.at[0]
    async with at_the_bench(site) as tab:
        for count in (5000, 0, 5000):
            bench.compactor.blows = count
            await bench.until(lambda state, count=count: state["compactor"]["count"] == count)
        assert (await bench.state())["cautions"] == []
        await bench.compactor.strike(7)
        for _ in ("before", "after"):
            await tab.sees("struck 7 times")
            await tab.page.reload()


async def test_on_a_small_screen_a_warning_outranks_the_plot_and_the_reminder(site):
    await (bench := site.at[0]).begin(rammer="heavy", effort="modified")
    async with at_the_bench(site) as tab:
        await tab.page.set_viewport_size({"width": 800, "height": 480})
        await tab.sees("needs rammer heavy")
        assert await tab.page.locator(".alerts .note").evaluate(_IS_IN_SIGHT)
        await bench.compactor.strike(10)
        await bench.step(blows=10)
        bench.compactor.silent = True
        await bench.until(lambda state: not state["compactor"]["connected"])
        await tab.sees((await bench.state())["compactor"]["problem"], ".alerts")
        await tab.sees("counter", "h1")
        for shown in await tab.page.locator("h1, .alerts .note, .actions button").all():
            assert await shown.evaluate(_IS_IN_SIGHT), await shown.inner_text()
        await tab.is_fit()


async def test_a_balance_that_types_as_the_page_opens_confirms_no_layer(open_site):
    site = await open_site(edit=lambda text: text.replace('compactor = "bench1"', ""))
    await (bench := site.at[0]).begin()
    # The keys go down together, and the page is too busy after the first to hear the rest.
    stall = """addEventListener("keydown", () => {
      for (const end = Date.now() + 300; Date.now() < end; );
    }, { once: true })"""
    async with at_the_bench(site) as tab:
        await asked(tab, bench, layer=1)
        await tab.a_second_passes()
        await tab.page.evaluate(stall)
        await tab.page.evaluate(BURST, "S     2500.0 g")
        await tab.sees("looks like a mass")
        await tab.click("Ignore that scan")
        await tab.confirm()
        await asked(tab, bench, layer=2)
    assert await bench.recorded("blows") == [25]


async def test_another_bowl_is_made_up_for_a_test_that_was_cured_before_it_was_logged(open_site):
    site = await open_site(edit=for_lots)
    bench, _ = site.at[0], await log(site, "Pit 2", method="wa133.1", curing_h=3)
    async with browsing(site.service.url, "/prepare") as tab:
        await tab.click("More…")
        await tab.click("Another bowl")
        await put(tab, bench, LOT_BOWLS_G["B1"] + 2500)
        await tab.scan("B1")
        await tab.sees("Pit 2, B1: sub-sample 2500 g")
        await tab.sees("water", "h1")
        await put(tab, bench, LOT_BOWLS_G["B1"] + 2600, lifted=False)
        await tab.confirm()
        await tab.sees("Pit 2, B1: water 100 g")


async def test_a_scan_is_heard_while_the_screen_is_still_loading(site):
    (test,), loaded = await log(site, "S-1"), asyncio.Event()
    await typed(site, test, tin_g=50, wet_tin_g=610, tin_id="T1")

    async def late(route):
        await loaded.wait()
        await route.continue_()

    async with browsing(site.service.url, "/labels") as tab:
        await tab.page.route("**/queue*", late)
        await tab.go("/oven")
        await tab.scan("T1")
        loaded.set()
        await tab.sees("S-1Tin T1", ".whose")


async def test_a_scan_on_a_screen_that_does_not_weigh_still_names_the_load(site):
    bench, tests = site.at[0], await log(site, "S-1", "S-2")
    for test, tin in zip(tests, ("T1", "T2"), strict=True):
        await typed(site, test, tin_g=50, wet_tin_g=610, tin_id=tin)
    async with browsing(site.service.url, "/oven") as tab:
        await put(tab, bench, 550)
        other = await tab.beside("/")
        for path, field in [(f"/tests/{tests[1]['id']}", None), ("/samples", "lot")]:
            await tab.scan("T1")
            await tab.sees("S-1Tin T1", ".whose")
            await other.go(path)
            await other.sees("Sample")
            if field:
                await other.page.locator(f"[name={field}]").focus()
            async with other.page.expect_response("**/scans"):
                await other.scan("T2")
            if not field:
                await other.sees("this screen does not weigh", "body")
            await tab.confirm()
            await tab.sees("The last scan at this balance was T2")
    assert "dry_tin_g" not in await masses(site, tests[0])


async def test_a_reload_keeps_the_sample(site):
    first, second = await log(site, "S-1", "S-2")
    async with browsing(site.service.url, f"/prepare?test={first['id']}") as tab:
        await tab.sees("S-1", ".whose")
        await tab.scan(second["id"])
        await tab.sees("S-2", ".whose")
        await tab.page.reload()
        await tab.sees("S-2", ".whose")
