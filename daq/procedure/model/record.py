"""A test's state, as the fold of its events.

`evolve` knows no method and calculates nothing, so a stored test replays to the same state in
every later release.
"""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from itertools import count
from typing import Any, NamedTuple

from calc.apparatus import Mould
from calc.result import Result
from daq.procedure.model import events as ev
from daq.procedure.model.equipment import Equipment
from daq.procedure.model.events import Counts, Slot, Stamped
from daq.procedure.model.ways import Way, way_of

_REWETTED_G = 5  # a smaller gain is the same water, weighed again


class Wetting(NamedTuple):
    at: datetime
    water_g: float


class TinMass(NamedTuple):
    at: datetime
    tin_g: float


def is_check_weighing(quantity: str) -> bool:
    """Say whether a tin was weighed on its way to constant mass."""
    return quantity.endswith("drying_tin_g")


@dataclass(frozen=True)
class CounterState:
    """What the test last knew of its station's counter."""

    counts: Counts | None = None
    before_zero: Counts | None = None  # while it reads 0: what it fell from
    entered_while_lost: int | None = None  # blows typed in while it was out of reach
    may_have_seen_them: bool = False  # they were typed to end a hold, when nothing was counted

    def after(self, read: ev.CounterRead) -> "CounterState":
        before_zero = self.counts if read.change == "zeroed" else self.before_zero
        return CounterState(
            Counts(read.count, read.drop_count), None if read.count else before_zero
        )


@dataclass(frozen=True)
class Test:
    start: ev.TestStarted
    started_at: datetime
    way: Way
    status: ev.Status
    station: str | None  # the present one, or the last
    operator: str | None
    last_equipment: Equipment | None  # None until it has been at a station
    counter: CounterState
    values: Mapping[Slot, ev.ValueRecorded]  # those in force
    log: tuple[Stamped, ...]  # all that an auditor reads: every event but routine counts
    layers: int
    blows_per_layer: int
    step_id: int = 1
    specimen: int = 1  # the one at the station, or the next
    finished: tuple[int, ...] = ()  # in the order in which they were finished
    spent: frozenset[int] = frozenset()  # numbers that cannot be used again
    wettings: Mapping[int, Wetting] = field(default_factory=dict)
    # By the slot of its wet mass: that mass, and then each of a tin's check weighings.
    dryings: Mapping[Slot, tuple[TinMass, ...]] = field(default_factory=dict)
    moulds: Mapping[int, Mould] = field(default_factory=dict)  # of the specimens that were struck
    lot_peaks: Mapping[str, ev.PeakLearnt] = field(default_factory=dict)  # by test
    closed_layers: Mapping[int, int] = field(default_factory=dict)  # by specimen
    compaction_times: Mapping[int, tuple[datetime, datetime]] = field(default_factory=dict)
    blows: int = 0  # in the open layer
    drops: int = 0
    hold: ev.HoldRaised | None = None
    last_mass: Slot | None = None  # while it can still be weighed again
    worksheet: Mapping[str, Any] = field(default_factory=dict)
    result: Result | None = None
    completed_at: datetime | None = None  # an amendment that leaves it complete keeps this
    approved_at: datetime | None = None

    @property
    def id(self) -> str:
        return self.start.id

    @property
    def method(self) -> str:
        return self.start.method

    @property
    def equipment(self) -> Equipment:
        """What a test that has been at a station is using, or last used."""
        assert self.last_equipment
        return self.last_equipment

    @property
    def mould(self) -> Mould:
        """The mould of a test whose steps need one."""
        assert self.equipment.mould
        return self.equipment.mould

    @property
    def at_bench(self) -> bool:
        """Whether it has steps of any kind. One that was typed in has none."""
        return self.way.has_steps

    @property
    def running(self) -> bool:
        return self.status == "running"

    @property
    def revision(self) -> int:
        return len(self.log)

    @property
    def approvals(self) -> list[ev.TestApproved]:
        return [event for _, event in self.log if isinstance(event, ev.TestApproved)]

    def get(self, quantity: str, specimen: int | None = None, default: Any = None) -> Any:
        recorded = self.values.get(Slot(specimen, quantity))
        return default if recorded is None else recorded.value

    def struck(self, specimen: int) -> bool:
        return specimen in self.compaction_times

    def mould_of(self, specimen: int) -> Mould:
        return self.moulds.get(specimen) or self.mould

    def equipment_used(self) -> Iterator[Equipment]:
        for _, event in self.log:
            if equipment := getattr(event, "equipment", None):
                yield equipment

    def moulds_used(self) -> Iterator[Mould]:
        return (equipment.mould for equipment in self.equipment_used() if equipment.mould)

    def of_mould(self, quantity: str, mould: Mould) -> Slot:
        """Give the slot of what is measured once for each mould."""
        first = self.start.equipment.mould if self.start.equipment else None
        is_first = first is not None and first.name == mould.name
        return Slot(None, quantity, mould=None if is_first else mould.name)

    def uncompacted(self) -> Iterator[int]:
        """Count, without end, the specimens that can still be prepared and rammed."""
        gone = {*self.finished, *self.spent, *self.compaction_times}
        return (specimen for specimen in count(1) if specimen not in gone)

    def in_preparation(self) -> list[int]:
        """List the specimens that have something recorded, and have had no blow."""
        begun = {slot.specimen for slot in self.values if slot.specimen}
        return sorted(begun - {*self.finished, *self.spent, *self.compaction_times})


