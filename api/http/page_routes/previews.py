"""What importing a file would store. Only a worker process works that out."""

from base64 import b64decode
from collections.abc import Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from pydantic import BaseModel

import calc
from api.documents.importing.asking import Asking
from api.documents.importing.cells import Question, UnusableFileError, shown, squeezed
from api.documents.importing.headings import SKIP, Headings, every_name
from api.documents.importing.ledger import ReadingNotes
from api.documents.importing.reader import Choices, read
from api.http.page_routes.candidates import NOT_FROM_A_FILE, Candidate, candidates, digest
from api.http.page_routes.repeats import Stored
from calc.field.inputs import SAND
from calc.labels import label, unit
from config.messages import page_text
from config.model import LabFile
from daq.errors import BadInputError
from daq.journal import Journal
from daq.procedure import (
    FROM_LAB_FILE,
    offered_by,
    procedures_of,
    with_lab_defaults,
)

_MOST_ROWS, _MOST_COLUMNS = 30, 26  # of the sheet that is shown with a question


class Preview(BaseModel):
    tests: list[Candidate] = []
    notes: ReadingNotes = ReadingNotes()
    refusal: str | None = None  # as `soildaq import` prints it
    causes: list[str] = []  # the same for the page, a line each
    questions: list[dict[str, Any]] = []
    layout: str = ""  # the same for all files that have these headings
    sheet: dict[int, dict[int, str]] = {}  # the rows round the cells that are asked about
    fields: dict[str, str] = {}  # that a heading can be mapped to, each with its label


def _show_sheet(preview: Preview, asking: Asking, questions: Sequence[Question]) -> None:
    grids, known = list(asking.grids.values()), Headings({})
    top = (text for grid in grids for row in list(grid.rows.values())[:60] for text in row.values())
    preview.layout = digest(sorted({squeezed(text) for text in top if known.in_words(text)}))
    places = [at for question in questions for at in question.places if not isinstance(at, str)]
    if len(grids) == 1 and places:
        near = {row + step for row, _ in places[:_MOST_ROWS] for step in (-1, 0)}
        for number in sorted({*list(grids[0].rows)[:8], *near} & grids[0].rows.keys())[:_MOST_ROWS]:
            cells = list(grids[0].rows[number].items())[:_MOST_COLUMNS]
            preview.sheet[number] = {column: shown(value)[:60] for column, value in cells}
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
        fields = {name: value for name, value in given.items() if name not in NOT_FROM_A_FILE}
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
        preview.tests = candidates(tests, file, journal)
    _show_sheet(preview, asking, [])
    return preview.model_dump_json().encode()
