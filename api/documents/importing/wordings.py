"""The usual English wordings of headings, beside those that follow from soildaq's own names."""

# Each is reduced as a heading is, so "weight of", "+", "mold" and "can" need no more wordings.
WORDINGS = {
    "method": "test method, standard, test standard, test required, method used",
    "procedure": "test procedure, procedure used",
    "effort": "compactive effort, compaction effort, type of compaction, compaction type",
    "sample": "sample no, sample name, lab no, laboratory no",
    "test": "test no",
    "lot": "lot no",
    "project": "project no, project name, job, job no, name of work",
    "client": "customer",
    "description": "soil description, sample description, material description, soil type",
    "location": "test location, borehole, borehole no, borehole pit no, boring, boring no, "
    "test pit",
    "operator": "tested by, technician",
    "layer": "layer no, lift, lift no",
    "tested_at": "date, test date, date of test, time, test time, date time",
    "reference_test": "reference, reference no, reference sample, curve, curve no, proctor no",
    "retest_of": "replaces, retest for",
    "gauge": "gauge no, gauge serial no, nuclear gauge",
    "moisture_deviation_pct": "moisture variation, variation from omc, moisture deviation",
    "sampled_at": "sample date, time sampled",
    "mixed_at": "time mixed",
    "mould_volume_ml": "volume",
    "mould_g": "empty mould, mould only",
    "filled_mould_g": "mould soil, mould wet soil, full mould, mould sample, mould wet sample, "
    "mould specimen, mould wet specimen",
    "subsample_g": "sample, wet sample, soil before adding water, portion",
    "water_g": "water added, added water, water added or removed",
    "tin_id": "tin, tin no, moisture tin no",
    "tin_g": "empty tin, tin only, moisture tin",
    "wet_tin_g": "tin wet soil, tin wet sample, tin wet specimen",
    "dry_tin_g": "tin dry soil, tin dry sample, tin dry specimen",
    "moisture_pct": "average moisture, mc, wc, m/c, w/c",
    "field_moisture_pct": "natural moisture, in situ moisture, fmc, moisture as received",
    "optimum_moisture_pct": "omc, optimum, modified optimum moisture",
    "field_wet_density_t_m3": "in situ wet density, field bulk density, in place wet density, fwd",
    "field_dry_density_t_m3": "in situ dry density, in place dry density, fdd",
    "field_density_t_m3": "in situ density, in place density",
    "max_dry_density_t_m3": "mdd, mmdd, modified maximum dry density, "
    "maximum converted dry density, proctor density",
    "max_converted_wet_density_t_m3": "pcwd, mcwd, peak converted wet density, "
    "maximum wet density at field moisture",
    "max_bulk_density_t_m3": "maximum wet bulk density, maximum dry bulk density",
    "particle_density_t_m3": "specific gravity, gs, soil specific gravity, soil particle density",
    "oversize_pct": "retained, oversize retained, oversize fraction",
    "oversize_density_t_m3": "oversize specific gravity, oversize bulk specific gravity",
    "elevation_m": "elev, rl, reduced level, level",
    "hole_volume_ml": "volume of hole",
    "hole_soil_g": "soil from hole, wet soil from hole",
    "cone_sand_g": "sand in cone, sand to fill cone",
    "sand_density_t_m3": "bulk density of sand",
    "sample_wet_g": "total sample, total wet sample",
    "oversize_wet_g": "wet oversize",
    "sand_before_g": "jar sand before, apparatus sand before, sand before",
    "sand_after_g": "jar sand after, apparatus sand after, sand after",
    "liquid_limit_pct": "ll",
    "curing_h": "curing time, curing period",
    "blows_per_layer": "blows, no blows, no blows per layer",
    "layers": "no layers",
    "h2_mm": "depth, depths",
    "wet_density_t_m3": "bulk density",
    "converted_wet_density_t_m3": "cwd",
    "added_water_pct": "added moisture",
    "peak_added_water_pct": "zm, apparent moisture variation",
    "relative_compaction_pct": "compaction, density ratio, degree of compaction, "
    "hilf density ratio",
    "soil_g": "wet soil, specimen, wet specimen, soil in mould only",
    "dry_soil_g": "dry sample",
    "point": "point no, specimen, specimen no, trial, trial no, no, determination, "
    "determination no, run, run no, reading, reading no, increment, increment no",
}
# What a sheet works out for itself. It is checked against our own figure.
WORKED_OUT = """
    added_water_pct wet_density_t_m3 converted_wet_density_t_m3 dry_density_t_m3 soil_g dry_soil_g
    max_converted_wet_density_t_m3 max_dry_density_t_m3 max_bulk_density_t_m3 peak_added_water_pct
    optimum_moisture_pct relative_compaction_pct field_dry_density_t_m3 first_dry_density_t_m3
    c_value_pct d_value_pct estimated_moisture_deviation_pct moisture_deviation_pct
    compaction_factor largest_adjustment_pct
    corrected_max_dry_density_t_m3 corrected_optimum_moisture_pct
""".split()  # noqa: SIM905
# What sheets often hold, and no result depends on.
OF_NO_USE = (
    "notes, remarks, mould, mould no, balance, rammer, rammer drop, drop, drop height, hammer, "
    "mould diameter, mould height, diameter, height, checked by, approved by, sampled by, page, "
    "sheet, zero air voids, zero air voids density, zav, air voids, saturation, void ratio, "
    "porosity, target moisture, assumed moisture, plastic limit, plasticity index, result, "
    "pass fail, signature, signed, sl no, sr no, required, required compaction, "
    "specified compaction, density standard count, moisture standard count, "
    "sand in hole, sand used"
)
SYNONYMS = {
    **dict.fromkeys(("container", "can", "dish", "tare", "pan", "cup"), "tin"),
    **dict.fromkeys(("moist", "damp", "compacted"), "wet"),
    **dict.fromkeys(("number", "id", "nr", "num", "ref"), "no"),
    **dict.fromkeys(("avg", "mean", "ave"), "average"),
    "mold": "mould",
    "max": "maximum",
    "opt": "optimum",
    "vol": "volume",
    "dried": "dry",
    "optimal": "optimum",
    "insitu": "situ",
    "oversized": "oversize",
}
PHRASES = {  # before the words are parted
    r"(water|moisture) content": "moisture",
    r"unit (weight|wt|mass)": "density",
    r"sub\W?sample": "subsample",
    r"as compacted": "",
    r"base ?plate": "base",
    r"oven\W?dr(y|ied)": "dry",
    r"for further calculation": "for calc",
    r",? (passing [\d.]+ mm|the whole material|without the oversize)\s*$": "",
    r"[ργ]_?d(ry)?\b": " dry density ",
    r"#": " no ",
}
MASS_WORDS = {"mass", "weight", "wt"}
IDLE_WORDS = {*MASS_WORDS, "of", "the", "and", "with", "plus", "in", "on", "to", "sieve", "base"}
# A line with one of these, whose heading is unknown, may be an input: so it is never passed over.
WEIGHTY_WORDS = {"oversize", "retained", "passing", "effort", "moisture", "density", "volume"}
WEIGHTY_WORDS |= {"stone", "stones", "rock", "binder", "curing", "cured", "water", "mould", "tin"}
