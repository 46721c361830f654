"""Lots that once conformed wrongly, and the ways out of each."""

import pytest

from tests.api.test_methods import T166
from tests.api.test_reports import SIGNED, assert_says, fetch, stored, words
from tests.calc.cases import hilf

AT_OPTIMUM = [(-1.5, 1.97), (0, 2), (1.5, 1.97)]
FAILS_ON_C = hilf([(0, 1.98)], "d5080", 944, field_wet_density_t_m3=1.7, specified_d_pct=95)


async def location(site, compaction_pct=98, lot="L", **fields):
    density = {"field_density_t_m3": compaction_pct / 50, "max_density_t_m3": 2}
    return await stored(site, T166 | density, lot=lot, **fields)


async def verdict(site, lot="L"):
    return (await site.get(f"/lots/{lot}"))["assessment"]


async def test_a_d5080_that_fails_on_c_is_finished_approved_and_fails_its_lot(site):
    await location(site, 101, sample="Good", optimum_moisture_pct=12, field_moisture_pct=12)
    await site.post("/lots/L", minimum_pct=80, k=0, most_dry_pct=2)
    bench = site.at[0]
    await bench.start("d5080", lot="L", field_wet_density_t_m3=1.7, specified_d_pct=95)
    await bench.weigh(4200)
    await bench.compact()
    await bench.weigh(6081)
    await bench.step(specimen=2)
    await bench.do("approve", 409, **SIGNED)
    assert "under way" in (await verdict(site))["statement"]
    assert (await site.post("/lots/L/approve", 409, **SIGNED))["code"] == "not_decided"
    await bench.do("finish")
    assert (await bench.do("approve", **SIGNED))["status"] == "approved"
    assert_says(await words(site, f"/tests/{bench.id}"), ["Failed", "at most 85.3 %"])
    assert (await site.post("/lots/L/approve", **SIGNED))["assessment"]["conforms"] is False
    assert_says(
        await words(site, "/lots/L"), ["does not conform", "at most 85.3 %, under 95", "FAIL"]
    )


async def test_an_abandoned_location_waits_for_an_exclusion_that_the_report_prints(site):
    good, failed = await location(site), await stored(site, FAILS_ON_C, lot="L", sample="Soft spot")
    unmeasured = await stored(site, lot="L", sample="Never measured")
    for path in (failed, unmeasured):
        await site.post(f"{path}/abandon", reason="Enough")
    assert (await site.post("/lots/L", minimum_pct=95))["assessment"]["conforms"] is None
    why = {"reason": "Outside the lot's boundary", **SIGNED}
    assert (await site.post("/lots/L/exclusions", 409, test=good[7:], **why))[
        "code"
    ] == "not_abandoned"
    await site.post("/lots/Other/exclusions", 422, test=failed[7:], **why)
    await site.post("/lots/L/exclusions", 422, test=failed[7:], reason=" ", **SIGNED)
    assert (await site.post("/lots/L/exclusions", test=failed[7:], **why))["assessment"]["conforms"]
    text = await words(site, "/lots/L")
    assert_says(text, ["Soft spot", "at most 85.9 %", "excluded: Outside the lot's boundary"])
    assert "Never measured" not in text


async def test_a_retest_replaces_one_earlier_test_of_its_own_lot(site):
    first, elsewhere = await location(site, 91, sample="First"), await location(site, lot="M")
    await site.post("/lots/L", minimum_pct=95)
    retest = T166 | {"max_density_t_m3": 2, "lot": "L"}
    for wrong, says in ((elsewhere[7:], "no test with that id"), ("First", "not its sample")):
        assert says in (await site.post("/tests", 422, **retest, retest_of=wrong))["detail"]
    second = await location(site, 93, sample="Second", retest_of=first[7:])
    assert (
        "replaced it already"
        in (await site.post("/tests", 422, **retest, retest_of=first[7:]))["detail"]
    )
    for other in (second, first):
        await site.post(f"{first}/entries", 422, quantity="retest_of", value=other[7:])
    third = await location(site, 97, sample="Third")
    await site.post(f"{third}/entries", quantity="retest_of", value=second[7:])
    assert (await verdict(site))[
        "statement"
    ] == "The lot conforms. 2 failures were replaced by retests."
    assert_says(await words(site, "/lots/L"), ["91.0 %", "93.0 %", "97.0 %", "replaced by Third"])
    await site.post(f"{third}/abandon", reason="Wrong place")
    await site.post("/lots/L/exclusions", test=third[7:], reason="Wrong place", **SIGNED)
    assert (await verdict(site))["failures"] == ["At Second, compaction is 93.0 %, under 95 %."]


