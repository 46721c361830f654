"""Name the line of a slip in a hand-typed lab file, and show the way to write it."""

import json
import re
import tomllib
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date

from config.messages import SEE_THE_LOG, either

_ODD_SPACE = re.compile("[\u00a0\u2000-\u200a\u202f\u3000]")
_UNSEEN = re.compile("[\u200b-\u200f\u2060\ufeff]")
_PASTED = "a no-break space or a hidden character, as pasted text often has"
_ASSIGNMENT = re.compile(r"\s*([\w.-]+)\s*([=:])\s*(.*?)(?:\s+#.*|\s*)")
_NUMBER = re.compile(r"([-+]?[\d.,]*\d[\d.,]*)\s*([A-Za-z]*)")
_UNITS = "g", "kg", "mm", "ml", "s", "h", "days"
_OF_FORMATS = r"\s*(pattern|overload|underload|ignore|ends|ask)\s*="
_TEXT_KEYS = "name", "address", "contact", "serial_number", "port", "framing", "folder"
Repair = tuple[str, list[str]]  # the cause, and each line that may have been meant


def _plain(text: str) -> str:
    return _UNSEEN.sub("", _ODD_SPACE.sub(" ", text))


def _quoted(text: str) -> str:
    return f"'{text}'" if "\\" in text else json.dumps(text, ensure_ascii=False)


def _dates(text: str) -> list[str]:
    """Give each day that a date in figures may mean."""
    if not (found := re.fullmatch(r"(\d{1,4})[-/.](\d\d?)[-/.](\d{1,4})", text)):
        return []
    first, second, last = map(int, found.groups())
    year = last + 2000 * (last < 100)
    orders = (
        [(first, second, last)] if first > 99 else [(year, second, first), (year, first, second)]
    )
    days = []
    for order in dict.fromkeys(orders):
        with suppress(ValueError):
            days.append(date(*order).isoformat())
    return days


def _numbers(key: str, text: str) -> list[str]:
    """Give each number that may be meant. One in another unit than its key's gives none."""
    found = _NUMBER.fullmatch(re.sub(r"(?<=\d) (?=\d{3}\b)", "", text))
    if not found or (found[2] and not key.endswith(f"_{found[2].lower()}")):
        return []
    digits = found[1]
    meant = (
        [digits.replace(",", "")] if re.fullmatch(r"[1-9]\d{0,2}(,\d{3})+(\.\d*)?", digits) else []
    )
    numbers = []
    for each in (*meant, digits.replace(",", ".")):
        with suppress(ValueError):
            numbers.append(f"{float(each):.12g}")
    return numbers


def _heading(line: str) -> Repair | None:
    if not (found := re.fullmatch(r"\s*\[+\s*(\w+)(?:[\s.]+([^\]#]+?))?\s*(\]*)\s*(#.*)?", line)):
        return None
    group, name = found[1], (found[2] or "").strip("\"'")
    if group == "stations":
        name = re.sub(r"[^A-Za-z0-9_-]+", "-", name)
        return "a station's name is one word, after a dot", [f"[stations.{name}]"]
    if not found[3] or not name:
        cause = "a heading stands alone between [ and ]"
    else:
        cause = "a name follows a dot, and needs quotes if it has a space or a sign in it"
    return cause, [f"[{group}.{_quoted(name)}]" if name else f"[{group}]"]


def _assignment(line: str) -> Repair | None:
    if not (found := _ASSIGNMENT.fullmatch(line)):
        return None
    key, sign, value = found.groups()
    unit = key.rpartition("_")[2]
    if sign == ":":
        cause, values = "a key and its value have = between them", [value]
    elif not value:
        cause, values = f"{key} has no value. Give it one, or delete the line", []
    elif key.endswith("_due"):
        cause, values = "a date is written year, month, day, such as 2027-06-30", _dates(value)
    elif value.lower() in ("true", "false"):
        cause, values = "true and false are in small letters", [value.lower()]
    elif unit in _UNITS or (key not in _TEXT_KEYS and _numbers(key, value)):
        cause = (
            f"a number stands alone{f', in {unit}' * (unit in _UNITS)}, with a point and no comma"
        )
        values = _numbers(key, value)
    elif value[0] in "[{":
        cause, values = "a list or a table needs commas between its parts, and its last bracket", []
    else:
        cause, values = "text stands between a pair of quotes", [_quoted(value.strip("\"'"))]
    return cause, [f"{key} = {each}" for each in values]


def _characters(line: str) -> Repair | None:
    if _plain(line) != line:
        return f"it has {_PASTED}. Type the line again", [_plain(line).strip()]
    if (straight := re.sub("[“”„\u2018\u2019]", '"', line)) != line:
        return "it has curly quotes. Use straight quotes", [straight.strip()]
    return None


_REPAIRS: tuple[Callable[[str], Repair | None], ...] = _characters, _heading, _assignment


