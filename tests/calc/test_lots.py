import statistics
from fractions import Fraction

import pytest
from pydantic import ValidationError

from calc.locations import Location, Moisture, location_of
from calc.lots import assess
from calc.specifications import Specification, near_limits
from tests.calc.cases import hilf, result_of

Q6 = Specification(minimum_pct=97, k_table="tfnsw-q6")


def at(compaction, **more):
    return "S", Location("wet", Fraction(2), Fraction(2), Fraction(compaction), **more)


@pytest.mark.parametrize(
    ("count", "k"), [(3, 0.52), (6, 0.72), (9, 0.81), (14, 0.83), (15, 0.9), (19, 0.9), (40, 0.95)]
)
def test_the_characteristic_value(count, k):
    figures = [96 + (7 * n % 40) / 10 for n in range(count)]
    found = assess([at(f"{figure:.1f}") for figure in figures], Q6)
    expected = statistics.mean(figures) - k * statistics.stdev(figures)
    assert found.values["characteristic_value_pct"] == pytest.approx(expected)
    assert f"k = {k} from TfNSW Q6" in found.decision_rule


@pytest.mark.parametrize(
    ("figures", "specification", "conforms"),
    [
        (["97.0"], Q6, True),
        (["99.0", "96.9"], Q6, False),
        ([], Q6, None),
        (["99.0"], Specification(minimum_pct=97, k=1), None),
        (["97.0", "98.0", "99.0"], Specification(minimum_pct=97, k=1.05), True),  # 96.95
        (["97.0", "98.0", "99.0"], Specification(minimum_pct=97, k=1.051), False),
        (["99.0"] * 3, None, None),
        (["95.0", "99.0"], Specification(minimum_pct=95), True),
        (["94.9", "99.0", "99.0"], Specification(minimum_pct=95), False),
        (["93.5", *["99.0"] * 5], Specification(minimum_pct=95, k=0.5), True),
        (
            ["93.5", *["99.0"] * 5],
            Specification(minimum_pct=95, k=0.5, single_minimum_pct=94),
            False,
        ),
    ],
)
def test_conformity(figures, specification, conforms):
    assert assess([*map(at, figures)], specification).conforms is conforms


@pytest.mark.parametrize(
    ("limits", "wet_by", "ratio", "conforms"),
    [
        ({"most_dry_pct": 2}, "-2.0", None, True),
        ({"most_dry_pct": 2}, "-2.1", None, False),
        ({"most_dry_pct": 2}, "9", None, True),
        ({"most_wet_pct": 0}, "0.1", None, False),
        ({"most_wet_pct": 0}, None, None, None),
        ({"least_moisture_ratio_pct": 60}, "-4", "60", True),
        ({"least_moisture_ratio_pct": 60}, "-4", "59.9", False),
        ({"most_moisture_ratio_pct": 90}, "-1", "90.1", False),
        ({"most_moisture_ratio_pct": 90}, "-3", None, None),
        ({}, "-9", "10", True),
    ],
)
def test_moisture_is_judged(limits, wet_by, ratio, conforms):
    moisture = wet_by and Moisture(Fraction(wet_by), ratio and Fraction(ratio))
    found = assess([at(98, moisture=moisture)], Specification(minimum_pct=95, **limits))
    assert found.conforms is conforms


def test_before_the_oven_t162_is_judged_by_d5080s_estimate_and_not_by_zm():
    points = [(0, 1.98), (2, 2.03), (4, 1.98)]

    def moisture(sheet):
        return location_of(sheet, result_of(sheet)).moisture

    t162, d5080 = (hilf(points, m, field_wet_density_t_m3=1.97) for m in ("t162", "d5080"))
    assert moisture(t162) == moisture(d5080) == Moisture(Fraction("-2.3"), estimated=True)
    by_oven = moisture(t162 | {"field_moisture_pct": 20})
    assert (by_oven.wet_by_pct, by_oven.estimated) == (Fraction("-2.4"), False)


def test_limits_within_a_results_uncertainty_are_named():
    moisture = Moisture(Fraction("-1.8"), Fraction(85), Fraction(12), uncertainty_pct=0.3)
    limits = {"single_minimum_pct": 92, "most_dry_pct": 2, "most_wet_pct": 1}
    specification = Specification(minimum_pct=95, k=1, least_moisture_ratio_pct=84, **limits)
    _, location = at("95.4", uncertainty_pct=0.5, moisture=moisture)
    assert list(near_limits(location, specification)) == [
        "95 % compaction",
        "2 % dry of optimum",
        "a moisture ratio of 84 %",
    ]


@pytest.mark.parametrize(
    "limits",
    [
        {"k": 1, "k_table": "tfnsw-q6"},
        {"single_minimum_pct": 96},
        {"most_dry_pct": -2},
        {"least_moisture_ratio_pct": 90, "most_moisture_ratio_pct": 60},
        {"least_moisture_ratio_pct": 0.6},
    ],
)
def test_impossible_specifications(limits):
    with pytest.raises(ValidationError):
        Specification(minimum_pct=95, **limits)
