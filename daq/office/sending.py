"""Who has been sent which report, and who is owed the news that theirs is withdrawn."""

from collections.abc import Callable
from datetime import date

from pydantic import Field

from calc.worksheet import Flag, Model, Text
from daq.clock import calibration_day, now
from daq.details import Day, Words
from daq.errors import BadInputError, check_has_come
from daq.journal import Change, Journal, LiveJournal
from daq.names import as_printed
from daq.procedure import PageOnly
from daq.procedure.model import events as ev


class Sent(Model):
    report: Words
    of_lot: Words | None = None
    of_test: Words | None = None
    to: list[Words] = Field(min_length=1, max_length=50)
    day: Day | None = None
    is_withdrawal: Flag = False
    operator: Text | None = None


class Sending(PageOnly):
    report: str
    of_lot: str | None
    of_test: str | None
    to: str
    day: date
    operator: str | None
    is_withdrawal: bool


def sendings(journal: Journal, lot: str | None = None, test: str | None = None) -> list[Sending]:
    """List those of one lot or one test, or else all, oldest first."""
    return [
        Sending(**dict(event))
        for *_, event in reversed(journal.lab_events(ev.ReportSent))
        if not (lot or test) or (event.of_lot, event.of_test) == (lot, test)
    ]


def owed(journal: Journal, report_of_lot: Callable[[str], str | None]) -> list[Sending]:
    """Give the sendings whose reports are withdrawn. A newer issue tells of that too."""
    held: dict[tuple[object, ...], Sending] = {}
    for sent in sendings(journal):
        holder = sent.of_lot, sent.of_test, as_printed(sent.to).casefold()
        if not sent.is_withdrawal:
            held[holder] = sent
        elif holder in held and held[holder].report == sent.report:
            del held[holder]

    def in_force(sent: Sending) -> str | None:
        if sent.of_lot:
            return report_of_lot(sent.of_lot)
        test = journal.summary(sent.of_test or "")
        return test.report if test else None

    return [sent for sent in held.values() if sent.report != in_force(sent)]


def _check(journal: Journal, request: Sent) -> None:
    """A withdrawn report may be recorded too, since it may have gone out before that."""
    check_has_come(request.day, calibration_day(), "sending")
    test = journal.load(request.of_test, for_its_log=True) if request.of_test else None
    events = [event for _, event in journal.lot_history(request.of_lot or "").values()]
    known = [*events, *(test.approvals if test else ())]
    reports = {getattr(event, "report", None) for event in known}
    reports |= {each.report for each in sendings(journal, request.of_lot, request.of_test)}
    if request.report not in reports or bool(request.of_lot) == bool(request.of_test):
        raise BadInputError("unknown_report", f"There is no report {request.report} of that.")


async def record_sending(journal: LiveJournal, request: Sent) -> None:
    await journal.read(lambda stored: _check(stored, request))
    facts = request.model_dump() | {"day": request.day or calibration_day()}
    events = [ev.ReportSent(**facts | {"to": to.strip()}) for to in dict.fromkeys(request.to)]
    await journal.commit(Change(now(), events))
