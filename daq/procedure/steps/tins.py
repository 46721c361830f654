"""Moisture content by oven: a tin weighed empty, with wet soil, and dried."""

from dataclasses import replace
from typing import Any

import calc
from calc import soil
from calc.field import inputs
from calc.numbers import plain
from daq.procedure.model.record import Test
from daq.procedure.steps.base import MethodStep, Need, Weigh
from daq.procedure.steps.sequence import SideChain

SECOND = "second_"
_HEAVIEST_TRAY_G = 5000


def moisture_name(specimen: int | None) -> str:
    return "moisture_pct" if specimen else "field_moisture_pct"


class Tin(Weigh):
    """A weighing of a tin, which goes on the station's moisture balance where it has one."""

    needs = Need.BALANCE | Need.CONTAINER
    container = "tin"
    is_reported = False  # the moisture content is reported in its place

    def of_tin(self, test: Test, quantity: str) -> Any:
        return test.get(self.prefix + quantity, self.specimen)

    def container_id(self, test: Test) -> str | None:
        tin_id: str | None = self.of_tin(test, "tin_id")
        return tin_id

    def on_moisture_balance(self, test: Test) -> bool:
        return not self.of_tin(test, "whole_specimen")

    def is_done_apart(self, test: Test) -> bool:
        return False  # a station that asks for a tin has the specimen in hand

    def is_in_worksheet(self, test: Test) -> bool:
        """Say whether it is the tin that its specimen's row needs. That may hold all its soil."""
        return not self.prefix and self.quantity in calc.specimen_fields(test.method)

    def done(self, test: Test) -> bool:
        name = moisture_name(self.specimen)
        typed = test.get(name, self.specimen, test.get(name))
        # A tin outranks a gauge's moisture. One that is typed later is the oven's own result.
        prefers_tin = calc.METHODS[test.method].prefers_own_tin or test.get("gauge") is not None
        is_outranked = prefers_tin and not self.specimen and typed == test.start.fields.get(name)
        return super().done(test) or (typed is not None and not is_outranked)

    def named(self, test: Test) -> str:
        tin_id = self.container_id(test)
        return f"tin {tin_id}" if tin_id else "the tin"


class EmptyTin(Tin):
    quantity = "tin_g"
    scan_confirms = True

    def takes_id(self, test: Test) -> bool:
        return True

    def prompt(self, test: Test) -> str:
        return "Put an empty tin on the balance, and confirm with its id."

    def implausible(self, test: Test, value: float) -> str | None:
        is_tray = self.of_tin(test, "whole_specimen")
        if 1 <= value <= (_HEAVIEST_TRAY_G if is_tray else test.way.heaviest_tin_g):
            return None
        return f"{plain(value)} g is no empty tin. Zero the balance, then put the tin on."


class WetTin(Tin):
    quantity = "wet_tin_g"
    scan_confirms = True

    def prompt(self, test: Test) -> str:
        return f"Put {self.named(test)} on the balance with its wet soil, not tared, and confirm."

    def implausible(self, test: Test, value: float) -> str | None:
        if 5 <= value - (tin_g := self.of_tin(test, "tin_g")) <= 50_000:
            return None
        return (
            f"{plain(value)} g cannot be {self.named(test)} with its soil, since it weighs "
            f"{plain(tin_g)} g empty. Fill it, and do not tare it."
        )

    def container_g(self, test: Test) -> float | None:
        empty_g: float | None = self.of_tin(test, "tin_g")
        return empty_g


class DryTin(Tin):
    quantity = "dry_tin_g"

    def prompt(self, test: Test) -> str:
        return f"Put {self.named(test)} on the balance with its dried soil, and confirm."

    def implausible(self, test: Test, value: float) -> str | None:
        tin_g, wet_g = self.of_tin(test, "tin_g"), self.of_tin(test, "wet_tin_g")
        if tin_g < value < tin_g + (wet_g - tin_g) / 11:
            return f"{plain(value)} g leaves almost no soil in {self.named(test)}. Check the tin."
        if tin_g < value < wet_g:
            return None
        return (
            f"{plain(value)} g is not between the empty {plain(tin_g)} g and the wet "
            f"{plain(wet_g)} g. Check that it is {self.named(test)}."
        )


