"""The steps that need a mould: weighing it, ramming its layers, and measuring them."""

from fractions import Fraction
from itertools import chain
from typing import Any

from calc.apparatus import Mould
from calc.labels import number_of
from calc.numbers import exact, plain, text
from calc.soil import WET_DENSITY_RANGE_T_M3
from daq.procedure.model.record import Test
from daq.procedure.steps.base import MethodStep, Need, Weigh

_UNREGISTERED_MOULD_G = 1000, 15_000
_TALLEST_MOULD_MM = 500


class Layer(MethodStep):
    kind = "compact"
    quantity = "blows"
    needs = Need.MOULD | Need.RAMMER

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


def layers(test: Test, specimen: int, reminder: str = "") -> list[MethodStep]:
    return [Layer(specimen, layer, reminder) for layer in range(1, test.layers + 1)]


def _plate(test: Test) -> str:
    return f"collar off, base plate {'on' if test.get('base_plate', default=True) else 'off'}"


def value_of_mould(test: Test, quantity: str, specimen: int | None) -> Any:
    """Give what was measured once of the mould that a specimen is in."""
    return test.values[test.of_mould(quantity, test.mould_of(specimen or 0))].value


class EmptyMould(Weigh):
    quantity = "mould_g"
    needs = Need.BALANCE | Need.MOULD

    def _mould(self, test: Test) -> Mould:
        used = chain([test.mould], test.moulds_used())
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
    needs = Need.BALANCE | Need.MOULD

    def prompt(self, test: Test) -> str:
        return f"Put the filled mould on the balance: trimmed, {_plate(test)}."

    def wet_density_t_m3(self, test: Test, value: float) -> Fraction:
        soil_g = exact(value) - exact(value_of_mould(test, "mould_g", self.specimen))
        return soil_g / exact(test.mould_of(self.specimen or 0).volume_ml)

    def implausible(self, test: Test, value: float) -> str | None:
        low, high = WET_DENSITY_RANGE_T_M3
        if low <= (density := self.wet_density_t_m3(test, value)) <= high:
            return None
        return (
            f"{plain(value)} g would be a wet density of {text(density, '0.01')} t/m³, "
            f"outside {low} to {high}. Check that it is the filled mould, and nothing else."
        )


class LayerHeight(MethodStep):
    quantity = "layer_height_mm"
    needs = Need.MOULD

    def prompt(self, test: Test) -> str:
        return f"Enter the height of the soil after layer {self.layer}, from the mould's base."

    def implausible(self, test: Test, value: float) -> str | None:
        below = test.values.get(self.slot._replace(layer=(self.layer or 1) - 1))
        below_mm = below.value if below and isinstance(below.value, float) else 0
        if below_mm < value <= _TALLEST_MOULD_MM:
            return None
        return f"The height must be over {plain(below_mm)} mm, and at most {_TALLEST_MOULD_MM} mm."
