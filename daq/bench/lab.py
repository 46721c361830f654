"""One laboratory at work: it opens, takes the commands to its tests, and closes."""

import asyncio
import secrets
from collections.abc import AsyncIterator, Coroutine, Sequence
from contextlib import AsyncExitStack, asynccontextmanager, nullcontext
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from calc.apparatus import Balance
from config.messages import either
from config.model import LabFile
from daq import procedure
from daq.bench.clock_watch import ClockWatch
from daq.bench.instruments import Filled, LiveBalance
from daq.bench.lot_news import submit_with_lot
from daq.bench.proofs import stored_proofs
from daq.bench.register import Register
from daq.bench.settings import LiveSettings
from daq.bench.station import Station, look_up
from daq.bench.trials import Trials
from daq.bench.wiring import Wiring
from daq.clock import calibration_day, now
from daq.errors import BadInputError, NotFoundError, NotNowError, RefusalError
from daq.journal import (
    Change,
    Consent,
    Journal,
    LiveJournal,
    Search,
    consent_for,
    exclusive,
    notice_losses,
    placed,
)
from daq.procedure import Pan, Step, Test, Weigh, described, due_step
from daq.procedure.model import commands as cmd
from daq.procedure.model import events as ev
from daq.release import SOFTWARE

_ID_LETTERS = "0123456789ABCDEFGHJKMNPQRSTVWXYZ"  # none that is misread as another
_LEARNT_FROM = 20  # of a lot's tests, the newest


@asynccontextmanager
async def open_lab(lab_file: LabFile) -> AsyncIterator["Lab"]:
    """Run a laboratory. Its open tests resume, and it starts whether or not its instruments do."""
    with exclusive(path := Path(lab_file.lab.database)):
        notice_losses(path)
        journal = LiveJournal(path)
        committing = asyncio.create_task(journal.run())
        lab = Lab(lab_file, journal, committing)
        try:
            await lab.open()
            yield lab
        finally:
            await lab.close()
            journal.stop()
            await committing


