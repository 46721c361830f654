"""The Proctor method through the service: procedures, the bench, reports and references."""

import io
import shutil
from pathlib import Path

import pytest
from pypdf import PdfReader

from calc.methods.proctor_procedures import SHIPPED, Procedure
from config import model
from daq.clock import now
from simulators.soil import Soil
from tests.api.test_access import PASSWORD
from tests.calc.cases import hilf
from tests.calc.methods.test_proctor import POINTS, STONES, sheet
from tests.daq.journal.test_journal import faults

WITH_FRACTIONS = Path(__file__).parents[1] / "daq" / "format-1-fractions.db"
OWN = {"standard": "Site method 4", "rammer_kg": 2.7, "drop_mm": 300, "layers": 2}
OWN |= {"moulds_ml": [1000, 2400], "blows": [7, 17], "sieves_mm": [19, 37.5], "least_points": 3}
BIG_MOULD = "\n[moulds.big]\nvolume_ml = 2390\nmass_g = 4200\n"
FIELD = {"method": "t166", "sample": "F", "material": "cohesive", "basis": "dry"}
FIELD |= {"field_density_t_m3": 1.95}


async def fetched(site, test, name):
    reply = await site.client.get(f"/api/v1/tests/{test['id']}/{name}")
    assert reply.status_code == 200, reply.text
    return reply


async def printed(site, test):
    pages = PdfReader(io.BytesIO((await fetched(site, test, "report.pdf")).content)).pages
    return " ".join(" ".join(page.extract_text() for page in pages).split())


async def typed(site, expect=201, **fields):
    return await site.post("/tests", expect, **sheet(sample="P", **fields))


def test_the_lab_file_knows_the_shipped_names_and_every_key():
    assert tuple(SHIPPED) == model.SHIPPED_PROCEDURES
    assert tuple(model.Procedure.model_fields) == Procedure._fields


@pytest.mark.parametrize("fields", [{}, {"measure_layers": True}])
async def test_the_technician_finds_the_soils_truth(site, fields):
    soil = Soil.seeded(5)
    test_id = await site.at[0].technician.run_test("proctor", soil, "S", **fields)
    test = await site.get(f"/tests/{test_id}")
    warned = [warning["code"] for warning in test["result"]["warnings"]]
    assert (test["status"], test["deviations"], warned) == ("complete", [], ["dried_too_soon"])
    values, first = test["result"]["values"], test["worksheet"]["specimens"][0]
    assert values["max_dry_density_t_m3"] == pytest.approx(soil.max_dry_density_t_m3, abs=0.005)
    assert values["optimum_moisture_pct"] == pytest.approx(soil.optimum_moisture_pct, abs=0.4)
    assert len(first.get("layer_height_mm", [])) == (3 if fields else 0)
    assert await site.post("/calc", **test["worksheet"]) == test["result"]
    assert "3 × 25 counted" in await printed(site, test)


@pytest.mark.parametrize(
    ("fields", "says"),
    [
        ({"procedure": None}, "name the procedure"),
        ({"procedure": "t99"}, "There is no procedure t99. There are: d698-a"),
        ({"mould": "A"}, "a mould of about 943 mL"),
        ({"rammer": "light"}, "has 2.495 kg and 304.8 mm"),
        ({"procedure_blows": [5]}, "only from the lab file"),
        ({"procedure_confirmed_by": "Me", "procedure_confirmed_on": "2026-01-01"}, "lab file"),
    ],
)
async def test_a_start_is_refused(site, fields, says):
    assert says in (await site.at[0].start("proctor", expect=422, **fields))["detail"]


async def test_a_logged_test_takes_its_blows_from_its_mould_and_keeps_its_procedure(open_site):
    site = await open_site(edit=lambda text: text + BIG_MOULD)
    bench, request = site.at[0], {"method": "proctor", "samples": [{"sample": "S"}]}
    await site.set("procedures", "ours", **OWN)
    assert "Row 1" in (await site.post("/samples", 422, **request))["detail"]
    bench.id = (await site.post("/samples", 201, **request, procedure="ours"))["items"][0]["id"]
    queue = await site.get("/queue")
    assert [work["next"] for work in queue["items"]] == ["compact"] * 3  # none needs wetting here
    (form,) = [m for m in (await site.get("/lab"))["methods"] if m["name"] == "proctor"]
    offered = {(t["mould"], t["rammer"]) for t in form["tools"] if t["procedure"] == "ours"}
    assert offered == {("A", "light"), ("big", "light")}

    await site.set("procedures", "ours")  # it is gone from the lab file
    assert "1000 or 2400" in (await bench.do("resume", 422, specimen=1, mould="astm"))["detail"]
    await bench.do("resume", specimen=1, mould="big")
    await bench.weigh(4200)
    await bench.step(kind="compact", target=17, layers=2)
    await bench.put(0)
    await bench.compact([1, 2])
    await bench.step(quantity="filled_mould_g")
    await bench.weigh(9200)
    await bench.until(lambda state: not state["step"])
    test = await bench.do("entries", quantity="moisture_pct", specimen=1, value=9)
    assert test["result"]["particulars"]["layers_and_blows"] == "2 × 17 in a 2400 mL mould"
    assert (await bench.do("resume", 422, specimen=2, mould="A"))["code"] == "other_size"

    await bench.do("entries", quantity="subsample_g", specimen=2, value=6000, reason="By hand")
    (wetting,) = [work for work in (await site.get("/queue"))["items"] if work["specimen"] == 2]
    assert (wetting["next"], wetting["quantity"], wetting["ready"]) == ("prepare", "water_g", True)


