"""Find what is wrong with a lab file's keys, and say what each allows."""

from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from itertools import combinations
from typing import Any, Literal, NamedTuple, get_args, get_origin

from config.addresses import port_key
from config.messages import SEE_THE_LOG, either
from config.model import SHIPPED_PROCEDURES, LabFile, Procedure, Section
from config.profiles import expanded
from config.slips import rewritten_value

_REFERENCES = {
    "balance": "balances",
    "moisture_balance": "balances",
    "compactor": "compactors",
    "rammer": "rammers",
}
_LIMITS = {  # by pydantic's type of error
    "greater_than": "above {gt:g}",
    "greater_than_equal": "at least {ge:g}",
    "less_than_equal": "at most {le:g}",
    "int_type": "a whole number",
}
_EACH_MOULD = "moulds_ml", "blows", "sieves_mm"
_TOGETHER = {
    _EACH_MOULD: "the other figures for each mould",
    ("confirmed_by", "confirmed_on"): "the rest of the confirmation",
}
_APPARATUS = "standard", "rammer_kg", "drop_mm", "layers", *_EACH_MOULD


class Fault(NamedTuple):
    key: tuple[str, ...]
    words: str


def between_tables(raw: Mapping[str, Any]) -> list[Fault]:
    return [*_bad_references(raw), *_shared(raw), *_mismatched_lines(raw), *_procedures(raw)]


def _section_in(annotation: Any) -> type[Section] | None:
    if isinstance(annotation, type) and issubclass(annotation, Section):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def described(fault: Mapping[str, Any]) -> Fault:
    """Name a bad key, and find in the model what is allowed there."""
    path = tuple(map(str, fault["loc"]))
    if path[-1] == "[key]":
        return Fault(path[:-1], f"allowed is {fault['ctx']['error']}")
    section: type[Section] = LabFile
    allowed, parts = "", iter(path)
    for part in parts:
        if (key := section.model_fields.get(part)) is None:
            words = f"unknown key{_hint(part, section)}; allowed are {_keys(section)}"
            return Fault(path, either(words, f"no such setting; {SEE_THE_LOG}"))
        if inner := _section_in(key.annotation):
            section, allowed = inner, "a table" + either(f" with the keys {_keys(inner)}")
            if get_origin(key.annotation) is dict:
                name = next(parts, None)
                allowed = allowed if name else "tables" + either(f" such as [{part}.name]")
        elif get_origin(key.annotation) is Literal:
            listed = ", ".join(map(_as_toml, get_args(key.annotation)))
            allowed = either(f"one of {listed}", "one from the list")
        else:
            allowed = key.description or ""
            break
    is_missing = fault["type"] == "missing" or fault["input"] is None
    found = "missing" if is_missing else f"cannot be {_as_toml(fault['input'])}"
    if why := str(fault.get("ctx", {}).get("error", "")) if path[-1] != "port" else "":
        found += f", since {why}"
    if path[0] == "mqtt" and path[-1] != "prefix":  # it may hold a password
        return Fault(path, "cannot be used; allowed is " + allowed)
    way = rewritten_value(path[-1], fault["input"], fault["type"])
    words = f"{found}; allowed is " + allowed + way
    on_page = _in_a_form(path, fault, found, why)
    return Fault(path, either(words, on_page) if on_page else words)


def _in_a_form(path: tuple[str, ...], fault: Mapping[str, Any], found: str, why: str) -> str | None:
    """Word a fault for a form, where what its key allows would speak of quotes or brackets."""
    code, limits = fault["type"], fault.get("ctx", {})
    if code == "missing" and path[0] == "compactors" and path[-1] == "blows":
        return "missing; give it, or choose a listed model"
    if why or code in ("missing", "string_too_short"):
        return found
    if code in ("too_long", "string_too_long"):
        kind = "figures" if code == "too_long" else "characters"
        return f"cannot have more than {limits['max_length']} {kind}"
    if isinstance(fault["input"], str) and not fault["input"].isprintable():
        return "has a hidden character in it. Type it again"
    if isinstance(fault["loc"][-1], int):  # one figure of a list
        return f"{found}; it must be {_LIMITS.get(code, 'a number').format_map(limits)}"
    return None


def _hint(unknown: str, section: type[Section]) -> str:
    """Guess at a misspelling, or at a line that was put under the wrong heading."""
    if close := get_close_matches(unknown, section.model_fields, n=1):
        return f" (is it {close[0]}?)"
    homes = [
        f"[{name}.name]" if get_origin(key.annotation) is dict else f"[{name}]"
        for name, key in LabFile.model_fields.items()
        if (inner := _section_in(key.annotation)) and unknown in inner.model_fields
    ]
    return f" (does it belong under {homes[0]}?)" if len(homes) == 1 else ""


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


