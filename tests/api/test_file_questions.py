"""What a file leaves open is asked, and never guessed."""

import io
import zipfile
from datetime import date, time

import pytest
from odfdo import Cell
from openpyxl.styles import Font

from api.documents.importing.asking import Asking
from api.documents.importing.cells import UnusableFileError
from api.documents.importing.reader import Choices, read
from tests.api.test_file_layouts import CURVE, HILF, ods, one, reading, refusal, rows_in, told
from tests.api.test_files import workbook

HEAD = "Method: T166\nMaterial: cohesive\n"
POINTS = "Moisture (%),Dry density (t/m3)\n9,1.70\n11,1.76\n13,1.78\n15,1.73\n"
ROWS = "Lot,Sample,Dry density,MDD\nA,F-1,1.90,2\n,F-2,1.80,2\nB,F-3,1.96,2\n,F-4,1.82,2\n"


def compactions(content, **choices):
    tests = reading(content, **choices).tests
    return [round(test.result.values["relative_compaction_pct"], 1) for test in tests]


def asked_to_store(text, **choices):
    data = text.encode() if isinstance(text, str) else text
    with pytest.raises(UnusableFileError) as caught:
        read(data, Choices(**choices), asking=Asking(is_to_store=True))
    return {question.name: list(question.answers) for question in caught.value.questions}


def beside(heading, values, text=POINTS):
    return "\n".join(map(",".join, zip([heading, *values], text.splitlines(), strict=True)))


@pytest.mark.parametrize(
    "text",
    [
        f"MDD (t/m3): 1.85\n{POINTS}",
        f"Field densities against T111\nMDD (t/m3): 1.78\n{POINTS}",
        "MDD (t/m3): 1.78\n" + beside("Sample", ["FD-11", "FD-12", "FD-13", "FD-14"]),
        "MDD (t/m3): 1.78\n" + beside("Chainage (m)", ["10", "20", "30", "40"]),
        beside("MDD (t/m3)", ["1.85"] * 4),
    ],
)
def test_a_table_with_a_sign_of_a_log_is_asked_about(text):
    assert '--answer "table=log"' in refusal(text)
    assert len(compactions(text, answers={"table": "log"}, given={"material": "cohesive"})) == 4


def test_a_curve_that_comes_to_its_own_maximum_is_not_asked_about():
    assert one(f"{POINTS}\nMDD (t/m3): 1.78").result == one(POINTS).result
    assert one(f"MDD (t/m3): 1.85\n{POINTS}", answers={"table": "curve"}).result.valid


def test_an_id_is_kept_as_its_cell_shows_it():
    def formatted(sheet):
        sheet["A4"].number_format, sheet["A5"].number_format = "000", '"FD-"00'
        sheet["A6"].number_format = "0.00"

    rows = rows_in(f"{HEAD}Sample,Dry density,MDD\n7,1.9,2\n8,1.9,2\n1.1,1.9,2\nF 1_x000D_,1.9,2")
    tests = reading(workbook(rows, formatted)).tests
    assert [test.sample for test in tests] == ["007", "FD-08", "1.10", "F 1"]


MAXIMA = "Curve,MDD\nK1,1.8\nK2,2.0\n\n"


@pytest.mark.parametrize("mapped", [{}, {"Curve": "skip"}])
def test_a_test_takes_the_maximum_that_it_names(mapped):
    log = "Test no,Curve,Dry density\n1,K2,1.8\n2,K1,1.71\n"
    for text in (HEAD + MAXIMA + log, f"{HEAD}{log}\n{MAXIMA}"):
        assert compactions(text, mapped=mapped) == [90, 95]
        assert "names no line" in refusal(text.replace("1,K2", "1,K3"), mapped=mapped)
    assert "nothing says which" in refusal(f"{HEAD}{MAXIMA}Test no,Dry density\n1,1.8\n2,1.71")


