"""The summary of a range of days. These shapes are public."""

from collections.abc import Sequence
from datetime import date
from math import ceil
from statistics import median
from typing import get_args

from pydantic import BaseModel, Field

from daq.journal import Journal, Search, period
from daq.office.lots.verdicts import Verdict
from daq.procedure.model import events as ev


class TestCounts(BaseModel):
    started: int = Field(description="In the period")
    by_status: dict[str, int] = Field(description="Those same tests, as they stand now")
    completed: int = Field(description="In the period, whenever they started")
    approved: int = Field(description="In the period, whenever they started")


class Turnaround(BaseModel):
    """From a test's being logged or started. Typed tests are left out."""

    count: int
    median_s: float | None
    p90_s: float | None = Field(description="Nine in ten took no longer")

    @classmethod
    def of(cls, each_s: Sequence[float | None]) -> "Turnaround":
        timed_s = sorted(max(0, round(time_s, 3)) for time_s in each_s if time_s is not None)
        if not timed_s:
            return cls(count=0, median_s=None, p90_s=None)
        p90_s = timed_s[ceil(len(timed_s) * 9 / 10) - 1]
        return cls(count=len(timed_s), median_s=round(median(timed_s), 3), p90_s=p90_s)


class Turnarounds(BaseModel):
    completed: Turnaround
    approved: Turnaround


class LotCounts(BaseModel):
    conforming: int
    not_conforming: int
    undecided: int
    signed: int = Field(description="Those of the first two kinds that have a report in force")


class Summary(BaseModel):
    since: date | None
    until: date | None
    tests: TestCounts
    turnaround: Turnarounds
    lots: LotCounts
    verdicts: list[Verdict] = Field(description="Of the lots that were tested or signed in it")


def work_between(
    journal: Journal, since: date | None, until: date | None, only: Search
) -> tuple[TestCounts, Turnarounds, list[str]]:
    """Give a summary's figures of tests, and the names of its lots."""
    work = period(journal, since, until, only)
    counts = TestCounts(
        started=sum(work.started.values()),
        by_status={status: work.started.get(status, 0) for status in get_args(ev.Status)},
        completed=len(work.completed_in_s),
        approved=len(work.approved_in_s),
    )
    turnarounds = Turnarounds(
        completed=Turnaround.of(work.completed_in_s), approved=Turnaround.of(work.approved_in_s)
    )
    return counts, turnarounds, work.lots


def lot_counts(verdicts: Sequence[Verdict]) -> LotCounts:
    conforms = [verdict.conforms for verdict in verdicts]
    return LotCounts(
        conforming=conforms.count(True),
        not_conforming=conforms.count(False),
        undecided=conforms.count(None),
        signed=sum(verdict.report is not None for verdict in verdicts),
    )
