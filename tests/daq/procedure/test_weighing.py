import pytest

from daq.errors import BadInputError, NotNowError
from daq.procedure.model import commands as cmd
from drivers.protocols.frames import Reading
from tests.daq.desk import Desk


def at_m3(**options):
    return Desk(**options).prepare().compact()


def m3(desk):
    return desk.test.get("filled_mould_g", 1)


def test_a_mould_is_captured_from_zero_once_it_has_settled():
    desk = Desk().show(1.5).show(4200, seconds=1)
    assert desk.step.quantity == "mould_g"
    assert desk.show(4200, seconds=0.25).test.get("mould_g") == 4200


@pytest.mark.parametrize(
    ("readings", "says"),
    [
        ([(-412, 2, True)], "The empty pan reads −412 g. Zero the balance."),
        ([(-412, 2, True), (5768, 2, True)], "read −412 g"),
        ([(-412, 0.25, False), (5768, 2, True)], "read −412 g"),
        ([(15, 2, True), (6195, 2, True)], "read 15 g"),
        ([(-30, 2, True), (6150, 2, True)], "read −30 g"),
        ([(2500, 2, True), (6180, 2, True)], "No zero was seen"),
        ([(5100, 2, True)], "0.90 t/m³"),
        ([(7300, 2, True)], "3.10 t/m³"),
        ([(6180, 9, False)], "Put the filled mould"),
        ([(6180 + i, 0.5, True) for i in range(9)], "Put the filled mould"),
    ],
)
def test_what_is_no_m3_even_when_confirmed(readings, says):
    desk = at_m3()
    for reading in readings:
        desk.show(*reading)
    assert says in desk.step.prompt
    with pytest.raises(NotNowError):
        desk.press()
    assert m3(desk) is None
    assert m3(desk.weigh(6180)) == 6180


def test_a_zero_from_before_the_last_capture_is_spent():
    desk = Desk().weigh(4200).weigh(2500).press().press().compact().show(6180)
    assert m3(desk) is None


@pytest.mark.parametrize("spoil", ["outage", "stall", "underload"])
def test_a_zero_does_not_outlast_a_gap_in_the_readings(spoil):
    desk = at_m3()
    if spoil == "outage":
        desk.pan = desk.pan.hear(Reading(desk.clock_s, problem="lost"))
    elif spoil == "stall":
        desk.clock_s += 3
    else:
        desk.show(None, kind="underload")
    assert m3(desk.show(6180)) is None


def test_a_load_that_was_there_before_the_last_blow_is_not_the_specimen():
    desk = Desk().prepare().weigh(6180).compact().show(6180)
    assert "before the last blow" in desk.step.prompt
    assert m3(desk) is None


def test_a_stable_flag_that_comes_early_is_outlasted():
    assert m3(at_m3().show(6176.5, seconds=0.5).show(6180)) == 6180


def test_a_load_over_the_capacity_is_no_reading():
    desk = at_m3(equipment={"balance": {"capacity_g": 6000}}).show(6180)
    assert (m3(desk), desk.pan.grams) == (None, None)
    assert "capacity" in desk.step.prompt


@pytest.mark.parametrize(
    ("mould", "grams", "taken"),
    [
        ({}, 4210, True),
        ({}, 4210.1, False),
        ({"mass_g": None}, 1000, True),
        ({"mass_g": None}, 15001, False),
    ],
)
def test_the_empty_mould_must_be_plausible(mould, grams, taken):
    assert (Desk(equipment={"mould": mould}).weigh(grams).test.get("mould_g") == grams) is taken


def test_what_is_poured_waits_for_a_press_and_is_net_of_the_bowl():
    desk = Desk(bowl_g=412.3).weigh(4200).weigh(1500).show(2912.4)
    assert desk.step.quantity == "subsample_g"
    desk.press().show(2862.3).press()
    assert (desk.test.get("subsample_g", 1), desk.test.get("water_g", 1)) == (2500.1, -50.1)


def test_the_water_counts_down_and_a_miss_is_said_plainly():
    desk = Desk().specimen(0, 6180).weigh(2500).press().show(2520)
    assert (desk.step.target_g, desk.step.to_add_g) == (37.5, 17.5)
    assert "+0.8 %, not the advised +1.5 %" in desk.press().step.notice


def test_a_press_with_the_wrong_thing_on_the_pan_records_nothing():
    desk = Desk().weigh(4200)
    for prepare in (
        lambda: None,
        lambda: desk.show(0),
        lambda: desk.weigh(2500).press().show(-412),
    ):
        prepare()
        before = desk.test
        with pytest.raises(NotNowError):
            desk.press()
        assert desk.test is before


def test_an_untrimmed_m3_needs_a_press():
    desk = Desk().specimen(0, 6180).specimen(50, 6400)
    assert "denser than the nearest specimen" in desk.step.prompt
    assert "capture" in desk.step.actions
    assert desk.press().test.get("filled_mould_g", 2) == 6400


