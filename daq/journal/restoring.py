"""Put a backup in a database's place, and notice at a start what a database has lost."""

import shutil
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from glob import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from config.files import put_in_place
from config.model import LabFile
from daq.clock import now
from daq.errors import JournalError
from daq.journal.backups import first_fault
from daq.journal.database import (
    copy,
    damage,
    exclusive,
    is_a_database,
    is_blank,
    refuse_blank,
    transaction,
)
from daq.journal.head_file import read_head, sync_head
from daq.journal.losses import begin_series, find_lost
from daq.journal.soundness import damage_path, record_damage
from daq.journal.storage import Journal, sha256_of
from daq.procedure.model import events as ev

_ENDINGS = "", "-wal", "-shm"
_HAD_A_HEAD_FILE = "had a head file"  # a cursor. Earlier releases kept no such file
_EARLIER_DATABASES_READ = 3  # for lost PDFs. Each must be copied first


class Restored(NamedTuple):
    event: ev.JournalRestored
    kept_in: Path | None  # where the database that it replaced now is


def copies_in(lab_file: LabFile) -> list[Path]:
    """List the copies in the laboratory's backup folder, newest first."""
    database = Path(lab_file.lab.database)
    folder = Path(lab_file.backup.folder) if lab_file.backup else database.with_name("backups")
    with suppress(OSError):
        found = folder.glob(f"{escape(database.stem)}-[0-9][0-9][0-9][0-9]-*.db")
        return sorted((path for path in found if path.is_file()), reverse=True)
    return []


def newest_backup(lab_file: LabFile) -> Path | None:
    return next(filter(is_a_database, copies_in(lab_file)), None)


def refuse_if_gone(lab_file: LabFile) -> None:
    """Refuse to begin a new laboratory where one has been backed up."""
    if is_blank(database := Path(lab_file.lab.database)) and (backup := newest_backup(lab_file)):
        refuse_blank(database, backup)


def notice_losses(database: Path) -> None:
    """Compare a database with its head file. If it may have lost events, it begins a new series."""
    with closing(Journal(database)) as journal:
        if head := read_head(database):
            if database.stat().st_size < head.file_bytes and next(damage(journal.db), None):
                record_damage(database, "The database's file has been cut short.")
            if journal.holds(head.seq, head.digest):
                return
            # First, so that a kill cannot leave the loss untold.
            record_damage(database, "A file was lost, damaged or replaced by an older one.", "lost")
        elif not journal.cursor(_HAD_A_HEAD_FILE):
            return
        with journal.writing():
            begin_series(journal, find_lost(journal, database), None, None)


def expect_head_file(journal: Journal) -> None:
    """Mark a database whose head file is on the disk, so that a copy which lacks one is known."""
    if not journal.cursor(_HAD_A_HEAD_FILE) and sync_head(journal.path):
        journal.save_cursor(_HAD_A_HEAD_FILE, 1)
        journal.db.execute("PRAGMA wal_checkpoint")  # or the mark could be lost with the log


def check_backup(backup: Path, its_copy: Path | None = None) -> None:
    if fault := first_fault(its_copy or backup):
        fault = fault.replace(str(its_copy or backup), backup.name)
        message = f"{backup.name} is no sound backup, so nothing was changed. {fault}"
        raise JournalError("not_verified", f"{message} Try an older one.")


@contextmanager
def _reading(database: Path) -> Iterator[sqlite3.Connection | None]:
    """Open a copy, since opening a damaged database may change or delete its log."""
    if is_blank(database):
        yield None
        return
    with TemporaryDirectory(dir=database.parent) as folder:
        for ending in ("", "-wal"):
            with suppress(FileNotFoundError):
                shutil.copyfile(f"{database}{ending}", Path(folder, f"old.db{ending}"))
        with closing(sqlite3.connect(Path(folder, "old.db"))) as db:
            db.text_factory = lambda data: data.decode(errors="replace")
            db.execute("PRAGMA writable_schema = ON")  # so that a file cut short is still read
            yield db


def _keep_pdfs(kept: Journal, old: sqlite3.Connection | None, wanted: dict[str, str]) -> None:
    """Copy the reports that are wanted, by their hashes, and strike off each that is found."""
    query = "SELECT CAST(pdf AS BLOB) FROM reports WHERE id = ?"
    for name, sha256 in list(wanted.items()):
        with suppress(sqlite3.DatabaseError):
            row = old and old.execute(query, (name,)).fetchone()
            if row and sha256_of(row[0]) == sha256:
                kept.db.execute("REPLACE INTO reports VALUES (?, ?)", (name, row[0]))
                del wanted[name]


def _begin_series_in(
    kept: Journal, database: Path, backup: Path, by: str | None
) -> ev.JournalRestored:
    with _reading(database) as replaced:
        event = begin_series(kept, find_lost(kept, database, replaced), backup.name, by)
        _keep_pdfs(kept, replaced, wanted := {lost.report: lost.sha256 for lost in event.reports})
    earlier = sorted(database.parent.glob(f"replaced-*/{escape(database.name)}"), reverse=True)
    for path in earlier[:_EARLIER_DATABASES_READ]:
        if wanted:
            with _reading(path) as replaced:
                _keep_pdfs(kept, replaced, wanted)
    return event


def _set_aside(database: Path) -> Path | None:
    """Copy all before deleting any, so that a crash cannot part a database from its log."""
    if not (old := [path for end in _ENDINGS if (path := Path(f"{database}{end}")).exists()]):
        return None
    folder = database.with_name(f"replaced-{now().astimezone():%Y-%m-%d-%H%M%S}")
    while folder.exists():
        folder = folder.with_name(f"{folder.name}+")
    folder.mkdir()
    for path in old:
        shutil.copy2(path, part := folder / "copying.part")
        put_in_place(part, folder / path.name)
    for path in old:
        path.unlink()
    return folder


def restore(backup: Path, database: Path, by: str | None = None) -> Restored:
    """Put a verified copy of a backup in a database's place, as the start of a new series."""
    draft = database.with_name(f"{database.name}.restoring")
    with exclusive(database):
        try:
            try:
                with closing(sqlite3.connect(backup)) as source:
                    copy(source, draft)
            except JournalError:
                check_backup(backup)  # which is the likelier cause
                raise
            check_backup(backup, draft)
            with closing(Journal(draft)) as kept, transaction(kept.db):
                event = _begin_series_in(kept, database, backup, by)
            kept_in = _set_aside(database)
            put_in_place(draft, database)
            with closing(Journal(database)) as journal:
                journal.note_head(journal.head(), kept.notable)
            damage_path(database).unlink(missing_ok=True)
        finally:
            for leftover in draft.parent.glob(f"{escape(draft.name)}*"):
                leftover.unlink(missing_ok=True)
    return Restored(event, kept_in)
