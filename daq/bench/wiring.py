"""Join each instrument's driver to the stations that use it, as the lab file says."""

import logging
from collections.abc import Coroutine, Iterator
from functools import partial
from typing import Any, Literal

from config.model import LabFile
from daq.bench.instruments import LiveBalance, LiveCounter
from daq.bench.station import Station
from daq.clock import now
from daq.journal import Change, LiveJournal
from daq.procedure import events as ev
from drivers.balance import watch_balance
from drivers.counter import Poll, watch_counter
from drivers.frames import Reading
from drivers.modbus import Link

_log = logging.getLogger(__name__)


class Wiring:
    def __init__(self, lab_file: LabFile, journal: LiveJournal) -> None:
        self._journal = journal
        self._connected: dict[tuple[str, str], bool] = {}
        self._stations_of: dict[str, list[str]] = {}  # the stations of each balance
        for name, station in lab_file.stations.items():
            for balance in {station.balance, station.moisture_balance or station.balance}:
                self._stations_of.setdefault(balance, []).append(name)
        self._balances = balances = {
            name: LiveBalance(name, lab_file.balances[name], shared=len(users) > 1)
            for name, users in self._stations_of.items()
        }
        self.stations = {
            name: Station(
                name,
                lab_file,
                journal,
                balances[station.balance],
                balances[station.moisture_balance or station.balance],
                LiveCounter(c, lab_file.compactors[c]) if (c := station.compactor) else None,
            )
            for name, station in lab_file.stations.items()
        }

    def drivers(self, links: dict[str, Link]) -> Iterator[Coroutine[Any, Any, None]]:
        for balance in self._balances.values():
            yield watch_balance(balance.settings, partial(self._hear_reading, balance))
        for station in self.stations.values():
            if station.counter:
                yield watch_counter(
                    station.counter.settings,
                    links[station.counter.name],
                    partial(self._hear_poll, station),
                )

    def _hear_reading(self, balance: LiveBalance, reading: Reading) -> None:
        balance.hear(reading)
        station = self.stations[self._stations_of[balance.name][0]]
        self._note_link(
            "balance", balance.name, station, None if reading.frame else reading.problem
        )
        if self._journal.problem:  # the last capture may be among what was dropped
            balance.release()
            return
        station.notice_tare(balance)
        if balance is station.balance and not balance.pan.shared:  # or it takes a press
            station.offer_reading()

    def _hear_poll(self, station: Station, poll: Poll) -> None:
        assert station.counter
        self._note_link("compactor", station.counter.name, station, poll.problem)
        station.hear_poll(poll)

    def _note_link(
        self, kind: Literal["balance", "compactor"], name: str, user: Station, problem: str | None
    ) -> None:
        connected = problem is None
        if self._connected.get((kind, name)) == connected or self._journal.problem:
            return
        self._connected[kind, name] = connected
        _log.log(
            logging.INFO if connected else logging.WARNING,
            "%s %s: %s",
            kind,
            name,
            problem or "connected",
        )
        event = ev.LinkChanged(instrument=kind, name=name, connected=connected, problem=problem)
        self._journal.submit(Change(now(), [event], user.id))
