"""When a test may take a station, and when it leaves one."""

from dataclasses import replace
from datetime import datetime

import calc
from calc.labels import label
from calc.method import Window
from calc.numbers import exact, plain
from daq.errors import BadInputError, NotNowError
from daq.procedure.methods import has_specimens, sequence_of
from daq.procedure.model import events as ev
from daq.procedure.model.commands import Moment
from daq.procedure.model.record import Test, is_check_weighing
from daq.procedure.rules import equipment_checks, worksheets
from daq.procedure.rules.chains import lacks, least_specimens, next_step, out_of_mould, voids
from daq.procedure.rules.step_order import check_specimen
from daq.procedure.steps.base import MethodStep


def window_of(test: Test, specimen: int) -> Window:
    method, wetting = calc.METHODS[test.method], test.wettings.get(specimen)
    if not method.is_timed(test.worksheet):  # every poll of a station asks, and parsing is slow
        return Window()
    given, wetted_at = worksheets.as_given(test), wetting.at if wetting else None
    window = method.window(worksheets.checked(given), wetted_at)
    if window.closes_at or has_its_own_start(test):
        return window
    # It was sampled no later than it was logged, so its time runs out no later than this.
    logged = worksheets.checked(given | {"sampled_at": test.started_at.isoformat()})
    return window if (at_most := method.window(logged, wetted_at)).voids else at_most


def has_its_own_start(test: Test) -> bool:
    """Say whether a test was given the time from which its limit runs."""
    return bool(test.get("mixed_at") or test.get("sampled_at"))


def untimely(window: Window, at: datetime) -> NotNowError | None:
    """Say that it is too soon or too late to compact."""

    def clock(time: datetime) -> str:
        time = time.astimezone(at.tzinfo)
        return f"{time:%H:%M}" + ("" if time.date() == at.date() else f" on {time:%Y-%m-%d}")

    if window.opens_at and at < window.opens_at:
        message = f"It is too soon to compact: wait until {clock(window.opens_at)}"
        return NotNowError("too_soon", f"{message} ({window.clause}).")
    if window.closes_at and at > window.closes_at:
        message = f"It is too late to compact: the time ran out at {clock(window.closes_at)}"
        way_out = "Correct the time if it is wrong, or test a fresh sample."
        return NotNowError("too_late", f"{message} ({window.clause}). {way_out}")
    return None


def still_to_prepare(test: Test, specimen: int) -> MethodStep | None:
    """Find what an unrammed specimen must have before it can take a station."""
    step = next_step(replace(test, specimen=specimen), specimen)
    return None if step is None or step.needs_station else step


def out_of_order(test: Test, specimen: int) -> NotNowError | None:
    return sequence_of(test).out_of_order(test, specimen)


def _check_ready(test: Test, specimen: int, volume_ml: float, at: datetime) -> None:
    check_specimen(test, specimen)
    if test.struck(specimen) or specimen in test.finished:
        raise NotNowError("compacted", f"Specimen {specimen} has been compacted. Take another.")
    if step := still_to_prepare(test, specimen):
        raise NotNowError("not_prepared", f"Specimen {specimen} is not ready. {step.prompt(test)}")
    for slot, finding in voids(test, specimen):
        what = label(slot.quantity).lower()
        way_out = f"Weigh specimen {specimen}'s {what} again, or discard it."
        raise NotNowError(finding.code, f"{finding.message} {way_out}")
    if exact(soil_g := test.get("subsample_g", specimen, volume_ml)) < exact(volume_ml):
        message = f"{plain(soil_g)} g of soil cannot fill that mould. Take a smaller one."
        raise NotNowError("too_little_soil", message)
    window = window_of(test, specimen)
    if refusal := out_of_order(test, specimen) or (untimely(window, at) if window.voids else None):
        raise refusal


def is_full(test: Test) -> bool:
    return len({*test.finished, *test.compaction_times}) >= sequence_of(test).most_specimens


def check_can_resume(test: Test) -> None:
    if not test.at_bench:
        raise NotNowError("not_at_a_bench", "The test was typed in, and has no steps.")
    if not has_specimens(test.method):
        raise NotNowError("not_at_a_bench", "The test needs no station. Weigh it in Prepare.")
    if is_full(test) and not test.running:
        raise NotNowError("full", "The test can take no more specimens. Discard one first.")


