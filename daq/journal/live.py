"""The journal of a running service, which the event loop never waits for.

One thread commits and another reads. The open tests are in memory, and others for as long as
they are `at_hand`. Decisions build on `decided` state, so none waits for the disk. Everything shown
is `committed` state. When a write fails, all that was decided since is dropped, and the stations
are held.
"""

import asyncio
import logging
import sqlite3
from collections import Counter
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import asynccontextmanager, contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from daq.clock import now
from daq.errors import RESTORE, DamageError, JournalError, NotFoundError, NotNowError
from daq.journal.database import naming_damage
from daq.journal.restoring import expect_head_file
from daq.journal.series import series_of
from daq.journal.soundness import SoleWriter, known_damage, record_damage
from daq.journal.storage import Change, Journal
from daq.procedure import Test, is_open
from daq.procedure.model import events as ev
from drivers.lines.threads import OwnThread

T = TypeVar("T")
_RETRY_S = 1.0
_BATCH_WINDOW_S = 0.005  # so that the blows of one round of polls share one flush to the disk
_OF_THE_OFFICE = ev.OfLot, ev.LabFileChanged, ev.ReportSent
_log = logging.getLogger(__name__)


def _changes_a_test_or_lot(change: Change) -> bool:
    """Counter reads are left out, or every blow would make the dashboards work again."""
    if change.test:
        return not all(isinstance(event, ev.CounterRead) for event in change.events)
    return any(isinstance(event, _OF_THE_OFFICE) for event in change.events)


