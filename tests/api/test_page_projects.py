"""Two projects with a Lot 1 each, from their opening to their packs, in Chromium."""

import io
import re
from pathlib import Path

import pytest
from openpyxl import load_workbook
from playwright.async_api import expect
from pypdf import PdfReader

from tests.api.browser import browsing, needs_chromium
from tests.api.test_field import a_proctor_test
from tests.api.test_office import sign
from tests.daq.office.test_lot_verdicts import location

pytestmark = needs_chromium
PROJECTS = {
    "Bypass": ("Coast Roads", "jo@roads.example", "Red clay"),
    "Weir": ("Inland Water", "kim@water.example", "Grey silt"),
}


def text_of(data):
    if data.startswith(b"%PDF"):
        return " ".join(page.extract_text() for page in PdfReader(io.BytesIO(data)).pages)
    return str([list(sheet.values) for sheet in load_workbook(io.BytesIO(data)).worksheets])


async def follow(tab, words):
    await tab.page.locator("main").get_by_role("link", name=words, exact=True).first.click()


async def saved_by(tab, words):
    async with tab.page.expect_download() as download:
        await tab.click(words)
    return Path(await (await download.value).path()).read_bytes()  # noqa: ASYNC240


async def _set_up(tab, name, client, email):
    await tab.go("/projects")
    await tab.click("New project")
    await tab.fill(name=name, client=client)
    await tab.click("Save")
    await tab.sees(name, "h1")
    for what, values in (("contact", {"email": email}), ("specification", {"minimum_pct": "95"})):
        await tab.click(f"Add a {what}")
        await tab.fill(name=f"{name} {what}", **values)
        await tab.is_fit()
        await tab.click("Save")
        await expect(tab.page.locator("dialog")).to_have_count(0)
    await tab.is_fit()


async def _work_a_lot(tab, material, reference):
    await follow(tab, "Its lots")
    await tab.click("Open a lot")
    await tab.fill(lot="Lot 1", from_chainage_m="0", to_chainage_m="90", layer="2")
    await tab.fill(from_offset_m="-3", to_offset_m="3", material=material)
    await tab.is_fit()
    await tab.click("Open it")
    await tab.click("Draw its locations")
    await tab.fill(count="3")
    await tab.click("Draw them")
    await tab.sees("Field sheet")
    await tab.is_fit()
    await follow(tab, "Log samples")
    await tab.fill(method="t166")
    await expect(tab.page.get_by_label("Sample, row 3", exact=True)).to_have_value(re.compile("/3"))
    await tab.fill(material="cohesive", reference_test=reference)
    for row, density in enumerate(("2.05", "2.06", "2.07"), 1):
        await tab.page.get_by_label(f"Field wet density, row {row}").fill(density)
        await tab.page.get_by_label(f"Field moisture content, row {row}").fill("12")
    await tab.click("None retained")
    await tab.click("Log the samples")
    await tab.click("Use ")
    await tab.click("Approve the lot")
    await tab.fill(operator="Sue")
    await tab.click("Sign and issue")
    await tab.sees("Signed by Sue")


@pytest.mark.long
async def test_two_projects_with_a_lot_1_hold_no_word_of_each_other(site):
    reference, papers = (await a_proctor_test(site))["id"], {}
    async with browsing(site.service.url, "/") as tab:
        for name, (client, email, material) in PROJECTS.items():
            await _set_up(tab, name, client, email)
            await _work_a_lot(tab, material, reference)
            await tab.sees(f"Lot 1 · {name}", "h1")
            await tab.click("Send…")
            mail = await tab.page.get_by_role("link", name="Write the email").get_attribute("href")
            assert mail.startswith(f"mailto:{email}?subject=Report%20Lot")
            await tab.page.get_by_label(email).check()
            await tab.is_fit()
            await tab.click("Record that it was sent")
            await tab.sees("went to")
            await tab.is_fit()
            papers[name] = await tab.page.get_by_role("link", name="Client's pack").get_attribute(
                "href"
            )
        for name, other in (list(PROJECTS), list(PROJECTS)[::-1]):
            files = [(await site.client.get(papers[name])).content]
            await tab.go("/lots")
            await tab.sees("2 lots")
            await tab.is_fit()
            await tab.fill(project=name)
            await tab.sees("1 lot", "[data-key=results] h2")
            files.append(await saved_by(tab, "Excel"))
            await tab.click("Period summary")
            files += [await saved_by(tab, f"Save the {kind}") for kind in ("PDF", "workbook")]
            await tab.is_fit()
            for text in map(text_of, files):
                assert PROJECTS[name][0] in text and "Lot 1" in text
                assert [words for words in (other, *PROJECTS[other]) if words in text] == []


