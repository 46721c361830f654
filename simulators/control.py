"""The control API, through which a test loads the balance, runs the rammer and causes faults."""

import json
from collections.abc import Sequence
from typing import Annotated, Literal

from fastapi import Depends, FastAPI, HTTPException, Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict, Field

from simulators.bench import Bench
from simulators.wire import Wire

WireFault = Literal["silence", "disconnection", "late_reply", "garbage", "power_cut"]
_LATE_S = 1.5


class _Body(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)


class Load(_Body):
    grams: float = Field(ge=0, le=1e6)


class Blows(_Body):
    count: int = Field(ge=0, le=1000)


class BalanceFault(_Body):
    fault: WireFault | Literal["overload", "drift", "shaking"]
    on: bool = True


class CompactorFault(_Body):
    fault: WireFault | Literal["bounce", "missed_drop"]
    on: bool = True


class State(BaseModel):
    """The truth about a station's instruments."""

    load_g: float
    tare_g: float
    blows_struck: int
    count: int


def _state(bench: Bench) -> State:
    balance, compactor = bench.balance, bench.compactor
    return State(
        load_g=balance.load_g,
        tare_g=balance.tare_g,
        blows_struck=compactor.struck,
        count=compactor.blows % compactor.modulus,
    )


async def _break(wire: Wire, fault: str, *, on: bool) -> None:
    if fault in ("disconnection", "power_cut"):
        await (wire.unplug() if on else wire.plug())
    elif fault == "silence":
        wire.silent = on
    elif fault == "late_reply":
        wire.delay_s = _LATE_S * on
    elif fault == "garbage":
        wire.garbled = on


async def _break_balance(bench: Bench, fault: str, *, on: bool) -> None:
    balance = bench.balance
    await _break(balance.wire, fault, on=on)
    if fault == "power_cut":  # it zeroes on whatever is on its pan when it starts
        balance.tare()
    elif fault == "overload":
        balance.overloaded = on
    elif fault == "shaking":
        balance.shaking = on
    elif fault == "drift":
        balance.drift(on=on)


async def _break_compactor(bench: Bench, fault: str, *, on: bool) -> None:
    compactor = bench.compactor
    if fault == "power_cut":
        compactor.blows = compactor.drops = 0
    elif fault == "bounce":
        compactor.bouncing = on
    elif fault == "missed_drop":
        compactor.missing_drops = on
    await _break(bench.modbus, fault, on=on)


async def _refusal(_: Request, error: Exception) -> Response:
    """FastAPI's own answer fails on NaN, and does not say that a header is missing."""
    assert isinstance(error, RequestValidationError)
    not_json = {"input": None, "msg": "Send JSON, with Content-Type: application/json"}
    faults = [f | not_json if isinstance(f["input"], bytes) else f for f in error.errors()]
    text = json.dumps({"detail": json.loads(json.dumps(faults, default=str), parse_constant=str)})
    return Response(text, 422, media_type="application/json")


def control_app(benches: Sequence[Bench]) -> FastAPI:
    app = FastAPI(title="soildaq simulators", docs_url=None, redoc_url=None)
    app.add_exception_handler(RequestValidationError, _refusal)
    by_name = {bench.station: bench for bench in benches}

    async def named(station: str) -> Bench:
        if station not in by_name:
            raise HTTPException(404, f"There is no station {station}: use {', '.join(by_name)}.")
        return by_name[station]

    station = Depends(named)

    @app.get("/stations/{station}")
    async def state(bench: Annotated[Bench, station]) -> State:
        return _state(bench)

    @app.post("/stations/{station}/load")
    async def load(bench: Annotated[Bench, station], body: Load) -> State:
        bench.balance.load(body.grams)
        return _state(bench)

    @app.post("/stations/{station}/tare")
    async def tare(bench: Annotated[Bench, station]) -> State:
        bench.balance.tare()
        return _state(bench)

    @app.post("/stations/{station}/print")
    async def press_print(bench: Annotated[Bench, station]) -> State:
        bench.balance.press_print()
        return _state(bench)

    @app.post("/stations/{station}/blows")
    async def blows(bench: Annotated[Bench, station], body: Blows) -> State:
        await bench.compactor.strike(body.count)
        return _state(bench)

    @app.post("/stations/{station}/balance/faults")
    async def balance_fault(bench: Annotated[Bench, station], body: BalanceFault) -> State:
        await _break_balance(bench, body.fault, on=body.on)
        return _state(bench)

    @app.post("/stations/{station}/compactor/faults")
    async def compactor_fault(bench: Annotated[Bench, station], body: CompactorFault) -> State:
        await _break_compactor(bench, body.fault, on=body.on)
        return _state(bench)

    return app
