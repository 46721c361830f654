from random import Random

import pytest

import calc
from calc import calibrations
from calc.locations import location_of

SAND = {"sand_before_g": 9000, "sand_after_g": 4500, "cone_sand_g": 1500, "sand_density_t_m3": 1.5}
HOLE = SAND | {"hole_soil_g": 4200}  # 2000 mL at 2.1 t/m³
STONES = {"sample_wet_g": 4200, "oversize_wet_g": 840, "oversize_volume_ml": 320}
WET = {"method": "t166", "material": "cohesive", "basis": "wet", "max_density_t_m3": 2.1}
DRY = WET | {"basis": "dry", "max_density_t_m3": 1.875}
HILF = [
    {"mould_g": 4200, "subsample_g": 2500, "water_g": 25 * z, "filled_mould_g": 4200 + soil_g}
    for z, soil_g in ((0, 2060), (2, 2142), (4, 2142.4))
]
T162 = {"method": "t162", "mould_volume_ml": 1000, "specimens": HILF}
D5080 = T162 | {"method": "d5080"}
POINTS = [
    {"moisture_pct": w, "dry_density_t_m3": d} for w, d in ((10, 1.85), (12, 1.875), (14, 1.85))
]
PROCTOR = {"method": "proctor", "specimens": POINTS, "field_moisture_pct": 12}
TOO_DRY = "unlikely_field_moisture"
EVERY = [WET, DRY | {"field_moisture_pct": 12}, T162, D5080, PROCTOR]


def result_of(*parts):
    return calc.calculate(calc.parse({name: v for part in parts for name, v in part.items()}))


def compaction_of(result):
    return result.values.get("relative_compaction_pct") or result.values["d_value_pct"]


def codes(findings):
    return {finding.code for finding in findings}


@pytest.mark.parametrize("sheet", EVERY)
def test_every_method_works_a_hole_out_alike(sheet):
    result = result_of(sheet, HOLE)
    assert (result.values["hole_volume_ml"], result.values["field_wet_density_t_m3"]) == (2000, 2.1)
    assert compaction_of(result) == pytest.approx(100, abs=0.01)
    balloon = result_of(sheet, {"hole_volume_ml": 2000, "hole_soil_g": 4200})
    assert compaction_of(balloon) == compaction_of(result)


def test_t166_raises_the_maximum_and_d5080_lowers_the_field_density():
    raised, lowered = result_of(WET, HOLE, STONES), result_of(D5080, HOLE, STONES)
    assert (raised.values["oversize_pct"], raised.values["oversize_density_t_m3"]) == (20, 2.625)
    assert raised.values["max_bulk_density_t_m3"] == pytest.approx(2.1875)
    assert compaction_of(raised) == pytest.approx(96)
    place = location_of(D5080 | HOLE | STONES, lowered)
    assert (place.field_t_m3, float(place.max_t_m3)) == (2, pytest.approx(2.1))
    assert lowered.values["field_wet_density_t_m3"] == 2.1


@pytest.mark.parametrize("seed", range(40))
def test_wet_and_dry_bases_agree_on_one_soil_and_so_do_weighed_and_typed(seed):
    draw = Random(seed).uniform
    fines_pct, stones_pct, max_dry = draw(4, 25), draw(0.5, 3), round(draw(1.6, 2), 3)
    dry_fines_g, dry_stones_g = draw(2500, 3200), draw(50, 900)
    stones_ml, stones_g = dry_stones_g / draw(2.4, 2.9), dry_stones_g * (1 + stones_pct / 100)
    soil_g = stones_g + dry_fines_g * (1 + fines_pct / 100)
    true_pct = draw(90, 101)
    hole_ml = 100 * (stones_ml + dry_fines_g / max_dry) / true_pct
    weighed = SAND | {"sand_after_g": 7500 - 1.5 * hole_ml, "hole_soil_g": soil_g}
    weighed |= {"sample_wet_g": soil_g, "oversize_wet_g": stones_g, "oversize_volume_ml": stones_ml}
    wet = WET | {"max_density_t_m3": max_dry * (1 + fines_pct / 100)}
    dry = DRY | {"max_density_t_m3": max_dry, "oversize_moisture_pct": stones_pct}
    by_gauge = {"field_moisture_pct": 100 * (soil_g / (dry_fines_g + dry_stones_g) - 1)}
    by_tin = {"field_moisture_pct": fines_pct}
    for sheet in (wet, dry | by_tin, dry | by_gauge | {"field_moisture_of": "whole"}):
        result = result_of(sheet, weighed)
        assert compaction_of(result) == pytest.approx(true_pct)
        names = "field_wet_density_t_m3", "oversize_pct", "oversize_density_t_m3"
        typed = result_of(sheet, {name: result.values[name] for name in names})
        assert compaction_of(typed) == compaction_of(result)
    dry_share_pct = 100 * dry_stones_g / (dry_stones_g + dry_fines_g)
    assert result.values["oversize_pct"] == pytest.approx(dry_share_pct)
    assert result.particulars["oversize_by"] == "dry mass"


