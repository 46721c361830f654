"""Turning a command down: a message and exit 2, never a traceback."""

import os
import signal
import sys
from pathlib import Path
from typing import NoReturn

BY_SIGNAL = 128  # plus its number, as a shell reports it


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


def exit_on_signals() -> None:
    """End at once, with a shell's code. An import may swallow a KeyboardInterrupt."""
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda number, _: os._exit(BY_SIGNAL + number))
