from fractions import Fraction
from statistics import mean

import pytest
from hypothesis import given
from hypothesis import strategies as st

import calc
from benchmarks.advice import lot_figures, specimens_needed
from calc.methods.straddle import Aim
from simulators.soil import Soil
from tests.calc.cases import codes, hilf, result_of

GOOD = [(0, 1.98), (2, 2.03), (4, 1.99)]


def around(peak, zs):
    return hilf([(z, 2 - 0.01 * (z - peak) ** 2) for z in zs])


@pytest.mark.parametrize(
    ("peak", "zs", "valid"),
    [
        (2.5, (0, 2, 4), True),
        (2.54, (0, 2, 4), True),
        (2.55, (0, 2, 4), False),
        (1.96, (0, 2, 4), True),
        (1.95, (0, 2, 4), False),
        (1, (0, 0.95, 2), True),
        (1, (0, 0.94, 2), False),
        (2, (0, 2.54, 3.6), True),
        (2, (0, 2.55, 3.6), False),
        (0.04, (0, 1, 2), False),
        (0.05, (0, 1, 2), True),
        (1, (0, 0.6, 1.2, 1.8, 2.4), True),
    ],
)
def test_straddle_limits(peak, zs, valid):
    assert result_of(around(peak, zs)).valid is valid


@pytest.mark.parametrize(("z", "allowed"), [(-4.04, 1), (-4.05, 0), (6.04, 1), (6.05, 0)])
def test_added_water_limits(z, allowed):
    found = codes(result_of(hilf([(z, 2)])).problems)
    assert ("added_water_out_of_range" not in found) == allowed


def test_every_reported_precision():
    sheet = hilf(GOOD, field_moisture_pct=12.4, field_wet_density_t_m3=1.987, effort="modified")
    result = result_of(sheet)
    assert result.reported == {
        "max_converted_wet_density_t_m3": "2.03",
        "for_calc_max_converted_wet_density_t_m3": "2.030",
        "peak_added_water_pct": "2.1",
        "largest_adjustment_pct": "4.0",
        "field_moisture_pct": "12.4",
        "field_dry_density_t_m3": "1.77",
        "optimum_moisture_pct": "15.0",
        "for_calc_optimum_moisture_pct": "14.8",
        "max_dry_density_t_m3": "1.81",
        "for_calc_max_dry_density_t_m3": "1.806",
        "max_bulk_density_t_m3": "2.03",
        "for_calc_max_bulk_density_t_m3": "2.030",
        "relative_compaction_pct": "98.0",
        "for_calc_relative_compaction_pct": "97.9",
    }
    assert result.particulars["effort"] == "modified"
    assert result.warnings == []


def test_the_two_litre_mould_gives_the_same_densities():
    assert result_of(hilf(GOOD, volume_ml=2000)).reported == result_of(hilf(GOOD)).reported


@given(st.permutations([(-2, 1.95), (0, 2.01), (0.3, 2.0), (2, 2.01), (1, 2.02)]))
@pytest.mark.parametrize("fit", ["parabola", "spline", "regression"])
def test_order_changes_only_the_points(fit, points):
    shuffled, ordered = result_of(hilf(points, fit=fit)), result_of(hilf(sorted(points), fit=fit))
    assert shuffled.model_dump(exclude={"points"}) == ordered.model_dump(exclude={"points"})


LATE = {"mixed_at": "2026-03-01T08:00+10:00", "compaction_finished_at": "2026-03-01T00:01Z"}


@pytest.mark.parametrize(
    ("sheet", "code"),
    [
        (hilf([*GOOD, (2.7, 2.025)]), "small_step"),
        (hilf([*GOOD, (-3.5, 1.8)]), "large_step"),
        (
            hilf([(-2, 1.9), (0, 1.93), (2, 2.05), (4, 1.93), (6, 1.9)], fit="regression"),
            "peak_below_point",
        ),
        (hilf([(0, 1.7), (1, 2), (4, 1.9)]), "overshoot"),
        (hilf(GOOD, field_moisture_pct=25), "above_zero_air_voids"),
        (hilf(GOOD, volume_ml=944), "out_of_tolerance"),
        (hilf(GOOD, field_moisture_pct=120), "unlikely_moisture"),
        (hilf(GOOD, field_wet_density_t_m3=1.2), "unlikely_compaction"),
        (hilf([(0, 0.8)]), "unlikely_density"),
        (hilf(GOOD, time_limit_h=2, **LATE), "time_limit_passed"),
        (hilf(GOOD, time_limit_h=2), "time_limit_unchecked"),
        (hilf(GOOD, field_wet_density_t_m3=2, oversize_density_t_m3=2.6), "oversize_not_given"),
    ],
)
def test_warning(sheet, code):
    assert code in codes(result_of(sheet).warnings)


