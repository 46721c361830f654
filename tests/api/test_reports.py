"""Reports of one test, and its approval."""

import io
import re
import sqlite3
import sys
from asyncio import to_thread
from contextlib import closing
from dataclasses import replace
from xml.etree import ElementTree

import psutil
import pytest
import typst
from pypdf import PdfReader

import calc
from simulators.soil import Soil
from tests.api.test_methods import GOOD, T166
from tests.calc.cases import hilf, proctor
from tests.command import soildaq

HOSTILE = '=1+1 #panic() <b>"x"</b>'
SIGNED = {"operator": "Signatory 1"}
DETAILS = {
    "client": "Example Roads",
    "client_contact": "roads@example.com",
    "project": "Bypass",
    "sampled_at": "2026-03-02T08:00+00:00",
    "sampling_method": "By shovel",
    "received_at": "2026-03-02T09:00+00:00",
    "supplied_by_others": "The field density",
}
ISO_17025 = [
    *("Test report", "Simulated laboratory", "1 Example Road", "Place of test", "Issued", "-R1"),
    *("Client: Example Roads", "roads@example.com", "Date sampled: 2 Mar 2026"),
    *("Date received: 2 Mar 2026", "Results"),
    *("Sampling method: By shovel", "The field density", "Sample: Đất sét", "Description:"),
    *("relate only to the item tested", "as received", "Deviations", "Approved by Signatory 1"),
    *("End of report", "page 1 of 1", "soildaq 0.", "Accredited in words of our own"),
]
AT_A_BENCH = [
    "Tested: ",
    "Simulated technician",
    "Mould: ",
    "Rammer: ",
    "calibration",
    "× 25 counted",
    "* Typed",
]
CLAUSES = {
    "t162": [
        *(
            "RMS T162",
            "Effort: standard",
            "Fraction tested: passing 37.5 mm",
            "judged on added water",
        ),
        *("Largest moisture adjustment -2.0 %", "Maximum converted wet density 2.02 t/m³ [2.022]"),
        *(
            "Apparent moisture variation, Zm 1.2 % wet",
            "Optimum moisture content 16.5 % [16.7]",
            "Maximum converted dry density 1.71 t/m³ [1.711]",
        ),
    ],
    "d5080": [
        *("ASTM D5080", "Location: Lift 12", "Elevation: 41.5 m", "Field density method: D1556"),
        *("Hole volume: 1400 mL", "Field wet density 1.983", "Field dry density 1.678"),
        *(
            "Field dry unit weight 16.45 kN/m³",
            "Field moisture content 18.2 %",
            "Moisture method: D2216",
        ),
        *(
            "Maximum dry density 1.712",
            "Maximum dry unit weight",
            "Optimum moisture content 16.7 %",
        ),
        *(
            "D value 98.0 %",
            "C value",
            "estimated on the day",
            "by oven",
            "Apparatus: Mechanical",
            "Comments: None",
        ),
    ],
    "wa133.1": [
        *(
            "WA 133.1",
            "modified",
            "Modified maximum dry density 1.713 t/m³",
            "Modified optimum moisture content 16.7 %",
        ),
        *("Oversize 0 %", "Period of curing: 2 h", "Dry density (t/m³)", "0 % air voids"),
    ],
    "t163": [
        *(
            "RMS T163",
            "Moisture content as received 18.0 %",
            "Moisture content as compacted 16.5 %",
            "Effort: standard",
        ),
        "Compaction factor 1.4",
    ],
}
FIELDS = {
    "t162": {"field_moisture_pct": 18.2},
    "d5080": {"location": "Lift 12", "elevation_m": 41.5, "hole_volume_ml": 1400}
    | {"moisture_method": "D2216", "apparatus": "Mechanical", "comments": "None"},
}


def letterhead(text):
    return text.replace(
        "database =",
        'address = "1 Example Road"\naccreditation = "Accredited in words of our own"\ndatabase =',
    )


async def fetch(site, path, expect=200):
    reply = await site.client.get(f"/api/v1{path}")
    assert reply.status_code == expect, reply.text
    return reply


