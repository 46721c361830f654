"""The two tables of a lot's report: where and how each location was tested, and its figures."""

from collections.abc import Iterator, Mapping, Sequence

import calc
from api.documents.reports.typesetting import Section
from calc.figures import plus_or_minus
from calc.labels import day_in_words
from calc.locations import field_density
from calc.numbers import exact, text
from daq import office
from daq.office import LotRecord, Member

Cells = dict[str, str]  # by heading
_OUTCOMES = {"fail": "FAIL", "undecided": "Not decided"}
_WORDS = {  # the columns that hold words, and their shares of the spare width
    "Sample": 5,
    "Location": 5,
    "Method": 6,
    "Test report": 0,
    "Tested": 0,
    "Layer": 2,
    "Moisture\nvariation": 4,
    "Result": 0,
}
_PLACE = {"Chainage\nm": "chainage_m", "Offset\nm": "offset_m", "Level\nm": "elevation_m"}


def table(title: str, rows: Sequence[Cells], words: Mapping[str, int]) -> Section:
    """Lay rows out, without the columns that none of them fills."""
    headings = [name for name in (rows[0] if rows else ()) if any(row[name] for row in rows)]
    return Section(
        title,
        rows=[headings, *([row[name] for name in headings] for row in rows)] if rows else [],
        is_roomy=True,
        widths=[words.get(name, 0) for name in headings],
        aligns="".join("l" if name in words else "r" for name in headings),
    )


def field_methods(member: Member) -> Iterator[str]:
    """Name what measured a location, and the methods that the laboratory says it followed."""
    given = member.test.given
    yield from (
        f"field density by {given[n]}"
        for n in ("field_method", "field_density_method")
        if given.get(n)
    )
    yield from (f"{n.replace('_', ' ')} {given[n]}" for n in ("gauge", "sand_cone") if given.get(n))


def _method(member: Member) -> str:
    given, said = member.worksheet, member.result.particulars
    own = " ".join(
        filter(None, (calc.METHODS[member.test.method].short_title, said.get("procedure")))
    )
    maximum = given.get("reference_method") or given.get("reference_procedure")
    return "; ".join([own, *([f"maximum by {maximum}"] if maximum else []), *field_methods(member)])


def _where(member: Member, *, with_layer: bool) -> Cells:
    test, given = member.test, member.test.given
    unissued = "abandoned" if test.status == "abandoned" else "draft"
    return {
        "Sample": test.sample,
        "Location": given.get("location", ""),
        "Layer": office.shown(given.get("layer", "")) if with_layer else "",
        **{heading: office.shown(given.get(name, "")) for heading, name in _PLACE.items()},
        "Depth\nmm": office.shown(given.get("test_depth_mm", given.get("probe_depth_mm", ""))),
        "Tested": day_in_words(test.tested_on) if test.has_date else "",
        "Method": _method(member),
        "Test report": test.report or f"{test.id} ({unissued})",
    }


def _figures(lot: LotRecord, member: Member) -> Cells:
    location, outcome = member.location, office.outcome_of(lot, member) or ""
    figures, field = office.figures_of(member), field_density(member.worksheet)
    moisture, share_pct = (
        location.moisture if location else None,
        member.worksheet.get("oversize_pct"),
    )
    half = location.uncertainty_pct if location else None
    measured = f"{text(exact(field.t_m3), '0.001')} {field.basis}" if field else "emptied"
    values = member.worksheet | member.result.values

    def tenths(name: str) -> str:
        return text(exact(values[name]), "0.1") if name in values else ""

    return {
        "Sample": member.test.sample,
        "P0\n%": "?" if share_pct is None else tenths("oversize_pct") if share_pct else "0",
        "Field density\nt/m³": figures.field_density if figures else measured,
        "Maximum\nt/m³": figures.maximum if figures else "",
        "Compaction": (figures.compaction if figures else "")
        + (f" {plus_or_minus('compaction_pct', half)}" if half else ""),
        "Field\nmoisture %": tenths("field_moisture_pct"),
        "Optimum\n%": tenths("optimum_moisture_pct"),
        "Ratio\n%": text(moisture.ratio_pct, "0.1") if moisture and moisture.ratio_pct else "",
        "Moisture\nvariation": (figures.moisture_variation or "not known") if figures else "",
        "Result": _OUTCOMES.get(outcome, outcome.capitalize()),
    }


def tables_of(lot: LotRecord, rows: Sequence[Member]) -> tuple[Section, Section]:
    is_layered = len({str(member.test.details.get("layer")) for member in rows}) > 1
    numbered = [({"No.": str(number)}, member) for number, member in enumerate(rows, 1)]
    results = table("Results", [n | _figures(lot, member) for n, member in numbered], _WORDS)
    results.marked = [n for n, m in enumerate(rows, 1) if office.outcome_of(lot, m) == "fail"]
    places = [n | _where(member, with_layer=is_layered) for n, member in numbered]
    methods = {place["Method"] for place in places}
    if len(methods) == 1:  # then it is said once
        places = [place | {"Method": ""} for place in places]
    where = table("Locations and methods", places, _WORDS)
    where.lines = [f"Method: {method}." for method in methods if len(methods) == 1]
    return results, where
