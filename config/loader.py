"""Read a lab file, or say everything that is wrong with it in one message."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from importlib.resources import files
from itertools import combinations
from pathlib import Path
from typing import Any, Literal, get_args, get_origin

from pydantic import ValidationError

from config.model import LabFile, Section
from config.profiles import expanded
from config.text import decode

_REFERENCES = {
    "balance": "balances",
    "moisture_balance": "balances",
    "compactor": "compactors",
    "rammer": "rammers",
}
_FILES = {"lab": ["database", "logo"], "http": ["tls_cert", "tls_key"], "mqtt": ["ca_file"]}


class LabFileError(Exception):
    """A lab file that cannot be used."""


def example() -> str:
    """Give the commented lab file that `soildaq init` writes."""
    return files("config").joinpath("example.toml").read_text(encoding="utf-8")


def load(path: Path) -> LabFile:
    """Read and check a lab file. Paths in it come back resolved against its folder."""
    try:
        raw = _parse(path, decode(path.read_bytes()))
    except FileNotFoundError:
        raise LabFileError(f"There is no {path}. `soildaq init` writes a lab file.") from None
    except OSError as error:
        raise LabFileError(f"{path} cannot be read: {error.strerror}.") from error
    except UnicodeError as error:
        raise LabFileError(f"{path} is not in a known encoding. Save it as UTF-8.") from error
    faults = [*_bad_references(raw), *_shared(raw), *_mismatched_lines(raw)]
    try:
        lab_file = LabFile.model_validate(raw)
    except ValidationError as error:
        faults = [_describe(fault) for fault in error.errors()] + faults
    if faults:
        raise LabFileError("\n  ".join([f"{path} cannot be used:", *dict.fromkeys(faults)]))
    sections = {}
    for name, keys in _FILES.items():
        if section := getattr(lab_file, name):
            beside = {
                key: str(path.parent / file) for key in keys if (file := getattr(section, key))
            }
            sections[name] = section.model_copy(update=beside)
            for key, file in beside.items():
                if key != "database" and not Path(file).is_file():
                    faults.append(f"{name}.{key}: there is no file {file}")
    if faults:
        raise LabFileError("\n  ".join([f"{path} cannot be used:", *faults]))
    return lab_file.model_copy(update=sections)


def _parse(path: Path, text: str) -> dict[str, Any]:
    text = re.sub(r"\r+\n?", "\n", text)
    # Checked before TOML sees it, since "C:\new\test.db" is valid, and is not what was meant.
    for number, line in enumerate(text.split("\n"), 1):
        found = re.match(r"""[^#"']*=\s*"([^"]*)"\s*(?:#.*)?$""", line)
        escapes = r"\\\\|\\u[0-9A-Fa-f]{4}"
        if of_a_format := re.match(r"\s*(pattern|overload|underload|ignore|ends|ask)\s*=", line):
            escapes += r"|\\[rnt]"
        if found and "\\" in re.sub(escapes, "", found[1]):
            value = "…" if re.search("password|url", line.partition("=")[0]) else found[1]
            raise LabFileError(
                f"{path}, line {number}: between double quotes a backslash is an escape. "
                f"Put it in single quotes, as '{value}'."
                if of_a_format
                else f"{path}, line {number}: between double quotes a backslash is an escape. "
                f"Put a Windows path in single quotes, as '{value}', or use forward slashes."
            )
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        curly = " Use straight quotes." if re.search(r"=\s*[“”\u2018’]", text) else ""
        raise LabFileError(f"{path} is not valid TOML: {error}.{curly}") from error


def _section_in(annotation: Any) -> type[Section] | None:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _describe(fault: Mapping[str, Any]) -> str:
    """Name a bad key, and find in the model what is allowed there."""
    path = [str(part) for part in fault["loc"]]
    if path[-1] == "[key]":
        return f"{'.'.join(path[:-1])}: allowed is {fault['ctx']['error']}"
    section: type[Section] = LabFile
    allowed, parts = "", iter(path)
    for part in parts:
        if (key := section.model_fields.get(part)) is None:
            close = get_close_matches(part, section.model_fields, n=1)
            hint = f" (is it {close[0]}?)" if close else ""
            return f"{'.'.join(path)}: unknown key{hint}; allowed are {_keys(section)}"
        if inner := _section_in(key.annotation):
            section, allowed = inner, f"a table with the keys {_keys(inner)}"
            if get_origin(key.annotation) is dict:
                name = next(parts, None)
                allowed = allowed if name else f"tables such as [{part}.name]"
        elif get_origin(key.annotation) is Literal:
            allowed = "one of " + ", ".join(map(_as_toml, get_args(key.annotation)))
        else:
            allowed = key.description or ""
            break
    is_missing = fault["type"] == "missing" or fault["input"] is None
    found = "missing" if is_missing else f"cannot be {_as_toml(fault['input'])}"
    if why := str(fault.get("ctx", {}).get("error", "")) if path[-1] != "port" else "":
        found += f", since {why}"
    if path[0] == "mqtt" and path[-1] != "prefix":  # it may hold a password
        found = "cannot be used"
    return f"{'.'.join(path)}: {found}; allowed is {allowed}"


def _keys(section: type[Section]) -> str:
    return ", ".join(sorted(section.model_fields))


def _as_toml(value: object) -> str:
    if isinstance(value, dict):
        return "a table"
    return f'"{value}"' if isinstance(value, str) else str(value).lower()


def _tables(raw: Mapping[str, Any], group: str) -> dict[str, dict[str, Any]]:
    """Give a group's tables from a file that may be wrong in any way."""
    tables = raw.get(group)
    items = tables.items() if isinstance(tables, dict) else ()
    return {name: table for name, table in items if isinstance(table, dict)}


def _bad_references(raw: Mapping[str, Any]) -> Iterator[str]:
    for station, table in _tables(raw, "stations").items():
        for key, group in _REFERENCES.items():
            known = _tables(raw, group)
            if isinstance(name := table.get(key), str) and name not in known:
                allowed = ", ".join(map(_as_toml, known)) or "none until one is added"
                yield f"stations.{station}.{key}: there is no [{group}.{name}]; allowed: {allowed}"


def _shared(raw: Mapping[str, Any]) -> Iterator[str]:
    """Find what two tables claim but only one can have."""
    for group, key, cure in (
        ("stations", "compactor", "a compactor serves one station"),
        ("balances", "port", "to share a balance, name it in both stations"),
    ):
        first: dict[str, str] = {}
        for name, table in _tables(raw, group).items():
            if isinstance(value := table.get(key), str) and first.setdefault(value, name) != name:
                yield f'{group}.{name}.{key}: "{value}" is also {first[value]}\'s; {cure}'


def _mismatched_lines(raw: Mapping[str, Any]) -> Iterator[str]:
    """Find compactors that share a serial line or a count, but should not as they stand."""
    tables = [(name, expanded(table)) for name, table in _tables(raw, "compactors").items()]
    for (first, one), (name, other) in combinations(tables, 2):
        if one.get("port") != other.get("port"):
            continue
        if (one.get("device_id", 1), one.get("blows")) == (
            other.get("device_id", 1),
            other.get("blows"),
        ):
            yield f"compactors.{name}.device_id: it would read the same count as {first}"
        for key in ("baud", "framing", "timeout_s"):
            if one.get(key) != other.get(key) and not str(one.get("port")).startswith("tcp://"):
                yield f"compactors.{name}.{key}: must be as for {first}, which shares its line"
