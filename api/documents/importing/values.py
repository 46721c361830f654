"""What a cell's text says, as its field's type and in its field's unit."""

import re
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import cache
from typing import Any, Literal, NamedTuple, get_args, get_origin

from api.documents.importing.cells import (
    Cell,
    Formatted,
    Percent,
    Uncalculated,
    UnusableFileError,
    address,
    folded,
    squeezed,
)
from api.documents.importing.units import measure_of, size_in, unit_named
from calc.labels import label
from calc.labels import unit as unit_of_field
from calc.worksheet import kinds_of

_FLAGS = {"true": True, "yes": True, "y": True, "1": True}
_FLAGS |= {"false": False, "no": False, "n": False, "0": False}
_CHOICES = {"modifiedproctor": "modified", "standardproctor": "standard"}
_CHOICES |= {"modifiedeffort": "modified", "standardeffort": "standard"}
_NUMBER = re.compile(r"(1/[\d.]+|[-+]?[.,]?\d[\d.,'’ ]*(?:e[-+]?\d\d?)?)\s*(\D.*)?")
_IN_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([ .,'’])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?")
_COULD_BE_THOUSANDS = "g", "mg", "mL", "cm³", "m", "ft", "h", "min"
_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_CLOCK = r"(?:[ t,]+(\d\d?):(\d\d)(?::(\d\d))?\s*([ap]m)?)?"


class NoTimeError(UnusableFileError):
    """A date that does not say which moment it is."""

    def __init__(self, cause: str) -> None:
        super().__init__(f"{cause}.")
        self.cause = cause


class Measured(NamedTuple):
    """A number in its field's unit."""

    value: float
    unit: str | None  # that it was written in
    last_place: float = 0  # what its last digit is worth


class Notation(NamedTuple):
    """What a file's own numbers settle about its commas and points."""

    decimal_comma: bool = False
    thousands: str | None = None

    @classmethod
    def of(cls, cells: Iterable[Cell]) -> "Notation":
        decimal, grouping, ungrouped = set(), set(), False
        for cell in cells:
            found = isinstance(cell.value, str) and _NUMBER.fullmatch(folded(cell.value))
            if not (found and measure_of(cell.name)):
                continue
            text = found[1].strip()
            if _IN_THOUSANDS.fullmatch(text):
                if (unit_in(cell) or unit_of_field(cell.name)) in ("t/m³", "Mg/m³", "g/cm³"):
                    decimal.add(text[-4])
            elif grouped := _GROUPED.fullmatch(text):
                grouping.add(grouped[1])
                decimal.update((grouped[3] or "")[:1])
            else:
                decimal.update(re.findall("[.,]", text))
                ungrouped |= measure_of(cell.name) == "mass" and bool(re.match(r"\d{4}", text))
        marks = {",", "."} - decimal
        settled = marks & grouping or (marks if len(marks) == 1 and not ungrouped else set())
        return cls("," in decimal, settled.pop() if len(settled) == 1 else None)


@cache
def _kinds(annotation: Any) -> tuple[list[Any], list[str]]:
    kinds = list(kinds_of(annotation))
    return kinds, [c for kind in kinds if get_origin(kind) is Literal for c in get_args(kind)]


def is_list(annotation: Any) -> bool:
    return any(get_origin(kind) is list for kind in _kinds(annotation)[0])


def value_of(cell: Cell, annotation: Any, notation: Notation) -> Any:
    """Read a cell as its field's type. If that fails, the worksheet will refuse it."""
    value, (kinds, choices) = cell.value, _kinds(annotation)
    _check_calculated(cell)
    if is_list(annotation):
        return [_field_number(cell._replace(value=part), notation) for part in _parts(cell)]
    if date in kinds:
        return str(value)
    if datetime in kinds:
        return _moment(cell)
    if (float in kinds or int in kinds) and str not in kinds:
        number = _field_number(cell, notation)
        is_whole = int in kinds and type(number) is float and number.is_integer()
        return int(number) if is_whole else number
    if isinstance(value, Formatted) and bool not in kinds:
        value = value.text
    if isinstance(value, int | float | date) and not (isinstance(value, bool) and bool in kinds):
        value = str(value).removesuffix(".0")
    if not isinstance(value, str):
        return value
    if bool in kinds:
        return _FLAGS.get(squeezed(value), value)
    said = _CHOICES.get(squeezed(value), squeezed(value)) if choices else None
    return next((choice for choice in choices if squeezed(choice) == said), value.strip())


def _check_calculated(cell: Cell) -> None:
    if isinstance(cell.value, Uncalculated):
        way_out = "Open the workbook, mend any error, and save it"
        raise cell.error(f'is "{cell.value}". {way_out}')


def _parts(cell: Cell) -> list[Any]:
    if not isinstance(value := cell.value, str):
        return value if type(value) is list else [value]
    if measure_of(cell.name) == "length" and re.search(r"\d,\d\d", value):
        raise cell.error(f'is "{value}", which could be one length or two: use spaces between them')
    parts = re.split(r",\s+|[\s/;]+", value.strip())
    unit = parts.pop() if len(parts) > 1 and unit_named(parts[-1]) else ""
    return [f"{part} {unit}".strip() for part in parts]


def _field_number(cell: Cell, notation: Notation) -> Any:
    return cell.value if isinstance(cell.value, bool | list) else measured(cell, notation).value


def unit_in(cell: Cell) -> str | None:
    """Give the unit that a cell is written in, if it or its heading says."""
    if isinstance(cell.value, Percent):
        return "%"
    found = isinstance(cell.value, str) and _NUMBER.fullmatch(folded(cell.value))
    return (unit_named(found[2]) if found else None) or cell.heading.unit


def measured(cell: Cell, notation: Notation) -> Measured:
    value, unit, own = cell.value, unit_in(cell), unit_of_field(cell.name)
    _check_calculated(cell)
    if own == "h" and (hours := _duration_h(value)) is not None:
        return Measured(hours, "h")
    not_a_number = f'is "{str(value)[:40]}", which is not a number{f" of {own}" * bool(own)}'
    if isinstance(value, Percent):
        if own != "%":
            raise cell.error("is formatted as a percentage, and is not one")
        value = value.shown
    if isinstance(value, str):
        found = _NUMBER.fullmatch(re.sub("^[−–]", "-", folded(value).lstrip("'")))
        value = found and _digits(cell, found[1].strip(), unit or own, notation)
        if found and found[2] and not unit_named(found[2]):
            value = None
    size = size_in(unit, cell.name) if unit else Fraction(1)
    if own and not size:
        raise cell.error(f"is in {unit}, which cannot be turned into {own}")
    try:
        assert size and type(value) in (int, float, str, Formatted)
        numerator, _, denominator = str(value).partition("/")
        exact = Fraction(number := Decimal(numerator)) * size / Fraction(denominator or 1)
        last_place = float(size * Fraction(10) ** int(number.as_tuple().exponent))
        return Measured(float(exact if size == 1 else f"{float(exact):.12g}"), unit, last_place)
    except (AssertionError, ArithmeticError, ValueError):
        raise cell.error(not_a_number) from None


def _digits(cell: Cell, text: str, unit: str, notation: Notation) -> str | None:
    if "/" in text:  # as a mould of 1/30 ft³ is written
        return text if unit == "ft³" else None
    if found := _IN_THOUSANDS.fullmatch(text):
        whole, small = re.sub("[.,]", "", text), text.replace(",", ".")
        is_decimal = (found[1] == ",") == notation.decimal_comma
        if unit == "kg/m³" and not is_decimal:
            return whole
        # A density or a percentage is never in the thousands, so its comma is a decimal one.
        if unit not in _COULD_BE_THOUSANDS or is_decimal:
            return small
        if found[1] == notation.thousands:
            return whole
        raise cell.error(
            f'is "{cell.value}", which could be {whole} or {small}: write one of those'
        )
    if grouped := _GROUPED.fullmatch(text):
        text = text.replace(grouped[1], "")
    return text.replace(",", ".")


def _duration_h(value: object) -> float | None:
    if isinstance(value, time):
        value = timedelta(hours=value.hour, minutes=value.minute, seconds=value.second)
    if isinstance(value, str):
        clock = re.fullmatch(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d))?", text := folded(value))
        if found := clock or re.fullmatch(r"(\d{1,4}) ?h\w* ?(\d\d?) ?m\w*()", text):
            hours, minutes, seconds = (int(part or 0) for part in found.groups())
            value = timedelta(hours=hours, minutes=minutes, seconds=seconds)
    return round(value.total_seconds()) / 3600 if isinstance(value, timedelta) else None


def day_first_or_month_first(text: str) -> list[date | datetime]:
    """Give each moment that a date with its year last may mean, with the day first ahead."""
    if not (found := re.fullmatch(rf"(\w+)[-/. ]+(\w+)[-/., ]+(\d{{4}}|\d\d){_CLOCK}", text)):
        return []
    first, second, year, hour, minute, seconds, half = found.groups()
    meant: list[date | datetime] = []
    for day, month in dict.fromkeys([(first, second), (second, first)]):
        with suppress(ValueError):
            number = _MONTHS.index(month[:3]) + 1 if month.isalpha() else int(month)
            on = date(int(year) + 2000 * (len(year) == 2), number, int(day))
            hours = int(hour or 0) % 12 + 12 * (half == "pm") if half else int(hour or 0)
            clock = time(hours, int(minute or 0), int(seconds or 0))
            meant.append(datetime.combine(on, clock) if hour else on)
    return list(dict.fromkeys(meant))


def _moment(cell: Cell) -> Any:
    value, cause = cell.value, None
    where = f"{label(cell.name)}, in {cell.at if isinstance(cell.at, str) else address(cell.at)},"
    if isinstance(value, str):
        text = re.sub(r"^(\d{4})[/.](\d\d)[/.]", r"\1-\2-", value.strip())
        if re.fullmatch(r"\d{4}-\d\d-\d\d", text):
            value = date.min
        elif len(meant := day_first_or_month_first(folded(text))) > 1:
            cause = f'is "{text}", whose day and month could be swapped'
        else:
            value = meant[0] if meant else text
    if type(value) is date:
        cause = "has no time of day"
    elif not cause and not isinstance(value, datetime) and not re.match(r"\d{4}-.*:", str(value)):
        cause = f'is "{str(value)[:40]}", which is no date and time'
    if cause:
        raise NoTimeError(f"{where} {cause}. Write it as 2026-03-31 14:05")
    return value.isoformat() if isinstance(value, datetime) else value
