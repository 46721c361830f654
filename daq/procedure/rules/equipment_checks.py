"""Whether a test may be run with this mould, rammer and balance."""

from collections.abc import Iterable, Iterator
from datetime import date

import calc
from calc.apparatus import Balance, Item, MoistureBalance
from calc.worksheet import Worksheet
from daq.errors import BadInputError
from daq.procedure.model.equipment import Equipment
from daq.procedure.model.record import Test
from daq.procedure.rules import worksheets


def _overdue(items: Iterable[Item], today: date) -> Iterator[str]:
    for item in items:
        if (due := item.calibration_due) and due < today:
            yield f"{item}'s calibration was due on {due}. Today is {today} (ISO/IEC 17025 6.4)."


def _out_of_tolerance(equipment: Equipment, sheet: Worksheet) -> Iterator[str]:
    method, mould, rammer = calc.METHODS[sheet.method], equipment.mould, equipment.rammer
    findings = [
        *(method.check_tools(sheet, mould, rammer) if mould and rammer else ()),
        *method.check_balance(equipment.balance),
        *method.check_moisture_balance(equipment.balance_for_tins),
    ]
    return (finding.message for finding in findings)


def _faults(equipment: Equipment, today: date, sheet: Worksheet) -> str:
    """Name every item at fault, with its value, the limit and the clause."""
    items = (item for _, item in equipment.by_role())
    return " ".join([*_overdue(items, today), *_out_of_tolerance(equipment, sheet)])


def equipment_faults(equipment: Equipment, test: Test, today: date) -> str:
    """Say what would have kept a running test from starting with this equipment."""
    return _faults(equipment, today, worksheets.in_mould(test, equipment.mould))


def _refuse_for(faults: str) -> None:
    if faults:
        way_out = "Use other equipment, or have it calibrated, and correct it in Settings."
        raise BadInputError("unfit_equipment", f"{faults} {way_out}")


def check(equipment: Equipment, today: date, sheet: Worksheet) -> None:
    _refuse_for(_faults(equipment, today, sheet))


def check_borrowed_balance(balance: Balance, test: Test, today: date, *, for_tin: bool) -> None:
    """Check a balance that is borrowed for one weighing, in place of the test's own."""
    method = calc.METHODS[test.method]
    if for_tin:
        balance = MoistureBalance.model_validate(balance.stored())
    findings = (method.check_moisture_balance if for_tin else method.check_balance)(balance)
    out_of_tolerance = [finding.message for finding in findings] if test.at_bench else []
    _refuse_for(" ".join([*_overdue([balance], today), *out_of_tolerance]))
