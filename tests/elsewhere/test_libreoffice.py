"""LibreOffice opens each kind of workbook that soildaq writes, and finds the same cells."""

import csv
import io
import subprocess
from asyncio import to_thread

from openpyxl import load_workbook

from api.documents.exports.workbook import write_workbook
from simulators import showcase
from tests.api.test_reports import fetch, stored
from tests.command import soildaq

TEXTS = [
    "=1+1",
    "007",
    "1e5",
    "TRUE",
    "#N/A",
    " edged ",
    "<r>a</r>",
    "two\nlines",
    "Đất 🪨",
    "_x0041_",
]
AS_SHOWN = "csv:Text - txt - csv (StarCalc):44,34,76,1,,0,false,true"  # in UTF-8, as displayed


def saved_again(files, folder, kind):
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", kind, "--outdir", folder, *files]
    subprocess.run(command, check=True, capture_output=True)


def as_kept(value):
    """A spreadsheet keeps 15 digits of a number."""
    return float(f"{value:.15g}") if isinstance(value, float) else value


def cells(file):
    return {
        (sheet.title, cell.coordinate): as_kept(cell.value)
        for sheet in load_workbook(file, data_only=True)
        for row in sheet.iter_rows()
        for cell in row
        if cell.value is not None
    }


def shown(file, folder):
    saved_again([file], folder, AS_SHOWN)
    text = (folder / file.name).with_suffix(".csv").read_text(encoding="utf-8")
    return list(csv.reader(io.StringIO(text)))


async def test_every_workbook_has_the_same_cells(site, tmp_path):
    await showcase.a_lot(site.client, 1)
    await stored(site, sample="=1+1", description="007", field_moisture_pct=12)
    paths = {"all": "/export.xlsx", "period": "/office/period.xlsx?project=Example bypass"}
    for name, path in paths.items():
        (tmp_path / f"{name}.xlsx").write_bytes((await fetch(site, path)).content)
    await to_thread(soildaq, "calc", "blank.xlsx", "--blank", "--method", "t162", cwd=tmp_path)
    files, folder = sorted(tmp_path.glob("*.xlsx")), tmp_path / "again"
    await to_thread(saved_again, files, folder, "xlsx")
    assert len(files) == 3
    for file in files:
        ours = cells(file)
        assert len(ours) > 5 and cells(folder / file.name) == ours

    # A result is displayed at its method's precision, as the CSV export has it.
    headings, *rows = await to_thread(shown, tmp_path / "all.xlsx", folder)
    listed = csv.DictReader(
        io.StringIO((await fetch(site, "/export.csv")).content.decode("utf-8-sig"))
    )
    for row, ours in zip(rows, listed, strict=True):
        theirs = dict(zip(headings, row, strict=True))
        for name in ("relative_compaction_pct", "max_converted_wet_density_t_m3", "lot"):
            assert theirs[name] == ours[name]


def test_text_is_displayed_as_it_was_typed(tmp_path):
    with (file := tmp_path / "texts.xlsx").open("wb") as written:
        write_workbook(written, {"one": iter([["heading"], *([text] for text in TEXTS)])})
    assert [text for (text,) in shown(file, tmp_path / "again")[1:]] == TEXTS
