"""Each instrument's live state, between its driver and the stations that use it."""

import asyncio
import time
from collections.abc import Callable
from dataclasses import replace
from decimal import Decimal
from typing import NamedTuple, TypeVar

from config.messages import page_text
from config.model import Balance, Compactor
from daq.bench.histogram import Histogram
from daq.errors import NotNowError
from daq.procedure import STALE_S, Pan
from daq.procedure.model.commands import Counted
from daq.procedure.model.events import BalanceChecked, CounterProved, Counts, Slot
from drivers.counter.polling import Poll
from drivers.protocols.frames import Reading

T = TypeVar("T")
_SAME_LOAD = Decimal("0.001")  # a warm tin drifts by less than this share of its mass
_SETTLE_TIMEOUT_S = 5.0  # for a confirmed load to settle, beyond settle_s
_PRINT_TIMEOUT_S = 20.0
_OPEN_WEIGHING_S = 8.0  # a weighing that is not declared again within this is over
_TARE_TOLERANCE_G = 3
# A longer gap counts as an outage even if no poll failed, as when the computer slept.
_LONGEST_POLL_GAP_S = 6.0


class Filled(NamedTuple):
    """A bowl or a tin that was weighed with its soil."""

    test: str
    slot: Slot
    empty_g: float


class LastScan(NamedTuple):
    """The id that a scanner last read at a balance."""

    text: str
    is_fresh: bool = True  # no load has been lifted off since


class LiveBalance:
    def __init__(self, name: str, settings: Balance, check: BalanceChecked | None) -> None:
        self.name, self.settings = name, settings
        self._pan = Pan(name, settings, check=check)
        self._confirmations: dict[Callable[[Pan], None], float] = {}  # when each was pressed
        self._weighing_open_until_s: dict[str, float] = {}  # by the screen that declared it
        self.filled: Filled | None = None  # kept until the pan is next seen empty
        self.last_scan: LastScan | None = None
        self.last_pressed_g: Decimal | None = None  # the load that a press last came to

    @property
    def pan(self) -> Pan:
        return self._pan.as_of(time.monotonic())

    def set_to(self, settings: Balance, *, shared: bool) -> None:
        self.settings, self._pan = settings, replace(self._pan, settings=settings, shared=shared)

    def note_check(self, check: BalanceChecked) -> None:
        self._pan = replace(self._pan, check=check)

    def capture(self, test_id: str, specimen: int | None) -> None:
        self._pan = self._pan.capture(test_id, specimen)

    def release(self) -> None:
        """Forget which test the load on the pan was captured for."""
        self._pan = replace(self._pan, captured=None, before_g=None)

    def declare_weighing(self, screen: str, *, is_open: bool) -> None:
        """Note that a screen is waiting for a bowl or a tin on this balance, or no longer is."""
        now_s, loaded_s = time.monotonic(), self._pan.loaded_s
        if is_open or screen in self._weighing_open_until_s:
            self._weighing_open_until_s[screen] = now_s + (_OPEN_WEIGHING_S if is_open else 0)
        self._weighing_open_until_s = {
            s: until for s, until in self._weighing_open_until_s.items() if until > loaded_s
        }

    @property
    def loaded_for_another(self) -> bool:
        """Whether the load may be a screen's: it arrived before that screen's weighing ended."""
        return any(until > self._pan.loaded_s for until in self._weighing_open_until_s.values())

    def tared(self) -> Filled | None:
        """Give the bowl or tin that was last weighed, if it turns out to have been tared.

        The sign is that the emptied pan reads minus its empty mass. Each is given only once.
        """
        filled, pan = self.filled, self._pan
        # It must have settled: a pan that is unloaded swings through every small negative reading.
        if not (filled and pan.settled and pan.grams is not None):
            return None
        if pan.grams > pan.settings.zero_band_g:
            return None
        self.filled = None
        was_tared = abs(float(pan.grams) + filled.empty_g) <= _TARE_TOLERANCE_G
        return filled if was_tared and not pan.is_zero(pan.grams) else None

    @property
    def awaited(self) -> bool:
        """Whether a confirmation is waiting for the next settled reading."""
        return bool(self._confirmations)

    def check_same_load(self, pan: Pan, *, is_repeated: bool) -> None:
        """Refuse a press that is repeated after a question, if the load has changed meanwhile."""
        before_g, now_g = self.last_pressed_g, pan.grams or 0
        if not is_repeated:
            self.last_pressed_g = pan.grams
        elif before_g is not None and abs(now_g - before_g) > abs(before_g) * _SAME_LOAD:
            raise NotNowError(
                "load_changed",
                "The load changed while the question was open, so nothing was weighed or "
                "withdrawn. Put the right one on, and confirm again.",
            )

    def hear(self, reading: Reading) -> None:
        before, self._pan = self._pan, self._pan.hear(reading)
        if self.last_scan and before.is_loaded and self._pan.is_zero(self._pan.resting_g):
            self.last_scan = self.last_scan._replace(is_fresh=False)
        for answer, confirmed_s in list(self._confirmations.items()):
            if self._pan.settled and reading.at_s >= confirmed_s:
                del self._confirmations[answer]
                answer(self._pan)

    async def on_next_settled(self, use: Callable[[Pan], T]) -> T:
        """Call `use` on the next settled reading as it arrives, before anything else can."""
        if not (pan := self.pan).connected:
            raise NotNowError("no_reading", f"{pan.problem} Or type the mass, with a reason.")
        outcome: asyncio.Future[T] = asyncio.get_running_loop().create_future()

        def answer(pan: Pan) -> None:
            try:
                outcome.set_result(use(pan))
            except Exception as error:
                outcome.set_exception(error)

        self._confirmations[answer] = time.monotonic()
        limit_s = pan.settings.settle_s + (
            _PRINT_TIMEOUT_S if pan.settings.mode == "print" else _SETTLE_TIMEOUT_S
        )
        try:
            await asyncio.wait([outcome], timeout=limit_s)
        finally:
            self._confirmations.pop(answer, None)
        if outcome.done():
            return outcome.result()
        if (pan := self.pan).problem:
            raise NotNowError("no_reading", f"Nothing was weighed. {pan.problem}")
        if pan.grams is None:
            cause = "Check that the load is on, confirm again, then press PRINT."
            raise NotNowError("no_reading", f"No weight came within {limit_s:g} s. {cause}")
        raise NotNowError(
            "unsettled",
            f"Balance {pan.name} did not settle within {limit_s:g} s (last reading {pan.grams} g). "
            "Shield it from draughts and the rammer, and confirm again.",
        )


