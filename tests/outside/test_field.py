"""Published examples of field density and oversize, as far as they agree with themselves."""

from math import pi

import pytest

from tests.calc.test_field import D5080, DRY, WET, result_of
from tests.outside.conftest import cases

EXAMPLES = cases("field-examples.json")["examples"]


def sand(before_g, after_g, cone_g, sand_t_m3, soil_g, moisture_pct, max_t_m3=2):
    masses = {"sand_before_g": before_g, "sand_after_g": after_g, "cone_sand_g": cone_g}
    masses |= {"sand_density_t_m3": sand_t_m3, "hole_soil_g": soil_g, "max_density_t_m3": max_t_m3}
    return result_of(DRY, masses, {"field_moisture_pct": moisture_pct}).values


def core(volume_ml, soil_g):
    hole = {"hole_volume_ml": volume_ml, "hole_soil_g": soil_g}
    return result_of(WET, hole).values["field_wet_density_t_m3"]


def geofal(given):
    found = sand(*list(given.values())[:6])
    names = {"hole_volume_cm3": "hole_volume_ml", "wet_density_g_cm3": "field_wet_density_t_m3"}
    names["dry_density_g_cm3"] = "field_dry_density_t_m3"
    return {theirs: found[ours] for theirs, ours in names.items()}


def field_down(given):
    hole = {"hole_volume_ml": given["hole_volume_cm3"], "hole_soil_g": given["wet_soil_g"]}
    hole |= {"oversize_pct": given["oversize_wet_pct"]}
    hole["oversize_density_t_m3"] = given["oversize_density_g_cm3"]
    return {"fines_wet_density_g_cm3": result_of(D5080, hole).values["passing_wet_density_t_m3"]}


def filo(given):
    poured_g, cone_g, sand_kn, soil_g, moisture_pct, max_kn, gravity = given.values()
    found = sand(poured_g, 0, cone_g, sand_kn / gravity, soil_g, moisture_pct, max_kn / gravity)
    dry_kn = gravity * found["field_dry_density_t_m3"]
    return {
        "dry_unit_weight_kN_m3": dry_kn,
        "relative_compaction_pct": found["relative_compaction_pct"],
    }


def soprovas(given):
    before, after, cone, sand_kg_m3, soil, moisture_pct, gravity = given.values()
    found = sand(
        1000 * before, 1000 * after, 1000 * cone, sand_kg_m3 / 1000, 1000 * soil, moisture_pct
    )
    return {"dry_unit_weight_N_m3": 1000 * gravity * found["field_dry_density_t_m3"]}


def cones(given):
    pairs = zip(given["cone_sand_g"], given["sand_density_g_cm3"], strict=True)
    volumes = [sand(cone_g, 0, 0, density, 2000, 10)["hole_volume_ml"] for cone_g, density in pairs]
    return {"cone_volume_cm3": volumes}


def cutter(given):
    volume_ml = pi * given["radius_cm"] ** 2 * given["height_cm"]
    return {"wet_density_g_cm3": core(volume_ml, given["cutter_and_soil_g"] - given["cutter_g"])}


def dried_core(given):
    return {
        "dry_density_g_cm3": core(given["volume_cm3"], given["tin_and_dry_soil_g"] - given["tin_g"])
    }


def smith(given):
    stones = {"oversize_pct": given["oversize_pct"], "field_density_t_m3": 2}
    stones["oversize_density_t_m3"] = given["oversize_specific_gravity"]
    result = result_of(DRY, stones, {"max_density_t_m3": given["max_dry_density_Mg_m3"]})
    return {"corrected_max_dry_density_Mg_m3": result.values["max_bulk_density_t_m3"]}


OURS = {
    "sand-geofal": geofal,
    "oversize-geofal-field-down": field_down,
    "sand-filo": filo,
    "sand-soprovas": soprovas,
    "cone-register-geofal": cones,
    "core-datos-small": cutter,
    "core-datos-large": cutter,
    "core-lamolina": dried_core,
    "oversize-smith-14-2": smith,
}


@pytest.mark.parametrize(
    "example", [e for e in EXAMPLES if e["self_consistent"]], ids=lambda e: e["id"]
)
def test_it_agrees_to_its_last_printed_digit(example):
    for name, ours in OURS[example["id"]](example["inputs"]).items():
        published = example["published"][name]
        decimals = f"{published[0] if isinstance(published, list) else published:g}".partition(".")[
            2
        ]
        assert ours == pytest.approx(published, abs=10 ** -len(decimals), rel=0.0005), name
