import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.calc.cases import codes, hilf, result_of

GOOD = [(0, 1.98), (2, 2.03), (4, 1.99)]


def d5080(points, **fields):
    return result_of(hilf(points, "d5080", 950, field_wet_density_t_m3=1.96, **fields))


@pytest.mark.parametrize(
    ("points", "advised", "alternative"),
    [
        ([], 0, None),
        ([(2, 2)], 0, None),
        ([(0, 2.06), (2, 2.01)], -2, 1),
        ([(0, 2.0604), (2, 2.0096)], -2, 1),
        ([(0, 2.06), (2, 2.009)], -2, None),
        ([(0, 2.0004), (2.04, 2)], 4, None),
        ([(0, 2), (-2, 2.02)], -4, None),
        ([(0, 2), (-2, 1.97)], 2, None),
        ([(0, 2), (2, 1.95), (-2, 2.01)], -4, None),
        ([(0, 1.9), (2, 1.95), (4, 1.98), (6, 1.99)], 8, None),
        ([(0, 2), (0.6, 2.01), (1.2, 2.004)], 2.5, None),
    ],
)
def test_advice(points, advised, alternative):
    advice = d5080(points).advice
    assert (advice.added_water_pct, advice.alternative_added_water_pct) == (advised, alternative)


@given(st.integers(-300, 700), st.integers(4, 20))
def test_following_the_advice_recovers_a_known_parabola(peak, sharpness):
    points = []
    while not (result := d5080(points)).valid:
        z = result.advice.added_water_pct
        points.append((z, 2 - sharpness / 1000 * (z - peak / 100) ** 2))
        assert len(points) <= 6
    assert result.values["peak_added_water_pct"] == pytest.approx(peak / 100, abs=1e-6)
    assert result.values["max_converted_wet_density_t_m3"] == pytest.approx(2, abs=1e-8)
    assert d5080(points[::-1]).values == result.values


@pytest.mark.parametrize(("specified", "warned"), [(99, False), (99.1, True)])
def test_c_warns_after_the_first_specimen(specified, warned):
    result = d5080(GOOD[:1], specified_d_pct=specified)
    assert result.reported == {"c_value_pct": "99.0"}
    assert ("c_below_specified" in codes(result.warnings)) is warned


@pytest.mark.parametrize(
    ("points", "fields", "code"),
    [
        ([(0, 2), (2, 1.96), (1, 1.985)], {}, "peak_outside_points"),
        ([(0, 1.8), (5, 1.98), (7, 2), (9, 1.98)], {}, "far_from_optimum"),
        (GOOD, {"fines_pct": 15}, "few_fines"),
    ],
)
def test_warning(points, fields, code):
    assert code in codes(d5080(points, **fields).warnings)


def test_the_oven_changes_neither_c_nor_d():
    day, record = d5080(GOOD), d5080(GOOD, field_moisture_pct=13.1)
    assert day.reported.items() <= record.reported.items()
    assert record.reported["first_dry_density_t_m3"] == "1.751"
    assert record.reported["field_dry_unit_weight_kn_m3"] == "17.00"


def test_pounds_stand_beside_si_on_request():
    assert not [name for name in d5080(GOOD).reported if "lbm" in name]
    reported = d5080(GOOD, inch_pound=True, field_moisture_pct=13.1).reported
    assert reported["max_converted_wet_density_lbm_ft3"] == "126.7"
    assert reported["max_dry_density_lbm_ft3"] == "112.1"
    assert reported["max_dry_density_t_m3"] == "1.795"


def test_the_source_of_ma_is_stated():
    assert "estimated" in d5080(GOOD).particulars["moisture_adjustment_source"]
    assert (
        "own" in d5080(GOOD, moisture_adjustment_pct=0.2).particulars["moisture_adjustment_source"]
    )
