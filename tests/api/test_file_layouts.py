"""Sheets as laboratories lay them out. Each number is used, checked, or named as passed over."""

import io
from datetime import date, datetime, timedelta
from functools import partial

import pytest
from odfdo import Cell, Document, Row, Table

import calc
from api.documents.importing.cells import UnusableFileError
from api.documents.importing.headings import Headings, every_name, meant
from api.documents.importing.reader import Choices, read
from calc.labels import label, unit
from config.model import LabFile
from daq.procedure import procedures_of, with_lab_defaults
from tests.api.test_files import EXAMPLES, workbook
from tests.calc.cases import CASES

HILF = """\
Point,Mould volume (mL),Mould (g),Sub-sample (g),Water (g),Filled mould (g)
1,998,4180,2500,0,6170
2,,,2500,45,6249
3,,,2500,90,6255
"""
CURVE = """\
Point,Mould volume (mL),Mould (g),Filled mould (g),Moisture (%)
1,1000,5000,7110,5.2
2,,,7220,7.0
3,,,7275,8.8
4,,,7250,10.7
"""
ACROSS = """\
Trial no.,,1,2,3,4,Average
1. Weight of mold + compacted soil,lb,15.675,15.917,16.039,15.984,15.9
2. Weight of mold,lb,11.023,,,,
Volume of mold,cu ft,0.0353147,,,,
Water content determination
Can no.,,A1,A2,A3,A4
Wt. of can + wet soil (W1),g,260.4,264.0,267.6,271.4
Wt. of can + dry soil (W2),g,250,250,250,250
Wt. of can,g,50,50,50,50
Wt. of water (W1 - W2),g,10.4,14.0,17.6,21.4
Water content,%,5.2,7.0,8.8,10.7
Dry unit weight,pcf,125.2,129.5,130.5,126.9
"""


def reading(content, **choices):
    return read(content.encode() if isinstance(content, str) else content, Choices(**choices))


def one(content, **choices):
    [test] = reading(content, **choices).tests
    return test


def told(content, **choices):
    return "\n".join(reading(content, **choices).notes.in_words())


def refusal(content, **choices):
    with pytest.raises(UnusableFileError) as caught:
        reading(content, **choices)
    return str(caught.value)


def rows_in(text):
    def typed(cell):
        return float(cell) if cell.replace(".", "").isdigit() else cell or None

    return [[typed(cell) for cell in line.split(",")] for line in text.splitlines()]


def ods(rows, edit=lambda table: None):
    document, data = Document("spreadsheet"), io.BytesIO()
    document.body.clear()
    document.body.append(table := Table("Sheet"))
    for values in rows:
        row = Row()
        for value in values:
            row.append(value if isinstance(value, Cell) else Cell(value))
        row.append(Cell(repeated=16_000))
        table.append(row)
    table.append(Row(repeated=1_000_000))
    edit(table)
    document.save(data)
    return data.getvalue()


STONY = {"effort": "modified", "oversize_pct": 15, "oversize_density_t_m3": 2.6}


@pytest.mark.parametrize(
    "lines",
    [
        "Compactive effort: modified\nOversize on 37.5 mm sieve: 15 %\n"
        "Density of oversize: 2.6 t/m3",
        "Effort: Modified Oversize: 15 % Oversize density: 2600 kg/m3",
        "Effort = modified; P0 = 15; J0 = 2.6",
        "Effort:,modified,,Retained on 37.5 mm,15,%,Oversize density,Mg/m³,2.6",
        "Compactive effort,Modified Proctor\nOversize 15 %\nOversize specific gravity,2.6",
        "effort,oversize_pct,oversize_density_t_m3\nmodified,15,2.6",
    ],
)
@pytest.mark.parametrize("above", [True, False])
def test_names_and_values_outside_the_table(lines, above):
    text = f"{lines}\n{HILF}" if above else f"{HILF}\n{lines}"
    assert one(text, method="t162").worksheet == one(HILF, method="t162").worksheet | STONY


