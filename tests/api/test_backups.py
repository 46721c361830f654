"""Backups that make themselves, and `soildaq restore`."""

import shutil
import sqlite3
from asyncio import to_thread
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta

import psutil
import pytest
import time_machine

from config.loader import bare
from daq.journal import backups
from tests.api.test_reports import stored
from tests.command import soildaq
from tests.site import until


def backing_up(more=""):
    return lambda text: f'{text}\n[backup]\nfolder = "copies/daily"\n{more}\n'


async def made(site, count=1):
    async def enough():
        return len(events := await site.events("backup_made")) >= count and events

    return [site.folder / "copies/daily" / e["data"]["file"] for e in await until(enough, 60)]


async def warned(site, words):
    async def says():
        return words in " ".join((await site.get("/upkeep"))["backup"]["warnings"])

    await until(says, 60)


async def test_one_is_made_at_once_and_not_again_until_it_is_due_or_gone(open_site):
    site = await open_site(edit=backing_up())
    [first] = await made(site)
    assert backups.first_fault(first) is None
    assert first.with_suffix(".toml").read_bytes() == (site.folder / "lab.toml").read_bytes()
    await site.stop()
    await site.serve()

    async def last():
        return (await site.get("/upkeep"))["backup"]["last_file"]

    assert await until(last) == first.name
    assert sorted(first.parent.iterdir()) == [first, first.with_suffix(".toml")]
    await site.stop()
    first.unlink()
    await site.serve()
    assert (await made(site, 2))[1].is_file()


async def test_it_keeps_so_many_and_deletes_only_its_own(open_site, tmp_path):
    (folder := tmp_path / "copies/daily").mkdir(parents=True)
    others = [folder / name for name in ("lab-2020-01-01-000000.db", "lab-2020-01-01-000000.toml")]
    for other in others:
        other.write_text("someone else's")
    site = await open_site(edit=backing_up("interval_h = 0.001\nkeep = 2"))
    [altered] = await made(site)
    altered.write_bytes(b"put to another use")
    _, oldest, *_ = await made(site, 4)
    await until(lambda: not oldest.with_suffix(".toml").exists())
    await site.set("backup", interval_h=24)
    await site.post("/settings/backup")
    kept = [altered, *(await made(site))[-2:]]
    assert set(folder.iterdir()) == {*others, *kept, *(each.with_suffix(".toml") for each in kept)}


async def test_a_missing_disk_is_not_made_up_and_a_late_backup_is_told(open_site, tmp_path_factory):
    stick = tmp_path_factory.mktemp("media") / "stick"
    site = await open_site()
    assert (await site.get("/upkeep"))["backup"]["automatic"] is False
    await site.set("backup", folder=str(stick / "soildaq"))
    await warned(site, "Check that its disk is plugged in")
    stick.mkdir()
    assert "failed" not in str((await site.post("/settings/backup"))["warnings"])
    with time_machine.travel(datetime.now(UTC) + timedelta(hours=26)):
        assert "is late" in str((await site.get("/upkeep"))["backup"]["warnings"])


async def test_a_disk_that_is_filling_is_told(open_site, monkeypatch):
    usage = shutil.disk_usage(".")._replace(free=120_000_000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    await warned(await open_site(), "The database's disk has only 120 MB free")


async def test_a_copy_that_fails_verifying_replaces_no_good_one(open_site):
    site = await open_site(edit=backing_up("keep = 1"))
    [good] = await made(site)
    with closing(sqlite3.connect(site.folder / "lab.db")) as db, db:
        db.execute("UPDATE events SET body = replace(body, 'soildaq', 'other') WHERE seq = 1")
    assert (await site.post("/settings/backup", 503))["code"] == "not_verified"
    await warned(site, "Event 1 was edited")
    assert sorted(good.parent.iterdir()) == [good, good.with_suffix(".toml")]


@pytest.mark.long
async def test_a_kill_leaves_no_half_copy_that_passes_for_good(site):
    await site.stop()
    with closing(sqlite3.connect(site.folder / "lab.db")) as db, db:  # so that a copy takes a while
        db.execute("INSERT INTO reports VALUES ('ballast', zeroblob(60000000))")
    site.edit, folder = backing_up(), site.folder / "copies/daily"
    for _ in range(2):
        service = await site.serve_apart()
        began = {path: path.stat().st_mtime_ns for path in folder.glob("*")}

        def copying(began=began):
            with suppress(FileNotFoundError):
                return any(p.stat().st_mtime_ns != began.get(p) for p in folder.glob("*.part"))

        await until(copying, 60)
        workers = psutil.Process(service.running.pid).children()
        service.stop(kill=True)
        await to_thread(psutil.wait_procs, workers, 20)
        assert all(backups.first_fault(path) is None for path in folder.glob("*.db"))
        for path in folder.glob("*.db"):  # if it had just finished, another must be due
            path.unlink()
    await site.serve_apart()
    await until(lambda: list(folder.glob("*.db")) and not list(folder.glob("*.part*")), 60)
    assert [backups.first_fault(path) for path in folder.glob("*.db")] == [None]


@pytest.mark.long
async def test_restore_keeps_what_it_replaces(open_site):
    site = await open_site(edit=backing_up())
    early = await stored(site)
    await site.post("/settings/backup")
    backup = (await made(site))[-1]
    service = await site.serve_apart()
    late = await stored(site)

    async def restore(file, expect=0):
        done = await to_thread(soildaq, "restore", file, cwd=site.folder, expect=expect)
        return done.stdout + done.stderr

    assert "Stop that one first" in await restore(backup, 2)
    service.stop(kill=True)  # so that the newest events are only in the log beside the database
    (cut := site.folder / "cut.db").write_bytes(backup.read_bytes()[:20_000])
    for bad in (cut, site.folder / "lab.toml", site.folder / "lab.db", backup.parent):
        await restore(bad, 2)
    assert not list(site.folder.glob("replaced-*"))
    assert "New reports' numbers end in" in await restore(backup)
    await site.stop()
    await site.serve()
    statuses = [(await site.client.get(f"/api/v1{path}")).status_code for path in (early, late)]
    assert statuses == [200, 404]
    [kept] = site.folder.glob("replaced-*/lab.db")
    with closing(sqlite3.connect(kept)) as db:
        assert db.execute("SELECT count(*) FROM tests").fetchone() == (2,)


@pytest.mark.long
async def test_restore_on_a_new_computer_brings_the_lab_file_and_its_logo(open_site, tmp_path):
    (tmp_path / "ours.png").write_bytes(b"a logo")
    site = await open_site(
        edit=lambda t: backing_up()(t).replace("[lab]", "[lab]\nlogo = 'ours.png'")
    )
    [backup] = await made(site)
    (new := tmp_path / "new").mkdir()
    slip = await to_thread(soildaq, "restore", backup.with_suffix(".toml"), cwd=new, expect=2)
    assert backup.name in slip.stderr and not list(new.iterdir())
    (new / "lab.toml").write_text(bare(), encoding="utf-8")  # as `soildaq start` leaves it
    await to_thread(soildaq, "restore", backup, cwd=new)
    await to_thread(soildaq, "verify", cwd=new)
    for name in ("lab.toml", "ours.png"):
        assert (new / name).read_bytes() == (tmp_path / name).read_bytes()