async def words(site, path):
    pages = PdfReader(io.BytesIO((await fetch(site, f"{path}/report.pdf")).content)).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


def assert_says(text, items):
    assert [item for item in items if item.replace(" ", "") not in text.replace(" ", "")] == [], (
        text
    )


async def stored(site, sheet=None, **fields):
    test = await site.post("/tests", 201, **{"sample": "S"} | (sheet or hilf(GOOD)) | fields)
    return f"/tests/{test['id']}"


@pytest.mark.long
@pytest.mark.parametrize("method", CLAUSES)
async def test_a_bench_report_has_every_required_item(open_site, method):
    site, fields = await open_site(edit=letterhead), DETAILS | FIELDS.get(method, {})
    path = "/tests/" + await site.at[0].technician.run_test(
        method, Soil.seeded(1), "Đất sét", **fields
    )
    await site.post(f"{path}/approve", **SIGNED)
    text = await words(site, path)
    assert_says(text, ISO_17025 + AT_A_BENCH + CLAUSES[method])
    assert "DRAFT" not in text and "Fig. 2" not in text
    digest = re.search(r"[0-9a-f]{64}", text.replace(" ", "").split("event")[-1].split(":")[1])[0]
    await to_thread(soildaq, "verify", "--hash", digest, cwd=site.folder)


async def test_a_report_with_nothing_typed_has_no_key_to_it(site):
    test_id = await site.at[0].technician.run_bench("t162", Soil.seeded(1), "S")
    text = await words(site, f"/tests/{test_id}")
    assert "All masses were captured" in text and "*" not in text


async def test_a_t166_report_has_every_required_item(open_site):
    site = await open_site(edit=letterhead)
    reference = (await stored(site)).split("/")[-1]
    more = {
        "oversize_pct": 12,
        "oversize_density_t_m3": 2.6,
        "field_method": "T119",
        "field_moisture_pct": 12,
    }
    path = await stored(
        site, T166 | DETAILS | more, sample="Đất sét", description="Clay", reference_test=reference
    )
    await site.post(f"{path}/approve", **SIGNED)
    clause = [
        *(
            "RMS T166",
            "Effort: standard",
            "Oversize: 12 %",
            "Maximum wet bulk density, the whole material 2.08 t/m³ [2.085]",
        ),
        *(
            "Relative compaction 94.5 %",
            "Field method: T119",
            "Reference method: T162",
            reference,
        ),
        *("5 % air voids", "Particle density 2.67"),
    ]
    assert_says(await words(site, path), ISO_17025 + clause)


async def test_a_draft_is_marked_claims_nothing_and_shows_problems_in_place_of_a_result(site):
    bench = site.at[0]
    await bench.begin()
    await bench.do("entries", quantity="blows", value=26, reason="Counted by ear")
    await bench.do("discard", reason="Start again")
    text = await words(site, f"/tests/{bench.id}")
    assert_says(
        text,
        [
            "DRAFT",
            "No result",
            "T162 5.1(e)",
            "discarded (too many blows)",
            "Counted by ear",
            "Not approved",
        ],
    )
    assert "ccredit" not in text
    assert "not complete" in (await bench.do("approve", 409, **SIGNED))["detail"]
    assert "Maximum" not in await words(
        site, await stored(site, hilf([(0, 2.01), (2, 2.03), (4, 1.97)]))
    )


async def test_an_amendment_withdraws_approval_and_the_next_report_names_the_last(site):
    path = await stored(site)
    await site.post(f"{path}/approve", 422)
    await site.post(f"{path}/approve", 409, revision=1, **SIGNED)
    first = await site.post(f"{path}/approve", **SIGNED)
    await site.post(f"{path}/approve", 409, **SIGNED)
    issued = (await fetch(site, f"{path}/report.pdf")).content
    change = {"quantity": "filled_mould_g", "specimen": 2, "value": 6280, "reason": "Misread"}
    amended = await site.post(f"{path}/amendments", operator="Technician 1", **change)
    assert (first["status"], amended["status"], amended["report"]) == ("approved", "complete", None)
    assert_says(await words(site, path), ["DRAFT", f"is to replace {first['report']}"])
    await site.post(f"{path}/approve", revision=amended["revision"], **SIGNED)
    assert (await site.post(f"{path}/entries", quantity="lot", value="L"))["status"] == "complete"
    await site.post(f"{path}/approve", **SIGNED)
    said = [
        "-R3",
        "replaces",
        "-R2",
        "from 6270.6 g to 6280 g",
        "Misread",
        "Technician 1",
        "Lot was added",
    ]
    assert_says(await words(site, path), said)
    assert (await fetch(site, f"{path}/reports/1.pdf")).content == issued
    await fetch(site, f"{path}/reports/4.pdf", 404)