def test_tins_go_to_their_points_by_number_and_never_by_place():
    masses = "\n".join(line.rpartition(",")[0] for line in CURVE.splitlines())
    tins = "\n\nPoint,Water content (%)\n4,10.7\n3,8.8\n2,7.0\n1,5.2"
    assert one(masses + tins, method="proctor").result == one(CURVE, method="proctor").result
    bare = "\n\nTin no,Water content (%)\nA,5.2\nB,7.0\nC,8.8\nD,10.7"
    assert '--answer "order=alike"' in refusal(masses + bare, method="proctor")
    assert one(masses + bare, method="proctor", answers={"order": "alike"}).result.valid


@pytest.mark.parametrize("key", ["loca_id", "samp_top_m", "samp_ref", "Chainage (m)", "Layer"])
def test_any_key_that_differs_parts_two_tests(key):
    head, *rows = POINTS.splitlines()
    text = "\n".join([f"{key},{head}", *(f"{n},{row}" for row in rows for n in (1, 2))])
    assert [len(test.result.points) for test in reading(text).tests] == [4, 4]


def test_two_values_for_one_detail_are_asked_about_before_storing():
    text = f"Project: Bypass\nJob no: 41\n{CURVE}"
    assert "project" not in one(text).details
    assert asked_to_store(text) == {"which project": ["Project", "Job no"]}
    assert one(text, answers={"which project": "Job no"}).details["project"] == "41"


def test_a_merged_cell_belongs_to_all_its_rows_and_a_blank_is_asked_about():
    def merge(sheet):
        sheet.merge_cells("A4:A5")
        sheet.merge_cells("A6:A7")

    def spanning(name):
        (cell := Cell(name)).set_attribute("table:number-rows-spanned", "2")
        return cell

    rows = rows_in(HEAD + ROWS)
    spanned = [[spanning(row[0]), *row[1:]] if row[0] in ("A", "B") else row for row in rows]
    assert '--answer "blank lot=above"' in refusal(HEAD + ROWS)
    for found in (
        reading(workbook(rows, merge)),
        reading(ods(spanned)),
        reading(HEAD + ROWS.replace("\n,F-2", '\n"""",F-2').replace("\n,F-4", "\nDitto,F-4")),
        reading(HEAD + ROWS, answers={"blank lot": "above"}),
    ):
        assert [test.details["lot"] for test in found.tests] == [*"AABB"]
    tests = reading(HEAD + ROWS, answers={"blank lot": "none"}).tests
    assert [test.details.get("lot") for test in tests] == ["A", None, "B", None]


@pytest.mark.parametrize("how", ["hidden", "struck out"])
def test_a_row_that_is_hidden_or_struck_out_is_asked_about(how):
    def mark(sheet):
        sheet.row_dimensions[5].hidden = how == "hidden"
        sheet["B5"].font = Font(strike=how != "hidden")

    book = workbook(rows_in(f"{HEAD}Sample,Dry density,MDD\nA,1.9,2\nB,1.8,2"), mark)
    assert asked_to_store(book) == {f"{how} rows": ["count", "skip"]}
    assert compactions(book, answers={f"{how} rows": "count"}) == [95, 90]
    assert compactions(book, answers={f"{how} rows": "skip"}) == [95]


def test_a_retest_in_a_remark_is_not_stored_as_a_new_location():
    assert "Remarks" in asked_to_store(f"{HEAD}Dry density,MDD,Remarks\n1.9,2,Retest of A")


