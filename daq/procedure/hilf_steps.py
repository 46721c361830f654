"""The weighings of Hilf's rapid method: a sub-sample, its water and its filled mould."""

from fractions import Fraction

from calc.methods import hilf, t162
from calc.numbers import exact, plain, text
from calc.result import Finding
from daq.procedure.record import Test
from daq.procedure.steps import FilledMould, Weigh

_OFF_ADVICE_PCT = Fraction("0.5")
_UNTRIMMED_T_M3 = Fraction("0.08")
_BOWL_GONE_PCT = 25  # no one adds or dries off this much: the bowl or the tare has changed
_MOST_SUBSAMPLE_G = 50_000


class Subsample(Weigh):
    quantity = "subsample_g"

    def prompt(self, test: Test) -> str:
        if bowl_g := test.get("bowl_g"):
            return f"Fill the {plain(bowl_g)} g bowl, not tared, with a sub-sample, and confirm."
        return "Tare the bowl, add a sub-sample, and confirm."

    def offset_g(self, test: Test) -> Fraction:
        return exact(test.get("bowl_g", default=0))

    def implausible(self, test: Test, value: float) -> str | None:
        if value > _MOST_SUBSAMPLE_G:
            return f"{plain(value)} g is too much for a sub-sample."
        if value >= test.get("mould_volume_ml"):  # 1 t/m³ is the lightest specimen
            return None
        return f"{plain(value)} g of soil cannot fill the mould. Add the whole sub-sample."


class Water(Weigh):
    quantity = "water_g"
    typed_freely = True  # from a measuring cylinder

    def z_pct(self, test: Test, water_g: float) -> Fraction:
        return hilf.added_water_pct(test.get("subsample_g", self.specimen), water_g)

    def recorded_pct(self, test: Test) -> Fraction:
        water_g = test.get("water_g", self.specimen)
        return self.z_pct(test, water_g) if water_g else Fraction(0)

    def offset_g(self, test: Test) -> Fraction:
        return exact(test.get("subsample_g", self.specimen)) + Subsample().offset_g(test)

    def _advised(self, test: Test) -> list[tuple[Fraction, Fraction]]:
        """Give the advised Z and its grams, then any alternative."""
        advice = test.result.advice if test.result else None
        # The advice is for the next specimen to be compacted, not for one weighed ahead.
        if advice is None or self.specimen != test.specimen:
            return []
        shares = (advice.added_water_pct, advice.alternative_added_water_pct)
        subsample_g = exact(test.get("subsample_g", self.specimen))
        return [(exact(z), exact(z) * subsample_g / 100) for z in shares if z is not None]

    def target_g(self, test: Test) -> Fraction | None:
        return next((grams for _, grams in self._advised(test)), None)

    def prompt(self, test: Test) -> str:
        subsample = test.values[Subsample(self.specimen).slot]
        # The balance has been zeroed for a mould since then, so the bowl would count as water.
        tare_lost = subsample.source == "balance" and not (subsample.in_turn or test.get("bowl_g"))
        return f"{'Restore the bowl’s tare. ' if tare_lost else ''}{self._instruction(test)}"

    def _instruction(self, test: Test) -> str:
        target_g = self.target_g(test)
        if target_g is None:
            return "Add water or dry the sub-sample back, and confirm."
        if target_g == 0:
            return "Add no water, and confirm."
        amount = f"{text(abs(target_g), '1')} g"
        share = f"({text(self.z_pct(test, float(target_g)), '0.1', signed=True)} %)"
        if target_g > 0:
            return f"Add {amount} of water {share}, and confirm."
        other = "".join(
            f", or add {text(grams, '1')} g ({text(z, '0.1', signed=True)} %)"
            for z, grams in self._advised(test)[1:]
        )
        return f"Dry the sub-sample back by {amount} {share}{other}, and confirm."

    def implausible(self, test: Test, value: float) -> str | None:
        if abs(self.z_pct(test, value)) <= _BOWL_GONE_PCT:
            return None
        return (
            f"{plain(value)} g cannot be the water. Weigh the sub-sample in the same bowl "
            "and with the same tare as before, or type the water alone."
        )

    def notice(self, test: Test, value: float) -> str | None:
        z, choices = self.z_pct(test, value), [share for share, _ in self._advised(test)]
        if (
            self.void(test, value)
            or not choices
            or any(abs(z - c) <= _OFF_ADVICE_PCT for c in choices)
        ):
            return super().notice(test, value)
        advised = choices[0]
        return (
            f"The water recorded is {text(z, '0.1', signed=True)} %, not the advised "
            f"{text(advised, '0.1', signed=True)} %. If that is a slip, reweigh before compacting."
        )


class LimitedWater(Water):
    """Water that T162 confines to −4 to +6 %."""

    def void(self, test: Test, value: float) -> Finding | None:
        return t162.check_added_water(self.z_pct(test, value))


class HilfMould(FilledMould):
    def doubt(self, test: Test, value: float) -> str | None:
        if not test.result or not test.result.points:
            return None
        z = Water(self.specimen).recorded_pct(test)
        nearest = min(test.result.points, key=lambda p: abs(exact(p["added_water_pct"]) - z))
        converted = self.wet_density_t_m3(test, value) / (1 + z / 100)
        gap = converted - exact(nearest["converted_wet_density_t_m3"])
        if abs(gap) <= _UNTRIMMED_T_M3:
            return None
        return (
            f"This is {text(abs(gap), '0.01')} t/m³ {'denser' if gap > 0 else 'lighter'} than the "
            "nearest specimen. Check the trimming and the collar, then confirm."
        )
