"""A clock that is behind the journal, or that steps. Only this process's clock is moved."""

import time
from datetime import datetime

import pytest
import time_machine

from tests.api.browser import browsing, needs_chromium
from tests.api.test_restores import a_lot, problem, sign
from tests.api.test_scans import log, typed, work
from tests.site import for_lots, until

HOUR_S, DAY_S = 3600, 86_400


def moved(by_s):
    return time_machine.travel(time.time() + by_s)


async def findings(site):
    return [event["data"]["doubt"] for event in await site.events("clock_judged")]


async def test_a_slow_start_signs_nothing_until_the_clock_is_right(site):
    await a_lot(site)
    await site.stop()
    with moved(-400 * DAY_S):
        for _ in ("started", "started again"):
            await site.stop()
            await site.serve()
            assert "clock says" in await problem(site)
            assert (await sign(site, 409))["code"] == "clock_in_doubt"
        await site.at[0].begin()  # weighing goes on
    await sign(site)
    assert (await findings(site), await problem(site)) == (["behind", None], None)


@pytest.mark.parametrize("table", ["[moulds.A]\n", "[balances.bench1]\n"])
async def test_a_slow_clock_renews_no_calibration(open_site, table):
    due = time.strftime("%Y-%m-%d", time.localtime(time.time() - 30 * DAY_S))
    site = await open_site(
        edit=lambda text: text.replace(table, f"{table}calibration_due = {due}\n")
    )
    await site.stop()
    with moved(-400 * DAY_S):
        await site.serve()
        assert "calibration" in (await site.at[0].start(expect=422))["detail"]
        stopped_by = str((await site.at[0].state())["stopped_by"])
        assert ("calibration" in stopped_by) == ("balances" in table)


@needs_chromium
async def test_a_manager_confirms_the_clock_on_the_board(site):
    await a_lot(site)
    with moved(-HOUR_S):
        async with browsing(site.service.url, "/") as tab:
            await tab.sees("Nothing can be signed, since this computer's clock says")
            await tab.is_fit()
            await tab.click("The clock is right")
            await tab.click("It is right")
            await until(lambda: not site.service.lab.journal.clock_doubt)
        await sign(site)


@pytest.mark.parametrize(("by_s", "doubt"), [(-HOUR_S, "behind"), (400 * DAY_S, "ahead")])
async def test_a_manager_confirms_a_step(site, by_s, doubt):
    await a_lot(site)
    with moved(by_s):
        await sign(site, 409)
        assert (await site.client.post("/api/v1/settings/clock", json={})).status_code == 204
        await site.stop()
        await site.serve()
        await sign(site)
        assert await findings(site) == [doubt, None]


async def wetted(site):
    (test,) = await log(site, "Pit 2", method="wa133.1")
    await typed(site, test, subsample_g=2500, water_g=100, bowl_id="B1", specimen=1)
    site.at[0].id = test["id"]


async def cured_for_s(site):
    """Work it out from when the queue says that two hours will be up."""
    ready_at = datetime.fromisoformat((await work(site, specimen=1))["ready_at"])
    return time.time() - ready_at.timestamp() + 2 * HOUR_S


@pytest.mark.parametrize("by_s", [120 * HOUR_S, -120 * HOUR_S])
async def test_curing_is_measured_net_of_a_step(open_site, by_s):
    site = await open_site(edit=for_lots)
    await wetted(site)
    with moved(by_s):
        await until(lambda: site.events("times_shifted"))
        assert 0 <= await cured_for_s(site) < 60
        assert "clock" not in [each["code"] for each in (await site.at[0].test())["deviations"]]


async def test_curing_over_a_slow_start_is_said_to_be_unknown_and_is_put_right(open_site):
    site = await open_site(edit=for_lots)
    await wetted(site)
    await site.stop()
    with moved(-400 * DAY_S):
        await site.serve()
        assert 0 <= await cured_for_s(site) < 60
        with moved(400 * DAY_S + 16 * HOUR_S):
            await until(lambda: events_twice(site))
            assert await cured_for_s(site) == pytest.approx(16 * HOUR_S, abs=60)
    assert "clock" in [each["code"] for each in (await site.at[0].test())["deviations"]]


async def events_twice(site):
    return len(await site.events("times_shifted")) > 1
