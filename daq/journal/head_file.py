"""What is kept beside the database, so that losing the journal's newest events cannot pass unseen.

`lab.db.head` begins with the last event that was committed. Each later line is an event whose loss
a manager must be told of by name. It is written after each commit, so it is never ahead of a sound
database.
"""

import json
import os
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

_FIRST_LINE_BYTES = 256  # within one sector, so that it is overwritten whole


class Head(NamedTuple):
    seq: int
    digest: str
    first_digest: str  # of the first event, which tells one laboratory from another
    file_bytes: int


def head_path(database: Path) -> Path:
    return Path(f"{database}.head")


def _line(value: object) -> bytes:
    text = json.dumps(value).encode()
    return b"%08x %b" % (zlib.crc32(text), text)


def _value(line: bytes) -> Any:
    """Read a line, or give None if it is torn or damaged."""
    check, _, text = line.rstrip().partition(b" ")
    return json.loads(text) if text and check == b"%08x" % zlib.crc32(text) else None


def write_head(database: Path, head: Head, notable: Sequence[dict[str, Any]] = ()) -> None:
    """A failure is passed over, since the events themselves are safe."""
    flags = os.O_RDWR | os.O_CREAT | getattr(os, "O_BINARY", 0)
    with suppress(OSError), os.fdopen(os.open(head_path(database), flags, 0o600), "r+b") as file:
        file.write(_line(head).ljust(_FIRST_LINE_BYTES))
        if notable:
            file.seek(0, os.SEEK_END)
            file.write(b"".join(b"\n" + _line(entry) for entry in notable))
            file.flush()
            os.fsync(file.fileno())


def sync_head(database: Path) -> bool:
    """Put the file safely on the disk, and say whether it is there."""
    with suppress(OSError), head_path(database).open("r+b") as file:
        os.fsync(file.fileno())
        return read_head(database) is not None
    return False


def read_head(database: Path) -> Head | None:
    with suppress(OSError), head_path(database).open("rb") as file:
        return Head(*value) if (value := _value(file.read(_FIRST_LINE_BYTES))) else None
    return None


def read_notable(database: Path) -> Iterator[dict[str, Any] | None]:
    """Give the events that were kept, each with its `hash`, and None for a damaged line."""
    with suppress(OSError), head_path(database).open("rb") as file:
        file.seek(_FIRST_LINE_BYTES)
        yield from (_value(line) for line in file if line.strip())
