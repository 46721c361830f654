"""Submit a test's events, and pass any new peak on to the other open tests of its lot."""

import asyncio
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from datetime import datetime

from daq import procedure
from daq.clock import now
from daq.journal import Change, LiveJournal
from daq.procedure import Test, peaks_passed_on
from daq.procedure.model import events as ev
from daq.procedure.model.commands import Moment

_TOLD_AT_ONCE = 25  # more would keep the loop from polling


def submit_with_lot(
    journal: LiveJournal, test: Test | None, events: Sequence[ev.Event], at: datetime
) -> asyncio.Future[bool]:
    """The future ends once the whole lot has been told, and says whether `events` were kept."""
    committed = journal.submit(change := Change.to(test, events, at))
    assert change.test
    if all(isinstance(event, ev.CounterRead) for event in events):
        return committed
    news = list(peaks_passed_on(test, change.test, journal.open_tests(decided=True)))
    _tell(journal, news[:_TOLD_AT_ONCE], at)
    if rest := [other for other, _ in news[_TOLD_AT_ONCE:]]:
        return _LargeLot(journal, change.test, rest, committed).told
    return committed


def _tell(
    journal: LiveJournal, news: Iterable[tuple[Test, ev.PeakLearnt]], at: datetime
) -> asyncio.Future[bool] | None:
    committed = None
    for other, peak in news:
        committed = journal.submit(Change.to(other, procedure.decide(other, peak, Moment(at)), at))
    return committed


class _LargeLot:
    """The rest of a lot, told a few to a commit. Any of its tests may change in between."""

    def __init__(
        self,
        journal: LiveJournal,
        source: Test,
        waiting: list[Test],
        committed: asyncio.Future[bool],
    ) -> None:
        self._journal, self._source_id, self._committed = journal, source.id, committed
        self._waiting = [test.id for test in waiting]
        self._latest = {test.id: test for test in (source, *waiting)}
        self._watching = ExitStack()
        self._seen = self._watching.enter_context(journal.changes_meanwhile())
        self.told: asyncio.Future[bool] = asyncio.get_running_loop().create_future()
        committed.add_done_callback(self._tell_more)

    def _tell_more(self, last: asyncio.Future[bool]) -> None:
        following = None
        try:
            self._latest |= {change.test.id: change.test for change in self._seen if change.test}
            self._seen.clear()
            while self._waiting and not following and last.result() and not self._journal.problem:
                others = [self._latest[test_id] for test_id in self._waiting[:_TOLD_AT_ONCE]]
                del self._waiting[:_TOLD_AT_ONCE]
                source = self._latest[self._source_id]
                still_open = filter(procedure.is_open, others)
                following = _tell(self._journal, peaks_passed_on(None, source, still_open), now())
        finally:
            if following:
                following.add_done_callback(self._tell_more)
            else:
                self._watching.close()
                self.told.set_result(self._committed.result())
