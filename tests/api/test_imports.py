"""Files brought into the running service, by `soildaq import` and on the page."""

import asyncio
import os
import pty
import subprocess
from asyncio import to_thread
from base64 import b64encode

import pytest
from playwright.async_api import expect

from api.documents.importing.reader import Choices, read
from simulators.soil import Soil
from tests.api.browser import browsing, needs_chromium
from tests.api.test_access import PASSWORD
from tests.api.test_file_layouts import ACROSS, CURVE, HILF, LOG
from tests.api.test_files import EXAMPLES
from tests.command import COMMAND, soildaq
from tests.site import Site, for_lots

SAMPLES = "Method: T162\nLot: L-9\nSample,Chainage (m),Field wet density\nA,100,1.95\nB,150,1.97\n"
STONY = f"Method: proctor\nRemarks: 22 % oversize\n{CURVE}"
_DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""


async def imported(site, content, *options, name="sheet.csv", expect=0, **more):
    (site.folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    command = "import", name, "--url", site.service.url, *options
    done = await to_thread(soildaq, *command, cwd=site.folder, expect=expect, **more)
    return done.stdout + done.stderr


async def held(site):
    return (await site.get("/tests"))["items"][::-1]


@pytest.mark.long
async def test_importing_twice_makes_no_duplicates(site):
    options = "--method", "t166", "--set", "lot=L-1"
    assert "2 to be stored" in await imported(site, LOG, *options, "--dry-run")
    assert await held(site) == []
    assert "Differs at row 4" in await imported(site, LOG, *options)
    first, second = await held(site)
    assert (first["sample"], second["lot"], second["status"]) == ("1", "L-1", "complete")
    assert second["details"]["imported_from"].startswith("sheet.csv, row 4;")
    assert "2 stored already" in await imported(site, LOG, *options, name="renamed.csv")
    longer = f"{LOG}3,200,1949,12.0,1740,1800,96.7\n"
    assert "2 stored already; 1 stored" in await imported(site, longer, *options)
    await to_thread(soildaq, "verify", cwd=site.folder)


@pytest.mark.long
async def test_a_sample_with_other_figures_is_stored_only_when_asked(site):
    text = f"Method: T162\nSample: A\n{HILF}"
    await imported(site, text)
    assert "add --changed" in await imported(site, text.replace("6249", "6250"), expect=1)
    [first] = await held(site)
    amendment = {"quantity": "filled_mould_g", "specimen": 1, "value": 6171, "reason": "Misread"}
    await site.post(f"/tests/{first['id']}/amendments", **amendment)
    assert "1 stored already" in await imported(site, text)
    await imported(site, text.replace("6249", "6250"), "--changed")
    assert len(await held(site)) == 2


async def test_two_at_once_store_each_test_once(site):
    upload = {"name": "a.csv", "method": "t166", "mapped": {}, "given": {}}
    preview = await site.post("/imports/read", **upload, base64=b64encode(LOG.encode()).decode())
    items = [test["item"] for test in preview["tests"]]
    await asyncio.gather(*(site.post("/imports", items=items) for _ in range(3)))
    assert len(await held(site)) == 2


@pytest.mark.long
async def test_a_list_of_samples_is_logged_by_whoever_logs_in(site):
    site.service.accounts.add("T", "technician", PASSWORD)
    assert "Add --user" in await imported(site, SAMPLES, expect=2)
    for says in ("A: stored for the bench", "2 stored already"):
        assert says in await imported(site, SAMPLES, "--user", "T", input=PASSWORD)
    await site.post("/login", name="T", password=PASSWORD)
    assert {(item["sample"], item["next"]) for item in (await site.get("/queue"))["items"]} == {
        ("A", "prepare"),
        ("B", "prepare"),
    }
    assert {test["operator"] for test in await held(site)} == {"T"}


async def test_it_finds_the_service_by_the_lab_file_and_says_when_there_is_none(site):
    (site.folder / "a.csv").write_text(f"Method: proctor\n{CURVE}", encoding="utf-8")
    service = await site.serve_apart()
    await to_thread(soildaq, "import", "a.csv", cwd=site.folder)
    service.stop()
    done = await to_thread(soildaq, "import", "a.csv", cwd=site.folder, expect=2)
    assert "does not answer" in done.stderr


@pytest.mark.long
async def test_our_own_exports_read_back(open_site, tmp_path_factory):
    site = await open_site(edit=for_lots)
    for path in sorted(EXAMPLES.iterdir()):
        await imported(site, path.read_bytes(), "--set", "description==clay", name=path.name)
    for method in ("t162", "d5080", "wa133.1", "t163"):
        await site.at[0].technician.run_test(method, Soil.seeded(1), f"At the bench, {method}")
    ours = await held(site)
    values = [pytest.approx(test["result"]["values"]) for test in ours]
    for export in ("export.xlsx", "export.csv?table=specimens"):
        data = (await site.client.get(f"/api/v1/{export}")).content
        tests, notes = await to_thread(read, data, Choices())
        assert [t.result.values for t in tests] == values
        assert (notes.differences, tests[0].details.get("description", "=clay")) == ([], "=clay")
        assert f"{len(ours)} stored already" in await imported(site, data, name="export")
        async with Site(tmp_path_factory.mktemp("other")) as other:
            await imported(other, data, name="export")
            theirs = await held(other)
        assert [t["result"]["reported"] for t in theirs] == [t["result"]["reported"] for t in ours]


def test_a_long_log_shows_its_progress_on_a_terminal(tmp_path):
    lines = (f"t166,cohesive,dry,{1.7 + n / 10_000:.4f},1.8\n" for n in range(1200))
    text = "method,material,basis,field_density_t_m3,max_density_t_m3\n" + "".join(lines)
    (tmp_path / "log.csv").write_text(text, encoding="utf-8")
    screen, terminal = pty.openpty()
    with (tmp_path / "out").open("w") as out:
        command = [COMMAND, "calc", tmp_path / "log.csv"]
        process = subprocess.Popen(
            command, stdout=out, stderr=terminal, env=os.environ | {"TERM": "xterm"}
        )
    shown = os.read(screen, 4096)
    while b"Reading" not in shown:
        shown += os.read(screen, 4096)
    assert process.wait(120) == 0
    for descriptor in (screen, terminal):
        os.close(descriptor)
    assert "1200 of 1200 results are valid" in (tmp_path / "out").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "flag", "ways_out"),
    [
        (ACROSS.replace("2. Weight of mold", "Leer"), "--map", {"mapped"}),
        (STONY, "--map", {"mapped"}),
        (LOG, "--method", {"method"}),
        (LOG.replace("Material: cohesive", "T166"), "--set", {"given"}),
        ("Nothing here\n", "--blank", set()),
    ],
    ids=["unknown heading", "known heading", "method", "field", "no table"],
)
async def test_a_refusal_names_flags_only_for_the_terminal(site, text, flag, ways_out):
    upload = {"name": "a.csv", "base64": b64encode(text.encode()).decode()}
    preview = await site.post("/imports/read", **upload, mapped={}, given={})
    assert {question["option"] for question in preview["questions"]} == ways_out
    assert sum(flag in line for line in preview["refusal"].split("\n")) == 1
    assert preview["causes"] and all(line and "--" not in line for line in preview["causes"])


