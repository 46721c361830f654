"""Which field a heading names, and in what unit."""

import re
from collections.abc import Iterator, Mapping
from difflib import get_close_matches
from functools import cache, lru_cache

import calc
from api.documents.importing import wordings
from api.documents.importing.cells import Heading, UnusableFileError, folded, squeezed
from api.documents.importing.units import UNITS, measure_of, size_in, unit_named
from calc.labels import SYMBOLS, label, suffix
from daq.details import Details
from daq.errors import name_of

SKIP = "skip"  # stands for a heading that is known, but that no result uses
_LABELS = "point", "test", "operator"
_LONGEST = 120
_SYMBOL = r"[a-zργ]{1,2}_?\d?"
_FORMULA = rf"[^()]*{_SYMBOL}\s*[-+−/×*]\s*\(?(\d|{_SYMBOL}\b).*"
_SIEVE = re.compile(r"(?:[+>]\s*)?(\d+(?:[._,]\d+)?)[\s_]*mm")
_INCH = r"""[- ]?("|''|inch\b|in\b\.?)"""
_US_SIEVES = {
    r"(no\.? ?|#)4\b": 4.75,
    rf"3[/\u2044]8{_INCH}": 9.5,
    rf"3[/\u2044]4{_INCH}": 19,
    rf"1([- ]1[/\u2044]2|\.5){_INCH}": 37.5,
}
_NEEDS_ITS_UNIT = {"oversize_pct"}  # with no unit, it could be a mass or a sieve's size
_OF_INPUTS = "mass", "volume", "density", "share"
Words = frozenset[str]


@cache
def inputs_of(method: str) -> dict[str, object]:
    """Give the type of each field that a method takes, its specimens' too."""
    every = {**calc.METHODS[method].worksheet.model_fields, **calc.specimen_fields(method)}
    return {name: info.annotation for name, info in every.items() if name != "specimens"}


@cache
def every_name() -> list[str]:
    inputs = (name for method in calc.METHODS for name in inputs_of(method))
    return list(dict.fromkeys([*_LABELS, *inputs, *Details.model_fields, *wordings.WORKED_OUT]))


def _split_words(text: str) -> list[str]:
    for phrase, plain in wordings.PHRASES.items():
        text = re.sub(phrase, plain, text)
    return [wordings.SYNONYMS.get(word, word) for word in re.findall(r"[^\W_]+", text)]


def words_in(text: str) -> Words:
    return frozenset(_split_words(folded(text).replace("_", " "))) - wordings.IDLE_WORDS


@cache
def _known() -> dict[Words, list[str]]:
    """List what each wording may name. A unit, or the word "mass", tells those apart."""
    said = [(name.removesuffix(suffix(name)), name) for name in every_name()]
    said += [(label(name), name) for name in every_name()]
    said += [(w, name) for name, each in wordings.WORDINGS.items() for w in each.split(",")]
    said += [*SYMBOLS.items(), ("z", "added_water_pct")]
    said += [(wording, SKIP) for wording in wordings.OF_NO_USE.split(",")]
    known: dict[Words, list[str]] = {}
    for wording, name in said:
        if name not in known.setdefault(words := words_in(wording), []):
            known[words].append(name)
    return known


@cache
def _exact() -> dict[str, str]:
    return {squeezed(name): name for name in (*every_name(), "specimens")}


def _with_units(text: str) -> Iterator[tuple[str, str | None]]:
    """Give each way to part a heading from its unit, which is in brackets or comes last."""
    for found in reversed(list(re.finditer(r"[(\[]([^()\[\]]*)[)\]]", text))):
        if unit := unit_named(found[1]):
            yield f"{text[: found.start()]} {text[found.end() :]}", unit
    for found in re.finditer(r"[\s_,/]+|(?=%)", text):
        if found.start() and (unit := unit_named(text[found.end() :])):
            yield text[: found.start()], unit
    if first := re.match(r"%|per ?cent(age)?\b", text):
        yield text[first.end() :], "%"
    if "%" not in text:
        yield text, None


def _without_symbols(text: str) -> Iterator[str]:
    """Give a heading, and then the same without its item number, its symbol and its formula."""
    yield text
    text = re.sub(r"^\s*([(\[]?\w{1,2}[)\]]|(\d\d?|[a-z])\.|[a-z] [-–])\s+|\s*=.*", "", text)
    text = re.sub(rf"[(\[]\s*({_SYMBOL}|{_FORMULA})\s*[)\]]", " ", text).strip(" ,")
    yield (text := re.sub(r"\([a-d]((,| or|, or|/) ?[a-d])+\)", "", text))  # as in "(A, B, or C)"
    yield re.sub(rf",\s*{_SYMBOL}$|\s([a-z]\d|[wvmz]|[ργ]\w?)$|^[a-z]\d\W", "", text)


