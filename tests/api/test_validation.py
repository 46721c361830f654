"""The validation record: what it proves, what it refuses to pass, and when another is due."""

import asyncio
import io
from asyncio import to_thread

import pytest
from playwright.async_api import expect
from pypdf import PdfReader

import calc
from daq.bench import lab, proofs
from daq.office import checked_cases
from daq.office.validation import record
from simulators.bench import MOULD_G
from tests.api.browser import browsing, needs_chromium
from tests.api.test_reports import assert_says, fetch
from tests.api.test_restores import restored, saved
from tests.command import soildaq

ROUTE = "/settings/validation"
LOADS_G = 52.3, 2500.0, 12_345.6


async def send(site, action, expect=204, **body):
    reply = await site.client.post(f"/api/v1{ROUTE}/{action}", json={"balance": "bench1"} | body)
    assert reply.status_code == expect, reply.text
    return reply


async def weigh(site, grams, shown=None, unit="g"):
    await site.at[0].weigh(grams)
    await send(site, "load", shown=shown or str(grams), unit=unit)


async def prove(site, struck=10):
    before = await site.post("/settings/survey", name="bench1")
    await site.at[0].compactor.strike(struck)
    await site.post("/settings/prove", name="bench1", before=before, blows=10)


async def try_everything(site):
    for grams in LOADS_G:
        await weigh(site, grams)
    await prove(site)


async def sign(site):
    return await site.post(ROUTE, revision=(await site.get(ROUTE))["revision"], operator="Ann")


async def text_of(site, signed):
    pdf = (await fetch(site, f"/records/validation.pdf?report={signed['report']}")).content
    return " ".join(" ".join(p.extract_text() for p in PdfReader(io.BytesIO(pdf)).pages).split())


async def failing(site):
    return [part["words"] for part in (await site.get(ROUTE))["parts"] if not part["passed"]]


async def due(site):
    return (await site.get("/records"))["validation_due"]


def test_every_method_has_a_case_and_each_agrees():
    cases = checked_cases()
    assert {each.case.given["method"] for each in cases} == calc.METHODS.keys()
    assert [each for each in cases if not each.agrees] == []


@pytest.mark.parametrize("wrong", [(2.03016, "2.03"), (2.03014, "2.04"), None])
def test_a_figure_that_is_wrong_or_missing_disagrees(wrong):
    first, name = checked_cases()[0], "max_converted_wet_density_t_m3"
    figures = {key: figure for key, figure in (first.figures | {name: wrong}).items() if figure}
    assert not first._replace(figures=figures).agrees
    assert not first._replace(outcome="no result").agrees


async def test_a_record_holds_the_cases_the_loads_and_the_proof(site):
    await try_everything(site)
    await weigh(site, 700, "0,7000", "kg")
    signed = await sign(site)
    assert (signed["report"], signed["passed"], await due(site)) == ("Validation-R1", True, None)
    text = await text_of(site, signed)
    assert_says(text, ["Passed", "Signed by Ann", record.SOFTWARE, "12345.6 g 12345.6 g Yes"])
    assert_says(text, ["0.7000 kg 700.0 g Yes", "Blows gained 10", "6270.6", "2.03014 2.03 t/m³"])
    assert "NO" not in text.split()
    await to_thread(soildaq, "verify", cwd=site.folder)


async def test_nothing_left_out_mistyped_or_repeated_passes(site):
    assert len(await failing(site)) == 2
    await prove(site, struck=9)
    for grams in (500, 990, 2000):
        await weigh(site, grams)
    assert (await send(site, "load", 409, shown="2000", unit="g")).json()["code"] == "same_load"
    await send(site, "load", 422, shown="heavy", unit="g")
    of_balance, of_counter = await failing(site)
    assert "has had 2" in of_balance and "failed its proof" in of_counter
    await weigh(site, 3000, "3000", "kg")
    signed = await sign(site)
    assert not signed["passed"] and "did not pass" in await due(site)
    assert_says(await text_of(site, signed), ["Not passed", "3000 kg 3000.0 g NO"])
    await send(site, "again")
    assert "has had none" in (await failing(site))[0]
    await try_everything(site)
    await site.set("balances", "bench1", certificate="C-1")
    assert await failing(site) == []
    says = "52.3 g to 12345.6 g, after 1 set aside", "3000 kg 3000.0 g Set aside"
    assert_says(await text_of(site, await sign(site)), says)
    await site.set("balances", "bench1", unit="kg")
    await site.set("compactors", "bench1", device_id=2)
    assert len(await failing(site)) == 2


