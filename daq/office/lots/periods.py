"""What a project's period comes to, lot by lot."""

from datetime import date
from fractions import Fraction
from typing import NamedTuple

from daq.journal import Journal, Search, projects
from daq.office.lots.record import LotRecord, read_lot
from daq.procedure.model import events as ev


class Result(NamedTuple):
    day: date
    compaction_pct: Fraction
    has_failed: bool
    is_retest: bool


class LotInPeriod(NamedTuple):
    lot: LotRecord
    results: list[Result]  # every location's, with those that were replaced or excluded
    signed_on: date | None  # its first report's day

    @property
    def first_time_failures(self) -> int:
        return sum(result.has_failed and not result.is_retest for result in self.results)

    @property
    def retests(self) -> int:
        return sum(result.is_retest for result in self.results)

    @property
    def days(self) -> list[date]:
        return sorted(m.test.tested_on for m in self.lot.members if m.is_location)

    @property
    def turnaround_days(self) -> int | None:
        """From its first test to its first signed report."""
        if not (self.signed_on and self.days):
            return None
        return max(0, (self.signed_on - self.days[0]).days)


def _in_period(lot: LotRecord) -> LotInPeriod:
    results = [
        Result(
            member.test.tested_on,
            member.location.compaction_pct,
            lot.has_failed(member),
            "retest_of" in member.test.details and bool(member.accepted or not member.doubts),
        )
        for member in lot.members
        if member.location and member.standing in ("counts", "replaced", "excluded")
    ]
    signed = (at for at, event in lot.history.values() if isinstance(event, ev.LotApproved))
    return LotInPeriod(lot, results, next((at.astimezone().date() for at in signed), None))


def lots_in_period(journal: Journal, search: Search) -> list[LotInPeriod]:
    """Give each of a project's lots that has a test in the period, whole, oldest first."""
    lots = (read_lot(journal, name) for name in projects.lots_matching(journal, search)[::-1])
    own = (lot for lot in lots if projects.are_one_project(lot.project, search.project or ""))
    found = [_in_period(lot) for lot in own if lot.members]
    return sorted(found, key=lambda each: each.days[:1] or [date.max])
