"""A test's result, as it is stored and served."""

from pydantic import Field

from calc.worksheet import Frozen


class Finding(Frozen):
    """Something wrong or doubtful, and the clause that says so."""

    code: str
    clause: str
    message: str


class Advice(Frozen):
    """What to do next. `added_water_pct` is null when no amount of water would help."""

    added_water_pct: float | None = None
    alternative_added_water_pct: float | None = None
    message: str
    plan_pct: list[float] | None = Field(
        None,
        exclude_if=lambda given: given is None,  # as in the results that the first release stored
        description="For T162, the additions to prepare now, driest first",
    )


class Result(Frozen):
    """What a worksheet comes to."""

    method: str
    valid: bool
    problems: list[Finding]
    warnings: list[Finding]
    points: list[dict[str, float]] = Field(description="One for each specimen, in their order")
    values: dict[str, float] = Field(description="Unrounded, and provisional until valid")
    reported: dict[str, str] = Field(description="At the method's precision, once valid")
    particulars: dict[str, str] = Field(description="What the Reporting clause asks for in words")
    advice: Advice | None
    uncertainty: dict[str, float] | None = Field(
        None,
        exclude_if=lambda given: given is None,  # as in the results that the first release stored
        description="Half the 95 % interval of some values. Empty without the laboratory's scatter",
    )