def resumed(test: Test, specimen: int | None, moment: Moment) -> ev.TestResumed:
    """Put a test at a free station: for one specimen, or to stay."""
    event = back_at_station(test, moment)
    mould, compaction = event.equipment.mould, calc.METHODS[test.method].compaction
    if mould is None or compaction is None:  # nothing is rammed, so it stays for all its steps
        return event
    if specimen is not None:
        _check_ready(test, specimen, mould.volume_ml, moment.at)
    elif test.way.prepares_apart and (refusal := out_of_order(test, test.specimen)):
        raise refusal
    layers, blows, _ = compaction(worksheets.in_mould(test, mould))
    if test.compaction_times and (layers, blows) != (test.layers, test.blows_per_layer):
        raise BadInputError(
            "other_size",
            f"Mould {mould.name} is not of the size that this test's other specimens were in. "
            "Take one that is.",
        )
    is_as_before = specimen is None and test.last_equipment and test.mould == mould
    plan = {} if is_as_before else {"specimen": specimen, "layers": layers, "blows": blows}
    return event.model_copy(update=plan)


def back_at_station(test: Test, moment: Moment) -> ev.TestResumed:
    if test.running:
        raise NotNowError(
            "running", f"Sample {test.get('sample')} is already running at {test.station}."
        )
    if test.status == "approved":
        raise NotNowError(
            "approved", "The test is approved. Amend it, or discard a specimen, first."
        )
    if (free := moment.free_station) is None:
        raise NotNowError("station_taken", "The test's station has gone on to other work.")
    sheet = worksheets.in_mould(test, free.equipment.mould)
    equipment_checks.check(free.equipment, moment.calibration_day, sheet)
    return ev.TestResumed(station=free.station, equipment=free.equipment, counts=free.counts)


def finished(test: Test) -> list[ev.Event]:
    """Leave the station at the technician's word."""
    if not test.running:
        raise NotNowError("not_running", f"The test is {test.status}, and at no station.")
    by_value = test.hold is not None and test.hold.cause == "value"
    rest_is_queued = test.way.prepares_apart and out_of_mould(test, test.specimen)
    if (test.hold and not by_value) or (test.struck(test.specimen) and not rest_is_queued):
        message = f"Specimen {test.specimen} is under way. Complete it or discard it first."
        raise NotNowError("mid_specimen", message)
    lifted = [ev.HoldLifted(code=test.hold.code)] if test.hold else []
    return [*lifted, ev.StatusChanged(status=_status_off_station(test))]


def _status_off_station(test: Test) -> ev.Status:
    unfinished = any(specimen not in test.finished for specimen in test.compaction_times)
    # Three points may give a peak, though the method asks for more.
    unfinished |= test.way.asks_for_everything and len(test.finished) < least_specimens(test)
    is_whole = test.result and test.result.valid and not lacks(test) and not unfinished
    return "complete" if is_whole else "waiting"


def unsigned(test: Test, reason: str) -> ev.Event:
    """Withdraw an approved test's report."""
    return ev.StatusChanged(status=_status_off_station(test), reason=reason)


def between_specimens(test: Test) -> bool:
    begun = any(v.in_turn for slot, v in test.values.items() if slot.specimen == test.specimen)
    return not (begun or test.hold or test.struck(test.specimen))


def _leaves_station(before: Test, test: Test) -> bool:
    """Say whether a running test has done all that it took its station for."""
    if before.running and not test.way.stays_at_station:
        latest = (event for _, event in test.log[len(before.log) :])
        discarded = [event.specimen for event in latest if isinstance(event, ev.SpecimenDiscarded)]
        taken = before.specimen
        return taken in discarded or (out_of_mould(test, taken) and not test.hold)
    # A test resumed for more specimens is valid already, and must not leave at once.
    valid = test.result and test.result.valid and test.finished != before.finished
    done = is_full(test) or (valid and sequence_of(test).leaves_when_valid)
    return bool(done) and between_specimens(test)


def new_status(before: Test, test: Test) -> ev.Event | None:
    if test.running and not _leaves_station(before, test):
        return None
    latest = (getattr(event, "quantity", "") for _, event in test.log[len(before.log) :])
    if test.status == "approved" and all(map(is_check_weighing, latest)):  # no figure has changed
        return None
    status = _status_off_station(test)
    return None if status == test.status else ev.StatusChanged(status=status)
