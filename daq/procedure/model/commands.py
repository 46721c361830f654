"""Every input to a procedure: what people ask of it, and what its instruments tell it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from calc.apparatus import Balance
from calc.specifications import Specification
from calc.worksheet import MAX_SPECIMENS, Flag, Grams, Model, Number, Text
from config.model import LabFile
from daq.details import Metres, Words
from daq.procedure.model.equipment import Equipment
from daq.procedure.model.events import Counts, GaugeChecked, PeakLearnt, Slot, ValueRecorded
from daq.procedure.model.page_only import page_only
from daq.procedure.model.pan import Pan
from daq.procedure.model.record import Test

Whole = Annotated[int, Field(strict=True, ge=1, le=1_000_000_000)]
_AfterARestore = Annotated[int, Field(strict=True, ge=1, le=2**53)]  # events' numbers then jump
Typed = Flag | Number | Text | Annotated[list[Number], Field(max_length=MAX_SPECIMENS)]


class BenchDetails(Model):
    """How a test is weighed. These are settled when it starts."""

    bowl_g: Grams = Field(0, description="The mixing bowl's mass, where it is not tared")
    base_plate: Flag = Field(True, description="Whether the mould is weighed on its base plate")


class LoggedDetails(BenchDetails):
    """How a test that is logged for the bench is to be weighed."""

    field_tin: Flag = Field(False, description="Whether to ask for a tin of its field moisture")
    hole_bowl_id: Words | None = Field(
        None, description="A listed bowl or bag that the hole's soil was weighed in"
    )


class Command(Model):
    """A request to a test."""

    step: Annotated[int, Field(strict=True)] | None = Field(
        None, description="The step's id as last seen. If the test has moved on, nothing is done"
    )
    operator: Text | None = None


class MassCommand(Command):
    """What a screen says of a mass, so that it cannot go to another container than it showed."""

    mould: Text | None = page_only("The one that the screen showed", None)
    scanner: Text | None = page_only("The station whose last scan it must agree with", None)


class Capture(MassCommand):
    """Confirm the step. To weigh out of turn, name the quantity and its specimen."""

    quantity: Text | None = None
    specimen: Whole | None = None
    station: Text | None = Field(None, description="Whose balance to use, off the test's station")
    tin_id: Words | None = None
    bowl_id: Words | None = Field(None, description="The bowl that the specimen is prepared in")
    whole_specimen: Flag = Field(
        False, description="For WA 133.1: the tin holds all of it, and goes on the main balance"
    )


class Reweigh(Command):
    """Take the last mass again, or name a specimen's sub-sample or water."""

    quantity: Text | None = None
    specimen: Whole | None = None


class Enter(MassCommand):
    """Type a value that is not yet recorded."""

    quantity: Text
    value: Typed
    specimen: Whole | None = None
    reason: Words | None = None
    tin_id: Words | None = None
    bowl_id: Words | None = None


class Amend(Command):
    """Change a recorded value. The old one stays in the record."""

    quantity: Text
    value: Typed | None = Field(description="Null withdraws an optional value")
    specimen: Whole | None = None
    layer: Whole | None = Field(None, description="For a layer's height")
    mould: Text | None = Field(None, description="For an empty mould, where the test has several")
    reason: Words


class Discard(Command):
    """Set a specimen aside: the present one, unless another is named."""

    reason: Words
    specimen: Whole | None = None
    tin: Literal["first", "second"] | None = Field(
        None, description="Set only that tin aside: the specimen's, or else the field moisture's"
    )


class Abandon(Command):
    """End a test for good."""

    reason: Words


class Finish(Command):
    """Leave the station, at any time before a specimen's first blow."""


class Resume(Command):
    """Take a station. The station, mould and rammer are the last ones, unless others are named."""

    station: Text | None = None
    specimen: Whole | None = Field(
        None, description="Compact this prepared specimen alone, and then free the station"
    )
    mould: Text | None = None
    rammer: Text | None = None


class TakeReferenceMoisture(Command):
    """Set a gauge's moisture content aside, for that of the reference test."""

    reason: Words


class FollowReference(Command):
    """Take what a test's reference gives now."""


