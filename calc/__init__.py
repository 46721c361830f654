"""A worksheet in, a result out. Nothing here touches a clock, a file or a device."""

from collections.abc import Mapping, Sequence
from typing import Any, get_args

from pydantic import ValidationError
from pydantic.fields import FieldInfo

from calc import doubts, slips, uncertainty
from calc.chart import Chart
from calc.field.located import Located
from calc.figures import Figure, worded
from calc.labels import of_path
from calc.method import Method
from calc.methods import d5080, proctor, t162, t163, t166, wa133_1
from calc.methods.proctor_procedures import ROW_FIELDS as ROW_FIELDS
from calc.methods.proctor_procedures import SHIPPED as SHIPPED
from calc.methods.proctor_procedures import Procedure as Procedure
from calc.result import Result
from calc.tally import Tally
from calc.worksheet import Fault, FieldPath, Worksheet, faults, is_missing

METHODS: dict[str, Method[Any]] = {
    module.METHOD.name: module.METHOD for module in (t162, d5080, wa133_1, t163, t166, proctor)
}


class WorksheetError(ValueError):
    """A worksheet that cannot be true. `faults` pairs each bad field's path with its cause."""

    def __init__(self, found: list[Fault], missing: Sequence[FieldPath] = ()) -> None:
        self.faults = found
        self.missing = missing  # the paths of those whose fault is that they were not given
        super().__init__("; ".join(f"{'.'.join(map(str, path))} {why}" for path, why in found))

    def in_words(self, specimens: Sequence[int] = ()) -> str:
        """Give the faults as sentences, with each field's label."""
        return " ".join(f"{of_path(path, specimens)} {why}." for path, why in self.faults)


def specimen_fields(method: str) -> dict[str, FieldInfo]:
    """Give the fields of each of a worksheet's specimens: none, if it has no such list."""
    listed = METHODS[method].worksheet.model_fields.get("specimens")
    return dict(get_args(listed.annotation)[0].model_fields) if listed else {}


def has_location(method: str) -> bool:
    """Say whether a method's tests can have a field density."""
    return issubclass(METHODS[method].worksheet, Located)


def lacking(worksheet: Mapping[str, Any]) -> list[str]:
    """Name the fields that a worksheet's location still needs."""
    return METHODS[worksheet["method"]].worksheet.lacking(worksheet) if worksheet else []


def parse(
    worksheet: Mapping[str, Any], *, stored: bool = False, unfinished: bool = False
) -> Worksheet:
    """Check a worksheet in its JSON form, or raise `WorksheetError`.

    One that is `stored` may hold a fraction for a percentage, as earlier releases allowed. Its
    result then has that as a problem. One that is stored or `unfinished` may lack field masses.
    """
    name = worksheet.get("method")
    if not isinstance(name, str) or name not in METHODS:
        raise WorksheetError([(("method",), f"must be one of {', '.join(METHODS)}")])
    model: type[Worksheet] = METHODS[name].worksheet
    try:
        sheet = model.model_validate(worksheet)
    except ValidationError as error:
        missing = [path for path, _ in faults(filter(is_missing, error.errors()))]
        raise WorksheetError(faults(error.errors()), missing) from error
    if found := ([] if stored else fractions_in(sheet)) or sheet.conflicts():
        raise WorksheetError(found)
    if not (stored or unfinished) and (missing := [(name,) for name in lacking(worksheet)]):
        why = "is required with the location's other figures"
        raise WorksheetError([(path, why) for path in missing], missing)
    return sheet


def fractions_in(sheet: Worksheet) -> list[Fault]:
    """Find each percentage that looks like a fraction, and cannot be true as it stands."""
    found = slips.fractions(sheet, may_be_air_dry=sheet.may_be_air_dry)
    return [(slip.path, slip.words) for slip in found if not slip.can_be_true]


def _tallied(worksheet: Worksheet) -> Tally:
    tally = Tally(worksheet.method)
    METHODS[worksheet.method].calculate(worksheet, tally)
    return tally


def calculate(worksheet: Worksheet) -> Result:
    """Work out a worksheet's result. An unfinished test gives a result with problems."""
    method, resolved = METHODS[worksheet.method], worksheet.resolved()
    tally = _tallied(resolved)
    if isinstance(worksheet, Located):
        worksheet.tally_location(tally)
    doubts.of_typing(method, worksheet, tally)
    doubts.review(method, resolved, tally)
    uncertainty.estimate(method, resolved, tally)
    return tally.result()


def figures_of(result: Result) -> list[Figure]:
    """Give a result as people are to read it, the main figures first."""
    return worded(result, METHODS[result.method].wording(result))


def title_of(result: Result) -> str:
    """Name the method of a result, as a report may claim it."""
    method = METHODS[result.method]
    return method.wording(result).title or method.title


def chart_of(worksheet: Worksheet) -> Chart | None:
    """Say what a worksheet's plot shows, if its method has one."""
    return _tallied(worksheet.resolved()).chart
