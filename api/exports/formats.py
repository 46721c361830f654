"""Write a selection of tests in the format asked for."""

from typing import IO, Literal

from api.exports.ags import write_ags
from api.exports.spreadsheets import write_csv, write_xlsx
from api.exports.tables import Selection, Table
from config.model import Lab
from daq.database import transaction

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
    with transaction(selection.journal.db, "DEFERRED"):  # every reading sees the same instant
        if kind == "csv":
            write_csv(selection, table, file)
        elif kind == "xlsx":
            write_xlsx(selection, file)
        else:
            write_ags(selection, lab, file)
