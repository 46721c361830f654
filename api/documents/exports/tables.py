"""The three tables: results, specimens and the audit trail."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, Literal

from calc.locations import failed_early
from daq import office
from daq.journal import Journal, Search
from daq.procedure import TestSummary

Table = Literal["results", "specimens", "audit"]
Row = dict[str, Any]
_FIRST = ["test", "sample", "method", "status", "report"]
_OF_OTHERS = "lot", "equipment", "certificate", "done_on"  # in the audit trail, after a test's


@dataclass(frozen=True)
class Selection:
    """Some tests, which can be read any number of times."""

    journal: Journal
    search: Search
    progress: Callable[[int], None] = lambda _: None  # told of each test, on each reading

    def __iter__(self) -> Iterator[TestSummary]:
        for summary in self.journal.each(self.search):
            yield TestSummary.model_validate_json(summary)
            self.progress(1)


def _is_time(name: str | None) -> bool:
    return name is not None and name.endswith("_at")


def _with_times(row: Row, names: Iterable[str]) -> Row:
    """Make times of their stored text, so that they are written on the laboratory's own clock."""
    texts = (name for name in names if isinstance(row.get(name), str))
    return row | {name: datetime.fromisoformat(row[name]) for name in texts}


def _audited(entry: office.Entry) -> Row:
    row = vars(entry)
    return _with_times(row, ("old_value", "new_value")) if _is_time(entry.quantity) else row


def _identity(test: TestSummary) -> Row:
    values = test.id, test.sample, test.method, test.status, test.report or "DRAFT"
    return dict(zip(_FIRST, values, strict=True))


def _result(test: TestSummary, flag: str | None) -> Row:
    result = test.result
    reported = {} if test.status == "abandoned" else result.reported
    entered = {
        f"entered_{name}" if name in result.values else name: value
        for name, value in test.worksheet.items()
        if name not in ("method", "specimens")
    }
    return {
        **_identity(test),
        **({"flag": flag} if flag else {}),
        "started_at": test.started_at,
        "completed_at": test.completed_at,
        "approved_at": test.approved_at,
        "operator": test.operator,
        **({"tested_on": str(test.tested_on)} if test.has_date else {}),
        **test.details,
        "valid": result.valid,
        **{name: Decimal(value) for name, value in reported.items()},
        **result.particulars,
        **entered,
        "problems": " ".join(problem.message for problem in result.problems),
        **({"note": office.approval_note(result, test)} if failed_early(result) else {}),
        "warnings": " ".join(warning.message for warning in result.warnings),
    }


def _specimens(test: TestSummary, whole: Row) -> Iterator[Row]:
    specimens = test.worksheet.get("specimens", [])
    for number, specimen, point in zip(test.specimens, specimens, test.result.points, strict=False):
        row = {**_identity(test), "specimen": number, **specimen, **point, **whole}
        yield row | {name: value for name, value in specimen.items() if name not in point}
    if not specimens:
        yield whole


def _of_equipment(selection: Selection, used: set[str]) -> Iterator[Row]:
    """Give the history of the items that some tests used, or for a whole period, of them all."""
    search = selection.search
    days: dict[str, Any] = dict.fromkeys(("day", "since", "until", "tested_since", "tested_until"))
    is_of_all = search._replace(statuses=(), **days) == Search()
    first = search.day or search.since or search.tested_since or date.min
    last = search.day or search.until or search.tested_until or date.max
    for each in office.happenings(selection.journal):
        item = f"{each.kind} {each.name}"
        if (is_of_all or item.casefold() in used) and first <= each.day <= last:
            facts = {"equipment": item, "certificate": each.certificate, "done_on": str(each.day)}
            yield vars(each.entry) | facts


def _of_sending(sent: office.Sending) -> Row:
    action = "withdrawal_sent" if sent.is_withdrawal else "report_sent"
    facts = {"report": sent.report, "new_value": sent.to, "done_on": str(sent.day)}
    return {"action": action, "operator": sent.operator, **facts}


def rows(selection: Selection, table: Table) -> Iterator[list[Any]]:
    """Give the headings, then each row. Only columns that some test fills are there."""

    def read() -> Iterator[Row]:
        lots: dict[str | None, None] = {}
        used: set[str] = set()
        identities: dict[str | None, Row] = {}
        for test in selection:
            if table == "audit" and (whole := selection.journal.load(test.id)):
                identity, lots[test.lot] = _identity(test) | {"lot": test.lot}, None
                used.update(item.casefold() for item in test.used)
                yield from (identity | _audited(entry) for entry in office.trail(whole))
                identities[test.id] = identity
            else:
                result = _result(test, office.flag_of(selection.journal, test))
                yield from _specimens(test, result) if table == "specimens" else [result]
        for lot in filter(None, lots):
            history = selection.journal.lot_history(lot).values()
            yield from ({"lot": lot, **vars(entry)} for entry in office.lot_trail(history))
        for sent in office.sendings(selection.journal) if table == "audit" else ():
            if sent.of_test in identities or (sent.of_lot and sent.of_lot in lots):
                yield identities.get(sent.of_test, {"lot": sent.of_lot}) | _of_sending(sent)
        yield from _of_equipment(selection, used) if table == "audit" else ()

    names = dict.fromkeys(
        [*_FIRST, *([*office.Entry.model_fields, *_OF_OTHERS] if table == "audit" else ())]
    )
    for row in () if table == "audit" else read():
        names.update(dict.fromkeys(row))
    yield list(names)
    times = list(filter(_is_time, names))
    for row in read():
        yield list(map((_with_times(row, times) if times else row).get, names))
