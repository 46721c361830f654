"""The jobs that a worker does for the routes: from a test or a lot to what is sent."""

from datetime import datetime
from functools import partial
from pathlib import Path

from api.background.workers.process import tell_progress
from api.documents.reports import field_sheet, of_lot, of_test
from api.documents.reports.of_test import Issue
from api.documents.reports.typesetting import typeset
from config.model import Lab
from daq import office
from daq.journal import Journal, at_one_instant, series_of
from daq.procedure import Test
from daq.procedure.model.commands import ApproveLot


def test_pdf(test: Test, reference: Test | None, lab: Lab, issue: Issue) -> tuple[bytes, list[str]]:
    return typeset(of_test.report(test, reference, lab, issue), lab, issue.at)


def issue_of(
    journal: Journal,
    at: datetime,
    signatory: str | None,
    test_id: str | None,
    lot: str | None = None,
) -> Issue:
    lost = office.superseded(journal, lot=lot, test=test_id)
    return Issue(at, *journal.head(test_id), signatory, series=series_of(journal), superseded=lost)


def lot_json(database: Path, name: str) -> bytes:
    with at_one_instant(database) as journal:
        return office.lot_view(journal, office.read_lot(journal, name)).model_dump_json().encode()


def lot_plot(database: Path, name: str) -> str:
    with at_one_instant(database) as journal:
        return of_lot.plot_of(office.read_lot(journal, name))


def lot_pdf(database: Path, name: str, lab: Lab, at: datetime) -> tuple[str, bytes]:
    """Give the name and the bytes of the report in force, or of a draft."""
    with at_one_instant(database) as journal:
        if issued := (lot := office.read_lot(journal, name)).report:
            return issued.report, journal.report(issued)
        draft = of_lot.report(journal, lot, lab, issue_of(journal, at, None, None, name))
    return f"Lot {name} unsigned", typeset(draft, lab, at)[0]


def lot_issue(
    database: Path, name: str, request: ApproveLot, lab: Lab, at: datetime
) -> office.LotIssue:
    with at_one_instant(database) as journal:

        def issue(test_id: str | None) -> Issue:
            return issue_of(journal, at, request.operator, test_id, None if test_id else name)

        return office.prepare_issue(
            journal,
            name,
            request,
            lab,
            at,
            lambda test, reference: test_pdf(test, reference, lab, issue(test.id)),
            lambda lot: typeset(of_lot.report(journal, lot, lab, issue(None)), lab, at),
            partial(tell_progress, name),
        )


def field_sheet_pdf(journal: Journal, name: str, lab: Lab, at: datetime) -> bytes:
    return typeset(field_sheet.report(journal, office.read_lot(journal, name), at), lab, at)[0]
