import pytest

from config.model import Compactor
from daq.bench.instruments import LiveCounter
from daq.errors import BadInputError, NotNowError
from drivers.counter.polling import Poll
from drivers.protocols.registers import Counts
from tests.daq.desk import COMPACTOR, Desk

DROPS = {"compactor": {"drops": {"address": 2}}}


def at_layer(**options):
    return Desk(**options).prepare()


def where(desk):
    return desk.step.code or (desk.step.layer, desk.step.blows)


def test_a_layer_closes_only_with_its_blows_and_a_rest():
    desk = at_layer().strike(22).rest()
    assert desk.step.prompt == "Layer 1 of 3: 22 of 25 blows: give 3 more."
    assert where(desk.strike(3).poll(still_s=4.9)) == (1, 25)
    assert where(desk.rest()) == (2, 0)


def test_too_many_blows_can_only_be_discarded():
    desk = at_layer().strike(26).rest()
    assert where(desk) == "too_many_blows"
    with pytest.raises(NotNowError, match="void"):
        desk.enter("blows", 25, reason="Miscounted")
    desk.discard()
    assert (desk.step.quantity, desk.step.specimen) == ("subsample_g", 1)
    assert where(desk.prepare()) == (1, 0)
    assert [v.state for v in desk.detail.values if v.quantity == "water_g"] == [
        "discarded",
        "current",
    ]


@pytest.mark.parametrize(
    ("register", "start"),
    [
        ({"bits": 16}, 65_530),
        ({}, 65_530),
        ({"bits": 16}, 2**15 - 5),
        ({}, 2**31 - 5),
        ({}, 2**32 - 5),
        ({"modulus": 10_000}, 9_990),
        ({"modulus": 1_000_000}, 999_990),
    ],
)
def test_roll_overs_are_counted(register, start):
    desk = at_layer(count=start, equipment={"compactor": {"blows": {"address": 0, **register}}})
    assert where(desk.strike(25)) == (1, 25)


GAP, RESTART = {"after_gap": True, "elapsed_s": 60}, {"after_gap": True, "elapsed_s": None}


@pytest.mark.parametrize(
    ("blows", "polls", "expected"),
    [
        (12, [(5020, GAP)], (1, 20)),
        (12, [(5025, RESTART)], (1, 25)),
        (12, [(5026, GAP)], "too_many_blows"),
        (25, [(5050, RESTART)], "too_many_blows"),
        (12, [(0, GAP)], "counter_jumped"),
        (12, [(3, RESTART)], "counter_jumped"),
        (12, [(5011, {})], "counter_jumped"),
        (12, [(5014, {})], "counter_jumped"),
        (12, [(5014, {"elapsed_s": 0.5})], (1, 14)),
        (12, [(5012 + 65_536, {})], "counter_jumped"),
        (12, [(0, {}), (5012, {})], (1, 12)),
        (12, [(0, {}), (5013, {})], (1, 13)),
        (12, [(0, {}), (1, {})], "counter_jumped"),
        (0, [(0, {})], (1, 0)),
        (0, [(0, {}), (1, {})], (1, 1)),
        (0, [(0, {}), (5000, {})], (1, 0)),
        (25, [(0, {})], (1, 25)),
        (25, [(0, {}), (5025, {})], (1, 25)),
        (25, [(0, {}), (1, {})], "too_many_blows"),
    ],
)
def test_what_the_counter_does_in_a_layer(blows, polls, expected):
    desk = at_layer().strike(blows)
    for count, more in polls:
        desk.poll(count, **more)
    assert where(desk) == expected


def test_a_panel_that_resets_after_each_layer():
    desk = at_layer(count=0, equipment=DROPS)
    for _ in range(3):
        desk.strike(25).poll(0, 25).poll(0, 0).rest()
    assert desk.step.quantity == "filled_mould_g"


def test_a_count_that_could_be_a_return_or_a_layer_is_asked_about():
    desk = at_layer(count=0).strike(25).rest().poll(0).poll(25, **GAP)
    assert where(desk) == "counter_jumped"
    assert where(at_layer(count=0).strike(1).poll(0).poll(1)) == "counter_jumped"


