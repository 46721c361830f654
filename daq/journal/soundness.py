"""Notice damage, remember it beside the database, and check what is about to be signed."""

import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Literal

from config.files import write_whole
from daq.errors import RESTORE, DamageError, JournalError
from daq.journal.storage import Change, Journal
from daq.journal.verification import ROW, fault_of_listing, read_checked
from daq.procedure.model import events as ev

Harm = Literal["damaged", "lost"]
_WAYS_OUT: dict[Harm, str] = {
    "damaged": RESTORE,
    "lost": "A manager must choose on the board: put it right from a backup, or go on from here.",
}


def damage_path(database: Path) -> Path:
    return Path(f"{database}.damage")


def recorded_harm(database: Path) -> dict[Harm, str]:
    try:
        return dict(json.loads(damage_path(database).read_bytes()))
    except OSError:
        return {}
    except (ValueError, TypeError):
        return {"damaged": "The note of what was wrong cannot be read."}


def _store(database: Path, harms: dict[Harm, str]) -> None:
    with suppress(OSError):  # whoever found the damage refuses, even so
        if harms:
            write_whole(damage_path(database), json.dumps(harms).encode())
        else:
            damage_path(database).unlink(missing_ok=True)


def record_damage(database: Path, cause: str, harm: Harm = "damaged") -> None:
    if harm not in (known := recorded_harm(database)):
        _store(database, known | {harm: cause})


def clear_damage(database: Path, harm: Harm) -> None:
    if (known := recorded_harm(database)).pop(harm, None):
        _store(database, known)


def _in_words(harm: Harm, cause: str) -> str:
    what = "The records are damaged" if harm == "damaged" else "The newest records were lost"
    return f"{what}, so nothing can be signed. {cause} {_WAYS_OUT[harm]}"


def known_damage(database: Path) -> str | None:
    """Say what is known to be wrong, and the way out."""
    harms = sorted(recorded_harm(database).items())
    return _in_words(*harms[0]) if harms else None


def _faults_of_events(journal: Journal, where: str, value: str) -> Iterator[str]:
    query = f"""SELECT {ROW}, (SELECT CAST(hash AS BLOB) FROM events AS earlier
        WHERE earlier.seq < events.seq ORDER BY earlier.seq DESC LIMIT 1)
        FROM events WHERE {where}"""
    for *row, last_hash in journal.db.execute(query, (value,)).fetchall():
        if fault := read_checked(journal, tuple(row), last_hash or b"")[1]:
            yield fault


def faults_of_test(journal: Journal, test_id: str) -> Iterator[str]:
    """Check a test's events against their hashes, and its listing against its events."""
    yield from _faults_of_events(journal, "test IN (?)", test_id)
    if fault := fault_of_listing(journal, test_id):
        yield fault


def _faults_of_lot(journal: Journal, lot: str) -> Iterator[str]:
    yield from _faults_of_events(journal, "seq IN (SELECT seq FROM lot_events WHERE lot = ?)", lot)
    for table in ("tests", "lot_events"):  # a damaged index would hide a failed test
        listed, scanned = (
            {*journal.db.execute(f"SELECT seq FROM {table} {way} WHERE lot = ?", (lot,))}
            for way in ("", "NOT INDEXED")
        )
        if listed != scanned:
            yield f"The index of lots is wrong about {lot}."
    query = "SELECT id, reference FROM tests WHERE lot = ?"
    for test_id in {name for row in journal.db.execute(query, (lot,)) for name in row if name}:
        yield from faults_of_test(journal, test_id)


def check_to_sign(journal: Journal, test_ids: Iterable[str] = (), lot: str | None = None) -> None:
    """Refuse to sign anything that is not as it was written. Call it within one instant."""
    found = [fault for test_id in test_ids for fault in faults_of_test(journal, test_id)]
    if fault := next(iter(found or (_faults_of_lot(journal, lot) if lot else ())), None):
        raise DamageError(fault)


class SoleWriter(Journal):
    """The service's own connection. It writes only after the event that it wrote last."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._sure = self._tried = self.head()  # a commit that fails may yet have reached the disk

    def check_alone(self) -> None:
        if (head := self.head()) == self._tried:
            self._sure = head
            return
        known = next((each for each in (self._tried, self._sure) if self.holds(*each)), None)
        # Accounts are changed through connections of their own.
        others = "SELECT 1 FROM events WHERE seq > ? AND NOT instr(body, ?)"
        of_accounts = f'"type":"{ev.AccountChanged.type}"'
        if known is None or self.db.execute(others, (known[0], of_accounts)).fetchone():
            raise JournalError(
                "other_writer",
                "Another soildaq has written to this database, so this one records nothing more. "
                "Close both, and start one.",
            )
        self._sure = self._tried = head

    def write(self, changes: Sequence[Change]) -> None:
        self.check_alone()
        super().write(changes)
        self._tried = self.last_written or self._tried