def test_a_shared_balance_needs_a_press_even_for_a_mould():
    desk = Desk(shared=True).weigh(4200)
    assert "shared" in desk.step.prompt
    assert desk.press().test.get("mould_g") == 4200


@pytest.mark.parametrize(
    ("water_g", "void"), [(151, False), (152, True), (-101, False), (-102, True)]
)
def test_water_beyond_the_method_voids_the_subsample(water_g, void):
    desk = Desk().prepare(water_g)
    assert desk.step.code == ("added_water_out_of_range" if void else None)
    assert desk.discard().step.quantity == "subsample_g"


def test_weighing_ahead_keeps_the_step_and_is_used_in_its_turn():
    desk = Desk().prepare().strike(9)
    step = desk.step
    desk.weigh(2400).press(specimen=2, quantity="subsample_g")
    desk.show(2448).press(specimen=2, quantity="water_g")
    assert (desk.step.id, desk.step.blows) == (step.id, 9)
    desk.compact().weigh(6180)
    assert (desk.step.kind, desk.step.specimen) == ("compact", 2)
    assert desk.compact().weigh(6270).test.worksheet["specimens"][1]["water_g"] == 48


def test_bad_water_weighed_ahead_is_said_at_once_and_holds_in_its_turn():
    desk = Desk().prepare().weigh(2500).press(specimen=2, quantity="subsample_g")
    desk.enter("water_g", 200, specimen=2)
    assert desk.step.kind == "compact"
    assert "+8.0 %" in desk.step.notice
    assert desk.compact().weigh(6180).step.code == "added_water_out_of_range"


@pytest.mark.parametrize(
    "body",
    [
        {"quantity": "filled_mould_g"},
        {"quantity": "filled_mould_g", "specimen": 2},
        {"quantity": "water_g", "specimen": 2},
        {"quantity": "subsample_g", "specimen": 1},
        {"quantity": "mould_g"},
        {"quantity": "dry_tin_g"},
    ],
)
def test_out_of_order_is_refused_weighed_or_typed(body):
    desk = Desk().prepare().strike(24).weigh(6180)
    with pytest.raises(NotNowError):
        desk.press(**body)
    with pytest.raises(NotNowError):
        desk.enter(value=6180, reason="Because", **body)


def test_one_load_is_not_two_subsamples():
    desk = Desk().weigh(4200).weigh(2500).press().show(2503, 0.25, stable=False).show(2500)
    with pytest.raises(NotNowError, match="weighed already"):
        desk.press(specimen=2, quantity="subsample_g")


def test_reweigh_keeps_both_readings_even_after_completion():
    desk = Desk().whole_test()
    assert desk.test.status == "complete"
    desk.do(cmd.Reweigh()).show(6269.6)
    assert (desk.step.quantity, desk.step.specimen) == ("filled_mould_g", 3)
    assert not desk.test.result.valid
    assert desk.weigh(6268).test.status == "complete"
    last = [(v.value, v.state) for v in desk.detail.values[-2:]]
    assert last == [(6269.6, "reweighed"), (6268, "current")]


def test_reweigh_goes_back_once_and_never_past_a_blow():
    for desk in (Desk().prepare().do(cmd.Reweigh()), Desk().prepare().strike(1), Desk()):
        with pytest.raises(NotNowError, match="no mass"):
            desk.do(cmd.Reweigh())


def test_a_typed_mass_needs_a_reason_but_typed_water_does_not():
    desk = Desk()
    with pytest.raises(BadInputError, match="reason"):
        desk.enter("mould_g", 4200)
    desk.enter("mould_g", 4200, reason="Cable broken").weigh(2500).press().enter("water_g", 25)
    assert desk.step.kind == "compact"
    assert [(d.code, d.reason) for d in desk.detail.deviations] == [("typed", "Cable broken")]


def test_field_moisture_is_weighed_in_a_tin_after_the_test():
    desk = Desk().whole_test().weigh(50).press(quantity="tin_g", tin_id="7")
    desk.weigh(612).press(quantity="wet_tin_g")
    with pytest.raises(NotNowError, match="not between"):
        desk.weigh(613).press(quantity="dry_tin_g")
    with pytest.raises(NotNowError, match="no tin 8"):
        desk.weigh(550).press(quantity="dry_tin_g", tin_id="8")
    desk.press(quantity="dry_tin_g", tin_id="7")
    assert desk.test.worksheet["field_moisture_pct"] == 12.4
    assert desk.test.result.reported["optimum_moisture_pct"] == "15.0"


def test_water_for_a_subsample_weighed_ahead_asks_for_its_tare():
    desk = Desk().prepare().weigh(2400).press(specimen=2, quantity="subsample_g")
    assert desk.compact().weigh(6180).step.prompt.startswith("Restore the bowl")
