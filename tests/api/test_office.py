"""From a project to the client's hands: days, tables, packs, sending and a period."""

import csv
import io
import os
import time
from base64 import b64encode

import pytest
from openpyxl import load_workbook
from PIL import Image
from pypdf import PdfReader

from daq.office.lots.planning import drawn
from daq.procedure.model.events import LotOpened
from tests.api.test_exports import table
from tests.api.test_field import act
from tests.api.test_reports import SIGNED, assert_says, fetch, stored, words
from tests.api.test_restores import restored, saved
from tests.calc.cases import hilf
from tests.daq.office.test_lot_verdicts import AT_OPTIMUM, location, verdict

EXTENT = {"from_chainage_m": 100, "to_chainage_m": 400, "from_offset_m": -4, "to_offset_m": 4}
MOIST = {"field_moisture_pct": 11, "optimum_moisture_pct": 12, "oversize_pct": 0}


async def pages(site, path):
    reader = PdfReader(io.BytesIO((await fetch(site, path)).content))
    return [" ".join(page.extract_text().split()) for page in reader.pages]


async def sign(site, lot="L", **limits):
    await site.post(f"/lots/{lot}", minimum_pct=95, **limits)
    return await site.post(f"/lots/{lot}/approve", **SIGNED)


@pytest.fixture
def in_sydney(monkeypatch):
    monkeypatch.setenv("TZ", "AEST-10")
    time.tzset()
    yield
    monkeypatch.undo()
    time.tzset()


@pytest.mark.skipif(os.name != "posix", reason="needs tzset")
async def test_a_test_is_of_the_day_that_it_was_done_on_the_laboratorys_calendar(in_sydney, site):
    days = {
        "Typed": {"tested_on": "2025-11-30"},
        "Late": {"tested_at": "2025-11-30T13:59Z"},
        "December": {"tested_at": "2025-11-30T14:00Z"},
        "Today": {},
    }
    for sample, day in days.items():
        await location(site, sample=sample, lot=sample, project="Bypass", **day)
    november = {"tested_since": "2025-11-01", "tested_until": "2025-11-30"}
    assert [t["sample"] for t in (await site.get("/tests", **november))["items"]] == [
        "Late",
        "Typed",
    ]
    rows = await table(site, "/export.csv?tested_since=2025-12-01")
    assert [(row["sample"], row["tested_on"]) for row in rows] == [
        ("December", "2025-12-01"),
        ("Today", ""),
    ]
    summary = await site.get("/summary", project="Bypass", **november)
    assert (summary["tests"]["started"], [v["id"] for v in summary["verdicts"]]) == (
        2,
        ["Late", "Typed"],
    )
    assert (await site.get("/summary", project="Weir"))["verdicts"] == []
    for wrong in ("2025-11-30T08:00", "30/11/2025", 20251130, "2025-02-30", "2199-01-01"):
        await site.post("/tests", 422, sample="S", tested_on=wrong, **hilf(AT_OPTIMUM))
    await fetch(site, "/tests?tested_since=2025-12-01&tested_until=2025-11-01", 422)


@pytest.mark.parametrize("seed", range(20))
def test_one_location_is_drawn_in_each_equal_part(seed):
    places = drawn(LotOpened(lot="L", **EXTENT), 6, seed)
    assert (
        places
        == drawn(LotOpened(lot="L", **EXTENT), 6, seed)
        != drawn(LotOpened(lot="L", **EXTENT), 6, seed + 1)
    )
    for part, (chainage_m, offset_m) in enumerate(places):
        assert 100 + 50 * part <= chainage_m <= 150 + 50 * part and -4 <= offset_m <= 4


