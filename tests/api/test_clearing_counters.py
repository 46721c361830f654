"""Whole specimens on counters that clear themselves, or that count in floats or BCD."""

import pytest

from tests.api.test_reports import words


async def bench_with(open_site, stored, declared):
    keys = "".join(f', {key} = "{value}"' for key, value in stored.items()) * declared
    site = await open_site(speed=30)
    await site.stop()
    bench, site.edit = site.at[0], lambda text: text.replace('"big"', f'"big"{keys}')
    vars(bench.compactor).update(stored, blows=0, drops=0)
    await site.serve()
    await bench.until(lambda state: state["compactor"]["count"] == 0)
    await bench.begin()
    return bench


async def strike_watched(bench, blows):
    """Let each blow be seen, as at life's pace it is."""
    for _ in range(blows):
        before = (await bench.state())["compactor"]["count"]
        await bench.compactor.strike(1)
        await bench.until(lambda state, before=before: state["compactor"]["count"] != before)


@pytest.mark.long
@pytest.mark.parametrize(
    "stored",
    [
        {"clears": "after_layer"},
        {"clears": "on_last_blow"},
        {"encoding": "bcd"},
        {"encoding": "float32"},
    ],
    ids=lambda stored: next(iter(stored.values())),
)
async def test_a_declared_counter_counts_each_layer(open_site, stored):
    bench = await bench_with(open_site, stored, declared=True)
    for layer in (1, 2, 3):
        await bench.step(layer=layer, blows=0)
        await strike_watched(bench, 25)
    await bench.step(quantity="filled_mould_g")
    await bench.weigh(6180)
    await bench.step(specimen=2)
    infers = stored.get("clears") == "on_last_blow"
    reads = await bench.site.events("counter_read", test=bench.id)
    assert sum(read["data"].get("inferred", False) for read in reads) == 3 * infers
    assert ("is inferred" in await words(bench.site, f"/tests/{bench.id}")) == infers
    assert (await bench.test())["deviations"] == []


@pytest.mark.parametrize(("clears", "blows"), [("after_layer", 1), ("on_last_blow", 0)])
async def test_one_that_is_not_declared_is_named(open_site, clears, blows):
    bench = await bench_with(open_site, {"clears": clears}, declared=False)
    await strike_watched(bench, 25)
    if blows:
        await bench.step(layer=2)
        await strike_watched(bench, blows)
    await bench.step(code="counter_jumped", says="clears itself at each layer")


@pytest.mark.parametrize("blows_unseen", [0, 1])
async def test_a_missed_poll_holds_a_layer_whose_last_blow_is_inferred(open_site, blows_unseen):
    bench = await bench_with(open_site, {"clears": "on_last_blow"}, declared=True)
    await strike_watched(bench, 24)
    await bench.modbus.unplug()
    await bench.until(lambda state: not state["compactor"]["connected"])
    await bench.compactor.strike(blows_unseen)
    await bench.modbus.plug()
    assert (await bench.step(code="counter_jumped", says="A poll was missed"))["blows"] == 24
    await bench.do("entries", quantity="blows", value=24 + blows_unseen, reason="By ear")
    await strike_watched(bench, 1 - blows_unseen)
    await bench.step(layer=2, blows=0)
