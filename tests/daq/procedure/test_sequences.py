"""What D5080, WA 133.1 and T163 add at the bench, and amendments."""

import ast
from pathlib import Path

import pytest

import calc
from daq.errors import BadInputError, NotNowError
from daq.procedure.model import commands as cmd
from tests.calc.cases import result_of
from tests.daq.desk import Desk

HEIGHTS = [25, 50, 72, 95, 118]


def d5080():
    return Desk("d5080", field_wet_density_t_m3=1.96).weigh(4200)


def increment(desk, filled_g=6300):
    for height in HEIGHTS[desk.step.layer - 1 :]:
        desk.compact().enter("layer_height_mm", height)
    return desk.weigh(filled_g)


def knows_a_method(node):
    if isinstance(node, ast.ImportFrom):
        return node.module.startswith(("calc.methods", "daq.procedure.methods."))
    return isinstance(node, ast.Constant) and node.value in calc.METHODS


def test_only_a_methods_own_modules_name_it_or_import_it():
    root, found = Path(calc.__file__).parents[1], set()
    for package in ("api", "calc", "config", "daq", "drivers"):
        for path in (root / package).rglob("*.py"):
            if any(map(knows_a_method, ast.walk(ast.parse(path.read_text(encoding="utf-8"))))):
                found.add(path.relative_to(root).as_posix())
    shared = {n for n in found if not n.startswith(("calc/methods/", "daq/procedure/methods/"))}
    # The first lists the methods, and the second has the demo's default.
    assert shared == {"calc/__init__.py", "api/cli/__init__.py"}


def test_d5080_starts_at_its_layers_gives_c_and_waits_for_the_oven():
    desk = d5080().compact().weigh(6081)
    assert desk.test.worksheet["specimens"] == [
        {"water_g": 0, "mould_g": 4200, "filled_mould_g": 6081}
    ]
    assert desk.test.result.reported == {"c_value_pct": "99.0"}
    desk.specimen(50, 6167.07).specimen(100, 6166.12)
    assert (desk.test.status, desk.detail.lacks) == ("waiting", ["field_moisture_pct"])
    assert desk.enter("field_moisture_pct", 13.1).test.status == "complete"


def test_d5080_offers_the_one_percent_method_and_takes_it_without_remark():
    desk = d5080().compact().weigh(6100).specimen(50, 6099.24).weigh(2500).press()
    assert (
        desk.step.prompt
        == "Dry the sub-sample back by 50 g (-2.0 %), or add 25 g (+1.0 %), and confirm."
    )
    assert desk.show(2525).press().step.notice is None


def test_d5080_replaces_a_discarded_field_specimen_and_weighs_ahead():
    desk = d5080().weigh(2500).press(specimen=2, quantity="subsample_g")
    desk.enter("water_g", 50, specimen=2).compact().weigh(6081).compact().weigh(6167)
    assert desk.step.quantity == "subsample_g"
    assert desk.discard(specimen=1).step.kind == "compact"
    assert "c_value_pct" in desk.compact().weigh(6080).test.result.reported


@pytest.mark.parametrize(
    ("water_g", "asked"), [(100, False), (150, True), (175, True), (-100, True)]
)
def test_d5080_prompts_rescreening(water_g, asked):
    assert ("Rescreen" in d5080().compact().weigh(6081).prepare(water_g).step.reminder) is asked


def test_wa133_a_bad_layer_height_voids_until_its_slip_is_amended():
    desk = Desk("wa133.1").weigh(4200).compact().enter("layer_height_mm", 25)
    desk.compact().enter("layer_height_mm", 500)
    assert (desk.step.code, desk.step.actions) == ("layer_height", ["amend", "discard"])
    assert "60 mm" in desk.amend("layer_height_mm", 60).step.prompt
    assert desk.amend("layer_height_mm", 50, specimen=1).step.layer == 3
    increment(desk).enter("moisture_pct", 9)
    assert desk.test.worksheet["specimens"][0]["layer_height_mm"] == HEIGHTS
    with pytest.raises(BadInputError, match="Name the layer"):
        desk.amend("layer_height_mm", 29, specimen=1)
    desk.amend("layer_height_mm", 29, specimen=1, layer=1)
    assert "layer_height" in [problem.code for problem in desk.test.result.problems]


