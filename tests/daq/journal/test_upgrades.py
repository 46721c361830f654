"""Lots and tests that the first release stored, and judged by its own rules."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from simulators.bench import LOT_MOULDS
from tests.api.test_batches import fill
from tests.api.test_reports import SIGNED, fetch
from tests.daq.journal.test_journal import FORMAT_1, faults
from tests.site import for_lots

WRITTEN_BY_THE_FIRST_RELEASE = Path(__file__).parents[1] / "format-1-lots.db"


@pytest.fixture
async def site(open_site, tmp_path):
    shutil.copy(WRITTEN_BY_THE_FIRST_RELEASE, tmp_path / "lab.db")
    return await open_site()


async def test_its_results_and_reports_are_served_unchanged(site):
    with closing(sqlite3.connect(site.folder / "lab.db.format-1")) as old:
        summaries = [json.loads(row[0]) for row in old.execute("SELECT summary FROM tests")]
        reports = dict(old.execute("SELECT id, pdf FROM reports"))
    assert (len(summaries), len(reports)) == (8, 2)
    for summary in summaries:
        assert summary.items() <= (await site.get(f"/tests/{summary['id']}")).items()
    served = {
        summary["report"]: (await fetch(site, f"/tests/{summary['id']}/report.pdf")).content
        for summary in summaries
        if summary["report"]
    }
    assert served == reports
    assert faults(site.folder / "lab.db") == ""


async def test_a_lot_that_conformed_is_undecided_if_a_result_fails_todays_rules(site):
    for lot, says in (
        ("Other moisture", "17.0 %"),
        ("Averaged", "straddle"),
        ("Dropped", "abandoned"),
    ):
        found = await site.get(f"/lots/{lot}")
        assert (found["assessment"]["conforms"], found["approved"]) == (None, False)
        assert says in found["assessment"]["statement"]
        assert found["specification"]["minimum_pct"] == 95


async def test_its_unsigned_results_are_brought_up_to_date_as_their_lot_is_signed(site):
    tests = {test["sample"]: test for test in (await site.get("/lots/Sound"))["tests"]}
    stony = await site.get(f"/tests/{tests['Stony']['id']}")
    assert stony["result"]["reported"]["field_dry_density_t_m3"] == "1.84"  # with its stones
    assert "field_dry_density_t_m3" not in [figure["name"] for figure in stony["figures"]]
    lot = await site.post("/lots/Sound/approve", **SIGNED)
    results = {test["sample"]: test["result"] for test in lot["tests"]}
    assert lot["approved"] and results["Straddled"]["valid"]
    assert results["Stony"]["reported"]["field_dry_density_t_m3"] == "1.66"
    assert faults(site.folder / "lab.db") == ""


async def test_a_layer_that_it_left_open_goes_on_and_its_test_joins_a_batch(open_site):
    site = await open_site(edit=for_lots)
    bench = site.at[0]
    await site.stop()
    shutil.copy(FORMAT_1, site.folder / "lab.db")
    bench.compactor.blows = bench.compactor.drops = 6182 + 5  # it had counted 7, to 6182
    await site.serve()
    await bench.step(kind="compact", layer=1, blows=12)
    bench.id = (await bench.state())["test"]
    await bench.compact()
    await bench.weigh(6180)
    await bench.step(specimen=2)
    await bench.do("finish")
    await fill(bench, 2, "B1", 50)
    await bench.do("resume", specimen=2, mould="B")
    await bench.weigh(LOT_MOULDS["B"][1])
    await bench.compact()
    await bench.weigh(6345)
    await bench.until(lambda state: state["test"] is None)
    rows = (await bench.test())["worksheet"]["specimens"]
    assert [(row["mould_g"], row["mould_volume_ml"]) for row in rows] == [
        (4200, 1000),
        (4262, 1006),
    ]
    assert faults(site.folder / "lab.db") == ""
