"""A location from the field to its report: holes, gauges, stones, dryness and assigned maxima."""

from datetime import date, timedelta

import httpx
import pytest

from daq.clock import calibration_day
from simulators import showcase
from simulators.bench import LOT_BOWLS_G, lot_tables
from simulators.ground import field_tables
from simulators.hands import Hands
from simulators.soil import Soil
from tests.api.test_reports import words
from tests.api.test_restores import restored, saved
from tests.calc.test_field import D5080, POINTS, PROCTOR, STONES, T162
from tests.site import until

BY_SAND = {"material": "cohesive", "basis": "wet", "max_density_t_m3": 2.1, "sand_cone": "c1"}
READING = {"field_wet_density_t_m3": 2.05, "field_moisture_pct": 12}


def in_the_field(text):
    return text + lot_tables() + field_tables(interval_s=0.3)


@pytest.fixture
async def site(open_site):
    return await open_site(edit=in_the_field)


async def log(site, method="t166", expect=201, **fields):
    body = {"method": method, "lot": "L", "samples": [{"sample": "S-1"}]} | fields
    reply = await site.post("/samples", expect, **body)
    return reply["items"][0] if expect == 201 else reply


async def weigh(site, test, quantity, grams, expect=200, **named):
    await site.at[0].weigh(grams)
    return await site.post(f"/tests/{test['id']}/capture", expect, quantity=quantity, **named)


async def enter(site, test, quantity, value, expect=200, **more):
    body = {"quantity": quantity, "value": value, **more}
    return await site.post(f"/tests/{test['id']}/entries", expect, **body)


async def amend(site, test, quantity, value, expect=200, **more):
    body = {"quantity": quantity, "value": value, "reason": "Misread", **more}
    return await site.post(f"/tests/{test['id']}/amendments", expect, **body)


async def act(site, path, **body):
    reply = await site.client.post(f"/api/v1{path}", json=body)
    assert reply.status_code == 204, reply.text


async def a_proctor_test(site, **fields):
    sheet = {"method": "proctor", "sample": "Pit 2", "specimens": POINTS, "procedure": "t111"}
    return await site.post("/tests", 201, **sheet | fields)


async def check(site, density, moisture=700, **more):
    counts = {"density_count": density, "moisture_count": moisture}
    return (await site.post("/gauge-checks", gauge="G1", **counts, **more))["passed"]


def codes(test, kind):
    return [finding["code"] for finding in test["result"][kind]]


def compaction_of(test):
    return test["result"]["reported"].get("for_calc_relative_compaction_pct")


async def test_a_hole_and_its_stones_are_weighed_from_the_queue_less_their_bowls(site):
    test = await log(site, weigh_oversize=True, **BY_SAND)
    asked = [work["quantity"] for work in (await site.get("/queue"))["items"]]
    assert asked == ["sand_before_g", "hole_soil_g", "sample_wet_g"]
    await weigh(site, test, "sand_before_g", 9000)
    assert (await weigh(site, test, "sand_after_g", 8000, 422))["code"] == "impossible_worksheet"
    await weigh(site, test, "sand_after_g", 4510)
    refusal = await weigh(site, test, "hole_soil_g", 4215, 409, bowl_id="bag")
    assert refusal["code"] == "bowl_not_weighed"
    await weigh(site, test, "hole_bowl_g", 15, bowl_id="bag")
    assert (await weigh(site, test, "hole_soil_g", 4613, 409, bowl_id="B1"))["code"] == "wrong_bowl"
    test = await weigh(site, test, "hole_soil_g", 4215, bowl_id="BAG")
    assert (test["status"], compaction_of(test), test["lacks"]) == ("waiting", None, list(STONES))
    assert (await site.get("/lots/L"))["tests"][0]["outcome"] == "undecided"
    await weigh(site, test, "sample_wet_g", 4200 + LOT_BOWLS_G["B1"], bowl_id="b1")
    await enter(site, test, "oversize_wet_g", 840 + LOT_BOWLS_G["B2"], bowl_id="B2")
    test = await enter(site, test, "oversize_volume_ml", 320)
    assert (test["status"], compaction_of(test), test["deviations"]) == ("complete", "96.0", [])
    report = await words(site, f"/tests/{test['id']}")
    assert "by wet mass" in report and "sand replacement" in report


