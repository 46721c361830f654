import pytest

import calc
from calc.methods.proctor_procedures import SHIPPED
from tests.calc import cases
from tests.calc.cases import codes, result_of

POINTS = [(8, 1.84), (10, 1.96), (12, 2.0), (14, 1.96)]  # a parabola, with its peak at the third
STONES = {"oversize_pct": 20, "oversize_density_t_m3": 2.5, "oversize_moisture_pct": 2}


def sheet(points=POINTS, method="proctor", **fields):
    specimens = [{"moisture_pct": w, "dry_density_t_m3": dry} for w, dry in points]
    return {"method": method, "particle_density_t_m3": 2.9, "specimens": specimens, **fields}


def refusal(worksheet):
    with pytest.raises(calc.WorksheetError) as refused:
        calc.parse(worksheet)
    return str(refused.value)


@pytest.mark.parametrize("method", ["proctor", "wa133.1"])
def test_points_that_are_worked_out_give_what_their_masses_give(method):
    reduced = result_of(sheet(method=method, specimen_scatter_t_m3=0.004))
    weighed = result_of(cases.proctor(POINTS, method=method, specimen_scatter_t_m3=0.004))
    assert reduced.valid and reduced.uncertainty["max_dry_density_t_m3"] > 0
    for part in ("points", "values", "uncertainty"):
        assert getattr(reduced, part) == getattr(weighed, part)


@pytest.mark.parametrize("method", ["proctor", "wa133.1"])
@pytest.mark.parametrize(
    ("specimen", "says"),
    [
        ({"mould_g": 4000, "filled_mould_g": 6200, "dry_density_t_m3": 1.99}, "give 2.000 t/m³"),
        ({"mould_g": 4000, "dry_density_t_m3": 2}, "filled_mould_g is required"),
        ({}, "or else the dry density"),
        ({"dry_density_t_m3": 2, "moisture_pct": None}, "moisture_pct is required"),
    ],
)
def test_a_specimen_has_one_density(method, specimen, says):
    specimens = [{"moisture_pct": 10} | specimen]
    assert says in refusal(sheet(method=method, mould_volume_ml=1000, specimens=specimens))


def test_masses_need_a_volume_and_outrank_a_rounded_density():
    both = [{"mould_g": 4000, "filled_mould_g": 6204, "dry_density_t_m3": 2, "moisture_pct": 10}]
    assert "mould_volume_ml is required" in refusal(sheet(specimens=both))
    (point,) = result_of(sheet(specimens=both, mould_volume_ml=1000)).points
    assert point["dry_density_t_m3"] == pytest.approx(2.204 / 1.1)


@pytest.mark.parametrize("name", SHIPPED)
def test_each_shipped_mould_has_the_standard_or_the_modified_effort(name):
    for size in (row := SHIPPED[name]).sizes:
        result = result_of(sheet(procedure=name, mould_volume_ml=size.volume_ml))
        effort = float(result.particulars["nominal_effort_kj_m3"])
        assert effort == pytest.approx({3: 596, 5: 2690}[row.layers], rel=0.012)
        assert result.valid and "standard" not in result.particulars


@pytest.mark.parametrize(
    ("fields", "says"),
    [
        ({"procedure": "d698"}, "must be one of d698-a"),
        ({"procedure": "d698-a", "mould_volume_ml": 1000}, "a mould of about 943 mL"),
        ({"procedure": "t111", "mould_volume_ml": 1500}, "1000 or 2000 mL"),
        ({"procedure": "t111", "procedure_confirmed_by": "Me"}, "only from the procedure"),
        ({"oversize_pct": 100}, "less than 100"),
    ],
)
def test_what_cannot_be_calculated_is_refused(fields, says):
    assert says in refusal(sheet(**fields))


def test_one_test_has_one_size_of_mould_and_a_height_for_every_layer():
    worksheet = sheet(procedure="t111", mould_volume_ml=1000)
    first = worksheet["specimens"][0]
    for change, says in [
        ({"mould_volume_ml": 2000}, "one size"),
        ({"layer_height_mm": [40, 80]}, "all 3 layers"),
        ({"layer_height_mm": [40, 39, 40]}, "must rise"),
    ]:
        worksheet["specimens"][0] = first | change
        assert says in refusal(worksheet)


@pytest.mark.parametrize(
    ("fields", "warned"),
    [
        ({"procedure": "d1557-a"}, []),
        ({"procedure": "d1557-a", "points": POINTS[1:]}, ["few_points"]),
        ({"procedure": "d1557-a", "mould_volume_ml": 965}, ["unusual_mould"]),
        ({"points": [(10, 1.66), (12, 2), (14, 1.7)]}, ["steep_curve"]),
        (STONES, []),
        ({"oversize_pct": 20}, ["oversize_uncorrected"]),
        ({"oversize_density_t_m3": 2.5}, ["oversize_not_given"]),
        (STONES | {"oversize_moisture_pct": None}, ["oversize_taken_as_dry"]),
        (STONES | {"oversize_pct": 26}, ["much_oversize"]),
        (STONES | {"oversize_density_t_m3": 1.6}, ["light_oversize"]),
    ],
)
def test_a_rule_that_is_not_a_standards_own_is_only_a_warning(fields, warned):
    result = result_of(sheet(**fields))
    assert (result.valid, codes(result.warnings)) == (True, warned)


@pytest.mark.parametrize(
    ("points", "problem"), [(POINTS[:2], "too_few_points"), (POINTS[:3], "not_straddled")]
)
def test_there_is_no_result_without_a_peak(points, problem):
    result = result_of(sheet(points, procedure="t111"))
    assert (codes(result.problems), result.reported) == ([problem], {})
    assert "increment at about" in result.advice.message


def test_oversize_is_put_back_and_leads_the_result():
    result = result_of(sheet(procedure="d698-c", **STONES))
    assert result.values["corrected_max_dry_density_t_m3"] == pytest.approx(1 / (0.08 + 0.4))
    assert result.reported["max_dry_density_pcf"] == "124.9"
    assert [f.text for f in calc.figures_of(result) if f.leads] == ["130.1 pcf", "10.0 %"]


def test_precision_and_pounds_are_the_procedures():
    points = [(w + 0.2, dry + 0.004) for w, dry in POINTS]
    assert result_of(sheet(points, procedure="t111")).reported == {
        "max_dry_density_t_m3": "2.00",
        "for_calc_max_dry_density_t_m3": "2.004",
        "optimum_moisture_pct": "12.0",
        "for_calc_optimum_moisture_pct": "12.2",
    }
    assert result_of(sheet(procedure="t111", pounds=True)).points[2]["dry_density_pcf"] == (
        pytest.approx(124.856, abs=0.001)
    )


@pytest.mark.parametrize(("wet_tin_g", "warned"), [(33.9, True), (34, False)])
def test_a_few_grams_in_a_tin_are_a_warning(wet_tin_g, warned):
    tin = {"dry_density_t_m3": 1.9, "tin_g": 14, "wet_tin_g": wet_tin_g, "dry_tin_g": 32}
    assert ("small_sample" in codes(result_of(sheet(specimens=[tin])).warnings)) == warned
