"""The journal on disk: events appended to SQLite, each chained by hash to the one before.

`tests`, `lot_events` and `stations` are derived from the events, in the same transaction, for lists
and a quick start. A `Journal` is one connection, for one thread at a time.
"""

import hashlib
import json
import sqlite3
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple, TypeVar, TypeVarTuple

from pydantic_core import from_json

from daq.errors import DamageError
from daq.journal.database import HOLDS_BOWLS, IMPORT_KEY, IS_IMPORTED, connect, of_type, transaction
from daq.journal.files_in_use import FilesInUse
from daq.journal.head_file import Head, write_head
from daq.journal.search import Search
from daq.procedure import Test, TestSummary, replay, summary
from daq.procedure.model import events as ev
from daq.procedure.model.commands import LotEntry

UNREADABLE = (ValueError, LookupError, TypeError, AttributeError)  # what an edited event raises
ESTIMATE_KEY = "lab.estimate_moisture"
HEAD = "journal"  # the cursor that says how many events were written
T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")
AnEvent = TypeVar("AnEvent", bound=ev.Event)
# Their loss is told by name, so the head file keeps them too.
_NOTABLE = ev.Issued, ev.BalanceChecked, ev.AccountChanged, ev.JournalRestored
# These are true of the laboratory whatever tests are lost, so a restore records them again.
LASTING = ev.GaugeChecked, ev.EquipmentServiced, ev.MaximumAssigned, ev.ProjectSaved, ev.ReportSent
_IN_THE_LOG = """NOT instr(body, '"type":"result_calculated"') AND (
    NOT instr(body, '"type":"counter_read"') OR instr(body, '"after_gap":true'))"""
_UPDATED_COLUMNS = (  # those of a test's row that can change after it starts
    *("status", "project", "lot", "in_oven", "words", "summary"),
    *("station", "reference", "completed_s", "approved_s", "bench_started_s"),
    *("tested", "client"),
)
_UPSERT_TEST = f"""INSERT INTO tests VALUES ({", ".join("?" * 17)}) ON CONFLICT (id) DO UPDATE
    SET {", ".join(f"{name} = excluded.{name}" for name in _UPDATED_COLUMNS)}"""


class Change(NamedTuple):
    """The events of one decision, which are kept together or not at all."""

    at: datetime
    events: Sequence[ev.Event]
    station: str | None = None
    test: Test | None = None  # as the events leave it
    pdf: bytes | None = None  # of the report that they issue
    settings: dict[str, Any] | None = None  # the lab file's keys, as they now stand
    references: Collection[str] = ()  # the tests whose results a lot's report takes

    @classmethod
    def to(cls, test: Test | None, events: Sequence[ev.Event], at: datetime) -> "Change":
        """Apply a decision to its test, or to none for a test's first events."""
        at = at.astimezone(UTC)
        after = replay((ev.Stamped(at, event) for event in events), test)
        assert after
        at_station = after.running or (test is not None and test.running)
        return cls(at, events, after.station if at_station else None, after)


def sha256_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def chained(previous_hash: str, body: str) -> str:
    return hashlib.sha256((previous_hash + body).encode()).hexdigest()


def report_is_lost(name: str) -> str:
    return f"The report {name} is missing, or is not as it was issued."


def parsed(body: str) -> Any:
    return from_json(body, cache_strings="keys")  # twice as fast as json.loads


def stamped(entry: dict[str, Any]) -> ev.Stamped:
    event = ev.EVENTS[entry["type"]].model_validate(entry["data"])
    return ev.Stamped(datetime.fromisoformat(entry["at"]), event)


def _event_in(seq: int, body: str) -> ev.Stamped:
    try:
        return stamped(parsed(body))
    except UNREADABLE as error:
        raise DamageError(f"Event {seq} cannot be read.") from error


def _body(seq: int, change: Change, event: ev.Event) -> str:
    entry = {
        "seq": seq,
        "at": change.at.isoformat(timespec="milliseconds").replace("+00:00", "Z"),
        "type": event.type,
        "station": change.station,
        "test": change.test.id if change.test else None,
        "data": event.model_dump(mode="json"),
    }
    return json.dumps(entry, ensure_ascii=False, separators=(",", ":"), allow_nan=False)


def _fts_phrase(text: str) -> str:
    return '"{}"'.format(text.replace('"', '""'))