class LiveJournal:
    def __init__(self, path: Path) -> None:
        """Open it, and load the open tests. This blocks, so it comes before any polling."""
        self.path, self._writer, self._reader = path, SoleWriter(path), Journal(path)
        self._writing, self._reading = OwnThread("journal writer"), OwnThread("journal reader")
        self.problem: str | None = None
        self.damage = known_damage(path)
        self.series = series_of(self._reader)
        self.clock_doubt: str | None = None
        self._is_held_for_good = False
        self.news = asyncio.Event()  # the next commit sets it, and puts a new one here
        self.on_commit: Callable[[list[Change]], None] = lambda _: None
        self._queue: list[Change] = []
        self._queued = asyncio.Event()
        self._next_commit: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        self._current_commit = self._next_commit  # the commit being written
        self._current_batch: list[Change] = []  # its changes
        self._watchers: dict[object, list[Change]] = {}
        self._pending: dict[str, Test] = {}  # decided, not yet committed
        self._kept_by = Counter[str]()  # how many `kept` blocks hold each test in memory
        self._closing = False
        self._start_from(self._reader.open_tests(), self._reader.last_tests())

    def _start_from(self, tests: list[Test], last_tests: dict[str, str]) -> None:
        self._committed = {test.id: test for test in tests}
        self.version = object()  # replaced when a test or a lot changes, except by a counter read
        self._last_committed, self._last_decided = last_tests, dict(last_tests)

    def read(self, query: Callable[[Journal], T]) -> asyncio.Future[T]:
        """Make a short read. One that grows with a lot or the archive belongs in a worker."""
        return self._reading.run(self._noting_damage, query, self._reader)

    def _noting_damage(self, query: Callable[[Journal], T], journal: Journal) -> T:
        try:
            with naming_damage():
                return query(journal)
        except DamageError as error:
            record_damage(self.path, error.cause)
            raise

    async def note_damage(self, cause: str) -> None:
        """Remember damage that a worker found, and sign nothing from now on."""
        await self._writing.run(record_damage, self.path, cause)
        await self.look_at_the_files()

    @property
    def why_not_signing(self) -> str | None:
        return self.problem or self.damage or self.clock_doubt

    async def look_at_the_files(self) -> None:
        """Hold the stations if the database has gone, and learn of damage that others found."""

        def look(_: Journal) -> None:
            self._writer.files.check()
            with self._writer.one_instant():
                self._writer.check_alone()

        try:
            await self._writing.run(self._noting_damage, look, self._writer)
        except JournalError as error:
            self._hold_for_good(error)
        except (sqlite3.Error, OSError):
            pass  # a write says so, if it lasts
        self.damage = await self._writing.run(known_damage, self.path)

    async def expect_head_file(self) -> None:
        await self._writing.run(expect_head_file, self._writer)

    async def watch_the_files(self) -> None:
        while True:
            await asyncio.sleep(_RETRY_S)
            await self.look_at_the_files()

    def _hold_for_good(self, error: JournalError) -> None:
        if not self._is_held_for_good:
            self.problem, self._is_held_for_good = str(error), True
            if isinstance(error, DamageError):
                self.problem = f"{error.cause} Nothing is being recorded. {RESTORE}"
            _log.error("%s", self.problem)

    @asynccontextmanager
    async def kept(self, test_id: str) -> AsyncIterator[Test | None]:
        """Keep a test in memory and up to date for a block, if there is such a test."""
        self._kept_by[test_id] += 1
        try:
            if test_id and test_id not in self._committed:
                loaded = await self.read(lambda journal: journal.load(test_id))
                if loaded:  # if it was committed during the read, that newer state stays
                    self._committed.setdefault(test_id, loaded)
            yield self._committed.get(test_id)
        finally:
            self._kept_by -= Counter([test_id])
            self._drop_if_unused(test_id)

    def _drop_if_unused(self, test_id: str) -> None:
        test = self._committed.get(test_id)
        if test and test_id not in self._kept_by and not is_open(test):
            del self._committed[test_id]

    @asynccontextmanager
    async def at_hand(self, test_id: str) -> AsyncIterator[Test]:
        """Let `committed`, `decided` and `reference_of` answer for a test, within a block."""
        async with self.kept(test_id) as test:
            if test is None:
                raise NotFoundError("unknown_test", f"There is no test {test_id}.")
            async with self.kept(test.get("reference_test", default="")):
                yield self.committed(test_id)

    async def test(self, test_id: str) -> Test:
        async with self.at_hand(test_id) as test:
            return test

    def committed(self, test_id: str) -> Test:
        return self._committed[test_id]

    def decided(self, test_id: str) -> Test:
        return self._pending.get(test_id) or self._committed[test_id]

    def running(self, test_id: str) -> Test | None:
        test = self._committed.get(test_id)
        return test if test and test.running else None

    def open_tests(self, *, decided: bool = False) -> list[Test]:
        tests = self._committed | self._pending if decided else self._committed
        return [test for test in tests.values() if is_open(test)]

    def reference_of(self, test: Test) -> Test | None:
        return self._committed.get(test.get("reference_test", default=""))

    def last_at(self, station: str, *, decided: bool = False) -> str | None:
        """Give the id of the test that last took a station."""
        return (self._last_decided if decided else self._last_committed).get(station)

    def running_at(self, station: str, *, decided: bool = False) -> Test | None:
        test_id = self.last_at(station, decided=decided) or ""
        test = (self._pending.get(test_id) if decided else None) or self._committed.get(test_id)
        return test if test and test.running and test.station == station else None

    def submit(self, change: Change) -> asyncio.Future[bool]:
        """Queue a change. The future says whether it was committed."""
        if self.problem:
            raise JournalError("journal_failed", self.problem)
        if change.pdf and self.damage:
            raise JournalError("journal_damaged", self.damage)
        if change.pdf and self.clock_doubt:
            raise NotNowError("clock_in_doubt", self.clock_doubt)
        if test := change.test:
            self._pending[test.id] = test
            if test.running and test.station:
                self._last_decided[test.station] = test.id
        for seen in self._watchers.values():
            seen.append(change)
        self._queue.append(change)
        self._queued.set()
        return self._next_commit

    @contextmanager
    def changes_meanwhile(self) -> Iterator[list[Change]]:
        """Collect every change that a read begun within a block may have missed."""
        unwritten = [] if self._current_commit.done() else self._current_batch
        self._watchers[key := object()] = seen = [*unwritten, *self._queue]
        try:
            yield seen
        finally:
            del self._watchers[key]

    async def commit(self, *changes: Change) -> None:
        """Store changes, all or none."""
        for change in changes:
            committed = self.submit(change)
        await self.durable(committed)

    async def durable(self, committed: asyncio.Future[bool]) -> None:
        """Return once a submitted change is on the disk."""
        # The future is shared, so one caller's cancellation must not reach it.
        if not await asyncio.shield(committed):
            raise JournalError("journal_failed", self.problem or "The write failed. Try again.")

    async def save_cursor(self, name: str, seq: int) -> None:
        """Store how far a reader has got. A failure only means that it gets some events twice."""
        with suppress(sqlite3.Error):
            if not self._is_held_for_good:
                await self._writing.run(self._writer.save_cursor, name, seq)

    async def run(self) -> None:
        """Commit whatever is waiting, batch after batch, until `stop`."""
        try:
            while self._queue or not self._closing:
                await self._queued.wait()
                await asyncio.sleep(_BATCH_WINDOW_S)
                self._queued.clear()
                if self._queue:
                    await self._commit_queue()
        finally:  # also after a bug, when a request that waited would keep the service from ending
            self.problem = self.problem or "The service is stopping."
            for waited_for in (self._current_commit, self._next_commit):
                if not waited_for.done():
                    waited_for.set_result(False)
            for thread, journal in ((self._reading, self._reader), (self._writing, self._writer)):
                await thread.run(journal.close)
                thread.close()

    def stop(self) -> None:
        self._closing = True
        self._queued.set()

    async def _write(self, changes: list[Change]) -> None:
        await self._writing.run(self._noting_damage, lambda to: to.append(changes), self._writer)
        self.news.set()
        self.news = asyncio.Event()

    def _take_queue(self) -> tuple[list[Change], asyncio.Future[bool]]:
        taken = self._queue, self._next_commit
        self._queue, self._next_commit = [], asyncio.get_running_loop().create_future()
        return taken

    async def _commit_queue(self) -> None:
        batch, committed = self._take_queue()
        self._current_batch, self._current_commit = batch, committed
        try:
            await self._write(batch)
        except JournalError as error:
            self._hold_for_good(error)
            self._drop_what_was_decided(committed)
        except (sqlite3.Error, OSError) as error:
            cure = "free space on its disk or mend it"
            if getattr(error, "sqlite_errorcode", None) == sqlite3.SQLITE_BUSY:
                cure = "close the other program that has the database open"
            self.problem = (
                f"The journal cannot be written ({error}), so nothing is being recorded. "
                f"Stop work, and {cure}. Work resumes by itself."
            )
            _log.error("%s", self.problem)
            self._drop_what_was_decided(committed)
            await self._recover(str(error))
        else:
            for test in filter(None, (change.test for change in batch)):
                self._mark_committed(test)
            if any(map(_changes_a_test_or_lot, batch)):
                self.version = object()
            self.on_commit(batch)
            committed.set_result(True)

    def _drop_what_was_decided(self, committed: asyncio.Future[bool]) -> None:
        self._pending.clear()
        for failed in (committed, self._take_queue()[1]):
            failed.set_result(False)

    def _mark_committed(self, test: Test) -> None:
        if self._pending.get(test.id) is test:
            del self._pending[test.id]
        if test.running and test.station:
            self._last_committed[test.station] = test.id
        self._committed[test.id] = test
        self._drop_if_unused(test.id)

    async def _reload(self) -> None:
        """Load the tests again, since a commit that reported failure may have reached the disk."""
        known = list(self._committed)
        tests, last_tests = await self.read(
            lambda journal: (
                [*filter(None, map(journal.load, known)), *journal.open_tests()],
                journal.last_tests(),
            )
        )
        self._start_from([*self._committed.values(), *tests], last_tests)
        for test in tests:
            self._drop_if_unused(test.id)

    async def _recover(self, cause: str) -> None:
        while not (self._closing or self._is_held_for_good):
            await asyncio.sleep(_RETRY_S)
            try:
                await self._write([Change(now(), [ev.JournalRecovered(cause=cause)])])
                await self._reload()
            except (sqlite3.Error, OSError, JournalError):
                continue
            _log.warning("The journal can be written again.")
            self.problem = None
            return
