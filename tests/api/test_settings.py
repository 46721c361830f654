"""The lab file of a running laboratory, changed from the page and from an editor."""

import asyncio
import io
import os
import subprocess
import sys
from base64 import b64encode
from random import Random

import pytest
from PIL import Image
from pypdf import PdfReader

from config.loader import load
from simulators.bench import MOULD_G, Bench
from tests.api.test_access import PASSWORD
from tests.api.test_reports import stored
from tests.command import running, soildaq
from tests.drivers.test_diagnosis import plugged, talker
from tests.site import Place, until

MOULD = "\n[moulds.C]\nvolume_ml = 1003\n"


def on_disk(site):
    return (site.folder / "lab.toml").read_text(encoding="utf-8")


async def changes(site):
    return [event["data"] for event in await site.events("lab_file_changed")]


async def test_each_change_is_journalled_with_who_and_what(site):
    await site.post("/settings/users", name="Manager 1", role="manager", password=PASSWORD)
    await site.post("/login", name="Manager 1", password=PASSWORD)
    await site.set("moulds", "Mould 3", volume_ml=1002)
    await site.rewrite(lambda text: f"# a remark\n{text}")
    await site.rewrite(lambda text: text.replace("1002", "1001"))
    assert "Mould 3" in (await site.get("/lab"))["moulds"]
    await site.stop()
    await site.serve()  # which writes the first lab file again
    await site.post("/login", name="Manager 1", password=PASSWORD)
    key = 'moulds."Mould 3".volume_ml'
    assert await changes(site) == [
        {"operator": who, "how": how, "changes": [{"key": key, "old": old, "new": new}]}
        for who, how, old, new in [
            ("Manager 1", "page", None, 1002),
            (None, "editor", 1002, 1001),
            (None, "stopped", 1001, None),
        ]
    ]
    await asyncio.to_thread(soildaq, "verify", cwd=site.folder)


async def test_a_stale_edit_is_refused(site):
    revision = (await site.get("/settings"))["revision"]
    (site.folder / "lab.toml").write_text(text := on_disk(site) + MOULD, encoding="utf-8")
    edits = [{"group": "lab", "keys": {"name": "Mine"}}]
    refusal = await site.post("/settings", 409, revision=revision, edits=edits)
    assert (refusal["code"], on_disk(site)) == ("stale_settings", text)


async def test_a_broken_file_changes_nothing_and_says_why(site):
    text = on_disk(site) + MOULD
    lines = text.count("\n")
    for broken, says in [
        (f"{text}[moulds.Mould 3]\n", f"line {lines + 1}: a name follows a dot"),
        (text.replace("1003", '"1003"'), f"Write: volume_ml = 1003 (line {lines})"),
        ("", "lab: missing"),
    ]:
        problem = (await site.rewrite(lambda _, broken=broken: broken))["problem"]
        assert says in problem and str(site.folder) not in problem
        assert "C" not in (await site.get("/lab"))["moulds"]
    assert await changes(site) == []
    assert (await site.rewrite(lambda _: text))["problem"] is None
    assert "C" in (await site.get("/lab"))["moulds"]


async def test_a_lab_file_that_is_lost_is_written_again(site):
    await site.set("moulds", "Mould 3", volume_ml=1002, calibration_due="2099-06-30")
    await site.set("backup", folder="back\\ups")
    text, path = on_disk(site), site.folder / "lab.toml"
    before = load(path).model_dump()
    path.unlink()

    async def missed():
        return "is missing" in ((await site.get("/health"))["lab_file"]["problem"] or "")

    await until(missed)
    await site.set("lab", address=None)
    assert on_disk(site) == text
    await site.stop()
    path.unlink()

    def start_and_stop():
        with running("start", "--no-browser", cwd=site.folder):
            pass

    await asyncio.to_thread(start_and_stop)
    assert load(path).model_dump() == before


