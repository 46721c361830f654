"""Write a selection of tests in the format asked for."""

from contextlib import closing
from pathlib import Path
from typing import IO, Literal

from api.background.workers.process import working_in
from api.documents.exports.ags import write_ags
from api.documents.exports.spreadsheets import write_csv, write_xlsx
from api.documents.exports.tables import Selection, Table
from config.model import Lab
from daq.errors import UnavailableError
from daq.journal import Journal, Search

Format = Literal["csv", "xlsx", "ags"]
MEDIA_TYPES = {
    "csv": "text/csv",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "ags": "text/plain",
}


def readings(kind: Format, table: Table) -> int:
    """Say how many times the selection will be read, for a progress bar."""
    return 5 if kind == "xlsx" else 2 if kind == "csv" and table != "audit" else 1


def write(selection: Selection, kind: Format, table: Table, lab: Lab, file: IO[bytes]) -> None:
    with selection.journal.one_instant():
        if kind == "csv":
            write_csv(selection, table, file)
        elif kind == "xlsx":
            write_xlsx(selection, file)
        else:
            write_ags(selection, lab, file)


def no_room(error: OSError) -> UnavailableError:
    message = (
        f"The export could not be written ({error.strerror}). Free some space in the service's "
        "temporary folder, or export fewer tests."
    )
    return UnavailableError("no_room", message)


def write_in_worker(
    database: Path, search: Search, kind: Format, table: Table, lab: Lab, target: Path
) -> int:
    """Write an export, and any temporary files beside it. Give its size in bytes."""
    try:
        with (
            working_in(target.parent),
            closing(Journal(database, create=False)) as journal,
            target.open("wb") as file,
        ):
            write(Selection(journal, search), kind, table, lab, file)
        return target.stat().st_size
    except OSError as error:
        raise no_room(error) from error
