"""`soildaq verify`, `backup` and `export`. Each is safe while the service runs."""

import os
import sqlite3
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from itertools import islice
from pathlib import Path
from typing import Any

from api.cli.exits import refuse
from api.cli.printing import progress_bar
from api.cli.running import database_trouble, read_lab_file
from api.documents.exports import formats
from api.documents.exports.tables import Selection, Table
from calc.labels import number_of
from daq import journal as storage
from daq.clock import now
from daq.errors import RefusalError
from daq.journal import Journal, Search

_MOST_FAULTS = 50


@contextmanager
def opened(config: Path) -> Iterator[Journal]:
    try:
        with closing(Journal(Path(read_lab_file(config).lab.database), create=False)) as journal:
            yield journal
    except RefusalError as error:
        refuse(error)
    except sqlite3.Error as error:
        sys.exit(database_trouble(error))


def _faults(journal: Journal, known_hash: str | None) -> list[str]:
    events = 0
    with suppress(RefusalError):  # verifying will say so
        events = storage.count_after(journal, 0)
    with (
        progress_bar("Verifying", 2 * events) as advance,
        closing(storage.faults(journal, advance, known_hash)) as found,
    ):
        return list(islice(found, _MOST_FAULTS))


def verify(config: Path, known_hash: str | None, *, rebuild: bool) -> None:
    if known_hash is not None and len(known_hash := known_hash.strip().lower()) < 16:
        refuse("--hash takes an event's hash, or at least its first 16 characters.")
    if rebuild:
        with (
            opened(config) as found,
            closing(Journal(found.path)) as journal,  # `found` may be an upgraded copy
            storage.exclusive(journal.path),
        ):
            storage.rebuild(journal)
    with opened(config) as journal:
        written = storage.read_head(journal.path)  # first, since the service may be writing
        seq, digest = journal.head()
        if not (faults := _faults(journal, known_hash)):
            storage.clear_damage(journal.path, "damaged")
        elif known_hash is None:  # a hash may only have been mistyped
            storage.record_damage(journal.path, faults[0])
        if written and not journal.holds(written.seq, written.digest):
            faults.append(f"Event {written.seq} was written, and is lost. Restore a backup.")
            faults += (f"The report {name} is lost." for name in storage.lost_reports(journal))
        elif "lost" in storage.recorded_harm(journal.path):
            faults.append("Events were lost, and no manager has dealt with that. See the board.")
    if faults:
        print(*faults, sep="\n")
        sys.exit("The journal fails. Keep the file as it is, and compare it with a backup.")
    if not written:
        print(f"With no {journal.path.name}.head, a loss of the newest events cannot be noticed.")
    print(f"The journal is whole, to event {seq}. Keep its hash elsewhere:\n{digest}")


def backup(config: Path, to: str) -> None:
    target = Path(to)
    with opened(config) as journal:
        if target.is_dir():
            target /= f"{journal.path.stem}-{now().astimezone():%Y-%m-%d-%H%M%S}.db"
        elif not target.suffix or to.endswith(("/", os.sep)):
            refuse(f"There is no folder {target}. Make it, or name a file such as {target}.db.")
        if target.exists():
            refuse(f"{target} exists, and is left as it is. Name another file.")
        storage.copy(journal.db, target)
        events = 0
        with suppress(sqlite3.Error, RefusalError):  # verifying will say so
            events = storage.count_after(journal, 0)
    with progress_bar("Verifying", 2 * events) as advance:
        fault = storage.backups.first_fault(target, advance)
    if fault:
        sys.exit(f"{target} is a true copy, but no backup. {fault} Keep your older backups.")
    print(f"Wrote {target}")


def export(config: Path, target: Path, table: Table, search: Search) -> None:
    kind: Any = target.suffix.lower().lstrip(".")
    if kind not in formats.MEDIA_TYPES:
        refuse("The file's name must end in .csv, .xlsx or .ags.")
    if target.exists():
        refuse(f"{target} exists, and is left as it is. Name another file.")
    draft = target.with_name(f"{target.name}.part")
    with opened(config) as journal:
        if search.lot:
            search = search._replace(
                lot=storage.projects.lot_named(journal, search.lot) or search.lot
            )
        if not (count := journal.count(search)):
            sys.exit("No test matches, so nothing was written.")
        try:
            with (
                draft.open("wb") as file,
                progress_bar("Exporting", count * formats.readings(kind, table)) as advance,
            ):
                formats.write(
                    Selection(journal, search, advance),
                    kind,
                    table,
                    read_lab_file(config).lab,
                    file,
                )
            draft.replace(target)
        except OSError as error:
            refuse(f"{target} cannot be written: {error.strerror}.")
        finally:
            if draft.is_file():
                draft.unlink()
    print(f"Wrote {target}. {number_of(count, 'test')} matched.")
