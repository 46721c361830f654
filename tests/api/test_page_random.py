"""A short day of the random technician, and proof that its oracle can object."""

import pytest

from benchmarks.slips.laboratory import STATION, laboratory
from benchmarks.slips.oracle import Oracle, Subject
from benchmarks.slips.run import Day
from tests import chromium
from tests.api.browser import needs_chromium


@needs_chromium
@pytest.mark.long
@pytest.mark.parametrize("seed", [2, 3])
async def test_no_slip_puts_a_mass_on_another_container(tmp_path, seed):
    async with (
        laboratory(tmp_path) as lab,
        chromium.new_context() as one,
        chromium.new_context() as other,
    ):
        day = Day(lab, seed, say=print)
        await day.work([one, other], actions=250)
    assert day.oracle.faults == []
    assert day.tally["masses of a scanned container"] >= 10
    assert day.tally["recoveries"] >= 1


async def test_the_oracle_objects_to_another_container_and_to_another_sample(tmp_path):
    async with laboratory(tmp_path) as lab:
        oracle, tin = Oracle(lab), lab.containers["T1"]
        rows = [{"sample": f"S{n}"} for n in range(3)]
        logged = await lab.service.post("/samples", method="t162", field_tin=True, samples=rows)
        cases = [("T1", "S0", []), ("T2", "S1", ["container"]), ("T3", "S0", ["sample"])]
        for test, (tin_id, shown, faults) in zip(logged["items"], cases, strict=True):
            pan = lab.containers[tin_id] if faults == ["sample"] else tin
            await lab.put(None, 0)
            await lab.put(pan, 200)
            oracle.faults.clear()
            oracle.note(pan, 200, pan.name, Subject(shown, None))
            body = {"station": STATION, "quantity": "tin_g", "tin_id": tin_id}
            await lab.service.post(f"/tests/{test['id']}/capture", **body)
            await oracle.read_journal()
            assert [fault.kind for fault in oracle.faults] == faults
