"""What each named quantity is called for people. Its unit is the end of its name."""

from collections.abc import Iterable, Sequence
from datetime import date
from itertools import pairwise

UNITS = {
    "_t_m3": "t/m³",
    "_kn_m3": "kN/m³",
    "_lbm_ft3": "lbm/ft³",
    "_pcf": "pcf",
    "_pct": "%",
    "_g": "g",
    "_kg": "kg",
    "_ml": "mL",
    "_mm": "mm",
    "_m": "m",
    "_h": "h",
    "_min": "min",
    "_j": "J",
    "_kj_m3": "kJ/m³",
}
LABELS = {  # by name less its unit; any other reads well enough as it is
    "added_water": "Added water, Z",
    "all_passing_by_eye": "All passes 19.0 mm, by eye",
    "c_value": "C value",
    "corrected_optimum_moisture": "Corrected optimum moisture content",
    "curing": "Period of curing",
    "d_value": "D value",
    "diameters": "Diameter",
    "estimated_moisture_deviation": "wf − wo, estimated on the day",
    "expected_peak": "Expected Zm",
    "field_moisture": "Field moisture content",
    "first_dry_density": "First specimen's dry density",
    "first_dry_unit_weight": "First specimen's dry unit weight",
    "for_cbr": "For CBR",
    "k": "k",
    "k_table": "Or a table of k",
    "minimum": "Minimum compaction",
    "single_minimum": "Minimum for one result",
    "most_dry": "Most dry of optimum",
    "most_wet": "Most wet of optimum",
    "reference_moisture": "Reference's moisture content",
    "reference_moisture_reason": "Reason for taking the reference's moisture",
    "loca_id": "LOCA_ID",
    "samp_id": "SAMP_ID",
    "samp_ref": "SAMP_REF",
    "samp_top": "SAMP_TOP",
    "samp_type": "SAMP_TYPE",
    "received_at": "Date received",
    "tested_at": "Date tested",
    "tested_on": "Day tested",
    "least_locations": "Fewest results",
    "from_chainage": "From chainage",
    "to_chainage": "To chainage",
    "sampled_at": "Date sampled",
    "mixed_at": "Mixed",
    "compaction_started_at": "Compaction started",
    "compaction_finished_at": "Compaction finished",
    "h1": "Height of mould and collar, h1",
    "h2": "Depth to the soil, h2",
    "largest_adjustment": "Largest moisture adjustment",
    "moisture": "Moisture content",
    "moisture_adjustment": "Moisture adjustment, MA",
    "moisture_adjustment_source": "Source of MA",
    "moisture_deviation": "wf − wo, by oven",
    "optimum_moisture": "Optimum moisture content",
    "peak_added_water": "Added water at the peak, Zm",
    "points_a_b_c": "Points A, B and C",
    "retained_19_mm": "Retained on 19.0 mm",
    "retained_37_5_mm": "Retained on 37.5 mm",
    "measure_layers": "Measure each layer's height",
    "oversize_moisture": "Oversize moisture content",
    "pounds": "Show pcf too",
    "specified_d": "Specified D",
    "subsample": "Sub-sample",
    "hole_soil": "Wet soil from the hole",
    "hole_bowl_id": "Bowl or bag of the hole's soil",
    "hole_bowl": "Empty bowl or bag of the hole's soil",
    "sample_bowl_id": "Bowl of the whole sample",
    "sample_bowl": "Empty bowl of the whole sample",
    "oversize_bowl_id": "Bowl of the oversize",
    "oversize_bowl": "Empty bowl of the oversize",
    "least_hole": "Smallest hole",
    "cone_sand": "Sand in the cone",
    "sample_wet": "Whole sample, wet",
    "oversize_wet": "Oversize, wet",
    "gauge_due_on": "Gauge's calibration due",
    "gauge_check": "Gauge's check that day",
    "passing_wet_density": "Field wet density without the oversize",
    "drying_tin": "Check weighing",
    "second_drying_tin": "Second tin's check weighing",
    "dried_for": "Shortest drying",
}
# Densities whose names do not say whether they are wet or dry, since their test's basis does.
BY_BASIS = {
    "wet": {
        "field_density_t_m3": "Field wet density",
        "max_density_t_m3": "Maximum converted wet density",
    },
    "dry": {"field_density_t_m3": "Field dry density", "max_density_t_m3": "Maximum dry density"},
}
HEADLINES = (  # a list of tests shows the first of these that each has
    *("relative_compaction_pct", "d_value_pct", "c_value_pct", "compaction_factor"),
    *("max_dry_density_t_m3", "max_converted_wet_density_t_m3"),
)
SYMBOLS = {  # as the standards write them, in lower case
    "m1": "mould_g",
    "m": "subsample_g",
    "mw": "water_g",
    "m2": "filled_mould_g",
    "m3": "filled_mould_g",
    "v": "mould_volume_ml",
    "w": "moisture_pct",
    "wf": "field_moisture_pct",
    "fwd": "field_wet_density_t_m3",
    "ma": "moisture_adjustment_pct",
    "p0": "oversize_pct",
    "j0": "oversize_density_t_m3",
    "h1": "h1_mm",
    "h2": "h2_mm",
}
_MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
_ITEMS = {"specimens": "specimen", "samples": "row", "k_table": "row"}


def suffix(name: str) -> str:
    return next((ending for ending in UNITS if name.endswith(ending)), "")


def unit(name: str) -> str:
    return UNITS.get(suffix(name), "")


def label(name: str) -> str:
    if name.startswith("for_calc_"):
        return f"{label(name.removeprefix('for_calc_'))}, for further calculation"
    stem = name.removesuffix(suffix(name))
    return LABELS.get(stem) or stem.replace("max_", "maximum_").replace("_", " ").capitalize()


def in_sentence(name: str) -> str:
    """Give a label as it reads inside a sentence. A symbol, such as D or MA, keeps its case."""
    words = label(name)
    return words[0].lower() + words[1:] if words[1:2].islower() else words


def of_path(path: Sequence[str | int], specimens: Sequence[int] = ()) -> str:
    """Name a field that may lie in a list. `specimens` numbers them, where some were discarded."""
    names = [part for part in path if isinstance(part, str)]
    words = label(names[-1]) if names else "That"
    for listed, index in pairwise(path):
        if isinstance(index, int):
            number = specimens[index] if listed == "specimens" and specimens else index + 1
            words += f" ({_ITEMS.get(str(listed), 'figure')} {number})"
    return words


def with_unit(name: str, value: str) -> str:
    return f"{value} {unit(name)}" if unit(name) and value[-1:].isdigit() else value


def day_in_words(day: date) -> str:
    """Write a day as people do, in a form that no country reads as another."""
    return f"{day.day} {_MONTHS[day.month - 1]} {day.year}"


def days_in_words(days: Iterable[date]) -> str:
    """Write the first and the last of some days, or the only one."""
    in_order = sorted(days)
    return " to ".join(dict.fromkeys(map(day_in_words, in_order[:1] + in_order[-1:])))


def number_of(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def point_step(name: str) -> str:
    """Give the step to which a table of points shows a quantity."""
    return "0.1" if unit(name) in ("%", "pcf") else "0.001"
