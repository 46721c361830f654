"""Make a backup, and delete old ones. No step leaves a half-written backup."""

import hashlib
import socket
import sqlite3
from collections.abc import Sequence
from contextlib import closing, suppress
from datetime import datetime, timedelta
from glob import escape
from pathlib import Path

from config.files import put_in_place, write_whole
from config.model import LabFile
from daq.errors import VERIFY, JournalError
from daq.journal.database import copy
from daq.journal.storage import Journal
from daq.journal.verification import Progress, faults
from daq.procedure.model.events import BackupMade


def first_fault(path: Path, progress: Progress = lambda _: None) -> str | None:
    """Verify a database that is not in use, and leave it as it is."""
    try:
        with (
            closing(Journal(path, create=False)) as journal,
            closing(faults(journal, progress)) as found,
        ):
            return next(found, None)
    except (sqlite3.Error, JournalError) as error:
        return f"The file is damaged: {error}"


def _sha256(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def lab_file_beside(backup: Path) -> Path:
    return backup.with_suffix(".toml")


def logos_beside(backup: Path) -> list[Path]:
    return list(backup.parent.glob(f"{escape(backup.stem)}.logo.*"))


def _free_name(folder: Path, stem: str, at: datetime) -> Path:
    while any(folder.glob(f"{escape(name := f'{stem}-{at:%Y-%m-%d-%H%M%S}')}.*")):
        at += timedelta(seconds=1)
    return folder / f"{name}.db"


def make_backup(lab_file: LabFile, at: datetime) -> BackupMade:
    """Copy the database and the lab file. The copy takes its name only once it is verified."""
    assert lab_file.backup
    database, folder = Path(lab_file.lab.database), Path(lab_file.backup.folder)
    # A laboratory always uses the same draft name, so a draft left by a crash is overwritten.
    lab_key = hashlib.sha256(f"{socket.gethostname()} {database.resolve()}".encode()).hexdigest()
    draft = folder / f"unfinished-{lab_key[:12]}.part"
    try:
        # Elsewhere a missing parent folder may be an unplugged disk, so it is not created.
        is_in_lab_folder = folder.resolve().is_relative_to(lab_file.source.path.parent.resolve())
        folder.mkdir(exist_ok=True, parents=is_in_lab_folder)
        try:
            with closing(Journal(database, create=False)) as journal:
                copy(journal.db, draft)
            if fault := first_fault(draft):
                message = f"The copy is not sound. {fault} Keep the older backups. "
                raise JournalError("not_verified", message + VERIFY)
            target = _free_name(folder, database.stem, at)
            write_whole(lab_file_beside(target), lab_file.source.data, like=draft)
            if lab_file.lab.logo and (logo := Path(lab_file.lab.logo)).is_file():
                write_whole(target.with_suffix(f".logo{logo.suffix}"), logo.read_bytes())
            made = BackupMade(file=target.name, sha256=_sha256(draft))
            put_in_place(draft, target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        way_out = "Check that its disk is plugged in and has room, or choose another folder."
        message = f"{folder} cannot be written: {error.strerror}. {way_out}"
        raise JournalError("not_copied", message) from error
    return made


def clear_old_backups(folder: Path, made: Sequence[BackupMade], keep: int) -> None:
    """Delete all but the newest of those that the journal lists, and only if they are unchanged."""
    present = [(path, each.sha256) for each in made if (path := folder / each.file).is_file()]
    for path, sha256 in list(dict(present).items())[keep:]:
        with suppress(OSError):  # the next backup tries again
            if path.parent == folder and _sha256(path) == sha256:
                for each in (path, lab_file_beside(path), *logos_beside(path)):
                    each.unlink(missing_ok=True)
