"""The kinds of step from which every method's sequence is made."""

from dataclasses import dataclass
from fractions import Fraction
from typing import ClassVar, Literal

from calc.labels import number_of
from calc.methods import t163, wa133_1
from calc.numbers import exact, plain, text
from calc.result import Finding
from calc.soil import WET_DENSITY_RANGE_T_M3
from daq.procedure.events import Slot
from daq.procedure.record import Test

_UNREGISTERED_MOULD_G = 1000, 15_000


@dataclass(frozen=True)
class Step:
    """One thing asked of the technician."""

    kind: ClassVar[Literal["weigh", "compact", "enter"]] = "enter"
    quantity: ClassVar[str]
    several: ClassVar[bool] = False  # it takes a list of readings
    specimen: int | None = None
    layer: int | None = None
    reminder: str = ""  # what the method asks here that no instrument can check

    @property
    def slot(self) -> Slot:
        return Slot(self.specimen, self.quantity, self.layer)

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
        place, target = f"Layer {self.layer} of {test.start.layers}", test.start.blows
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

    def offset_g(self, test: Test) -> Fraction:
        """Give what is on the pan besides the quantity."""
        return Fraction(0)

    def target_g(self, test: Test) -> Fraction | None:
        return None

    def doubt(self, test: Test, value: float) -> str | None:
        """Say why a plausible mass still needs a person's confirmation."""
        return None


def _plate(test: Test) -> str:
    return f"collar off, base plate {'on' if test.get('base_plate', default=True) else 'off'}"


class EmptyMould(Weigh):
    quantity = "mould_g"
    poured = False

    def prompt(self, test: Test) -> str:
        return f"Put empty mould {test.equipment.mould.name} on the balance: {_plate(test)}."

    def implausible(self, test: Test, value: float) -> str | None:
        mould = test.equipment.mould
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
        return (exact(value) - exact(test.get("mould_g"))) / exact(test.get("mould_volume_ml"))

    def implausible(self, test: Test, value: float) -> str | None:
        low, high = WET_DENSITY_RANGE_T_M3
        if low <= (density := self.wet_density_t_m3(test, value)) <= high:
            return None
        return (
            f"{plain(value)} g would be a wet density of {text(density, '0.01')} t/m³, "
            f"outside {low} to {high}. Check that it is the filled mould, and nothing else."
        )


class LayerHeight(Step):
    quantity = "layer_height_mm"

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
        fault = t163.check_depths(test.get("h1_mm"), [value])
        return fault and f"h2_mm {fault}."


def layers(test: Test, specimen: int, reminder: str = "") -> list[Step]:
    return [Layer(specimen, layer, reminder) for layer in range(1, test.start.layers + 1)]
