"""A lot that is too large to be told of a peak in one turn of the loop."""

import asyncio

from benchmarks.records import SHEET
from tests.api.test_batches import log
from tests.daq.journal.test_journal import faults
from tests.site import for_lots


async def large_lot(open_site):
    site = await open_site(edit=for_lots)
    return site, [test["id"] for test in await log(site, *(f"S{n}" for n in range(100)))]


async def peaks(site):
    """Give what each test was last told."""
    return {e["test"]: e["data"]["peak_pct"] for e in await site.events("peak_learnt")}


async def test_every_test_has_been_told_once_when_the_result_is_answered(open_site):
    site, ids = await large_lot(open_site)
    result = (await site.post("/tests", 201, sample="R", lot="L", **SHEET))["result"]
    assert [event["test"] for event in await site.events("peak_learnt")] == ids
    assert set((await peaks(site)).values()) == {result["values"]["peak_added_water_pct"]}
    assert [test["id"] for test in (await site.get("/queue"))["tests"]][:100] == ids


async def test_what_changes_while_a_lot_is_being_told_is_not_undone(open_site):
    site, ids = await large_lot(open_site)
    storing = site.post("/tests", 201, sample="R", lot="L", **SHEET)
    await asyncio.gather(storing, site.post(f"/tests/{ids[-1]}/abandon", reason="Spilt"))
    assert (await site.get(f"/tests/{ids[-1]}"))["status"] == "abandoned"
    assert set(await peaks(site)) >= set(ids[:-1])
    assert faults(site.folder / "lab.db") == ""


async def test_a_result_that_is_abandoned_meanwhile_leaves_no_peak(open_site):
    site, ids = await large_lot(open_site)
    storing = asyncio.create_task(site.post("/tests", 201, sample="R", lot="L", **SHEET))
    journal = site.service.lab.journal
    while not (told := journal.committed(ids[0]).lot_peaks):
        await journal.news.wait()
    await site.post(f"/tests/{next(iter(told))}/abandon", reason="Wrong lot")
    await storing
    assert set((await peaks(site)).values()) == {None}
    assert faults(site.folder / "lab.db") == ""
