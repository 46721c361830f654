"""Years of bench work, made by storing one real lot again and again under new names."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path
from typing import Any

import httpx

from benchmarks import meter
from daq.journal import Journal, transaction
from daq.journal.storage import HEAD, chained
from simulators.bench import lab_file, lot_tables
from simulators.lot_technician import LotTechnician
from simulators.soil import Soil
from simulators.technician import Json

LOT_TESTS = 5
_LOT = "LOT-000000"
_WHOSE = {"project": "Bypass", "client": "Roads"}
Row = tuple[Any, ...]


class _BlowByBlow(LotTechnician):
    """Lets each blow be an event of its own, as it is at a real rammer's pace."""

    async def _do_layer(self, step: Json) -> None:
        for _ in range(step["target"]):
            await self._bench.compactor.strike(1)
            await self._until(lambda s: s["compactor"]["count"] == self._bench.compactor.blows)


async def worked_lot(folder: Path) -> Path:
    """Work and sign a lot through the real service, and give its database."""
    async with (
        meter.benches(1, speed=200) as benches,
        meter.served(folder, lab_file(benches, port=0) + lot_tables()) as service,
        httpx.AsyncClient(base_url=service.url.removesuffix("/api/v1"), trust_env=False) as client,
    ):
        technician = _BlowByBlow(client, benches[0])
        await technician.run_lot(_LOT, Soil.seeded(1).lot_of(LOT_TESTS), **_WHOSE)
        await technician.run_oven()
        await service.post(f"/lots/{_LOT}", minimum_pct=95)
        await service.post(f"/lots/{_LOT}/approve", operator="Signatory")
    return folder / "lab.db"


class _Model:
    """A lot's stored rows. To decide each event afresh would take longer than any benchmark."""

    def __init__(self, db: sqlite3.Connection, last_hash: str) -> None:
        self._ids = [test_id for (test_id,) in db.execute("SELECT id FROM tests")]
        self._events = db.execute("SELECT test, body FROM events ORDER BY seq").fetchall()
        self._names = re.compile("|".join([_LOT, *self._ids]), re.IGNORECASE)
        self._bodies = "\n".join(body.partition(",")[2] for _, body in self._events)  # less its seq
        self._tables = {
            table: db.execute(f"SELECT * FROM {table}").fetchall()
            for table in ("tests", "lot_events", "reports", "stations")
        }
        self._hash = last_hash

    def store(self, db: sqlite3.Connection, copy: int) -> int:
        """Add one copy after those before it, and give the number of its last event."""
        names = {_LOT: f"LOT-{copy:06}"} | {
            i: f"{copy // 4:06}-{copy % 4}{i[-4:]}" for i in self._ids
        }
        names |= {old.casefold(): new.casefold() for old, new in names.items()}
        before, bodies = copy * len(self._events), self._bodies
        for old in (_LOT, *self._ids):
            bodies = bodies.replace(old, names[old])

        def events() -> Iterator[Row]:
            pairs = zip(self._events, bodies.split("\n"), strict=True)
            for seq, ((test, _), rest) in enumerate(pairs, before + 1):
                self._hash = chained(self._hash, body := f'{{"seq":{seq},{rest}')
                yield seq, test and names[test], body, self._hash

        def renamed(value: Any) -> Any:
            return self._names.sub(lambda m: names[m[0]], value) if type(value) is str else value

        db.executemany("INSERT INTO events VALUES (?, ?, ?, ?)", events())
        for table, rows in self._tables.items():
            for first, *others in ([*map(renamed, row)] for row in rows):
                key = first + before if isinstance(first, int) else first
                db.execute(f"REPLACE INTO {table} VALUES (?{', ?' * len(others)})", (key, *others))
        return before + len(self._events)


def store_lots(model: Path, target: Path, tests: int) -> int:
    """Bring a database up to so many tests, and give its number of events."""
    with closing(Journal(model, create=False)) as source, closing(Journal(target)) as journal:
        lot, events = _Model(source.db, journal.head()[1]), 0
        (stored,) = journal.db.execute("SELECT count(*) FROM tests").fetchone()
        journal.db.execute("PRAGMA journal_mode = OFF")  # half the writing, and nothing to lose
        with transaction(journal.db):
            for copy in range(stored // LOT_TESTS, tests // LOT_TESTS):
                events = lot.store(journal.db, copy)
        journal.save_cursor(HEAD, events)
        journal.db.execute("PRAGMA journal_mode = WAL")
    return events
