"""A restore begins a new series, and no loss or damage passes unsaid."""

import os
import re
import shutil
import sqlite3
from asyncio import create_subprocess_exec, to_thread
from contextlib import closing

import pytest

from benchmarks.rig import free_port, listens
from daq.errors import JournalError
from daq.journal import copy, restore
from daq.office import Accounts
from tests.api.browser import browsing, needs_chromium
from tests.api.test_reports import SIGNED, words
from tests.api.test_stream import read
from tests.command import COMMAND, soildaq
from tests.daq.office.test_lot_verdicts import location
from tests.site import until


def saved(site, name="copy.db"):
    with closing(sqlite3.connect(site.folder / "lab.db")) as db:
        copy(db, site.folder / name)
    return site.folder / name


async def restored(site, backup, *, disk_is_gone=False):
    await site.stop()
    for path in site.folder.glob("lab.db*") if disk_is_gone else ():
        path.unlink()
    event, _ = restore(backup, site.folder / "lab.db")
    await site.serve()
    return event


async def sign(site, expect=200):
    revision = (await site.client.get("/api/v1/lots/L")).json().get("revision")
    return await site.post("/lots/L/approve", expect, revision=revision, **SIGNED)


async def a_lot(site):
    test = await location(site, sample="S-1")
    await site.post("/lots/L", minimum_pct=95)
    return test


def spoil(site, statement, *values):
    with closing(sqlite3.connect(site.folder / "lab.db")) as db, db:
        assert db.execute(statement, values).rowcount


async def problem(site):
    return (await site.get("/health"))["problem"]


async def test_no_number_is_issued_twice_however_a_backup_is_restored(site):
    test, numbers, cursors = await a_lot(site), [], []
    backup = saved(site)
    for disk_is_gone in (False, False, True, True):
        numbers += [(await sign(site))["report"], (await site.get(test))["report"]]
        cursors.append((await site.get("/tests"))["as_of"])
        event = await restored(site, backup, disk_is_gone=disk_is_gone)
        assert {each.report for each in event.reports} == (set() if disk_is_gone else {*numbers})
        assert event.knows_reports != disk_is_gone
        for cursor in cursors:
            for query in ({}, {"test": test[7:]}):
                first = (await site.get("/events", after=cursor, **query))["items"][0]
                assert first["type"] == "journal_restored" and first["seq"] > cursor
            reply = await site.client.get("/api/v1/tests", params={"changed_after": cursor})
            assert reply.status_code == 409
    assert numbers[:2] == ["Lot L-R1", f"{test[7:]}-R1"] and len({*numbers}) == len(numbers)
    assert re.fullmatch(r"Lot L-R1-\w{4}", numbers[2])
    await sign(site)
    assert "replaces any that was issued" in await words(site, "/lots/L")
    await to_thread(soildaq, "verify", cwd=site.folder)


@pytest.mark.parametrize("head_file", ["lost", "torn"])
async def test_a_copy_with_no_head_file_begins_a_new_series(site, head_file):
    await a_lot(site)
    backup, first = saved(site), (await sign(site))["report"]
    await site.stop()
    shutil.copy(backup, site.folder / "lab.db")
    head = site.folder / "lab.db.head"
    head.unlink() if head_file == "lost" else head.write_bytes(b"torn")
    assert "cannot be noticed" in (await to_thread(soildaq, "verify", cwd=site.folder)).stdout
    for _ in ("started", "started again"):
        await site.stop()
        await site.serve()
    assert len(await site.events("journal_restored")) == 1
    assert "moved or copied here" in (await site.get("/records"))["losses"][0]
    assert (await sign(site))["report"].startswith(f"{first}-")


async def test_a_lost_pdf_outlasts_a_second_restore_over_a_deleted_database(site):
    await a_lot(site)
    backup = saved(site)
    await sign(site)
    pdf = (await site.client.get("/api/v1/lots/L/report.pdf")).content
    await restored(site, backup)
    await site.stop()
    (site.folder / "lab.db").unlink()
    await restored(site, backup)
    kept = await site.client.get("/api/v1/records/lost-report.pdf", params={"report": "Lot L-R1"})
    assert kept.content == pdf


async def test_a_restore_under_a_live_service_leaves_no_notice_of_damage(site):
    await a_lot(site)
    (site.folder / "lab.db.lock").unlink()
    restore(saved(site), site.folder / "lab.db")
    assert "start soildaq again" in await until(lambda: problem(site))
    await site.stop()
    await site.serve()
    assert await problem(site) is None


async def test_a_stream_that_resumes_at_a_lost_event_hears_of_the_restore_first(site):
    backup = saved(site)
    await a_lot(site)
    resume = {"Last-Event-ID": str((await site.events())[-1]["seq"])}
    await restored(site, backup)
    async with site.client.stream("GET", "/api/v1/events/stream", headers=resume) as reply:
        heard = await read(reply, 2)
    assert [event["type"] for event in heard] == ["journal_restored", "service_started"]