async def test_moisture_is_judged_by_the_estimate_until_the_oven_says(site):
    dry = [(z + 1.9, density) for z, density in AT_OPTIMUM]
    path = await stored(site, hilf(dry, field_wet_density_t_m3=1.98), lot="L")
    lot = await site.post("/lots/L", minimum_pct=95, most_dry_pct=2)
    assert lot["assessment"]["failures"] == [
        "At S, moisture is an estimated 2.2 % dry of optimum, beyond 2 %."
    ]
    assert_says(await words(site, "/lots/L"), ["2.2 % dry, estimated", "until the oven"])
    await site.post(f"{path}/entries", quantity="field_moisture_pct", value=5)
    (test,) = (lot := await site.get("/lots/L"))["tests"]
    assert (lot["assessment"]["conforms"], test["figures"]["moisture_variation"]) == (
        True,
        "2.0 % dry",
    )


async def test_d5080_is_at_standard_effort(site):
    await location(site, effort="modified")
    await stored(
        site,
        hilf([(0, 1.98), (2, 2.03), (4, 1.99)], "d5080", 950),
        lot="L",
        field_wet_density_t_m3=2,
    )
    assert (
        "mix standard and modified"
        in (await site.post("/lots/L", minimum_pct=95))["assessment"]["statement"]
    )


@pytest.mark.parametrize("oven_first", [True, False])
async def test_a_maximum_from_another_moisture_needs_a_signatory_and_a_gauge(site, oven_first):
    reference = await stored(site, hilf(AT_OPTIMUM))
    oven = {"quantity": "field_moisture_pct", "value": 11.8}
    if oven_first:
        await site.post(f"{reference}/entries", **oven)
    path = await stored(site, T166, lot="L", reference_test=reference[7:], field_moisture_pct=17)
    if not oven_first:
        await site.post(f"{reference}/entries", **oven)
    assert (await site.get(path))["other_moisture"]
    assert "11.8 %" in (await site.post(f"{path}/approve", 409, **SIGNED))["detail"]
    assert (await site.post("/lots/L", minimum_pct=95))["assessment"]["conforms"] is None
    taken, why = f"{path}/take-reference-moisture", {"reason": "Mica in the fill", **SIGNED}
    assert (await site.post(taken, 409, **why))["code"] == "not_a_gauge"
    await site.post(f"{path}/entries", quantity="field_method", value="T173")
    await site.post(f"{path}/entries", 422, quantity="reference_moisture_reason", value="Trust me")
    await site.post("/tests", 422, **T166, max_density_t_m3=2, reference_moisture_reason="Trust me")
    assert (await site.post(taken, **why))["result"]["reported"]["field_moisture_pct"] == "11.8"
    for reading in (25, 17):  # the signatory spoke of one reading
        change = {"quantity": "field_moisture_pct", "value": reading, "reason": "A slip"}
        assert (await site.post(f"{path}/amendments", **change))["other_moisture"]
    await site.post(taken, **why)
    assert (await site.post("/lots/L/approve", **SIGNED))["assessment"]["conforms"]
    for report in (path, "/lots/L"):
        assert_says(await words(site, report), ["gauge's 17 %. Reason: Mica in the fill"])


async def test_a_reference_passes_on_its_moistures_also_after_its_tin_has_dried(site):
    reference = await stored(site, hilf(AT_OPTIMUM))
    path = await stored(site, T166, lot="L", reference_test=reference[7:])
    assert (await site.get("/lots/L"))["tests"][0]["moisture_estimated"]
    await site.post(f"{reference}/entries", quantity="field_moisture_pct", value=12)
    assert not (await site.get("/lots/L"))["tests"][0]["moisture_estimated"]
    assert b"Field" in (await fetch(site, "/lots/L/plot.svg")).content
    reported = (await site.post(f"{path}/approve", **SIGNED))["result"]["reported"]
    assert (reported["field_moisture_pct"], reported["field_dry_density_t_m3"]) == ("12.0", "1.76")


