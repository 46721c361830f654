"""Put a file's cells together as a worksheet, and trace each fault back to its cell."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import calc
from api.files import cells
from api.files.cells import Cell, UnusableFileError
from calc.worksheet import Worksheet

_WATER_IN_KG = 0.3  # no test's water is all under this many grams, or over this many kilograms


@dataclass
class Found:
    """A file's cells, before their text is read."""

    rows: list[list[Cell]] = field(default_factory=list)
    loose: list[Cell] = field(default_factory=list)  # outside any specimen's row
    gap: Callable[[int, str], str] = lambda index, _: f"specimen {index + 1}"  # of an empty cell
    notes: list[str] = field(default_factory=list)


@dataclass
class _Record:
    """The whole test's fields or one specimen's, and the place of each."""

    row: int = -1
    values: dict[str, Any] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)

    def put(self, cell: Cell, value: Any, *, is_list: bool = False) -> None:
        first = self.places.setdefault(cell.name, cell.place)
        if is_list:
            self.values[cell.name] = self.values.get(cell.name, []) + value
        elif (earlier := self.values.setdefault(cell.name, value)) not in [value]:
            raise cell.error(f"is {value}, but {earlier} in {first}")


def fields_of(method: str) -> dict[str, Any]:
    every = {**calc.METHODS[method].worksheet.model_fields, **calc.specimen_fields(method)}
    return {name: info.annotation for name, info in every.items() if name != "specimens"}


def method_named(text: object) -> str | None:
    squeezed = cells.squeezed(str(text)).removeprefix("rms").removeprefix("astm")
    return next((name for name in calc.METHODS if cells.squeezed(name) == squeezed), None)


def _method(every: list[Cell], option: str | None) -> str:
    given = [cell for cell in every if cell.name == "method"]
    given = [Cell("method", option, "--method"), *given] if option else given
    known = ", ".join(calc.METHODS)
    if not given:
        raise UnusableFileError(f"It names no method. Add a method column, or --method: {known}.")
    first = method_named(given[0].value)
    for cell in given:
        if first is None or method_named(cell.value) != first:
            raise cell.error(f"is {cell.value}, and must be {first or f'one of {known}'}")
    return str(first)


def assemble(found: Found, option: str | None) -> Worksheet:
    every = [*found.loose, *(cell for row in found.rows for cell in row)]
    method = _method(every, option)
    fields, columns = fields_of(method), calc.specimen_fields(method)
    decimal_commas = any(map(cells.writes_decimal_commas, every))
    _check_one_test(every, len(found.rows))
    volumes = {
        cells.value_of(cell, fields[cell.name], decimal_commas=decimal_commas)
        for row in found.rows
        for cell in row
        if cell.name == "mould_volume_ml" and cell.name in columns
    }
    if one_mould := len(volumes) < 2:
        columns.pop("mould_volume_ml", None)
    test, specimens = _Record(), []
    for index, row in enumerate([found.loose, *found.rows], -1):
        specimen = _Record(index)
        for cell in row:
            if cell.name == "method" or cell.name in cells.LABELS:
                continue
            if cell.name not in fields:
                raise cell.error(f"is not a field of {method}")
            value = cells.value_of(cell, fields[cell.name], decimal_commas=decimal_commas)
            record = specimen if cell.name in columns and index >= 0 else test
            record.put(cell, value, is_list=cells.is_list(fields[cell.name]))
        if specimen.values:
            specimens.append(specimen)
    if one_mould:
        _share_the_mould(test, specimens)
    _check_water(specimens)
    listed = {"specimens": [specimen.values for specimen in specimens]} if columns else {}
    try:
        return calc.parse({"method": method, **test.values, **listed})
    except calc.WorksheetError as error:
        lines = (_located(found, test, specimens, *fault) for fault in error.faults)
        raise UnusableFileError("\n  ".join(dict.fromkeys(lines))) from error


def _check_one_test(every: list[Cell], rows: int) -> None:
    samples = [cell for cell in every if cell.name == "sample"]
    if other := next((cell for cell in samples if cell.value != samples[0].value), None):
        raise other.error("changes. Give each sample a file, or head this column specimen")
    factors = [cell for cell in every if cell.name == "deposit_factors"]
    if len(factors) == rows > 1 and all(cell.value == factors[0].value for cell in factors):
        raise factors[1].error("could be one factor repeated, or several: list them in one cell")


def _located(
    found: Found, test: _Record, specimens: list[_Record], path: tuple[str | int, ...], cause: str
) -> str:
    if path[0] == "specimens" and len(path) > 2:
        specimen, name = specimens[int(path[1])], str(path[2])
        return f"{specimen.places.get(name) or found.gap(specimen.row, name)}: {name} {cause}."
    where = test.places.get(str(path[0]))
    return f"{f'{where}: ' if where else ''}{path[0]} {cause}."


def _share_the_mould(test: _Record, specimens: list[_Record]) -> None:
    """Where a test used one mould, its mass may be given once."""
    name = "mould_g"
    having = [record for record in (test, *specimens) if name in record.values]
    if len(having) == 1 or name in test.values:
        cell = Cell(name, having[0].values.pop(name), having[0].places[name])
        for specimen in specimens:
            specimen.put(cell, cell.value)


def _check_water(specimens: list[_Record]) -> None:
    poured = [s for s in specimens if isinstance(g := s.values.get("water_g"), float) and g]
    if len(poured) > 1 and all(abs(s.values["water_g"]) < _WATER_IN_KG for s in poured):
        where = poured[0].places["water_g"]
        raise UnusableFileError(f"{where}: water_g looks like kilograms: give grams.")
