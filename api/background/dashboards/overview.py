"""Lots' verdicts and periods' summaries, worked out again only after the work has changed."""

import asyncio
from collections.abc import Callable, Coroutine, Hashable, Sequence
from datetime import date
from typing import Any, TypeVar, TypeVarTuple

from pydantic import BaseModel, Field

from api.background.dashboards import jobs
from api.background.workers.worker import Worker
from daq import office
from daq.journal import Journal, LiveJournal, Search, projects
from daq.office import Summary, Verdict, lot_counts

T = TypeVar("T")
Arguments = TypeVarTuple("Arguments")
_LOTS_PER_JOB = 50  # so that a summary of years keeps no one else waiting
_MOST_ANSWERS_KEPT = 32


class LotList(BaseModel):
    items: list[str]
    verdicts: list[Verdict] = Field(description="Of the same lots, in the same order")


class Overview:
    def __init__(self, journal: LiveJournal, worker: Worker) -> None:
        self._journal, self._worker = journal, worker
        self._answers: dict[Hashable, tuple[object, asyncio.Task[Any]]] = {}

    async def verdicts(self, lots: Sequence[str]) -> list[Verdict]:
        found: list[Verdict] = []
        for start in range(0, len(lots), _LOTS_PER_JOB):
            some = list(lots[start : start + _LOTS_PER_JOB])
            found += await self._worker.run(jobs.verdicts, self._journal.path, some)
        return found

    async def recent_lots(self, limit: int) -> LotList:
        async def work_out() -> LotList:
            lots = await self._journal.read(lambda journal: journal.recent_lots(limit))
            return LotList(items=lots, verdicts=await self.verdicts(lots))

        return await self._shared_answer(limit, work_out)

    async def summary(self, since: date | None, until: date | None, only: Search) -> Summary:
        async def work_out() -> Summary:
            tests, turnaround, lots = await self.read(office.work_between, since, until, only)
            verdicts = await self.verdicts(lots)
            return Summary(
                since=since,
                until=until,
                tests=tests,
                turnaround=turnaround,
                lots=lot_counts(verdicts),
                verdicts=verdicts,
            )

        return await self._shared_answer((since, until, only), work_out)

    async def read(self, query: Callable[[Journal, *Arguments], T], *arguments: *Arguments) -> T:
        return await self._worker.read(self._journal.path, query, *arguments)

    async def owed(self) -> list[office.Sending]:
        return await self._shared_answer(
            "owed", lambda: self._worker.run(jobs.owed, self._journal.path)
        )

    async def lots_that(
        self, search: Search, outcome: office.Outcome | None, state: office.LotState | None
    ) -> list[str]:
        """Name the lots of some tests that have a verdict and are in a state, newest first."""
        lots = await self.read(projects.lots_matching, search)
        if not (outcome or state):
            return lots
        verdicts = [v for v in await self.verdicts(lots) if outcome in (None, office.outcome_in(v))]
        states = await self.read(office.states_of, verdicts)
        return [v.id for v, its in zip(verdicts, states, strict=True) if state in (None, its)]

    async def _shared_answer(
        self, question: Hashable, work_out: Callable[[], Coroutine[Any, Any, T]]
    ) -> T:
        """Work a question out once for all who ask it, and again after a test or a lot changes."""
        wanted = self._journal.version
        version, task = self._answers.get(question, (None, None))
        if task and not task.done() and version is not wanted:
            await asyncio.wait([task])  # then one new answer serves all who waited
            version, newer = self._answers.get(question, (None, None))
            task, wanted = (newer, version) if newer is not task else (None, wanted)
        if task is None or version is not wanted or (task.done() and task.exception()):
            task = asyncio.create_task(work_out())
            task.add_done_callback(lambda done: done.cancelled() or done.exception())
            self._answers.pop(question, None)
            self._answers[question] = self._journal.version, task
            if len(self._answers) > _MOST_ANSWERS_KEPT:
                del self._answers[next(iter(self._answers))]
        answer: T = task.result() if task.done() else await asyncio.shield(task)
        return answer