def _bad_references(raw: Mapping[str, Any]) -> Iterator[Fault]:
    oven = drying.get("oven") if isinstance(drying := raw.get("drying"), dict) else None
    if isinstance(oven, str) and oven not in (ovens := _tables(raw, "ovens")):
        allowed = ", ".join(map(_as_toml, ovens)) or "none until one is added"
        yield Fault(("drying", "oven"), f"there is no oven {oven}; allowed: {allowed}")
    for station, table in _tables(raw, "stations").items():
        for key, group in _REFERENCES.items():
            known = _tables(raw, group)
            if isinstance(name := table.get(key), str) and name not in known:
                allowed = ", ".join(map(_as_toml, known)) or "none until one is added"
                words = "there is no " + either(f"[{group}.{name}]", name) + f"; allowed: {allowed}"
                yield Fault(("stations", station, key), words + rewritten_value(key, name))
        if "compactor" in table and "rammer" not in table:
            words = either(
                "missing; a station with a compactor needs the name of one of [rammers]. "
                "For one that only weighs, leave out compactor",
                "choose one, or for a station that only weighs, set Counter to None",
            )
            yield Fault(("stations", station, "rammer"), words)


def _shared(raw: Mapping[str, Any]) -> Iterator[Fault]:
    """Find what two tables claim but only one can have."""
    for group, key, cure in (
        ("stations", "compactor", "a compactor serves one station"),
        ("balances", "port", "to share a balance, name it in both stations"),
    ):
        first: dict[str, str] = {}
        for name, table in _tables(raw, group).items():
            if not isinstance(value := table.get(key), str):
                continue
            if (
                owner := first.setdefault(port_key(value) if key == "port" else value, name)
            ) != name:
                yield Fault((group, name, key), f'"{value}" is also {owner}\'s; {cure}')


def _mismatched_lines(raw: Mapping[str, Any]) -> Iterator[Fault]:
    """Find compactors that share a serial line or a count, but should not as they stand."""
    tables = [(name, expanded(table)) for name, table in _tables(raw, "compactors").items()]
    for (first, one), (name, other) in combinations(tables, 2):
        if port_key(str(one.get("port"))) != port_key(str(other.get("port"))):
            continue
        if (one.get("device_id", 1), one.get("blows")) == (
            other.get("device_id", 1),
            other.get("blows"),
        ):
            yield Fault(
                ("compactors", name, "device_id"), f"it would read the same count as {first}"
            )
        for key in ("baud", "framing", "timeout_s"):
            if one.get(key) != other.get(key) and not str(one.get("port")).startswith("tcp://"):
                words = f"must be as for {first}, which shares its line"
                yield Fault(("compactors", name, key), words)


def _procedures(raw: Mapping[str, Any]) -> Iterator[Fault]:
    """Find what a procedure lacks, and lists that do not go together."""
    for name, table in _tables(raw, "procedures").items():
        here, needed = ("procedures", name), {}
        if name not in SHIPPED_PROCEDURES:
            close = get_close_matches(name.lower(), SHIPPED_PROCEDURES, n=1, cutoff=0.8)
            if close and (name.lower() == close[0] or not table.keys() >= {*_APPARATUS}):
                yield Fault(here, f"is not a shipped name (is it {close[0]}?)")
            needed = dict.fromkeys(_APPARATUS, "a procedure of your own needs it")
        for keys, others in _TOGETHER.items():
            if given := next((key for key in keys if key in table), None):
                needed = dict.fromkeys(keys, "it goes with " + either(given, others)) | needed
        for key, why in needed.items():
            if key not in table:
                allowed = Procedure.model_fields[key].description
                yield Fault((*here, key), "missing, and " + why + either(f"; allowed is {allowed}"))
        lists = {key: table[key] for key in _EACH_MOULD if isinstance(table.get(key), list)}
        moulds = lists.get("moulds_ml", [])
        for key in (key for key, each in lists.items() if moulds and len(each) != len(moulds)):
            yield Fault(
                (*here, key), f"must have one figure for each mould, which is {len(moulds)}"
            )
        if any(moulds.count(volume) > 1 for volume in moulds):
            yield Fault((*here, "moulds_ml"), "has one size twice; give each once")
