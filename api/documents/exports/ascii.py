"""Text in ASCII, for AGS4, without a change of meaning."""

import re
import unicodedata

_STAND_INS = {"−": "-", "–": "-", "—": "-", "’": "'", "±": "+/-", "×": "x", "\u2044": "/"}
_STAND_INS |= {"Đ": "D", "đ": "d", "ø": "o", "Ø": "O", "ß": "ss"}
# Written flat, 10³ would be 103 and 1½ would be 11/2.
_MARKS = {"<super>": "^", "<sub>": "_", "<fraction>": " "}
_ONLY_A_STYLE = ("", "<wide>", "<narrow>", "<noBreak>", "<font>", "<small>")


def _kind(character: str) -> str:
    tag = unicodedata.decomposition(character).partition(" ")[0]
    return tag if tag.startswith("<") else ""


def _flat(character: str) -> str:
    kind, letters = _kind(character), unicodedata.normalize("NFKD", character)
    flat = "".join(_STAND_INS.get(c, c) for c in letters if not unicodedata.combining(c))
    safe = kind in (*_ONLY_A_STYLE, *_MARKS) or not any(c.isdigit() for c in flat)
    # A code, not "?", so that two keys that differ still do.
    return flat if safe and flat.isascii() and flat.isprintable() else f"[U+{ord(character):04X}]"


def as_ascii(words: str) -> str:
    words = re.sub(r"[\t\r\n]+", " ", re.sub("(?<=m)³", "3", words))  # as AGS4 writes Mg/m3
    if words.isascii() and words.isprintable():
        return words
    written, before = [], ""
    for character in words:
        kind = _kind(character)
        mark = _MARKS.get(kind, "") if kind != before or kind == "<fraction>" else ""
        written.append(mark + _flat(character))
        before = kind
    return "".join(written)
