"""D5080, WA 133.1, T163 and T166, through the drivers and the API."""

import pytest

from simulators.soil import Soil
from tests.calc.cases import hilf, proctor

GOOD = [(0, 1.98), (2, 2.03), (4, 1.99)]
T166 = {
    "method": "t166",
    "sample": "F-1",
    "material": "cohesive",
    "basis": "wet",
    "field_density_t_m3": 1.97,
}


def truth(soil):
    return {
        "d5080": {
            "max_dry_density_t_m3": (soil.max_dry_density_t_m3, 0.005),
            "d_value_pct": (98, 0.3),
            "optimum_moisture_pct": (soil.optimum_moisture_pct, 0.3),
        },
        "wa133.1": {
            "max_dry_density_t_m3": (soil.max_dry_density_t_m3, 0.005),
            "optimum_moisture_pct": (soil.optimum_moisture_pct, 0.4),
        },
        "t163": {"compaction_factor": (soil.bulking, 0.02)},
    }


@pytest.mark.long
@pytest.mark.parametrize(
    ("method", "seed"), [("d5080", 1), ("d5080", 2), ("wa133.1", 3), ("t163", 4)]
)
async def test_the_technician_finds_the_soils_truth(site, method, seed):
    soil = Soil.seeded(seed)
    test = await site.get(f"/tests/{await site.at[0].technician.run_test(method, soil, 'S')}")
    assert (test["status"], test["deviations"]) == ("complete", [])
    for name, (value, within) in truth(soil)[method].items():
        assert test["result"]["values"][name] == pytest.approx(value, abs=within)
    assert await site.post("/calc", **test["worksheet"]) == test["result"]


async def test_wa133_voids_a_bad_layer_and_dries_its_tin_on_another_stations_balance(open_site):
    def fine_balance(text):
        return text.replace("[stations.bench2]", '[stations.bench2]\nmoisture_balance = "bench1"')

    site = await open_site(stations=2, edit=fine_balance)
    bench = site.at[0]
    await bench.start("wa133.1")
    await bench.weigh(4200)
    await bench.do("capture")
    await bench.put(0)
    for layer, height in enumerate([25, 50, 72, 95, 181], 1):
        await bench.compact([layer])
        test = await bench.do("entries", quantity="layer_height_mm", value=height)
    assert test["step"]["code"] == "layer_height"
    await bench.do("amendments", quantity="layer_height_mm", specimen=1, value=118, reason="A slip")
    for grams, body in [(6300, {}), (50, {"tin_id": "T7"}), (600, {})]:
        await bench.do("finish", 409)
        await bench.weigh(grams)
        await bench.do("capture", **body)
    assert (await bench.do("finish"))["tins"] == [{"specimen": 1, "tin_id": "T7"}]
    dry = {"quantity": "dry_tin_g", "specimen": 1, "station": "bench2"}
    await bench.weigh(601)
    assert "not between" in (await bench.do("capture", 409, **dry))["detail"]
    await bench.weigh(550)
    test = await bench.do("capture", **dry)
    assert (test["status"], test["result"]["points"][0]["moisture_pct"]) == ("waiting", 10)
    assert test["values"][-1]["balance"] == "bench1"


@pytest.mark.parametrize(
    ("method", "fields", "says"),
    [
        ("d5080", {}, "field_wet_density_t_m3 is required"),
        ("d5080", {"field_wet_density_t_m3": 2, "mould": "A"}, "920 to 970"),
        ("d5080", {"field_wet_density_t_m3": 2, "rammer": "light"}, "2.45 to 2.55"),
        ("wa133.1", {"rammer": "light"}, "Table 1"),
        ("wa133.1", {"mould": "astm"}, "985 to 1015"),
        ("t163", {"effort": "modified"}, "T163 2(c)"),
        ("t163", {"retained_19_mm_pct": 12}, "two litre"),
        ("t163", {"h2_mm": [50]}, "recorded as the test runs"),
        ("t163", {"station": None}, "Name a station"),
    ],
)
async def test_a_start_is_refused(site, method, fields, says):
    assert says in (await site.at[0].start(method, expect=422, **fields))["detail"]


@pytest.mark.parametrize("method", ["d5080", "wa133.1", "t163"])
async def test_every_method_counts_its_blows(site, method):
    bench = site.at[0]
    await bench.start(
        method, **{"d5080": {"field_wet_density_t_m3": 2}, "t163": {"h1_mm": 176}}.get(method, {})
    )
    await bench.weigh(4200)
    await bench.step(kind="compact")
    await bench.compactor.strike(24)
    await bench.step(blows=24)
    last = "h2_mm" if method == "t163" else "filled_mould_g"
    await bench.do("entries", 409, quantity=last, value=100, reason="Early")
    bench.compactor.blows += 2  # within one poll, so that the layer cannot close between them
    await bench.step(kind="hold", code="too_many_blows")


