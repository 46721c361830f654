"""A step gets what it says it needs, and a weighing need not be a mould, a bowl or a tin."""

from dataclasses import replace

import pytest

from daq import procedure
from daq.errors import BadInputError, NotNowError
from daq.procedure import Need
from daq.procedure.methods import SEQUENCES
from daq.procedure.model import commands as cmd
from daq.procedure.model import events as ev
from daq.procedure.rules.chains import chains_of
from tests.daq.desk import Desk
from tests.daq.floor import Floor
from tests.daq.trial_steps import BOTTLE, FullBottle, UsedBottle, declare

FIELD_TEST = {"field_density_t_m3": 1.9, "max_density_t_m3": 2.0, "basis": "wet"}
FIELD_TEST["material"] = "cohesive"


def asked(floor):
    return [(w.specimen, w.quantity) for w in floor.work("S") if "bottle" in (w.quantity or "")]


@pytest.mark.parametrize("method", ["t162", "d5080", "wa133.1", "t163"])
def test_what_steps_need_is_what_their_station_is_asked_for(method):
    test = Desk(method, **({"field_wet_density_t_m3": 2} if method == "d5080" else {})).test
    steps = [step for n in (None, 1, 2) for chain in chains_of(test, n) for step in chain]
    needs = Need.NOTHING
    for step in steps:
        needs |= step.needs
        assert (Need.BALANCE in step.needs) == (step.kind == "weigh")
        assert (Need.CONTAINER in step.needs) == bool(getattr(step, "container", None))
    assert needs & ~Need.CONTAINER == procedure.station_needs(method)


def test_a_side_chain_is_queued_in_order_and_takes_any_load_from_a_true_zero(monkeypatch):
    declare(monkeypatch, "t162", BOTTLE)
    floor = Floor().log("S")
    assert asked(floor) == [(None, "full_bottle_g")]
    for load, quantity, code in [
        ((0, 300), "used_bottle_g", "out_of_order"),
        ((-412, 300), "full_bottle_g", "not_zeroed"),
        ((0, 0.3), "full_bottle_g", "empty"),
    ]:
        with pytest.raises(NotNowError) as refused:
            floor.show(load[0]).show(load[1]).press("S", None, quantity)
        assert refused.value.code == code
    floor.weigh(300).press("S", None, "full_bottle_g")  # lighter than any mould
    assert asked(floor) == [(None, "used_bottle_g")]
    with pytest.raises(NotNowError, match="weighed already"):  # a second press is no second mass
        floor.press("S", None, "used_bottle_g")
    floor.weigh(120).press("S", None, "used_bottle_g")
    assert asked(floor) == []
    assert asked(floor.reweigh("S")) == [(None, "used_bottle_g")]


def test_a_required_chain_keeps_its_test_from_completing(monkeypatch):
    declare(monkeypatch, "t162", BOTTLE)
    desk = Desk()
    assert "full_bottle_g" in [each.quantity for each in desk.detail.out_of_turn]
    desk.whole_test()
    assert (desk.detail.lacks, desk.detail.approval) == (["full_bottle_g"], "no")
    desk.weigh(6000).press(quantity="full_bottle_g").enter("used_bottle_g", 3000, reason="On site")
    assert (desk.test.status, desk.detail.lacks) == ("complete", [])


def test_a_typed_test_needs_a_required_chain_too_and_may_have_none_of_it(monkeypatch):
    declare(monkeypatch, "t166", BOTTLE)
    floor = Floor()
    request = cmd.Start("S", "t166", "soildaq", {"sample": "S", **FIELD_TEST})
    floor._keep("S", procedure.start(request, floor.moment()))
    assert (floor.detail("S").lacks, floor.detail("S").approval) == (["full_bottle_g"], "no")
    with pytest.raises(BadInputError, match="100 kg"):
        floor.do("S", cmd.Enter(quantity="full_bottle_g", value=650_000, reason="On site"))
    for quantity in ("full_bottle_g", "used_bottle_g"):
        floor.do("S", cmd.Enter(quantity=quantity, value=0, reason="None was used"))
    assert floor.detail("S").approval == "ready"


def test_a_specimens_chain_waits_for_its_mould(monkeypatch):
    declare(monkeypatch, "t162", replace(BOTTLE, per_specimen=True, after_mould=True))
    floor = Floor().log("S").prepare("S", 1, "B1", 0)
    with pytest.raises(NotNowError, match="too soon"):
        floor.weigh(300).press("S", 1, "full_bottle_g")
    assert asked(floor) == []
    assert asked(floor.compact("S", 1, 2.0)) == [(1, "full_bottle_g")]


@pytest.mark.parametrize("place", [0, 2, 99])
def test_a_weighing_among_a_specimens_steps_is_asked_for_in_its_turn(monkeypatch, place):
    usual = SEQUENCES["t162"].specimen

    def specimen(test, n):
        steps = usual(test, n)
        return [*steps[:place], FullBottle(n), *steps[place:]]

    declare(monkeypatch, "t162", specimen=specimen)
    floor = Floor().log("S")
    if place:
        floor.prepare("S", 1, "B1", 0)
    if place == 2:
        with pytest.raises(NotNowError, match="not ready"):
            floor.take("S", 1)
    if place == 99:
        assert not floor.compact("S", 1, 2.0).tests["S"].running  # it has freed its station
    assert asked(floor)[0] == (1, "full_bottle_g")
    floor.weigh(300).press("S", 1, "full_bottle_g")
    assert floor.tests["S"].finished == ((1,) if place == 99 else ())


@pytest.fixture
def unrammed(monkeypatch):
    steps = {"specimen": lambda _, n: [FullBottle(n), UsedBottle(n)], "most_specimens": 1}
    declare(monkeypatch, "t166", **steps, least_specimens=lambda _: 1)


@pytest.mark.usefixtures("unrammed")
def test_a_test_runs_at_a_station_with_only_a_balance_and_finishes_unstruck():
    assert procedure.station_needs("t166") == Need.BALANCE
    bare = {"mould": None, "rammer": None, "compactor": None}
    desk = Desk("t166", equipment=bare, **FIELD_TEST).weigh(6000)
    assert desk.step.quantity == "full_bottle_g"  # a load like a mould's is not taken by itself
    desk.press().weigh(3000).press()
    assert (desk.test.finished, desk.test.status) == ((1,), "complete")
    stored = desk.test.start.model_dump(mode="json")
    assert list(stored["equipment"]) == ["balance"]
    assert ev.TestStarted.model_validate(stored) == desk.test.start


@pytest.mark.usefixtures("unrammed")
def test_an_unrammed_specimen_is_worked_from_the_queue():
    floor = Floor().log("S", "t166", **FIELD_TEST)
    for grams in (6000, 3000):
        ((specimen, quantity),) = asked(floor)
        floor.weigh(grams).press("S", specimen, quantity)
    assert (floor.tests["S"].status, floor.work("S")) == ("complete", [])


def test_only_a_station_that_names_no_bowl_says_to_tare_one():
    floor = Floor().log("logged").start("single").weigh(4200)
    assert "so tare it" in floor.step().prompt
    floor.do("single", cmd.Finish())
    prompts = [work.prompt for name in floor.tests for work in floor.work(name)]
    assert len(prompts) > 3
    assert all("not tared" in prompt for prompt in prompts)
