"""Everything that the journal can hold. Stored events are kept for good: only add to these."""

from datetime import date, datetime
from operator import not_
from typing import Any, ClassVar, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from calc.result import Result
from calc.specifications import Specification
from daq.procedure.model.equipment import AnyEquipment, StoredEquipment

Status = Literal["running", "waiting", "complete", "approved", "abandoned"]
Datum = bool | int | float | str | list[float]


class Slot(NamedTuple):
    """Where a value belongs. With no specimen, it is the whole test's."""

    specimen: int | None
    quantity: str
    layer: int | None = None
    mould: str | None = None  # for what is measured once of each mould but the one it started with


class Counts(NamedTuple):
    blows: int
    drops: int | None = None


EVENTS: dict[str, type["Event"]] = {}


class Event(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)

    type: ClassVar[str]
    operator: str | None = None

    def __init_subclass__(cls) -> None:
        if "type" in vars(cls):
            EVENTS[cls.type] = cls


class Stamped(NamedTuple):
    """An event and when it happened."""

    at: datetime
    event: Event


class ServiceStarted(Event):
    """The service opened the journal."""

    type = "service_started"
    software: str


class JournalRecovered(Event):
    """Writing works again after a failure, during which the stations were held."""

    type = "journal_recovered"
    cause: str


class LinkChanged(Event):
    """An instrument came within reach or went out of it."""

    type = "link_changed"
    instrument: Literal["balance", "compactor"]
    name: str
    connected: bool
    problem: str | None = None


class AccountChanged(Event):
    """An account was added or changed, or with no role, removed."""

    type = "account_changed"
    name: str
    role: str | None


class KeyChange(BaseModel):
    key: str
    old: Any = None
    new: Any = None


class LabFileChanged(Event):
    """The lab file changed: on the page, in an editor, or while the service was stopped."""

    type = "lab_file_changed"
    how: Literal["page", "editor", "stopped"]
    changes: list[KeyChange]
    reason: str | None = Field(None, exclude_if=not_)


class BalanceChecked(Event):
    """A reference mass was weighed. A balance that fails gives no mass until it passes."""

    type = "balance_checked"
    balance: str
    day: date  # on the laboratory's own calendar
    reference_g: float
    reading_g: float
    limit_g: float
    passed: bool
    serial_number: str | None = None


class GaugeChecked(Event):
    """A nuclear gauge's standard counts were held against its earlier ones."""

    type = "gauge_checked"
    gauge: str
    day: date  # on the laboratory's own calendar
    density_count: float
    moisture_count: float
    density_mean: float | None  # of the last four that passed. None where there were none
    moisture_mean: float | None
    passed: bool
    serial_number: str | None = None
    calibration_due: date | None = None


class CalibrationMass(BaseModel):
    """One weighing of a calibration. With no balance, it was typed."""

    what: str
    mass_g: float
    balance: str | None = None
    frame: str | None = None


class EquipmentServiced(Event):
    """Work was done on an item: a calibration, a service or a repair."""

    type = "equipment_serviced"
    kind: str
    name: str
    day: date  # on the laboratory's own calendar
    work: str
    certificate: str | None = None
    masses: list[CalibrationMass] = []
    restarts_checks: bool = False  # a gauge's later counts are not held against its earlier ones


class MaximumAssigned(Event):
    """A test's maximum may serve field tests up to this day, or with None, for good."""

    type = "maximum_assigned"
    test: str
    last_day: date | None


class Contact(BaseModel):
    name: str
    email: str | None = None


class ProjectSaved(Event):
    """A project's record, whole. A lot may keep more specifications for it afterwards."""

    type = "project_saved"
    name: str
    client: str | None = None
    contacts: list[Contact] = []
    specifications: list[Specification] = []


class ReportSent(Event):
    """Someone was sent a report, or was told that it is withdrawn."""

    type = "report_sent"
    report: str
    of_lot: str | None = None
    of_test: str | None = None
    to: str
    day: date  # on the laboratory's own calendar
    is_withdrawal: bool = False


class CounterProved(Event):
    """A counter was given a known number of blows. This holds while it is read in the same way."""

    type = "counter_proved"
    counter: str
    day: date  # on the laboratory's own calendar
    blows: int
    passed: bool
    findings: list[str]
    source: dict[str, Any]  # the lab file's keys that decide which count is read, and how
    software: str | None = None


class InstallationValidated(Event):
    """A manager signed the validation record with this SHA-256, for one version on one computer."""

    type = "installation_validated"
    report: str
    sha256: str
    software: str
    computer: str
    passed: bool