async def test_a_value_that_an_editor_spoilt_can_be_mended_on_the_page(site):
    await site.rewrite(lambda text: text + MOULD.replace("1003", '"1003"\nmass_g = 4100'))
    await site.set("moulds", "C", volume_ml=1003)
    assert [(e["how"], c["key"]) for e in await changes(site) for c in e["changes"]] == [
        ("editor", "moulds.C.mass_g"),
        ("page", "moulds.C.volume_ml"),
    ]
    assert (await site.get("/health"))["lab_file"]["problem"] is None


async def test_only_the_database_and_the_listening_socket_wait_for_a_restart(site):
    origin = {"Origin": "https://wall.example"}
    assert (await site.client.get("/api/v1/stations", headers=origin)).status_code == 403
    http = 'port = 1\nhost = "0.0.0.0"\nallowed_origins = ["https://wall.example"]'
    health = await site.rewrite(lambda t: t.replace("port = 0", http).replace("lab.db", "other.db"))
    assert health["needs_restart"] == ["lab.database", "http.host", "http.port"]
    reply = await site.client.get("/api/v1/stations", headers=origin)
    assert (reply.status_code, reply.headers["access-control-allow-origin"]) == (
        200,
        *origin.values(),
    )
    assert not (site.folder / "other.db").exists()


async def test_no_setting_names_a_file_of_the_callers_choosing(site):
    (secret := site.folder / "secret.png").write_text("not for the caller")
    (link := site.folder / "link").symlink_to(secret)
    before = on_disk(site)
    for group, name, keys in [
        ("http", None, {"host": "0.0.0.0"}),
        ("http", None, {"tls_cert": str(secret)}),
        ("mqtt", None, {"ca_file": str(secret)}),
        ("lab", None, {"database": str(secret)}),
        ("lab", None, {"database": None}),
        ("lab", None, {"logo": str(secret)}),
        ("lab", "x", {"name": "A"}),
        ("lab", None, {}),
        *(
            ("balances", "bench1", {"port": str(port)})
            for port in (secret, link, f"/dev/..{secret}")
        ),
        ("compactors", "bench1", {"port": str(secret)}),
        ("moulds", "A]\n[http", {"volume_ml": 1000}),
        ("moulds", "A", {"volume_ml = 1\n[http]\nhost": "0.0.0.0"}),
    ]:
        await site.set(group, name, expect=422, **keys)
    await site.post("/settings/listen", 422, port=str(link))
    assert (on_disk(site), secret.read_text()) == (before, "not for the caller")
    assert not {"http", "mqtt"} & (await site.get("/settings"))["tables"].keys()


async def test_a_bad_value_is_refused_by_its_field(site):
    refusal = await site.set("moulds", "C", expect=422, volume_ml=10, calibration_due="30/06/2027")
    assert [fault["field"] for fault in refusal["errors"]] == ["calibration_due", "volume_ml"]
    assert "already" in (await site.set("moulds", "a", expect=422, volume_ml=999))["detail"]
    assert "bench1 uses light" in (await site.set("rammers", "light", expect=422))["detail"]


async def test_a_logo_is_stored_only_if_a_report_can_carry_it(site):
    Image.new("RGB", (40, 20), "red").save(picture := io.BytesIO(), "PNG")
    revision = (await site.get("/settings"))["revision"]
    for data, status in [
        (b"<svg/>", 422),
        (picture.getvalue()[:30], 422),
        (picture.getvalue(), 200),
    ]:
        await site.post(
            "/settings/logo", status, revision=revision, base64=b64encode(data).decode()
        )
    pdf = (await site.client.get(f"/api/v1{await stored(site)}/report.pdf")).content
    assert (
        len(PdfReader(io.BytesIO(pdf)).pages[0].images) == len(list(site.folder.glob("logo*"))) == 1
    )


