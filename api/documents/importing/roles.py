"""What each cell of one test is: an input, a figure that the sheet worked out, or of no use."""

import re
from dataclasses import dataclass, field

import calc
from api.documents.importing.cells import Cell, folded, squeezed, which_field, which_value
from api.documents.importing.forms import TITLE
from api.documents.importing.headings import SKIP, inputs_of, needs_a_unit
from api.documents.importing.ledger import Ledger
from api.documents.importing.methods import is_a_letter
from api.documents.importing.values import unit_in
from api.documents.importing.wordings import WORKED_OUT
from calc.field.inputs import REGISTER_FACTS, SAND
from daq.details import Details

_RETAINED = {19.0: "retained_19_mm_pct", 37.5: "retained_37_5_mm_pct"}
# Another method's fields that are often on a sheet, and could not have changed this one's result.
_HARMLESS = {
    *("liquid_limit_pct", "curing_h", "comments", "field_method"),
    *("particle_density_t_m3", "elevation_m", "apparatus", "moisture_method", "subsample_g"),
    *("field_moisture_pct", "tin_id", "fraction_tested", "hole_volume_ml", "fines_pct"),
    *("gauge", "sand_cone"),
    "h2_mm",  # as a borehole's "Depth" is read
}
_OF_A_HOLE = {*SAND, "hole_soil_g", "sand_cone"}
# What a field test's densities are called, and on which basis. The first of each basis is taken.
FIELD_DENSITIES = {
    "field_density_t_m3": None,
    **dict.fromkeys(("field_wet_density_t_m3", "wet_density_t_m3"), "wet"),
    **dict.fromkeys(("field_dry_density_t_m3", "dry_density_t_m3"), "dry"),
}
MAXIMA = {
    "max_density_t_m3": None,
    "max_converted_wet_density_t_m3": "wet",
    "max_dry_density_t_m3": "dry",
}
_WHEN_NOT_TAKEN = {"field_wet_density_t_m3": "wet_density_t_m3"}  # then only checked


@dataclass
class Roles:
    inputs: list[Cell] = field(default_factory=list)
    details: list[Cell] = field(default_factory=list)
    worked_out: list[Cell] = field(default_factory=list)


