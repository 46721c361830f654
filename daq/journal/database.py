"""The database file: its tables, its format version, its lock and its copies."""

import sqlite3
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import NoReturn

from config.files import put_in_place
from config.messages import either
from daq.errors import DamageError, JournalError
from daq.journal.head_file import head_path

_APPLICATION_ID = 0x534F494C  # "SOIL"
_WAL_KEPT_BYTES = 8_000_000  # the log grows during a long export, and never shrinks by itself
# Before SQLite 3.51.3, a commit that meets another connection's checkpoint can damage the file.
_ONE_WRITER = threading.Lock()
# Format 1. It never changes: a later format is this and its migrations.
_SCHEMA = """
CREATE TABLE events (seq INTEGER PRIMARY KEY, test TEXT, body TEXT NOT NULL, hash TEXT NOT NULL);
CREATE INDEX events_of_test ON events (test) WHERE test IS NOT NULL;
CREATE TABLE reports (id TEXT PRIMARY KEY, pdf BLOB NOT NULL);

CREATE TABLE tests (
    seq INTEGER PRIMARY KEY, id TEXT NOT NULL UNIQUE, method TEXT NOT NULL, status TEXT NOT NULL,
    project TEXT, lot TEXT, day TEXT NOT NULL, in_oven INTEGER NOT NULL, words TEXT NOT NULL,
    summary TEXT NOT NULL);
CREATE INDEX tests_by_status ON tests (status);
CREATE INDEX tests_by_lot ON tests (lot) WHERE lot IS NOT NULL;
CREATE INDEX tests_by_day ON tests (day);
CREATE INDEX tests_in_oven ON tests (seq) WHERE in_oven;
CREATE VIRTUAL TABLE trigrams USING fts5 (
    words, content = tests, content_rowid = seq, tokenize = 'trigram case_sensitive 1');
CREATE TRIGGER test_listed AFTER INSERT ON tests BEGIN
    INSERT INTO trigrams (rowid, words) VALUES (new.seq, new.words); END;
CREATE TRIGGER test_renamed AFTER UPDATE ON tests WHEN new.words != old.words BEGIN
    INSERT INTO trigrams (trigrams, rowid, words) SELECT 'delete', old.seq, old.words
    UNION ALL SELECT NULL, new.seq, new.words; END;
CREATE TABLE lots (id TEXT PRIMARY KEY, seq INTEGER NOT NULL);
CREATE TABLE stations (id TEXT PRIMARY KEY, test TEXT NOT NULL);
CREATE TABLE cursors (name TEXT PRIMARY KEY, seq INTEGER NOT NULL);

CREATE TABLE accounts (name TEXT PRIMARY KEY COLLATE NOCASE, role TEXT NOT NULL, password TEXT);
CREATE TABLE tokens (id TEXT PRIMARY KEY, account TEXT NOT NULL, secret TEXT NOT NULL, until REAL)
"""
HOLDS_BOWLS = """instr(summary, '"bowls":[')"""  # no typed text matches: its quotes are escaped

IS_IMPORTED = """instr(body, '"imported_from":"')"""
IMPORT_KEY = (
    "substr(json_extract(body, '$.data.fields.imported_from'), -16)"  # the last 16 characters
)


def of_type(name: str) -> str:
    """Give the SQL condition for the events of one type that belong to no test.

    SQLite uses a partial index only if a query repeats its condition exactly.
    """
    return f"""test IS NULL AND instr(body, '"type":"{name}"')"""


LOT_SIGNED_AT = "json_extract(body, '$.at')"


def _to_format_2(db: sqlite3.Connection) -> None:
    """Add each lot's history, the last settings, more columns of `tests`, and their indexes."""
    for name in ("balance_checked", "backup_made"):
        db.execute(f"CREATE INDEX {name} ON events (seq) WHERE {of_type(name)}")
    db.execute(f"CREATE INDEX imports ON events ({IMPORT_KEY}) WHERE {IS_IMPORTED}")
    db.execute("CREATE TABLE last_settings (id INTEGER PRIMARY KEY, keys TEXT NOT NULL)")
    db.execute(f"CREATE INDEX tests_in_bowls ON tests (seq) WHERE {HOLDS_BOWLS}")
    db.execute("CREATE TABLE lot_events (seq INTEGER PRIMARY KEY, lot TEXT NOT NULL, project TEXT)")
    db.execute("CREATE INDEX events_of_lot ON lot_events (lot)")
    db.execute("CREATE INDEX kept_for_project ON lot_events (project) WHERE project IS NOT NULL")
    db.execute(
        """INSERT OR IGNORE INTO lot_events SELECT seq, json_extract(body, '$.data.lot'), NULL
        FROM events WHERE instr(body, '"type":"lot_specified"') AND json_valid(body)"""
    )
    db.execute("DROP TABLE lots")
    db.execute(
        f"CREATE INDEX lots_signed ON events ({LOT_SIGNED_AT}) WHERE {of_type('lot_approved')}"
    )
    for column in ("station TEXT", "reference TEXT", "completed_s REAL", "approved_s REAL"):
        name = column.split()[0]
        db.execute(f"ALTER TABLE tests ADD COLUMN {column}")
        db.execute(f"CREATE INDEX tests_by_{name} ON tests ({name}) WHERE {name} IS NOT NULL")
    db.execute("ALTER TABLE tests ADD COLUMN bench_started_s REAL")


