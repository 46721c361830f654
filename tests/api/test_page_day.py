"""A lot's whole day on the page, with every press counted."""

from itertools import count

import pytest
from playwright.async_api import expect

from simulators import showcase
from simulators.bench import LOT_BOWLS_G, LOT_MOULDS, TIN_G, TIN_SOIL_G
from simulators.soil import Soil
from tests.api.browser import browsing, needs_chromium
from tests.api.test_reports import words
from tests.site import for_lots

pytestmark = needs_chromium
PEAKS_PCT = [1.5, 0.5, 1.7, 1.0, 1.9, 1.3]
SOILS = {f"EW-14/{n}": Soil(peak) for n, peak in enumerate(PEAKS_PCT, 1)}
SHEET = (
    "Sample\tChainage (m)\tOffset (m)\tField wet density (t/m³)\tExpected Zm\r\n"
    "EW-14/1\t1425\t-2,5\t2.010\t1.5\r\n"
    "EW-14/2\t1450\t1.0\t2.005\t0.5\r\n"
    "EW-14/3\t1475\t3.5\t2.021\t1.5\r\n"
    "EW-14/4\t1500\t-1.0\t2.002\t\r\n"
    "EW-14/5\t1525\t0\t2.015\t\r\n"
    "EW-14/6\t1550\t2.0\t2.011\t\r\n"
)


class Day:
    """A technician with two tabs. Filling a field, a scan and a change of tab are each a press."""

    def __init__(self, site, balance_tab):
        self.site, self.bench, self.at_balance = site, site.at[0], balance_tab
        self.at_rammer, self.tab, self.presses = None, balance_tab, 0
        self.bowls, self.tins = iter(LOT_BOWLS_G), (f"T{n}" for n in count(1))
        self.added_pct, self.mould = {}, "A"

    async def press(self, action):
        self.presses += 1
        await action

    async def space(self):
        await self.tab.a_second_passes()
        await self.press(self.tab.press("Space"))

    async def switch_to(self, tab):
        await self.press(self.tab.goes_behind(tab))
        self.tab = tab

    async def items(self, kind):
        found = (await self.site.get("/queue"))["items"]
        return [work for work in found if work["next"] == kind and work["ready"]]

    async def put(self, grams, *, lifted=True):
        await (self.bench.weigh if lifted else self.bench.put)(grams := round(grams, 1))
        await self.tab.sees(f"{grams:.1f} g", ".gauge")

    async def fill_tin(self, sample):
        await self.tab.sees(f"{sample}Field moisture", ".whose")
        await self.put(TIN_G)
        await self.press(self.tab.scan(tin := next(self.tins)))
        await self.tab.sees(f"Put tin {tin} on the balance with its wet soil", "h1")
        await self.put(TIN_G + TIN_SOIL_G, lifted=False)
        await self.space()

    async def water(self, bowl, *, lifted):
        (work,) = [work for work in await self.items("prepare") if work["bowl_id"] == bowl]
        await self.tab.sees(work["prompt"], "h1")
        await self.put(work["gross_g"] + round(work["target_g"]), lifted=lifted)
        await self.space()
        await self.tab.sees(f"{bowl}: water")
        self.added_pct[bowl] = round(work["target_g"]) / 25

    async def prepare(self, sample):
        await self.fill_tin(sample)
        for specimen in (1, 2, 3):
            await self.tab.sees(f"{sample}Aim", ".whose")
            await self.tab.sees(f"Specimen {specimen}", ".whose")
            await self.put(LOT_BOWLS_G[bowl := next(self.bowls)] + 2500)
            await self.press(self.tab.scan(bowl))
            await self.tab.sees(f"{bowl}: sub-sample 2500 g")
            (work,) = [work for work in await self.items("prepare") if work["bowl_id"] == bowl]
            if work["target_g"] < 0:
                await self.tab.sees(f"Put bowl {bowl} aside to dry back")
                await self.tab.is_fit()
            else:
                await self.water(bowl, lifted=False)

    async def compact(self, work):
        await self.tab.sees(f"{work['sample']}Bowl {work['bowl_id']}", ".offer")
        await self.space()
        await self.tab.sees(f"Bowl {work['bowl_id']}", ".head")
        volume_ml, mould_g = LOT_MOULDS[self.mould]
        if (await self.bench.step())["quantity"] == "mould_g":
            await self.bench.weigh(mould_g)
        await self.bench.compact()
        density = SOILS[work["sample"]].wet_density_t_m3(self.added_pct[work["bowl_id"]])
        await self.bench.weigh(round(mould_g + volume_ml * density, 1))
        await self.bench.until(lambda state: state["test"] is None)

    async def compact_all(self, change_mould_at):
        await self.switch_to(self.at_rammer)
        for n in count():
            if not (ready := await self.items("compact")):
                break
            if n == change_mould_at:
                await self.tab.sees(f"Bowl {ready[0]['bowl_id']}", ".offer")
                self.mould = "B" if self.mould == "A" else "A"
                await self.press(self.tab.scan(self.mould))
                await expect(self.tab.page.locator(".offer select")).to_have_value(self.mould)
                await self.tab.is_fit()
            await self.compact(ready[0])
        await self.switch_to(self.at_balance)


