"""Make a backup, and delete old ones. No step leaves a half-written backup."""

import hashlib
import socket
import sqlite3
from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from datetime import datetime, timedelta
from glob import escape
from pathlib import Path

from config.files import put_in_place, write_whole
from config.model import LOGOS, LabFile
from daq.errors import DamageError, JournalError
from daq.journal import backup_disks
from daq.journal.backup_disks import LastBackup as LastBackup
from daq.journal.database import copy
from daq.journal.soundness import known_damage, record_damage
from daq.journal.storage import Journal
from daq.journal.turns import MOST_TURNS, Turn, faults_in_turn
from daq.journal.verification import Progress, faults
from daq.procedure.model.events import BackupMade

_SPARE_BYTES = 2_000_000  # for the lab file and the logos


def first_fault(path: Path, progress: Progress = lambda _: None) -> str | None:
    """Verify a database that is not in use, and leave it as it is."""
    return _first_of(path, lambda journal: faults(journal, progress))


def _first_of(path: Path, check: Callable[[Journal], Generator[str, None, None]]) -> str | None:
    try:
        with (
            closing(Journal(path, create=False)) as journal,
            closing(check(journal)) as found,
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
    return list(backup.parent.glob(f"{escape(backup.stem)}.*logo.*"))


def _free_name(folder: Path, stem: str, at: datetime) -> Path:
    while any(folder.glob(f"{escape(name := f'{stem}-{at:%Y-%m-%d-%H%M%S}')}.*")):
        at += timedelta(seconds=1)
    return folder / f"{name}.db"


def _is_in_lab_folder(lab_file: LabFile, folder: Path) -> bool:
    return folder.resolve().is_relative_to(lab_file.source.path.parent.resolve())


def _have_vanished(folder: Path, last: LastBackup, listed: Sequence[BackupMade]) -> bool:
    names = last.file, *(each.file for each in listed)
    return last.folder == str(folder) and not any((folder / name).is_file() for name in names)


def _fault_in_turn(path: Path, turn: Turn) -> str | None:
    return _first_of(path, lambda journal: faults_in_turn(journal, turn))


def _refuse_if_unsound(path: Path, database: Path, turn: Turn) -> None:
    if not (fault := _fault_in_turn(path, turn)):
        return
    if own := fault if path == database else _fault_in_turn(database, turn):
        record_damage(database, own)
        raise DamageError(
            f"The database is not sound. {own} Keep the older backups.", "not_verified"
        )
    message = f"The copy is not sound, though the database is. {fault} Use another disk."
    raise JournalError("not_verified", message)


def _make_room(
    database: Path, draft: Path, listed: Sequence[BackupMade], size_bytes: int, turn: Turn
) -> None:
    """Delete the oldest copies if that makes room for one more. The newest always stays."""
    folder, needed = draft.parent, size_bytes + _SPARE_BYTES
    if (free := backup_disks.free_bytes(folder)) >= needed:
        return
    older = [] if known_damage(database) else list(_present(folder, listed).items())[1:]
    doomed = []
    while older and free < needed:
        path, sha256 = older.pop()
        if _sha256(path) == sha256:
            doomed.append(path)
            free += path.stat().st_size
    if free < needed:
        message = f"The disk of {folder} has no room for a backup of {needed / 1e6:,.0f} MB."
        raise JournalError("not_copied", f"{message} Make room on it, or use a larger disk.")
    backup_disks.refuse_if_too_large(draft, size_bytes)
    # These copies go before their round of checks has ended, so the whole round is done now.
    _refuse_if_unsound(database, database, turn._replace(of=1))
    for path in doomed:
        delete(path)


def _write_copy(
    lab_file: LabFile, draft: Path, at: datetime, listed: Sequence[BackupMade], turn: Turn
) -> BackupMade:
    database = Path(lab_file.lab.database)
    with closing(Journal(database, create=False)) as journal:
        _make_room(database, draft, listed, size_bytes := journal.size_bytes(), turn)
        try:
            copy(journal.db, draft)
        except JournalError:
            backup_disks.refuse_if_too_large(draft, size_bytes)
            raise
    _refuse_if_unsound(draft, database, turn)
    target = _free_name(draft.parent, database.stem, at)
    try:
        write_whole(lab_file_beside(target), lab_file.source.data, like=draft)
        for key in LOGOS:
            if (logo := Path(getattr(lab_file.lab, key) or "")).is_file():
                write_whole(target.with_suffix(f".{key}{logo.suffix}"), logo.read_bytes())
        made = BackupMade(file=target.name, sha256=_sha256(draft))
        put_in_place(draft, target)
    except OSError:
        delete(target)
        raise
    return made


def make_backup(
    lab_file: LabFile, at: datetime, listed: Sequence[BackupMade] = (), is_asked_for: bool = False
) -> tuple[BackupMade, LastBackup]:
    """Copy the database and the lab file. The copy takes its name only once it is checked.

    `listed` are the earlier backups, newest first. Save the note once the journal lists this one.
    """
    assert lab_file.backup
    database, folder = Path(lab_file.lab.database), Path(lab_file.backup.folder)
    # A laboratory always uses the same draft name, so that it can delete one left by a crash.
    lab_key = hashlib.sha256(f"{socket.gethostname()} {database.resolve()}".encode()).hexdigest()
    draft, last = folder / f"unfinished-{lab_key[:12]}.part", LastBackup.of(database)
    # A round takes no more backups than are kept, so one from before any damage is still there.
    turn = Turn(last.head, last.turn + 1, min(lab_file.backup.keep, MOST_TURNS))
    try:
        vanished = not is_asked_for and _have_vanished(folder, last, listed)
        if not (is_in_lab_folder := _is_in_lab_folder(lab_file, folder)):
            backup_disks.refuse_if_unplugged(folder, last)
            if vanished:
                message = f"The backups in {folder} are gone. Plug their disk in. "
                way_out = "To start afresh there, press Back up now in Settings."
                raise JournalError("not_copied", message + way_out)
        # Elsewhere a missing parent folder may be an unplugged disk, so it is not created.
        folder.mkdir(exist_ok=True, parents=is_in_lab_folder)
        for left in folder.glob(f"{draft.name}*"):
            left.unlink()
        try:
            made = _write_copy(lab_file, draft, at, listed, turn)
        finally:
            draft.unlink(missing_ok=True)
        with closing(Journal(folder / made.file, create=False)) as copied:
            head = copied.head()
        return made, LastBackup(
            folder=str(folder),
            disk=str(backup_disks.mount_point(folder)),
            file=made.file,
            head=head,
            turn=turn.number,
            vanished=vanished or (last.vanished and not is_asked_for),
        )
    except OSError as error:
        way_out = "Check that its disk is plugged in and has room, or choose another folder."
        message = f"{folder} cannot be written: {error.strerror}. {way_out}"
        raise JournalError("not_copied", message) from error


def delete(backup: Path) -> None:
    with suppress(OSError):  # the next backup tries again
        for each in (backup, lab_file_beside(backup), *logos_beside(backup)):
            each.unlink(missing_ok=True)


def _present(folder: Path, listed: Sequence[BackupMade]) -> dict[Path, str]:
    paths = ((folder / each.file, each.sha256) for each in listed)
    return {path: sha256 for path, sha256 in paths if path.parent == folder and path.is_file()}


def clear_old_backups(lab_file: LabFile, listed: Sequence[BackupMade]) -> None:
    """Delete all but the newest of those that the journal lists, and only if they are unchanged."""
    assert lab_file.backup
    if known_damage(Path(lab_file.lab.database)):
        return
    present = _present(Path(lab_file.backup.folder), listed)
    for path, sha256 in list(present.items())[lab_file.backup.keep :]:
        with suppress(OSError):  # the next backup tries again
            if _sha256(path) == sha256:
                delete(path)
