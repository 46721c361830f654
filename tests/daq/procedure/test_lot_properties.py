"""Several tests at once, with arbitrary inputs among enough sensible ones to get somewhere."""

import copy
import json
from collections import Counter, defaultdict
from contextlib import suppress
from random import Random

import pytest

from daq.errors import RefusalError
from daq.procedure.model import commands as cmd
from daq.procedure.model import events as ev
from daq.procedure.model.record import replay
from tests.calc.cases import result_of
from tests.daq.floor import BOWLS_G, MOULDS, STATIONS, Floor

TINS = "T1", "T2", "T3"
QUANTITIES = ["bowl_g", "subsample_g", "water_g", "mould_g", "filled_mould_g", "tin_g", "wet_tin_g"]
RAMMING = ["layer 1", "layer 2", "layer 3", "filled_mould_g"]


def a_lot():
    floor = Floor().log("S1", lot="L", field_tin=True).log("S2", lot="L", field_tin=True)
    floor.log("S3", "d5080", field_wet_density_t_m3=1.96)
    return floor.start("S4", "south", "B", lot="L")


def at_station(floor, at):
    step, test = floor.step(at), floor.running_at(at)
    volume_ml, mould_g = MOULDS[test.equipment.mould.name]
    if step.kind == "hold":
        missed = cmd.Enter(quantity="blows", value=0, reason="Missed")
        floor.do(test.id, missed if "enter" in step.actions else cmd.Discard(reason="Void"))
    elif step.kind == "compact":
        floor.strike(step.target - step.blows, at)
    elif step.quantity == "water_g":
        floor.do(test.id, cmd.Enter(quantity="water_g", value=step.target_g or 0))
    else:
        z = 100 * test.get("water_g", step.specimen, 0) / test.get("subsample_g", step.specimen, 1)
        filled_g = mould_g + volume_ml * max(1.5, 2.03 - 0.008 * (z - 1.3) ** 2) * (1 + z / 100)
        loads_g = {"mould_g": mould_g, "subsample_g": 2500 + test.get("bowl_g", step.specimen, 0)}
        if floor.weigh(round(loads_g.get(step.quantity, filled_g), 1), at).tests[test.id] is test:
            floor.press(test.id, at=at)


def from_queue(floor, work, random):
    at, named = random.choice(STATIONS), {}
    if work.next == "compact":
        moulds = ["astm", "astm2"] if floor.tests[work.test].method == "d5080" else ["A", "B"]
        is_big = floor.tests[work.test].blows_per_layer == 50
        floor.take(work.test, work.specimen, "big" if is_big else random.choice(moulds), at)
        return
    quantity, bowl = work.quantity, work.bowl_id or random.choice(list(BOWLS_G))
    if quantity == "subsample_g":
        named = {"bowl_id": bowl}
        is_known = BOWLS_G[bowl] < 409 or floor.tests[work.test].get("bowl_g", work.specimen)
        quantity = quantity if is_known else "bowl_g"
    elif quantity in ("wet_tin_g", "dry_tin_g") and random.random() < 0.2:
        floor.do(work.test, cmd.Discard(tin="first", reason="Spilt"))
        return
    elif quantity == "tin_g":
        named = {"tin_id": random.choice(TINS)}
    loads_g = {
        "bowl_g": BOWLS_G[bowl],
        "subsample_g": BOWLS_G[bowl] + 2500,
        "water_g": round((work.gross_g or 0) + (work.target_g or 0), 1),
        "tin_g": 50,
        "wet_tin_g": 650,
        "dry_tin_g": 590,
    }
    try:
        floor.weigh(loads_g[quantity], at).press(work.test, work.specimen, quantity, at, **named)
    except RefusalError as refusal:
        if refusal.code != "must_be_typed":
            raise
        water_g = work.target_g or 0
        floor.do(work.test, cmd.Enter(quantity=quantity, value=water_g, specimen=work.specimen))


def sensible(floor, random):
    """Do something that the screens ask for, and say whether they ask for anything."""
    busy = [at for at in STATIONS if floor.running_at(at)]
    queue = [work for name in floor.tests for work in floor.work(name) if work.ready]
    if busy and (not queue or random.random() < 0.7):
        at_station(floor, random.choice(busy))
    elif queue:
        from_queue(floor, random.choice(queue), random)
    return bool(busy or queue)


def arbitrary(floor, random):
    pick = random.choice
    name, at, specimen = pick(list(floor.tests)), pick(STATIONS), pick([None, 1, 2, 3, 4, 99])
    grams = pick([0, -401, 50, 401, 409, 650, 2500, 2901, 2951, 3100, 4200, 4300, 6200, 1e9])
    named = pick([{}, {}, {"bowl_id": pick(list(BOWLS_G))}, {"tin_id": pick(TINS)}])
    quantity = pick(QUANTITIES)
    typed = cmd.Enter(quantity=quantity, value=grams, specimen=specimen, reason="Why", **named)
    pick(
        [
            lambda: floor.show(grams, at),
            lambda: floor.weigh(grams, at).press(name, specimen, quantity, at, **named),
            lambda: floor.press(name, specimen, quantity, at, **named),
            lambda: floor.do(name, typed),
            lambda: floor.strike(pick([1, 24, 25, 26]), at),
            lambda: floor.take(name, specimen, pick(list(MOULDS)), at),
            lambda: floor.reweigh(name, **pick([{}, {"specimen": specimen, "quantity": quantity}])),
            lambda: floor.do(name, cmd.Finish()),
            lambda: floor.do(name, cmd.Discard(specimen=specimen, reason="Spoiled")),
        ]
    )()


