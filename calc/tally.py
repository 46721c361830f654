"""The tally in which a method builds its result."""

from dataclasses import dataclass, field
from fractions import Fraction

from calc.chart import Chart
from calc.curves import Curve
from calc.numbers import plain, text
from calc.result import Advice, Finding, Result


@dataclass
class Tally:
    """Collects one calculation's findings and values."""

    method: str
    problems: list[Finding] = field(default_factory=list)
    warnings: list[Finding] = field(default_factory=list)
    points: list[dict[str, Fraction]] = field(default_factory=list)
    particulars: dict[str, str] = field(default_factory=dict)
    advice: Advice | None = None
    chart: Chart | None = None
    curve: Curve | None = None
    uncertainty: dict[str, float] = field(default_factory=dict)
    _values: dict[str, tuple[Fraction, str]] = field(default_factory=dict)
    _early: set[str] = field(default_factory=set)

    def problem(self, code: str, clause: str, message: str) -> None:
        self.problems.append(Finding(code=code, clause=clause, message=message))

    def warn(self, code: str, clause: str, message: str) -> None:
        self.warnings.append(Finding(code=code, clause=clause, message=message))

    def describe(self, sheet: object, *names: str) -> None:
        """Carry those of a worksheet's fields that are given into the particulars."""
        for name in names:
            if (given := getattr(sheet, name)) is not None:
                self.particulars[name] = given if isinstance(given, str) else plain(given)

    def value(
        self, name: str, value: Fraction, step: str, *, for_calc: str = "", early: bool = False
    ) -> None:
        """Keep a value and its reporting step.

        `for_calc` is a finer step for further use. An `early` value is reported before the
        result is valid.
        """
        if early:
            self._early.add(name)
        self._values[name] = value, step
        if for_calc:
            self._values[f"for_calc_{name}"] = value, for_calc

    def exact_values(self) -> dict[str, Fraction]:
        return {name: value for name, (value, _) in self._values.items()}

    def result(self) -> Result:
        valid = not self.problems
        return Result(
            method=self.method,
            valid=valid,
            problems=self.problems,
            warnings=self.warnings,
            points=[{name: float(value) for name, value in row.items()} for row in self.points],
            values={name: float(value) for name, (value, _) in self._values.items()},
            reported={
                name: text(value, step)
                for name, (value, step) in self._values.items()
                if valid or name in self._early
            },
            particulars=self.particulars,
            advice=self.advice,
            uncertainty=self.uncertainty,
        )