@pytest.mark.parametrize(
    ("line", "says"),
    [
        ("Stones over the sieve: 18 %", "unknown heading"),
        ("Passing 37.5 mm,82", "unknown heading"),
        ("Energy: modified", "unknown heading"),
        ("Oversize on 19 mm sieve: 18 %", "takes what is on 37.5 mm"),
        ("Modified compaction test", "no effort is given"),
        ("Field density: 1.96", "not a field of t162"),
        ("Moisture content: 12", "not a field of t162"),
        ("Oversize (%),18,5", "row 3, column A"),
        ("Coarse particles: 18 %", "unknown heading"),
    ],
)
def test_a_line_that_may_be_an_input_is_never_a_title(line, says):
    assert says in refusal(f"{line}\n{HILF}", method="t162")


def test_the_account_names_every_number():
    rows = [["RMS T162 worksheet, revision 3"], ["Temperature", 21], *rows_in(HILF), ["Total", 998]]
    rows[3] += [None, 77]
    said = told(workbook(rows))
    for words in (
        'Read F4:F6: "Filled mould (g)" as filled_mould_g in g',
        'Passed over A1: "RMS T162 worksheet, revision 3" is taken as a title',
        'Passed over B2: "Temperature: 21" is taken as a title',
        "Passed over A7:B7: a total or an average",
        "Passed over H4: a number under no heading",
        "The method, t162, is taken from the title",
    ):
        assert words in said
    assert "as mould_g in g, assumed" in told(HILF.replace("Mould (g)", "M1"), method="t162")


def test_specimens_across_the_columns_in_pounds():
    found = reading(ACROSS, method="wa133.1")
    assert found.tests[0].result.values == pytest.approx(
        one(CURVE, method="wa133.1").result.values, abs=0.01
    )
    assert [s["tin_id"] for s in found.tests[0].worksheet["specimens"]] == ["A1", "A2", "A3", "A4"]
    assert (len(found.notes.checked), found.notes.differences) == (3, [])


def test_an_error_in_an_old_spreadsheet_is_found():
    wrong = (
        ACROSS.replace("130.5", "133.5").replace("8.8,", "8.1,") + "Maximum dry density (pcf),132\n"
    )
    assert reading(wrong, method="wa133.1").notes.differences == [
        'row 11, column E: "Water content" is 8.1, and soildaq makes it 8.8 %.',
        'row 12, column E: "Dry unit weight" is 133.5, and soildaq makes it 130.5 pcf.',
        'row 13, column B: "Maximum dry density (pcf)" is 132, and soildaq makes it 130.7 pcf.',
    ]


OTHER = CURVE.replace("72", "71").replace("7110", "7010")
BODY = OTHER.partition("\n")[2]


def keyed(heading, *names):
    lines = zip([heading, *names], (CURVE + BODY).splitlines(), strict=True)
    return "\n".join(",".join(line) for line in lines)


@pytest.mark.parametrize(
    "text",
    [
        CURVE + BODY,
        f"{CURVE}\n{OTHER}",
        f"Sample: A\n{CURVE}Optimum moisture content: 8.2 %\n\nSample: B\n{OTHER}",
        keyed("Sample", *"AAAABBBB"),
        keyed("Lot", "1", "", "", "", "2", "", "", ""),
    ],
)
def test_two_tests_are_never_merged(text):
    alone = [one(each, method="proctor").result for each in (CURVE, OTHER)]
    assert [test.result for test in reading(text, method="proctor").tests] == alone


def test_what_stands_above_both_forms_is_shared_and_the_rest_is_not():
    text = f"Effort: modified\nSample: A\nField wet density: 1.9\n{HILF}Sample: B\n{HILF}"
    first, second = (test.worksheet for test in reading(text, method="t162").tests)
    assert first == second | {"field_wet_density_t_m3": 1.9} and second["effort"] == "modified"
    assert "either" in refusal(f"{HILF}Field wet density: 1.9\n{HILF}", method="t162")


def test_two_runs_of_points_with_no_names_are_queried():
    unnumbered = "\n".join(line.partition(",")[2] for line in f"{CURVE}\n{BODY}".splitlines())
    assert "one test or two" in refusal(unnumbered, method="proctor")


def test_samples_that_are_only_a_curves_points():
    assert one(CURVE.replace("Point", "Sample no."), method="proctor").result.valid