def begin(at: datetime, event: ev.TestStarted) -> Test:
    given = [
        ev.ValueRecorded(quantity=quantity, value=value, operator=event.operator)
        for quantity, value in event.fields.items()
    ]
    return Test(
        start=event,
        started_at=at,
        way=way_of(event),
        status="running" if event.station else "waiting",
        station=event.station,
        operator=event.operator,
        last_equipment=event.equipment,
        counter=CounterState(event.counts),
        values={value.slot: value for value in given},
        log=tuple(Stamped(at, entry) for entry in (event, *given)),
        layers=event.layers,
        blows_per_layer=event.blows,
    )


def replay(history: Iterable[Stamped], test: Test | None = None) -> Test | None:
    for at, event in history:
        if isinstance(event, ev.TestStarted):
            test = begin(at, event)
        elif test is not None:
            test = evolve(test, at, event)
    return test


def after(test: Test, events: Iterable[ev.Event], at: datetime) -> Test:
    for event in events:
        test = evolve(test, at, event)
    return test


def evolve(test: Test, at: datetime, event: ev.Event) -> Test:
    if isinstance(event, ev.CounterRead):
        return _counted(test, at, event)
    if isinstance(event, ev.ResultCalculated):
        return replace(test, worksheet=event.worksheet, result=event.result)
    if isinstance(event, ev.PeakLearnt):
        return replace(test, lot_peaks={**test.lot_peaks, event.from_test: event})
    if isinstance(event, ev.OfLot):
        return test
    if isinstance(event, ev.TimesShifted):
        return _shifted(test, at, event)
    test = replace(test, log=(*test.log, Stamped(at, event)))
    changed = _changed(test, at, event)
    if not _moves_the_step(test, event):
        return changed
    # What the instruments do next is put down to whoever last worked the test.
    operator = event.operator if changed.running and event.operator else test.operator
    return replace(changed, step_id=test.step_id + 1, operator=operator)


def _shifted(test: Test, at: datetime, event: ev.TimesShifted) -> Test:
    """Move a test's times. The event is a deviation where an interval can no longer be known."""

    def is_earlier(time: datetime) -> bool:
        return event.since is None or time <= event.since

    def moved(time: datetime) -> datetime:
        return time + timedelta(seconds=event.earlier_by_s if is_earlier(time) else event.by_s)

    is_curing = any(is_earlier(w.at) and not test.struck(n) for n, w in test.wettings.items())
    has_a_limit = any(test.get(name) for name in ("mixed_at", "sampled_at"))  # by another clock
    return replace(
        test,
        wettings={n: w._replace(at=moved(w.at)) for n, w in test.wettings.items()},
        dryings={
            slot: tuple(mass._replace(at=moved(mass.at)) for mass in masses)
            for slot, masses in test.dryings.items()
        },
        compaction_times={n: (moved(a), moved(b)) for n, (a, b) in test.compaction_times.items()},
        log=(*test.log, Stamped(at, event)) if is_curing or has_a_limit else test.log,
    )


