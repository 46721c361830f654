"""The office's screens follow the service, and keep what their user is doing. In Chromium."""

from playwright.async_api import expect

from tests.api.browser import browsing, needs_chromium
from tests.api.test_reports import stored
from tests.daq.office.test_lot_verdicts import location

pytestmark = needs_chromium


async def test_a_stations_card_follows_an_amended_sample(site):
    await site.at[0].start(sample="Old name")
    async with browsing(site.service.url, "/") as tab:
        await tab.sees("Old name", ".station")
        await site.at[0].do("amendments", quantity="sample", value="New name", reason="A slip")
        await tab.sees("New name", ".station")
        await tab.is_fit()


async def test_a_test_keeps_its_open_history_and_its_focus_on_the_same_value(site):
    test = await stored(site, sample="S-1", layer=1)
    async with browsing(site.service.url, test) as tab:
        await tab.page.locator("summary").click()
        await tab.page.get_by_role("button", name="S-1").focus()
        await site.post(f"{test}/amendments", quantity="sample", value="S-2", reason="Misread")
        await tab.sees("Misread", "details[open]")
        await expect(tab.page.get_by_role("button", name="S-2")).to_be_focused()
        await tab.is_fit()


async def test_a_lots_button_stays_with_its_test_when_another_leaves(site):
    first = await location(site, 90, sample="First")
    await location(site, 91, sample="Second")
    await site.post("/lots/L", minimum_pct=95)
    async with browsing(site.service.url, "/lots/L") as tab:
        await tab.page.get_by_role("button", name="Retest").last.focus()
        await site.post(f"{first}/amendments", quantity="lot", value="M", reason="Wrong lot")
        await expect(tab.page.locator(".location")).to_have_count(1)
        await tab.press("Enter")
        await tab.sees("Retest of Second", "dialog")


async def test_settings_keep_the_focus_and_half_typed_text_through_anothers_change(site):
    async with browsing(site.service.url, "/settings/tools") as tab:
        change = tab.page.get_by_role("button", name="Change mould A", exact=True)
        await change.focus()
        await site.set("moulds", "Spare", volume_ml=998)
        await tab.sees("998 mL")
        await expect(change).to_be_focused()
        await tab.is_fit()
        await tab.go("/settings")
        await tab.page.locator("[name=address]").press_sequentially("12 Quarry")
        await site.set("lab", name="Renamed")
        await tab.sees("Renamed", "header")
        await tab.type(" Road")
        await expect(tab.page.locator("[name=address]")).to_have_value("12 Quarry Road")


async def test_tables_left_empty_by_hand_are_listed_and_their_keys_are_folded_away(site):
    groups = {"tools": ["moulds", "rammers", "bowls"], "counters": ["compactors"]}
    groups |= {name: [name] for name in ("balances", "stations")}
    empty = "".join(f"\n[{group}.Bare]" for each in groups.values() for group in each)
    await site.rewrite(lambda text: text + empty)
    async with browsing(site.service.url, "/") as tab:
        await tab.sees("not in force")
        await tab.is_fit()
        await tab.page.get_by_text("For whoever edited it").click()
        await tab.sees("moulds.Bare.volume_ml", "details[open]")
        for part in groups:
            await tab.go(f"/settings/{part}")
            await tab.sees("Bare", ".part")
            await tab.is_fit()
