"""Our AGS4 files, through the python-ags4 checker."""

import csv

from tests.api.test_methods import GOOD, T166
from tests.api.test_reports import HOSTILE, fetch, stored
from tests.calc.cases import hilf, proctor
from tests.peers.test_peers import peer, pytestmark  # noqa: F401

KEYS = {
    "loca_id": "TP 01",
    "samp_top_m": 1.2,
    "samp_ref": "007",
    "samp_type": "LB",
    "samp_id": "X9",
}


async def test_each_test_alone_and_all_together(site, tmp_path):
    curve, wet = (
        [(7, 1.86), (9, 1.92), (11, 1.95), (13, 1.9)],
        {"field_moisture_pct": 7.7, "field_wet_density_t_m3": 1.96},
    )
    paths = [
        await stored(site, hilf(GOOD, **wet), sample=HOSTILE, project="Đường – 1"),
        await stored(site, hilf(GOOD, "d5080", 950, **wet), description="Two\nlines, 土"),
        await stored(site, proctor(curve), **KEYS),
        await stored(site, proctor(curve, for_cbr=True), **KEYS),
        await stored(site, T166, max_density_t_m3=2.03, field_moisture_pct=11, samp_type="Q"),
        await stored(site, T166, max_density_t_m3=2.03, basis="dry"),
        await stored(site, proctor(curve), **KEYS | {"samp_top_m": 2}, description="10³"),
    ]
    for path in [*paths, ""]:
        (tmp_path / "file.ags").write_bytes(
            data := (await fetch(site, f"{path}/export.ags")).content
        )
        async with peer("ags4_cli", "check", tmp_path / "file.ags") as process:
            printed, _ = await process.communicate()
        assert (process.returncode, b" 0 Errors" in printed) == (0, True), printed.decode()
    assert ["DATA", "TP 01", "1.20", "007", "LB", "X9"] in list(
        csv.reader(data.decode().splitlines())
    )
