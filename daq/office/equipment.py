"""The state of each item of equipment: what is due, and what may not be used."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import Literal, get_args

from pydantic import BaseModel, Field

from calc.labels import label, number_of, with_unit
from calc.numbers import plain
from config.model import Balance, Calibrated, LabFile
from daq.procedure import gauge_checks, page_only
from daq.procedure.model.events import BalanceChecked, GaugeChecked
from daq.procedure.rules import balance_checks

WARNING_DAYS = 14
_FIGURES = "volume_ml", "cone_sand_g", "sand_density_t_m3", "serial_number", "certificate"
Kind = Literal["balance", "rammer", "mould", "gauge", "sand_cone", "oven"]
KINDS: tuple[Kind, ...] = get_args(Kind)  # the lab file lists each under its plural
_USED_REGARDLESS = "sand_cone", "oven"  # the work is done before soildaq hears of it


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
    facts: list[str] = page_only("Its figures and its last check, in words", [])


def items_of(lab_file: LabFile, kind: Kind) -> Mapping[str, Calibrated]:
    items: Mapping[str, Calibrated] = getattr(lab_file, f"{kind}s")
    return items


def _calibration_concerns(kind: Kind, item: Calibrated, today: date) -> Iterator[Concern]:
    if (due := item.calibration_due) is None or (days := (due - today).days) > WARNING_DAYS:
        return
    stops = kind not in _USED_REGARDLESS
    outcome = "cannot be used" if stops else "is a deviation on each report"
    if days < 0:
        words = f"calibration was due {due}. It {outcome} until that is renewed."
        yield Concern(code="calibration_expired", stops=stops, words=words)
    else:
        left = f"in {number_of(days, 'day')}" if days else "today"
        words = f"calibration is due {left}, on {due}. After that day it {outcome}."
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


def _add_gauge_check(state: EquipmentState, checks: Sequence[GaugeChecked]) -> None:
    own = (check for check in reversed(checks) if check.gauge == state.name)
    if (last := max(own, key=lambda check: check.day, default=None)) is None:
        return
    state.facts.append(f"Last checked {last.day}: {gauge_checks.in_words(last)}")
    if not last.passed:
        words = f"it failed its check on {last.day}. Its readings that day give no result."
        state.concerns.insert(0, Concern(code="check_failed", stops=True, words=words))


def _figures(item: Calibrated) -> list[str]:
    given = ((name, getattr(item, name, None)) for name in _FIGURES)
    return [
        f"{label(name)} {value if isinstance(value, str) else with_unit(name, plain(value))}"
        for name, value in given
        if value is not None
    ]


def equipment_states(
    lab_file: LabFile,
    checks: Mapping[str, BalanceChecked],
    today: date,
    of_gauges: Sequence[GaugeChecked] = (),
) -> list[EquipmentState]:
    states = []
    for kind in KINDS:
        for name, item in items_of(lab_file, kind).items():
            state = EquipmentState(
                kind=kind,
                name=name,
                calibration_due=item.calibration_due,
                concerns=list(_calibration_concerns(kind, item, today)),
                facts=_figures(item),
            )
            if isinstance(item, Balance):
                _add_balance_checks(state, item, checks.get(name), today)
                state.stations = [s for s, at in lab_file.stations.items() if at.balance == name]
            elif kind == "gauge":
                _add_gauge_check(state, of_gauges)
            states.append(state)
    return states
