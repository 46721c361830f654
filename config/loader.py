"""Read a lab file, or say everything that is wrong with it in one message."""

import re
import tomllib
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from config import slips
from config.faults import Fault, between_tables, described
from config.files import patiently
from config.messages import either, joined
from config.model import LabFile, Source
from config.text import decode

_FILES = {
    "lab": ["logo", "accreditation_logo"],
    "http": ["tls_cert", "tls_key"],
    "mqtt": ["ca_file"],
}  # must exist
_PLACES = {"lab": ["database"], "backup": ["folder"]}  # are made when they are needed


class LabFileError(Exception):
    """A lab file that cannot be used."""

    def __init__(self, message: str, faults: Sequence[Fault] = ()) -> None:
        super().__init__(message)
        self.faults = faults


def _named(path: Path) -> str:
    return either(str(path), path.name)


def example() -> str:
    """Give the commented lab file that `soildaq init` writes."""
    return files("config").joinpath("example.toml").read_text(encoding="utf-8")


def bare() -> str:
    """Give the lab file that `soildaq start` writes, for the page to fill in."""
    return files("config").joinpath("bare.toml").read_text(encoding="utf-8")


def load(path: Path) -> LabFile:
    """Read and check a lab file. Paths in it come back resolved against its folder."""
    return parse(path, read(path))


def read(path: Path) -> bytes:
    try:
        return patiently(path.read_bytes)
    except FileNotFoundError:
        raise LabFileError(
            "There is no " + _named(path) + "." + either(" `soildaq init` writes a lab file.")
        ) from None
    except OSError as error:
        raise LabFileError(_named(path) + f" cannot be read: {error.strerror}.") from error


def text_of(path: Path, data: bytes) -> str:
    try:
        return re.sub(r"\r+\n?", "\n", decode(data))
    except UnicodeError as error:
        raise LabFileError(
            _named(path) + " is not in a known encoding. Save it as UTF-8."
        ) from error


def tables_in(path: Path, text: str) -> dict[str, Any]:
    if slip := slips.stray_backslash(text):
        raise LabFileError(_named(path) + f", {slip}")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise LabFileError(_named(path) + ", " + slips.explained(text, error)) from error


def parse(path: Path, data: bytes) -> LabFile:
    raw = tables_in(path, text := text_of(path, data))
    faults = between_tables(raw)
    try:
        lab_file = LabFile.model_validate(raw)
    except ValidationError as error:
        faults = [described(fault) for fault in error.errors()] + faults
    if not faults:
        lab_file = _with_paths(lab_file, path.parent)
        faults = [
            Fault((name, key), f"there is no file {file}")
            for name, keys in _FILES.items()
            for key in keys
            if (file := getattr(getattr(lab_file, name), key, None)) and not Path(file).is_file()
        ]
    if faults := list(dict.fromkeys(faults)):
        lines = slips.KeyLines(text)
        listed = (_placed(key) + words + lines.mention(key) for key, words in faults)
        raise LabFileError(joined("\n  ", [_named(path) + " cannot be used:", *listed]), faults)
    return lab_file.read_from(Source(path, data, raw))


def _placed(key: tuple[str, ...]) -> str:
    """Name a fault's key. The page is given only the name of the item that has it."""
    return either(f"{'.'.join(key)}: ", f"{key[1]}: " if len(key) > 2 else "")


def _with_paths(lab_file: LabFile, folder: Path) -> LabFile:
    sections = {}
    for name in _FILES | _PLACES:
        if section := getattr(lab_file, name):
            keys = [*_FILES.get(name, ()), *_PLACES.get(name, ())]
            beside = {key: str(folder / file) for key in keys if (file := getattr(section, key))}
            sections[name] = section.model_copy(update=beside)
    return lab_file.model_copy(update=sections)
