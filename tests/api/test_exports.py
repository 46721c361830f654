"""CSV, XLSX and AGS4, by route and by command."""

import csv
import gc
import io
import os
import re
from asyncio import open_connection, to_thread
from urllib.parse import quote, unquote
from xml.etree import ElementTree

import pytest
from openpyxl import load_workbook

from api.exports.ascii import as_ascii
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


@pytest.mark.parametrize("sample", ["A\uffffB", "A\ufffeB", "Ma\u0302\u0303u\u200b\u00a01", "A\rB"])
async def test_odd_characters_break_no_file(site, sample):
    reply = await site.client.post("/api/v1/tests", json=hilf(GOOD, sample=sample))
    if reply.status_code != 422:
        path = f"/tests/{reply.json()['id']}"
        ElementTree.fromstring((await fetch(site, f"{path}/plot.svg")).content)
        load_workbook(io.BytesIO((await fetch(site, f"{path}/export.xlsx")).content))
        await words(site, path)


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
    for typed in ("2026-07-01T00:30", "2026-01-01T00:30"):  # one is not in today's season
        path = await stored(site, sampled_at=typed)
        assert f"Date sampled: {typed.replace('T', ' ')}" in await words(site, path)
    morning = {"quantity": "sampled_at", "value": "2026-06-30T22:00:00Z", "reason": "A slip"}
    (deviation,) = (await site.post(f"{path}/amendments", **morning))["deviations"]
    assert deviation["message"].endswith("to 2026-07-01 08:00 +1000.")
    local = "2026-07-01 08:00:00+10:00"
    assert (await table(site, f"{path}/export.csv"))[0]["sampled_at"] == local
    assert (await table(site, f"{path}/export.csv?table=audit"))[-1]["new_value"] == local


async def test_a_specimen_keeps_its_own_mould_in_the_specimens_table(site):
    first, *others = hilf(GOOD)["specimens"]
    path = await stored(site, specimens=[first | {"mould_volume_ml": 1001}, *others])
    lines = (await fetch(site, f"{path}/export.csv")).content.decode("utf-8-sig").splitlines()
    assert [float(row["mould_volume_ml"]) for row in csv.DictReader(lines)] == [1001, 1000, 1000]
