"""What the service makes of cells that are pasted into the table of samples, and of their ids."""

import pytest

from api.documents.importing.cells import UnusableFileError
from api.documents.importing.pasting import read_paste

DENSITY = "field_wet_density_t_m3"
COLUMNS = ["sample", "chainage_m", "offset_m", DENSITY, "expected_peak_pct"]


def pasted(text, at=(0, 0), table=()):
    return read_paste(text, COLUMNS, table, at, 100)


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "cells", [["2.01", "", "2.03"], ["", "", "2.03"], ["2.01", "", ""], [""], ["", "2.02", ""]]
)
def test_a_blank_cell_keeps_its_row(cells, end):
    text = end.join(cells) + end
    for heading in ("", f"Field wet density{end}", f"{end}Field wet density{end}"):
        found = pasted(heading + text, (0, 3))
        assert found.rows == [{DENSITY: cell} for cell in cells]
        assert not found.warnings


def test_what_a_paste_covers_is_named():
    table = [{DENSITY: text, "sample": "S"} for text in ("1.9", "2.01", "2.5", "2.6", "2.7")]
    assert pasted("2.01\n\n2.03\n", (1, 3), table).warnings == [
        "Blank cells emptied Field wet density, row 3 (2.5).",
        "The paste replaced Field wet density, row 4 (2.6).",
    ]


def test_headings_are_the_importers_and_the_rest_are_named():
    found = pasted(
        "Lot 14\nNo.\tParticle density\tSample ID\tField wet density\tDensity\t\n"
        "1\t2.65\t007\t2.01\t1.8\tx\n"
    )
    assert found.rows == [{"sample": "007", DENSITY: "2.01"}]
    title, columns = found.warnings
    assert "“Lot 14”" in title
    assert "“No.”; “Particle density”; “Density”; column 6, with no heading" in columns


@pytest.mark.parametrize(
    ("text", "name", "value", "is_said"),
    [
        ("Field wet density (kg/m³)\n2,010", DENSITY, "2.01", True),
        ("Field wet density\nkg/m3\n2010", DENSITY, "2.01", True),
        ("Field wet density (pcf)\n125", DENSITY, "2.0023", True),
        ("Field wet density (g/cm3)\n2,010", DENSITY, "2.01", False),
        ("Chainage (km)\n1.425", "chainage_m", "1425", True),
        ("Chainage\n1 400", "chainage_m", "1400", False),
        ("Offset\n−2,5", "offset_m", "-2.5", False),
        ("Expected Zm\n-1.5%", "expected_peak_pct", "-1.5", False),
        ('"Field wet\ndensity"\n"2,01"', DENSITY, "2.01", False),
        ("Sample\nG", "sample", "G", False),
        ("Sample A1\n", "sample", "Sample A1", False),
        ("M1\n", "sample", "M1", False),
        ('"A" north\n', "sample", '"A" north', False),
        ('"S ""2"""\n', "sample", 'S "2"', False),
        ('"S\n2"\n', "sample", "S 2", True),
    ],
)
def test_a_cell_is_read_as_it_was_meant(text, name, value, is_said):
    found = pasted(text)
    assert (found.rows, bool(found.warnings)) == ([{name: value}], is_said)


def test_a_stray_quotation_mark_swallows_no_row():
    assert pasted('"S1\nS2\n').rows == [{"sample": '"S1'}, {"sample": "S2"}]


@pytest.mark.parametrize(
    ("text", "at", "words"),
    [
        ("Sample ID\tLab No\nA\tB", (0, 0), "Both “Sample ID” and “Lab No” could be Sample"),
        ("Particle density\n2.65", (0, 3), "no column for “Particle density”"),
        ("Field dry density\n1.8", (0, 3), "no column for “Field dry density”"),
        ("Field density\n1.8", (0, 3), "no column for “Field density”"),
        ("Chainage (yd)\n100", (0, 1), "no column for “Chainage .yd.”"),
        ("S1\t1,425\n", (2, 0), "Chainage, for row 3, .* could be 1425 or 1.425"),
        ("Sample,Chainage\nS1,10", (0, 0), "text of a CSV file"),
        ("2.5 L\n", (0, 2), "cannot be turned into m"),
        ("2.01\nn/a\n", (0, 3), "for row 2, .* not a number"),
        ("S1\t10\t1\t2.0\t12.5", (0, 0), "room here for 4 columns"),
        ("2.0\t1\t5", (0, 3), "room here for 2 columns"),
        ("S\n" * 101, (0, 0), "pass row 100"),
        ("S\n\nS\n", (98, 0), "pass row 100"),
    ],
)
def test_a_paste_in_doubt_is_refused_whole(text, at, words):
    with pytest.raises(UnusableFileError, match=words):
        pasted(text, at)


def test_a_hundred_rows_fit_with_their_heading_and_blanks_below():
    text = "Sample\n" + "".join(f"S{n}\n" for n in range(100)) + "\n" * 500
    assert pasted(text).rows == [{"sample": f"S{n}"} for n in range(100)]


async def test_ids_that_are_open_or_repeated_are_queried_in_any_case(site):
    logged = await site.post("/samples", 201, method="t162", samples=[{"sample": "Straße é"}])
    label = logged["items"][0]["id"].swapcase()
    assert await site.post("/samples/doubts", samples=["STRASSE É", label, "b", "B", "C"]) == [
        "STRASSE É is already open.",
        f"{label} is already open.",
        "B is in the table twice.",
        "No lot is named, so they will not be judged or signed together.",
    ]
    assert await site.post("/samples/doubts", lot="L1", samples=["B", "C"]) == []