@pytest.mark.parametrize("second", ["1,,7110", "1,,", ",,", ",5000,7110"])
def test_two_tins_make_one_point(second):
    text = "Point,Mould (g),Filled mould (g),Tin (g),Tin + wet soil (g),Tin + dry soil (g)\n"
    text += (
        f"1,5000,7110,50,260,250\n{second},50,262,250\n2,5000,7220,50,264,250\nVolume (mL): 1000"
    )
    assert [p["moisture_pct"] for p in one(text, method="wa133.1").result.points] == [5.5, 7]
    assert "third tin" in refusal(
        text.replace("2,5000,7220,50,264", f"{second},50,261"), method="wa133.1"
    )


def test_masses_and_tins_in_two_tables():
    masses = "\n".join(line.rpartition(",")[0] for line in CURVE.splitlines())
    tins = "".join(f"{n},{w}\n" for n, w in enumerate((5.2, 7, 8.8, 10.7), 1))
    text = f"{masses}\n\nPoint,Water content (%)\n{tins}"
    assert one(text, method="proctor").result == one(CURVE, method="proctor").result


@pytest.mark.parametrize("last", ["Total,144", "Average,48", "Mean depth,48", ",144", ",48"])
def test_a_total_is_no_reading(last):
    text = f"h1 (mm),176\nReading,Depth (mm)\n1,47\n2,49\n3,48\n{last}"
    assert one(text, method="t163").worksheet["h2_mm"] == [47, 49, 48]
    assert "a total or an average" in told(text, method="t163")


def test_what_is_hidden_is_named_and_not_counted():
    rows = [*rows_in(CURVE), [5, None, None, 7900, 9.5]]

    def hide(sheet):
        sheet.row_dimensions[6].hidden = True
        sheet.parent.copy_worksheet(sheet).sheet_state = "hidden"

    def collapse(table):
        table.get_elements("table:table-row")[5].set_attribute("table:visibility", "collapse")

    for book in (workbook(rows, hide), ods(rows, collapse)):
        assert one(book, method="proctor").result == one(CURVE, method="proctor").result
        assert "A6, D6:E6: hidden" in told(book, method="proctor")
    assert "sheet Sheet Copy: hidden" in told(workbook(rows, hide), method="proctor")


def test_every_sheet_can_be_read():
    book = workbook(rows_in(CURVE), lambda sheet: sheet.parent.copy_worksheet(sheet))
    places = [test.where for test in reading(book, method="proctor", sheet="*").tests]
    assert places == ["sheet Sheet, rows 2 to 5", "sheet Sheet Copy, rows 2 to 5"]


@pytest.mark.parametrize("day", ["2026-03-24", "24/03/2026", "24 March 2026", date(2026, 3, 24)])
def test_a_date_is_never_midnight(day):
    for make in (workbook, ods):
        timed = make([["Binder", "lime"], ["Mixed at", day], *rows_in(CURVE)])
        assert "Mixed, in B2, has no time of day" in refusal(timed, method="wa133.1")
        dated = make([["Date tested", day], ["Date sampled", day], *rows_in(CURVE)])
        test = one(dated, method="wa133.1")
        assert (test.details, "sampled_at" in test.worksheet) == (
            {"tested_on": "2026-03-24"},
            False,
        )
        assert "Passed over B2" in told(dated, method="wa133.1")


@pytest.mark.parametrize(
    "said",
    ["24/03/2026 14:05", "3/24/2026 2:05 PM", "2026/03/24 14:05", datetime(2026, 3, 24, 14, 5)],  # noqa: DTZ001
)
def test_a_time_that_has_one_meaning(said):
    found = one(workbook([["Mixed at", said], *rows_in(CURVE)]), method="wa133.1").worksheet
    assert datetime.fromisoformat(found["mixed_at"]).isoformat() == "2026-03-24T14:05:00"
    assert "could be swapped" in refusal(f"Mixed at: 4/3/2026 14:05\n{CURVE}", method="wa133.1")


@pytest.mark.parametrize(
    "said", ["4:30", "4 h 30 min", "270 min", "4.5 hours", timedelta(hours=4.5)]
)
def test_a_duration(said):
    for make in (workbook, ods):
        book = make([["Curing time", said], *rows_in(CURVE)])
        assert one(book, method="wa133.1").worksheet["curing_h"] == 4.5


