"""Write a file so that a kill or a power cut leaves it either as it was, or whole."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")
_PATIENCE_S = 2.0 if os.name == "nt" else 0


def patiently(use_file: Callable[[], T]) -> T:
    """Windows refuses a file that is open elsewhere, as in a virus scanner, so try for a while."""
    deadline_s = time.monotonic() + _PATIENCE_S
    while time.monotonic() < deadline_s:
        with suppress(PermissionError):
            return use_file()
        time.sleep(0.05)
    return use_file()


def put_in_place(draft: Path, target: Path) -> None:
    with patiently(lambda: draft.open("r+b")) as file:
        os.fsync(file.fileno())
    patiently(lambda: draft.replace(target))
    with suppress(OSError):  # Windows cannot open a folder, and need not
        folder = os.open(target.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def write_whole(path: Path, data: bytes, like: Path | None = None) -> None:
    """Keep the file's permissions, or take those of `like`, since it may hold a password."""
    path = path.resolve()
    draft = path.with_name(f"{path.name}.part")
    draft.unlink(missing_ok=True)
    try:
        with draft.open("xb") as file:
            with suppress(OSError):
                draft.chmod((like or path).stat().st_mode & 0o777 | 0o600)
            file.write(data)
        put_in_place(draft, path)
    finally:
        draft.unlink(missing_ok=True)
