"""Which method a test in a file is of, from however the file names it."""

import re

import calc
from api.files.account import Ledger
from api.files.cells import Cell, Heading, UnusableFileError, folded, squeezed
from api.files.forms import TITLE

_BODIES = r"^(rms|rta|tfnsw|astm|mainroads|mrwa|testmethod)+"
_OF_A_CURVE = {"moisture_pct", "dry_density_t_m3", "dry_tin_g"}
_OF_OTHERS = {
    "water_g",
    "subsample_g",
    "h1_mm",
    "h2_mm",
    "max_density_t_m3",
    "relative_compaction_pct",
}


def _bare(text: object) -> str:
    words = re.sub(
        r"-\d\d\b(\(\d{4}\))?|\(?\b(19|20)\d\d\b\)?|\b(method|procedure|part)\b",
        " ",
        folded(str(text)),
    )
    return re.sub(_BODIES, "", squeezed(words))


def is_a_letter(value: object) -> bool:
    return re.fullmatch("[a-d]", _bare(value)) is not None


def procedure_named(text: object) -> str | None:
    return next((name for name in calc.SHIPPED if squeezed(name) == _bare(text)), None)


def method_named(text: object) -> str | None:
    if procedure_named(text) or re.fullmatch(
        r"(standard|modified)proctor(test)?|d698|d1557", _bare(text)
    ):
        return "proctor"
    return next((name for name in calc.METHODS if squeezed(name) == _bare(text)), None)


def _in_a_title(cells: list[Cell], ledger: Ledger) -> list[Cell]:
    found: dict[str, Cell] = {}
    for cell in (cell for cell in cells if cell.name == TITLE):
        words = re.findall(r"[\w.]+", cell.value)[:40]
        for length in (3, 2, 1):
            for start in range(len(words)):
                if method := method_named(said := " ".join(words[start : start + length])):
                    found.setdefault(method, Cell(Heading("method", text=TITLE), said, cell.at))
    if len(found) != 1:
        return []
    ledger.remark(f"The method, {next(iter(found))}, is taken from the title.")
    return list(found.values())


def method_of(cells: list[Cell], option: str | None, ledger: Ledger) -> tuple[str, str | None]:
    """Give the method, and any procedure that was named in its place."""
    said = [cell for cell in cells if cell.name in ("method", "procedure")]
    letters = [cell for cell in said if is_a_letter(cell.value)]  # ASTM's "Method B"
    given = [cell for cell in said if cell.name == "method" and cell not in letters]
    if option:
        given.insert(0, Cell(Heading("method", text="method"), option, "--method"))
    given = given or _in_a_title(cells, ledger)
    known, names = ", ".join(calc.METHODS), {cell.name for cell in cells}
    if "dry_tin_g" in names:
        names.discard("water_g")  # that which the oven drove off
    is_a_curve = not names & _OF_OTHERS and (
        "filled_mould_g" in names or len(names & _OF_A_CURVE) > 1
    )
    if not given and "procedure" in names:
        return "proctor", None
    if not given and names & _OF_A_CURVE and is_a_curve:
        ledger.remark("It names no method, so it is worked out as a Proctor test by no procedure.")
        return "proctor", None
    if not given:
        message = f"It names no method. Add a method column, or --method: {known}."
        raise UnusableFileError(message, fields=["method"])
    first = method_named(given[0].value)
    for cell in given:
        if first is None or method_named(cell.value) != first:
            cause = f"is {cell.value}, and must be {first or f'one of {known}'}"
            raise cell.error(cause, headings=[cell.heading.text] * (first is None or bool(option)))
        ledger.use(cell)
    for cell in letters:
        ledger.use(cell)
    letter = _bare(letters[0].value) if letters else ""
    named = (procedure_named(f"{cell.value} {letter}") for cell in given)
    return str(first), next(filter(None, named), None)
