"""Day one, the settings and the equipment, through the page alone."""

import asyncio
import io
from contextlib import AsyncExitStack

import httpx
import pytest
from playwright.async_api import expect
from pypdf import PdfReader

from benchmarks.rig import SOILDAQ, Process, free_port, listens
from simulators.bench import MOULD_G, Bench
from simulators.dialects import Dialect
from tests.api.browser import browsing, needs_chromium
from tests.api.test_access import PASSWORD
from tests.api.test_equipment import CHECKED, in_days
from tests.site import until

pytestmark = needs_chromium
UNKNOWN = Dialect(
    "custom", lambda d: f"\x02W{d.grams:+09.1f}{'=' if d.stable else '~'}", {}, end="\x03"
)


def url_of(site):
    return str(site.client.base_url).rstrip("/")


async def follow(tab, words):
    await tab.page.get_by_role("link", name=words).first.click()


async def saved(tab, verb="Save"):
    await tab.click(verb)
    await expect(tab.page.locator("dialog")).to_have_count(0)


async def unfold(tab, words):
    await tab.page.locator("dialog summary", has_text=words).click()


async def teach(tab, balance):
    await tab.click("Add a balance")
    await tab.fill(port=balance.wire.address("socket"))
    await tab.is_fit()
    await tab.click("Listen")
    await tab.sees("can learn its format", "dialog")
    await tab.is_fit()
    await tab.click("Teach it")
    for number, grams in enumerate([0, 52.3, 10_250, -412, None, 6125.5], 1):
        await tab.sees(f"Load {number} of 6", "dialog")
        balance.tare_g, balance.shaking = 412 * (number == 4), grams is None
        balance.load(300 if grams is None else max(grams, 0))
        if number == 2:
            await tab.fill(shown="53.2")
            await tab.click("Record it")
            await tab.sees("No frame holds 53.2", "dialog")
            await tab.is_fit()
        if grams is not None:
            await tab.fill(shown=f"{grams:.1f}")
        await tab.click("Record it")
    await tab.sees("not seen an overload", "dialog")
    await tab.is_fit()
    await saved(tab, "Save it")
    await tab.sees("6125.5 g, stable")
    await tab.click("Change balance main")
    await tab.fill(calibration_due=str(in_days(200)))
    await tab.is_fit()
    await unfold(tab, "Its port")
    await tab.fill(settle_s="0.05")
    await saved(tab)


async def prove(tab, bench):
    await tab.click("Prove")
    await tab.click("Begin")
    await tab.sees("Give exactly 10 blows", "dialog")
    await bench.compactor.strike(10)
    await tab.click("I have given them")


async def connect_counter(tab, bench):
    await tab.click("Add a counter")
    await tab.fill(port=bench.modbus.address("socket"))
    await tab.click("Save")
    await tab.sees("Register address: missing", "dialog")
    await tab.is_fit()
    await tab.page.get_by_label("Register address").first.fill("0")
    await tab.page.get_by_label("Word order").first.select_option("little")
    await unfold(tab, "More")
    await tab.fill(rest_s="0.3", max_blows_per_min="100000")
    await saved(tab)
    await tab.sees(f"Blows {bench.compactor.blows << 16}")
    await prove(tab, bench)
    await tab.sees("try Word order: big", "dialog")
    await tab.is_fit()
    await tab.click("Close")
    await tab.sees("Its proof failed")
    await tab.click("Change counter counter1")
    await tab.page.get_by_label("Word order").first.select_option("big")
    await saved(tab)
    await prove(tab, bench)
    await tab.sees("Counter counter1 is proved", "dialog")
    await tab.click("Close")
    await tab.is_fit()


async def set_up(tab, bench):
    await tab.sees("Set up your laboratory")
    await tab.fill(name='Site lab <b id="injected">', address="1 Example Road")
    await tab.is_fit()
    await tab.click("Next: balances")
    await teach(tab, bench.balance)
    await tab.is_fit()
    await follow(tab, "Next: counters")
    await connect_counter(tab, bench)
    await follow(tab, "Next: moulds and rammers")
    await tab.click("Add a mould")
    await tab.fill(table_name="Mould 3", volume_ml="1", calibration_due=str(in_days(90)))
    await tab.click("Save")
    await tab.sees("Volume: cannot be 1; allowed is millilitres", "dialog")
    await tab.is_fit()
    await tab.fill(volume_ml="1000")
    await saved(tab)
    await tab.click("Add a rammer")
    await tab.fill(table_name="Standard", mass_kg="2,7", drop_mm="300")
    await saved(tab)
    await tab.sees("Fits RMS T162")
    await tab.is_fit()
    await follow(tab, "Next: backups")
    await tab.sees("Last good backup")
    await tab.is_fit()
    await tab.click("Next: people")
    await tab.click("Make my account")
    await tab.fill(name="Manager 1", password=PASSWORD, again=PASSWORD)
    await tab.click("Make it")
    await tab.sees("Log out Manager 1", "header")
    await tab.sees("also changes settings")
    await tab.is_fit()
    await follow(tab, "Next: first test")
    await tab.sees("Check what this one uses")
    await tab.is_fit()
    await tab.click("Open the bench")


