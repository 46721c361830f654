"""`soildaq calc`."""

import json
import sys
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import Any

import calc
from api.cli.exits import refuse, write_new
from api.documents.importing import blank
from api.documents.importing.assembly import FoundTest
from api.documents.importing.cells import UnusableFileError
from api.documents.importing.methods import method_named
from api.documents.importing.reader import Choices, file_bytes, read

_MANY = 200  # fewer tests are read too quickly to need a progress bar


def choices_of(
    method: str | None, sheet: str | None, mapped: list[str], given: list[str], answers: list[str]
) -> Choices:
    if bad := [each for each in (*mapped, *given, *answers) if "=" not in each]:
        refuse(f'"{bad[0]}" needs an = in it, as in --map "Empty (g)=mould_g" or --set lot=L-4.')
    headings = (each.rpartition("=")[::2] for each in mapped)
    fields, answered = (
        dict(each.partition("=")[::2] for each in said) for said in (given, answers)
    )
    return Choices(method, sheet, dict(headings), fields, answered)


def _from_lab_file(config: Path | None) -> dict[str, Any]:
    if config is None:
        return {}
    from api.cli.running import read_lab_file
    from daq.procedure import procedures_of, with_lab_defaults

    lab_file = read_lab_file(config)
    with_defaults = partial(with_lab_defaults, lab_file)
    return {"with_defaults": with_defaults, "procedures": procedures_of(lab_file)}


def _progress(total: int) -> AbstractContextManager[Callable[[int], None]]:
    if total < _MANY:
        return nullcontext(lambda _: None)
    from api.cli.printing import progress_bar

    return progress_bar("Reading", total)


def _as_json(tests: list[FoundTest]) -> str:
    if len(tests) == 1:
        return tests[0].result.model_dump_json(indent=2)
    named = ({"where": t.where, **t.details, **t.result.model_dump(mode="json")} for t in tests)
    return json.dumps(list(named), indent=2, ensure_ascii=False)


def calculate_file(path: Path, choices: Choices, config: Path | None, *, as_json: bool) -> None:
    try:
        tests, notes = read(file_bytes(path), choices, progress=_progress, **_from_lab_file(config))
    except UnusableFileError as error:
        refuse(f"{path} cannot be used:\n  {error}")
    print(*notes.in_words(), sep="\n", file=sys.stderr if as_json else sys.stdout, flush=True)
    if as_json:
        print(_as_json(tests))
    else:
        from api.cli.printing import print_tests

        print_tests(tests)
    sys.exit(0 if all(test.result.valid for test in tests) else 1)


def write_blank(path: Path, method: str | None) -> None:
    writer = {".csv": blank.as_csv, ".xlsx": blank.as_xlsx}.get(path.suffix.lower())
    if (name := method_named(method)) is None:
        refuse(f"--blank needs --method, one of {', '.join(calc.METHODS)}.")
    if writer is None:
        refuse("A blank table's name must end in .csv or .xlsx.")
    write_new(path, writer(name))
    print(f"Wrote {path}. Give each specimen a row, and each field of the whole test once.")
