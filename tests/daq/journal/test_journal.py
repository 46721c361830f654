"""The journal under faults, and the commands that check and copy it."""

import asyncio
import shutil
import sqlite3
import sys
import time
from asyncio import to_thread
from contextlib import closing
from pathlib import Path

import pytest
import time_machine

from daq.clock import now
from daq.errors import JournalError
from daq.journal import Change, Journal, LiveJournal, Search, database, verification
from daq.journal.storage import chained
from tests.api.test_methods import T166
from tests.command import soildaq
from tests.site import until

FORMAT_1 = Path(__file__).parents[1] / "format-1.db"


def sql(path, script):
    with closing(sqlite3.connect(path)) as db:
        db.executescript(script)


def faults(path, known_hash=None):
    with closing(Journal(path)) as journal:
        return " ".join(verification.faults(journal, lambda _: None, known_hash))


@pytest.fixture
def format_1(tmp_path):
    """A copy of the database that the first release wrote, with a lab file for it."""
    (tmp_path / "lab.toml").write_text('[lab]\nname = "L"\n[http]\nport = 0\n')
    return Path(shutil.copy(FORMAT_1, tmp_path / "lab.db"))


@pytest.fixture
def stored(format_1):
    """The same, in the present format."""
    Journal(format_1).close()
    return format_1


async def test_format_1_opens_whole_and_its_running_test_goes_on(format_1, open_site):
    assert faults(format_1) == ""
    site = await open_site()
    tests = {test["sample"]: test for test in (await site.get("/tests"))["items"]}
    assert {test["method"] for test in tests.values()} == {
        "t162",
        "d5080",
        "wa133.1",
        "t163",
        "t166",
    }
    for test in tests.values():
        assert (await site.get(f"/tests/{test['id']}"))["result"] == test["result"]
    assert tests["t162"]["result"]["reported"]["max_converted_wet_density_t_m3"] == "2.02"
    bench = site.at[0]
    bench.id = tests["running"]["id"]
    await bench.do("discard", reason="It has dried out")
    await bench.specimen(0, 6180)
    assert len((await bench.test())["result"]["points"]) == 1


@pytest.mark.parametrize(
    ("script", "says"),
    [
        ("UPDATE events SET body = replace(body, '4200.0', '4201.0')", "was edited"),
        ("UPDATE events SET body = 'x' WHERE seq = 9", "Event 9 was edited, and cannot be read"),
        ("UPDATE events SET test = NULL WHERE seq = 20", "Event 20 was edited"),
        ("DELETE FROM events WHERE seq IN (20, 21)", "Events 20 to 21 were removed"),
        ("DELETE FROM events WHERE seq = 1", "Events 1 to 1 were removed"),
        ("DELETE FROM events WHERE seq = (SELECT max(seq) FROM events)", "were written"),
        (
            "UPDATE events SET seq = -seq WHERE seq IN (20, 21);"
            "UPDATE events SET seq = 41 + seq WHERE seq < 0",
            "Event 21 was moved to place 20",
        ),
        (
            "UPDATE tests SET summary = replace(summary, '\"2.02\"', '\"2.12\"')",
            "table of tests disagrees",
        ),
        ("DELETE FROM tests WHERE status = 'running'", "table of tests disagrees"),
        ("UPDATE tests SET id = 'X' WHERE status = 'running'", "lists X"),
        ("INSERT INTO accounts VALUES ('x', 'signatory', 'x')", "table of accounts"),
        ("UPDATE reports SET pdf = 'x'", "not as it was issued"),
        ("INSERT INTO trigrams (trigrams) VALUES ('delete-all')", "search's index"),
        ("DELETE FROM lot_events", "table of lots"),
        ("DELETE FROM stations", "table of stations"),
    ],
)
def test_verify_finds(stored, script, says):
    sql(stored, script)
    assert says in faults(stored)


