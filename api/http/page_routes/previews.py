"""What importing a file would store. Only a worker process works that out."""

import json
from base64 import b64decode
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from functools import cache
from hashlib import sha256
from pathlib import Path, PurePath
from typing import Any, Literal

from pydantic import BaseModel, TypeAdapter, ValidationError

import calc
from api.documents.importing.asking import Asking
from api.documents.importing.assembly import FoundTest
from api.documents.importing.cells import Question, UnusableFileError, squeezed
from api.documents.importing.headings import SKIP, Headings, every_name
from api.documents.importing.ledger import ReadingNotes
from api.documents.importing.reader import Choices, read
from api.http import schemas
from api.http.page_routes.corrections import Correction, corrections
from api.http.page_routes.repeats import Stored
from calc.field.inputs import SAND
from calc.figures import Figure
from calc.labels import label, of_path, unit
from calc.worksheet import faults
from config.messages import page_text
from config.model import LabFile
from daq.errors import BadInputError
from daq.journal import Journal
from daq.procedure import (
    FROM_LAB_FILE,
    NOT_LOGGED,
    SIGNATORYS_REASON,
    offered_by,
    procedures_of,
    with_lab_defaults,
)

_NOT_FROM_A_FILE = {*FROM_LAB_FILE, SIGNATORYS_REASON, "operator"}
_SHOWN = (
    *("tested_on", "chainage_m", "offset_m", "field_wet_density_t_m3", "field_density_t_m3"),
    *("field_moisture_pct", "oversize_pct", "max_density_t_m3", "reference_test", "retest_of"),
)
_MOST_ROWS, _MOST_COLUMNS = 30, 26  # of the sheet that is shown with a question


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


class Preview(BaseModel):
    tests: list[Candidate] = []
    notes: ReadingNotes = ReadingNotes()
    refusal: str | None = None  # as `soildaq import` prints it
    causes: list[str] = []  # the same for the page, a line each
    questions: list[dict[str, Any]] = []
    layout: str = ""  # the same for all files that have these headings
    sheet: dict[int, dict[int, str]] = {}  # the rows round the cells that are asked about
    fields: dict[str, str] = {}  # that a heading can be mapped to, each with its label


def _digest(*parts: object) -> str:
    return sha256(json.dumps(parts, sort_keys=True).encode()).hexdigest()[:16]


@cache
def _adapter(*, for_bench: bool) -> TypeAdapter[Any]:
    return TypeAdapter(schemas.AnyNewSamples if for_bench else schemas.AnyNewTest)


def _candidate(test: FoundTest, fields: dict[str, Any], key: str, file: str) -> Candidate:
    method, result = fields["method"], test.result
    for_bench = bool(calc.METHODS[method].compaction) and not fields.keys() & {"specimens", "h2_mm"}
    row = {name: value for name, value in fields.items() if name not in NOT_LOGGED}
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
        cells={
            n: f"{v:g}" if type(v) is float else str(v) for n, v in fields.items() if n in _SHOWN
        },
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
        content = _digest(test.worksheet, test.details)
        so_far = _digest(so_far, content) if so_far else _digest([content])
        if sample := _own_id(test):
            key = _digest(content, 1 if test.sample else sample)
        else:  # two holes may give the same line, so with no place, those above are in its key
            key = _digest(content, 0) if "chainage_m" in test.details else _digest(so_far, number)
            sample = PurePath(file).stem + f" {test.label or number}" * bool(
                tests[1:] or test.label
            )
        given = test.worksheet | test.details | {"sample": sample}
        yield {name: value for name, value in given.items() if name not in _NOT_FROM_A_FILE}, key


def _likeness(test: FoundTest, fields: dict[str, Any]) -> str:
    """Give the same text for rows of one file that could be taken for each other, once stored."""
    if _own_id(test):
        return str(fields["sample"]).casefold()
    return _digest(fields.get("chainage_m", test.result.values))


def _judge(row: Candidate, fields: dict[str, Any], stored: Stored, above: list[Candidate]) -> None:
    """`above` has the file's earlier rows of the samples that this one has or names."""
    if any(each.item["key"] == row.item["key"] for each in above):
        row.state = "twice"
    elif match := stored.match(fields, row.item):
        row.state, row.test = match.state, match.test.id
        row.corrections = corrections(match.test, fields) if match.state == "changed" else []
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


def _candidates(tests: list[FoundTest], file: str, journal: Journal) -> list[Candidate]:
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


