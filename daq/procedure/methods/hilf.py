"""The step that Hilf's rapid methods share."""

from fractions import Fraction

from calc.numbers import exact, text
from daq.procedure.model.record import Test
from daq.procedure.steps.moulds import FilledMould
from daq.procedure.steps.water_advice import added_pct

_UNTRIMMED_T_M3 = Fraction("0.08")


class HilfMould(FilledMould):
    """A filled mould, which is queried if it is far from the specimen nearest in water."""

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