def derived_row(seq: int, test: Test) -> tuple[object, ...]:
    """Give a test's row in the derived table."""
    names = ("sample", "project", "lot", "description")
    words = "\n".join([test.id, *(test.get(name, default="") for name in names)]).casefold()
    listed = summary(test, None)
    in_oven = bool(listed.tins) and test.status != "abandoned"
    times = test.completed_at, test.approved_at, test.started_at if test.at_bench else None
    return (
        *(seq, test.id, test.method, test.status, test.get("project"), test.get("lot")),
        *(test.start.day.isoformat(), in_oven, words, listed.model_dump_json()),
        *(test.station, test.get("reference_test"), *(at and at.timestamp() for at in times)),
        *(listed.tested, test.get("client")),
    )


def summary_in(row: str) -> TestSummary:
    try:
        return TestSummary.model_validate_json(row)
    except ValueError as error:
        raise DamageError("A row of the table of tests cannot be read.") from error


def _load(db: sqlite3.Connection, test_id: str, only: str = "1") -> Test | None:
    rows = db.execute(f"SELECT body FROM events WHERE test = ? AND {only} ORDER BY seq", (test_id,))
    return replay(stamped(parsed(body)) for (body,) in rows.fetchall())


def _write_derived_row(db: sqlite3.Connection, seq: int, test: Test) -> None:
    db.execute(_UPSERT_TEST, derived_row(seq, test))


def _rewrite_derived_rows(db: sqlite3.Connection) -> None:
    for seq, test_id in db.execute("SELECT seq, id FROM tests").fetchall():
        with suppress(*UNREADABLE, AssertionError):  # it keeps its old row, and `verify` names it
            if test := _load(db, test_id):
                _write_derived_row(db, seq, test)