def _show_sheet(preview: Preview, asking: Asking, questions: Sequence[Question]) -> None:
    grids, known = list(asking.grids.values()), Headings({})
    top = (text for grid in grids for row in list(grid.rows.values())[:60] for text in row.values())
    preview.layout = _digest(sorted({squeezed(text) for text in top if known.in_words(text)}))
    places = [at for question in questions for at in question.places if not isinstance(at, str)]
    if len(grids) == 1 and places:
        near = {row + step for row, _ in places[:_MOST_ROWS] for step in (-1, 0)}
        for number in sorted({*list(grids[0].rows)[:8], *near} & grids[0].rows.keys())[:_MOST_ROWS]:
            cells = list(grids[0].rows[number].items())[:_MOST_COLUMNS]
            preview.sheet[number] = {
                n: str(getattr(v, "text", getattr(v, "shown", v)))[:60] for n, v in cells
            }
    preview.questions = [
        q._replace(places=q.places[:200])._asdict()
        | {"subject": f"As last time: {q.name.replace('_', ' ')}"}
        for q in questions
    ]


def _with_reference(
    fields: dict[str, Any], journal: Journal, known: dict[str, Any]
) -> dict[str, Any]:
    """Add what the test that a row names as its reference gives, as the service will."""
    if (name := fields["reference_test"]) not in known:
        row = {"sample": name, "reference_test": name}
        known[name] = offered_by(Stored(journal, [row]).named("reference_test", row))
    return {**_basis_from(known[name], fields), **known[name], **fields}


def _basis_from(reference: dict[str, Any], fields: dict[str, Any]) -> dict[str, str]:
    """A field density that is not called wet or dry could be either, so its basis is asked for."""
    rules = calc.METHODS[fields["method"]].reference
    is_open = "basis" not in fields and "field_density_t_m3" not in fields
    return {"basis": rules.basis_of(reference)} if rules and is_open else {}


def preview_of(lab_file: LabFile, file: str, base64: str, choices: Choices) -> bytes:
    references: dict[str, Any] = {}
    unknown: set[str] = set()

    def with_defaults(given: dict[str, Any]) -> dict[str, Any]:
        fields = {name: value for name, value in given.items() if name not in _NOT_FROM_A_FILE}
        if cone := lab_file.sand_cones.get(fields.get("sand_cone", "")):
            listed = {n: float(v) for n in SAND[2:] if (v := getattr(cone, n)) is not None}
            fields = listed | fields
        if "reference_test" in fields and fields["reference_test"] not in unknown:
            try:
                fields = _with_reference(fields, journal, references)
            except BadInputError:
                if "max_density_t_m3" not in fields:
                    raise
                unknown.add(fields["reference_test"])
        return with_lab_defaults(lab_file, fields)

    names = [name for name in every_name() if name not in FROM_LAB_FILE]
    labels = {name: label(name) + (f" ({unit(name)})" if unit(name) else "") for name in names}
    preview = Preview(
        fields={SKIP: "Nothing: pass it over"}
        | dict(sorted(labels.items(), key=lambda pair: pair[1]))
    )
    kinds: dict[str, Mapping[str, object]] = {
        "gauge": lab_file.gauges,
        "sand_cone": lab_file.sand_cones,
        "oven": lab_file.ovens,
    }
    register = {
        kind: {name: getattr(item, "serial_number", None) for name, item in items.items()}
        for kind, items in kinds.items()
    }
    asking, procedures = Asking(is_to_store=True), procedures_of(lab_file)
    with closing(Journal(Path(lab_file.lab.database), create=False)) as journal:
        try:
            tests, preview.notes = read(
                b64decode(base64),
                choices,
                with_defaults,
                procedures=procedures,
                register=register,
                asking=asking,
            )
        except UnusableFileError as error:
            preview.refusal = str(error)
            preview.causes = [line.strip() for line in page_text(str(error)).split("\n")]
            _show_sheet(preview, asking, error.questions)
            return preview.model_dump_json().encode()
        for sheet in (test.worksheet for test in tests if "reference_test" in test.worksheet):
            if (name := sheet["reference_test"]) in unknown:
                del sheet["reference_test"]
            else:
                sheet |= _basis_from(references[name], sheet)
        preview.notes.passed_over += (
            f"the reference {name}: no one test has that name, so the log's own maximum is taken."
            for name in sorted(unknown)
        )
        preview.tests = _candidates(tests, file, journal)
    _show_sheet(preview, asking, [])
    return preview.model_dump_json().encode()
