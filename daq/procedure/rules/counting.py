"""When a blow counts. The counter's register is the truth, and no blow is ever invented."""

from typing import Any

from calc.apparatus import Range
from calc.labels import number_of
from calc.numbers import plain
from config.messages import setting
from daq.errors import BadInputError, NotNowError
from daq.procedure.model import events as ev
from daq.procedure.model.commands import Counted, Enter, Moment
from daq.procedure.model.equipment import Compactor, how_it_cleared
from daq.procedure.model.events import Counts
from daq.procedure.model.record import CounterState, Test
from daq.procedure.rules import holds
from daq.procedure.rules.chains import due_step
from daq.procedure.steps.moulds import Layer

_TRUE_COUNT = "Enter the layer's true count of blows, or discard the specimen."
_MOST_IN_A_LAYER = 100
_FIRST_BLOWS = 3
_VOID = "The specimen is void: discard it, and start it again on fresh soil."


def interpret_poll(
    counter: CounterState,
    poll: Counted,
    compactor: Compactor,
    *,
    held_by_zero: bool = False,
    per_layer: int = 0,
) -> ev.CounterRead | None:
    """Say what a poll means for the count, whatever the test is doing. None is no news."""
    old, new = counter.counts, poll.counts
    if new == old and not poll.after_gap:
        return None

    def read(change: Any = None, since: Counts | None = None) -> ev.CounterRead:
        drops = 0
        if compactor.drops and since and since.drops is not None and new.drops is not None:
            drops = compactor.drops.gain(since.drops, new.drops, per_layer)
        return ev.CounterRead(
            count=new.blows,
            drop_count=new.drops,
            drop_height_mm=poll.drop_height_mm,
            blows=compactor.blows.gain(since.blows, new.blows, per_layer) if since else 0,
            inferred=bool(since and since.blows and not new.blows and compactor.blows.clears),
            drops=drops,
            after_gap=poll.after_gap,
            change=change,
        )

    def could_strike(start: int) -> bool:
        gain, elapsed_s = compactor.blows.gain(start, new.blows, per_layer), poll.elapsed_s
        if elapsed_s is None or gain <= 0:
            return gain >= 0
        return gain <= 1 + compactor.max_blows_per_min * elapsed_s / 60

    if old is None:
        return read("baseline")
    if compactor.blows.clears and poll.after_gap and new.blows < old.blows:
        return read("jumped")  # after an outage, this could also be a power cut
    if new.blows == 0 and old.blows:
        rolls_over = could_strike(old.blows)
        if rolls_over and poll.after_gap:  # after an outage, this could also be a power cut
            near_top = compactor.blows.gain(old.blows, 0) <= _MOST_IN_A_LAYER
            return read("jumped" if near_top else "zeroed")
        if not rolls_over:
            return read("zeroed")
    fell_from = counter.before_zero
    if fell_from and new.blows and could_strike(fell_from.blows):
        # 25, 0, 25 may be a passing zero, or a panel that resets and then a whole layer.
        fresh = could_strike(0) and new.blows <= _MOST_IN_A_LAYER
        exactly = new.blows == fell_from.blows
        if not fresh or (exactly and held_by_zero and not poll.after_gap and new.blows > 1):
            return read("returned", fell_from)
        if poll.after_gap:
            return read("jumped")
    return read(None, old) if could_strike(old.blows) else read("jumped")


def counted(test: Test, poll: Counted) -> list[ev.Event]:
    """Decide what a poll does to a running test."""
    if not test.running or (compactor := test.equipment.compactor) is None:
        return []
    by_zero = test.hold is not None and test.hold.cause == "zero"
    per_layer = test.blows_per_layer
    read = interpret_poll(test.counter, poll, compactor, held_by_zero=by_zero, per_layer=per_layer)
    if read is None:
        if test.hold or not test.blows:
            return []
        rested = test.blows == test.blows_per_layer and poll.still_s >= compactor.rest_s
        return _bad_drop(test, poll.drop_height_mm) or (_rested(test, compactor) if rested else [])
    lifted = by_zero and read.change == "returned"
    if test.hold and not lifted:
        return [read]
    step = due_step(test)
    if isinstance(step, Layer) and _may_hide_a_layer(compactor, poll, per_layer):
        message = "A poll was missed, and this counter clears itself, so it cannot tell the blows."
        return [read, _hold(test, "counter_jumped", f"{message} {_TRUE_COUNT}")]
    events = _in_layer(test, step, read) if isinstance(step, Layer) else _off_layer(test, read)
    return [ev.HoldLifted(code="counter_jumped"), *events] if lifted else events


