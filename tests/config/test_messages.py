"""Messages that are worded once for a terminal and for the page."""

import pickle
import re

import pytest

from config import loader
from config.messages import IN_THE_LAB_FILE, either, joined, page_text, setting
from tests.wording import jargon


def test_a_message_keeps_its_page_version_through_an_exception_and_another_process():
    keys = joined(" or ", [setting("mode", "print"), setting("device_id")])
    error = ValueError("Set " + keys + IN_THE_LAB_FILE + either(".", "!"))
    words = str(pickle.loads(pickle.dumps(error)))
    assert words == 'Set mode = "print" or device_id in the lab file.'
    assert (
        page_text(words) == "Set How it is read: By its PRINT key or “Device number” in Settings!"
    )


def test_values_put_into_a_message_reach_both_of_its_versions():
    words = ("{}, so use " + setting("mode", "stream")).format("E{1}")
    assert words == 'E{1}, so use mode = "stream"'
    assert page_text(words) == "E{1}, so use How it is read: It sends by itself"


def test_plain_words_are_never_taken_for_a_setting():
    assert page_text('It sent mode = "print".') == 'It sent mode = "print".'


@pytest.mark.parametrize("data", [b"[lab", b"[lab]", b"\0\0\0\1\xff", b'a = "C:\\new"'])
def test_the_page_is_told_the_lab_files_name_and_not_its_folder(tmp_path, data):
    with pytest.raises(loader.LabFileError) as refused:
        loader.parse(path := tmp_path / "lab.toml", data)
    words = str(refused.value)
    assert words.startswith(str(path))
    assert page_text(words).startswith("lab.toml")


@pytest.mark.parametrize(
    ("table", "on_page"),
    [
        ("[backup]", "missing"),
        ('[compactors.c]\nport = "COM4"', "missing; give it, or choose a listed model"),
        (
            '[procedures.t111]\nstandard = "T\\u200b111"',
            "has a hidden character in it. Type it again",
        ),
        ("[bowls.b]\nmass_g = 0", "cannot be 0; allowed is grams, above 0 and up to 10000"),
    ],
)
def test_a_fault_is_worded_for_a_form_too(tmp_path, table, on_page):
    with pytest.raises(loader.LabFileError) as refused:
        loader.parse(tmp_path / "lab.toml", f'[lab]\nname = "A"\n{table}'.encode())
    [fault] = refused.value.faults
    assert ("allowed is" in fault.words, page_text(fault.words)) == (True, on_page)


def spoilt_files():
    """Give the example with each of its lines, in turn, lost, misspelt or given a bad value."""
    lines = re.sub(r"(?m)^# ?(?=\w+ = |\[)", "", loader.example()).split("\n")
    for place, line in enumerate(lines):
        if found := re.match(r"(\w+) = ", line):
            values = (f"{found[0]}{value}" for value in ("-1", '"?"', '"7"', "[]", "?"))
            for spoilt in ("", f"x{line}", *values):
                yield "\n".join([*lines[:place], spoilt, *lines[place + 1 :]])


def test_no_refusal_of_a_lab_file_names_a_key_on_the_page(tmp_path):
    refusals = set()
    for text in spoilt_files():
        try:
            loader.parse(tmp_path / "lab.toml", text.encode())
        except loader.LabFileError as error:
            refusals |= {page_text(line) for line in [str(error), *dict(error.faults).values()]}
    assert len(refusals) > 100
    assert {line for words in refusals for line in words.split("\n") if jargon(line)} == set()
