"""A slip in a hand-typed lab file is told by its line, with the way to write it."""

import re
from pathlib import Path

import pytest

from config.loader import LabFileError, example, parse

PATH = Path("lab.toml")
DUE = "drop_mm = 450\ncalibration_due = {}"


def refusal(text):
    with pytest.raises(LabFileError) as caught:
        parse(PATH, text.encode())
    return str(caught.value)


@pytest.mark.parametrize(
    ("right", "wrong", "ways"),
    [
        ("[moulds.A]", "[moulds.Mould 3]", ['[moulds."Mould 3"]']),
        ("[moulds.A]", "[moulds Moule é]", ['[moulds."Moule é"]']),
        ("[moulds.A]", "[moulds.A", ['[moulds."A"]']),
        ("[stations.bench1]", "[stations.Bench 1]", ["[stations.Bench-1]"]),
        ("drop_mm = 450", DUE.format("30/06/2027"), ["calibration_due = 2027-06-30"]),
        ("drop_mm = 450", DUE.format('"30.6.27"'), ["calibration_due = 2027-06-30"]),
        ("drop_mm = 450", DUE.format("2027/06/30"), ["calibration_due = 2027-06-30"]),
        (
            "drop_mm = 450",
            DUE.format("3/4/2027"),
            ["calibration_due = 2027-04-03", "calibration_due = 2027-03-04"],
        ),
        ("drop_mm = 450", 'drop_mm = "450"', ["drop_mm = 450"]),
        ("drop_mm = 450", "drop_mm = 450 mm", ["drop_mm = 450"]),
        ("drop_mm = 450", "drop_mm: 450", ["drop_mm = 450"]),
        ("drop_mm = 450", "drop_mm\u00a0= 450", ["drop_mm = 450"]),
        ("drop_mm = 450", "drop_mm =\u200b 450", ["drop_mm = 450"]),
        ("drop_mm = 450", "drop_mm = 45 cm", []),
        ("drop_mm = 450", "drop_mm =", []),
        ("mass_kg = 4.9", "mass_kg = 4,9", ["mass_kg = 4.9"]),
        ("volume_ml = 1000.0", "volume_ml = 1\u00a0000,5", ["volume_ml = 1000.5"]),
        ("volume_ml = 1000.0", "volume_ml = 1,000.0", ["volume_ml = 1000"]),
        ('name = "Site laboratory"', "name = Site lab", ['name = "Site lab"']),
        ('name = "Site laboratory"', 'name = "Site lab', ['name = "Site lab"']),
        ('name = "Site laboratory"', "name = 'Site lab", ['name = "Site lab"']),
        ('name = "Site laboratory"', "name = “Site lab”", ['name = "Site lab"']),
        ('name = "Site laboratory"', "name = 12", ['name = "12"']),
        ('"/dev/ttyUSB0"', '"COM3\u00a0"', ['port = "COM3"']),
        ('\nbalance = "main"', '\nbalance = "main\u00a0"', ['balance = "main"']),
        ("drop_mm = 450", "drop_mm = 450\ndrop_mm = 451", []),
        ("drop_mm = 450", "drop_mm = 450\nthe heavy one", []),
    ],
)
def test_the_line_and_the_way_to_write_it(right, wrong, ways):
    text = example().replace(right, wrong, 1)
    number = text[: example().index(right) + len(wrong)].count("\n") + 1
    said = refusal(text)
    assert re.findall(r"line (\d+)", said) == [str(number)]
    written = re.search(r"Write: (.*?)( \(line \d+\))?$", said)
    assert (written[1].split("  or  ") if written else []) == ways
    for way in ways:
        lines = text.split("\n")
        lines[number - 1] = way
        parse(PATH, "\n".join(lines).encode())


@pytest.mark.parametrize(
    "lines",
    [
        "[mqtt]\npassword = hunter2",
        "[mqtt]\npasword = hunter2",
        "[mqtt]\nurl = mqtt://me:hunter2@host",
        '[mqtt]\nusername = "hunter2\\x"',
        '[mqtt]\npassword =\u00a0"hunter2"',
        "[mqtt]\nusername = 'a'\npassword = ['hunter2']",
        "password = hunter2",
    ],
)
def test_no_secret_is_quoted(lines):
    said = refusal(f"{example()}{lines}\n")
    assert "line " in said and "hunter2" not in said
