"""The units that laboratories write, and what each is in ours."""

import re
from fractions import Fraction
from typing import NamedTuple

from api.documents.importing.cells import squeezed
from calc.labels import unit as unit_of_field


class Unit(NamedTuple):
    measures: str
    size: Fraction


_LB_G, _INCH_MM = Fraction("453.59237"), Fraction("25.4")
_FT3_ML = (12 * _INCH_MM / 10) ** 3
_UNITS: dict[
    str, tuple[str, Fraction | int, str]
] = {  # how each is printed: what it measures, its size, and its other spellings
    "g": ("mass", 1, "gm gms gram grams grammes"),
    "mg": ("mass", Fraction(1, 1000), ""),
    "kg": ("mass", 1000, "kgs kilograms"),
    "lb": ("mass", _LB_G, "lbs lbm lbf pounds"),
    "oz": ("mass", _LB_G / 16, ""),
    "mL": ("volume", 1, ""),
    "cm³": ("volume", 1, "cc cucm"),
    "L": ("volume", 1000, "litre litres liter liters"),
    "m³": ("volume", 10**6, "cum"),
    "ft³": ("volume", _FT3_ML, "cuft cf"),
    "in³": ("volume", _FT3_ML / 12**3, "cuin"),
    "t/m³": ("density", 1, ""),
    "Mg/m³": ("density", 1, ""),
    "g/cm³": ("density", 1, "gcc gmcc gmcm3 gml"),
    "kg/m³": ("density", Fraction(1, 1000), ""),
    "pcf": ("density", _LB_G / _FT3_ML, "lbft3 lbsft3 lbfft3 lbcuft"),
    "lbm/ft³": ("density", _LB_G / _FT3_ML, ""),
    "kN/m³": ("density", 1 / Fraction("9.80665"), ""),
    "%": ("share", 1, "percent percentage"),
    "decimal": ("share", 100, ""),  # 0.124 for 12.4 %
    "mm": ("length", 1, ""),
    "cm": ("length", 10, ""),
    "m": ("length", 1000, "metres meters"),
    "km": ("length", 10**6, ""),
    "in": ("length", _INCH_MM, "inch inches"),
    "ft": ("length", 12 * _INCH_MM, "feet"),
    "h": ("time", 1, "hr hrs hour hours"),
    "min": ("time", Fraction(1, 60), "mins minutes"),
    "days": ("time", 24, "day"),
    "kJ/m³": ("energy", 1, ""),
    "J": ("work", 1, ""),
}
UNITS = {name: Unit(measures, Fraction(size)) for name, (measures, size, _) in _UNITS.items()}
_SPELLINGS = {
    squeezed(spelling): name
    for name, (_, _, others) in _UNITS.items()
    for spelling in (name, *others.split())
}


def unit_named(text: object) -> str | None:
    if not isinstance(text, str) or len(text) > 16 or re.match(r"\W*\d", text):
        return None
    if re.fullmatch(r"\W*[^\W\d][\s,]+[^\W\d]+\W*", text):  # the symbol M, then g, is no milligram
        return None
    return _SPELLINGS.get(squeezed(re.sub(r"(?i)^\W*in\s+(?=\S)", "", text)))


def measure_of(name: str) -> str | None:
    """Say what a field measures, by the unit that its name ends in."""
    return UNITS[own].measures if (own := unit_of_field(name)) in UNITS else None


def size_in(unit: str, name: str) -> Fraction | None:
    """Give a unit in a field's own, if it measures the same."""
    measures, size = UNITS[unit]
    if measures == measure_of(name) or (measures, name) == (
        "volume",
        "water_g",
    ):  # 1 g a millilitre
        return size / UNITS[unit_of_field(name)].size
    return None