class Sorter:
    """Sorts one test's cells. It is shown them all first, since one may decide another's role."""

    def __init__(self, method: str, every: list[Cell], ledger: Ledger, *, is_ours: bool) -> None:
        self._method, self._ledger, self._is_ours = method, ledger, is_ours
        self._inputs, self._columns = inputs_of(method), calc.specimen_fields(method)
        self._given = {cell.name: cell for cell in every if not _is_for_calculation(cell)}
        self._entered = {c.name for c in every if c.heading.text.startswith("entered_")}
        self.basis: str | None = None  # wet or dry, as the headings imply
        names = self._given.keys()
        has_sand = names >= {*SAND[:2]} and (names >= {*SAND} or "sand_cone" in names)
        self._has_hole = "hole_soil_g" in names and (has_sand or "hole_volume_ml" in names)
        self._aliases = self._on_its_basis() if "basis" in self._inputs else {}
        self._check_titles(every)

    def _on_its_basis(self) -> dict[str, str]:
        """Say which are a field test's two densities. Both must be wet, or both dry."""
        given, is_stony = self._given, self._is_stony()
        said = squeezed(str(given["basis"].value)) if "basis" in given else None
        fields, maxima = (
            {basis: name for name, basis in reversed(names.items()) if name in given}
            for names in (FIELD_DENSITIES, MAXIMA)
        )
        if "corrected_max_dry_density_t_m3" in given and not (
            is_stony or "oversize_wet_g" in given or self._is_ours
        ):
            maxima = {"dry": "corrected_max_dry_density_t_m3"}
            self._ledger.remark("With no oversize given, the corrected maximum is the one taken.")
        aliases = {"moisture_pct": "field_moisture_pct"}
        if self._is_ours:
            return aliases
        if self._has_hole or not maxima:  # the masses, or the reference test, say the rest
            taken = {"wet_density_t_m3": "field_wet_density_t_m3"} if not self._has_hole else {}
            if not maxima and "dry" in fields and "wet" not in fields:
                self.basis, taken = "dry", {fields["dry"]: "field_density_t_m3"}
            for basis, name in list(maxima.items())[:1]:
                self.basis, taken = said or basis, {name: "max_density_t_m3"}
                taken["field_wet_density_t_m3"] = "wet_density_t_m3"
            return aliases | taken
        if not fields or (None in fields and None in maxima):
            return aliases
        # An unlabelled maximum is usually a Proctor's, and an unlabelled field density may be wet.
        is_dry = "dry" in fields and "wet" not in maxima
        labelled = [b for b in ("dry", "wet") if b in maxima and fields.keys() - {None}]
        labelled.sort(key=lambda basis: basis not in fields)
        self.basis = basis = said or ("dry" if is_dry else next(iter(labelled), None))
        if basis not in ("wet", "dry"):
            cause = "may be held against a wet or a dry maximum. Say which, as the basis"
            raise given[next(iter(fields.values()))].error(cause, which_value("basis"))
        # With oversize, the moisture content is not that of the whole material.
        has_moisture = given.keys() & {"moisture_pct", "field_moisture_pct"} and not is_stony
        is_to_be_dried = bool(basis == "dry" and "wet" in fields and has_moisture)
        of_field = "wet" if is_to_be_dried else basis
        for found, own, role in ((fields, of_field, "field"), (maxima, basis, "max")):
            if not (name := found.get(own) or found.get(None, "")):
                raise given[next(iter(found.values()))].error(
                    f"is not a {basis} density. A field test needs both densities wet, or both "
                    "dry. A wet field density with its moisture content, and no oversize, will do "
                    "for a dry one"
                )
            for other in found.values():
                aliases[other] = _WHEN_NOT_TAKEN.get(other, other)
            aliases[name] = f"{role}_density_t_m3"
        if is_to_be_dried:
            aliases[fields["wet"]] = "field_wet_density_t_m3"
        if maxima.get("dry", "").startswith("corrected"):
            aliases |= dict.fromkeys(("max_density_t_m3", "max_dry_density_t_m3"), SKIP)
        return aliases

    def _is_stony(self) -> bool:
        share = self._given.get("oversize_pct") or self._given.get("retained_37_5_mm_pct")
        return bool(share and re.search("[1-9]", str(share.value)))

    def _check_titles(self, every: list[Cell]) -> None:
        if "effort" in self._inputs and "effort" not in self._given and "basis" not in self._inputs:
            for cell in every:
                if cell.name == TITLE and re.search(r"\bmodified\b", folded(cell.value)):
                    cause = (
                        'says "modified", but no effort is given. Add the line "Effort: modified"'
                    )
                    raise cell.error(cause, which_value("effort"))

    def _renamed(self, cell: Cell) -> Cell:
        name, sieve_mm = self._aliases.get(cell.name, cell.name), cell.heading.sieve_mm
        if name == "corrected_max_dry_density_t_m3" and "basis" in self._inputs:
            name = "max_bulk_density_t_m3"
        if name == "material" and name not in self._inputs:
            name = "description"
        if name in ("oversize_pct", *_RETAINED.values()) and not self._is_ours:
            sieve_mm = sieve_mm or next((mm for mm, n in _RETAINED.items() if n == name), None)
            name = _RETAINED.get(sieve_mm or 0, name)
            name = name if name in self._inputs else "oversize_pct"
            own_mm = calc.METHODS[self._method].oversize_sieve_mm or sieve_mm
            if sieve_mm not in (None, own_mm):
                cause = f"is on {sieve_mm:g} mm, but {self._method} takes what is on {own_mm:g} mm"
                raise cell.error(cause, which_field(cell.heading.text, cell.at))
            if needs_a_unit(cell.heading) and unit_in(cell) is None:
                raise cell.error("has no unit. If it is a share, add (%) to its heading")
        return cell._replace(heading=cell.heading._replace(name=name, sieve_mm=sieve_mm))

    def _is_worked_out(self, cell: Cell, beside: set[str], *, of_a_specimen: bool) -> bool:
        name = cell.name.removeprefix("second_")
        is_as_entered = cell.heading.text.startswith("entered_")
        if _is_for_calculation(cell) or (name in self._entered and not is_as_entered):
            return True
        if self._is_ours and cell.heading.text.removeprefix("entered_") != cell.name:
            return True  # the same figure in another unit
        is_of_the_hole = name in ("field_wet_density_t_m3", "field_density_t_m3") or (
            name == "hole_volume_ml" and "sand_before_g" in self._given
        )
        if self._has_hole and is_of_the_hole and not self._is_ours:
            return True
        if name == "moisture_pct" and self._columns:
            return "dry_tin_g" in beside or (of_a_specimen and name not in self._columns)
        if name in ("dry_density_t_m3", "wet_density_t_m3", "soil_g") and name in self._stand_ins(
            beside
        ):
            return False
        if name == "water_g" and "tin_g" in self._columns:  # here, the water lost in the oven
            return True
        is_other = (
            name in (*WORKED_OUT, "effort", "layers", "blows_per_layer")
            and name not in self._inputs
        )
        return is_other or name == "dry_density_t_m3"

    def _is_only_a_record(self, name: str) -> bool:
        if name in REGISTER_FACTS or self._is_ours:
            return name in REGISTER_FACTS
        has_density = not self._given.keys().isdisjoint(FIELD_DENSITIES)
        if name == "probe_depth_mm":
            return "gauge" not in self._given
        return name in _OF_A_HOLE and has_density and not self._has_hole

    def _stand_ins(self, beside: set[str]) -> list[str]:
        """Name what stands in for a specimen's filled mould, where it has none."""
        stand_ins = ["soil_g", "dry_density_t_m3", "wet_density_t_m3"][
            : 3 if "tin_g" in self._columns else 1
        ]
        has_none = self._columns and "filled_mould_g" not in beside
        return [name for name in stand_ins if name in beside and has_none][:1]

    def sort(self, cells: list[Cell], *, of_a_specimen: bool) -> Roles:
        roles, beside = Roles(), {cell.name for cell in cells}
        for cell in map(self._renamed, cells):
            name = cell.name
            if name in ("method", TITLE) or (name == "procedure" and is_a_letter(cell.value)):
                continue
            if name.startswith("procedure_confirmed"):
                self._ledger.pass_over(
                    [cell.at], "only a laboratory's own file confirms a procedure"
                )
            elif self._is_only_a_record(name):
                self._ledger.pass_over_under_heading(cell, "plays no part")
            elif self._is_worked_out(cell, beside, of_a_specimen=of_a_specimen):
                roles.worked_out.append(cell)
            elif name.removeprefix("second_") in ("point", "test"):
                self._ledger.use(cell)
            elif name in self._inputs or name in (*self._stand_ins(beside), "second_moisture_pct"):
                roles.inputs.append(cell)
            elif name in Details.model_fields or name == "operator":
                roles.details.append(cell)
            elif name == SKIP or name in _HARMLESS or self._is_ours:
                self._ledger.pass_over_under_heading(cell, "plays no part")
            else:
                cause = (
                    f'is not a field of {self._method}, and "{cell.heading.text}" is read as that'
                )
                raise cell.error(cause, which_field(cell.heading.text, cell.at))
        return roles


def _is_for_calculation(cell: Cell) -> bool:
    return re.search("^for_calc_|further calculation", cell.heading.text) is not None
