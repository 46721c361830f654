"""Make a backup whenever one is due, in a worker process, and know how the last one went."""

import asyncio
import logging
import shutil
import time
from contextlib import suppress
from datetime import datetime, timedelta
from pathlib import Path

from pydantic import BaseModel, Field

from api.background.workers.worker import Worker
from config.messages import page_text
from config.model import LabFile
from daq.bench import Lab
from daq.clock import now
from daq.errors import JournalError, NotNowError, RefusalError
from daq.journal import Change, backups
from daq.procedure.model.events import BackupMade
from drivers.lines.threads import OwnThread

_CHECK_EVERY_S = 30.0
_RETRY_S, _LONGEST_RETRY_S = 15.0, 3600.0
_GRACE = timedelta(hours=1)
_LEAST_FREE_BYTES = 500_000_000
_ROOM_FOR_COPIES = 3
_VANISHED = (
    "The earlier backups vanished from their folder, and a new one was made. Find out why, "
    "and then press Back up now in Settings."
)
_log = logging.getLogger(__name__)


class BackupState(BaseModel):
    automatic: bool = Field(description="Whether the lab file has [backup]")
    last_at: datetime | None = Field(None, description="Of the last good one that is still there")
    last_file: str | None = None
    warnings: list[str] = Field(
        [], description="That it failed or is late, or that a disk is filling"
    )


def filling_disks(lab_file: LabFile) -> list[str]:
    database, warnings = Path(lab_file.lab.database), []
    places = {"The database's": database.resolve().parent}
    if lab_file.backup:
        places["The backups'"] = Path(lab_file.backup.folder)
    for whose, place in places.items():
        with suppress(OSError):  # a missing folder fails the backup, which says so
            free = shutil.disk_usage(place).free
            if free < max(_LEAST_FREE_BYTES, _ROOM_FOR_COPIES * database.stat().st_size):
                warnings.append(f"{whose} disk has only {free // 10**6} MB free. Make room on it.")
    return warnings


class Backups:
    def __init__(self, lab: Lab, worker: Worker) -> None:
        self._lab, self._worker = lab, worker
        self._thread, self._lock = OwnThread("backups"), asyncio.Lock()  # a disk may hang
        self._last: tuple[datetime, str] | None = None
        self._problem: str | None = None
        self._vanished = False
        self._disk_warnings: list[str] = []

    def concerns(self) -> dict[str, list[str]]:
        """Give the warnings of each kind."""
        failed, late = [], []
        if (settings := self._lab.file.backup) and self._problem:
            failed.append(f"The backup failed. {page_text(self._problem)}")
        if settings and self._vanished:
            failed.append(_VANISHED)
        at = self._last and self._last[0]
        if settings and at and now() - at > timedelta(hours=settings.interval_h) + _GRACE:
            late.append(f"The backup is late: the last was on {at.astimezone():%Y-%m-%d}.")
        return {"failed": failed, "late": late, "disk_filling": self._disk_warnings}

    def state(self) -> BackupState:
        is_automatic = self._lab.file.backup is not None
        at, file = (self._last if is_automatic else None) or (None, None)
        warnings = [words for each in self.concerns().values() for words in each]
        return BackupState(automatic=is_automatic, last_at=at, last_file=file, warnings=warnings)

    async def run(self) -> None:
        retry_at_s, pause_s, last_settings = 0.0, _RETRY_S, None
        try:
            while True:
                news, settings = self._lab.settings.news, self._lab.file.backup
                if settings != last_settings:
                    retry_at_s, pause_s, last_settings, self._problem = (
                        0.0,
                        _RETRY_S,
                        settings,
                        None,
                    )
                had_none, due_in_s = self._last is None, await self._seconds_until_due()
                if had_none and self._last:  # their disk is back
                    retry_at_s, pause_s, self._problem = 0.0, _RETRY_S, None
                if (wait_s := max(due_in_s, retry_at_s - time.monotonic())) > 0:
                    with suppress(TimeoutError):
                        async with asyncio.timeout(min(wait_s, _CHECK_EVERY_S)):
                            await news.wait()
                    continue
                try:
                    await self.make(is_asked_for=False)
                    pause_s = _RETRY_S
                except RefusalError:
                    retry_at_s, pause_s = (
                        time.monotonic() + pause_s,
                        min(2 * pause_s, _LONGEST_RETRY_S),
                    )
        finally:
            self._thread.close()

    async def _seconds_until_due(self) -> float:
        """Also renew the warnings about the disks, and which backup is the last."""
        lab_file = self._lab.file
        self._disk_warnings = await self._thread.run(filling_disks, lab_file)
        if (settings := lab_file.backup) is None:
            return _CHECK_EVERY_S
        async with self._lock:
            newest = await self._lab.journal.read(lambda j: j.lab_events(BackupMade, settings.keep))
            listed = [(at, made.file) for _, at, made in newest]
            self._last = await self._thread.run(_first_present, Path(settings.folder), listed)
            note = await self._thread.run(backups.LastBackup.of, Path(lab_file.lab.database))
            self._vanished = note.vanished
        if self._last is None or self._last[0] > now() + _GRACE:  # the clock may have gone back
            return 0
        return settings.interval_h * 3600 - (now() - self._last[0]).total_seconds()

    async def make(self, *, is_asked_for: bool = True) -> None:
        """One that a manager asks for also accepts that the earlier copies are gone."""
        async with self._lock:
            if (lab_file := self._lab.file).backup is None:
                raise NotNowError("no_backup_folder", "Choose a folder for the backups first.")
            try:
                await self._make(lab_file, Path(lab_file.backup.folder), is_asked_for)
            except RefusalError as error:
                if str(error) != self._problem:
                    _log.warning("The backup failed. %s", error)
                self._problem = str(error)
                raise

    async def _make(self, lab_file: LabFile, folder: Path, is_asked_for: bool) -> None:
        journal = self._lab.journal
        if journal.problem:
            raise JournalError("journal_failed", journal.problem)
        listed = [each for *_, each in await journal.read(lambda j: j.lab_events(BackupMade))]
        made, note = await self._worker.run(
            backups.make_backup, lab_file, now().astimezone(), listed, is_asked_for
        )
        try:
            await journal.commit(Change(at := now(), [made]))
        except JournalError:  # a copy that the journal does not list would never be deleted
            await self._thread.run(backups.delete, folder / made.file)
            raise
        self._last, self._problem, self._vanished = (at, made.file), None, note.vanished
        await self._thread.run(note.save, Path(lab_file.lab.database))
        await self._worker.run(backups.clear_old_backups, lab_file, [made, *listed])


def _first_present(folder: Path, listed: list[tuple[datetime, str]]) -> tuple[datetime, str] | None:
    with suppress(OSError):
        return next((each for each in listed if (folder / each[1]).is_file()), None)
    return None
