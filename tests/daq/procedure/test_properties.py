"""Arbitrary inputs, mixed with enough sensible ones that tests get somewhere."""

import copy
import json
from collections import Counter
from contextlib import suppress
from random import Random

import pytest

from daq.errors import RefusalError
from daq.procedure.model import commands as cmd
from daq.procedure.model import events as ev
from daq.procedure.model.record import replay
from tests.calc.cases import result_of
from tests.daq.desk import Desk

QUANTITIES = ["mould_g", "subsample_g", "water_g", "filled_mould_g", "blows", "tin_g", "lot", "?"]
ORDER = ["subsample_g", "water_g", "layer 1", "layer 2", "layer 3", "filled_mould_g"]


def sensible(desk, random):
    step = desk.step
    if step is None:
        desk.do(cmd.Resume())
    elif step.kind == "hold":
        desk.discard() if "enter" not in step.actions else desk.enter("blows", 0, reason="Missed")
    elif step.kind == "compact":
        desk.strike(step.target - step.blows).rest() if desk.mapped else desk.press()
    elif step.quantity == "water_g":
        desk.enter("water_g", step.target_g or 0)
    else:
        grams = {"mould_g": 4200, "subsample_g": 2500}.get(
            step.quantity, random.randint(6200, 6260)
        )
        if desk.weigh(grams).test.step_id == step.id:
            desk.press()


def arbitrary(desk, random):
    pick = random.choice
    grams = pick([0, -412, 25, 26, 50, 300, 2500, 2550, 4200, 6200, 6500, 1e9])
    specimen = pick([None, None, 1, 2, desk.test.specimen, desk.test.specimen + 1, 99])
    count = pick([0, 1, 25, 5000, desk.count + pick([-1, 1, 2, 25, 65_536])]) % 2**32
    pick(
        [
            lambda: desk.show(grams, pick([0.25, 2]), pick([True, False])),
            lambda: desk.weigh(grams).press(),
            lambda: desk.weigh(grams).press(quantity=pick(QUANTITIES), specimen=specimen),
            lambda: desk.enter(
                pick(QUANTITIES), grams, specimen=specimen, reason=pick([None, "Why"])
            ),
            lambda: desk.enter("blows", pick([0, 12, 25, 26]), reason=pick([None, "Why"])),
            lambda: desk.mapped and desk.strike(pick([1, 1, 24, 26])),
            lambda: desk.poll(
                count, elapsed_s=pick([0.1, 60, None]), after_gap=pick([True, False])
            ),
            lambda: setattr(desk, "counter_lost", True),
            lambda: desk.rest(),
            lambda: desk.discard(specimen=specimen),
            lambda: desk.do(pick([cmd.Reweigh(), cmd.Reweigh(), cmd.Finish(), cmd.Resume()])),
        ]
    )()


def audit(desk):
    """Check each finished specimen against the raw events, apart from the procedure's state."""
    taken, blows, vouched, register = {}, Counter(), set(), None
    for _, event in desk.history:
        n = getattr(event, "specimen", None)
        if isinstance(event, ev.ValueRecorded) and n:
            taken.setdefault(n, []).append(event.quantity)
            assert event.source == "balance" or event.reason or event.quantity == "water_g"
        elif isinstance(event, ev.ValueWithdrawn) and n:
            assert taken[n].pop() == event.quantity
        elif isinstance(event, ev.CounterRead):
            if event.layer and event.change is None:
                assert event.blows == (event.count - register) % 2**32, "a blow was invented"
            blows[n, event.layer] += event.blows
            register = event.count
        elif isinstance(event, ev.TestStarted | ev.TestResumed):
            register = event.counts and event.counts.blows
        elif isinstance(event, ev.BlowsEntered):
            assert event.reason or not desk.mapped
            vouched.add((n, event.layer))
        elif isinstance(event, ev.LayerClosed):
            assert blows[n, event.layer] == 25 or (n, event.layer) in vouched or not desk.mapped
            taken[n].append(f"layer {event.layer}")
        elif isinstance(event, ev.SpecimenDiscarded):
            taken.pop(n, None)
            blows = Counter({key: count for key, count in blows.items() if key[0] != n})
            vouched = {key for key in vouched if key[0] != n}
        elif isinstance(event, ev.SpecimenFinished):
            assert taken[n] == ORDER
    assert len(desk.test.worksheet["specimens"]) == sum(got == ORDER for got in taken.values())


def assert_has_a_way_out(desk):
    """From any running state, plain work finishes another specimen."""
    desk, random = copy.copy(desk), Random(0)
    desk.history, finished = [], len(desk.test.finished)
    if desk.mapped:
        desk.poll(after_gap=True)
    for _ in range(30):
        sensible(desk, random)
        if len(desk.test.finished) > finished:
            return
    raise AssertionError(f"stuck at {desk.step}")


@pytest.mark.long
@pytest.mark.parametrize("seed", range(40))
def test_arbitrary_inputs(seed):
    random = Random(seed)
    compactor = [{}, {}, {"drops": {"address": 2}}, None][seed % 4]
    desk = Desk(equipment={"compactor": compactor}, shared=seed % 5 == 0)
    for turn in range(150):
        with suppress(RefusalError):
            (sensible if random.random() < 0.6 else arbitrary)(desk, random)
        assert (desk.step is not None) == desk.test.running
        if desk.test.running and turn % 10 == 0:
            assert_has_a_way_out(desk)
    audit(desk)
    assert any(isinstance(event, ev.SpecimenFinished) for _, event in desk.history)
    assert desk.detail.result == result_of(desk.detail.worksheet)
    stored = [
        ev.Stamped(at, ev.EVENTS[event.type].model_validate(json.loads(event.model_dump_json())))
        for at, event in desk.history
    ]
    assert replay(stored) == desk.test
