"""Several tests of the pure procedure, on shared stations, balances, bowls, tins and moulds."""

from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from calc import apparatus
from config.model import Balance, Compactor, Mould, Rammer
from daq import procedure
from daq.errors import NotNowError, RefusalError
from daq.office import detail_of
from daq.procedure import Equipment, Pan, Weigh, described, due_step
from daq.procedure.model import commands as cmd
from daq.procedure.model.events import Counts, Stamped
from daq.procedure.model.record import replay
from drivers.protocols.frames import Frame, Reading
from tests.daq.desk import BALANCE, COMPACTOR

MOULDS = {"A": (1000, 4200), "B": (1010, 4300), "big": (2000, 7000), "astm": (944, 4100)}  # mL, g
MOULDS["astm2"] = 950, 4000
RAMMERS = {"d5080": (2.5, 305), "wa133.1": (4.9, 450)}
BOWLS_G = {f"B{n}": 400.0 + n for n in range(1, 13)}  # the first eight are registered
STATIONS = "north", "south"


class Floor:
    def __init__(self):
        self.tests, self.history, self.clock_s = {}, [], 0.0
        self.pans = {name: Pan(name, Balance.model_validate(BALANCE)) for name in STATIONS}
        self.counts, self.last_blow_s = dict.fromkeys(STATIONS, 5000), dict.fromkeys(STATIONS, 0)

    @property
    def now(self):
        return datetime(2026, 3, 2, tzinfo=UTC) + timedelta(seconds=round(self.clock_s))

    def open_tests(self):
        return [test for test in self.tests.values() if procedure.is_open(test)]

    def moment(self, free=None):
        registered = dict(list(BOWLS_G.items())[:8])
        return cmd.Moment(
            self.now, free_station=free, open_tests=self.open_tests, bowls_g=registered
        )

    def running_at(self, station):
        return next((t for t in self.tests.values() if t.running and t.station == station), None)

    def free(self, station, method, mould):
        if self.running_at(station):
            raise NotNowError("station_busy", "It is busy.")
        volume_ml, mass_g = MOULDS[mould]
        mass_kg, drop_mm = RAMMERS.get(method, (2.7, 300))
        equipment = Equipment(
            mould=described(apparatus.Mould, mould, Mould(volume_ml=volume_ml, mass_g=mass_g)),
            rammer=described(apparatus.Rammer, "R", Rammer(mass_kg=mass_kg, drop_mm=drop_mm)),
            balance=described(apparatus.Balance, station, self.pans[station].settings),
            compactor=described(procedure.Compactor, station, Compactor.model_validate(COMPACTOR)),
        )
        return cmd.FreeStation(station, equipment, Counts(self.counts[station]))

    def _keep(self, name, events):
        before, stamped = self.tests.get(name), [Stamped(self.now, event) for event in events]
        self.history += [(name, entry) for entry in stamped]
        self.tests[name] = after = replay(stamped, before)
        for other, news in list(procedure.peaks_passed_on(before, after, self.open_tests())):
            self.do(other.id, news)

    def log(self, name, method="t162", **fields):
        request = cmd.Start(name, method, "soildaq", {"sample": name, **fields}, logged=True)
        self._keep(name, procedure.start(request, self.moment()))
        return self

    def start(self, name, station="north", mould="A", method="t162", **fields):
        request = cmd.Start(name, method, "soildaq", {"sample": name, **fields})
        self._keep(name, procedure.start(request, self.moment(self.free(station, method, mould))))
        return self

    def do(self, name, cause, free=None):
        self._keep(name, procedure.decide(self.tests[name], cause, self.moment(free)))
        return self

    def take(self, name, specimen, mould="A", station="north"):
        free = self.free(station, self.tests[name].method, mould)
        return self.do(name, cmd.Resume(specimen=specimen), free)

    def reweigh(self, name, **which):
        test, free = self.tests[name], None
        if test.station and not self.running_at(test.station):
            free = self.free(test.station, test.method, test.equipment.mould.name)
        return self.do(name, cmd.Reweigh(**which), free)

    def show(self, grams, at="north"):
        """Have a balance show a reading, offering each for a capture with no touch."""
        for _ in range(6):
            self.clock_s += 0.25
            frame = Frame("weight", f"{grams}", Decimal(str(grams)), True, Decimal("0.1"))
            self.pans[at] = pan = self.pans[at].hear(Reading(self.clock_s, frame))
            if (test := self.running_at(at)) and isinstance(step := due_step(test), Weigh):
                contested = procedure.could_be_a_bowl(self.open_tests(), at, grams)
                with suppress(RefusalError):
                    self.do(
                        test.id, cmd.Weighed(step.slot, pan, None, self.last_blow_s[at], contested)
                    )
                    self.pans[at] = pan.capture(test.id, step.specimen)
        return self

    def weigh(self, grams, at="north"):
        return self.show(0, at).show(grams, at)

    def press(self, name, specimen=None, quantity=None, at="north", **named):
        press = cmd.Capture(specimen=specimen, quantity=quantity, **named)
        step = procedure.step_for(self.tests[name], press)
        self.do(name, cmd.Weighed(step.slot, self.pans[at], press, self.last_blow_s[at]))
        self.pans[at] = self.pans[at].capture(name, step.specimen)
        return self

    def prepare(self, name, specimen, bowl, water_g, at="north"):
        self.weigh(BOWLS_G[bowl] + 2500, at).press(name, specimen, "subsample_g", at, bowl_id=bowl)
        return self.show(BOWLS_G[bowl] + 2500 + water_g, at).press(name, specimen, "water_g", at)

    def strike(self, blows, at="north"):
        for still_s in [0] * blows + [5]:
            if not still_s:
                self.last_blow_s[at] = self.clock_s = self.clock_s + 0.01
                self.counts[at] += 1
            if test := self.running_at(at):
                self.do(
                    test.id, cmd.Counted(Counts(self.counts[at]), elapsed_s=0.1, still_s=still_s)
                )
        return self

    def step(self, at="north"):
        test = self.running_at(at)
        return test and procedure.step_of(test, self.pans[at], self.last_blow_s[at], at=self.now)

    def compact(self, name, specimen, density, mould="A", at="north"):
        volume_ml, mass_g = MOULDS[mould]
        if self.take(name, specimen, mould, at).step(at).quantity == "mould_g":
            self.weigh(mass_g, at)
        while (step := self.step(at)).kind != "weigh":
            if step.kind == "compact":
                self.strike(step.target, at)
            else:
                self.do(name, cmd.Enter(quantity=step.quantity, value=2 + 23.3 * step.layer))
        return self.weigh(round(mass_g + volume_ml * density, 1), at)

    def work(self, name):
        return list(procedure.work_of(self.tests[name], self.now))

    def detail(self, name):
        return detail_of(self.tests[name], None)
