"""Signing a lot, and what withdraws its report."""

import asyncio
from urllib.parse import quote

import psutil
import pytest

from tests.api.test_exports import table
from tests.api.test_methods import T166
from tests.api.test_reports import SIGNED, assert_says, fetch, stored, words
from tests.calc.cases import hilf
from tests.daq.journal.test_journal import faults, sql
from tests.daq.office.test_lot_verdicts import AT_OPTIMUM, location
from tests.site import until


async def test_one_approval_signs_the_tests_and_the_lot_and_keeps_the_bytes(site):
    reference = await stored(site, hilf(AT_OPTIMUM, field_moisture_pct=12), lot="L")
    linked = await stored(site, T166, lot="L", reference_test=reference[7:])
    await site.post("/lots/L/approve", 409, **SIGNED)
    lot = await site.post("/lots/L", minimum_pct=95, k_table="tfnsw-q6")
    assert "second-hand" in lot["cautions"][0]
    await site.post("/lots/L/approve", 422)
    await site.post("/lots/L/approve", 409, revision=lot["revision"] - 1, **SIGNED)
    lot = await site.post("/lots/L/approve", revision=lot["revision"], **SIGNED)
    assert (lot["report"], [t["status"] for t in lot["tests"]]) == ("Lot L-R1", ["approved"] * 2)
    assert (await site.post("/lots/L/approve", 409, **SIGNED))["code"] == "approved"
    text = await words(site, "/lots/L")
    assert_says(text, [f"{linked[7:]}-R1", "Approved by Signatory 1", "page 1 of 2"])
    assert "second-hand" not in text and text.index("The lot conforms") < text.index("Results")
    assert f"reference test, {reference[7:]}-R1" in await words(site, linked)
    issued = (await fetch(site, "/lots/L/report.pdf")).content
    await site.post("/lots/L", minimum_pct=99)
    assert_says(await words(site, "/lots/L"), ["DRAFT", "is to replace Lot L-R1"])
    second = (await site.post("/lots/L/approve", **SIGNED))["reports"][1]
    assert (second["replaces"], second["conforms"]) == ("Lot L-R1", False)
    assert (await fetch(site, "/lots/L/reports/1.pdf")).content == issued
    await fetch(site, "/lots/L/reports/3.pdf", 404)
    assert faults(site.folder / "lab.db") == ""
    sql(site.folder / "lab.db", "UPDATE reports SET pdf = 'x' WHERE id = 'Lot L-R1'")
    await fetch(site, "/lots/L/reports/1.pdf", 503)
    assert "Lot L-R1" in faults(site.folder / "lab.db")


async def test_every_kind_of_change_withdraws_the_report(site):
    reference = await stored(site, hilf(AT_OPTIMUM))
    linked = await stored(site, T166, lot="L", reference_test=reference[7:])
    leaving, slip = [await location(site) for _ in range(2)], {"reason": "A slip"}
    await site.post("/lots/L", minimum_pct=95)
    lot = await site.post("/lots/L/approve", **SIGNED)
    for path, body in [
        (f"{linked}/entries", {"quantity": "chainage_m", "value": 10}),
        (f"{leaving[0]}/amendments", {"quantity": "lot", "value": "M", **slip}),
        (f"{leaving[1]}/amendments", {"quantity": "lot", "value": None, **slip}),
        (f"{leaving[0]}/amendments", {"quantity": "lot", "value": "L", **slip}),
        (f"{reference}/entries", {"quantity": "field_moisture_pct", "value": 12}),
    ]:
        await site.post(path, **body)
        after = await site.get("/lots/L")
        assert (after["report"], after["approved"], after["revision"] > lot["revision"]) == (
            None,
            False,
            True,
        ), body
        lot = await site.post("/lots/L/approve", **SIGNED)
    await site.post(f"{reference}/approve", **SIGNED)
    await site.post(f"{leaving[1]}/abandon", **slip)
    assert (await site.get("/lots/L"))["report"] == "Lot L-R6"
    assert faults(site.folder / "lab.db") == ""


async def test_a_lot_that_changes_while_it_is_typeset_is_not_approved_at_all(site):
    before = set(psutil.Process().children())
    await site.post(f"{await stored(site)}/approve", **SIGNED)
    (typesetter,) = set(psutil.Process().children()) - before
    path = await location(site)
    await site.post("/lots/L", minimum_pct=95)
    typesetter.suspend()
    approving = asyncio.create_task(site.post("/lots/L/approve", 409, **SIGNED))
    await until(lambda: site.service.lab.journal._watchers)
    await location(site, 90)
    typesetter.resume()
    assert (await approving)["code"] == "changed"
    assert ((await site.get(path))["status"], (await site.get("/lots/L"))["reports"]) == (
        "complete",
        [],
    )


@pytest.mark.parametrize("method", ["t162", "d5080"])
async def test_a_hilf_result_is_issued_with_its_tin_pending(site, method):
    path = await stored(
        site, hilf([(0, 1.98), (2, 2.03), (4, 1.99)], method), lot="L", field_wet_density_t_m3=2
    )
    for quantity, value in (("tin_g", 50), ("wet_tin_g", 610)):
        test = await site.post(f"{path}/entries", quantity=quantity, value=value, reason="On paper")
    assert (len(test["tins"]), test["approval"], test["oven_notice"]) == (1, "ready", None)
    await site.post("/lots/L", minimum_pct=95)
    assert "pending" in (await site.post("/lots/L/approve", **SIGNED))["cautions"][-1]
    assert "a new issue will be needed" in (await site.get(path))["oven_notice"]
    assert "moisture content is pending" in await words(site, path)
    await site.post(f"{path}/entries", quantity="dry_tin_g", value=550, reason="On paper")
    assert (await site.get("/lots/L"))["report"] is None
    await site.post("/lots/L/approve", **SIGNED)
    assert "pending" not in await words(site, path) + await words(site, "/lots/L")
    assert faults(site.folder / "lab.db") == ""


async def test_a_named_specification_is_kept_for_its_project_and_changes_are_audited(site):
    for lot, project in (("A", "Bypass"), ("B", "Bypass"), ("C", "Bridge")):
        await location(site, lot=lot, project=project)
    await site.post("/lots/A", name="Fill", minimum_pct=94, operator="Ann")
    await site.post("/lots/A", name="Fill", minimum_pct=95, most_dry_pct=2, operator="Bob")
    (kept,) = (await site.get("/lots/B"))["kept_specifications"]
    assert (await site.post("/lots/B", **kept))["specification"]["most_dry_pct"] == 2
    assert (await site.get("/lots/C"))["kept_specifications"] == []
    names = "operator", "quantity", "old_value", "new_value"
    rows = await table(site, "/export.csv?table=audit&lot=A")
    assert [[row[n] for n in names] for row in rows if row["action"] == "lot_specified"][-2:] == [
        ["Bob", "minimum_pct", "94.0", "95.0"],
        ["Bob", "most_dry_pct", "", "2.0"],
    ]


async def test_any_name_can_be_a_lot(site):
    for name in (
        "..",
        "A/report.pdf",
        "A/plot.svg",
        "A/approve",
        "A/reports/1.pdf",
        "two\nlines",
        "%2F?#",
    ):
        path = f"/lots/{quote(name, safe='').replace('.', '%2E')}"
        await location(site, lot=name)
        assert (await site.post(path, minimum_pct=95))["id"] == name
        assert (await site.post(f"{path}/approve", **SIGNED))["report"] == f"Lot {name}-R1"
        assert (await site.get(path))["id"] == name
        await fetch(site, f"{path}/reports/1.pdf")
