"""The weighings that prepare a specimen: its bowl, its sub-sample and its water."""

from fractions import Fraction

from calc import soil
from calc.numbers import exact, plain, text
from calc.result import Finding
from daq.procedure.model.record import Test
from daq.procedure.steps.base import Need, Weigh
from daq.procedure.steps.water_advice import OFF_ADVICE_PCT, limits_of, targets_pct

_BOWL_G = 5, 2000  # a heavier one could be a bowl with its soil
_MOST_SUBSAMPLE_G = 50_000
_SMALLEST_MOULD_ML = 900
_USUAL_SUBSAMPLE_G, _UNUSUAL_FACTOR = 2500, 1.5


def why_no_empty_bowl(mass_g: float, least_g: float, most_g: float) -> str | None:
    if least_g <= mass_g <= most_g:
        return None
    return f"{plain(mass_g)} g is no empty bowl. Zero the balance, then put the bowl on, empty."


class InBowl(Weigh):
    """A weighing of a specimen's soil before it is compacted."""

    needs = Need.BALANCE | Need.CONTAINER
    container = "bowl"
    is_reported = False  # the worksheet has those that its method reports

    def container_id(self, test: Test) -> str | None:
        bowl_id: str | None = test.get("bowl_id", self.specimen)
        return bowl_id

    def bowl_g(self, test: Test) -> Fraction:
        return exact(test.get("bowl_g", self.specimen, test.get("bowl_g", default=0)))

    def from_true_zero(self, test: Test) -> bool:
        return self.container_id(test) is not None

    def is_done_apart(self, test: Test) -> bool:
        return super().is_done_apart(test) or self.container_id(test) is not None

    def can_be_redone(self, test: Test) -> bool:
        """Say whether its mass is still there to be weighed."""
        raise NotImplementedError


class EmptyBowl(InBowl):
    quantity = "bowl_g"
    scan_confirms = True

    def takes_id(self, test: Test) -> bool:
        return True

    def done(self, test: Test) -> bool:
        return super().done(test) or Subsample(self.specimen).done(test)

    def can_be_redone(self, test: Test) -> bool:
        return not Subsample(self.specimen).done(test)

    def prompt(self, test: Test) -> str:
        if bowl_id := self.container_id(test):
            return f"Put bowl {bowl_id} on the balance, empty, and confirm."
        return "Put the empty bowl on the balance, and confirm with its id."

    def implausible(self, test: Test, value: float) -> str | None:
        return why_no_empty_bowl(value, *_BOWL_G)


class Subsample(InBowl):
    quantity = "subsample_g"
    typed_hint = "The soil alone"

    def can_be_redone(self, test: Test) -> bool:
        return self.specimen not in test.wettings

    def takes_id(self, test: Test) -> bool:
        return self.container_id(test) is None

    def _is_asked_at_station(self, test: Test) -> bool:
        weighs_ahead = test.way.stays_at_station and not test.way.prepares_apart
        return test.running and (self.specimen == test.specimen or weighs_ahead)

    def prompt(self, test: Test) -> str:
        if bowl_id := self.container_id(test):
            return f"Fill bowl {bowl_id}, not tared, with a sub-sample, and confirm."
        if bowl_g := test.get("bowl_g"):
            return f"Fill the {plain(bowl_g)} g bowl, not tared, with a sub-sample, and confirm."
        if self._is_asked_at_station(test):  # which names no bowl, so only a tare takes it off
            return "This bowl has no id, so tare it. Add a sub-sample, and confirm."
        return "Weigh a sub-sample in its bowl, not tared, and confirm with the bowl's id."

    def offset_g(self, test: Test) -> Fraction:
        return self.bowl_g(test)

    def container_g(self, test: Test) -> float | None:
        return float(self.bowl_g(test)) if self.from_true_zero(test) else None

    def notice(self, test: Test, value: float) -> str | None:
        others = [v.value for slot, v in test.values.items() if slot.quantity == self.quantity]
        usual_g = next((grams for grams in others if isinstance(grams, float)), _USUAL_SUBSAMPLE_G)
        if not self.is_done_apart(test) or value < _UNUSUAL_FACTOR * usual_g:
            return None
        return f"{plain(value)} g is a large sub-sample. If it is not all soil, weigh it again."

    def implausible(self, test: Test, value: float) -> str | None:
        if value > _MOST_SUBSAMPLE_G:
            return f"{plain(value)} g is too much for a sub-sample."
        # 1 t/m³ is the lightest specimen.
        if value >= test.get("mould_volume_ml", default=_SMALLEST_MOULD_ML):
            return None
        return f"{plain(value)} g of soil cannot fill the mould. Add the whole sub-sample."


