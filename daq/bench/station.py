"""The runner of one station: it offers each reading and poll to the test that is running there."""

import asyncio
import time
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from datetime import datetime
from typing import TypeVar

from calc.apparatus import Balance, MoistureBalance, Mould, Rammer
from calc.labels import number_of
from config.model import Calibrated, LabFile
from daq import procedure
from daq.bench import readiness
from daq.bench.instruments import LastScan, LiveBalance, LiveCounter
from daq.bench.lot_news import submit_with_lot
from daq.bench.state import CompactorState, StationState, balance_state
from daq.clock import calibration_day, now
from daq.errors import BadInputError, NotNowError, RefusalError
from daq.journal import Change, LiveJournal
from daq.procedure import (
    Compactor,
    CounterState,
    Equipment,
    MethodStep,
    Need,
    Step,
    Test,
    Weigh,
    described,
    due_step,
    same_id,
)
from daq.procedure.model import events as ev
from daq.procedure.model.commands import (
    Capture,
    Cause,
    Enter,
    FreeStation,
    Moment,
    TareSeen,
    Weighed,
)
from drivers.counter.polling import Poll

T = TypeVar("T")
Tool = TypeVar("Tool", Mould, Rammer)


def look_up(group: str, known: Mapping[str, T], name: str | None) -> T:
    """Look a name up in the lab file, or refuse it with those that are there."""
    if name is None or name not in known:
        found = f"There is no {group} {name}" if name else f"Name a {group}"
        raise BadInputError(
            f"unknown_{group}", f"{found}. The laboratory has: {', '.join(known) or 'none'}."
        )
    return known[name]


def as_used(
    kind: type[Tool],
    name: str | None,
    listed: Mapping[str, Calibrated],
    used: Iterable[Tool | None],
) -> Tool:
    """Describe a mould or a rammer. A test keeps its figures, unless it is calibrated afresh."""
    kept, listing = [item for item in used if item and item.name == name], listed.get(name or "")
    # Figures and their date are one calibration, so a test takes both or neither.
    is_renewed = listing and any(item.calibration_due != listing.calibration_due for item in kept)
    if kept and not is_renewed:
        return kept[-1]
    return described(kind, name or "", look_up(kind.kind.lower(), listed, name))


def _weighs_a_mould(step: MethodStep | None) -> bool:
    return step is not None and Need.BALANCE | Need.MOULD in step.needs


def _ends_the_doubt(event: ev.Event) -> bool:
    """Say whether the soil that idle blows could have struck is now rammed or set aside."""
    if isinstance(event, ev.StatusChanged):
        return event.status == "abandoned"
    is_blow = isinstance(event, ev.CounterRead) and event.layer is not None and event.blows > 0
    return is_blow or isinstance(event, ev.LayerClosed | ev.SpecimenDiscarded)


