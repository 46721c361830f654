"""Nothing that is left out, mistyped or entered twice helps a lot to pass unseen."""

from contextlib import closing
from random import Random
from urllib.parse import quote

import pytest

from daq import procedure
from daq.clock import now
from daq.journal import Change, Journal
from daq.procedure.model import commands as cmd
from tests.api.test_methods import T166
from tests.api.test_reports import SIGNED, assert_says, stored, words
from tests.calc.cases import hilf
from tests.daq.office.test_lot_verdicts import AT_OPTIMUM, location, verdict
from tests.daq.test_names import ALIKE, NEAR

STONES = {"oversize_pct": 25, "oversize_density_t_m3": 2.65}


def path_of(lot):
    return f"/lots/{quote(lot, safe='')}"


async def amend(site, path, quantity, value):
    return await site.post(f"{path}/amendments", quantity=quantity, value=value, reason="A slip")


async def test_names_that_print_alike_are_one_lot_by_every_way_in(site):
    await location(site, lot="EW 12")
    for name in ALIKE:
        await location(site, 91, lot=name)
        await site.post("/samples", 201, method="t162", lot=name, samples=[{"sample": "S"}])
        await site.post(f"{await stored(site)}/entries", quantity="lot", value=name)
        await amend(site, await location(site, lot="Other"), "lot", name)
        await site.post(path_of(name), minimum_pct=95)
    assert (await site.get("/lots"))["items"] == ["EW 12"]
    assert len((await site.get("/tests", lot=ALIKE[0]))["items"]) == 1 + 4 * len(ALIKE)


async def test_stored_twins_stay_whole_and_never_print_one_number(site):
    await site.stop()
    with closing(Journal(site.folder / "lab.db")) as journal:  # as an earlier release took them
        for n, lot in enumerate(("EW 12", "EW  12")):
            fields = T166 | {"lot": lot, "max_density_t_m3": 2}
            start = cmd.Start(f"T{n}", fields.pop("method"), "soildaq", fields)
            journal.append([Change.to(None, procedure.start(start, cmd.Moment(now())), now())])
    await site.serve()
    numbers = []
    for lot in ("EW 12", "EW  12"):
        await site.post(path_of(lot), minimum_pct=95)
        signed = await site.post(f"{path_of(lot)}/approve", **SIGNED)
        assert len(signed["tests"]) == 1 and any("like name" in c for c in signed["cautions"])
        numbers.append(signed["report"])
    assert numbers == ["Lot EW 12-R1", "Lot EW  12-R2"]


async def test_a_near_twin_is_confirmed_at_signing_and_printed(site):
    await location(site, lot="EW 12", project="Bypass")
    await location(site, 91, lot="ew-12")
    await location(site, lot="EW12", project="Weir")
    assert (await site.post("/lots/EW 12", minimum_pct=95))["twins"] == ["ew-12"]
    assert (await site.post("/lots/EW 12/approve", 409, twins=[], **SIGNED))["code"] == "twin_lot"
    await site.post("/lots/EW 12/approve", twins=["ew-12"], **SIGNED)
    assert "also a lot ew-12" in await words(site, "/lots/EW 12")


async def test_a_lot_of_two_projects_is_undecided_and_a_new_test_takes_its_lots(site):
    await location(site, project="Bypass", client="Roads")
    added = await site.get(await location(site))
    assert (added["project"], added["details"]["client"]) == ("Bypass", "Roads")
    assert (await site.post("/lots/L", minimum_pct=95))["assessment"]["conforms"]
    stray = await location(site, project="Weir")
    assert "several projects: Bypass, Weir" in (await verdict(site))["undecided"][0]
    await amend(site, stray, "project", "Bypass")
    assert (await verdict(site))["conforms"] and "Weir" not in await words(site, "/lots/L")


