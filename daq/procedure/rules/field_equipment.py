"""What the laboratory's register gives a test that names a sand cone, a gauge or an oven."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, datetime
from typing import Any, TypeVar

from calc.field.inputs import CONE_FACTS, GAUGE_FACTS
from calc.field.located import GAUGE_PROBLEMS
from config.model import Calibrated, LabFile, SandCone
from daq.errors import BadInputError, check_has_come
from daq.procedure.model import events as ev
from daq.procedure.model.commands import Moment
from daq.procedure.model.record import Test
from daq.procedure.rules.worksheets import changes_to

Item = TypeVar("Item", bound=Calibrated)
_OF_A_CONE = "cone_sand_g", "sand_density_t_m3"
_DATES = "sampled_at", "tested_on", "tested_at"
_OF_A_READING = "gauge", *_DATES, "field_wet_density_t_m3", "field_density_t_m3"


def listed(noun: str, items: Mapping[str, Item], given: object) -> tuple[str, Item]:
    """Find an item by its id in any case, or refuse it with those that there are."""
    wanted = str(given).strip()
    names = [wanted] if wanted in items else [n for n in items if n.casefold() == wanted.casefold()]
    if not names:
        raise BadInputError(
            f"unknown_{noun.replace(' ', '_')}",
            f"There is no {noun} {wanted[:60]}. The laboratory has: {', '.join(items) or 'none'}. "
            "A manager can add one in Settings.",
        )
    return names[0], items[names[0]]


def field_day(given: Mapping[str, Any], moment: Moment) -> date:
    """Give the day of a location's field work: as it was typed, or else today."""
    for name in _DATES:
        try:
            time = datetime.fromisoformat(given[name])
            return time.date() if name == "tested_on" else time.astimezone(moment.at.tzinfo).date()
        except (KeyError, TypeError, ValueError, OverflowError):  # its own check says why
            continue
    return moment.calibration_day


def _cited(noun: str, name: str, item: Calibrated, day: date) -> list[ev.Calibration]:
    due = item.calibration_due
    return [ev.Calibration(item=f"{noun} {name}", due=due, lapsed=due < day)] if due else []


def _of_the_gauge(lab_file: LabFile, given: object, day: date, moment: Moment) -> dict[str, Any]:
    name, gauge = listed("gauge", lab_file.gauges, given)
    check_has_come(
        day, moment.calibration_day, "gauge's reading"
    )  # no check could count against it
    last = next((c for c in reversed(moment.gauge_checks) if (c.gauge, c.day) == (name, day)), None)
    outcome = "none" if last is None else "passed" if last.passed else "failed"
    due = gauge.calibration_due and gauge.calibration_due.isoformat()
    return dict(zip(GAUGE_FACTS, (gauge.serial_number, due, day.isoformat(), outcome), strict=True))


def _overridden(cone: SandCone | None, given: Mapping[str, Any]) -> dict[str, float | None]:
    """Give each of a cone's figures that a test has typed another in place of."""
    found: dict[str, float | None] = dict.fromkeys(CONE_FACTS)
    for fact, name in zip(CONE_FACTS, _OF_A_CONE, strict=True) if cone else ():
        if given.get(name) not in (None, usual := float(getattr(cone, name))):
            found[fact] = usual
    return found


def with_field_equipment(given: Mapping[str, Any], moment: Moment) -> dict[str, Any]:
    """Fill in a worksheet that is only to be worked out. What it gives itself stands."""
    assert moment.lab_file
    found: dict[str, Any] = {}
    if "sand_cone" in given and not given.keys() >= {*_OF_A_CONE}:
        _, cone = listed("sand cone", moment.lab_file.sand_cones, given["sand_cone"])
        found = cone.model_dump(include={*_OF_A_CONE}) | _overridden(cone, given)
    if "gauge" in given and "gauge_read_on" not in given:
        day = field_day(given, moment)
        found |= _of_the_gauge(moment.lab_file, given["gauge"], day, moment)
    return {name: value for name, value in found.items() if value is not None} | dict(given)


def _registered(
    test: Test, values: Mapping[str, Any], reason: str, cited: Sequence[ev.Calibration] = ()
) -> list[ev.Event]:
    """Bring the register's values up to date. One that was typed in their place stays."""
    typed = {slot for slot, old in test.values.items() if old.source != "registered"}
    ours = {name: value for name, value in values.items() if ev.Slot(None, name) not in typed}
    return changes_to(test, ours, reason, source="registered", calibrations=list(cited))