def test_a_power_cut_near_the_top_is_no_roll_over():
    sixteen = {"compactor": {"blows": {"address": 0, "bits": 16}}}
    desk = at_layer(count=65_518, equipment=sixteen).strike(12).poll(0, **GAP)
    assert (desk.step.code, desk.step.blows) == ("counter_jumped", 12)


def test_the_true_count_ends_a_hold_and_is_a_deviation():
    desk = at_layer().strike(12).poll(0).strike(3)
    with pytest.raises(BadInputError, match="reason"):
        desk.enter("blows", 15)
    assert where(desk.enter("blows", 15, reason="Power cut").strike(10).rest()) == (2, 0)
    (deviation,) = desk.detail.deviations
    assert deviation.message == "Layer 1 was entered as 15 blows; 12 had been counted."


def test_an_entered_count_over_the_target_voids():
    assert where(at_layer().enter("blows", 26, reason="Counted by ear")) == "too_many_blows"


@pytest.mark.parametrize("value", [-1, 24.5, "25", True, [25]])
def test_blows_are_whole_numbers(value):
    with pytest.raises(BadInputError):
        at_layer().enter("blows", value, reason="By ear")


@pytest.mark.parametrize(
    ("count", "expected"), [(5010, (2, 0)), (5025, (2, 0)), (5031, "counter_jumped")]
)
def test_blows_entered_for_a_lost_counter_are_not_counted_again(count, expected):
    desk = at_layer().strike(10)
    desk.counter_lost = True
    desk.enter("blows", 25, reason="Counter is down")
    assert where(desk.poll(count, **GAP)) == expected


@pytest.mark.parametrize(("gain", "expected"), [(0, (2, 0)), (15, "counter_jumped")])
def test_blows_seen_during_a_hold_do_not_hide_the_next_layers(gain, expected):
    desk = at_layer().strike(10).poll(9000).strike(15)
    assert where(desk) == "counter_jumped"
    desk.counter_lost = True
    desk.enter("blows", 25, reason="By ear")  # 15 more than were counted, but all have been seen
    assert where(desk.poll(9015 + gain, **GAP)) == expected


def test_a_discarded_specimens_unseen_blows_do_not_go_to_the_next():
    desk = at_layer()
    desk.counter_lost = True
    desk.strike(0).discard().prepare()
    assert where(desk.poll(5010, **GAP)) == "counter_jumped"


def test_a_counter_first_seen_in_a_layer_cannot_vouch_for_it():
    assert where(at_layer(count=None).poll(5010, **RESTART)) == "counter_jumped"
    assert where(Desk(count=None).poll(5010, **RESTART).prepare()) == (1, 0)


def test_stray_blows_hold_until_they_are_explained():
    desk = Desk().weigh(4200).strike(2)
    assert where(desk) == "stray_blows"
    with pytest.raises(NotNowError):
        desk.weigh(2500).press()
    with pytest.raises(NotNowError, match="No layer is open"):
        desk.enter("blows", 2, reason="They hit it")
    assert where(desk.enter("blows", 0, reason="Tried the machine").prepare()) == (1, 0)


def test_a_blow_after_the_last_layer_keeps_m3_out():
    desk = at_layer().compact().strike(1).weigh(6180)
    assert where(desk) == "stray_blows"
    assert where(desk.enter("blows", 26, reason="It hit the soil")) == "too_many_blows"
    assert desk.test.worksheet["specimens"] == []


def test_a_missed_drop_holds_when_the_layer_closes():
    desk = at_layer(equipment=DROPS).strike(24).poll(5025)
    assert where(desk) == (1, 25)
    assert where(desk.rest()) == "counters_disagree"
    assert where(desk.enter("blows", 24, reason="It stuck once").strike(1).rest()) == (2, 0)


@pytest.mark.parametrize(
    ("height_mm", "expected"), [(298, (1, 1)), (297.9, "drop_height"), (302.1, "drop_height")]
)
def test_drop_height(height_mm, expected):
    assert where(at_layer().strike(1, drop_height_mm=0).poll(drop_height_mm=height_mm)) == expected


