"""A station with only a balance, and a weighing that the page and the report never heard of."""

from api.documents.reports.of_test import Issue, report
from daq.clock import now
from simulators.bench import MOULD_G
from tests.api.browser import browsing, needs_chromium
from tests.api.test_batches import fill, log
from tests.daq.trial_steps import BOTTLE, declare
from tests.site import for_lots


def second_only_weighs(text):
    before, heading, table = for_lots(text).partition("[stations.bench2]\n")
    lines = table.splitlines()
    for key in ("compactor", "rammer"):
        lines.remove(next(line for line in lines if line.startswith(f"{key} =")))
    return before + heading + "\n".join(lines) + "\n"


async def test_it_prepares_and_weighs_and_refuses_to_ram(open_site):
    site = await open_site(stations=2, edit=second_only_weighs)
    rammer, balance = site.at
    rammer.id = balance.id = (await log(site, "S1"))[0]["id"]
    await fill(balance, 1, "B1", 0)
    refusals = [
        await balance.do("resume", 409, station="bench2", specimen=1, mould="A"),
        await balance.do("resume", 409, station="bench2", mould="A", rammer="light"),
        await balance.start(expect=409),
    ]
    assert {refusal["code"] for refusal in refusals} == {"no_rammer"}
    await rammer.do("resume", station="bench1", specimen=1, mould="A")
    refusal = await site.set("stations", "bench1", 409, rammer=None, compactor=None)
    assert "cannot lose its rammer" in refusal["detail"]
    await rammer.weigh(MOULD_G)
    await rammer.compact()
    await rammer.weigh(6180)
    await rammer.until(lambda state: state["test"] is None)
    test = await rammer.test()
    assert test["specimens"] == [1]
    weighed = {v["quantity"]: v["balance"] for v in test["values"]}
    assert weighed["subsample_g"] == weighed["water_g"] != weighed["filled_mould_g"]


@needs_chromium
async def test_the_page_takes_it_for_a_place_to_prepare(open_site):
    site = await open_site(stations=2, edit=second_only_weighs)
    site.at[1].id = (await log(site, "S1"))[0]["id"]
    await fill(site.at[1], 1, "B1", 0)
    async with browsing(site.service.url, "/") as tab:
        await tab.sees("Ready to prepare and weigh", "a[href='/bench/bench2']")
        await tab.is_fit()
        await site.set("stations", "bench2", rammer="light")
        await tab.sees("Hand rammer", "a[href='/bench/bench2']")
        await site.set("stations", "bench2", rammer=None)
        await tab.sees("No rammer", "a[href='/bench/bench2']")
        await tab.page.click("a[href='/bench/bench2']")
        await tab.sees("Weigh a sub-sample", "h1")
        await tab.is_fit()
        await tab.page.get_by_role("link", name="Compact: 1 ready").click()
        await tab.sees("bench1", ".head")


@needs_chromium
async def test_a_new_weighing_reaches_the_page_the_audit_trail_and_the_report(site, monkeypatch):
    declare(monkeypatch, "t162", BOTTLE)
    bench = site.at[0]
    await bench.start()
    await bench.weigh(MOULD_G)
    async with browsing(site.service.url, "/bench/bench1") as tab:
        await tab.click("Weigh ahead")
        await tab.sees("Sand bottle: full bottle", "dialog")
        await tab.go(f"/tests/{bench.id}")
        await tab.click("Enter full bottle")
        await tab.sees("Full bottle (g)", "dialog")
        await tab.go("/prepare")
        await tab.sees("Full bottle", "aside")
        for quantity, grams in (("full", 6000), ("used", 320.5)):
            await tab.sees(f"Put the {quantity} bottle on the balance", "h1")
            await tab.sees("S-1Sand bottle", ".whose")
            await tab.is_fit()
            await bench.weigh(grams)
            await tab.confirm()
            await tab.sees(f"S-1: {quantity} bottle {grams} g")
        await tab.go(f"/tests/{bench.id}")
        await tab.sees("Used bottle320.5 g")
    trail = {entry["quantity"]: entry for entry in (await bench.test())["history"]}
    assert (trail["used_bottle_g"]["new_value"], trail["used_bottle_g"]["source"]) == (
        320.5,
        "balance",
    )
    lab = site.service.lab  # a worker process would not have the trial's steps
    printed = report(lab.journal.committed(bench.id), None, lab.file.lab, Issue(now(), 1, ""))
    assert ("Used bottle", "320.5 g") in [pair for part in printed.sections for pair in part.pairs]
