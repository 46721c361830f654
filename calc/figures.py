"""A result in words and figures, the same on the page, in the terminal and in a report."""

from pydantic import Field

from calc.labels import label, point_step, with_unit
from calc.locations import dry_or_wet, failed_early
from calc.method import Wording
from calc.numbers import exact, text
from calc.result import Result
from calc.worksheet import Frozen

# Moisture against optimum, and the sign that means wet. The two standards' signs are opposite.
_WET_SIGNS = {
    "peak_added_water_pct": -1,
    "moisture_deviation_pct": 1,
    "estimated_moisture_deviation_pct": 1,
}


class Figure(Frozen):
    """One figure of a result, as it is printed."""

    name: str = Field(description="Its name in the result")
    label: str
    text: str
    finer: str | None = Field(description="For further calculation, where that differs")
    uncertainty: str | None
    leads: bool = Field(description="Whether it is one of the main figures")


def plus_or_minus(name: str, half_interval: float) -> str:
    step = point_step(name)
    return with_unit(name, f"±{text(max(exact(half_interval), exact(step)), step)}")


def worded(result: Result, wording: Wording) -> list[Figure]:
    reported, uncertainty = result.reported, result.uncertainty or {}
    names = [n for n in reported if not n.startswith("for_calc_") and n not in wording.unprinted]
    leads = [name for name in wording.leads if name in names][:2]

    def figure(name: str) -> Figure:
        value, finer = reported[name], reported.get(f"for_calc_{name}")
        words = with_unit(name, value)
        if name in _WET_SIGNS:
            words = dry_or_wet(_WET_SIGNS[name] * exact(value))
        return Figure(
            name=name,
            label=wording.labels.get(name) or label(name),
            text=f"at most {words}" if failed_early(result) else words,
            finer=finer if finer and exact(finer) != exact(value) else None,
            uncertainty=plus_or_minus(name, uncertainty[name]) if name in uncertainty else None,
            leads=name in leads,
        )

    return [figure(name) for name in dict.fromkeys([*leads, *names])]
