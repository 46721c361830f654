"""What is done with finished work: lots, approval and audit, and who may do it."""

from daq.office.accounts import ROLES, SESSION_S, Account, Accounts, Role, name_key
from daq.office.approval import approval_note, approve, next_report, ready_to_approve
from daq.office.audit import Entry, lot_trail, shown, trail, when
from daq.office.detail import TestDetail, detail_of
from daq.office.equipment import EquipmentState, Kind, equipment_states, items_of
from daq.office.equipment_history import Happening, Use, happenings, history_of, uses_of
from daq.office.lots.commands import (
    LotIssue,
    approve_lot,
    exclude,
    next_lot_report,
    prepare_issue,
    specify_lot,
)
from daq.office.lots.members import Member
from daq.office.lots.record import LotRecord, flag_of, read_lot
from daq.office.lots.verdicts import Verdict, verdict_of
from daq.office.lots.views import Lot, figures_of, lot_view, outcome_of
from daq.office.maxima import Maximum, maxima
from daq.office.period_summary import Summary, TestCounts, Turnarounds, lot_counts, work_between
from daq.office.queue import LiveQueue, Queue
from daq.office.restores import kept_pdfs, losses_in_words, superseded
from daq.office.scans import Meaning, Place, Scan, Scanning

__all__ = [
    "ROLES",
    "SESSION_S",
    "Account",
    "Accounts",
    "Entry",
    "EquipmentState",
    "Happening",
    "Kind",
    "LiveQueue",
    "Lot",
    "LotIssue",
    "LotRecord",
    "Maximum",
    "Meaning",
    "Member",
    "Place",
    "Queue",
    "Role",
    "Scan",
    "Scanning",
    "Summary",
    "TestCounts",
    "TestDetail",
    "Turnarounds",
    "Use",
    "Verdict",
    "approval_note",
    "approve",
    "approve_lot",
    "detail_of",
    "equipment_states",
    "exclude",
    "figures_of",
    "flag_of",
    "happenings",
    "history_of",
    "items_of",
    "kept_pdfs",
    "losses_in_words",
    "lot_counts",
    "lot_trail",
    "lot_view",
    "maxima",
    "name_key",
    "next_lot_report",
    "next_report",
    "outcome_of",
    "prepare_issue",
    "read_lot",
    "ready_to_approve",
    "shown",
    "specify_lot",
    "superseded",
    "trail",
    "uses_of",
    "verdict_of",
    "when",
    "work_between",
]