async def test_an_opened_lot_waits_for_the_locations_that_it_drew(site):
    await site.post("/office/project", name="Bypass", client="Roads")
    await site.post("/office/open", lot="L", project="Bypass", layer="3", material="Clay")
    await site.post("/office/open", 409, lot="L", project="Bypass")
    assert (await site.post("/office/draw", 409, lot="L", count=2))["code"] == "no_extent"
    await site.post("/office/open", lot="L", is_new=False, layer="3", material="Clay", **EXTENT)
    await act(site, "/office/draw", lot="L", count=2)
    first, second = (await site.post("/lots/L", minimum_pct=95))["places"]
    [sheet] = await pages(site, "/office/field-sheet.pdf?lot=L")
    assert_says(sheet, ["L/2", f"{second['chainage_m']:g}", "from the seed", "Client: Roads"])
    test = await site.get(await location(site, sample=first["sample"]))
    assert {"project": "Bypass", "client": "Roads", "layer": "3"}.items() <= test["details"].items()
    assert (await verdict(site))["undecided"] == ["2 locations were drawn, and it has 1"]
    await location(site, 97, sample="Elsewhere", chainage_m=900)
    assert_says(await words(site, "/lots/L"), ["The lot conforms", "outside the lot's extent"])


async def test_text_becomes_a_projects_record_which_two_screens_cannot_overwrite(site):
    await location(site, project="Bypass ", client="Roads", client_contact="Jo, jo@example.com")
    await site.post("/lots/L", minimum_pct=95, name="Fill")
    [project] = (await site.get("/office/choices"))["projects"]
    assert (project["name"], project["client"], project["contacts"][0]["email"]) == (
        "Bypass",
        "Roads",
        "jo@example.com",
    )
    base = {"name": "Base", "minimum_pct": 100}
    await site.post(
        "/office/project", **project | {"specifications": [*project["specifications"], base]}
    )
    await site.post("/office/project", 409, **project)
    await site.post("/office/project", 409, name="Bypass")
    assert [s["name"] for s in (await site.get("/lots/L"))["kept_specifications"]] == [
        "Fill",
        "Base",
    ]


async def test_an_export_holds_the_rows_of_its_table_and_no_others(site):
    for lot, pct, project, client in (
        ("A", 98, "Bypass", "Roads"),
        ("B", 91, "Bypass", "Roads"),
        ("C", 98, "Bypass ramp", "Rail"),
    ):
        for day in ("2026-03-31", "2026-04-01"):
            await location(
                site, pct, lot, sample=f"{lot} {day}", project=project, client=client, tested_on=day
            )
        await site.post(f"/lots/{lot}", minimum_pct=95)
    await sign(site, "C")
    for query, lots, count in (
        ({"project": "Bypass"}, "BA", 4),
        ({"client": "Rail"}, "C", 2),
        ({"verdict": "fails"}, "B", 2),
        ({"state": "signed"}, "C", 2),
        ({"client": "Roads", "verdict": "conforms", "tested_since": "2026-04-01"}, "A", 1),
        ({"verdict": "undecided"}, "", 0),
    ):
        shown = await site.get("/office/tests", **query)
        path = str(
            site.client.build_request("GET", "/export.csv", params=query).url.raw_path, "ascii"
        )
        exported = [row["test"] for row in await table(site, path)]
        assert exported[::-1] == [row["id"] for row in shown["rows"]] and shown["count"] == count
        listed = await site.get("/office/lots", whole_lots=True, **query)
        assert [row["id"] for row in listed["rows"]] == list(lots)
        assert sorted(row["lot"] for row in await table(site, f"{path}&whole_lots=true")) == sorted(
            2 * lots
        )


