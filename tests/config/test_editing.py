"""The page's edits keep a lab file's comments, and say exactly what was meant."""

import re
from datetime import date
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from config.changes import differences, keys_of
from config.editing import Edit, edited
from config.loader import bare, example, parse

PATH = Path("lab.toml")
WORDS = st.text(st.characters(exclude_categories=["Cs"]), min_size=1, max_size=30)


def changed(text, *edits):
    return parse(PATH, edited(PATH, text.encode(), edits))


def comments(text):
    return re.findall("#.*", text)


def test_comments_and_untouched_lines_stay():
    after = changed(
        example(),
        Edit(("balances", "main"), {"port": "COM3", "calibration_due": "2027-06-30"}),
        Edit(("moulds", "Mould 3"), {"volume_ml": 1002.5}),
        Edit(("compactors", "auto"), {"blows": {"address": 4, "bits": None}}),
    )
    text = after.source.data.decode()
    assert comments(text) == comments(example())
    assert len(set(example().splitlines()) - set(text.splitlines())) == 2
    assert after.balances["main"].calibration_due == date(2027, 6, 30)
    assert (after.moulds["Mould 3"].volume_ml, after.compactors["auto"].blows.address) == (
        1002.5,
        4,
    )


def test_a_removed_table_takes_only_its_own_comments():
    after = changed(example(), Edit(("moulds", "A"), None))
    text = after.source.data.decode()
    assert (after.moulds, "# [bowls.B1]" in text, "# height_mm" in text) == ({}, True, False)


@pytest.mark.parametrize(
    "moulds",
    [
        "",
        "moulds = { A = { volume_ml = 1000 } }\n",
        "moulds.A.volume_ml = 1000\n",
        "[moulds]\nA = { volume_ml = 1000 }\n",
        "[moulds.A]\nvolume_ml = 1000\n[bowls.B]\nmass_g = 1\n[moulds.C]\nvolume_ml = 1000\n",
    ],
)
def test_however_it_was_laid_out(moulds):
    text = moulds + bare().rstrip()
    edits = Edit(("moulds", "A"), {"volume_ml": 999}), Edit(("moulds", "B"), {"volume_ml": 998})
    after = changed(text, *edits, Edit(("moulds", "C"), None))
    assert {name: mould.volume_ml for name, mould in after.moulds.items()} == {"A": 999, "B": 998}


@given(WORDS, WORDS)
def test_any_text_stays_text(name, words):
    edits = Edit(("lab",), {"address": words}), Edit(("moulds", name), {"volume_ml": 1000})
    after = changed(bare(), *edits)
    assert (after.lab.address, list(after.moulds)) == (words, [name])


def test_notepads_line_ends_are_kept():
    data = bare().replace("\n", "\r\n").encode("utf-16")
    after = edited(PATH, data, [Edit(("lab",), {"name": "Géo"})])
    assert after == bare().replace("New laboratory", "Géo").replace("\n", "\r\n").encode()


def test_a_secrets_change_is_told_without_the_secret():
    mqtt = '[mqtt]\nurl = "mqtt://me:{0}@broker"\nusername = "{0}"\npassword = "{0}"\n'
    old, new = (
        keys_of(parse(PATH, (bare() + mqtt.format(s)).encode()).source.tables)
        for s in ("one", "t@o")
    )
    assert differences(old, new) == [
        ("mqtt.url", "mqtt://(hidden)@broker", "mqtt://(hidden)@broker"),
        ("mqtt.username", "(hidden)", "(hidden)"),
        ("mqtt.password", "(hidden)", "(hidden)"),
    ]