async def test_neither_the_lab_file_nor_new_code_alters_an_approved_test(site, monkeypatch):
    approved, unapproved = await stored(site), await stored(site)
    before = await site.post(f"{approved}/approve", **SIGNED)
    issued = (await fetch(site, f"{approved}/report.pdf")).content
    await site.stop()
    old = calc.METHODS["t162"]

    def as_a_later_release_might(sheet, tally):
        old.calculate(sheet.model_copy(update={"mould_volume_ml": 990}), tally)

    monkeypatch.setitem(calc.METHODS, "t162", replace(old, calculate=as_a_later_release_might))
    site.edit = lambda text: letterhead(text).replace("Simulated laboratory", "Another name")
    await site.serve()
    assert await site.get(approved) == before
    assert (await fetch(site, f"{approved}/report.pdf")).content == issued
    assert (await site.post(f"{unapproved}/approve", 409, **SIGNED))["code"] == "recalculated"
    assert (await site.post(f"{unapproved}/approve", **SIGNED))["result"] != before["result"]


async def test_a_free_draining_soil_is_approved_only_as_no_peak(site):
    rising = proctor(
        [(5, 1.8), (7, 1.86), (9, 1.92), (11, 1.95)], curing_h=2, granular=True, oversize_pct=3
    )
    path = await stored(site, rising)
    await site.post(f"{path}/approve", 409, **SIGNED)
    await site.post(f"{await stored(site)}/approve", 409, no_peak=True, **SIGNED)
    assert (await site.post(f"{path}/approve", no_peak=True, **SIGNED))["status"] == "approved"
    text = await words(site, path)
    assert_says(text, ["No peak", "1.950", "Oversize: 3 %"])
    assert "maximum dry density" not in text.lower()


async def test_a_character_that_no_font_has_gives_a_warning(site):
    path = await stored(site, sample="A\U0010fffdB")
    assert "no font" in (await site.post(f"{path}/approve", **SIGNED))["reports"][0]["warnings"][0]
    assert_says(await words(site, path), ["A[U+10FFFD]B", "no font"])


async def test_a_logo_that_is_no_image_is_named(open_site, tmp_path):
    (tmp_path / "logo.png").write_text("not a picture")
    site = await open_site(
        edit=lambda text: text.replace("database =", 'logo = "logo.png"\ndatabase =')
    )
    path = await stored(site)
    assert "the logo in Settings" in (await site.post(f"{path}/approve", 409, **SIGNED))["detail"]
    (tmp_path / "logo.png").write_bytes(typst.compile(b"#circle()", format="png", ppi=10))
    assert (await site.post(f"{path}/approve", **SIGNED))["status"] == "approved"


async def test_wa133s_plot_has_its_divisions_and_t163_has_none(site):
    path = await stored(site, proctor([(7, 1.86), (9, 1.92), (11, 1.95), (13, 1.9)]))
    svg = ElementTree.fromstring((await fetch(site, f"{path}/plot.svg")).text)
    grid = next(node for node in svg.iter() if node.get("id") == "divisions").get("d")
    labels = [float(t) for t in svg.itertext() if re.fullmatch(r"[\d.]+", t)]
    waters, densities = [n for n in labels if n > 3], [n for n in labels if n < 3]
    assert grid.count("v") - 1 == round((max(waters) - min(waters)) / 0.2)
    assert grid.count("h") - 1 == round((max(densities) - min(densities)) / 0.002)
    await fetch(
        site, f"{await stored(site, {'method': 't163', 'h1_mm': 176, 'h2_mm': [50]})}/plot.svg", 404
    )


