"""Refuse other sites, missing logins, wrong roles and large bodies before a route sees them."""

import asyncio
from functools import lru_cache
from ipaddress import ip_address
from urllib.parse import unquote, urlsplit

from fastapi import Response
from starlette.datastructures import Headers
from starlette.middleware.cors import CORSMiddleware
from starlette.requests import cookie_parser
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from api.http.middleware import access
from api.http.problems import problem
from config.messages import either
from config.model import Http
from daq.bench import Lab
from daq.errors import JournalError
from daq.journal import answering
from daq.office import Accounts

MAX_BODY_BYTES = 1_000_000
_LARGER_BODIES = {"/api/v1/imports/read": 7_000_000}  # a file of 5 MB, in Base64
_BODY_TIMEOUT_S = 30
_LOTS = "/api/v1/lots/"
_COOKIE = "soildaq_session"  # also accepted without the port's suffix, as programs may send it
_BETWEEN_BODIES_S = 0.002
_POLICY = "default-src 'self'; img-src 'self' data:; object-src 'none'; "
_POLICY += "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
_SAFETY_HEADERS = [
    (b"content-security-policy", _POLICY.encode()),
    (b"x-content-type-options", b"nosniff"),
]


@lru_cache(maxsize=32)
def is_loopback(host: str) -> bool:
    try:
        return host == "localhost" or ip_address(host).is_loopback
    except ValueError:
        return False


def needs_login(http: Http, accounts: Accounts) -> bool:
    """A service that other computers can reach needs a login, even with no account left."""
    return accounts.exist() or not is_loopback(http.host)


def cookie_name(scope: Scope) -> str:
    """Name this service's cookie. A browser sends a host's cookies to all of its ports."""
    return f"{_COOKIE}_{scope['server'][1]}"


def token_in(scope: Scope) -> str:
    headers = Headers(scope=scope)
    scheme, _, token = headers.get("authorization", "").partition(" ")
    if scheme.lower() == "bearer":
        return token.strip()
    cookies = cookie_parser(headers.get("cookie", ""))
    return cookies.get(cookie_name(scope)) or cookies.get(_COOKIE, "")


def _too_large(most_bytes: int) -> Response:
    return problem(413, "too_large", f"The body is over {most_bytes // 10**6} MB.")


def _host_in(headers: Headers) -> str:
    try:
        return urlsplit(f"//{headers.get('host', '')}").hostname or ""
    except ValueError:
        return ""


def _answers_in(headers: Headers, name: str) -> list[str] | None:
    """Read what the page's user has answered to a kind of question. Programs send no list."""
    if (listed := headers.get(name)) is None:
        return None
    return [unquote(answer) for answer in listed.split(",") if answer != "none"]


def _from_this_computer(scope: Scope, headers: Headers) -> bool:
    """Requests through a local proxy come from loopback too, so look for a proxy's headers."""
    client, _ = scope.get("client") or ("", 0)
    relayed = any(name in headers for name in ("forwarded", "x-forwarded-for", "x-real-ip", "via"))
    return is_loopback(client) and is_loopback(_host_in(headers)) and not relayed


class OtherOrigins(CORSMiddleware):
    """Lets pages of the origins in http.allowed_origins read, as that setting now stands."""

    def __init__(self, app: ASGIApp, lab: Lab) -> None:
        headers = ["Authorization", "If-None-Match", "Last-Event-ID"]
        super().__init__(
            app, allow_methods=["GET", "HEAD"], allow_headers=headers, expose_headers=["ETag"]
        )
        self._lab = lab

    def is_allowed_origin(self, origin: str) -> bool:
        return origin in self._lab.file.http.allowed_origins

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        inner = super().__call__ if self._lab.file.http.allowed_origins else self.app
        await inner(scope, receive, send)


