"""The one question before a signed report is withdrawn: in the service, and in Chromium."""

import asyncio
from urllib.parse import quote

from playwright.async_api import expect

from tests.api.browser import browsing, needs_chromium
from tests.api.test_methods import T166
from tests.api.test_reports import SIGNED, stored
from tests.calc.cases import hilf
from tests.daq.office.test_lot_verdicts import AT_OPTIMUM, location
from tests.site import until

SLIP = {"reason": "A slip"}
QUESTION = "dialog.withdrawal"


async def from_page(site, path, body, agreed=()):
    listed = ",".join(quote(report, safe="") for report in agreed) or "none"
    return await site.client.post(
        f"/api/v1{path}", json=body, headers={"Soildaq-May-Withdraw": listed}
    )


def named_by(reply):
    assert (reply.status_code, reply.json().get("code")) == (409, "would_withdraw"), reply.text
    return [fault["field"] for fault in reply.json()["errors"]]


async def in_force(site):
    tests, lots = await site.get("/tests"), await site.get("/lots")
    reports = [test["report"] for test in tests["items"]]
    reports += [(await site.get(f"/lots/{quote(lot)}"))["report"] for lot in lots["items"]]
    return set(reports) - {None}


async def asked_about(site, path, **body):
    """Make a change as the page does. It must ask about just what it then withdraws."""
    before, events, named = await in_force(site), await site.events(), []
    if (reply := await from_page(site, path, body)).status_code == 409:
        named = named_by(reply)
        assert named_by(await from_page(site, path, body, named[1:])) == named
        assert await site.events() == events
        reply = await from_page(site, path, body, named)
    assert reply.is_success, reply.text
    assert set(named) == before - await in_force(site), (path, body)
    return len(named)


async def sign(site, lot="L"):
    await site.post(f"/lots/{lot}", minimum_pct=95)
    await site.post(f"/lots/{lot}/approve", **SIGNED)


def imported(key, lot):
    return {"key": key * 16, "source": "a.csv", "typed": hilf(AT_OPTIMUM, sample=key, lot=lot)}


async def with_a_tin_in_the_oven(site):
    test = await stored(site, hilf(AT_OPTIMUM, field_wet_density_t_m3=1.98), sample="S-1", lot="L")
    for quantity, value in (("tin_g", 50), ("wet_tin_g", 610)):
        typed = {"quantity": quantity, "value": value, "tin_id": "T1", "reason": "On paper"}
        await site.post(f"{test}/entries", **typed)
    return test


async def test_a_change_to_a_test_names_its_report_and_its_lots(site):
    tinned, moved, _ = await with_a_tin_in_the_oven(site), *[await location(site) for _ in "ab"]
    await location(site, lot="Ö, 5%")
    await sign(site, quote("Ö, 5%"))
    for count, path, body in [
        (2, f"{moved}/entries", {"quantity": "chainage_m", "value": 10}),
        (2, f"{tinned}/discard", {"tin": "first", **SLIP}),
        (3, f"{moved}/amendments", {"quantity": "lot", "value": "Ö, 5%", **SLIP}),
        (2, f"{tinned}/abandon", SLIP),
    ]:
        await sign(site)
        assert await asked_about(site, path, **body) == count


async def test_a_new_test_a_specification_and_an_exclusion_name_the_lots_report(site):
    await location(site)
    await site.post(f"{(spilled := await location(site))}/abandon", **SLIP)
    exclusion = {"test": spilled[7:], **SLIP, **SIGNED}
    assert await asked_about(site, "/lots/L/exclusions", **exclusion) == 0
    for path, body in [
        ("/lots/L", {"minimum_pct": 94}),
        ("/lots/L/exclusions", exclusion),
        ("/tests", hilf(AT_OPTIMUM, sample="Typed", lot=" L ")),
        ("/imports", {"items": [imported("a", "M"), imported("b", "L")]}),
        ("/samples", {"method": "t162", "samples": [{"sample": "Logged", "lot": "L"}]}),
    ]:
        await sign(site)
        if path == "/samples":  # what was imported before is not stored again
            assert await asked_about(site, "/imports", items=[imported("b", "L")]) == 0
        assert await asked_about(site, path, **body) == 1
    assert await asked_about(site, "/lots/L", minimum_pct=93) == 0


