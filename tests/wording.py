"""Find what only a program or a terminal should be told."""

import re

_FOR_PROGRAMS = re.compile(
    r"""
    (?<![\w/.-]) [a-z][a-z\d]* (?:_[a-z\d]+)+ \b  # a field or a key
    | \b(?:lab|http|mqtt|backup|specimens|samples) \.(?!toml|db)\w+  # or a path to one
    | \b[a-z]{2,}\ =\ \S  # a line of the lab file
    | \[[a-z]{3,}[].]  # or its heading
    | \b(?:null|in\ quotes)\b(?!-modem)
    | \bsoildaq\ (?:init|serve|check|verify|restore|user|demo)\b  # a command
    | (?<!\S) --[a-z]+
    | `
    """,
    re.VERBOSE,
)


def jargon(words: str) -> list[str]:
    return _FOR_PROGRAMS.findall(words)
