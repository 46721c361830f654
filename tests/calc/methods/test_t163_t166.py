import pytest

import calc
from tests.calc.cases import codes, result_of

T163 = {"method": "t163", "h1_mm": 175, "h2_mm": [50]}
T166 = {"method": "t166", "field_density_t_m3": 1.97, "max_density_t_m3": 2.031}


def test_the_depth_is_rounded_before_the_factor():
    assert result_of(T163 | {"h2_mm": [34, 35]}).values["compaction_factor"] == 1.25


def test_the_mean_over_a_deposit_and_the_moistures():
    sheet = T163 | {"deposit_factors": [1.2, 1.15], "field_moisture_pct": 7.25, "moisture_pct": 11}
    reported = result_of(sheet).reported
    assert reported["mean_compaction_factor"] == "1.3"
    assert (reported["field_moisture_pct"], reported["moisture_pct"]) == ("7.5", "11.0")


def test_an_unfinished_t163_is_a_result():
    assert codes(result_of({"method": "t163"}).problems) == ["not_measured"]


@pytest.mark.parametrize(
    ("fields", "blamed"),
    [
        ({"h2_mm": [50, 175]}, "h2_mm"),
        ({"h2_mm": [174.6]}, "h2_mm"),
        ({"mould_volume_ml": 5000}, "layers"),
        ({"mould_volume_ml": 1000, "blows_per_layer": 30}, "blows_per_layer"),
    ],
)
def test_impossible_t163(fields, blamed):
    with pytest.raises(calc.WorksheetError, match=f"^{blamed} "):
        calc.parse(T163 | fields)


@pytest.mark.parametrize(("on_19", "on_37", "right"), [(0, 0, 1000), (10, 5, 2000), (30, 6, 5000)])
@pytest.mark.parametrize("volume_ml", [1000, 2000, 5000])
def test_the_grading_chooses_the_mould(on_19, on_37, right, volume_ml):
    sheet = T163 | {"retained_19_mm_pct": on_19, "retained_37_5_mm_pct": on_37}
    sheet |= {"layers": 4, "blows_per_layer": 90} if volume_ml == 5000 else {}
    assert result_of(sheet | {"mould_volume_ml": volume_ml}).valid is (volume_ml == right)


@pytest.mark.parametrize(
    ("material", "basis", "fields", "references"),
    [
        ("cohesive", "wet", "T119 T125 T173", "T162"),
        ("cohesive", "dry", "T119 T125 T173", "T111 T112"),
        ("non-cohesive", "dry", "T119 T125 T165 T173", "T164"),
    ],
)
def test_the_allowed_pairs_of_methods(material, basis, fields, references):
    sheet = T166 | {"material": material, "basis": basis}
    for field in ("T119", "T125", "T165", "T173"):
        for reference in ("T111", "T112", "T162", "T164"):
            result = result_of(sheet | {"field_method": field, "reference_method": reference})
            assert result.valid is (field in fields and reference in references)


def test_t166_reports_its_effort_and_both_precisions():
    sheet = T166 | {"material": "cohesive", "basis": "dry", "reference_method": "T112"}
    result = result_of(sheet | {"field_density_t_m3": 1.974})
    assert result.particulars["effort"] == "modified"
    assert result.reported["relative_compaction_pct"] == "97.0"
    assert result.reported["for_calc_relative_compaction_pct"] == "97.2"
    assert codes(result_of(sheet | {"effort": "standard"}).problems) == ["wrong_effort"]
