"""Each log in the shared cases gives its expected result, or asks what it leaves open."""

import pytest

from api.documents.importing.cells import UnusableFileError
from api.documents.importing.reader import Choices, read
from tests.outside.conftest import CASES, cases

EXPECTED = cases("logs/expected.json")
COHESIVE = {"given": {"material": "cohesive"}}
REFUSED = {"results.ags": "an AGS4 file", "formula-never-calculated.xlsx": "Open the workbook"}
ANSWERED = {
    "log-under-its-maximum.csv": Choices(answers={"table": "log"}, **COHESIVE),
    "lot-written-once.csv": Choices(answers={"blank lot": "above"}),
    "unit-unsaid.csv": Choices(mapped={"Dry unit weight": "Dry density (kN/m³)"}),
}


def figures(test, names):
    return {name: (test.worksheet | test.result.values).get(name) for name in names}


def compaction(test):
    return round(test.result.values["relative_compaction_pct"], 1)


@pytest.mark.parametrize("name", EXPECTED)
def test_a_log(name):
    data, right = (CASES / "logs" / name).read_bytes(), EXPECTED[name]["right"]
    if name in REFUSED or name in ANSWERED:
        with pytest.raises(UnusableFileError, match=REFUSED.get(name, "Add --")):
            read(data, Choices())
    if name in REFUSED:
        return
    as_given = Choices("t166", mapped={"Curve": "skip"}, **COHESIVE)
    tests, _ = read(data, as_given if "args" in EXPECTED[name] else ANSWERED.get(name, Choices()))
    if "relative_compaction_pct" in right:
        assert [*map(compaction, tests)] == right["relative_compaction_pct"]
        if "samples" in right:
            assert [test.sample for test in tests] == right["samples"]
            assert {test.details["tested_on"] for test in tests} == {right["tested_on"]}
    elif name == "lot-written-once.csv":
        assert {(t.details["lot"], t.sample): compaction(t) for t in tests} == {
            (lot, sample): pct for lot, rows in right.items() for sample, pct in rows.items()
        }
    else:
        for test, own in zip(tests, right.values() if tests[1:] else [right], strict=True):
            if own == "no points":
                assert not test.result.points
            else:
                assert figures(test, own) == pytest.approx(own, rel=0.004)
