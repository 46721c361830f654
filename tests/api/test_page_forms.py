"""What is pasted or typed into a form, and whose page it is."""

from playwright.async_api import expect

from tests.api.browser import browsing, needs_chromium

pytestmark = needs_chromium
PASSWORD = "correct horse"
_READ_A_LIST = """async (texts) => {
  const { asks, labelled, read } = await import("/static/base/forms.js");
  return texts.map((text) => {
    try {
      return read(labelled(asks("h2_mm", { kind: "numbers" }), text)).h2_mm;
    } catch (error) {
      return error.message;
    }
  });
}"""


async def test_a_pasted_column_keeps_its_blanks_and_says_what_it_emptied(site):
    async with browsing(site.service.url, "/samples") as tab:
        await tab.fill(lot="L1")
        await tab.page.get_by_label("Sample, row 1").focus()
        rows = "".join(f"{n}\t2.65\tS-{n}\t{1900 + n}\n" for n in range(1, 9))
        await tab.paste(f"No.\tParticle density\tSample ID\tField wet density (kg/m3)\n{rows}")
        await tab.sees("left out: “No.”; “Particle density”")
        await tab.is_fit()
        for method in ("wa133.1", "d5080", "t162"):
            await tab.fill(method=method)
        density = tab.page.get_by_label("Field wet density, row 1")
        await density.focus()
        await tab.paste("2.01\r\n\r\n2,03\r\n")
        await expect(density).to_have_value("2.01")
        await expect(density).to_be_focused()
        await tab.click("Log the samples")
        await tab.page.wait_for_url("**/prepare?*")
    logged = (await site.get("/tests", lot="L1"))["items"]
    assert {t["sample"]: t["worksheet"].get("field_wet_density_t_m3") for t in logged} == {
        **{f"S-{n}": (1900 + n) / 1000 for n in range(4, 9)},
        "S-1": 2.01,
        "S-2": None,
        "S-3": 2.03,
    }


async def test_a_keypad_is_offered_only_where_no_minus_is_needed(site):
    async with browsing(site.service.url, "/samples") as tab:
        for name, mode in {"Expected Zm": "", "Offset": "", "Field wet density": "decimal"}.items():
            field = tab.page.get_by_label(f"{name}, row 1")
            await expect(field).to_have_js_property("inputMode", mode)
    signed = set((await site.get("/lab"))["can_be_negative"])
    assert {"water_g", "moisture_adjustment_pct", "elevation_m"} < signed


async def test_a_list_that_could_be_read_two_ways_is_refused_with_both(site):
    plain = ["58 64", "58, 64", "58;64", "58/64", " 58 , 64,", "58.0,64.0", "58,64.0", "58.0 ,64"]
    doubtful = {
        **dict.fromkeys(["58,64", "58 ,64", "58. 64", "60 58,64 61"], "58 and 64, or 58.64."),
        "58,5 60,5": "58 and 5, or 58.5.",
        "58.5,64,5": "64 and 5, or 64.5.",
        "1,000": "1 and 000, or 1.000, or 1000.",
        "58 1/2": "1 and 2, or 0.5.",
    }
    async with browsing(site.service.url, "/new?method=t163") as tab:
        await tab.fill(h2_mm="58,64")
        await tab.click("Check")
        await tab.sees("“58,64” could be 58 and 64, or 58.64.")
        assert await tab.page.evaluate(_READ_A_LIST, plain) == [[58, 64]] * len(plain)
        refusals = await tab.page.evaluate(_READ_A_LIST, list(doubtful))
    for refusal, readings in zip(refusals, doubtful.values(), strict=True):
        assert f"could be {readings}" in refusal


async def test_every_tab_follows_a_login_and_a_logout(site):
    for name, role in [("tom", "technician"), ("mia", "manager")]:
        site.service.accounts.add(name, role, PASSWORD)

    async def log_in(tab, name):
        await tab.fill(name=name, password=PASSWORD)
        await tab.press("Enter")
        await tab.sees(f"Log out {name}", "#who")

    async with browsing(site.service.url, "/equipment") as first:
        settings = first.page.get_by_role("link", name="Change it in Settings")
        await log_in(first, "mia")
        await expect(settings).to_be_visible()
        second = await first.beside("/login")
        await log_in(second, "tom")
        await first.sees("Log out tom", "#who")
        await first.sees("Equipment", "h1")
        await expect(settings).to_have_count(0)
        await second.click("Log out tom")
        await first.sees("Log in", "h1")
        await second.sees("Log in", "h1")
        await log_in(second, "mia")
        await expect(settings).to_be_visible()
