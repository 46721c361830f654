"""One laboratory at work: it opens, takes the commands to its tests, and closes."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Coroutine, Sequence
from contextlib import asynccontextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import calc
from calc.apparatus import Balance, Mould
from config.model import LabFile
from daq import procedure
from daq.bench.station import Station, look_up
from daq.bench.wiring import Wiring
from daq.clock import now
from daq.errors import NotFoundError, NotNowError
from daq.journal import Change, LiveJournal, exclusive
from daq.procedure import Pan, Step, Test, Weigh, described, due_step
from daq.procedure import commands as cmd
from daq.procedure import events as ev
from daq.release import SOFTWARE
from drivers.modbus import Link, open_links

_ID_LETTERS = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"  # none that is misread as another


@asynccontextmanager
async def open_lab(lab_file: LabFile) -> AsyncIterator["Lab"]:
    """Run a laboratory. Its open tests resume, and it starts whether or not its instruments do."""
    with exclusive(path := Path(lab_file.lab.database)), open_links(lab_file.compactors) as links:
        journal = LiveJournal(path)
        committing = asyncio.create_task(journal.run())
        lab = Lab(lab_file, journal, committing)
        try:
            await lab.open(links)
            yield lab
        finally:
            await lab.close()
            journal.stop()
            await committing


class Lab:
    def __init__(
        self, lab_file: LabFile, journal: LiveJournal, committing: asyncio.Task[None]
    ) -> None:
        self.file, self.journal = lab_file, journal
        self._committing, self._naming_a_retest = committing, asyncio.Lock()
        self._tasks: list[asyncio.Task[None]] = []
        self._wiring = Wiring(lab_file, journal)
        self.stations = self._wiring.stations

    async def open(self, links: dict[str, Link]) -> None:
        committed = self.journal.submit(Change(now(), [ev.ServiceStarted(software=SOFTWARE)]))
        for station in self.stations.values():
            station.note_changed_equipment()
        await self.journal.durable(committed)
        for driver in self._wiring.drivers(links):
            self.run_beside(driver)

    def run_beside(self, work: Coroutine[Any, Any, None]) -> None:
        """Run something for as long as the laboratory is open."""
        self._tasks.append(asyncio.create_task(work))

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)

    async def crash(self) -> None:
        """Wait until a bug ends a driver, a publisher or the journal's writer, and raise it."""
        tasks = [self._committing, *self._tasks]
        ended, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        ended.pop().result()

    def station(self, name: str) -> Station:
        if name not in self.stations:
            known = ", ".join(self.stations) or "none"
            raise NotFoundError(
                "unknown_station", f"There is no station {name}. There are: {known}."
            )
        return self.stations[name]

    def step_of(self, test: Test) -> Step | None:
        # A test whose station has left the lab file can still be typed into, or leave it.
        station = self.stations.get(test.station or "")
        return station.step_of(test) if station else procedure.step_of(test)

    async def start(self, request: dict[str, Any]) -> str:
        """Start a test from the body of its request, and give its id."""
        fields = dict(request)
        method, operator = fields.pop("method"), fields.pop("operator", None)
        fields = self.defaults_for(method) | fields
        test_id, lot = await self._new_id(), fields.get("lot")
        async with (
            self._lot_for_retest(lot if "retest_of" in fields else None) as lot_tests,
            self.journal.kept(fields.get("reference_test", "")) as reference,
        ):
            moment = cmd.Moment(
                now().astimezone(), operator, reference=reference, lot_tests=lot_tests
            )
            if "station" in fields:
                station = look_up("station", self.stations, fields.pop("station"))
                name = fields.pop("mould", None)
                mould = described(Mould, name, look_up("mould", self.file.moulds, name))
                moment = replace(
                    moment, free_station=station.if_free(mould, fields.pop("rammer", None))
                )
            events = procedure.start(cmd.Start(test_id, method, SOFTWARE, fields), moment)
            await self.journal.commit(Change.to(None, events, moment.at))
        return test_id

    def defaults_for(self, method: str) -> dict[str, float]:
        """Give the worksheet fields that the lab file fills in."""
        scatter_t_m3 = self.file.lab.specimen_scatter_t_m3
        if scatter_t_m3 is None or calc.METHODS[method].from_peak is None:
            return {}
        return {"specimen_scatter_t_m3": float(scatter_t_m3)}

    @asynccontextmanager
    async def _lot_for_retest(self, lot: str | None) -> AsyncIterator[list[cmd.LotEntry]]:
        """Read a lot's tests. Retests are named one at a time, so that two cannot take one test."""
        if lot is None:
            yield []
            return
        async with self._naming_a_retest:
            yield await self.journal.read(lambda journal: journal.lot_entries(lot.strip()))

    async def _new_id(self) -> str:
        # Not a serial number: after a restore from backup, that would be issued twice.
        while True:
            letters = "".join(secrets.choice(_ID_LETTERS) for _ in range(5))
            async with self.journal.kept(
                test_id := f"{now().astimezone():%y%m%d}-{letters}"
            ) as used:
                if not used:
                    return test_id

    async def command(self, test_id: str, command: cmd.Command) -> None:
        """Carry out a command, and return once it is in the journal."""
        names_retest = getattr(command, "quantity", None) == "retest_of"
        async with (
            self.journal.at_hand(test_id) as test,
            self._lot_for_retest(test.get("lot") if names_retest else None) as lot_tests,
        ):
            test = self.journal.decided(test_id)
            procedure.check_current(test, command)
            if isinstance(command, cmd.Capture) and isinstance(
                step := procedure.step_for(test, command), Weigh
            ):
                committed = await self._capture(test, step, command)
            else:
                free_station = self._station_to_resume_at(test, command)
                committed = self._decide(test, command, command.operator, free_station, lot_tests)
            await self.journal.durable(committed)

    def _decide(
        self,
        test: Test,
        cause: cmd.Cause,
        operator: str | None,
        free_station: cmd.FreeStation | None = None,
        lot_tests: Sequence[cmd.LotEntry] = (),
    ) -> asyncio.Future[bool]:
        station = self.stations.get(test.station or "")
        moment = station.moment(operator) if station else cmd.Moment(now().astimezone(), operator)
        events = procedure.decide(
            test,
            cause,
            replace(
                moment,
                free_station=free_station,
                lot_tests=lot_tests,
                reference=self.journal.reference_of(test),
            ),
        )
        if station:
            return station.submit(test, events, moment.at)
        return self.journal.submit(Change.to(test, events, moment.at))

    def _station_to_resume_at(self, test: Test, command: cmd.Command) -> cmd.FreeStation | None:
        """Find the station that a command brings a test back to, if it does."""
        if test.running or not test.station or not isinstance(command, cmd.Resume | cmd.Reweigh):
            return None
        name = test.station
        if isinstance(command, cmd.Resume):
            name = command.station or name
        elif name not in self.stations or self.journal.last_at(name, decided=True) != test.id:
            return None
        station = look_up("station", self.stations, name)
        # A rammer stays with its station, unless the test named one of its own.
        rammer, usual = test.equipment.rammer.name, self.file.stations.get(test.station or "")
        named = rammer if usual and rammer != usual.rammer else None
        mould = test.equipment.mould
        if listing := self.file.moulds.get(mould.name):  # it may have been calibrated since
            mould = mould.due_on(listing.calibration_due)
        return station.if_free(mould, named)

    async def _capture(self, test: Test, step: Weigh, press: cmd.Capture) -> asyncio.Future[bool]:
        station = look_up("station", self.stations, press.station or test.station)
        in_turn = test.running and step == due_step(test)
        if in_turn and station.id != test.station:
            raise NotNowError("wrong_station", f"This weighing is done at {test.station}.")
        balance = station.balance_for(step)
        if not test.running or station.id != test.station:
            borrowed = described(Balance, balance.name, balance.settings)
            procedure.check_borrowed_balance(borrowed, step, test, now().astimezone().date())
        if in_turn:  # the press is for this step, whatever happens while the load settles
            press = press.model_copy(update={"step": test.step_id})

        def use(pan: Pan) -> asyncio.Future[bool]:
            cause = cmd.Weighed(step.slot, pan, press, station.last_blow_s)
            committed = self._decide(self.journal.decided(test.id), cause, press.operator)
            balance.capture(test.id, step.specimen)
            return committed

        return await balance.on_next_settled(use)
