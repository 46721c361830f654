"""What keeps a station from being ready for a test, with each item named."""

from collections.abc import Iterable, Iterator
from datetime import date

from config.model import Calibrated, LabFile
from daq.bench.instruments import LiveBalance, LiveCounter


def _lapsed(kind: str, name: str, item: Calibrated, today: date) -> list[str]:
    due = item.calibration_due
    return [f"{kind} {name}'s calibration was due on {due}."] if due and due < today else []


def of_balances(balances: Iterable[LiveBalance], today: date) -> Iterator[str]:
    for balance in dict.fromkeys(balances):
        yield from _lapsed("Balance", balance.name, balance.settings, today)
        if (pan := balance.pan).check and not pan.check.passed:
            yield f"Balance {balance.name} failed its check."
        if not pan.connected:
            yield f"Balance {balance.name} is not answering."


def of_tools(lab_file: LabFile, rammer: str, today: date) -> Iterator[str]:
    """Judge a station's own rammer, and the moulds, of which any one will do."""
    yield from _lapsed("Rammer", rammer, lab_file.rammers[rammer], today)
    moulds = [_lapsed("Mould", name, mould, today) for name, mould in lab_file.moulds.items()]
    if all(moulds):
        yield " ".join(["No mould can be used.", *(words for (words,) in moulds)])


def failed_proof(counter: LiveCounter | None) -> Iterator[str]:
    if counter and counter.proof and not counter.proof.passed:
        yield (
            f"Counter {counter.name} failed its proof on {counter.proof.day}, so its count cannot "
            "be trusted. A manager can correct it and prove it again in Settings."
        )


def of_counter(counter: LiveCounter | None) -> Iterator[str]:
    yield from failed_proof(counter)
    if counter and counter.problem:
        yield f"Counter {counter.name} is not answering."