class Guard:
    def __init__(self, app: ASGIApp, lab: Lab, accounts: Accounts) -> None:
        self._app, self._lab, self._accounts = app, lab, accounts
        self._one_body_at_a_time = asyncio.Lock()

    @property
    def _http(self) -> Http:
        return self._lab.file.http

    async def __call__(self, scope: Scope, receive: Receive, plain_send: Send) -> None:
        async def send(message: Message) -> None:
            if message["type"] == "http.response.start":
                message["headers"] = [*message["headers"], *_SAFETY_HEADERS]
            await plain_send(message)

        if (
            scope["path"].startswith(_LOTS)
            and b"%2f" in scope["raw_path"].rpartition(b"/")[2].lower()
        ):
            # That slash is part of a name, such as "A/report.pdf". The space keeps other routes
            # from taking it, and is dropped from the name.
            scope["path"] += " "
        headers = Headers(scope=scope)
        self._lab.clock.look()  # so that no request is answered by the time before a step
        try:
            refusal = self._refuse_other_sites(scope, headers)
            refusal = refusal or self._refuse_without_access(scope, headers)
        except JournalError as error:
            refusal = problem(503, error.code, str(error))
        if refusal:
            return await refusal(scope, receive, send)
        if scope["method"] == "GET":
            return await self._app(scope, receive, send)
        body = await self._body(headers, receive, _LARGER_BODIES.get(scope["path"], MAX_BODY_BYTES))
        if isinstance(body, Response):
            return await body(scope, receive, send)
        # Each body may bring a calculation. The pause lets the counters be polled between them.
        async with self._one_body_at_a_time:
            await asyncio.sleep(_BETWEEN_BODIES_S)
        unread: list[Message] = [{"type": "http.request", "body": body}]

        async def replay() -> Message:
            return unread.pop() if unread else await receive()

        with answering(
            may_withdraw=_answers_in(headers, "soildaq-may-withdraw"),
            names=_answers_in(headers, "soildaq-names"),
        ):
            return await self._app(scope, replay, send)

    def _refuse_other_sites(self, scope: Scope, headers: Headers) -> Response | None:
        # Any web page that the technician opens can send requests to this address.
        host, origin = headers.get("host", "").lower(), headers.get("origin")
        name, listed = _host_in(headers), (self._http.host, *self._http.allowed_hosts)
        if (
            name != scope["server"][0]
            and not is_loopback(name)
            and name not in map(str.lower, listed)
        ):
            way_out = either(
                "Use its address, or add the name to http.allowed_hosts in the lab file.",
                "Use its address, or have the name allowed, as the manual describes.",
            )
            return problem(
                403, "foreign_host", "This service is not known by that name. " + way_out
            )
        is_own_origin = origin is None or origin.lower() in (f"http://{host}", f"https://{host}")
        if not is_own_origin and not (
            origin in self._http.allowed_origins and scope["method"] == "GET"
        ):
            detail = "Another site's page may only read, and only if "
            detail += either("http.allowed_origins lists it.", "it has been allowed to.")
            return problem(403, "foreign_origin", detail)
        return None

    def _refuse_without_access(self, scope: Scope, headers: Headers) -> Response | None:
        need = access.need_of(scope["method"], scope["path"])
        if need is None:
            if methods := ", ".join(access.methods_of(scope["path"])):
                return problem(
                    405, "method_not_allowed", f"Use {methods}.", headers={"Allow": methods}
                )
            return problem(404, "not_found", "There is no such route. /openapi.json lists them.")
        account = self._accounts.holder_of(token) if (token := token_in(scope)) else None
        if need != "anyone":
            if account is None and needs_login(self._http, self._accounts):
                detail = "Log in, or send a token as Authorization: Bearer."
                return problem(401, "log_in", detail, headers={"WWW-Authenticate": "Bearer"})
            if account and not access.may(account, need):
                return problem(403, "wrong_role", f"This takes a {need}, not a {account.role}.")
            if account is None and need == "manager" and not _from_this_computer(scope, headers):
                detail = "Until there is an account, this can be done only on the laboratory's"
                return problem(403, "not_local", f"{detail} own computer.")
        scope["account"] = account
        return None

    async def _body(self, headers: Headers, receive: Receive, most_bytes: int) -> bytes | Response:
        length = headers.get("content-length", "")
        if length.isdecimal() and int(length) > most_bytes:
            return _too_large(most_bytes)
        body = bytearray()
        try:
            async with asyncio.timeout(_BODY_TIMEOUT_S):
                while (message := await receive())["type"] == "http.request":
                    body += message.get("body", b"")
                    if len(body) > most_bytes:  # a chunked body declares no length
                        return _too_large(most_bytes)
                    if not message.get("more_body"):
                        return bytes(body)
        except TimeoutError:
            pass
        return problem(408, "cut_short", "The body did not arrive whole.")
