"""Turning a command down: a message and exit 2, never a traceback."""

import sys
from pathlib import Path
from typing import NoReturn


def refuse(message: object) -> NoReturn:
    print(message, file=sys.stderr)
    raise SystemExit(2)


def write_new(path: Path, data: bytes) -> None:
    """Write a file, but never over one that exists."""
    try:
        with path.open("xb") as file:
            file.write(data)
    except FileExistsError:
        refuse(f"{path} exists, and is left as it is. Name another file.")
    except OSError as error:
        refuse(f"{path} cannot be written: {error.strerror}.")