async def test_six_locations_fit_a_page_with_every_judged_figure_and_go_in_one_pack(site):
    for key, colour in (("logo", "red"), ("accreditation_logo", "blue")):
        Image.new("RGB", (40, 20), colour).save(picture := io.BytesIO(), "PNG")
        revision = (await site.get("/settings"))["revision"]
        await site.post(
            "/settings/logo",
            key=key,
            revision=revision,
            base64=b64encode(picture.getvalue()).decode(),
        )
    place = {"elevation_m": 41.25, "test_depth_mm": 150, "tested_on": "2026-03-02", "offset_m": 1}
    methods = {"field_method": "T119", "reference_method": "T162", "project": "Bypass"}
    for n in range(6):
        await location(
            site, 97 + n / 2, sample=f"S-{n}", chainage_m=20 * n, **place, **methods, **MOIST
        )
    lot = await sign(site, k=0.72, least_moisture_ratio_pct=80)
    first, plots = await pages(site, "/lots/L/report.pdf")
    assert_says(first, ["11.0 12.0 91.7", "41.25 150 2 Mar 2026", "T119", "by T162", "Approved by"])
    assert "air voids" in plots and "air voids" not in first
    pack = PdfReader(io.BytesIO((await fetch(site, "/lots/L/pack.pdf")).content))
    assert len(pack.pages[0].images) == 2
    marks = {mark.title: pack.get_destination_page_number(mark) for mark in pack.outline}
    assert list(marks) == ["Lot L-R1", *(f"{t['sample']}: {t['report']}" for t in lot["tests"])]
    assert all(title.split()[-1] in pack.pages[n].extract_text() for title, n in marks.items())
    await site.post("/lots/L", minimum_pct=95, k=0.72, least_moisture_ratio_pct=80)
    assert (await site.get("/lots/L"))["report"] == "Lot L-R1"
    await site.post("/lots/L", minimum_pct=96)
    await fetch(site, "/lots/L/pack.pdf", 409)


@pytest.mark.long
async def test_a_signature_is_never_alone_on_its_page(site):
    await site.post("/lots/L", minimum_pct=95)
    for n in range(26):
        await location(site, 96 + n / 10, sample=f"S-{n}")
        [signed] = [
            page for page in await pages(site, "/lots/L/report.pdf") if "Not approved." in page
        ]
        assert "The verdict covers only" in signed


async def test_whoever_has_a_withdrawn_report_is_owed_the_news(site):
    async def owed():
        return [(each["to"], each["report"]) for each in await site.get("/office/owed")]

    test = await location(site)
    backup = saved(site)
    await sign(site)
    sent = {"report": "Lot L-R1", "of_lot": "L"}
    await site.post("/office/sent", 422, to=["Jo"], **sent | {"report": "Lot L-R2"})
    await act(site, "/office/sent", to=["Jo", "Kim"], **sent)
    await act(site, "/office/sent", to=["Lee"], report=f"{test[7:]}-R1", of_test=test[7:])
    assert (await owed(), (await site.get("/lots/L"))["report"]) == ([], "Lot L-R1")
    await site.post(f"{test}/entries", quantity="chainage_m", value=10)
    assert [to for to, _ in await owed()] == ["Jo", "Kim", "Lee"]
    await act(site, "/office/sent", to=["Jo"], is_withdrawal=True, **sent)
    await site.post("/lots/L/approve", **SIGNED)
    await act(site, "/office/sent", to=["Kim"], **sent | {"report": "Lot L-R2"})
    assert [to for to, _ in await owed()] == ["Lee"]
    assert "withdrawal_sent" in [
        row["action"] for row in await table(site, "/export.csv?table=audit")
    ]
    await restored(site, backup)
    assert ("Kim", "Lot L-R2") in await owed()


async def test_a_period_counts_first_time_failures_and_retests(site):
    march = {"project": "Bypass", "client": "Roads", "tested_on": "2026-03-02"}
    failed = await location(site, 91, sample="Soft", **march)
    await location(site, 97, sample="Again", retest_of=failed[7:], **march)
    await location(site, 99, sample="Good", **march)
    await sign(site, k=0.5)
    await location(site, lot="April", **march | {"tested_on": "2026-04-01"})
    await location(site, lot="Theirs", **march | {"project": "Weir"})
    query = "project=Bypass&tested_since=2026-03-01&tested_until=2026-03-31"
    [page] = await pages(site, f"/office/period.pdf?{query}")
    assert_says(page, ["Roads", "First-time failures 1 of 2", "Lot L-R1", "97.3", "over time"])
    assert "April" not in page and "Theirs" not in page
    book = load_workbook(io.BytesIO((await fetch(site, f"/office/period.xlsx?{query}")).content))
    row = dict(zip(*book["lots"].values, strict=True))
    assert [row[n] for n in ("Characteristic value %", "First-time failures", "Retests")] == [
        97.3,
        1,
        1,
    ]
    assert len(book.chartsheets) == 1 and book["results"].max_row == 4
    await fetch(site, "/office/period.pdf?project=Bypass&tested_until=2020-01-01", 409)