async def test_a_name_that_could_be_two_lots_is_asked_about(site):
    await location(site, lot="EW 12", project="Bypass")
    async with browsing(site.service.url, "/samples") as tab:

        async def log(question, answer, **names):
            await tab.go("/samples")
            await tab.fill(method="t162", sample=f"S {answer}", **names)
            await tab.click("Log the samples")
            await tab.sees(question, "dialog")
            await tab.is_fit()
            await tab.click(answer)
            if answer == "Go back":
                return await tab.sees("Nothing was saved")
            await tab.page.wait_for_url(re.compile("/prepare"))
            test = (await site.get("/tests"))["items"][0]
            return test["lot"], test["project"]

        await log("Which lot is “ew-12”?", "Go back", lot="ew-12")
        assert await log("Which lot", "Lot EW 12, of Bypass", lot="ew-12") == ("EW 12", "Bypass")
        assert await log("Which project", "Bypass", lot="EW 12", project="by-pass") == (
            "EW 12",
            "Bypass",
        )
        assert await log("Which lot", "A new lot", lot="EW 12", project="Weir") == (
            "EW 12 (Weir)",
            "Weir",
        )
        assert await log("Which lot", "of Weir", lot="EW 12") == ("EW 12 (Weir)", "Weir")


async def test_a_signatory_confirms_a_twin_and_a_far_retest(site):
    failed = await location(site, 91, sample="Soft", chainage_m=0, oversize_pct=0)
    await location(site, sample="Far", chainage_m=80, retest_of=failed[7:], oversize_pct=0)
    await location(site, lot="l")
    await site.post("/lots/L", minimum_pct=95)
    async with browsing(site.service.url, "/lots/L") as tab:
        await tab.sees("It is 80 m from Soft")
        await tab.is_fit()
        await tab.click("Accept it as the retest")
        await tab.fill(reason="All was rolled again", operator="Sue")
        await tab.click("Accept it")
        await tab.sees("✓ Conforms", "h1")
        await tab.click("Approve the lot")
        await tab.click("Sign and issue")
        await tab.sees("First confirm", "dialog")
        await tab.page.get_by_label("No test in Lot l").check()
        await tab.is_fit()
        await tab.click("Sign and issue")
        await tab.sees("Signed by Sue")


@pytest.mark.long
async def test_signing_shows_its_progress_and_the_board_lists_who_is_owed_news(site):
    tests = [await location(site, 96 + n / 10, sample=f"S-{n}", oversize_pct=0) for n in range(30)]
    await site.post("/lots/L", minimum_pct=95)
    async with browsing(site.service.url, "/lots/L") as tab:
        await tab.click("Approve the lot")
        await tab.fill(operator="Sue")
        await tab.click("Sign and issue")
        await tab.sees(" of 31.", "dialog")
        await expect(tab.page.locator("dialog")).to_have_count(0, timeout=120_000)
        await tab.click("Send…")
        await tab.sees("Sent to", "dialog")
        await tab.fill(other="Jo")
        await tab.click("Record that it was sent")
        await tab.sees("went to Jo")
        await site.post(f"{tests[0]}/entries", quantity="chainage_m", value=10)
        await tab.go("/")
        await tab.sees("Jo has Lot L-R1, which is withdrawn")
        await tab.is_fit()
        await tab.click("Tell them")
        await tab.click("Record that they were told")
        await expect(tab.page.get_by_text("Owed news")).to_have_count(0)


async def test_a_viewer_reads_the_tables_and_is_offered_no_save(site):
    await location(site, sample="S-1", project="Bypass", client="Coast Roads")
    await sign(site)
    site.service.accounts.add("val", "viewer", "correct horse")
    changes = re.compile(
        "Save|Log the|Open a lot|New project|Send|Draw|Extent|Add a|Change|Approve"
    )
    async with browsing(site.service.url, "/tests") as tab:
        await tab.fill(name="val", password="correct horse")
        await tab.press("Enter")
        await tab.sees("98.0 %")
        await tab.is_fit()
        await tab.click("AGS4")
        await tab.sees("no valid result with dry densities", "main [role=alert]")
        views = {"/new": "Check", "/samples": "So far", "/lots": "1 lot", "/lots/L": "Nobody is"}
        for path, words in (
            views | {"/projects": "Coast", "/projects?name=Bypass": "Coast"}
        ).items():
            await tab.go(path)
            await tab.sees(words)
            await expect(tab.page.get_by_role("button", name=changes)).to_have_count(0)
