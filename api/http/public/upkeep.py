"""The routes for equipment's due dates, balance checks and backups."""

from fastapi import Request
from pydantic import BaseModel, Field

from api.background.backups import BackupState
from api.http.context import Signature, TheLab, TheService
from api.http.downloads import while_wanted
from api.http.problems import documented
from api.http.routing import api_router
from calc.worksheet import Flag, Model, Text
from daq.clock import calibration_day
from daq.office import EquipmentState, equipment_states
from daq.procedure.model.events import BalanceChecked

router = api_router()


class Upkeep(BaseModel):
    equipment: list[EquipmentState]
    backup: BackupState


class NewCheck(Model):
    balance: Text
    operator: Text | None = None
    is_reference: Flag = Field(False, description="Judge a reading that is over 2 % off, too")


@router.get("/upkeep")
async def get_upkeep(service: TheService) -> Upkeep:
    """Give the state of each balance, rammer and mould, and of the backups."""
    lab = service.lab
    states = equipment_states(lab.file, lab.wiring.checks, calibration_day())
    return Upkeep(equipment=states, backup=service.backups.state())


@router.post("/balance-checks", responses=documented(409, 413, 503))
async def check_balance(
    new: NewCheck, lab: TheLab, signature: Signature, request: Request
) -> BalanceChecked:
    """Take a balance's next settled reading as that of its reference mass, and judge it."""
    operator = signature.get("operator", new.operator)
    checking = lab.trials.check_balance(new.balance, operator, is_sure=new.is_reference)
    return await while_wanted(request, checking)
