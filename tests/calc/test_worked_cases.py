"""The validation record's answers, worked once more from their inputs with none of our code."""

import statistics
import tomllib
from pathlib import Path

import numpy as np
import pytest

FILE = Path(__file__).parents[2] / "daq/office/validation/worked_cases.toml"
CASES = [case for case in tomllib.loads(FILE.read_text("utf-8"))["case"] if "answers" in case]


def vertex(xs, ys):
    curve = np.polyfit(xs[-3:], ys[-3:], 2)
    return (x := -curve[1] / curve[0] / 2), np.polyval(curve, x)


def spline_peak(xs, ys):
    (h,), rises = set(np.diff(xs)), np.diff(ys, 2)
    a, b = np.linalg.solve([[4, 1], [1, 4]], 6 * rises / h**2)
    piece = np.poly1d([(b - a) / 6 / h, a / 2, (ys[2] - ys[1]) / h - h * (2 * a + b) / 6, ys[1]])
    (t,) = [root for root in piece.deriv().roots if 0 < root < h]
    return xs[1] + t, piece(t)


def with_stones(density, given):
    share = given.get("oversize_pct", 0)
    return 100 / (share / given.get("oversize_density_t_m3", 1) + (100 - share) / density)


def of_specimens(given):
    column = {n: np.array([each[n] for each in given["specimens"]]) for n in given["specimens"][0]}
    wet = (column["filled_mould_g"] - column["mould_g"]) / given["mould_volume_ml"]
    if "water_g" in column:
        added = 100 * column["water_g"] / column["subsample_g"]
        peak, most = vertex(added, wet / (1 + added / 100))
        field, moisture = given["field_wet_density_t_m3"], given["field_moisture_pct"]
        return {
            "peak_added_water_pct": peak,
            "max_converted_wet_density_t_m3": most,
            "optimum_moisture_pct": moisture + (1 + moisture / 100) * peak,
            "max_dry_density_t_m3": most / (1 + moisture / 100),
            "relative_compaction_pct": 100 * field / with_stones(round(most, 3), given),
            "c_value_pct": 100 * field / wet[0],
            "d_value_pct": 100 * field / most,
        }
    if (moisture := column.get("moisture_pct")) is None:
        dry_g = column["dry_tin_g"]
        moisture = 100 * (column["wet_tin_g"] - dry_g) / (dry_g - column["tin_g"])
    fit = spline_peak if given["method"] == "wa133.1" else vertex
    optimum, most = fit(moisture, wet / (1 + moisture / 100))
    share, of_stones = given.get("oversize_pct", 0) / 100, given.get("oversize_moisture_pct", 0)
    return {
        "optimum_moisture_pct": optimum,
        "max_dry_density_t_m3": most,
        "corrected_optimum_moisture_pct": share * of_stones + (1 - share) * optimum,
        "corrected_max_dry_density_t_m3": with_stones(most, given),
    }


def worked(case):
    if "specimens" in (given := case["given"]):
        return of_specimens(given)
    if given["method"] == "t163":
        depth = round(statistics.mean(given["h2_mm"]))
        return {"compaction_factor": given["h1_mm"] / (given["h1_mm"] - depth)}
    most = with_stones(given["max_density_t_m3"], given)
    if results := [100 * field / most for field in case.get("field_densities_t_m3", ())]:
        mean, spread = statistics.mean(results), statistics.stdev(results)
        return {
            "mean_pct": mean,
            "standard_deviation_pct": spread,
            "characteristic_value_pct": mean - case["specification"]["k"] * spread,
        }
    if not (field := given.get("field_density_t_m3")):
        sand_g = given["sand_before_g"] - given["sand_after_g"] - given["cone_sand_g"]
        field = given["hole_soil_g"] * given["sand_density_t_m3"] / sand_g
    return {"max_bulk_density_t_m3": most, "relative_compaction_pct": 100 * field / most}


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["title"])
def test_an_answer_follows_from_its_inputs(case):
    found = worked(case)
    assert {name: round(found[name], 5) for name in case["answers"]} == {
        name: value for name, (value, _) in case["answers"].items()
    }
