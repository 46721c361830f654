"""Specimens prepared in bowls, and compacted as they come ready."""

from contextlib import contextmanager

import pytest

from daq.errors import RefusalError
from daq.procedure.model import commands as cmd
from daq.procedure.model.events import Slot
from tests.daq.floor import BOWLS_G, Floor

CURVE = [(0, 1.98), (50, 2.0706), (100, 2.0696)]  # water, and wet density
PROCTOR = {"method": "wa133.1", "granular": True, "oversize_pct": 3}
HOUR_S = 3600


@contextmanager
def refused(floor, code, says=""):
    before = list(floor.history)
    with pytest.raises(RefusalError, match=says or None) as refusal:
        yield
    assert (refusal.value.code, floor.history) == (code, before)


def three_bowls(floor=None, name="S1", first=1, **fields):
    floor = (floor or Floor()).log(name, **fields)
    for n, (water_g, _) in enumerate(CURVE):
        floor.prepare(name, n + 1, f"B{first + n}", water_g)
    return floor


def all_compacted(floor, name="S1"):
    for n, (_, density) in enumerate(CURVE, 1):
        floor.compact(name, n, density)
    return floor


def to_do(floor, name="S1"):
    return [(work.next, work.specimen, work.target_pct) for work in floor.work(name)]


def test_specimens_are_taken_in_any_order_each_in_its_own_mould():
    floor = three_bowls()
    for specimen, mould in [(3, "B"), (1, "A"), (2, "B")]:
        floor.compact("S1", specimen, CURVE[specimen - 1][1], mould)
        assert floor.running_at("north") is None
    test = floor.detail("S1")
    rows = [(s["water_g"], s["mould_g"], s["mould_volume_ml"]) for s in test.worksheet["specimens"]]
    assert rows == [(100, 4300, 1010), (0, 4200, 1000), (50, 4300, 1010)]
    assert (test.status, test.specimens, test.bowls) == ("complete", [3, 1, 2], [])
    assert test.result.reported == all_compacted(three_bowls()).detail("S1").result.reported
    assert [v.mould for v in test.values if v.quantity == "mould_g"] == ["B", "A"]
    floor.do("S1", cmd.Amend(quantity="mould_g", specimen=1, value=4203, reason="A slip"))
    assert [s["mould_g"] for s in floor.tests["S1"].worksheet["specimens"]] == [4300, 4203, 4300]
    with refused(floor, "bad_quantity", "B, A"):
        floor.do("S1", cmd.Amend(quantity="mould_g", value=4301, reason="A slip"))


def test_a_test_from_a_station_can_go_on_in_another_mould():
    floor = Floor().start("S1").weigh(4200).do("S1", cmd.Finish()).prepare("S1", 1, "B1", 0)
    floor.compact("S1", 1, 1.98, "B").prepare("S1", 2, "B1", 50).compact("S1", 2, 2.07)
    points = floor.detail("S1").result.points
    assert [point["wet_density_t_m3"] for point in points] == pytest.approx([1.98, 2.07])


def test_a_bowl_is_weighed_while_its_test_is_rammed_elsewhere():
    floor = three_bowls().take("S1", 2).weigh(4200).strike(10)
    step = floor.step()
    assert floor.prepare("S1", 4, "B4", 125, at="south").step() == step
    with refused(floor, "running"):
        floor.take("S1", 1, "B", "south")


@pytest.mark.parametrize(
    ("slip", "code"),
    [
        (lambda f: f.weigh(2909).press("S2", 1, "subsample_g", bowl_id="B9"), "bowl_not_weighed"),
        (lambda f: f.weigh(2901).press("S2", 1, "subsample_g", bowl_id="b1"), "bowl_in_use"),
        (lambda f: f.weigh(2901).press("S1", 4, "subsample_g", bowl_id="B1"), "bowl_in_use"),
        (lambda f: f.weigh(2500).press("S2", 1, "subsample_g"), "bowl_needed"),
        (lambda f: f.weigh(2909).press("S2", 1, "bowl_g", bowl_id="B9"), "implausible"),
        (
            lambda f: f.show(-404).show(2500).press("S2", 1, "subsample_g", bowl_id="B4"),
            "not_zeroed",
        ),
        (lambda f: f.press("S2", 1, "subsample_g", bowl_id="B4"), "same_load"),
        (lambda f: f.weigh(2950).press("S2", 1, "water_g", bowl_id="B4"), "out_of_order"),
        (lambda f: f.weigh(2950).press("S1", 2, "water_g", bowl_id="B1"), "wrong_bowl"),
        (lambda f: f.weigh(2950).press("S1", 2, "subsample_g"), "already_recorded"),
        (lambda f: f.weigh(6200).press("S1", 2, "filled_mould_g"), "out_of_order"),
        (lambda f: f.reweigh("S1", specimen=2, quantity="subsample_g"), "nothing_to_reweigh"),
        (lambda f: f.take("S1", 4), "not_prepared"),
        (lambda f: f.take("S1", 1, "astm"), "unfit_equipment"),
    ],
)
def test_slips_change_nothing(slip, code):
    floor = three_bowls().log("S2")
    with refused(floor, code):
        slip(floor)


