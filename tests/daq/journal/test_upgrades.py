"""Lots that the first release stored, and judged by its own rules."""

import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from tests.api.test_reports import SIGNED, fetch
from tests.daq.journal.test_journal import faults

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
        if summary["report"]:
            pdf = (await fetch(site, f"/tests/{summary['id']}/report.pdf")).content
            assert pdf == reports[summary["report"]]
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
