"""A lot: its figures, its conformity and its report."""

from tests.api.test_methods import T166
from tests.api.test_reports import (
    SIGNED,
    assert_says,
    fetch,
    stored,
    words,
)


async def test_a_lot(site):
    lot, place = (
        "/lots/EW/12",
        {"lot": "EW/12", "layer": 3, "offset_m": -2.5, "field_moisture_pct": 12},
    )
    reference = await stored(site, field_wet_density_t_m3=1.97, **place)
    paths = [
        await stored(
            site,
            T166 | place,
            field_density_t_m3=d,
            chainage_m=100 * n,
            reference_test=reference[7:],
        )
        for n, d in enumerate([1.97, 1.99, 2.01, 1.5])
    ]
    await site.post(f"{(wrong := paths.pop())}/abandon", reason="Wrong lot")
    await site.post(f"{lot}/exclusions", test=wrong[7:], reason="Wrong lot", **SIGNED)
    assert (await site.get(lot))["assessment"]["conforms"] is None
    await site.post(lot, 422, k=1)
    found = await site.post(lot, minimum_pct=97.5, k_table="tfnsw-q6", document="R44")
    assert [test["compaction_pct"] for test in found["tests"]] == [
        None,
        "97.0",
        "98.0",
        "99.0",
        None,
    ]
    assert found["assessment"]["reported"] == {
        "mean_pct": "98.0",
        "standard_deviation_pct": "1.00",
        "k": "0.52",
        "characteristic_value_pct": "97.5",
    }
    assert_says(
        await words(site, lot),
        ["DRAFT", "The lot conforms.", "R44", "-2.5", "5 % air voids"],
    )
    for path in paths:
        await site.post(f"{path}/approve", **SIGNED)
    assert "DRAFT" not in (text := await words(site, lot)) and "Not signed" in text
    assert "Particle density 2.67" in (await fetch(site, f"{lot}/plot.svg")).text
    await site.post(
        f"{reference}/amendments", quantity="filled_mould_g", specimen=2, value=6280, reason="Slip"
    )
    assert "reference test" in (await site.get(lot))["assessment"]["statement"]
    assert (await site.get("/lots"))["items"] == ["EW/12"]
    await fetch(site, "/lots/none", 404)


async def test_a_lot_names_a_result_that_it_cannot_plot(site):
    reference = await stored(site, lot="L", field_wet_density_t_m3=1.97, field_moisture_pct=12)
    await stored(site, T166, lot="L", reference_test=reference[7:], field_moisture_pct=12)
    await stored(site, T166, sample="Wet only", lot="L", max_density_t_m3=2.03)
    assert_says(await words(site, "/lots/L"), ["moisture content: Wet only."])


async def test_a_lot_of_mixed_efforts_is_not_decided(site):
    for effort in ("standard", "modified"):
        await stored(site, T166, lot="L", max_density_t_m3=2.03, effort=effort)
    assessment = (await site.post("/lots/L", minimum_pct=95, k=0.5))["assessment"]
    assert assessment["conforms"] is None and "effort" in assessment["statement"]


async def test_a_lot_is_a_draft_until_its_compaction_factors_are_approved(site):
    field = await stored(site, T166, lot="L", max_density_t_m3=2.03)
    await site.post(f"{field}/approve", **SIGNED)
    sheet = {"method": "t163", "h1_mm": 176, "h2_mm": [50] * 5, "moisture_pct": 16}
    factor = await stored(site, sheet, lot="L", field_moisture_pct=16)
    assert_says(await words(site, "/lots/L"), ["DRAFT", "compaction factor 1.4"])
    await site.post(f"{factor}/approve", **SIGNED)
    assert (await site.get("/lots/L"))["approved"]


async def test_spaces_around_its_name_do_not_make_another_lot(site):
    await stored(site, lot="L-12")
    await stored(site, lot=" L-12 ")
    await site.post(f"{await stored(site)}/entries", quantity="lot", value="L-12 ")
    moved = await stored(site, lot="L-13")
    await site.post(f"{moved}/amendments", quantity="lot", value=" L-12", reason="Slip")
    assert (await site.get("/lots"))["items"] == ["L-12"]
    assert len((await site.get("/lots/L-12%20"))["tests"]) == 4
    assert len((await site.get("/tests", lot=" L-12 "))["items"]) == 4
