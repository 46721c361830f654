"""The journal on disk: events appended to SQLite, each chained by hash to the one before.

`tests` and `stations` are derived from the events, in the same transaction, for lists and for a
quick start. A `Journal` is one connection, for one thread at a time.
"""

import hashlib
import json
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any, NamedTuple

from daq import events as ev
from daq import views
from daq.errors import JournalError
from daq.record import Test, replay

FORMAT_VERSION = 1
_APPLICATION_ID = 0x534F494C  # "SOIL"
_SCHEMA = (
    """CREATE TABLE events (
        seq INTEGER PRIMARY KEY, test TEXT, body TEXT NOT NULL, hash TEXT NOT NULL)""",
    "CREATE INDEX events_of_test ON events (test) WHERE test IS NOT NULL",
    """CREATE TABLE tests (
        seq INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, method TEXT NOT NULL,
        status TEXT NOT NULL, lot TEXT, day TEXT NOT NULL, words TEXT NOT NULL,
        summary TEXT NOT NULL)""",
    "CREATE INDEX tests_by_status ON tests (status)",
    "CREATE TABLE stations (id TEXT PRIMARY KEY, test TEXT NOT NULL)",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)


class Change(NamedTuple):
    """The events of one decision, which are kept together or not at all."""

    at: datetime
    events: Sequence[ev.Event]
    station: str | None = None
    test: Test | None = None  # as the events leave it

    @classmethod
    def to(cls, test: Test | None, events: Sequence[ev.Event], at: datetime) -> "Change":
        """Apply a decision to its test, or to none for a test's first events."""
        at = at.astimezone(UTC)
        after = replay((ev.Stamped(at, event) for event in events), test)
        assert after
        at_station = after.running or (test is not None and test.running)
        return cls(at, events, after.station if at_station else None, after)


class Search(NamedTuple):
    status: str | None = None
    method: str | None = None
    lot: str | None = None
    day: date | None = None
    text: str | None = None


def chained(previous_hash: str, body: str) -> str:
    return hashlib.sha256((previous_hash + body).encode()).hexdigest()


def stamped(entry: dict[str, Any]) -> ev.Stamped:
    event = ev.EVENTS[entry["type"]].model_validate(entry["data"])
    return ev.Stamped(datetime.fromisoformat(entry["at"]), event)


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


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Be the only service on a journal. Two would each count the same blows.

    SQLite's own lock, on an empty file beside it, is portable and ends with its process.
    """
    try:
        lock = sqlite3.connect(f"{path.resolve()}.lock", timeout=0, isolation_level=None)
    except sqlite3.Error as error:
        raise _unusable(
            path, f"{error}. Check that its folder exists and can be written"
        ) from error
    with closing(lock):
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
        except sqlite3.Error as error:
            busy = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
            cause = "another soildaq is serving it. Stop that one first" if busy else str(error)
            raise _unusable(path, cause) from error
        yield


def _unusable(path: Path, cause: str) -> JournalError:
    return JournalError("journal_unusable", f"The database {path} cannot be used: {cause}.")


class Journal:
    def __init__(self, path: Path) -> None:
        """Open a journal, making it if there is none."""
        self.path = path
        try:
            self._db = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
        except sqlite3.Error as error:
            raise _unusable(
                self.path, f"{error}. Check that its folder exists and can be written"
            ) from error
        try:
            self._prepare()
        except BaseException as error:
            self._db.close()
            if isinstance(error, sqlite3.Error):
                raise _unusable(self.path, str(error)) from error
            raise

    def _prepare(self) -> None:
        empty = not self._one("SELECT count(*) FROM sqlite_master")
        if not empty and self._one("PRAGMA application_id") != _APPLICATION_ID:
            raise _unusable(self.path, "it is another program's. Name a new file in the lab file")
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = FULL")
        if empty:
            with self._transaction():
                for statement in _SCHEMA:
                    self._db.execute(statement)

    def close(self) -> None:
        self._db.close()

    def _one(self, query: str, *arguments: object) -> Any:
        row = self._db.execute(query, arguments).fetchone()
        return row[0] if row else None

    @contextmanager
    def _transaction(self) -> Iterator[None]:
        self._db.execute("BEGIN IMMEDIATE")
        try:
            yield
            self._db.execute("COMMIT")
        finally:
            self._db.rollback()

    def append(self, changes: Sequence[Change]) -> None:
        """Commit changes durably, all or none."""
        with self._transaction():
            head = self._db.execute("SELECT seq, hash FROM events ORDER BY seq DESC LIMIT 1")
            seq, digest = head.fetchone() or (0, "")
            for change in changes:
                test, first = change.test, seq + 1
                for seq, event in enumerate(change.events, first):
                    body = _body(seq, change, event)
                    digest = chained(digest, body)
                    row = seq, test.id if test else None, body, digest
                    self._db.execute("INSERT INTO events VALUES (?, ?, ?, ?)", row)
                if test and not all(isinstance(e, ev.CounterRead) for e in change.events):
                    self._derive(first, test)

    def _derive(self, seq: int, test: Test) -> None:
        names = ("sample", "project", "lot", "description")
        words = "\n".join([test.id, *(test.get(name, default="") for name in names)]).casefold()
        self._db.execute(
            """INSERT INTO tests VALUES (?, ?, ?, ?, ?, ?, ?, ?) ON CONFLICT (id) DO UPDATE SET
            status = excluded.status, lot = excluded.lot, words = excluded.words,
            summary = excluded.summary""",
            (
                *(seq, test.id, test.start.method, test.status, test.get("lot")),
                *(test.start.day.isoformat(), words, views.summary(test, None).model_dump_json()),
            ),
        )
        if test.running:
            self._db.execute("REPLACE INTO stations VALUES (?, ?)", (test.station, test.id))

    def load(self, test_id: str) -> Test | None:
        rows = self._db.execute("SELECT body FROM events WHERE test = ? ORDER BY seq", (test_id,))
        return replay(stamped(json.loads(body)) for (body,) in rows.fetchall())

    def running(self) -> list[Test]:
        rows = self._db.execute("SELECT id FROM tests WHERE status = 'running'").fetchall()
        return [test for (test_id,) in rows if (test := self.load(test_id))]

    def last_tests(self) -> dict[str, str]:
        """Give the id of the test that last took each station."""
        return dict(self._db.execute("SELECT id, test FROM stations"))

    def events(self, after: int, limit: int, test_id: str | None = None) -> list[tuple[int, str]]:
        """Give each event's number and JSON text, oldest first."""
        of_test = "" if test_id is None else "AND test = :test"
        query = f"SELECT seq, body FROM events WHERE seq > :after {of_test} ORDER BY seq LIMIT :n"
        return self._db.execute(query, {"after": after, "test": test_id, "n": limit}).fetchall()

    def search(self, search: Search, before: int | None, limit: int) -> list[tuple[int, str]]:
        """Give each matching test's cursor and JSON summary, newest first."""
        terms = {
            "seq < ?": before,
            "status = ?": search.status,
            "method = ?": search.method,
            "lot = ?": search.lot,
            "day = ?": search.day and search.day.isoformat(),
            "instr(words, ?)": search.text and search.text.casefold(),
        }
        given = {term: value for term, value in terms.items() if value}
        where = " AND ".join(["1", *given])
        query = f"SELECT seq, summary FROM tests WHERE {where} ORDER BY seq DESC LIMIT ?"
        return self._db.execute(query, (*given.values(), limit)).fetchall()