def _moves_the_step(test: Test, event: ev.Event) -> bool:
    """Say whether the station asks something new after an event, so that its step has a new id."""
    match event:
        case ev.ValueRecorded():
            return event.in_turn and event.replaces is None
        case ev.ValueWithdrawn():
            return test.values[event.slot].in_turn or event.specimen == test.specimen
        case ev.SpecimenDiscarded():
            return event.specimen == test.specimen
    return not isinstance(event, ev.SpecimenFinished | ev.EquipmentChanged)


def _changed(test: Test, at: datetime, event: ev.Event) -> Test:
    match event:
        case ev.ValueRecorded():
            return _recorded(test, at, event)
        case ev.ValueWithdrawn():
            return _withdrawn(test, event)
        case ev.BlowsEntered():
            return _entered(test, at, event)
        case ev.LayerClosed():
            layers = {**test.closed_layers, event.specimen: event.layer}
            return replace(_struck(test, at), closed_layers=layers, blows=0, drops=0)
        case ev.HoldRaised():
            return replace(test, hold=event)
        case ev.HoldLifted():
            return replace(test, hold=None)
        case ev.SpecimenFinished():
            test = replace(test, finished=(*test.finished, event.specimen))
            is_present = event.specimen == test.specimen
            return replace(test, specimen=next(test.uncompacted())) if is_present else test
        case ev.SpecimenDiscarded():
            return _discarded(test, event)
        case ev.StatusChanged():
            completed_at = (test.completed_at or at) if event.status == "complete" else None
            return replace(test, status=event.status, completed_at=completed_at, approved_at=None)
        case ev.TestApproved():
            return replace(_approved(test), completed_at=test.completed_at or at, approved_at=at)
        case ev.EquipmentChanged():
            counter = CounterState() if event.other_counter else test.counter
            return replace(test, last_equipment=event.equipment, counter=counter)
        case ev.TestResumed():
            return _resumed(test, event)
    return test


def _wet_slot(slot: Slot) -> Slot:
    return slot._replace(quantity=slot.quantity.replace("drying_", "wet_"))


def _recorded(test: Test, at: datetime, event: ev.ValueRecorded) -> Test:
    test = replace(test, values={**test.values, event.slot: event})
    if (
        not event.quantity.endswith("_g")
        or event.source == "registered"
        or event.replaces is not None
    ):
        return test
    is_check = is_check_weighing(event.quantity)
    if isinstance(event.value, float) and (is_check or event.quantity.endswith("wet_tin_g")):
        wet = _wet_slot(event.slot)
        masses = (*(test.dryings.get(wet, ()) if is_check else ()), TinMass(at, event.value))
        test = replace(test, dryings={**test.dryings, wet: masses})
    is_water = event.quantity == "water_g" and test.at_bench
    if is_water and event.specimen and isinstance(event.value, float):
        before = test.wettings.get(event.specimen)
        if before is None or event.value - before.water_g > _REWETTED_G:
            wettings = {**test.wettings, event.specimen: Wetting(at, event.value)}
            test = replace(test, wettings=wettings)
    return replace(test, last_mass=event.slot)


def _resumed(test: Test, event: ev.TestResumed) -> Test:
    return replace(
        test,
        status="running",
        completed_at=None,
        approved_at=None,
        station=event.station,
        last_equipment=event.equipment,
        counter=CounterState(event.counts),
        specimen=event.specimen or test.specimen,
        way=test.way.resumed(event),
        layers=event.layers or test.layers,
        blows_per_layer=event.blows or test.blows_per_layer,
        last_mass=None if event.layers else test.last_mass,
    )


