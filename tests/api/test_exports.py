"""CSV, XLSX and AGS4, by route and by command."""

import csv
import gc
import io
import os
import re
import tempfile
import unicodedata
from asyncio import open_connection, to_thread
from contextlib import closing
from datetime import datetime
from decimal import Decimal
from itertools import chain
from urllib.parse import quote, unquote
from xml.etree import ElementTree
from zipfile import ZipFile

import pytest
from openpyxl import load_workbook

from api.documents.exports.ascii import as_ascii
from api.documents.exports.workbook import write_workbook
from api.documents.importing.workbooks import sheets_in
from daq.clock import now
from daq.journal import Change, Journal
from daq.procedure.model import events as ev
from tests.api.test_methods import GOOD, T166
from tests.api.test_reports import (
    HOSTILE,
    SIGNED,
    assert_says,
    fetch,
    stored,
    words,
)
from tests.calc.cases import hilf
from tests.command import soildaq


async def test_a_hostile_name_appears_as_typed_and_does_nothing(site):
    path = await stored(site, sample=HOSTILE, lot=HOSTILE, field_moisture_pct=12)
    assert HOSTILE in await words(site, path)
    assert HOSTILE in await words(site, f"/lots/{quote(HOSTILE, safe='')}")
    svg = ElementTree.fromstring((await fetch(site, f"{path}/plot.svg")).text)
    assert f"Draft: {HOSTILE}" in list(svg.itertext())
    assert not [node for node in svg.iter() if node.tag.endswith("}b")]
    rows = list(
        csv.DictReader(
            (await fetch(site, f"{path}/export.csv")).content.decode("utf-8-sig").splitlines()
        )
    )
    assert [(row["sample"], row["report"]) for row in rows] == [(f"'{HOSTILE}", "DRAFT")] * 3
    for sheet in load_workbook(io.BytesIO((await fetch(site, f"{path}/export.xlsx")).content)):
        assert (sheet["B2"].value, sheet["B2"].data_type) == (HOSTILE, "s")
    assert any(
        HOSTILE in row
        for row in csv.reader((await fetch(site, f"{path}/export.ags")).text.splitlines())
    )
    for name in ("report.pdf", "export.csv", "export.xlsx", "export.ags"):
        header = (await fetch(site, f"{path}/{name}")).headers["content-disposition"]
        plain, encoded = re.fullmatch(
            r"\w+; filename=\"([\w.-]+)\"; filename\*=UTF-8''([\w.%-]+)", header
        ).groups()
        assert unquote(encoded).startswith(HOSTILE) and plain.endswith(name[-3:])


@pytest.mark.long
async def test_exports_by_command_with_filters(site):
    path = await stored(site, sample="Đất", lot="A", field_moisture_pct=12.45)
    await stored(site, lot="B")
    await site.post(
        f"{path}/amendments", quantity="water_g", specimen=1, value=-1, reason="Slip", operator="T"
    )
    for name in ("a.xlsx", "a.csv"):
        await to_thread(soildaq, "export", name, "--lot", "A", "--table", "audit", cwd=site.folder)
    book = load_workbook(site.folder / "a.xlsx")
    result = {h.value: cell for h, cell in zip(*book["results"].rows, strict=True)}
    peak = result["for_calc_max_converted_wet_density_t_m3"]
    assert (peak.value, peak.number_format, book["results"].max_row, book["specimens"].max_row) == (
        2.03,
        "0.000",
        2,
        4,
    )
    assert (result["field_moisture_pct"].value, result["entered_field_moisture_pct"].value) == (
        12.5,
        12.45,
    )
    last = list(
        csv.DictReader((site.folder / "a.csv").read_text(encoding="utf-8-sig").splitlines())
    )[-1]
    expected = {
        "sample": "Đất",
        "old_value": "0.0",
        "new_value": "-1.0",
        "operator": "T",
        "reason": "Slip",
    }
    assert expected.items() <= last.items()
    for arguments, code, says in [
        (["a.csv"], 2, "exists"),
        (["a.pdf"], 2, ".xlsx"),
        (["b.csv", "--until", "2001-01-01"], 1, "No test"),
        (["b.ags", "--lot", "B"], 2, "dry densities"),
    ]:
        assert (
            says
            in (await to_thread(soildaq, "export", *arguments, cwd=site.folder, expect=code)).stderr
        )
    assert not list(site.folder.glob("b.*"))


