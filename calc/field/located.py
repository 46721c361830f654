"""The worksheet of a test that may be of a location, and what is said of its field figures."""

from datetime import date
from fractions import Fraction
from typing import Any, ClassVar, Self

from pydantic import model_validator

from calc.field import inputs, workings
from calc.field.inputs import AtLocation, Given, has
from calc.labels import day_in_words, in_sentence, with_unit
from calc.numbers import exact, plain, text
from calc.result import Result
from calc.tally import Tally
from calc.worksheet import FIELD_DENSITIES, Fault, Worksheet, not_given

LEAST_HOLE_ML = 700  # soildaq's, unless the laboratory sets its own
GAUGE_PROBLEMS = "gauge_expired", "gauge_check_failed"
_CLAUSE = "soildaq"
_SAND_T_M3 = 1.2, 1.9
_LIGHTEST_ROCK_T_M3 = Fraction("2.2")
_USUAL_OPTIMUM_PCT = 6  # low, since it stands in for one that is not known


def _in_words(day: str) -> str:
    try:
        return day_in_words(date.fromisoformat(day))
    except ValueError:  # a worksheet that is only worked out may give any text
        return day


class Located(AtLocation, Worksheet):
    """A method works on the `resolved` copy, in which the masses' figures stand as if typed."""

    needs_field_density: ClassVar[str | None] = None  # the field to ask for, if it needs one

    @classmethod
    def is_dry(cls, given: Given) -> bool:
        """Say whether its field density is held against a dry maximum."""
        return False

    @classmethod
    def lacking(cls, given: Given) -> list[str]:
        return inputs.lacking(given, is_dry=cls.is_dry(given))

    @model_validator(mode="after")
    def _has_its_densities(self) -> Self:
        given = vars(self)
        if self.needs_field_density and not (
            has(given, *FIELD_DENSITIES) or inputs.awaits_hole(given)
        ):
            raise not_given(self.needs_field_density)
        is_known = has(given, "oversize_density_t_m3") or inputs.awaits_stones(given)
        if self.oversize_pct and self._corrects_for_oversize and not is_known:
            why = "is required with oversize; give it first or with it"
            raise not_given("oversize_density_t_m3", why)
        return self

    @property
    def _corrects_for_oversize(self) -> bool:
        return True

    def conflicts(self) -> list[Fault]:
        return list(workings.conflicts(vars(self), is_dry=self.is_dry(vars(self))))

    def worked_out(self) -> workings.Figures:
        return workings.worked_out(vars(self), is_dry=self.is_dry(vars(self)))

    def resolved(self) -> Self:
        """With anything lacking, the copy has no field density, and so gives no compaction."""
        given = vars(self)
        found: dict[str, Any] = {name: float(value) for name, value in self.worked_out().items()}
        share_pct = found.get("oversize_pct", self.oversize_pct)
        if self.lacking(given):
            found |= dict.fromkeys(given.keys() & set(FIELD_DENSITIES))
        elif self.is_dry(given) and share_pct and workings.moisture_is_of_whole(given):
            found |= self._moisture_of_passing(exact(share_pct) / 100)
        return self.model_copy(update=found) if found else self

    def _moisture_of_passing(self, share: Fraction) -> dict[str, float]:
        if self.field_moisture_pct is None or share >= 1:
            return {}
        in_stones_pct = share * exact(vars(self).get("oversize_moisture_pct") or 0)
        passing_pct = (exact(self.field_moisture_pct) - in_stones_pct) / (1 - share)
        return {"field_moisture_pct": float(max(passing_pct, Fraction(0)))}

    def tally_location(self, tally: Tally) -> None:
        """Add to a method's result what was worked out for it, and the doubts of the field."""
        found = self.worked_out()
        for name, value in found.items():
            tally.value(name, value, workings.WORKINGS[name].step)
        if "oversize_pct" in found:
            tally.particulars["oversize_pct"] = plain(exact(text(found["oversize_pct"], "0.01")))
            tally.particulars["oversize_by"] = f"{'dry' if self.is_dry(vars(self)) else 'wet'} mass"
        if "field_wet_density_t_m3" in found:
            by_sand = "hole_volume_ml" in found
            how = "sand replacement" if by_sand else "the soil from a hole of given volume"
            tally.particulars["field_density_by"] = how
            self._judge_hole(tally, found.get("hole_volume_ml") or exact(self.hole_volume_ml or 0))
        if self.gauge is not None:
            tally.particulars["field_density_by"] = "a nuclear gauge's reading, typed"
            self._judge_gauge(tally)
        if self.is_dry(vars(self)) and (self.field_wet_density_t_m3 or self.hole_soil_g):
            self._judge_moisture(tally)
        stones_t_m3 = found.get("oversize_density_t_m3") or exact(self.oversize_density_t_m3 or 0)
        if stones_t_m3 and inputs.is_location(vars(self)):
            self._judge_stones(tally, stones_t_m3)

    def _judge_stones(self, tally: Tally, stones_t_m3: Fraction) -> None:
        said = f"The oversize density is {text(stones_t_m3, '0.01')} t/m³"
        if self.oversize_pct == 0:
            message = f"{said}, but its share is 0. If there were stones, give their share."
            tally.warn("stones_with_no_share", _CLAUSE, message)
        elif self.oversize_pct == self.oversize_density_t_m3 is not None:
            tally.warn("share_is_density", _CLAUSE, f"{said}, and so is its share. Check both.")
        elif stones_t_m3 < _LIGHTEST_ROCK_T_M3 and "light_oversize" not in {
            warning.code for warning in tally.warnings
        }:
            message = f"{said}, which is light for rock, and raises the compaction. Check it."
            tally.warn("light_oversize", _CLAUSE, message)

    def _judge_moisture(self, tally: Tally) -> None:
        """A wet density that is dried by too little water passes, and looks ordinary."""
        values = tally.exact_values()
        if (field_pct := values.get("field_moisture_pct")) is None or self.may_be_air_dry:
            return
        if 2 * field_pct < values.get("optimum_moisture_pct", _USUAL_OPTIMUM_PCT):
            message = (
                f"A field moisture content of {text(field_pct, '0.1')} % is very low for this "
                "soil. If it is wrong, the compaction is too high. Check it."
            )
            tally.warn("unlikely_field_moisture", _CLAUSE, message)

    def _judge_hole(self, tally: Tally, volume_ml: Fraction) -> None:
        least_ml = LEAST_HOLE_ML if self.least_hole_ml is None else self.least_hole_ml
        if volume_ml < exact(least_ml):
            message = (
                f"The hole is only {text(volume_ml, '1')} mL. Under {plain(least_ml)} mL, a small "
                "error in its volume is a large one in the density."
            )
            tally.warn("small_hole", _CLAUSE, message)
        for fact in inputs.CONE_FACTS:
            name = fact.removeprefix("listed_")
            if (listed := getattr(self, fact)) is not None:
                typed, usual = (with_unit(name, plain(n)) for n in (getattr(self, name), listed))
                message = f"The {in_sentence(name)} was typed as {typed}, but {self.sand_cone}"
                tally.warn("not_the_cones", _CLAUSE, f"{message} is calibrated at {usual}.")
        low, high = _SAND_T_M3
        if (sand_t_m3 := self.sand_density_t_m3) and not low <= sand_t_m3 <= high:
            message = f"Poured sand is seldom outside {low} to {high} t/m³, and this is"
            tally.warn("unlikely_sand", _CLAUSE, f"{message} {plain(sand_t_m3)}. Check it.")

    def _judge_gauge(self, tally: Tally) -> None:
        gauge, day, due = f"Gauge {self.gauge}", self.gauge_read_on, self.gauge_due_on
        on_the_day = f"on {_in_words(day)}" if day else "on the day of this reading"
        way_out = "Take the reading again with a sound gauge, and amend the test."
        if day and due and due < day:
            message = (
                f"{gauge} was read {on_the_day}, and its calibration was due on {_in_words(due)}."
            )
            tally.problem(GAUGE_PROBLEMS[0], _CLAUSE, f"{message} {way_out}")
        if self.gauge_check == "failed":
            message = f"{gauge} had failed its latest check {on_the_day}."
            tally.problem(GAUGE_PROBLEMS[1], _CLAUSE, f"{message} {way_out}")
        elif self.gauge_check == "failed later":
            message = f"{gauge} had passed its check, but failed a later one {on_the_day}."
            tally.warn("gauge_failed_later", _CLAUSE, message)
        elif self.gauge_check != "passed":
            tally.warn("gauge_unchecked", _CLAUSE, f"{gauge} has no check recorded {on_the_day}.")


def labels(result: Result, basis: str, sieve: str) -> dict[str, str]:
    """Name the oversize's figures that were worked out, with whether they are wet or dry."""
    if "oversize_by" not in result.particulars:
        return {}
    return {
        "oversize_pct": f"Oversize on {sieve} (P0), by {basis} mass",
        "oversize_density_t_m3": f"Oversize density, {basis}",
    }


UNPRINTED = (
    *("oversize_by", "weigh_oversize", "least_hole_ml", "field_moisture_of"),
    *inputs.CONE_FACTS,
)