class BackupMade(Event):
    """The service made and verified this file, in the backup folder."""

    type = "backup_made"
    file: str
    sha256: str


class LostReport(BaseModel):
    report: str
    sha256: str
    at: datetime
    operator: str | None
    lot: str | None
    test: str | None
    conforms: bool | None = None


class JournalRestored(Event):
    """The journal went back to the event `after`, and its numbers jump on to a new series."""

    type = "journal_restored"
    series: str  # with which later reports' numbers end
    after: int
    kept_until: datetime | None
    backup: str | None  # None where its newest events were found to be lost
    knows_reports: bool  # whether the lost reports, checks and accounts are all listed
    knows_work: bool  # whether the lots and tests are
    reports: list[LostReport]
    lots: list[str]
    tests: list[str]
    failed_checks: list[BalanceChecked]
    removed_accounts: list[str]
    changed_accounts: list[str]


class LossesReviewed(Event):
    """A manager has dealt with all that earlier restores lost."""

    type = "losses_reviewed"


class ClockJudged(Event):
    """The clock stepped, or came into doubt or out of it. In doubt, nothing is signed."""

    type = "clock_judged"
    step_s: float = 0
    doubt: Literal["behind", "ahead"] | None = None
    trusted_at: datetime  # the latest time that was not in doubt
    is_confirmed: bool = False  # by a manager


class TimesShifted(Event):
    """The clock stepped under a test, so its times of wetting and ramming move with it."""

    type = "times_shifted"
    since: datetime | None  # when the service started. None if that is now
    by_s: float
    earlier_by_s: float  # for the times before that, since which an unknown time has passed


class TestStarted(Event):
    """A test began, with these fields, this equipment and this compaction."""

    type = "test_started"
    id: str
    method: str
    day: date  # on the laboratory's own calendar
    software: str
    fields: dict[str, Datum]
    station: str | None = None
    equipment: AnyEquipment = Field({}, validate_default=True)
    counts: Counts | None = None
    layers: int = 0
    blows: int = 0
    drop_mm: tuple[float, float] | None = None
    logged: bool = False  # for the bench, but at no station yet


class TestResumed(Event):
    """A test took a station: for one specimen, if one is named. `layers` of 0 changes nothing."""

    type = "test_resumed"
    station: str
    equipment: StoredEquipment
    counts: Counts | None = None
    specimen: int | None = None
    layers: int = 0
    blows: int = 0


class EquipmentChanged(Event):
    """The station's instruments or their settings changed in mid-test."""

    type = "equipment_changed"
    equipment: StoredEquipment
    unfit: str = ""  # what would have kept a test from starting with them
    # Another counter is read now, so its count cannot be compared with the last count.
    other_counter: bool = Field(False, exclude_if=not_)


class Calibration(BaseModel):
    """An item's calibration, as it stood when the item was used."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    item: str = Field(description="Its kind and name, such as Mould A")
    due: date
    lapsed: bool


class DryingRule(BaseModel):
    """The laboratory's rule for constant mass, as it stood when a tin was weighed."""

    model_config = ConfigDict(frozen=True, defer_build=True)

    method: str
    constant_mass_pct: float
    interval_min: float


class _OfSlot(Event):
    specimen: int | None = None
    quantity: str
    layer: int | None = None
    mould: str | None = None

    @property
    def slot(self) -> Slot:
        return Slot(self.specimen, self.quantity, self.layer, self.mould)


class ValueRecorded(_OfSlot):
    """A mass was captured or a value typed. With `replaces`, it amends that earlier value."""

    type = "value_recorded"
    value: Datum
    source: Literal["balance", "manual", "registered"] = "manual"
    in_turn: bool = False  # it was what the test's station was asking for
    reason: str | None = None
    replaces: Datum | None = None
    notice: str | None = None
    reading_g: float | None = None
    frame: str | None = None
    balance: str | None = None
    serial_number: str | None = None
    borrowed: dict[str, Any] | None = None  # the balance's figures, where it is not the station's
    check: BalanceChecked | None = Field(None, exclude_if=not_)  # the balance's latest check
    drying: DryingRule | None = Field(None, exclude_if=not_)  # under which a tin was weighed
    # For a tin that was weighed dry too soon after it was weighed wet.
    dried_for_min: float | None = Field(None, exclude_if=lambda given: given is None)
    carried_from: str | None = Field(None, exclude_if=not_)  # the test that first recorded it
    calibrations: list[Calibration] = Field([], exclude_if=not_)


class ValueWithdrawn(_OfSlot):
    """A mass is to be weighed again, or with a reason, a value should not have been entered."""

    type = "value_withdrawn"
    reason: str | None = None
    reopens: bool = False  # it had finished its specimen, away from the station


