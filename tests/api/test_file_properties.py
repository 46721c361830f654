"""One worksheet in drawn layouts, units and wordings gives its result, or a refusal with a cell."""

import csv
import io
import re
from random import Random

import pytest

import calc
from api.documents.importing.cells import UnusableFileError
from api.documents.importing.reader import Choices, read
from tests.api.test_file_layouts import ods
from tests.api.test_files import workbook

# These are written here apart from the reader's own tables. Some are unknown to it on purpose.
WORDINGS = {
    "mould_volume_ml": ["Mould volume", "Volume of mold", "Vol. of mould, V", "Capacity"],
    "mould_g": ["Mass of mould", "Weight of empty mold", "Wt. of mould (W1)"],
    "filled_mould_g": ["Filled mould", "Weight of mold + compacted soil", "Mould and wet soil"],
    "subsample_g": ["Sub-sample", "Mass of subsample, M", "Sample mass"],
    "water_g": ["Water added", "Mass of added water", "Water, MW"],
    "tin_g": ["Mass of tin", "Weight of container", "Tare mass"],
    "wet_tin_g": ["Tin + wet soil", "Weight of can and moist soil", "Wet soil + dish"],
    "dry_tin_g": ["Tin + dry soil", "Container + oven-dried soil", "Dry soil and tare"],
    "field_wet_density_t_m3": ["Field wet density", "FWD", "In situ wet density"],
    "field_moisture_pct": ["Field moisture content", "Natural water content", "wf"],
    "oversize_pct": ["Oversize", "Oversize retained", "Retained", "Coarse particles"],
    "oversize_density_t_m3": ["Density of oversize", "Oversize density"],
    "oversize_moisture_pct": ["Oversize moisture", "Water content of oversize"],
    "effort": ["Effort", "Compactive effort", "Compaction level"],
}
SIZES = {
    "_g": {"g": 1, "kg": 1000, "lb": 453.59237},
    "_ml": {"mL": 1, "cm³": 1, "cc": 1, "m3": 1e6, "ft³": 28316.846592},
    "_t_m3": {
        "t/m³": 1,
        "Mg/m3": 1,
        "g/cm³": 1,
        "kg/m³": 0.001,
        "pcf": 0.0160184634,
        "kN/m³": 1 / 9.80665,
    },
    "_pct": {"%": 1},
    "effort": {"": 1},
}
STONES = {"oversize_pct": 12.5, "oversize_density_t_m3": 2.61, "mould_volume_ml": 1002.4}
SHEETS = [
    {
        "method": "t162",
        "effort": "modified",
        **STONES,
        "field_wet_density_t_m3": 1.985,
        "field_moisture_pct": 11.8,
        "specimens": [
            {"mould_g": 4187, "subsample_g": 2500, "water_g": water, "filled_mould_g": filled}
            for water, filled in ((-20, 6150.2), (37.5, 6236.4), (85, 6245))
        ],
    },
    {
        "method": "proctor",
        "oversize_moisture_pct": 1.5,
        **STONES,
        "specimens": [
            {
                "mould_g": 5093,
                "filled_mould_g": filled,
                "tin_g": 51.2,
                "wet_tin_g": wet,
                "dry_tin_g": 600,
            }
            for filled, wet in ((7214, 628), (7311, 638.5), (7372, 648), (7351, 658.2))
        ],
    },
]


