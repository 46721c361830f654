"""The kinds of step from which every method's sequence is made."""

from dataclasses import dataclass
from fractions import Fraction
from itertools import chain
from typing import Any, ClassVar, Literal

from calc.apparatus import Mould
from calc.labels import number_of
from calc.methods import t163, wa133_1
from calc.numbers import exact, plain, text
from calc.result import Finding
from calc.soil import WET_DENSITY_RANGE_T_M3
from daq.procedure.model.events import Slot
from daq.procedure.model.record import Test
from daq.procedure.steps.water_advice import added_pct

_UNREGISTERED_MOULD_G = 1000, 15_000
_TALLEST_MOULD_MM = 500
_UNTRIMMED_T_M3 = Fraction("0.08")


@dataclass(frozen=True)
class Step:
    """One thing asked of the technician."""

    kind: ClassVar[Literal["weigh", "compact", "enter"]] = "enter"
    quantity: ClassVar[str]
    several: ClassVar[bool] = False  # it takes a list of readings
    specimen: int | None = None
    layer: int | None = None
    reminder: str = ""  # what the method asks here that no instrument can check
    mould: str | None = None

    @property
    def slot(self) -> Slot:
        return Slot(self.specimen, self.quantity, self.layer, self.mould)

    def done(self, test: Test) -> bool:
        return self.slot in test.values

    def answers(self, due: "Step | None") -> bool:
        return self == due

    def prompt(self, test: Test) -> str:
        raise NotImplementedError

    def implausible(self, test: Test, value: float) -> str | None:
        """Say why this cannot be the value, so that it is not recorded."""
        return None

    def void(self, test: Test, value: float) -> Finding | None:
        """Say why a value that was recorded voids its specimen."""
        return None

    def notice(self, test: Test, value: float) -> str | None:
        """Say what the technician should know at once about a value that was recorded."""
        return finding.message if (finding := self.void(test, value)) else None


class Layer(Step):
    kind = "compact"
    quantity = "blows"

    def done(self, test: Test) -> bool:
        return test.closed_layers.get(self.specimen or 0, 0) >= (self.layer or 0)

    def prompt(self, test: Test) -> str:
        place, target = f"Layer {self.layer} of {test.layers}", test.blows_per_layer
        if test.equipment.compactor is None:
            return f"{place}: give {number_of(target - test.blows, 'blow')} by hand, then confirm."
        count = f"{place}: {test.blows} of {target} blows"
        if test.blows == target:
            return f"{count}. Stop, and let the rammer rest."
        return f"{count}: give {target - test.blows} more." if test.blows else count


class Weigh(Step):
    kind = "weigh"
    poured: ClassVar[bool] = True  # a pause in pouring looks like a final mass
    typed_freely: ClassVar[bool] = False

    def is_gross(self, test: Test) -> bool:
        """Say whether it is read from a true zero, whatever is poured meanwhile."""
        return False

    def offset_g(self, test: Test) -> Fraction:
        """Give what is on the pan besides the quantity."""
        return Fraction(0)

    def container_g(self, test: Test) -> float | None:
        """Give the mass of what is filled here, which the value would lack if it were tared."""
        return None

    def target_g(self, test: Test) -> Fraction | None:
        return None

    def doubt(self, test: Test, value: float) -> str | None:
        """Say why a plausible mass still needs a person's confirmation."""
        return None


def _plate(test: Test) -> str:
    return f"collar off, base plate {'on' if test.get('base_plate', default=True) else 'off'}"


def _of_mould(test: Test, quantity: str, specimen: int | None) -> Any:
    return test.values[test.of_mould(quantity, test.mould_of(specimen or 0))].value


class EmptyMould(Weigh):
    quantity = "mould_g"
    poured = False

    def _mould(self, test: Test) -> Mould:
        used = chain([test.equipment.mould], test.moulds_used())
        return next(each for each in used if test.of_mould(self.quantity, each) == self.slot)

    def prompt(self, test: Test) -> str:
        return f"Put empty mould {self._mould(test).name} on the balance: {_plate(test)}."

    def implausible(self, test: Test, value: float) -> str | None:
        mould = self._mould(test)
        if mould.mass_g is None:
            low, high = _UNREGISTERED_MOULD_G
            return None if low <= value <= high else f"{plain(value)} g is no mould of 1 to 15 kg."
        if abs(exact(value) - exact(mould.mass_g)) <= exact(mould.mass_tolerance_g):
            return None
        return (
            f"{plain(value)} g is not mould {mould.name}, which is registered at "
            f"{plain(mould.mass_g)} ± {plain(mould.mass_tolerance_g)} g. "
            "Check that it is the right one, and clean."
        )


