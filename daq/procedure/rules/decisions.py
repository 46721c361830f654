"""Decide what an input does to a test. Pure: a state and an input in, events out.

The step is never stored. It is the first thing in the method's sequence that the record lacks, so
order, weighing ahead, reweighing and starting a specimen again need no transitions of their own.

These always hold:
- a specimen reaches the worksheet only with every step of its sequence, in order;
- a bowl or a tin holds one thing at a time;
- a refusal changes nothing;
- a running test can always be discarded or abandoned.
"""

from collections.abc import Callable

import calc
from calc.locations import location_of
from daq.errors import BadInputError, NotNowError
from daq.procedure.model import commands as cmd
from daq.procedure.model import events as ev
from daq.procedure.model.commands import Moment
from daq.procedure.model.record import Test, after, begin, evolve
from daq.procedure.rules import (
    calibrations,
    carrying_over,
    containers,
    counting,
    field_bowls,
    field_equipment,
    new_tests,
    reference_tests,
    stations,
    step_order,
    typed_values,
    weighing,
    worksheets,
)
from daq.procedure.rules.chains import due_step, next_step, typed_void, voids
from daq.procedure.steps.bowls import InBowl
from daq.procedure.steps.field import FieldMass
from daq.procedure.steps.moulds import Layer


def start(request: cmd.Start, moment: Moment) -> list[ev.Event]:
    """Decide a new test's first events, or refuse its fields or its equipment."""
    started, *typed = new_tests.first_events(request, moment)
    assert isinstance(started, ev.TestStarted)
    test = after(begin(moment.at, started), typed, moment.at)
    typed += (registered := field_equipment.following(test, typed, moment, is_new=True))
    test = after(test, registered, moment.at)
    containers.check_claims(None, test, moment.open_tests())
    following = _consequences(test, test, moment)
    worksheets.check_typed(None, after(test, following, moment.at))
    return _with_operator([started, *typed, *following], moment.operator)


def decide(test: Test, cause: cmd.Cause, moment: Moment) -> list[ev.Event]:
    """Give the events that follow from an input, or raise a `RefusalError`."""
    if isinstance(cause, cmd.Counted):
        events = counting.counted(test, cause)
    elif isinstance(cause, cmd.Weighed):
        check_current(test, cause.confirmation or cmd.Command())
        events = weighing.weighed(test, cause, moment)
    elif isinstance(cause, cmd.TareSeen):
        events = containers.tare_undone(test, cause.slot)
    elif isinstance(cause, ev.PeakLearnt):
        events = [cause]
    elif isinstance(cause, ev.GaugeChecked):
        events = field_equipment.check_heard(test, cause)
    else:
        check_current(test, cause)
        events = _obey(test, cause, moment)
    if not all(isinstance(event, ev.CounterRead) for event in events):
        events = [calibrations.citing(test, event, moment.calibration_day) for event in events]
        events = [field_equipment.citing_its_oven(test, event, moment) for event in events]
        events += field_equipment.following(after(test, events, moment.at), events, moment)
        events += _consequences(test, after(test, events, moment.at), moment)
        if not isinstance(cause, cmd.Counted):
            outcome = after(test, events, moment.at)
            containers.check_claims(test, outcome, moment.open_tests())
            if isinstance(cause, cmd.Enter | cmd.Amend):
                worksheets.check_typed(test, outcome)
    # An input that names no one is put down to the station's technician, unless it could have
    # come from anyone, as an amendment or a later entry could.
    at_station = test.running and not isinstance(cause, cmd.Amend | ev.PeakLearnt)
    return _with_operator(events, moment.operator or (test.operator if at_station else None))


def brought_up_to_date(test: Test, moment: Moment) -> list[ev.Event]:
    """Work a result out again, by this release and with all that its reference now gives."""
    events = reference_tests.catching_up(test, moment.reference)
    sheet = worksheets.build(after(test, events, moment.at))
    if (result := calc.calculate(worksheets.checked(sheet))) == test.result and not events:
        return []
    events.append(ev.ResultCalculated(worksheet=sheet, result=result))
    return _with_operator(
        events + _consequences(test, after(test, events, moment.at), moment), moment.operator
    )


def check_current(test: Test, command: cmd.Command) -> None:
    if test.status == "abandoned":
        raise NotNowError("abandoned", carrying_over.why_ended(test))
    if command.step is not None and (not test.running or command.step != test.step_id):
        raise NotNowError("stale_step", "That step is over, so nothing was done. Read the new one.")


def _with_operator(events: list[ev.Event], operator: str | None) -> list[ev.Event]:
    return [
        event
        if getattr(event, "carried_from", None)
        else event.model_copy(update={"operator": operator})
        for event in events
    ]


def _obey(test: Test, command: cmd.Command, moment: Moment) -> list[ev.Event]:
    match command:
        case cmd.Capture():  # one that takes a mass arrives as `Weighed`
            step = step_order.step_for(test, command)
            if isinstance(step, Layer) and step == due_step(test) and not _names_a_load(command):
                return counting.confirmed(test)
            raise NotNowError("not_a_weighing", f"There is nothing to weigh. {step.prompt(test)}")
        case cmd.Enter():
            return typed_values.entered(test, command, moment)
        case cmd.Amend():
            return typed_values.amended(test, command, moment)
        case cmd.TakeReferenceMoisture():
            return reference_tests.moisture_taken(test, command.reason, moment.reference)
        case cmd.FollowReference():
            return reference_tests.followed(test, moment.reference)
        case cmd.Reweigh():
            return _reweigh(test, command, moment)
        case cmd.Discard() if command.tin:
            return containers.tin_discarded(test, command)
        case cmd.Discard():
            return _discard(test, command, moment)
        case cmd.Abandon():
            return [ev.StatusChanged(status="abandoned", reason=command.reason)]
        case cmd.Finish():
            return stations.finished(test)
        case cmd.Resume():
            stations.check_can_resume(test)
            return [stations.resumed(test, command.specimen, moment)]
    raise TypeError(command)


