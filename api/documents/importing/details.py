"""One value for a detail that a sheet gives more than once. It is never just the first."""

from typing import Any

from api.documents.importing.cells import Cell, Question, folded, in_words
from api.documents.importing.ledger import Ledger, ranges
from calc.labels import in_sentence

_IN_WORDS = "description", "comments", "operator"  # of which every one can be kept
_NAMES_THE_TEST = "sample", "lot"


def one_value(name: str, given: list[tuple[Cell, Any]], ledger: Ledger) -> Any:
    """Give what to keep of some cells and their values, or None if that is left unsettled."""
    values = {folded(str(value)): value for _, value in given}
    by_heading = {cell.heading.text: value for cell, value in given}
    if len(values) == 1:
        value = given[0][1]
    elif name in _IN_WORDS:
        value = "; ".join(values.values())
    elif name.startswith("tested_") and len(by_heading) == 1:
        ledger.remark("A test whose points have several dates is dated by its last.")
        value = max(values.values())
    else:
        (first, one), (cell, other) = given[0], next(g for g in given if g[1] != given[0][1])
        if len(by_heading) < len(values) or any(isinstance(c.at, str) for c, _ in given):
            if name in _NAMES_THE_TEST or ledger.asking.is_to_store:
                raise cell.error(f"is {other}, but {one} is given too, in {in_words(first.at)}")
            answer = None
        else:
            places = [cell.at for cell, _ in given]
            words = (
                f"{ranges(places)}: there are two values for the {in_sentence(name)}. Which is it?"
            )
            answers = {heading: f"The one under “{heading}”" for heading in by_heading}
            question = Question("answers", f"which {name}", answers, places, words)
            answer = ledger.asking.answer_to(question, can_wait=name not in _NAMES_THE_TEST)
        for cell, _ in given:
            if cell.heading.text != answer:
                ledger.pass_over_under_heading(cell, "is one of two values for one field")
        given = [each for each in given if each[0].heading.text == answer]
        value = by_heading.get(answer or "")
    for cell, _ in given:
        ledger.use(cell)
    return value
