"""The amendments that would make a stored test agree with a corrected row."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from pydantic import BaseModel

from calc.labels import label, with_unit
from daq.details import Details
from daq.names import as_printed
from daq.procedure import TestSummary

_NOT_AMENDED = "method", "specimens", "sample", "retest_of", "reference_test"


class Correction(BaseModel):
    command: str  # of a test, to which `body` is posted with a reason
    body: dict[str, Any]
    words: str

    @property
    def fills_in_a_default(self) -> bool:
        """Whether it may only say what the test took for granted, as our own exports do."""
        name = self.body["quantity"]
        is_a_detail = name in Details.model_fields and name != "tested_on"
        return self.command == "entries" and not is_a_detail


def _is_same(name: str, old: Any, new: Any) -> bool:
    if name.endswith("_at") and old and new:
        return datetime.fromisoformat(old) == datetime.fromisoformat(new).astimezone()
    if isinstance(new, bool):
        return bool(old) == new
    return bool(old == new) or as_printed(str(old)) == as_printed(str(new))


def _differences(
    old: Mapping[str, Any], new: Mapping[str, Any], specimen: int | None
) -> Iterator[Correction]:
    for name, value in new.items():
        if name not in _NOT_AMENDED and not _is_same(name, was := old.get(name), value):
            whose = f"{label(name)}{f' of specimen {specimen}' if specimen else ''}"
            before = "nothing" if was is None else with_unit(name, str(was))
            yield Correction(
                command="entries" if was is None else "amendments",
                body={"quantity": name, "value": value, "specimen": specimen},
                words=f"{whose}: from {before} to {with_unit(name, str(value))}",
            )


def corrections(stored: TestSummary, fields: Mapping[str, Any]) -> list[Correction]:
    """Give none where the row has other specimens, or the test's were weighed at a bench."""
    old, new = (sheet.get("specimens", []) for sheet in (stored.worksheet, fields))
    if new and (stored.station or len(old) != len(new)):
        return []
    found = list(_differences(stored.given, fields, None))
    for number, was, now in zip(stored.specimens, old, new, strict=False):
        found += _differences(was, now, number)
    return found
