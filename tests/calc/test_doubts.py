"""Worksheets that once gave a wrong impression, and the warnings that every method gets."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

import calc
from tests.calc.cases import codes, hilf, proctor, result_of

CASES = json.loads(Path(__file__).with_name("doubts.json").read_text(encoding="utf-8"))
SHEETS = {case["name"]: case["worksheet"] for case in CASES}
FINDINGS = {  # the problems, then the warnings
    "D5080 fails on C alone": ("too_few_points", "c_below_specified"),
    "T162 with 35 % oversize": ("", ""),
    "T166 with oversize, dry basis": ("", ""),
    "repeats 0.1 t/m³ apart": ("", "repeats_disagree peak_below_point"),
    "a straddle that only averaging makes": ("not_straddled", ""),
    "a straddle that averaging breaks": ("", "small_step peak_below_point"),
    "D above C": ("", "repeats_disagree peak_below_point"),
    "C passes and D fails": ("", "d_below_specified"),
    "T166 without its reporting items": ("", ""),
    "a field point above saturation": ("", "above_zero_air_voids"),
    "impossible density and moisture": (
        "",
        "unlikely_density unlikely_moisture above_zero_air_voids",
    ),
    "D5080 overshoots": ("", "overshoot"),
    "a heavy clay with no peak": ("not_straddled", ""),
    "granular, with a liquid limit of 70": ("granular_but_plastic", ""),
    "cured for longer than since sampling": ("cured_before_sampling", ""),
    "straddled on Z but not on moisture contents": ("", ""),
    "two peaks: 2 g moves Zm from −0.4 to +2.4": ("", "imprecise_peak"),
    "three points within 0.001 t/m³": ("", "imprecise_peak"),
    "stones lighter than their soil": ("", "light_oversize"),
}
T166 = SHEETS["T166 without its reporting items"] | {"basis": "wet"}


def printed(sheet):
    return {figure.label: figure.text for figure in calc.figures_of(result_of(sheet))}


@pytest.mark.parametrize("name", SHEETS)
def test_each_has_its_findings_and_no_others(name):
    result = result_of(SHEETS[name])
    found = [set(codes(findings)) for findings in (result.problems, result.warnings)]
    assert found == [set(expected.split()) for expected in FINDINGS[name]]


@pytest.mark.parametrize(
    ("name", "says"),
    [
        ("D5080 fails on C alone", {"D value, from the C value": "at most 85.9 %"}),
        (
            "T162 with 35 % oversize",
            {
                "Relative compaction": "94.0 %",
                "Apparent moisture variation, Zm": "1.7 % dry",
                "Field dry density, passing 37.5 mm": "1.61 t/m³",
                "Maximum converted dry density, passing 37.5 mm": "1.76 t/m³",
            },
        ),
        (
            "T166 with oversize, dry basis",
            {"Maximum dry bulk density, the whole material": "2.03 t/m³"},
        ),
        ("repeats 0.1 t/m³ apart", {"Apparent moisture variation, Zm": "1.5 % wet"}),
    ],
)
def test_what_is_printed(name, says):
    assert says.items() <= printed(SHEETS[name]).items()


@pytest.mark.parametrize("oversize_pct", [0, 10, 35])
@pytest.mark.parametrize("basis", ["wet", "dry"])
@pytest.mark.parametrize("field_t_m3", [1.8, 1.92, 2.06, 2.2])
def test_the_plotted_field_point_is_under_its_maximum_exactly_when_compaction_is_under_100(
    oversize_pct, basis, field_t_m3
):
    sheet = T166 | {"basis": basis, "field_density_t_m3": field_t_m3, "oversize_pct": oversize_pct}
    sheet |= {"oversize_density_t_m3": 2.65, "field_moisture_pct": 10, "optimum_moisture_pct": 14}
    (field,), (maximum,) = calc.chart_of(calc.parse(sheet)).marks.values()
    under = result_of(sheet).values["relative_compaction_pct"] < 100
    assert (field.density < maximum.density) is under


def test_the_hilf_plot_has_the_field_density_of_the_fraction_tested():
    chart = calc.chart_of(calc.parse(SHEETS["T162 with 35 % oversize"]))
    assert float(chart.field_density) == pytest.approx(0.65 / (1 / 2.06 - 0.35 / 2.65))


def test_one_density_is_printed_once():
    sheet = hilf([(0, 1.9749), (2, 2.0149), (4, 1.9749)], field_wet_density_t_m3=1.95)
    assert result_of(sheet).reported["max_bulk_density_t_m3"] == "2.02"
    assert [words for words in printed(sheet).values() if "t/m³" in words] == ["2.01 t/m³"]


def test_averaging_and_a_straddle_only_on_added_water_are_said():
    said = result_of(SHEETS["repeats 0.1 t/m³ apart"]).particulars
    assert (said["repeats_averaged"], "straddle" in said) == ("2 specimens at -1.5 %", False)
    on_z_only = result_of(SHEETS["straddled on Z but not on moisture contents"])
    assert "not on the oven's" in on_z_only.particulars["straddle"]


@pytest.mark.parametrize(("apart", "warned"), [(0.03, False), (0.031, True)])
@pytest.mark.parametrize("method", ["t162", "d5080", "wa133.1"])
def test_repeats_that_disagree(method, apart, warned):
    points = [(0, 1.8), (2, 1.85), (2, 1.85 - apart), (4, 1.8)]
    sheet = (
        proctor(points) if method == "wa133.1" else hilf(points, method, field_wet_density_t_m3=1.8)
    )
    assert ("repeats_disagree" in codes(result_of(sheet).warnings)) is warned


@pytest.mark.parametrize("method", calc.METHODS)
def test_no_method_can_leave_the_warnings_out(method, monkeypatch):
    sheet = next((s for s in SHEETS.values() if s["method"] == method), {"method": method})
    if "moisture_pct" in calc.specimen_fields(method):
        sheet, calculate = proctor([(150, 0.5)], method=method), calc.METHODS[method].calculate
    else:
        sheet, calculate = sheet | {"field_moisture_pct": 150}, lambda *_: None
    monkeypatch.setitem(calc.METHODS, method, replace(calc.METHODS[method], calculate=calculate))
    assert "unlikely_moisture" in codes(result_of(sheet).warnings)


@pytest.mark.parametrize(
    ("fields", "valid"),
    [
        ({"field_moisture_pct": 12.8}, True),
        ({"field_moisture_pct": 12.9}, False),
        ({"field_moisture_pct": 10.7}, False),
        ({}, True),
        (
            {"field_moisture_pct": 17, "reference_moisture_reason": "Mica", "field_method": "T173"},
            True,
        ),
        (
            {"field_moisture_pct": 17, "reference_moisture_reason": "Mica", "field_method": "T119"},
            False,
        ),
    ],
)
def test_a_wet_maximum_is_only_for_its_own_moisture_content(fields, valid):
    result = result_of(T166 | {"reference_moisture_pct": 11.8} | fields)
    assert codes(result.problems) == ([] if valid else ["other_moisture"])
