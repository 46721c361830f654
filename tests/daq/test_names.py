import pytest

from daq.names import as_printed, as_spoken, lot_title, tidied

ALIKE = [
    *("EW  12", "EW\u00a012", "EW \u200b12", "E\u200dW 12", "\ufeffEW\t12\u2060 ", "EW\u202f12"),
    *("\uff25\uff37 \uff11\uff12", "\u0415W 12", "EW 1\u00ad2", "EW\ufe0f 12"),
]
NEAR = ["EW-12", "ew12", "Lot EW 12", "EW/012", "EW l2", "EW_12.", "ÉW 12"]


@pytest.mark.parametrize("name", ALIKE)
def test_names_that_print_alike_are_one(name):
    assert as_printed(name) == "EW 12"


@pytest.mark.parametrize("name", NEAR)
def test_a_near_twin_is_another_name_that_is_spoken_alike(name):
    assert as_printed(name) != "EW 12" and as_spoken(name) == as_spoken("EW 12")


@pytest.mark.parametrize(("one", "other"), [("EW 12", "EW 13"), ("EW 1", "EW 10"), ("..", "--")])
def test_other_names_are_no_twins(one, other):
    assert as_spoken(one) != as_spoken(other)


def test_what_can_be_seen_is_kept():
    for name in ("Đất 1²", "two\nlines", "می\u200cروم", "Лот Ж"):
        assert tidied(name) == name
    assert tidied("D\u0061\u0302\u0301t") == "Dất" and as_printed("1²") != as_printed("12")


def test_a_title_says_lot_once_and_leaves_its_project_out():
    titles = [lot_title(lot, "Weir") for lot in ("Lot 1 (Weir)", "EW-12", "Lotus", "A (B)")]
    assert titles == ["Lot 1", "Lot EW-12", "Lot Lotus", "Lot A (B)"]
