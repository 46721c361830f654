"""The rows of the Lots and Tests screens. These shapes are the page's own."""

from collections.abc import Collection, Sequence
from datetime import date
from functools import cache
from typing import Literal

from pydantic import BaseModel, Field

import calc
from calc.labels import HEADLINES, label, with_unit
from daq.journal import Journal, Search, projects
from daq.names import lot_title
from daq.office.lots.verdicts import Verdict
from daq.office.sending import sendings
from daq.procedure import TestSummary
from daq.procedure.model import events as ev

Outcome = Literal["conforms", "fails", "undecided"]
LotState = Literal["unsigned", "withdrawn", "signed", "sent"]


class LotRow(BaseModel):
    id: str
    title: str
    project: str | None
    client: str | None
    first_day: date | None
    last_day: date | None
    tests: int
    verdict: Outcome
    state: LotState
    report: str | None


class TestRow(BaseModel):
    id: str
    sample: str
    method: str
    day: date
    has_date: bool = Field(description="If not, the day is that on which it was typed in")
    project: str | None
    client: str | None
    lot: str | None
    status: ev.Status
    result: str | None
    result_label: str | None


def outcome_in(verdict: Verdict) -> Outcome:
    return "undecided" if verdict.conforms is None else "conforms" if verdict.conforms else "fails"


def _state(journal: Journal, verdict: Verdict, sent: Collection[str]) -> LotState:
    if verdict.report:
        return "sent" if verdict.report in sent else "signed"
    was_signed = (
        isinstance(e, ev.LotApproved) for _, e in journal.lot_history(verdict.id).values()
    )
    return "withdrawn" if any(was_signed) else "unsigned"


def states_of(journal: Journal, verdicts: Sequence[Verdict]) -> list[LotState]:
    sent = {each.report for each in sendings(journal)}
    return [_state(journal, verdict, sent) for verdict in verdicts]


def lot_rows(journal: Journal, verdicts: Sequence[Verdict]) -> list[LotRow]:
    client_of = cache(lambda project: projects.project_record(journal, project)[1].client)
    rows = []
    for verdict, state in zip(verdicts, states_of(journal, verdicts), strict=True):
        first, last, client = projects.days_and_client(journal, verdict.id)
        facts = verdict.model_dump(include={"id", "project", "tests", "report"}) | {
            "title": lot_title(verdict.id, verdict.project or ""),
            "client": client or client_of(verdict.project or ""),
            "first_day": first,
            "last_day": last,
        }
        rows.append(LotRow(**facts, verdict=outcome_in(verdict), state=state))
    return rows


def _headline(test: TestSummary) -> str | None:
    return next((n for n in HEADLINES if n in test.result.reported and test.has_result), None)


def test_rows(journal: Journal, search: Search, limit: int) -> tuple[int, list[TestRow]]:
    """Give how many tests match, and the newest."""
    client_of = cache(lambda project: projects.project_record(journal, project)[1].client)
    return journal.count(search), [
        TestRow(
            **test.model_dump(include={"id", "sample", "project", "lot", "status"}),
            method=calc.METHODS[test.method].short_title,
            day=test.tested_on,
            has_date=test.has_date,
            client=test.given.get("client") or client_of(test.project or ""),
            result=(name := _headline(test)) and with_unit(name, test.result.reported[name]),
            result_label=name and label(name),
        )
        for test in reversed(journal.summaries(search, limit))
    ]
