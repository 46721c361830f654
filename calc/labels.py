"""What each named quantity is called for people. Its unit is the end of its name."""

_UNITS = {
    "_t_m3": "t/m³",
    "_pct": "%",
    "_g": "g",
    "_ml": "mL",
    "_mm": "mm",
    "_h": "h",
}
_LABELS = {
    "added_water_pct": "Added water, Z",
    "largest_adjustment_pct": "Largest moisture adjustment",
    "max_bulk_density_t_m3": "Maximum bulk density",
    "max_converted_wet_density_t_m3": "Maximum converted wet density",
    "max_dry_density_t_m3": "Maximum dry density",
    "optimum_moisture_pct": "Optimum moisture content",
    "peak_added_water_pct": "Added water at the peak, Zm",
}


def _suffix(name: str) -> str:
    return next((suffix for suffix in _UNITS if name.endswith(suffix)), "")


def unit(name: str) -> str:
    return _UNITS.get(_suffix(name), "")


def label(name: str) -> str:
    if name.startswith("for_calc_"):
        return f"{label(name.removeprefix('for_calc_'))}, for further calculation"
    return _LABELS.get(name) or name.removesuffix(_suffix(name)).replace("_", " ").capitalize()


def point_step(name: str) -> str:
    """Give the step to which a table of points shows a quantity."""
    return "0.1" if unit(name) == "%" else "0.001"
