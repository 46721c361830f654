"""From a location's masses to its hole, its density and its oversize."""

from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from calc import soil
from calc.field.inputs import SAND, Given, has
from calc.labels import with_unit
from calc.numbers import exact, plain, text
from calc.worksheet import Fault

Figures = dict[str, Fraction]
# soildaq's own limits
_SMALLEST_HOLE_ML = 20
_GROUND_T_M3 = Fraction("0.5"), Fraction("3.5")
_STONES_T_M3 = Fraction("1.2"), 5  # nearer 1, their mass was typed as their volume


class Working(NamedTuple):
    step: str  # to which it is reported
    agrees_within: str  # of a figure that was typed too, and was probably rounded
    words: str
    inputs: tuple[str, ...]


WORKINGS = {
    "hole_volume_ml": Working(
        "1", "10", "The sand poured, less the cone's, over the sand's density", SAND
    ),
    "field_wet_density_t_m3": Working(
        "0.001", "0.01", "The hole's soil over its volume", ("hole_soil_g", "hole_volume_ml")
    ),
    "oversize_wet_pct": Working(
        "0.1", "0.5", "The oversize over the whole sample", ("oversize_wet_g", "sample_wet_g")
    ),
    "oversize_pct": Working(
        "0.1",
        "0.5",
        "The oversize over the whole sample, both wet or both dried",
        ("oversize_wet_g", "sample_wet_g", "oversize_wet_pct", "oversize_moisture_pct"),
    ),
    "oversize_density_t_m3": Working(
        "0.001",
        "0.01",
        "The oversize over its volume",
        ("oversize_wet_g", "oversize_volume_ml", "oversize_moisture_pct"),
    ),
}


class ImpossibleError(Exception):
    """Masses that cannot all be true. Its arguments are the field to blame, and why."""


def _of_the_hole(given: Given) -> Figures:
    found: Figures = {}
    if all(has(given, name) for name in SAND[:2]) and given[SAND[1]] >= given[SAND[0]]:
        why = f"must be less than the {plain(given[SAND[0]])} g before pouring"
        raise ImpossibleError("sand_after_g", why)
    if all(has(given, name) for name in SAND):
        before_g, after_g, cone_g, sand_t_m3 = (exact(given[name]) for name in SAND)
        found["hole_volume_ml"] = (before_g - after_g - cone_g) / sand_t_m3
        if found["hole_volume_ml"] < _SMALLEST_HOLE_ML:
            raise ImpossibleError(
                "sand_after_g",
                f"leaves no sand for the hole: {plain(before_g - after_g)} g was poured, and the "
                f"cone holds {plain(cone_g)} g. Check both masses, in grams",
            )
    volume_ml = found.get("hole_volume_ml") or exact(given.get("hole_volume_ml") or 0)
    if volume_ml and has(given, "hole_soil_g"):
        found["field_wet_density_t_m3"] = density = exact(given["hole_soil_g"]) / volume_ml
        if not _GROUND_T_M3[0] <= density <= _GROUND_T_M3[1]:
            raise ImpossibleError(
                "hole_soil_g",
                f"gives {text(density, '0.01')} t/m³ in a hole of {text(volume_ml, '1')} mL, which "
                "no soil is. Check it, and the figures of the hole",
            )
    return found


def _of_the_stones(given: Given) -> Figures:
    """Give the oversize's share and its density, both wet."""
    if (stones_g := given.get("oversize_wet_g")) is None:
        return {}
    found: Figures = {} if stones_g else {"oversize_pct": Fraction(0)}
    if stones_g and (sample_g := given.get("sample_wet_g")) is not None:
        if stones_g >= sample_g:
            why = f"must be less than the whole sample's {plain(sample_g)} g"
            raise ImpossibleError("oversize_wet_g", why)
        found["oversize_pct"] = 100 * exact(stones_g) / exact(sample_g)
    if stones_g and (volume_ml := given.get("oversize_volume_ml")):
        found["oversize_density_t_m3"] = density = exact(stones_g) / exact(volume_ml)
        if not _STONES_T_M3[0] <= density <= _STONES_T_M3[1]:
            why = f"makes the stones {text(density, '0.01')} t/m³. Check it, and their mass"
            raise ImpossibleError("oversize_volume_ml", why)
    return found


