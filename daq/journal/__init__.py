"""What is stored: the events, the tables derived from them, and their checks."""

from daq.journal import backups, projects
from daq.journal.answers import answering
from daq.journal.database import (
    copy,
    exclusive,
    is_a_database,
    is_blank,
    naming_damage,
    transaction,
)
from daq.journal.head_file import read_head
from daq.journal.live import LiveJournal
from daq.journal.losses import lost_reports
from daq.journal.periods import period
from daq.journal.placing import placed, placed_in
from daq.journal.references import referred_to, referring_to, that_used, with_a_result
from daq.journal.restoring import (
    check_backup,
    copies_in,
    newest_backup,
    notice_losses,
    refuse_if_gone,
    restore,
)
from daq.journal.search import Search
from daq.journal.series import count_after, first_and_last_signed, restores, series_of
from daq.journal.soundness import (
    check_to_sign,
    clear_damage,
    record_damage,
    recorded_harm,
)
from daq.journal.storage import UNREADABLE, Change, Journal, at_one_instant, reading, sha256_of
from daq.journal.verification import faults, rebuild
from daq.journal.withdrawals import Consent, consent_for

__all__ = [
    "UNREADABLE",
    "Change",
    "Consent",
    "Journal",
    "LiveJournal",
    "Search",
    "answering",
    "at_one_instant",
    "backups",
    "check_backup",
    "check_to_sign",
    "clear_damage",
    "consent_for",
    "copies_in",
    "copy",
    "count_after",
    "exclusive",
    "faults",
    "first_and_last_signed",
    "is_a_database",
    "is_blank",
    "lost_reports",
    "naming_damage",
    "newest_backup",
    "notice_losses",
    "period",
    "placed",
    "placed_in",
    "projects",
    "read_head",
    "reading",
    "rebuild",
    "record_damage",
    "recorded_harm",
    "referred_to",
    "referring_to",
    "refuse_if_gone",
    "restore",
    "restores",
    "series_of",
    "sha256_of",
    "that_used",
    "transaction",
    "with_a_result",
]
