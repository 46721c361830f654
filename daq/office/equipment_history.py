"""What was done to each item of equipment, and the tests that used it."""

import tomllib
from collections.abc import Iterator
from datetime import date, datetime
from itertools import islice

from pydantic import BaseModel, Field

from calc.labels import label, with_unit
from calc.numbers import plain
from daq.journal import Journal, that_used
from daq.office.audit import Entry, shown
from daq.office.equipment import KINDS
from daq.procedure import gauge_checks
from daq.procedure.model import events as ev
from daq.procedure.rules import balance_checks

_MOST_TESTS = 500
_NOUNS = {f"{kind}s": kind for kind in (*KINDS, "bowl", "compactor")}


class Happening(BaseModel):
    """One line of an item's history. This shape is the page's own."""

    seq: int
    kind: str
    name: str
    day: date
    words: str
    certificate: str | None = None
    passed: bool | None = Field(None, description="For a check")
    masses: list[ev.CalibrationMass] = []
    entry: Entry = Field(description="As the audit export has it")
    doubt: tuple[date | None, date | None] | None = Field(
        None, description="For a failed check: from the last that passed, to the next"
    )


class Use(BaseModel):
    test: str
    sample: str
    lot: str | None
    status: str
    report: str | None
    day: date


def _item_of(key: str) -> tuple[str, str, str] | None:
    """Part a dotted key into the kind of its item, that item's name, and its own key."""
    path, table = [], tomllib.loads(f"{key} = 0")
    while isinstance(table, dict):
        ((name, table),) = table.items()
        path.append(name)
    is_of_an_item = path[0] in _NOUNS and len(path) > 1
    return (_NOUNS[path[0]], path[1], "_".join(path[2:])) if is_of_an_item else None


def _change_in_words(key: str, change: ev.KeyChange) -> str:
    old, new = (v if v is None else with_unit(key, shown(v)) for v in (change.old, change.new))
    if not key:
        return "Removed" if new is None else "Listed"
    if old is None or new is None:
        return f"{label(key)} set to {new}" if old is None else f"{label(key)} of {old} removed"
    return f"{label(key)} changed from {old} to {new}"


def _datum(value: object) -> ev.Datum | None:
    return value if value is None or isinstance(value, bool | int | float | str) else str(value)


def _of_the_lab_file(seq: int, entry: Entry, event: ev.LabFileChanged) -> Iterator[Happening]:
    items = [(item, change) for change in event.changes if (item := _item_of(change.key))]
    certificates = {item[:2]: change.new for item, change in items if item[2] == "certificate"}
    for (kind, name, key), change in items:
        is_unexplained = change.old is not None and change.new is not None and not event.reason
        facts = {"old_value": _datum(change.old), "new_value": _datum(change.new)}
        facts |= {"quantity": key, "source": event.how}
        facts["reason"] = "None was given" if is_unexplained else event.reason
        yield Happening(
            seq=seq,
            kind=kind,
            name=name,
            day=entry.at.astimezone().date(),
            words=_change_in_words(key, change),
            certificate=certificates.get((kind, name)),
            entry=entry.model_copy(update=facts),
        )


def _of_an_event(seq: int, at: datetime, event: ev.Event) -> Iterator[Happening]:
    entry = Entry(at=at, operator=event.operator, action=event.type)
    match event:
        case ev.LabFileChanged():
            yield from _of_the_lab_file(seq, entry, event)
            return
        case ev.BalanceChecked():
            item, words = ("balance", event.balance), f"it {balance_checks.in_words(event)}"
        case ev.GaugeChecked():
            item, words = ("gauge", event.gauge), gauge_checks.in_words(event)
        case ev.CounterProved():
            item, words = ("compactor", event.counter), " ".join(event.findings)
        case ev.EquipmentServiced():
            item, words = (event.kind, event.name), event.work
        case _:
            return
    passed, masses = getattr(event, "passed", None), getattr(event, "masses", [])
    if passed is not None:
        words = f"Check {'passed' if passed else 'failed'}: {words}"
    weighed = "; ".join(f"{mass.what} {plain(mass.mass_g)} g" for mass in masses)
    facts = {"new_value": words, "reason": weighed or None}
    facts["frame"] = " | ".join(mass.frame.strip() for mass in masses if mass.frame) or None
    yield Happening(
        seq=seq,
        kind=item[0],
        name=item[1],
        day=event.day,
        words=words,
        certificate=getattr(event, "certificate", None),
        passed=passed,
        masses=masses,
        entry=entry.model_copy(update=facts),
    )


def happenings(journal: Journal) -> list[Happening]:
    """List all that was done to any item, oldest first."""
    kinds: tuple[type[ev.Event], ...] = (
        *(ev.LabFileChanged, ev.EquipmentServiced),
        *(ev.BalanceChecked, ev.GaugeChecked, ev.CounterProved),
    )
    found = [each for k in kinds for row in journal.lab_events(k) for each in _of_an_event(*row)]
    return sorted(found, key=lambda happening: happening.seq)


def history_of(journal: Journal, kind: str, name: str) -> list[Happening]:
    """List what was done to one item, newest first."""
    own = [h for h in happenings(journal) if (h.kind, h.name.casefold()) == (kind, name.casefold())]
    passes = [happening for happening in own if happening.passed]
    for failed in (happening for happening in own if happening.passed is False):
        place = failed.day, failed.seq
        failed.doubt = (
            max((h.day for h in passes if (h.day, h.seq) < place), default=None),
            min((h.day for h in passes if (h.day, h.seq) > place), default=None),
        )
    return own[::-1]


def _day(time: str) -> date:
    return datetime.fromisoformat(time).astimezone().date()


def uses_of(
    journal: Journal, kind: str, name: str, since: date | None, until: date | None
) -> tuple[list[Use], bool]:
    """List the newest tests that used an item on some days, and say whether there are more."""
    uses = (
        Use(
            test=test.id,
            sample=test.sample,
            lot=test.lot,
            status=test.status,
            report=test.report,
            day=_day(last),
        )
        for test, first, last in that_used(journal, f"{kind} {name}")
        if _day(last) >= (since or date.min) and _day(first) <= (until or date.max)
    )
    return list(islice(uses, _MOST_TESTS)), next(uses, None) is not None