@pytest.mark.long
async def test_a_lot_of_six_from_the_pasted_table_to_its_signed_report(open_site):
    site = await open_site(edit=for_lots)
    await showcase.a_lot(site.client, 1)  # an earlier lot, whose specification the project keeps
    async with browsing(site.service.url, "/samples") as tab:
        day = Day(site, tab)
        for name, text in {"lot": "EW-14", "project": "Example bypass", "operator": "Tech"}.items():
            await day.press(tab.fill(**{name: text}))
        await tab.page.locator("[name=sample]").first.focus()
        await day.press(tab.paste(SHEET))
        await tab.is_fit()
        await day.press(tab.click("Log the samples"))
        await tab.sees("Put an empty tin", "h1")
        day.at_rammer = await tab.beside("/bench/bench1")
        await day.at_rammer.goes_behind(tab)

        for sample in list(SOILS)[:3]:
            await day.prepare(sample)
        await day.compact_all(change_mould_at=4)
        drying = [work for work in await day.items("prepare") if work["bowl_id"]]
        assert [(work["sample"], work["target_g"] < 0) for work in drying] == [("EW-14/2", True)]
        board = await tab.beside("/")
        await board.sees("2 of 6 with a result")
        await board.is_fit()
        await board.page.close()

        await day.press(tab.scan(drying[0]["bowl_id"]))
        await day.water(drying[0]["bowl_id"], lifted=True)
        for sample in list(SOILS)[3:]:
            await day.prepare(sample)
        await day.compact_all(change_mould_at=None)

        assert len(await day.items("oven")) == 6  # the roller does not wait for them
        await day.press(tab.page.get_by_role("link", name="Board").click())
        lot = tab.page.locator(".lot", has_text="Lot EW-14")
        await day.press(lot.get_by_role("link", name="Check and sign").click())
        await day.press(tab.click("Use General fill"))
        await day.press(tab.click("None retained"))
        await day.press(tab.click("Approve the lot"))
        await day.press(tab.click("Sign and issue"))
        await tab.sees("Signed by Tech")
        print(f"{day.presses} presses")
        assert day.presses <= 90

    lot = await site.get("/lots/EW-14")
    assert lot["assessment"]["conforms"] is True
    peaks = [test["result"]["values"]["peak_added_water_pct"] for test in lot["tests"]]
    assert peaks == pytest.approx(PEAKS_PCT, abs=0.3)
    second = lot["tests"][1]["worksheet"]["specimens"]
    assert {(row["mould_volume_ml"], row["mould_g"]) for row in second} == {*LOT_MOULDS.values()}
    assert lot["tests"][0]["details"]["offset_m"] == -2.5
    assert "EW-14/6" in await words(site, "/lots/EW-14")
