"""The wall display of examples/wall, in Chromium, on another origin than its laboratory's."""

import os
import signal
from asyncio import to_thread
from functools import partial
from urllib.parse import quote

import pytest
from playwright.async_api import expect

from benchmarks.picture_of_the_wall import allowing, set_up_wall, wall_served
from tests import chromium
from tests.api.browser import needs_chromium
from tests.api.test_dashboards import field_test
from tests.command import soildaq
from tests.site import until

pytestmark = needs_chromium
MARKUP = '<img id="injected" src="x">'
PASSWORD = "a long password"


@pytest.fixture
async def page(tmp_path, open_site):  # it closes first, or its tasks would count as leaked
    async with wall_served(tmp_path) as origin, chromium.new_context() as context:
        page, errors = await context.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        await page.goto(origin)
        yield page
        assert not errors


async def shows(page, part, words):
    await expect(page.locator(part)).to_contain_text(words, timeout=40_000)
    await expect(page.locator(part)).to_be_visible()


async def is_not_live(page, why):
    await shows(page, "#trouble", why)
    assert not {"Conforms", "Live"} & set((await page.inner_text("body")).replace(",", "").split())


@pytest.mark.long
async def test_it_follows_a_laboratory_with_accounts_and_says_when_it_cannot(page, open_site):
    async def user(*words):
        done = await to_thread(soildaq, "user", *words, cwd=site.folder, input=f"{PASSWORD}\n")
        return done.stdout

    def streams():
        return [r.headers.get("last-event-id") for r in asked if r.url.endswith("/stream")]

    site, asked = await open_site(edit=partial(allowing, page.url.rstrip("/"))), []
    page.on("request", lambda request: asked.append(request))
    service, lot = await site.serve_apart(), f"/lots/{quote(MARKUP, safe='')}"
    await user("add", "S", "--role", "signatory")
    token = await user("token", "wall")
    await site.post("/login", name="S", password=PASSWORD)
    await set_up_wall(page, str(site.client.base_url), token)
    await shows(page, "#stations", "Free")

    await field_test(site, MARKUP)
    await shows(page, "#lots", f"{MARKUP}Not decided")
    await site.post(lot, minimum_pct=95)
    await shows(page, "#lots", "Conforms, unsigned")
    await shows(page, "#today", "1lots conforming")
    assert not await page.locator("#injected").count()
    await site.at[0].put(1234.5)  # which is no event
    await shows(page, "#stations", "1234.5 g")

    await page.get_by_role("button", name="Change laboratory").click()
    await expect(page.get_by_label("token")).to_have_value(token.strip())
    await page.get_by_label("address").fill("http://localhost")
    await expect(page.get_by_label("token")).to_have_value("")
    await page.get_by_role("button", name="Cancel").click()
    await expect(page.locator("#setup")).to_be_hidden()
    await page.reload()  # it asks only once
    await shows(page, "#lots", "Conforms")
    last = (await site.get("/tests"))["as_of"]
    await to_thread(service.stop, kill=True)
    await is_not_live(page, "No answer")
    service.start()
    await shows(page, "#live", "Live")
    assert streams()[:3] == [None, None, str(last)]
    await field_test(site, MARKUP, 1.5)
    await shows(page, "#lots", "Does not conform")

    await user("remove", "wall")
    await is_not_live(page, "refuses this display's token")
    await set_up_wall(page, str(site.client.base_url), await user("token", "another"))
    await shows(page, "#lots", "Does not conform")
    assert not [request.url for request in asked if token.strip()[-20:] in request.url]


@pytest.mark.skipif(os.name != "posix", reason="needs SIGSTOP")
async def test_a_laboratory_that_falls_silent_never_looks_live(page, open_site):
    site = await open_site()
    service = await site.serve_apart()
    await field_test(site, "A")
    await site.post("/lots/A", minimum_pct=95)
    await page.clock.install()
    await page.reload()
    await set_up_wall(page, str(site.client.base_url), "")
    await is_not_live(page, f"allow a display at {page.url.rstrip('/')}")
    await site.rewrite(partial(allowing, page.url.rstrip("/")))
    await shows(page, "#lots", "Conforms")

    service.running.send_signal(signal.SIGSTOP)  # its sockets stay open, as when a cable is cut
    try:

        async def gave_up():
            await page.clock.run_for(13_000)
            return "No answer" in await page.text_content("#trouble")

        await until(gave_up)
        await is_not_live(page, "Not live since")
    finally:
        service.running.send_signal(signal.SIGCONT)
    await shows(page, "#lots", "Conforms")


async def test_trouble_is_at_the_top(page, open_site):
    site = await open_site(stations=2, edit=partial(allowing, page.url.rstrip("/")))
    await field_test(site, "Oldest", 1.5)
    await site.post("/lots/Oldest", minimum_pct=95)
    for lot in "ABCDE":
        await field_test(site, lot)
    await site.at[1].balance.wire.unplug()
    await set_up_wall(page, site.service.url, "")
    await expect(page.locator("#lots b")).to_have_text(["Oldest", *"EDCB"], timeout=40_000)
    await expect(page.locator("#stations b")).to_have_text(["bench2", "bench1"], timeout=40_000)


async def test_a_station_that_cannot_work_is_not_free(page, open_site):
    site = await open_site(edit=partial(allowing, page.url.rstrip("/")))
    await set_up_wall(page, site.service.url, "")
    await shows(page, "#stations", "Free")
    await site.set("rammers", "light", calibration_due="2001-02-03")
    await shows(page, "#stations", "Not readyRammer light's calibration was due on 2001-02-03.")