def _is_toml(line: str) -> bool:
    with suppress(tomllib.TOMLDecodeError):
        return tomllib.loads(line) is not None
    return False


def _meant(line: str, depth: int = 2) -> Repair | None:
    """Find the first slip in a line, and mend any others with it."""
    if repair := next(filter(None, (find(line) for find in _REPAIRS)), None):
        cause, lines = repair
        if depth and len(lines) == 1 and not _is_toml(lines[0]):
            _, lines = _meant(lines[0], depth - 1) or ("", [])
        return cause, list(filter(_is_toml, lines))
    return None


def _way(lines: list[str]) -> str:
    return f" Write: {'  or  '.join(lines)}" if lines else ""


def _may_be_secret(lines: list[str]) -> bool:
    """Say whether the last of some lines must not be quoted. Anyone may read /health."""
    heading = next((line for line in reversed(lines) if line.lstrip().startswith("[")), "")
    of_mqtt = "mq" in heading.lower() and heading is not lines[-1]
    return of_mqtt or bool(re.search("(?i)passw|url|mqtts?:", lines[-1]))


def explained(text: str, error: tomllib.TOMLDecodeError) -> str:
    """Say which line is not TOML, why, and how to write it."""
    lines, found = text.rstrip("\n").split("\n"), re.search(r"\(at line (\d+)", str(error))
    number = min(int(found[1]), len(lines)) if found else len(lines)
    if str(error).startswith(("Cannot ", "Duplicate")):
        return f"line {number}: this is given twice. Delete one, or give it another name."
    if str(error).startswith(("Unclosed array", 'Expected "\'"', "Unterminated")):  # it began above
        begun = (n for n in range(number, 0, -1) if _is_toml("\n".join(lines[: n - 1])))
        number = next(begun, number)
    unknown: Repair = "it is neither a [heading] nor a key = value. Begin a comment with #", []
    cause, meant = _meant(lines[number - 1]) or unknown
    way = "" if _may_be_secret(lines[:number]) else _way(meant)
    return f"line {number}: " + either(f"{cause}.{way}", f"it cannot be read; {SEE_THE_LOG}.")


def stray_backslash(text: str) -> str | None:
    r"""Find a backslash between double quotes: "C:\new\test.db" is valid, but not that path."""
    for number, line in enumerate(lines := text.split("\n"), 1):
        found = re.match(r"""[^#"']*=\s*"([^"]*)"\s*(?:#.*)?$""", line)
        escapes = r"\\\\|\\u[0-9A-Fa-f]{4}"
        if of_a_format := re.match(_OF_FORMATS, line):
            escapes += r"|\\[rnt]"
        if found and "\\" in re.sub(escapes, "", found[1]):
            value = "…" if _may_be_secret(lines[:number]) else found[1]
            way = f"Put a Windows path in single quotes, as '{value}', or use forward slashes."
            if of_a_format:
                way = f"Put it in single quotes, as '{value}'."
            return f"line {number}: between double quotes a backslash is an escape. {way}"
    return None


def rewritten_value(key: str, value: object, fault_type: str = "") -> str:
    """Give the way to write a value that is TOML, but not what its key takes."""
    if isinstance(value, int | float) and fault_type == "string_type":
        return either(
            f". It is text, so it needs quotes.{_way([f'{key} = {_quoted(str(value))}'])}"
        )
    if not isinstance(value, str):
        return ""
    text = _plain(value).strip()
    if fault_type.startswith("date") and (meant := _dates(text)):
        cause = "A date is year, month, day"
    elif fault_type in ("float_type", "int_type", "literal_error") and (
        meant := _numbers(key, text)
    ):
        cause = "A number has no quotes"
    elif _plain(value) != value:
        cause, meant = f"It has {_PASTED}", [_quoted(text)]
    else:
        return ""
    return either(f". {cause}.{_way([f'{key} = {each}' for each in meant])}")


def _path_of(statement: str) -> Iterator[str]:
    with suppress(tomllib.TOMLDecodeError):
        inner = tomllib.loads(statement)
        while isinstance(inner, dict) and inner:
            key, inner = next(iter(inner.items()))
            yield key


class KeyLines:
    """The line on which each table and key of a valid TOML text stands."""

    def __init__(self, text: str) -> None:
        self._lines: dict[tuple[str, ...], int] = {}
        table: tuple[str, ...] = ()
        for number, line in enumerate(text.split("\n"), 1):
            if line.lstrip().startswith("["):
                path = table = tuple(_path_of(line))
            else:
                path = (*table, *_path_of(f"{line.partition('=')[0]} = 0"))
            for length in range(1, len(path) + 1):
                self._lines.setdefault(path[:length], number)

    def mention(self, key: tuple[str, ...]) -> str:
        """Name a key's line, or if it is missing, its table's."""
        known = (self._lines.get(key[:length]) for length in range(len(key), 0, -1))
        return f" (line {number})" if (number := next(filter(None, known), None)) else ""
