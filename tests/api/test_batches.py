"""A lot through HTTP: logging, the queue, bowls on real balances, and a restart."""

import pytest

from simulators import showcase
from simulators.bench import LOT_BOWLS_G, MOULD_G
from simulators.lot_technician import LotTechnician
from simulators.soil import Soil
from tests.api.test_reports import assert_says, words
from tests.daq.journal.test_journal import faults
from tests.site import for_lots, until

SHARED = {"method": "t162", "lot": "L", "project": "P"}


async def log(site, *samples, expect=201, **shared):
    rows = [{"sample": row} if isinstance(row, str) else row for row in samples]
    answer = await site.post("/samples", expect, **SHARED | shared, samples=rows)
    return answer.get("items", answer)


async def fill(bench, specimen, bowl, water_g=None):
    about = {"station": bench.bench.station, "specimen": specimen, "bowl_id": bowl}
    await bench.weigh(LOT_BOWLS_G[bowl] + 2500)
    await bench.do("capture", quantity="subsample_g", **about)
    if water_g is not None:
        await bench.put(LOT_BOWLS_G[bowl] + 2500 + water_g)
        await bench.do("capture", quantity="water_g", **about)


async def queue(site):
    return [(w["sample"], w["next"], w["bowl_id"]) for w in (await site.get("/queue"))["items"]]


async def test_samples_take_the_shared_fields_that_they_lack(site):
    first, second = await log(site, "S1", {"sample": "S2", "project": "Q", "chainage_m": 25})
    assert [(t["status"], t["station"], t["project"]) for t in (first, second)] == [
        ("waiting", None, "P"),
        ("waiting", None, "Q"),
    ]
    assert len(first["result"]["advice"]["plan_pct"]) == 3
    assert (await site.at[0].start(sample="S1"))["status"] == "running"


@pytest.mark.parametrize(
    ("rows", "shared", "says"),
    [
        (["S1", {"sample": "S2", "field_wet_density_t_m3": 2010}], {}, "samples.1.field_wet"),
        (["S1", {"sample": "S2", "retest_of": "S1"}], {}, "Row 2, sample S2"),
        ([{"sample": "S1", "field_wet_density_t_m3": 2}, "S2"], {"method": "d5080"}, "Row 2"),
        (["S1", " "], {}, "must not be blank"),
        (["S1"], {"station": "bench1"}, "station"),
        (["S1"], {"method": "t166"}, "material is required"),
        ([], {}, "samples"),
        (["S"] * 101, {}, "100"),
    ],
)
async def test_samples_are_logged_all_or_none(site, rows, shared, says):
    assert says in (await log(site, *rows, expect=422, **shared))["detail"]
    assert (await site.get("/tests"))["items"] == []


async def test_bowls_and_their_queue_outlast_a_restart(open_site):
    site = await open_site(stations=2, edit=for_lots)
    north, south = site.at
    north.id, south.id = (test["id"] for test in await log(site, "S1", "S2", expected_peak_pct=0))
    await fill(north, 1, "B1")
    await fill(south, 3, "B2", 28)
    before = await queue(site)
    assert (before[0], before[-1]) == (("S2", "compact", "B2"), ("S1", "prepare", "B1"))
    await site.stop()
    await site.serve()
    assert await queue(site) == before
    await north.weigh(LOT_BOWLS_G["B2"] + 2500)
    press = {"station": "bench1", "specimen": 2, "quantity": "subsample_g", "bowl_id": "B2"}
    assert (await north.do("capture", 409, **press))["code"] == "bowl_in_use"
    await south.do("resume", 422, station="bench1", specimen=3)
    await south.do("resume", station="bench1", specimen=3, mould="A")
    await north.weigh(MOULD_G)
    await north.compact([1])
    await fill(north, 2, "B3", 0)  # on the balance of the station that is ramming
    await north.compact([2, 3])
    await north.weigh(6250)
    await north.until(lambda state: state["test"] is None)
    assert (await south.test())["specimens"] == [3]
    assert_says(await words(site, f"/tests/{south.id}"), ["Balance: bench1", "Balance: bench2"])
    assert faults(site.folder / "lab.db") == ""


@pytest.mark.parametrize("tared", [True, False])
async def test_a_tare_shows_when_a_bowl_or_a_tin_is_lifted(open_site, tared):
    site = await open_site(edit=for_lots, speed=10)  # slowly, so that the pan is seen to swing
    (bench := site.at[0]).id = (await log(site, "S1"))[0]["id"]
    await bench.weigh(30)
    await bench.do("capture", quantity="tin_g", tin_id="T1")
    for empty_g, soil_g, press in [
        (30, 300, {"quantity": "wet_tin_g"}),
        (LOT_BOWLS_G["B1"], 2500, {"quantity": "subsample_g", "specimen": 1, "bowl_id": "B1"}),
    ]:
        await bench.put(empty_g)
        bench.balance.tare_g = empty_g * tared
        await bench.put(empty_g + soil_g)
        await bench.do("capture", **press)
        await bench.put(0)
        bench.balance.tare()
        await bench.put(0)

    async def are_right():
        return await bench.recorded("wet_tin_g") + await bench.recorded("subsample_g") == [
            330,
            2500,
        ]

    await until(are_right)
    assert len((await bench.test())["deviations"]) == 2 * tared


async def test_a_whole_specimen_goes_on_the_main_balance(open_site):
    def with_a_fine_balance(text):
        return text.replace('balance = "bench1"', 'balance = "bench1"\nmoisture_balance = "bench2"')

    site = await open_site(stations=2, edit=with_a_fine_balance)
    main, fine = site.at
    main.id = (await log(site, "Pit", method="wa133.1", curing_h=3))[0]["id"]
    await main.do("resume", station="bench1", specimen=1, mould="A", rammer="heavy")
    await main.weigh(MOULD_G)
    for layer in range(1, 6):
        await main.compact([layer])
        await main.do("entries", quantity="layer_height_mm", value=2 + 23.3 * layer)
    await main.weigh(6300)
    await main.until(lambda state: state["test"] is None)
    await fine.weigh(33)
    for quantity, grams in [("tin_g", 400), ("wet_tin_g", 2490), ("dry_tin_g", 2300)]:
        await main.weigh(grams)
        test = await main.do("capture", specimen=1, quantity=quantity, whole_specimen=grams == 400)
    assert test["result"]["points"][0]["moisture_pct"] == 10
    assert_says(await words(site, f"/tests/{main.id}"), ["whole specimen", "curing was typed"])


@pytest.mark.long
async def test_the_simulated_technician_works_a_lot_to_its_report(open_site):
    site = await open_site(edit=for_lots)
    soils = Soil.seeded(3).lot_of(3)
    technician = LotTechnician(site.client, site.benches[0])
    await technician.run_lot("L", soils, project="P")
    assert {next_ for _, next_, _ in await queue(site)} == {"approve", "oven"}
    (late,) = await log(site, "Late")
    peaks_pct = [soil.peak_added_water_pct for soil in soils]
    assert late["worksheet"]["expected_peak_pct"] == pytest.approx(sorted(peaks_pct)[1], abs=0.3)
    await site.post(f"/tests/{late['id']}/abandon", reason="Wrong lot")
    await technician.run_oven()
    lot = await showcase.sign(site.client, "L")
    found_pct = [test["result"]["values"]["peak_added_water_pct"] for test in lot["tests"][:3]]
    assert found_pct == pytest.approx(peaks_pct, abs=0.3)
    assert await queue(site) == []
    assert_says(
        await words(site, f"/tests/{lot['tests'][0]['id']}"), ["mould A", "mould B", "1006"]
    )