def test_a_bowl_is_weighed_empty_and_is_free_once_its_soil_is_rammed():
    floor = Floor().log("S1").log("S2").weigh(409).press("S1", 1, "bowl_g", bowl_id="B9")
    floor.prepare("S1", 1, "B9", 25)
    assert floor.detail("S1").prepared[0].subsample_g == 2500
    floor.take("S1", 1).weigh(4200).strike(25).strike(25)
    with refused(floor, "bowl_in_use", "specimen 1 of sample S1"):
        floor.weigh(409, "south").press("S2", 1, "bowl_g", "south", bowl_id="B9")
    assert floor.strike(25).press("S2", 1, "bowl_g", "south", bowl_id="B9").detail("S2").bowls == [
        "B9"
    ]


@pytest.mark.parametrize(
    "frees", [cmd.Discard(specimen=1, reason="Spilt"), cmd.Abandon(reason="No")]
)
def test_a_bowl_is_freed(frees):
    assert three_bowls().do("S1", frees).log("S2").prepare("S2", 1, "B1", 0).detail("S2").bowls == [
        "B1"
    ]


def test_a_tin_and_a_mould_serve_one_test_at_a_time():
    floor = three_bowls(three_bowls(), "S2", 4).weigh(50).press("S1", None, "tin_g", tin_id="T1")
    floor.show(650).press("S1", None, "wet_tin_g")
    with refused(floor, "tin_in_use", "field moisture of sample S1"):
        floor.weigh(50).press("S2", None, "tin_g", tin_id="t1")
    floor.weigh(590).press("S1", None, "dry_tin_g").weigh(50).press(
        "S2", None, "tin_g", tin_id="T1"
    )
    floor.take("S1", 1)
    with refused(floor, "mould_in_use"):
        floor.take("S2", 1, "A", "south")


def test_a_tin_that_was_weighed_undried_is_warned_of_and_goes_back_to_the_oven():
    floor = three_bowls().weigh(50).press("S1", None, "tin_g", tin_id="T1")
    floor.show(650).press("S1", None, "wet_tin_g").weigh(649.5).press("S1", None, "dry_tin_g")
    assert "unlikely_optimum" in [w.code for w in all_compacted(floor).detail("S1").result.warnings]
    test = floor.reweigh("S1", quantity="dry_tin_g").detail("S1")
    assert ([tin.tin_id for tin in test.tins], test.result.warnings) == (["T1"], [])


def test_a_bowl_that_was_wrongly_named_is_named_afresh():
    floor = Floor().log("S1").weigh(2906).press("S1", 3, "subsample_g", bowl_id="B1")
    assert sorted(to_do(floor))[2] == ("prepare", 3, 2.4)  # it keeps the aim that it was given
    (bowl,) = floor.reweigh("S1").press("S1", 3, "subsample_g", bowl_id="B6").detail("S1").prepared
    assert (bowl.bowl_id, bowl.subsample_g) == ("B6", 2500)


def test_a_spilt_tin_is_discarded_and_filled_afresh():
    floor = Floor().log("S1", field_tin=True).weigh(50).press("S1", None, "tin_g", tin_id="T1")
    floor.show(650).press("S1", None, "wet_tin_g").do(
        "S1", cmd.Discard(tin="first", reason="Spilt")
    )
    assert (floor.detail("S1").tins, floor.work("S1")[0].quantity) == ([], "tin_g")
    floor.weigh(51).press("S1", None, "tin_g", tin_id="T1")