def test_a_rewritten_chain_is_found_only_by_a_hash_kept_elsewhere(stored, tmp_path):
    head = soildaq("verify", cwd=tmp_path).stdout.split()[-1]
    soildaq("verify", "--hash", head, cwd=tmp_path)
    with closing(sqlite3.connect(stored)) as db, db:
        digest = ""
        for seq, body in db.execute("SELECT seq, body FROM events").fetchall():
            body = body.replace('"frame":"S S', '"frame":"S  S')
            digest = chained(digest, body)
            db.execute("UPDATE events SET body = ?, hash = ? WHERE seq = ?", (body, digest, seq))
    assert faults(stored) == ""
    assert "rewritten" in soildaq("verify", "--hash", head, cwd=tmp_path, expect=1).stdout


def test_derived_tables_can_be_rebuilt(stored, tmp_path):
    sql(stored, "DELETE FROM tests; DELETE FROM stations; DELETE FROM lot_events")
    soildaq("verify", cwd=tmp_path, expect=1)
    assert "is whole" in soildaq("verify", "--rebuild", cwd=tmp_path).stdout


@pytest.mark.parametrize("version", [sqlite3.sqlite_version_info, (3, 44, 2)])
def test_a_damaged_index_is_found_and_rebuilt(stored, tmp_path, monkeypatch, version):
    monkeypatch.setattr(sqlite3, "sqlite_version_info", version)
    assert faults(stored) == ""
    with closing(sqlite3.connect(stored)) as db:
        query = "SELECT rootpage FROM sqlite_master WHERE name = 'tests_by_status'"
        start = (db.execute(query).fetchone()[0] - 1) * db.execute("PRAGMA page_size").fetchone()[0]
    data = stored.read_bytes()
    stored.write_bytes(data[:start] + data[start:].replace(b"running", b"runninG", 1))
    assert "tests_by_status" in faults(stored)
    assert "no backup" in soildaq("backup", cwd=tmp_path, expect=1).stderr
    assert "is whole" in soildaq("verify", "--rebuild", cwd=tmp_path).stdout


def test_a_copy_of_an_edited_journal_is_no_backup(stored, tmp_path):
    sql(stored, "UPDATE events SET body = replace(body, '4200.0', '4201.0')")
    assert "was edited" in soildaq("backup", "copy.db", cwd=tmp_path, expect=1).stderr
    assert (tmp_path / "copy.db").exists()


def test_verifying_a_backup_leaves_it_as_it_is(stored, tmp_path):
    soildaq("backup", "copy.db", cwd=tmp_path)
    before = (tmp_path / "copy.db").replace(stored).read_bytes()
    soildaq("verify", cwd=tmp_path)
    assert stored.read_bytes() == before


def test_a_lock_that_cannot_be_written_is_refused_and_not_passed(stored, monkeypatch):
    stored.with_name("lab.db.lock").touch()
    connect = sqlite3.connect  # as SQLite opens another user's file; root may write any
    monkeypatch.setattr(
        sqlite3, "connect", lambda p, **k: connect(f"{Path(p).as_uri()}?mode=ro", uri=True, **k)
    )
    with pytest.raises(JournalError, match=r"lab\.db\.lock"), database.exclusive(stored):
        pass