async def test_only_what_was_read_is_signed_and_only_once(site):
    before = (await site.get(ROUTE))["revision"]
    await try_everything(site)
    await site.post(ROUTE, 409, revision=before, operator="Ann")
    body = {"revision": (await site.get(ROUTE))["revision"]}
    await site.post(ROUTE, 422, **body)
    twice = (site.client.post(f"/api/v1{ROUTE}", json=body | {"operator": n}) for n in "AB")
    assert sorted(reply.status_code for reply in await asyncio.gather(*twice)) == [200, 409]


async def test_a_restore_names_a_lost_record_and_never_reuses_its_number(site):
    backup = saved(site)
    first = await sign(site)
    assert [lost.report for lost in (await restored(site, backup)).reports] == [first["report"]]
    await fetch(site, f"/records/lost-report.pdf?report={first['report']}")
    assert (await sign(site))["report"].startswith(f"{first['report']}-")


@pytest.mark.parametrize("changed", ["SOFTWARE", "COMPUTER"])
async def test_another_version_or_computer_needs_a_new_record(site, monkeypatch, changed):
    await try_everything(site)
    await sign(site)
    monkeypatch.setattr(record, changed, "another")
    assert "and this is another" in await due(site)
    assert bool(await failing(site)) == (changed == "SOFTWARE")  # its counter's proof is old


@needs_chromium
async def test_after_an_upgrade_a_manager_makes_one_from_the_board(open_site, monkeypatch):
    with monkeypatch.context() as earlier:
        for module in (lab, proofs, record):
            earlier.setattr(module, "SOFTWARE", "soildaq 0.0")
        site = await open_site()
        assert await due(site) is None
    await (bench := site.at[0]).start()
    async with browsing(site.service.url, "/") as tab:
        await tab.sees("A new validation record is due. This installation was upgraded")
        await tab.is_fit()
        await tab.page.get_by_role("link", name="Validate this installation").click()
        async with tab.page.expect_response("**/weighing"):
            await tab.click("Weigh loads on bench1")
        for number, grams in enumerate((52.3, MOULD_G, 9000.0), 1):
            await bench.weigh(grams)
            await tab.fill(shown=str(grams))
            await tab.click("Weigh it")
            await expect(tab.page.locator("dialog tbody tr")).to_have_count(number)
        await tab.is_fit()
        await tab.click("Close")
        assert await bench.recorded("mould_g") == []  # though its test was waiting for one
        await bench.do("abandon", reason="In the way")
        await tab.click("Prove bench1")
        await tab.click("Begin")
        await tab.sees("Give exactly 10 blows", "dialog")
        await bench.compactor.strike(10)
        await tab.click("I have given them")
        await tab.sees("is proved", "dialog")
        await tab.click("Close")
        await tab.sees("Counter bench1 was proved")
        await tab.click("Sign the record")
        await tab.fill(operator='Ann <b id="injected">')
        await tab.is_fit()
        await tab.click("Sign and issue")
        await tab.sees("Validation-R1")
        await tab.is_fit()
    assert await due(site) is None


@needs_chromium
async def test_a_load_is_no_mould_of_a_station_that_got_the_balance_meanwhile(open_site):
    site = await open_site(stations=2)
    await site.set("stations", "bench1", balance="bench2")
    async with browsing(site.service.url, "/settings/validation") as tab:
        async with tab.page.expect_response("**/weighing"):
            await tab.click("Weigh loads on bench1")
        await site.set("stations", "bench1", balance="bench1")
        await (bench := site.at[0]).start()
        await bench.weigh(MOULD_G)
        await tab.fill(shown=str(MOULD_G))
        await tab.click("Weigh it")
        await tab.sees("has had 1", "dialog")
    assert await bench.recorded("mould_g") == []