class Lab:
    def __init__(
        self, lab_file: LabFile, journal: LiveJournal, committing: asyncio.Task[None]
    ) -> None:
        self.journal = journal
        self._committing, self._naming_a_retest = committing, asyncio.Lock()
        self._tasks: list[asyncio.Task[None]] = []
        self.clock = ClockWatch(journal)
        self.wiring = Wiring(journal)
        self.register = Register(journal)
        self.trials = Trials(self.wiring, journal)
        self.settings = LiveSettings(lab_file, journal, self.wiring)

    @property
    def file(self) -> LabFile:
        return self.settings.lab_file

    @property
    def stations(self) -> dict[str, Station]:
        return self.wiring.stations

    async def open(self) -> None:
        await self.clock.begin()
        self.run_beside(self.clock.run())
        self.wiring.checks = await self.journal.read(Journal.last_checks)
        self.wiring.proofs = await self.journal.read(stored_proofs)
        await self.register.load()
        last_settings = await self.journal.read(Journal.last_settings)
        committed = self.journal.submit(Change(now(), [ev.ServiceStarted(software=SOFTWARE)]))
        self.settings.begin(last_settings)
        await self.journal.durable(committed)
        await self.journal.expect_head_file()
        self.run_beside(self.wiring.drivers.run())
        self.run_beside(self.journal.watch_the_files())
        if self.file.source.data:
            self.run_beside(self.settings.follow())

    def run_beside(self, work: Coroutine[Any, Any, None]) -> None:
        """Run something for as long as the laboratory is open."""
        self._tasks.append(asyncio.create_task(work))

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.gather(*self._tasks, return_exceptions=True)
        self.trials.thread.close()
        self.settings.thread.close()

    async def until_a_task_fails(self, *or_until: asyncio.Future[Any]) -> None:
        """Wait until a bug ends a driver, a publisher or the journal's writer, and raise it."""
        tasks = [self._committing, *self._tasks, *or_until]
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
        fields = procedure.with_lab_defaults(self.file, await placed(self.journal, request))
        method, operator = fields.pop("method"), fields.pop("operator", None)
        self._check_named(operator)
        test_id, lot = await self.new_id(), fields.get("lot")
        async with (
            self.lots_for_retests([lot] if "retest_of" in fields else []) as lots,
            self.journal.kept(fields.get("reference_test", "")) as reference,
            consent_for(self.journal, [lot]) as consent,
        ):
            moment = self.moment(operator, reference=reference, lot_tests=lots.get(lot, []))
            if "station" in fields:
                station = look_up("station", self.stations, fields.pop("station"))
                tools = fields.pop("mould", None), fields.pop("rammer", None)
                moment = replace(moment, free_station=station.if_free(method, *tools))
            events = procedure.start(cmd.Start(test_id, method, SOFTWARE, fields), moment)
            consent.check(Change.to(None, events, moment.at))
            await self.journal.durable(submit_with_lot(self.journal, None, events, moment.at))
        return test_id

    async def log(
        self, method: str, samples: list[dict[str, Any]], operator: str | None
    ) -> list[str]:
        """Log samples for the bench, all or none, and give their tests' ids."""
        self._check_named(operator)
        samples = [await placed(self.journal, row) for row in samples]
        earlier = {
            lot: await self.journal.read(
                partial(Journal.summaries, search=Search(lot=lot), limit=_LEARNT_FROM)
            )
            for lot in {row.get("lot", "").strip() for row in samples} - {""}
        }
        test_ids: list[str] = []
        while len(test_ids) < len(samples):
            test_ids = list(dict.fromkeys([*test_ids, await self.new_id()]))
        changes = []
        retested = [row.get("lot") for row in samples if "retest_of" in row]
        async with (
            self.lots_for_retests(retested) as lots,
            consent_for(self.journal, earlier) as consent,
            AsyncExitStack() as stack,
        ):
            references = {
                name: await stack.enter_async_context(self.journal.kept(name))
                for name in {row.get("reference_test", "") for row in samples}
            }
            for place, (test_id, row) in enumerate(zip(test_ids, samples, strict=True), 1):
                lot, lot_tests = row.get("lot", "").strip(), lots.get(row.get("lot"), [])
                peaks = procedure.peaks_known_to(
                    method, row.get("effort"), lot, earlier.get(lot, [])
                )
                reference = references[row.get("reference_test", "")]
                moment = self.moment(operator, lot_tests=lot_tests, reference=reference)
                try:
                    changes.append(self.as_logged(test_id, method, row, moment, peaks))
                except RefusalError as error:
                    which = f"Row {place}, sample {row['sample']}"
                    cause = str(error) + " Nothing was logged."
                    raise type(error)(
                        error.code, f"{which}: " + cause, {f"samples.{place - 1}": cause}
                    ) from error
                lot_tests.append(cmd.LotEntry(test_id, "waiting", row.get("retest_of")))
            consent.check(*changes)
            await self.journal.commit(*changes)
        return test_ids

    def _check_named(self, operator: str | None) -> None:
        if self.file.lab.separate_signatory and not (operator or "").strip():
            why = ": this laboratory's signatory must be someone else."
            raise BadInputError("operator_needed", either("Give operator", "Give your name") + why)

    def as_logged(
        self,
        test_id: str,
        method: str,
        row: dict[str, Any],
        moment: cmd.Moment,
        peaks: Sequence[ev.PeakLearnt] = (),
    ) -> Change:
        """Decide what logging one sample would store, or refuse it."""
        fields = procedure.with_lab_defaults(self.file, row | {"method": method})
        del fields["method"]
        request = cmd.Start(test_id, method, SOFTWARE, fields, True, peaks)
        return Change.to(None, procedure.start(request, moment), moment.at)

    def moment(self, operator: str | None, at: Station | None = None, **facts: Any) -> cmd.Moment:
        return replace(
            at.moment(operator) if at else cmd.Moment(now().astimezone(), operator),
            reached_day=calibration_day(),
            lab_file=self.file,
            gauge_checks=self.register.gauge_checks,
            last_days=self.register.last_days,
            open_tests=partial(self.journal.open_tests, decided=True),
            bowls_g={name: float(bowl.mass_g) for name, bowl in self.file.bowls.items()},
            **facts,
        )

    @asynccontextmanager
    async def lots_for_retests(
        self, names: Sequence[str | None]
    ) -> AsyncIterator[dict[str | None, list[cmd.LotEntry]]]:
        """Read lots' tests. Retests are named one at a time, so that two cannot take one test."""
        async with self._naming_a_retest if any(names) else nullcontext():
            yield {
                name: await self.journal.read(partial(Journal.lot_entries, lot=name.strip()))
                for name in filter(None, dict.fromkeys(names))
            }

    async def new_id(self) -> str:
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
        quantity = getattr(command, "quantity", None)
        names_retest = quantity == "retest_of"
        value = getattr(command, "value", None)
        facts: dict[str, Any] = {}
        if quantity in ("lot", "project") and value:
            own = {"project": (await self.journal.test(test_id)).get("project")}
            old, new = [await placed(self.journal, own | now) for now in ({}, {quantity: value})]
            command = command.model_copy(update={"value": (value := new[quantity])})
            facts["project_clients"] = old.get("client"), new.get("client")
        new_lot = value if quantity == "lot" else None
        other_reference = value if quantity == "reference_test" and isinstance(value, str) else ""
        async with (
            self.journal.at_hand(test_id) as test,
            self.lots_for_retests([test.get("lot")] if names_retest else []) as lots,
            consent_for(self.journal, [test.get("lot"), new_lot], [test_id]) as consent,
            self.journal.kept(other_reference) as reference,
        ):
            lot_tests = lots.get(test.get("lot"), [])
            test = self.journal.decided(test_id)
            procedure.check_current(test, command)
            if isinstance(command, cmd.Capture) and isinstance(
                step := procedure.step_for(test, command), Weigh
            ):
                committed = await self._capture(test, step, command, consent)
            else:
                if isinstance(command, cmd.Enter) and command.scanner:
                    self._check_scan(test, command)
                facts |= {"reference": reference} if other_reference else {}
                facts["free_station"] = self._station_to_resume_at(test, command)
                committed = self._decide(
                    test, command, command.operator, consent, lot_tests=lot_tests, **facts
                )
            await self.journal.durable(committed)

    def _decide(
        self,
        test: Test,
        cause: cmd.Cause,
        operator: str | None,
        consent: Consent,
        **facts: Any,
    ) -> asyncio.Future[bool]:
        station = self.stations.get(test.station or "")
        facts.setdefault("reference", self.journal.reference_of(test))
        moment = self.moment(operator, station, **facts)
        events = procedure.decide(test, cause, moment)
        consent.check(Change.to(test, events, moment.at), before=[test])
        if station:
            return station.submit(test, events, moment.at)
        return submit_with_lot(self.journal, test, events, moment.at)

    def _station_named(self, name: str | None) -> Station:
        """Find a station. Where the laboratory has only one, it need not be named."""
        only = next(iter(self.stations)) if len(self.stations) == 1 else None
        return look_up("station", self.stations, name or only)

    def _station_to_resume_at(self, test: Test, command: cmd.Command) -> cmd.FreeStation | None:
        """Find the station that a command brings a test to, if it does."""
        if test.running or not test.at_bench:
            return None
        if isinstance(command, cmd.Reweigh):
            last_test = self.journal.last_at(test.station or "", decided=True)
            if test.station not in self.stations or last_test != test.id:
                return None
            if not self.stations[test.station].can_run(test.method):
                return None
            command = cmd.Resume()
        if not isinstance(command, cmd.Resume):
            return None
        mould, rammer, last = command.mould, command.rammer, test.last_equipment
        if last and last.mould:
            mould = mould or last.mould.name
        if last and last.rammer and (usual := self.file.stations.get(test.station or "")):
            # A rammer stays with its station, unless the test named one of its own.
            rammer = rammer or (last.rammer.name if last.rammer.name != usual.rammer else None)
        station = self._station_named(command.station or test.station)
        return station.if_free(test.method, mould, rammer, test)

    def _check_scan(self, test: Test, entry: cmd.Enter) -> None:
        if isinstance(step := procedure.step_for(test, entry), Weigh):
            self._station_named(entry.scanner).check_scan(test, step, entry)

    def _balance_for(self, test_id: str, press: cmd.Capture) -> tuple[Test, Weigh, LiveBalance]:
        test = next((t for t in self.journal.open_tests(decided=True) if t.id == test_id), None)
        if not (test and isinstance(step := procedure.step_for(test, press), Weigh)):
            raise NotNowError("not_a_weighing", "There is nothing to weigh.")
        station = self._station_named(press.station)
        return test, step, station.balance_for(test, step, whole_specimen=press.whole_specimen)

    def would_take(self, test_id: str, press: cmd.Capture) -> bool:
        """Say whether a press would record the load that is on the pan, once that settled."""
        try:
            test, step, balance = self._balance_for(test_id, press)
            reading = cmd.Weighed(step.slot, replace(balance.pan, settled=True), press)
            procedure.decide(test, reading, self.moment(None))
        except RefusalError:
            return False
        return True

    def waiting_for_mould(self, test_id: str, press: cmd.Capture) -> str | None:
        """Name a station whose mould could be the load that a press would take."""
        _, _, balance = self._balance_for(test_id, press)
        return next((s.id for s in self.stations.values() if s.could_be_its_mould(balance)), None)

    async def _capture(
        self, test: Test, step: Weigh, press: cmd.Capture, consent: Consent
    ) -> asyncio.Future[bool]:
        station = self._station_named(press.station or test.station)
        is_due = step == due_step(test)
        if is_due and station.id != test.station and not procedure.is_done_apart(test, step, press):
            raise NotNowError("wrong_station", f"This weighing is done at {test.station}.")
        balance = station.balance_for(test, step, whole_specimen=press.whole_specimen)
        borrowed = None
        if not test.running or station.id != test.station:
            borrowed = described(Balance, balance.name, balance.settings)
            for_tin = step.container == "tin"
            today = calibration_day()
            procedure.check_borrowed_balance(borrowed, test, today, for_tin=for_tin)
        if is_due:  # the press is for this step, whatever happens while the load settles
            press = press.model_copy(update={"step": test.step_id})

        def use(pan: Pan) -> asyncio.Future[bool]:
            if press.scanner:  # only now, since another id may be scanned while the load settles
                station.check_scan(test, step, press)
            balance.check_same_load(pan, is_repeated=bool(consent.agreed))
            cause = cmd.Weighed(step.slot, pan, press, station.last_blow_s, borrowed=borrowed)
            committed = self._decide(self.journal.decided(test.id), cause, press.operator, consent)
            balance.capture(test.id, step.specimen)
            if empty_g := step.container_g(self.journal.decided(test.id)):
                balance.filled = Filled(test.id, step.slot, empty_g)
            return committed

        return await balance.on_next_settled(use)