def _field_named(text: str, unit: str | None) -> str | None:
    parted = _split_words(text.replace("_", " "))
    words = frozenset(parted) - wordings.IDLE_WORDS
    for marks in ({"for", "calc"}, {"entered"}):  # as our own exports have them
        words = words - marks if marks < words else words
    names = _known().get(words, [])
    is_mass = not wordings.MASS_WORDS.isdisjoint(parted)
    if unit:
        fitting = [name for name in names if name == SKIP or size_in(unit, name)]
    elif is_mass:
        fitting = [name for name in names if name == SKIP or measure_of(name) == "mass"]
    else:  # a bare "Tin" or "Mould" is its name
        fitting = sorted(names, key=lambda n: measure_of(n) == "mass" or n.endswith("_sieve_mm"))
    return next(iter(fitting), None)


@lru_cache(maxsize=4096)
def _recognised(text: str) -> Heading | None:
    plain = folded(text).rstrip(":= ")
    if name := _exact().get(squeezed(plain)):
        return Heading(name, unit_named(suffix(name)), text.strip())
    sieve_mm = None
    for size, mm in _US_SIEVES.items() if re.search("oversize|retained", plain) else ():
        plain = re.sub(size, f" {mm} mm ", plain)
    if (sieve := _SIEVE.search(plain)) and re.search("oversize|retained", plain):
        sieve_mm, plain = float(re.sub("[_,]", ".", sieve[1])), plain.replace(sieve[0], " ")
    for rest, unit in _with_units(plain):
        for words in _without_symbols(rest):
            if name := _field_named(words, unit):
                return Heading(name, unit, text.strip(), sieve_mm)
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)  # as in DryDensity
    return (
        found._replace(text=text.strip())
        if spaced != text and (found := _recognised(spaced))
        else None
    )


def needs_a_unit(heading: Heading) -> bool:
    is_symbol = squeezed(heading.text) in SYMBOLS
    return heading.name in _NEEDS_ITS_UNIT and not (heading.unit or is_symbol)


def _keeps_unit(unit: str, name: str) -> bool:
    """Say whether a mapped heading keeps its unit. A wrong one is kept, so that it is refused."""
    return bool(size_in(unit, name) or (measure_of(name) and UNITS[unit].measures in _OF_INPUTS))


class Headings:
    """Recognises headings, and those that a user has mapped to a field, or to `skip`."""

    def __init__(self, mapped: Mapping[str, str]) -> None:
        self._mapped: dict[str, Heading] = {}
        for text, field in mapped.items():
            target = Heading(SKIP) if folded(field) == SKIP else _recognised(field)
            if target is None:
                raise UnusableFileError(
                    f'"{text}" is mapped to {field}, which is no field.' + hint(field)
                )
            own = [unit for _, unit in _with_units(folded(text)) if unit]
            unit = next((unit for unit in own if _keeps_unit(unit, target.name)), None)
            if squeezed(field) not in _exact():  # so the user chose its unit too
                unit = target.unit or unit
            self._mapped[squeezed(text)] = Heading(target.name, unit or target.unit, text)

    def __call__(self, text: object, unit: str | None = None) -> Heading | None:
        """Recognise a heading, whose unit may have been in a cell beside it."""
        if not isinstance(text, str) or len(text) > _LONGEST or not re.search(r"[^\W\d]|#", text):
            return None
        if mapped := self._mapped.get(squeezed(text)):
            return mapped._replace(unit=unit) if unit and _keeps_unit(unit, mapped.name) else mapped
        alone = _recognised(text)
        if unit is None or (alone and alone.unit and UNITS[alone.unit] == UNITS[unit]):
            return alone
        found = None if alone and alone.unit else _recognised(f"{text.rstrip(':= ')} ({unit})")
        return found and found._replace(text=text.strip())

    def is_mapped(self, text: str) -> bool:
        return squeezed(text) in self._mapped

    def in_words(self, text: object) -> Heading | None:
        """Recognise a heading of three characters or more. A shorter one may be a tin's id."""
        is_long = isinstance(text, str) and len(squeezed(text)) > 2
        return self(text) if is_long else None


def meant(text: str) -> str | None:
    """Find the field that a heading names once its spelling is put right, and no other."""
    vocabulary = {word for words in _known() for word in words if len(word) > 3}
    vocabulary |= {word for word in (*wordings.SYNONYMS, *wordings.MASS_WORDS) if len(word) > 3}

    def mended(found: re.Match[str]) -> str:
        # No word is taken for a longer or shorter one: "undried" is not "dried".
        alike = [word for word in vocabulary if abs(len(word) - len(found[0])) < 2]
        return next(iter(get_close_matches(found[0], alike, 1, 0.78)), found[0])

    heading = _recognised(re.sub(r"[a-z]{4,}", mended, folded(text)[:_LONGEST]))
    return heading.name if heading and heading.name != SKIP else None


def hint(text: str) -> str:
    return " Is it " + name_of(name) + "?" if (name := meant(text)) else ""


def may_be_an_input(text: str, unit: str | None) -> bool:
    """Say whether an unknown name's number could be one that a result depends on."""
    units = filter(None, (unit, *(unit for _, unit in _with_units(folded(text)))))
    is_measured = any(UNITS[each].measures in _OF_INPUTS for each in units)
    return is_measured or bool(words_in(text) & wordings.WEIGHTY_WORDS) or meant(text) is not None
