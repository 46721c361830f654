"""A counter's proof, which holds for as long as its count is read in the same way."""

from collections.abc import Iterable, Sequence
from typing import Any

from config.messages import page_text
from config.model import Compactor
from daq.clock import now
from daq.journal import Journal
from daq.procedure.model.events import CounterProved
from daq.release import SOFTWARE
from drivers.setup.outcomes import Diagnosis


def source_of(settings: Compactor) -> dict[str, Any]:
    """Give all that decides which count is read, and how."""
    keys = {"port", "device_id", "blows", "drops"}
    # Without defaults, so that a key which a later release adds undoes no proof.
    return settings.model_dump(mode="json", include=keys, exclude_defaults=True)


def proof_from(
    name: str, settings: Compactor, blows: int, found: Sequence[Diagnosis], operator: str | None
) -> CounterProved:
    return CounterProved(
        operator=operator,
        counter=name,
        day=now().astimezone().date(),
        blows=blows,
        passed=all(diagnosis.sound for diagnosis in found),
        findings=[page_text(diagnosis.words) for diagnosis in found],
        source=source_of(settings),
        software=SOFTWARE,
    )


def stored_proofs(journal: Journal) -> list[CounterProved]:
    """Give every proof, newest first."""
    return [proof for _, _, proof in journal.lab_events(CounterProved)]


def proof_of(settings: Compactor, newest_first: Iterable[CounterProved]) -> CounterProved | None:
    source = source_of(settings)
    return next((proof for proof in newest_first if proof.source == source), None)
