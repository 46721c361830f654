"""Field logs through the service: each row is stored once, in its own lot, under its own id."""

from base64 import b64encode
from random import Random

import pytest
from playwright.async_api import expect

from tests.api.browser import browsing, needs_chromium
from tests.api.test_field import in_the_field
from tests.api.test_file_questions import HEAD, POINTS, ROWS
from tests.api.test_files import workbook
from tests.api.test_imports import _DROP, held, imported

LOG = f"{HEAD}Lot: L\nSample,Retest of,Dry density,MDD\nF-1,,1.96,2\nF-2,,1.80,2\n"


async def preview(site, content, name="log.csv", **answers):
    data = content.encode() if isinstance(content, str) else content
    upload = {"name": name, "base64": b64encode(data).decode(), "mapped": {}, "given": {}}
    return await site.post("/imports/read", **upload, answers=answers)


async def store(site, read):
    items = [test["item"] for test in read["tests"] if test["state"] == "new"]
    return [outcome["state"] for outcome in await site.post("/imports", items=items)]


def drawn_log(seed, rows):
    """Write some rows as a drawn sheet. The same seed gives the same layout."""
    chance = Random(seed)
    lots, by_curve = chance.choice(["each", "once", "merged"]), chance.random() < 0.5
    lines = [["Method", "T166"], ["Material", "cohesive"]]
    if by_curve:
        lines += [["Curve", "MDD"], *([f"K{t_m3}", t_m3] for t_m3 in (1.8, 1.9, 2.0)), []]
    ids = chance.choice(["Sample no.", "Test no."])
    lines.append(["Lot", ids, "Dry density (t/m3)", "Curve" if by_curve else "MDD"])
    spans = {}
    for lot, sample, field_t_m3, max_t_m3 in rows:
        is_written = lots == "each" or lot not in spans
        maximum = f"K{max_t_m3}" if by_curve else max_t_m3
        lines.append([lot if is_written else None, sample, field_t_m3, maximum])
        spans.setdefault(lot, []).append(len(lines))

    def merge(sheet):
        for first, *others in spans.values() if lots == "merged" else ():
            sheet.merge_cells(f"A{first}:A{[first, *others][-1]}")

    return workbook(lines, merge), lots == "once"


@pytest.mark.parametrize("first", [0, pytest.param(8, marks=pytest.mark.long)])
async def test_each_row_of_a_log_that_grows_and_is_renamed_is_stored_once(site, first):
    truth = []
    for seed in range(first, first + 8):
        chance = Random(seed)
        rows = [
            (f"L{seed}-{lot}", f"FD-{seed}{lot}{n}", chance.randrange(1700, 1900) / 1000, maximum)
            for lot in range(chance.randint(2, 3))
            for n, maximum in enumerate(chance.choices([1.8, 1.9, 2.0], k=chance.randint(2, 3)))
        ]
        for name, some in (("Tue.xlsx", rows[: chance.randint(2, 3)]), ("Wed.xlsx", rows)):
            data, has_blanks = drawn_log(seed, some)
            read = await preview(site, data, name)
            assert [q["name"] for q in read["questions"]] == ["blank lot"] * has_blanks, seed
            if has_blanks:
                read = await preview(site, data, name, **{"blank lot": "above"})
            await store(site, read)
        truth += [(lot, name, round(100 * field / top, 6)) for lot, name, field, top in rows]
    tests = (await site.get("/tests", limit=200))["items"][::-1]
    assert truth == [
        (t["lot"], t["sample"], pytest.approx(t["result"]["values"]["relative_compaction_pct"]))
        for t in tests
    ]


async def test_files_that_were_previewed_together_store_a_sample_once(site):
    noted = LOG.replace("Lot: L", "Lot: L\nClient: Roads")
    reads = [await preview(site, text) for text in (LOG, noted, LOG.replace("1.80", "1.95"))]
    states = [await store(site, read) for read in reads]
    assert states == [["new", "new"], ["changed", "changed"], ["stored", "changed"]]


