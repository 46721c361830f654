"""`soildaq restore`."""

import sqlite3
from glob import escape
from pathlib import Path
from typing import Any

from api.cli.exits import refuse, write_new
from api.cli.running import read_lab_file
from config import loader
from config.files import write_whole
from daq.errors import RefusalError
from daq.journal import backups, is_a_database, restore
from daq.office import losses_in_words

_AFTERWARDS = """\
Everyone must log in again. The board repeats this, and has the PDFs that could be saved.
Now start the laboratory again: with `soildaq start`, or as it usually starts."""


def run_restore(config: Path, backup: Path) -> None:
    if not is_a_database(backup):
        near = (
            backup.glob("*.db")
            if backup.is_dir()
            else backup.parent.glob(f"{escape(backup.stem)}.db")
        )
        such = f", such as {newest}" if (newest := max(near, default=None)) else ""
        refuse(f"{backup} is no backup. Name one .db file{such}.")
    try:
        is_bare = config.exists() and config.read_bytes() == loader.bare().encode()
        beside = backups.lab_file_beside(backup)
        if is_new_computer := not config.exists() or (is_bare and beside.is_file()):
            _put_back_lab_file(backup, config)
        database = Path(read_lab_file(config).lab.database).resolve()
        if database == backup.resolve():
            refuse(f"{backup} is the database itself. Name a backup.")
        event, kept_in = restore(backup, database)
    except (RefusalError, loader.LabFileError) as error:
        refuse(error)
    except (OSError, sqlite3.Error) as error:
        refuse(f"The backup was not restored: {error}. Nothing is lost. Mend that, and try again.")
    print(f"Restored and verified {backup}.", *losses_in_words(event), sep="\n")
    if kept_in:
        print(f"What it replaced is in {kept_in}.")
    if is_new_computer:
        print(f"{config} is the backup's. Check its ports and its backup folder in Settings.")
    elif beside.is_file() and beside.read_bytes() != config.read_bytes():
        print(f"{config} was left as it is. The lab file of that day differs.")
        print(f"To go back to that too, copy {beside} over {config}.")
    print(_AFTERWARDS)


def _put_back_lab_file(backup: Path, config: Path) -> None:
    if not (beside := backups.lab_file_beside(backup)).is_file():
        refuse(f"There is no {config}, here or beside the backup. Go to the laboratory's folder.")
    data = beside.read_bytes()
    lab: Any = loader.tables_in(beside, loader.text_of(beside, data)).get("lab", {})
    for kept in backups.logos_beside(backup):
        logo = config.parent / str(lab.get(kept.suffixes[-2].lstrip("."), ""))
        if logo.parent == config.parent and logo.suffix == kept.suffix and not logo.exists():
            write_new(logo, kept.read_bytes())
    write_whole(config, data, like=beside)