class FilledMould(Weigh):
    quantity = "filled_mould_g"
    poured = False

    def prompt(self, test: Test) -> str:
        return f"Put the filled mould on the balance: trimmed, {_plate(test)}."

    def wet_density_t_m3(self, test: Test, value: float) -> Fraction:
        soil_g = exact(value) - exact(_of_mould(test, "mould_g", self.specimen))
        return soil_g / exact(test.mould_of(self.specimen or 0).volume_ml)

    def implausible(self, test: Test, value: float) -> str | None:
        low, high = WET_DENSITY_RANGE_T_M3
        if low <= (density := self.wet_density_t_m3(test, value)) <= high:
            return None
        return (
            f"{plain(value)} g would be a wet density of {text(density, '0.01')} t/m³, "
            f"outside {low} to {high}. Check that it is the filled mould, and nothing else."
        )


class HilfMould(FilledMould):
    def doubt(self, test: Test, value: float) -> str | None:
        if not test.result or not test.result.points:
            return None
        z = added_pct(test, self.specimen or 0) or 0
        nearest = min(test.result.points, key=lambda p: abs(exact(p["added_water_pct"]) - z))
        converted = self.wet_density_t_m3(test, value) / (1 + Fraction(z) / 100)
        gap = converted - exact(nearest["converted_wet_density_t_m3"])
        if abs(gap) <= _UNTRIMMED_T_M3:
            return None
        name = test.mould_of(self.specimen or 0).name
        return (
            f"This is {text(abs(gap), '0.01')} t/m³ {'denser' if gap > 0 else 'lighter'} than the "
            f"nearest specimen. Check that it is mould {name}, trimmed and with its collar off, "
            "then confirm."
        )


class LayerHeight(Step):
    quantity = "layer_height_mm"

    def prompt(self, test: Test) -> str:
        return f"Enter the height of the soil after layer {self.layer}, from the mould's base."

    def implausible(self, test: Test, value: float) -> str | None:
        below = test.values.get(self.slot._replace(layer=(self.layer or 1) - 1))
        below_mm = below.value if below and isinstance(below.value, float) else 0
        if below_mm < value <= _TALLEST_MOULD_MM:
            return None
        return f"The height must be over {plain(below_mm)} mm, and at most {_TALLEST_MOULD_MM} mm."


class LimitedHeight(Step):
    """A layer's height, which WA 133.1 confines."""

    quantity = LayerHeight.quantity

    def prompt(self, test: Test) -> str:
        allowed = wa133_1.LAYER_HEIGHTS_MM[(self.layer or 1) - 1]
        return f"Enter the height of the soil after layer {self.layer}: it must be {allowed} mm."

    def void(self, test: Test, value: float) -> Finding | None:
        return wa133_1.check_layer_height(self.layer or 1, value)


class CollarHeight(Step):
    quantity = "h1_mm"

    def prompt(self, test: Test) -> str:
        return "Enter h1: the inside height of the mould and collar, to 1 mm."

    def implausible(self, test: Test, value: float) -> str | None:
        return None if t163.HEIGHT_MM.holds(value) else f"h1_mm must be {t163.HEIGHT_MM} mm."


class Depths(Step):
    quantity = "h2_mm"
    several = True

    def prompt(self, test: Test) -> str:
        return "Leave the collar on. Enter h2: depths from its lip to the soil, near the centre."

    def implausible(self, test: Test, value: float) -> str | None:
        fault = t163.check_depths(_of_mould(test, "h1_mm", self.specimen), [value])
        return fault and f"h2_mm {fault}."


def layers(test: Test, specimen: int, reminder: str = "") -> list[Step]:
    return [Layer(specimen, layer, reminder) for layer in range(1, test.layers + 1)]
