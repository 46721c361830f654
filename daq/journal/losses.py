"""What a journal lacks of another's history: the event that says so, and what must carry over."""

import secrets
import sqlite3
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, get_args

from daq.clock import now
from daq.errors import DamageError
from daq.journal.head_file import read_head, read_notable
from daq.journal.series import restores
from daq.journal.storage import HEAD, LASTING, UNREADABLE, Change, Journal, parsed
from daq.procedure import unsigned
from daq.procedure.model import events as ev

_SERIES_LETTERS = "23456789BCDFGHJKMNPQSTVWXZ"  # they spell no word, and none is the R of an issue
_TICKS_PER_S, _FIRST_TICK = 10_000, datetime(2020, 1, 1, tzinfo=UTC)
_LEAST_JUMP = 10**9
_OF_A_REPORT = "report", "sha256", "lot", "operator", "conforms"


@dataclass
class Lost:
    """The events that the journal which is kept does not have."""

    entries: dict[int, dict[str, Any]] = field(default_factory=dict)  # by their numbers
    last_seq: int = 0
    lots: set[str] = field(default_factory=set)
    knows_reports: bool = False  # the same laboratory's head file, or its database, was read
    knows_work: bool = False  # its database was

    def of(self, kind: type[ev.Event]) -> Iterator[dict[str, Any]]:
        return (entry for _, entry in sorted(self.entries.items()) if entry["type"] == kind.type)


def _lacks(kept: Journal, seq: int, digest: str) -> bool:
    """An event that would lie in a gap was named as lost when that gap was made."""
    return seq > kept.head()[0] or (kept.holds(seq) and not kept.holds(seq, digest))


def find_lost(kept: Journal, database: Path, replaced: sqlite3.Connection | None = None) -> Lost:
    """Compare a journal with a database's head file, and with what can be read of that database."""
    lost = Lost()
    if head := read_head(database):
        lost.last_seq, lost.knows_reports = head.seq, kept.holds(1, head.first_digest)
    for entry in read_notable(database):
        if entry is None:
            lost.knows_reports = False
        elif _lacks(kept, entry["seq"], entry["hash"]):
            lost.entries[entry["seq"]] = entry
    if replaced:
        with suppress(sqlite3.Error):
            _read_lost(kept, replaced, lost)
    return lost


def _read_lost(kept: Journal, replaced: sqlite3.Connection, lost: Lost) -> None:
    for seq, digest, body in replaced.execute("SELECT seq, hash, body FROM events ORDER BY 1 DESC"):
        if kept.holds(seq, digest):
            lost.knows_reports = lost.knows_work = True
            break
        lost.last_seq = max(lost.last_seq, seq)
        with suppress(*UNREADABLE):
            if (entry := parsed(body))["type"] != ev.CounterRead.type:
                lost.entries.setdefault(seq, entry | {"data": dict(entry["data"])})
    for test_id in {entry["test"] for entry in lost.entries.values()} - {None}:
        for db in (kept.db, replaced):
            rows = db.execute("SELECT lot FROM tests WHERE id = ? AND lot NOTNULL", (test_id,))
            lost.lots.update(lot for (lot,) in rows)


def _reports(kept: Journal, lost: Lost) -> list[ev.LostReport]:
    found = [
        ev.LostReport(
            **{name: entry["data"].get(name) for name in _OF_A_REPORT},
            at=entry["at"],
            test=entry["test"],
        )
        for kind in get_args(ev.Issued)
        for entry in lost.of(kind)
    ]
    named = {each.report for _, earlier in restores(kept) for each in earlier.reports}
    found += (
        ev.LostReport(**each)
        for entry in lost.of(ev.JournalRestored)
        for each in entry["data"]["reports"]
        if each["report"] not in named
    )
    unique = {each.report: each for each in found}
    return [e for e in unique.values() if kept.report_as_issued(e.report, e.sha256) is None]


def lost_reports(journal: Journal) -> list[str]:
    """Name the reports that a journal's head file lists, and that it no longer holds."""
    return [each.report for each in _reports(journal, find_lost(journal, journal.path))]


def _carry_checks(kept: Journal, lost: Lost) -> tuple[list[ev.BalanceChecked], list[ev.Event]]:
    """Give each failed check, and those that must be recorded again to keep a balance stopped."""
    checks = [ev.BalanceChecked(**entry["data"]) for entry in lost.of(ev.BalanceChecked)]
    latest, present = {check.balance: check for check in checks}, kept.last_checks()
    again = [c for name, c in latest.items() if not c.passed and present.get(name) != c]
    return [check for check in checks if not check.passed], [*again]


