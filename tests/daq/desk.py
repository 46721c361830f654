"""The pure procedure, driven by hand: no clock, no instruments, no journal."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from calc import apparatus
from config.model import Balance, Compactor, Mould, Rammer
from daq import procedure
from daq.errors import RefusalError
from daq.office import detail_of
from daq.procedure import Equipment, described
from daq.procedure.model import commands as cmd
from daq.procedure.model import events as ev
from daq.procedure.model.events import Counts, Stamped
from daq.procedure.model.pan import Pan
from daq.procedure.model.record import replay
from daq.procedure.rules import decisions
from daq.procedure.rules.chains import due_step
from daq.procedure.steps.base import Weigh
from daq.procedure.views import prompts
from drivers.protocols.frames import Frame, Reading

BALANCE = {"protocol": "mt-sics", "port": "COM3"}
COMPACTOR = {"port": "tcp://127.0.0.1:502", "blows": {"address": 0}}


KIT = {
    "d5080": {"mould": {"volume_ml": 950}, "rammer": {"mass_kg": 2.5, "drop_mm": 305}},
    "wa133.1": {"rammer": {"mass_kg": 4.9, "drop_mm": 450}},
}


class Desk:
    serial_number = None

    def __init__(self, method="t162", *, count=5000, shared=False, equipment=None, **fields):
        changes = equipment or {}
        self.equipment = Equipment(
            **{"mould": None, "rammer": None}
            | {
                role: described(
                    kind,
                    "A",
                    table.model_validate(
                        usual | KIT.get(method, {}).get(role, {}) | changes.get(role, {})
                    ),
                )
                for role, kind, table, usual in [
                    ("mould", apparatus.Mould, Mould, {"volume_ml": 1000, "mass_g": 4200}),
                    ("rammer", apparatus.Rammer, Rammer, {"mass_kg": 2.7, "drop_mm": 300}),
                    ("balance", apparatus.Balance, Balance, BALANCE),
                    ("compactor", procedure.Compactor, Compactor, COMPACTOR),
                ]
                if changes.get(role, {}) is not None
            }
        )
        self.pan = Pan("main", Balance.model_validate(BALANCE | changes.get("balance", {})), shared)
        self.clock_s, self.last_blow_s, self.history, self.test = 0.0, 0.0, [], None
        self.count, self.drops, self.counter_lost = count, count, False
        self.mapped = self.equipment.compactor.stored() if self.equipment.compactor else {}
        request = cmd.Start("T1", method, "soildaq", {"sample": "S-1", **fields})
        self._keep(decisions.start(request, self.moment()))

    def counts(self):
        return Counts(self.count, self.drops if "drops" in self.mapped else None)

    def moment(self):
        at = datetime(2026, 3, 2, tzinfo=UTC) + timedelta(seconds=round(self.clock_s))
        known = self.count is not None and not self.counter_lost
        free_station = cmd.FreeStation("bench1", self.equipment, self.counts() if known else None)
        return cmd.Moment(at, None, self.counter_lost, free_station)

    def _keep(self, events):
        stamped = [Stamped(self.moment().at, event) for event in events]
        self.history += stamped
        self.test = replay(stamped, self.test)

    def do(self, cause):
        self._keep(decisions.decide(self.test, cause, self.moment()))
        return self

    @property
    def step(self):
        return prompts.step_of(self.test, self.pan, self.last_blow_s)

    @property
    def detail(self):
        return detail_of(self.test, self.step)

    def show(self, grams, seconds=1.5, stable=True, kind="weight"):
        """Have the balance show a reading for a time, offering each for a capture with no touch."""
        for _ in range(int(seconds * 4)):
            self.clock_s += 0.25
            mass = None if grams is None else Decimal(str(grams))
            frame = Frame(kind, f"{grams}", mass, stable, Decimal("0.1"))
            self.pan = self.pan.hear(Reading(self.clock_s, frame, self.serial_number))
            if isinstance(step := due_step(self.test), Weigh):
                with suppress(RefusalError):
                    self._take(step, None)
        return self

    def _take(self, step, press):
        self.do(cmd.Weighed(step.slot, self.pan, press, self.last_blow_s))
        self.pan = self.pan.capture(self.test.id, step.specimen)

    def weigh(self, grams):
        return self.show(0).show(grams)

    def press(self, **body):
        press = cmd.Capture(**body)
        if isinstance(step := procedure.step_for(self.test, press), Weigh):
            self._take(step, press)
            return self
        return self.do(press)

    def enter(self, quantity, value, **body):
        return self.do(cmd.Enter(quantity=quantity, value=value, **body))

    def amend(self, quantity, value, **body):
        return self.do(cmd.Amend(quantity=quantity, value=value, reason="A slip", **body))

    def discard(self, **body):
        return self.do(cmd.Discard(reason="Spoiled", **body))

    def approve(self):
        issued = {"report": "T1-R1", "sha256": "", "result": self.test.result}
        self._keep([ev.TestApproved(replaces=None, no_peak=False, warnings=[], **issued)])
        return self

    def poll(self, count=None, drops=None, elapsed_s=0.1, **more):
        self.count = self.count if count is None else count
        self.drops = self.drops if drops is None else drops
        self.counter_lost = False
        return self.do(cmd.Counted(self.counts(), elapsed_s=elapsed_s, **more))

    def strike(self, blows, **more):
        modulus = self.mapped["blows"].get("modulus", 2 ** self.mapped["blows"]["bits"])
        for _ in range(blows):
            self.last_blow_s = self.clock_s = self.clock_s + 0.01
            self.poll((self.count + 1) % modulus, (self.drops + 1) % modulus, **more)
        return self

    def rest(self):
        return self.poll(still_s=5)

    def prepare(self, water_g=0):
        if self.step.quantity == "mould_g":
            self.weigh(4200)
        return self.weigh(2500).press().show(2500 + water_g).press().show(0)

    def compact(self):
        while self.step and self.step.kind == "compact":
            self.strike(self.step.target - self.step.blows).rest()
        return self

    def specimen(self, water_g, filled_g):
        return self.prepare(water_g).compact().weigh(filled_g)

    def whole_test(self):
        return self.specimen(0, 6180).specimen(50, 6270.6).specimen(100, 6269.6)
