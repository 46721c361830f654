"""Whole tests through the real drivers, and what must never become data."""

import asyncio
import time

import pytest

from simulators.soil import Soil
from tests.site import until


def shared_balance(text):
    return text.replace('balance = "bench2"', 'balance = "bench1"')


async def test_stations_run_at_once_and_each_finds_its_own_soils_peak(open_site):
    site = await open_site(stations=3)
    soils = [Soil.seeded(seed) for seed in (1, 2, 3)]
    extras = [{}, {}, {"effort": "modified", "rammer": "heavy"}]
    ids = await asyncio.gather(
        *(
            place.technician.run_test("t162", soil, "S", **extra)
            for place, soil, extra in zip(site.at, soils, extras, strict=True)
        )
    )
    for test_id, soil, place in zip(ids, soils, site.at, strict=True):
        test = await site.get(f"/tests/{test_id}")
        values = test["result"]["values"]
        assert (test["status"], test["step"], test["deviations"]) == ("complete", None, [])
        assert values["peak_added_water_pct"] == pytest.approx(soil.peak_added_water_pct, abs=0.3)
        assert values["max_converted_wet_density_t_m3"] == pytest.approx(
            soil.max_converted_wet_density_t_m3, abs=0.005
        )
        assert await site.post("/calc", **test["worksheet"]) == test["result"]
        counted = sum(e["data"]["blows"] for e in await site.events("counter_read", test=test_id))
        assert counted == place.compactor.blows - 5000
        assert (await place.state())["test"] is None


async def test_a_mass_keeps_its_origin(site):
    bench = site.at[0]
    await bench.begin(operator="Operator 1")
    (value,) = [v for v in (await bench.test())["values"] if v["quantity"] == "mould_g"]
    expected = {"source": "balance", "frame": "S S     4200.0 g", "operator": "Operator 1"}
    assert expected.items() <= value.items()
    assert value["serial_number"] == bench.balance.serial_number


async def test_24_blows_and_an_early_m3_are_no_data(site):
    bench = site.at[0]
    await bench.begin()
    await bench.compact([1, 2])
    await bench.compactor.strike(24)
    await bench.step(layer=3, blows=24, says="give 1 more")
    await bench.weigh(6180)
    await bench.do("capture", 409)
    await bench.do("capture", 409, quantity="filled_mould_g", specimen=1)
    await bench.do("entries", 409, quantity="filled_mould_g", value=6180, reason="In a hurry")
    loaded_s = time.monotonic()  # a blow's time is known only to within a poll
    await until(lambda: site.stations_here["bench1"].counter.last_good.asked_s > loaded_s)
    await bench.compact([3])
    await bench.step(quantity="filled_mould_g", says="before the last blow")
    assert await bench.recorded("filled_mould_g") == []
    await bench.weigh(6181)
    await bench.step(specimen=2)
    assert await bench.recorded("filled_mould_g") == [6181]


@pytest.mark.long
async def test_26_blows_are_no_data_at_the_default_settings_and_a_real_pace(open_site):
    site = await open_site(speed=1)
    assert "_s =" not in (site.folder / "lab.toml").read_text()
    bench = site.at[0]
    await bench.begin()
    await bench.compact([1])
    await bench.compactor.strike(26)
    await bench.step(kind="hold", code="too_many_blows", layer=2)
    await bench.do("entries", 409, quantity="blows", value=25, reason="Near enough")
    test = await bench.do("discard", reason="One blow too many")
    assert (test["step"]["quantity"], test["step"]["specimen"]) == ("subsample_g", 1)
    assert test["worksheet"]["specimens"] == []


async def test_a_bowls_tare_left_on_is_no_data(site):
    bench = site.at[0]
    await bench.start()
    await bench.weigh(4200)
    await bench.weigh(412)
    bench.balance.tare()
    await bench.put(412)
    await bench.put(2912)
    await bench.do("capture")
    await bench.do("capture")
    await bench.put(0)
    await bench.compact()
    await bench.step(says="The empty pan reads −412 g. Zero the balance.")
    await bench.put(6180)
    assert (await bench.do("capture", 409))["code"] == "not_zeroed"
    await bench.put(0)
    bench.balance.tare()
    await bench.weigh(6180)
    await bench.step(specimen=2)
    assert await bench.recorded("filled_mould_g") == [6180]


