"""Try an instrument of a running laboratory: read it, listen to it, survey it, or check it."""

import asyncio
import secrets
import threading
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from datetime import timedelta
from decimal import Decimal

from config.model import Balance
from daq.bench.drivers import Instrument
from daq.bench.instruments import LiveBalance
from daq.bench.proofs import proof_from
from daq.bench.rehearsal import rehearse_capture
from daq.bench.station import look_up
from daq.bench.wiring import Wiring
from daq.clock import calibration_day, now
from daq.errors import NotFoundError, NotNowError
from daq.journal import Change, LiveJournal
from daq.procedure import Pan
from daq.procedure.model.events import BalanceChecked, CalibrationMass
from daq.procedure.rules import balance_checks
from daq.procedure.rules.balance_checks import ComparedLoad
from drivers.counter.links import line_of
from drivers.counter.polling import Poll
from drivers.lines.ports import is_same_port, open_port, why_lost, why_not_open
from drivers.lines.threads import OwnThread
from drivers.protocols.frames import Reading
from drivers.protocols.registers import CounterError, Words
from drivers.setup import listening, proving
from drivers.setup.outcomes import Diagnosis, of_a_balance, of_a_counter

_MOST_MASSES = 200
_LOADS_KEPT = timedelta(days=1)
_NO_PART_OF_READING = {"calibration_due", "certificate", "limit_of_performance_g"}


def _burst(
    name: str, baud: int, seconds: float, ask: bytes, unwanted: threading.Event
) -> tuple[bytes, bool]:
    try:
        port = open_port(name, baud, "8N1")
    except Exception as error:  # pyserial lets termios.error and others through
        raise NotNowError("no_port", why_not_open(name, error)) from error
    try:
        with port:
            listening.drop_waiting(port)
            return listening.burst(port, time.monotonic() + seconds, ask, unwanted.is_set)
    except OSError as error:
        raise NotNowError("no_port", why_lost(name, error)) from error


