"""A lot: the tests that name it, judged by its specification."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from calc import lots, specifications
from calc.chart import Chart, air_voids_chart
from calc.curves import Point
from calc.locations import dry_points
from calc.numbers import text
from calc.specifications import Specification
from daq.errors import NotFoundError
from daq.journal import Journal, Search, check_to_sign
from daq.office.lots.members import Member, members_of
from daq.procedure import TestSummary, reference_flag
from daq.procedure.model import events as ev

AnEvent = TypeVar("AnEvent", bound=ev.Event)
_ROUNDING_PCT = 0.15


@dataclass(frozen=True)
class LotRecord:
    """A lot as the journal has it at one instant, and the verdict that follows."""

    id: str
    revision: int  # the number of the last event that bears on it
    history: Mapping[int, ev.Stamped]
    members: list[Member]

    def events(self, kind: type[AnEvent]) -> list[AnEvent]:
        return [event for _, event in self.history.values() if isinstance(event, kind)]

    @cached_property
    def specification(self) -> Specification | None:
        return next((e.specification for e in reversed(self.events(ev.LotSpecified))), None)

    @cached_property
    def counted(self) -> list[Member]:
        return [member for member in self.members if member.standing == "counts"]

    @cached_property
    def obstacles(self) -> list[str]:
        found = [member.obstacle for member in self.members if member.obstacle]
        found += filter(None, map(self._hidden_failure, self.members))
        if len({member.result.particulars.get("effort") for member in self.counted} - {None}) > 1:
            found.append("its results mix standard and modified effort")
        return found

    def _hidden_failure(self, member: Member) -> str | None:
        """Say so if a test gives a worse result than the one that is counted in its place."""
        repeat = member.counted_as
        if not (member.location and repeat and repeat.location and repeat.standing == "counts"):
            return None
        worse = [] if self.faults(repeat) else self.faults(member)
        own_pct = member.location.compaction_pct
        if repeat.location.compaction_pct - own_pct > _ROUNDING_PCT:
            worse = [f"compaction is {text(own_pct, '0.1')} %"]
        if not worse:
            return None
        return (
            f"{member.name} and {repeat.name} have one field density, but by the first {worse[0]}. "
            "Amend the oversize or the moisture content of the one that is wrong"
        )

    def faults(self, member: Member) -> list[str]:
        """Say how a test fails the limits that it must meet by itself."""
        if member.location is None:
            return []
        return list(specifications.faults(member.location, self.specification, len(self.counted)))

    def is_low(self, member: Member) -> bool:
        """Say whether a test is under the minimum, which a statistic may allow."""
        location, wanted = member.location, self.specification
        return bool(location and wanted and float(location.compaction_pct) < wanted.minimum_pct)

    @cached_property
    def assessment(self) -> lots.Assessment:
        replaced = (member for member in self.members if member.standing == "replaced")
        others = (m.result for m in self.members if m.standing == "other" and m.result.valid)
        return lots.assess(
            [(member.name, member.location) for member in self.counted if member.location],
            self.specification,
            self.obstacles,
            sum(bool(self.faults(member) or self.is_low(member)) for member in replaced),
            [r.values["compaction_factor"] for r in others if "compaction_factor" in r.values],
        )

    @property
    def report(self) -> ev.LotApproved | None:
        """Give the report in force: the last, if nothing has happened to the lot since."""
        last = self.history[self.revision].event if self.revision in self.history else None
        return last if isinstance(last, ev.LotApproved) and not self.obstacles else None

    @property
    def approved(self) -> bool:
        if self.events(ev.LotApproved):
            return self.report is not None
        factored = [m for m in self.members if "compaction_factor" in m.result.reported]
        statuses = {m.test.status for m in (*self.counted, *factored)} - {"abandoned"}
        return not self.obstacles and statuses == {"approved"}

    def departures(self, *, since_signed: bool = False) -> Iterator[str]:
        """Name each test that was moved out of the lot, and has not come back."""
        here, signed = {member.test.id for member in self.members}, False
        for _, event in self.history.values():
            signed = signed or isinstance(event, ev.LotApproved)
            if isinstance(event, ev.TestLeftLot) and event.test not in here:
                said = f"{event.sample} ({event.test}) was moved out of the lot."
                yield from [f"{said} Reason: {event.reason}"] if signed or not since_signed else []

    def points(self) -> Iterator[tuple[Member, Point | None, Point | None]]:
        """Give each test that is plotted, with its field point and its maximum's, if known."""
        for member in self.members:
            shown = member.standing in ("counts", "replaced", "other")
            if shown and member.test.status != "abandoned":
                field, maximum = dry_points(member.worksheet, member.result.values)
                yield member, field, maximum if member.result.valid else None

    def chart(self) -> Chart:
        points = list(self.points())
        own = {member.worksheet.get("particle_density_t_m3") for member, _, _ in points} - {None}
        particle = self.specification and self.specification.particle_density_t_m3
        particle = particle or (own.pop() if len(own) == 1 else None)
        counted = ((f if m.standing != "replaced" else None, top) for m, f, top in points)
        chart = air_voids_chart(counted, particle)
        if replaced := [field for m, field, _ in points if field and m.standing == "replaced"]:
            chart.marks["Replaced"] = replaced
        return chart


def flag_of(journal: Journal, test: TestSummary) -> str | None:
    """Say so if a listed test's reference has changed, which its summary cannot know."""
    name = test.worksheet.get("reference_test")
    return reference_flag(test, journal.summary(name)) if name else None


def read_lot(
    journal: Journal, lot: str, newer: Mapping[str, TestSummary] | None = None
) -> LotRecord:
    """Read a lot. `newer` stands in for the tests that are about to change."""
    stored = journal.summaries(Search(lot=lot), limit=-1) if lot else []
    history = journal.lot_history(lot)
    if not (stored or history):
        raise NotFoundError("unknown_lot", f"No test names the lot {lot}.")
    exclusions = {e.test: e.reason for _, e in history.values() if isinstance(e, ev.TestExcluded)}
    members = members_of([(newer or {}).get(t.id, t) for t in stored], exclusions, journal.summary)
    # Damage looks like a change of rules, so it is ruled out first.
    check_to_sign(journal, (m.test.id for m in members if m.obstacle and m.differs_today))
    return LotRecord(lot, journal.lot_revision(lot), history, members)