class Approve(Command):
    """Freeze a test's result, and issue its report."""

    revision: Whole | None = Field(
        None, description="As last seen. If it has changed, nothing is done"
    )
    no_peak: Flag = Field(False, description="Approve a free-draining soil with no maximum")


class SpecifyLot(Specification):
    operator: Text | None = None
    project: Text | None = Field(None, description="To keep it for, by name. Left out, the lot's")


class Exclude(Model):
    """Leave a test out of its lot's verdict. The report prints the reason."""

    test: Words
    reason: Words
    operator: Text | None = None


class AcceptRetest(Exclude):
    """Let a doubtful retest replace the test that it names. The report prints the reason."""


class OpenLot(Model):
    """Say what and where a lot is, before or after its tests."""

    lot: Words
    project: Words | None = None
    from_chainage_m: Metres | None = None
    to_chainage_m: Metres | None = None
    from_offset_m: Metres | None = Field(None, description="Negative on the left")
    to_offset_m: Metres | None = None
    layer: Words | None = None
    material: Words | None = None
    operator: Text | None = None


class ApproveLot(Model):
    """Approve a lot's finished tests, and issue its report."""

    revision: Whole | _AfterARestore | None = Field(
        None, description="As last seen. If it has changed, nothing is done"
    )
    operator: Text | None = None
    twins: list[Text] | None = page_only(
        "The lots with like names that were confirmed as others", None
    )


class LotEntry(NamedTuple):
    """One of the tests in a lot."""

    id: str
    status: str
    retest_of: str | None


@dataclass(frozen=True, slots=True)
class FreeStation:
    """A free station, as a test would find it."""

    station: str
    equipment: Equipment
    counts: Counts | None


@dataclass(frozen=True, slots=True)
class Moment:
    """What the procedure must be told of the world, since it reads no clock or instrument."""

    at: datetime
    operator: str | None = None
    counter_lost: bool = False
    free_station: FreeStation | None = None  # for a command that takes a station
    reference: Test | None = None  # the stored test that `reference_test` names
    lot_tests: Sequence[LotEntry] = ()  # oldest first, for an input that names a `retest_of`
    open_tests: Callable[[], Iterable[Test]] = tuple  # which may hold a bowl, a tin or a mould
    bowls_g: Mapping[str, float] = field(default_factory=dict)  # those that are registered
    lab_file: LabFile | None = None  # for a command, which may name its equipment
    gauge_checks: Sequence[GaugeChecked] = ()  # oldest first
    last_days: Mapping[str, date] = field(default_factory=dict)  # of assigned maxima, by test
    project_clients: tuple[str | None, str | None] = None, None  # of the old and the new project
    reached_day: date = date.min  # the records', which is later than `at` if the clock is slow

    @property
    def calibration_day(self) -> date:
        return max(self.at.date(), self.reached_day)


@dataclass(frozen=True, slots=True)
class Start:
    id: str
    method: str
    software: str
    fields: dict[str, Any]
    logged: bool = False
    lot_peaks: Sequence[PeakLearnt] = ()
    carried: Sequence[ValueRecorded] = ()  # another test's, of the same location


@dataclass(frozen=True, slots=True)
class Weighed:
    """A reading, offered for a slot. `confirmation` is the command that asked for it."""

    slot: Slot
    pan: Pan
    confirmation: Capture | None = None
    last_blow_s: float = 0  # the station's last blow was no earlier than this
    contested: bool = False  # another weighing is open on the balance
    borrowed: Balance | None = None


@dataclass(frozen=True, slots=True)
class TareSeen:
    """A filled bowl or tin was lifted off, and the pan then read minus its empty mass."""

    slot: Slot


@dataclass(frozen=True, slots=True)
class Counted:
    """One poll of the station's counter."""

    counts: Counts
    drop_height_mm: float | None = None
    elapsed_s: float | None = None  # the longest that the rammer had for its gain; None if unknown
    still_s: float = 0  # the counts have been watched standing still for this long
    after_gap: bool = False


Cause = Command | Weighed | Counted | TareSeen | PeakLearnt | GaugeChecked