def _approved(test: Test) -> Test:
    """Let go of the bowls that were never needed."""
    spare = [n for n in test.in_preparation() if test.get("bowl_id", n)]
    test = replace(test, status="approved", last_mass=None, spent=test.spent.union(spare))
    return replace(test, specimen=next(test.uncompacted())) if test.specimen in spare else test


def _struck(test: Test, at: datetime) -> Test:
    """Note a blow on the present specimen. Its earlier masses can no longer be weighed again."""
    last = test.last_mass
    if last and (test.values[last].in_turn or last.specimen == test.specimen):
        last = None
    first, _ = test.compaction_times.get(test.specimen, (at, at))
    if test.specimen not in test.moulds:
        test = replace(test, moulds={**test.moulds, test.specimen: test.mould})
    return replace(
        test, compaction_times={**test.compaction_times, test.specimen: (first, at)}, last_mass=last
    )


def _counted(test: Test, at: datetime, event: ev.CounterRead) -> Test:
    counter = test.counter.after(event)
    if event.layer is None:
        if (hold := test.hold) and hold.blows and event.blows > 0:
            test = replace(test, hold=hold.model_copy(update={"blows": hold.blows + event.blows}))
        return replace(test, counter=counter)
    if event.blows:
        test = _struck(test, at)
    if event.after_gap and (event.blows or event.change):
        test = replace(test, log=(*test.log, Stamped(at, event)))
    blows, drops = test.blows + event.blows, test.drops + event.drops
    return replace(test, counter=counter, blows=blows, drops=drops)


def _entered_while_lost(test: Test, blows: int) -> Test:
    counter = replace(
        test.counter,
        entered_while_lost=(test.counter.entered_while_lost or 0) + blows,
        may_have_seen_them=test.counter.may_have_seen_them or test.hold is not None,
    )
    return replace(test, counter=counter)


def _entered(test: Test, at: datetime, event: ev.BlowsEntered) -> Test:
    if event.layer is None or event.layer <= test.closed_layers.get(event.specimen, 0):
        return test
    if event.counter_lost:
        test = _entered_while_lost(test, event.blows - event.counted)
    return replace(_struck(test, at) if event.blows else test, blows=event.blows, drops=event.blows)


def _withdrawn(test: Test, event: ev.ValueWithdrawn) -> Test:
    slot = event.slot
    in_turn = test.values[slot].in_turn
    if slot.specimen and slot.specimen in test.finished and (in_turn or event.reopens):
        finished = tuple(n for n in test.finished if n != slot.specimen)
        test = replace(
            test, finished=finished, specimen=slot.specimen if in_turn else test.specimen
        )
    if is_check_weighing(slot.quantity) and (masses := test.dryings.get(_wet_slot(slot))):
        test = replace(test, dryings={**test.dryings, _wet_slot(slot): masses[:-1]})
    values = {kept: value for kept, value in test.values.items() if kept != slot}
    return replace(test, values=values, last_mass=None)


def _discarded(test: Test, event: ev.SpecimenDiscarded) -> Test:
    gone = event.specimen
    if gone == test.specimen:
        test = replace(test, blows=0, drops=0, hold=None)
        test = _entered_while_lost(test, 0) if event.counter_lost else test
    values = {slot: value for slot, value in test.values.items() if slot.specimen != gone}
    if gone in test.finished and not test.way.reuses_numbers:
        test = replace(test, spent=test.spent | {gone})
    return replace(
        test,
        values=values,
        wettings={n: wetting for n, wetting in test.wettings.items() if n != gone},
        moulds={n: mould for n, mould in test.moulds.items() if n != gone},
        finished=tuple(n for n in test.finished if n != gone),
        closed_layers={n: closed for n, closed in test.closed_layers.items() if n != gone},
        compaction_times={n: times for n, times in test.compaction_times.items() if n != gone},
        last_mass=test.last_mass if test.last_mass in values else None,
    )