class Trials:
    def __init__(self, wiring: Wiring, journal: LiveJournal) -> None:
        self._wiring, self._journal = wiring, journal
        self._listening, self.thread = asyncio.Lock(), OwnThread("listening")
        self.masses: dict[str, CalibrationMass] = {}  # of calibrations that are under way
        self._compared: dict[str, tuple[object, list[ComparedLoad]]] = {}  # beside its settings

    def readings(self) -> dict[Instrument, Diagnosis | None]:
        """Give what each instrument reads, or None while it waits for its PRINT key."""
        found: dict[Instrument, Diagnosis | None] = {}
        for name, balance in self._wiring.balances.items():
            reading = (pan := balance.pan).reading
            diagnosis = (
                of_a_balance(reading, pan.settings)
                if reading
                else Diagnosis(False, pan.problem or "")
            )
            is_idle = pan.settings.mode == "print" and not (pan.problem or diagnosis.sound)
            found["balance", name] = None if is_idle else diagnosis
        for name, counter in self._wiring.counters.items():
            poll = None if counter.problem else counter.last_good
            found["compactor", name] = of_a_counter(poll or Poll(0, 0, problem=counter.problem))
        for instrument in found:
            self._wiring.wake(instrument)
        return found

    @asynccontextmanager
    async def _borrowed(self, port: str) -> AsyncIterator[None]:
        """Have any instrument that is on a port let go of it for a block."""
        ports: dict[Instrument, str] = {
            **{("balance", b.name): b.settings.port for b in self._wiring.balances.values()},
            **{("compactor", c.name): c.settings.port for c in self._wiring.counters.values()},
        }
        async with self._listening:
            holders = await self.thread.run(
                lambda: [name for name, other in ports.items() if is_same_port(port, other)]
            )
            async with self._wiring.lending(holders):
                yield

    async def hear(self, port: str, baud: int, seconds: float, ask: bytes) -> tuple[bytes, bool]:
        """Give the next burst on a port, and whether it is a stream's."""
        async with self._borrowed(port):
            unwanted = threading.Event()
            hearing = self.thread.run(_burst, port, baud, seconds, ask, unwanted)
            try:
                return await asyncio.shield(hearing)
            finally:  # the port must be free before its driver has it back
                unwanted.set()
                await asyncio.gather(hearing, return_exceptions=True)

    async def rehearse(self, settings: Balance) -> Decimal:
        async with self._borrowed(settings.port):
            return await rehearse_capture(settings)

    async def survey(self, name: str) -> Words:
        """Read a counter's registers and those beside them, which takes time from its line."""
        wiring = self._wiring
        line = line_of(look_up("compactor", wiring.counters, name).settings)
        on_it = [c.name for c in wiring.counters.values() if line_of(c.settings) == line]
        wiring.check_idle([("compactor", each) for each in on_it])
        wiring.wake(("compactor", name))
        await wiring.drivers.settle()
        try:
            settings = wiring.counters[name].settings
            return await proving.survey(settings, wiring.drivers.link_to(settings))
        except CounterError as error:
            raise NotNowError("no_reading", str(error)) from error
        except (KeyError, RuntimeError) as error:  # a change of settings closed its link meanwhile
            raise NotNowError("no_reading", "Its settings have just changed. Try again.") from error

    async def prove(
        self, name: str, before: Words, blows: int, display: int | None, operator: str | None
    ) -> list[Diagnosis]:
        """Judge a counter by a survey from before a known number of blows, and journal that."""
        settings = look_up("compactor", self._wiring.counters, name).settings
        found = list(proving.proof(settings, before, await self.survey(name), blows, display))
        proof = proof_from(name, settings, blows, found, operator)

        async def record() -> None:
            await self._journal.commit(Change(now(), [proof]))
            self._wiring.note_proof(proof)

        await asyncio.shield(record())
        return found

    def balance(self, name: str) -> LiveBalance:
        if not (balance := self._wiring.balances.get(name)):
            known = ", ".join(self._wiring.balances) or "none"
            raise NotFoundError(
                "unknown_balance", f"There is no balance {name}. There are: {known}."
            )
        return balance

    async def _weigh(self, name: str) -> Reading:
        """Take a balance's next settled load, which no test may then take."""
        balance = self.balance(name)
        if (due := balance.settings.calibration_due) and due < calibration_day():
            raise NotNowError("unfit_equipment", f"Balance {name}'s calibration was due on {due}.")
        self._wiring.wake(("balance", name))

        def take(pan: Pan) -> Reading:
            balance_checks.check_calibration_load(pan)
            balance.capture("a calibration", None)
            assert pan.reading
            return pan.reading

        return await balance.on_next_settled(take)

    async def weigh(self, name: str) -> tuple[str, CalibrationMass]:
        """Take a mass for a calibration. The page gets only its key, so it cannot alter it."""
        frame = (await self._weigh(name)).frame
        assert frame and frame.grams is not None
        mass = CalibrationMass(what="", mass_g=float(frame.grams), balance=name, frame=frame.raw)
        self.masses[key := secrets.token_hex(8)] = mass
        self.masses = dict(list(self.masses.items())[-_MOST_MASSES:])
        return key, mass

    async def compare(self, name: str, shown: Decimal, unit: str, operator: str | None) -> None:
        """Capture the load whose display a person has read, for a validation record."""
        loads, reading = self.compared_loads(name), await self._weigh(name)
        frame = reading.frame
        assert frame and frame.grams is not None
        loads.append(
            ComparedLoad(
                now(), operator, shown, unit, frame.grams, frame.raw, reading.serial_number
            )
        )

    def compared_loads(self, name: str) -> list[ComparedLoad]:
        """Give those of the last day. A change to the balance's settings drops them."""
        source = self.balance(name).settings.model_dump(exclude=_NO_PART_OF_READING)
        before, loads = self._compared.get(name, (None, []))
        loads[:] = [load for load in loads if now() - load.at < _LOADS_KEPT][-_MOST_MASSES:]
        self._compared[name] = source, loads if source == before else []
        return self._compared[name][1]

    def begin_comparing_again(self, name: str) -> None:
        """Keep the loads that disagreed, so that the record shows them."""
        loads = self.compared_loads(name)
        loads[:] = [load._replace(is_set_aside=True) for load in loads if not load.agrees]

    async def check_balance(
        self, name: str, operator: str | None, *, is_sure: bool
    ) -> BalanceChecked:
        """Take the next settled reading as the reference mass's, and journal the outcome."""
        balance = self.balance(name)
        balance_checks.reference_of(balance.pan)
        self._wiring.wake(("balance", name))
        if not balance.pan.connected:
            raise NotNowError("no_reading", balance.pan.problem or "")

        def judge(pan: Pan) -> asyncio.Future[BalanceChecked]:
            today = now().astimezone().date()
            check = balance_checks.checked(pan, today, operator, is_sure=is_sure)
            balance.capture(balance_checks.BY_A_CHECK, None)  # so that no test takes this load
            if not check.passed:  # a failure stops the balance at once; a pass waits for its commit
                balance.note_check(check)
            return asyncio.ensure_future(record(check))

        async def record(check: BalanceChecked) -> BalanceChecked:
            await self._journal.commit(Change(now(), [check]))
            self._wiring.checks[name] = check
            balance.note_check(check)
            return check

        # Until its reading comes it can be cancelled, and after that it cannot.
        return await asyncio.shield(await balance.on_next_settled(judge))