def _may_hide_a_layer(compactor: Compactor, poll: Counted, per_layer: int) -> bool:
    if not compactor.blows.clears:
        return False
    # A last blow that is only inferred needs every poll before it.
    if poll.elapsed_s is None or (poll.after_gap and compactor.blows.clears == "on_last_blow"):
        return poll.after_gap
    return 1 + compactor.max_blows_per_min * poll.elapsed_s / 60 >= per_layer


def _hold(test: Test, code: str, message: str, **more: Any) -> ev.HoldRaised:
    return ev.HoldRaised(code=code, message=message, specimen=test.specimen, **more)


def _jump(test: Test, read: ev.CounterRead) -> str:
    old = test.counter.counts.blows if test.counter.counts else 0
    assert test.equipment.compactor
    went, register = f"The counter went from {old} to {read.count}", test.equipment.compactor.blows
    way = how_it_cleared(old, read.count, test.blows_per_layer)
    if way and way != register.clears and read.count <= _FIRST_BLOWS and not read.after_gap:
        return (
            f"{went}, as one does that clears itself at each layer. If it does, have that declared "
            f"in Settings, as {setting('clears', way).on_page}."
        )
    causes = "a power cut, the wrong word order, contact bounce"
    if register.encoding == "unsigned" and not register.clears:
        causes += ", a count that is BCD or a float"
    return f"{went}, which the rammer cannot have done. Likely causes: {causes}."


def _off_layer(test: Test, read: ev.CounterRead) -> list[ev.Event]:
    typed_in = test.counter.entered_while_lost
    if typed_in == 0 or (typed_in and read.blows <= typed_in):  # discarded, or entered by hand
        return [read]
    if read.change == "jumped":
        way_out = "If no blow struck the specimen, say so. Otherwise discard it."
        return [read, _hold(test, "counter_jumped", f"{_jump(test, read)} {way_out}")]
    if read.blows:
        message = (
            "The rammer struck when no layer was open. If it missed the specimen, say so. "
            "Otherwise discard the specimen."
        )
        if read.after_gap and test.finished:
            message += (
                f" The counter was out of reach, so they may have struck specimen "
                f"{test.finished[-1]}: if so, discard that one by its number."
            )
        return [read, _hold(test, "stray_blows", message, blows=read.blows - (typed_in or 0))]
    return [read]


def _in_layer(test: Test, step: Layer, read: ev.CounterRead) -> list[ev.Event]:
    target, typed_in = test.blows_per_layer, test.counter.entered_while_lost
    between = test.blows in (0, target)
    # A counter that missed the blows entered for this layer may have missed more of them.
    # And if it had seen them already, what it has gained since is the next layer's.
    caught_up = read.blows == typed_in and not (typed_in and test.counter.may_have_seen_them)
    agrees = typed_in is None or caught_up or (read.blows == 0 and test.blows == 0)
    if read.change == "baseline" or not agrees:
        message = f"The counter is back, but cannot tell this layer's blows. {_TRUE_COUNT}"
        return [read, _hold(test, "counter_jumped", message)]
    zeroed_in_time = read.change == "zeroed" and between
    if read.change in ("jumped", "zeroed") and not zeroed_in_time:
        before = f"Before that, the layer had {number_of(test.blows, 'blow')}."
        message = f"{_jump(test, read)} {before} {_TRUE_COUNT}"
        cause = "zero" if read.change == "zeroed" else "counter"
        return [read, _hold(test, "counter_jumped", message, cause=cause)]
    if zeroed_in_time and read.after_gap and not test.blows:  # for the prompt and the report
        return [read.model_copy(update={"specimen": step.specimen, "layer": step.layer})]
    if zeroed_in_time or typed_in is not None:
        return [read]
    # Two counters may be cleared a poll apart.
    drops = 0 if read.drop_count == 0 and read.drops < 0 and between else read.drops
    read = read.model_copy(update={"specimen": step.specimen, "layer": step.layer, "drops": drops})
    blows = test.blows + read.blows
    if blows > target:
        cause = f"Layer {step.layer} had {blows} blows, not {target}."
        if read.after_gap:
            cause = (
                f"The count passed layer {step.layer} unwatched, so the layers cannot be proved."
            )
        return [read, _hold(test, "too_many_blows", f"{cause} {_VOID}", void=True)]
    # The height may lag the count, so beside a layer's first blow it may be an older one's.
    return [read, *(_bad_drop(test, read.drop_height_mm) if blows > 1 else [])]