async def test_an_issued_report_that_was_altered_is_not_served(site):
    await site.post(f"{(path := await stored(site))}/approve", **SIGNED)
    with closing(sqlite3.connect(site.folder / "lab.db")) as db, db:
        db.execute("UPDATE reports SET pdf = ?", (b"%PDF-1.7",))
    assert "verify" in (await fetch(site, f"{path}/report.pdf", 503)).json()["detail"]


async def test_a_typed_test_is_reported_with_the_day_that_it_was_done(site):
    dated = {"tested_at": "2026-03-02T12:00"}
    for given, says in (({}, "date tested."), (dated, "Date tested: 2 Mar 2026")):
        test = await site.post("/tests", 201, max_density_t_m3=2, **T166, **given)
        assert says in await words(site, f"/tests/{test['id']}")


@pytest.mark.skipif(sys.platform == "darwin", reason="macOS does not list a process's libraries")
async def test_the_typesetter_and_its_memory_stay_out_of_the_service(site):
    service = psutil.Process((await site.serve_apart()).running.pid)
    assert "End of report" in await words(site, await stored(site))
    libraries = " ".join(mapped.path for mapped in service.memory_maps())
    assert "_pydantic_core" in libraries
    assert "_typst" not in libraries


@pytest.mark.parametrize("command", [["no-such-program"], [sys.executable, "-c", "print('?')"]])
async def test_a_typesetter_that_fails_approves_nothing(site, monkeypatch, command):
    path = await stored(site)
    with monkeypatch.context() as patch:
        patch.setattr("api.background.workers.worker._COMMAND", command)
        assert (await site.post(f"{path}/approve", 503, **SIGNED))["code"] == "worker_failed"
    assert (await site.get(path))["status"] == "complete"
    assert (await site.post(f"{path}/approve", **SIGNED))["report"].endswith("-R1")


@pytest.mark.long
@pytest.mark.parametrize(
    "typed", ["1\ufe0f\u20e3", "#\u20e3", "👩🏽\u200d🔬", "a\u0f71\u20dd", "🇦🇺\u202e"]
)
async def test_no_run_of_characters_blocks_approval(site, typed):
    path = await stored(site, sample=typed, description=f"Lift {typed} đất")
    await site.post(f"{path}/amendments", quantity="description", value="Lift 1", reason="Odd")
    assert (await site.post(f"{path}/approve", **SIGNED))["status"] == "approved"
    assert "đất" in await words(site, path)


@pytest.mark.skipif(sys.platform != "linux", reason="the tests choose their fonts by fontconfig")
@pytest.mark.parametrize(
    ("sample", "in_the_plot"),
    [("Đất א", "Đất א"), ("Đất 🇦🇺", "Đất [U+1F1E6][U+1F1FA]"), ("Đất 土", "Đất [U+571F]")],
)
async def test_a_report_spells_out_only_what_its_fonts_cannot_print(site, sample, in_the_plot):
    """The fonts in tests/fonts have Hebrew and this flag, and no Chinese."""
    text = await words(site, await stored(site, sample=sample))
    assert f"Sample: {sample.replace('土', '[U+571F]')} " in text
    assert in_the_plot in text.partition("Specimens")[2]
    assert ("no font" in text) == (in_the_plot != sample)


async def test_a_report_leads_with_its_answer_and_gives_no_label_two_values(site):
    fields = {"field_wet_density_t_m3": 1.97, "field_moisture_pct": 12.45, "field_method": "T173"}
    text = await words(site, await stored(site, **fields))
    assert (
        text.index("Relative compaction 97.0 %")
        < text.index("Zm 2.1 % dry")
        < text.index("Not recorded")
    )
    assert (text.count("Field moisture content"), "12.45" in text, "bulk" in text) == (
        1,
        False,
        False,
    )
    assert_says(text, ["Field method: T173", "Field density"])
    assert "T166" not in await words(site, await stored(site))
