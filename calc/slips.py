"""Figures that look as if they were given in another unit. They go by the fields' names."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pydantic import BaseModel

from calc.numbers import exact, plain, text

PCF_IN_T_M3 = exact("0.028316846592") * 1000 / exact("0.45359237")  # a cubic foot, and a pound
_DENSITY_UNITS = (  # the least and most that a soil or a stone can be in each, and its t/m³
    ("kg/m³", 500, 6000, 1000),
    ("pcf", 40, 375, PCF_IN_T_M3),
    ("kN/m³", 8, 40, exact("9.80665")),
)
# soildaq's own limits. Under 1 % a share looks like a fraction, and under these it cannot be true.
_LEAST_PCT = {
    "field_moisture_pct": 0.5,
    "reference_moisture_pct": 0.5,
    "moisture_pct": 1,  # of a method's only specimen, which is near its optimum
    "optimum_moisture_pct": 1,
    "liquid_limit_pct": 1,
}
_LOOKS_WRONG_UNDER_PCT = {"oversize_moisture_pct": 0.2}  # stones often hold under 1 %
_DIFFERENCES = {  # these are often under 1 %, so they are not taken for fractions
    *("expected_peak_pct", "offset_from_optimum_pct", "moisture_adjustment_pct"),
    *("procedure_moisture_step_pct", "moisture_offset_pct"),
}


class Slip(NamedTuple):
    """A percentage that looks like a fraction."""

    path: tuple[str | int, ...]
    value: float
    can_be_true: bool

    @property
    def words(self) -> str:
        """Word the fault, to follow the field's name."""
        if not self.can_be_true:
            return _too_low(self.value)
        given, meant = plain(self.value), plain(100 * exact(self.value))
        return (
            f"is taken as {given} %, but {given} looks like a fraction. For {meant} %, give {meant}"
        )


def _too_low(value: float) -> str:
    meant = plain(100 * exact(value))
    return f"cannot be so low. {plain(value)} looks like a fraction: for {meant} %, give {meant}"


def other_unit(name: str, value: object, limit: Mapping[str, float]) -> str | None:
    """Explain a value that is outside its field's limit, where another unit would."""
    if isinstance(value, bool) or not isinstance(value, int | float):
        return None
    if name.endswith("_pct") and 0 < value < 2 and limit.get("ge", 0) >= 10:
        return _too_low(value)
    for unit, least, most, in_t_m3 in _DENSITY_UNITS if name.endswith("density_t_m3") else ():
        if least <= value <= most:
            meant = text(exact(value) / in_t_m3, "0.001")
            return f"cannot be so high. {plain(value)} looks like {unit}: in t/m³, give {meant}"
    return None


def fractions(sheet: BaseModel, *, may_be_air_dry: bool) -> Iterator[Slip]:
    """Find each of a worksheet's percentages that looks like a fraction."""
    for name, value in sheet:
        is_share = name.endswith("_pct") and name not in _DIFFERENCES
        if is_share and value and value < _LOOKS_WRONG_UNDER_PCT.get(name, 1):
            is_free = may_be_air_dry and name == "field_moisture_pct"
            yield Slip((name,), value, is_free or value >= _LEAST_PCT.get(name, 0))
    # One point of a curve may be air-dry. All of them cannot be, and nor can three.
    typed = [getattr(each, "moisture_pct", None) for each in getattr(sheet, "specimens", ())]
    low = {index: value for index, value in enumerate(typed) if value and value < 1}
    can_be_true = len(low) < 2 or (len(low) == 2 and len(typed) > 2)
    for index, value in low.items():
        yield Slip(("specimens", index, "moisture_pct"), value, can_be_true)
