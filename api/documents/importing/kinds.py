"""Whether a table of moisture contents and densities is a compaction curve, or a field log.

Masses of a mould prove a curve. Without them, any sign of a log is asked about.
"""

import re
from contextlib import suppress

import calc
from api.documents.importing.cells import Question, UnusableFileError, folded
from api.documents.importing.forms import TITLE, Form
from api.documents.importing.headings import inputs_of
from api.documents.importing.ledger import Ledger, ranges
from api.documents.importing.methods import PROCTOR, method_of
from api.documents.importing.tables import LEAST_POINTS, Record
from api.documents.importing.values import Notation, measured

[_LOG] = (name for name in calc.METHODS if "basis" in inputs_of(name))
_DENSITIES = {"wet_density_t_m3", "dry_density_t_m3"}
_IN_THE_FIELD = re.compile(r"\b(field|nuclear|gauge|in.?(situ|place)|sand.(cone|replacement))\b")
_OF_ONE_LOCATION = "chainage_m", "offset_m", "location", "max_dry_density_t_m3", "reference_test"
_SAME_PEAK = {"max_dry_density_t_m3": 0.02, "optimum_moisture_pct": 1.5}  # as read by eye


def _has_another_peak(form: Form, notation: Notation) -> bool:
    """Say whether the sheet gives a maximum that its rows, as a curve, do not come to."""
    cells = [*form.loose, *form.table.records[0].cells]
    if not any(cell.name == "max_dry_density_t_m3" for cell in cells):
        return False
    with suppress(UnusableFileError, calc.WorksheetError, LookupError, ZeroDivisionError):
        points = []
        for record in form.table.records:
            names = (*_DENSITIES, "moisture_pct")
            given = {c.name: measured(c, notation).value for c in record.cells if c.name in names}
            if wet_t_m3 := given.pop("wet_density_t_m3", None):
                given.setdefault("dry_density_t_m3", wet_t_m3 / (1 + given["moisture_pct"] / 100))
            points.append(given)
        peak = calc.calculate(calc.parse({"method": PROCTOR, "specimens": points})).values
        moistures = [point["moisture_pct"] for point in points]
        is_numbered = form.table.records[0].said("point")
        return (moistures != sorted(moistures) and not is_numbered) or any(
            abs(measured(cell, notation).value - peak[cell.name]) > _SAME_PEAK[cell.name]
            for cell in cells
            if cell.name in _SAME_PEAK
        )
    return True


def _differs_by_row(records: list[Record], name: str) -> bool:
    said = [value for record in records if (value := record.said(name))]
    return len(said) > 1 and len(said) < LEAST_POINTS * len(set(said)) and len(set(said)) > 1


def _sign_of_a_log(form: Form, notation: Notation) -> str | None:
    records = form.table.records
    if any(_IN_THE_FIELD.search(folded(c.value)) for c in form.loose if c.name == TITLE):
        return "its title speaks of the field"
    for name in ("sample", "test", "loca_id"):
        said = [value for record in records if (value := record.said(name))]
        if len(set(said)) > 1 and len(records) >= LEAST_POINTS * len(set(said)):
            return None  # several curves, each with its own rows
        is_counted = all(re.fullmatch(r"\D?\d", each) for each in said)
        if _differs_by_row(records, name) and not is_counted:
            return "each row has an id of its own"
    if any(_differs_by_row(records, name) for name in _OF_ONE_LOCATION if len(records) > 1):
        said_once = all(not r.said(n) for r in records[1:] for n in _OF_ONE_LOCATION)
        return None if said_once else "each row has a place or a maximum of its own"
    return "its maximum is not the peak of its rows" if _has_another_peak(form, notation) else None


def method_by_kind(form: Form, notation: Notation, ledger: Ledger) -> str | None:
    """Give the method of a field log, if the table could be a curve and its user says it is not."""
    records = form.table.records
    cells = [*form.loose, *(cell for record in records[:50] for cell in record.cells)]
    names = {cell.name for cell in cells}
    is_reduced = names & _DENSITIES and not names & {"filled_mould_g", "soil_g"}
    if form.is_one_test or form.table.is_our_export or not (records and is_reduced):
        return None
    try:
        if not calc.specimen_fields(method_of(cells, None, Ledger())[0]):
            return None
    except UnusableFileError:  # which is raised again where the method is needed
        return None
    if not (sign := _sign_of_a_log(form, notation)):
        return None
    places = [cell.at for record in records for cell in record.cells if cell.name in _DENSITIES]
    words = (
        f"{ranges(places)}: is this a compaction curve, or a field log? It is asked because {sign}."
    )
    answers = {"curve": "The points of a curve", "log": "A field test on each row"}
    if ledger.asking.answer_to(Question("answers", "table", answers, places, words)) == "curve":
        return None
    for each in (form.loose, *(record.cells for record in records)):
        of_the_maximum = [cell for cell in each if cell.name in ("method", "procedure")]
        ledger.pass_over((cell.at for cell in of_the_maximum), "it is of the maximum, not the log")
        each[:] = (cell for cell in each if cell not in of_the_maximum)
    return _LOG
