"""What commands must know besides the lab file: gauges' checks, and how long a maximum serves."""

import asyncio
from datetime import date

from config.model import LabFile
from daq import procedure
from daq.clock import calibration_day, now
from daq.errors import check_has_come
from daq.journal import Change, Journal, LiveJournal
from daq.procedure.model import events as ev


class Register:
    def __init__(self, journal: LiveJournal) -> None:
        self._journal, self._checking = journal, asyncio.Lock()
        self.gauge_checks: list[ev.GaugeChecked] = []  # oldest first
        self.last_days: dict[str, date] = {}
        self._restarts: dict[str, int] = {}  # by gauge: how many checks came before its new log

    async def load(self) -> None:
        def read(journal: Journal) -> list[ev.Event]:
            kinds: tuple[type[ev.Event], ...]
            kinds = ev.GaugeChecked, ev.EquipmentServiced, ev.MaximumAssigned
            found = [(seq, event) for kind in kinds for seq, _, event in journal.lab_events(kind)]
            return [event for _, event in sorted(found, key=lambda each: each[0])]

        for event in await self._journal.read(read):
            self._note(event)

    def _note(self, event: ev.Event) -> None:
        if isinstance(event, ev.GaugeChecked):
            self.gauge_checks.append(event)
        elif isinstance(event, ev.EquipmentServiced) and event.restarts_checks:
            self._restarts[event.name] = len(self.gauge_checks)
        elif isinstance(event, ev.MaximumAssigned):
            self.last_days.pop(event.test, None)
            self.last_days |= {event.test: event.last_day} if event.last_day else {}

    async def record(self, event: ev.Event) -> None:
        async def commit() -> None:
            await self._journal.commit(Change(now(), [event]))
            self._note(event)

        await asyncio.shield(commit())

    async def check_gauge(
        self,
        lab_file: LabFile,
        gauge: str,
        counts: tuple[float, float],
        day: date | None,
        operator: str | None,
    ) -> ev.GaugeChecked:
        name, listed = procedure.listed("gauge", lab_file.gauges, gauge)
        check_has_come(day, calibration_day(), "counts")
        async with self._checking:  # so that each is held against all that came before it
            since = self.gauge_checks[self._restarts.get(name, 0) :]
            earlier = [check for check in since if check.gauge == name]
            check = procedure.gauge_checks.checked(
                name, listed, counts, day or calibration_day(), earlier, operator
            )
            await self.record(check)
        return check