def test_an_ods_percentage_and_repeated_cells():
    share = Cell(0.15, cell_type="percentage")
    rows = [["Oversize", share], ["Oversize density", 2.6], ["Effort", "modified"], *rows_in(HILF)]
    assert one(ods(rows), method="t162").worksheet.items() >= STONY.items()
    assert "too many cells" in refusal(ods([[Cell(1, repeated=3_000_000)]]))


@pytest.mark.parametrize(
    ("masses", "more", "settled"),
    [
        ('"4,180","6,170.5"', "", True),
        ('"4,180","6,170"', "Field wet density: 1.96", True),
        ('"4,180","6,170"', "", False),
        ('"4,180",6170', "Field wet density: 1.96", False),
        ('4.180,"6.170,5"', "", True),
    ],
)
def test_thousands_only_where_the_file_settles_them(masses, more, settled):
    text = f"{more}\nVolume (mL),Mould (g),Filled mould (g),M (g),Water (g)\n998,{masses},900,0"
    if settled:
        assert one(text, method="t162").worksheet["specimens"][0]["mould_g"] == 4180
    else:
        assert "could be 4180 or 4.180" in refusal(text, method="t162")


def test_a_mass_with_no_unit_among_pounds_is_refused():
    text = "Volume (ft3),Mould (lb),Filled mould (lb),Sub-sample (lb),MW\n1/30,9.2,13.5,5.5,0.33"
    assert "other masses are in lb" in refusal(text, method="d5080")


LOG = """\
Material: cohesive
Test no,Chainage (m),Wet density (kg/m³),Moisture (%),Dry density (kg/m³),MDD (kg/m³),Compaction (%)
1,100,1949,12.0,"1,740",1800,96.7
2,150,1982,12.0,1770,1800,99.3
"""


def test_a_log_of_field_densities_gives_a_result_a_line():
    tests, notes = reading(LOG, method="t166")
    assert [t.result.reported["for_calc_relative_compaction_pct"] for t in tests] == [
        "96.7",
        "98.3",
    ]
    assert [(t.worksheet["basis"], t.details["chainage_m"]) for t in tests] == [
        ("dry", 100),
        ("dry", 150),
    ]
    assert [words[:15] for words in notes.differences] == ["row 4, column G"]
    assert "--set material=" in refusal(LOG.partition("\n")[2], method="t166")
    assert (
        len(reading(LOG.partition("\n")[2], method="t166", given={"material": "cohesive"}).tests)
        == 2
    )


@pytest.mark.parametrize(
    "headings", ["FWD,MDD", "Field dry density,PCWD", "basis,Field wet density,max_density_t_m3"]
)
def test_a_wet_density_is_never_held_against_a_dry_one(headings):
    text = f"material,{headings}\ncohesive,{'dry,' * ('basis' in headings)}1.95,1.80"
    assert "both densities wet, or both dry" in refusal(text, method="t166")


def test_an_unknown_heading_can_be_mapped_with_its_own_unit():
    text = CURVE.replace("Mould (g)", "Leer (kg)").replace("5000", "5").replace("Point", "Wetter")
    assert '"Leer (kg)" is an unknown heading' in refusal(text, method="proctor")
    mapped = {"leer (kg)": "mould_g", "Wetter": "skip"}
    assert one(text, method="proctor", mapped=mapped).result == one(CURVE, method="proctor").result
    assert "which is no field" in refusal(text, method="proctor", mapped={"Wetter": "weather"})


@pytest.mark.parametrize(
    ("heading", "name"),
    [
        ("Feild moisture", "field_moisture_pct"),
        ("Mould volumn (mL)", "mould_volume_ml"),
        ("Mould + dry soil (g)", None),
        ("Mould + collar (g)", None),
        ("Undried soil + tin", None),
        ("Passing 37.5 mm (%)", None),
        ("Minimum dry density", None),
        ("Water (%)", None),
    ],
)
def test_a_hint_only_mends_spelling(heading, name):
    assert (Headings({})(heading), meant(heading)) == (None, name)