class Water(InBowl):
    quantity = "water_g"
    typed_freely = True  # from a measuring cylinder
    typed_hint = "The water alone. Negative if dried back"
    most_pct = 25  # no one adds or dries off more, so more means another bowl or tare

    def can_be_redone(self, test: Test) -> bool:
        return not test.struck(self.specimen or 0)

    def z_pct(self, test: Test, water_g: float) -> Fraction:
        return soil.added_water_pct(test.get("subsample_g", self.specimen), water_g)

    def offset_g(self, test: Test) -> Fraction:
        return exact(test.get("subsample_g", self.specimen)) + self.bowl_g(test)

    def why_not_captured(self, test: Test) -> str | None:
        subsample = test.values[Subsample(self.specimen).slot]
        is_bowl_known = self.bowl_g(test) or subsample.in_turn or not test.way.prepares_apart
        if is_bowl_known:
            return None
        return (
            "The sub-sample was typed with no bowl, so the balance would count the bowl as water. "
            "Measure the water, and type it."
        )

    def advised_pct(self, test: Test) -> list[Fraction]:
        """Give the advised Z, then any alternative."""
        if (advice := test.result.advice if test.result else None) is None:
            return []
        first, other = advice.added_water_pct, advice.alternative_added_water_pct
        if self.is_done_apart(test):
            z = targets_pct(test, again=self.specimen).get(self.specimen or 0)
        else:  # the advice is for the next specimen to be compacted, not for one weighed ahead
            z = exact(first) if first is not None and self.specimen == test.specimen else None
        return [] if z is None else [z] if other is None else [z, exact(other)]

    def _grams(self, test: Test, z_pct: Fraction) -> Fraction:
        return z_pct * exact(test.get("subsample_g", self.specimen)) / 100

    def target_g(self, test: Test) -> Fraction | None:
        return next((self._grams(test, z) for z in self.advised_pct(test)), None)

    def prompt(self, test: Test) -> str:
        subsample = test.values[Subsample(self.specimen).slot]
        # The balance has been zeroed for a mould since then, so the bowl would count as water.
        tare_lost = subsample.source == "balance" and not (subsample.in_turn or self.bowl_g(test))
        return f"{'Restore the bowl’s tare. ' if tare_lost else ''}{self._instruction(test)}"

    def _instruction(self, test: Test) -> str:
        if not (advised := self.advised_pct(test)):
            return "Add water or dry the sub-sample back, and confirm."
        (amount, share), *others = (
            (f"{text(abs(self._grams(test, z)), '1')} g", f"({text(z, '0.1', signed=True)} %)")
            for z in advised
        )
        if advised[0] == 0:
            return "Add no water, and confirm."
        if advised[0] > 0:
            return f"Add {amount} of water {share}, and confirm."
        other = "".join(f", or add {' '.join(choice)}" for choice in others)
        return f"Dry the sub-sample back by {amount} {share}{other}, and confirm."

    def implausible(self, test: Test, value: float) -> str | None:
        if abs(self.z_pct(test, value)) <= self.most_pct:
            return None
        if bowl_id := self.container_id(test):
            return (
                f"That is not bowl {bowl_id}, which weighed {plain(self.offset_g(test))} g with "
                "its soil. Zero the empty balance and put that bowl on, or type the water alone."
            )
        return (
            f"{plain(value)} g cannot be the water. Weigh the sub-sample in the same bowl "
            "and with the same tare as before, or type the water alone."
        )

    def void(self, test: Test, value: float) -> Finding | None:
        return limits.check(self.z_pct(test, value)) if (limits := limits_of(test)) else None

    def way_to_mend(self, test: Test, void: Finding) -> str:
        limits, z = limits_of(test), self.z_pct(test, test.get(self.quantity, self.specimen))
        assert limits
        low, high = limits.allowed_pct
        return (
            f"The added water is {text(z, '0.1', signed=True)} %, outside {plain(low)} to "
            f"+{plain(high)} %. {'Dry it back' if z > 0 else 'Add water'} and confirm, "
            "or discard it."
        )

    def notice(self, test: Test, value: float) -> str | None:
        z, choices = self.z_pct(test, value), self.advised_pct(test)
        as_advised = not choices or any(abs(z - choice) <= OFF_ADVICE_PCT for choice in choices)
        if as_advised or self.void(test, value):
            return super().notice(test, value)
        return (
            f"The water recorded is {text(z, '0.1', signed=True)} %, not the advised "
            f"{text(choices[0], '0.1', signed=True)} %. If that is a slip, reweigh before "
            "compacting."
        )


class CuringWater(Water):
    """The water of one point of a dry density curve, which may begin air-dry."""

    most_pct = 50

    def _instruction(self, test: Test) -> str:
        return "Add this increment's water, and confirm. Its curing is timed from then."