@pytest.mark.skipif(os.name != "posix", reason="needs a pty")
async def test_start_offers_the_newest_backup_of_a_database_that_is_gone(site):
    await a_lot(site)
    (site.folder / "backups").mkdir()
    saved(site, "backups/lab-2027-01-01-070000.db")
    await site.stop()
    (site.folder / "lab.db").unlink()
    keyboard, terminal = os.openpty()
    os.write(keyboard, b"yes\n")
    command = COMMAND, "start", "--no-browser", "--port", str(port := free_port())
    process = await create_subprocess_exec(*command, cwd=site.folder, stdin=terminal)
    try:
        await until(lambda: listens(port), 60)
        await site.connect(f"http://127.0.0.1:{port}")
        assert (await site.get("/lots"))["items"] == ["L"]
    finally:
        process.terminate()
        await process.wait()
        os.close(keyboard)
        os.close(terminal)


async def test_a_restore_names_what_it_loses_until_a_manager_has_dealt_with_it(site):
    await a_lot(site)
    await site.set("balances", "bench1", check_mass_g=2000, check_limit_g=1)
    backup = saved(site)
    await sign(site)
    pdf = (await site.client.get("/api/v1/lots/L/report.pdf")).content
    await site.at[0].weigh(2005)
    assert not (await site.post("/balance-checks", balance="bench1"))["passed"]
    await restored(site, backup)
    told = " ".join((await site.get("/records"))["losses"])
    assert "Lot L-R1" in told and "Balance bench1 failed a check" in told
    assert "Lot L-R1" in " ".join((await site.get("/lots/L"))["cautions"])
    assert site.service.lab.wiring.checks["bench1"].passed is False
    await sign(site)
    assert "replaces Lot L-R1, withdrawn when" in await words(site, "/lots/L")
    assert (await site.client.post("/api/v1/settings/reviewed", json={})).status_code == 204
    assert (await site.get("/records"))["losses"] == []
    assert "Lot L-R1" not in " ".join((await site.get("/lots/L"))["cautions"])
    kept = await site.client.get("/api/v1/records/lost-report.pdf", params={"report": "Lot L-R1"})
    assert kept.content == pdf


@pytest.mark.parametrize("how", ["restored", "copied by hand"])
async def test_a_pass_that_was_replaced_by_a_failure_does_not_come_back(site, how):
    test = await a_lot(site)
    await sign(site)
    backup = saved(site)
    low = {"quantity": "field_density_t_m3", "value": 1.8, "reason": "Misread"}
    await site.post(f"{test}/amendments", **low)
    assert (await sign(site))["assessment"]["conforms"] is False
    if how == "restored":
        await restored(site, backup)
    else:
        await site.stop()
        shutil.copy(backup, site.folder / "lab.db")
        await site.serve()
    await site.client.post("/api/v1/settings/reviewed", json={})
    lot = await site.get("/lots/L")
    assert (lot["report"], (await site.get(test))["report"]) == (None, None)
    assert lot["lost_pdfs"] == ["Lot L-R2"] * (how == "restored")
    assert "Lot L-R2 (which did not conform)" in " ".join(lot["cautions"])
    assert "replaces Lot L-R2 (which did not conform)" in await words(site, "/lots/L")
    assert "Lot L-R2" not in " ".join((await sign(site))["cautions"])
    await to_thread(soildaq, "verify", cwd=site.folder)


async def test_damage_is_not_taken_for_a_change_of_rules(site):
    await a_lot(site)
    for table, column in (("events", "body"), ("tests", "summary")):
        spoil(site, f"UPDATE {table} SET {column} = replace({column}, ':1.96,', ':1.99,')")
    assert (await site.client.get("/api/v1/lots/L")).json()["code"] == "journal_damaged"
    assert "restore a backup" in await problem(site)


async def test_a_removed_account_stays_removed_and_every_login_ends(site):
    await site.stop()
    with closing(Accounts(site.folder / "lab.db")) as accounts:
        accounts.add("Manager", "manager", "a long password")
        accounts.add("Leaver", "signatory", "a long password")
        wall, (_, session) = (
            accounts.add("wall", "viewer", None),
            accounts.log_in("Manager", "a long password"),
        )
        backup = saved(site)
        accounts.remove("Leaver")
    event, _ = restore(backup, site.folder / "lab.db")
    with closing(Accounts(site.folder / "lab.db")) as accounts:
        assert event.removed_accounts == ["Leaver"]
        assert [account.name for account, _ in accounts.listed()] == ["Manager", "wall"]
        assert accounts.holder_of(wall) and not accounts.holder_of(session)


@pytest.mark.parametrize("trace", ["lab.db.head", "lab.db-wal", "backups/lab-2027-01-01-070000.db"])
@pytest.mark.parametrize("is_gone", [True, False])
async def test_a_blank_database_with_a_trace_starts_no_new_laboratory(site, trace, is_gone):
    await site.stop()
    for path in site.folder.glob("lab.db*"):
        path.unlink()
    (site.folder / "backups").mkdir(exist_ok=True)
    (site.folder / trace).write_bytes(b"SQLite format 3")
    if not is_gone:
        (site.folder / "lab.db").touch()
    with pytest.raises(JournalError, match="soildaq restore"):
        await site.serve()
    assert (site.folder / trace).read_bytes() == b"SQLite format 3"
    (site.folder / trace).unlink()
    await site.serve()
    assert await problem(site) is None


