"""When two names of lots or of projects are one, and when they may be."""

import re
import unicodedata
from functools import lru_cache

# These print as nothing, though Unicode does not class them as formatting.
_UNSEEN = re.compile(r"[\u034f\u115f\u1160\u3164\uffa0\ufe00-\ufe0f]")
_JOINERS = "\u200c\u200d"  # they shape some scripts and emoji, so a name keeps them between those
_SAME_SHAPE = "<wide>", "<narrow>", "<noBreak>", "<compat>"
_LOOK_ALIKE = str.maketrans(
    "\u0410\u0412\u0415\u041a\u041c\u041d\u041e\u0420\u0421\u0422\u0425"  # Cyrillic
    "\u0430\u0435\u043e\u0440\u0441\u0443\u0445"
    "\u0391\u0392\u0395\u0396\u0397\u0399\u039a\u039c\u039d\u039f\u03a1\u03a4\u03a5\u03a7"  # Greek
    "\u2010\u2011\u2012\u2212",
    "ABEKMHOPCTXaeopcyxABEZHIKMNOPTYX----",
    _JOINERS,
)
_MISREAD = str.maketrans("oil", "011")


def tidied(name: str) -> str:
    """Take out of a name what nobody can see. A line break can be seen, and stays."""
    seen = (c for c in _UNSEEN.sub("", name) if unicodedata.category(c) != "Cf" or c in _JOINERS)
    joined = re.sub(rf"(?<![^\x00-\x7f])[{_JOINERS}]+", "", "".join(seen))
    return re.sub(r"[^\S\n]+", " ", unicodedata.normalize("NFC", joined)).strip()


@lru_cache(maxsize=65_536)
def as_printed(name: str) -> str:
    """Give the same text for all names that print alike."""
    plain = (
        unicodedata.normalize("NFKC", c)
        if unicodedata.decomposition(c).startswith(_SAME_SHAPE)
        else c
        for c in tidied(name)
    )
    return tidied("".join(plain).translate(_LOOK_ALIKE))


@lru_cache(maxsize=65_536)
def as_spoken(name: str) -> str:
    """Give the same text for near twins, such as EW 12, ew-012 and Lot EW12."""
    letters = unicodedata.normalize("NFKD", as_printed(name)).casefold()
    words = re.findall(
        r"\d+|[^\W\d_]+", "".join(c for c in letters if not unicodedata.combining(c))
    )
    words = words[1:] if words[:1] == ["lot"] and words[1:] else words
    return "".join(word.lstrip("0") or "0" for word in words).translate(_MISREAD) or letters


def own_lot_id(name: str, project: str) -> str:
    """Give the id of a project's lot whose name another project has taken."""
    return f"{name} ({project})"


def lot_title(lot: str, project: str = "") -> str:
    """Name a lot as its project does, and with the word Lot only once."""
    name = lot.removesuffix(own_lot_id("", project)) if project else lot
    return name if re.match(r"(?i)lot\b", name) else f"Lot {name}"
