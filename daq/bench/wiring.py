"""Join each instrument's driver to the stations that use it, as the lab file says."""

import asyncio
import logging
import time
from collections.abc import AsyncIterator, Collection
from contextlib import asynccontextmanager
from functools import partial

from config.model import Compactor, LabFile
from daq.bench.drivers import Drivers, Instrument, Wanted
from daq.bench.instruments import LiveBalance, LiveCounter
from daq.bench.proofs import proof_of, source_of
from daq.bench.station import Station
from daq.clock import now
from daq.errors import NotNowError
from daq.journal import Change, LiveJournal
from daq.procedure.model import events as ev
from drivers.counter.polling import Poll
from drivers.protocols.frames import Reading

_AWAKE_S = 30.0
_log = logging.getLogger(__name__)


class Wiring:
    def __init__(self, journal: LiveJournal) -> None:
        self._journal, self.drivers = journal, Drivers()
        self.balances: dict[str, LiveBalance] = {}
        self.counters: dict[str, LiveCounter] = {}
        self.stations: dict[str, Station] = {}
        self.checks: dict[str, ev.BalanceChecked] = {}  # the last of each balance
        self.proofs: list[ev.CounterProved] = []  # newest first
        self._users: dict[Instrument, list[Station]] = {}
        self._connected: dict[Instrument, bool] = {}
        self._awake: dict[Instrument, asyncio.TimerHandle] = {}
        self._lent: set[Instrument] = set()

    def wire(self, lab_file: LabFile, *, at_start: bool = False) -> None:
        self.balances = {
            name: self.balances.get(name) or LiveBalance(name, settings, self.checks.get(name))
            for name, settings in lab_file.balances.items()
        }
        self.counters = {name: self._counter(name, s) for name, s in lab_file.compactors.items()}
        self.stations = {
            name: self.stations.get(name) or Station(name, self._journal)
            for name in lab_file.stations
        }
        self._users = {}
        for name, listed in lab_file.stations.items():
            for used in {listed.balance, listed.moisture_balance or listed.balance}:
                self._users.setdefault(("balance", used), []).append(self.stations[name])
            if listed.compactor:
                self._users["compactor", listed.compactor] = [self.stations[name]]
        for name, balance in self.balances.items():
            shared = len(self._users.get(("balance", name), ())) > 1
            balance.set_to(lab_file.balances[name], shared=shared)
        self._choose_drivers()
        for name, listed in lab_file.stations.items():
            main, fine = listed.balance, listed.moisture_balance or listed.balance
            balances = self.balances[main], self.balances[fine]
            counter = self.counters.get(listed.compactor or "")
            self.stations[name].equip(lab_file, balances, counter, at_start=at_start)

    def _counter(self, name: str, settings: Compactor) -> LiveCounter:
        kept = self.counters.get(name)
        if kept is None or source_of(kept.settings) != source_of(settings):
            kept = LiveCounter(name, settings)
        kept.settings, kept.proof = settings, proof_of(settings, self.proofs)
        return kept

    def note_proof(self, proof: ev.CounterProved) -> None:
        self.proofs.insert(0, proof)
        for counter in self.counters.values():
            counter.proof = proof_of(counter.settings, self.proofs)

    def _choose_drivers(self) -> None:
        every: dict[Instrument, Wanted] = {}
        for name, balance in self.balances.items():
            hear = partial(self._hear_reading, balance)
            every["balance", name] = Wanted(balance.settings, hear, balance)
        for name, counter in self.counters.items():
            hear = partial(self._hear_poll, counter)
            every["compactor", name] = Wanted(counter.settings, hear, counter)
        in_use = {*self._users, *self._awake} - self._lent
        for kind, name in self.drivers.want({i: every[i] for i in every if i in in_use}):
            if kind == "balance" and name in self.balances:  # anything may happen to its zero
                words = f"Connecting to {self.balances[name].settings.port}."
                self.balances[name].hear(Reading(time.monotonic(), problem=words))

    def wake(self, instrument: Instrument) -> None:
        """Read an instrument for a while, even if no station uses it."""
        if timer := self._awake.get(instrument):
            timer.cancel()
        loop = asyncio.get_running_loop()
        self._awake[instrument] = loop.call_later(_AWAKE_S, self._let_sleep, instrument)
        if timer is None:
            self._choose_drivers()

    def _let_sleep(self, instrument: Instrument) -> None:
        del self._awake[instrument]
        self._choose_drivers()

    def check_idle(self, instruments: Collection[Instrument]) -> None:
        for kind, name in instruments:
            for station in self._users.get((kind, name), ()):
                if self._journal.running_at(station.id, decided=True):
                    what = "Balance" if kind == "balance" else "Counter"
                    message = f"{what} {name} is in use for a test at {station.id}."
                    raise NotNowError("station_busy", f"{message} Wait until that has left.")

    @asynccontextmanager
    async def lending(self, instruments: Collection[Instrument]) -> AsyncIterator[None]:
        """Have some instruments let go of their port for a block."""
        self.check_idle(instruments)
        self._lent.update(instruments)
        try:
            self._choose_drivers()
            await self.drivers.settle()
            yield
        finally:
            self._lent.difference_update(instruments)
            self._choose_drivers()

    def _hear_reading(self, balance: LiveBalance, reading: Reading) -> None:
        balance.hear(reading)
        if not (users := self._users.get(("balance", balance.name))):
            return
        station, problem = users[0], None if reading.frame else reading.problem
        self._note_link(("balance", balance.name), station, problem)
        if self._journal.problem:  # the last capture may be among what was dropped
            balance.release()
            return
        station.notice_tare(balance)
        if balance is station.balance and not balance.pan.shared:  # a shared one needs a press
            station.offer_reading()

    def _hear_poll(self, counter: LiveCounter, poll: Poll) -> None:
        if users := self._users.get(("compactor", counter.name)):
            self._note_link(("compactor", counter.name), users[0], poll.problem)
            users[0].hear_poll(poll)
        else:
            counter.hear(poll, news_only=True)

    def _note_link(self, instrument: Instrument, user: Station, problem: str | None) -> None:
        (kind, name), connected = instrument, problem is None
        if self._connected.get(instrument) == connected or self._journal.problem:
            return
        self._connected[instrument] = connected
        level = logging.INFO if connected else logging.WARNING
        _log.log(level, "%s %s: %s", kind, name, problem or "connected")
        event = ev.LinkChanged(instrument=kind, name=name, connected=connected, problem=problem)
        self._journal.submit(Change(now(), [event], user.id))
