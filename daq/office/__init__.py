"""What is done with finished work: lots, approval and audit, and who may do it."""

from daq.office.accounts import ROLES, SESSION_S, Account, Accounts, Role, name_key
from daq.office.approval import approve, next_report, ready_to_approve
from daq.office.audit import Entry, shown, trail
from daq.office.detail import TestDetail, detail_of
from daq.office.lots import Lot, LotTest, flag_of, read_lot, specify_lot

__all__ = [
    "ROLES",
    "SESSION_S",
    "Account",
    "Accounts",
    "Entry",
    "Lot",
    "LotTest",
    "Role",
    "TestDetail",
    "approve",
    "detail_of",
    "flag_of",
    "name_key",
    "next_report",
    "read_lot",
    "ready_to_approve",
    "shown",
    "specify_lot",
    "trail",
]
