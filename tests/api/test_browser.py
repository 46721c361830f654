"""The watch that every page test keeps can itself fail, and an old browser is told so."""

import pytest
from playwright.async_api import expect

from tests.api.browser import browsing
from tests.site import until


@pytest.mark.parametrize(
    ("script", "says"),
    [
        ("void fetch(elsewhere).catch(() => {})", "Content Security Policy"),
        ("location = elsewhere", "left the origin"),
        ("setTimeout(() => nothing())", "nothing is not defined"),
    ],
)
async def test_a_page_that_strays_fails_its_test(site, script, says):
    elsewhere = site.service.url.replace("127.0.0.1", "localhost") + "/api/v1/health"
    with pytest.raises(AssertionError, match=says):
        async with browsing(site.service.url, "/") as tab:
            await tab.page.evaluate(f"(elsewhere) => {{ {script} }}", elsewhere)
            await until(lambda: any(says in fault for fault in tab.faults))


@pytest.mark.parametrize("lacks", ["AbortSignal.any", "Array.prototype.toSorted"])
async def test_an_old_browser_is_told_which_will_do(site, lacks):
    async with browsing(site.service.url, "/") as tab:
        await tab.sees("bench1")
        await expect(tab.page.locator("#old-browser")).to_be_hidden()
        await tab.page.add_init_script(f"delete {lacks}; delete AbortSignal.timeout")
        await tab.go("/")
        await expect(tab.page.get_by_role("alert")).to_contain_text(["too old for soildaq. Use"])
        await expect(tab.page.locator("main")).to_be_empty()