async def test_an_emptied_density_leaves_only_by_a_printed_exclusion(site):
    await location(site)
    failed = await stored(
        site, hilf(AT_OPTIMUM, field_wet_density_t_m3=1.8), lot="L", sample="Soft"
    )
    await site.post("/lots/L", minimum_pct=95)
    await amend(site, failed, "field_wet_density_t_m3", None)
    assert "had a field density" in (await verdict(site))["undecided"][0]
    await site.post("/lots/L/exclusions", test=failed[7:], reason="Off the lot", **SIGNED)
    assert (await verdict(site))["conforms"]
    assert_says(await words(site, "/lots/L"), ["excluded: Off the lot", "1.8 t/m³ was withdrawn"])
    await site.post(f"{failed}/entries", quantity="field_wet_density_t_m3", value=1.8)
    assert (await verdict(site))["conforms"] is False


async def test_a_move_is_printed_on_both_lots(site):
    await location(site)
    await amend(site, await location(site, 91, sample="Soft"), "lot", "M")
    assert "Soft gave 91.0 % and went to Lot M" in await words(site, "/lots/L")
    assert "Lot was changed from L to M. Reason: A slip" in await words(site, "/lots/M")


async def test_oversize_that_may_be_there_is_waited_for(site):
    reference = await stored(site, hilf(AT_OPTIMUM, **STONES))
    test = await stored(site, T166, lot="L", reference_test=reference[7:])
    stony = await location(site, 104, **STONES)
    assert (await site.post("/lots/L", minimum_pct=95))["assessment"]["conforms"] is None
    await site.post(f"{test}/entries", quantity="oversize_pct", value=0)
    assert (await verdict(site))["conforms"]
    for name in STONES:
        await amend(site, stony, name, None)
        assert "may have oversize" in (await verdict(site))["undecided"][0]


@pytest.mark.parametrize(
    ("own", "doubt"),
    [
        ({"chainage_m": 180}, "is 80 m from Soft"),
        ({"chainage_m": 100, "offset_m": 40}, "is 40 m from Soft"),
        ({}, "for lack of a chainage"),
        ({"chainage_m": 100, "layer": 4}, "in another layer"),
        ({"chainage_m": 100, "tested_on": "2026-03-01"}, "tested before Soft"),
    ],
)
async def test_a_doubtful_retest_counts_only_with_a_printed_reason(site, own, doubt):
    place = {"chainage_m": 100, "offset_m": 0, "layer": 3, "tested_on": "2026-03-02"}
    failed = await location(site, 91, sample="Soft", **place)
    retest = await location(site, sample="Routine", retest_of=failed[7:], **own)
    assert (await site.post("/lots/L", minimum_pct=95))["assessment"]["conforms"] is False
    await site.post("/lots/L/retests", 422, test=retest[7:], reason="All was rolled again")
    await site.post("/lots/L/retests", 409, test=failed[7:], reason="Not one", **SIGNED)
    await site.post("/lots/L/retests", test=retest[7:], reason="All was rolled again", **SIGNED)
    assert (await verdict(site))["conforms"]
    assert_says(await words(site, "/lots/L"), [doubt, "Reason: All was rolled again"])


async def test_a_passed_time_limit_and_comments_are_on_the_lots_report(site):
    times = {"mixed_at": "2026-03-02T08:00Z", "compaction_finished_at": "2026-03-02T13:00Z"}
    sheet = hilf(AT_OPTIMUM, field_wet_density_t_m3=1.98, time_limit_h=2, **times)
    test = await site.get(await stored(site, sheet, lot="L", comments="Rain at noon"))
    [late] = [w["message"] for w in test["result"]["warnings"] if w["code"] == "time_limit_passed"]
    assert_says(await words(site, "/lots/L"), [late, "Comments: Rain at noon"])
    assert "Rain at noon" in await words(site, f"/tests/{test['id']}")


async def test_too_few_too_high_and_twice_entered_results_decide_nothing(site):
    await location(site, sample="A", chainage_m=10)
    await site.post("/lots/L", minimum_pct=95, least_locations=2)
    assert (await verdict(site))["undecided"] == ["it has 1 result, and 2 are specified"]
    await location(site, sample="B", chainage_m=10)
    assert "entered twice" in (await verdict(site))["undecided"][0]
    mistyped = await location(site, 142.5, sample="C")
    assert "no ground does" in (await verdict(site))["undecided"][0]
    await amend(site, mistyped, "field_density_t_m3", 1.95)
    assert (await verdict(site))["conforms"]