class CounterRead(Event):
    """The counter changed, or was read after a gap. `layer` is set where its blows count."""

    type = "counter_read"
    count: int
    drop_count: int | None = None
    drop_height_mm: float | None = None
    blows: int = 0
    drops: int = 0
    specimen: int | None = None
    layer: int | None = None
    after_gap: bool = False
    # The blow was not counted, and is known only because the counter cleared itself.
    inferred: bool = Field(False, exclude_if=not_)
    change: Literal["baseline", "zeroed", "returned", "jumped"] | None = None


class BlowsEntered(Event):
    """A person gave a layer's true count, or with no layer, said that stray blows missed."""

    type = "blows_entered"
    specimen: int
    layer: int | None = None
    blows: int
    counted: int
    reason: str | None = None
    counter_lost: bool = False


class LayerClosed(Event):
    """A layer has exactly its blows."""

    type = "layer_closed"
    specimen: int
    layer: int
    blows: int
    source: Literal["counter", "hand", "manual"]
    calibrations: list[Calibration] = Field([], exclude_if=not_)


class HoldRaised(Event):
    """The test stopped. A void specimen can only be discarded."""

    type = "hold_raised"
    code: str
    message: str
    specimen: int
    void: bool = False
    cause: Literal["counter", "zero", "value"] = "counter"
    blows: int = 0  # struck while no layer was open


class HoldLifted(Event):
    """The test goes on."""

    type = "hold_lifted"
    code: str


class SpecimenFinished(Event):
    """A specimen has all its steps, and joins the worksheet."""

    type = "specimen_finished"
    specimen: int


class SpecimenDiscarded(Event):
    """A specimen left the worksheet. Its values stay in the record."""

    type = "specimen_discarded"
    specimen: int
    reason: str
    code: str | None = None  # of the hold that this ends
    counter_lost: bool = False


class ResultCalculated(Event):
    """The worksheet changed, and came to this."""

    type = "result_calculated"
    worksheet: dict[str, Any]
    result: Result


class PeakLearnt(Event):
    """Another test of the lot found its Zm, or with None, no longer has one."""

    type = "peak_learnt"
    lot: str
    from_test: str
    peak_pct: float | None


class StatusChanged(Event):
    """The test left its station, or changed status off it."""

    type = "status_changed"
    status: Status
    reason: str | None = None


class TestApproved(Event):
    """A signatory froze this result, and the report with this SHA-256 was issued."""

    type = "test_approved"
    report: str
    replaces: str | None
    sha256: str
    result: Result
    no_peak: bool = False
    warnings: list[str] = []


class OfLot(Event):
    """An event that a lot's history holds."""

    lot: str


class LotSpecified(OfLot):
    """A lot's limits were set. If they have a name, they are kept under it for this project."""

    type = "lot_specified"
    specification: Specification
    project: str | None = None


class LotOpened(OfLot):
    """What and where a lot is. A later one corrects it."""

    type = "lot_opened"
    project: str | None = None
    from_chainage_m: float | None = None
    to_chainage_m: float | None = None
    from_offset_m: float | None = None
    to_offset_m: float | None = None
    layer: str | None = None
    material: str | None = None


class LocationsDrawn(OfLot):
    """A lot's locations were drawn from this seed. Each is a chainage and an offset, in metres."""

    type = "locations_drawn"
    seed: int
    places: list[tuple[float, float]]


class RetestAccepted(OfLot):
    """A signatory let a test replace one that it may not be a retest of."""

    type = "retest_accepted"
    test: str
    replaces: str
    reason: str


class TestLeftLot(OfLot):
    """A test's lot was amended or withdrawn."""

    type = "test_left_lot"
    test: str
    sample: str
    reason: str | None
    to_lot: str | None = None
    compaction_pct: float | None = None  # as it then stood


class TestExcluded(OfLot):
    """A signatory left an abandoned or emptied test out of its lot's verdict."""

    type = "test_excluded"
    test: str
    reason: str


class LotLostWork(OfLot):
    """A restore took later events from the lot, so no earlier report comes back into force."""

    type = "lot_lost_work"


class LotApproved(OfLot):
    """A signatory gave this verdict, and the lot's report with this SHA-256 was issued."""

    type = "lot_approved"
    report: str
    replaces: str | None
    sha256: str
    conforms: bool
    statement: str
    warnings: list[str] = []
    software: str | None = None  # whose rules gave the verdict
    estimates_moisture: bool = True  # the laboratory's setting, as it then stood


Issued = LotApproved | TestApproved | InstallationValidated  # each has a PDF that is kept for good
