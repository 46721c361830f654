"""Whether a test may be run with this mould, rammer and balance."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import calc
from calc.apparatus import Apparatus, Item
from calc.worksheet import Worksheet
from daq import worksheets
from daq.errors import BadInputError
from daq.events import Equipment
from daq.record import Test
from daq.steps import Step
from daq.tins import Tin


def _item(role: str, figures: Mapping[str, Any]) -> Item:
    return Item(f"{role.replace('_', ' ').capitalize()} {figures['name']}", figures)


def _apparatus(equipment: Equipment) -> Apparatus:
    given = {"moisture_balance": equipment["balance"], **equipment}
    return Apparatus(*(_item(role, given[role]) for role in Apparatus._fields))


def _overdue(equipment: Equipment, today: date) -> Iterator[str]:
    for role, figures in equipment.items():
        if (due := figures.get("calibration_due")) and date.fromisoformat(due) < today:
            yield (
                f"{_item(role, figures).name} has calibration_due = {due}, and today is {today} "
                "(ISO/IEC 17025 6.4)."
            )


def faults(equipment: Equipment, today: date, sheet: Worksheet) -> str:
    """Name every item at fault, with its value, the limit and the clause."""
    findings = calc.METHODS[sheet.method].check_apparatus(sheet, _apparatus(equipment))
    return " ".join([*_overdue(equipment, today), *(finding.message for finding in findings)])


def check(equipment: Equipment, today: date, sheet: Worksheet) -> None:
    if found := faults(equipment, today, sheet):
        way_out = "Use other equipment, or calibrate it and correct the lab file."
        raise BadInputError("unfit_equipment", f"{found} {way_out}")


def check_balance(balance: dict[str, Any], step: Step, test: Test, today: date) -> None:
    """Check a balance that is borrowed for one weighing, in place of the test's own."""
    # The rest was in calibration when it was used, which is all that matters now.
    rest = {role: {**figures, "calibration_due": None} for role, figures in test.equipment.items()}
    role = "moisture_balance" if isinstance(step, Tin) else "balance"
    if rest:
        check(rest | {role: balance}, today, worksheets.checked(test.worksheet))
    elif overdue := list(_overdue({role: balance}, today)):
        raise BadInputError("unfit_equipment", f"{overdue[0]} Use another balance.")
