"""Calibration as it stood: what work cites, what stops a station, and a counter's proof."""

import asyncio
from datetime import UTC, date, datetime, timedelta

import pytest
import time_machine
from playwright.async_api import expect

from calc.labels import day_in_words
from simulators.bench import MOULD_G
from tests.api.browser import browsing, needs_chromium
from tests.api.test_batches import fill, log
from tests.api.test_equipment import CHECKED, check, in_days
from tests.api.test_reports import words
from tests.command import COMMAND, soildaq
from tests.site import for_lots

MASSES = {"mould_g", "subsample_g", "water_g", "filled_mould_g"}


def days_later(days):
    return time_machine.travel(datetime.now(UTC) + timedelta(days))


async def due(site, group, name, days, **keys):
    await site.set(group, name, calibration_due=str(day := in_days(days)), **keys)
    return str(day)


def printed(day):
    return day_in_words(date.fromisoformat(day))


async def report(bench):
    return await words(bench.site, f"/tests/{bench.id}")


async def stopped_by(bench):
    return " ".join((await bench.state())["stopped_by"])


@pytest.mark.parametrize(
    ("group", "name", "item", "used_for"),
    [
        ("moulds", "A", "Mould A", {"mould_g", "blows", "filled_mould_g"}),
        ("rammers", "light", "Rammer light", {"blows"}),
        ("balances", "bench1", "Balance bench1", MASSES),
    ],
)
async def test_work_on_what_lapses_under_a_test_is_said_and_is_a_deviation(
    site, group, name, item, used_for
):
    bench, day = site.at[0], await due(site, group, name, 1)
    await bench.start()
    await bench.weigh(MOULD_G)
    with days_later(1):  # its last day
        await bench.specimen(0, 6200)
        assert (await bench.state())["cautions"] == (await bench.test())["deviations"] == []
    with days_later(3):
        await bench.prepare(50)
        await bench.compact([1])
        [caution] = (await bench.state())["cautions"]
        assert f"{item}'s calibration was due on {day}" in caution
        await bench.compact([2, 3])
        await bench.weigh(6260)
        await bench.step(quantity="subsample_g")
    await site.stop()
    await site.serve()  # with no date in the lab file
    test = await bench.test()
    for value in test["values"]:
        cited = {"item": item, "due": day, "lapsed": value["specimen"] == 2}
        assert value["calibrations"] == [cited] * (value["quantity"] in used_for), value
    lapses = [d["specimen"] for d in test["deviations"] if d["code"] == "calibration_lapsed"]
    assert lapses == [2]
    said = f"Specimen 2: {item} was used after its calibration was due, on {day}."
    assert said in await report(bench)


@pytest.mark.parametrize("when", ["between specimens", "in mid-specimen", "off the station"])
async def test_a_renewed_mould_keeps_each_volume_with_its_own_date(site, when):
    bench, old = site.at[0], await due(site, "moulds", "A", 1)
    await bench.begin()
    await bench.compact([1])
    if when == "in mid-specimen":
        await due(site, "moulds", "A", 365, volume_ml=1010)
    await bench.compact([2, 3])
    await bench.step(quantity="filled_mould_g")
    await bench.weigh(MOULD_G + 2020)
    await bench.step(quantity="subsample_g")
    if when == "off the station":
        await bench.do("finish")
    if when != "in mid-specimen":  # the date first, and the volume as an afterthought
        await due(site, "moulds", "A", 365)
        await site.set("moulds", "A", volume_ml=1010)
    if when == "off the station":
        await bench.do("resume")
    await bench.specimen(0, MOULD_G + 2020)
    test, new = await bench.test(), str(in_days(365))
    assert [row["mould_volume_ml"] for row in test["worksheet"]["specimens"]] == [1000, 1010]
    cited = {(v["specimen"], c["due"]) for v in test["values"] for c in v["calibrations"]}
    assert cited == {(None, old), (1, old), (2, new)}
    said = await report(bench)
    assert f"volume 1000 mL; calibration due {printed(old)}; for specimen 1" in said
    assert f"volume 1010 mL; calibration due {printed(new)}; for specimen 2" in said


async def test_a_mould_that_is_renewed_before_any_blow_has_only_its_new_volume(site):
    bench = site.at[0]
    await due(site, "moulds", "A", 1)
    await bench.start()
    new = await due(site, "moulds", "A", 365, volume_ml=1010)
    await bench.weigh(MOULD_G)
    await bench.specimen(0, MOULD_G + 2020)
    assert (await bench.test())["worksheet"]["specimens"][0]["mould_volume_ml"] == 1010
    said = await report(bench)
    assert f"volume 1010 mL; calibration due {printed(new)}" in said and "1000 mL" not in said


