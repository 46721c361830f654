"""Logging in and out."""

import math
import time
from typing import Annotated

from fastapi import Request, Response
from pydantic import BaseModel, Field

from api.http.context import TheService
from api.http.middleware.guard import cookie_name, needs_login, token_in
from api.http.problems import documented, problem
from api.http.routing import api_router
from calc.worksheet import Model, Text
from daq.errors import JournalError
from daq.office import SESSION_S, Role, name_key

router = api_router()
_FREE_TRIES = {"name": 3, "address": 10}
_LONGEST_WAIT_S = 60
_FORGET_S = 900


class Login(Model):
    name: Text
    password: Annotated[Text, Field(repr=False)]


class Session(BaseModel):
    needs_login: bool = Field(description="False while the laboratory has no accounts")
    name: str | None = None
    role: Role | None = None


class NewSession(Session):
    token: str = Field(description="For Authorization: Bearer. A browser has it as a cookie")


class Throttle:
    """Doubles the wait after each failed login, by name and by address."""

    def __init__(self) -> None:
        self._failures: dict[tuple[str, str], tuple[int, float]] = {}

    def admit(self, name: str, address: str) -> float:
        """Count an attempt as failed until it is cleared, or give the seconds still to wait."""
        now_s, keys = time.monotonic(), [("name", name_key(name)), ("address", address)]
        self._failures = {k: v for k, v in self._failures.items() if now_s - v[1] < _FORGET_S}
        wait_s = 0.0
        for key in keys:
            count, last_s = self._failures.get(key, (0, 0))
            if (over := count - _FREE_TRIES[key[0]]) >= 0:
                wait_s = max(wait_s, last_s + min(2 ** min(over, 9), _LONGEST_WAIT_S) - now_s)
        for key in keys if wait_s <= 0 else ():
            self._failures[key] = self._failures.get(key, (0, 0))[0] + 1, now_s
        return wait_s

    def clear(self, name: str, address: str) -> None:
        self._failures.pop(("name", name_key(name)), None)
        # Take back only this attempt, so that a good login does not clear the address's guesses.
        if count := self._failures.get(("address", address)):
            self._failures["address", address] = count[0] - 1, 0 if count[0] == 1 else count[1]


@router.get("/session")
async def get_session(service: TheService, request: Request) -> Session:
    """Say whether a login is needed, and who is logged in."""
    name, role = request.scope["account"] or (None, None)
    return Session(
        needs_login=needs_login(service.lab.file.http, service.accounts), name=name, role=role
    )


@router.post("/login", response_model=NewSession, responses=documented(413, 429, 503))
async def log_in(login: Login, service: TheService, request: Request) -> Response:
    """Start a session of 16 hours."""
    throttle: Throttle = request.app.state.throttle
    address = request.client.host if request.client else ""
    if (wait_s := math.ceil(throttle.admit(login.name, address))) > 0:
        detail = f"Too many logins have failed. Try again in {wait_s} s."
        return problem(429, "slow_down", detail, headers={"Retry-After": str(wait_s)})
    try:
        found = await service.logins.run(service.accounts.log_in, login.name, login.password)
    except JournalError:  # the password was right
        throttle.clear(login.name, address)
        raise
    if found is None:
        return problem(401, "wrong_password", "The name or the password is wrong.")
    throttle.clear(login.name, address)
    (name, role), token = found
    session = NewSession(needs_login=True, name=name, role=role, token=token)
    reply = Response(session.model_dump_json(), media_type="application/json")
    secure = request.url.scheme == "https"
    reply.set_cookie(
        cookie_name(request.scope),
        token,
        SESSION_S,
        secure=secure,
        httponly=True,
        samesite="strict",
    )
    return reply


@router.post("/logout", responses=documented(413, 503))
async def log_out(service: TheService, request: Request, response: Response) -> Session:
    """End this session."""
    if request.scope["account"]:
        await service.logins.run(service.accounts.log_out, token_in(request.scope))
    response.delete_cookie(cookie_name(request.scope))
    return Session(needs_login=needs_login(service.lab.file.http, service.accounts))
