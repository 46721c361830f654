"""The rules of a test. Pure: no clock, file, instrument or event loop.

Its door is this module, with `events` (what the journal holds), `commands` (what comes in) and
`balance_checks`.
"""

from daq.procedure import balance_checks
from daq.procedure.bowl_steps import InBowl
from daq.procedure.containers import could_be_a_bowl, is_open
from daq.procedure.counting import interpret_poll
from daq.procedure.decisions import brought_up_to_date, check_current, decide, start
from daq.procedure.equipment import AnyEquipment, Compactor, Equipment, described
from daq.procedure.equipment_checks import check_borrowed_balance, equipment_faults
from daq.procedure.forms import Catalogue, catalogue
from daq.procedure.lab_defaults import FROM_LAB_FILE, procedures_of, with_lab_defaults
from daq.procedure.lot_peaks import peaks_known_to, peaks_passed_on
from daq.procedure.order import out_of_turn, step_for
from daq.procedure.pan import STALE_S, Pan
from daq.procedure.private import pages_own
from daq.procedure.prompts import step_of
from daq.procedure.record import CounterState, Test, replay
from daq.procedure.reference_tests import gained, has_other_moisture, offered_by, reference_flag
from daq.procedure.retests import Retests
from daq.procedure.sequences import due_step, has_field_tin, lacks
from daq.procedure.steps import Weigh
from daq.procedure.summaries import Step, TestSummary, summary
from daq.procedure.tins import Tin
from daq.procedure.work import Bowl, Work, another_specimen, bowls_of, work_of
from daq.procedure.worksheets import NOT_LOGGED, SIGNATORYS_REASON

__all__ = [
    "FROM_LAB_FILE",
    "NOT_LOGGED",
    "SIGNATORYS_REASON",
    "STALE_S",
    "AnyEquipment",
    "Bowl",
    "Catalogue",
    "Compactor",
    "CounterState",
    "Equipment",
    "InBowl",
    "Pan",
    "Retests",
    "Step",
    "Test",
    "TestSummary",
    "Tin",
    "Weigh",
    "Work",
    "another_specimen",
    "balance_checks",
    "bowls_of",
    "brought_up_to_date",
    "catalogue",
    "check_borrowed_balance",
    "check_current",
    "could_be_a_bowl",
    "decide",
    "described",
    "due_step",
    "equipment_faults",
    "gained",
    "has_field_tin",
    "has_other_moisture",
    "interpret_poll",
    "is_open",
    "lacks",
    "offered_by",
    "out_of_turn",
    "pages_own",
    "peaks_known_to",
    "peaks_passed_on",
    "procedures_of",
    "reference_flag",
    "replay",
    "start",
    "step_for",
    "step_of",
    "summary",
    "with_lab_defaults",
    "work_of",
]
