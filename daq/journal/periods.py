"""The tests and lots of a range of days, read from the derived tables."""

from collections.abc import Sequence
from datetime import UTC, date, datetime, time
from typing import Any, NamedTuple

from daq.journal.database import LOT_SIGNED_AT, of_type
from daq.journal.search import Search
from daq.journal.storage import Journal
from daq.procedure.model import events as ev

# Windows has no local time outside these, and no test is outside them.
_EARLIEST, _LATEST = date(1971, 1, 1), date(2999, 1, 1)


class Period(NamedTuple):
    started: dict[str, int]  # by the status that they have now
    completed_in_s: list[float | None]  # from each one's start; None for a typed test
    approved_in_s: list[float | None]
    lots: list[str]  # the most recently tested first


def _instant(day: date, time_of_day: time) -> datetime:
    return datetime.combine(min(max(day, _EARLIEST), _LATEST), time_of_day).astimezone(UTC)


def period(journal: Journal, since: date | None, until: date | None, only: Search) -> Period:
    """Read some tests' days between two, both included, on the laboratory's own calendar."""
    where, values = only.sql(journal.db)
    days = since or date.min, until or date.max
    ends = _instant(days[0], time.min), _instant(days[1], time.max)
    started: dict[str, int] = {}
    newest: dict[str, int] = {}  # by lot, the number of its newest test's first event

    def rows(column: str, wanted: str, bounds: Sequence[object]) -> list[Any]:
        query = f"SELECT seq, lot, {wanted} FROM tests WHERE {column} BETWEEN ? AND ? AND {where}"
        found = journal.db.execute(query, (*bounds, *values)).fetchall()
        for seq, lot, _ in found:
            newest[lot] = max(seq, newest.get(lot, 0))
        return [value for _, _, value in found]

    for status in rows("day", "status", [day.isoformat() for day in days]):
        started[status] = started.get(status, 0) + 1
    completed_in_s, approved_in_s = (
        rows(column, f"{column} - bench_started_s", [end.timestamp() for end in ends])
        for column in ("completed_s", "approved_s")
    )
    signed = f"""SELECT json_extract(body, '$.data.lot') FROM events INDEXED BY lots_signed
        WHERE {of_type(ev.LotApproved.type)} AND {LOT_SIGNED_AT} BETWEEN ? AND ?"""
    written = [f"{end.isoformat(timespec='milliseconds')[:-6]}Z" for end in ends]
    for (lot,) in journal.db.execute(signed, written):
        if lot not in newest and journal.count(only._replace(lot=lot)):  # its tests may have left
            newest[lot] = 0
    lots = sorted(filter(None, newest), key=newest.__getitem__, reverse=True)
    return Period(started, completed_in_s, approved_in_s, lots)