def test_over_40_pct_oversize_warns_in_place_of_relative_compaction():
    sheet = hilf(GOOD, field_wet_density_t_m3=2.1, oversize_density_t_m3=2.6)
    assert "relative_compaction_pct" in result_of(sheet | {"oversize_pct": 40}).values
    result = result_of(sheet | {"oversize_pct": 40.1})
    assert "relative_compaction_pct" not in result.values
    assert codes(result.warnings) == ["too_much_oversize"]


def spoiled(**specimen):
    sheet = hilf(GOOD)
    sheet["specimens"][1] |= specimen
    return sheet


@pytest.mark.parametrize(
    ("sheet", "field"),
    [
        (spoiled(filled_mould_g=4100), "specimens.1.filled_mould_g"),
        (spoiled(mould_g=4.2, filled_mould_g=6.27), "specimens.1.mould_g"),
        (spoiled(subsample_g=0), "specimens.1.subsample_g"),
        (spoiled(water_g=float("nan")), "specimens.1.water_g"),
        (spoiled(water_g=-2500), "specimens.1.water_g"),
        (spoiled(water_g=True), "specimens.1.water_g"),
        (spoiled(colour="red"), "specimens.1.colour"),
        (hilf(GOOD, oversize_pct=10), "oversize_density_t_m3"),
        (hilf(GOOD, mould_volume_ml=0), "mould_volume_ml"),
        (hilf(GOOD, mixed_at=5), "mixed_at"),
        (hilf(GOOD, sampled_at="2026-03-01T07:00", **LATE), "sampled_at"),
        (hilf(GOOD * 17), "specimens"),
        (hilf(GOOD, method="t999"), "method"),
    ],
)
def test_an_impossible_worksheet_names_the_field(sheet, field):
    with pytest.raises(calc.WorksheetError, match=f"^{field} "):
        calc.parse(sheet)


def test_following_the_advice_soon_gives_a_valid_test():
    needed = [specimens_needed(Soil.seeded(seed, noise_t_m3=0.003)) for seed in range(500)]
    assert mean(count <= 5 for count in needed) >= 0.99
    assert mean(needed) <= 3.7


@pytest.mark.parametrize(("peak", "zs"), [(8, (2, 4, 6)), (-6, (0, -2, -4))])
def test_a_peak_out_of_reach_is_sent_to_t111(peak, zs):
    advice = result_of(around(peak, zs)).advice
    assert advice.added_water_pct is None
    assert "T111" in advice.message


def test_lots_of_six_are_worked_by_the_plan():
    figures = lot_figures(25)
    assert figures["valid"] >= 0.98
    assert figures["specimens"] <= 3.45  # a few lots scatter about the benchmark's mean
    assert figures["rms_pct"] <= 0.35


@pytest.mark.parametrize("expected_pct", [None, -6, -3.2, -0.4, 0, 1.3, 3, 5.5, 9])
@pytest.mark.parametrize("moisture_pct", [None, 5, 25])
def test_the_first_plan_can_straddle_within_the_methods_reach(expected_pct, moisture_pct):
    known = {"expected_peak_pct": expected_pct, "field_moisture_pct": moisture_pct}
    dry, middle, wet = result_of({"method": "t162", **known}).advice.plan_pct
    assert -4 <= dry < wet <= 6
    assert 1 < middle - dry == pytest.approx(wet - middle)
    assert (wet - middle) * (1 + (moisture_pct or 0) / 100) <= 2.5
    if expected_pct is not None and -3.5 < expected_pct < 5.9:
        assert dry < expected_pct < wet


def is_worth_doing(z):
    return not -0.5 < z < 0


@pytest.mark.parametrize("moisture_pct", [None, 5, 25])
def test_no_plan_has_a_trifling_dry_back_and_each_keeps_the_steps(moisture_pct):
    tenths = [Fraction(n, 10) for n in range(-30, 31)]
    pairs = [[a, a + Fraction(step, 10)] for a in tenths for step in range(10, 46)]
    for known in [[], *([z] for z in tenths), *pairs]:
        for expected in tenths[:: 15 if known else 1]:
            new = Aim(float(expected), moisture_pct).trio_from(known)
            dry, middle, wet = sorted([*known, *new])
            assert all(map(is_worth_doing, new)), (known, expected)
            assert 1 <= middle - dry <= 2.5 and 1 <= wet - middle <= 2.5, (known, expected)


@given(
    st.integers(-30, 30),
    st.lists(st.integers(-30, 30), max_size=4),
    st.none() | st.integers(-30, 30).map(lambda n: n / 10),
)
def test_no_advice_has_a_trifling_dry_back(peak, zs, expected_pct):
    sheet = around(peak / 10, [z / 10 for z in zs]) | {"expected_peak_pct": expected_pct}
    if advice := result_of(sheet).advice:
        assert all(map(is_worth_doing, [advice.added_water_pct or 0, *advice.plan_pct]))
