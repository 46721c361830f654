"""What is stored: the events, the tables derived from them, and their checks."""

from daq.journal import backups
from daq.journal.database import copy, exclusive, transaction
from daq.journal.live import LiveJournal
from daq.journal.periods import period
from daq.journal.search import Search
from daq.journal.storage import UNREADABLE, Change, Journal
from daq.journal.verification import faults, rebuild
from daq.journal.withdrawals import Consent, agreeing_to, consent_for

__all__ = [
    "UNREADABLE",
    "Change",
    "Consent",
    "Journal",
    "LiveJournal",
    "Search",
    "agreeing_to",
    "backups",
    "consent_for",
    "copy",
    "exclusive",
    "faults",
    "period",
    "rebuild",
    "transaction",
]