@pytest.mark.parametrize("rtu", [False, True])
async def test_instruments_that_did_not_change_are_not_disturbed(open_site, rtu):
    site = await open_site(stations=2, rtu=rtu)
    bench, other = site.at
    await bench.begin()
    await bench.compactor.strike(10)
    await bench.step(blows=10)
    seen = len(await site.events("link_changed"))
    await site.set("moulds", "A", volume_ml=1004)
    await site.set("balances", "bench2", poll_s=0.02)
    await site.set("compactors", "bench2", poll_s=0.02)
    await other.weigh(100)
    await other.compactor.strike(3)
    await other.until(lambda state: state["compactor"]["count"] == other.compactor.blows)
    await site.set("stations", "bench2")
    await bench.compact()
    await bench.weigh(6180)
    test = await bench.test()
    assert (test["deviations"], test["equipment"]["mould"]["volume_ml"]) == ([], 1000)
    assert len(await site.events("link_changed")) == seen
    assert not [
        e for e in await site.events("counter_read", test=bench.id) if e["data"]["after_gap"]
    ]
    assert [station["id"] for station in (await site.get("/stations"))["items"]] == ["bench1"]


async def test_a_station_that_is_added_works_at_once(site):
    async with Bench("bench2", speed=200) as new:
        await site.rewrite(lambda text: text + new.tables())
        place = Place(site, new)
        await place.until(lambda s: s["compactor"]["connected"] and s["balance"]["stable"])
        await place.begin()
        await place.compact([1])
        assert await place.recorded("mould_g") == [MOULD_G]


async def test_a_test_keeps_the_figures_of_its_mould_and_rammer(site):
    bench = site.at[0]
    await bench.start()
    await bench.weigh(MOULD_G)
    await bench.do("finish")
    await site.set("moulds", "A", volume_ml=1004)
    await site.set("rammers", "light", mass_kg=2.705)
    kept = (await bench.do("resume"))["equipment"]
    await bench.do("abandon", reason="Done")
    fresh = (await bench.start())["equipment"]
    figures = [(e["mould"]["volume_ml"], e["rammer"]["mass_kg"]) for e in (kept, fresh)]
    assert figures == [(1000, 2.7), (1004, 2.705)]


async def test_another_counters_count_is_never_taken_for_blows(site):
    bench = site.at[0]
    await bench.begin()
    await bench.compactor.strike(10)
    await bench.step(blows=10)
    async with Bench("spare", speed=200) as spare:
        await spare.compactor.strike(15)
        await site.set("compactors", "bench1", port=spare.modbus.address("tcp"))
        await bench.step(kind="hold", code="counter_jumped", blows=10)
    assert "compactor bench1's port" in (await bench.test())["deviations"][0]["message"]


async def test_a_busy_station_keeps_its_place_and_its_ports(site):
    bench = site.at[0]
    await bench.start()
    await site.set("stations", "bench1", expect=409)
    await site.post("/settings/listen", 409, port=bench.balance.wire.address("socket"))
    await site.post("/settings/survey", 409, name="bench1")
    health = await site.rewrite(lambda text: text.replace("[stations.bench1]", "[stations.b]"))
    assert "A test is running at bench1" in health["problem"]
    await bench.do("abandon", reason="Done")

    async def renamed():
        return (await site.get("/stations"))["items"][0]["id"] == "b"

    await until(renamed)


async def test_listening_borrows_a_balances_port_and_gives_it_back(open_site):
    site = await open_site(dialect="sbi", mode="print")
    bench = site.at[0]
    bench.balance.load(2500)
    port = os.path.realpath(bench.balance.wire.address("socket"))  # noqa: ASYNC240
    given_up = asyncio.create_task(site.post("/settings/listen", port=port))
    await bench.until(lambda state: not state["balance"]["connected"])
    given_up.cancel()
    await bench.until(lambda state: state["balance"]["connected"], timeout_s=15)
    heard = asyncio.create_task(site.post("/settings/listen", port=port))
    while not (await asyncio.wait([heard], timeout=1))[0]:
        bench.balance.press_print()
    assert (heard.result()["words"], heard.result()["keys"]["protocol"]) == ("2500.0 g", "sbi")
    await bench.until(lambda state: state["balance"]["connected"])


