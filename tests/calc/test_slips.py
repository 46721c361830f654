import pytest

import calc
from tests.calc.cases import codes, hilf, proctor, result_of

HILF = [(0, 1.98), (2, 2.03), (4, 1.99)]
CURVE = [(6, 1.9), (8, 1.96), (10, 1.98), (12, 1.93)]
T166 = {"method": "t166", "material": "cohesive", "basis": "dry"}
T166 |= {"field_density_t_m3": 1.9, "max_density_t_m3": 2}
T163 = {"method": "t163", "h1_mm": 176, "h2_mm": [48]}
D5080 = hilf(HILF, "d5080", 944, field_wet_density_t_m3=1.95)
AS_FRACTIONS = [(w / 100, dry) for w, dry in CURVE]


@pytest.mark.parametrize(
    ("worksheet", "says"),
    [
        (
            hilf(HILF, field_moisture_pct=0.124),
            "0.124 looks like a fraction: for 12.4 %, give 12.4",
        ),
        (D5080 | {"field_moisture_pct": 0.2}, "0.2 looks like a fraction"),
        (D5080 | {"specified_d_pct": 0.95}, "0.95 looks like a fraction: for 95 %, give 95"),
        (T166 | {"optimum_moisture_pct": 0.14}, "0.14 looks like a fraction"),
        (T166 | {"field_moisture_pct": 0.14}, "0.14 looks like a fraction"),
        (T163 | {"moisture_pct": 0.11}, "0.11 looks like a fraction"),
        (proctor(CURVE, liquid_limit_pct=0.55), "0.55 looks like a fraction"),
        (proctor(AS_FRACTIONS), "specimens.3.moisture_pct cannot be so low"),
        (proctor(AS_FRACTIONS[:2], method="proctor"), "0.06 looks like a fraction"),
        (proctor([*AS_FRACTIONS[:3], CURVE[3]]), "0.1 looks like a fraction"),
        (T166 | {"max_density_t_m3": 1985}, "1985 looks like kg/m³: in t/m³, give 1.985"),
        (T166 | {"field_density_t_m3": 125}, "125 looks like pcf: in t/m³, give 2.002"),
        (T166 | {"field_density_t_m3": 19.6}, "19.6 looks like kN/m³"),
        (T166 | {"field_density_t_m3": 1e9}, "must be less than or equal to 6"),
    ],
)
def test_a_figure_that_cannot_be_true_is_refused_with_the_way_out(worksheet, says):
    with pytest.raises(calc.WorksheetError) as refused:
        calc.parse(worksheet)
    assert says in str(refused.value)


@pytest.mark.parametrize(
    ("worksheet", "count"),
    [
        (hilf(HILF, oversize_pct=0.18, oversize_density_t_m3=2.6), 1),
        (hilf(HILF, field_moisture_pct=0.8), 1),
        (hilf(HILF, oversize_pct=0, expected_peak_pct=0.3), 0),
        (D5080 | {"fines_pct": 0.4, "moisture_adjustment_pct": 0.2}, 1),
        (T163 | {"field_moisture_pct": 0.3}, 1),
        (T166 | {"material": "non-cohesive", "field_moisture_pct": 0.3}, 1),
        (proctor([(0.6, 1.8), *CURVE]), 1),
        (proctor(CURVE, method="proctor", oversize_moisture_pct=0.02), 1),
        (proctor(CURVE, method="proctor", oversize_moisture_pct=0.6), 0),
    ],
)
def test_one_that_can_be_true_is_a_warning(worksheet, count):
    result = result_of(worksheet)
    assert result.valid and codes(result.warnings).count("looks_like_fraction") == count


def test_a_stored_worksheet_still_plots_but_gives_no_new_result():
    sheet = calc.parse(hilf(HILF, field_moisture_pct=0.124), stored=True)
    assert calc.chart_of(sheet).peak
    assert codes(calc.calculate(sheet).problems) == ["looks_like_fraction"]