async def test_t166_needs_no_station(site):
    test = await site.post("/tests", 201, **T166, max_density_t_m3=2.031)
    assert (test["status"], test["station"], test["step"]) == ("complete", None, None)
    assert test["result"]["reported"]["relative_compaction_pct"] == "97.0"
    await site.post(f"/tests/{test['id']}/resume", 409, station="bench1")
    await site.post(f"/tests/{test['id']}/capture", 409)
    wrong = await site.post("/tests", 201, **T166, max_density_t_m3=2, field_method="T165")
    assert wrong["status"] == "waiting"
    assert "max_density_t_m3 is required" in (await site.post("/tests", 422, **T166))["detail"]


async def test_t166_takes_its_maximum_from_a_stored_test(site):
    reference = (await site.post("/tests", 201, sample="R", **hilf(GOOD)))["id"]
    test = await site.post("/tests", 201, **T166, reference_test=reference)
    kept = {"reference_test": reference, "max_density_t_m3": 2.03, "reference_method": "T162"}
    assert kept.items() <= test["worksheet"].items()
    await site.post("/tests", 422, **T166, reference_test=reference, max_density_t_m3=2.1)
    dry = await site.post("/tests", 201, **T166 | {"basis": "dry"}, reference_test=reference)
    assert dry["result"]["problems"][0]["code"] == "wrong_reference_method"
    unfit = [
        hilf(GOOD[:2]),
        proctor([(7, 1.86), (9, 1.92), (11, 1.95), (13, 1.9)], curing_h=48, oversize_pct=0),
    ]
    for other in [
        "none",
        *[(await site.post("/tests", 201, sample="R", **s))["id"] for s in unfit],
    ]:
        assert (await site.post("/tests", 422, **T166, reference_test=other))[
            "code"
        ] == "bad_reference"


async def test_a_paper_worksheet_is_stored_as_typed(site):
    test = await site.post("/tests", 201, sample="P", **hilf(GOOD))
    assert (test["status"], test["worksheet"]) == ("complete", hilf(GOOD))
    assert {value["source"] for value in test["values"]} == {"manual"}
    test = await site.post(
        f"/tests/{test['id']}/amendments", quantity="mould_g", specimen=2, value=4201, reason="Slip"
    )
    assert [s["mould_g"] for s in test["worksheet"]["specimens"]] == [4200, 4201, 4200]
    await site.post(f"/tests/{test['id']}/reweigh", 409)


async def test_a_paper_worksheet_takes_tins_only_for_its_own_specimens(site):
    test = await site.post("/tests", 201, method="t163", sample="P", h1_mm=176, h2_mm=[50])
    path = f"/tests/{test['id']}"
    for quantity, value in [("tin_g", 50), ("wet_tin_g", 610), ("dry_tin_g", 550)]:
        entry = {"quantity": quantity, "value": value, "reason": "On paper"}
        await site.post(f"{path}/entries", 422, specimen=2, **entry)
        test = await site.post(f"{path}/entries", specimen=1, **entry)
    assert test["worksheet"]["moisture_pct"] == 12


async def test_t166_is_flagged_when_its_reference_changes_and_never_changed_silently(site):
    reference = (await site.post("/tests", 201, sample="R", **hilf(GOOD)))["id"]
    before = await site.post("/tests", 201, **T166, reference_test=reference)
    path, why = f"/tests/{before['id']}", {"reason": "A slip"}
    await site.post(f"{path}/amendments", 409, quantity="max_density_t_m3", value=1.97, **why)
    await site.post(
        f"/tests/{reference}/amendments", quantity="filled_mould_g", specimen=2, value=6280, **why
    )
    after = await site.get(path)
    assert (before["flag"], after["result"]) == (None, before["result"])
    assert "its maximum density is now 2.039 t/m³, not 2.03" in after["flag"]
    assert (await site.post(f"{path}/amendments", quantity="max_density_t_m3", value=2.039, **why))[
        "flag"
    ] is None
    await site.post(f"/tests/{reference}/abandon", **why)
    assert "no longer has a result" in (await site.get(path))["flag"]
    assert (await site.post(f"{path}/amendments", quantity="reference_test", value=None, **why))[
        "flag"
    ] is None


async def test_a_field_test_is_warned_that_its_reference_had_oversize(site):
    stones = {"oversize_pct": 15, "oversize_density_t_m3": 2.6}
    sheet = hilf(GOOD) | stones | {"field_wet_density_t_m3": 2.05}
    reference = await site.post("/tests", 201, sample="R", **sheet)
    for own, warned in (({}, True), ({"oversize_pct": 0}, False), (stones, False)):
        test = await site.post("/tests", 201, **T166, reference_test=reference["id"], **own)
        assert (
            "reference_has_oversize" in [w["code"] for w in test["result"]["warnings"]]
        ) == warned
