"""When a tin is dry: at constant mass, or with no rule for that, at its first weighing."""

from datetime import datetime, timedelta

from calc.numbers import exact, plain, text
from daq.procedure.model import events as ev
from daq.procedure.model.commands import Moment
from daq.procedure.model.record import Test, TinMass
from daq.procedure.steps.base import MethodStep
from daq.procedure.steps.tins import DryTin


def check_slot(tin: DryTin) -> ev.Slot:
    """Give the slot of a tin's latest check weighing."""
    return ev.Slot(tin.specimen, f"{tin.prefix}drying_tin_g")


def _wet_slot(tin: DryTin) -> ev.Slot:
    return ev.Slot(tin.specimen, f"{tin.prefix}wet_tin_g")


def checks_of(test: Test, tin: DryTin) -> tuple[TinMass, ...]:
    return test.dryings.get(_wet_slot(tin), ())[1:]


def _due_at(checks: tuple[TinMass, ...], interval: timedelta) -> datetime:
    """A weighing that came too soon does not put the next one off."""
    counted_at = checks[0].at
    for check in checks:
        counted_at = check.at if check.at - counted_at >= interval else counted_at
    return counted_at + interval


def next_weighing_at(test: Test, tin: DryTin) -> datetime | None:
    last, checks = test.values.get(check_slot(tin)), checks_of(test, tin)
    if not (last and last.drying and checks):
        return None
    return _due_at(checks, timedelta(minutes=last.drying.interval_min))


def _why_not_dry(test: Test, tin: DryTin, mass: TinMass, rule: ev.DryingRule) -> str | None:
    interval, checks = timedelta(minutes=rule.interval_min), checks_of(test, tin)
    wait_min = (_due_at((*checks, mass), interval) - mass.at) / timedelta(minutes=1)
    again = f"Put it back to dry, and weigh it again in {plain(round(wait_min, 1))} min."
    if not checks:
        return f"That is its first dry weighing. {again}"
    if not (earlier := [check for check in checks if mass.at - check.at >= interval]):
        return f"That came too soon to show that it is dry. {again}"
    soil_g = exact(tin.of_tin(test, "wet_tin_g")) - exact(tin.of_tin(test, "tin_g"))
    lost_pct = 100 * (exact(earlier[-1].tin_g) - exact(mass.tin_g)) / soil_g
    if abs(lost_pct) <= exact(rule.constant_mass_pct):
        return None
    changed = f"It has {'lost' if lost_pct > 0 else 'gained'} {text(abs(lost_pct), '0.01')} %"
    return f"{changed}, and is dry only within {plain(rule.constant_mass_pct)} %. {again}"


def _too_soon_min(test: Test, tin: DryTin, moment: Moment, least_min: float) -> float | None:
    """Only two captures are timed, since a typed mass may have been taken at any time."""
    wet, masses = test.values[_wet_slot(tin)], test.dryings.get(_wet_slot(tin))
    if not masses or wet.source != "balance" or wet.carried_from:
        return None
    minutes = max(0, (moment.at - masses[0].at) // timedelta(minutes=1))
    return float(minutes) if minutes < least_min else None


def judged(test: Test, step: MethodStep, event: ev.ValueRecorded, moment: Moment) -> ev.Event:
    """Make a tin's dry mass a check weighing, until it is constant. Any other value stands."""
    if not (isinstance(step, DryTin) and isinstance(event.value, float) and moment.lab_file):
        return event
    if drying := moment.lab_file.drying:
        rule = ev.DryingRule.model_validate(drying, from_attributes=True)
        change: dict[str, object] = {"drying": rule}
        if notice := _why_not_dry(test, step, TinMass(moment.at, event.value), rule):
            change |= {"quantity": check_slot(step).quantity, "notice": notice}
        return event.model_copy(update=change)
    minutes = _too_soon_min(test, step, moment, moment.lab_file.lab.least_drying_min)
    if minutes is None or event.source != "balance":
        return event
    notice = (
        f"It was weighed wet only {plain(minutes)} min ago. If it is not dry, weigh it again later."
    )
    return event.model_copy(update={"dried_for_min": minutes, "notice": notice})
