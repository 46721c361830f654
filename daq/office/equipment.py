"""The state of each balance, rammer and mould: what is due, and what may not be used."""

from collections.abc import Iterator, Mapping
from datetime import date, timedelta
from typing import Literal

from pydantic import BaseModel, Field

from calc.labels import number_of
from config.model import Balance, Calibrated, LabFile
from daq.procedure.model.events import BalanceChecked
from daq.procedure.rules import balance_checks

WARNING_DAYS = 14
Kind = Literal["balance", "rammer", "mould"]


class Concern(BaseModel):
    code: Literal["calibration_expired", "check_failed", "calibration_due", "check_due"]
    stops: bool = Field(description="The item may not be used")
    words: str


class EquipmentState(BaseModel):
    kind: Kind
    name: str
    calibration_due: date | None
    concerns: list[Concern] = Field(description="The gravest first")
    reference_g: float | None = Field(None, description="The mass that a balance is checked with")
    stations: list[str] = Field([], description="Those that weigh their moulds on a balance")
    check_due: date | None = None
    last_check: BalanceChecked | None = None


def _calibration_concerns(item: Calibrated, today: date) -> Iterator[Concern]:
    if (due := item.calibration_due) is None or (days := (due - today).days) > WARNING_DAYS:
        return
    if days < 0:
        words = f"calibration was due {due}. It cannot be used until that is renewed."
        yield Concern(code="calibration_expired", stops=True, words=words)
    else:
        left = f"in {number_of(days, 'day')}" if days else "today"
        words = f"calibration is due {left}, on {due}. After that day it cannot be used."
        yield Concern(code="calibration_due", stops=False, words=words)


def _add_balance_checks(
    state: EquipmentState, balance: Balance, last: BalanceChecked | None, today: date
) -> None:
    state.reference_g, state.last_check = balance.check_mass_g, last
    if balance.check_interval_days:
        state.check_due = last.day + timedelta(balance.check_interval_days) if last else today
    if last and not last.passed:
        words = f"it failed its check on {last.day}: it {balance_checks.in_words(last)}."
        words += " It gives no mass until it passes one."
        state.concerns.insert(0, Concern(code="check_failed", stops=True, words=words))
    elif state.check_due and state.check_due <= today:
        since = "today" if state.check_due == today else f"since {state.check_due}"
        words = f"a check with its reference mass is due {since}."
        state.concerns.append(Concern(code="check_due", stops=False, words=words))


def equipment_states(
    lab_file: LabFile, checks: Mapping[str, BalanceChecked], today: date
) -> list[EquipmentState]:
    groups: dict[Kind, Mapping[str, Calibrated]] = {
        "balance": lab_file.balances,
        "rammer": lab_file.rammers,
        "mould": lab_file.moulds,
    }
    states = []
    for kind, group in groups.items():
        for name, item in group.items():
            concerns = list(_calibration_concerns(item, today))
            states.append(
                EquipmentState(
                    kind=kind, name=name, calibration_due=item.calibration_due, concerns=concerns
                )
            )
            if isinstance(item, Balance):
                _add_balance_checks(states[-1], item, checks.get(name), today)
                states[-1].stations = [
                    s for s, at in lab_file.stations.items() if at.balance == name
                ]
    return states