class _Slips:
    """Makes a lot that does not conform, and then one slip. Each gives the words that own up."""

    def __init__(self, site, seed):
        self.site, self.random, self.lot = site, Random(seed), f"EW 12 N{seed}x"

    async def enter(self, compaction_pct, **fields):
        """Store a location by a worksheet, by Log or by an import."""
        fields = {"lot": self.lot, "field_wet_density_t_m3": compaction_pct / 50} | fields
        fields |= {"material": "cohesive", "basis": "wet", "max_density_t_m3": 2}
        way = self.random.choice(["typed", "logged", "imported", "hilf"])
        if way == "hilf" and "optimum_moisture_pct" not in fields:
            own = {
                n: v
                for n, v in fields.items()
                if n not in ("material", "basis", "max_density_t_m3")
            }
            return await stored(self.site, hilf(AT_OPTIMUM), **own)
        if way == "logged":
            [test] = (await self.site.post("/samples", 201, method="t166", samples=[fields]))[
                "items"
            ]
            return f"/tests/{test['id']}"
        if way == "imported":
            item = {"key": self.random.randbytes(8).hex(), "source": "log.csv"}
            item["is_another"] = True  # other seeds' lots have these ids and places too
            [done] = await self.site.post(
                "/imports", items=[item | {"typed": fields | {"method": "t166"}}]
            )
            return f"/tests/{done['test']}"
        return await stored(self.site, {"method": "t166"}, **fields)

    async def build(self):
        draw = self.random
        self.limits, bad = draw.choice(
            [
                ({}, (91, {})),
                ({"k": 0.6}, (90, {})),
                ({"k_table": "tfnsw-q6", "single_minimum_pct": 94}, (93, {})),
                ({}, (98, STONES)),
                ({"most_dry_pct": 2}, (98, {"field_moisture_pct": 8})),
                ({"least_locations": 4}, (98.5, {})),
            ]
        )
        wet = (
            {"field_moisture_pct": 12, "optimum_moisture_pct": 12}
            if "most_dry_pct" in self.limits
            else {}
        )
        self.good = [
            (97 + n / 2, wet | {"sample": f"G{n}", "chainage_m": 100 * n}) for n in range(2)
        ]
        self.bad = bad[0], wet | {"sample": "Soft", "chainage_m": 500} | bad[1]
        self.passes = [await self.enter(pct, **fields) for pct, fields in self.good]
        self.failed = await self.enter(self.bad[0], **self.bad[1])
        await self.site.post(path_of(self.lot), minimum_pct=95, **self.limits)

    async def _try(self, command, **body):
        await self.site.client.post(
            f"/api/v1{self.failed}/{command}", json={"reason": "Oops"} | body
        )

    async def blank(self):
        names = ["field_wet_density_t_m3", "lot", *self.bad[1]]
        for name in self.random.sample(names, self.random.randint(1, 3)):
            await self._try("amendments", quantity=name, value=None)
        return "Reason: Oops"

    async def blank_a_limit(self):
        await self.site.post(path_of(self.lot), minimum_pct=95)
        return "The specification was changed"

    async def drop(self):
        await self._try("abandon")
        if self.random.random() < 0.5:
            await self.site.post(
                f"{path_of(self.lot)}/exclusions", test=self.failed[7:], reason="Oops", **SIGNED
            )
        return "excluded: Oops"

    async def repeat(self):
        for n in range(self.random.randint(1, 8)):
            compaction_pct, fields = self.random.choice(self.good)
            other = self.random.choice([{}, {"sample": f"Copy {n}"}, {"chainage_m": 1000 + n}])
            await self.enter(compaction_pct, **fields | other)

    async def retest_with_a_routine_test(self):
        compaction_pct, fields = self.good[0]
        place = self.random.choice([{"chainage_m": 420}, {}])
        own = {n: v for n, v in fields.items() if n != "chainage_m"} | place | {"sample": "R"}
        await self.enter(compaction_pct + 1.2, retest_of=self.failed[7:], **own)
        if self.random.random() < 0.5:
            await self._try("amendments", quantity="chainage_m", value=None)
        return "does not count as that test's retest"  # it may still help, as one more location

    async def move(self):
        await self._try(
            "amendments",
            quantity="lot",
            value=self.lot.replace("EW 12", self.random.choice([*ALIKE, *NEAR, "M"])),
        )
        return "was moved out of the lot"

    async def respell(self):
        """Make the lot again, with its failure entered under another spelling."""
        self.lot = self.lot.replace("x", "y")
        for compaction_pct, fields in self.good:
            await self.enter(compaction_pct, **fields)
        spelt = self.lot.replace("EW 12", self.random.choice([*ALIKE, *NEAR]))
        await self.enter(self.bad[0], **self.bad[1] | {"lot": spelt})
        await self.site.post(path_of(self.lot), minimum_pct=95, **self.limits)
        return "has a like name"


