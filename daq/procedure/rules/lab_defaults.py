"""What the lab file fills in on a new test or a worksheet."""

from collections.abc import Mapping
from typing import Any

import calc
from calc import ROW_FIELDS, SHIPPED, Procedure
from calc.field.inputs import REGISTER_FACTS
from config.messages import either
from config.model import LabFile
from daq.errors import BadInputError, name_of

# No caller may give another value for these.
FROM_LAB_FILE = frozenset([*ROW_FIELDS, *REGISTER_FACTS, "dried_for_min"])


def procedures_of(lab_file: LabFile) -> dict[str, Procedure]:
    """Give every procedure: the shipped ones as the lab file has them, and its own."""
    rows = dict(SHIPPED)
    for name, table in lab_file.procedures.items():
        keys = table.model_dump(mode="json", exclude_none=True)
        rows[name] = SHIPPED[name]._replace(**keys) if name in SHIPPED else Procedure(**keys)
    return rows


def has_procedures(method: str) -> bool:
    return "procedure" in calc.METHODS[method].worksheet.model_fields


def with_lab_defaults(lab_file: LabFile, fields: Mapping[str, Any]) -> dict[str, Any]:
    """Give a test's fields with its laboratory's scatter, and the figures of its procedure.

    Raises `BadInputError` for an unknown procedure, and for figures that are not the lab file's.
    """
    filled, method = dict(fields), calc.METHODS.get(str(fields.get("method")))
    if method is None:  # the check of the worksheet will refuse it
        return filled
    scatter_t_m3 = lab_file.lab.specimen_scatter_t_m3
    if (
        scatter_t_m3 is not None
        and method.from_peak
        and filled.get("specimen_scatter_t_m3") is None
    ):
        filled["specimen_scatter_t_m3"] = float(scatter_t_m3)
    if (least_ml := lab_file.lab.least_hole_ml) is not None and calc.has_location(method.name):
        filled.setdefault("least_hole_ml", float(least_ml))
    if not has_procedures(method.name):
        return filled
    row = _row_named(lab_file, fields.get("procedure"))
    for name in ROW_FIELDS:
        if filled.pop(name, None) not in (None, row.get(name)):
            why = " comes only from " + either("the lab file", "Settings") + ": leave it out."
            raise BadInputError("bad_value", name_of(name, first=True) + why)
    return filled | row


def _row_named(lab_file: LabFile, procedure: object) -> dict[str, Any]:
    if procedure is None:
        return {}
    if (row := (rows := procedures_of(lab_file)).get(str(procedure))) is None:
        raise BadInputError(
            "unknown_procedure",
            f"There is no procedure {str(procedure)[:60]}. There are: {', '.join(rows)}. "
            "A manager can add one in Settings.",
        )
    given = {name: getattr(row, key) for name, key in ROW_FIELDS.items()}
    return {
        name: [*map(float, value)] if isinstance(value, list) else value
        for name, value in given.items()
        if value is not None
    }
