"""The rules of a test. Pure: no clock, file, instrument or event loop.

Its door is this module, with `events` (what the journal holds) and `commands` (what comes in).
"""

from daq.procedure.counting import interpret_poll
from daq.procedure.decisions import brought_up_to_date, check_current, decide, start
from daq.procedure.equipment import AnyEquipment, Compactor, Equipment, described
from daq.procedure.equipment_checks import check_borrowed_balance, equipment_faults
from daq.procedure.forms import Catalogue, catalogue
from daq.procedure.pan import STALE_S, Pan
from daq.procedure.prompts import step_of
from daq.procedure.record import CounterState, Test, replay
from daq.procedure.reference_tests import gained, has_other_moisture, offered_by, reference_flag
from daq.procedure.retests import Retests
from daq.procedure.sequences import due_step, lacks
from daq.procedure.steps import Weigh
from daq.procedure.summaries import Step, TestSummary, summary
from daq.procedure.tins import Tin
from daq.procedure.weighing import out_of_turn, step_for
from daq.procedure.worksheets import SIGNATORYS_REASON

__all__ = [
    "SIGNATORYS_REASON",
    "STALE_S",
    "AnyEquipment",
    "Catalogue",
    "Compactor",
    "CounterState",
    "Equipment",
    "Pan",
    "Retests",
    "Step",
    "Test",
    "TestSummary",
    "Tin",
    "Weigh",
    "brought_up_to_date",
    "catalogue",
    "check_borrowed_balance",
    "check_current",
    "decide",
    "described",
    "due_step",
    "equipment_faults",
    "gained",
    "has_other_moisture",
    "interpret_poll",
    "lacks",
    "offered_by",
    "out_of_turn",
    "reference_flag",
    "replay",
    "start",
    "step_for",
    "step_of",
    "summary",
]
