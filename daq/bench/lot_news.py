"""Submit a test's events, and pass any new peak on to the other open tests of its lot."""

import asyncio
from collections.abc import Sequence
from datetime import datetime

from daq import procedure
from daq.journal import Change, LiveJournal
from daq.procedure import Test, peaks_passed_on
from daq.procedure.model import events as ev
from daq.procedure.model.commands import Moment


def submit_with_lot(
    journal: LiveJournal, test: Test | None, events: Sequence[ev.Event], at: datetime
) -> asyncio.Future[bool]:
    committed = journal.submit(change := Change.to(test, events, at))
    assert change.test
    if not all(isinstance(event, ev.CounterRead) for event in events):
        for other, peak in peaks_passed_on(test, change.test, journal.open_tests(decided=True)):
            journal.submit(Change.to(other, procedure.decide(other, peak, Moment(at)), at))
    return committed