def _of_the_cone(test: Test, lab_file: LabFile, day: date, *, is_new: bool) -> Iterator[ev.Event]:
    reason, cone, cited = "Its sand cone was changed", None, []
    if test.get("sand_cone") is not None:
        name, cone = listed("sand cone", lab_file.sand_cones, test.get("sand_cone"))
        cited = _cited("Sand cone", name, cone, day)
    if is_new:
        figures = {key: cone and float(getattr(cone, key)) for key in _OF_A_CONE}
        yield from _registered(test, figures, reason, cited)
    typed = {v.quantity: v.value for v in test.values.values() if v.source == "manual"}
    yield from _registered(test, _overridden(cone, typed), reason)


def _of_the_drying(test: Test, dried: ev.ValueRecorded, lab_file: LabFile) -> Iterator[ev.Event]:
    if dried.drying and test.get("moisture_method") is None:
        yield from _registered(test, {"moisture_method": dried.drying.method}, "")
    if test.get("oven") is None and (usual := lab_file.drying and lab_file.drying.oven):
        yield from _registered(test, {"oven": usual}, "")


def citing_its_oven(test: Test, event: ev.Event, moment: Moment) -> ev.Event:
    """Add to a dry mass the calibration of the test's oven, or else of the usual one."""
    if not (isinstance(event, ev.ValueRecorded) and event.quantity.endswith("dry_tin_g")):
        return event
    if event.replaces is not None or (lab_file := moment.lab_file) is None:
        return event
    wanted = str(test.get("oven") or (lab_file.drying and lab_file.drying.oven) or "")
    cited = [
        calibration
        for name, oven in lab_file.ovens.items()
        if name.casefold() == wanted.strip().casefold()
        for calibration in _cited("Oven", name, oven, moment.calibration_day)
    ]
    return event.model_copy(update={"calibrations": [*event.calibrations, *cited]})


def following(
    test: Test, events: Sequence[ev.Event], moment: Moment, *, is_new: bool = False
) -> list[ev.Event]:
    """Give the register's values that some events call for. `test` has had those events."""
    if (lab_file := moment.lab_file) is None:
        return []
    values = [event for event in events if isinstance(event, ev.ValueRecorded | ev.ValueWithdrawn)]
    # A value that is carried over comes with all that the register gave for it.
    changed = {value.quantity for value in values if not getattr(value, "carried_from", None)}
    changed |= {*test.start.fields} if is_new else set()
    given = {name: test.get(name) for name in _DATES}
    found: list[ev.Event] = []
    if not changed.isdisjoint(("sand_cone", *_OF_A_CONE)):
        day = field_day(given, moment)
        found += _of_the_cone(test, lab_file, day, is_new="sand_cone" in changed)
    if test.get("gauge") is not None and not changed.isdisjoint(_OF_A_READING):
        day = field_day(given, moment)
        if not any(given.values()) and _is_the_same_reading(test, changed):
            day = date.fromisoformat(test.get("gauge_read_on"))
        facts = _of_the_gauge(lab_file, test.get("gauge"), day, moment)
        found += _registered(test, facts, "Its reading was amended")
    if "oven" in changed and test.get("oven") is not None:
        listed("oven", lab_file.ovens, test.get("oven"))
    for value in values:
        if isinstance(value, ev.ValueRecorded) and value.quantity.endswith("dry_tin_g"):
            found += _of_the_drying(test, value, lab_file)
    return found


def _is_the_same_reading(test: Test, changed: set[str]) -> bool:
    """An amended reading keeps its day, unless that day's was refused and must be taken again."""
    is_refused = test.result and any(p.code in GAUGE_PROBLEMS for p in test.result.problems)
    is_new_reading = is_refused and not changed.isdisjoint(_OF_A_READING[-2:])
    return test.get("gauge_read_on") is not None and not is_new_reading


def check_heard(test: Test, check: ev.GaugeChecked) -> list[ev.Event]:
    """Tell an unsigned reading of a check of its gauge, on its day, that was entered after it."""
    is_its = str(test.get("gauge")).strip().casefold() == check.gauge.casefold()
    is_its = is_its and test.get("gauge_read_on") == check.day.isoformat()
    if not is_its or test.status in ("approved", "abandoned"):
        return []
    outcome = "passed" if check.passed else "failed"
    if (was := test.get("gauge_check")) == "none":
        return [ev.ValueRecorded(quantity="gauge_check", value=outcome, source="registered")]
    if was == "passed" and not check.passed:
        return [ev.ValueRecorded(quantity="gauge_check", value="failed later", source="registered")]
    return []
