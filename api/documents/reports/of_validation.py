"""The words of a validation record."""

import platform
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from typing import Any

from api.documents.reports.lot_tables import table
from api.documents.reports.typesetting import Report, Section, typeset
from calc.labels import day_in_words, label, unit, with_unit
from calc.numbers import plain
from config.messages import MAKES
from config.model import Balance
from daq import office
from daq.procedure.model.events import CounterProved
from daq.procedure.rules.balance_checks import ComparedLoad
from daq.release import COMPUTER, SOFTWARE

_STATEMENTS = [
    "This record is evidence for ISO/IEC 17025, clause 7.11.2. It holds for this version of "
    "soildaq on this computer, with the instruments that it lists. Make another after an upgrade, "
    "a move to another computer, or a change of instrument.",
    "The worked answers come with soildaq. They were worked from the methods' formulae with none "
    "of its code, and their working is printed so that it can be checked. A figure agrees if it is "
    "the same to five decimals, and is reported alike.",
    "A load agrees if what was captured is exactly what a person read from the display. That shows "
    "the transfer of a mass. It is no calibration of the balance.",
]


def _yes_or_no(agrees: bool) -> str:
    return "Yes" if agrees else "NO"


def _marking_disagreements(section: Section) -> Section:
    section.marked = [
        place for place, row in enumerate(section.rows) if row[-1] == _yes_or_no(False)
    ]
    return section


def _balance(name: str, settings: Balance, loads: Sequence[ComparedLoad]) -> Section:
    rows = [
        {
            "When": office.when(load.at),
            "Read by": load.operator or "",
            "The balance's own line": ascii(load.frame)[1:-1],
            "As displayed": f"{load.shown} {load.unit}",
            "As captured": f"{load.captured_g:f} g",
            "Agrees": "Set aside" if load.is_set_aside else _yes_or_no(load.agrees),
        }
        for load in loads
    ]
    section = table(f"Balance {name}", rows, {"When": 0, "Read by": 1, "The balance's own line": 2})
    numbers = sorted({load.serial_number for load in loads if load.serial_number})
    due = settings.calibration_due
    section.pairs = [
        ("Make", MAKES[settings.protocol]),
        ("Port", settings.port.rpartition("@")[2]),  # less any password
        ("Serial number", ", ".join(numbers) or "not given by the balance"),
        ("Calibration due", day_in_words(due) if due else "not recorded"),
    ]
    section.lines = [] if loads else ["No load was compared."]
    return _marking_disagreements(section)


def _counter(name: str, proof: CounterProved | None) -> Section:
    if proof is None:
        return Section(f"Counter {name}", lines=["It has not been proved."])
    pairs = [
        ("Port", str(proof.source["port"]).rpartition("@")[2]),
        ("Tried on", day_in_words(proof.day)),
        ("By", proof.operator or "not recorded"),
        ("With", proof.software or "an earlier version"),
        ("Blows given", str(proof.blows)),
        ("Passed", _yes_or_no(proof.passed)),
    ]
    lines = [f"{words[:1].upper()}{words[1:].removesuffix('.')}." for words in proof.findings]
    return Section(f"Counter {name}", pairs, lines=lines)


def _in_words(name: str, value: Any) -> str:
    if isinstance(value, str):
        return value
    return with_unit(name, ", ".join(map(plain, value if isinstance(value, list) else [value])))


def _inputs(title: str, given: Mapping[str, Any]) -> Section:
    rows = [
        {f"{label(name)}, {unit(name)}": plain(value) for name, value in specimen.items()}
        for specimen in given.get("specimens", ())
    ]
    section = table(title, rows, {})
    section.pairs = [
        (label(name), _in_words(name, value))
        for name, value in given.items()
        if value and name not in ("method", "specimens")
    ]
    return section


def _case(number: int, checked: office.Checked) -> Iterator[Section]:
    case = checked.case
    limits = case.specification.model_dump() if case.specification else {}
    given = case.given | (
        {"field_density_t_m3": case.field_densities_t_m3} | limits if limits else {}
    )
    (inputs := _inputs(f"Case {number}. {case.title}", given)).lines = case.working
    yield inputs

    def both(name: str, figure: tuple[float, str] | None) -> list[str]:
        return [f"{figure[0]:.5f}", with_unit(name, figure[1])] if figure else ["none", "none"]

    rows = [
        [
            *(label(name), *both(name, answer), *both(name, checked.figures.get(name))),
            _yes_or_no(checked.agrees_on(name)),
        ]
        for name, answer in case.answers.items()
    ]
    is_same = _yes_or_no(checked.outcome == case.outcome)
    rows.append(["Outcome", "", case.outcome, "", checked.outcome, is_same])
    headings = ["", "Worked answer", "as reported", "Calculated here", "as reported", "Agrees"]
    yield _marking_disagreements(
        Section(rows=[headings, *rows], widths=[5, 2, 2, 2, 2, 1], aligns="lrrrrr")
    )


def pdf_of(validation: office.Validation, number: str, signatory: str, at: datetime) -> bytes:
    lab_file, passed = validation.lab_file, validation.passed
    reasons = [finding.words for finding in validation.findings() if finding.passed == passed]
    installation = [
        ("Software", SOFTWARE),
        ("Computer", COMPUTER),
        ("System", f"{platform.system()} {platform.release()}, {platform.machine()}"),
        ("Python", platform.python_version()),
        ("SQLite", sqlite3.sqlite_version),
    ]
    report = Report(
        kind="Validation record",
        title=f"{SOFTWARE} on the computer {COMPUTER}",
        identity=number,
        issue=[number, f"Issued {office.when(at)}"],
        stamp=None,
        banners=[],
        verdict=["Passed" if passed else "Not passed", *reasons],
        adverse=not passed,
        sections=[
            Section("The installation", installation),
            *(_balance(name, lab_file.balances[name], of) for name, of in validation.loads.items()),
            *(_counter(name, proof) for name, proof in validation.proofs.items()),
            *(part for n, case in enumerate(validation.cases, 1) for part in _case(n, case)),
        ],
        footer=[SOFTWARE],
        statements=_STATEMENTS,
        signature=[f"Signed by {signatory}", office.when(at)],
    )
    return typeset(report, lab_file.lab, at)[0]
