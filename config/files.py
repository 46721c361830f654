"""Write a file so that a kill or a power cut leaves it either as it was, or whole."""

import os
from contextlib import suppress
from pathlib import Path


def put_in_place(draft: Path, target: Path) -> None:
    with draft.open("r+b") as file:
        os.fsync(file.fileno())
    draft.replace(target)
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
