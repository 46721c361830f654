from random import Random
from statistics import quantiles

import pytest

from tests.calc.cases import codes, hilf, proctor, result_of

HILF = [(-1, 1.97), (0.7, 2.02), (2.4, 2.025), (4, 1.985)]
DRY = [(7, 1.86), (9, 1.92), (11, 1.95), (13, 1.9), (13.2, 1.895)]
FIELD = {"field_wet_density_t_m3": 1.97, "field_moisture_pct": 12}
SCATTER = {"specimen_scatter_t_m3": 0.005}


def t162(points, **fields):
    return hilf(points, **FIELD, **fields)


def d5080(points, **fields):
    return hilf(points, "d5080", **FIELD, **fields)


@pytest.mark.parametrize(
    ("sheet_of", "points", "fields"),
    [
        (t162, HILF, {"oversize_pct": 20, "oversize_density_t_m3": 2.6}),
        (t162, HILF, {"fit": "regression"}),
        (d5080, [(0, 1.98), (2, 2.03), (4, 1.99)], {}),
        (proctor, DRY, {}),
    ],
)
def test_it_agrees_with_scattering_the_worksheet_itself(sheet_of, points, fields, monkeypatch):
    stated, random = result_of(sheet_of(points, **fields, **SCATTER)).uncertainty, Random(1)
    monkeypatch.setattr("calc.uncertainty.estimate", lambda *_: None)  # to save time
    drawn = [
        result_of(sheet_of([(w, random.gauss(d, 0.005)) for w, d in points], **fields)).values
        for _ in range(500)
    ]
    assert len(stated) >= 2
    for name, half in stated.items():
        low, *_, high = quantiles([values[name] for values in drawn], n=40)
        assert half == pytest.approx((high - low) / 2, rel=0.15), name


def test_it_changes_nothing_else_and_is_stated_only_with_the_laboratorys_own_figure():
    plain, own = result_of(t162(HILF)), result_of(t162(HILF, **SCATTER))
    assert (plain.uncertainty, own.uncertainty.keys() <= own.values.keys()) == ({}, True)
    assert own.model_copy(update={"uncertainty": {}}) == plain
    assert result_of(t162(HILF[::-1], **SCATTER)).uncertainty == own.uncertainty


@pytest.mark.parametrize(
    ("given", "share"),
    [
        ({"field_density_uncertainty_t_m3": 0.02}, 0.02 / 1.97),
        ({"mould_volume_uncertainty_ml": 5}, 0.005),
    ],
)
def test_the_field_density_and_the_mould_are_allowed_for(given, share):
    result = result_of(t162(HILF, specimen_scatter_t_m3=0, **given))
    expected = share * result.values["relative_compaction_pct"]
    assert result.uncertainty["relative_compaction_pct"] == pytest.approx(expected, rel=0.05)
    assert result.uncertainty["peak_added_water_pct"] == 0


def test_a_draw_with_no_peak_counts_at_its_densest_point():
    flat = [(0, 2), (2, 2.001), (4, 2)]
    result = result_of(t162(flat, **SCATTER))
    assert result.uncertainty["peak_added_water_pct"] == pytest.approx(2)
    assert "imprecise_peak" in codes(result.warnings)
    assert "imprecise_peak" not in codes(result_of(t162(flat, specimen_scatter_t_m3=1e-4)).warnings)


def test_t166_takes_its_uncertainty_from_its_two_densities():
    sheet = {"method": "t166", "material": "cohesive", "basis": "wet"}
    sheet |= {
        "field_density_t_m3": 2,
        "max_density_t_m3": 2,
        "field_density_uncertainty_t_m3": 0.008,
    }
    assert result_of(sheet).uncertainty == {}
    result = result_of(sheet | {"max_density_uncertainty_t_m3": 0.006})
    assert result.uncertainty["relative_compaction_pct"] == pytest.approx(0.5)