async def test_a_row_that_is_written_twice_is_stored_once(site):
    read = await preview(site, f"{LOG}F-1,,1.96,2\nF-2,,1.81,2")
    assert [test["state"] for test in read["tests"]] == ["new", "alike", "twice", "alike"]


async def test_a_row_with_no_id_is_known_by_its_place(site):
    log = f"{HEAD}Lot: L\nChainage,Dry density,MDD\n10,1.95,2\n50,1.99,2\n50,1.99,2\n"
    assert await store(site, await preview(site, log)) == ["new", "new"]
    later = await preview(site, log.replace("1.95", "1.97") + "90,1.99,2", "renamed.csv")
    assert [test["state"] for test in later["tests"]] == ["changed", "stored", "twice", "new"]


@pytest.mark.parametrize(("sample", "state"), [("Tue F-1", "stored"), ("Pit F-1", "new")])
async def test_a_row_that_the_last_release_named_after_its_file_is_known(site, sample, state):
    [row, _] = (await preview(site, LOG, "Tue.csv"))["tests"]
    row["item"]["typed"]["sample"], row["item"]["key"] = sample, "0" * 16
    await site.post("/imports", items=[row["item"]])
    assert [test["state"] for test in (await preview(site, LOG))["tests"]] == [state, "new"]


FOR_THE_BENCH = "Method: T162\nLot: L\nSample,Field wet density (t/m3)\nH-1,2.05\n"


@pytest.mark.parametrize(
    ("text", "old", "new", "words"),
    [
        (FOR_THE_BENCH, "2.05", "1.95", "from 2.05 t/m³ to 1.95 t/m³"),
        (f"Client: Roads\n{LOG}", "Roads", "Rail", "Client: from Roads to Rail"),
        (f"Sample: Pit 3\n{POINTS}", "1.76", "1.77", "of specimen 2: from 1.76 t/m³ to 1.77 t/m³"),
    ],
    ids=["a logged sample", "a detail", "a specimen"],
)
async def test_any_correction_is_offered_as_an_amendment(site, text, old, new, words):
    await store(site, await preview(site, text))
    row = (await preview(site, text.replace(old, new)))["tests"][0]
    [correction] = row["corrections"]
    assert row["state"] == "changed" and words in correction["words"]
    await site.post(f"/tests/{row['test']}/amendments", reason="Misread", **correction["body"])
    assert (await preview(site, text.replace(old, new)))["tests"][0]["state"] == "stored"
    first = (await preview(site, text))["tests"][0]
    assert first["corrections"] == [] and f"to {old}" in first["warnings"][-1]


@pytest.mark.parametrize(
    ("text", "figure"),
    [
        ("Method: T162\nLot,Sample,Chainage,Field wet density\nL,H-1,10,2.05\n", "2.05"),
        (f"{HEAD}Lot,Sample,Chainage,Dry density,MDD\nL,F-1,10,1.85,1.9\n", "1.85"),
    ],
)
async def test_a_row_whose_lot_was_corrected_is_not_stored_in_both(site, text, figure):
    await store(site, await preview(site, text))
    [moved] = (await preview(site, other_lot := text.replace("\nL,", "\nM,")))["tests"]
    assert [each["words"] for each in moved["corrections"]] == ["Lot: from L to M"]
    [unsure] = (await preview(site, other_figure := other_lot.replace(figure, "1.88")))["tests"]
    assert (unsure["state"], unsure["corrections"]) == ("alike", [])
    [elsewhere] = (await preview(site, other_figure.replace(",10,", ",90,")))["tests"]
    assert elsewhere["state"] == "new"


async def test_a_log_of_sand_masses_takes_the_figures_of_the_cone_that_it_names(open_site):
    site = await open_site(edit=in_the_field)
    cone = site.service.lab.file.sand_cones["C1"]
    heads = "Sample,Sand cone,Sand before (g),Sand after (g),Hole soil (g),Moisture (%),MDD"
    read = await preview(site, f"{HEAD}{heads}\nF-1,c1,7000,3000,3500,12,2")
    assert await store(site, read) == ["new"], read["refusal"]
    [test] = await held(site)
    hole_ml = (4000 - float(cone.cone_sand_g)) / float(cone.sand_density_t_m3)
    assert test["worksheet"]["sand_cone"] == "C1"
    assert test["result"]["values"]["relative_compaction_pct"] == pytest.approx(
        100 * 3500 / hole_ml / 1.12 / 2, abs=0.05
    )


