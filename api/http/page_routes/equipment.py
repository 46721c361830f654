"""The page's own routes for an item's history, and for calibrating it on a balance."""

from datetime import date
from typing import Annotated, Literal

from fastapi import Request
from pydantic import BaseModel, Field

from api.http.context import Signature, TheLab, TheService
from api.http.downloads import while_wanted
from api.http.routing import api_router
from api.http.schemas import OpenWeighing
from calc import calibrations
from calc.labels import label, with_unit
from calc.numbers import plain
from calc.worksheet import Flag, Grams, Model, Number, Text, Volume
from config.editing import Edit
from config.loader import LabFileError
from daq import office, procedure
from daq.bench import Lab
from daq.clock import calibration_day
from daq.details import Words
from daq.errors import BadInputError, NotNowError, check_has_come
from daq.journal import Journal
from daq.office import Happening, Kind, Use
from daq.procedure.model.events import CalibrationMass, EquipmentServiced

router = api_router(public=False)
_POURS = [
    f"The apparatus {when} pour {n} {where}"
    for where in ("on a flat plate", "into the container")
    for n in range(1, calibrations.POURS + 1)
    for when in ("before", "after")
]
_WEIGHINGS = {
    "mould": ["The mould empty and dry, with its plates", "The same, full of water"],
    "sand_cone": _POURS,
}
_MUCH_CHANGED_PCT = 2


class History(BaseModel):
    happenings: list[Happening]
    uses: list[Use]
    has_more_uses: bool
    weighings: list[str] = Field(description="Those of its calibration, if it has one")


class OnBalance(Model):
    balance: Text


class Weighed(BaseModel):
    key: str
    mass_g: float


class OfItem(Model):
    name: Text
    certificate: Annotated[Text, Field(max_length=200)] | None = None
    operator: Text | None = None


class Work(OfItem):
    kind: Kind
    work: Words
    day: date | None = None
    restarts_checks: Flag = False


class NewCalibration(OfItem):
    kind: Literal["mould", "sand_cone"]
    masses: list[Grams | Text] = Field(max_length=len(_POURS), description="Typed, or by its key")
    temperature_c: Annotated[Number, Field(ge=0, le=40)] | None = None
    container_ml: Volume | None = None
    calibration_due: date | None = None
    save: Flag = False


class Calibrated(BaseModel):
    figures: list[str]
    warnings: list[str]


def _history(
    journal: Journal, kind: str, name: str, since: date | None, until: date | None
) -> History:
    uses, has_more = office.uses_of(journal, kind, name, since, until)
    happenings = office.history_of(journal, kind, name)
    weighings = _WEIGHINGS.get(kind, [])
    return History(happenings=happenings, uses=uses, has_more_uses=has_more, weighings=weighings)


@router.get("/equipment/history")
async def get_history(
    service: TheService,
    request: Request,
    kind: Kind,
    name: str,
    since: date | None = None,
    until: date | None = None,
) -> History:
    job = service.workers.documents.read(
        service.lab.journal.path, _history, kind, name, since, until
    )
    return await while_wanted(request, job)


def _name_of(lab: Lab, kind: Kind, given: str) -> str:
    return procedure.listed(kind.replace("_", " "), office.items_of(lab.file, kind), given)[0]


@router.post("/settings/work", status_code=204)
async def record_work(new: Work, lab: TheLab, signature: Signature) -> None:
    check_has_come(new.day, calibration_day(), "work")
    facts = new.model_dump() | {"name": _name_of(lab, new.kind, new.name)} | signature
    facts["restarts_checks"] = new.restarts_checks and new.kind == "gauge"
    await lab.register.record(EquipmentServiced(**facts | {"day": new.day or calibration_day()}))


@router.post("/equipment/{balance}/weighing", status_code=204)
async def declare_a_dialogs_weighing(balance: str, weighing: OpenWeighing, lab: TheLab) -> None:
    """It names the balance, since a station may be given that while the dialog is open."""
    lab.trials.balance(balance).declare_weighing(weighing.screen, is_open=weighing.open)


@router.post("/settings/weigh")
async def weigh(body: OnBalance, lab: TheLab, request: Request) -> Weighed:
    key, mass = await while_wanted(request, lab.trials.weigh(body.balance))
    return Weighed(key=key, mass_g=mass.mass_g)


def _masses(lab: Lab, new: NewCalibration) -> list[CalibrationMass]:
    if len(new.masses) != len(names := _WEIGHINGS[new.kind]):
        raise BadInputError("bad_value", f"This calibration takes {len(names)} masses.")
    if any(isinstance(mass, str) and mass not in lab.trials.masses for mass in new.masses):
        raise NotNowError("stale_step", "soildaq has been restarted since. Weigh them again.")
    return [
        lab.trials.masses[mass].model_copy(update={"what": what})
        if isinstance(mass, str)
        else CalibrationMass(what=what, mass_g=mass)
        for what, mass in zip(names, new.masses, strict=True)
    ]


def _worked_out(new: NewCalibration, masses_g: list[float]) -> tuple[calibrations.Calibration, str]:
    try:
        if new.kind == "mould" and new.temperature_c is not None:
            found = calibrations.of_a_mould(masses_g[0], masses_g[1], new.temperature_c)
            return found, f"Calibrated with water at {plain(new.temperature_c)} °C"
        if new.kind == "sand_cone" and new.container_ml:
            how = f"Calibrated by {calibrations.POURS} pours into {plain(new.container_ml)} mL"
            return calibrations.of_a_cone(masses_g, new.container_ml), how
    except calibrations.ImpossibleCalibrationError as error:
        raise BadInputError("implausible", str(error)) from error
    needed = "water's temperature" if new.kind == "mould" else "container's volume"
    raise BadInputError("bad_value", f"Give the {needed}.")


@router.post("/settings/calibrate")
async def calibrate(new: NewCalibration, lab: TheLab, signature: Signature) -> Calibrated:
    """Work a calibration out, and if asked, put its figures in the lab file."""
    name, masses = _name_of(lab, new.kind, new.name), _masses(lab, new)
    (figures, warnings), how = _worked_out(new, [mass.mass_g for mass in masses])
    old, said = office.items_of(lab.file, new.kind)[name], []
    for key, value in figures.items():
        was = getattr(old, key)
        said.append(f"{label(key)} {with_unit(key, plain(value))} (it was {plain(was)})")
        if 100 * abs(value / was - 1) > _MUCH_CHANGED_PCT:
            warnings.append(f"{label(key)} has changed by over {_MUCH_CHANGED_PCT} %. Check why.")
    if new.save:
        by = signature.get("operator", new.operator)
        due = {"calibration_due": new.calibration_due.isoformat()} if new.calibration_due else {}
        edit = Edit((f"{new.kind}s", name), figures | due | {"certificate": new.certificate})
        try:
            await lab.settings.edit(lab.settings.revision, [edit], by, how)
        except LabFileError as error:
            raise BadInputError("bad_settings", "Nothing was saved. " + str(error)) from error
        work = " ".join([f"{how}: {', '.join(said)}.", *warnings])
        facts = {"kind": new.kind, "name": name, "day": calibration_day(), "work": work}
        await lab.register.record(
            EquipmentServiced(**facts, certificate=new.certificate, masses=masses, operator=by)
        )
    return Calibrated(figures=said, warnings=warnings)
