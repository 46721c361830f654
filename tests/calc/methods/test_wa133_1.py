import pytest
from hypothesis import given
from hypothesis import strategies as st

import calc
from tests.calc.cases import codes, proctor, result_of

GOOD = [(7, 1.86), (9, 1.92), (11, 1.95), (13, 1.9)]
TIN = {"tin_g": 50, "wet_tin_g": 615, "dry_tin_g": 550}  # 13 %


def last_specimen(**fields):
    sheet = proctor(GOOD)
    specimen = sheet["specimens"][-1] | fields
    sheet["specimens"][-1] = {name: value for name, value in specimen.items() if value is not None}
    return sheet


@given(st.permutations([*GOOD, (9.3, 1.93), (15, 1.8)]))
def test_order_changes_only_the_points(points):
    assert result_of(proctor(points)).values == result_of(proctor(sorted(points))).values


def test_a_tin_gives_the_same_as_its_moisture_content():
    assert result_of(last_specimen(moisture_pct=None, **TIN)) == result_of(proctor(GOOD))


def test_a_tin_in_the_oven_holds_the_result_back():
    result = result_of(last_specimen(moisture_pct=None, tin_g=50, wet_tin_g=615))
    assert (codes(result.problems), result.reported) == (["awaiting_oven"], {})


@pytest.mark.parametrize(
    ("fields", "blamed"),
    [
        ({"moisture_pct": None}, "moisture_pct"),
        ({**TIN, "moisture_pct": 12}, "moisture_pct"),
        ({**TIN, "dry_tin_g": 616}, "dry_tin_g"),
        ({**TIN, "dry_tin_g": 50}, "dry_tin_g"),
        ({**TIN, "wet_tin_g": 40}, "wet_tin_g"),
        ({**TIN, "tin_g": 0.05}, "tin_g"),
        ({**TIN, "tin_g": None}, "tin_g"),
        ({"layer_height_mm": [25, 50]}, "layer_height_mm"),
    ],
)
def test_impossible_specimen(fields, blamed):
    with pytest.raises(calc.WorksheetError, match=f"^specimens.3.{blamed} "):
        calc.parse(last_specimen(**fields))


@pytest.mark.parametrize(
    ("heights", "valid"),
    [([23, 47, 70, 93, 116], True), ([28, 52, 75, 98, 120], True), ([25, 50, 76, 95, 118], False)],
)
def test_layer_heights(heights, valid):
    assert result_of(last_specimen(layer_height_mm=heights)).valid is valid


@pytest.mark.parametrize(
    ("soil", "least_h"),
    [
        ({"granular": True}, 2),
        ({"liquid_limit_pct": 35, "offset_from_optimum_pct": -2}, 24),
        ({"liquid_limit_pct": 35, "offset_from_optimum_pct": -2.1}, 48),
        ({"liquid_limit_pct": 36, "offset_from_optimum_pct": 1}, 48),
        ({"liquid_limit_pct": 50}, 96),
        ({"liquid_limit_pct": 51, "offset_from_optimum_pct": 2}, 96),
        ({"liquid_limit_pct": 51, "offset_from_optimum_pct": 3}, 168),
        ({"liquid_limit_pct": 60, "offset_from_optimum_pct": 4, "for_compaction_control": True}, 2),
        (
            {"liquid_limit_pct": 60, "offset_from_optimum_pct": 5, "for_compaction_control": True},
            168,
        ),
        ({}, 2),
    ],
)
def test_curing(soil, least_h):
    assert result_of(proctor(GOOD, curing_h=least_h, **soil)).valid
    short = result_of(proctor(GOOD, curing_h=least_h - 0.1, **soil))
    assert codes(short.problems) == ["curing_too_short"]


@pytest.mark.parametrize(
    ("binder", "start", "end", "problems"),
    [
        ("portland-cement", "10:00", "12:00", []),
        ("portland-cement", "09:59", "11:00", ["outside_time_window"]),
        ("portland-cement", "10:30", "12:01", ["outside_time_window"]),
        ("lime", "11:00", "14:00", []),
        ("bitumen", "10:00", "12:00", ["outside_time_window"]),
        ("lime", "13:30", "09:00", ["window_unchecked"]),
        ("lime", "07:00", "12:00", ["window_unchecked"]),
    ],
)
def test_windows_for_stabilised_material(binder, start, end, problems):
    times = {"mixed_at": "08:00", "compaction_started_at": start, "compaction_finished_at": end}
    sheet = proctor(GOOD, binder=binder, **{k: f"2026-03-02T{v}" for k, v in times.items()})
    assert codes(result_of(sheet).problems) == problems


def test_oversize_is_reported_to_1_pct_or_by_eye():
    assert result_of(proctor(GOOD, oversize_pct=19.5)).reported["oversize_pct"] == "20"
    assert not result_of(proctor(GOOD, oversize_pct=20.1)).valid
    by_eye = result_of(proctor(GOOD, all_passing_by_eye=True))
    assert by_eye.reported["oversize_pct"] == "0"
    assert "visual" in by_eye.particulars["oversize_assessment"]


@pytest.mark.parametrize(
    ("points", "moisture", "no_wet_point"),
    [
        ([(5, 1.8), *GOOD[:3]], "13.0", True),
        ([(9, 1.94), (11, 1.93), (13, 1.89), (15, 1.8)], "7.0", False),
    ],
)
def test_advice_goes_to_the_side_that_lacks_a_point(points, moisture, no_wet_point):
    result = result_of(proctor(points))
    assert f"about {moisture} %" in result.advice.message
    assert ("no_wet_point" in codes(result.warnings)) is no_wet_point
