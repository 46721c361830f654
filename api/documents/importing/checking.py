"""Hold what a sheet worked out for itself against our own figures."""

import re
from collections.abc import Iterable, Mapping
from math import copysign
from typing import Any

import calc
from api.documents.importing.cells import Cell, UnusableFileError, folded, in_words, squeezed
from api.documents.importing.ledger import Ledger
from api.documents.importing.units import measure_of, size_in
from api.documents.importing.values import Notation, measured
from calc import soil
from calc.labels import unit
from calc.locations import moisture_of
from calc.result import Result
from calc.worksheet import Worksheet

Figures = Mapping[str, list[float]]  # for each name, every figure that a sheet may mean by it
# Beyond its last digit, for a sheet that rounded as it went, or read its peak by eye.
_SLACK = {"density": 0.0015, "share": 0.06, "mass": 0.06}
_SLACK_OF_A_PEAK = {"density": 0.003, "share": 0.15}


def of_a_specimen(given: Mapping[str, Any], point: Mapping[str, float]) -> Figures:
    figures = {name: [value] for name, value in point.items()}
    if "filled_mould_g" in given:
        figures["soil_g"] = [given["filled_mould_g"] - given["mould_g"]]
    for prefix in ("", "second_"):
        tin_g, wet_g, dry_g = (given.get(f"{prefix}{n}tin_g") for n in ("", "wet_", "dry_"))
        if tin_g is not None and wet_g is not None and dry_g is not None:
            moisture_pct = soil.moisture_pct(tin_g, wet_g, dry_g)
            in_tin = {"moisture_pct": float(moisture_pct), "water_g": wet_g - dry_g}
            in_tin |= {"soil_g": wet_g - tin_g, "dry_soil_g": dry_g - tin_g}
            in_tin["dry_density_t_m3"] = point["wet_density_t_m3"] / (1 + float(moisture_pct) / 100)
            for name, value in in_tin.items():
                figures.setdefault(name, []).append(value)
    return figures


def of_a_test(sheet: Worksheet, result: Result) -> Figures:
    given = vars(sheet)
    figures = {
        name: [value] for name, value in (given | result.values).items() if type(value) is float
    }
    if (compaction := calc.METHODS[sheet.method].compaction) and getattr(sheet, "row", True):
        layers, blows, _ = compaction(sheet)
        figures |= {"layers": [layers], "blows_per_layer": [blows]}
    for name in figures.keys() & result.reported.keys():
        figures[name].append(float(result.reported[name].replace("−", "-")))
    if "basis" in given:  # a log may give a field density both ways
        figures.setdefault("dry_density_t_m3", figures.get("field_dry_density_t_m3", []))
        figures.setdefault("wet_density_t_m3", figures.get("field_wet_density_t_m3", []))
    if moisture := moisture_of(result):  # a sheet may mean Zm by it, and either sign
        sizes = [float(moisture.wet_by_pct), *figures.get("peak_added_water_pct", [])]
        figures["moisture_deviation_pct"] = [*sizes, *(-size for size in sizes)]
    return figures


def check(
    cells: Iterable[Cell], figures: Figures, result: Result, notation: Notation, ledger: Ledger
) -> list[Cell]:
    """Note each difference in the ledger. Give the cells whose numbers differ from ours."""
    differing = []
    for cell in cells:
        name = cell.name.removeprefix("second_")
        if name in result.particulars and not figures.get(name):
            ledger.check(cell)
            if squeezed(result.particulars[name]) not in squeezed(str(cell.value)):
                _differs(cell, result.particulars[name], ledger)
        elif not (ours := figures.get(name)) and name.startswith("corrected_") and result.valid:
            ledger.check(cell)
            _differs(cell, "uncorrected, for lack of the oversize's share or density", ledger)
        elif not ours:
            ledger.pass_over_under_heading(cell, "has no figure of ours to be checked against")
        else:
            if side := re.fullmatch(r"([\d.,]+) ?%? ?\(?(wet|dry|w|d)\)?", folded(str(cell.value))):
                ours = ours[: len(ours) // 2] if name == "moisture_deviation_pct" else ours
                ours = [ours[0], *(copysign(size, ours[0]) for size in ours[1:])]
                cell = cell._replace(value="-" * side[2].startswith("d") + side[1])
            try:
                theirs, written, last_place = measured(cell, notation)
            except UnusableFileError:
                ledger.pass_over_under_heading(cell, "is no number here")
                continue
            ledger.check(cell)
            is_of_a_peak = name in result.values and measure_of(name) in _SLACK_OF_A_PEAK
            slack = (_SLACK_OF_A_PEAK if is_of_a_peak else _SLACK).get(
                measure_of(name) or "", 0.001
            )
            # A whole number is often one whose zeros the spreadsheet dropped: 2 for 2.000.
            within = (
                min(last_place / 2, 20 * slack if isinstance(cell.value, str) else 4 * slack)
                + slack
            )
            as_a_fraction = [100 * theirs] if unit(name) == "%" and abs(theirs) < 1 else []
            if all(abs(mine - each) > within for mine in ours for each in (theirs, *as_a_fraction)):
                size = float(size_in(written, name) or 1) if written else 1
                _differs(cell, f"{ours[0] / size:.4g} {written or unit(name)}".strip(), ledger)
                differing.append(cell)
    return differing


def _differs(cell: Cell, ours: str, ledger: Ledger) -> None:
    value = getattr(cell.value, "shown", cell.value)
    theirs = f"{value:.5g}" if isinstance(value, float) else value
    said = f'{in_words(cell.at)}: "{cell.heading.text}" is {theirs}, and soildaq makes it {ours}.'
    ledger.differences.append(said)