def test_a_day_is_kept_and_joined_to_its_time():
    log = HEAD + "Sample,Date,Time,Dry density,MDD\nA,03/11/2026,{},1.9,2\nB,{},,1.9,2"
    first, second = reading(log.format("2:05 pm", "24/11/2026")).tests
    assert (first.details["tested_at"], second.details["tested_on"]) == (
        "2026-11-03T14:05:00",
        "2026-11-24",
    )
    doubtful = log.format("", "04/11/2026")
    assert asked_to_store(doubtful) == {"dates": ["day-first", "month-first"]}
    [first, _] = reading(doubtful, answers={"dates": "month-first"}).tests
    assert first.details["tested_on"] == "2026-03-11"
    rows = [*rows_in(HEAD), ["Date", "Time", "Dry density", "MDD"]]
    test = one(workbook([*rows, [date(2026, 3, 4), time(9, 30), 1.9, 2]]))
    assert test.details["tested_at"] == "2026-03-04T09:30:00"


@pytest.mark.parametrize("standard", ["Standard: ASTM D698", "Compaction by ASTM D698"])
def test_a_methods_letter_is_no_title(standard):
    text = f'{standard}\n"Method Used (A, B, or C): B"\n{CURVE.replace("1000", "944")}'
    assert one(text).worksheet["procedure"] == "d698-b"


def test_a_cell_is_read_as_its_spreadsheet_would_show_it():
    def padded(sheet):
        sheet["B1"].number_format = "0.0_%"

    rows = [["Oversize (%)", 4], ["Oversize density", 2.6], *rows_in(CURVE)]
    assert one(workbook(rows, padded)).worksheet["oversize_pct"] == 4
    rows[0][1], data = "=3*4", io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook(rows))) as old, zipfile.ZipFile(data, "w") as new:
        for name in old.namelist():
            stored = old.read(name).replace(b"<v></v>", b"<v>0</v>").replace(b"<v />", b"<v>0</v>")
            new.writestr(name, stored.replace(b"<v/>", b"<v>0</v>"))
    assert "Open the workbook" in refusal(data.getvalue())
    assert "Open the workbook" in refusal(workbook([["Lot", "=A9"], *rows_in(CURVE)]))


def test_a_holes_masses_are_read_and_the_sheets_density_is_checked():
    text = (
        f"{HEAD}Sand before (g),Sand after (g),Sand in cone (g),Sand density,Soil from hole (g),"
        "Wet density,Moisture (%),MDD\n7000,3000,1000,1.5,4180,2.15,10,2"
    )
    assert compactions(text) == [95]
    assert '"Wet density" is 2.15, and soildaq makes it 2.09' in told(text)


def test_the_masses_of_a_logs_oversize_are_read():
    text = (
        f"{HEAD}Wet density,Moisture (%),MDD,Total wet sample (g),Wet oversize (g),"
        "Oversize volume (mL)\n2.2,10,1.9,10000,2000,760"
    )
    typed = {"method": "t166", "material": "cohesive", "basis": "dry", "max_density_t_m3": 1.9}
    typed |= {"field_wet_density_t_m3": 2.2, "field_moisture_pct": 10, "sample_wet_g": 10000}
    assert one(text).worksheet == typed | {"oversize_wet_g": 2000, "oversize_volume_ml": 760}


def test_a_gauge_is_found_in_the_register_or_asked_about():
    def gauge(written, **choices):
        text = f"{HEAD}Gauge no,Wet density,Moisture (%),MDD\n{written},2.09,10,2"
        register, asking = {"gauge": {"G1": "30417"}}, Asking(is_to_store=True)
        [test], _ = read(text.encode(), Choices(**choices), register=register, asking=asking)
        return test.worksheet.get("gauge")

    assert [gauge("g1"), gauge("30417"), gauge("X", answers={"gauge x": "G1"})] == ["G1"] * 3
    with pytest.raises(UnusableFileError, match="which gauge"):
        gauge("X")


