"""Part a table's records into tests, and a test's into its specimens."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import groupby
from math import isclose

import calc
from api.documents.importing.cells import Cell, Question, UnusableFileError, is_number
from api.documents.importing.forms import Form
from api.documents.importing.headings import SKIP, inputs_of
from api.documents.importing.ledger import Ledger, ranges
from api.documents.importing.methods import method_named, method_of
from api.documents.importing.tables import LEAST_POINTS, OF_A_SPECIMEN, TINS, Record
from api.documents.importing.units import measure_of
from api.documents.importing.values import Notation, measured

_KEYS = (
    *("test", "sample", "lot", "project", "location", "method", "procedure", "effort", "client"),
    *("loca_id", "samp_top_m", "samp_ref", "samp_type", "samp_id"),
    *("chainage_m", "offset_m", "elevation_m", "test_depth_mm", "layer"),
)
# What people write once for several tests. A blank under one of the first could change a verdict.
_DECISIVE = (
    *("lot", "material", "basis", "reference_test"),
    *("max_density_t_m3", "max_dry_density_t_m3", "max_converted_wet_density_t_m3"),
)
_WRITTEN_ONCE = (
    *_DECISIVE,
    *("project", "client", "sample", "layer", "location", "description", "tested_on", "operator"),
    *("optimum_moisture_pct", "effort", "procedure", "gauge", "sand_cone", "field_method"),
    *("reference_method", "cone_sand_g", "sand_density_t_m3"),
)
_DRIER_PCT = 3


@dataclass
class Part:
    """The cells of one test."""

    form: Form
    records: list[Record]
    shared: list[Cell]  # given once for all the tests
    option: str | None  # the method, where its own cells need not name it


def _count(record: Record) -> float | None:
    with suppress(ValueError):
        return float(record.said("point") or "")
    return None


def _drop_unlabelled_total(records: list[Record], notation: Notation, ledger: Ledger) -> None:
    """Drop a last line that has no label, and only sums or averages those above it."""
    *above, last = records
    labelled = all(record.said("point") for record in above)
    if len(above) < 2 or last.said("point") or not all(measure_of(c.name) for c in last.cells):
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
    if len(records) < LEAST_POINTS:
        return
    changes = {}
    for name in {"sample", "test"} & names if "point" not in names else ():
        runs = [len(list(run)) for _, run in groupby(filter(None, (r.said(name) for r in records)))]
        if len(runs) >= LEAST_POINTS and 2 * len(runs) >= len(records):
            changes[name] = "point", "each is one point of a test"
    runs_of_label = [list(run) for _, run in groupby(records, lambda r: r.said("point"))]
    masses = (
        {r.said("filled_mould_g") or r.said("dry_density_t_m3") for r in run}
        for run in runs_of_label
    )
    if (
        len(runs_of_label) > 1
        and "test" not in names
        and all(len(m) >= LEAST_POINTS for m in masses)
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
        given = {name: value for name in _KEYS if (value := record.said(name))}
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
    if any(r.said("point") for r in records):
        return
    gaps_count = not all(r.after_gap for r in records[1:])
    for place in range(LEAST_POINTS, len(records) - LEAST_POINTS + 1):
        before, record = records[place - 1 : place + 1]
        wet_pct = [_moisture_pct(each, notation) for each in (records[0], before, record)]
        starts_again = wet_pct[1] - max(wet_pct[0], wet_pct[2]) > _DRIER_PCT and wet_pct[2] > 0
        if starts_again or (record.after_gap and gaps_count):
            raise record.cells[0].error(
                f"{'begins again with dry soil' if starts_again else 'follows a gap'}, so this may "
                "be one test or two. Number the points, or give each test its sample"
            )


def _of_one_method(records: list[Record]) -> Iterator[tuple[list[Cell], list[Record]]]:
    """Give each run of records, with the cell that names their method. It may be written once."""
    said: list[Cell] = []
    run: list[Record] = []
    for record in records:
        own = [cell for cell in record.cells if cell.name == "method"][:1]
        if own and said and method_named(own[0].value) != method_named(said[0].value):
            yield said, run
            said, run = [], []
        said = said or own
        run.append(record)
    yield said, run


def tests_in(form: Form, option: str | None, notation: Notation, ledger: Ledger) -> list[Part]:
    records, is_ours = form.table.records, form.table.is_our_export
    if form.is_one_test or not records:
        return [Part(form, records, form.loose, option)]
    if not is_ours:
        _drop_unlabelled_total(records, notation, ledger)
    parts = list[Part]()
    for said, run in _of_one_method(records):
        cells = [*form.loose, *said[:1], *(cell for record in run[:50] for cell in record.cells)]
        named = [c for c in cells if c.name != "method" or c in (*form.loose, *said)]
        method, _ = method_of(named, option, ledger)
        has_specimens = bool(calc.specimen_fields(method)) and any(
            cell.name in OF_A_SPECIMEN for record in run for cell in record.cells
        )
        if has_specimens and not is_ours:
            _relabel_points(run, ledger)
        if has_specimens or "h2_mm" in calc.METHODS[method].worksheet.model_fields:
            groups = _by_keys(run)
            groups = groups if is_ours else [p for g in groups for p in _by_counting(g, ledger)]
        else:
            groups = [[record] for record in run]
            for record in run if "basis" in inputs_of(method) and not is_ours else ():
                if len(record.cells) == 1 and not measure_of((alone := record.cells[0]).name):
                    cause = "is alone on its row. If it heads a lot, give the lots a column"
                    raise alone.error(f'is "{str(alone.value)[:40]}", which {cause}')
        for group in groups:
            _check_one_run(group, notation) if has_specimens and not is_ours else None
            has_figures = any(measure_of(cell.name) for r in group for cell in r.cells)
            shared = [*form.loose, *said] if said and said[0] not in group[0].cells else form.loose
            parts.append(Part(form, group, shared, option if has_figures else option or method))
    if not is_ours:
        _settle_blanks(parts, ledger)
    return parts


def _settle_blanks(parts: list[Part], ledger: Ledger) -> None:
    """Ask about each column that one test fills and a later one leaves blank."""
    above: dict[str, Cell] = {}
    blanks: dict[str, list[tuple[Part, Cell]]] = {}
    lot, lots_above, in_another_lot = None, dict[str, str | None](), set[str]()
    for part in parts:
        lot = next((r.said("lot") for r in part.records), None) or lot
        own = {cell.name: cell for record in part.records[::-1] for cell in record.cells}
        for name in above.keys() - own.keys() - {cell.name for cell in part.shared}:
            blanks.setdefault(name, []).append((part, above[name]))
            in_another_lot |= {name} if lots_above[name] != lot else set()
        above |= own
        lots_above |= dict.fromkeys(own, lot)
    faults = []
    for name, found in sorted(blanks.items()):
        first, table = found[0][1], parts[0].form.table
        is_worked_out = len(found[0][0].records) > 1  # a curve has a maximum of its own
        if name not in _WRITTEN_ONCE or (is_worked_out and name.startswith(("max_", "optimum"))):
            if len(found) == len(parts) - 1 and name not in ("method", SKIP):
                ledger.remark(
                    f'"{first.heading.text}" is given only for the first test, and is not taken '
                    "for the others. To give it for all, put it above the table."
                )
            continue
        line = first.at[not table.across]
        lines = (part.records[0].number for part, _ in found)
        places = [(int(line), n) if table.across else (n, int(line)) for n in lines]
        words = f'{ranges(places)}: "{first.heading.text}" is blank, under a cell that is filled.'
        answers = {"above": "It is the same as above", "none": "It has none"}
        question = Question("answers", f"blank {name}", answers, places, words)
        if name in _DECISIVE[1:] and name in in_another_lot:
            words += " That cell is in another lot."
            question = Question("answers", f"blank {name} of a lot", answers, places, words, "file")
        try:
            answer = ledger.asking.answer_to(question, can_wait=name not in _DECISIVE)
        except UnusableFileError:
            faults.append(question)
            continue
        for part, cell in found if answer == "above" else ():
            part.shared = [*part.shared, cell]
        ledger.remark(f"{words} It is {'taken from above' if answer == 'above' else 'left so'}.")
    if faults:
        raise UnusableFileError("\n  ".join(question.words for question in faults), *faults)


def with_second_tins(records: list[Record], notation: Notation) -> list[Record]:
    """Join each line that is only another tin, or another moisture content, to its specimen."""
    joined: list[Record] = []

    def same(one: Record, other: Record, name: str) -> bool:
        ours, theirs = ([c for c in r.cells if c.name == name] for r in (one, other))
        if not (ours and theirs and is_number(ours[0].value) and measure_of(name)):
            return not theirs or one.said(name) == other.said(name)
        return measured(ours[0], notation).value == measured(theirs[0], notation).value

    for record in records:
        names = {cell.name for cell in record.cells}
        is_tin = "wet_tin_g" in names or names & {"moisture_pct", "dry_density_t_m3"} == {
            "moisture_pct"
        }
        if (
            joined
            and is_tin
            and all(same(joined[-1], record, n) for n in ("point", *OF_A_SPECIMEN[:3]))
        ):
            last = joined[-1]
            weighed = {cell.name for cell in last.cells} & set(OF_A_SPECIMEN[:3])
            # Two specimens either side of a peak may weigh the same, but differ in moisture.
            if weighed and (
                "point" in names or not names & weighed or _same_moisture(last, record, notation)
            ):
                if any(cell.name.startswith("second_") for cell in last.cells):
                    raise record.cells[-1].error("is of a third tin, and a point takes two at most")
                again = (
                    *TINS,
                    "moisture_pct",
                    "dry_density_t_m3",
                    "water_g",
                    "dry_soil_g",
                    "soil_g",
                )
                more = [
                    c.named(f"second_{c.name}") if c.name in again else c
                    for c in record.cells
                    if c not in last.cells
                ]
                joined[-1] = Record([*last.cells, *more], last.number)
                continue
        joined.append(record)
    return joined


def _moisture_pct(record: Record, notation: Notation) -> float:
    given = {
        c.name: measured(c, notation).value
        for c in record.cells
        if c.name in (*TINS[1:], "moisture_pct")
    }
    tin_g, wet_g, dry_g = (given.get(name, 0) for name in TINS[1:])
    if dry_g > tin_g:
        return 100 * (wet_g - dry_g) / (dry_g - tin_g)
    return given.get("moisture_pct", 0)


def _same_moisture(one: Record, other: Record, notation: Notation) -> bool:
    return abs(_moisture_pct(one, notation) - _moisture_pct(other, notation)) < 1.5
