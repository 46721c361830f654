"""`soildaq calc`, on files as people save them."""

import csv
import io
import json
import zipfile
from pathlib import Path

import pytest
from openpyxl import Workbook, load_workbook
from typer.testing import CliRunner

import calc
from api.cli import app
from tests.calc.cases import assert_agrees, every_case, hilf, result_of
from tests.command import soildaq

EXAMPLES = Path(__file__).parents[2] / "docs" / "examples"
SHEET = hilf(
    [(0, 1.98), (2.1, 2.03), (4, 1.99)], field_wet_density_t_m3=1.965, field_moisture_pct=12.4
)
CLEAN = (
    "method,mould_volume_ml,field_wet_density_t_m3,field_moisture_pct,"
    "mould_g,subsample_g,water_g,filled_mould_g\n"
    "t162,1000,1.965,12.4,4200,2500,0,6180\n"
    ",,,,4200,2500,52.5,6272.63\n"
    ",,,,4200,2500,100,6269.6\n"
)


@pytest.fixture
def run(tmp_path):
    def run(content, *options, name="sheet.csv"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        done = CliRunner().invoke(app, ["calc", str(tmp_path / name), "--json", *options])
        assert not done.exception or isinstance(done.exception, SystemExit), done.exception
        if done.exit_code == 2:
            return done.stderr
        result = json.loads(done.stdout)
        assert done.exit_code == (not result["valid"])
        return result

    return run


def rows_of(worksheet):
    own = {k: v for k, v in worksheet.items() if k not in ("specimens", "h2_mm")}
    rows = worksheet.get("specimens") or [{"h2_mm": h} for h in worksheet.get("h2_mm", [])] or [{}]
    rows = [own | row for row in rows]
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def workbook(rows, edit=lambda sheet: None):
    book, data = Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    edit(book.active)
    book.save(data)
    return data.getvalue()


@pytest.mark.long
@every_case
def test_a_worked_case_in_every_format(run, case):
    rows, text = rows_of(case["worksheet"]), io.StringIO()
    csv.writer(text).writerows(rows)
    european = "\n".join(
        ";".join(str(v).replace(".", ",") if isinstance(v, float) else str(v) for v in row)
        for row in rows
    )
    for content in (json.dumps(case["worksheet"]), text.getvalue(), european, workbook(rows)):
        assert_agrees(run(content), case["expect"])


def headed(headings):
    return "\n".join([headings, *CLEAN.splitlines()[1:]])


TITLED = "Hilf test – Bellbird Road, lot 4\n\n" + CLEAN
TEXT_ROWS = [line.split(",") for line in CLEAN.splitlines()]


def percent_cell(sheet):
    sheet["D2"], sheet["D2"].number_format = 0.124, "0.0%"


@pytest.mark.parametrize(
    "content",
    [
        *(TITLED.encode(e) for e in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace("\n", "\r\n\r\n,,,,\r\n"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", " , "),
        "sep=;\n" + CLEAN.replace(",", ";").replace(".", ","),
        "," + CLEAN.replace(",", ",,").replace("\n", "\n,"),
        CLEAN.replace("52.5", '"52,5"').replace("6272.63", '"6,272.63"').replace("6180", "6 180 g"),
        CLEAN.replace(",,,,4200", "T162,1000.0,1.965,12.4 %,"),
        "Effort,Standard\n" + CLEAN,
        headed("Method,Mold volume (mL),Field wet density (t/m³),FIELD MOISTURE %,M1,M,MW,M3"),
        headed("method,V,FWD,wf,M₁ (g),M (g),Mw [g],m3 g"),
        workbook([["A title"], [], *([None, *row] for row in TEXT_ROWS)]),
        workbook(TEXT_ROWS, percent_cell),
        json.dumps({"id": "x", "worksheet": SHEET}).encode("utf-16"),
        json.dumps(SHEET).replace("4200", '"4200"'),
    ],
    ids=lambda _: "",
)
def test_a_variant_gives_the_clean_files_result(run, content):
    assert run(content) == result_of(SHEET).model_dump()


def formula(sheet):
    sheet["D2"] = "=6*2"


def second_table(sheet):
    sheet.parent.copy_worksheet(sheet).title = "Other"


@pytest.mark.parametrize(
    ("content", "says"),
    [
        (
            CLEAN.replace("4200", '"4,187"'),
            'row 2, column E: mould_g is "4,187", which could be 4187 or 4.187',
        ),
        (CLEAN.replace(",", ";").replace(".", ",").replace("6180", "6.180"), "row 2, column H"),
        (
            CLEAN.replace("4200", "4.2"),
            "row 3, column E: mould_g is 4.2, which looks like kilograms",
        ),
        (
            CLEAN.replace("2500,100", "2.5,100"),
            "row 4, column F: subsample_g is 2.5, which looks like kilo",
        ),
        (
            CLEAN.replace("52.5", "0.0525").replace(",100,", ",0.1,"),
            "row 3, column G: water_g looks like kilo",
        ),
        (CLEAN.replace("water_g", "MW (kg)"), "row 3, column G"),
        (CLEAN.replace("field_moisture_pct", "feild moisture"), "Is it field_moisture_pct?"),
        (CLEAN.replace("52.5", "52,5"), "row 3, column I: this cell has no heading"),
        (CLEAN.replace("52.5", ""), "row 3, column G: water_g is required"),
        (CLEAN.replace("52.5", "n/a"), 'row 3, column G: water_g is "n/a"'),
        (CLEAN.replace("52.5", "nan"), "not a number"),
        (CLEAN.replace("52.5", '"52.5'), "quotation marks"),
        (
            CLEAN.replace(",,,,4200", ",,1.96,,4200"),
            "row 3, column C: field_wet_density_t_m3 is 1.96, but 1.965 in row 2",
        ),
        (CLEAN.replace(",,,,4200", ",998,,,4200", 1), "unless each specimen has its own"),
        (CLEAN.replace("1.965", "1965"), "row 2, column C"),
        (CLEAN.replace("t162", ""), "--method"),
        (CLEAN.replace("t162", "t163"), "is not a field of t163"),
        (json.dumps(SHEET).replace("{", '{"mould_volume_ml": 990, ', 1), "but 990"),
        (json.dumps(SHEET)[:-1], "not valid JSON"),
        (workbook(TEXT_ROWS, formula), 'row 2, column D: field_moisture_pct is "a formula'),
        (workbook(TEXT_ROWS, second_table), "--sheet: Sheet, Other"),
        (workbook(TEXT_ROWS)[:900], "not a readable XLSX"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0\0x", "not JSON, CSV or XLSX"),
        ("P0,30,%\n" + CLEAN, "oversize_density_t_m3 is required"),
        ("Oversize,30\n" + CLEAN, "Is it oversize_pct?"),
        ("oversize_pct: 30\n" + CLEAN, "oversize_density_t_m3 is required"),
        ("method,h1,h2,notes,no\nt163,176,30,5,,", "row 2, column F"),
        ('method,h1,h2\nt163,176,"44,48"', "one length or two"),
        ("method,h1,h2,deposit_factors\nt163,176,30,1.2\n,,31,1.2", "in one cell"),
        ("", "No row has"),
        (CLEAN + " " * 5_000_000, "over 5 MB"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) and len(value) < 90 else "",
)
def test_what_is_ambiguous_or_broken_is_refused_with_its_place(run, content, says):
    assert says in run(content)


def test_a_workbook_that_unpacks_too_large(run):
    data = io.BytesIO(workbook(TEXT_ROWS))
    with zipfile.ZipFile(data, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/padding.xml", b" " * 50_000_001)
    assert "over 50 MB" in run(data.getvalue())


def test_options_choose_the_method_and_the_sheet(run):
    assert run(CLEAN.replace("t162", ""), "--method", "RMS T162")["valid"]
    assert run(workbook(TEXT_ROWS, second_table), "--sheet", "Other")["valid"]


@pytest.mark.long
@pytest.mark.parametrize("method", calc.METHODS)
def test_each_example_is_valid_and_fits_its_blank_table(run, tmp_path, method):
    example = EXAMPLES / f"{method}.csv"
    assert "The result is valid." in soildaq("calc", example, cwd=tmp_path).stdout
    blank = ["calc", str(tmp_path / "blank.xlsx"), "--blank", "--method", method]
    assert [CliRunner().invoke(app, blank).exit_code for _ in range(2)] == [0, 2]
    headings = [cell.value for cell in load_workbook(tmp_path / "blank.xlsx").active[1]]
    filled = csv.DictReader(example.read_text(encoding="utf-8").splitlines())
    rows = [headings, *([row.get(name) for name in headings] for row in filled)]
    assert run(workbook(rows)) == run(example.read_bytes())


def test_an_invalid_result_prints_its_clause_and_advice(tmp_path):
    (tmp_path / "two.json").write_text(json.dumps(hilf([(0, 1.98), (2, 2.03)])))
    printed = soildaq("calc", "two.json", cwd=tmp_path, expect=1).stdout
    assert "Problem (T162 5.1(e))" in printed
    assert "Advice: Add" in printed