class SecondEmptyTin(EmptyTin):
    prefix, quantity = SECOND, "second_tin_g"


class SecondWetTin(WetTin):
    prefix, quantity = SECOND, "second_wet_tin_g"


class SecondDryTin(DryTin):
    prefix, quantity = SECOND, "second_dry_tin_g"


class Moisture(MethodStep):
    """A specimen's moisture content, typed in place of its tin's masses."""

    quantity = "moisture_pct"
    is_reported = False

    def done(self, test: Test) -> bool:
        return DryTin(self.specimen).done(test)

    def answers(self, due: MethodStep | None) -> bool:
        return isinstance(due, Tin) and due.specimen == self.specimen

    def prompt(self, test: Test) -> str:
        return f"Enter specimen {self.specimen}'s moisture content."

    def implausible(self, test: Test, value: float) -> str | None:
        return None if 0 <= value <= 1000 else "A moisture content is from 0 to 1000 %."


def _undried(test: Test, quantity: str) -> list[DryTin]:
    kinds = {quantity: DryTin, SECOND + quantity: SecondDryTin}
    steps = [kinds[slot.quantity](slot.specimen) for slot in test.values if slot.quantity in kinds]
    return [step for step in steps if not step.done(test)]


def in_oven(test: Test) -> list[DryTin]:
    """List the weighings that await the oven."""
    return _undried(test, WetTin.quantity)


def named_tins(test: Test) -> list[DryTin]:
    """List the last weighing of each tin that has an id, and has not had it."""
    return _undried(test, "tin_id")


def _weighed_moisture(test: Test, specimen: int | None) -> dict[str, float]:
    masses = [test.get(kind.quantity, specimen) for kind in _ONE_TIN]
    return {} if None in masses else {moisture_name(specimen): float(soil.moisture_pct(*masses))}


def _field_moisture(test: Test, _: int | None) -> dict[str, float | str]:
    found: dict[str, float | str] = {**_weighed_moisture(test, None)}
    if found and (test.get("gauge") or test.get("field_moisture_of")):
        found["field_moisture_of"] = "passing"
    return found


def _field_tin_is_wanted(test: Test) -> bool:
    return bool(test.get("field_tin")) or "field_moisture_pct" in calc.lacking(test.worksheet)


def _is_of_the_field(test: Test) -> bool:
    given = test.worksheet
    is_located = inputs.is_location(given) or inputs.has(given, *inputs.STONES, "oversize_wet_pct")
    return is_located or bool(test.get("field_tin") or given.get("weigh_oversize"))


def _field_tin_is_required(test: Test) -> bool:
    is_lacking = test.way.asks_for_everything and "field_moisture_pct" not in test.worksheet
    return is_lacking or _field_tin_is_wanted(test)


def _offer_second_tin(test: Test, specimen: int | None) -> str | None:
    is_fresh = DryTin(specimen) in in_oven(test)
    return f"A second tin for specimen {specimen}" if is_fresh else None


_ONE_TIN = EmptyTin, WetTin, DryTin
FIELD_TIN = SideChain(
    "Field moisture",
    _ONE_TIN,
    is_wanted=_field_tin_is_wanted,
    offer=lambda *_: "A tin for its field moisture",
    gives=_field_moisture,
)
AWAITED_FIELD_TIN = replace(FIELD_TIN, awaited=True)
# Beside specimens' tins. A curve with no location has none, so a tin named alone is a specimen's.
LOCATION_TIN = replace(AWAITED_FIELD_TIN, applies=_is_of_the_field)
REQUIRED_FIELD_TIN = replace(FIELD_TIN, is_wanted=_field_tin_is_required)
# For a worksheet that takes each tin's masses, and works its moisture content out.
SPECIMEN_TIN = SideChain("Tin", _ONE_TIN, per_specimen=True)
SPECIMEN_MOISTURE_TIN = replace(SPECIMEN_TIN, gives=_weighed_moisture)
SECOND_TIN = SideChain(
    "Second tin",
    (SecondEmptyTin, SecondWetTin, SecondDryTin),
    per_specimen=True,
    after_mould=True,
    is_wanted=None,
    offer=_offer_second_tin,
)
TYPED_MOISTURE = SideChain(
    "Moisture content", (Moisture,), per_specimen=True, after_mould=True, is_wanted=None
)