@pytest.mark.parametrize(
    ("change", "blamed"),
    [
        ({"sand_after_g": 9100}, "sand_after_g"),
        ({"sand_after_g": 7600}, "sand_after_g"),
        ({"sand_before_g": 9, "sand_after_g": 4.5}, "sand_after_g"),
        ({"hole_soil_g": 42_000}, "hole_soil_g"),
        ({"hole_soil_g": 4.2}, "hole_soil_g"),
        ({"field_wet_density_t_m3": 2.2}, "field_wet_density_t_m3"),
        ({"field_density_t_m3": 2.2}, "field_density_t_m3"),
        ({"hole_volume_ml": 1900}, "hole_volume_ml"),
        ({"gauge": "G1"}, "gauge"),
        ({"probe_depth_mm": 150}, "gauge"),
        ({"oversize_wet_g": 840, "oversize_pct": 0}, "oversize_pct"),
        (STONES | {"oversize_wet_g": 4300}, "oversize_wet_g"),
        (STONES | {"oversize_volume_ml": 32}, "oversize_volume_ml"),
        (STONES | {"oversize_volume_ml": 820}, "oversize_volume_ml"),
        (STONES | {"oversize_pct": 0}, "oversize_pct"),
        ({"hole_soil_g": None}, "hole_soil_g"),
        ({"sample_wet_g": 4200, "oversize_wet_g": 840}, "oversize_volume_ml"),
        ({"basis": "dry"}, "field_moisture_pct"),
    ],
)
def test_what_cannot_be_or_is_left_out_is_refused(change, blamed):
    with pytest.raises(calc.WorksheetError) as refusal:
        result_of(WET, HOLE, change)
    assert [path for path, _ in refusal.value.faults] == [(blamed,)]


@pytest.mark.parametrize("sheet", EVERY)
def test_there_is_no_compaction_until_the_oversize_that_was_begun_is_weighed(sheet):
    unfinished = sheet | HOLE | {"weigh_oversize": True}
    assert calc.lacking(unfinished) == list(STONES)
    assert location_of(unfinished, calc.calculate(calc.parse(unfinished, stored=True))) is None


@pytest.mark.parametrize(
    ("sheet", "warnings"),
    [
        (WET | HOLE, set()),
        (WET | {"hole_volume_ml": 500, "hole_soil_g": 1050}, {"small_hole"}),
        (WET | {"hole_volume_ml": 500, "hole_soil_g": 1050, "least_hole_ml": 400}, set()),
        (DRY | {"field_density_t_m3": 1.954, "optimum_moisture_pct": 12}, {"looks_wet"}),
        (DRY | {"field_density_t_m3": 1.9, "optimum_moisture_pct": 12}, set()),
        (DRY | {"field_wet_density_t_m3": 2.17, "field_moisture_pct": 12}, set()),
        (DRY | {"field_wet_density_t_m3": 1.9, "field_moisture_pct": 1.2}, {TOO_DRY}),
        (PROCTOR | {"field_wet_density_t_m3": 1.9, "field_moisture_pct": 5.9}, {TOO_DRY}),
        (PROCTOR | {"field_wet_density_t_m3": 1.9, "field_moisture_pct": 6.1}, set()),
        (WET | HOLE | STONES | {"oversize_volume_ml": 390}, {"light_oversize"}),
        (WET | HOLE | {"oversize_pct": 0, "oversize_density_t_m3": 2.65}, {"stones_with_no_share"}),
        (WET | HOLE | {"oversize_pct": 2.65, "oversize_density_t_m3": 2.65}, {"share_is_density"}),
        (WET | HOLE | STONES | {"oversize_wet_g": 21, "oversize_volume_ml": 8}, set()),
    ],
)
def test_warnings(sheet, warnings):
    assert codes(result_of(sheet).warnings) == warnings


def test_a_gauges_wet_density_is_dried_before_it_meets_a_proctor_maximum():
    result = result_of(DRY, {"field_wet_density_t_m3": 1.954, "field_moisture_pct": 12})
    assert result.reported["for_calc_relative_compaction_pct"] == "93.0"


def test_calibrations():
    assert float(calibrations.water_density_t_m3(20)) == pytest.approx(0.99821, abs=5e-6)
    assert calibrations.of_a_mould(5000, 5997.05, 25).figures == {"volume_ml": 1000}
    pours = [
        grams for poured in (1640, 1650, 1660, 3070, 3070, 3070) for grams in (9000, 9000 - poured)
    ]
    assert calibrations.of_a_cone(pours, 1000) == (
        {"cone_sand_g": 1650, "sand_density_t_m3": 1.42},
        [],
    )
    assert len(calibrations.of_a_cone([*pours[:-1], 5880], 1000).warnings) == 1
    with pytest.raises(calibrations.ImpossibleCalibrationError):
        calibrations.of_a_cone(pours[::-1], 1000)
