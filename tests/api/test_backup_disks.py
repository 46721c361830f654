"""Backups whose disk is unplugged, emptied or full, or cannot hold the file."""

import shutil
import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import psutil
import pytest

from config.loader import load
from daq.clock import now
from daq.errors import JournalError
from daq.journal import backups
from daq.journal.soundness import known_damage, record_damage
from tests.api.browser import browsing, needs_chromium
from tests.api.test_backups import backing_up, made, warned
from tests.site import until


async def state(site):
    return (await site.get("/upkeep"))["backup"]


async def says(site, words):
    return words in " ".join((await state(site))["warnings"])


async def restart(site):
    await site.stop()
    await site.serve()


@pytest.mark.parametrize("inside", ["", "soildaq"])
async def test_an_emptied_mount_point_gets_no_copy_until_its_stick_is_back(
    open_site, tmp_path_factory, inside
):
    stick = tmp_path_factory.mktemp("stick")
    site = await open_site(edit=lambda text: f"{text}\n[backup]\nfolder = '{stick / inside}'\n")
    await made(site)
    await site.post("/settings/backup")
    await site.stop()
    pocket = stick.rename(stick.with_suffix(".unplugged"))
    stick.mkdir()
    await site.serve()
    await warned(site, "are gone. Plug their disk in")
    assert (await state(site))["last_at"] is None
    stick.rmdir()  # which fails if anything was written there
    pocket.rename(stick)
    await site.set("lab", name="Woken")  # sooner than its next look

    async def is_well():
        return (await state(site))["last_at"] and not await says(site, "are gone")

    await until(is_well)
    await site.stop()
    shutil.rmtree(stick)
    stick.mkdir()
    await site.serve()
    await warned(site, "are gone")
    afresh = await site.post("/settings/backup")
    assert (stick / inside / afresh["last_file"]).is_file() and await is_well()


async def test_even_a_manager_gets_no_copy_on_the_disk_under_a_stick(site, tmp_path_factory):
    stick = tmp_path_factory.mktemp("stick")
    await site.set("backup", folder=str(stick))
    await made(site)
    await site.post("/settings/backup")
    note = backups.LastBackup.of(database := site.folder / "lab.db")
    assert Path(note.disk) in stick.resolve().parents
    note.model_copy(update={"disk": str(stick.resolve())}).save(database)  # as a stick leaves it
    before = set(stick.iterdir())
    assert "is not there" in (await site.post("/settings/backup", 503))["detail"]
    assert set(stick.iterdir()) == before


async def test_copies_that_vanish_at_home_are_told_of_until_a_manager_answers(open_site):
    site = await open_site(edit=backing_up())
    await made(site)
    await site.post("/settings/backup")
    await site.stop()
    shutil.rmtree(site.folder / "copies")
    await site.serve()
    await warned(site, "vanished")
    assert (await made(site, 3))[2].is_file()
    await until(lambda: backups.LastBackup.of(site.folder / "lab.db").vanished)
    await restart(site)
    await warned(site, "vanished")
    await site.post("/settings/backup")
    assert not await says(site, "vanished")


async def test_a_copy_that_the_journal_cannot_list_is_not_left(open_site):
    site = await open_site(edit=backing_up())
    [first] = await made(site)
    await site.post("/settings/backup")
    before = set(first.parent.iterdir())
    with closing(sqlite3.connect(site.folder / "lab.db", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        for _ in range(2):  # the first finds that out, and the second knows it
            assert (await site.post("/settings/backup", 503))["code"] == "journal_failed"
    assert set(first.parent.iterdir()) == before


class Stick:
    """Backups made one by one, to a disk of a given size."""

    def __init__(self, site, monkeypatch):
        path, self.database = site.folder / "lab.toml", site.folder / "lab.db"
        path.write_text(backing_up()(path.read_text("utf-8")), "utf-8")
        self.lab_file, self.listed, self.size_bytes = load(path), [], 10**12
        self.folder = Path(self.lab_file.backup.folder)
        with closing(sqlite3.connect(self.database)) as db, db:
            db.execute("INSERT INTO reports VALUES ('ballast', zeroblob(5000000))")
        monkeypatch.setattr(shutil, "disk_usage", self._usage)

    def _usage(self, _):
        used = sum(path.stat().st_size for path in self.folder.iterdir())
        return psutil.disk_usage(".")._replace(free=self.size_bytes - used)

    def back_up(self):
        self.listed.insert(0, backups.make_backup(self.lab_file, now(), self.listed)[0])
        return self.listed[0].file

    def held(self):
        return {path.name for path in self.folder.glob("*.db")}


@pytest.fixture
async def stick(site, monkeypatch):
    await site.stop()
    return Stick(site, monkeypatch)


async def test_a_full_stick_loses_its_oldest_copy_and_never_its_last(stick):
    stick.size_bytes = 19_000_000
    names = [stick.back_up() for _ in range(4)]
    assert stick.held() == set(names[1:])
    stick.size_bytes = 9_000_000
    with pytest.raises(JournalError, match="no room for a backup of 7 MB"):
        stick.back_up()
    assert stick.held() == set(names[1:])


@pytest.mark.parametrize("is_known", [True, False])
async def test_no_copy_of_a_damaged_database_is_deleted(stick, is_known):
    names = {stick.back_up() for _ in range(3)}
    if is_known:
        record_damage(stick.database, "Event 1 was edited.")
    else:
        with closing(sqlite3.connect(stick.database)) as db, db:
            db.execute("UPDATE events SET body = replace(body, 'soildaq', 'other') WHERE seq = 1")
    stick.size_bytes = 19_000_000
    with pytest.raises(JournalError):
        stick.back_up()
    assert "Event 1 was edited" in known_damage(stick.database)
    keep_one = stick.lab_file.backup.model_copy(update={"keep": 1})
    backups.clear_old_backups(stick.lab_file.model_copy(update={"backup": keep_one}), stick.listed)
    assert stick.held() == names


@pytest.mark.skipif(sys.platform != "linux", reason="it limits another process's files")
async def test_a_format_that_cannot_hold_the_file_is_named(open_site):
    site = await open_site(edit=backing_up())
    [first] = await made(site)
    await site.post("/settings/backup")
    before = set(first.parent.iterdir())
    worker = psutil.Process(site.service.workers.backups._process.pid)
    worker.rlimit(psutil.RLIMIT_FSIZE, (100_000, 100_000))
    refusal = await site.post("/settings/backup", 503)
    assert refusal["code"] == "too_large_for_disk" and "exFAT" in refusal["detail"]
    assert set(first.parent.iterdir()) == before


@needs_chromium
async def test_back_up_now_takes_the_folder_that_is_typed(open_site):
    site = await open_site(edit=backing_up())
    await made(site)
    async with browsing(str(site.client.base_url).rstrip("/"), "/settings/backups") as tab:
        await tab.fill(folder="typed")
        await tab.click("Back up now")
        await tab.sees("It is made and verified")
    assert (site.folder / "typed" / (await state(site))["last_file"]).is_file()
