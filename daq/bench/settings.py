"""The lab file of a running laboratory. A change to it is journalled, and takes effect at once."""

import asyncio
import logging
import time
from collections.abc import Sequence
from typing import Any, Literal

from config import changes, loader
from config.editing import Edit, edited, revision_of
from config.files import write_whole
from config.loader import LabFileError
from config.messages import either
from config.model import LabFile
from daq.bench.wiring import Wiring
from daq.clock import now
from daq.errors import JournalError, NotNowError, RefusalError
from daq.journal import Change, LiveJournal
from daq.procedure.model import events as ev
from drivers.lines.threads import OwnThread

How = Literal["page", "editor", "stopped"]
Tables = dict[str, Any]
_LOOK_S = 0.4
_RETRY_S = 2.0  # a refused file is tried again, since its logo may appear or its station be freed
_log = logging.getLogger(__name__)


def _stale() -> NotNowError:
    message = "Someone has changed the settings since you opened them, so nothing was saved."
    return NotNowError("stale_settings", f"{message} Look at them again, and repeat your change.")


class LiveSettings:
    def __init__(self, lab_file: LabFile, journal: LiveJournal, wiring: Wiring) -> None:
        self.lab_file, self._journal, self._wiring = lab_file, journal, wiring
        self._path, self._keys = lab_file.source.path, changes.keys_of(lab_file.source.tables)
        self.revision = revision_of(lab_file.source.data)  # of the file that is in force
        self.problem: str | None = None  # why the file on the disk is not in force
        self.needs_restart: list[str] = []
        self.news = asyncio.Event()  # set by the next change, and then replaced
        self._lock, self.thread = asyncio.Lock(), OwnThread("lab file")

    def begin(self, last_known: changes.Keys | None) -> None:
        """Journal what was changed while the service was stopped, and wire the laboratory."""
        shown = changes.without_secrets(self._keys)
        if shown != last_known:
            self._journal.submit(self._change(last_known or shown, shown, "stopped", None))
        self._wiring.wire(self.lab_file, at_start=True)

    @staticmethod
    def _change(
        old: changes.Keys,
        new: changes.Keys,
        how: How,
        operator: str | None,
        reason: str | None = None,
    ) -> Change:
        found = [
            ev.KeyChange(key=k, old=was, new=to) for k, was, to in changes.differences(old, new)
        ]
        event = ev.LabFileChanged(how=how, changes=found, operator=operator, reason=reason)
        return Change(now(), [event] if found else [], settings=changes.without_secrets(new))

    async def follow(self) -> None:
        """Take each change that an editor makes."""
        last_seen, tried, retry_s = None, None, 0.0
        while True:
            await asyncio.sleep(_LOOK_S)
            async with self._lock:
                seen = await self.thread.run(self._read_file)
                if seen == self.lab_file.source.data:
                    self.problem = None
                # An editor may be caught half-way, so two readings must agree first.
                elif seen == last_seen and (seen != tried or time.monotonic() > retry_s):
                    tried, retry_s = seen, time.monotonic() + _RETRY_S
                    await self._try_editors_change(seen)
                last_seen = seen

    def _read_file(self) -> bytes | str:
        """Give the file's bytes, or why there are none."""
        if not self._path.exists():
            return f"{self._path.name} is missing. Press Save in Settings to write it again."
        try:
            return loader.read(self._path)
        except LabFileError as error:
            return str(error)

    async def _try_editors_change(self, seen: bytes | str) -> None:
        try:
            if isinstance(seen, str):
                raise LabFileError(seen)
            new = await self.thread.run(loader.parse, self._path, seen)
            self._check(new)
            await self._put_in_force(new, new.source.tables, None)
        except (LabFileError, RefusalError) as error:
            # Anyone may read /health, so it is not told the file's folder.
            in_full = str(error).replace(str(self._path), self._path.name, 1)
            problem = either(in_full, str(error))
            if problem != self.problem:
                _log.warning("The lab file's change is not in force. %s", problem)
            self.problem = problem

    async def edit(
        self, revision: str, edits: Sequence[Edit], operator: str | None, reason: str | None = None
    ) -> None:
        """Change the file, if it is still as its `revision` had it. May raise `LabFileError`."""
        async with self._lock:
            unedited, new = await self.thread.run(self._with_edits, revision, edits)
            self._check(new)
            await self.thread.run(self._replace, revision, new.source.data)
            await self._put_in_force(new, unedited, operator, reason)

    def _read_if_unchanged(self, revision: str) -> bytes:
        data = loader.read(self._path) if self._path.exists() else self.lab_file.source.data
        if revision_of(data) != revision:
            raise _stale()
        return data

    def _with_edits(self, revision: str, edits: Sequence[Edit]) -> tuple[Tables, LabFile]:
        path, data = self._path, self._read_if_unchanged(revision)
        unedited = loader.tables_in(path, loader.text_of(path, data))
        return unedited, loader.parse(path, edited(path, data, edits))

    def _replace(self, revision: str, data: bytes) -> None:
        self._read_if_unchanged(revision)  # a text editor may have saved meanwhile
        try:
            write_whole(self._path, data)
        except OSError as error:
            message = (
                f"{self._path.name} cannot be written ({error.strerror}), so nothing was saved."
            )
            cure = "Close any program that has it open. Check its disk, and who owns it."
            raise NotNowError("not_saved", f"{message} {cure}") from error

    def _check(self, new: LabFile) -> None:
        if self._journal.problem:
            raise JournalError("journal_failed", self._journal.problem)
        for name, old in self.lab_file.stations.items():
            if name not in new.stations:
                refused = "be removed"
            elif old.rammer and not new.stations[name].rammer:
                refused = "lose its rammer"
            else:
                continue
            if self._journal.running_at(name, decided=True):
                message = f"A test is running at {name}, so that station cannot {refused}."
                raise NotNowError("station_busy", f"{message} Wait until the test has left it.")

    async def _put_in_force(
        self, new: LabFile, unedited: Tables, operator: str | None, reason: str | None = None
    ) -> None:
        """Put a file in force. What differs from `unedited` is journalled as the page's edit."""
        keys = changes.keys_of(new.source.tables)
        if keys != self._keys:
            by_editor = changes.before_the_edit(self._keys, changes.keys_of(unedited), keys)
            await self._journal.commit(
                self._change(self._keys, by_editor, "editor", None),
                self._change(by_editor, keys, "page", operator, reason),
            )
            self._keys = keys
        self._check(new)  # a test may have started during the commit
        _log.info("The lab file's change is in force.")
        self.lab_file, self.needs_restart = changes.until_restart(self.lab_file, new)
        self.revision, self.problem = revision_of(new.source.data), None
        self._wiring.wire(self.lab_file)
        self.news.set()
        self.news = asyncio.Event()
