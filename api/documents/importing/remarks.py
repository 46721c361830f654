"""Refuse to pass over words that say a result should be worked out differently."""

import re

from api.documents.importing.cells import Cell, UnusableFileError, folded, in_words, which_field
from api.documents.importing.forms import TITLE, Form
from api.documents.importing.headings import SKIP, Headings

_SHARE = r"(?<![\d.])0*\.?0*[1-9][\d.,]* ?%"
_STONES = "(oversize|retained)"
_OVERSIZE = re.compile(rf"{_STONES}[^%]{{0,40}}{_SHARE}|{_SHARE}.{{0,12}}{_STONES}")
_RETEST = re.compile(r"\bre-?test (of|for)\b")
_VOID = re.compile(
    r"(?<!air )\bvoid(ed)?\b(?! ratio)|\b(redo|rejected|discard(ed)?|ignored?|invalid|excluded?)\b"
    r"|\b(do not|don.t|not) used?\b"
)


def _refusal(cell: Cell, heading: str, cause: str) -> UnusableFileError:
    said = f'{in_words(cell.at)}: "{cell.value[:60]}" {cause}.'
    return UnusableFileError(said, which_field(heading, cell.at))


def check_remarks(form: Form, headings: Headings, *, is_to_store: bool) -> None:
    in_table = [cell for record in form.table.records for cell in record.cells]
    has_oversize = any(re.match("oversize_pct|retained_", c.name) for c in (*form.loose, *in_table))
    has_retests = any(cell.name == "retest_of" for cell in in_table)
    for cells in () if form.table.is_our_export or form.is_one_test else (form.loose, in_table):
        for cell in cells:
            if cell.name not in (TITLE, SKIP, "comments") or not isinstance(cell.value, str):
                continue
            heading = cell.value.partition(":")[0] if cell.name == TITLE else cell.heading.text
            if headings.is_mapped(heading):
                continue
            words = folded(cell.value[:400])
            if not has_oversize and _OVERSIZE.search(words):
                cause = 'gives oversize in words. Give it a line such as "Oversize: 22 %"'
                raise _refusal(cell, heading, cause)
            if cells is in_table and is_to_store and not has_retests and _RETEST.search(words):
                cause = 'names a retest in words. Give what it replaces a column, "Retest of"'
                raise _refusal(cell, heading, cause)
            if cells is in_table and _VOID.search(words):
                raise _refusal(cell, heading, "may mean that this does not count. If so, delete it")