class Journal:
    def __init__(self, path: Path, *, create: bool = True) -> None:
        self.path, self.db = path, connect(path, _rewrite_derived_rows, create=create)
        self.notable: list[dict[str, Any]] = []  # of those just written
        self.files = FilesInUse(path)
        self.last_written: tuple[int, str] | None = None  # its number and hash

    def holds(self, seq: int, digest: str | None = None) -> bool:
        """Say whether it has an event of this number, and of this hash if one is given."""
        row = self.db.execute("SELECT hash FROM events WHERE seq = ?", (seq,)).fetchone()
        return seq == 0 or (row is not None and digest in (None, row[0]))

    def time_of(self, seq: int) -> datetime | None:
        with suppress(*UNREADABLE):
            (body,) = self.db.execute("SELECT body FROM events WHERE seq = ?", (seq,)).fetchone()
            return datetime.fromisoformat(parsed(body)["at"])
        return None

    def lab_events(
        self, kind: type[AnEvent], limit: int = -1
    ) -> list[tuple[int, datetime, AnEvent]]:
        """Give the events of a type that has an index, newest first, with numbers and times."""
        query = f"""SELECT seq, body FROM events INDEXED BY {kind.type}
            WHERE {of_type(kind.type)} ORDER BY seq DESC LIMIT ?"""
        found = []
        for seq, body in self.db.execute(query, (limit,)).fetchall():
            at, event = _event_in(seq, body)
            found += [(seq, at, event)] if isinstance(event, kind) else []
        return found

    def close(self) -> None:
        self.db.close()

    def one_instant(self) -> AbstractContextManager[None]:
        """Have every read within a block see the journal as it stood at the first."""
        return transaction(self.db, "DEFERRED")

    def head(self, test_id: str | None = None) -> tuple[int, str]:
        """Give the number and hash of the last event, or of one test's."""
        of_test = "" if test_id is None else "WHERE test = :test"
        query = f"SELECT seq, hash FROM events {of_test} ORDER BY seq DESC LIMIT 1"
        return self.db.execute(query, {"test": test_id}).fetchone() or (0, "")

    def size_bytes(self) -> int:
        query = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size"
        return int(self.db.execute(query).fetchone()[0])

    def cursor(self, name: str) -> int:
        row = self.db.execute("SELECT seq FROM cursors WHERE name = ?", (name,)).fetchone()
        return int(row[0]) if row else 0

    def save_cursor(self, name: str, seq: int) -> None:
        with transaction(self.db):
            self.set_cursor(name, seq)

    def set_cursor(self, name: str, seq: int) -> None:
        self.db.execute("REPLACE INTO cursors VALUES (?, ?)", (name, seq))

    def append(self, changes: Sequence[Change]) -> None:
        """Commit changes durably, all or none."""
        with self.writing():
            self.write(changes)

    @contextmanager
    def writing(self) -> Iterator[None]:
        """Commit a block's writes, and then bring the head file up to date."""
        self.notable, self.last_written = [], None
        with transaction(self.db):
            yield
        if self.last_written:
            with suppress(sqlite3.Error):
                self.note_head(self.last_written, self.notable)

    @cached_property
    def _first_hash(self) -> str:
        return str(self.db.execute("SELECT hash FROM events ORDER BY seq LIMIT 1").fetchone()[0])

    def note_head(self, head: tuple[int, str], notable: Sequence[dict[str, Any]]) -> None:
        write_head(self.path, Head(*head, self._first_hash, self.files.size_bytes), notable)

    def write(self, changes: Sequence[Change]) -> None:
        """Add changes to a transaction that is open."""
        self.files.check()
        seq, digest = self.head()
        seq = max(seq, self.cursor(HEAD))  # if the last events were removed, leave a gap for verify
        for change in changes:
            test, first = change.test, seq + 1
            if change.settings is not None:
                keys = json.dumps(change.settings)
                self.db.execute("REPLACE INTO last_settings VALUES (1, ?)", (keys,))
            for seq, event in enumerate(change.events, first):
                body = _body(seq, change, event)
                digest = chained(digest, body)
                row = seq, test.id if test else None, body, digest
                self.db.execute("INSERT INTO events VALUES (?, ?, ?, ?)", row)
                if isinstance(event, ev.Issued):
                    self.db.execute("INSERT INTO reports VALUES (?, ?)", (event.report, change.pdf))
                if isinstance(event, (*_NOTABLE, *LASTING)):
                    self.notable.append(entry := parsed(body) | {"hash": digest})
                    entry["data"].pop("result", None)
                if isinstance(event, ev.OfLot):
                    listed = seq, event.lot, getattr(event, "project", None)
                    self.db.execute("INSERT INTO lot_events VALUES (?, ?, ?)", listed)
            if test and not all(isinstance(e, ev.CounterRead) for e in change.events):
                self.write_derived_row(first, test)
                if test.running:
                    self.db.execute("REPLACE INTO stations VALUES (?, ?)", (test.station, test.id))
        self.set_cursor(HEAD, seq)
        self.last_written = seq, digest

    def write_derived_row(self, seq: int, test: Test) -> None:
        _write_derived_row(self.db, seq, test)

    def load(self, test_id: str, *, for_its_log: bool = False) -> Test | None:
        """`for_its_log` leaves out its results and routine counts, which are most of the work."""
        try:
            return _load(self.db, test_id, _IN_THE_LOG if for_its_log else "1")
        except (*UNREADABLE, AssertionError) as error:
            raise DamageError(f"The events of test {test_id} cannot be replayed.") from error

    def open_tests(self) -> list[Test]:
        """Load those for which `is_open` holds, oldest first."""
        query = f"""SELECT seq, id FROM tests WHERE status IN ('running', 'waiting') AND (
                json_extract(summary, '$.station') NOTNULL OR json_extract(summary, '$.logged'))
            UNION SELECT seq, id FROM tests WHERE in_oven
            UNION SELECT seq, id FROM tests WHERE {HOLDS_BOWLS} ORDER BY 1"""
        return [test for _, name in self.db.execute(query).fetchall() if (test := self.load(name))]

    def in_order(self, test_ids: Sequence[str]) -> list[str]:
        """Put tests in the order in which they began."""
        query = "SELECT id FROM tests WHERE id IN (SELECT value FROM json_each(?)) ORDER BY seq"
        return [test_id for (test_id,) in self.db.execute(query, (json.dumps(test_ids),))]

    def summaries(self, search: Search, limit: int) -> list[TestSummary]:
        """Give the newest that match, oldest first."""
        rows = self.search(search, None, limit)
        return [summary_in(stored) for _, _, stored in reversed(rows)]

    def last_tests(self) -> dict[str, str]:
        """Give the id of the test that last took each station."""
        return dict(self.db.execute("SELECT id, test FROM stations"))

    def events(self, after: int, limit: int, test_id: str | None = None) -> list[tuple[int, str]]:
        """Give each event's number and JSON text, oldest first."""
        if not self.holds(after) and (restores := self.lab_events(ev.JournalRestored)):
            # The reader has had events that were since lost, so it must hear of that first.
            first = min((seq for seq, *_ in restores if seq > after), default=restores[0][0])
            query = "SELECT seq, body FROM events WHERE seq = ?"
            return [*self.db.execute(query, (first,)), *self.events(first, limit - 1, test_id)]
        of_test = "" if test_id is None else "AND test = :test"
        query = f"SELECT seq, body FROM events WHERE seq > :after {of_test} ORDER BY seq LIMIT :n"
        return self.db.execute(query, {"after": after, "test": test_id, "n": limit}).fetchall()

    def last_settings(self) -> dict[str, Any] | None:
        """Give the lab file's keys as the service last knew them, less its secrets."""
        row = self.db.execute("SELECT keys FROM last_settings").fetchone()
        return dict(json.loads(row[0])) if row else None

    def last_checks(self) -> dict[str, ev.BalanceChecked]:
        """Give each balance's latest check."""
        query = f"""SELECT max(seq), body FROM events INDEXED BY balance_checked
            WHERE {of_type(ev.BalanceChecked.type)} GROUP BY json_extract(body, '$.data.balance')"""
        events = (_event_in(*row).event for row in self.db.execute(query))
        return {check.balance: check for check in events if isinstance(check, ev.BalanceChecked)}

    def imported(self, key: str) -> str | None:
        """Find the test that was imported with this key, unless it has been abandoned."""
        query = f"""SELECT id FROM events INDEXED BY imports JOIN tests ON id = test
            WHERE {IS_IMPORTED} AND {IMPORT_KEY} = ? AND status != 'abandoned'"""
        return next((str(test_id) for (test_id,) in self.db.execute(query, (key,))), None)

    def of_samples(self, samples: Sequence[str]) -> Iterator[TestSummary]:
        """Give the tests of some samples that were not abandoned. This reads every test."""
        names = [sample.casefold() for sample in samples]
        # For one sample, its line among the search's words rules out most tests cheaply.
        line = f"\n{names[0]}\n" if len(names) == 1 else "\n"
        query = """SELECT summary FROM tests WHERE status != 'abandoned' AND instr(words, ?)
            AND casefold(json_extract(summary, '$.sample')) IN (SELECT value FROM json_each(?))"""
        self.db.create_function("casefold", 1, str.casefold)  # SQLite's own knows only ASCII
        rows = self.db.execute(query, (line, json.dumps(names)))
        return (summary_in(stored) for (stored,) in rows)

    def last_result(self, test_id: str) -> int:
        """Give the number of the event that holds a test's latest result."""
        query = "SELECT seq FROM events WHERE test = ? AND instr(body, ?) ORDER BY seq DESC LIMIT 1"
        row = self.db.execute(query, (test_id, f'"type":"{ev.ResultCalculated.type}"')).fetchone()
        return int(row[0]) if row else 0

    def last_hash_of(self, test_id: str) -> str:
        query = "SELECT hash FROM events WHERE test = ? ORDER BY seq DESC LIMIT 1"
        return next((str(digest) for (digest,) in self.db.execute(query, (test_id,))), "")

    def summary(self, test_id: str) -> TestSummary | None:
        row = self.db.execute("SELECT summary FROM tests WHERE id = ?", (test_id,)).fetchone()
        return summary_in(row[0]) if row else None

    def search(self, search: Search, before: int | None, limit: int) -> list[tuple[int, str, str]]:
        """Give each matching test's cursor, id and JSON summary, newest first."""
        source, order, phrase = "tests", "seq", None
        if len(text := (search.text or "").casefold()) >= 3 and text.isprintable():
            source, order = "trigrams CROSS JOIN tests ON seq = trigrams.rowid", "trigrams.rowid"
            phrase = _fts_phrase(text)
        where, values = search.sql(self.db, **{f"{order} < ?": before, "trigrams MATCH ?": phrase})
        query = f"SELECT seq, id, summary FROM {source} WHERE {where} ORDER BY {order} DESC LIMIT ?"
        return self.db.execute(query, (*values, limit)).fetchall()

    def indexed(self, seq: int, test_id: str) -> bool:
        """Say whether the search finds a test's id. FTS5's own check takes the write lock."""
        query = "SELECT 1 FROM trigrams WHERE trigrams MATCH ? AND rowid = ?"
        return self.db.execute(query, (_fts_phrase(test_id.casefold()), seq)).fetchone() is not None

    def each(self, search: Search) -> Iterator[str]:
        """Give every matching test's JSON summary, oldest first."""
        where, values = search.sql(self.db)
        query = f"SELECT summary FROM tests WHERE {where} ORDER BY seq"
        return (row[0] for row in self.db.execute(query, values))

    def count(self, search: Search) -> int:
        where, values = search.sql(self.db)
        return int(
            self.db.execute(f"SELECT count(*) FROM tests WHERE {where}", values).fetchone()[0]
        )

    def recent_lots(self, limit: int) -> list[str]:
        query = "SELECT lot FROM tests ORDER BY seq DESC LIMIT 2000"
        return [lot for lot in dict.fromkeys(row[0] for row in self.db.execute(query)) if lot][
            :limit
        ]

    def lots_changed(self, after: int) -> list[str]:
        """Name the lots whose verdict may have changed since an event."""
        query = "SELECT coalesce(max(seq), 0) FROM events WHERE seq <= ?"
        (after,) = self.db.execute(query, (after,)).fetchone()  # it may lie in a restore's gap
        where, values = Search(changed_after=after).sql(self.db)
        query = f"""SELECT lot FROM tests WHERE {where}
            UNION SELECT lot FROM lot_events WHERE seq > ?"""
        lots = [lot for (lot,) in self.db.execute(query, (*values, after))]
        newer = (e for seq, _, e in self.lab_events(ev.LabFileChanged, 20) if seq > after)
        if any(change.key == ESTIMATE_KEY for event in newer for change in event.changes):
            query = "SELECT DISTINCT lot FROM tests WHERE lot NOTNULL"
            lots += [lot for (lot,) in self.db.execute(query)]
        return list(dict.fromkeys(filter(None, lots)))

    def lot_revision(self, lot: str) -> int:
        """Give the number of the last event that bears on a lot."""
        query = """SELECT max(seq), NULL FROM lot_events WHERE lot = :lot UNION ALL
            SELECT (SELECT max(seq) FROM events WHERE test = id), reference FROM tests
            WHERE lot = :lot"""
        rows = self.db.execute(query, {"lot": lot}).fetchall()
        return max(max(seq or 0, self.last_result(name) if name else 0) for seq, name in rows)

    def lots_referring_to(self, test_id: str) -> list[str]:
        query = "SELECT DISTINCT lot FROM tests WHERE reference = ?"
        return [lot for (lot,) in self.db.execute(query, (test_id,)) if lot]

    def references_of(self, lot: str) -> dict[str, str | None]:
        """Give each test that a lot refers to. Its status is given if the verdict needs it."""
        query = """SELECT source.id, max(iif(test.status != 'abandoned' AND test.id NOT IN (
                SELECT coalesce(json_extract(summary, '$.details.retest_of'), '') FROM tests
                WHERE lot = :lot), source.status, NULL))
            FROM tests AS test JOIN tests AS source ON source.id = test.reference
            WHERE test.lot = :lot GROUP BY source.id"""
        return dict(self.db.execute(query, {"lot": lot}))

    def lot_entries(self, lot: str) -> list[LotEntry]:
        query = """SELECT id, status, json_extract(summary, '$.details.retest_of') FROM tests
            WHERE lot = ? ORDER BY seq"""
        return [LotEntry(*row) for row in self.db.execute(query, (lot,))]

    def project_of(self, lot: str) -> str:
        """Give the project that a lot was opened in, or else that of its first test with one."""
        opened = """SELECT project FROM lot_events JOIN events USING (seq) WHERE lot = ?
            AND project NOTNULL AND instr(body, '"type":"lot_opened"') ORDER BY seq DESC"""
        tested = """SELECT project FROM tests INDEXED BY tests_by_lot WHERE lot = ?
            AND trim(project) != '' ORDER BY status = 'abandoned', seq"""
        rows = (
            self.db.execute(f"{query} LIMIT 1", (lot,)).fetchone() for query in (opened, tested)
        )
        return next((str(row[0]).strip() for row in rows if row), "")

    def estimates_moisture(self) -> bool:
        """Say whether the laboratory judges a T162 test's moisture before its tin is dry."""
        return bool((self.last_settings() or {}).get(ESTIMATE_KEY, True))

    def lot_history(self, lot: str) -> dict[int, ev.Stamped]:
        """Give a lot's own events by their numbers, oldest first."""
        query = "SELECT seq, body FROM lot_events JOIN events USING (seq) WHERE lot = ? ORDER BY 1"
        return {seq: _event_in(seq, body) for seq, body in self.db.execute(query, (lot,))}

    def report_as_issued(self, name: str, sha256: str) -> bytes | None:
        query = "SELECT CAST(pdf AS BLOB) FROM reports WHERE id = ?"
        row = self.db.execute(query, (name,)).fetchone()
        return bytes(row[0]) if row and sha256_of(row[0]) == sha256 else None

    def report(self, issued: ev.Issued | ev.LostReport) -> bytes:
        if (pdf := self.report_as_issued(issued.report, issued.sha256)) is None:
            raise DamageError(report_is_lost(issued.report), "report_lost")
        return pdf


@contextmanager
def at_one_instant(database: Path) -> Iterator[Journal]:
    """Open a journal to read it as it stands now, whatever is written meanwhile."""
    with closing(Journal(database, create=False)) as journal, journal.one_instant():
        yield journal


def reading(database: Path, query: Callable[[Journal, *Arguments], T], *arguments: *Arguments) -> T:
    """Ask that of a journal. This is the usual job of a worker."""
    with at_one_instant(database) as journal:
        return query(journal, *arguments)
