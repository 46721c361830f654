"""The page where no instrument does the work: hand rammers, typed values and their slips."""

from simulators.bench import MOULD_G
from simulators.soil import Soil
from tests.api.browser import browsing, needs_chromium
from tests.api.test_page_bench import asked, at_the_bench
from tests.api.test_reports import stored
from tests.calc.cases import proctor

pytestmark = needs_chromium


async def test_a_hand_rammers_layers_are_confirmed(open_site):
    site = await open_site(edit=lambda text: text.replace('compactor = "bench1"', ""))
    await (bench := site.at[0]).begin()
    async with at_the_bench(site) as tab:
        for layer in (1, 2, 3):
            await asked(tab, bench, layer=layer)
            await tab.confirm()
            await bench.until(lambda state, layer=layer: state["step"]["layer"] != layer)
        await asked(tab, bench, quantity="filled_mould_g")
    assert await bench.recorded("blows") == [25, 25, 25]


async def test_a_slip_that_would_void_the_specimen_is_corrected(site):
    await (bench := site.at[0]).start("wa133.1")
    await bench.weigh(MOULD_G)
    await bench.compact([1])
    async with at_the_bench(site) as tab:
        await asked(tab, bench, kind="enter")
        await tab.by_hand("52\n")
        await asked(tab, bench, kind="hold")
        await tab.a_second_passes()
        await tab.click("Correct a slip")
        await tab.fill(layer_height_mm="25", reason="Digits swapped")
        await tab.click("Record")
        await asked(tab, bench, kind="compact", layer=2)
    assert await bench.recorded("layer_height_mm") == [25]


async def test_a_value_can_be_typed_before_the_tests_record_has_come(site):
    await (bench := site.at[0]).start("wa133.1")
    await bench.weigh(MOULD_G)
    await bench.compact([1])
    async with browsing(site.service.url, "/labels") as tab:
        await tab.page.route(f"**/tests/{bench.id}", lambda route: route.abort())
        await tab.go("/bench/bench1")
        await asked(tab, bench, kind="enter")
        await tab.by_hand("25\n")
        await asked(tab, bench, kind="compact", layer=2)


async def test_a_dry_mass_is_typed(site):
    bench = site.at[0]
    bench.id = await bench.technician.run_bench("wa133.1", Soil.seeded(1), "Pit 2")
    async with browsing(site.service.url, f"/tests/{bench.id}") as tab:
        await tab.click("Type tin")
        await tab.fill(amount="590,5", reason="Weighed on another balance")
        await tab.click("Record")
        await tab.sees("590.5 g typed")
    assert await bench.recorded("dry_tin_g") == [590.5]


async def test_a_rising_curve_is_approved_with_no_peak(site):
    points = [(5, 1.8), (7, 1.86), (9, 1.92), (11, 1.95)]
    path = await stored(site, proctor(points, curing_h=2, granular=True, oversize_pct=3))
    async with browsing(site.service.url, path) as tab:
        await tab.click("Approve with no peak")
        await tab.fill(operator="Signatory 1")
        await tab.click("Approve")
        await tab.sees("Approved as no peak.")
    assert (await site.get(path))["status"] == "approved"