@pytest.mark.parametrize(
    ("line", "found"),
    [(b"weight 6.125 KG\r\n", {"unit": "kg", "keys": None}), (b"bulb 6125\r\n", {"unit": None})],
)
async def test_listening_suggests_the_unit_that_an_unknown_format_names(site, line, found):
    async with plugged(talker(line)) as wire:
        heard = await site.post("/settings/listen", port=wire.address("socket"))
    assert {name: heard[name] for name in found} == found


async def test_the_page_gives_the_causes_that_check_gives(site):
    await site.set("balances", "spare", protocol="sbi", port="/dev/ttyUSB77")

    async def cause():
        *_, words = (
            r["words"] for r in await site.get("/settings/readings") if r["name"] == "spare"
        )
        return "no port" in words and words

    words = await until(cause)
    await site.stop()
    assert words in (await asyncio.to_thread(soildaq, "check", cwd=site.folder, expect=1)).stdout


@pytest.mark.long
async def test_a_kill_leaves_a_whole_lab_file_and_its_change_is_journalled(site):
    chance, names = Random(1), []

    async def rename_for_ever():
        while True:
            names.append(f"Laboratory {len(names)}")
            await site.set("lab", name=names[-1])

    site.edit = lambda text: text.replace("Simulated laboratory", last)
    last = "Simulated laboratory"
    for _ in range(4):
        service, begun = await site.serve_apart(), len(names)
        renaming = asyncio.create_task(rename_for_ever())
        await until(lambda begun=begun: len(names) > begun + 2)
        await asyncio.sleep(chance.uniform(0, 0.03))  # a moment by chance, within a change
        service.stop(kill=True)
        await asyncio.gather(renaming, return_exceptions=True)
        last = load(site.folder / "lab.toml").lab.name
        assert last in names[-2:]
    await site.serve_apart()
    told = [c for e in await changes(site) for c in e["changes"] if c["key"] == "lab.name"]
    assert [c["old"] for c in told[1:]] == [c["new"] for c in told[:-1]] and told[-1]["new"] == last


def test_a_write_that_is_cut_short_leaves_the_old_file(tmp_path):
    """The system ends a process that passes its limit of file size, in the middle of the write."""
    (path := tmp_path / "lab.toml").write_text("old")
    code = """import pathlib, resource, signal, sys
from config.files import write_whole
signal.signal(signal.SIGXFSZ, signal.SIG_DFL)
resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))
write_whole(pathlib.Path(sys.argv[1]), b"new" * 100)"""
    assert subprocess.run([sys.executable, "-B", "-c", code, path]).returncode < 0
    assert (path.read_text(), (tmp_path / "lab.toml.part").stat().st_size) == ("old", 100)


@pytest.mark.long
def test_start_makes_a_bare_laboratory_and_opens_the_browser_once(tmp_path, monkeypatch):
    (browser := tmp_path / "browser").write_text('#!/bin/sh\necho "$1" >> opened\n')
    browser.chmod(0o755)
    monkeypatch.setenv("BROWSER", str(browser))
    opened = tmp_path / "opened"
    with running("start", "--port", 0, cwd=tmp_path) as url:
        asyncio.run(until(opened.exists))
        port = url.rpartition(":")[2]
        assert "running already" in soildaq("start", "--port", port, cwd=tmp_path).stdout
        soildaq("start", "--port", port, "--no-browser", cwd=tmp_path)
        asyncio.run(until(lambda: list(tmp_path.glob("backups/lab-*.db"))))
    assert opened.read_text().split() == [url, url]
    assert load(tmp_path / "lab.toml").stations == {}
