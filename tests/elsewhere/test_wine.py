"""The Windows build, on Windows' own Python, in the Wine prefix that .ci/elsewhere prepares."""

import os
import shutil
import subprocess
from asyncio import to_thread
from contextlib import suppress
from pathlib import Path

import httpx
import pytest

from benchmarks.rig import Process, free_port, listens
from simulators import showcase
from simulators.bench import lab_file
from simulators.lot_technician import LotTechnician
from simulators.soil import Soil
from tests.api.test_reports import assert_says, fetch, words
from tests.api.test_validation import ROUTE, sign, text_of
from tests.site import Site, for_lots, until

ROOT, SCRATCH = Path(__file__).parents[2], Path(os.environ["SOILDAQ_SCRATCH"])
ACCENTED = "Laboratório Müller"
SOILDAQ, PYTHON = r".venv\Scripts\soildaq.exe", r".venv\Scripts\python.exe"
HOLD_THE_LAB_FILE = """
import pathlib, time
with open("lab.toml"):
    print("open", flush=True)
    while not pathlib.Path("lab.toml.part").exists():
        time.sleep(0.01)
    time.sleep(0.5)  # as long as a virus scanner might take
"""


def on_windows(path):
    return "Z:" + str(path).replace("/", "\\")


def wine(*command, cwd, **settings):
    options = {"stdin": subprocess.DEVNULL, "capture_output": True, "errors": "replace"}
    done = subprocess.run(["wine", *command], cwd=cwd, env=os.environ | settings, **options)
    printed = done.stdout + done.stderr
    assert done.returncode == 0 and "Traceback" not in printed, printed
    return printed


@pytest.fixture(autouse=True)
def _nothing_outlives_a_test():
    yield
    subprocess.run(["wineserver", "-k"], check=False)


def test_a_clone_in_a_folder_with_accents_starts(tmp_path):
    for name in subprocess.check_output(["git", "ls-files"], cwd=ROOT, text=True).splitlines():
        (copy := tmp_path / ACCENTED / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(ROOT / name, copy)
    wheels = " ".join(on_windows(SCRATCH / name) for name in ("windows/wheels", "builders"))
    settings = {"PIP_NO_INDEX": "1", "PIP_FIND_LINKS": wheels, "PIP_COMPILE": "0"}
    script = r".\start-soildaq.cmd"  # Wine takes the bare name for the command `start`
    printed = wine("cmd", "/c", script, "--help", cwd=tmp_path / ACCENTED, **settings)
    assert "--no-browser" in printed


class Laboratory:
    """The installed copy, started as a user starts it."""

    def __init__(self, site):
        self.site, self.port = site, free_port()
        script = on_windows(site.folder / "start-soildaq.cmd")
        # Under Wine, Python can write to a pipe, but not to a file of Linux.
        command = 'wine cmd /c "$0" --no-browser </dev/null 2>&1 | cat'
        self.process = Process(site.folder / "log", "sh", "-c", command, script)
        text = for_lots(lab_file(site.benches, port=self.port)) + '[backup]\nfolder = "copies"\n'
        (site.folder / "lab.toml").write_text(text, encoding="utf-8")

    async def start(self):
        self.process.start()
        await until(lambda: listens(self.port) or self.process.running.poll() is not None, 120)
        assert listens(self.port), self.process.log.read_text(errors="replace")
        await self.site.connect(f"http://127.0.0.1:{self.port}")
        await self.site.at[0].until(
            lambda s: s["balance"]["stable"] and s["compactor"]["connected"]
        )

    async def kill(self):
        await to_thread(subprocess.run, ["wineserver", "-k"], check=True)
        await until(lambda: not listens(self.port))
        self.process.stop(kill=True)
        await self.site.stop()


async def change_a_setting_while_the_file_is_open(site):
    command = ["wine", PYTHON, "-c", HOLD_THE_LAB_FILE]
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    holder = await to_thread(subprocess.Popen, command, cwd=site.folder, **pipes)
    with holder:
        assert b"open" in await to_thread(holder.stdout.readline)
        await site.set("moulds", "C", volume_ml=1003)
    assert "C" in (await site.get("/lab"))["moulds"]


async def test_it_installs_offline_signs_a_lot_and_outlasts_a_kill_and_a_restore(tmp_path):
    folder = tmp_path / ACCENTED
    installing = "cmd", "/c", "install.cmd", on_windows(folder)
    assert "Done." in await to_thread(wine, *installing, cwd=SCRATCH / "windows")
    async with Site(folder, speed=50, pty=False) as site:
        await site.stop()
        for file in folder.glob("lab.db*"):
            file.unlink()
        laboratory = Laboratory(site)
        try:
            await laboratory.start()
            await work(site, laboratory)
        finally:
            await laboratory.kill()
    assert "The journal is whole" in await to_thread(wine, SOILDAQ, "verify", cwd=folder)
    assert f"localport={laboratory.port}" in await to_thread(wine, SOILDAQ, "service", cwd=folder)
    assert "Traceback" not in (folder / "log").read_text(errors="replace")


async def work(site, laboratory):
    bench, soils = site.at[0], Soil.seeded(6).lot_of(2)
    technician = LotTechnician(site.client, bench.bench)
    await technician.run_lot("L", soils, project="P")
    await technician.run_oven()
    lot = await showcase.sign(site.client, "L")
    for test, soil in zip(lot["tests"], soils, strict=True):
        peak_pct = test["result"]["values"]["peak_added_water_pct"]
        assert peak_pct == pytest.approx(soil.peak_added_water_pct, abs=0.3)
    assert_says(await words(site, "/lots/L"), ["Lot L-R1"])
    report = (await fetch(site, "/lots/L/report.pdf")).content
    assert (await fetch(site, "/export.xlsx")).content.startswith(b"PK")
    parts = (await site.get(ROUTE))["parts"]
    assert [part["kind"] for part in parts if part["passed"]] == ["cases"]
    assert_says(await text_of(site, await sign(site)), ["Windows 10", "Case 1."])

    await change_a_setting_while_the_file_is_open(site)
    assert (await site.client.post("/api/v1/settings/backup", json={})).is_success
    backup = max(copy["file"] for copy in await site.get("/settings/copies"))

    await bench.put(0)
    await bench.begin(sample="In hand")
    await bench.compactor.strike(7)
    await bench.step(layer=1, blows=7)
    await laboratory.kill()
    await bench.compactor.strike(5)
    await laboratory.start()
    await bench.step(layer=1, blows=12)
    await bench.compact()
    assert await bench.recorded("blows") == [25, 25, 25]

    run = (await site.get("/health"))["run"]
    assert (await site.client.post("/api/v1/settings/restore", json={"file": backup})).is_success

    async def is_back():
        with suppress(httpx.TransportError):
            return (await site.get("/health"))["run"] != run

    await until(is_back, 120)
    assert backup in (await site.get("/records"))["losses"][0]
    assert (await site.client.get(f"/api/v1/tests/{bench.id}")).status_code == 404
    assert (await fetch(site, "/lots/L/report.pdf")).content == report
