"""Join each instrument's driver to the stations that use it, as the lab file says."""

import logging
from collections import Counter
from collections.abc import Coroutine, Iterator
from functools import partial
from typing import Any, Literal

from config.model import LabFile
from daq import events as ev
from daq.instruments import LiveBalance, LiveCounter
from daq.journal import Change
from daq.ledger import Ledger, now
from daq.station import Station
from drivers.balance import Reading, watch_balance
from drivers.counter import Poll, watch_counter
from drivers.modbus import Link

_log = logging.getLogger(__name__)


class Wiring:
    def __init__(self, lab_file: LabFile, ledger: Ledger) -> None:
        self._ledger = ledger
        self._connected: dict[tuple[str, str], bool] = {}
        users = Counter(
            name
            for station in lab_file.stations.values()
            for name in {station.balance, station.moisture_balance or station.balance}
        )
        balances = {
            name: LiveBalance(name, lab_file.balances[name], shared=count > 1)
            for name, count in users.items()
        }
        self.stations = {
            name: Station(
                name,
                lab_file,
                ledger,
                balances[station.balance],
                balances[station.moisture_balance or station.balance],
                LiveCounter(c, lab_file.compactors[c]) if (c := station.compactor) else None,
            )
            for name, station in lab_file.stations.items()
        }
        self._balances = balances

    def drivers(self, links: dict[str, Link]) -> Iterator[Coroutine[Any, Any, None]]:
        for balance in self._balances.values():
            users = [
                s for s in self.stations.values() if balance in (s.balance, s.moisture_balance)
            ]
            hear = partial(self._hear_reading, balance, users)
            yield watch_balance(balance.settings, hear)
        for station in self.stations.values():
            if station.counter:
                yield watch_counter(
                    station.counter.settings,
                    links[station.counter.name],
                    partial(self._hear_poll, station),
                )

    def _hear_reading(self, balance: LiveBalance, users: list[Station], reading: Reading) -> None:
        balance.hear(reading)
        problem = None if reading.frame else reading.problem
        self._note_link("balance", balance.name, users[0], problem)
        for station in users:
            station.offer_reading()

    def _hear_poll(self, station: Station, poll: Poll) -> None:
        assert station.counter
        self._note_link("compactor", station.counter.name, station, poll.problem)
        station.hear_poll(poll)

    def _note_link(
        self, kind: Literal["balance", "compactor"], name: str, user: Station, problem: str | None
    ) -> None:
        connected = problem is None
        if self._connected.get((kind, name)) == connected or self._ledger.problem:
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
        self._ledger.submit(Change(now(), [event], user.id))
