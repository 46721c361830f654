"""RMS T163 at the bench: one specimen, whose height is measured."""

from calc.methods import t163
from daq.procedure.model.record import Test
from daq.procedure.steps import tins
from daq.procedure.steps.base import MethodStep, Need
from daq.procedure.steps.moulds import layers, value_of_mould
from daq.procedure.steps.sequence import Sequence


class CollarHeight(MethodStep):
    quantity = "h1_mm"
    needs = Need.MOULD

    def prompt(self, test: Test) -> str:
        return "Enter h1: the inside height of the mould and collar, to 1 mm."

    def implausible(self, test: Test, value: float) -> str | None:
        return None if t163.HEIGHT_MM.holds(value) else f"h1 must be {t163.HEIGHT_MM} mm."


class Depths(MethodStep):
    quantity = "h2_mm"
    needs = Need.MOULD
    several = True

    def prompt(self, test: Test) -> str:
        return "Leave the collar on. Enter h2: depths from its lip to the soil, near the centre."

    def implausible(self, test: Test, value: float) -> str | None:
        fault = t163.check_depths(value_of_mould(test, "h1_mm", self.specimen), [value])
        return fault and f"h2 {fault}."


def _specimen(test: Test, n: int) -> list[MethodStep]:
    reminder = (
        "Fill mould and collar loosely in three layers, from 50 mm above, and screed. Wet all of "
        "it to optimum or just under. Keep the layers within "
        f"{3 if test.get('effort') == 'modified' else 5} mm of each other."
    )
    return [*layers(test, n, reminder), Depths(n)]


SEQUENCE = Sequence(
    for_each_mould=(CollarHeight,),
    specimen=_specimen,
    side_chains=(tins.REQUIRED_FIELD_TIN, tins.SPECIMEN_MOISTURE_TIN, tins.TYPED_MOISTURE),
    least_specimens=lambda _: 1,
    most_specimens=1,
    discard_reasons=("Uneven layers", "Soil was spilled"),
    required_fields=(("field_moisture_pct",), ("moisture_pct",)),
)
