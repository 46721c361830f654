"""A lot's verdict in brief, as lists and MQTT give it. This shape is public."""

from datetime import datetime

from pydantic import BaseModel, Field

from daq.errors import RESTORE, RefusalError
from daq.journal import UNREADABLE, Journal, Search
from daq.office.lots.record import read_lot
from daq.procedure.model import events as ev
from daq.release import SOFTWARE


class Verdict(BaseModel):
    id: str = Field(description="The lot's name")
    project: str | None = None
    tests: int = Field(0, description="How many name it")
    conforms: bool | None = Field(None, description="Null until it can be decided")
    statement: str
    report: str | None = Field(None, description="The signed report in force")
    approved_at: datetime | None = Field(None, description="When that was signed")


def _as_signed(journal: Journal, name: str) -> Verdict | None:
    """Spare the work of judging a lot again, if this release signed it and nothing has changed."""
    revision = journal.lot_revision(name)
    at, event = journal.lot_history(name).get(revision) or (None, None)
    if not isinstance(event, ev.LotApproved) or event.software != SOFTWARE:
        return None
    if any(journal.head(test_id)[0] > revision for test_id in journal.references_of(name)):
        return None
    return Verdict(
        id=name,
        project=journal.project_of(name) or None,
        tests=journal.count(Search(lot=name)),
        approved_at=at,
        **event.model_dump(include={"conforms", "statement", "report"}),
    )


def verdict_of(journal: Journal, name: str) -> Verdict:
    try:
        if signed := _as_signed(journal, name):
            return signed
        lot = read_lot(journal, name)
        return Verdict(
            id=name,
            project=lot.project or None,
            tests=len(lot.members),
            conforms=lot.assessment.conforms,
            statement=lot.assessment.statement,
            report=lot.report and lot.report.report,
            approved_at=lot.report and lot.history[lot.revision].at,
        )
    except (*UNREADABLE, RefusalError):  # one damaged lot must not hide the others
        return Verdict(id=name, statement=f"Not decided: it cannot be read. {RESTORE}")
