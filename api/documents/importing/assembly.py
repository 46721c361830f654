"""Put one test's cells together as a worksheet, and trace each fault back to its cell."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from statistics import fmean
from typing import Any

from pydantic import TypeAdapter, ValidationError

import calc
from api.documents.importing import checking
from api.documents.importing.cells import (
    Cell,
    Question,
    UnusableFileError,
    fault_of,
    folded,
    in_words,
    letters,
    which_field,
    which_value,
)
from api.documents.importing.columns import check_unit, which_unit
from api.documents.importing.details import one_value
from api.documents.importing.headings import inputs_of
from api.documents.importing.ledger import Ledger
from api.documents.importing.methods import method_of
from api.documents.importing.roles import FIELD_DENSITIES, MAXIMA, Roles, Sorter
from api.documents.importing.splitting import Part, with_second_tins
from api.documents.importing.tables import Record
from api.documents.importing.units import UNITS, measure_of
from api.documents.importing.values import Notation, NoTimeError, is_list, unit_in, value_of
from calc.result import Result
from calc.worksheet import Text, Worksheet
from config.messages import joined
from daq.details import Details
from daq.errors import RefusalError

Fields = dict[str, Any]
WithDefaults = Callable[[Fields], Fields]  # adds what a laboratory's file gives
_WATER_IN_KG = 0.3  # a test whose every added water is under this was written in kilograms
_DENSITIES_OF_A_LOG = (  # each with what can stand in its place
    (FIELD_DENSITIES, ["hole_soil_g"]),
    (MAXIMA, ["reference_test", "corrected_max_dry_density_t_m3"]),
)
_TIMED = "mixed_at", "compaction_started_at", "compaction_finished_at"


@dataclass
class FoundTest:
    worksheet: Fields  # as the file gives it
    details: Fields
    result: Result
    where: str
    label: str | None  # its number in the file, or its id in our own export

    @property
    def sample(self) -> str | None:
        return self.details.get("sample")

    @property
    def title(self) -> str:
        lot = self.details.get("lot")
        said = self.sample and f"sample {self.sample}", lot and f"lot {lot}", self.where
        return ", ".join(filter(None, said))


@dataclass
class _Values:
    """The whole test's fields or one specimen's, and the cell of each."""

    record: Record | None = None
    values: Fields = field(default_factory=dict)
    cells: dict[str, Cell] = field(default_factory=dict)
    worked_out: list[Cell] = field(default_factory=list)

    def put(self, cell: Cell, value: Any, *, is_listed: bool = False) -> None:
        first = self.cells.setdefault(cell.name, cell)
        if is_listed:
            self.values[cell.name] = self.values.get(cell.name, []) + value
        elif (earlier := self.values.setdefault(cell.name, value)) not in [value]:
            is_converted = isinstance(value, float) and unit_in(cell) != unit_in(first)
            if not (is_converted and abs(value - earlier) <= 0.002 * abs(value)):
                raise cell.error(f"is {value}, but {earlier} in {in_words(first.at)}")


@cache
def _detail(name: str) -> tuple[Any, TypeAdapter[Any]]:
    info = Details.model_fields.get(name)
    annotation = info.rebuild_annotation() if info else Text
    return annotation, TypeAdapter(annotation)


class Assembly:
    def __init__(self, part: Part, notation: Notation, ledger: Ledger) -> None:
        self._part, self._notation, self._ledger = part, notation, ledger
        self._table, self._cells = (
            part.form.table,
            [*part.shared, *(c for r in part.records for c in r.cells)],
        )
        self._method, self._procedure = method_of(self._cells, part.option, ledger)
        self._inputs, self._columns = inputs_of(self._method), calc.specimen_fields(self._method)
        self._test, self._specimens = _Values(), list[_Values]()
        self._detail_cells, self._details = list[Cell](), Fields()

    def found(self, with_defaults: WithDefaults) -> FoundTest:
        self._gather()
        result = calc.calculate(sheet := self._parsed(with_defaults))
        if self._table.is_our_export and self._forget_what_was_not_entered(result):
            result = calc.calculate(sheet := self._parsed(with_defaults))
        of_the_test = checking.of_a_test(sheet, result)
        for specimen, point in zip(self._specimens, result.points, strict=False):
            figures = {**of_the_test, **checking.of_a_specimen(specimen.values, point)}
            checking.check(specimen.worked_out, figures, result, self._notation, self._ledger)
        worked_out = self._test.worked_out
        differing = checking.check(worked_out, of_the_test, result, self._notation, self._ledger)
        if "hole_soil_g" in self._test.values and not self._table.is_our_export:
            self._doubt_the_hole(differing)
        labels = (c for name in ("test", "point") for c in self._cells if c.name == name)
        label = next((c for c in labels if c.name == "test" or len(self._part.records) == 1), None)
        return FoundTest(
            self._worksheet(),
            self._details,
            result,
            self._where(),
            label and value_of(label, str, self._notation),
        )

    def _doubt_the_hole(self, differing: list[Cell]) -> None:
        """Ask before storing a hole whose masses may not be what its sheet meant."""
        for cell in (cell for cell in differing if cell.name in FIELD_DENSITIES):
            words = f"{in_words(cell.at)}: the hole's masses give another density. Mend the one "
            words += "that is wrong, or say that the masses are right."
            answers = {"masses": "The masses are right"}
            question = Question("answers", "hole density", answers, [cell.at], words, "file")
            self._ledger.asking.answer_to(question, can_wait=True)
        for cell in (cell for cell in self._cells if cell.name == "tin_id"):
            words = f"{in_words(cell.at)}: a container is named. If the soil from the hole was "
            words += "weighed in it, take its mass off first."
            answers = {"net": "The soil's mass is net"}
            question = Question("answers", "hole soil", answers, [cell.at], words)
            self._ledger.asking.answer_to(question, can_wait=True)

    def _where(self) -> str:
        lines = [record.number for record in self._part.records]
        if not lines or self._part.form.is_one_test:
            return ""
        name, written = ("column", letters) if self._table.across else ("row", str)
        first, last = written(min(lines)), written(max(lines))
        return f"{name} {first}" if first == last else f"{name}s {first} to {last}"

    def _gather(self) -> None:
        part, is_ours = self._part, self._table.is_our_export
        if not is_ours:
            self._check_not_empty()
        sorter = Sorter(self._method, self._cells, self._ledger, is_ours=is_ours)
        records = part.records
        if "tin_g" in self._columns and not (is_ours or part.form.is_one_test):
            records = with_second_tins(records, self._notation)
        self._take(sorter.sort(part.shared, of_a_specimen=False), self._test)
        for record in records:
            specimen = _Values(record)
            self._take(sorter.sort(record.cells, of_a_specimen=True), specimen)
            if specimen.values:
                self._specimens.append(specimen)
            else:
                self._test.worked_out += specimen.worked_out
        oversize = self._test.cells.get("oversize_pct")
        sieve_mm = oversize.heading.sieve_mm if oversize and "sieve_mm" in self._inputs else None
        implied = {"basis": sorter.basis, "procedure": self._procedure, "sieve_mm": sieve_mm}
        for name, value in implied.items():
            if value and self._test.values.setdefault(name, value) != value:
                raise self._test.cells[name].error(f"is not {value}, which is given too")
        self._take_details()
        self._check_units()
        self._check_slips()
        for specimen in self._specimens:
            self._derive_fields(specimen)
        self._share_the_mould()

    def _check_not_empty(self) -> None:
        """Name the cell where a log's row lacks one of its two densities."""
        names = {cell.name for cell in self._cells}
        for kinds, others in _DENSITIES_OF_A_LOG if "basis" in self._inputs else ():
            column = next((h.name for h in self._table.headings.values() if h.name in kinds), None)
            if column and self._part.records and names.isdisjoint((*kinds, *others)):
                where = self._table.place_of(self._part.records[0], column)
                raise UnusableFileError(
                    fault_of(column, "is empty. Fill it in, or delete the row", where)
                )

    def _take(self, roles: Roles, own: _Values) -> None:
        own.worked_out += roles.worked_out
        self._detail_cells += roles.details
        for cell in roles.inputs:
            annotation = self._inputs.get(cell.name, float)
            try:
                value = value_of(cell, annotation, self._notation)
            except NoTimeError as error:
                if any(other.name in _TIMED for other in self._cells):
                    raise
                self._ledger.pass_over([cell.at], error.cause)
                continue
            self._ledger.use(cell)
            of_a_specimen = cell.name in self._columns or cell.name not in self._inputs
            if (
                cell.name == "moisture_pct"
                and cell.name in own.values
                and own.record
                and self._columns
            ):
                cell = cell.named(
                    "mean_pct" if "av" in folded(cell.heading.text) else "second_moisture_pct"
                )
            is_listed = is_list(annotation) and not (
                self._table.is_our_export and cell.name in self._test.values
            )
            (own if of_a_specimen else self._test).put(cell, value, is_listed=is_listed)

    def _take_details(self) -> None:
        """A detail changes no result, so one that cannot be kept does not stop its test."""
        kept: dict[str, list[tuple[Cell, Any]]] = {}
        for cell in self._detail_cells:
            annotation, adapter = _detail(cell.name)
            try:
                adapter.validate_python(value := value_of(cell, annotation, self._notation))
            except (UnusableFileError, ValidationError) as error:
                if cell.name in ("sample", "lot", "project"):  # without which it would be lost
                    is_ours = isinstance(error, UnusableFileError)
                    cause = "has a character that cannot be kept, or is too long. Type it again"
                    raise (error if is_ours else cell.error(cause)) from None
                is_day = isinstance(error, NoTimeError)
                why = (
                    "is no date with a time of day" if is_day else "cannot be kept as it is written"
                )
                self._ledger.pass_over_under_heading(cell, why)
            else:
                kept.setdefault(cell.name, []).append((cell, value))
        for name, given in kept.items():
            if (value := one_value(name, given, self._ledger)) is not None:
                self._details[name] = value

    def _check_units(self) -> None:
        """Ask the unit of a column that has none, where it may not be its field's own."""
        inputs = [c for each in (self._test, *self._specimens) for c in each.cells.values()]
        masses = [cell for cell in inputs if measure_of(cell.name) == "mass"]
        other = next((u for c in masses if (u := unit_in(c)) and UNITS[u].size != 1), None)
        for cell in (c for c in inputs if measure_of(c.name) and unit_in(c) is None):
            column = self._part.form.column_of(cell)
            if other and cell in masses and cell.value not in (0, "0"):
                raise which_unit(column, cell.name, ("g", other), f"other masses are in {other}")
            if cell.at == column[0].at:
                check_unit(column, cell.name, self._notation)
        plates = {c.name: "base" in folded(c.heading.text) for c in masses if "mould" in c.name}
        if len(set(plates.values())) > 1:
            cell = next(c for c in masses if plates.get(c.name))
            cause = "is with the base plate, and the other mass of the mould may not be"
            raise cell.error(cause, which_field(cell.heading.text, cell.at))

    def _check_slips(self) -> None:
        poured = [
            s for s in self._specimens if isinstance(g := s.values.get("water_g"), float) and g
        ]
        if len(poured) > 1 and all(abs(s.values["water_g"]) < _WATER_IN_KG for s in poured):
            raise poured[0].cells["water_g"].error("looks like kilograms: give grams")
        factors = [cell for cell in self._cells if cell.name == "deposit_factors"]
        if len(factors) == len(self._part.records) > 1 and all(
            c.value == factors[0].value for c in factors
        ):
            raise factors[1].error(
                "could be one factor repeated, or several: list them in one cell"
            )

    def _derive_fields(self, specimen: _Values) -> None:
        """Work out the worksheet's fields from what a sheet gives in their place."""
        values, cells = specimen.values, specimen.cells
        mean_pct, second_pct = values.pop("mean_pct", None), values.pop("second_moisture_pct", None)
        if mean_pct is not None or (second_pct is not None and "moisture_pct" in values):
            both = [values["moisture_pct"], second_pct] if mean_pct is None else [mean_pct]
            values["moisture_pct"] = round(fmean(both), 9)
            self._ledger.remark("Where a point has two moisture contents, their mean is taken.")
        if "soil_g" in values:
            mould_g = values.setdefault("mould_g", self._test.values.get("mould_g", 0.0))
            values["filled_mould_g"] = round(mould_g + values.pop("soil_g"), 9)
            cells["filled_mould_g"] = cells["soil_g"]
            cells.setdefault("mould_g", cells["soil_g"].named("mould_g"))
        if "wet_density_t_m3" in values:
            if "moisture_pct" not in values:
                raise cells["wet_density_t_m3"].error("needs a moisture content beside it")
            values["dry_density_t_m3"] = values.pop("wet_density_t_m3") / (
                1 + max(values["moisture_pct"], 0) / 100  # the worksheet refuses a negative one
            )
            cells["dry_density_t_m3"] = cells["wet_density_t_m3"]

    def _share_the_mould(self) -> None:
        """Where a test used one mould, its volume and its mass may be given once."""
        test, specimens = self._test, self._specimens
        having = [each for each in specimens if "mould_volume_ml" in each.values]
        if len({each.values["mould_volume_ml"] for each in having}) > 1:
            return
        for each in having:
            test.put(each.cells.pop("mould_volume_ml"), each.values.pop("mould_volume_ml"))
        having = [each for each in (test, *specimens) if "mould_g" in each.values]
        if len(having) == 1 or "mould_g" in test.values:
            cell, value = having[0].cells["mould_g"], having[0].values.pop("mould_g")
            for specimen in (each for each in specimens if each.values):
                specimen.put(cell, value)
        self._specimens = [each for each in specimens if each.values]

    def _forget_what_was_not_entered(self, result: Result) -> bool:
        """In our own export, a field that is also a result was typed only if it is marked so."""
        test, names = self._test, result.values.keys() & self._test.values.keys()
        worked_out = [n for n in names if not test.cells[n].heading.text.startswith("entered_")]
        for name in worked_out:
            del test.values[name]
        return bool(worked_out)

    def _worksheet(self) -> Fields:
        listed = {"specimens": [each.values for each in self._specimens]} if self._specimens else {}
        return {"method": self._method, **self._test.values, **listed}

    def _parsed(self, with_defaults: WithDefaults) -> Worksheet:
        try:
            return calc.parse(with_defaults(self._worksheet()))
        except RefusalError as error:
            raise UnusableFileError(f"{self._where() or 'the worksheet'}: " + str(error)) from error
        except calc.WorksheetError as error:
            lines = dict.fromkeys(self._fault_at_its_cell(*fault) for fault in error.faults)
            lacking = [str(path[0]) for path in error.missing if len(path) == 1]
            soil = [c for each in self._specimens for c in each.worked_out if c.name == "soil_g"]
            # A heading such as "Mass of soil" may have meant the sub-sample.
            of_subsample = any(path[-1] == "subsample_g" for path, _ in error.faults)
            unsure = [which_field(c.heading.text, c.at) for c in soil[:1] if of_subsample]
            lines |= dict.fromkeys(f'"{q.name}" is read as the soil in the mould.' for q in unsure)
            asked = *unsure, *map(which_value, lacking)
            raise UnusableFileError(joined("\n  ", lines), *asked) from error

    def _fault_at_its_cell(self, path: tuple[str | int, ...], cause: str) -> str:
        if path[0] == "specimens" and len(path) > 2:
            specimen, name = self._specimens[int(path[1])], str(path[2])
            if cell := specimen.cells.get(name):
                return fault_of(name, cause, in_words(cell.at))
            assert specimen.record
            if self._part.form.is_one_test:
                return fault_of(name, cause, f"specimen {specimen.record.number}")
            return fault_of(name, cause, self._table.place_of(specimen.record, name))
        if cell := self._test.cells.get(name := str(path[0])):
            return fault_of(name, cause, in_words(cell.at))
        records = self._part.records
        is_a_column = name in {heading.name for heading in self._table.headings.values()}
        where = self._table.place_of(records[0], name) if is_a_column and records else ""
        return fault_of(name, cause, where)
