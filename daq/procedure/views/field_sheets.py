"""How Log lays a method's fields out. These shapes are the page's own."""

from pydantic import Field

import calc
from calc.field.inputs import SAND
from daq.procedure.model.page_only import PageOnly

_PLACE = "sample", "chainage_m", "offset_m"
_AFTER_THE_DENSITY = "expected_peak_pct", "elevation_m", "oversize_pct", "oversize_density_t_m3"
_OF_A_GAUGE = "density_offset_t_m3", "moisture_offset_pct", "trench_offset", "field_moisture_of"
# One value of these for a whole lot would be wrong for all of its samples but one.
OF_ONE_SAMPLE = {
    *("retest_of", "loca_id", "samp_ref", "samp_id", "samp_top_m", "h1_mm", "bowl_g"),
    *("field_moisture_pct", "moisture_pct", "field_density_t_m3", "field_wet_density_t_m3"),
    *("sand_before_g", "sand_after_g", "hole_soil_g", "hole_volume_ml"),
    *("sample_wet_g", "oversize_wet_g", "oversize_volume_ml", "oversize_wet_pct"),
}
GROUPS = {  # of those that are folded away. Any other is of the test itself
    "Field work": (
        *(*_OF_A_GAUGE, *SAND[2:], "least_hole_ml", "field_method", "field_density_method"),
        *("field_density_uncertainty_t_m3", "oversize_moisture_pct", "moisture_method", "oven"),
        "test_depth_mm",
    ),
    "Times": ("sampled_at", "received_at", "mixed_at", "time_limit_h", "binder", "curing_h"),
    "For the report": (
        *("client", "client_contact", "description", "location", "sampled_by_laboratory"),
        *("sampling_method", "supplied_by_others", "samp_type", "apparatus", "comments"),
    ),
}


class FieldSheet(PageOnly):
    """One way in which a lot's field densities are got."""

    name: str
    title: str
    hint: str
    columns: list[str] = Field(description="One of each for every sample, in their order")
    shared: list[str] = Field(description="Asked for once, above the table")
    folded: list[str] = Field(description="Its other fields, which no other way has")


def field_sheets(method: str) -> list[FieldSheet]:
    fields = calc.METHODS[method].worksheet.model_fields
    if not calc.has_location(method):
        plain = [*_PLACE, "elevation_m"]
        return [FieldSheet(name="", title="", hint="", columns=plain, shared=[], folded=[])]
    # A wet density is dried only where the maximum may be a dry one.
    moisture = ["field_moisture_pct"] * ("oversize_wet_pct" in fields)
    rest = [*moisture, *(n for n in _AFTER_THE_DENSITY if n in fields or n == "elevation_m")]
    weighed_later = "A mass that you leave empty is weighed in Prepare."
    return [
        FieldSheet(
            name="reading",
            title="A wet density, or a gauge",
            hint="",
            columns=[*_PLACE, "field_wet_density_t_m3", *rest],
            shared=["gauge", "probe_depth_mm"],
            folded=list(_OF_A_GAUGE),
        ),
        FieldSheet(
            name="sand",
            title="Sand replacement",
            hint=weighed_later,
            columns=[*_PLACE, *SAND[:2], "hole_soil_g", *rest],
            shared=["sand_cone", "hole_bowl_id"],
            folded=[*SAND[2:], "least_hole_ml"],
        ),
        FieldSheet(
            name="volume",
            title="A balloon or a drive cylinder",
            hint=weighed_later,
            columns=[*_PLACE, "hole_volume_ml", "hole_soil_g", *rest],
            shared=["hole_bowl_id"],
            folded=["least_hole_ml"],
        ),
    ]
