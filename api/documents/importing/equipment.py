"""A sheet's names for its gauge, its cone and its oven, held against the laboratory's own."""

from collections.abc import Mapping

from api.documents.importing.cells import Cell, Question, in_words, shown, squeezed
from api.documents.importing.forms import Form
from api.documents.importing.ledger import Ledger
from calc.labels import in_sentence

Register = Mapping[str, Mapping[str, str | None]]  # by field: each item's id and serial number
_KINDS = "gauge", "sand_cone", "oven"
_NONE = "none"


def _listed_as(cell: Cell, items: Mapping[str, str | None], ledger: Ledger) -> str | None:
    written = shown(cell.value)
    found = [
        name
        for name, serial in items.items()
        if squeezed(written) in (squeezed(name), squeezed(serial or name))
    ]
    if len(found) == 1 or not items:
        return next(iter(found), None)
    kind = in_sentence(cell.name)
    words = f'{in_words(cell.at)}: which {kind} is "{written[:60]}"?'
    answers = {name: name for name in items} | {_NONE: "It is not one of ours"}
    question = Question("answers", f"{cell.name} {squeezed(written)}", answers, [cell.at], words)
    answer = ledger.asking.answer_to(question, can_wait=True)
    return answer if answer in items else None


def name_equipment(form: Form, register: Register, ledger: Ledger) -> None:
    lines = [form.loose, *(record.cells for record in form.table.records)]
    for cells in () if form.table.is_our_export else lines:
        for cell in [cell for cell in cells if cell.name in _KINDS]:
            cells.remove(cell)
            if name := _listed_as(cell, register.get(cell.name, {}), ledger):
                cells.append(cell._replace(value=name))
            else:
                ledger.pass_over_under_heading(cell, "names nothing in the laboratory's register")
