"""Check a journal against its own hashes, and its derived tables against the journal."""

import json
import sqlite3
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from typing import Any, get_args

from daq.errors import JournalError
from daq.journal.database import damage, transaction
from daq.journal.storage import (
    HEAD,
    UNREADABLE,
    Journal,
    chained,
    derived_row,
    parsed,
    report_is_lost,
)
from daq.procedure.model import events as ev

Progress = Callable[[int], None]  # takes a number of events just checked. Each is checked twice
_OF_LOTS = [name for name, kind in ev.EVENTS.items() if issubclass(kind, ev.OfLot)]
_TAKE_A_STATION = ev.TestStarted.type, ev.TestResumed.type
_ISSUE_A_REPORT = [kind.type for kind in get_args(ev.Issued)]
# As bytes, since damaged text cannot be decoded.
ROW = "seq, CAST(test AS BLOB), CAST(body AS BLOB), CAST(hash AS BLOB)"
Row = tuple[int, bytes | None, bytes, bytes]
_UNREADABLE = (*UNREADABLE, AssertionError, JournalError)


def faults(
    journal: Journal, progress: Progress, known_hash: str | None = None
) -> Generator[str, None, None]:
    """Name everything that is wrong, reading one instant of a journal that may be in use."""
    try:
        with journal.one_instant():
            yield from (f"The file is damaged: {message}." for message in damage(journal.db))
            yield from _chain(journal, progress, known_hash)
            yield from _derived(journal, progress)
    except sqlite3.Error as error:
        yield f"The file is damaged: {error}."


def read_checked(journal: Journal, row: Row, last_hash: bytes) -> tuple[dict[str, Any], str | None]:
    """Read an event, and say what is wrong with it or with the report that it issued."""
    seq, test, body, digest = row
    try:
        entry, fault = parsed(text := body.decode()), None
        test_id, data = test and test.decode(), entry["data"]
        if entry["seq"] != seq:
            fault = f"Event {entry['seq']} was moved to place {seq}."
        elif digest.decode() != chained(last_hash.decode(), text) or entry["test"] != test_id:
            fault = f"Event {seq} was edited, or does not follow from the one before it."
        elif entry["type"] in _ISSUE_A_REPORT:
            is_kept = journal.report_as_issued(data["report"], data["sha256"]) is not None
            fault = None if is_kept else report_is_lost(data["report"])
    except UNREADABLE:
        return {}, f"Event {seq} was edited, and cannot be read."
    return entry, fault


def lot_row(entry: dict[str, Any]) -> tuple[object, object] | None:
    """Give what the table of lots should hold for an event, if anything."""
    data = entry.get("data", {})
    return (data.get("lot"), data.get("project")) if entry.get("type") in _OF_LOTS else None


def _chain(journal: Journal, progress: Progress, known_hash: str | None) -> Iterator[str]:
    last_seq, last_hash, stations, lots, roles = 0, b"", {}, {}, {}
    for row in journal.db.execute(f"SELECT {ROW} FROM events ORDER BY seq"):
        seq, (entry, fault) = row[0], read_checked(journal, row, last_hash)
        with suppress(*UNREADABLE):
            kind, data = entry["type"], entry["data"]
            if last_seq != (data["after"] if kind == ev.JournalRestored.type else seq - 1):
                fault = f"Events {last_seq + 1} to {seq - 1} were removed."
            if kind in _TAKE_A_STATION and entry["station"]:
                stations[entry["station"]] = entry["test"]
            elif kind == ev.AccountChanged.type:
                roles[data["name"]] = data["role"]
            elif listed := lot_row(entry):
                lots[seq] = listed
        if fault:
            yield fault
        last_seq, last_hash = seq, row[3] or b""
        if known_hash and last_hash.startswith(known_hash.encode(errors="replace")):
            known_hash = None
        progress(1)
    if (written := journal.cursor(HEAD)) != last_seq:
        yield f"The journal ends at event {last_seq}, but {written} were written."
    if known_hash:
        yield f"No event has the hash {known_hash}: the journal was cut short or rewritten."
    accounts = {name: role for name, role in roles.items() if role}
    yield from _small_tables(journal, stations=stations, lot_events=lots, accounts=accounts)


def _small_tables(journal: Journal, **tables: dict[Any, Any]) -> Iterator[str]:
    for table, expected in tables.items():
        rows = journal.db.execute(f"SELECT * FROM {table}")
        if {row[0]: row[1:] if table == "lot_events" else row[1] for row in rows} != expected:
            yield f"The table of {table.replace('_events', 's')} disagrees with the journal."


def _tests_in_events(journal: Journal) -> sqlite3.Cursor:
    query = "SELECT test, min(seq), count(*) FROM events WHERE test IS NOT NULL GROUP BY test"
    return journal.db.execute(query)


def fault_of_listing(journal: Journal, test_id: str) -> str | None:
    """Check a test's row in the table of tests against its events."""
    stored = journal.db.execute("SELECT * FROM tests WHERE id = ?", (test_id,)).fetchone()
    (seq,) = journal.db.execute("SELECT min(seq) FROM events WHERE test = ?", (test_id,)).fetchone()
    try:
        if not (test := journal.load(test_id)) or stored != derived_row(seq, test):
            return f"The table of tests disagrees with the journal about {test_id}."
    except _UNREADABLE:
        return f"The events of test {test_id} cannot be replayed."
    return None


def _derived(journal: Journal, progress: Progress) -> Iterator[str]:
    for test_id, seq, count in _tests_in_events(journal):
        if fault := fault_of_listing(journal, test_id):
            yield fault
        elif not journal.indexed(seq, test_id):
            yield f"The search's index disagrees with the journal about {test_id}."
        progress(count)
    without_events = (
        "SELECT id FROM tests WHERE NOT EXISTS (SELECT 1 FROM events WHERE test = tests.id)"
    )
    for (test_id,) in journal.db.execute(without_events):
        yield f"The table of tests lists {test_id}, which the journal does not hold."


def rebuild(journal: Journal) -> None:
    """Make the derived tables again from the events, which are left as they are."""
    with transaction(journal.db):
        journal.db.execute("REINDEX")
        journal.db.execute("DELETE FROM tests")
        journal.db.execute("INSERT INTO trigrams (trigrams) VALUES ('delete-all')")
        journal.db.execute("DELETE FROM stations")
        journal.db.execute("DELETE FROM lot_events")
        for test_id, seq, _ in _tests_in_events(journal):
            try:
                if test := journal.load(test_id):
                    journal.write_derived_row(seq, test)
            except _UNREADABLE:
                continue  # `faults` names it
        journal.db.execute(
            """REPLACE INTO stations SELECT json_extract(body, '$.station') AS station, test
            FROM events WHERE json_valid(body) AND json_extract(body, '$.type') IN (?, ?)
            AND station IS NOT NULL ORDER BY seq""",
            _TAKE_A_STATION,
        )
        journal.db.execute(
            """INSERT OR IGNORE INTO lot_events
            SELECT seq, json_extract(body, '$.data.lot'), json_extract(body, '$.data.project')
            FROM events WHERE json_valid(body)
            AND json_extract(body, '$.type') IN (SELECT value FROM json_each(?))""",
            (json.dumps(_OF_LOTS),),
        )
