"""Each test of a file as it would be stored: its id, its key, and whether it is new."""

import json
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from hashlib import sha256
from pathlib import PurePath
from typing import Any, Literal

from pydantic import BaseModel, TypeAdapter, ValidationError

import calc
from api.documents.importing.assembly import FoundTest
from api.http import schemas
from api.http.page_routes.corrections import Correction
from api.http.page_routes.repeats import Stored
from calc.figures import Figure
from calc.labels import of_path
from calc.worksheet import faults
from config.messages import page_text
from daq.errors import BadInputError
from daq.journal import Journal
from daq.procedure import (
    FROM_LAB_FILE,
    NOT_LOGGED,
    SIGNATORYS_REASON,
)

NOT_FROM_A_FILE = {*FROM_LAB_FILE, SIGNATORYS_REASON, "operator"}
_SHOWN = (
    *("tested_on", "chainage_m", "offset_m", "field_wet_density_t_m3", "field_density_t_m3"),
    *("field_moisture_pct", "oversize_pct", "max_density_t_m3", "reference_test", "retest_of"),
)


class Candidate(BaseModel):
    sample: str
    lot: str | None
    method: str
    where: str
    for_bench: bool  # it has no specimens, so it is logged
    is_a_row: bool  # of a log, and not a whole worksheet
    state: Literal["new", "stored", "changed", "alike", "twice", "refused"] = "new"
    test: str | None = None  # the id of the matching test, if one is stored already
    cells: dict[str, str]  # its row in Log's table
    figures: list[Figure]
    problems: list[str]
    warnings: list[str]
    corrections: list[Correction] = []
    item: dict[str, Any]  # to be posted to /imports, which stores it


def digest(*parts: object) -> str:
    return sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


@cache
def _adapter(*, for_bench: bool) -> TypeAdapter[Any]:
    return TypeAdapter(schemas.AnyNewSamples if for_bench else schemas.AnyNewTest)


def _in_a_cell(value: object) -> str:
    return f"{value:g}" if isinstance(value, float) else str(value)


def _as_stored(fields: dict[str, Any], *, for_bench: bool) -> dict[str, Any]:
    left_out = NOT_LOGGED - {"method"} if for_bench else ()
    return {name: value for name, value in fields.items() if name not in left_out}


def _candidate(test: FoundTest, fields: dict[str, Any], key: str, file: str) -> Candidate:
    method, result = fields["method"], test.result
    for_bench = bool(calc.METHODS[method].compaction) and not fields.keys() & {"specimens", "h2_mm"}
    row = {n: v for n, v in _as_stored(fields, for_bench=True).items() if n != "method"}
    body = {"method": method, "samples": [row]} if for_bench else fields
    by = test.details.get("operator")
    source = ", ".join(filter(None, (file, test.where, by and f"tested by {by[:100]}")))
    candidate = Candidate(
        sample=fields["sample"],
        lot=fields.get("lot", "").strip() or None,
        method=method,
        where=test.where,
        for_bench=for_bench,
        is_a_row=not fields.keys() & {"specimens", "h2_mm"},
        cells={name: _in_a_cell(fields[name]) for name in _SHOWN if name in fields},
        figures=[figure for figure in calc.figures_of(result) if figure.leads],
        problems=[] if for_bench else [finding.message for finding in result.problems],
        warnings=[] if for_bench else [finding.message for finding in result.warnings],
        item={
            "key": key,
            "source": source,
            "logged" if for_bench else "typed": body,
            "figures": [] if for_bench else [result.values, *result.points],
            "has_id": bool(_own_id(test)),
        },
    )
    try:
        _adapter(for_bench=for_bench).validate_python(body)
    except ValidationError as error:
        candidate.state = "refused"
        candidate.problems = [f"{of_path(path)} {cause}." for path, cause in faults(error.errors())]
    return candidate


def _own_id(test: FoundTest) -> str | None:
    keys = test.details
    depth = f" {keys['samp_top_m']:.2f} m" if "samp_top_m" in keys else ""
    reference = f", {keys['samp_ref']}" if "samp_ref" in keys else ""
    by_keys = keys.get("samp_id") or ("loca_id" in keys and f"{keys['loca_id']}{depth}{reference}")
    # A curve's number is its place in the file, and a field test's is its name.
    return test.sample or by_keys or (None if test.result.points else test.label)