@pytest.mark.parametrize(
    ("said", "differs"), [("1.5 dry", 0), ("1.5 wet", 1), ("1.5", 0), ("3", 1)]
)
def test_a_logs_moisture_variation_is_checked(said, differs):
    text = f"{HEAD}FWD,PCWD,Moisture (%),OMC (%),Moisture variation (%)\n2,2.05,12,13.5,{said}"
    assert len(reading(text).notes.differences) == differs


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ('"GROUP","PROJ"\r\n"HEADING","PROJ_ID"\r\n"DATA","1"', "an AGS4 file"),
        (f"{HEAD}Sample,Dry density,MDD\nA,1.9,2\nLot 9,,\nB,1.8,2", "give the lots a column"),
        (f"Lot: \x1b[1mA\n{CURVE}", "Type it again"),
        (
            HEAD + "Sample,Dry density,MDD\nA,1.9,2\nB,,2",
            "row 5, column B: dry_density_t_m3 is empty",
        ),
        ("Method: proctor\nMoisture (%),Wet density\n-100,1.9\n10,2\n12,2.1", "row 3, column A"),
        (
            POINTS.replace(" (t/m3)", "").replace(",1.7", ",17."),
            'Add --map "Dry density=Dry density (kN/m³)"',
        ),
        (POINTS.replace(" (%)", "").replace("\n9", "\n09").replace("\n", "\n0.")[:-2], "(decimal)"),
    ],
)
def test_a_refusal_gives_the_true_cause_once(text, says):
    assert refusal(text).count(says) == 1 and refusal(text).count("\n") < 2


def test_an_average_moisture_of_nothing_is_no_crash():
    text = "Moisture (%),Average moisture (%),Dry density\n0,0,1.7\n4,4,1.8\n8,8,1.75"
    assert one(text).worksheet["specimens"][0]["moisture_pct"] == 0


@pytest.mark.parametrize(
    "head",
    [
        "MoistureContent,DryDensity",
        "A. Moisture (%),B. Dry density",
        "(a) Moisture (%),Dry density (B)",
    ],
)
def test_ordinary_headings(head):
    assert one(head + POINTS[POINTS.index("\n") :]).result == one(POINTS).result


@pytest.mark.parametrize("numbers", ["1,2,3,4,5,6", "(1),(2),(3),(4),(5),(6)", "A,B,C,D,E,F"])
def test_a_row_of_column_numbers_is_no_specimen(numbers):
    text = HILF.replace("\n", f"\n{numbers}\n", 1)
    assert one(text, method="t162").result == one(HILF, method="t162").result


def test_a_cell_that_is_merged_across_specimens_belongs_to_each():
    rows = [
        ["Sample", "A", None, None, None, "B", None, None, None],
        ["Moisture (%)", *(9, 11, 13, 15) * 2],
        ["Dry density (t/m3)", 1.70, 1.76, 1.78, 1.73, 1.80, 1.86, 1.88, 1.83],
    ]
    found = reading(workbook(rows, lambda sheet: [*map(sheet.merge_cells, ["B1:E1", "F1:I1"])]))
    peaks = [(t.sample, t.result.reported["max_dry_density_t_m3"]) for t in found.tests]
    assert peaks == [("A", "1.782"), ("B", "1.882")]


def test_a_maximum_is_not_taken_from_another_lot_by_a_remembered_answer():
    log = f"{HEAD}Lot,Sample,Dry density,MDD\nA,F-1,1.8,1.8\nA,F-2,1.8,\n"
    remembered = {"blank max_dry_density_t_m3": "above"}
    assert compactions(log, answers=remembered) == [100, 100]
    assert "in another lot" in refusal(log.replace("A,F-2", "B,F-2"), answers=remembered)


@pytest.mark.parametrize(
    ("heading", "value", "asked"),
    [("Field wet density", 1.99, "hole density"), ("Container", "Bowl A", "hole soil")],
)
def test_a_hole_whose_sheet_casts_doubt_on_its_masses_is_asked_about(heading, value, asked):
    heads = "Sample,Volume of hole (mL),Soil from hole (g),Field moisture (%),MDD (t/m3)"
    log = f"{HEAD}{heads},{heading}\nS-1,1400,3080,10,2,{value}"
    assert list(asked_to_store(log)) == [asked]
    assert compactions(log) == [100]
