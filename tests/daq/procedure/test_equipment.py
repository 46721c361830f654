import json
import sqlite3
from contextlib import closing
from pathlib import Path

from daq.procedure.model import events as ev

FORMAT_1 = Path(__file__).parents[1] / "format-1.db"


def stored_starts():
    with closing(sqlite3.connect(f"{FORMAT_1.as_uri()}?immutable=1", uri=True)) as db:
        bodies = [json.loads(body) for (body,) in db.execute("SELECT body FROM events")]
    return [body["data"] for body in bodies if body["type"] == "test_started"]


def test_equipment_is_stored_again_as_the_first_release_stored_it():
    starts = stored_starts()
    assert {bool(start["equipment"]) for start in starts} == {True, False}
    for start in starts:
        again = ev.TestStarted.model_validate(start).model_dump(mode="json")
        assert json.dumps(again["equipment"]) == json.dumps(start["equipment"])


def test_a_key_that_no_rule_reads_is_kept_and_counts_as_a_change():
    start = next(start for start in stored_starts() if start["equipment"])
    before = ev.TestStarted.model_validate(start).equipment
    assert before == ev.TestStarted.model_validate(start).equipment
    start["equipment"] = start["equipment"] | {"balance": before.balance.stored() | {"baud": 300}}
    after = ev.TestStarted.model_validate(start)
    assert after.equipment != before
    assert after.model_dump()["equipment"]["balance"]["baud"] == 300
