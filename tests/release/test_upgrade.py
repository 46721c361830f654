"""A laboratory changes from each release to this one in mid-work, and finishes its lot."""

import os
import sqlite3
from asyncio import to_thread
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import httpx
import pytest

from daq.release import SOFTWARE
from simulators import showcase
from simulators.lot_technician import LotTechnician
from simulators.soil import Soil
from tests.api.test_reports import SIGNED, assert_says, fetch, words
from tests.command import soildaq
from tests.daq.stored_formats import LAST_RELEASED_FORMAT
from tests.site import for_lots


class Release(NamedTuple):
    stored_format: int
    command: Path


RELEASES = {  # .ci/release names each folder FORMAT-COMMIT
    folder.name[:9]: Release(int(folder.name.partition("-")[0]), folder / "bin/soildaq")
    for folder in sorted(Path(os.environ["SOILDAQ_RELEASES"]).iterdir())
}
WITH_BATCHES = [name for name, release in RELEASES.items() if release.stored_format >= 2]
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


@pytest.fixture
def open_released(open_site, tmp_path, monkeypatch):
    """Open a new laboratory that a release serves."""
    monkeypatch.chdir(tmp_path)  # where the release's workers cannot import this tree

    async def opened(name, **options):
        site = await open_site(speed=100, **options)
        await site.stop()
        for file in tmp_path.glob("lab.db*"):
            file.unlink()
        await site.serve_apart(RELEASES[name].command)
        await site.at[0].until(lambda state: state["balance"]["stable"])
        with closing(sqlite3.connect(tmp_path / "lab.db")) as db:
            assert db.execute("PRAGMA user_version").fetchone() == (RELEASES[name].stored_format,)
        return site

    return opened


async def assert_is_whole(site):
    await site.stop()
    assert "The journal is whole" in (await to_thread(soildaq, "verify", cwd=site.folder)).stdout
    assert "Traceback" not in (site.folder / "service.log").read_text(encoding="utf-8")


def test_every_released_format_has_its_release():
    formats = {release.stored_format for release in RELEASES.values()}
    assert formats == set(range(1, LAST_RELEASED_FORMAT + 1))


@pytest.mark.parametrize("release", RELEASES)
async def test_work_left_in_mid_layer_is_finished(open_released, release):
    site = await open_released(release)
    bench = site.at[0]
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
    assert "validation record is due" in (await site.get("/records"))["validation_due"]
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
    await assert_is_whole(site)


async def work_in_hand(site):
    """Give what the queue and the tests say, without the words that a release may change."""
    queue = await site.get("/queue")
    about = "sample", "specimen", "next", "quantity", "bowl_id", "tin_id", "target_g", "ready"
    tests = [await site.get(f"/tests/{test['id']}") for test in queue["tests"]]
    return {
        "items": [{key: item[key] for key in about} for item in queue["items"]],
        "bowls": [[bowl["bowl_id"] for bowl in test["bowls"]] for test in queue["tests"]],
        "tests": [(test["status"], test["worksheet"], test["result"]) for test in tests],
    }


@pytest.mark.parametrize("release", WITH_BATCHES)
async def test_a_lot_left_in_mid_batch_is_finished(open_released, release):
    site = await open_released(release, edit=for_lots)
    soils = Soil.seeded(6).lot_of(3)  # none needs drying back, so the third waits for its batch
    begun, seen = [], []

    async def upgrade_as_the_second_specimen_is_begun(reply):
        if reply.url.path.endswith("/resume"):
            begun.append(await reply.aread())
            if len(begun) == 2:
                seen.append(await work_in_hand(site))
                await site.serve_apart()
                await site.at[0].until(lambda s: s["balance"]["stable"])
                await site.at[0].until(lambda s: s["compactor"]["connected"])
                seen.append(await work_in_hand(site))
                client.base_url = site.client.base_url

    hooks = {"response": [upgrade_as_the_second_specimen_is_begun]}
    async with httpx.AsyncClient(
        base_url=site.client.base_url, event_hooks=hooks, trust_env=False, timeout=30
    ) as client:
        technician = LotTechnician(client, site.benches[0])
        await technician.run_lot("L", soils, project="P")
        await technician.run_oven()

    before, after = seen
    assert after == before
    # The release left tins in the oven, bowls made up, and a sample that had no bowl yet.
    assert {"oven", "compact", "prepare"} <= {item["next"] for item in before["items"]}
    assert sorted(map(bool, before["bowls"])) == [False, True, True]

    lot = await showcase.sign(site.client, "L")
    assert lot["approved"] and (await site.get("/queue"))["items"] == []
    for test, soil in zip(lot["tests"], soils, strict=True):
        values = test["result"]["values"]
        assert values["peak_added_water_pct"] == pytest.approx(soil.peak_added_water_pct, abs=0.3)
        assert values["field_moisture_pct"] == pytest.approx(soil.field_moisture_pct, abs=0.3)
    assert_says(await words(site, "/lots/L"), [SOFTWARE])
    await assert_is_whole(site)