async def test_a_borrowed_balance_is_cited_as_it_stood_at_each_weighing(open_site):
    site = await open_site(edit=for_lots)
    bench, days = site.at[0], []
    bench.id = (await log(site, "S1"))[0]["id"]
    for specimen, ahead in [(1, 1), (2, 365)]:
        days.append(await due(site, "balances", "bench1", ahead))
        await fill(bench, specimen, f"B{specimen}")
    assert [c["due"] for v in (await bench.test())["values"] for c in v["calibrations"]] == days
    said = await report(bench)
    assert all(f"calibration due {printed(day)}; from" in said for day in days)


async def test_an_idle_station_names_each_item_that_stops_it(site):
    bench = site.at[0]
    await site.set("moulds", "B", volume_ml=1000)
    *others, last = site.service.lab.file.moulds
    for name in others:
        await due(site, "moulds", name, -1)
    assert await stopped_by(bench) == ""
    for group, name, item in [
        ("moulds", last, f"Mould {last}"),
        ("rammers", "light", "Rammer light"),
        ("balances", "bench1", "Balance bench1"),
    ]:
        day = await due(site, group, name, 0)
        assert await stopped_by(bench) == ""
        with days_later(1):
            assert f"{item}'s calibration was due on {day}." in await stopped_by(bench)
        assert item in await stopped_by(bench)  # setting the clock back renews nothing
        await site.client.post("/api/v1/settings/clock", json={})
        await due(site, group, name, 365)
    await site.set("balances", "bench1", **CHECKED)
    for grams, said in [(5001, "Balance bench1 failed its check."), (5000, "")]:
        await check(site, grams)
        assert await stopped_by(bench) == said
    await bench.balance.wire.unplug()
    await bench.modbus.unplug()
    lost = [f"{kind} bench1 is not answering." for kind in ("Balance", "Counter")]
    await bench.until(lambda s: s["stopped_by"] == lost)


async def prove(bench, struck):
    before = await bench.site.post("/settings/survey", name="bench1")
    await bench.compactor.strike(struck)
    await bench.site.post("/settings/prove", name="bench1", before=before, blows=10)


async def test_a_failed_proof_is_kept_and_shown_until_one_passes(site):
    bench = site.at[0]
    await prove(bench, 7)
    await site.stop()
    assert (
        "failed its proof"
        in (await asyncio.to_thread(soildaq, "check", cwd=site.folder, expect=1)).stdout
    )
    await site.serve()
    await site.set("compactors", "bench1", rest_s=0.4)  # which changes no count
    assert "Counter bench1 failed its proof" in await stopped_by(bench)
    await site.set("compactors", "bench1", device_id=9)
    assert "proof" not in await stopped_by(bench)
    await site.set("compactors", "bench1", device_id=1)
    await bench.until(lambda s: s["compactor"]["connected"])
    await bench.start()
    assert "failed its proof" in (await bench.state())["cautions"][0]
    await bench.do("abandon", reason="Its counter is wrong")
    await prove(bench, 10)
    await bench.until(lambda s: not s["stopped_by"])
    assert [e["data"]["passed"] for e in await site.events("counter_proved")] == [False, True]


@pytest.mark.parametrize("is_served", [False, True])
async def test_the_command_journals_its_proof_or_says_that_it_has_not(site, is_served):
    if not is_served:
        await site.stop()
    command = COMMAND, "check", "--prove", "bench1"
    process = await asyncio.create_subprocess_exec(*command, cwd=site.folder, stdin=-1, stdout=-1)
    await process.stdout.readuntil(b"press Enter")
    await site.at[0].compactor.strike(7)
    said, _ = await process.communicate(b"\n")
    assert (process.returncode, b"not recorded" in said) == (1, is_served)
    if not is_served:
        await site.serve()
    assert ("failed its proof" in await stopped_by(site.at[0])) != is_served


@needs_chromium
async def test_the_board_and_the_bench_call_no_stopped_station_ready(open_site):
    site = await open_site(edit=for_lots)
    bench = site.at[0]
    bench.id = (await log(site, "S1"))[0]["id"]
    await fill(bench, 1, "B1", 0)
    async with browsing(site.service.url, "/bench/bench1") as tab:
        await tab.sees("Ready to compact")
        await due(site, "balances", "bench1", -1)
        await prove(bench, 7)
        for path in ("/bench/bench1", "/"):
            await tab.go(path)
            for said in ("Not ready", "Balance bench1's calibration was due", "failed its proof"):
                await tab.sees(said)
            for unsaid in ("Ready", "Free"):
                await expect(tab.page.locator("main")).not_to_contain_text(unsaid)
            await tab.is_fit()