INDEXED_TYPES = (
    *("journal_restored", "losses_reviewed", "counter_proved", "clock_judged"),
    *("lab_file_changed", "gauge_checked", "equipment_serviced", "maximum_assigned"),
    *("project_saved", "report_sent", "installation_validated"),
)


def _to_format_3(db: sqlite3.Connection) -> None:
    """Add more indexes and columns. Events' numbers may now jump, at a restore."""
    for name in INDEXED_TYPES:
        db.execute(f"CREATE INDEX {name} ON events (seq) WHERE {of_type(name)}")
    for name in ("tested", "client"):
        db.execute(f"ALTER TABLE tests ADD COLUMN {name} TEXT")
    # Each has the lot too, so that lots are listed without reading the tests' summaries.
    for name in ("tested", "client", "project"):
        db.execute(f"CREATE INDEX tests_by_{name} ON tests ({name}, lot)")


Migration = Callable[[sqlite3.Connection], None]
# Each takes a database one format on, inside a transaction. None may alter an event.
MIGRATIONS: list[Migration] = [_to_format_2, _to_format_3]


def format_version() -> int:
    return 1 + len(MIGRATIONS)


def unusable(path: Path, cause: object) -> JournalError:
    if "no such module" in str(cause) or "no such tokenizer" in str(cause):
        cause = f"{cause}. Use a Python whose SQLite is 3.34 or later, with FTS5"
    elif "malformed" in str(cause):
        cause = f"it is damaged ({cause}). Put a backup in its place" + either(
            " with `soildaq restore`"
        )
    elif "unable to open" in str(cause):
        cause = f"{cause}. Check that its folder exists and can be written"
    return JournalError(
        "journal_unusable", f"The database {path} cannot be used: " + str(cause) + "."
    )


def is_blank(path: Path) -> bool:
    return not (path.is_file() and path.stat().st_size)


