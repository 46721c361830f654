"""Part a table's records into tests, and a test's into its specimens."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from math import isclose

import calc
from api.documents.importing.cells import Cell, UnusableFileError, is_number
from api.documents.importing.forms import Form
from api.documents.importing.headings import SKIP
from api.documents.importing.layout import Record
from api.documents.importing.ledger import Ledger, ranges
from api.documents.importing.methods import method_named, method_of
from api.documents.importing.units import measure_of
from api.documents.importing.values import Notation, measured

_KEYS = "test", "sample", "lot", "project", "location", "method", "procedure", "effort"
_TINS = "tin_id", "tin_g", "wet_tin_g", "dry_tin_g"
_OF_A_SPECIMEN = "filled_mould_g", "soil_g", "wet_density_t_m3", "dry_density_t_m3"
_LEAST_POINTS = 3
_DRIER_PCT = 3


@dataclass
class Part:
    """The cells of one test."""

    form: Form
    records: list[Record]
    shared: list[Cell]  # given once for all the tests


def _value(record: Record, name: str) -> str | None:
    return next((str(c.value).strip().casefold() for c in record.cells if c.name == name), None)


def _count(record: Record) -> float | None:
    with suppress(ValueError):
        return float(_value(record, "point") or "")
    return None


def _drop_unlabelled_total(records: list[Record], notation: Notation, ledger: Ledger) -> None:
    """Drop a last line that has no label, and only sums or averages those above it."""
    *above, last = records
    labelled = all(_value(record, "point") for record in above)
    if len(above) < 2 or _value(last, "point") or not all(measure_of(c.name) for c in last.cells):
        return
    with suppress(UnusableFileError):
        for cell in last.cells:
            column = [
                measured(c, notation).value
                for r in above
                for c in r.cells
                if c.heading == cell.heading
            ]
            own, _, last_place = measured(cell, notation)
            sums = [sum(column), *([sum(column) / len(column)] if labelled and column else [])]
            if len(column) < 2 or not any(isclose(own, s, abs_tol=last_place / 2) for s in sums):
                return
        ledger.pass_over((cell.at for cell in records.pop().cells), "a total or an average")


def _relabel_points(records: list[Record], ledger: Ledger) -> None:
    """Take "Sample 1, 2, 3" for a curve's points, and "Point 1, 1, 1, 2, 2, 2" for its tests."""
    names = {cell.name for record in records for cell in record.cells}
    if not names & set(_OF_A_SPECIMEN) or len(records) < _LEAST_POINTS:
        return
    changes = {}
    for name in {"sample", "test"} & names if "point" not in names else ():
        runs = [
            len(list(run)) for _, run in groupby(filter(None, (_value(r, name) for r in records)))
        ]
        if len(runs) >= _LEAST_POINTS and 2 * len(runs) >= len(records):
            changes[name] = "point", "each is one point of a test"
    runs_of_label = [list(run) for _, run in groupby(records, lambda r: _value(r, "point"))]
    masses = (
        {_value(r, "filled_mould_g") or _value(r, "dry_density_t_m3") for r in run}
        for run in runs_of_label
    )
    if (
        len(runs_of_label) > 1
        and "test" not in names
        and all(len(m) >= _LEAST_POINTS for m in masses)
    ):
        changes["point"] = "test", "each is a test"
    for record in records:
        for place, cell in enumerate(record.cells):
            if change := changes.get(cell.name):
                record.cells[place] = cell.named(change[0])
                ledger.remark(f'Under "{cell.heading.text}", {change[1]}.')


def _by_keys(records: list[Record]) -> list[list[Record]]:
    """Group the records by what names their test. An empty cell names the same as above."""
    groups: dict[tuple[str | None, ...], list[Record]] = {}
    last: dict[str, str | None] = dict.fromkeys(_KEYS)
    group: list[Record] = []
    for record in records:
        given = {name: value for name in _KEYS if (value := _value(record, name))}
        if "method" in given:
            given["method"] = method_named(given["method"]) or given["method"]
        is_other = any(last[name] not in (None, value) for name, value in given.items())
        last |= given
        if is_other or not groups:
            group = groups.setdefault(tuple(last.values()), [])
        group.append(record)
    return list(groups.values())


def _by_counting(records: list[Record], ledger: Ledger) -> Iterator[list[Record]]:
    """Begin another test where the points' numbers begin again."""
    start, first, highest = 0, None, None
    for index, record in enumerate(records):
        if (count := _count(record)) is None:
            continue
        is_again = first is not None and highest is not None and count <= first < highest
        if is_again and start + 2 <= index <= len(records) - 2:
            where = ranges([record.cells[0].at])
            ledger.remark(f"The points' numbers begin again at {where}, so another test does.")
            yield records[start:index]
            start, highest = index, None
        first = count if first is None else first
        highest = max(count, highest or count)
    yield records[start:]


