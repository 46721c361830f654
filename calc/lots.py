"""A lot's statistics, and whether it conforms."""

from collections.abc import Iterable, Mapping, Sequence
from fractions import Fraction
from statistics import mean, variance
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from calc.chart import Chart
from calc.curves import Point, square_root
from calc.numbers import exact, nearest, plain, text
from calc.result import Result
from calc.worksheet import Density, Model, Number, Text, impossible

# At 0.1 %, as T166 7(d) gives it for further calculation.
_COMPACTIONS = ("for_calc_relative_compaction_pct", "d_value_pct")
_FIELD_DENSITIES = ("field_density_t_m3", "field_wet_density_t_m3")
_Q6_K = {3: 0.52, 4: 0.62, 5: 0.67, 6: 0.72, 7: 0.75, 8: 0.78, 9: 0.81, 10: 0.83, 15: 0.9, 20: 0.95}
_Q6 = "TfNSW Q6 Table L.3, taken second-hand: check it against the contract"


class Specification(Model):
    """What the contract asks of a lot."""

    minimum_pct: Annotated[Number, Field(ge=50, le=120)]
    k: Annotated[Number, Field(ge=0, le=5)] | None = None
    k_table: Literal["tfnsw-q6"] | None = Field(None, description=_Q6)
    document: Text | None = Field(None, description="The specification's name and clause")
    particle_density_t_m3: Density | None = None

    @model_validator(mode="after")
    def _one_k(self) -> Self:
        if (self.k is None) == (self.k_table is None):
            raise impossible("k", "or else k_table is required, but not both")
        return self


class Assessment(Model):
    """A lot's figures. `conforms` is null until it can be decided."""

    count: int
    values: dict[str, float]
    reported: dict[str, str]
    conforms: bool | None
    decision_rule: str | None
    statement: str


def compaction_pct(result: Result) -> str | None:
    return next((result.reported[name] for name in _COMPACTIONS if name in result.reported), None)


def field_density(worksheet: Mapping[str, object]) -> object | None:
    return next((worksheet[name] for name in _FIELD_DENSITIES if name in worksheet), None)


def _characteristic(
    figures: Sequence[Fraction], specification: Specification
) -> tuple[Fraction | None, float | None, str]:
    count, k, source = len(figures), specification.k, "the contract"
    if k is None:
        if count < 3:
            return (
                min(figures, default=None),
                None,
                f"the lowest result, as there are under three ({_Q6})",
            )
        k, source = _Q6_K[max(n for n in _Q6_K if n <= count)], _Q6
    rule = f"the mean less k times the sample standard deviation, with k = {plain(k)} from {source}"
    if count < 2:
        return None, k, rule
    return mean(figures) - exact(k) * square_root(variance(figures)), k, rule


def assess(
    compactions: Sequence[str],
    specification: Specification | None,
    undecided: Sequence[str] = (),
    factors: Sequence[float] = (),
) -> Assessment:
    """Judge a lot. `undecided` gives any reasons why that cannot be done yet."""
    figures, undecided = [exact(figure) for figure in compactions], list(undecided)
    values: dict[str, tuple[Fraction, str]] = {}
    if figures:
        values["mean_pct"] = mean(figures), "0.1"
    if len(figures) > 1:
        values["standard_deviation_pct"] = square_root(variance(figures)), "0.01"
    if factors:
        values["mean_compaction_factor"] = mean(map(exact, factors)), "0.1"
    rule = conforms = None
    if specification is None:
        undecided.append("no specification is given")
    else:
        characteristic, k, how = _characteristic(figures, specification)
        rule = (
            f"The lot conforms if its characteristic value, to 0.1 %, is at least "
            f"{plain(specification.minimum_pct)} %. That value is {how}. "
            "Measurement uncertainty is not allowed for."
        )
        if k is not None:
            values["k"] = exact(k), "0.001" if exact(k) * 100 % 1 else "0.01"
        if characteristic is None:
            undecided.append("there are too few results")
        else:
            values["characteristic_value_pct"] = characteristic, "0.1"
            conforms = nearest(characteristic, "0.1") >= exact(specification.minimum_pct)
    verdict = "The lot conforms." if conforms else "The lot does not conform."
    return Assessment(
        count=len(figures),
        values={name: float(value) for name, (value, _) in values.items()},
        reported={name: text(*value) for name, value in values.items()},
        conforms=None if undecided else conforms,
        decision_rule=rule,
        statement=f"Not decided: {'; '.join(undecided)}." if undecided else verdict,
    )


def chart(values: Iterable[Mapping[str, float | Fraction]], particle_t_m3: float | None) -> Chart:
    """Plot tests by T166 Appendix A, from their results' values."""
    names = {
        "Field": ("field_moisture_pct", "field_dry_density_t_m3"),
        "Maximum at optimum": ("optimum_moisture_pct", "max_dry_density_t_m3"),
    }
    tests = list(values)
    marks: dict[str, Sequence[Point]] = {
        legend: [Point(Fraction(v[x]), Fraction(v[y])) for v in tests if x in v and y in v]
        for legend, (x, y) in names.items()
    }
    return Chart(
        "moisture_pct",
        "dry_density_t_m3",
        marks,
        particle_density_t_m3=particle_t_m3,
        air_voids_pct=(0, 5),
    )