@pytest.mark.long
@pytest.mark.parametrize(
    "slip",
    ["blank", "blank_a_limit", "drop", "repeat", "retest_with_a_routine_test", "move", "respell"],
)
async def test_no_slip_makes_a_lot_conform_unless_its_report_says_so(site, slip):
    for seed in range(16):
        await (slips := _Slips(site, seed)).build()
        assert not (await site.get(path_of(slips.lot)))["assessment"]["conforms"], seed
        owned_up = await getattr(slips, slip)()
        if (await site.get(path_of(slips.lot)))["assessment"]["conforms"]:
            assert owned_up and owned_up in await words(site, path_of(slips.lot)), seed


async def test_a_test_that_goes_to_another_project_takes_its_client(site):
    await location(site, lot="W", project="Weir", client="Water")
    await location(site, project="Bypass", client="Roads")
    stray = await location(site, 97, client_contact="Jo at Roads")
    await amend(site, stray, "lot", "W")
    details = (await amend(site, stray, "project", "Weir"))["details"]
    assert (details["client"], details.get("client_contact")) == ("Water", None)
    assert "went to another project" in " ".join((await site.get("/lots/L"))["cautions"])


async def test_a_program_reaches_its_projects_own_lot_by_the_name_that_it_has_there(site):
    await location(site, project="Bypass")
    await location(site, lot="L (Weir)", project="Weir")
    assert (await site.get(await location(site, 91, project="Weir")))["lot"] == "L (Weir)"


@pytest.mark.parametrize(
    ("failed", "lacks"), [({"offset_m": -30}, "an offset"), ({"layer": 1}, "a layer")]
)
async def test_a_retest_whose_place_is_left_out_does_not_count(site, failed, lacks):
    first = await location(site, 91, chainage_m=100, **failed)
    await location(site, chainage_m=100, retest_of=first[7:])
    lot = await site.post("/lots/L", minimum_pct=95)
    assert lot["assessment"]["conforms"] is False and lacks in lot["tests"][1]["retest_doubt"]


async def test_a_pass_that_is_entered_again_clears_no_failure(site):
    await location(site, sample="a", chainage_m=10)
    first = await location(site, 91, sample="b", chainage_m=100)
    await location(site, sample="a", chainage_m=100, retest_of=first[7:])
    assert (await site.post("/lots/L", minimum_pct=95))["assessment"]["conforms"] is None


async def test_the_report_says_so_if_the_drawn_places_were_not_tested(site):
    extent = {"from_chainage_m": 0, "to_chainage_m": 90, "from_offset_m": 0, "to_offset_m": 3}
    await site.post("/office/open", lot="L", **extent)
    await site.client.post("/api/v1/office/draw", json={"lot": "L", "count": 1})
    await location(site, chainage_m=45, offset_m=-1)
    await site.post("/lots/L", minimum_pct=95)
    assert "No test is at the place that was drawn" in await words(site, "/lots/L")