async def test_the_laboratorys_scatter_puts_uncertainty_on_both_reports_and_changes_no_verdict(
    open_site,
):
    site = await open_site(
        edit=lambda text: text.replace("database =", "specimen_scatter_t_m3 = 0.005\ndatabase =")
    )
    sheet = hilf(AT_OPTIMUM, field_wet_density_t_m3=1.904)
    near = await stored(site, sheet, lot="L", sample="Near")
    await stored(site, T166, lot="L", sample="Far", reference_test=near[7:])
    assert (await site.post("/calc", **sheet)) == (await site.get(near))["result"]
    assert (await site.post("/lots/L", minimum_pct=95))["assessment"]["conforms"]
    assert_says(await words(site, near), ["[95.2] ±0.5 %", "specimens that scatter by 0.005 t/m³"])
    assert_says(
        await words(site, "/lots/L"), ["98.5 % ±0.5 %", "of a limit: Near (95 % compaction)."]
    )


@pytest.mark.parametrize(
    ("own", "again", "says"),
    [
        ({"oversize_pct": 20, "oversize_density_t_m3": 2.6}, {}, "compaction is 93.0 %"),
        ({"field_moisture_pct": 10}, {"field_moisture_pct": 10.9}, "moisture is 2.5 % dry"),
    ],
)
async def test_a_t166_does_not_hide_the_failure_of_its_own_t162(site, own, again, says):
    curve = [(z + 2.3 * bool(again), density) for z, density in AT_OPTIMUM]
    first = await stored(site, hilf(curve, field_wet_density_t_m3=1.95, **own), lot="L")
    await stored(
        site, T166 | {"field_density_t_m3": 1.95}, lot="L", reference_test=first[7:], **again
    )
    assessment = (await site.post("/lots/L", minimum_pct=95, most_dry_pct=2))["assessment"]
    assert assessment["conforms"] is None
    assert says in assessment["statement"]


async def test_a_moisture_of_its_own_is_not_judged_by_the_references_estimate(site):
    reference = await stored(site, hilf(AT_OPTIMUM))
    await stored(site, T166, lot="L", reference_test=reference[7:], field_moisture_pct=18)
    lot = await site.post("/lots/L", minimum_pct=95, most_wet_pct=2)
    assert lot["assessment"]["conforms"] is None


async def test_a_failure_that_leaves_a_signed_lot_is_named_everywhere(site):
    await location(site)
    failed = await location(site, 91, sample="Soft")
    await site.post("/lots/L", minimum_pct=95)
    await site.post("/lots/L/approve", **SIGNED)
    await site.post(f"{failed}/amendments", quantity="lot", value=None, reason="Not ours")
    left = f"Soft ({failed[7:]}) was moved out of the lot. Reason: Not ours"
    assert left in (await site.post("/lots/L/approve", **SIGNED))["cautions"]
    assert_says(await words(site, "/lots/L"), [left])
    assert "test_left_lot" in (await fetch(site, "/export.csv?lot=L&table=audit")).text


async def test_a_signatory_is_told_of_what_looks_like_a_slip(site):
    first = await location(site, sample="A", chainage_m=10, tested_at="2026-03-20T08:00Z")
    retest = {"chainage_m": 900, "tested_at": "2026-03-01T08:00Z", "retest_of": first[7:]}
    await location(site, sample="B", **retest, project="Dam")
    await location(site, sample="B", project="Bypass")
    await location(site, lot="l")
    await stored(site, lot="L", sample="Forgotten")
    emptied = await stored(site, hilf(AT_OPTIMUM, field_wet_density_t_m3=1.8), lot="L")
    why = {"reason": "Because"}
    await site.post(f"{emptied}/amendments", quantity="field_wet_density_t_m3", value=None, **why)
    await site.post(f"{emptied}/abandon", **why)
    assert_says(
        " ".join((await site.post("/lots/L", minimum_pct=95))["cautions"]),
        [
            *("also a lot l.", "field density of B", "had not failed"),
            *("tested before A", "same field density as A", "890 m from A"),
            *("Forgotten: It has no field density", "1.8 t/m³ was withdrawn"),
        ],
    )
