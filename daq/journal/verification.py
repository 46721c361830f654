"""Check a journal against its own hashes, and its derived tables against the journal."""

import json
import sqlite3
from collections.abc import Callable, Generator, Iterator
from typing import Any

from daq.errors import JournalError
from daq.journal.database import damage, transaction
from daq.journal.storage import HEAD, UNREADABLE, Journal, chained, derived_row, parsed
from daq.procedure.model import events as ev

Progress = Callable[[int], None]  # takes a number of events just checked. Each is checked twice
_OF_LOTS = [name for name, kind in ev.EVENTS.items() if issubclass(kind, ev.OfLot)]
_TAKE_A_STATION = ev.TestStarted.type, ev.TestResumed.type
_ISSUE_A_REPORT = ev.TestApproved.type, ev.LotApproved.type
_OF_ACCOUNTS = ev.AccountChanged.type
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


def _chain(journal: Journal, progress: Progress, known_hash: str | None) -> Iterator[str]:
    last_seq, last_hash, stations, lots, roles = 0, "", {}, {}, {}
    for seq, test, body, digest in journal.db.execute("SELECT * FROM events ORDER BY seq"):
        try:
            entry = parsed(body)
            is_restore = entry["type"] == ev.JournalRestored.type
            if last_seq != (entry["data"]["after"] if is_restore else seq - 1):
                yield f"Events {last_seq + 1} to {seq - 1} were removed."
            elif entry["seq"] != seq:
                yield f"Event {entry['seq']} was moved to place {seq}."
            elif digest != chained(last_hash, body) or entry["test"] != test:
                yield f"Event {seq} was edited, or does not follow from the one before it."
            if (kind := entry["type"]) in _TAKE_A_STATION and entry["station"]:
                stations[entry["station"]] = test
            elif kind in _OF_LOTS:
                lots[seq] = entry["data"]["lot"], entry["data"].get("project")
            elif kind == _OF_ACCOUNTS:
                roles[entry["data"]["name"]] = entry["data"]["role"]
            if kind in _ISSUE_A_REPORT:
                yield from _report(journal, entry["data"]["report"], entry["data"]["sha256"])
        except _UNREADABLE:
            yield f"Event {seq} was edited, and cannot be read."
        last_seq, last_hash = seq, str(digest)
        known_hash = None if known_hash and last_hash.startswith(known_hash) else known_hash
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


def _report(journal: Journal, name: str, sha256: str) -> Iterator[str]:
    if journal.report_as_issued(name, sha256) is None:
        yield f"The report {name} is missing, or is not as it was issued."


def _tests_in_events(journal: Journal) -> sqlite3.Cursor:
    query = "SELECT test, min(seq), count(*) FROM events WHERE test IS NOT NULL GROUP BY test"
    return journal.db.execute(query)


def _derived(journal: Journal, progress: Progress) -> Iterator[str]:
    for test_id, seq, count in _tests_in_events(journal):
        stored = journal.db.execute("SELECT * FROM tests WHERE id = ?", (test_id,)).fetchone()
        try:
            test = journal.load(test_id)
            assert test
            if stored != derived_row(seq, test):
                yield f"The table of tests disagrees with the journal about {test_id}."
            elif not journal.indexed(seq, test_id):
                yield f"The search's index disagrees with the journal about {test_id}."
        except _UNREADABLE:
            yield f"The events of test {test_id} cannot be replayed."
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