class Writer:
    def __init__(self, seed):
        self.chance = chance = Random(seed)
        self.sheet = chance.choice(SHEETS)
        self.kind = chance.choice([",", ",", ";", ";", "\t", "xlsx", "xlsx", "ods"])
        self.mark = "," if self.kind == ";" else "."
        self.grouped = chance.random() < 0.3
        self.units = {
            name: chance.choice(list(sizes.items()))
            for name in WORDINGS
            for ending, sizes in SIZES.items()
            if name.endswith(ending)
        }
        # The last wording of a few is unknown, and is drawn less often.
        self.words = {
            n: chance.choices(w, [8] * (len(w) - 1) + [1])[0] for n, w in WORDINGS.items()
        }

    def number(self, name, value, *, as_text=False):
        if isinstance(value, str):
            return value
        value = float(f"{value / self.units[name][1]:.10g}")
        if self.kind in ("xlsx", "ods") and not as_text:
            return value
        text = f"{value:{',' * self.grouped}.12f}".rstrip("0").rstrip(".")
        return text.translate(str.maketrans(",.", ".,")) if self.mark == "," else text

    def heading(self, name):
        words, (unit, _) = self.words[name], self.units[name]
        style = self.chance.choice(["{} ({})", "{} [{}]", "{}, {}", "{} {}"])
        return style.format(words, unit) if unit else words

    def pair(self, name):
        value, words, (unit, _) = self.sheet[name], self.words[name], self.units[name]
        return self.chance.choice(
            [
                [f"{words}: {self.number(name, value, as_text=True)} {unit}"],
                [self.heading(name), self.number(name, value)],
                [f"{words}:", self.number(name, value), unit or None],
            ]
        )

    def table(self, own):
        chance, specimens = self.chance, self.sheet["specimens"]
        names = chance.sample(every := [*specimens[0], *own], len(every))
        once = {*own, *["mould_g"] * (chance.random() < 0.5)}
        if apart := chance.random() < 0.4:
            rows = [[self.words[n] for n in names], [self.units[n][0] or None for n in names]]
        else:
            rows = [[self.heading(name) for name in names]]
        for place, specimen in enumerate(specimens):
            given = self.sheet | specimen
            rows.append([None if place and n in once else self.number(n, given[n]) for n in names])
        if chance.random() < 0.7:
            labels = [chance.choice(["Point", "Trial no.", "Specimen"]), *[None] * apart]
            labels += range(1, len(specimens) + 1)
            rows = [[label, *row] for label, row in zip(labels, rows, strict=True)]
            if chance.random() < 0.3:
                rows.append([chance.choice(["Total", "Average"]), *[1234] * len(names)])
        return [list(line) for line in zip(*rows, strict=True)] if chance.random() < 0.5 else rows

    def rows(self):
        chance = self.chance
        own = [name for name in self.sheet if name in WORDINGS]
        in_table = [name for name in own if chance.random() < 0.25]
        lines = [[["Method", self.sheet["method"]]], []]
        for name in (name for name in own if name not in in_table):
            side = lines[chance.random() < 0.25]
            if side and chance.random() < 0.4:
                side[-1] += self.pair(name)
            else:
                side.append(self.pair(name))
        above, below = lines
        title = [["Compaction worksheet, sheet 1 of 1"], []] * (chance.random() < 0.5)
        gap, margin = [[]] * chance.randrange(2), [None] * chance.randrange(2)
        return [
            [*margin, *row] for row in (*title, *above, *gap, *self.table(in_table), *gap, *below)
        ]

    def data(self):
        if self.kind in ("xlsx", "ods"):
            return {"xlsx": workbook, "ods": ods}[self.kind](self.rows())
        csv.writer(text := io.StringIO(), delimiter=self.kind).writerows(self.rows())
        return text.getvalue().encode()


def is_read(seed):
    """Say whether a drawn file was read. It must be read rightly, or be refused at a cell."""
    writer = Writer(seed)
    try:
        [test], notes = read(writer.data(), Choices())
    except UnusableFileError as error:
        assert re.search(r"row \d+, column [A-Z]+: \S", str(error)), (seed, error)
        return False
    truth = calc.calculate(calc.parse(writer.sheet))
    assert test.result.values == pytest.approx(truth.values, rel=1e-6), (seed, notes)
    assert (test.result.particulars.keys(), test.result.valid) == (truth.particulars.keys(), True)
    assert test.worksheet.get("effort") == writer.sheet.get("effort"), seed
    return True


@pytest.mark.long
@pytest.mark.parametrize("first", range(0, 400, 100))
def test_the_same_result_or_a_refusal_and_never_another_number(first):
    assert sum(map(is_read, range(first, first + 100))) >= 80
