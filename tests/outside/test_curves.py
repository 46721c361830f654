import calc
from tests.calc.cases import codes, proctor, result_of
from tests.outside.conftest import cases


def test_peaks_agree_with_the_laboratories_own():
    agree = []
    for curve in cases("curves.json"):
        try:
            values = result_of(proctor(curve["points"])).values
        except calc.WorksheetError:
            assert curve["excluded"]
            continue
        if not curve["excluded"]:
            density, moisture = (
                values.get("max_dry_density_t_m3", 0),
                values.get("optimum_moisture_pct", 0),
            )
            agree.append(abs(density - curve["mdd"]) <= 0.01 and abs(moisture - curve["omc"]) <= 1)
    assert len(agree) == 396
    assert sum(agree) / len(agree) >= 0.76


def test_few_real_peaks_are_called_imprecise():
    results = [result_of(proctor(c["points"])) for c in cases("curves.json") if not c["excluded"]]
    flagged = sum("imprecise_peak" in codes(result.warnings) for result in results)
    assert 0.005 <= flagged / len(results) <= 0.03
