"""The masses of a location: the sand that fills its hole, the soil from it, and its oversize."""

from fractions import Fraction
from typing import ClassVar

import calc
from calc.field import inputs
from calc.numbers import exact
from daq.procedure.model.record import Test
from daq.procedure.steps.base import MethodStep, Need, Weigh
from daq.procedure.steps.bowls import why_no_empty_bowl
from daq.procedure.steps.sequence import SideChain

_BOWL_G = 2, 10_000  # a bag is light, and a bucket heavy


def _sieve(test: Test) -> str:
    return calc.METHODS[test.method].sieve(test.worksheet)


class FieldMass(Weigh):
    """The worksheet judges these against each other, and reports them."""

    from_the_field = True
    typed_freely = True

    def is_done_apart(self, test: Test) -> bool:
        return True


class SandBefore(FieldMass):
    quantity = "sand_before_g"

    def prompt(self, test: Test) -> str:
        return "Weigh this sample's sand apparatus, full, before it is poured."


class SandAfter(FieldMass):
    quantity = "sand_after_g"

    def prompt(self, test: Test) -> str:
        return "Weigh this sample's sand apparatus, after it has filled the hole."


class InFieldBowl(FieldMass):
    """Soil or stones in a bowl or a bag. Where that is named, its mass is taken off."""

    needs = Need.BALANCE | Need.CONTAINER
    container = "bowl"
    what: ClassVar[str]

    def container_id(self, test: Test) -> str | None:
        bowl_id: str | None = test.get(f"{self.prefix}bowl_id")
        return bowl_id

    def takes_id(self, test: Test) -> bool:
        return self.container_id(test) is None

    def from_true_zero(self, test: Test) -> bool:
        return self.container_id(test) is not None

    def offset_g(self, test: Test) -> Fraction:
        return exact(test.get(f"{self.prefix}bowl_g", default=0))

    def container_g(self, test: Test) -> float | None:
        return float(self.offset_g(test)) or None

    def prompt(self, test: Test) -> str:
        what, bowl_id = self.what.format(sieve=_sieve(test)), self.container_id(test)
        if bowl_id is None:
            return f"Weigh {what} in a bowl or bag, not tared, and scan that."
        return f"Weigh {what} in {bowl_id}, not tared, and confirm."

    def implausible(self, test: Test, value: float) -> str | None:
        if value <= 0 and self.container_id(test):
            return f"That is no more than {self.container_id(test)} weighs empty. Fill it."
        return super().implausible(test, value)


class HoleSoil(InFieldBowl):
    prefix, quantity, what = "hole_", "hole_soil_g", "all the soil from the hole"


class WholeSample(InFieldBowl):
    prefix, quantity, what = "sample_", "sample_wet_g", "the whole sample, before sieving,"


class Stones(InFieldBowl):
    prefix, quantity, what = "oversize_", "oversize_wet_g", "what {sieve} retains, brushed clean,"


class StonesVolume(MethodStep):
    quantity = "oversize_volume_ml"
    from_the_field = True

    def done(self, test: Test) -> bool:
        is_known = test.get("oversize_density_t_m3") or test.get(Stones.quantity) == 0
        return super().done(test) or bool(is_known)

    def prompt(self, test: Test) -> str:
        return "Type the volume of the oversize: the water that it displaces."


class EmptyFieldBowl(FieldMass):
    """A bowl or a bag that the lab file does not list."""

    needs = Need.BALANCE | Need.CONTAINER
    container = "bowl"
    scan_confirms = True
    is_reported = False
    from_the_field = False
    filled: ClassVar[type[InFieldBowl]]

    def container_id(self, test: Test) -> str | None:
        return self.filled().container_id(test)

    def done(self, test: Test) -> bool:
        return super().done(test) or self.filled().done(test)

    def prompt(self, test: Test) -> str:
        return "Put the empty bowl or bag on the balance, and confirm with its id."

    def implausible(self, test: Test, value: float) -> str | None:
        return why_no_empty_bowl(value, *_BOWL_G)


class EmptyHoleBowl(EmptyFieldBowl):
    prefix, quantity, filled = "hole_", "hole_bowl_g", HoleSoil


class EmptySampleBowl(EmptyFieldBowl):
    prefix, quantity, filled = "sample_", "sample_bowl_g", WholeSample


class EmptyStonesBowl(EmptyFieldBowl):
    prefix, quantity, filled = "oversize_", "oversize_bowl_g", Stones


EMPTY_BOWLS = EmptyHoleBowl, EmptySampleBowl, EmptyStonesBowl


def _offer_oversize(test: Test, _: int | None) -> str | None:
    return "Weigh its oversize" if inputs.is_unsieved(test.worksheet) else None


# Each is asked for only while the worksheet awaits it, since a typed figure can take its place.
CHAINS = (
    SideChain(
        "Sand",
        (SandBefore, SandAfter),
        is_wanted=lambda test: inputs.awaits_sand(test.worksheet),
        goes_on_once_begun=False,
    ),
    SideChain("Hole", (HoleSoil,), is_wanted=lambda test: inputs.awaits_hole(test.worksheet)),
    SideChain(
        "Oversize",
        (WholeSample, Stones, StonesVolume),
        is_wanted=lambda test: inputs.awaits_stones(test.worksheet),
        goes_on_once_begun=False,
        offer=_offer_oversize,
    ),
    *(SideChain("Empty bowl", (kind,), is_wanted=None) for kind in EMPTY_BOWLS),
)
