import statistics

import pytest

from calc.lots import Specification, assess

Q6 = Specification(minimum_pct=97, k_table="tfnsw-q6")


@pytest.mark.parametrize(
    ("count", "k"), [(3, 0.52), (6, 0.72), (9, 0.81), (14, 0.83), (15, 0.9), (19, 0.9), (40, 0.95)]
)
def test_the_characteristic_value(count, k):
    figures = [96 + (7 * n % 40) / 10 for n in range(count)]
    found = assess([f"{figure:.1f}" for figure in figures], Q6)
    expected = statistics.mean(figures) - k * statistics.stdev(figures)
    assert found.values["characteristic_value_pct"] == pytest.approx(expected)
    assert "second-hand" in found.decision_rule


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
    ],
)
def test_conformity(figures, specification, conforms):
    assert assess(figures, specification).conforms is conforms