def shown(file, address):
    """Read a cell of the first sheet as Excel does. openpyxl does not undo the escapes."""
    with ZipFile(file) as archive:
        sheet = ElementTree.fromstring(archive.read("xl/worksheets/sheet1.xml"))
    text = ""
    for run in sheet.iterfind(f".//{{*}}c[@r='{address}']//{{*}}t"):
        is_kept = run.get("{http://www.w3.org/XML/1998/namespace}space") == "preserve"
        written = run.text if is_kept else run.text.strip(" \t\n")
        text += re.sub("_x([0-9A-Fa-f]{4})_", lambda found: chr(int(found[1], 16)), written)
    return text


async def table(site, path):
    return list(csv.DictReader((await fetch(site, path)).content.decode("utf-8-sig").splitlines()))


async def ags(site, path, group):
    text = (await fetch(site, f"{path}/export.ags")).text
    part = next(p for p in text.split("\r\n\r\n") if p.startswith(f'"GROUP","{group}"'))
    return list(csv.DictReader(part.splitlines()[1:]))[2:]


async def test_a_changed_reference_is_flagged_in_every_export(site):
    reference = await stored(site)
    path = await stored(site, T166, reference_test=reference[7:], field_moisture_pct=12)
    await site.post(f"{path}/approve", **SIGNED)
    assert_says(await words(site, path), ["2.03 t/m³ †", f"{reference[7:]}, not yet approved"])
    assert "flag" not in (await table(site, f"{path}/export.csv"))[0]
    assert (await ags(site, path, "TRAN"))[0]["TRAN_STAT"] == "Final"
    await site.post(
        f"{reference}/amendments", quantity="filled_mould_g", specimen=2, value=6280, reason="Slip"
    )
    for name in ("results", "specimens"):
        assert "was amended" in (await table(site, f"/export.csv?table={name}"))[-1]["flag"]
    (field,) = await ags(site, path, "IDEN")
    assert "was amended" in field["IDEN_REM"] and "flagged" in field["TEST_STAT"]
    assert (await ags(site, path, "TRAN"))[0]["TRAN_STAT"] == "Draft"


async def test_ags_rounds_as_the_report_does_and_counts_what_it_leaves_out(site):
    await stored(site)
    for moisture_pct in (12.25, 12.45, 12):
        await stored(site, T166, max_density_t_m3=2.03, field_moisture_pct=moisture_pct)
    assert [row["IDEN_MC"] for row in await ags(site, "", "IDEN")] == ["12.3", "12.5", "12.0"]
    assert (await ags(site, "", "TRAN"))[0]["TRAN_REM"].endswith("dry densities: 1.")


@pytest.mark.parametrize("sample", ["A\uffffB", "A\ufffeB"])
async def test_a_character_that_xml_forbids_is_refused(site, sample):
    problem = await site.post("/tests", 422, **hilf(GOOD, sample=sample))
    assert "sample" in problem["detail"] and "control character" in problem["detail"]
    assert (await site.get("/tests"))["items"] == []


@pytest.mark.parametrize(
    ("sample", "printed"), [("Ma\u0302\u0303u\u200b\u00a01", "Mẫu 1"), ("A\rB", "A B")]
)
async def test_odd_characters_break_no_file(site, sample, printed):
    path = await stored(site, sample=sample)
    sample = (await site.get(path))["sample"]
    svg = ElementTree.fromstring((await fetch(site, f"{path}/plot.svg")).content)
    assert f"Draft: {sample}".replace("\r", "\n") in list(svg.itertext())  # as XML reads it
    book = io.BytesIO((await fetch(site, f"{path}/export.xlsx")).content)
    assert shown(book, "B2") == sample
    text = unicodedata.normalize("NFC", await words(site, path)).replace("\u200b", "")
    assert_says(text, [f"Sample: {printed}"])


async def test_a_client_that_hangs_up_leaves_no_file_open(site, recwarn):
    await stored(site)
    for _ in range(5):
        reader, writer = await open_connection("127.0.0.1", site.client.base_url.port)
        writer.write(b"GET /api/v1/export.csv HTTP/1.1\r\nHost: localhost\r\n\r\n")
        writer.write_eof()
        await reader.read()
        writer.close()
    await site.stop()  # which waits for the exports
    gc.collect()
    assert [str(warning.message) for warning in recwarn] == []


