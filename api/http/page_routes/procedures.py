"""The Proctor procedures, as the page's settings show and change them."""

from collections.abc import Mapping
from datetime import date
from typing import Any

from calc import SHIPPED, Procedure
from config.model import LabFile
from daq.procedure import procedures_of

_CONFIRMATION = "confirmed_by", "confirmed_on"


def _figures(row: Procedure) -> dict[str, Any]:
    return {key: value for key, value in row._asdict().items() if key not in _CONFIRMATION}


def listed(lab_file: LabFile) -> list[dict[str, Any]]:
    """Give each procedure that is in force, and where its figures came from."""

    def origin(name: str, row: Procedure) -> str:
        if name not in SHIPPED:
            return "added"
        return "shipped" if _figures(row) == _figures(SHIPPED[name]) else "changed"

    return [
        {"name": name, "origin": origin(name, row), **row._asdict()}
        for name, row in procedures_of(lab_file).items()
    ]


def as_written(
    name: str, table: object, keys: Mapping[str, Any], account: str | None, today: date
) -> dict[str, Any]:
    """Give the keys to write for an edit of a procedure whose table is as given.

    A confirmation is signed and dated here. It writes every figure down, so that no later release
    can change what was confirmed. A change of any figure withdraws it.
    """
    unwritten = _figures(SHIPPED[name]) if name in SHIPPED else Procedure._field_defaults
    present = {**unwritten, **(table if isinstance(table, dict) else {})}
    figures = {key: value for key, value in keys.items() if key not in _CONFIRMATION}
    if by := keys.get("confirmed_by"):
        return present | figures | {"confirmed_by": account or by, "confirmed_on": today}
    if "confirmed_by" in keys or any(value != present.get(key) for key, value in figures.items()):
        return figures | dict.fromkeys(_CONFIRMATION)
    return figures