def printed_headings():
    sheets = [reading(path.read_bytes()).tests[0].worksheet for path in EXAMPLES.iterdir()]
    for sheet in [*sheets, *(case["worksheet"] for case in CASES)]:
        result = calc.calculate(calc.parse(sheet))
        yield from ((figure.name, figure.label) for figure in calc.figures_of(result))
        yield from ((name, label(name)) for point in result.points for name in point)
    yield from ((name, label(name)) for name in every_name())


def test_every_heading_that_soildaq_prints_is_known():
    for name, words in set(printed_headings()):
        for heading in (name, f"{words} ({unit(name)})" if unit(name) else words):
            found = Headings({})(heading)
            if found and found.sieve_mm:  # which of its fields that is depends on the method
                assert f"retained_{found.sieve_mm:g}_mm_pct".replace(".", "_") == name
                continue
            stem = name.replace("unit_weight_kn_m3", "density_t_m3").replace(
                "unit_weight_lbm_ft3", "density_t_m3"
            )
            assert found and found.name == stem.replace("_lbm_ft3", "_t_m3").replace(
                "_pcf", "_t_m3"
            ), heading


@pytest.mark.parametrize(
    ("lines", "procedure"),
    [
        ("Standard: ASTM D698-12\nMethod: B", "d698-b"),
        ("Method: ASTM D1557 Method A", "d1557-a"),
        ("Method,proctor\nProcedure,D698 A", "d698-a"),
        ("Standard Proctor test", None),
    ],
)
def test_a_standard_names_its_procedure(lines, procedure):
    sheet = one(f"{lines}\n{CURVE.replace('1000', '944')}").worksheet
    assert (sheet["method"], sheet.get("procedure")) == ("proctor", procedure)


def test_blows_that_are_not_the_procedures_are_told():
    said = told(f"Method: T111\nBlows per layer: 27\nLayers: 3\n{CURVE}")
    assert said.count("Differs") == 1 and "is 27, and soildaq makes it 25" in said


@pytest.mark.parametrize(
    ("headings", "line", "outcome"),
    [
        ("Wet density,Moisture (%),MDD", "2.09,10,2", 95),
        ("Wet density,Moisture (%),Max density", "2.09,10,2", "Say which, as the basis"),
        ("Basis,Wet density,Moisture (%),Max density", "dry,2.09,10,2", 95),
        ("Basis,Wet density,Moisture (%),Max density", "wet,2.09,10,2.2", 95),
        ("Field density,MDD", "1.9,2", "Say which, as the basis"),
        ("Dry density,Max density", "1.9,2", 95),
        ("Field wet density,Moisture (%),Field dry density,MDD", "2.09,10,1.96,2", 95),
        ("Field wet density,Field dry density,MDD", "2.09,1.9,2", 95),
        ("Field wet density,Moisture (%),Field dry density,PCWD", "2.09,10,1.9,2.2", 95),
        ("Dry density,MDD,Corrected max dry density", "1.9,1.92,2", 95),
        ("Dry density,Max density,Corrected max dry density", "1.9,1.92,2", 95),
        ("Dry density,MDD,Corrected max dry density,P0,J0", "1.9,1.875,2.1,20,2.727", 95),
        ("Wet density,Moisture (%),MDD,P0,J0", "2.09,10,2,20,2.7", "is not a dry density"),
    ],
)
def test_a_field_test_is_held_against_a_maximum_of_its_own_kind(headings, line, outcome):
    text = f"Method: T166\nMaterial: cohesive\n{headings}\n{line}"
    if isinstance(outcome, str):
        assert outcome in refusal(text)
    else:
        assert one(text).result.values["relative_compaction_pct"] == pytest.approx(95, abs=0.01)
        assert ("Differs" in told(text)) == ("1.96" in line or "2.727" in line)


@pytest.mark.parametrize(
    ("text", "heading", "says"),
    [
        (f"Oversize: 22% retained on No. 4 sieve\n{CURVE}", "Oversize", "oversize in words"),
        (f"{CURVE}\nRemarks,Oversize 22 % Gs 2.65", "Remarks", "oversize in words"),
        (CURVE.replace("%)", "%),Notes").replace("8.8", "8.8,VOID"), "Notes", "does not count"),
    ],
)
def test_a_remark_that_would_change_the_result_is_not_passed_over(text, heading, says):
    assert says in refusal(text, method="proctor")
    assert one(text, method="proctor", mapped={heading: "skip"}).result.valid


