"""A station and its instruments, as other programs see them. These shapes are public."""

from pydantic import BaseModel, Field

from daq.procedure import Pan, Step, page_only
from daq.procedure.rules import balance_checks


class BalanceState(BaseModel):
    connected: bool
    mass_g: float | None = Field(description="Null without a fresh weight")
    stable: bool = Field(description="Flagged stable, and steady for settle_s")
    problem: str | None


class CompactorState(BaseModel):
    connected: bool
    count: int | None = Field(description="The blow register. Null without a fresh reading")
    problem: str | None


class StationState(BaseModel):
    """A station, live."""

    id: str
    test: str | None = Field(description="The test running here")
    last_test: str | None = Field(description="That test, or else the last that ran here")
    step: Step | None
    balance: BalanceState
    moisture_balance: BalanceState | None = Field(description="Null where tins use `balance`")
    compactor: CompactorState | None = Field(description="Null for a hand rammer")
    problem: str | None = Field(description="Why the station is held, whatever its test")
    stopped_by: list[str] = Field(
        [], description="With no test here: each item that keeps it from being ready, and why"
    )
    cautions: list[str] = page_only("What the technician must read before going on", [])


def balance_state(pan: Pan) -> BalanceState:
    mass_g = None if pan.grams is None else float(pan.grams) + 0  # never -0.0
    problem = pan.problem or balance_checks.why_stopped(pan.check)
    return BalanceState(connected=pan.connected, mass_g=mass_g, stable=pan.settled, problem=problem)