def _keyed(tests: list[FoundTest], file: str) -> Iterator[tuple[dict[str, Any], str]]:
    """Give each test's fields, and a key that stays the same if its file grows or is renamed."""
    so_far = ""
    for number, test in enumerate(tests, 1):
        content = digest(test.worksheet, test.details)
        so_far = digest(so_far, content) if so_far else digest([content])
        if sample := _own_id(test):
            key = digest(content, 1 if test.sample else sample)
        else:  # two holes may give the same line, so with no place, those above are in its key
            key = digest(content, 0) if "chainage_m" in test.details else digest(so_far, number)
            sample = PurePath(file).stem + f" {test.label or number}" * bool(
                tests[1:] or test.label
            )
        given = test.worksheet | test.details | {"sample": sample}
        yield {name: value for name, value in given.items() if name not in NOT_FROM_A_FILE}, key


def _likeness(test: FoundTest, fields: dict[str, Any]) -> str:
    """Give the same text for rows of one file that could be taken for each other, once stored."""
    if _own_id(test):
        return str(fields["sample"]).casefold()
    return digest(fields.get("chainage_m", test.result.values))


def _judge(row: Candidate, fields: dict[str, Any], stored: Stored, above: list[Candidate]) -> None:
    """`above` has the file's earlier rows of the samples that this one has or names."""
    if any(each.item["key"] == row.item["key"] for each in above):
        row.state = "twice"
    elif match := stored.match(_as_stored(fields, for_bench=row.for_bench), row.item):
        row.state, row.test = match.state, match.test.id
        if match.state == "changed":
            row.corrections = match.corrections
        elif match.corrections:  # not offered, since it would undo someone's later amendment
            undoing = "; ".join(each.words for each in match.corrections)
            row.warnings.append(
                "The stored test has been amended since, and no longer has this row's figures. "
                f"If the row is right, amend the test on its own page. {undoing}."
            )
    elif "retest_of" in fields and not any(each.sample == fields["retest_of"] for each in above):
        try:
            stored.named("retest_of", fields)
        except BadInputError as error:
            row.state, row.problems = "refused", [page_text(str(error))]


def _doubt_namesakes(row: Candidate, above: list[Candidate]) -> None:
    """Hold back both rows of one hole that disagree, since either may be the wrong one."""
    for other in (each for each in above if each.lot == row.lot and each.state != "twice"):
        row.warnings.append(f"This sample has other figures in {other.where}.")
        here, there = ([r.cells.get(name) for name in _SHOWN[:3]] for r in (row, other))
        for each in (row, other) if row.is_a_row and here == there else ():
            each.state = "alike" if each.state == "new" else each.state


def candidates(tests: list[FoundTest], file: str, journal: Journal) -> list[Candidate]:
    rows = list(_keyed(tests, file))
    # Our own export names tests by ids, which another laboratory's service does not know.
    samples = {test.label: fields["sample"] for test, (fields, _) in zip(tests, rows, strict=True)}
    stored = Stored(journal, (fields for fields, _ in rows), whole_lots=True)
    keys, earlier = defaultdict[str, list[str]](list), defaultdict[str, list[Candidate]](list)
    for test, (fields, key) in zip(tests, rows, strict=True):
        keys[_likeness(test, fields)].append(key)
    found = []
    for test, (fields, key) in zip(tests, rows, strict=True):
        if (named := fields.get("retest_of")) and not journal.summary(named):
            fields["retest_of"] = named = samples.get(named, named)
        row, likeness = _candidate(test, fields, key, file), _likeness(test, fields)
        row.item["others"] = keys[likeness][:100]
        if row.state == "new":
            _judge(row, fields, stored, earlier[likeness] + earlier[str(named).casefold()])
        if row.state == "new" and row.item["has_id"] and not named:
            _doubt_namesakes(row, earlier[likeness])
        earlier[likeness].append(row)
        found.append(row)
    return found