async def test_ags4_gives_each_tests_lot_place_and_replacement(site):
    failed = await location(site, 91, chainage_m=120, **MOIST)
    retest = await location(site, retest_of=failed[7:], chainage_m=121.5, **MOIST)
    stones = {"oversize_pct": 4, "oversize_density_t_m3": 2.6}
    await stored(site, hilf(AT_OPTIMUM, field_moisture_pct=12, **stones))
    rows, headings = [], None
    for kind, *cells in filter(
        None, csv.reader((await fetch(site, "/export.ags")).text.splitlines())
    ):
        headings = cells if kind == "HEADING" else headings
        rows += [dict(zip(headings, cells, strict=True))] if kind == "DATA" else []
    names = "IDEN_LOT", "IDEN_CNGE", "IDEN_RTOF", "IDEN_RTBY", "IDEN_OVER"
    assert [[row[n] for n in names] for row in rows if names[0] in row] == [
        ["L", "120.00", "", retest[7:], "0.0"],
        ["L", "121.50", failed[7:], "", "0.0"],
    ]
    [curve] = (row for row in rows if "CMPG_TYPE" in row)
    assert [curve[f"CMPG_{n}"] for n in ("TYPE", "MOLD", "375")] == ["STANDARD", "1 LITRE", "4"]


async def test_a_laboratory_can_keep_signing_apart_from_testing(site):
    await site.set("lab", separate_signatory=True)
    assert (await site.post("/tests", 422, sample="S", **hilf(AT_OPTIMUM)))[
        "code"
    ] == "operator_needed"
    test = await location(site, operator="Tom")
    await site.post(f"{test}/entries", quantity="oversize_pct", value=0, operator="Sue")
    await site.post("/lots/L", minimum_pct=95)
    for path in (test, "/lots/L"):
        assert (await site.post(f"{path}/approve", 409, operator="tom "))["code"] == "own_work"
    await site.post("/lots/L/approve", operator="Sue")


async def test_without_the_estimate_a_t162_lot_waits_for_the_oven(site):
    sheet = hilf(AT_OPTIMUM, field_wet_density_t_m3=1.98)
    test, _ = [await stored(site, sheet, lot=lot) for lot in ("L", "Signed")]
    await sign(site, "Signed", most_dry_pct=2)
    await site.post("/lots/L", minimum_pct=95, most_dry_pct=2)

    async def verdicts():
        return [
            (each["conforms"], each["report"]) for each in (await site.get("/lots"))["verdicts"]
        ]

    assert await verdicts() == [(True, "Lot Signed-R1"), (True, None)]
    await site.set("lab", estimate_moisture=False)
    assert await verdicts() == [(True, "Lot Signed-R1"), (None, None)]
    assert (await site.get("/lots/Signed"))["report"]
    await site.post(f"{test}/entries", quantity="field_moisture_pct", value=12)
    assert (await verdict(site))["conforms"] and "Zm" in await words(site, "/lots/L")


async def test_a_caution_of_many_tests_is_said_once(site):
    for n in range(12):
        await location(
            site, 97 + n / 10, sample=f"S-{n}", oversize_pct=0, oversize_density_t_m3=2.6
        )
    assert [c[:27] for c in (await site.get("/lots/L"))["cautions"]] == [
        "S-0, S-1, S-2 and 9 others:"
    ]
