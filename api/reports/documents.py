"""The jobs that a worker does for the routes: from a test or a lot to what is sent."""

from contextlib import closing
from datetime import datetime
from pathlib import Path

from api.reports import of_lot, of_test
from api.reports.typesetting import typeset
from config.model import Lab
from daq.journal import Journal
from daq.office import Lot, read_lot
from daq.procedure import Test


def test_pdf(
    test: Test, reference: Test | None, lab: Lab, issue: of_test.Issue
) -> tuple[bytes, list[str]]:
    return typeset(of_test.report(test, reference, lab, issue), lab, issue.at)


def _lot(database: Path, name: str) -> tuple[Lot, tuple[int, str]]:
    """Read a lot and the journal's head at one instant, so that its report's hash is true of it."""
    with closing(Journal(database, create=False)) as journal, journal.one_instant():
        return read_lot(journal, name), journal.head()


def lot_json(database: Path, name: str) -> bytes:
    return _lot(database, name)[0].model_dump_json().encode()


def lot_plot(database: Path, name: str) -> str:
    return of_lot.plot_of(_lot(database, name)[0])


def lot_pdf(database: Path, name: str, lab: Lab, at: datetime) -> bytes:
    lot, head = _lot(database, name)
    return typeset(of_lot.report(lot, at, *head), lab, at)[0]
