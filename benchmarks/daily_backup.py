"""A day's backup of a large archive, against SQLite's own copy of it."""

import os
import sqlite3
import time
from contextlib import closing
from pathlib import Path

from benchmarks import meter
from benchmarks.lot_archive import store_lots, worked_lot
from config.loader import load
from daq.clock import now
from daq.journal import Journal, backups
from daq.journal.turns import MOST_TURNS
from daq.procedure.model.events import BackupMade
from simulators.bench import lab_file

_TESTS, _A_DAY, _DAYS = 3000, 20, 4


def _own_copy_s(database: Path, target: Path) -> float:
    began_s = time.perf_counter()
    with closing(sqlite3.connect(database)) as db, closing(sqlite3.connect(target)) as duplicate:
        db.backup(duplicate)
    took_s = time.perf_counter() - began_s
    target.unlink()
    return took_s


def _days(model: Path, place: Path, tests: int) -> None:
    place.mkdir()
    text = lab_file([], port=0) + '\n[backup]\nfolder = "backups"\n'
    (place / "lab.toml").write_text(text, encoding="utf-8")
    settings, database = load(place / "lab.toml"), place / "lab.db"
    assert settings.backup
    keeping_one = settings.model_copy(
        update={"backup": settings.backup.model_copy(update={"keep": 1})}
    )
    events = store_lots(model, database, tests)
    print(f"{tests} tests: {events} events, {database.stat().st_size / 1e6:.0f} MB")
    with closing(Journal(database)) as journal:
        # As after a whole check, and so that the last day has the turn for the file's structure.
        backups.LastBackup(head=journal.head(), turn=MOST_TURNS - _DAYS - 1).save(database)
    listed, ratios = list[BackupMade](), []
    for day in range(_DAYS + 1):  # the first only makes a copy for the next to delete
        store_lots(model, database, tests + _A_DAY * (day + 1))
        own_s, began_s = _own_copy_s(database, place / "own.db"), time.perf_counter()
        made, note = backups.make_backup(settings, now(), listed)
        note.save(database)
        backups.clear_old_backups(keeping_one, listed := [made, *listed])
        took_s = time.perf_counter() - began_s
        if day:
            ratios.append(took_s / own_s)
            print(f"  turn {note.turn}: {took_s:.2f} s, against {own_s:.2f} s", flush=True)
    print(f"a daily backup: {meter.spread(ratios)} SQLite's own copy")


async def daily_backup(folder: Path) -> None:
    """Four days of 20 tests on top of 3,000, each backed up. TESTS varies the 3,000."""
    _days(await worked_lot(folder), folder / "archive", int(os.environ.get("TESTS", _TESTS)))
