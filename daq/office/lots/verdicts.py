"""A lot's verdict in brief, as lists and MQTT give it. This shape is public."""

from datetime import datetime

from pydantic import BaseModel, Field

from daq.errors import RESTORE, RefusalError
from daq.journal import UNREADABLE, Journal
from daq.office.lots.record import read_lot


class Verdict(BaseModel):
    id: str = Field(description="The lot's name")
    project: str | None = None
    tests: int = Field(0, description="How many name it")
    conforms: bool | None = Field(None, description="Null until it can be decided")
    statement: str
    report: str | None = Field(None, description="The signed report in force")
    approved_at: datetime | None = Field(None, description="When that was signed")


def verdict_of(journal: Journal, name: str) -> Verdict:
    try:
        lot = read_lot(journal, name)
        return Verdict(
            id=name,
            project=journal.project_of(name) or None,
            tests=len(lot.members),
            conforms=lot.assessment.conforms,
            statement=lot.assessment.statement,
            report=lot.report and lot.report.report,
            approved_at=lot.report and lot.history[lot.revision].at,
        )
    except (*UNREADABLE, RefusalError):  # one damaged lot must not hide the others
        return Verdict(id=name, statement=f"Not decided: it cannot be read. {RESTORE}")