async def test_a_retest_and_a_reference_are_found_by_their_samples(site):
    await store(site, await preview(site, f"{LOG}F-3,F-2,1.97,2"))
    _, failed, retest = await held(site)
    assert retest["details"]["retest_of"] == failed["id"]
    [*_, lost] = (await preview(site, f"{LOG}F-4,F-9,1.97,2"))["tests"]
    assert lost["state"] == "refused" and "F-9" in lost["problems"][0]
    log = f"{HEAD}Sample,Reference,Wet density,Moisture (%)\nF-5,Pit 3,1.9,12"
    assert "no finished maximum" in (await preview(site, log))["refusal"]
    await store(site, await preview(site, f"Sample: Pit 3\n{POINTS}"))
    unsaid = await preview(site, log.replace("Wet density", "Field density"))
    assert [question["name"] for question in unsaid["questions"]] == ["basis"]
    read = await preview(site, log)
    assert await store(site, read) == ["new"], read["refusal"] or read["tests"][0]["problems"]
    *_, curve, test = await held(site)
    assert test["worksheet"]["reference_test"] == curve["id"] and test["result"]["valid"]


@pytest.mark.long
async def test_a_corrected_row_amends_its_test_from_a_terminal(site):
    await imported(site, LOG)
    corrected = LOG.replace("1.80", "1.85")
    assert "from 1.8 t/m³ to 1.85 t/m³" in await imported(site, corrected, expect=1)
    assert "1 amended" in await imported(site, corrected, "--amend")
    assert [test["worksheet"]["field_density_t_m3"] for test in await held(site)] == [1.96, 1.85]
    assert "2 stored already" in await imported(site, corrected)


@needs_chromium
async def test_the_page_asks_on_the_sheet_remembers_and_offers_an_amendment(site):
    async with browsing(site.service.url, "/import") as tab:
        await tab.sees("Drop a worksheet")
        await tab.page.evaluate(_DROP, ["Tue.csv", HEAD + ROWS])
        await expect(tab.page.locator("td.asked")).to_have_count(2)
        await tab.is_fit()
        await tab.click("It has none")
        await tab.sees("These are in no lot")
        await tab.is_fit()
        await tab.click("It is the same as above")
        await expect(tab.page.locator("h3")).to_have_text(["Lot A", "Lot B"])
        await tab.click("Store 4 tests")
        await tab.sees("4 stored")
        await tab.page.evaluate(_DROP, ["Wed.csv", HEAD + ROWS.replace("1.82", "1.84")])
        await tab.sees("from 1.82 t/m³ to 1.84 t/m³")
        await tab.is_fit()
        await tab.click("Amend 1 stored test")
        await tab.sees("Amended")
    tests = [(t["lot"], t["worksheet"]["field_density_t_m3"]) for t in await held(site)]
    assert tests == [("A", 1.9), ("A", 1.8), ("B", 1.96), ("B", 1.84)]


@needs_chromium
async def test_the_page_asks_a_columns_unit_once(site):
    log = f"{HEAD}Sample,Dry density,MDD (t/m3)\nF-1,1960,2\nF-2,1800,2\n"
    async with browsing(site.service.url, "/import") as tab:
        await tab.sees("Drop a worksheet")
        await tab.page.evaluate(_DROP, ["Tue.csv", log])
        await expect(tab.page.locator(".question")).to_have_count(1)
        await tab.is_fit()
        await tab.click("It is in kg/m³")
        await tab.click("Store 2 tests")
        await tab.sees("2 stored")
    assert [test["worksheet"]["field_density_t_m3"] for test in await held(site)] == [1.96, 1.8]
