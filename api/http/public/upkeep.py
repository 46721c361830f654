"""The routes for equipment's due dates, the checks of balances and gauges, and backups."""

from datetime import date
from typing import Annotated

from fastapi import Request
from pydantic import BaseModel, Field

from api.background.backups import BackupState
from api.http.context import Signature, TheLab, TheService
from api.http.downloads import while_wanted
from api.http.problems import documented
from api.http.routing import api_router
from calc.worksheet import Flag, Model, Number, Text
from daq import bench
from daq.clock import calibration_day
from daq.office import EquipmentState, equipment_states
from daq.procedure.model.events import BalanceChecked, GaugeChecked

router = api_router()


class Upkeep(BaseModel):
    equipment: list[EquipmentState]
    backup: BackupState


class NewCheck(Model):
    balance: Text
    operator: Text | None = None
    is_reference: Flag = Field(False, description="Judge a reading that is over 2 % off, too")


Count = Annotated[Number, Field(gt=0, le=1e7)]


class NewGaugeCheck(Model):
    gauge: Text
    density_count: Count
    moisture_count: Count
    day: date | None = Field(None, description="When the counts were taken. Left out, today")
    operator: Text | None = None


@router.get("/upkeep")
async def get_upkeep(service: TheService) -> Upkeep:
    """Give the state of each item of equipment, and of the backups."""
    lab = service.lab
    states = equipment_states(
        lab.file, lab.wiring.checks, calibration_day(), lab.register.gauge_checks
    )
    return Upkeep(equipment=states, backup=service.backups.state())


@router.post("/balance-checks", responses=documented(409, 413, 503))
async def check_balance(
    new: NewCheck, lab: TheLab, signature: Signature, request: Request
) -> BalanceChecked:
    """Take a balance's next settled reading as that of its reference mass, and judge it."""
    operator = signature.get("operator", new.operator)
    checking = lab.trials.check_balance(new.balance, operator, is_sure=new.is_reference)
    return await while_wanted(request, checking)


@router.post("/gauge-checks", responses=documented(413, 503))
async def check_gauge(new: NewGaugeCheck, lab: TheLab, signature: Signature) -> GaugeChecked:
    """Judge a nuclear gauge's standard counts, against the last four that passed."""
    counts, operator = (
        (new.density_count, new.moisture_count),
        signature.get("operator", new.operator),
    )
    return await bench.check_gauge(lab, new.gauge, counts, new.day, operator)