def test_wa133_tins_dry_in_any_order_and_the_record_must_be_whole():
    desk, moistures = Desk("wa133.1").weigh(4200), {"a": 7, "b": 9, "c": 11, "d": 13}
    for (tin, w), filled_g in zip(moistures.items(), (6190, 6293, 6364, 6347), strict=True):
        increment(desk, filled_g).weigh(50)
        if tin == "b":
            with pytest.raises(NotNowError, match="already holds"):
                desk.press(tin_id="a")
        desk.press(tin_id=tin).show(550 + 5 * w).press()
    assert desk.step.specimen == 5
    assert desk.do(cmd.Finish()).detail.lacks == ["dry_tin_g", "curing_h", "oversize_pct"]
    for tin in "cadb":
        desk.weigh(550).press(quantity="dry_tin_g", tin_id=tin)
    assert (desk.test.status, desk.test.result.reported["max_dry_density_t_m3"]) == (
        "waiting",
        "1.950",
    )
    assert desk.enter("curing_h", 48).enter("all_passing_by_eye", True).test.status == "complete"
    assert desk.test.result == result_of(desk.test.worksheet)


def test_wa133_moisture_cannot_come_before_the_specimen():
    with pytest.raises(NotNowError, match="too soon"):
        Desk("wa133.1").weigh(4200).enter("moisture_pct", 9)


def test_t163_takes_one_specimen_and_two_moistures():
    desk = Desk("t163").enter("h1_mm", 176).weigh(50).press(quantity="tin_g", specimen=1)
    desk.weigh(610).press(quantity="wet_tin_g", specimen=1).compact()
    with pytest.raises(BadInputError, match="under h1"):
        desk.enter("h2_mm", [51, 176])
    desk.enter("h2_mm", [51, 53, 53]).enter("field_moisture_pct", 7)
    assert desk.test.status == "waiting"
    with pytest.raises(NotNowError, match="no more specimens"):
        desk.do(cmd.Resume())
    desk.weigh(550).press(quantity="dry_tin_g", specimen=1)
    assert desk.test.status == "complete"
    assert [desk.test.result.reported[n] for n in ("compaction_factor", "moisture_pct")] == [
        "1.4",
        "12.0",
    ]


@pytest.mark.parametrize(
    ("volume_ml", "fields", "expected"),
    [(2000, {}, (3, 50)), (5000, {"layers": 4, "blows_per_layer": 90}, (4, 90))],
)
def test_t163_moulds(volume_ml, fields, expected):
    step = Desk("t163", equipment={"mould": {"volume_ml": volume_ml}}, h1_mm=200, **fields).step
    assert (step.layers, step.target) == expected


@pytest.mark.parametrize(
    ("method", "equipment", "says"),
    [
        ("d5080", {"mould": {"volume_ml": 970}, "rammer": {"mass_kg": 2.45}}, None),
        ("d5080", {"mould": {"volume_ml": 1000}}, "920 to 970"),
        ("d5080", {"rammer": {"drop_mm": 298}}, "298.9 to 311.1"),
        ("t163", {"rammer": {"mass_kg": 2.675, "face_diameter_mm": 50.5}}, None),
        ("t163", {"mould": {"volume_ml": 1011}}, "990 to 1010"),
        ("t163", {"mould": {"volume_ml": 2000, "diameter_mm": 149}}, "147.5 to 148.5"),
        ("t163", {"balance": {"limit_of_performance_g": 0.1}}, r"T163 2\(p\)"),
        ("wa133.1", {"mould": {"diameter_mm": 105.7, "height_mm": 115.5}}, None),
        ("wa133.1", {"mould": {"diameter_mm": 105, "height_mm": 116.3}}, None),
        ("wa133.1", {"mould": {"diameter_mm": 105.7, "height_mm": 114.8}}, "not both"),
        ("wa133.1", {"mould": {"diameters_mm": [103.9, 106]}}, "104 to 106"),
        ("wa133.1", {"mould": {"volume_ml": 1016}}, "985 to 1015"),
        ("wa133.1", {"rammer": {"mass_kg": 4.915}}, None),
        ("wa133.1", {"rammer": {"mass_kg": 4.93, "drop_mm": 447}}, "not both"),
        ("wa133.1", {"rammer": {"drop_mm": 453}}, "energy per blow"),
        ("wa133.1", {"balance": {"readability_g": 2}}, r"4\(d\)"),
    ],
)
def test_each_methods_own_tolerances(method, equipment, says):
    fields = {"field_wet_density_t_m3": 2} if method == "d5080" else {}
    if says is None:
        assert Desk(method, equipment=equipment, **fields).test.running
    else:
        with pytest.raises(BadInputError, match=says):
            Desk(method, equipment=equipment, **fields)