def moisture_is_of_whole(given: Given) -> bool:
    """A gauge reads the stones too, while a tin holds only what passes the sieve."""
    said = given.get("field_moisture_of")
    return said == "whole" if said else has(given, "gauge")


def _dried(given: Given, wet: Figures) -> Figures:
    """Turn the oversize's wet share and wet density into dry ones."""
    found, of_stones = dict(wet), 1 + exact(given.get("oversize_moisture_pct") or 0) / 100
    if "oversize_density_t_m3" in wet:
        found["oversize_density_t_m3"] /= of_stones
    if wet_pct := wet.get("oversize_pct"):
        found["oversize_wet_pct"] = found.pop("oversize_pct")
    elif has(given, "oversize_wet_pct") and "oversize_pct" not in wet:
        wet_pct = exact(given["oversize_wet_pct"])
    if wet_pct is not None and has(given, "field_moisture_pct"):
        of_soil = 1 + exact(given["field_moisture_pct"]) / 100
        stones, fines = wet_pct / of_stones, (100 - wet_pct) / of_soil
        whole = 100 / of_soil if moisture_is_of_whole(given) else stones + fines
        if stones >= whole:
            why = "leaves no dry soil between the stones. Check it, and the oversize"
            raise ImpossibleError("field_moisture_pct", why)
        found["oversize_pct"] = 100 * stones / whole
    return found


def worked_out(given: Given, *, is_dry: bool) -> Figures:
    """Give each figure whose masses are all there. The oversize's are on the test's basis."""
    stones = _of_the_stones(given)
    return _of_the_hole(given) | (_dried(given, stones) if is_dry else stones)


def conflicts(given: Given, *, is_dry: bool) -> Iterator[Fault]:
    """Find masses that cannot be true, and typed figures that the masses contradict."""
    if has(given, "gauge") and has(given, *SAND, "sand_cone", "hole_soil_g"):
        yield ("gauge",), "cannot go with a hole's masses. Give the one that measured this place"
    if has(given, "probe_depth_mm") and not has(given, "gauge"):
        yield ("gauge",), "is required with a probe depth, so that its checks can be looked up"
    shares_pct = given.get("oversize_pct"), given.get("oversize_wet_pct")
    if (stones_g := given.get("oversize_wet_g")) and 0 in shares_pct:
        yield ("oversize_pct",), f"cannot be none, since {plain(stones_g)} g of it was weighed"
        return
    try:
        found = worked_out(given, is_dry=is_dry)
    except ImpossibleError as error:
        yield (error.args[0],), error.args[1]
        return
    for name, ours in found.items():
        step, within, *_ = WORKINGS[name]
        if has(given, name) and abs(exact(given[name]) - ours) > exact(within):
            yield (name,), disagreement(name, given[name], text(ours, step))


def disagreement(name: str, typed: float, ours: str) -> str:
    return (
        f"is {plain(typed)}, but the other figures give {with_unit(name, ours)}: "
        "correct the one that is wrong"
    )


def whole_dry_density_t_m3(given: Given) -> Fraction:
    """Dry the whole material, given its dry share of oversize and the moisture of the rest."""
    share = exact(given.get("oversize_pct") or 0) / 100
    of_stones, of_soil = exact(given.get("oversize_moisture_pct") or 0), given["field_moisture_pct"]
    moisture_pct = share * of_stones + (1 - share) * exact(of_soil)
    return soil.dry_density(exact(given["field_wet_density_t_m3"]), moisture_pct)
