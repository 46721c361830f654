from tests.calc.cases import assert_agrees, every_case, result_of


@every_case
def test_worked_case(case):
    assert_agrees(result_of(case["worksheet"]).model_dump(), case["expect"])
