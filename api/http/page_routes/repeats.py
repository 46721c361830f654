"""Whether an imported row is stored already, and the tests that it names by their samples.

A preview asks this, and so does the storing, since other files may have been stored meanwhile.
"""

from collections.abc import Iterable, Iterator, Mapping
from math import isclose
from pathlib import PurePath
from typing import Annotated, Any, Literal, NamedTuple, get_args

from pydantic import Field

from api.http import schemas
from api.http.page_routes.corrections import Correction, corrections
from calc.labels import label
from calc.worksheet import FIELD_DENSITIES, Model, Text
from daq.errors import BadInputError
from daq.journal import Journal, Search, placed_in
from daq.journal.projects import are_one_project
from daq.names import as_printed, own_lot_id
from daq.procedure import TestSummary, offered_by

Figures = list[dict[str, float]]  # a result's values, and then each of its points
Fields = Mapping[str, Any]
State = Literal["stored", "changed", "alike"]  # the surest first
_NAMES = "sample", "retest_of", "reference_test"
_PLACE = "chainage_m", "offset_m", "layer", "tested_on"


class Item(Model):
    key: str = Field(pattern="^[0-9a-f]{16}$")
    source: Annotated[Text, Field(max_length=600)]
    typed: schemas.AnyNewTest | None = None
    logged: schemas.AnyNewSamples | None = None
    figures: Figures = Field([])
    has_id: bool = True  # else it is named after its file
    others: list[Text] = Field([])  # the keys of like rows in its file, which are not this one
    is_another: bool = False  # its user says so, though a stored test is like it


class Match(NamedTuple):
    state: State
    test: TestSummary
    corrections: list[Correction]


def _has_figures(stored: TestSummary, figures: Figures) -> bool:
    theirs = [stored.result.values, *stored.result.points]
    return not figures or (
        len(figures) == len(theirs)
        and all(
            name in other and isclose(value, other[name], abs_tol=1e-5)
            for one, other in zip(figures, theirs, strict=True)
            for name, value in one.items()
            if name != "field_wet_density_t_m3" or name in other  # which 0.2 did not keep
        )
    )


def _is_placed_alike(stored: TestSummary, fields: Fields) -> bool:
    both = (name for name in _PLACE if name in fields and name in stored.details)
    return all(
        str(stored.details[n]).removesuffix(".0") == str(fields[n]).removesuffix(".0") for n in both
    )


def _same_name(one: str, other: str) -> bool:
    return as_printed(one).casefold() == as_printed(other).casefold()


def _is_named_as(stored: TestSummary, sample: str) -> bool:
    """Release 0.2 put the name of the file before some ids."""
    source = str(stored.details.get("imported_from", ""))
    stem = stored.sample.removesuffix(f" {sample}")
    has_files_name = stem != stored.sample and PurePath(source.split(", ")[0]).stem == stem
    return has_files_name or _same_name(stored.sample, sample)


def _corrections_in_lot(test: TestSummary, fields: Fields) -> list[Correction]:
    placed = ("lot", "project") if test.project else ("lot",)  # however the row spells them
    return corrections(test, {name: value for name, value in fields.items() if name not in placed})


def _match_elsewhere(test: TestSummary, fields: Fields, figures: Figures) -> Match | None:
    """Judge a test of the same id in another lot or project, either of which may be a slip."""
    if not _is_placed_alike(test, fields):
        return None
    has_a_density = any(name in fields for name in FIELD_DENSITIES)
    is_same = not figures and has_a_density and not _corrections_in_lot(test, fields)
    if is_same or (figures and _has_figures(test, figures)):
        return Match("changed", test, corrections(test, fields))
    is_there = "chainage_m" in fields and "chainage_m" in test.details
    return Match("alike", test, []) if is_there else None


