"""The demo, as a newcomer meets it."""

import httpx
import pytest
from playwright.async_api import expect

from tests.api.browser import browsing, needs_chromium
from tests.command import running
from tests.site import until

pytestmark = needs_chromium


@pytest.mark.long
async def test_the_demo_opens_on_finished_tests_and_a_lot(tmp_path):
    with running("demo", "--port", 0, cwd=tmp_path) as url:
        async with browsing(url, "/") as tab:
            await tab.sees("To sign")
            await tab.sees("Running", ".stations")
            await tab.is_fit()
            await tab.page.get_by_role("link", name="EW-12", exact=True).first.click()
            await tab.sees("Conforms", "h1")
            await tab.go("/bench/bench1")
            await tab.sees("DEMO-1")
            await expect(tab.page.locator(".simulator")).to_have_count(0)


@pytest.mark.long
async def test_the_manual_demo_does_a_test_with_its_buttons(tmp_path):
    with running("demo", "--manual", "--port", 0, "--speed", 200, cwd=tmp_path) as url:
        async with (
            browsing(url, "/bench/bench1") as tab,
            httpx.AsyncClient(base_url=url, trust_env=False) as client,
        ):

            async def step_now():
                return (await client.get("/api/v1/stations/bench1")).json()["step"]

            async def work(button):
                async with tab.page.expect_response("**/demo/*"):
                    await tab.click(button)

            await tab.fill(sample="Mine")
            await tab.click("Start")
            await tab.sees("Mine", ".head")
            await tab.is_fit()
            while step := await step_now():
                assert step["kind"] != "hold", step
                if step["quantity"] == "filled_mould_g":  # the bowl's tare is still on
                    await work("Empty the pan")
                    await tab.sees("Zero the balance", "h1")
                    await work("Zero")
                await work("Put it on" if step["kind"] == "weigh" else "Run the layer")
                if step["quantity"] in ("subsample_g", "water_g"):
                    await tab.sees(step["prompt"], "h1")
                    await tab.confirm()

                async def moved(step=step):
                    now = await step_now()
                    return not now or now["id"] != step["id"]

                await until(moved)
            await tab.sees("Last test: Mine ✓ Complete", "aside")


@pytest.mark.long
async def test_the_manual_demo_prepares_and_compacts_a_bowl(tmp_path):
    with running("demo", "--manual", "--port", 0, "--speed", 200, cwd=tmp_path) as url:
        async with browsing(url, "/samples") as tab:

            async def put_on(shows):
                await tab.click("Put it on")
                await tab.sees(shows, ".gauge")

            await tab.fill(lot="Mine", sample="M-1", expected_peak_pct="2")
            await tab.page.get_by_label("A field moisture tin").uncheck()
            await tab.click("Log the samples")
            await tab.page.get_by_role("button", name="New bowl +0.7").click()
            await put_on("2913.0 g")
            await tab.scan("B1")
            await tab.sees("Add 18 g", "h1")
            await put_on("On target")
            await tab.confirm()
            await tab.sees("B1: water 18 g")
            await tab.go("/bench/bench1")
            await tab.sees("Ready to compact")
            await tab.scan("B1")
            for asks, work in [
                ("Put empty mould A", "Put it on"),
                *((f"Layer {n} of 3: 0", "Run the layer") for n in (1, 2, 3)),
                ("filled mould", "Put it on"),
            ]:
                await tab.sees(asks, "h1")
                await tab.click(work)
            await tab.sees("Last test: M-1", "aside")
