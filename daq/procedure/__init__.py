"""The rules of a test. Pure: no clock, file, instrument or event loop.

Its door is this module, with `events` (what the journal holds), `commands` (what comes in) and
`balance_checks`.
"""

from daq.procedure.methods import has_field_tin, has_specimens, has_steps, station_needs
from daq.procedure.model.equipment import AnyEquipment, Compactor, Equipment, described
from daq.procedure.model.page_only import PageOnly, page_only
from daq.procedure.model.pan import STALE_S, Pan
from daq.procedure.model.record import CounterState, Test, is_check_weighing, replay
from daq.procedure.model.summary import Step, TestSummary
from daq.procedure.rules import balance_checks, gauge_checks
from daq.procedure.rules.calibrations import lapses
from daq.procedure.rules.carrying_over import carried_over, fallback_of
from daq.procedure.rules.chains import due_step, lacks, step_at
from daq.procedure.rules.containers import Claim, claims_of, could_be_a_bowl, is_open, same_id
from daq.procedure.rules.counting import interpret_poll
from daq.procedure.rules.decisions import brought_up_to_date, check_current, decide, start
from daq.procedure.rules.equipment_checks import check_borrowed_balance, equipment_faults
from daq.procedure.rules.field_equipment import listed, with_field_equipment
from daq.procedure.rules.lab_defaults import FROM_LAB_FILE, procedures_of, with_lab_defaults
from daq.procedure.rules.lot_peaks import peaks_known_to, peaks_passed_on
from daq.procedure.rules.reference_tests import (
    gained,
    has_other_moisture,
    is_behind,
    offered_by,
    reference_flag,
)
from daq.procedure.rules.retests import Retests
from daq.procedure.rules.stations import has_its_own_start, unsigned, window_of
from daq.procedure.rules.step_order import is_done_apart, out_of_turn, step_for
from daq.procedure.rules.worksheets import NOT_LOGGED, SIGNATORYS_REASON
from daq.procedure.steps.base import MethodStep, Need, Weigh
from daq.procedure.views.forms import Catalogue, catalogue
from daq.procedure.views.loads import WITH_ITS_BOWL
from daq.procedure.views.prompts import step_of
from daq.procedure.views.queue_items import (
    Bowl,
    Offer,
    Work,
    another_specimen,
    bowls_of,
    offers_of,
    work_for,
    work_of,
)
from daq.procedure.views.summaries import summary, tested_by

__all__ = [
    "FROM_LAB_FILE",
    "NOT_LOGGED",
    "SIGNATORYS_REASON",
    "STALE_S",
    "WITH_ITS_BOWL",
    "AnyEquipment",
    "Bowl",
    "Catalogue",
    "Claim",
    "Compactor",
    "CounterState",
    "Equipment",
    "MethodStep",
    "Need",
    "Offer",
    "PageOnly",
    "Pan",
    "Retests",
    "Step",
    "Test",
    "TestSummary",
    "Weigh",
    "Work",
    "another_specimen",
    "balance_checks",
    "bowls_of",
    "brought_up_to_date",
    "carried_over",
    "catalogue",
    "check_borrowed_balance",
    "check_current",
    "claims_of",
    "could_be_a_bowl",
    "decide",
    "described",
    "due_step",
    "equipment_faults",
    "fallback_of",
    "gained",
    "gauge_checks",
    "has_field_tin",
    "has_its_own_start",
    "has_other_moisture",
    "has_specimens",
    "has_steps",
    "interpret_poll",
    "is_behind",
    "is_check_weighing",
    "is_done_apart",
    "is_open",
    "lacks",
    "lapses",
    "listed",
    "offered_by",
    "offers_of",
    "out_of_turn",
    "page_only",
    "peaks_known_to",
    "peaks_passed_on",
    "procedures_of",
    "reference_flag",
    "replay",
    "same_id",
    "start",
    "station_needs",
    "step_at",
    "step_for",
    "step_of",
    "summary",
    "tested_by",
    "unsigned",
    "window_of",
    "with_field_equipment",
    "with_lab_defaults",
    "work_for",
    "work_of",
]
