import pytest

import calc
from tests.calc.cases import assert_agrees, every_case, hilf, result_of


@every_case
def test_worked_case(case):
    assert_agrees(result_of(case["worksheet"]).model_dump(), case["expect"])


def test_a_flood_of_unknown_fields_makes_only_a_few_errors():
    flood = {f"x{n}": 1 for n in range(75_000)}
    with pytest.raises(calc.WorksheetError) as refused:
        calc.parse(flood | hilf([(0, 2)], effort="hard") | {"specimens": [flood]})
    paths = [path for path, _ in refused.value.faults]
    assert ("effort",) in paths and ("x0",) in paths and len(paths) < 50
