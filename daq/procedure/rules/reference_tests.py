"""A test that takes values from a stored one, as T166 takes its maximum density."""

from collections.abc import Mapping
from typing import Any

import calc
from calc.labels import in_sentence, with_unit
from calc.method import ReferenceRules
from calc.result import Result
from config.messages import either
from daq.errors import BadInputError, NotNowError, name_of
from daq.procedure.model import events as ev
from daq.procedure.model.commands import Moment
from daq.procedure.model.record import Test
from daq.procedure.model.summary import TestSummary
from daq.procedure.rules import worksheets
from daq.procedure.rules.field_equipment import field_day
from daq.procedure.rules.worksheets import changes_to

AnyTest = Test | TestSummary


def offered_by(reference: AnyTest | None) -> dict[str, Any]:
    """Give what a stored test offers to one that refers to it. Its tin may still be drying."""
    finished = reference and reference.status not in ("running", "abandoned")
    if reference and finished and reference.result and reference.result.valid:
        passes_on = calc.METHODS[reference.method].passes_on
        return dict(passes_on(reference.result)) if passes_on else {}
    return {}


def _rules(method: str) -> ReferenceRules:
    rules = calc.METHODS[method].reference
    assert rules  # no other method's worksheet has a reference_test
    return rules


def _to_take(method: str, fields: Mapping[str, Any], moment: Moment) -> dict[str, Any]:
    """Give what the reference offers to a test with these fields, or refuse it."""
    reference = moment.reference
    if not (reference and (given := offered_by(reference))):
        found = f"a {reference.status} {reference.method} test" if reference else "no test"
        message = f" is {found}. It must be a finished {_rules(method).allowed}."
        raise BadInputError("bad_reference", name_of("reference_test", first=True) + message)
    if (last_day := moment.last_days.get(reference.id)) and last_day < field_day(fields, moment):
        raise BadInputError(
            "reference_expired",
            f"The maximum of {reference.get('sample')} was for use until {last_day}. Choose "
            "another, or have a signatory change that day, under Maxima.",
        )
    return given


def fill_in(method: str, fields: dict[str, Any], moment: Moment) -> None:
    given = _to_take(method, fields, moment)
    fields.setdefault("basis", _rules(method).basis_of(given))
    for name, value in given.items():
        if fields.setdefault(name, value) != value:
            message = f" is {with_unit(name, str(value))} in the reference test: leave it out."
            raise BadInputError("bad_value", name_of(name, first=True) + message)


def check_value(name: str, value: object, reference: Test | None) -> None:
    """Let what a reference gives be typed or amended only to follow it."""
    if value != (given := offered_by(reference)).get(name, value):
        message = (
            "The reference gives " + name_of(name) + f" as {with_unit(name, str(given[name]))}."
        )
        message += " Withdraw " + either("reference_test", "the reference test") + " first."
        raise NotNowError("from_reference", message)


def exchanged(test: Test, named: ev.ValueRecorded, moment: Moment) -> list[ev.Event]:
    """Where a test is given another reference, take all of its values and none of the old one's."""
    if named.quantity != "reference_test":
        return []
    tested_at = test.get("tested_at", default=test.started_at.isoformat())
    times = {name: test.get(name) for name in ("sampled_at", "tested_on")} | {
        "tested_at": tested_at
    }
    rules, given = _rules(test.method), _to_take(test.method, times, moment)
    values = dict.fromkeys([*rules.fields, worksheets.SIGNATORYS_REASON]) | given
    if test.get("field_density_t_m3") is None and not test.get("oversize_pct"):
        values["basis"] = rules.basis_of(given)  # nothing was typed on the old one
    return changes_to(test, values, "Its reference was changed")


def followed(test: Test, reference: Test | None) -> list[ev.Event]:
    """Take what an amended reference gives now."""
    if not (given := offered_by(reference)):
        message = "Its reference has no result now. Finish that, or give this test another."
        raise NotNowError("bad_reference", message)
    return changes_to(test, given, "Its reference was amended")


def _outdated(test: AnyTest, reference: AnyTest | None) -> list[str]:
    """Word each value that a test holds, and that its reference has since changed."""
    return [
        f"its {in_sentence(name)} is now {with_unit(name, str(value))}, not {used}"
        for name, value in offered_by(reference).items()
        if (used := test.worksheet.get(name)) not in (None, value)
    ]


def is_behind(test: AnyTest, reference: AnyTest | None) -> bool:
    return test.status != "abandoned" and bool(_outdated(test, reference))


def gained(test: AnyTest, reference: AnyTest | None) -> dict[str, Any]:
    """Give what a test's reference has come to offer since, as when its tin has dried."""
    return {n: value for n, value in offered_by(reference).items() if n not in test.worksheet}


def catching_up(test: Test, reference: Test | None) -> list[ev.Event]:
    return changes_to(test, gained(test, reference), None)


def _result_now(test: AnyTest, reference: AnyTest | None) -> Result:
    assert test.result
    if not (more := gained(test, reference)):
        return test.result
    return calc.calculate(worksheets.checked({**test.worksheet, **more}))


def reference_flag(test: AnyTest, reference: AnyTest | None) -> str | None:
    """Say so if a test's reference no longer gives what was taken from it, or now rules it out."""
    if (name := test.worksheet.get("reference_test")) is None or test.status == "abandoned":
        return None
    if not offered_by(reference):
        return f"Reference test {name} was amended or abandoned, and no longer has a result."
    if changed := _outdated(test, reference):
        way_out = "Amend this test to follow it."
        return f"Reference test {name} was amended: {'; '.join(changed)}. {way_out}"
    if test.result and test.result.valid and (problems := _result_now(test, reference).problems):
        return f"Reference test {name} does not suit this test. {problems[0].message}"
    return None


def has_other_moisture(test: Test, reference: Test | None) -> bool:
    problems = _result_now(test, reference).problems
    return test.status != "abandoned" and any(p.code == "other_moisture" for p in problems)


def moisture_taken(test: Test, reason: str, reference: Test | None) -> list[ev.Event]:
    """Take the reference's moisture content in place of a gauge's, on a signatory's word."""
    if not has_other_moisture(test, reference):
        raise NotNowError("same_moisture", "The test's moisture content is not in question.")
    gauge = _rules(test.method).gauge_method
    if test.get("field_method") != gauge and test.get("gauge") is None:
        raise NotNowError(
            "not_a_gauge",
            f"Only a gauge's moisture content can be set aside, and the field method is not given "
            f"as {gauge}. Correct that, or give this location a maximum of its own.",
        )
    taken = ev.ValueRecorded(quantity=worksheets.SIGNATORYS_REASON, value=reason)
    return [*catching_up(test, reference), taken]
