"""What is done with finished work: lots, approval and audit, and who may do it."""

from daq.office.accounts import ROLES, SESSION_S, Account, Accounts, Role, name_key
from daq.office.approval import approval_note, approve, next_report, ready_to_approve, signatory
from daq.office.audit import Entry, lot_trail, shown, trail, when
from daq.office.detail import TestDetail, detail_of
from daq.office.equipment import EquipmentState, Kind, equipment_states, items_of
from daq.office.equipment_history import Happening, Use, happenings, history_of, uses_of
from daq.office.listings import (
    LotRow,
    LotState,
    Outcome,
    TestRow,
    lot_rows,
    outcome_in,
    states_of,
    test_rows,
)
from daq.office.lots.cautions import bearing_on, bearing_on_lot, said_once
from daq.office.lots.commands import (
    LotIssue,
    accept_retest,
    approve_lot,
    exclude,
    next_lot_report,
    prepare_issue,
    specify_lot,
)
from daq.office.lots.members import Member
from daq.office.lots.periods import LotInPeriod, lots_in_period
from daq.office.lots.planning import draw_locations, open_lot, places_of
from daq.office.lots.record import LotRecord, flag_of, read_lot
from daq.office.lots.verdicts import Verdict, verdict_of
from daq.office.lots.views import Lot, client_of, figures_of, lot_view, outcome_of
from daq.office.maxima import Maximum, maxima
from daq.office.period_summary import Summary, lot_counts, work_between
from daq.office.projects import Choices, Project, choices, of_client, save_project
from daq.office.queue import LiveQueue, Queue
from daq.office.restores import kept_pdfs, losses_in_words, superseded
from daq.office.scans import Meaning, Place, Scan, Scanning
from daq.office.sending import Sending, Sent, owed, record_sending, sendings
from daq.office.validation.record import Validation, next_validation, validation_due
from daq.office.validation.worked_cases import Checked, checked_cases

__all__ = [
    "ROLES",
    "SESSION_S",
    "Account",
    "Accounts",
    "Checked",
    "Choices",
    "Entry",
    "EquipmentState",
    "Happening",
    "Kind",
    "LiveQueue",
    "Lot",
    "LotInPeriod",
    "LotIssue",
    "LotRecord",
    "LotRow",
    "LotState",
    "Maximum",
    "Meaning",
    "Member",
    "Outcome",
    "Place",
    "Project",
    "Queue",
    "Role",
    "Scan",
    "Scanning",
    "Sending",
    "Sent",
    "Summary",
    "TestDetail",
    "TestRow",
    "Use",
    "Validation",
    "Verdict",
    "accept_retest",
    "approval_note",
    "approve",
    "approve_lot",
    "bearing_on",
    "bearing_on_lot",
    "checked_cases",
    "choices",
    "client_of",
    "detail_of",
    "draw_locations",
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
    "lot_rows",
    "lot_trail",
    "lot_view",
    "lots_in_period",
    "maxima",
    "name_key",
    "next_lot_report",
    "next_report",
    "next_validation",
    "of_client",
    "open_lot",
    "outcome_in",
    "outcome_of",
    "owed",
    "places_of",
    "prepare_issue",
    "read_lot",
    "ready_to_approve",
    "record_sending",
    "said_once",
    "save_project",
    "sendings",
    "shown",
    "signatory",
    "specify_lot",
    "states_of",
    "superseded",
    "test_rows",
    "trail",
    "uses_of",
    "validation_due",
    "verdict_of",
    "when",
    "work_between",
]
