"""The amendments that would make a stored test agree with a corrected row."""

from collections.abc import Iterator, Mapping
from datetime import datetime
from typing import Any

from pydantic import BaseModel

from calc.labels import label, with_unit
from daq.names import as_printed
from daq.procedure import TestSummary

_NOT_AMENDED = "method", "specimens", "sample", "retest_of", "reference_test"


class Correction(BaseModel):
    command: str  # of a test, to which `body` is posted with a reason
    body: dict[str, Any]
    words: str


def _is_same(name: str, old: Any, new: Any) -> bool:
    if name.endswith("_at") and old and new:
        return datetime.fromisoformat(old) == datetime.fromisoformat(new).astimezone()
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
    """Give none where they have other specimens, or a mass came from a balance."""
    old, new = (sheet.get("specimens", []) for sheet in (stored.worksheet, fields))
    if stored.station or len(old) != len(new):
        return []
    found = list(_differences(stored.given, fields, None))
    for number, was, now in zip(stored.specimens, old, new, strict=False):
        found += _differences(was, now, number)
    return found
