"""The page's own routes for accounts. They are no part of the public API."""

from functools import partial
from typing import Annotated, Any

from fastapi import Request, Response
from pydantic import Field

from api.http.context import Signature, TheService
from api.http.public.sessions import Login, log_in
from api.http.routing import api_router
from calc.worksheet import Model, Text
from daq.errors import BadInputError, NotNowError
from daq.office import Role

router = api_router(public=False)
Password = Annotated[Text, Field(repr=False)]


class Named(Model):
    name: Text


class User(Named):
    role: Role | None = None
    password: Text | None = Field(None, repr=False)


class NewPassword(Model):
    old: Password
    new: Password


@router.get("/settings/users")
async def list_users(service: TheService) -> list[dict[str, Any]]:
    listed = await service.logins.run(service.accounts.listed)
    return [
        {"name": name, "role": role if is_person else "token"} for (name, role), is_person in listed
    ]


@router.post("/settings/users")
async def add_user(user: User, service: TheService, signature: Signature) -> dict[str, str | None]:
    """Add a person, or with no password a dashboard. The first of all is a manager."""
    by, role = signature.get("operator"), user.role or "viewer"
    if by is None and (role != "manager" or user.password is None):
        raise BadInputError(
            "first_is_manager", "The first account is a manager's, with a password."
        )
    if user.password is None and role != "viewer":
        raise BadInputError("bad_password", "A person needs a password.")
    add = partial(service.accounts.add, by=by or user.name, only_first=by is None)
    return {"token": await service.logins.run(add, user.name, role, user.password)}


def _manager(signature: dict[str, str]) -> str:
    if "operator" not in signature:
        raise BadInputError("unknown_account", "There are no accounts.")
    return signature["operator"]


@router.post("/settings/users/change", status_code=204)
async def change_user(user: User, service: TheService, signature: Signature) -> None:
    change = user.name, user.role, user.password, _manager(signature)
    await service.logins.run(service.accounts.change, *change)


@router.post("/settings/users/remove", status_code=204)
async def remove_user(user: Named, service: TheService, signature: Signature) -> None:
    await service.logins.run(service.accounts.remove, user.name, _manager(signature))


@router.post("/password")
async def change_password(body: NewPassword, service: TheService, request: Request) -> Response:
    """Change one's own password. That ends every session, so a new one is given."""
    if not (account := request.scope["account"]):
        raise NotNowError("no_accounts", "There are no accounts, so there is no password.")
    # The old password is checked as a login is, so that guesses at it are slowed too.
    proved = await log_in(Login(name=account.name, password=body.old), service, request)
    if proved.status_code == 401:
        raise BadInputError("wrong_password", "The present password is wrong.")
    if proved.status_code != 200:
        return proved
    await service.logins.run(service.accounts.change, account.name, None, body.new, account.name)
    return await log_in(Login(name=account.name, password=body.new), service, request)
