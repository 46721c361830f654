"""A lot: the tests that name it, judged by its specification."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import TypeVar

from calc import lots, specifications
from calc.chart import Chart, air_voids_chart
from calc.curves import Point
from calc.locations import dry_points, field_density
from calc.numbers import text
from calc.specifications import Specification
from daq.errors import NotFoundError
from daq.journal import Journal, Search, check_to_sign
from daq.journal.projects import are_one_project
from daq.names import as_spoken, lot_title
from daq.office.lots.members import Member, Rulings, members_of
from daq.procedure import TestSummary, reference_flag
from daq.procedure.model import events as ev

AnEvent = TypeVar("AnEvent", bound=ev.Event)
_ROUNDING_PCT = 0.15
_PLACE = "chainage_m", "offset_m", "layer"
_NOT_AWAITED = "undecided", "excluded"  # of the locations that were drawn


@dataclass(frozen=True)
class LotRecord:
    """A lot as the journal has it at one instant, and the verdict that follows."""

    id: str
    revision: int  # the number of the last event that bears on it
    history: Mapping[int, ev.Stamped]
    members: list[Member]
    project: str
    estimates_moisture: bool

    def events(self, kind: type[AnEvent]) -> list[AnEvent]:
        return [event for _, event in self.history.values() if isinstance(event, kind)]

    @cached_property
    def specification(self) -> Specification | None:
        return next((e.specification for e in reversed(self.events(ev.LotSpecified))), None)

    @property
    def title(self) -> str:
        return lot_title(self.id, self.project)

    @property
    def opening(self) -> ev.LotOpened | None:
        return next(reversed(self.events(ev.LotOpened)), None)

    @property
    def draw(self) -> ev.LocationsDrawn | None:
        return next(reversed(self.events(ev.LocationsDrawn)), None)

    @cached_property
    def counted(self) -> list[Member]:
        return [member for member in self.members if member.standing == "counts"]

    @cached_property
    def obstacles(self) -> list[str]:
        found = [member.obstacle for member in self.members if member.obstacle]
        found += filter(None, map(self._hidden_failure, self.members))
        if len({member.result.particulars.get("effort") for member in self.counted} - {None}) > 1:
            found.append("its results mix standard and modified effort")
        named = [
            m.test.project for m in self.members if m.standing not in ("unmeasured", "excluded")
        ]
        if others := {
            n.strip() for n in named if n and not are_one_project(n.strip(), self.project)
        }:
            found.append(
                f"its tests are of several projects: {', '.join([self.project, *sorted(others)])}. "
                "Amend the project or the lot of each test that is in the wrong one"
            )
        return found

    @cached_property
    def copies(self) -> list[tuple[Member, Member]]:
        """Pair each result that may have been entered twice with the first of them."""
        firsts: dict[object, Member] = {}
        pairs = []
        for member in self.counted:
            given, density = member.test.details, field_density(member.worksheet)
            marks: list[object] = [(density, as_spoken(member.test.sample))]
            if "chainage_m" in given:
                marks.append((density, *map(str, map(given.get, _PLACE))))
            earlier = [firsts.setdefault(mark, member) for mark in marks]
            pairs += [(member, first) for first in earlier if first is not member][:1]
        return pairs

    def _hidden_failure(self, member: Member) -> str | None:
        """Say so if a test gives a worse result than the one that is counted in its place."""
        repeat = member.counted_as
        if not (
            member.location
            and repeat
            and repeat.location
            and repeat.standing in ("counts", "undecided")
        ):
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

    def has_failed(self, member: Member) -> bool:
        return bool(self.faults(member)) or self.is_low(member)

    @cached_property
    def assessment(self) -> lots.Assessment:
        found = self._assess(self.counted, self.obstacles)
        copied = {copy.test.id: copy.name for copy, _ in self.copies}
        if not (found.conforms and copied):
            return found
        rest = [member for member in self.counted if member.test.id not in copied]
        replaces = any(member.replaced_by in copied for member in self.members)
        if self._assess(rest, []).conforms and not replaces:
            return found
        why = f"it conforms only with {', '.join(copied.values())}, which may be entered twice"
        return self._assess(
            self.counted, [f"{why}. Take out each copy, or amend its place and name"]
        )

    def _assess(self, counted: list[Member], obstacles: list[str]) -> lots.Assessment:
        replaced = (member for member in self.members if member.standing == "replaced")
        dealt_with = len(counted) + sum(m.standing in _NOT_AWAITED for m in self.members)
        if self.draw and dealt_with < (drawn := len(self.draw.places)):
            obstacles = [*obstacles, f"{drawn} locations were drawn, and it has {dealt_with}"]
        others = (m.result for m in self.members if m.standing == "other" and m.result.valid)
        return lots.assess(
            [(member.name, member.location) for member in counted if member.location],
            self.specification,
            obstacles,
            sum(map(self.has_failed, replaced)),
            [r.values["compaction_factor"] for r in others if "compaction_factor" in r.values],
        )

    @property
    def report(self) -> ev.LotApproved | None:
        """Give the report in force: the last, if nothing has happened to the lot since."""
        last = self.history[self.revision].event if self.revision in self.history else None
        is_decided = self.assessment.conforms is not None
        return last if isinstance(last, ev.LotApproved) and is_decided else None

    @property
    def approved(self) -> bool:
        if self.events(ev.LotApproved):
            return self.report is not None
        factored = [m for m in self.members if "compaction_factor" in m.result.reported]
        statuses = {m.test.status for m in (*self.counted, *factored)} - {"abandoned"}
        return not self.obstacles and statuses == {"approved"}

    @property
    def departures(self) -> list[ev.TestLeftLot]:
        """List the tests that were moved out of the lot, and have not come back."""
        here = {member.test.id for member in self.members}
        last = {event.test: event for event in self.events(ev.TestLeftLot)}
        return [event for event in last.values() if event.test not in here]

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
    events, revision = [event for _, event in history.values()], journal.lot_revision(lot)
    last = history[revision].event if revision in history else None
    rulings = Rulings(
        {e.test: e.reason for e in events if isinstance(e, ev.TestExcluded)},
        {(e.test, e.replaces): e.reason for e in events if isinstance(e, ev.RetestAccepted)},
        # A signed lot stays as it was judged, whatever the setting is now.
        last.estimates_moisture
        if isinstance(last, ev.LotApproved)
        else journal.estimates_moisture(),
    )
    members = members_of([(newer or {}).get(t.id, t) for t in stored], rulings, journal.summary)
    # Damage looks like a change of rules, so it is ruled out first.
    check_to_sign(journal, (m.test.id for m in members if m.obstacle and m.differs_today))
    return LotRecord(
        lot, revision, history, members, journal.project_of(lot), rulings.estimates_moisture
    )