def _names_a_load(press: cmd.Capture) -> bool:
    return bool(press.tin_id or press.bowl_id or press.whole_specimen)


def _reweigh(test: Test, command: cmd.Reweigh, moment: Moment) -> list[ev.Event]:
    step, withdrawn = weighing.to_reweigh(test, command)
    if isinstance(step, FieldMass):
        return [withdrawn, *(field_bowls.unnamed(test, step) if step.container else ())]
    bowl = test.values.get(ev.Slot(step.specimen, "bowl_g"))
    if step.quantity == "subsample_g" and bowl and bowl.source == "registered":
        # The wrong bowl may have been named, so it is named afresh.
        of_bowl = (
            ev.ValueWithdrawn(specimen=step.specimen, quantity=q) for q in ("bowl_g", "bowl_id")
        )
        return [withdrawn, *of_bowl]
    if test.running or isinstance(step, InBowl) or not test.values[withdrawn.slot].in_turn:
        return [withdrawn]
    specimen = None if test.way.stays_at_station else step.specimen or test.specimen
    return [
        withdrawn,
        stations.back_at_station(test, moment).model_copy(update={"specimen": specimen}),
    ]


def _discard(test: Test, command: cmd.Discard, moment: Moment) -> list[ev.Event]:
    specimen = command.specimen or test.specimen
    hold = test.hold if specimen == test.specimen else None
    if not (hold or test.struck(specimen) or any(s.specimen == specimen for s in test.values)):
        finished = ", ".join(map(str, test.finished)) or "none"
        raise NotNowError(
            "nothing_to_discard",
            f"Specimen {specimen} has nothing recorded. Name one that has (finished: {finished}).",
        )
    return [
        ev.SpecimenDiscarded(
            specimen=specimen,
            reason=command.reason,
            code=hold.code if hold else None,
            counter_lost=moment.counter_lost,
        )
    ]


def _consequences(before: Test, test: Test, moment: Moment) -> list[ev.Event]:
    """Follow an input's own events with all that they bring about."""
    rules: list[Callable[[Test], ev.Event | None]] = [
        lambda test: _value_hold_lifted(before, test),
        lambda test: _left_lot(before, test),
        _specimen_finished,
        _result,
        lambda test: stations.new_status(before, test),
        _value_hold,
    ]
    worksheets.check_details(test)
    is_new_day = before is test or before.get("tested_on") != test.get("tested_on")
    if is_new_day and (day := test.get("tested_on", default="")) > str(moment.calibration_day):
        raise BadInputError("bad_value", f"{day} has not come yet. Give the day of the test.")
    events = []
    for rule in rules:
        if test.status != "abandoned" and (event := rule(test)):
            events.append(event)
            test = evolve(test, moment.at, event)
    return events


def _left_lot(before: Test, test: Test) -> ev.Event | None:
    if not (lot := before.get("lot")) or lot == test.get("lot"):
        return None
    reason = getattr(test.log[-1].event, "reason", None)  # the amendment's
    location = before.result and location_of(before.worksheet, before.result)
    return ev.TestLeftLot(
        lot=lot,
        test=test.id,
        sample=test.get("sample"),
        reason=reason,
        to_lot=test.get("lot") or None,
        compaction_pct=float(location.compaction_pct) if location else None,
    )


def _voided(test: Test) -> ev.HoldRaised | None:
    for _, finding in voids(test):
        message = f"{finding.message} Specimen {test.specimen} is void: discard it."
        if test.way.prepares_apart and not test.struck(test.specimen):
            message = f"{finding.message} Weigh the water again, or discard the specimen."
        if typed_void(test):
            message += " If that was a typing slip, amend it."
        return ev.HoldRaised(
            code=finding.code, message=message, specimen=test.specimen, void=True, cause="value"
        )
    return None


def _value_hold(test: Test) -> ev.Event | None:
    """Hold on a value that voids the specimen. One weighed ahead does so when its turn comes."""
    return _voided(test) if test.running and not test.hold else None


def _value_hold_lifted(before: Test, test: Test) -> ev.Event | None:
    """End such a hold when its value is amended. If that is void too, it is raised afresh."""
    if test.hold and test.hold.cause == "value" and _voided(test) != _voided(before):
        return ev.HoldLifted(code=test.hold.code)
    return None


def _specimen_finished(test: Test) -> ev.Event | None:
    for specimen in (*test.compaction_times, *test.in_preparation()) if test.at_bench else ():
        is_held = test.hold and specimen == test.specimen
        if specimen not in test.finished and not is_held and next_step(test, specimen) is None:
            return None if any(voids(test, specimen)) else ev.SpecimenFinished(specimen=specimen)
    return None


def _result(test: Test) -> ev.Event | None:
    sheet = worksheets.build(test)
    if sheet == test.worksheet:
        return None
    result = calc.calculate(worksheets.checked(sheet, test.finished))
    return ev.ResultCalculated(worksheet=sheet, result=result)
