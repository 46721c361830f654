"""AGS 4.1.1, for tests that have dry densities."""

import re
import shutil
import unicodedata
from collections.abc import Iterable
from contextlib import ExitStack
from tempfile import TemporaryFile
from typing import IO, Any

import calc
from api.exports.tables import Selection
from calc.labels import label, with_unit
from calc.numbers import exact, nearest, text
from config.model import Lab
from daq import office
from daq.clock import now
from daq.errors import NotNowError
from daq.procedure import TestSummary

_SAMPLE = "LOCA_ID:ID SAMP_TOP:2DP:m SAMP_REF SAMP_TYPE:PA SAMP_ID:ID"
_SPECIMEN = f"{_SAMPLE} SPEC_REF SPEC_DPTH:2DP:m CMPG_TESN"
_GROUPS = {  # each heading, with its type and unit, in the dictionary's order
    "PROJ": "PROJ_ID:ID PROJ_NAME",
    "TRAN": "TRAN_ISNO TRAN_DATE:DT:yyyy-mm-dd TRAN_PROD TRAN_STAT TRAN_AGS TRAN_RECV TRAN_DLIM "
    "TRAN_RCON TRAN_REM",
    "UNIT": "UNIT_UNIT UNIT_DESC",
    "TYPE": "TYPE_TYPE TYPE_DESC",
    "ABBR": "ABBR_HDNG ABBR_CODE ABBR_DESC",
    "LOCA": "LOCA_ID:ID",
    "SAMP": _SAMPLE,
    "CMPG": f"{_SPECIMEN} SPEC_DESC CMPG_MAXD:2DP:Mg/m3 CMPG_MCOP:2SF:% CMPG_REM "
    "CMPG_METH CMPG_LAB CMPG_CRED TEST_STAT",
    "CMPT": f"{_SPECIMEN} CMPT_TESN CMPT_MC:X:% CMPT_DDEN:3DP:Mg/m3",
    "IDEN": "LOCA_ID:ID IDEN_DPTH:2DP:m IDEN_TESN IDEN_IDEN:2DP:Mg/m3 IDEN_MC:X:% "
    "IDEN_REM IDEN_METH TEST_STAT",
}
_UNITS = {"m": "metre", "%": "percent", "Mg/m3": "megagrams per cubic metre", "yyyy-mm-dd": "date"}
_TYPES = {"X": "Text", "ID": "Unique identifier", "PA": "Text listed in ABBR", "DT": "Date"}
_TYPES |= {"2DP": "2 decimal places", "3DP": "3 decimal places", "2SF": "2 significant figures"}
_SAMPLE_TYPES = {
    "B": "Bulk disturbed sample",
    "LB": "Large bulk disturbed sample",
    "D": "Small disturbed sample",
}
_DEFAULTS = (
    "Where a test has no sample keys: LOCA_ID is its location, or else its sample; SAMP_TOP is "
    "0.00; SAMP_REF is its sample; SAMP_TYPE is B. SPEC_REF is 1, and SPEC_DPTH is SAMP_TOP. "
    "A missing project is the others', or UNSPECIFIED, as is a client. Text is reduced to ASCII."
)
_STAND_INS = str.maketrans(
    {"−": "-", "–": "-", "—": "-", "’": "'", "Đ": "D", "đ": "d", "ø": "o", "Ø": "O", "ß": "ss"}
)


def _line(*fields: Any) -> bytes:
    def ascii_text(field: Any) -> str:
        letters = unicodedata.normalize("NFKD", str(field).translate(_STAND_INS))
        bare = "".join(letter for letter in letters if not unicodedata.combining(letter))
        # A code, not "?", so that two keys that differ still do.
        return re.sub(r"[^ -~]", lambda m: f"[U+{ord(m[0]):04X}]", re.sub(r"[\t\r\n]+", " ", bare))

    return (
        ",".join('"' + ascii_text(f).replace('"', '""') + '"' for f in fields) + "\r\n"
    ).encode()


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


def _rows(test: TestSummary, flag: str | None, lab: Lab) -> Iterable[tuple[str, tuple[Any, ...]]]:
    values, keys = test.result.values, _sample_keys(test)
    title, status = calc.METHODS[test.method].title, test.report or "Draft"
    said = {**test.result.particulars, **test.result.reported}.items()
    remark = "; ".join(f"{label(name)} {with_unit(name, value)}" for name, value in said)
    remark = f"Sample {test.sample}; {remark}"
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
                *peak,
                remark,
                title,
                lab.name,
                lab.accreditation or "",
                status,
            ),
        )
        for number, point in points.items():
            moisture, density = exact(point["moisture_pct"]), exact(point["dry_density_t_m3"])
            yield "CMPT", (*specimen, number, text(moisture, "0.1"), text(density, "0.001"))
    if "field_dry_density_t_m3" in values:
        moisture_pct, bulk = values.get("field_moisture_pct"), ""
        if moisture_pct is not None:
            wet = values["field_dry_density_t_m3"] * (1 + moisture_pct / 100)
            bulk = text(exact(round(wet, 9)), "0.01")
        measured = bulk, "" if moisture_pct is None else text(exact(moisture_pct), "0.1")
        yield "IDEN", (keys[0], keys[1], test.id, *measured, remark, title, status)


def write_ags(selection: Selection, lab: Lab, file: IO[bytes]) -> None:
    seen: set[tuple[str, int]] = set()
    projects, clients, types, final = set(), set(), {"B"}, True
    left_out = 0
    with ExitStack() as stack:
        parts = {group: stack.enter_context(TemporaryFile()) for group in _GROUPS}
        for test in selection:
            flag = office.flag_of(selection.journal, test)
            if not (rows := list(_rows(test, flag, lab)) if test.has_result else []):
                left_out += 1
                continue
            projects.add(test.project)
            clients.add(test.details.get("client"))
            types.add(_sample_keys(test)[3])
            final = final and test.status == "approved" and not flag
            for group, row in [("LOCA", _sample_keys(test)[:1]), *rows]:
                line = _line("DATA", *row)
                if group in ("LOCA", "SAMP"):  # which tests may share
                    line = b"" if (group, hash(line)) in seen else line
                    seen.add((group, hash(line)))
                parts[group].write(line)
        if len(projects := projects - {None} or projects) != 1:
            message = "An AGS4 file holds one project. Choose one with the project filter."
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
            ],
        }
        for group, part in parts.items():
            part.writelines(_line("DATA", *row) for row in heads.get(group, ()))
            if part.tell():
                part.seek(0)
                file.write(_heading(group))
                shutil.copyfileobj(part, file)
                file.write(b"\r\n")