def _match_in_lot(
    test: TestSummary, fields: Fields, figures: Figures, *, has_id: bool
) -> Match | None:
    agrees = _has_figures(test, figures) and _is_placed_alike(test, fields)
    if has_id or "chainage_m" not in fields:
        is_it = _is_named_as(test, fields["sample"])
    else:  # its place stands for its name
        is_it = "chainage_m" in test.details and _is_placed_alike(test, fields)
    if is_it and (agrees or "retest_of" not in fields or "retest_of" in test.details):
        found = _corrections_in_lot(test, fields)
        news = [each for each in found if not (figures and agrees and each.fills_in_a_default)]
        return Match("stored" if agrees and not news else "changed", test, news)
    has_no_mark = not has_id and "chainage_m" not in fields
    if has_no_mark and figures and agrees and "imported_from" in test.details:
        return Match("alike", test, [])
    return None


class Stored:
    """The tests that some rows may repeat or name."""

    def __init__(
        self, journal: Journal, rows: Iterable[Fields], *, whole_lots: bool = False
    ) -> None:
        """With `whole_lots`, a row is also sought under other names. That is slow for each row."""
        self._journal, self._whole_lots = journal, whole_lots
        self._of_lots: dict[str, list[TestSummary]] = {}
        self._of_samples: dict[str, list[TestSummary]] = {}
        for test in journal.of_samples([str(row[n]) for row in rows for n in _NAMES if n in row]):
            self._of_samples.setdefault(test.sample.casefold(), []).append(test)

    def _in_its_lot(self, fields: Fields, sample: str) -> list[TestSummary]:
        names = placed_in(self._journal, {n: fields.get(n) for n in ("lot", "project")})
        lot, project = names["lot"] or None, names["project"] or ""
        lots = [lot, own_lot_id(lot, project)] if lot else [None]
        tests = [
            test
            for test in self._of_samples.get(sample.casefold(), [])
            if (test.lot or None) in lots
        ]
        if lot and self._whole_lots:
            if lot not in self._of_lots:
                every = (self._journal.summaries(Search(lot=each), limit=-1) for each in lots)
                self._of_lots[lot] = [t for some in every for t in some if t.status != "abandoned"]
            tests = self._of_lots[lot]
        return [test for test in tests if are_one_project(test.project or "", project)]

    def _matches(self, fields: Fields, figures: Figures, *, has_id: bool) -> Iterator[Match]:
        in_lot = self._in_its_lot(fields, fields["sample"])
        for test in reversed(in_lot):
            if match := _match_in_lot(test, fields, figures, has_id=has_id):
                yield match
        for test in self._of_samples.get(fields["sample"].casefold(), []) if has_id else ():
            if test not in in_lot and (match := _match_elsewhere(test, fields, figures)):
                yield match

    def match(self, fields: Fields, item: Mapping[str, Any]) -> Match | None:
        """Find the stored test that a row is, or may be."""
        if test := self._journal.summary(self._journal.imported(item["key"]) or ""):
            since = [c for c in _corrections_in_lot(test, fields) if c.command == "amendments"]
            return Match("stored", test, since)
        found = [
            each
            for each in self._matches(fields, item["figures"], has_id=item["has_id"])
            if each.test.method == fields["method"]
            and (each.state == "stored" or not item.get("is_another"))
            and str(each.test.details.get("imported_from"))[-16:] not in item["others"]
        ]
        return min(found, key=lambda each: get_args(State).index(each.state), default=None)

    def named(self, name: str, fields: Fields) -> TestSummary:
        """Find a row's `retest_of` or `reference_test`, by its id or its sample."""
        if test := self._journal.summary(said := str(fields[name])):
            return test
        if name == "retest_of":
            found = [t for t in self._in_its_lot(fields, said) if _same_name(t.sample, said)]
        else:
            found = [test for test in self._of_samples.get(said.casefold(), []) if offered_by(test)]
        if len(found) == 1:
            return found[0]
        way_out = "Give its id." if found else "Store that test first, or mend its name."
        which = "test in its lot" if name == "retest_of" else "finished maximum"
        count = "more than one" if found else "no"
        message = f"{label(name)} is {said}, but {count} {which} has that name. {way_out}"
        raise BadInputError("bad_value", message)
