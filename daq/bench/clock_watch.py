"""Notice a clock that is behind the journal, or that steps, and keep open tests' times true."""

import asyncio
from datetime import datetime, timedelta
from typing import Literal

from daq import clock
from daq.clock import LEAST_STEP_S, now
from daq.journal import Change, Journal, LiveJournal
from daq.procedure.model import events as ev

_LOOK_EVERY_S = 0.25
_LEAST_STEP = timedelta(seconds=LEAST_STEP_S)
# How far a step may take the clock past the journal with no question. A computer with no clock of
# its own starts on Monday at Friday's time. One that was known to be behind may have been off
# for longer.
_ORDINARY_LEAD, _LEAD_OF_A_CORRECTION = timedelta(days=3), timedelta(days=31)
_EVENTS_READ = 50  # a restore or a change of accounts may have added a few, by a wrong clock


def _last_run(journal: Journal) -> tuple[datetime | None, datetime | None, ev.ClockJudged | None]:
    """Give the time of the last event, the latest of the last few, and the last finding."""
    seq, _, judged = next(iter(journal.lab_events(ev.ClockJudged, 1)), (0, None, None))
    query = "SELECT seq FROM events WHERE seq >= ? ORDER BY seq DESC LIMIT ?"
    rows = journal.db.execute(query, (seq, _EVENTS_READ)).fetchall()
    times = [at for (each,) in rows if (at := journal.time_of(each))]
    return next(iter(times), None), max(times, default=None), judged


class ClockWatch:
    def __init__(self, journal: LiveJournal) -> None:
        self._journal, self._offset_s = journal, clock.follow()
        self._started_at = self._trusted_at = now()  # the first moves with each step
        self._doubt: Literal["behind", "ahead"] | None = None
        self._stopped_at: datetime | None = None  # when the run before this one ended
        self._ended_in_doubt = False
        self._earlier_shift = timedelta()  # how far the times from before this run have been moved

    async def begin(self) -> None:
        last_at, latest_at, judged = await self._journal.read(_last_run)
        self._stopped_at, self._started_at = last_at, now()
        self._trusted_at = latest_at or now()
        if judged and judged.doubt:
            self._doubt, self._trusted_at = judged.doubt, judged.trusted_at
            self._ended_in_doubt = True
        if self._judge(timedelta()) or self._ended_in_doubt:
            self._shift_tests(timedelta())

    def look(self) -> None:
        """Take any step. Never call it between reading a test and deciding on it."""
        if self._journal.problem:
            return
        before_s, self._offset_s = self._offset_s, clock.follow()
        step = timedelta(seconds=round(self._offset_s - before_s, 3))
        if abs(step) < _LEAST_STEP:
            self._judge(timedelta())
        else:
            self._judge(step)
            self._shift_tests(step)

    async def run(self) -> None:
        try:
            while True:
                await asyncio.sleep(_LOOK_EVERY_S)
                self.look()
        finally:
            clock.stop_following()

    async def confirm(self, by: str | None) -> None:
        """Take a manager's word that the clock is right, and so that the earlier time was not."""
        self.look()
        event = ev.ClockJudged(operator=by, trusted_at=now(), is_confirmed=True)
        committed = self._journal.submit(Change(event.trusted_at, [event]))
        self._doubt, self._trusted_at, self._journal.clock_doubt = None, event.trusted_at, None
        clock.note_reached(self._trusted_at)
        await self._journal.durable(committed)

    def _judge(self, step: timedelta) -> bool:
        """Journal a step, or a change of opinion. Say whether there was one."""
        at, before = now(), self._doubt
        lead = at - self._trusted_at
        allowed = _LEAD_OF_A_CORRECTION if before == "behind" else _ORDINARY_LEAD
        if lead < -_LEAST_STEP:
            self._doubt = "behind"
        else:
            self._doubt = "ahead" if (step or before) and lead > allowed else None
        if self._doubt is None:
            self._trusted_at = max(at, self._trusted_at)
        clock.note_reached(self._trusted_at)
        self._journal.clock_doubt = self._doubt and self._in_words(at)
        if not step and self._doubt == before:
            return False
        judged = ev.ClockJudged(
            step_s=step.total_seconds(), doubt=self._doubt, trusted_at=self._trusted_at
        )
        self._journal.submit(Change(at, [judged]))
        return True

    def _in_words(self, at: datetime) -> str:
        says, had = (f"{time.astimezone():%Y-%m-%d %H:%M}" for time in (at, self._trusted_at))
        how = "have reached" if self._doubt == "behind" else "jumped from"
        return (
            f"Nothing can be signed, since this computer's clock says {says}, and the records "
            f"{how} {had}. Set the clock. If it is right, a manager can confirm it on the board."
        )

    def _shift_tests(self, step: timedelta) -> None:
        """Move this run's times with the clock. Earlier ones move only to stay before this run."""
        since, self._started_at = self._started_at, self._started_at + step
        stopped_for = self._started_at - (self._stopped_at or self._started_at)
        total = stopped_for if self._ended_in_doubt else min(stopped_for, timedelta())
        earlier_by, self._earlier_shift = total - self._earlier_shift, total
        # At a start, all of a test's times are earlier ones, whatever the clock says.
        shifted = ev.TimesShifted(
            since=since if step else None,
            by_s=step.total_seconds(),
            earlier_by_s=earlier_by.total_seconds(),
        )
        for test in self._journal.open_tests(decided=True):
            if test.status in ("running", "waiting"):
                self._journal.submit(Change.to(test, [shifted], now()))
