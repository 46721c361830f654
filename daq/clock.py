"""The time of day, as the record has it.

While a service follows the clock, `now` goes on steadily through a step of the computer's clock,
until that step is taken. So no decision mixes times from before a step and after it.
"""

import sys
import time
from datetime import UTC, date, datetime, timedelta

LEAST_STEP_S = 5.0  # a smaller change is a routine correction
_followed_offset_s: float | None = None
_reached: datetime | None = None


def steady_s() -> float:
    """Give seconds that no setting changes, and that go on while the computer sleeps."""
    if sys.platform != "win32" and hasattr(time, "CLOCK_BOOTTIME"):
        return time.clock_gettime(time.CLOCK_BOOTTIME)
    return time.monotonic()


def _read() -> tuple[datetime, float]:
    wall = datetime.now(UTC)  # noqa: TID251
    return wall, wall.timestamp() - steady_s()


def follow() -> float:
    """Take the computer's clock as it now stands, and give its lead over the steady one."""
    global _followed_offset_s
    _, _followed_offset_s = _read()
    return _followed_offset_s


def stop_following() -> None:
    global _followed_offset_s, _reached
    _followed_offset_s = _reached = None


def note_reached(at: datetime) -> None:
    global _reached
    _reached = at


def calibration_day() -> date:
    """Give today, or any later day that the records have reached: a slow clock renews nothing."""
    at = now()
    return max(at, _reached or at).astimezone().date()


def now() -> datetime:
    """Give the time to the millisecond, as the journal stores it."""
    at, offset_s = _read()
    if _followed_offset_s is not None and abs(offset_s - _followed_offset_s) >= LEAST_STEP_S:
        at -= timedelta(seconds=offset_s - _followed_offset_s)
    return at.replace(microsecond=at.microsecond // 1000 * 1000)
