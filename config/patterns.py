"""Check the patterns and the bytes that declare a balance's format."""

import re
import warnings
from math import prod

GROUPS = (
    *("value", "sign", "unit", "stable", "unstable"),
    *("gross", "net", "tare", "decimals", "checked", "check"),
)
_MOST_REPEATS = 20_000  # compiling expands each repeat, and no frame has over 128 bytes
_ESCAPES = {"r": "\r", "n": "\n", "t": "\t", "e": "\x1b", "\\": "\\"}


def any_pattern(pattern: str) -> str:
    try:
        with warnings.catch_warnings(action="ignore"):
            re.compile(pattern)
    except (re.error, OverflowError, RecursionError) as error:
        raise ValueError(f"it is no regular expression: {error}") from error
    counts = [(closes, max(1, int(n))) for closes, n in re.findall(r"(\)?)\s*\{(\d+)", pattern)]
    nested = prod(n for closes, n in counts if closes)
    if nested * max((n for closes, n in counts if not closes), default=1) > _MOST_REPEATS:
        raise ValueError("it repeats far more than a frame can hold")
    return pattern


def groups_of(pattern: str) -> set[str]:
    with warnings.catch_warnings(action="ignore"):
        return set(re.compile(pattern).groupindex)


def weight_pattern(pattern: str) -> str:
    groups = groups_of(any_pattern(pattern))
    if "value" not in groups:
        raise ValueError("it has no group (?P<value>…)")
    if unknown := groups - set(GROUPS):  # a misspelt sign or mark would be dropped unseen
        raise ValueError(f"its group {min(unknown)} is none of {', '.join(GROUPS)}")
    return pattern


def unescaped(text: str) -> str:
    """Let `\\r` or `\\x03` mean the same between either kind of quotes."""

    def character(match: re.Match[str]) -> str:
        return _ESCAPES.get(match[1]) or chr(int(match[1][1:], 16))

    text = re.sub(r"\\([rnte\\]|x[0-9A-Fa-f]{2}|u00[0-9A-Fa-f]{2})", character, text)
    if max(text) > "\xff":
        raise ValueError("it holds a character that is no single byte")
    return text
