"""What a validation record finds, its number, and when a new one is due."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from decimal import Decimal
from typing import NamedTuple

from calc.labels import day_in_words
from calc.numbers import plain
from config.model import LabFile
from daq.journal import UNREADABLE, Journal, series_of
from daq.office.validation.worked_cases import Checked
from daq.procedure.model import events as ev
from daq.procedure.rules.balance_checks import ComparedLoad
from daq.release import COMPUTER, SOFTWARE

LEAST_LOADS = 3
_FIRST_EVENTS = 50  # among these, the service that began the journal has named itself


class Finding(NamedTuple):
    kind: str  # "cases", "balance" or "counter"
    name: str
    passed: bool
    words: str


class Validation(NamedTuple):
    lab_file: LabFile
    cases: Sequence[Checked]
    loads: Mapping[str, Sequence[ComparedLoad]]  # of each balance
    proofs: Mapping[str, ev.CounterProved | None]  # of each counter

    def findings(self) -> Iterator[Finding]:
        if wrong := [each.case.title for each in self.cases if not each.agrees]:
            yield Finding("cases", "", False, f"These worked cases disagree: {'; '.join(wrong)}.")
        else:
            yield Finding("cases", "", True, f"All {len(self.cases)} worked cases agree.")
        for name, loads in self.loads.items():
            passed, words = _of_a_balance(loads)
            yield Finding("balance", name, passed, f"Balance {name} {words}.")
        for name, proof in self.proofs.items():
            passed, words = _of_a_counter(proof)
            yield Finding("counter", name, passed, f"Counter {name} {words}.")

    @property
    def passed(self) -> bool:
        return all(finding.passed for finding in self.findings())


def _of_a_balance(tried: Sequence[ComparedLoad]) -> tuple[bool, str]:
    loads = [load for load in tried if not load.is_set_aside]
    if wrong := next((load for load in loads if not load.agrees), None):
        shown = f"{wrong.shown} {wrong.unit}"
        return False, f"showed {shown}, but {plain(wrong.captured_g)} g was captured"
    # Loads that are alike try the same digits, so they count once.
    masses_g, steps_g = sorted(load.captured_g for load in loads), list[Decimal]()
    for mass_g in masses_g:
        if not steps_g or mass_g >= 2 * steps_g[-1]:
            steps_g.append(mass_g)
    if len(steps_g) < LEAST_LOADS:
        needs = f"needs {LEAST_LOADS} loads, each at least twice the last"
        return False, f"{needs}, and has had {len(steps_g) or 'none'}"
    words = f"gave each load just as it showed it, from {masses_g[0]:f} g to {masses_g[-1]:f} g"
    slips = len(tried) - len(loads)
    return True, f"{words}, after {slips} set aside for disagreeing" if slips else words


def _of_a_counter(proof: ev.CounterProved | None) -> tuple[bool, str]:
    if proof is None or proof.software != SOFTWARE:
        return False, "has not been proved with this version"
    outcome = "was proved" if proof.passed else "failed its proof"
    return proof.passed, f"{outcome} on {day_in_words(proof.day)}, with {proof.blows} blows"


def next_validation(journal: Journal) -> str:
    count = len(journal.lab_events(ev.InstallationValidated))
    return f"Validation-R{count + 1}{series_of(journal)}"


def _first_software(journal: Journal) -> str:
    for _, body in journal.events(0, _FIRST_EVENTS):
        with suppress(*UNREADABLE):
            if (event := json.loads(body))["type"] == ev.ServiceStarted.type:
                return str(event["data"]["software"])
    return SOFTWARE


def validation_due(journal: Journal) -> str | None:
    """Say why a new record is due. A new laboratory that has never made one is not pressed."""
    if not (records := journal.lab_events(ev.InstallationValidated, 1)):
        is_upgraded = _first_software(journal) != SOFTWARE
        cause = f"This installation was upgraded to {SOFTWARE}" if is_upgraded else ""
    elif (last := records[0][2]).software != SOFTWARE:
        cause = f"{last.report} was for {last.software}, and this is {SOFTWARE}"
    elif last.computer != COMPUTER:
        cause = f"{last.report} was for the computer {last.computer}, and this is {COMPUTER}"
    else:
        cause = "" if last.passed else f"{last.report} did not pass"
    return f"A new validation record is due. {cause}." if cause else None
