"""What a scan means on each screen, and the masses that the service refuses for it."""

import asyncio

from simulators.bench import LOT_BOWLS_G, MOULD_G
from tests.site import for_lots, until


async def log(site, *samples, method="t162", **shared):
    rows = [{"sample": sample} for sample in samples]
    return (await site.post("/samples", 201, method=method, samples=rows, **shared))["items"]


async def typed(site, test, **masses_g):
    """Type a test's masses. A key that ends in `_id`, or `specimen`, says whose they are."""
    whose = {key: masses_g.pop(key) for key in [*masses_g] if not key.endswith("_g")}
    for quantity, value in masses_g.items():
        path = f"/tests/{test['id']}/entries"
        await site.post(path, quantity=quantity, value=value, reason="On paper", **whose)


async def work(site, **wanted):
    return next(w for w in (await site.get("/queue"))["items"] if wanted.items() <= w.items())


async def scan(site, text, place="prepare", asking=None, *, by_scanner=True):
    where = {"place": place, "station": "bench1", "asking": asking}
    return await site.post("/scans", text=text, by_scanner=by_scanner, **where)


def in_brief(found):
    """Give a scan's doubt, or else its one meaning: what is done, for whom, and in what."""
    if found["doubt"]:
        return found["doubt"]
    (meaning,) = found["meanings"]
    if not (asked := meaning["named"] or meaning["asked"]):
        return f"{meaning['act']} {meaning['specimen'] or meaning['name']}"
    return f"{asked['sample']} {asked['quantity']} {asked['load']['container_id']}"


async def test_what_an_id_means_on_each_screen(open_site):
    site = await open_site(edit=for_lots)
    one, _, closed = await log(site, "S-1", "3", "Old", field_tin=True, expected_peak_pct=2)
    await typed(site, one, tin_g=50, wet_tin_g=610, tin_id="T1")
    await typed(site, one, subsample_g=2500, water_g=18, bowl_id="B1", specimen=1)
    await typed(site, one, subsample_g=2500, bowl_id="B2", specimen=2)
    await site.post(f"/tests/{closed['id']}/abandon", reason="Wrong sample")
    tin = await work(site, sample="3", quantity="tin_g")
    bowl = await work(site, sample="S-1", specimen=3)
    water = await work(site, bowl_id="B2")
    for text, place, asking, says in [
        ("T7", "prepare", tin, "3 tin_g T7"),
        ("3", "prepare", tin, "could be more than one thing"),
        (closed["id"], "prepare", tin, "which is closed"),
        (closed["id"].lower(), "prepare", bowl, "which is closed"),
        (one["id"], "prepare", tin, "S-1 water_g B2"),
        ("t1", "prepare", tin, "Tin T1 holds the field moisture of S-1, wet"),
        ("a", "prepare", tin, "A is a mould"),
        ("b3", "prepare", bowl, "S-1 subsample_g B3"),
        ("Red", "prepare", bowl, "S-1 bowl_g Red"),
        ("b2", "prepare", bowl, "S-1 water_g B2"),
        ("B1", "prepare", bowl, "needs no more weighing"),
        ("B3", "prepare", None, "Pick or scan its sample first"),
        ("B22x", "prepare", water, "That was B22x, not bowl B2"),
        ("  2500.0 g", "prepare", tin, "looks like a mass"),
        ("ST,+02500.0  g", "prepare", bowl, "looks like a mass"),
        (" t1 ", "oven", None, "S-1 dry_tin_g T1"),
        ("T2", "oven", None, "No tin T2 is waiting"),
        ("B2", "oven", None, "No tin B2 is waiting"),
        ("s-1", "oven", None, "Scan a tin"),
        ("b1", "bench", None, "compact 1"),
        ("s-1", "bench", None, "compact 1"),
        ("b", "bench", None, "use_mould B"),
        ("T1", "bench", None, "Tin T1 holds"),
        ("B9", "bench", None, "holds no specimen"),
        ("B1x", "bench", None, "No bowl, mould or logged sample is known as B1x"),
    ]:
        assert says in in_brief(await scan(site, text, place, asking)), (text, place)


async def test_a_mass_must_agree_with_the_last_scan_at_its_balance(site):
    bench, tests = site.at[0], await log(site, "S-1", "S-2", field_tin=True)
    for test, tin in zip(tests, ("T1", "T4"), strict=True):
        await typed(site, test, tin_g=50, wet_tin_g=610, tin_id=tin)
    await bench.weigh(550)
    await scan(site, "T4", "oven")
    first, fourth = (f"/tests/{test['id']}" for test in tests)
    press = {"quantity": "dry_tin_g", "station": "bench1", "scanner": "bench1"}
    entry = {"quantity": "dry_tin_g", "scanner": "bench1", "value": 550, "reason": "By eye"}
    for path, body, code in [
        (f"{first}/capture", press | {"tin_id": "T1"}, "other_scan"),
        (f"{first}/capture", press, "other_scan"),
        (f"{first}/entries", entry | {"tin_id": "T1"}, "other_scan"),
        (f"{first}/capture", press | {"tin_id": "T4"}, "wrong_tin"),
        (f"{fourth}/capture", press | {"tin_id": "T4", "mould": "A"}, "wrong_mould"),
    ]:
        assert (await site.post(path, 409, **body))["code"] == code
    await site.post(f"{fourth}/capture", tin_id="t4", **press)
    assert [item["tin_id"] for item in (await site.get("/queue"))["items"] if item["tin_id"]] == [
        "T1"
    ]


async def test_a_scan_while_a_load_settles_stops_its_capture(site):
    bench, (test,) = site.at[0], await log(site, "S-1", field_tin=True)
    await typed(site, test, tin_g=50, wet_tin_g=610, tin_id="T1")
    await bench.weigh(550)
    await scan(site, "T1", "oven")
    bench.balance.drift(on=True)
    await bench.until(lambda state: not state["balance"]["stable"])
    press = {"quantity": "dry_tin_g", "station": "bench1", "scanner": "bench1", "tin_id": "T1"}
    capture = asyncio.create_task(site.post(f"/tests/{test['id']}/capture", 409, **press))
    await until(lambda: site.stations_here["bench1"].balance.awaited)
    await scan(site, "T4", "oven")
    bench.balance.drift(on=False)
    assert (await capture)["code"] == "other_scan"


async def test_a_scanned_bowl_is_no_mould_for_the_bench_that_shares_the_pan(open_site):
    site = await open_site(edit=for_lots)
    bench, (test,) = site.at[0], await log(site, "S-2", expected_peak_pct=2)
    await typed(site, test, subsample_g=2500, bowl_id="B1", specimen=1)
    await bench.start()
    await scan(site, "B1")
    await bench.weigh(LOT_BOWLS_G["B1"] + 2500)
    assert (await bench.do("capture", 409, scanner="bench1", mould="A"))["code"] == "other_scan"
    await bench.weigh(MOULD_G)
    await bench.step(quantity="subsample_g")
    assert await bench.recorded("mould_g") == [MOULD_G]