class Ledger:
    """Where everything is, from the raw events and apart from the procedure's state."""

    def __init__(self):
        self.at_station, self.mould, self.empty_g = {}, {}, {}
        self.steps, self.values = defaultdict(list), defaultdict(dict)
        self.blows, self.vouched, self.bowls, self.tins = Counter(), set(), {}, {}

    def hear(self, name, event):
        key = name, getattr(event, "specimen", None)
        if isinstance(event, ev.TestStarted | ev.TestResumed) and event.station:
            assert event.station not in [place for place, *_ in self.at_station.values()]
            self.at_station[name] = event.station, event.equipment.mould.name, key[1]
        elif isinstance(event, ev.StatusChanged):
            self.at_station.pop(name, None)
        elif isinstance(event, ev.ValueRecorded):
            self.recorded(key, event)
        elif isinstance(event, ev.ValueWithdrawn):
            self.withdrawn(key, event.quantity)
        elif isinstance(event, ev.CounterRead) and event.layer:
            self.struck(key)
            self.blows[key, event.layer] += event.blows
        elif isinstance(event, ev.BlowsEntered):
            self.vouched.add((key, event.layer))
        elif isinstance(event, ev.LayerClosed):
            assert self.blows[key, event.layer] == event.blows or (key, event.layer) in self.vouched
            self.steps[key].append(f"layer {event.layer}")
            if event.layer == 3:
                self.bowls.pop(key, None)
        elif isinstance(event, ev.SpecimenDiscarded):
            for table in (self.steps, self.values, self.bowls, self.mould):
                table.pop(key, None)
            self.blows = Counter({k: n for k, n in self.blows.items() if k[0] != key})

    def struck(self, key):
        _, mould, taken = self.at_station[key[0]]
        assert taken in (None, key[1]), "a blow reached another specimen"
        assert self.mould.setdefault(key, mould) == mould
        assert (key[0], mould) in self.empty_g, "a blow came before its mould's mass"

    def recorded(self, key, event):
        quantity, value = event.quantity, event.value
        if quantity == "bowl_id":
            assert value not in self.bowls.values(), "a bowl holds two things"
            self.bowls[key] = value
        elif quantity == "wet_tin_g":
            tin = self.values[key].get("tin_id")
            assert tin is None or tin not in self.tins.values(), "a tin holds two things"
            self.tins[key] = tin
        if quantity == "mould_g":
            self.empty_g[key[0], self.at_station[key[0]][1]] = value
        elif quantity == "dry_tin_g":
            self.tins.pop(key, None)
        elif quantity == "filled_mould_g":
            self.struck(key)
        elif quantity == "subsample_g" and event.source == "balance":
            assert value == pytest.approx(event.reading_g - self.values[key].get("bowl_g", 0))
        if quantity in ("subsample_g", "water_g", "filled_mould_g"):
            self.steps[key].append(quantity)
        self.values[key][quantity] = value

    def withdrawn(self, key, quantity):
        if quantity in self.steps[key]:
            assert self.steps[key].pop() == quantity, "it went back past a later step"
        elif quantity == "bowl_id":
            del self.bowls[key]
        elif quantity == "dry_tin_g":
            self.tins[key] = self.values[key].get("tin_id")
        elif quantity == "wet_tin_g":
            del self.tins[key]
        self.values[key].pop(quantity, None)

    def check(self, test):
        for n, row in zip(test.finished, test.worksheet["specimens"], strict=True):
            key = test.id, n
            is_bare = test.method == "d5080" and self.steps[key] == RAMMING
            assert is_bare or self.steps[key] == ["subsample_g", "water_g", *RAMMING]
            volume_ml = row.get("mould_volume_ml") or test.worksheet["mould_volume_ml"]
            assert volume_ml == MOULDS[self.mould[key]][0]
            assert row["mould_g"] == self.empty_g[test.id, self.mould[key]]
            own = {name: self.values[key][name] for name in self.steps[key] if name in row}
            assert own.items() <= row.items()


def assert_has_a_way_out(floor):
    """What the screens ask for leads on: to another specimen, or to every test's answer."""
    floor, random = copy.copy(floor), Random(0)
    for name in ("tests", "pans", "counts", "last_blow_s"):
        setattr(floor, name, dict(getattr(floor, name)))
    floor.history = []
    for _ in range(200):
        with suppress(RefusalError):
            if not sensible(floor, random):
                advice = [
                    test.result.advice for test in floor.tests.values() if not test.result.valid
                ]
                assert all(each.added_water_pct is None for each in advice if each)
                return
        if any(isinstance(entry.event, ev.SpecimenFinished) for _, entry in floor.history):
            return
    asked = [work.prompt for name in floor.tests for work in floor.work(name)]
    raise AssertionError(f"stuck at {[floor.step(at) for at in STATIONS]}, with {asked}")


@pytest.mark.long
@pytest.mark.parametrize("seed", range(16))
def test_arbitrary_inputs_to_a_lot(seed):
    floor, random = a_lot(), Random(seed)
    for turn in range(260):
        with suppress(RefusalError):
            (sensible if random.random() < 0.65 else arbitrary)(floor, random)
        if turn % 40 == 0:
            assert_has_a_way_out(floor)
    ledger = Ledger()
    for name, (_, event) in floor.history:
        ledger.hear(name, event)
    assert sum(len(test.finished) for test in floor.tests.values()) >= 3
    for name, test in floor.tests.items():
        ledger.check(test)
        assert test.result == result_of(test.worksheet)
        stored = [
            ev.Stamped(
                at, ev.EVENTS[event.type].model_validate(json.loads(event.model_dump_json()))
            )
            for whose, (at, event) in floor.history
            if whose == name
        ]
        assert replay(stored) == test
