"""`soildaq start`: run the laboratory in this folder, and open its page."""

import logging
import sys
import threading
import webbrowser
from contextlib import closing, suppress
from pathlib import Path

from api.cli.exits import refuse
from api.cli.restore import run_restore
from api.cli.running import read_lab_file, run
from api.cli.serve import serve
from config.changes import as_lab_file
from config.files import write_whole
from config.loader import bare
from config.model import LabFile
from daq.errors import JournalError
from daq.journal import Journal, exclusive, is_blank, newest_backup


def _open_browser(url: str) -> threading.Thread:
    """Open the browser from a thread, since some do not return until they are closed."""
    url = url.replace("//0.0.0.0:", "//127.0.0.1:").replace("//[::]:", "//[::1]:")
    opener = threading.Thread(target=webbrowser.open, args=[url], daemon=True)
    opener.start()
    return opener


def _running_at(lab_file: LabFile, port: int | None) -> str | None:
    """Give this laboratory's address if it is running already, as after `soildaq service`."""
    try:
        with exclusive(Path(lab_file.lab.database)):
            return None
    except JournalError:
        import httpx

        from api.cli.local import address_of, trusting

    url = address_of(lab_file.http, port)
    with suppress(httpx.HTTPError, OSError, ValueError, LookupError, TypeError):
        reply = httpx.get(f"{url}/api/v1/health", trust_env=False, verify=trusting(lab_file.http))
        return url if reply.json()["lab"] == lab_file.lab.name else None
    return None


def _lab_file_from_database(path: Path) -> str | None:
    """Give a laboratory whose lab file is lost the settings that its database last saw."""
    with (
        suppress(JournalError),
        closing(Journal(path.with_name("lab.db"), create=False)) as journal,
    ):
        if keys := journal.last_settings():
            print(
                f"{path} was missing, so it is written again from lab.db, less any [mqtt].",
                file=sys.stderr,
            )
            return as_lab_file(keys)
    return None


def _offer_the_newest_backup(lab_file: LabFile) -> None:
    """With no database there is no page, so whoever started soildaq is asked in its window."""
    database = Path(lab_file.lab.database)
    if (
        is_blank(database)
        and sys.stdin
        and sys.stdin.isatty()
        and (backup := newest_backup(lab_file))
    ):
        question = f"{database} is missing or empty. To restore {backup.name}, type yes: "
        if input(question).strip().lower() == "yes":
            run_restore(lab_file.source.path, backup)


def run_start(path: Path, port: int | None, *, in_browser: bool) -> None:
    if not path.exists():
        try:
            write_whole(path, (_lab_file_from_database(path) or bare()).encode())
        except OSError as error:
            refuse(
                f"{path.resolve()} cannot be written: {error.strerror}. Start in another folder."
            )
    lab_file = read_lab_file(path)
    if url := _running_at(lab_file, port):
        print(f"{lab_file.lab.name} is running already, at {url}")
        if in_browser:
            _open_browser(url).join(10)
        return
    _offer_the_newest_backup(lab_file)
    run(serve(lab_file, port, _open_browser if in_browser else str), logging.INFO)