def test_water_is_weighed_again_until_the_first_blow_even_out_of_range():
    floor = Floor().log("S1").prepare("S1", 1, "B1", 200)
    with refused(floor, "added_water_out_of_range", "again"):
        floor.take("S1", 1)
    assert to_do(floor)[0] == ("prepare", 1, 0)
    floor.weigh(2901 + 100).press("S1", 1, "water_g").take("S1", 1).weigh(4200)
    assert floor.weigh(2901 + 160).press("S1", 1, "water_g").step().actions[0] == "reweigh"
    floor.weigh(2901 + 90).press("S1", 1, "water_g").strike(1)
    with refused(floor, "already_recorded", "rammed"):
        floor.weigh(2901 + 80).press("S1", 1, "water_g")
    waters = [(v.value, v.state) for v in floor.detail("S1").values if v.quantity == "water_g"]
    assert waters == [(200, "reweighed"), (100, "reweighed"), (160, "reweighed"), (90, "current")]


def test_a_subsample_is_weighed_again_only_until_it_is_wetted():
    floor = Floor().log("S1").weigh(2800).press("S1", 1, "subsample_g", bowl_id="B1")
    floor.reweigh("S1").prepare("S1", 1, "B1", 50).reweigh("S1")
    with refused(floor, "nothing_to_reweigh"):
        floor.reweigh("S1", specimen=1, quantity="subsample_g")


def test_a_tared_bowl_is_put_right_when_the_pan_shows_it():
    floor = (
        Floor().log("S1").weigh(401).show(0).show(2500).press("S1", 1, "subsample_g", bowl_id="B1")
    )
    test = (
        floor.do("S1", cmd.TareSeen(Slot(1, "subsample_g")))
        .do("S1", cmd.TareSeen(Slot(1, "subsample_g")))
        .detail("S1")
    )
    assert test.prepared[0].subsample_g == 2500
    assert [(d.message, d.reason[:23]) for d in test.deviations] == [
        ("Sub-sample was changed from 2099 g to 2500 g.", "The bowl had been tared")
    ]


def test_a_bowl_on_the_pan_is_not_taken_for_the_mould():
    floor = three_bowls().log("S2").weigh(409).press("S2", 1, "bowl_g", bowl_id="B9")
    assert floor.take("S1", 1).weigh(4200).step().quantity == "mould_g"
    assert floor.press("S1").step().kind == "compact"


def test_a_station_is_left_before_the_first_blow_or_by_a_discard_and_regained_to_reweigh():
    floor = three_bowls().take("S1", 2).weigh(4200).do("S1", cmd.Finish()).take("S1", 3).strike(1)
    with refused(floor, "mid_specimen"):
        floor.do("S1", cmd.Finish())
    assert floor.do("S1", cmd.Discard(reason="Spilt")).running_at("north") is None
    assert floor.compact("S1", 2, 2.0).reweigh("S1").step().quantity == "filled_mould_g"
    test = floor.weigh(6270).detail("S1")
    assert (test.status, test.specimens, test.bowls) == ("waiting", [2], ["B1"])


def test_the_first_mould_settles_the_size():
    floor = three_bowls().take("S1", 1, "big")
    assert floor.weigh(7000).step().target == 50
    floor.do("S1", cmd.Finish()).compact("S1", 1, 2.0)
    with refused(floor, "other_size"):
        floor.take("S1", 2, "big")


def test_the_plan_holds_while_its_bowls_are_wetted_in_any_order():
    floor = Floor().log("S1", expected_peak_pct=0.5)
    plan = [("prepare", 1, -0.8), ("prepare", 2, 0.4), ("prepare", 3, 1.6)]
    assert to_do(floor) == plan
    assert to_do(floor.prepare("S1", 3, "B3", 40)) == [("compact", 3, None), *plan[:2]]
    floor.prepare("S1", 1, "B1", -20).prepare("S1", 2, "B2", 10)
    floor.weigh(BOWLS_G["B4"] + 2500).press("S1", 4, "subsample_g", bowl_id="B4")
    assert [(work.next, work.ready) for work in floor.work("S1")] == [
        *[("compact", True)] * 3,
        ("prepare", False),
    ]


def test_a_lot_learns_from_its_finished_tests():
    floor = three_bowls(lot="L").log("S2", lot="L").log("Guessed", lot="L", expected_peak_pct=-1)
    floor.log("Other lot", lot="M").log("Other effort", lot="L", effort="modified")

    def expected():
        return [test.worksheet.get("expected_peak_pct") for test in floor.tests.values()]

    peak_pct = round(all_compacted(floor).detail("S1").result.values["peak_added_water_pct"], 1)
    assert expected() == [None, peak_pct, -1, None, None]
    assert to_do(floor, "S2")[1][2] == pytest.approx(peak_pct, abs=0.15)
    floor.do("S1", cmd.Abandon(reason="Wrong soil"))
    assert expected() == [None, None, -1, None, None]