@needs_chromium
async def test_the_page_takes_a_dropped_file_and_asks_what_it_does_not_know(site):
    text = ACROSS.replace("2. Weight of mold", "Leer <b>").replace("130.5", "133.5")
    async with browsing(site.service.url, "/import") as tab:
        await tab.sees("Drop a worksheet")
        await tab.page.evaluate(_DROP, ["EW 7.csv", text])
        await tab.sees("is an unknown heading")
        await tab.is_fit()
        await tab.page.get_by_label("Leer <b>").select_option("mould_g")
        await tab.sees("worked out as a Proctor test")
        await tab.page.get_by_label("Method").first.select_option("wa133.1")
        await tab.sees("Modified optimum moisture content")
        await tab.sees("soildaq makes it 130.5 pcf")
        await tab.is_fit()
        await tab.click("Store 1 test")
        await tab.sees("1 stored")
        await tab.page.evaluate(_DROP, ["samples.csv", SAMPLES])
        await tab.click("Log 2 samples")
        await expect(tab.page.get_by_role("link", name="Open lot L-9")).to_be_visible()
        await tab.is_fit()
        await tab.page.evaluate(_DROP, ["again.csv", SAMPLES])
        await tab.sees("There is nothing new in it")
        await tab.page.evaluate(_DROP, ["log.csv", LOG.replace("Material: cohesive", "T166")])
        await tab.page.get_by_label("Material").select_option("cohesive")
        await tab.sees("It holds 2 tests")
        await tab.page.evaluate(_DROP, ["stony.csv", STONY])
        await tab.page.get_by_label("“Remarks” is").select_option("skip")
        await tab.sees("It holds 1 test")
        await tab.page.evaluate(_DROP, ["stonier.csv", STONY])  # a known heading is asked again
        await tab.sees("gives oversize in words")
        await tab.is_fit()
        await tab.page.evaluate(_DROP, ["EW 8.csv", text])  # an unknown one is remembered
        await tab.sees("worked out as a Proctor test")
        await expect(tab.page.get_by_label("Leer <b>")).to_have_value("mould_g")
        shaded = f"Method: proctor\nShade (g): 3\n{CURVE}"
        await tab.page.evaluate(_DROP, ["shaded.csv", shaded])
        await tab.page.get_by_label("“Shade (g)” is").select_option("skip")
        await tab.page.evaluate(_DROP, ["shaded again.csv", shaded])  # it can still be changed
        await tab.sees("shaded again.csv")
        await expect(tab.page.get_by_label("“Shade (g)” is")).to_have_value("skip")
        await expect(tab.page.get_by_label("Leer <b>")).to_have_count(0)
    assert [(t["sample"], t["method"]) for t in await held(site)] == [
        ("EW 7", "wa133.1"),
        ("A", "t162"),
        ("B", "t162"),
    ]


async def test_a_logged_sample_is_known_in_any_case(site):
    await site.post("/samples", 201, method="t162", lot="L-9", samples=[{"sample": "Éa"}])
    base64 = b64encode(SAMPLES.replace("\nA,", "\néA,").encode()).decode()
    preview = await site.post("/imports/read", name="a.csv", mapped={}, given={}, base64=base64)
    assert [test["state"] for test in preview["tests"]] == ["changed", "new"]  # by a field density
