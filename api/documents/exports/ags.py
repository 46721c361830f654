"""AGS 4.1.1, for tests that have dry densities."""

import shutil
from collections.abc import Iterable
from contextlib import ExitStack
from functools import lru_cache, partial
from tempfile import TemporaryFile
from typing import IO, Any, get_args

import calc
from api.documents.exports.ascii import as_ascii
from api.documents.exports.tables import Selection
from calc.labels import label, with_unit
from calc.locations import as_worked, dry_points, field_density
from calc.numbers import exact, nearest, text
from calc.worksheet import Effort
from config.model import Lab
from daq import office
from daq.clock import now
from daq.errors import NotNowError
from daq.journal import Journal
from daq.procedure import TestSummary

_SAMPLE = "LOCA_ID:ID SAMP_TOP:2DP:m SAMP_REF SAMP_TYPE:PA SAMP_ID:ID"
_SPECIMEN = f"{_SAMPLE} SPEC_REF SPEC_DPTH:2DP:m CMPG_TESN"
_OWN = {  # the headings that AGS4 lacks, which DICT defines for CMPG and IDEN
    "LOT": ("X", "", "Lot"),
    "CNGE": ("2DP", "m", "Chainage"),
    "OFFS": ("2DP", "m", "Offset"),
    "RTOF": ("X", "", "The test of which this is entered as a retest"),
    "RTBY": ("X", "", "The test that counts in this one's place in its lot"),
    "EFRT": ("X", "", "Compactive effort"),
    "MVOL": ("0DP", "ml", "Volume of the mould"),
    "OVER": ("1DP", "%", "Oversize, on the sieve that its method names"),
}


def _own_headings(group: str) -> str:
    return " ".join(f"{group}_{name}:{kind}:{unit}" for name, (kind, unit, _) in _OWN.items())


_GROUPS = {  # each heading, with its type and unit, in the dictionary's order
    "PROJ": "PROJ_ID:ID PROJ_NAME",
    "TRAN": "TRAN_ISNO TRAN_DATE:DT:yyyy-mm-dd TRAN_PROD TRAN_STAT TRAN_AGS TRAN_RECV TRAN_DLIM "
    "TRAN_RCON TRAN_REM",
    "UNIT": "UNIT_UNIT UNIT_DESC",
    "TYPE": "TYPE_TYPE TYPE_DESC",
    "ABBR": "ABBR_HDNG ABBR_CODE ABBR_DESC",
    "DICT": "DICT_TYPE:PA DICT_GRP DICT_HDNG DICT_STAT:PA DICT_DTYP:PT DICT_DESC DICT_UNIT:PU",
    "LOCA": "LOCA_ID:ID",
    "SAMP": _SAMPLE,
    "CMPG": f"{_SPECIMEN} SPEC_DESC CMPG_TYPE:PA CMPG_MOLD:PA CMPG_375:0DP:% "
    "CMPG_MAXD:2DP:Mg/m3 CMPG_MCOP:2SF:% CMPG_REM CMPG_METH CMPG_LAB CMPG_CRED TEST_STAT "
    + _own_headings("CMPG"),
    "CMPT": f"{_SPECIMEN} CMPT_TESN CMPT_MC:X:% CMPT_DDEN:3DP:Mg/m3",
    "IDEN": "LOCA_ID:ID IDEN_DPTH:2DP:m IDEN_TESN IDEN_DATE:DT:yyyy-mm-dd "
    "IDEN_IDEN:2DP:Mg/m3 IDEN_MC:X:% IDEN_REM IDEN_METH TEST_STAT " + _own_headings("IDEN"),
}
_UNITS = {"m": "metre", "%": "percent", "Mg/m3": "megagrams per cubic metre", "yyyy-mm-dd": "date"}
_UNITS |= {"ml": "millilitre"}
_TYPES = {"X": "Text", "ID": "Unique identifier", "PA": "Text listed in ABBR", "DT": "Date"}
_TYPES |= {"2DP": "2 decimal places", "3DP": "3 decimal places", "2SF": "2 significant figures"}
_TYPES |= {"0DP": "No decimal places", "1DP": "1 decimal place"}
_TYPES |= {"PT": "Text listed in TYPE", "PU": "Text listed in UNIT"}
_ABBREVIATIONS = [
    ("CMPG_TYPE", "STANDARD", "Standard compactive effort, as its method defines it"),
    ("CMPG_TYPE", "MODIFIED", "Modified compactive effort, as its method defines it"),
    ("CMPG_MOLD", "1 LITRE", "1 Litre mould type"),
    ("CMPG_MOLD", "OTHER", "Another mould, whose volume is in CMPG_MVOL"),
    ("DICT_TYPE", "HEADING", "Flag to indicate definition is a HEADING"),
    ("DICT_STAT", "OTHER", "Other field"),
]
_SAMPLE_TYPES = {
    "B": "Bulk disturbed sample",
    "LB": "Large bulk disturbed sample",
    "D": "Small disturbed sample",
}
_KEY_NAMES = ("loca_id", "samp_top_m", "samp_ref", "samp_type", "samp_id")
_DEFAULTS = (
    "Where a test has no sample keys: LOCA_ID is its location, or else its sample; SAMP_TOP is "
    "0.00; SAMP_REF is its sample; SAMP_TYPE is B. SPEC_REF is 1, and SPEC_DPTH is SAMP_TOP. "
    "A missing project is the others', or UNSPECIFIED, as is a client. Text is reduced to ASCII."
)


