"""One cell of a saved worksheet: which field its heading names, and what its text says."""

import re
import unicodedata
from datetime import datetime
from functools import cache
from typing import Any, Literal, NamedTuple, get_args, get_origin

import calc
from calc.labels import SYMBOLS, suffix, unit
from calc.worksheet import kinds_of

# Columns that label a worksheet, and play no part in its result.
LABELS = {
    "specimen",
    "point",
    "no",
    "number",
    "sample",
    "project",
    "lot",
    "operator",
    "notes",
    "remarks",
}
_FLAGS = {"true": True, "yes": True, "y": True, "1": True}
_FLAGS |= {"false": False, "no": False, "n": False, "0": False}


class UnusableFileError(Exception):
    """A file that cannot be read as a worksheet. The message says where and why."""


class Percent(NamedTuple):
    """A spreadsheet cell that shows this number and a per cent sign."""

    shown: float


class Cell(NamedTuple):
    name: str  # of its field
    value: Any
    place: str

    def error(self, cause: str) -> UnusableFileError:
        return UnusableFileError(f"{self.place}: {self.name} {cause}.")


def squeezed(text: str) -> str:
    """Reduce a heading or a choice to its letters and digits."""
    text = unicodedata.normalize("NFKC", text).casefold().replace("%", "pct").replace("#", "no")
    return re.sub(r"[\W_]", "", text.replace("mold", "mould"))


@cache
def _headings() -> dict[str, str]:
    names = set(LABELS)
    for method in calc.METHODS.values():
        names |= {*method.worksheet.model_fields, *calc.specimen_fields(method.name)}
    with_units = {squeezed(symbol + suffix(name)): name for symbol, name in SYMBOLS.items()}
    return SYMBOLS | with_units | {squeezed(name): name for name in names}


def field_named(heading: object) -> str | None:
    return _headings().get(squeezed(heading)) if isinstance(heading, str) else None


def is_list(annotation: Any) -> bool:
    return any(get_origin(kind) is list for kind in kinds_of(annotation))


def writes_decimal_commas(cell: Cell) -> bool:
    """Say whether a cell can only be read with a decimal comma."""
    pattern = r"[-+−]?(\d+,(\d{1,2}|\d{4,})|(0|\d{4,}),\d+)"
    return isinstance(cell.value, str) and re.fullmatch(pattern, cell.value.strip()) is not None


def value_of(cell: Cell, annotation: Any, *, decimal_commas: bool) -> Any:
    """Read a cell as its field's type. What cannot be is left for the worksheet to refuse."""
    value, kinds = cell.value, list(kinds_of(annotation))
    if is_list(annotation):
        parts = re.split(r"[\s/;]+", value.strip()) if isinstance(value, str) else value
        if unit(cell.name) == "mm" and isinstance(value, str) and re.search(r"\d,\d\d", value):
            raise cell.error(
                f'is "{value}", which could be one length or two: use spaces between them'
            )
        cells = [cell._replace(value=part) for part in (parts if type(parts) is list else [parts])]
        return [_number(part, decimal_commas=decimal_commas) for part in cells]
    if float in kinds or int in kinds:
        number = _number(cell, decimal_commas=decimal_commas)
        return (
            int(number)
            if int in kinds and type(number) is float and number.is_integer()
            else number
        )
    if isinstance(value, int | float) and datetime not in kinds:
        value = str(value)
    if not isinstance(value, str):
        return value
    if bool in kinds:
        return _FLAGS.get(squeezed(value), value)
    choices = [choice for kind in kinds if get_origin(kind) is Literal for choice in get_args(kind)]
    return next((c for c in choices if squeezed(c) == squeezed(value)), value.strip())


def _number(cell: Cell, *, decimal_commas: bool) -> Any:
    if isinstance(cell.value, Percent):
        if unit(cell.name) != "%":
            raise cell.error("is formatted as a percentage, and is not one")
        return cell.value.shown
    if not isinstance(cell.value, str):
        return cell.value
    text = unicodedata.normalize("NFKC", cell.value).strip().lstrip("'")
    own_unit = unicodedata.normalize("NFKC", unit(cell.name)).casefold()
    text = re.sub("^[−–]", "-", text).casefold().removesuffix(own_unit).strip()
    if in_thousands := re.fullmatch(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", text):
        # A density or a percentage is never in the thousands, so there it has one reading.
        could_be_large = unit(cell.name) in ("g", "mL", "m", "h")
        if could_be_large and (in_thousands[1] == ",") != decimal_commas:
            whole, small = re.sub("[.,]", "", text), text.replace(",", ".")
            raise cell.error(
                f'is "{cell.value}", which could be {whole} or {small}: write one of those'
            )
    elif grouped := re.fullmatch(
        r"[-+]?[1-9]\d{0,2}([ .,'’])\d{3}(\1\d{3})*((?!\1)[.,]\d+)?", text
    ):
        text = text.replace(grouped[1], "")
    if not re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", text):
        in_unit = f" of {unit(cell.name)}" if unit(cell.name) else ""
        raise cell.error(f'is "{cell.value[:40]}", which is not a number{in_unit}')
    return float(text.replace(",", "."))