async def test_a_reference_names_the_lots_that_take_its_result(site):
    reference = await stored(site, hilf(AT_OPTIMUM))
    await stored(site, T166, lot="L", reference_test=reference[7:])
    for count, command, body in [
        (0, "entries", {"quantity": "chainage_m", "value": 10}),
        (1, "entries", {"quantity": "field_moisture_pct", "value": 12}),
        (0, "approve", SIGNED),
        (2, "abandon", SLIP),
    ]:
        if not (await site.get("/lots/L"))["report"]:
            await sign(site)
        assert await asked_about(site, f"{reference}/{command}", **body) == count
    assert await asked_about(site, "/lots/L", minimum_pct=93) == 0


async def test_a_report_that_is_signed_while_a_load_settles_is_asked_about(site):
    test, place = await with_a_tin_in_the_oven(site), site.at[0]
    await sign(site, "L")
    await site.post(f"{test}/entries", quantity="chainage_m", value=10)
    await place.weigh(550)
    balance = site.stations_here["bench1"].balance
    place.balance.drift(on=True)
    await place.until(lambda state: not state["balance"]["stable"])
    press = {"quantity": "dry_tin_g"}
    capture = asyncio.create_task(from_page(site, f"{test}/capture", press))
    await until(lambda: balance.awaited)
    await site.post("/lots/L/approve", **SIGNED)
    place.balance.drift(on=False)
    assert named_by(await capture) == [f"{test[7:]}-R2", "Lot L-R2"]
    assert await asked_about(site, f"{test}/capture", **press) == 2


@needs_chromium
async def test_the_page_asks_and_no_scan_or_space_bar_answers(site):
    test = await location(site, sample="S-1")
    await sign(site)
    async with browsing(site.service.url, test) as tab:
        question = tab.page.locator(QUESTION)
        await tab.click("Abandon")
        await tab.fill(reason="Spilled")
        await tab.click("Abandon")
        for words in (f"{test[7:]}-R1", "sample S-1", "Lot L-R1"):
            await tab.sees(words, QUESTION)
        await tab.is_fit()
        for name in ("Keep them", "Withdraw them"):
            await question.get_by_role("button", name=name).focus()
            await tab.press("Space")
            await tab.scan("T 1")
            await expect(question).to_be_visible()
        await question.get_by_role("button", name="Keep them").click()
        await tab.sees("it was not done", "dialog [role=alert]")
        assert len(await in_force(site)) == 2
        await tab.click("Abandon")
        await question.get_by_role("button", name="Withdraw them").press("Enter")
        await tab.sees("Abandoned", "h1")
        assert await in_force(site) == set()


@needs_chromium
async def test_a_weighing_is_not_made_if_it_is_declined_or_something_else_is_scanned(site):
    await with_a_tin_in_the_oven(site)
    await sign(site)
    await site.at[0].weigh(550)
    async with browsing(site.service.url, "/oven") as tab:
        await tab.sees("550.0 g", ".gauge")

        async def swap_the_tin():
            await site.at[0].weigh(552)
            await tab.click("Withdraw them")

        for answer, outcome, reports in [
            (lambda: tab.click("Keep them"), "it was not done", 2),
            (lambda: tab.scan("T99"), "No tin T99 is waiting", 2),
            (swap_the_tin, "The load changed while the question was open", 2),
            (lambda: tab.click("Withdraw them"), "% moisture", 0),
        ]:
            await tab.scan("T1")
            await tab.confirm()
            await tab.sees("Lot L-R1", QUESTION)
            await answer()
            await tab.sees(outcome)
            await expect(tab.page.locator(QUESTION)).to_have_count(0)
            assert len(await in_force(site)) == reports