def test_an_amendment_keeps_the_old_value_and_recalculates():
    desk = Desk().whole_test().amend("filled_mould_g", 6275, specimen=2)
    assert desk.test.result.reported["for_calc_max_converted_wet_density_t_m3"] == "2.034"
    m3s = [
        (v.value, v.state)
        for v in desk.detail.values
        if (v.quantity, v.specimen) == ("filled_mould_g", 2)
    ]
    assert m3s == [(6270.6, "amended"), (6275, "current")]
    assert desk.amend("filled_mould_g", 6200, specimen=2).test.status == "waiting"


@pytest.mark.parametrize(
    ("quantity", "value", "specimen"),
    [
        ("filled_mould_g", 4000, 1),
        ("filled_mould_g", 6180, 1),
        ("filled_mould_g", 6200, None),
        ("subsample_g", 0, 1),
        ("water_g", "some", 1),
        ("mould_volume_ml", 990, None),
        ("sample", " ", None),
        ("field_moisture_pct", 12, None),
        ("tin_g", 550, None),
    ],
)
def test_an_amendment_that_cannot_stand(quantity, value, specimen):
    desk = Desk().whole_test()
    for name, grams in (("tin_g", 50), ("wet_tin_g", 612), ("dry_tin_g", 550)):
        desk.weigh(grams).press(quantity=name)
    with pytest.raises((BadInputError, NotNowError)):
        desk.amend(quantity, value, specimen=specimen)


def test_water_that_the_balance_weighed_is_no_typing_slip():
    with pytest.raises(NotNowError, match="void"):
        Desk().prepare(200).amend("water_g", 20, specimen=1)


def test_a_tin_is_not_weighed_through_a_tare():
    desk = (
        Desk().whole_test().weigh(20).press(quantity="tin_g").show(612).press(quantity="wet_tin_g")
    )
    with pytest.raises(NotNowError, match="empty pan read −412 g"):
        desk.show(-412).show(138).press(quantity="dry_tin_g")
    assert desk.weigh(550).press(quantity="dry_tin_g").test.get("dry_tin_g") == 550


def test_an_optional_value_can_be_withdrawn_but_no_mass_can():
    desk = Desk().whole_test().enter("field_moisture_pct", 12)
    with pytest.raises(NotNowError, match="typed moisture content stands"):
        desk.weigh(50).press(quantity="tin_g")
    assert "field_moisture_pct" not in desk.amend("field_moisture_pct", None).test.worksheet
    assert desk.detail.deviations[-1].message == "Field moisture content of 12 % was withdrawn."
    for quantity, specimen in [("water_g", 2), ("mould_g", None), ("sample", None)]:
        with pytest.raises((NotNowError, BadInputError)):
            desk.amend(quantity, None, specimen=specimen)


def test_a_tins_id_does_not_confirm_a_layer():
    with pytest.raises(NotNowError):
        Desk("wa133.1", equipment={"compactor": None}).weigh(4200).press(tin_id="A1")
