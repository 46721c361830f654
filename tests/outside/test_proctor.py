import pytest

from tests.calc.cases import codes, result_of
from tests.outside.conftest import cases

EXAMPLES = {example["id"]: example for example in cases("proctor-examples.json")}
ML_IN_FT3 = 28_316.846592


def example(name):
    return EXAMPLES[name]["inputs"], EXAMPLES[name]["expected"]


def tins(given):
    masses = zip(given["tin_g"], given["tin_wet_g"], given["tin_dry_g"], strict=True)
    return [{"tin_g": tin, "wet_tin_g": wet, "dry_tin_g": dry} for tin, wet, dry in masses]


def weighed(mould_g, filled_g, moistures, **fields):
    rows = zip(filled_g, moistures, strict=True)
    specimens = [{"mould_g": mould_g, "filled_mould_g": grams, **rest} for grams, rest in rows]
    return result_of({"method": "proctor", "specimens": specimens, **fields})


def column(result, name):
    return [point[name] for point in result.points]


def test_a_real_d1557_report_with_three_points_and_oversize():
    given, published = example("d1557-b-with-oversize")
    result = weighed(
        given["mould_g"],
        given["filled_mould_g"],
        tins(given),
        procedure="d1557-b",
        mould_volume_ml=given["mould_volume_ft3"] * ML_IN_FT3,
        oversize_pct=given["oversize_pct"],
        oversize_density_t_m3=given["oversize_specific_gravity"],
        oversize_moisture_pct=given["oversize_moisture_pct"],
    )
    assert (result.valid, codes(result.warnings)) == (True, ["few_points"])
    assert column(result, "moisture_pct") == pytest.approx(published["moisture_pct"], abs=0.005)
    for kind in ("wet", "dry"):
        ours = column(result, f"{kind}_density_pcf")
        assert ours == pytest.approx(published[f"{kind}_pcf"], abs=0.05)
    for ours, theirs in {
        "max_dry_density_pcf": "max_dry_pcf",
        "optimum_moisture_pct": "optimum_pct",
        "corrected_max_dry_density_pcf": "corrected_max_pcf",
        "corrected_optimum_moisture_pct": "corrected_optimum_pct",
    }.items():  # that laboratory reports to the nearest half
        assert round(2 * result.values[ours]) / 2 == published[theirs]


def test_a_textbooks_bs_1377_points():
    given, published = example("bs-2.5kg-six-points")
    result = weighed(
        given["mould_g"],
        given["filled_mould_g"],
        [{"moisture_pct": moisture} for moisture in given["moisture_pct"]],
        procedure="bs1377-2.5kg",
        mould_volume_ml=given["mould_volume_cm3"],
        particle_density_t_m3=given["specific_gravity"],
    )
    assert (result.valid, result.warnings) == (True, [])
    assert column(result, "dry_density_t_m3") == pytest.approx(published["dry_Mg_m3"], abs=0.005)


def test_the_sheet_with_errors_is_warned_of():
    given, _ = example("student-cbr-mould")
    result = weighed(
        1000 * given["mould_kg"],
        [1000 * kg for kg in given["filled_mould_kg"]],
        tins(given),
        mould_volume_ml=1e6 * given["mould_volume_m3"],
    )
    assert {"small_sample", "steep_curve", "small_step"} <= {*codes(result.warnings)}


def test_a_corrected_moisture_content():
    given, published = example("t224-moisture")
    specimens = [
        {"moisture_pct": given["fine_moisture_pct"] + off, "dry_density_t_m3": 1.9 - off**2 / 100}
        for off in (-2, 0, 2)
    ]
    stones = {"oversize_pct": given["coarse_pct"], "oversize_density_t_m3": 2.6}
    stones["oversize_moisture_pct"] = given["coarse_moisture_pct"]
    values = result_of({"method": "proctor", "specimens": specimens, **stones}).values
    assert values["corrected_optimum_moisture_pct"] == published["corrected_moisture_pct"]


def test_one_tin():
    given, published = example("moisture-one-tin")
    tin = tins({name: [grams] for name, grams in given.items()})
    result = weighed(4000, [5900], tin, mould_volume_ml=943)
    assert column(result, "moisture_pct") == pytest.approx([published["moisture_pct"]], abs=0.005)
