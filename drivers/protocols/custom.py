"""The protocol that a lab file names, or declares with patterns of its own."""

import re
import time
from typing import Any

from config.messages import setting
from config.model import Balance
from drivers.protocols.formats import Format, Groups, PatternError
from drivers.protocols.frames import Kind
from drivers.protocols.makes import PROTOCOLS, Protocol

_MATCH_TIMEOUT_S = 0.1
_REST_S = 5.0  # after a match has timed out, none is tried for this long
_UNIT = re.compile(r" *((?i:kg|lb|oz)|g)(?![a-z])")


class _UsersPatterns:
    """Matches within a time limit, and lets the other threads run meanwhile."""

    def __init__(self, unit: str) -> None:
        self._unit, self._compiled = unit, dict[str, Any]()
        self._rest_until_s = 0.0

    def __call__(self, pattern: str, line: str) -> Groups | None:
        if not (match := self._match(pattern, line)):
            return None
        groups: Groups = match.groupdict()
        if groups.get("value") and (slip := self._left_out(pattern, line, match)):
            raise PatternError(f"{line!r}, and its pattern " + slip)
        return groups

    def _match(self, pattern: str, line: str) -> Any:
        import regex

        if pattern not in self._compiled:
            self._compiled[pattern] = regex.compile(pattern, regex.ASCII | regex.DOTALL)
        if time.monotonic() >= self._rest_until_s:
            try:
                return self._compiled[pattern].fullmatch(line, timeout=_MATCH_TIMEOUT_S)
            except TimeoutError:
                self._rest_until_s = time.monotonic() + _REST_S
        raise PatternError("a frame that its pattern is too slow on: simplify it")

    def _left_out(self, pattern: str, line: str, match: Any) -> str | None:
        """Find a sign, a digit or a unit beside the value that the pattern passes over."""
        (start, stop), groups = match.span("value"), match.groupdict()
        before = line[:start].rstrip(" ")
        if before.endswith("-") and "sign" not in groups and "-" not in groups["value"]:
            others = (f"{before[:-1]}{sign}{line[len(before) :]}" for sign in "+ ")
            if any(self._match(pattern, other) for other in others):  # so it is a sign, not a dash
                return "drops the minus sign: put that in (?P<sign>…)"
        is_cut = start and line[start - 1 : start + 1].isdigit()
        if is_cut and re.search(r"[*+]\(\?P<value>", pattern):
            return "cuts digits off the value: fix the width of what comes before it"
        end = match.start("check") if groups.get("check") else len(line)  # a check may be a letter
        named = None if "unit" in groups else _UNIT.match(line, stop, max(stop, end))
        if named and named[1].lower() != self._unit:
            return f"takes {named[1]} for {self._unit}: set " + setting("unit", named[1].lower())
        return None


def protocol_of(settings: Balance) -> Protocol:
    if settings.pattern is None:
        return PROTOCOLS[settings.protocol]
    states: dict[Kind, str | None] = {
        "underload": settings.underload,
        "overload": settings.overload,
    }
    own = Format(
        [settings.pattern],
        {kind: pattern for kind, pattern in states.items() if pattern},
        ignore=settings.ignore,
        decimals=settings.decimals or 0,
        check=settings.check,
        match=_UsersPatterns(settings.unit),
    )
    ask, ends = (text.encode("latin-1") if text else None for text in (settings.ask, settings.ends))
    return Protocol(
        own, 9600, "8N1", ask, ends=ends, after_end=settings.after_end or 0, binary=True
    )
