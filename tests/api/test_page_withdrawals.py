"""Each action on the page that would withdraw a signed report names it and asks. In Chromium."""

import pytest
from playwright.async_api import expect

from tests.api.browser import browsing, needs_chromium
from tests.api.test_reports import stored
from tests.api.test_withdrawals import QUESTION, in_force, sign, with_a_tin_in_the_oven
from tests.calc.cases import hilf
from tests.daq.office.test_lot_verdicts import AT_OPTIMUM, location

pytestmark = [needs_chromium, pytest.mark.long]


async def asks_first(site, tab, verb, count):
    """Press a button twice: to keep the reports that it names, and then to withdraw just those."""
    before, events = await in_force(site), await site.events()
    question = tab.page.locator(QUESTION)
    await tab.click(verb)
    await expect(question.locator("b")).to_have_count(count)
    named = set(await question.locator("b").all_text_contents())
    await question.get_by_role("button", name="Keep").click()
    await tab.sees("it was not done", "body")
    assert await site.events() == events
    await tab.click(verb)
    async with tab.page.expect_response(lambda reply: reply.request.method == "POST" and reply.ok):
        await question.get_by_role("button", name="Withdraw").click()
    assert before - await in_force(site) == named


async def amend(tab):
    await tab.click("S-1")
    await tab.fill(sample="S-2", reason="Misread")
    return "Amend"


async def enter(tab):
    await tab.click("Enter a value")
    await tab.fill(quantity="chainage_m", chainage_m="10")
    return "Record"


async def type_the_tin(tab):
    await tab.click("Type tin")
    await tab.fill(amount="550", reason="On paper")
    return "Record"


async def discard_a_specimen(tab):
    await tab.click("Discard a specimen")
    await tab.fill(reason="Underfilled")
    return "Discard"


async def abandon(tab):
    await tab.click("Abandon")
    await tab.fill(reason="Wrong sample")
    return "Abandon"


@pytest.mark.parametrize("begin", [amend, enter, type_the_tin, discard_a_specimen, abandon])
async def test_a_change_to_a_signed_test(site, begin):
    test = await with_a_tin_in_the_oven(site)
    await sign(site)
    async with browsing(site.service.url, test) as tab:
        await asks_first(site, tab, await begin(tab), 2)


async def test_discarding_a_signed_tests_tin(site):
    test = await stored(site, hilf(AT_OPTIMUM, field_wet_density_t_m3=1.98), lot="L")
    await site.post(f"{test}/entries", quantity="tin_g", value=50, tin_id="T1", reason="On paper")
    await site.post(f"{test}/entries", quantity="wet_tin_g", value=610, reason="On paper")
    await sign(site)
    async with browsing(site.service.url, "/prepare") as tab:
        await tab.click("More…")
        await tab.click("Discard tin T1")
        await tab.click("Spilled")
        await asks_first(site, tab, "Discard it", 2)


async def test_putting_a_signed_tests_tin_back_in_the_oven(site):
    test = await with_a_tin_in_the_oven(site)
    await site.post(f"{test}/entries", quantity="dry_tin_g", value=550, reason="On paper")
    await sign(site)
    async with browsing(site.service.url, test) as tab:
        await tab.click("550 g")
        await asks_first(site, tab, "Put it back", 2)


async def save_a_worksheet(tab):
    await tab.go("/new?lot=L&method=t166")
    await tab.fill(sample="Late", material="cohesive", basis="wet")
    await tab.fill(field_density_t_m3="1.9", max_density_t_m3="2")
    return "Save"


async def log_a_sample(tab):
    await tab.go("/samples?lot=L")
    await tab.fill(sample="Late")
    return "Log the samples"


async def import_a_file(tab):
    await tab.go("/import")
    rows = b"Sample,Lot,Method\nLate,L,t162\nLater,L,t162\n"
    await tab.page.set_input_files(
        "[type=file]", {"name": "samples.csv", "mimeType": "text/csv", "buffer": rows}
    )
    return "Log 2 samples"


async def specify(tab):
    await tab.click("Specification")
    await tab.fill(minimum_pct="94")
    return "Save"


@pytest.mark.parametrize("begin", [save_a_worksheet, log_a_sample, import_a_file, specify])
async def test_a_change_to_a_signed_lot(site, begin):
    await location(site)
    await sign(site)
    async with browsing(site.service.url, "/lots/L") as tab:
        await asks_first(site, tab, await begin(tab), 1)


async def test_a_retest_in_a_signed_lot(site):
    await location(site, 91, sample="Soft")
    reworked = await location(site, sample="Reworked")
    await sign(site)
    async with browsing(site.service.url, "/lots/L") as tab:
        await tab.click("Retest")
        await tab.fill(retest=reworked[7:])
        await asks_first(site, tab, "It replaces this one", 2)
