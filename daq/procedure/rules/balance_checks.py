"""A balance against a reference mass, and against its own display."""

from datetime import date, datetime
from decimal import Decimal
from typing import NamedTuple

from calc.numbers import exact, plain
from daq.errors import NotNowError
from daq.procedure.model.events import BalanceChecked
from daq.procedure.model.pan import Pan
from drivers.protocols.frames import GRAMS_IN

BY_A_CHECK = "balance check"  # what captured a load, in place of a test's id
_NEAR_LIMITS = 4
_FAR_OFF = 0.02


class ComparedLoad(NamedTuple):
    """A load as a person read it from the display, and as it was captured."""

    at: datetime
    operator: str | None
    shown: Decimal
    unit: str
    captured_g: Decimal
    frame: str
    serial_number: str | None
    is_set_aside: bool = False  # as a slip, by starting again

    @property
    def agrees(self) -> bool:
        return self.shown * GRAMS_IN[self.unit] == self.captured_g


def reference_of(pan: Pan) -> tuple[float, float]:
    """Give the reference mass and the limit, in grams."""
    if pan.settings.check_mass_g is None or pan.settings.check_limit_g is None:
        message = f"Balance {pan.name} has no reference mass and limit. Give them in Settings."
        raise NotNowError("no_reference_mass", message)
    return pan.settings.check_mass_g, pan.settings.check_limit_g


def may_be_the_reference(pan: Pan) -> bool:
    reference_g, limit_g = pan.settings.check_mass_g, pan.settings.check_limit_g or 0
    return bool(reference_g and abs(float(pan.grams or 0) - reference_g) <= _NEAR_LIMITS * limit_g)


def checked(pan: Pan, today: date, operator: str | None, *, is_sure: bool) -> BalanceChecked:
    """Judge a settled reading. A slip of the hand is refused, so that it fails no balance."""
    reference_g, limit_g = reference_of(pan)
    assert pan.reading and pan.grams is not None
    if abs(pan.grams) <= min(pan.settings.zero_band_g, reference_g / 2):
        message = f"The pan is empty. Put the {plain(reference_g)} g reference mass on it."
        raise NotNowError("empty", message)
    if pan.captured and pan.captured[0] != BY_A_CHECK:
        message = (
            f"This load has been recorded for test {pan.captured[0]}. If it is the reference mass, "
            "press Reweigh at the bench. Then take it off, and put the reference mass on."
        )
        raise NotNowError("same_load", message)
    if abs(float(pan.grams) - reference_g) > max(_FAR_OFF * reference_g, limit_g) and not is_sure:
        message = f"It reads {plain(pan.grams)} g, which is far from {plain(reference_g)} g."
        raise NotNowError("far_off", f"{message} Is that the reference mass, and nothing else?")
    is_light = reference_g <= pan.settings.zero_band_g + limit_g  # so it passes for the empty pan
    was_zero = pan.empty_g is not None and abs(exact(pan.empty_g)) <= exact(limit_g)
    if not (was_zero or is_light or (pan.zero_unwatched and pan.empty_g is None)):
        seen = "was not seen" if pan.empty_g is None else f"read {plain(pan.empty_g)} g"
        way_out = "Take the mass off, zero the balance, and put it back."
        raise NotNowError("not_zeroed", f"The empty pan {seen}. {way_out}")
    return BalanceChecked(
        operator=operator,
        balance=pan.name,
        day=today,
        reference_g=reference_g,
        reading_g=float(pan.grams),
        limit_g=limit_g,
        passed=abs(exact(pan.grams) - exact(reference_g)) <= exact(limit_g),
        serial_number=pan.reading.serial_number,
    )


def check_calibration_load(pan: Pan) -> None:
    """Refuse a reading that could not stand in a calibration."""
    if stopped := why_stopped(pan.check):
        raise NotNowError("balance_failed", stopped)
    if pan.is_zero(pan.grams):
        raise NotNowError("empty", "The pan is empty.")
    if pan.captured:
        raise NotNowError("same_load", "This load has been weighed already. Put the next one on.")
    if not pan.was_zeroed:
        raise NotNowError("not_zeroed", "Take the load off, zero the balance, and put it back.")


def in_words(check: BalanceChecked) -> str:
    read = f"read {plain(check.reading_g)} g for {plain(check.reference_g)} g"
    return f"{read} (limit {plain(check.limit_g)} g)"


def why_stopped(check: BalanceChecked | None) -> str | None:
    if check is None or check.passed:
        return None
    return (
        f"Balance {check.balance} failed its check on {check.day}: it {in_words(check)}. "
        "It gives no mass until it passes one, under Equipment."
    )


def check_to_cite(pan: Pan) -> BalanceChecked | None:
    """Give the last check, unless it was of another balance on the same line."""
    check = pan.check
    numbers = {check and check.serial_number, pan.reading and pan.reading.serial_number} - {None}
    return check if len(numbers) < 2 else None