def _check_one_run(records: list[Record], notation: Notation) -> None:
    if any(_value(r, "point") for r in records):
        return
    gaps_count = not all(r.after_gap for r in records[1:])
    for place in range(_LEAST_POINTS, len(records) - _LEAST_POINTS + 1):
        before, record = records[place - 1 : place + 1]
        wet_pct = [_moisture_pct(each, notation) for each in (records[0], before, record)]
        starts_again = wet_pct[1] - max(wet_pct[0], wet_pct[2]) > _DRIER_PCT and wet_pct[2] > 0
        if starts_again or (record.after_gap and gaps_count):
            raise record.cells[0].error(
                f"{'begins again with dry soil' if starts_again else 'follows a gap'}, so this may "
                "be one test or two. Number the points, or give each test its sample"
            )


def tests_in(form: Form, option: str | None, notation: Notation, ledger: Ledger) -> Iterator[Part]:
    records = form.table.records
    if form.is_one_test or not records:
        yield Part(form, records, form.loose)
        return
    if not form.table.is_our_export:
        _drop_unlabelled_total(records, notation, ledger)
        _relabel_points(records, ledger)
    shared, said, groups = form.loose, list[Cell](), list[Part]()
    for group in _by_keys(records):
        said = [cell for record in group for cell in record.cells if cell.name == "method"][
            :1
        ] or said
        cells = [*shared, *said, *(cell for record in group[:50] for cell in record.cells)]
        method, _ = method_of(cells, option, ledger)
        has_specimens = bool(calc.specimen_fields(method)) and any(
            c.name in _OF_A_SPECIMEN for c in cells
        )
        if has_specimens or "h2_mm" in calc.METHODS[method].worksheet.model_fields:
            parts = [group] if form.table.is_our_export else list(_by_counting(group, ledger))
            for part in parts:
                _check_one_run(part, notation) if has_specimens else None
        else:
            parts = [[record] for record in group]
        groups += (Part(form, part, [*shared, *said]) for part in parts)
    _note_values_given_once(groups, ledger)
    yield from groups


def _note_values_given_once(parts: list[Part], ledger: Ledger) -> None:
    first, *others = ([cell for r in part.records for cell in r.cells] for part in parts)
    elsewhere = {"method", SKIP, *(cell.name for cells in others for cell in cells)}
    for cell in first if others and not parts[0].form.table.is_our_export else ():
        if cell.name not in elsewhere:
            ledger.remark(
                f'"{cell.heading.text}" is given only for the first test, and is not taken for the '
                "others. To give it for all, put it above the table."
            )


def with_second_tins(records: list[Record], notation: Notation) -> list[Record]:
    """Join each line that is only another tin, or another moisture content, to its specimen."""
    joined: list[Record] = []

    def same(one: Record, other: Record, name: str) -> bool:
        ours, theirs = ([c for c in r.cells if c.name == name] for r in (one, other))
        if not (ours and theirs and is_number(ours[0].value) and measure_of(name)):
            return not theirs or _value(one, name) == _value(other, name)
        return measured(ours[0], notation).value == measured(theirs[0], notation).value

    for record in records:
        names = {cell.name for cell in record.cells}
        is_tin = "wet_tin_g" in names or names & {"moisture_pct", "dry_density_t_m3"} == {
            "moisture_pct"
        }
        if (
            joined
            and is_tin
            and all(same(joined[-1], record, n) for n in ("point", *_OF_A_SPECIMEN[:3]))
        ):
            last = joined[-1]
            weighed = {cell.name for cell in last.cells} & set(_OF_A_SPECIMEN[:3])
            # Two specimens either side of a peak may weigh the same, but differ in moisture.
            if weighed and (
                "point" in names or not names & weighed or _same_moisture(last, record, notation)
            ):
                if any(cell.name.startswith("second_") for cell in last.cells):
                    raise record.cells[-1].error("is of a third tin, and a point takes two at most")
                again = (
                    *_TINS,
                    "moisture_pct",
                    "dry_density_t_m3",
                    "water_g",
                    "dry_soil_g",
                    "soil_g",
                )
                more = [c.named(f"second_{c.name}") if c.name in again else c for c in record.cells]
                joined[-1] = Record([*last.cells, *more], last.number)
                continue
        joined.append(record)
    return joined


def _moisture_pct(record: Record, notation: Notation) -> float:
    given = {
        c.name: measured(c, notation).value
        for c in record.cells
        if c.name in (*_TINS[1:], "moisture_pct")
    }
    tin_g, wet_g, dry_g = (given.get(name, 0) for name in _TINS[1:])
    if dry_g > tin_g:
        return 100 * (wet_g - dry_g) / (dry_g - tin_g)
    return given.get("moisture_pct", 0)


def _same_moisture(one: Record, other: Record, notation: Notation) -> bool:
    return abs(_moisture_pct(one, notation) - _moisture_pct(other, notation)) < 1.5