async def test_a_bowl_that_holds_a_specimen_takes_no_field_soil(site):
    other, test = await log(site, "t162"), await log(site, **BY_SAND)
    await weigh(site, other, "subsample_g", 2900, specimen=1, bowl_id="B1")
    assert (await weigh(site, test, "hole_soil_g", 4613, 409, bowl_id="B1"))[
        "code"
    ] == "bowl_in_use"


async def test_soil_that_was_weighed_on_site_has_its_logged_bag_taken_off(site):
    masses = {"sand_before_g": 9000, "sand_after_g": 4510, "hole_soil_g": 4200 + LOT_BOWLS_G["B3"]}
    assert compaction_of(await log(site, hole_bowl_id="B3", **BY_SAND, **masses)) == "100.0"


async def test_a_figure_that_is_typed_over_its_cones_is_warned_of(site):
    masses = {"sand_before_g": 9000, "sand_after_g": 4510, "hole_soil_g": 3900}
    test = await log(site, cone_sand_g=1950, **BY_SAND, **masses)
    assert (compaction_of(test), codes(test, "warnings")) == ("103.8", ["not_the_cones"])
    assert "calibrated at 1650 g" in await words(site, f"/tests/{test['id']}")
    test = await amend(site, test, "cone_sand_g", 1650)
    assert (compaction_of(test), codes(test, "warnings")) == ("92.9", [])
    test = await amend(site, test, "sand_density_t_m3", 1.5)
    assert codes(test, "warnings") == ["not_the_cones"]
    await amend(site, test, "listed_sand_density_t_m3", None, 409)


@pytest.mark.parametrize("sheet", [T162, D5080, PROCTOR | {"procedure": "t111"}])
async def test_a_stony_hole_counts_in_its_lot_whatever_its_method(site, sheet):
    masses = {"sand_before_g": 9000, "sand_after_g": 4510, "hole_soil_g": 4200, **STONES}
    await site.post("/tests", 201, sample="S-1", lot="L", sand_cone="C1", **sheet, **masses)
    [test] = (await site.post("/lots/L", minimum_pct=95))["tests"]
    true_pct = {"t162": "96.0", "d5080": "95.2", "proctor": "96.0"}[sheet["method"]]
    assert (test["compaction_pct"], test["outcome"]) == (true_pct, "pass")


async def test_a_failed_gauge_check_outlasts_a_restore(site):
    assert await check(site, 2000)
    backup = saved(site)
    assert not await check(site, 2100)
    await restored(site, backup)
    test = await log(site, **BY_SAND | READING | {"sand_cone": None, "gauge": "G1"})
    assert codes(test, "problems") == ["gauge_check_failed"]


async def test_a_tin_from_a_lapsed_oven_is_a_deviation(site):
    await site.set("drying")
    await site.set("ovens", "O2", calibration_due="2020-01-01")
    test = await log(site, "t162", field_tin=True, oven="o2")
    for quantity, grams in (("tin_g", 50), ("wet_tin_g", 625), ("dry_tin_g", 550)):
        test = await weigh(site, test, quantity, grams, tin_id="T1")
    assert [each["code"] for each in test["deviations"]] == ["calibration_lapsed"]


async def test_a_gauge_is_held_to_the_last_four_counts_that_passed(site):
    counts = 2000, 2020, 2031, 1990, 1990, 2019, 2024, 2026
    assert [await check(site, n) for n in counts] == [1, 1, 0, 1, 1, 1, 1, 0]
    assert [await check(site, 2005, n) for n in (715, 714)] == [False, True]
    await site.stop()
    await site.serve()
    assert not await check(site, 2100)
    await act(
        site, "/settings/work", kind="gauge", name="G1", work="Repaired", restarts_checks=True
    )
    assert await check(site, 2100)


