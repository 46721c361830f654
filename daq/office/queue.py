"""The laboratory's work, most urgent first. These shapes are public."""

import asyncio
import time
from datetime import UTC, datetime
from functools import cached_property, partial
from typing import NamedTuple

from pydantic import BaseModel, Field

import calc
from calc.field.inputs import is_unsieved
from calc.field.located import GAUGE_PROBLEMS
from calc.figures import Figure
from calc.labels import label
from daq.clock import now
from daq.journal import Journal, LiveJournal, Search
from daq.office.approval import can_be_issued
from daq.procedure import (
    Bowl,
    Offer,
    Test,
    TestSummary,
    Work,
    another_specimen,
    bowls_of,
    has_its_own_start,
    offers_of,
    page_only,
    summary,
    window_of,
    work_of,
)
from daq.procedure.model import events as ev

_MOST_UNSIGNED = 100  # the newest; the list of tests has the rest
_TURN_S = 0.005  # of work on the queue, before the loop may poll again
_NEVER = datetime.max.replace(tzinfo=UTC)


class QueuedTest(BaseModel):
    """A test that has work to come, and how far it has got."""

    id: str
    sample: str
    lot: str | None
    method: str
    effort: str | None
    procedure: str | None
    status: ev.Status
    station: str | None = Field(description="Where it is running")
    started_at: datetime
    compacted: int = Field(description="Its finished specimens")
    next_specimen: int | None = Field(description="The number for another bowl, if it can have one")
    mould: str | None = page_only("The one that it last used")
    figures: list[Figure] = page_only("The chief figures of its result, once it has one")
    needs: list[str] = page_only("What it lacks, or what is wrong, if no item says so")
    bowls: list[Bowl]
    offers: list[Offer] = page_only("What may be weighed, though no item asks for it")
    notice: str | None = page_only("A remark on the mass that it took last")
    asks_oversize: bool = page_only("Nobody has said what its oversize is")
    due_at: datetime | None = page_only("When its time limit runs out, while it has no result")
    is_due_sooner: bool = page_only("That is from its logging, since its start was not given")


class Queue(BaseModel):
    items: list[Work]
    tests: list[QueuedTest]

    @cached_property
    def as_json(self) -> bytes:
        """Written once, since that would otherwise be half the cost of each poll."""
        return self.model_dump_json().encode()


class _Entry(NamedTuple):
    source: object
    until: datetime  # when the clock alone will change it
    test: QueuedTest
    items: list[Work]


def _urgency(work: Work) -> tuple[int, datetime, datetime]:
    """Put first what spoils, then what keeps a compactor busy, then what others wait for."""
    if work.drying_out:
        rank = 0
    elif work.next == "prepare":
        is_drying_back = (work.target_g or 0) < 0
        rank = 5 if not work.ready else 3 if is_drying_back else 2
    elif work.next == "compact":
        rank = 1 if work.ready else 4
    else:
        rank = 6 + ("approve", "cure", "oven").index(work.next)
    return rank, work.due_at or _NEVER, work.ready_at or _NEVER


def _entry(listed: TestSummary, test: Test | None, at: datetime) -> _Entry:
    items = list(work_of(test, at)) if test else []
    stands = can_be_issued(listed.result, listed.lacks)
    if stands and listed.status in ("complete", "waiting"):
        known = {"test": listed.id, "sample": listed.sample, "lot": listed.lot}
        items.append(
            Work.model_validate(known | {"next": "approve", "prompt": "Check and sign it."})
        )
    is_stuck = listed.status == "waiting" and not items
    is_stuck |= any(problem.code in GAUGE_PROBLEMS for problem in listed.result.problems)
    needs = [problem.message for problem in listed.result.problems]
    needs += [f"It lacks the {label(name).lower()}." for name in listed.lacks]
    has_figures = stands or (listed.result.valid and not calc.lacking(listed.worksheet))
    figures = calc.figures_of(listed.result) if has_figures else []
    mould = test.last_equipment.mould if test and test.last_equipment else None
    is_timed = test and test.at_bench and not listed.result.valid
    due_at = window_of(test, test.specimen).closes_at if test and is_timed else None
    card = QueuedTest(
        asks_oversize=is_unsieved(listed.worksheet) and listed.status != "approved",
        due_at=due_at,
        is_due_sooner=bool(test and due_at and not has_its_own_start(test)),
        id=listed.id,
        sample=listed.sample,
        lot=listed.lot,
        method=listed.method,
        effort=listed.worksheet.get("effort"),
        procedure=listed.worksheet.get("procedure"),
        status=listed.status,
        station=listed.station if listed.status == "running" else None,
        started_at=listed.started_at,
        compacted=len(listed.specimens),
        next_specimen=another_specimen(test) if test else None,
        mould=mould.name if mould else None,
        figures=[figure for figure in figures if figure.leads],
        needs=needs if is_stuck else [],
        offers=list(offers_of(test)) if test else [],
        notice=test.values[test.last_mass].notice if test and test.last_mass else None,
        bowls=list(bowls_of(test)) if test else [],
    )
    times = (when for work in items for when in (work.ready_at, work.due_at) if when and when >= at)
    return _Entry(None, min(times, default=_NEVER), card, items)


def _stored_entries(journal: Journal, known: dict[str, _Entry]) -> dict[str, _Entry]:
    """Read the unsigned tests. Those that are open are in memory too, and are taken from there."""
    entries = {}
    for status in ("complete", "waiting"):
        for _, test_id, stored in reversed(journal.search(Search([status]), None, _MOST_UNSIGNED)):
            if not ((entry := known.get(test_id)) and entry.source == stored):
                listed = TestSummary.model_validate_json(stored)
                entry = _entry(listed, None, now())._replace(source=stored)
            entries[test_id] = entry
    return entries


class LiveQueue:
    """The queue, worked out again only for the tests that have changed."""

    def __init__(self, journal: LiveJournal) -> None:
        self._journal, self._renewing = journal, asyncio.Lock()
        self._stored: dict[str, _Entry] = {}
        self._entries: dict[str, _Entry] = {}
        self._version: object = None
        self._until, self._queue = _NEVER, Queue(items=[], tests=[])

    async def get(self) -> Queue:
        """Give the same object, for as long as nothing has changed."""
        if self._is_stale():
            async with self._renewing:
                if self._is_stale():
                    version = self._journal.version
                    await self._renew()
                    self._version = version
        return self._queue

    def _is_stale(self) -> bool:
        return self._journal.version is not self._version or now() > self._until

    async def _renew(self) -> None:
        self._stored = await self._journal.read(partial(_stored_entries, known=self._stored))
        at, entries = now().astimezone(), dict(self._stored)
        turn_ends_s = time.perf_counter() + _TURN_S
        for test in self._journal.open_tests():
            if time.perf_counter() > turn_ends_s:
                await asyncio.sleep(0)
                turn_ends_s = time.perf_counter() + _TURN_S
            old = self._entries.get(test.id)
            source = test.revision, test.struck(test.specimen), test.result
            if not (old and old.source == source and at <= old.until):
                old = _entry(summary(test, None), test, at)._replace(source=source)
            entries[test.id] = old
        if entries.keys() != self._entries.keys():
            order = await self._journal.read(partial(Journal.in_order, test_ids=list(entries)))
        else:
            order = list(self._entries)
        self._entries = {test_id: entries[test_id] for test_id in order}
        ordered = self._entries.values()
        self._until = min((entry.until for entry in ordered), default=_NEVER)
        self._queue = Queue(
            items=sorted((work for entry in ordered for work in entry.items), key=_urgency),
            tests=[entry.test for entry in ordered],
        )