def test_harmless_remarks_are_passed_over():
    text = CURVE.replace("%)", "%),Notes").replace("8.8", "8.8,near the zero air void line")
    assert one(f"Remarks,0 % oversize\nDepth (m),1.2\n{text}").result.valid


@pytest.mark.parametrize(
    ("heading", "names"),
    [("Effort", ["standard", "modified"]), ("Method", ["T111", "T112"]), ("Notes", ["a", "b"])],
)
def test_unnumbered_runs_of_two_kinds_are_never_one_curve(heading, names):
    rows = keyed(heading, *(name for name in names for _ in range(4))).splitlines()
    text = "\n".join(",".join(cells[:1] + cells[2:]) for cells in (row.split(",") for row in rows))
    if heading == "Notes":
        assert "one test or two" in refusal(text)
    else:
        assert [len(test.result.points) for test in reading(text).tests] == [4, 4]


def test_a_mapped_heading_never_loses_its_unit():
    text, mapped = f"Stones (kg),3\n{CURVE}", {"Stones (kg)": "oversize_pct"}
    assert "is in kg, which cannot be turned into %" in refusal(text, mapped=mapped)


@pytest.mark.parametrize(
    ("line", "procedure"),
    [
        ("Modified Proctor (ASTM D1557 Method A)", "d1557-a"),
        ("OMC and MDD (IS 2720 Part 8)", "is2720-8"),
        ("Test method,BS 1377-4:1990 clause 3.3 (2.5 kg rammer)", "bs1377-2.5kg"),
        ("Method,AASHTO T 99", "t99"),
        ("Method,Site method 4", "own"),
        ("Compaction by site method 4", "own"),
    ],
)
def test_a_procedure_is_found_in_a_title_or_the_lab_file(line, procedure):
    row = {"rammer_kg": 2.5, "drop_mm": 305, "layers": 3, "moulds_ml": [944], "blows": [25]}
    row |= {"sieves_mm": [19]}
    own = {"t99": row | {"standard": "AASHTO T 99-22"}, "own": row | {"standard": "Site method 4"}}
    lab = LabFile(lab={"name": "L"}, procedures=own)
    data = f"{line}\n{CURVE.replace('1000', '970')}".encode()
    found = read(data, Choices(), partial(with_lab_defaults, lab), procedures=procedures_of(lab))
    assert found.tests[0].worksheet["procedure"] == procedure


def test_numbered_lines_under_roman_numerals():
    lines = ACROSS.replace("1. W", "W").replace("2. W", "W").splitlines()[1:]
    numbered = (f"{n},{line}".removesuffix(",15.9") for n, line in enumerate(lines, 1))
    text = "Sl. No.,Description,Unit,I,II,III,IV\n" + "\n".join(numbered)
    assert one(text).result == one(ACROSS).result


def test_a_sieve_in_inches_and_a_correction_with_no_oversize():
    stony = f'"% retained on 3/4"" sieve",18\nOversize specific gravity,2.6\n{CURVE}'
    assert one(stony).worksheet.items() >= {"oversize_pct": 18, "sieve_mm": 19}.items()
    assert "Differs" in told(f"{CURVE}\nCorrected max dry density,2.2")


def test_a_field_log_whose_title_names_its_reference_is_no_proctor_curve():
    text = f"T166 log with maxima by T111\n{LOG}"
    assert "names no method" in refusal(text)
    assert [test.worksheet["method"] for test in reading(text, method="t166").tests] == ["t166"] * 2


def test_a_field_that_only_some_tests_need_can_be_given_for_every_test():
    text = "Material: cohesive\nbasis: dry\noversize_pct: 10\n"
    text += "field_density_t_m3,max_density_t_m3\n1.8,1.9\n"
    assert "--set oversize_density_t_m3=" in refusal(text, method="t166")


def test_a_mass_of_soil_that_may_be_the_missing_sub_sample_can_be_mapped():
    text = HILF.replace("Sub-sample (g)", "Mass of soil (g)")
    assert '--map "Mass of soil (g)=FIELD"' in refusal(text, method="t162")
    assert one(text, method="t162", mapped={"Mass of soil (g)": "subsample_g"}).result.valid