@pytest.mark.parametrize(
    ("typed", "written"),
    [
        ("10³ blows, 2.0 t/m³", "10^3 blows, 2.0 t/m3"),
        ("10⁻²³ CO₂", "10^-23 CO_2"),
        ("1½ in", "1 1/2 in"),
        ("Đất ﬁne １①", "Dat fine 1[U+2460]"),
    ],
)
def test_ascii_keeps_the_meaning(typed, written):
    assert as_ascii(typed) == written


async def test_ags_gives_a_sample_id_to_one_sample_only(site):
    for sample, keys in (("A", {}), ("A again", {}), ("B", {"samp_top_m": 2})):
        await stored(site, sample=sample, samp_id="X9", field_moisture_pct=12, **keys)
    assert [row["SAMP_ID"] for row in await ags(site, "", "SAMP")] == ["X9", ""]
    tests = await ags(site, "", "CMPG")
    assert [row["SAMP_ID"] for row in tests] == ["X9", "X9", ""] and "X9" in tests[2]["CMPG_REM"]


@pytest.mark.skipif(os.name != "posix", reason="needs TZ")
async def test_times_are_on_the_laboratorys_clock_as_it_was_on_their_day(site, monkeypatch):
    monkeypatch.setenv("TZ", "AEST-10AEDT,M10.1.0,M4.1.0/3")
    await site.serve_apart()
    for month, name in (("07", "Jul"), ("01", "Jan")):  # one is not in today's season
        path = await stored(site, sampled_at=f"2026-{month}-01T00:30")
        assert f"Date sampled: 1 {name} 2026, 00:30" in await words(site, path)
    morning = {"quantity": "sampled_at", "value": "2026-06-30T22:00:00Z", "reason": "A slip"}
    (deviation,) = (await site.post(f"{path}/amendments", **morning))["deviations"]
    assert deviation["message"].endswith("to 1 Jul 2026, 08:00 +1000.")
    local = "2026-07-01 08:00:00+10:00"
    assert (await table(site, f"{path}/export.csv"))[0]["sampled_at"] == local
    assert (await table(site, f"{path}/export.csv?table=audit"))[-1]["new_value"] == local


async def test_a_specimen_keeps_its_own_mould_in_the_specimens_table(site):
    first, *others = hilf(GOOD)["specimens"]
    path = await stored(site, specimens=[first | {"mould_volume_ml": 1001}, *others])
    lines = (await fetch(site, f"{path}/export.csv")).content.decode("utf-8-sig").splitlines()
    assert [float(row["mould_volume_ml"]) for row in csv.DictReader(lines)] == [1001, 1000, 1000]


async def test_exports_say_when_a_test_was_completed_and_approved(site):
    signed = await stored(site, field_moisture_pct=12)
    tests = [await site.post(f"{signed}/approve", **SIGNED)]
    tests.append(await site.get(await stored(site, field_moisture_pct=12)))
    tests.append(await site.get(await stored(site, specimens=hilf(GOOD)["specimens"][:1])))
    names = ["started_at", "completed_at", "approved_at"]
    assert [sum(bool(test[name]) for name in names) for test in tests] == [3, 2, 1]
    book = load_workbook(io.BytesIO((await fetch(site, "/export.xlsx")).content))
    headings, *lines = book["results"].values
    assert list(headings[5:8]) == names
    in_book = [dict(zip(headings, line, strict=True)) for line in lines]
    for rows in (await table(site, "/export.csv"), in_book):
        for test, row in zip(tests, rows, strict=True):
            for name in names:
                at = test[name] and datetime.fromisoformat(test[name]).replace(microsecond=0)
                assert (datetime.fromisoformat(row[name]) if row[name] else None) == at


def workbook(**tables):
    write_workbook(file := io.BytesIO(), {name: iter(rows) for name, rows in tables.items()})
    return file


@pytest.mark.parametrize(
    "text",
    [
        *("=1+1", "{=A1}", "#N/A", "007", "1e5", "TRUE", "https://example.org", "mailto:a@b.c"),
        *(" edged ", "<r>a</r>", "a & 'b' \"c\" ]]>", "two\nlines\r\tand a tab", "Đất 🪨"),
        *("_x0041_", "_x0041_x0042_", "_x005F_", "_x41_", "\0\x1b\ufffe\uffff"),
        *(" <b>_x0041_x0042_ & _x0043_</b> ", "=_x0041_x0042", "_x0041_\r"),
    ],
)
def test_text_stays_text_in_a_workbook(text):
    cell = load_workbook(file := workbook(one=[["heading"], [text]]))["one"]["A2"]
    assert (shown(file, "A2"), cell.data_type, cell.hyperlink) == (text, "s", None)