def is_a_database(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(15) == b"SQLite format 3"
    return False


def refuse_blank(path: Path, trace: Path) -> NoReturn:
    raise unusable(
        path,
        f"it is missing or empty, though {trace} shows that it held records. Restore a backup "
        + either("with `soildaq restore`", "in Settings, under Backups")
        + ". To begin a new laboratory, use another folder",
    )


@contextmanager
def transaction(db: sqlite3.Connection, kind: str = "IMMEDIATE") -> Iterator[None]:
    with _ONE_WRITER if kind == "IMMEDIATE" else nullcontext():
        db.execute(f"BEGIN {kind}")
        try:
            yield
            db.execute("COMMIT")
        finally:
            db.rollback()


@contextmanager
def naming_damage() -> Iterator[None]:
    """Tell SQLite's errors that mean damage from those that may pass."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        # Text that cannot be decoded has no code.
        code = getattr(error, "sqlite_errorcode", None)
        is_bad_text = code is None and isinstance(error, sqlite3.OperationalError)
        if is_bad_text or (code or 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB):
            raise DamageError(f"The database cannot be read ({error!s:.60}).") from error
        raise


def _open(path: Path | str) -> sqlite3.Connection:
    return sqlite3.connect(path, isolation_level=None, check_same_thread=False)


def connect(path: Path, rewrite_rows: Migration, *, create: bool = True) -> sqlite3.Connection:
    """Open a database in the present format. A newer one is refused, and left untouched.

    `rewrite_rows` follows the migrations, to give each test its row in the present shape.
    Without `create`, a file in an older format is not changed: a temporary copy is upgraded.
    """
    for trace in (Path(f"{path}-wal"), head_path(path)) if is_blank(path) else ():
        if not is_blank(trace):
            refuse_blank(path, trace)
    if not create and is_blank(path):
        raise unusable(
            path, "there is no such file, or it is empty. The service makes it when it first runs"
        )
    try:
        db = _open(path)
        try:
            _prepare(db, path, rewrite_rows, to_serve=create)
            if _pragma(db, "user_version") < format_version():
                with closing(db) as older:
                    older.backup(db := _open(""))  # a file that SQLite deletes when it closes
                _upgrade(db, rewrite_rows)
        except BaseException:
            db.close()
            raise
    except sqlite3.Error as error:
        raise unusable(path, error) from error
    return db


def _pragma(db: sqlite3.Connection, name: str) -> int:
    return int(db.execute(f"PRAGMA {name}").fetchone()[0])


def _prepare(
    db: sqlite3.Connection, path: Path, rewrite_rows: Migration, *, to_serve: bool
) -> None:
    is_new = not db.execute("SELECT 1 FROM sqlite_master").fetchone()
    version = _pragma(db, "user_version")
    if not is_new and (_pragma(db, "application_id") != _APPLICATION_ID or version < 1):
        raise unusable(path, "it is another program's. Name a new file in the lab file")
    if version > format_version():
        raise unusable(
            path, f"its format, {version}, is newer than this soildaq's. Upgrade soildaq"
        )
    if is_new:
        with suppress(OSError):  # it will hold passwords' hashes
            path.chmod(0o600)
    # The mode is kept in the file, and a backup that is only checked must stay as it is.
    if to_serve and db.execute("PRAGMA journal_mode = WAL").fetchone()[0] != "wal":
        raise unusable(path, "it cannot keep a write-ahead log. Name a file on a local disk")
    db.execute(f"PRAGMA journal_size_limit = {_WAL_KEPT_BYTES}")
    db.execute("PRAGMA synchronous = FULL")
    db.execute("PRAGMA fullfsync = ON")  # macOS's plain fsync stops at the drive's cache
    if is_new:
        _upgrade(db, rewrite_rows)
    elif to_serve and version < format_version():
        with exclusive(path):  # refused if an older release is still serving it
            copy(db, path.with_name(f"{path.name}.format-{version}"))
            _upgrade(db, rewrite_rows)


def _upgrade(db: sqlite3.Connection, rewrite_rows: Migration) -> None:
    with transaction(db):
        if not (version := _pragma(db, "user_version")):  # another program may have got there first
            for statement in _SCHEMA.split(";\n"):
                db.execute(statement)
            db.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
        for migrate in MIGRATIONS[max(version, 1) - 1 :]:
            migrate(db)
        rewrite_rows(db)
        db.execute(f"PRAGMA user_version = {format_version()}")


def damage(db: sqlite3.Connection, check: str = "integrity_check") -> Iterator[str]:
    """Give SQLite's own findings on the file, without taking the write lock."""
    scopes = ["10"]
    if (3, 44, 0) <= sqlite3.sqlite_version_info <= (3, 45, 0):  # these write when they check FTS5
        query = "SELECT name FROM sqlite_master WHERE type = 'table' AND rootpage"
        scopes = [name for (name,) in db.execute(query)]
    for scope in scopes:
        found = db.execute(f"PRAGMA {check}({scope})").fetchall()
        yield from (message for (message,) in found if message != "ok")


def copy(db: sqlite3.Connection, target: Path) -> None:
    """Copy a database as it stands at one instant, to one file that is whole or absent."""
    draft = target.with_name(f"{target.name}.part")
    try:
        draft.unlink(missing_ok=True)
        with closing(sqlite3.connect(draft)) as duplicate:
            with suppress(OSError):
                draft.chmod(0o600)
            db.backup(duplicate)
            duplicate.execute("PRAGMA journal_mode = DELETE")
        put_in_place(draft, target)
    except (sqlite3.Error, OSError) as error:
        if draft.is_file():
            draft.unlink()
        raise JournalError("not_copied", f"{target} cannot be written: {error}.") from error


@contextmanager
def exclusive(path: Path) -> Iterator[None]:
    """Be the only service on a database. Two would each count the same blows.

    SQLite's own lock, on an empty file beside it, is portable and ends with its process.
    """
    try:
        lock = sqlite3.connect(f"{path.resolve()}.lock", timeout=0, isolation_level=None)
    except sqlite3.Error as error:
        raise unusable(path, error) from error
    with closing(lock):
        try:
            lock.execute("PRAGMA journal_mode = OFF")
            lock.execute("BEGIN EXCLUSIVE")
            lock.execute("PRAGMA user_version = 1")  # a read-only file fails only on a write
        except sqlite3.Error as error:
            busy = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
            cause = f"{path.name}.lock cannot be written ({error}). Make this user its owner"
            cause = "another soildaq is serving it. Stop that one first" if busy else cause
            raise unusable(path, cause) from error
        yield