@pytest.mark.parametrize(
    ("load_g", "shaking", "says"), [(4200, True, "did not settle"), (20_000, False, "overloaded")]
)
async def test_an_unstable_or_overloaded_reading_is_no_data(site, load_g, shaking, says):
    bench = site.at[0]
    await bench.start()
    bench.balance.shaking = shaking
    bench.balance.load(load_g)
    await bench.until(lambda state: not state["balance"]["stable"])
    assert says in (await bench.do("capture", 409))["detail"]
    assert await bench.recorded("mould_g") == []


async def test_a_pause_in_pouring_is_no_data(site):
    bench = site.at[0]
    await bench.start()
    await bench.weigh(4200)
    await bench.weigh(1800)
    await bench.put(2500)
    await bench.do("capture")
    await bench.put(2520)
    bench.balance.load(2550)
    await bench.do("capture")
    assert await bench.recorded("subsample_g") + await bench.recorded("water_g") == [2500, 50]


@pytest.mark.parametrize("with_step", [True, False])
async def test_a_double_press_is_no_data(open_site, with_step):
    site = await open_site(speed=10)
    bench = site.at[0]
    await bench.start()
    await bench.weigh(4200)
    await bench.weigh(1800)
    step = await bench.step(quantity="subsample_g")
    bench.balance.load(2500)
    body, path = {"step": step["id"]} if with_step else {}, f"/api/v1/tests/{bench.id}/capture"
    replies = await asyncio.gather(*(site.client.post(path, json=body) for _ in range(2)))
    assert sorted(reply.status_code for reply in replies) == [200, 409]
    await bench.do("capture", 409, step=step["id"])
    assert await bench.recorded("subsample_g") + await bench.recorded("water_g") == [2500]


async def test_one_reading_of_a_shared_balance_serves_one_test(open_site):
    site = await open_site(stations=2, edit=shared_balance)
    first, second = site.at
    for place in site.at:
        await place.start()
    await first.weigh(4200)
    await second.step(quantity="mould_g", says="shared")
    await second.do("capture")
    await first.do("capture", 409)
    await first.weigh(4201)
    await first.do("capture")
    assert [await place.recorded("mould_g") for place in site.at] == [[4201], [4200]]


async def test_a_lost_instrument_shows_no_old_number_and_loses_no_blow(site):
    bench = site.at[0]
    await bench.begin()
    await bench.compactor.strike(10)
    await bench.step(blows=10)
    await bench.modbus.unplug()
    await bench.balance.wire.unplug()
    lost = await bench.until(
        lambda s: not (s["balance"]["connected"] or s["compactor"]["connected"])
    )
    assert (lost["balance"]["mass_g"], lost["compactor"]["count"]) == (None, None)
    await bench.compactor.strike(9)
    await bench.modbus.plug()
    await bench.balance.wire.plug()
    await bench.step(layer=1, blows=19)
    await bench.compact()
    await bench.weigh(6180)
    await bench.step(specimen=2)
    assert [d["code"] for d in (await bench.test())["deviations"]] == ["counter_gap"]


async def test_dead_instruments_never_stop_the_work(site):
    bench = site.at[0]
    await bench.modbus.unplug()
    await bench.balance.wire.unplug()
    await bench.until(lambda s: not s["balance"]["connected"])
    await bench.start()
    assert "type the mass" in (await bench.do("capture", 409))["detail"]
    entries = [("mould_g", 4200), ("subsample_g", 2500), ("water_g", 0), *[("blows", 25)] * 3]
    for quantity, value in [*entries, ("filled_mould_g", 6180)]:
        test = await bench.do("entries", quantity=quantity, value=value, reason="No power")
    assert len(test["result"]["points"]) == 1
    assert len(test["deviations"]) == 7


