import json
from pathlib import Path

import pytest

import calc

CASES = json.loads(Path(__file__).with_name("worksheets.json").read_text(encoding="utf-8"))
every_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])


def result_of(worksheet):
    return calc.calculate(calc.parse(worksheet))


def codes(findings):
    return [finding.code for finding in findings]


def assert_agrees(result, expect):
    assert result["valid"] == expect["valid"]
    assert [problem["code"] for problem in result["problems"]] == expect["problems"]
    values = {name: result["values"].get(name) for name in expect["values"]}
    assert values == pytest.approx(expect["values"], abs=1e-8)
    assert expect["reported"].items() <= result["reported"].items()
    assert result["valid"] or result["reported"] == expect["reported"]
    assert expect.get("advice", {}).items() <= (result["advice"] or {}).items()


def hilf(points, method="t162", volume_ml=1000, **fields):
    """Write the worksheet whose (Z, converted wet density) points these are."""
    specimens = [
        {
            "mould_g": 4200,
            "subsample_g": 2500,
            "water_g": round(25 * z, 6),
            "filled_mould_g": round(4200 + volume_ml * density * (1 + z / 100), 9),
        }
        for z, density in points
    ]
    return {"method": method, "mould_volume_ml": volume_ml, "specimens": specimens, **fields}


def proctor(points, **fields):
    """Write the WA 133.1 worksheet whose (moisture, dry density) points these are."""
    specimens = [
        {
            "mould_g": 5000,
            "filled_mould_g": round(5000 + 10 * dry * (100 + w), 9),
            "moisture_pct": w,
        }
        for w, dry in points
    ]
    return {"method": "wa133.1", "mould_volume_ml": 1000, "specimens": specimens, **fields}
