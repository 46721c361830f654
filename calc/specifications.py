"""What a contract asks of a lot, and of each location in it."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from calc.locations import Location, dry_or_wet
from calc.numbers import exact, plain, text
from calc.worksheet import Density, Model, Number, Text, impossible

Compaction = Annotated[Number, Field(ge=50, le=120)]
FromOptimum = Annotated[Number, Field(ge=0, le=20)]
Ratio = Annotated[Number, Field(ge=10, le=200)]
_Q6_K = {3: 0.52, 4: 0.62, 5: 0.67, 6: 0.72, 7: 0.75, 8: 0.78, 9: 0.81, 10: 0.83, 15: 0.9, 20: 0.95}
Q6 = "TfNSW Q6 Table L.3"
Q6_CAUTION = f"k is from {Q6}, which soildaq has second-hand. Check it against the contract."


class Specification(Model):
    """What the contract asks of a lot."""

    minimum_pct: Compaction = Field(description="With no k, every result must reach it")
    k: Annotated[Number, Field(ge=0, le=5)] | None = None
    k_table: Literal["tfnsw-q6"] | None = Field(None, description="Second-hand: check it")
    single_minimum_pct: Compaction | None = Field(None, description="For any one result")
    least_locations: Annotated[int, Field(strict=True, ge=1, le=1000)] | None = Field(
        None, description="With fewer, the lot is undecided"
    )
    most_dry_pct: FromOptimum | None = Field(None, description="Points below optimum")
    most_wet_pct: FromOptimum | None = Field(None, description="Points above optimum")
    least_moisture_ratio_pct: Ratio | None = Field(None, description="Of the optimum")
    most_moisture_ratio_pct: Ratio | None = Field(None, description="Of the optimum")
    document: Text | None = Field(None, description="The specification's name and clause")
    particle_density_t_m3: Density | None = None
    name: Text | None = Field(None, description="Keeps it for the project's other lots")

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.k is not None and self.k_table is not None:
            raise impossible("k", "cannot go with a table of k: give one of them")
        if (self.single_minimum_pct or 0) > self.minimum_pct:
            raise impossible("single_minimum_pct", "cannot be more than the minimum compaction")
        if (self.least_moisture_ratio_pct or 0) > (self.most_moisture_ratio_pct or 200):
            raise impossible("least_moisture_ratio_pct", "cannot be more than the most")
        return self

    def k_for(self, count: int) -> float | None:
        """Give None where there is no statistic, and every result must reach the minimum."""
        if self.k_table is None:
            return self.k
        return _Q6_K[max(n for n in _Q6_K if n <= count)] if count >= min(_Q6_K) else None

    @property
    def limits_variation(self) -> bool:
        return self.most_dry_pct is not None or self.most_wet_pct is not None

    @property
    def limits_ratio(self) -> bool:
        return bool(self.least_moisture_ratio_pct or self.most_moisture_ratio_pct)

    def moisture_limits(self) -> list[str]:
        limits = (
            (self.most_dry_pct, "at most {} % dry of optimum"),
            (self.most_wet_pct, "at most {} % wet of optimum"),
            (self.least_moisture_ratio_pct, "at least {} % of the optimum"),
            (self.most_moisture_ratio_pct, "at most {} % of the optimum"),
        )
        return [words.format(plain(limit)) for limit, words in limits if limit is not None]


def least_for(location: Location, specification: Specification | None, count: int) -> Fraction:
    """Give the compaction that one location must reach, in a lot of so many results."""
    limits = [location.own_minimum_pct or Fraction(0)]
    if specification:
        every_result = specification.k_for(count) is None
        limits.append(
            exact(
                specification.minimum_pct if every_result else specification.single_minimum_pct or 0
            )
        )
    return max(limits)


def faults(location: Location, specification: Specification | None, count: int) -> Iterator[str]:
    """Say how a location fails the limits that it must meet by itself."""
    if location.compaction_pct < (least := least_for(location, specification, count)):
        figure = f"{'at most ' * location.at_most}{text(location.compaction_pct, '0.1')} %"
        yield f"compaction is {figure}, under {plain(least)} %"
    if not (specification and (moisture := location.moisture)):
        return
    estimated = "an estimated " * moisture.estimated
    for limit, beyond in (
        (specification.most_dry_pct, -moisture.wet_by_pct),
        (specification.most_wet_pct, moisture.wet_by_pct),
    ):
        if limit is not None and beyond > exact(limit):
            variation = dry_or_wet(moisture.wet_by_pct)
            yield f"moisture is {estimated}{variation} of optimum, beyond {plain(limit)} %"
    if (ratio := moisture.ratio_pct) is not None:
        said = f"the moisture ratio is {text(ratio, '0.1')} %"
        if (lowest := specification.least_moisture_ratio_pct) and ratio < exact(lowest):
            yield f"{said}, under {plain(lowest)} %"
        if (highest := specification.most_moisture_ratio_pct) and ratio > exact(highest):
            yield f"{said}, over {plain(highest)} %"


def lack(location: Location, specification: Specification) -> str | None:
    """Say what a location lacks for its moisture to be judged."""
    moisture = location.moisture
    if moisture is None and (specification.limits_variation or specification.limits_ratio):
        return "needs its field and optimum moisture contents"
    if moisture and moisture.ratio_pct is None and specification.limits_ratio:
        return "needs the oven's result for its moisture ratio"
    return None


def near_limits(location: Location, specification: Specification | None) -> Iterator[str]:
    """Name each limit that lies within a location's uncertainty."""
    minimums = {location.own_minimum_pct}
    if specification:
        given = specification.minimum_pct, specification.single_minimum_pct
        minimums |= {exact(limit) for limit in given if limit}
    for least in sorted(filter(None, minimums)):
        if (half := location.uncertainty_pct) and abs(location.compaction_pct - least) <= half:
            yield f"{plain(least)} % compaction"
    if not (specification and (moisture := location.moisture) and moisture.uncertainty_pct):
        return
    for limit, sign in ((specification.most_dry_pct, -1), (specification.most_wet_pct, 1)):
        if (
            limit is not None
            and abs(moisture.wet_by_pct - sign * exact(limit)) <= moisture.uncertainty_pct
        ):
            yield f"{plain(limit)} % {'wet' if sign > 0 else 'dry'} of optimum"
    for limit in (specification.least_moisture_ratio_pct, specification.most_moisture_ratio_pct):
        if limit and (ratio := moisture.ratio_pct) and moisture.optimum_pct:
            half = moisture.uncertainty_pct * ratio / moisture.optimum_pct
            if abs(ratio - exact(limit)) <= half:
                yield f"a moisture ratio of {plain(limit)} %"