async def first_test(tab, bench):
    async def put(grams):
        bench.balance.load(grams)
        await tab.sees(f"{grams:.1f} g✓ Stable", ".gauge")

    bench.balance.load(0)
    await expect(tab.page.locator("[name=sample]")).to_be_focused()
    await tab.page.locator("summary").click()
    await tab.fill(field_wet_density_t_m3="1.99", sample="EW 7")
    await tab.click("Start")
    await put(0)
    bench.balance.load(MOULD_G)
    for water_g, filled_g in [(0, 6180), (50, 6270.6), (100, 6269.6)]:
        await tab.sees("sub-sample", "h1")
        await put(0)
        await put(2500)
        await tab.confirm()
        await tab.sees("water", "h1")
        await put(2500 + water_g)
        await tab.confirm()
        for layer in (1, 2, 3):
            await tab.sees(f"Layer {layer} of 3", "h1")
            bench.balance.load(0)
            await bench.compactor.strike(25)
        await put(0)
        bench.balance.load(filled_g)
    await tab.sees("Last test: EW 7 ✓ Complete", "aside")


@pytest.mark.long
async def test_from_an_empty_folder_to_an_approved_report(tmp_path, monkeypatch):
    (folder := tmp_path / "laboratory").mkdir()
    monkeypatch.chdir(folder)
    port = free_port()
    service = Process(tmp_path / "log", SOILDAQ, "start", "--port", port, "--no-browser")
    bench = Bench("b", mode="stream", rtu=True, speed=200, folder=tmp_path)
    bench.balance.dialect = UNKNOWN
    async with AsyncExitStack() as stack:
        await stack.enter_async_context(bench)
        service.start()
        stack.callback(service.stop)
        await until(lambda: listens(port))
        tab = await stack.enter_async_context(browsing(f"http://127.0.0.1:{port}", "/"))
        await set_up(tab, bench)
        await first_test(tab, bench)
        await follow(tab, "Open its record")
        await tab.click("None retained")
        await tab.click("Approve")
        await saved(tab, "Approve")
        await tab.sees("Approved")
        report = await tab.page.request.get(
            f"{tab.page.url.replace('/tests', '/api/v1/tests')}/report.pdf"
        )
        words = PdfReader(io.BytesIO(await report.body())).pages[0].extract_text()
    for said in ("Site lab <b", "Approved by Manager 1", "Mould 3", "2.03", "25 counted"):
        assert said in words
    assert "Traceback" not in (tmp_path / "log").read_text()


async def test_a_mould_and_a_user_are_added_during_a_layer_and_no_blow_is_lost(open_site):
    site = await open_site(edit=lambda text: text.replace("rest_s = 0.025", "rest_s = 0.5"))
    bench = site.at[0]
    site.service.accounts.add("Manager 1", "manager", PASSWORD)
    await site.post("/login", name="Manager 1", password=PASSWORD)
    await bench.begin()

    async def amid_blows(action):
        striking = asyncio.create_task(action)
        for _ in range(8):
            await bench.compactor.strike(1)
            await asyncio.wait([striking], timeout=0.03)
        await striking

    async with browsing(url_of(site), "/login?next=/settings/tools") as tab:
        await tab.fill(name="Manager 1", password=PASSWORD)
        await tab.click("Log in")
        await tab.click("Add a mould")
        await tab.fill(table_name="C", volume_ml="1003")
        await amid_blows(saved(tab))
        await follow(tab, "People")
        await tab.click("Add a person")
        await tab.fill(name="Technician 2", password=PASSWORD, again=PASSWORD)
        await amid_blows(saved(tab, "Add"))
        await tab.sees("Technician 2")
        await tab.is_fit()
    await bench.step(layer=1, blows=16)
    await bench.compact()
    reads = [event["data"] for event in await site.events("counter_read", test=bench.id)]
    assert (sum(read["blows"] for read in reads), any(read["after_gap"] for read in reads)) == (
        75,
        False,
    )
    assert (await bench.test())["deviations"] == []
    assert "C" in (await site.get("/lab"))["moulds"]
    async with httpx.AsyncClient(base_url=url_of(site), trust_env=False) as other:
        login = {"name": "Technician 2", "password": PASSWORD}
        assert (await other.post("/api/v1/login", json=login)).json()["role"] == "technician"