async def test_a_reading_is_judged_by_its_gauge_on_its_day(site):
    fields = {"material": "cohesive", "reference_test": (await a_proctor_test(site))["id"]}
    fields |= READING | {"gauge": "g1"}
    assert await check(site, 2000, day=str(calibration_day() - timedelta(1)))
    early = await log(site, **fields)
    assert (codes(early, "warnings"), compaction_of(early)) == (["gauge_unchecked"], "97.6")
    assert not await check(site, 2100)  # entered after the reading, as from a field book
    for test in (await site.get(f"/tests/{early['id']}"), await log(site, **fields)):
        assert (codes(test, "problems"), test["approval"]) == (["gauge_check_failed"], "no")
    await amend(site, early, "gauge", None, 409)
    to_come = f"{calibration_day() + timedelta(2)}T10:00"
    assert "has not come" in (await log(site, expect=422, sampled_at=to_come, **fields))["detail"]
    await enter(site, early, "sampled_at", to_come, 422)
    assert await check(site, 2001)
    retaken = await amend(site, early, "field_wet_density_t_m3", 2.04)
    assert (retaken["status"], codes(retaken, "warnings")) == ("complete", [])
    history = await site.get("/equipment/history", kind="gauge", name="G1")
    assert [each["passed"] for each in history["happenings"]] == [True, False, True]
    assert len(history["uses"]) == 2
    assert "Check failed" in (await site.client.get("/api/v1/export.csv?table=audit")).text
    await site.set("gauges", "G1", calibration_due="2020-01-01")
    assert codes(await log(site, **fields), "problems") == ["gauge_expired"]


async def test_a_tin_is_weighed_until_it_is_dry_and_outranks_the_gauge(site):
    reference = (await a_proctor_test(site))["id"]
    test = await log(site, material="cohesive", reference_test=reference, field_tin=True, **READING)
    await weigh(site, test, "tin_g", 50, tin_id="T1")
    await weigh(site, test, "wet_tin_g", 625)

    async def when_due(grams):
        await until(is_due)
        return await weigh(site, test, "dry_tin_g", grams, tin_id="T1")

    async def is_due():
        return any(w["ready"] for w in (await site.get("/queue"))["items"] if w["next"] == "oven")

    for grams in (560, 550.7, 550.1):
        assert (await when_due(grams))["lacks"] == ["dry_tin_g"]
    test = await when_due(550)
    assert (test["worksheet"]["field_moisture_pct"], compaction_of(test)) == (15, "95.1")
    assert (test["status"], test["deviations"]) == ("complete", [])
    assert test["details"]["moisture_method"] == "oven"


async def test_a_weighing_that_comes_too_soon_proves_nothing(site):
    await site.set("drying", interval_min=60)
    test = await log(site, "t162", field_tin=True)
    for quantity, grams in (("tin_g", 50), ("wet_tin_g", 625), *[("dry_tin_g", 550)] * 2):
        test = await weigh(site, test, quantity, grams, tin_id="T1")
    [work] = [work for work in (await site.get("/queue"))["items"] if work["next"] == "oven"]
    assert "field_moisture_pct" not in test["worksheet"] and work["ready_at"] and not work["ready"]
    await site.set("drying")
    test = await weigh(site, test, "dry_tin_g", 550, tin_id="T1")
    assert (test["worksheet"]["field_moisture_pct"], codes(test, "warnings")) == (
        15,
        ["dried_too_soon"],
    )


async def test_an_assigned_maximum_is_found_changed_followed_and_ended(site):
    first = await a_proctor_test(site, description="Red clay")
    other = await a_proctor_test(site, sample="Pit 3", procedure="d698-a")
    rows = [{"sample": f"S-{n}"} for n in range(3)]
    fields = {"material": "cohesive", "reference_test": first["id"], **READING}
    test = await log(site, samples=rows, **fields)
    await amend(site, first, "dry_density_t_m3", 1.9, specimen=2)
    [listed] = await site.get("/maxima", text="red")
    assert (listed["tests"], len(listed["behind"])) == (3, 3)
    await act(site, f"/maxima/{first['id']}/update")
    lot = await site.get("/lots/L")
    assert [each["compaction_pct"] for each in lot["tests"]] == ["96.3"] * 3
    assert len(lot["unsieved"]) == 3 and "P0, was not recorded" in await words(site, "/lots/L")
    await act(site, "/oversize/none", tests=lot["unsieved"])
    assert (await site.get("/lots/L"))["unsieved"] == []
    test = await amend(site, test, "reference_test", other["id"])
    assert (compaction_of(test), codes(test, "warnings")) == ("97.6", ["unnamed_reference_method"])
    await act(site, f"/maxima/{first['id']}/last-day", last_day=str(date(2020, 1, 1)))
    assert (await log(site, expect=422, **fields))["code"] == "reference_expired"