async def test_a_restart_resumes_the_step_and_counts_the_blows_struck_meanwhile(site):
    bench = site.at[0]
    await bench.begin()
    await bench.compactor.strike(10)
    await bench.step(blows=10)
    before = await bench.test()
    await site.stop()
    site.edit = lambda text: text.replace("volume_ml = 1000.0", "volume_ml = 1010.0")
    await bench.compactor.strike(5)
    await site.serve()
    step = await bench.step(blows=15)
    after = await bench.test()
    assert step["id"] == before["step"]["id"]
    assert [after[k] for k in ("values", "worksheet")] == [
        before[k] for k in ("values", "worksheet")
    ]


async def test_a_test_outlives_changes_to_its_station(site):
    bench = site.at[0]
    await bench.begin()
    await site.stop()
    site.edit = lambda text: text.replace('compactor = "bench1"', "").replace(
        "[balances.bench1]", "[balances.bench1]\nlimit_of_performance_g = 50"
    )
    await site.serve()
    test = await bench.do("capture")
    assert test["step"]["layer"] == 2
    assert [d["code"] for d in test["deviations"]] == ["equipment_changed"]
    assert "T162 3(d)" in test["deviations"][0]["message"]
    await site.stop()
    site.edit = lambda text: text.replace("[stations.bench1]", "[stations.other]")
    await site.serve()
    await bench.do("discard", reason="The bench was moved")
    await bench.do("finish")
    assert (await bench.do("resume", station="other"))["station"] == "other"


async def test_blows_with_no_test_are_recorded_only(site):
    bench = site.at[0]
    await bench.compactor.strike(4)
    await bench.until(lambda state: state["compactor"]["count"] == 5004)
    await bench.begin()
    await bench.step(layer=1, blows=0)
    idle = [event for event in await site.events("counter_read") if event["test"] is None]
    assert sum(event["data"]["blows"] for event in idle) == 4


async def test_a_waiting_test_frees_its_station_and_resumes_at_another(open_site):
    site = await open_site(stations=2)
    first, second = site.at
    await first.start()
    await first.start(expect=409)
    await first.weigh(4200)
    await first.specimen(0, 6180)
    assert (await first.do("finish"))["status"] == "waiting"
    second.id = first.id
    await first.start(sample="S-2")
    await second.do("resume", 409)
    await second.do("reweigh", 409)
    await second.do("resume", station="bench2")
    await second.specimen(50, 6270.6)
    await second.specimen(100, 6269.6)
    assert (await second.do("reweigh"))["step"]["quantity"] == "filled_mould_g"
    await second.weigh(6269)
    await second.until(lambda state: state["test"] is None)
    test = await second.do("entries", quantity="field_moisture_pct", value=12.4)
    assert (test["status"], test["result"]["reported"]["max_dry_density_t_m3"]) == (
        "complete",
        "1.81",
    )


async def test_a_load_from_before_a_hand_rammers_layers_is_no_m3(open_site):
    site = await open_site(edit=lambda text: text.replace('compactor = "bench1"', ""))
    bench = site.at[0]
    await bench.begin()
    await bench.weigh(5600)
    for _ in range(3):
        await bench.do("capture")
    await bench.step(says="before the last blow")
    await bench.weigh(6180)
    await bench.step(specimen=2)
    assert await bench.recorded("filled_mould_g") == [6180]


async def test_only_work_at_the_bench_is_put_down_to_its_technician(site):
    bench = site.at[0]
    await bench.begin(operator="Operator 1")
    await bench.do("entries", quantity="project", value="A")
    await bench.do("amendments", quantity="project", value="B", reason="Slip")
    await bench.do("discard", reason="Uneven")
    await bench.do("finish")
    await bench.do("entries", quantity="lot", value="C")
    typed = [event["data"] for event in await site.events("value_recorded", test=bench.id)]
    names = {data["value"]: data.get("operator") for data in typed if data["source"] == "manual"}
    assert names == {"A": "Operator 1", "B": None, "C": None}
