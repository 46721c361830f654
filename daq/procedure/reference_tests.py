"""A test that takes values from a stored one, as T166 takes its maximum density."""

from typing import Any

import calc
from daq.errors import BadInputError, NotNowError
from daq.procedure.record import Test


def offered_by(reference: Test | None) -> dict[str, Any]:
    """Give what a stored test offers to one that refers to it, if anything."""
    if reference and reference.result and reference.status in ("complete", "approved"):
        passes_on = calc.METHODS[reference.start.method].passes_on
        return dict(passes_on(reference.result)) if passes_on else {}
    return {}


def fill_in(fields: dict[str, Any], reference: Test | None) -> None:
    if not (given := offered_by(reference)):
        methods = " or ".join(name for name, method in calc.METHODS.items() if method.passes_on)
        found = f"a {reference.status} {reference.start.method} test" if reference else "no test"
        message = f"reference_test is {found}. It must be a complete {methods} test (T166 5.1)."
        raise BadInputError("bad_reference", message)
    for name, value in given.items():
        if fields.setdefault(name, value) != value:
            raise BadInputError(
                "bad_value", f"{name} is {value} in the reference test: leave it out."
            )


def check_amendment(name: str, value: object, reference: Test | None) -> None:
    """Let what was taken from a reference be amended only to follow it."""
    if value != (given := offered_by(reference)).get(name, value):
        message = f"The reference gives {name} as {given[name]}. Withdraw reference_test first."
        raise NotNowError("from_reference", message)


def reference_flag(test: Test, reference: Test | None) -> str | None:
    """Say so if a test's reference no longer gives what was taken from it."""
    if (name := test.get("reference_test")) is None or test.status == "abandoned":
        return None
    if not (given := offered_by(reference)):
        return f"Reference test {name} was amended or abandoned, and no longer has a result."
    changed = [
        f"{field} is now {value}, not {used}"
        for field, value in given.items()
        if (used := test.get(field)) not in (None, value)
    ]
    way_out = "Amend this test to follow it."
    return (
        f"Reference test {name} was amended: {'; '.join(changed)}. {way_out}" if changed else None
    )
