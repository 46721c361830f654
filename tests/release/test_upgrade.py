"""A laboratory changes from the last release to this one in mid-layer, and finishes its lot."""

import os
from asyncio import to_thread

from simulators.soil import Soil
from tests.api.test_reports import SIGNED, fetch
from tests.command import soildaq

SOIL = Soil.seeded(5)
IN_THE_LOT = {
    "lot": "L-1",
    "field_wet_density_t_m3": round(0.99 * SOIL.max_converted_wet_density_t_m3, 3),
}
GAUGED = {"method": "t166", "lot": "L-1", "material": "cohesive", "basis": "wet"}
GAUGED |= {"field_density_t_m3": 1.97, "max_density_t_m3": 2.03}


async def amend(site, test_id, density_t_m3):
    change = {"quantity": "field_density_t_m3", "value": density_t_m3, "reason": "Misread"}
    await site.post(f"/tests/{test_id}/amendments", **change, **SIGNED)


async def approve(site, test_id, number):
    """Give the address and the bytes of the report that is issued."""
    await site.post(f"/tests/{test_id}/approve", **SIGNED)
    path = f"/tests/{test_id}/reports/{number}.pdf"
    return {path: (await fetch(site, path)).content}


async def begin_the_work(site, technician):
    """Leave a test in each state, and give their ids and every report."""
    ids, reports = {}, {}
    for name in ("approved", "amended", "reissued"):
        ids[name] = (await site.post("/tests", 201, sample=name, **GAUGED))["id"]
        reports |= await approve(site, ids[name], 1)
    await amend(site, ids["amended"], 1.98)
    await amend(site, ids["reissued"], 1.99)
    reports |= await approve(site, ids["reissued"], 2)
    await site.post("/lots/L-1", minimum_pct=95, k=0.5)
    ids["waiting"] = await technician.run_bench("d5080", SOIL, "waiting", **IN_THE_LOT)
    bench = site.at[0]
    await bench.begin(sample="open", **IN_THE_LOT)
    await bench.compact([1])
    await bench.compactor.strike(7)
    await bench.step(layer=2, blows=7)
    return ids | {"open": bench.id}, reports


async def test_the_last_releases_work_is_finished_by_this_one(open_site, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)  # where the release's workers cannot import this tree
    site = await open_site(speed=100)
    bench = site.at[0]
    await site.stop()
    for file in tmp_path.glob("lab.db*"):
        file.unlink()

    await site.serve_apart(os.environ["SOILDAQ_RELEASED"])
    await bench.until(lambda state: state["balance"]["stable"])
    ids, reports = await begin_the_work(site, bench.technician)
    before = {name: await site.get(f"/tests/{test_id}") for name, test_id in ids.items()}
    assert {name: test["status"] for name, test in before.items()} == {
        "approved": "approved",
        "amended": "complete",
        "reissued": "approved",
        "waiting": "waiting",
        "open": "running",
    }
    assert len({pdf for pdf in reports.values() if pdf.startswith(b"%PDF")}) == 4
    events = await site.events()
    await site.stop()
    await bench.compactor.strike(5)  # the rammer does not wait for an upgrade

    await site.serve_apart()
    await bench.step(layer=2, blows=12)
    for name, old in before.items():
        new = await site.get(f"/tests/{ids[name]}")
        for part in ("status", "report", "worksheet", "result"):
            assert new[part] == old[part], (name, part)
    for old, new in zip(events, (await site.events())[: len(events)], strict=True):
        assert old | {"data": None} == new | {"data": None}
        assert old["data"].items() <= new["data"].items()

    def filled_g(added_pct):
        return round(4200 + 1000 * SOIL.wet_density_t_m3(added_pct), 1)

    await bench.compact([2, 3])
    await bench.weigh(filled_g(0))
    await bench.step(specimen=2)
    while step := (await bench.state())["step"]:
        assert step["specimen"] < 7
        await bench.weigh(2500)
        water_g = round((await bench.do("capture"))["step"]["target_g"])
        await bench.put(2500 + water_g)
        await bench.do("capture")
        await bench.compact()
        last = await bench.step(quantity="filled_mould_g")
        await bench.weigh(filled_g(water_g / 25))
        await bench.until(lambda s, last=last: not s["step"] or s["step"]["id"] != last["id"])
    assert set(await bench.recorded("blows")) == {25}
    moisture = {"quantity": "field_moisture_pct", "value": SOIL.field_moisture_pct}
    await site.post(f"/tests/{ids['waiting']}/entries", **moisture)

    lot = await site.post("/lots/L-1/approve", **SIGNED)
    assert lot["approved"] and lot["assessment"]["conforms"], lot["assessment"]
    assert {test["sample"]: test["report"].rpartition("-")[2] for test in lot["tests"]} == {
        "approved": "R1",
        "amended": "R2",
        "reissued": "R2",
        "waiting": "R1",
        "open": "R1",
    }
    assert (await fetch(site, "/lots/L-1/reports/1.pdf")).content.startswith(b"%PDF")
    for path, pdf in reports.items():
        assert (await fetch(site, path)).content == pdf, path
    await site.stop()
    assert "The journal is whole" in (await to_thread(soildaq, "verify", cwd=tmp_path)).stdout
    assert "Traceback" not in (tmp_path / "service.log").read_text(encoding="utf-8")
