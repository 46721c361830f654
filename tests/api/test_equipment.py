"""Calibrations that are due, and balance checks."""

import asyncio
import io
from asyncio import to_thread
from datetime import date, timedelta

import pytest
from pypdf import PdfReader

from calc.labels import day_in_words
from config.model import LabFile
from daq.office import equipment_states
from daq.procedure.model.events import BalanceChecked
from simulators.bench import MOULD_G
from simulators.soil import Soil
from tests.command import soildaq
from tests.site import until

CHECKED = {"check_mass_g": 5000, "check_limit_g": 0.3, "check_interval_days": 7}


def in_days(days):
    return date.today() + timedelta(days)  # noqa: DTZ011


@pytest.mark.parametrize(
    ("due_in", "checked_ago", "passed", "codes"),
    [
        (15, 6, True, []),
        (14, 0, True, ["calibration_due"]),
        (0, 7, True, ["calibration_due", "check_due"]),
        (-1, 0, True, ["calibration_expired"]),
        (99, None, True, ["check_due"]),
        (1, 9, False, ["check_failed", "calibration_due"]),
    ],
)
def test_what_is_due(due_in, checked_ago, passed, codes):
    keys = {"protocol": "sbi", "port": "COM1", "calibration_due": in_days(due_in), **CHECKED}
    lab_file = LabFile.model_validate({"lab": {"name": "L"}, "balances": {"b": keys}})
    figures = {"reference_g": 5000, "reading_g": 5000, "limit_g": 0.3, "passed": passed}
    last = BalanceChecked(balance="b", day=in_days(-(checked_ago or 0)), **figures)
    [state] = equipment_states(lab_file, {} if checked_ago is None else {"b": last}, in_days(0))
    assert [concern.code for concern in state.concerns] == codes
    assert any(c.stops for c in state.concerns) == (due_in < 0 or not passed)


async def test_check_warns_two_weeks_ahead_and_fails_after_the_day(site):
    for days, code, says in [
        (2, 0, "warn mould A: calibration is due in 2 days"),
        (-1, 1, "FAIL mould A"),
    ]:
        await site.set("moulds", "A", calibration_due=str(in_days(days)))
        assert (await site.get("/lab"))["expired"]["moulds"] == ["A"] * code
        await site.stop()
        assert says in (await to_thread(soildaq, "check", cwd=site.folder, expect=code)).stdout
        await site.serve()


async def check(site, grams, expect=200):
    await site.at[0].weigh(grams)
    return await site.post("/balance-checks", expect, balance="bench1", operator="Technician 1")


async def test_a_failed_check_stops_the_balance_until_it_passes(open_site):
    lines = "".join(f"{key} = {value}\n" for key, value in CHECKED.items())
    site = await open_site(edit=lambda text: text.replace("protocol =", f"{lines}protocol ="))
    bench = site.at[0]
    await bench.start()
    await bench.weigh(MOULD_G)
    assert (await check(site, 5000.4))["passed"] is False
    await site.stop()
    assert (
        "failed its check" in (await to_thread(soildaq, "check", cwd=site.folder, expect=1)).stdout
    )
    await site.serve()
    await bench.weigh(2500)
    await bench.step("failed its check on", quantity="subsample_g")

    async def refusal():  # a busy machine can leave the reading stale for a moment
        code = (await bench.do("capture", 409))["code"]
        return code != "no_reading" and code

    assert await until(refusal) == "balance_failed"
    assert "read 5000.4 g for 5000 g" in (await bench.state())["balance"]["problem"]
    assert (await check(site, 4999.7))["passed"] is True
    await bench.prepare()
    assert await bench.recorded("subsample_g") == [2500]
    checks = [event["data"] for event in await site.events("balance_checked")]
    assert [(c["operator"], c["reading_g"]) for c in checks] == [
        ("Technician 1", 5000.4),
        ("Technician 1", 4999.7),
    ]


async def test_a_slip_fails_no_balance(site):
    bench = site.at[0]
    assert (await check(site, 5000, 409))["code"] == "no_reference_mass"
    await site.set("balances", "bench1", expect=422, check_mass_g=5000)
    await site.set("balances", "bench1", **CHECKED)
    await site.post("/balance-checks", 404, balance="other")
    assert (await check(site, 0, 409))["code"] == "empty"
    await bench.put(1.5)
    await bench.put(5001.5)
    assert (await site.post("/balance-checks", 409, balance="bench1"))["code"] == "not_zeroed"
    assert (await check(site, 2500, 409))["code"] == "far_off"
    assert await site.events("balance_checked") == []
    assert not (await site.post("/balance-checks", balance="bench1", is_reference=True))["passed"]


async def test_the_reference_mass_is_never_taken_for_a_mould(site):
    bench = site.at[0]
    await site.set("balances", "bench1", **CHECKED | {"check_mass_g": MOULD_G})
    await bench.start()
    await bench.weigh(MOULD_G + 0.2)
    await bench.step("the same as the reference mass")
    await bench.do("capture")
    assert (await site.post("/balance-checks", 409, balance="bench1"))["code"] == "same_load"


async def test_a_check_that_is_cancelled_takes_no_later_print(open_site):
    site = await open_site(dialect="sbi", mode="print")
    await site.set("balances", "bench1", **CHECKED)
    balance = site.service.lab.wiring.balances["bench1"]
    checking = asyncio.create_task(site.post("/balance-checks", balance="bench1"))
    await until(lambda: balance.awaited)
    checking.cancel()
    await until(lambda: not balance.awaited, timeout_s=10)


async def test_a_report_cites_the_check_that_stood_when_it_was_weighed(site):
    await site.set("balances", "bench1", **CHECKED)
    await check(site, 5000.1)
    await check(site, 5000.2)
    await site.at[0].put(0)
    test_id = await site.at[0].technician.run_test("t162", Soil.seeded(1), "S-1")
    await check(site, 5000.3)
    pdf = (await site.client.get(f"/api/v1/tests/{test_id}/report.pdf")).content
    words = " ".join(" ".join(p.extract_text() for p in PdfReader(io.BytesIO(pdf)).pages).split())
    assert (
        f"last checked {day_in_words(in_days(0))}: read 5000.2 g for 5000 g (limit 0.3 g)" in words
    )