def _line(*fields: Any) -> bytes:
    quoted = ('"' + as_ascii(str(field)).replace('"', '""') + '"' for field in fields)
    return f"{','.join(quoted)}\r\n".encode()


def _heading(group: str) -> bytes:
    columns = [(*heading.split(":"), "", "")[:3] for heading in _GROUPS[group].split()]
    names, types, units = zip(*columns, strict=True)
    kinds = (kind or "X" for kind in types)
    return (
        _line("GROUP", group)
        + _line("HEADING", *names)
        + _line("UNIT", *units)
        + _line("TYPE", *kinds)
    )


def _two_figures(value: float) -> str:
    steps = ("0.001", "0.01", "0.1", "1", "10", "100")
    return text(
        exact(value), next(s for s in steps if abs(nearest(exact(value), s)) < 100 * exact(s))
    )


def _sample_keys(test: TestSummary) -> tuple[str, ...]:
    given = {**test.worksheet, **test.details}
    own = any(name in given for name in ("samp_ref", "samp_id"))
    return (
        given.get("loca_id") or given.get("location") or test.sample,
        text(exact(given.get("samp_top_m", 0)), "0.01"),
        given.get("samp_ref", "" if own else test.sample),
        given.get("samp_type", "B"),
        given.get("samp_id", ""),
    )


class _Samples:
    """Gives each test its sample's keys. AGS4 lets only one sample have a SAMP_ID."""

    def __init__(self) -> None:
        self._by_id: dict[str, tuple[str, ...]] = {}

    def keys_of(self, test: TestSummary) -> tuple[tuple[str, ...], str]:
        """Give the keys, and a remark if they are not all as they were given."""
        keys = _sample_keys(test)
        if not (samp_id := as_ascii(keys[-1])):
            return keys, ""
        first = self._by_id.setdefault(samp_id, keys)
        given = [name in test.details for name in _KEY_NAMES]
        if all(ours == theirs for ours, theirs, own in zip(keys, first, given, strict=True) if own):
            return first, ""
        return (*keys[:-1], ""), f"Its SAMP_ID, {keys[-1]}, is left out: another sample has it. "


def _replacements(journal: Journal, lot: str) -> dict[str, str]:
    if not any(entry.retest_of for entry in journal.lot_entries(lot)):
        return {}
    members = office.read_lot(journal, lot).members
    return {member.test.id: member.replaced_by for member in members if member.replaced_by}


def _own_values(test: TestSummary, replaced_by: str) -> dict[str, str]:
    given = as_worked(test.given, test.result)

    def figure(name: str, step: str) -> str:
        return text(exact(given[name]), step) if name in given else ""

    volumes_ml = {each.get("mould_volume_ml") for each in given.get("specimens", ())} - {None}
    given |= {"mould_volume_ml": volumes_ml.pop()} if len(volumes_ml) == 1 else {}
    return {
        "LOT": test.lot or "",
        "CNGE": figure("chainage_m", "0.01"),
        "OFFS": figure("offset_m", "0.01"),
        "RTOF": given.get("retest_of", ""),
        "RTBY": replaced_by,
        "EFRT": test.result.particulars.get("effort", ""),
        "MVOL": "" if volumes_ml else figure("mould_volume_ml", "1"),
        "OVER": figure("oversize_pct", "0.1"),
    }


def _of_the_compaction(test: TestSummary, own: dict[str, str]) -> tuple[str, str, str]:
    """Give CMPG_TYPE, CMPG_MOLD and CMPG_375."""
    effort = own["EFRT"].upper() if own["EFRT"] in get_args(Effort) else ""
    mould = own["MVOL"] and ("1 LITRE" if abs(int(own["MVOL"]) - 1000) <= 15 else "OTHER")
    is_that_sieve = calc.METHODS[test.method].sieve(test.worksheet) == "37.5 mm"
    share_pct = (
        as_worked(test.worksheet, test.result).get("oversize_pct") if is_that_sieve else None
    )
    return effort, mould, "" if share_pct is None else text(exact(share_pct), "1")


