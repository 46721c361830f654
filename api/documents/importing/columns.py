"""What a whole column settles, or leaves to be asked: its unit, and the order of day and month."""

import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from datetime import date, datetime, time

from api.documents.importing.cells import Cell, Question, UnusableFileError, folded, in_words
from api.documents.importing.forms import Form
from api.documents.importing.ledger import Ledger
from api.documents.importing.values import Notation, day_first_or_month_first, measured, unit_in
from calc.labels import label

_DENSITIES = {"kN/m³": (8, 30), "pcf": (50, 190), "kg/m³": (800, 3000)}
_HEAVY = {"kg": (0.5, 30), "lb": (1, 66)}
# By the end of a field's name: the figures that could be in no unit but these.
_UNITS_BY_SIZE: dict[str, Mapping[str, tuple[float, float]]] = {
    "density_t_m3": _DENSITIES,
    "moisture_pct": {"decimal": (0.01, 0.6)},
    "mould_volume_ml": {"m³": (0.0009, 0.003), "ft³": (0.03, 0.1), "L": (0.9, 3)},
    "mould_g": _HEAVY,
    "subsample_g": _HEAVY,
}
_TIME_OF_DAY = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?\s*([ap]m)?")


def which_unit(
    column: list[Cell], name: str, units: Iterable[str], cause: str
) -> UnusableFileError:
    first = column[0]
    answers = {f"{label(name)} ({unit})": f"It is in {unit}" for unit in units}
    words = f'{in_words(first.at)}: "{first.heading.text}" has no unit, and {cause}.'
    places = [cell.at for cell in column]
    return UnusableFileError(words, Question("mapped", first.heading.text, answers, places, words))


def check_unit(column: list[Cell], name: str, notation: Notation) -> None:
    """Ask once about a column of inputs that has no unit, and cannot be in its field's own."""
    sizes = next((s for end, s in _UNITS_BY_SIZE.items() if name.endswith(end)), {})
    figures = []
    with suppress(UnusableFileError):
        figures = [measured(cell, notation).value for cell in column if sizes and not unit_in(cell)]
    if len(figures) == len(column) and isinstance(column[0].at, tuple):
        units = [
            u for u, (low, high) in sizes.items() if low <= min(figures) <= max(figures) <= high
        ]
        if units:
            seems = " or ".join(units).replace("decimal", "a fraction")
            raise which_unit(column, column[0].name, units, f"{figures[0]:g} looks like {seems}")


def _moments(value: object) -> list[date | datetime | time]:
    if isinstance(value, date | time):
        return [value]
    text = folded(str(value))
    with suppress(ValueError):
        if found := re.fullmatch(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)", text):
            return [date(*map(int, found.groups()))]
        if _TIME_OF_DAY.fullmatch(text):
            return [
                datetime.fromisoformat(str(on)).time()
                for on in day_first_or_month_first(f"1/1/2000 {text}")
            ]
    return [*day_first_or_month_first(text)]


def _day_is_first(dated: list[Cell], ledger: Ledger) -> bool | None:
    """Go by the file's own dates, such as 24/03/2026, where all of those agree."""
    doubtful = [cell for cell in dated if len(_moments(cell.value)) > 1]
    starts = (re.match(r"(\d\d?)\D(\d\d?)\D\d\d", str(cell.value).strip()) for cell in dated)
    shown = {int(found[1]) > 12 for found in starts if found and max(map(int, found.groups())) > 12}
    if len(shown) == 1 or not doubtful:
        return next(iter(shown), None)
    first = doubtful[0]
    words = f'{in_words(first.at)}: in "{first.value}", the day and the month could be swapped.'
    answers = {"day-first": "The day comes first", "month-first": "The month comes first"}
    question = Question("answers", "dates", answers, [cell.at for cell in doubtful], words)
    answer = ledger.asking.answer_to(question, can_wait=all(c.name != "mixed_at" for c in doubtful))
    return None if answer is None else answer == "day-first"


def settle_dates(form: Form, ledger: Ledger) -> None:
    """Read each date, join it to a time in a cell beside it, and keep a day with no time."""
    lines = [form.loose, *(record.cells for record in form.table.records)]
    dated = [c for cells in lines for c in cells if c.name.endswith(("_at", "tested_on"))]
    day_is_first = _day_is_first(dated, ledger) if dated else None
    for cells in lines if dated else ():
        for place, cell in enumerate(cells):
            meant = _moments(cell.value) if cell.name.endswith(("_at", "tested_on")) else []
            if len(meant) == 1 or (meant and day_is_first is not None):
                cell = cell._replace(value=meant[0 if day_is_first else -1])
            cells[place] = (
                cell.named("tested_at")
                if cell.name == "tested_on" and isinstance(cell.value, datetime)
                else cell
            )
    for cells in lines[::-1] if dated else ():
        for clock in [
            cell for cell in cells if isinstance(cell.value, time) and cell.name.endswith("_at")
        ]:
            names = (clock.name, clock.name.replace("_at", "_on"))
            days = (c for c in (*cells, *form.loose) if c.name in names and type(c.value) is date)
            if day := next(days, None):
                cells[cells.index(clock)] = clock._replace(
                    value=datetime.combine(day.value, clock.value)
                )
                ledger.use(day)
                cells[:] = (c for c in cells if c is not day or day.name.startswith("tested"))
        cells[:] = (
            cell.named("tested_on")
            if cell.name == "tested_at" and type(cell.value) is date
            else cell
            for cell in cells
        )