def test_a_press_closes_a_hand_rammers_layer_but_not_a_counted_one():
    desk = at_layer(equipment={"compactor": None}).press().press().press()
    assert desk.step.quantity == "filled_mould_g"
    assert {v.source for v in desk.detail.values if v.quantity == "blows"} == {"hand"}
    with pytest.raises(NotNowError, match="24 of 25"):
        at_layer().strike(24).press()


def test_a_bad_drop_between_good_ones_voids():
    desk = at_layer().strike(5, drop_height_mm=300).strike(1, drop_height_mm=250)
    assert where(desk) == "drop_height"


@pytest.mark.parametrize(("gap_s", "held"), [(0.06, True), (0.13, True), (0.3, True), (0.5, False)])
def test_a_bounce_is_caught_wherever_the_polls_fall(gap_s, held):
    for phase_s in (0.01, 0.05, 0.09):
        desk, counter = at_layer(), LiveCounter("auto", Compactor.model_validate(COMPACTOR))
        for tenth in range(20):
            blows = sum(tenth / 10 >= 0.5 + phase_s + n * gap_s for n in range(2))
            desk.do(counter.hear(Poll(tenth / 10, tenth / 10 + 0.001, Counts(5000 + blows))))
        assert where(desk) == ("counter_jumped" if held else (1, 2))


@pytest.mark.parametrize(("apart_s", "codes"), [(2.5, []), (60, ["counter_gap"])])
def test_blows_in_a_long_wait_between_polls_are_counted_and_said(apart_s, codes):
    desk, counter = at_layer(), LiveCounter("auto", Compactor.model_validate(COMPACTOR))
    for at_s, count in ((0, 5000), (apart_s, 5002)):
        desk.do(counter.hear(Poll(at_s, at_s + 0.001, Counts(count))))
    assert (where(desk), [d.code for d in desk.detail.deviations]) == ((1, 2), codes)


@pytest.mark.parametrize("apart_s", [2.5, 8])
def test_slow_polls_still_close_a_layer(apart_s):
    desk, counter = at_layer().strike(25), LiveCounter("auto", Compactor.model_validate(COMPACTOR))
    for at_s in (0, apart_s, 2 * apart_s, 3 * apart_s):
        desk.do(counter.hear(Poll(at_s, at_s + 0.001, Counts(5025))))
    assert (where(desk), desk.detail.deviations) == ((2, 0), [])


@pytest.mark.parametrize(("count", "said"), [(5001, "1 blow"), (5002, "2 blows")])
def test_blows_after_an_outage_are_a_deviation(count, said):
    [deviation] = at_layer().poll(count, **GAP).detail.deviations
    assert deviation.message == f"Layer 1 had {said} counted after an outage."


def test_a_zero_after_an_outage_is_a_baseline_but_is_said():
    desk = at_layer().poll(0, **GAP)
    assert (where(desk), desk.detail.deviations[0].code) == ((1, 0), "counter_gap")
    assert "came back at zero" in desk.step.notice
    near_top = {"compactor": {"blows": {"address": 0, "modulus": 10_000}}}
    assert where(at_layer(count=9990, equipment=near_top).poll(0, **GAP)) == "counter_jumped"


def test_a_counter_that_missed_entered_blows_cannot_finish_their_layer():
    desk = at_layer()
    desk.counter_lost = True
    assert where(desk.enter("blows", 15, reason="By ear").poll(**GAP)) == "counter_jumped"


@pytest.mark.parametrize(("count", "held"), [(5075, False), (5079, True)])
def test_a_counter_that_saw_more_than_was_entered_says_so(count, held):
    desk = at_layer()
    desk.counter_lost = True
    for _ in range(3):
        desk.enter("blows", 25, reason="By ear")
    assert desk.poll(count, **GAP).step.code == ("stray_blows" if held else None)


def test_blows_found_after_m3_name_the_specimen_that_they_may_have_struck():
    assert "specimen 1" in at_layer().compact().weigh(6180).poll(5080, **GAP).step.prompt