async def test_the_queue_asks_for_the_procedures_points_though_three_give_a_peak(site):
    bench = site.at[0]
    await site.set("procedures", "ours", **OWN | {"layers": 1, "least_points": 4})
    request = {"method": "proctor", "procedure": "ours", "samples": [{"sample": "S"}]}
    bench.id = (await site.post("/samples", 201, **request))["items"][0]["id"]
    for number, (moisture, dry) in enumerate(POINTS[1:], 1):
        await bench.do("resume", specimen=number, mould="A")
        if number == 1:
            await bench.do("entries", quantity="mould_g", value=4200, reason="By hand")
        await bench.compact([1])
        filled_g = round(4200 + 10 * dry * (100 + moisture), 1)
        await bench.do("entries", quantity="filled_mould_g", value=filled_g, reason="By hand")
        test = await bench.do("entries", quantity="moisture_pct", specimen=number, value=moisture)
    assert test["result"]["valid"]
    assert [w["next"] for w in (await site.get("/queue"))["items"]] == ["compact", "approve"]


async def test_a_report_claims_the_standard_only_once_it_is_confirmed(site):
    before = await typed(site, procedure="d1557-c", **STONES)
    settings = await site.set("procedures", "d1557-c", confirmed_by="Ng", confirmed_on="1999-01-01")
    written = settings["tables"]["procedures"]["d1557-c"]
    assert (written["confirmed_on"], written["blows"]) == (f"{now().astimezone():%Y-%m-%d}", [56])
    after = await typed(site, procedure="d1557-c", **STONES)
    settings = await site.set("procedures", "d1557-c", blows=[55], moulds_ml=[2124], sieves_mm=[19])
    assert "confirmed_by" not in settings["tables"]["procedures"]["d1557-c"]

    unclaimed, claimed = await printed(site, before), await printed(site, after)
    assert "ASTM" not in unclaimed and "No standard is claimed" in unclaimed
    assert "ASTM D1557, Method C" in claimed and "by Ng" in claimed
    for words in ("4.536 kg, 457.2 mm", "5 × 56", "2681 kJ/m³", "130.1 pcf", "2.083 t/m³"):
        assert words in unclaimed and words in claimed
    for test, is_claimed in ((before, False), (after, True)):
        await fetched(site, test, "export.xlsx")
        ags = (await fetched(site, test, "export.ags")).text
        assert ("ASTM D1557" in ags) == is_claimed and '"2.00","12"' in ags
        approved = await site.post(f"/tests/{test['id']}/approve", operator="Ng")
        assert approved["result"] == test["result"]
    assert (
        "5 × 55"
        in (await site.post("/calc", **sheet(procedure="d1557-c")))["particulars"][
            "layers_and_blows"
        ]
    )


async def test_no_caller_can_give_a_confirmation_or_change_a_tests_procedure(site):
    test = await typed(site, procedure="t111")
    path = f"/tests/{test['id']}"
    await site.post("/calc", 422, **test["worksheet"], procedure_confirmed_by="Me")
    await site.post(f"{path}/entries", 409, quantity="procedure_confirmed_by", value="Me")
    for name, value in (("procedure", "t112"), ("procedure", None), ("procedure_layers", 5)):
        await site.post(f"{path}/amendments", 409, quantity=name, value=value, reason="Why not")
    assert (await site.get(path))["worksheet"] == test["worksheet"]


@pytest.mark.parametrize(
    ("table", "says"),
    [
        ("[procedures.ours]\nlayers = 3", "rammer_kg: missing, and a procedure of your own needs"),
        ("[procedures.d698a]\nlayers = 3", "is it d698-a?"),
        ("[procedures.t111]\nblows = [30]", "moulds_ml: missing, and it goes with blows"),
        ("[procedures.t111]\nmoulds_ml = [1000]\nblows = [1, 2]\nsieves_mm = [19]", "each mould"),
        ('[procedures.t111]\nconfirmed_by = "Ng"', "confirmed_on: missing"),
        ("[procedures.t111]\nlayers = 2.5", "a whole number from 1 to 20"),
        ("[procedures.t111]\nmoulds_ml = [1]\nblows = [1]\nsieves_mm = [19]", "100 to 50000 mL"),
    ],
)
async def test_a_bad_procedure_in_the_lab_file_is_explained(site, table, says):
    assert says in (await site.rewrite(lambda text: f"{text}\n{table}\n"))["problem"]