class LiveCounter:
    def __init__(self, name: str, settings: Compactor) -> None:
        self.name, self.settings = name, settings
        self.last_blow_s = 0.0  # the last blow was no earlier than this
        self._problem: str | None = f"Connecting to {settings.port}."
        self.last_good: Poll | None = None
        self.proof: CounterProved | None = None
        self._still_since_s = 0.0
        self._next_blow_s = 0.0  # the soonest that the rammer could fall again
        self._after_gap = True
        self.lateness = Histogram(0.02, 0.1, 0.5)  # how far each gap between polls exceeds poll_s

    @property
    def problem(self) -> str | None:
        stale = self.last_good and time.monotonic() - self.last_good.answered_s > STALE_S
        return self._problem or ("The counter has stopped answering." if stale else None)

    @property
    def counts(self) -> Counts | None:
        """The fresh counts, if there are any."""
        if self.problem or not self.last_good or not self.last_good.counts:
            return None
        return Counts(self.last_good.counts.blows, self.last_good.counts.drops)

    def forget(self) -> None:
        """Note that polls went unrecorded, so the next is judged against the journal alone."""
        self.last_good, self._after_gap = None, True

    def hear(self, poll: Poll, *, news_only: bool = False) -> Counted | None:
        """Take a poll. Give None if it failed, or with `news_only` if its counts are the same."""
        self._problem = poll.problem and page_text(poll.problem)
        if poll.counts is None:
            self._after_gap = True
            return None
        last, after_gap = self.last_good, self._after_gap
        if last and not after_gap:
            self.lateness.add(poll.answered_s - last.answered_s - self.settings.poll_s)
        if last and poll.answered_s - last.answered_s > _LONGEST_POLL_GAP_S:
            after_gap = after_gap or last.counts != poll.counts
        self.last_good, self._after_gap = poll, False
        if news_only and not after_gap and last and last.counts == poll.counts:
            return None
        elapsed_s = None
        if last and last.counts:
            # Time new blows from when the rammer could next have fallen. Otherwise a contact's
            # bounce, split between two polls, would pass for a blow.
            since_s = max(last.asked_s, self._next_blow_s)
            elapsed_s, shortest_blow_s = (
                poll.answered_s - since_s,
                60 / self.settings.max_blows_per_min,
            )
            register, count = self.settings.blows, poll.counts.blows
            gain = (count - last.counts.blows) % register.rolls_over_at
            if register.clears and count < last.counts.blows:
                gain = count or int(register.clears == "on_last_blow")
            if gain:
                is_possible = (gain - 1) * shortest_blow_s <= elapsed_s
                self._next_blow_s = since_s + gain * shortest_blow_s if is_possible else 0
                self.last_blow_s = last.asked_s if is_possible else self.last_blow_s
        if after_gap or not last or last.counts != poll.counts:
            self._still_since_s = poll.answered_s
        return Counted(
            Counts(poll.counts.blows, poll.counts.drops),
            poll.counts.drop_height_mm,
            elapsed_s=elapsed_s,
            still_s=max(0, poll.asked_s - self._still_since_s),
            after_gap=after_gap,
        )
