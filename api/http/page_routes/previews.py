"""What importing a file would store. Only a worker process works that out."""

import json
from base64 import b64decode
from collections import Counter
from contextlib import closing
from functools import cache
from hashlib import sha256
from math import isclose
from pathlib import Path, PurePath
from typing import Any, Literal

from pydantic import BaseModel, TypeAdapter, ValidationError

import calc
from api.documents.importing.assembly import FoundTest
from api.documents.importing.cells import UnusableFileError
from api.documents.importing.headings import SKIP, every_name
from api.documents.importing.ledger import ReadingNotes
from api.documents.importing.reader import Choices, read
from api.http import schemas
from calc.figures import Figure
from calc.labels import label, of_path, unit
from calc.worksheet import faults
from config.messages import page_text
from config.model import LabFile
from daq.journal import Journal, placed_in
from daq.names import own_lot_id
from daq.procedure import (
    FROM_LAB_FILE,
    NOT_LOGGED,
    SIGNATORYS_REASON,
    TestSummary,
    procedures_of,
    with_lab_defaults,
)

_NOT_FROM_A_FILE = {*FROM_LAB_FILE, SIGNATORYS_REASON, "operator"}
_TESTS_IDS = "reference_test", "retest_of"


class Candidate(BaseModel):
    sample: str
    lot: str | None
    method: str
    where: str
    for_bench: bool  # it has no specimens, so it is logged
    state: Literal["new", "stored", "changed", "refused"] = "new"
    test: str | None = None  # the id of the matching test, if one is stored already
    figures: list[Figure]
    problems: list[str]
    warnings: list[str]
    item: dict[str, Any]  # to be posted to /imports, which stores it


class Preview(BaseModel):
    tests: list[Candidate] = []
    notes: ReadingNotes = ReadingNotes()
    refusal: str | None = None  # as `soildaq import` prints it
    causes: list[str] = []  # the same for the page, a line each
    ways_out: dict[str, list[str]] = {}
    fields: dict[str, str] = {}  # that a heading can be mapped to, each with its label


def _digest(*parts: object) -> str:
    return sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


@cache
def _adapter(*, for_bench: bool) -> TypeAdapter[Any]:
    return TypeAdapter(schemas.AnyNewSamples if for_bench else schemas.AnyNewTest)


def _candidate(
    test: FoundTest, sample: str, key: str, file: str, journal: Journal, notes: ReadingNotes
) -> Candidate:
    given = test.worksheet | test.details | {"sample": sample}
    fields = {name: value for name, value in given.items() if name not in _NOT_FROM_A_FILE}
    for name in (
        name for name in _TESTS_IDS if name in fields and not journal.summary(fields[name])
    ):
        notes.passed_over.append(
            f"{label(name)} of {sample}: this laboratory has no test {fields.pop(name)}."
        )
    method, result = fields["method"], test.result
    for_bench = bool(calc.METHODS[method].compaction) and not fields.keys() & {"specimens", "h2_mm"}
    if for_bench:
        fields = {
            "method": method,
            "samples": [{n: v for n, v in fields.items() if n not in NOT_LOGGED}],
        }
    by = given.get("operator")
    source = ", ".join(filter(None, (file, test.where, by and f"tested by {by[:100]}")))
    candidate = Candidate(
        sample=sample,
        lot=given.get("lot", "").strip() or None,
        method=method,
        where=test.where,
        for_bench=for_bench,
        figures=[figure for figure in calc.figures_of(result) if figure.leads],
        problems=[] if for_bench else [finding.message for finding in result.problems],
        warnings=[] if for_bench else [finding.message for finding in result.warnings],
        item={"key": key, "source": source, "logged" if for_bench else "typed": fields},
    )
    try:
        _adapter(for_bench=for_bench).validate_python(fields)
    except ValidationError as error:
        candidate.state = "refused"
        candidate.problems = [f"{of_path(path)} {cause}." for path, cause in faults(error.errors())]
    return candidate


def _has_its_figures(stored: TestSummary, test: FoundTest) -> bool:
    ours, theirs = test.result, stored.result
    pairs = [(ours.values, theirs.values), *zip(ours.points, theirs.points, strict=False)]
    return len(ours.points) == len(theirs.points) and all(
        name in other and isclose(value, other[name], abs_tol=1e-9)
        for one, other in pairs
        for name, value in one.items()
    )


def _candidates(
    tests: list[FoundTest], file: str, journal: Journal, notes: ReadingNotes
) -> list[Candidate]:
    contents = [_digest(test.worksheet, test.details) for test in tests]
    whole, seen, found = _digest(contents), Counter[str](), []
    for number, (test, content) in enumerate(zip(tests, contents, strict=True), 1):
        # Two days' logs may have the same line, so a test with no sample is keyed by its file.
        seen[content] += 1
        key = _digest(content, seen[content]) if test.sample else _digest(whole, number)
        unnamed = PurePath(file).stem + (
            f" {test.label or number}" if tests[1:] or test.label else ""
        )
        found.append(_candidate(test, test.sample or unnamed, key, file, journal, notes))
    stored: dict[tuple[str | None, ...], list[TestSummary]] = {}
    for each in journal.of_samples([candidate.sample for candidate in found]):
        place = each.sample.casefold(), each.method
        stored.setdefault(place, []).append(each)
    for candidate, test in zip(found, tests, strict=True):
        names = placed_in(journal, {"lot": candidate.lot, "project": test.details.get("project")})
        lot, project = names["lot"], names["project"] or ""
        alike = [
            each
            for each in stored.get((candidate.sample.casefold(), candidate.method), [])
            if each.lot in (lot, own_lot_id(lot, project))
            and (each.project or "").strip() in (project, test.details.get("project", ""))
        ]
        same = (each.id for each in alike if candidate.for_bench or _has_its_figures(each, test))
        if test_id := journal.imported(candidate.item["key"]) or next(same, None):
            candidate.state, candidate.test = "stored", test_id
        elif alike and candidate.state == "new":
            candidate.state, candidate.test = "changed", alike[-1].id
    return found


def preview_of(lab_file: LabFile, file: str, base64: str, choices: Choices) -> bytes:
    def with_defaults(fields: dict[str, Any]) -> dict[str, Any]:
        return with_lab_defaults(
            lab_file, {n: v for n, v in fields.items() if n not in _NOT_FROM_A_FILE}
        )

    names = [name for name in every_name() if name not in FROM_LAB_FILE]
    labels = {name: label(name) + (f" ({unit(name)})" if unit(name) else "") for name in names}
    preview = Preview(
        fields={SKIP: "Nothing: pass it over"}
        | dict(sorted(labels.items(), key=lambda pair: pair[1]))
    )
    try:
        tests, preview.notes = read(
            b64decode(base64), choices, with_defaults, procedures=procedures_of(lab_file)
        )
    except UnusableFileError as error:
        preview.refusal, preview.ways_out = str(error), error.ways_out
        preview.causes = [line.strip() for line in page_text(str(error)).split("\n")]
    else:
        with closing(Journal(Path(lab_file.lab.database), create=False)) as journal:
            preview.tests = _candidates(tests, file, journal, preview.notes)
    return preview.model_dump_json().encode()