def _bad_drop(test: Test, height_mm: float | None) -> list[ev.Event]:
    assert test.start.drop_mm
    if height_mm is None or (allowed := Range.of(*test.start.drop_mm)).holds(height_mm):
        return []
    message = f"The rammer fell {plain(height_mm)} mm, outside {allowed} mm. {_VOID}"
    return [_hold(test, "drop_height", message, void=True)]


def _rested(test: Test, compactor: Compactor) -> list[ev.Event]:
    if compactor.drops and test.drops != test.blows:
        message = f"The counters disagree: {test.blows} blows, but {number_of(test.drops, 'drop')}."
        return [_hold(test, "counters_disagree", f"{message} {_TRUE_COUNT}")]
    return [_closed(test, "counter")]


def _closed(test: Test, source: Any) -> ev.LayerClosed:
    layer = test.closed_layers.get(test.specimen, 0) + 1
    return ev.LayerClosed(
        specimen=test.specimen, layer=layer, blows=test.blows_per_layer, source=source
    )


def confirmed(test: Test) -> list[ev.Event]:
    """Close a hand rammer's layer on the technician's word."""
    if test.equipment.compactor:
        raise NotNowError(
            "layer_open",
            f"The layer has {test.blows} of {test.blows_per_layer} blows, and closes by itself "
            "when it has them all and the rammer rests. If the counter is wrong, enter the true "
            "count.",
        )
    return [_closed(test, "hand")]


def entered(test: Test, entry: Enter, moment: Moment) -> list[ev.Event]:
    """Take a person's word for a layer's true count."""
    value = entry.value
    if not isinstance(value, float) or not value.is_integer() or not 0 <= value <= 10_000:
        raise BadInputError("bad_value", "blows must be a whole number from 0 to 10000.")
    if test.hold and test.hold.void:
        raise holds.refusal(test)
    step, blows, target = due_step(test), int(value), test.blows_per_layer
    at_layer = isinstance(step, Layer)
    if entry.specimen not in (None, test.specimen) or not (step and (at_layer or test.hold)):
        raise NotNowError("out_of_order", "Blows are entered at their layer, or to end a hold.")
    by_hand = test.equipment.compactor is None
    if entry.reason is None and not by_hand:
        raise BadInputError("reason_needed", "Give a reason for typing the count of blows.")
    closed = test.closed_layers.get(test.specimen, 0)
    if not at_layer and blows and (not closed or blows < target):
        raise NotNowError(
            "out_of_order",
            "No layer is open, so those blows cannot count. Enter 0 if they missed the "
            "specimen. Otherwise discard it.",
        )
    strayed = test.hold.blows if test.hold else 0
    events: list[ev.Event] = [
        ev.BlowsEntered(
            specimen=test.specimen,
            layer=closed + 1 if at_layer else closed if blows else None,
            blows=blows,
            counted=test.blows if at_layer else target if blows else strayed,
            reason=entry.reason,
            counter_lost=moment.counter_lost,
        )
    ]
    if test.hold:
        events.append(ev.HoldLifted(code=test.hold.code))
    if blows > target:
        message = f"The layer had {blows} blows, not {target}. {_VOID}"
        events.append(_hold(test, "too_many_blows", message, void=True))
    elif blows == target and at_layer:
        events.append(_closed(test, "hand" if by_hand else "manual"))
    return events