async def test_a_location_goes_on_from_t162_to_t111_with_its_origins(site):
    stones = {"oversize_pct": 20, "oversize_density_t_m3": 2.6}
    test = await log(site, "t162", sand_cone="C1", chainage_m=120, field_tin=True, **stones)
    await weigh(site, test, "sand_before_g", 9000)
    await weigh(site, test, "tin_g", 50, tin_id="T1")
    new = await site.post(f"/tests/{test['id']}/carry-over", 201)
    sheet = new["worksheet"]
    assert (sheet["procedure"], sheet["oversize_wet_pct"], sheet["cone_sand_g"]) == (
        "t111",
        20,
        1650,
    )
    assert (new["details"]["chainage_m"], new["details"]["tin_id"]) == (120, "T1")
    assert next(v for v in new["values"] if v["quantity"] == "sand_before_g")["frame"]
    outcomes = [each["outcome"] for each in (await site.get("/lots/L"))["tests"]]
    assert outcomes == ["replaced", "undecided"]
    for refusal in (
        await enter(site, test, "sand_after_g", 4500, 409),
        await site.post(f"/tests/{test['id']}/carry-over", 409),
    ):
        assert new["id"] in refusal["detail"]
    done = await site.post("/tests", 201, sample="S-2", **T162)
    await site.post(f"/tests/{done['id']}/carry-over", 409)


async def test_a_time_limit_runs_from_logging_at_the_latest(site):
    await log(site, "t162", time_limit_h=2)
    [test] = (await site.get("/queue"))["tests"]
    assert test["due_at"] > test["started_at"] and test["is_due_sooner"]


async def test_a_mould_is_calibrated_on_the_balance_and_keeps_its_history(site):
    keys = []
    for grams in (5000, 6002):
        await site.at[0].weigh(grams)
        keys.append((await site.post("/settings/weigh", balance="bench1"))["key"])
    assert (await site.post("/settings/weigh", 409, balance="bench1"))["code"] == "same_load"
    work = {"kind": "mould", "name": "A", "masses": keys, "temperature_c": 25, "certificate": "C-7"}
    await site.post("/settings/calibrate", save=True, **work)
    assert site.service.lab.file.moulds["A"].volume_ml == 1005
    [done, *changes] = (await site.get("/equipment/history", kind="mould", name="A"))["happenings"]
    assert done["certificate"] == "C-7" and all(mass["frame"] for mass in done["masses"])
    assert {each["entry"]["reason"] for each in changes} == {"Calibrated with water at 25 °C"}
    edits = [{"group": "moulds", "name": "A", "keys": {"volume_ml": 999}}]
    revision = (await site.get("/settings"))["revision"]
    await site.post("/settings", 422, revision=revision, edits=edits, reason=" ")


@pytest.mark.long
async def test_the_demos_lot_matches_its_true_ground_with_no_mass_typed(site):
    lot = await showcase.work_a_lot(site.client, site.benches[0], 1, by_sand=True)
    truths = [ground.compaction_pct for ground in showcase.grounds_of(1)]
    assert [float(t["compaction_pct"]) for t in lot["tests"]] == pytest.approx(truths, abs=0.3)
    assert lot["report"] and any(t["result"]["values"].get("oversize_pct") for t in lot["tests"])
    for test in lot["tests"]:
        values = (await site.get(f"/tests/{test['id']}"))["values"]
        assert not [v for v in values if v["quantity"].endswith("_g") and v["source"] == "manual"]


async def test_the_manual_demos_hands_work_for_whoever_is_logged_in(site):
    site.service.accounts.add("tom", "technician", "correct horse")
    async with httpx.AsyncClient(base_url=site.service.url, trust_env=False) as own:
        site.service.hands = Hands(own, site.benches[0], Soil.seeded(1)).do
        await site.post("/login", name="tom", password="correct horse")
        await site.at[0].put(500)
        assert (await site.client.post("/demo/clear")).status_code == 204
    assert site.at[0].balance.load_g == 0
