"""Moisture content by oven: a tin weighed empty, with wet soil, and dried."""

from fractions import Fraction
from typing import Any, ClassVar

from calc import soil
from calc.numbers import plain
from daq.procedure.model.record import Test
from daq.procedure.steps.base import Step, Weigh

SECOND = "second_"


def moisture_name(specimen: int | None) -> str:
    return "moisture_pct" if specimen else "field_moisture_pct"


class Tin(Weigh):
    """A weighing that goes to the station's moisture balance, where it has one."""

    prefix: ClassVar[str] = ""

    def of_tin(self, test: Test, quantity: str) -> Any:
        return test.get(self.prefix + quantity, self.specimen)

    def is_gross(self, test: Test) -> bool:
        return True

    def done(self, test: Test) -> bool:
        name = moisture_name(self.specimen)
        typed = test.get(name, self.specimen, test.get(name))
        return super().done(test) or typed is not None

    def named(self, test: Test) -> str:
        tin_id = self.of_tin(test, "tin_id")
        return f"tin {tin_id}" if tin_id else "the tin"


class EmptyTin(Tin):
    quantity = "tin_g"

    def prompt(self, test: Test) -> str:
        return "Put an empty tin on the balance, and confirm with its id."

    def implausible(self, test: Test, value: float) -> str | None:
        is_tray = self.of_tin(test, "whole_specimen") or not test.start.logged
        if 1 <= value <= (5000 if is_tray else 2000):
            return None
        return f"{plain(value)} g is no empty tin. Zero the balance, then put the tin on."


class WetTin(Tin):
    quantity = "wet_tin_g"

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


class Moisture(Step):
    """A specimen's moisture content, typed in place of its tin's masses."""

    quantity = "moisture_pct"

    def done(self, test: Test) -> bool:
        return DryTin(self.specimen).done(test)

    def answers(self, due: Step | None) -> bool:
        return isinstance(due, Tin) and due.specimen == self.specimen

    def prompt(self, test: Test) -> str:
        return f"Enter specimen {self.specimen}'s moisture content."

    def implausible(self, test: Test, value: float) -> str | None:
        return None if 0 <= value <= 1000 else "moisture_pct must be from 0 to 1000."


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


def tins(specimen: int | None) -> list[Step]:
    return [EmptyTin(specimen), WetTin(specimen), DryTin(specimen)]


def second_tins(specimen: int | None) -> list[Step]:
    return [SecondEmptyTin(specimen), SecondWetTin(specimen), SecondDryTin(specimen)]


def moisture_pct(test: Test, specimen: int | None) -> Fraction | None:
    masses = [test.get(step.quantity, specimen) for step in tins(specimen)]
    return None if None in masses else soil.moisture_pct(*masses)
