"""The service's side of a worker: its queue, and the life of its process."""

import asyncio
import logging
import pickle
import subprocess
import sys
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, TypeVar, TypeVarTuple, cast

from api.background.workers import process
from daq.errors import UnavailableError
from daq.journal import Journal, reading
from drivers.lines.threads import OwnThread

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")
_COMMAND = [sys.executable, "-P", "-c", f"from {process.__name__} import main; main()"]
_LOW_PRIORITY = getattr(subprocess, "BELOW_NORMAL_PRIORITY_CLASS", 0)  # Windows' form of nice
_FINISH_S = 0.5  # a cancelled job gets this long to end, which saves starting a new process
_log = logging.getLogger(__name__)


class Worker:
    """One process, started when it is first needed. It does one job at a time."""

    def __init__(
        self,
        jobs_name: str,
        most_waiting: int,
        limit_s: float | None = None,
        *,
        low_priority: bool = False,
        idle_s: float = 600,
    ) -> None:
        self._jobs_name, self._most_waiting, self._limit_s = jobs_name, most_waiting, limit_s
        self._low_priority = low_priority  # it yields the CPU to the service and the other workers
        self._idle_s = idle_s
        self._thread = OwnThread(jobs_name)  # Windows' selector loop cannot wait on a pipe
        self._process: subprocess.Popen[bytes] | None = None
        self._turn = asyncio.Lock()
        self._in_line = 0
        self._idle_timer: asyncio.TimerHandle | None = None
        self._closed = self._killed = False
        self.progress: tuple[str, int, int] | None = None  # the job's subject, steps done, and all

    async def run(self, work: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        """Call a module's function in the process. Cancelling this ends the job."""
        async with self.turn():
            return await self.run_in_turn(work, *arguments)

    async def read(
        self, database: Path, query: Callable[[Journal, *Arguments], T], *arguments: *Arguments
    ) -> T:
        """Call a module's function in the process, with the journal as it stands now."""
        return await self.run(partial(reading, database, query, *arguments))

    @asynccontextmanager
    async def turn(self) -> AsyncIterator[None]:
        """Reserve the worker for a block. A full queue refuses before the block has begun."""
        if self._in_line > self._most_waiting:
            message = f"{self._most_waiting} {self._jobs_name} are waiting already."
            raise UnavailableError("busy", f"{message} Try again in a moment.")
        self._in_line += 1
        try:
            async with self._turn:
                yield
        finally:
            self._in_line -= 1

    async def run_in_turn(self, work: Callable[[*Arguments], T], *arguments: *Arguments) -> T:
        self._refuse_if_closed()
        if self._idle_timer:
            self._idle_timer.cancel()
        self._killed = False
        job = self._thread.run(self._exchange, work, arguments)
        try:
            await asyncio.wait([job], timeout=self._limit_s)
        except asyncio.CancelledError:
            await asyncio.wait([job], timeout=_FINISH_S)
            raise
        finally:
            if unfinished := not job.done():
                await self._kill_job(job)
            loop = asyncio.get_running_loop()
            self._idle_timer = loop.call_later(self._idle_s, self._thread.run, self._stop_process)
        kind, outcome = job.result()
        if kind == "failed":
            self._refuse_if_closed()
            _log.error(
                "The worker for %s failed: %s",
                self._jobs_name,
                "too slow" if unfinished else outcome,
            )
            message = "The work could not be done. Try again, and see the service's log."
            raise UnavailableError("worker_failed", message)
        if kind == "refused":
            raise outcome
        return cast(T, outcome)

    async def _kill_job(self, job: asyncio.Future[Any]) -> None:
        while not job.done():  # again, if its process had yet to start
            self._kill()
            await asyncio.wait([job], timeout=0.05)
        await self._thread.run(self._stop_process)  # its answer may have come just before the kill

    def _refuse_if_closed(self) -> None:
        if self._closed:
            raise UnavailableError("stopping", "The service is stopping. Try again once it runs.")

    def _exchange(self, *job: object) -> tuple[str, Any]:
        was_idle = self._process is not None
        try:
            self._process = self._process or subprocess.Popen(
                [*_COMMAND, "10" if self._low_priority else "0"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                stderr=subprocess.DEVNULL,  # a paused console would stop it
                creationflags=_LOW_PRIORITY if self._low_priority else 0,
            )
            assert self._process.stdin and self._process.stdout
            process.send(self._process.stdin, job)
            kind = "progress"
            while kind == "progress":
                kind, outcome, needs_restart = pickle.loads(process.receive(self._process.stdout))
                self.progress = outcome if kind == "progress" else None
        except (OSError, EOFError) as error:
            self._stop_process()
            if was_idle and not self._killed:  # it may have died while idle, so try once more
                return self._exchange(*job)
            return "failed", f"its process did not start, or was ended ({error!r})"
        if kind == "failed" or needs_restart:
            self._stop_process()
        return kind, outcome

    def _kill(self) -> None:
        self._killed = True
        if running := self._process:
            running.kill()

    def _stop_process(self) -> None:
        ended, self._process, self.progress = self._process, None, None
        if ended:
            with suppress(OSError), ended:  # which closes its pipes, and waits for it
                ended.kill()

    async def close(self) -> None:
        """End the job in hand, and refuse those that wait."""
        self._closed = True
        while self._in_line:
            self._kill()
            await asyncio.sleep(0.02)
        if self._idle_timer:
            self._idle_timer.cancel()
        await self._thread.run(self._stop_process)
        self._thread.close()


@dataclass
class Workers:
    """One for each kind of slow work, so that none waits behind another kind."""

    approvals: Worker = field(default_factory=lambda: Worker("approvals", 32, 600))
    documents: Worker = field(default_factory=lambda: Worker("lots, plots and drafts", 64, 120))
    exports: Worker = field(default_factory=lambda: Worker("files", 8, low_priority=True))
    dashboards: Worker = field(default_factory=lambda: Worker("verdicts and summaries", 64, 120))
    backups: Worker = field(
        default_factory=lambda: Worker("backups", 1, low_priority=True, idle_s=5)
    )

    async def close(self) -> None:
        await asyncio.gather(*(worker.close() for worker in vars(self).values()))