def _rows(
    test: TestSummary,
    keys: tuple[str, ...],
    note: str,
    flag: str | None,
    lab: Lab,
    replaced_by: str,
) -> Iterable[tuple[str, tuple[Any, ...]]]:
    values, own = test.result.values, _own_values(test, replaced_by)
    title, status = calc.title_of(test.result), test.report or "Draft"
    said = [
        f"{label(name)} {with_unit(name, value)}" for name, value in test.result.particulars.items()
    ]
    for figure in calc.figures_of(test.result):
        said.append(
            f"{figure.label} {figure.text}" + (f" [{figure.finer}]" if figure.finer else "")
        )
    remark = f"{note}Sample {test.sample}; {'; '.join(said)}"
    if flag:
        remark, status = f"{flag} {remark}", f"{status}, flagged"
    numbered = zip(test.specimens, test.result.points, strict=False)
    points = {number: point for number, point in numbered if "dry_density_t_m3" in point}
    if points and "max_dry_density_t_m3" in values:
        specimen = (*keys, "1", keys[1], test.id)
        peak = (
            text(exact(values["max_dry_density_t_m3"]), "0.01"),
            _two_figures(values["optimum_moisture_pct"]),
        )
        description = test.details.get("description") or test.worksheet.get("description", "")
        yield "SAMP", keys
        yield (
            "CMPG",
            (
                *specimen,
                description,
                *_of_the_compaction(test, own),
                *peak,
                remark,
                title,
                lab.name,
                lab.accreditation or "",
                status,
                *own.values(),
            ),
        )
        for number, point in points.items():
            moisture, density = exact(point["moisture_pct"]), exact(point["dry_density_t_m3"])
            yield "CMPT", (*specimen, number, text(moisture, "0.1"), text(density, "0.001"))
    if "field_dry_density_t_m3" in values:
        moisture_pct, bulk = values.get("field_moisture_pct"), ""
        worked = as_worked(test.worksheet, test.result)
        measured_t_m3, basis = field_density(worked) or (0, "wet")
        field = exact(measured_t_m3)  # of the whole material
        if basis == "wet":
            bulk = text(field, "0.01")
        elif (in_field := dry_points(worked, values)[0]) is not None:
            bulk = text(exact(round(float(field * (1 + in_field.water / 100)), 9)), "0.01")
        measured = bulk, "" if moisture_pct is None else text(exact(moisture_pct), "0.1")
        day = test.tested_on if test.has_date else ""
        yield (
            "IDEN",
            (keys[0], keys[1], test.id, day, *measured, remark, title, status, *own.values()),
        )


def write_ags(selection: Selection, lab: Lab, file: IO[bytes]) -> None:
    seen: set[tuple[str, int]] = set()
    projects, clients, types, final = set(), set(), {"B"}, True
    left_out, samples = 0, _Samples()
    replacements = lru_cache(maxsize=256)(partial(_replacements, selection.journal))
    with ExitStack() as stack:
        parts = {group: stack.enter_context(TemporaryFile()) for group in _GROUPS}
        for test in selection:
            flag = office.flag_of(selection.journal, test)
            keys, note = samples.keys_of(test) if test.has_result else ((), "")
            replaced_by = replacements(test.lot).get(test.id, "") if test.lot and keys else ""
            if not (rows := list(_rows(test, keys, note, flag, lab, replaced_by)) if keys else []):
                left_out += 1
                continue
            projects.add(test.project)
            clients.add(test.details.get("client"))
            types.add(keys[3])
            final = final and test.status == "approved" and not flag
            for group, row in [("LOCA", keys[:1]), *rows]:
                line = _line("DATA", *row)
                if group in ("LOCA", "SAMP"):  # which tests may share
                    line = b"" if (group, hash(line)) in seen else line
                    seen.add((group, hash(line)))
                parts[group].write(line)
        if len(projects := projects - {None} or projects) != 1:
            message = "An AGS4 file holds one project. Choose a project first."
            none = "There is no valid result with dry densities. It may need its moisture content."
            raise NotNowError("not_for_ags", message if projects else none)
        project, client = (
            projects.pop() or "UNSPECIFIED",
            clients.pop() if len(clients) == 1 else None,
        )
        sent = (f"{now().astimezone():%Y-%m-%d}", lab.name, "Final" if final else "Draft", "4.1.1")
        omitted = f" Tests left out, having no valid result with dry densities: {left_out}."
        remark = _DEFAULTS + (omitted if left_out else "")
        heads: dict[str, Iterable[tuple[Any, ...]]] = {
            "PROJ": [(project, project)],
            "TRAN": [(1, *sent, client or "UNSPECIFIED", "|", "+", remark)],
            "UNIT": _UNITS.items(),
            "TYPE": _TYPES.items(),
            "ABBR": [
                ("SAMP_TYPE", t, _SAMPLE_TYPES.get(t, "As given by the client"))
                for t in sorted(types)
            ]
            + _ABBREVIATIONS,
            "DICT": [
                ("HEADING", group, f"{group}_{name}", "OTHER", kind, meaning, unit)
                for group in ("CMPG", "IDEN")
                for name, (kind, unit, meaning) in _OWN.items()
            ],
        }
        for group, part in parts.items():
            part.writelines(_line("DATA", *row) for row in heads.get(group, ()))
            if part.tell():
                part.seek(0)
                file.write(_heading(group))
                shutil.copyfileobj(part, file)
                file.write(b"\r\n")
