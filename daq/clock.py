"""The time of day, as the record has it."""

from datetime import UTC, datetime


def now() -> datetime:
    """Give the time to the millisecond, as the journal stores it."""
    time = datetime.now(UTC)  # noqa: TID251
    return time.replace(microsecond=time.microsecond // 1000 * 1000)
