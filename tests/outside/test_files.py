"""Each file in the shared cases gives its expected result."""

import pytest

from api.documents.importing.cells import UnusableFileError
from api.documents.importing.reader import Choices, read
from tests.outside.conftest import CASES, cases

EXPECTED = cases("files/expected.json")
SAYS = {
    "moisture-as-fraction.csv": "0.124 looks like a fraction",
    "date-without-time.xlsx": "Mixed, in B3, has no time of day",
    "quoted-own-headings.csv": "is an unknown heading",
    "density-in-kg-m3.csv": "1985 looks like kg/m³",
}


def found(tests, key):
    lot, _, name = key.rpartition(" ")
    [*chosen] = (test for test in tests if test.details.get("lot", "") == lot or not lot)
    if name == "points":
        return len(chosen[0].result.points)
    each = [(test.worksheet | test.result.values).get(name) for test in chosen]
    if each == [None]:
        return [point[name] for point in chosen[0].result.points]
    return each if each[1:] else each[0]


@pytest.mark.parametrize("name", EXPECTED)
def test_a_file(name):
    data, expected = (CASES / "files" / name).read_bytes(), EXPECTED[name]
    if "refusal" in expected:
        with pytest.raises(UnusableFileError, match=SAYS[name]):
            read(data, Choices("wa133.1" if "--method" in expected["refusal"] else None))
        return
    tests, notes = read(data, Choices())
    for key, value in expected["values"].items():
        places = len(str(value[0] if isinstance(value, list) else value).partition(".")[2])
        assert found(tests, key) == pytest.approx(value, abs=0.6 * 10**-places), key
    problems = [problem.code for test in tests for problem in test.result.problems]
    assert (problems, notes.differences) == (
        [expected["problem"]] if "problem" in expected else [],
        [],
    )
