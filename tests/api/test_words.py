"""A person is told labels, a program is told names, and a user's own text stays as it is."""

import pytest

import calc
from daq.details import Details
from simulators.technician import KIT
from tests.api.browser import browsing, needs_chromium
from tests.api.test_batches import fill, log
from tests.site import for_lots
from tests.wording import jargon

SAMPLE = "ch_120_m"


def on_page(problem):
    """Give all that the page may show of a refusal."""
    faults = (fault.get("on_page", fault["message"]) for fault in problem["errors"])
    return [problem.get("on_page", problem["detail"]), *faults]


async def test_a_refusal_gives_a_program_the_name_and_a_person_the_label(site):
    refusal = await log(site, "S1", {"sample": "S2", "field_wet_density_t_m3": 2010}, expect=422)
    [fault] = refusal["errors"]
    assert fault["field"] == "samples.1.field_wet_density_t_m3"
    assert refusal["detail"] == f"{fault['field']} {fault['message']}."
    assert refusal["on_page"] == f"Field wet density (row 2) {fault['message']}."


@pytest.mark.long
@pytest.mark.parametrize("method", KIT)
async def test_no_bad_value_is_refused_by_its_fields_name(site, method):
    needed = {"field_wet_density_t_m3": 2} if method == "d5080" else {}
    test = f"/tests/{(await site.at[0].start(method, **needed))['id']}"
    names = {*calc.METHODS[method].worksheet.model_fields, *calc.specimen_fields(method)}
    said = set()
    for name in sorted(names | {*Details.model_fields}):
        for value in (-1, "?", 3):
            typed = {"quantity": name, "value": value, "reason": "A slip"}
            for path, body in (
                ("/tests", {"method": method, "sample": "S", name: value}),
                (f"{test}/entries", typed),
                (f"{test}/amendments", typed),
            ):
                reply = await site.client.post(f"/api/v1{path}", json=body)
                said.update(on_page(reply.json()) if reply.is_error else ())
    assert len(said) > len(names)
    assert sorted(filter(jargon, said)) == []


async def test_a_spoilt_lab_file_is_told_by_key_and_line_to_whoever_edited_it(site):
    health = await site.rewrite(lambda text: "[moulds.C]\nvolume_ml = 7\n" + text)
    cause = "cannot be 7; allowed is millilitres from 100 to 50000 (line 2)"
    assert health["problem"] == f"lab.toml cannot be used:\n  moulds.C.volume_ml: {cause}"


@needs_chromium
async def test_an_id_that_looks_like_a_field_is_shown_as_it_was_typed(open_site):
    site = await open_site(
        stations=2, edit=lambda text: for_lots(text).replace("moulds.A", "moulds.no_1_m")
    )
    (bench := site.at[0]).id = (await log(site, SAMPLE))[0]["id"]
    await fill(bench, 1, "B1", 0)
    await bench.do("resume", station="bench1", specimen=1, mould="no_1_m")
    async with browsing(site.service.url, "/bench/bench1") as tab:
        await tab.sees("Put empty mould no_1_m", "h1")
        await tab.sees(SAMPLE)

        await tab.go("/bench/bench2")
        await tab.fill(mould="no_1_m", sample="S-2")
        await tab.click("Start")
        await tab.sees(f"Mould no_1_m is in use at bench1, for sample {SAMPLE}.", "body")
