"""Change a lab file as a careful person would, keeping its comments."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import date
from hashlib import sha256
from itertools import takewhile
from pathlib import Path
from typing import Any, NamedTuple

import tomlkit
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from config.loader import LabFileError, tables_in, text_of


class Edit(NamedTuple):
    table: tuple[str, ...]  # such as ("lab",) or ("moulds", "A")
    keys: Mapping[str, Any] | None  # None removes the table, and a value of None its key


def revision_of(data: bytes) -> str:
    return sha256(data).hexdigest()[:16]


def _typed(key: str, value: Any) -> Any:
    if key.endswith("_due") and isinstance(value, str):
        with suppress(ValueError):  # the loader will say what is wrong
            return date.fromisoformat(value)
    if isinstance(value, dict):
        return {name: _typed(name, each) for name, each in value.items() if each is not None}
    return value


def _written(value: Any) -> Any:
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({name: _written(each) for name, each in value.items()})
        return table
    if not isinstance(value, str):
        return value
    if "\\" in value and "'" not in value and value.isprintable():
        return tomlkit.string(value, literal=True)
    # The loader takes a short escape such as \n for a Windows path's, but not this long form.
    escaped = re.sub(r'[\0-\x1f\x7f"\\]', lambda found: f"\\u{ord(found[0]):04x}", value)
    return tomlkit.value(f'"{escaped}"')


def _apply(tables: Any, edit: Edit, *, as_toml: bool) -> None:
    """Make one edit, to tomlkit's document or to plain tables."""
    for depth, name in enumerate(edit.table, 1):
        is_last = depth == len(edit.table)
        if edit.keys is None and (is_last or name not in tables):
            tables.pop(name, None)
            return
        if name not in tables:
            in_lines = as_toml and not isinstance(tables, InlineTable)
            tables[name] = tomlkit.table(is_super_table=not is_last) if in_lines else {}
        tables = tables[name]
    for key, value in (edit.keys or {}).items():
        if (value := _typed(key, value)) is None:
            tables.pop(key, None)
        elif tables.get(key) != value:
            tables[key] = _written(value) if as_toml else value


def _keeping_what_followed(before: str, after: str) -> str:
    """Put back the comments between a removed table and the next, which tomlkit takes with it."""
    pairs = zip(before.splitlines(keepends=True), after.splitlines(keepends=True), strict=False)
    start = sum(len(line) for line, _ in takewhile(lambda pair: pair[0] == pair[1], pairs))
    removed = before[start : start + len(before) - len(after)]
    followed = re.search(r"\n[ \t]*\n((?:[ \t]*(?:#.*)?\n)+)\Z", removed)
    return after[:start] + (followed[1] if followed else "") + after[start:]


def _filled(tables: dict[str, Any]) -> dict[str, Any]:
    return {name: table for name, table in tables.items() if table}


def edited(path: Path, data: bytes, edits: Sequence[Edit]) -> bytes:
    """Give a lab file's bytes after some edits, in UTF-8 and with the line ends that it had."""
    wanted = tables_in(path, text := text_of(path, data))
    try:
        for edit in edits:
            _apply(wanted, edit, as_toml=False)
            _apply(document := tomlkit.parse(text), edit, as_toml=True)
            after = document.as_string()
            text = _keeping_what_followed(text, after) if edit.keys is None else after
        is_as_wanted = _filled(tables_in(path, text)) == _filled(wanted)
        data = text.replace("\n", "\r\n" if b"\r" in data else "\n").encode()
    except (TOMLKitError, LabFileError, TypeError, AttributeError, ValueError):
        is_as_wanted = False
    if not is_as_wanted:
        raise LabFileError(f"That cannot be written into {path} as it stands. Use a text editor.")
    return data