async def test_a_database_that_another_program_has_locked_holds_and_says_so(site):
    bench = site.at[0]
    await bench.begin()
    with closing(sqlite3.connect(site.folder / "lab.db", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        await bench.compactor.strike(4)
        await bench.step(kind="hold", code="journal_failed", says="close the other program")
    await bench.step(layer=1, blows=4)


@pytest.mark.long
def test_a_damaged_or_missing_file_gives_no_traceback(stored, tmp_path):
    data = stored.read_bytes()
    stored.write_bytes(data[:100] + bytes(len(data) - 100))
    assert "soildaq restore" in soildaq("verify", cwd=tmp_path, expect=2).stderr
    stored.write_bytes(data[:4096] + bytes(4096) + data[8192:])  # the root of the events
    assert "damaged" in (done := soildaq("verify", cwd=tmp_path, expect=1)).stdout + done.stderr
    assert "damaged" in soildaq("serve", cwd=tmp_path, expect=2).stderr
    assert "no backup" in soildaq("backup", cwd=tmp_path, expect=1).stderr
    stored.write_bytes(b"")
    assert "empty" in soildaq("verify", cwd=tmp_path, expect=2).stderr
    stored.unlink()
    for command in ("verify", "backup"):
        assert "no such file" in soildaq(command, cwd=tmp_path, expect=2).stderr
    assert not stored.exists()


def test_a_running_test_that_was_edited_stops_the_service_with_a_message(stored, tmp_path):
    sql(stored, "UPDATE events SET body = replace(body, 'counter_read', 'x')")
    assert "soildaq verify" in soildaq("serve", cwd=tmp_path, expect=2).stderr


def test_an_older_format_is_verified_and_exported_untouched(format_1, tmp_path):
    before = format_1.read_bytes()
    assert "is whole" in soildaq("verify", cwd=tmp_path).stdout
    soildaq("export", "all.csv", "--table", "audit", cwd=tmp_path)
    assert "lot_specified" in (tmp_path / "all.csv").read_text(encoding="utf-8")
    assert format_1.read_bytes() == before
    sql(format_1, "DELETE FROM tests")
    soildaq("verify", "--rebuild", cwd=tmp_path)
    assert faults(format_1) == ""


def test_a_newer_format_is_refused_untouched(stored, tmp_path):
    sql(stored, "PRAGMA user_version = 99")
    before = stored.read_bytes()
    for command in (["serve"], ["verify"], ["user", "list"]):
        assert "Upgrade soildaq" in soildaq(*command, cwd=tmp_path, expect=2).stderr
    assert stored.read_bytes() == before


def test_an_older_format_is_copied_then_migrated_whole_or_not_at_all(format_1, monkeypatch):
    stored = format_1

    def contents(path):
        with closing(sqlite3.connect(path)) as db:
            return db.execute("PRAGMA user_version").fetchall(), list(db.iterdump())

    def add_table(db):
        db.execute("CREATE TABLE later (x)")

    before, steps = contents(stored), database.MIGRATIONS
    monkeypatch.setattr(database, "MIGRATIONS", [*steps, add_table, add_table])
    with pytest.raises(JournalError, match="already exists"):
        Journal(stored)
    assert contents(stored) == before
    monkeypatch.setattr(database, "MIGRATIONS", [*steps, add_table])
    assert faults(stored) == ""
    assert contents(stored)[0] == [(database.format_version(),)]
    assert contents(stored.with_name("lab.db.format-1")) == before


@pytest.mark.long
async def test_a_backup_taken_in_mid_layer_restores_as_the_manual_says(site):
    bench, folder = site.at[0], site.folder
    await bench.begin()
    await bench.compactor.strike(10)
    await bench.step(blows=10)
    assert "Wrote" in (await to_thread(soildaq, "backup", "copy.db", cwd=folder)).stdout
    assert "exists" in (await to_thread(soildaq, "backup", "copy.db", cwd=folder, expect=2)).stderr
    missing = await to_thread(soildaq, "backup", "copies.2026/", cwd=folder, expect=2)
    assert "no folder" in missing.stderr
    await bench.compactor.strike(5)
    await site.stop()
    for path in folder.glob("lab.db*"):
        path.unlink()
    shutil.copy(folder / "copy.db", folder / "lab.db")
    soildaq("verify", cwd=folder)
    await site.serve()
    await bench.step(layer=1, blows=15)


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
async def test_a_full_disk_holds_the_station_then_recovers_with_every_blow(site):
    import resource

    process, bench = await site.serve_apart(), site.at[0]
    await bench.begin()
    await bench.compactor.strike(5)
    await bench.step(blows=5)
    resource.prlimit(process.running.pid, resource.RLIMIT_FSIZE, (1, resource.RLIM_INFINITY))
    await bench.compactor.strike(7)
    await bench.step(kind="hold", code="journal_failed", says="free space")
    assert (await site.get("/health"))["status"] == "held"
    await bench.do("entries", 503, quantity="lot", value="L1")
    resource.prlimit(process.running.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
    await bench.step(layer=1, blows=12)
    assert (await bench.test())["lot"] is None
    assert len(await site.events("journal_recovered")) == 1
    assert faults(site.folder / "lab.db") == ""


async def test_a_clock_that_jumps_changes_no_count_or_order(site):
    bench = site.at[0]
    await bench.begin(sample="first")
    for jump_s in (-400 * 86_400, 3600, -7200):
        with time_machine.travel(time.time() + jump_s):
            step = await bench.step(kind="compact")
            await bench.compact([step["layer"]])
    await bench.weigh(6180)
    await bench.step(specimen=2)
    assert (await bench.do("finish"))["deviations"] == []
    with time_machine.travel(time.time() - 86_400):
        await bench.start(sample="second")
    assert [test["sample"] for test in (await site.get("/tests"))["items"]] == ["second", "first"]
    assert sum(event["data"]["blows"] for event in await site.events("counter_read")) == 75


async def test_slow_commits_hold_up_no_poll_and_lose_no_blow(site):
    bench, counter, polled_meanwhile = site.at[0], site.service.lab.stations["bench1"].counter, []

    def as_on_an_sd_card(statement):
        if statement == "COMMIT":
            before = counter.last_good
            time.sleep(0.05)
            polled_meanwhile.append(counter.last_good is not before)

    site.service.lab.journal._writer.db.set_trace_callback(as_on_an_sd_card)
    await bench.begin()
    await bench.compact()
    await bench.step(quantity="filled_mould_g")
    assert sum(event["data"]["blows"] for event in await site.events("counter_read")) == 75
    assert sum(polled_meanwhile) > len(polled_meanwhile) / 2


async def test_nothing_is_shown_before_it_is_committed(site):
    bench = site.at[0]
    await bench.begin()
    with closing(sqlite3.connect(site.folder / "lab.db")) as other:
        other.execute("BEGIN IMMEDIATE")
        await bench.compactor.strike(3)
        await until(lambda: site.service.lab.journal.decided(bench.id).blows == 3)
        assert (await bench.test())["step"]["blows"] == 0
    await bench.step(blows=3)


async def test_the_search_index_finds_what_a_scan_finds(site):
    field = T166 | {"max_density_t_m3": 2}
    names = ['say "when"', "ĐẤT sét", "Straße 12", "a AND b*", "NEAR(x)", "100%_", "plain one"]
    ids = [(await site.post("/tests", 201, **field | {"sample": name}))["id"] for name in names]
    amendment = {"quantity": "sample", "value": "other one", "reason": "Mislabelled"}
    await site.post(f"/tests/{ids[-1]}/amendments", **amendment)
    path, texts = site.folder / "lab.db", [*names, "other", "STRASSE", "e", '"""', "a\0b", " one"]

    def check(journal):
        for text in [
            whole[cut] for whole in texts for cut in (slice(None), slice(4), slice(-5, None))
        ]:
            found = [summary for *_, summary in journal.search(Search(text=text), None, 99)]
            assert found[::-1] == list(journal.each(Search(text=text))), text
        assert [len(journal.search(Search(text=t), None, 9)) for t in ("plain", "other")] == [0, 1]

    with closing(Journal(path)) as journal:
        check(journal)
        verification.rebuild(journal)
        check(journal)
        (newest, *_), second = journal.search(Search(text=ids[0][:7]), None, 2)
        assert journal.search(Search(text=ids[0][:7]), newest, 1) == [second]


def test_a_journal_is_never_kept_in_memory():
    with pytest.raises(JournalError, match="Name a file on a local disk"):
        Journal(Path(":memory:"))


async def test_a_bug_in_the_writer_refuses_those_that_wait_for_it(tmp_path):
    journal = LiveJournal(tmp_path / "lab.db")
    writing = asyncio.create_task(journal.run())
    with pytest.raises(JournalError):
        await journal.commit(Change(now(), ["no event"]))
    with pytest.raises(AttributeError):
        await writing


@pytest.mark.parametrize(
    ("search", "index"),
    [
        (Search(["waiting"]), "tests_by_status"),
        (Search(["running", "waiting"], station="b"), "tests_by_status"),
        (Search(station="b"), "tests_by_station"),
        (Search(["complete"], lot="L"), "tests_by_lot"),
        (Search(["complete"], in_oven=True), "tests_in_oven"),
    ],
)
def test_a_filter_does_not_read_the_whole_archive(tmp_path, search, index):
    with closing(Journal(tmp_path / "lab.db")) as journal:
        journal.db.set_trace_callback((queries := []).append)
        journal.search(search, None, 50)
        assert index in str(journal.db.execute(f"EXPLAIN QUERY PLAN {queries[0]}").fetchall())