async def test_a_known_make_is_found_and_a_second_managers_edit_is_not_overwritten(open_site):
    site = await open_site(
        dialect="ohaus", mode="stream", edit=lambda t: t.replace('"ohaus"', '"ohaus"\nbaud = 300')
    )
    site.at[0].balance.load(2500)
    async with browsing(url_of(site), "/settings/balances") as tab:
        await tab.click("Listen")
        await tab.click("Listen")
        await tab.sees("It heard 2500.0 g", "dialog")
        await tab.is_fit()
        await saved(tab, "Yes, save it")
        await tab.sees("2500.0 g, stable")
        assert (await site.get("/settings"))["tables"]["balances"]["bench1"]["baud"] == 9600
        await tab.click("Change balance bench1")
        await site.set("balances", "bench1", capacity_g=15_000)
        await tab.fill(capacity_g="12000")
        await tab.click("Save")
        await tab.sees("Someone has changed the settings", "dialog")
        await tab.sees("Capacity is now 15000", "dialog")
        await site.set("balances", "bench1", readability_g=0.1)
        await saved(tab)
        kept = (await site.get("/settings"))["tables"]["balances"]["bench1"]
        assert (kept["capacity_g"], kept["readability_g"]) == (12_000, 0.1)
        await follow(tab, "Stations")
        await tab.sees("counter bench1")
        await tab.is_fit()


async def test_a_balance_that_only_prints_is_offered_its_key(open_site):
    site = await open_site(dialect="sbi", mode="print")
    (balance := site.at[0].balance).load(2500)
    async with browsing(url_of(site), "/settings/balances") as tab:
        await tab.click("Listen")
        await tab.click("Listen")
        heard = asyncio.create_task(tab.sees("It heard 2500.0 g", "dialog"))
        while not (await asyncio.wait([heard], timeout=1))[0]:
            balance.press_print()
        await heard
        await tab.click("Yes, save it")
        await tab.sees("It does not answer when it is asked", "dialog")
        await saved(tab, "Use its PRINT key")
        await tab.sees("Press its PRINT key to see a reading")


async def test_a_cause_names_each_setting_as_the_page_does(open_site):
    site = await open_site(dialect="sbi", mode="print")
    await site.set("balances", "bench1", mode="poll")
    async with browsing(url_of(site), "/settings/balances") as tab:
        await tab.sees("(Make: Sartorius (SBI), ")
        await tab.sees("use How it is read: By its PRINT key, or try Listen, in Settings.")
        await tab.is_fit()
        await tab.go("/settings/procedures")
        await tab.click("Change procedure d698-a")
        await tab.fill(standard="D" * 201, moulds_ml="50")
        await tab.click("Save")
        await tab.sees("Standard: cannot have more than 200 characters.", "dialog")
        await tab.sees("Moulds: cannot be 50; it must be at least 100.", "dialog")


async def test_a_load_far_from_the_reference_mass_fails_a_balance_only_once_it_is_confirmed(site):
    await site.set("balances", "bench1", **CHECKED)
    async with browsing(url_of(site), "/equipment") as tab:
        await tab.click("Check bench1")
        sure = tab.page.get_by_label("Yes, that is the reference mass")
        await tab.click("Weigh it")
        await tab.sees("The pan is empty", "dialog")
        await expect(sure).to_be_hidden()
        await site.at[0].weigh(3000)
        await tab.click("Weigh it")
        await sure.check()
        await saved(tab, "Weigh it")
        await tab.sees("Balance bench1 failed")


@pytest.mark.long
async def test_the_board_the_bench_and_the_equipment_say_what_is_due(site):
    bench = site.at[0]
    async with browsing(url_of(site), "/bench/bench1") as tab:
        await tab.sees("Free")
        await site.set("moulds", "B", volume_ml=1000, calibration_due=str(in_days(2)))
        await site.set("moulds", "A", calibration_due=str(in_days(-1)))
        await expect(tab.page.locator("[name=mould] option")).to_have_text(
            ["B", "✕ A: calibration expired"]
        )
        await expect(tab.page.locator("[name=mould]")).to_have_value("B")
        await site.set("balances", "bench1", **CHECKED)
        await bench.start(mould="B")
        await site.rewrite(lambda text: f"{text}\n[moulds.Mould 3]\n")
        await tab.go("/")
        for words in (
            'Write: [moulds."Mould 3"]',
            "Mould B: calibration is due in 2 days",
            "not automatic",
        ):
            await tab.sees(words)
        await tab.is_fit()
        await follow(tab, "See the equipment")
        for grams, outcome in [(5001, "Failed its check"), (5000.1, "bench1 passed")]:
            async with tab.page.expect_response("**/weighing"):
                await tab.click("Check bench1")
            await tab.is_fit()
            await bench.weigh(grams)
            await saved(tab, "Weigh it")
            await tab.sees(outcome)
            await tab.is_fit()
    assert await bench.recorded("mould_g") == []


async def test_a_technician_changes_a_password_and_no_setting(site):
    site.service.accounts.add("T", "technician", PASSWORD)
    async with browsing(url_of(site), "/settings") as tab:
        await tab.fill(name="T", password=PASSWORD)
        await tab.click("Log in")
        await tab.sees("Only a manager")
        await follow(tab, "Board")
        await follow(tab, "Change my password")
        await tab.fill(old=PASSWORD, password="another password", again="another passwort")
        await tab.click("Change it")
        await tab.sees("The two passwords differ")
        await tab.is_fit()
        await tab.fill(again="another password")
        await tab.click("Change it")
        await tab.sees("Your password is changed")
    await site.post("/login", name="T", password="another password")
