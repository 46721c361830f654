"""A database of every stored format is kept, and each opens whole."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest

from daq.journal import Journal
from daq.journal.database import format_version
from tests.api.test_batches import fill
from tests.api.test_reports import fetch
from tests.daq.journal.test_journal import faults
from tests.daq.stored_formats import fixture_of
from tests.site import for_lots

WRITE_IT = "Write it with: .venv/bin/python -m tests.daq.stored_formats"
TABLES = "SELECT name, sql FROM sqlite_master"


def rows(path, query):
    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as db:
        return db.execute(query).fetchall()


@pytest.mark.parametrize("version", range(1, format_version() + 1))
def test_each_format_is_kept_and_comes_to_a_new_databases_tables(version, tmp_path):
    kept = fixture_of(version)
    assert kept.exists(), WRITE_IT
    assert rows(kept, "PRAGMA user_version") == [(version,)]
    path = tmp_path / "lab.db"
    shutil.copy(kept, path)
    with closing(Journal(path)) as opened, closing(Journal(tmp_path / "new.db")) as new:
        assert dict(opened.db.execute(TABLES)) == dict(new.db.execute(TABLES)), WRITE_IT
    assert faults(path) == ""


async def test_format_2_is_served_whole_and_its_work_goes_on(open_site, tmp_path):
    shutil.copy(kept := fixture_of(2), tmp_path / "lab.db")
    site = await open_site(edit=for_lots)
    stored = [json.loads(body) for (body,) in rows(kept, "SELECT body FROM events ORDER BY seq")]
    served = (await site.events())[: len(stored)]
    assert [event["type"] for event in served] == [event["type"] for event in stored]
    assert {"balance_checked", "lab_file_changed", "lot_approved"} <= {e["type"] for e in served}

    listed = (await site.get("/tests"))["items"]
    tests = {test["sample"]: await site.get(f"/tests/{test['id']}") for test in listed}
    assert {sample: (test["method"], test["status"]) for sample, test in tests.items()} == {
        "L-1/1": ("t162", "approved"),
        "L-1/2": ("t162", "approved"),
        "P-1": ("proctor", "complete"),
        "In a bowl": ("t162", "waiting"),
    }
    assert "Misread" in [value["reason"] for value in tests["L-1/1"]["values"]]
    assert tests["P-1"]["result"]["valid"]
    assert "proctor.csv" in tests["P-1"]["details"]["imported_from"]

    reports, lot = dict(rows(kept, "SELECT id, pdf FROM reports")), await site.get("/lots/L-1")
    paths = {test["report"]: f"/tests/{test['id']}" for test in lot["tests"]}
    paths[lot["report"]] = "/lots/L-1"
    assert lot["approved"] and paths.keys() == reports.keys()
    for name, path in paths.items():
        assert (await fetch(site, f"{path}/report.pdf")).content == reports[name]

    bench = site.at[0]
    bench.id = tests["In a bowl"]["id"]
    await fill(bench, 2, "B2", 50)
    (open_test,) = [t for t in (await site.get("/queue"))["tests"] if t["id"] == bench.id]
    assert [bowl["bowl_id"] for bowl in open_test["bowls"]] == ["B1", "B2"]
    assert faults(tmp_path / "lab.db") == ""
