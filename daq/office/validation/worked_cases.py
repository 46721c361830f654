"""Cases with independently worked answers, against what this installation calculates."""

import tomllib
from importlib.resources import files
from typing import Any, NamedTuple

from pydantic import BaseModel

import calc
from calc.locations import location_of
from calc.lots import assess
from calc.specifications import Specification

_HALF_THE_LAST_PLACE = 0.000005001  # the answers were worked to five decimals
Figure = tuple[float, str]  # unrounded, and as it is reported


class Case(BaseModel):
    title: str
    given: dict[str, Any]  # a worksheet, or what a lot's tests share
    field_densities_t_m3: list[float] = []  # this and the next are a lot's
    specification: Specification | None = None
    working: list[str]
    outcome: str
    answers: dict[str, Figure] = {}


class Checked(NamedTuple):
    """A case, and what this installation made of it."""

    case: Case
    outcome: str
    figures: dict[str, Figure]

    def agrees_on(self, name: str) -> bool:
        (value, reported), found = self.case.answers[name], self.figures.get(name)
        return bool(found and found[1] == reported and abs(found[0] - value) < _HALF_THE_LAST_PLACE)

    @property
    def agrees(self) -> bool:
        return self.outcome == self.case.outcome and all(map(self.agrees_on, self.case.answers))


def _checked(case: Case) -> Checked:
    if case.specification is None:
        result = calc.calculate(calc.parse(case.given))
        outcome = "a result" if result.valid else "no result"
        values, reported = result.values, result.reported
    else:
        sheets = [case.given | {"field_density_t_m3": each} for each in case.field_densities_t_m3]
        found = (location_of(sheet, calc.calculate(calc.parse(sheet))) for sheet in sheets)
        lot = assess([("", place) for place in found if place], case.specification)
        outcome = {True: "conforms", False: "does not conform", None: "not decided"}[lot.conforms]
        values, reported = lot.values, lot.reported
    figures = {name: (values[name], reported[name]) for name in case.answers if name in reported}
    return Checked(case, outcome, figures)


def checked_cases() -> list[Checked]:
    text = files("daq.office.validation").joinpath("worked_cases.toml").read_text(encoding="utf-8")
    return [_checked(Case.model_validate(case)) for case in tomllib.loads(text)["case"]]
