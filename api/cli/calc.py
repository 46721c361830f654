"""`soildaq calc`."""

import sys
from pathlib import Path

import calc
from api.cli.exits import refuse, write_new
from api.files import blank
from api.files.assembly import method_named
from api.files.cells import UnusableFileError
from api.files.reader import read_worksheet


def calculate_file(path: Path, method: str | None, sheet: str | None, *, as_json: bool) -> None:
    try:
        worksheet, notes = read_worksheet(path, method, sheet)
    except UnusableFileError as error:
        refuse(f"{path} cannot be used:\n  {error}")
    for note in notes:
        print(note, file=sys.stderr)
    result = calc.calculate(worksheet)
    if as_json:
        print(result.model_dump_json(indent=2))
    else:
        from api.cli.printing import print_result

        print_result(result)
    sys.exit(0 if result.valid else 1)


def write_blank(path: Path, method: str | None) -> None:
    writer = {".csv": blank.as_csv, ".xlsx": blank.as_xlsx}.get(path.suffix.lower())
    if (name := method_named(method)) is None:
        refuse(f"--blank needs --method, one of {', '.join(calc.METHODS)}.")
    if writer is None:
        refuse("A blank table's name must end in .csv or .xlsx.")
    write_new(path, writer(name))
    print(f"Wrote {path}. Give each specimen a row, and each field of the whole test once.")