async def test_t166_takes_the_uncorrected_maximum_of_any_proctor_test(site):
    reference, other = [await typed(site, procedure=n, **STONES) for n in ("t112", "d1557-c")]
    stones = {"oversize_pct": 10, "oversize_density_t_m3": 2.5}
    test = await site.post("/tests", 201, **FIELD, **stones, reference_test=reference["id"])
    taken = {"max_density_t_m3": 2, "reference_method": "T112", "effort": "modified"}
    assert taken.items() <= test["worksheet"].items()
    assert test["result"]["values"]["relative_compaction_pct"] == pytest.approx(195 * 0.49)
    assert "had not been confirmed" in await printed(site, test)
    unnamed = await site.post("/tests", 201, **FIELD, **stones, reference_test=other["id"])
    assert [w["code"] for w in unnamed["result"]["warnings"]] == ["unnamed_reference_method"]
    wet = await site.post("/tests", 201, **FIELD | {"basis": "wet"}, reference_test=reference["id"])
    assert [p["code"] for p in wet["result"]["problems"]] == ["wrong_reference_method"]


@pytest.mark.parametrize("method", ["proctor", "wa133.1"])
async def test_points_with_no_mould_print_export_and_can_be_amended(site, method):
    test = await typed(site, method=method)
    assert "1.84" in await printed(site, test)
    for name in ("plot.svg", "export.xlsx", "export.csv", "export.ags"):
        await fetched(site, test, name)
    change = {"quantity": "dry_density_t_m3", "specimen": 3, "reason": "A slip"}
    path = f"/tests/{test['id']}/amendments"
    assert "looks like kg/m³" in (await site.post(path, 422, **change, value=2010))["detail"]
    amended = await site.post(path, **change, value=2.01)
    assert amended["result"]["points"][2]["dry_density_t_m3"] == 2.01


async def test_a_fraction_is_refused_on_every_way_in(site):
    worksheet, says = hilf([(0, 1.98), (2, 2.03), (4, 1.99)]), "0.124 looks like a fraction"
    slip, entry = {"field_moisture_pct": 0.124}, {"quantity": "field_moisture_pct"}
    path = f"/tests/{(await site.post('/tests', 201, **worksheet, sample='S'))['id']}"
    refusals = [
        await site.post("/calc", 422, **worksheet, **slip),
        await site.post("/tests", 422, **worksheet, **slip, sample="S"),
        await site.post("/samples", 422, method="t162", samples=[{"sample": "S", **slip}]),
        await site.at[0].start(expect=422, **slip),
        await site.post(f"{path}/entries", 422, **entry, value=0.124),
    ]
    await site.post(f"{path}/entries", **entry, value=12.4)
    refusals.append(await site.post(f"{path}/amendments", 422, **entry, value=0.124, reason="R"))
    assert [says in refusal["detail"] for refusal in refusals] == [True] * 6


async def test_what_a_release_stored_with_a_fraction_opens_and_can_be_mended(open_site, tmp_path):
    shutil.copy(WITH_FRACTIONS, tmp_path / "lab.db")
    site = await open_site()
    tests = {test["sample"]: test for test in (await site.get("/tests"))["items"]}
    assert len(tests) == 4 and faults(tmp_path / "lab.db") == ""
    for test in tests.values():
        assert test["sample"] in await printed(site, test)
        for name in ("plot.svg", "export.csv"):
            await fetched(site, test, name)
    assert "looks like a fraction" in (await site.get("/lots/L"))["assessment"]["statement"]
    assert "running" in [test["sample"] for test in (await site.get("/queue"))["tests"]]
    await site.at[0].weigh(4200)
    await site.at[0].step(quantity="subsample_g")

    path = f"/tests/{tests['unsigned']['id']}"
    await site.post(f"{path}/approve", 409, operator="Ng")
    test = await site.post(f"{path}/entries", quantity="particle_density_t_m3", value=2.7)
    assert [problem["code"] for problem in test["result"]["problems"]] == ["looks_like_fraction"]
    mend = {"quantity": "field_moisture_pct", "reason": "It was a fraction"}
    assert (await site.post(f"{path}/amendments", **mend, value=12.4))["status"] == "complete"

    path, mend["quantity"] = f"/tests/{tests['curve']['id']}/amendments", "moisture_pct"
    for specimen, value in enumerate((6, 8, 10, 12), 1):
        test = await site.post(path, **mend, specimen=specimen, value=value)
    assert [point["moisture_pct"] for point in test["result"]["points"]] == [6, 8, 10, 12]
    assert test["result"]["valid"]


async def test_with_accounts_a_confirmation_is_the_managers_own(site):
    await site.post("/settings/users", name="Ng", role="manager", password=PASSWORD)
    session = await site.post("/login", name="Ng", password=PASSWORD)
    site.client.headers["Authorization"] = f"Bearer {session['token']}"
    settings = await site.set("procedures", "t111", confirmed_by="Someone else")
    assert settings["tables"]["procedures"]["t111"]["confirmed_by"] == "Ng"
