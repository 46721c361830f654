"""The jobs of the dashboards' worker, which remembers each verdict until its lot changes."""

from dataclasses import dataclass, field
from pathlib import Path

from daq import office
from daq.journal import Journal, at_one_instant


@dataclass
class _Remembered:
    head: tuple[int, str] = 0, ""  # the event up to which they are right
    verdicts: dict[str, office.Verdict] = field(default_factory=dict)

    def catch_up(self, journal: Journal) -> None:
        if not (self.verdicts and journal.holds(*self.head)):
            self.verdicts.clear()
        elif self.head != journal.head():
            for lot in journal.lots_changed(self.head[0]):
                self.verdicts.pop(lot, None)
        self.head = journal.head()

    def of(self, journal: Journal, lot: str) -> office.Verdict:
        if lot not in self.verdicts:
            self.verdicts[lot] = office.verdict_of(journal, lot)
        return self.verdicts[lot]


_remembered = _Remembered()


def verdicts(database: Path, lots: list[str]) -> list[office.Verdict]:
    with at_one_instant(database) as journal:
        _remembered.catch_up(journal)
        return [_remembered.of(journal, lot) for lot in lots]


def owed(database: Path) -> list[office.Sending]:
    with at_one_instant(database) as journal:
        _remembered.catch_up(journal)
        return office.owed(journal, lambda lot: _remembered.of(journal, lot).report)
