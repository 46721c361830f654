"""Whether a test may be run with this mould, rammer and balance."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import calc
from calc.apparatus import Apparatus, Item
from calc.worksheet import Worksheet
from daq.errors import BadInputError
from daq.events import Equipment


def _item(role: str, figures: Mapping[str, Any]) -> Item:
    return Item(f"{role.replace('_', ' ').capitalize()} {figures['name']}", figures)


def apparatus(equipment: Equipment) -> Apparatus:
    return Apparatus(*(_item(role, equipment[role]) for role in Apparatus._fields))


def _overdue(equipment: Equipment, today: date) -> Iterator[str]:
    for role, figures in equipment.items():
        if (due := figures.get("calibration_due")) and date.fromisoformat(due) < today:
            yield (
                f"{_item(role, figures).name} has calibration_due = {due}, and today is {today} "
                "(ISO/IEC 17025 6.4)."
            )


def check(equipment: Equipment, today: date, sheet: Worksheet | None = None) -> None:
    """Refuse, naming every item at fault. With no worksheet, only calibration is checked."""
    found = list(_overdue(equipment, today))
    if sheet:
        findings = calc.METHODS[sheet.method].check_apparatus(sheet, apparatus(equipment))
        found += [finding.message for finding in findings]
    if found:
        way_out = "Use other equipment, or calibrate it and correct the lab file."
        raise BadInputError("unfit_equipment", " ".join([*found, way_out]))