class Station:
    def __init__(self, name: str, journal: LiveJournal) -> None:
        self.id, self.journal = name, journal
        self.counter: LiveCounter | None = None
        self._idle_counter = CounterState()
        self._idle_blows = 0  # struck with no test here, since a specimen was last rammed
        self._layer_confirmed_s = 0.0  # when a person last closed a layer

    def equip(
        self,
        lab_file: LabFile,
        balances: tuple[LiveBalance, LiveBalance],
        counter: LiveCounter | None,
        *,
        at_start: bool,
    ) -> None:
        """Give it its instruments, and record any change to those of a running test."""
        other_counter = counter is not self.counter and not at_start
        self.lab_file, (self.balance, self.moisture_balance) = lab_file, balances
        self.counter = counter
        self._compactor = described(Compactor, counter.name, counter.settings) if counter else None
        if other_counter:
            self._idle_counter = CounterState()
        if test := self.journal.running_at(self.id, decided=True):
            mould, rammer = test.equipment.mould, test.equipment.rammer
            rammers = (each.rammer for each in test.equipment_used())
            present = self._equipment(
                mould and as_used(Mould, mould.name, lab_file.moulds, test.moulds_used()),
                rammer and as_used(Rammer, rammer.name, lab_file.rammers, rammers),
            )
            if present != test.equipment:
                at = self.moment().at
                unfit = procedure.equipment_faults(present, test, calibration_day())
                event = ev.EquipmentChanged(
                    equipment=present, unfit=unfit, other_counter=other_counter
                )
                self.submit(test, [event], at)

    def _equipment(self, mould: Mould | None, rammer: Rammer | None) -> Equipment:
        main, fine = self.balance, self.moisture_balance
        return Equipment(
            mould=mould,
            rammer=rammer,
            balance=described(Balance, main.name, main.settings),
            moisture_balance=None
            if fine is main
            else described(MoistureBalance, fine.name, fine.settings),
            compactor=self._compactor if rammer else None,
        )

    def submit(self, test: Test, events: list[ev.Event], at: datetime) -> asyncio.Future[bool]:
        if any(isinstance(e, ev.LayerClosed) and e.source != "counter" for e in events):
            self._layer_confirmed_s = time.monotonic()
        if self._idle_blows and any(map(_ends_the_doubt, events)):
            self._idle_blows = 0
        return submit_with_lot(self.journal, test, events, at)

    def balance_for(
        self, test: Test, step: MethodStep | None, *, whole_specimen: bool = False
    ) -> LiveBalance:
        is_small = isinstance(step, Weigh) and step.on_moisture_balance(test)
        return self.moisture_balance if is_small and not whole_specimen else self.balance

    def _is_contested(self, step: MethodStep | None) -> bool:
        """Say whether the load on the pan may be for another weighing than the mould's."""
        pan = self.balance.pan
        if not _weighs_a_mould(step) or not pan.settled or pan.is_zero(pan.grams):
            return False
        test = self.journal.running_at(self.id, decided=True)
        is_other_mould = test is not None and self._scanned_another_mould(test)
        return self.balance.loaded_for_another or is_other_mould or self._may_be_a_bowl()

    def _may_be_a_bowl(self) -> bool:
        pan, tests = self.balance.pan, self.journal.open_tests(decided=True)
        return procedure.could_be_a_bowl(tests, pan.name, float(pan.grams or 0))

    def _scanned_another_mould(self, test: Test) -> bool:
        scan = self.balance.last_scan
        others = (name for name in self.lab_file.moulds if name != test.mould.name)
        return bool(scan and scan.is_fresh and any(same_id(name, scan.text) for name in others))

    def note_scan(self, text: str | None, on_moisture_balance: Collection[bool]) -> None:
        """Keep a scan for the balance that it was for, or for both if that is not known."""
        for is_fine in on_moisture_balance or (False, True):
            balance = self.moisture_balance if is_fine else self.balance
            balance.last_scan = LastScan(text) if text else None

    def check_scan(self, test: Test, step: Weigh, command: Capture | Enter) -> None:
        """Refuse a mass for any container but the one that was last scanned at its balance."""
        whole = isinstance(command, Capture) and command.whole_specimen
        if not (scan := self.balance_for(test, step, whole_specimen=whole).last_scan):
            return
        if Need.MOULD in step.needs:  # moulds need no scan, so only a fresh one can contradict
            name, noun = test.mould.name, "mould"
            is_bowl = scan.is_fresh and not same_id(scan.text, name) and self._may_be_a_bowl()
            contradicts = is_bowl or self._scanned_another_mould(test)
        elif shown := command.tin_id or command.bowl_id or step.container_id(test):
            name, noun, contradicts = shown, str(step.container), not same_id(scan.text, shown)
        else:
            name, noun, contradicts = test.get("sample"), "sample", scan.is_fresh
        if contradicts:
            raise NotNowError(
                "other_scan",
                f"The last scan at this balance was {scan.text}. If {noun} {name} is on the pan, "
                "scan it or type its id, and confirm again.",
            )

    def could_be_its_mould(self, balance: LiveBalance) -> bool:
        """Say whether a balance's load could be the mould that this station is waiting for."""
        test, grams = self.journal.running_at(self.id, decided=True), balance.pan.grams
        if not (test and balance is self.balance and grams is not None):
            return False
        step = due_step(test)
        return bool(step and _weighs_a_mould(step) and not step.implausible(test, float(grams)))

    def can_run(self, method: str) -> bool:
        """Say whether it has what a method needs. One with no rammer only weighs."""
        has_rammer = self.lab_file.stations[self.id].rammer is not None
        return has_rammer or Need.RAMMER not in procedure.station_needs(method)

    def if_free(
        self, method: str, mould: str | None, rammer: str | None, test: Test | None = None
    ) -> FreeStation:
        """Describe the station for a test that is to take it, or refuse with the cause."""
        if not self.can_run(method):
            raise NotNowError(
                "no_rammer",
                f"{self.id} has no rammer, so it only prepares and weighs. Compact at another "
                "station, or give this one a rammer in Settings.",
            )
        needs, lab_file = procedure.station_needs(method), self.lab_file
        used = list(test.equipment_used()) if test else []
        its_mould = its_rammer = None
        if Need.MOULD in needs:
            if mould not in lab_file.moulds:
                mould = next((name for name in lab_file.moulds if same_id(name, mould)), mould)
            its_mould = as_used(Mould, mould, lab_file.moulds, (each.mould for each in used))
        if busy := self.journal.running_at(self.id, decided=True):
            message = f"{self.id} is running test {busy.id}. Finish or abandon that one first."
            raise NotNowError("station_busy", message)
        if Need.RAMMER in needs:
            rammer = rammer or lab_file.stations[self.id].rammer
            its_rammer = as_used(Rammer, rammer, lab_file.rammers, (each.rammer for each in used))
        counts = self.counter.counts if self.counter else None
        return FreeStation(self.id, self._equipment(its_mould, its_rammer), counts)

    def moment(self, operator: str | None = None) -> Moment:
        lost = self.counter is not None and self.counter.counts is None
        return Moment(now().astimezone(), operator, lost, reached_day=calibration_day())

    def _offer(self, test: Test, cause: Cause) -> None:
        moment = self.moment()
        if events := procedure.decide(test, cause, moment):
            self.submit(test, events, moment.at)

    @property
    def last_blow_s(self) -> float:
        return max(self._layer_confirmed_s, self.counter.last_blow_s if self.counter else 0)

    def offer_reading(self) -> None:
        """Capture a mould with no touch, if the balance's reading proves it."""
        pan, test = self.balance.pan, self.journal.running_at(self.id, decided=True)
        if test is None or not pan.settled or pan.is_zero(pan.grams) or self.balance.awaited:
            return
        step = due_step(test)
        if step and _weighs_a_mould(step):
            with suppress(RefusalError):  # the step's prompt says why
                contested = self._is_contested(step)
                self._offer(test, Weighed(step.slot, pan, None, self.last_blow_s, contested))
                self.balance.capture(test.id, step.specimen)

    def notice_tare(self, balance: LiveBalance) -> None:
        """Correct a mass, if the balance shows that its bowl or its tin had been tared."""
        if filled := balance.tared():
            for test in self.journal.open_tests(decided=True):
                if test.id == filled.test:
                    with suppress(RefusalError):
                        self._offer(test, TareSeen(filled.slot))

    def hear_poll(self, poll: Poll) -> None:
        assert self.counter
        test = self.journal.running_at(self.id, decided=True)
        # Stillness matters only to a test, whose layer waits for the rammer to rest.
        counted = self.counter.hear(poll, news_only=test is None)
        if self.journal.problem:
            self.counter.forget()
        elif counted and test:
            self._idle_counter = CounterState(counted.counts)
            self._offer(test, counted)
        elif counted and (counted.counts != self._idle_counter.counts or counted.after_gap):
            assert self._compactor
            read = procedure.interpret_poll(self._idle_counter, counted, self._compactor)
            assert read
            self._idle_counter = self._idle_counter.after(read)
            self._idle_blows += max(read.blows, 0)
            self.journal.submit(Change(now(), [read], self.id))

    def step_of(self, test: Test) -> Step | None:
        problem = self.counter.problem if self.counter else None
        due = due_step(test)
        step = procedure.step_of(
            test,
            self.balance_for(test, due).pan,
            self.last_blow_s,
            problem,
            contested=self._is_contested(due),
            at=now().astimezone(),
            due=due,
        )
        if step and (held := self.journal.problem):
            return Step(id=step.id, kind="hold", code="journal_failed", prompt=held)
        return step

    def _cautions(self, test: Test | None) -> Iterator[str]:
        if test:
            yield from procedure.lapses(test, calibration_day())
            yield from readiness.failed_proof(self.counter)
            if test.struck(test.specimen):
                return
        own = self.lab_file.stations[self.id].rammer
        if test and (rammer := test.equipment.rammer) and own and rammer.name != own:
            yield f"This needs rammer {rammer.name}, not {own}. Check that it is fitted."
        if self._idle_blows:
            yield (
                f"The rammer struck {number_of(self._idle_blows, 'time')} with no specimen taken. "
                "Soil that had those blows must be discarded."
            )

    def _stopped_by(self) -> Iterator[str]:
        today = calibration_day()
        if self.journal.problem:
            yield self.journal.problem
        yield from readiness.of_balances((self.balance, self.moisture_balance), today)
        if rammer := self.lab_file.stations[self.id].rammer:
            yield from readiness.of_tools(self.lab_file, rammer, today)
            yield from readiness.of_counter(self.counter)

    def state(self) -> StationState:
        test = self.journal.running_at(self.id)
        fine, compactor = self.moisture_balance, None
        if self.counter:
            counts, problem = self.counter.counts, self.counter.problem
            count = counts.blows if counts else None
            compactor = CompactorState(connected=not problem, count=count, problem=problem)
        return StationState(
            id=self.id,
            test=test.id if test else None,
            last_test=self.journal.last_at(self.id),
            step=self.step_of(test) if test else None,
            balance=balance_state(self.balance.pan),
            moisture_balance=None if fine is self.balance else balance_state(fine.pan),
            compactor=compactor,
            problem=self.journal.problem,
            stopped_by=[] if test else list(self._stopped_by()),
            cautions=list(self._cautions(test)),
        )
