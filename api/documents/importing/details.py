"""One value for a detail that a sheet gives more than once. It is never just the first."""

from typing import Any

from api.documents.importing.cells import Cell, Question, folded, in_words
from api.documents.importing.ledger import Ledger, ranges
from calc.labels import in_sentence

_IN_WORDS = "description", "comments", "operator"  # of which every one can be kept
_NAMES_THE_TEST = "sample", "lot"
Given = list[tuple[Cell, Any]]


def _chosen(name: str, given: Given, ledger: Ledger) -> Given:
    """Ask which heading has the value. Give its cells, or none if that can wait."""
    (first, one), (cell, other) = given[0], next(g for g in given if g[1] != given[0][1])
    headings = dict.fromkeys(cell.heading.text for cell, _ in given)
    places, can_wait = [cell.at for cell, _ in given], name not in _NAMES_THE_TEST
    values = {folded(str(value)) for _, value in given}
    if len(headings) < len(values) or any(isinstance(at, str) for at in places):
        if ledger.asking.is_to_store or not can_wait:  # no heading tells them apart
            raise cell.error(f"is {other}, but {one} is given too, in {in_words(first.at)}")
        return []
    words = f"{ranges(places)}: there are two values for the {in_sentence(name)}. Which is it?"
    answers = {heading: f"The one under “{heading}”" for heading in headings}
    question = Question("answers", f"which {name}", answers, places, words)
    answer = ledger.asking.answer_to(question, can_wait=can_wait)
    return [each for each in given if each[0].heading.text == answer]


def one_value(name: str, given: Given, ledger: Ledger) -> Any:
    """Give what to keep of some cells and their values, or None if that is left unsettled."""
    values, kept = {folded(str(value)): value for _, value in given}, given
    if len(values) == 1:
        value = given[0][1]
    elif name in _IN_WORDS:
        value = "; ".join(values.values())
    elif name.startswith("tested_") and len({cell.heading.text for cell, _ in given}) == 1:
        ledger.remark("A test whose points have several dates is dated by its last.")
        value = max(values.values())
    else:
        kept = _chosen(name, given, ledger)
        value = kept[-1][1] if kept else None
    for each in given:
        if kept is given or each in kept:
            ledger.use(each[0])
        else:
            ledger.pass_over_under_heading(each[0], "is one of two values for one field")
    return value