def test_d5080_compacts_its_field_moisture_specimen_first():
    floor = Floor().log("S1", "d5080", field_wet_density_t_m3=1.96, field_moisture_pct=12)
    floor.prepare("S1", 2, "B2", 50)
    assert [(w.specimen, w.ready) for w in floor.work("S1")] == [(2, False), (1, True)]
    with refused(floor, "field_moisture_first"):
        floor.take("S1", 2, "astm")
    floor.compact("S1", 1, 1.98, "astm")
    with refused(floor, "not_prepared"):
        floor.take("S1", 3, "astm")
    wetter, drier = floor, Floor()
    drier.tests = dict(floor.tests)
    assert to_do(wetter.compact("S1", 2, 2.07, "astm2")) == [("prepare", 3, 4)]
    assert to_do(drier.compact("S1", 2, 1.96, "astm2")) == [("prepare", 3, -2)]


def test_wa133_times_each_increments_curing():
    floor = Floor().log("S1", **PROCTOR)
    assert to_do(floor) == [("prepare", n, None) for n in (1, 2, 3, 4)]
    floor.prepare("S1", 1, "B1", 150).clock_s += HOUR_S
    floor.prepare("S1", 2, "B2", 200).clock_s += 1.5 * HOUR_S
    floor.weigh(2901 + 149).press("S1", 1, "water_g")  # a check, and no new wetting
    assert [work.next for work in floor.work("S1")][:2] == ["compact", "cure"]
    with refused(floor, "too_soon", "wait until 03:00"):
        floor.take("S1", 2)
    floor.compact("S1", 1, 2.1)
    assert floor.running_at("north") is None
    floor.weigh(50).press("S1", 1, "tin_g", tin_id="T1").show(650).press("S1", 1, "wet_tin_g")
    assert floor.tests["S1"].worksheet["curing_h"] == 2.5
    assert floor.reweigh("S1").tests["S1"].finished == ()
    floor.weigh(655).press("S1", 1, "wet_tin_g").do("S1", cmd.Enter(quantity="curing_h", value=26))
    assert floor.tests["S1"].worksheet["curing_h"] == 26


@pytest.mark.parametrize(("hours", "code"), [(1.9, "too_soon"), (4.1, "too_late")])
def test_stabilised_soil_has_its_window(hours, code):
    floor, mixed = Floor(), {"binder": "portland-cement", "mixed_at": "2026-03-02T00:00:00Z"}
    floor.log("S1", **PROCTOR, **mixed).clock_s = hours * HOUR_S
    with refused(floor, code):
        floor.take("S1", 1)
    assert code.replace("_", " ") in floor.start("S2", **PROCTOR, **mixed).step().notice
    floor.clock_s = 3 * HOUR_S
    assert floor.step().notice is None


def test_a_point_has_two_tins():
    floor = Floor().log("S1", **PROCTOR, curing_h=3).compact("S1", 1, 2.1)
    for tin in ("T1", "T2"):
        floor.weigh(50).press("S1", 1, "tin_g", tin_id=tin)
        floor.show(650).press("S1", None, "wet_tin_g", tin_id=tin)
    floor.weigh(590).press("S1", None, "dry_tin_g", tin_id="T2")
    assert [tin.tin_id for tin in floor.detail("S1").tins] == ["T1"]
    floor.weigh(594).press("S1", None, "dry_tin_g", tin_id="T1")
    (point,) = floor.detail("S1").result.points
    assert point["moisture_pct"] == pytest.approx((6000 / 540 + 5600 / 544) / 2)


def test_t163_is_logged_and_taken():
    floor = Floor().log("S1", "t163")
    assert to_do(floor) == [("prepare", None, None), ("compact", 1, None)]
    floor.take("S1", 1).do("S1", cmd.Enter(quantity="h1_mm", value=176))
    floor.strike(25).strike(25).strike(25).do("S1", cmd.Enter(quantity="h2_mm", value=[50]))
    test = floor.detail("S1")
    assert (test.status, test.worksheet["mould_volume_ml"]) == ("waiting", 1000)
    assert test.result.reported["compaction_factor"] == "1.4"
    assert [(work.specimen, work.quantity) for work in floor.work("S1")] == [
        (None, "tin_g"),
        (1, "tin_g"),
    ]