def _lasting(lost: Lost) -> list[ev.Event]:
    """Give the lost events that still hold, in their order."""
    kinds = {kind.type: kind for kind in LASTING}
    found: list[ev.Event] = []
    for _, entry in sorted(lost.entries.items()):
        with suppress(*UNREADABLE):
            found += [kinds[entry["type"]](**entry["data"])] if entry["type"] in kinds else []
    # An earlier restore may have recorded one again, and now both are lost.
    return [event for place, event in enumerate(found, 1) if event not in found[place:]]


def _carry_accounts(kept: Journal, lost: Lost) -> tuple[list[str], list[str], list[ev.Event]]:
    """Remove again each account that was removed. Also name the others that were changed."""
    changes = [entry["data"] for entry in lost.of(ev.AccountChanged)]
    removed = list(dict.fromkeys(each["name"] for each in changes if each["role"] is None))
    changed = list(dict.fromkeys(each["name"] for each in changes if each["name"] not in removed))
    roles, events = dict(kept.db.execute("SELECT name, role FROM accounts")), list[ev.Event]()
    for name in (name for name in removed if name in roles):
        left = [role for other, role in roles.items() if other != name]
        if not left or (roles[name] == "manager" and "manager" not in left):
            changed.append(name)  # or nobody could put things right
            continue
        del roles[name]
        kept.db.execute("DELETE FROM accounts WHERE name = ?", (name,))
        kept.db.execute("DELETE FROM tokens WHERE account = ?", (name,))
        events.append(ev.AccountChanged(name=name, role=None))
    return [name for name in removed if name not in roles], changed, events


def _withdrawals(kept: Journal, lost: Lost, event: ev.JournalRestored) -> Iterator[Change]:
    """Keep a report that had been withdrawn or replaced from coming back into force."""
    changed = {entry["test"] for entry in lost.of(ev.StatusChanged)}
    for test_id in sorted(filter(None, changed | {each.test for each in event.reports})):
        with suppress(DamageError):  # it cannot be signed or reported either
            if (test := kept.load(test_id)) and test.status == "approved":
                yield Change.to(test, [unsigned(test, "Its later records were lost")], now())
    for lot in filter(kept.lot_revision, event.lots):
        yield Change(now(), [ev.LotLostWork(lot=lot)])


def _new_series(kept: Journal, lost: Lost) -> str:
    """Draw it, since the series that a lost disk had cannot be counted."""
    used = {earlier.series for _, earlier in restores(kept)}
    used |= {entry["data"]["series"] for entry in lost.of(ev.JournalRestored)}
    while (series := "".join(secrets.choice(_SERIES_LETTERS) for _ in range(4))) in used:
        pass
    return series


def _first_seq(last_known: int) -> int:
    """Go by the time, so that a series follows those that a lost disk had, and shares no number."""
    ticks = int((now() - _FIRST_TICK).total_seconds() * _TICKS_PER_S)
    return ticks if ticks > last_known + 1 else last_known + _LEAST_JUMP + ticks % _LEAST_JUMP


def begin_series(
    kept: Journal, lost: Lost, backup: str | None, by: str | None
) -> ev.JournalRestored:
    """Write the event that begins a new series, in a transaction that is open."""
    last_seq = kept.head()[0]
    failed, stopped = _carry_checks(kept, lost)
    removed, changed, removals = _carry_accounts(kept, lost)
    reports, earlier = _reports(kept, lost), [e["data"] for e in lost.of(ev.JournalRestored)]
    lots = lost.lots | {entry["data"].get("lot") for entry in lost.entries.values()}
    event = ev.JournalRestored(
        operator=by,
        series=_new_series(kept, lost),
        after=last_seq,
        kept_until=kept.time_of(last_seq),
        backup=backup,
        knows_reports=lost.knows_reports and all(e["knows_reports"] for e in earlier),
        knows_work=lost.knows_work and all(e["knows_work"] for e in earlier),
        reports=reports,
        lots=sorted(filter(None, lots | {each.lot for each in reports})),
        tests=sorted({entry["test"] for entry in lost.entries.values()} - {None}),
        failed_checks=failed,
        removed_accounts=removed,
        changed_accounts=changed,
    )
    kept.set_cursor(HEAD, _first_seq(max(last_seq, kept.cursor(HEAD), lost.last_seq)) - 1)
    kept.write(
        [
            Change(now(), [event, *stopped, *removals, *_lasting(lost)]),
            *_withdrawals(kept, lost, event),
        ]
    )
    kept.db.execute("DELETE FROM tokens WHERE until NOTNULL")  # a dashboard's token is no login
    return event