@pytest.mark.parametrize("harm", ["lost", "flipped"])
async def test_a_harmed_log_is_noticed_at_the_start_and_by_verify(site, harm):
    await a_lot(site)
    await site.stop()
    await site.serve()
    await sign(site)
    (cut := site.folder / "power cut").mkdir()
    for name in ("lab.db", "lab.db-wal", "lab.db.head"):
        shutil.copy(site.folder / name, cut)
    await site.stop()
    shutil.copytree(cut, site.folder, dirs_exist_ok=True)
    log = bytearray((cut / "lab.db-wal").read_bytes())
    log[100] ^= 1
    (site.folder / "lab.db-wal").write_bytes(log if harm == "flipped" else b"")
    assert (
        "Lot L-R1 is lost" in (await to_thread(soildaq, "verify", cwd=site.folder, expect=1)).stdout
    )
    for _ in ("started", "started again"):
        await site.serve()
        assert "newest records were lost" in await problem(site)
        assert (await sign(site, 503))["code"] == "journal_damaged"
        assert "Lot L-R1" in " ".join((await site.get("/records"))["losses"])
        await site.stop()
    await site.serve()
    await site.client.post("/api/v1/settings/reviewed", json={})
    assert (await sign(site))["report"].startswith("Lot L-R1-")


@pytest.mark.parametrize(
    ("table", "column", "old", "new"),
    [
        ("events", "body", '"S-1"', '"S-3"'),
        ("tests", "summary", '"S-1"', '"S-3"'),
        ("events", "body", '"minimum_pct":95', '"minimum_pct":91'),
    ],
)
async def test_a_flipped_bit_is_never_signed(site, table, column, old, new):
    await a_lot(site)
    backup = saved(site)
    statement = f"UPDATE {table} SET {column} = replace({column}, ?1, ?2) WHERE instr({column}, ?1)"
    spoil(site, statement, old, new)
    assert (await sign(site, 503))["code"] == "journal_damaged"
    assert "restore a backup" in await problem(site)
    other = await location(site, lot="M")
    await site.post(f"{other}/approve", 503, **SIGNED)
    await restored(site, backup)
    assert await problem(site) is None
    await sign(site)


@pytest.mark.parametrize("harm", ["deleted", "cut", "log deleted"])
async def test_nothing_is_taken_once_the_file_is_harmed_under_the_service(site, harm):
    await site.stop()
    await site.serve()
    path = site.folder / "lab.db"
    if harm == "cut":
        with path.open("r+b") as file:
            file.truncate(path.stat().st_size // 2)
    else:
        (path if harm == "deleted" else site.folder / "lab.db-wal").unlink()
    await site.post("/samples", 503, method="t162", samples=[{"sample": "S-1"}])
    assert "restore a backup" in await until(lambda: problem(site))


async def test_a_second_service_stops_the_first_from_counting(site):
    await (bench := site.at[0]).begin()
    (site.folder / "lab.db.lock").unlink()
    first, site._service = site._service, type(site._service)()
    held = site.service.lab.journal
    site.edit = lambda text: re.sub(r'port = "/[^"]*"', 'port = "socket://127.0.0.1:1"', text)
    async with first:
        await site.serve()
        await bench.until(lambda state: state["compactor"]["connected"])
        await bench.compactor.strike(10)
        await bench.step(blows=10)
        assert "Another soildaq" in await until(lambda: held.problem)
    assert sum(event["data"]["blows"] for event in await site.events("counter_read")) == 10


@needs_chromium
async def test_a_manager_restores_from_the_page(open_site):
    site = await open_site(edit=lambda text: text + '\n[backup]\nfolder = "backups"\n')
    await a_lot(site)
    await site.post("/settings/backup")
    await sign(site)
    await site.serve_apart()
    saved(site)
    await site.post("/settings/restore", 404, file="../copy.db")
    async with browsing(str(site.client.base_url), "/settings/backups") as tab:
        other = await tab.beside("/lots/L")
        await other.sees("Signed by")
        await tab.click("Restore a backup")
        await tab.sees("Everyone must log in again", "dialog")
        await tab.is_fit()
        await tab.click("Restore it")
        await tab.page.wait_for_url(f"{tab.url}/", timeout=90_000)
        await tab.sees("no longer in force. Tell whoever has them: Lot L-R1")
        await other.sees("no longer in force")
        await tab.page.get_by_text("The lost reports").click()
        await tab.is_fit()
        await tab.click("Go on from here")
        await tab.click("I have dealt with it")
        await until(lambda: site.events("losses_reviewed"))
    assert (await site.get("/lots/L"))["report"] is None
