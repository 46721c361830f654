"""The jobs of the dashboards' worker, which remembers each verdict until its lot changes."""

from contextlib import closing
from datetime import date
from pathlib import Path

from daq import office
from daq.journal import Journal

_verdicts_by_lot: dict[str, tuple[int, office.Verdict]] = {}  # each with its lot's revision


def verdicts(database: Path, lots: list[str]) -> list[office.Verdict]:
    with closing(Journal(database, create=False)) as journal, journal.one_instant():
        for lot in lots:
            revision = journal.lot_revision(lot)
            if lot not in _verdicts_by_lot or _verdicts_by_lot[lot][0] != revision:
                _verdicts_by_lot[lot] = revision, office.verdict_of(journal, lot)
    return [_verdicts_by_lot[lot][1] for lot in lots]


def work_between(
    database: Path, since: date | None, until: date | None
) -> tuple[office.TestCounts, office.Turnarounds, list[str]]:
    with closing(Journal(database, create=False)) as journal, journal.one_instant():
        return office.work_between(journal, since, until)