@pytest.mark.parametrize("text", ["a\rb", "a_x000D_b", "_x0041_"])
def test_our_own_workbook_is_imported_as_it_was_written(text):
    grid = sheets_in(workbook(one=[["heading"], [text]]).getvalue())["one"]
    assert repr(text) in repr(grid)


def test_a_control_character_is_spelt_out_where_it_would_complete_an_escape():
    assert shown(workbook(one=[["heading"], ["_x0041\r"]]), "A2") == r"_x0041\x0d"


@pytest.mark.parametrize("unit", ["x", "🪨", "a🪨", "_x0041"])
def test_text_too_long_for_a_cell_says_that_it_was_cut(unit):
    def length(text):  # as Excel counts it
        return len(text.encode("utf-16-le")) // 2

    fits = unit * (32_767 // length(unit))
    file = workbook(one=[["heading"], [fits], [fits + unit]])
    kept, notice = shown(file, "A3").split(" [")
    assert shown(file, "A2") == fits
    assert fits.startswith(kept) and notice.startswith("Cut short")
    assert length(shown(file, "A3")) in (32_766, 32_767)


def test_a_cell_that_xlsxwriter_refuses_fails_the_workbook(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with pytest.raises(ValueError, match="row 1, column 16385 of wide"):
        workbook(wide=[["heading"] * 16_385])
    gc.collect()  # a file left open would warn
    assert list(tmp_path.iterdir()) == []


def test_a_workbook_keeps_types_precision_and_places():
    figures = [Decimal("2.030"), Decimal("-12.5"), Decimal("1E+2"), Decimal("0.000")]
    row = [True, False, 0, 12.45, 1e-7, *figures, "", float("nan"), *[None] * 700, "last"]
    headings = ["a heading that is long", *(f"h{n}" for n in range(1, len(row)))]
    book = load_workbook(workbook(full=[headings, row], empty=[["only"]]))
    sheet = book["full"]
    assert [(cell.value, cell.data_type, cell.number_format) for cell in sheet[2][:9]] == [
        *((True, "b", "General"), (False, "b", "General"), (0, "n", "General")),
        *((12.45, "n", "General"), (1e-7, "n", "General")),
        *((2.03, "n", "0.000"), (-12.5, "n", "0.0"), (100, "n", "0"), (0, "n", "0.000")),
    ]
    assert [cell.value for cell in sheet[2][9:]] == [*[None] * 702, "last"]
    widths = [int(sheet.column_dimensions[letter].width) for letter in "AB"]
    assert (sheet.freeze_panes, widths, list(book["empty"].values)) == ("C2", [24, 16], [("only",)])


@pytest.mark.long
def test_a_table_too_long_for_one_sheet_goes_on_in_another():
    most = 1_048_576  # with the headings
    long = chain([["n"]], ([n] for n in range(2, most + 2)))
    with ZipFile(file := workbook(audit=long, after=[["m"]])) as archive:
        end = archive.read("xl/worksheets/sheet1.xml")[-400:].decode()
    assert f'<c r="A{most}"><v>{most}</v></c></row></sheetData>' in end
    with ZipFile(file) as whole, ZipFile(short := io.BytesIO(), "w") as archive:
        for name in whole.namelist():  # openpyxl would be long over the first sheet
            archive.writestr(name, whole.read(name.replace("sheet1", "sheet3")))
    book = load_workbook(short)
    assert book.sheetnames == ["audit", "audit 2", "after"]
    assert list(book["audit 2"].values) == [("n",), (most + 1,)]


async def test_a_balances_control_bytes_are_spelt_out_in_a_workbook(site):
    path = await stored(site)
    await site.stop()
    with closing(Journal(site.folder / "lab.db")) as journal:
        weighed = ev.ValueRecorded(quantity="tin_g", value=50.0, frame="\x02 50.0 g\x03")
        journal.append([Change.to(journal.load(path[7:]), [weighed], now())])
    await to_thread(soildaq, "export", "a.xlsx", cwd=site.folder)
    assert r"\x02 50.0 g\x03" in list(load_workbook(site.folder / "a.xlsx")["audit"].values)[-1]
