"""Which method a test in a file is of, from however the file names it."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache

import calc
from api.documents.importing.cells import (
    Cell,
    Heading,
    Question,
    UnusableFileError,
    folded,
    squeezed,
    which_field,
)
from api.documents.importing.forms import TITLE, Form
from api.documents.importing.headings import inputs_of
from api.documents.importing.ledger import Ledger
from config.messages import either

Procedures = Mapping[str, calc.Procedure]
[PROCTOR] = (name for name in calc.METHODS if "procedure" in inputs_of(name))
_EDITION = r"-\d\d\b(\(\d{4}\))?|\(?\b(19|20)\d\d\b\)?|\bclause [\d.]+"
_BODIES = r"^(rms|rta|tfnsw|astm|mainroads|mrwa|aashto|testmethod)+"
_OF_A_CURVE = {"moisture_pct", "dry_density_t_m3", "dry_tin_g"}
_OF_OTHERS = {
    "water_g",
    "subsample_g",
    "h1_mm",
    "max_density_t_m3",
    "relative_compaction_pct",
}


@lru_cache(maxsize=1024)
def _bare(text: str) -> str:
    words = re.sub(rf"{_EDITION}|\b(method|procedure|part|rammer)\b", " ", folded(text))
    return re.sub(_BODIES, "", squeezed(words))


def is_a_letter(value: object) -> bool:
    return re.fullmatch("[a-d]", _bare(str(value))) is not None


def procedure_named(text: object, known: Procedures = calc.SHIPPED) -> str | None:
    """Find the one procedure that has this name, or is of this standard."""
    if str(text) in known:
        return str(text)
    said = _bare(str(text))
    found = [name for name, row in known.items() if said in (squeezed(name), _bare(row.standard))]
    return found[0] if len(found) == 1 and said else None


def method_named(text: object) -> str | None:
    said = _bare(str(text))
    if procedure_named(text) or re.fullmatch(r"(standard|modified)proctor(test)?|d698|d1557", said):
        return PROCTOR
    return next((name for name in calc.METHODS if squeezed(name) == said), None)


@lru_cache(maxsize=64)  # a log's title is looked at for each of its lines
def _methods_in(title: str) -> list[str]:
    return [*filter(None, map(method_named, _phrases(title)))]


def _phrases(title: str) -> Iterator[str]:
    words = re.findall(r"[\w.]+(?:[-:]\d[\d.]*)*", title)[:40]
    for length in range(8, 0, -1):
        yield from (" ".join(words[n : n + length]) for n in range(len(words) - length + 1))


def name_procedures(form: Form, known: Procedures, ledger: Ledger) -> None:
    """Where a procedure stands for the method, or is only in a title, give it a cell of its own."""
    every = [form.loose, *(record.cells for record in form.table.records)]
    for cells in every:
        for place, cell in enumerate(list(cells)):
            if cell.name in ("method", "procedure") and (
                name := procedure_named(cell.value, known)
            ):
                cells[place] = cell.named("procedure")._replace(value=name)
                cells += [cell._replace(value=PROCTOR)] * (cell.name == "method")
    said = [cell for cells in every for cell in cells if cell.name in ("method", "procedure")]
    letter = next((f" {_bare(str(cell.value))}" for cell in said if is_a_letter(cell.value)), "")
    if all(
        is_a_letter(c.value) or (c.name, _bare(str(c.value))) == ("method", PROCTOR) for c in said
    ):
        titled = {
            name: cell
            for cell in form.loose
            for phrase in (_phrases(cell.value) if cell.name == TITLE else ())
            if len(phrase) > 3 and (name := procedure_named(phrase + letter, known))
        }
        has_a_curve = any(c.name in _OF_A_CURVE for cells in every for c in cells)
        is_other = any(c.name in _OF_OTHERS - {"water_g"} or "field" in c.name for c in every[-1])
        titles = (cell.value for cell in form.loose if cell.name == TITLE)
        is_other |= any(method != PROCTOR for title in titles for method in _methods_in(title))
        if len(titled) == 1 and has_a_curve and not is_other and len(form.table.records) > 1:
            [(name, cell)] = titled.items()
            form.loose.append(Cell(Heading("procedure", text=TITLE), name, cell.at))
            ledger.remark(f"The procedure, {name}, is taken from the title.")


def _in_a_title(cells: list[Cell], ledger: Ledger) -> list[Cell]:
    found: dict[str, Cell] = {}
    for cell in (cell for cell in cells if cell.name == TITLE):
        for method in _methods_in(cell.value):
            found.setdefault(method, Cell(Heading("method", text=TITLE), method, cell.at))
    if len(found) != 1:
        return []
    ledger.remark(f"The method, {next(iter(found))}, is taken from the title.")
    return list(found.values())


def method_of(cells: list[Cell], option: str | None, ledger: Ledger) -> tuple[str, str | None]:
    """Give the method, and any procedure that was named in its place."""
    said = [cell for cell in cells if cell.name in ("method", "procedure")]
    letters = [cell for cell in said if is_a_letter(cell.value)]  # ASTM's "Method B"
    given = [cell for cell in said if cell.name == "method" and cell not in letters]
    for cell in letters:
        ledger.use(cell)
    if option:
        given.insert(0, Cell(Heading("method", text="method"), option, "--method"))
    if not any(cell.name == "procedure" for cell in cells):
        given = given or _in_a_title(cells, ledger)
    known, names = ", ".join(calc.METHODS), {cell.name for cell in cells}
    if "dry_tin_g" in names:
        names.discard("water_g")  # it may be the water lost in the oven
    is_a_curve = not names & _OF_OTHERS and (
        "filled_mould_g" in names or len(names & _OF_A_CURVE) > 1
    )
    if not given and "procedure" in names:
        return PROCTOR, None
    if not given and names & _OF_A_CURVE and is_a_curve:
        ledger.remark("It names no method, so it is worked out as a Proctor test by no procedure.")
        return PROCTOR, None
    if not given:
        way_out = either(f"Add a method column, or --method: {known}.", "Choose it below.")
        raise UnusableFileError("It names no method. " + way_out, Question("method", "method"))
    first = method_named(given[0].value)
    for cell in given:
        if first is None or method_named(cell.value) != first:
            cause = f"is {cell.value}, and must be {first or f'one of {known}'}"
            is_other = first is None or bool(option)
            raise cell.error(cause, *[which_field(cell.heading.text, cell.at)] * is_other)
        ledger.use(cell)
    letter = _bare(str(letters[0].value)) if letters else ""
    named = (procedure_named(f"{cell.value} {letter}") for cell in given)
    return str(first), next(filter(None, named), None)
