"""A lot's statistics, and whether it conforms."""

from collections.abc import Sequence
from fractions import Fraction
from statistics import mean, variance

from pydantic import Field

from calc import specifications
from calc.curves import square_root
from calc.labels import number_of
from calc.locations import Location
from calc.numbers import exact, nearest, plain, text
from calc.specifications import Specification
from calc.worksheet import Frozen


class Assessment(Frozen):
    """A lot's figures. `conforms` is null until it can be decided."""

    count: int
    values: dict[str, float]
    reported: dict[str, str]
    conforms: bool | None
    decision_rule: str | None
    statement: str = Field(description="The verdict and its reasons, in one paragraph")
    failures: list[str] = Field(description="Each way in which the lot fails, so far")
    undecided: list[str] = Field(description="Each thing that keeps it from being decided")
    failures_replaced: int = Field(description="By retests")


def _decision_rule(specification: Specification, count: int) -> str:
    minimum, k = plain(specification.minimum_pct), specification.k_for(count)
    source = specifications.Q6 if specification.k_table else "the contract"
    if k is None:
        few = f", as there are under three ({source})" if specification.k_table else ""
        rules = [f"Every result, to 0.1 %, must be at least {minimum} %{few}."]
    else:
        rules = [
            f"The characteristic value, to 0.1 %, must be at least {minimum} %. It is the mean "
            f"less k times the sample standard deviation, with k = {plain(k)} from {source}."
        ]
        if single := specification.single_minimum_pct:
            rules.append(f"Every result must be at least {plain(single)} %.")
    if least := specification.least_locations:
        rules.append(f"There must be at least {number_of(least, 'result')}.")
    if limits := specification.moisture_limits():
        rules.append(f"At every location the moisture content must be {' and '.join(limits)}.")
    else:
        rules.append("No limit is specified for moisture, so it is not judged.")
    return " ".join([*rules, "Measurement uncertainty is not allowed for."])


def _statistics(
    figures: Sequence[Fraction], specification: Specification | None, factors: Sequence[float]
) -> dict[str, tuple[Fraction, str]]:
    values: dict[str, tuple[Fraction, str]] = {}
    k = specification.k_for(len(figures)) if specification else None
    if figures:
        values["mean_pct"] = mean(figures), "0.1"
    if len(figures) > 1:
        values["standard_deviation_pct"] = (deviation := square_root(variance(figures))), "0.01"
    if factors:
        values["mean_compaction_factor"] = mean(map(exact, factors)), "0.1"
    if k is not None:
        values["k"] = exact(k), "0.001" if exact(k) * 100 % 1 else "0.01"
        if len(figures) > 1:
            values["characteristic_value_pct"] = mean(figures) - exact(k) * deviation, "0.1"
    elif figures and specification:
        # Q6 takes the lowest of one or two results as their characteristic value.
        name = "characteristic_value_pct" if specification.k_table else "lowest_result_pct"
        values[name] = min(figures), "0.1"
    return values


def assess(
    counted: Sequence[tuple[str, Location]],
    specification: Specification | None,
    obstacles: Sequence[str] = (),
    failures_replaced: int = 0,
    factors: Sequence[float] = (),
) -> Assessment:
    """Judge a lot by its named locations. `obstacles` are reasons why it cannot be decided yet."""
    count, failures, undecided = len(counted), [], list(obstacles)
    for name, location in counted:
        if faults := list(specifications.faults(location, specification, count)):
            failures.append(f"At {name}, {', and '.join(faults)}.")
        elif specification and (lack := specifications.lack(location, specification)):
            undecided.append(f"{name} {lack}")
    values = _statistics(
        [location.compaction_pct for _, location in counted], specification, factors
    )
    if specification is None:
        undecided.append("no specification is given")
    elif count < (1 if specification.k_for(count) is None else 2):
        undecided += [] if failures or undecided else ["there are too few results"]
    elif "k" in values:
        characteristic = nearest(values["characteristic_value_pct"][0], "0.1")
        if characteristic < exact(specification.minimum_pct):
            said = f"The characteristic value is {text(characteristic, '0.1')} %"
            failures.insert(0, f"{said}, under {plain(specification.minimum_pct)} %.")
    if specification and count < (least := specification.least_locations or 0):
        undecided.append(f"it has {number_of(count, 'result')}, and {least} are specified")
    verdict = "The lot does not conform." if failures else "The lot conforms."
    statement = [f"Not decided: {'; '.join(undecided)}." if undecided else verdict, *failures]
    if failures_replaced:
        statement.append(replaced_words(failures_replaced))
    return Assessment(
        count=count,
        values={name: float(value) for name, (value, _) in values.items()},
        reported={name: text(*value) for name, value in values.items()},
        conforms=None if undecided else not failures,
        decision_rule=_decision_rule(specification, count) if specification else None,
        statement=" ".join(statement),
        failures=failures,
        undecided=undecided,
        failures_replaced=failures_replaced,
    )


def replaced_words(count: int) -> str:
    verb = "was replaced by a retest" if count == 1 else "were replaced by retests"
    return f"{number_of(count, 'failure')} {verb}."
