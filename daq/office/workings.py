"""From each figure of a location to the values that it came from. The shape is the page's own."""

from collections.abc import Iterator

from pydantic import Field

import calc
from calc.field.workings import WORKINGS
from calc.labels import BY_BASIS, label, with_unit
from calc.numbers import exact, text
from daq.procedure import PageOnly, Test

_OVERSIZE = "oversize_pct", "oversize_density_t_m3"
_FIELD = "field_density_t_m3", "field_wet_density_t_m3"
_OF_THE_SPECIMENS = "The peak of the curve through the specimens, whose masses are below"
# Each figure's step, how it is got, and what may go into it.
_FIGURES: dict[str, tuple[str, str, tuple[str, ...]]] = {
    "relative_compaction_pct": (
        "0.1",
        "The field density over the maximum",
        ("field_dry_density_t_m3", *_FIELD, "max_bulk_density_t_m3"),
    ),
    "d_value_pct": (
        "0.1",
        "The field wet density, less any oversize, over the maximum",
        (*_FIELD, *_OVERSIZE, "max_converted_wet_density_t_m3"),
    ),
    "max_bulk_density_t_m3": (
        "0.001",
        "The maximum, raised for any oversize",
        ("max_density_t_m3", "max_converted_wet_density_t_m3", "max_dry_density_t_m3", *_OVERSIZE),
    ),
    "max_converted_wet_density_t_m3": ("0.001", _OF_THE_SPECIMENS, ()),
    "max_dry_density_t_m3": ("0.001", _OF_THE_SPECIMENS, ()),
    "field_dry_density_t_m3": (
        "0.001",
        "The wet density, less its water",
        ("field_wet_density_t_m3", "field_moisture_pct", "oversize_pct", "oversize_moisture_pct"),
    ),
    **{name: (each.step, each.words, each.inputs) for name, each in WORKINGS.items()},
    "field_moisture_pct": (
        "0.1",
        "The water lost over the dry soil",
        ("tin_g", "wet_tin_g", "dry_tin_g"),
    ),
}


class Working(PageOnly):
    name: str
    label: str
    text: str
    how: str
    inputs: list[str] = Field(description="Each is a recorded value, or another working")


def _worked_out(test: Test) -> dict[str, float]:
    """Give the figures that lead to a test's compaction, and that nobody typed."""
    assert test.result
    found = {name: value for name, value in test.result.values.items() if name in _FIGURES}
    is_dry = test.result.particulars.get("basis") == "dry"
    if not is_dry or test.get("max_density_t_m3"):
        found.pop("max_dry_density_t_m3", None)
    if not is_dry or test.get("field_density_t_m3"):
        found.pop("field_dry_density_t_m3", None)
    found.pop("field_moisture_pct", None)
    if test.get("dry_tin_g") is not None:
        found["field_moisture_pct"] = test.worksheet["field_moisture_pct"]
    return found


def workings_of(test: Test) -> Iterator[Working]:
    if not calc.has_location(test.method) or test.status == "abandoned":
        return
    assert test.result
    found, said = _worked_out(test), calc.METHODS[test.method].wording(test.result).labels
    names = {**BY_BASIS.get(test.worksheet.get("basis", ""), {}), **said}
    for name, (step, how, inputs) in _FIGURES.items():
        known = [each for each in inputs if each in found or test.get(each) is not None]
        is_typed = test.get(name) is not None and not (known and known[0] == inputs[0])
        if name in found and not is_typed:
            figure = with_unit(name, text(exact(found[name]), step))
            words = names.get(name) or label(name)
            yield Working(name=name, label=words, text=figure, how=how, inputs=known)
