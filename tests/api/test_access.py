import asyncio
import os
import re
import ssl
from asyncio import to_thread

import httpx
import pytest
import trustme

from api.http.app import create_app
from api.http.middleware.access import RULES
from daq.office.accounts import ROLES
from tests.api.test_reports import stored
from tests.api.test_stream import read
from tests.command import soildaq
from tests.site import Site

PASSWORD = "correct horse"
# Kept apart from the product's own table, so that opening a route takes two deliberate edits.
OPEN = {"/api/v1/health", "/api/v1/session", "/api/v1/login", "/api/v1/logout", "/openapi.json"}


def least_role(method, path):
    if path in OPEN or not path.startswith(("/api/", "/demo/", "/metrics")):
        return None
    if path.startswith("/api/v1/settings"):
        return "manager"
    if method == "GET" or path.startswith(("/api/v1/calc", "/api/v1/password")):
        return "viewer"
    rulings = "/approve", "/take-reference-moisture", "/last-day", "/office/project"
    return "signatory" if path.endswith(rulings) or "/lots/" in path else "technician"


async def user(site, *arguments, expect=0, password=PASSWORD):
    return await to_thread(
        soildaq, "user", *arguments, cwd=site.folder, expect=expect, input=f"{password}\n"
    )


async def bearer(site, name):
    token = (await site.post("/login", name=name, password=PASSWORD))["token"]
    site.client.cookies.clear()
    return {"Authorization": f"Bearer {token}"}


def every_route(routes):
    return ((method, route.path) for route in routes for method in route.methods)


@pytest.mark.long
async def test_every_route_has_a_rule_and_keeps_it(site):
    assert set(every_route(create_app(site.service).routes)) == RULES.keys()
    for role in ROLES:
        site.service.accounts.add(role, role, PASSWORD)
    callers = {None: {}, **{role: await bearer(site, role) for role in ROLES}}
    token = {"Authorization": f"Bearer {site.service.accounts.add('wall', 'viewer', None)}"}
    wrong = {"Authorization": token["Authorization"] + "x"}
    for method, path in sorted(RULES, key=lambda rule: "logout" in rule[1]):
        need, url = least_role(method, path), re.sub(r"\{.*?\}", "x", path)
        for role, headers in [*callers.items(), ("viewer", token), (None, wrong)]:
            async with site.client.stream(method, url, headers=headers) as reply:
                status = reply.status_code
            if need is None or (role and ROLES.index(role) >= ROLES.index(need)):
                assert status not in (401, 403, 500), (method, path, role)
            else:
                assert status == (403 if role else 401), (method, path, role)


async def test_events_name_the_logged_in_user_never_the_body(site):
    await user(site, "add", "Technician 1")
    assert (await site.client.get("/api/v1/stations")).status_code == 401
    await site.post("/login", name="technician 1", password=PASSWORD)
    bench = site.at[0]
    await bench.begin(operator="Somebody else")
    await bench.compact([1])
    await bench.do("discard", reason="Uneven", operator="Somebody else")
    assert {event["data"]["operator"] for event in await site.events(test=bench.id)} == {
        "Technician 1"
    }


async def test_two_accounts_cannot_differ_only_in_case(site):
    await user(site, "add", "Équipe")
    assert "already" in (await user(site, "add", "équipe", expect=2)).stderr


async def test_a_session_survives_a_restart_but_not_a_logout_or_a_new_password(site):
    await user(site, "add", "A", "--role", "signatory")
    sessions = [await bearer(site, "A") for _ in range(2)]
    await site.stop()
    await site.serve()

    async def names():
        return [
            (await site.client.get("/api/v1/session", headers=s)).json()["name"] for s in sessions
        ]

    assert await names() == ["A", "A"]
    await site.client.post("/api/v1/logout", headers=sessions[0])
    assert await names() == [None, "A"]
    await user(site, "change", "A", password="another password")
    assert await names() == [None, None]


async def test_a_token_is_stored_hashed_and_revoking_it_ends_its_stream(site):
    assert "person first" in (await user(site, "token", "wall", expect=2)).stderr
    assert "8 or more" in (await user(site, "add", "A", expect=2, password="short")).stderr
    await user(site, "add", "A")
    token = (await user(site, "token", "wall")).stdout.strip()
    assert (await user(site, "list")).stdout.split() == ["technician", "A", "token", "wall"]
    stored = b"".join(
        path.read_bytes() for path in site.folder.glob("lab.db*") if "lock" not in path.name
    )
    assert [
        secret.encode() in stored for secret in (PASSWORD, token.split(".")[1], "$argon2id$")
    ] == [False, False, True]
    await site.post("/login", 401, name="wall", password=token)
    headers = {"Authorization": f"Bearer {token}"}
    async with site.client.stream("GET", "/api/v1/events/stream", headers=headers) as reply:
        await user(site, "remove", "wall")
        await site.at[0].compactor.strike(1)
        sent = await read(reply, 1000)  # until the stream ends
    assert not [e for e in sent if e["type"] == "account_changed" or e["data"].get("blows")]
    assert (await site.client.get("/api/v1/stations", headers=headers)).status_code == 401


async def test_failed_logins_are_slowed(site):
    site.service.accounts.add("A", "technician", PASSWORD)
    statuses = []
    for _ in range(12):
        reply = await site.client.post("/api/v1/login", json={"name": "A", "password": "guess"})
        statuses.append(reply.status_code)
    assert (statuses[:3], statuses[-1], "retry-after" in reply.headers) == ([401] * 3, 429, True)
    for n in range(12):
        reply = await site.client.post("/api/v1/login", json={"name": f"B{n}", "password": "guess"})
    assert reply.status_code == 429


async def test_tls_hosts_and_origins_from_the_lab_file(open_site, tmp_path):
    authority = trustme.CA()
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(
        tmp_path / "own.pem"
    )
    site, trusting = await open_site(), ssl.create_default_context()
    authority.configure_trust(trusting)
    site.service.accounts.add("A", "technician", PASSWORD)
    await site.stop()
    keys = 'tls_cert = "own.pem"\nallowed_hosts = ["bench-pc"]\nallowed_origins = ["https://wall.example"]'
    site.edit = lambda text: text.replace("[http]", f"[http]\n{keys}")
    await site.serve()
    async with httpx.AsyncClient(
        base_url=f"{site.service.url}/api/v1", verify=trusting, trust_env=False
    ) as client:
        cookie = (await client.post("/login", json={"name": "A", "password": PASSWORD})).headers[
            "set-cookie"
        ]
        assert all(mark in cookie for mark in ("HttpOnly", "Secure", "SameSite=strict"))
        for method, headers, status in [
            ("GET", {"host": "BENCH-PC:8162"}, 200),
            ("GET", {"host": "bench-pc.example"}, 403),
            ("GET", {"origin": "https://wall.example.net"}, 403),
            ("GET", {"origin": "null"}, 403),
            ("POST", {"origin": "https://wall.example"}, 403),
            (
                "OPTIONS",
                {"origin": "https://wall.example", "access-control-request-method": "GET"},
                200,
            ),
            ("GET", {"origin": "https://wall.example"}, 200),
        ]:
            assert (
                reply := await client.request(method, "/health", headers=headers)
            ).status_code == status
        assert reply.headers["access-control-allow-origin"] == "https://wall.example"


def test_a_bad_certificate_is_named(tmp_path):
    (tmp_path / "lab.toml").write_text(
        '[lab]\nname = "L"\n[http]\nport = 0\ntls_cert = "lab.toml"\n'
    )
    assert "PEM" in soildaq("serve", cwd=tmp_path, expect=2).stderr


@pytest.mark.parametrize("chunked", [False, True])
async def test_a_large_body_is_refused_unparsed(site, chunked):
    async def chunks():
        for _ in range(11):
            yield b"[" * 100_000

    reply = await site.client.post(
        "/api/v1/calc", content=chunks() if chunked else b"[" * 1_100_000
    )
    assert (reply.status_code, reply.json()["code"]) == (413, "too_large")
    assert (await site.client.get("/api/v1/events?limit=1001")).status_code == 422


async def test_endless_headers_are_cut_off(site):
    reader, writer = await asyncio.open_connection("127.0.0.1", site.client.base_url.port)
    writer.write(b"GET /api/v1/health HTTP/1.1\r\nX: " + b"x" * 70_000)
    assert b"over 64 kB" in await reader.read()
    writer.close()


@pytest.mark.parametrize("sent", [b"", b"GET /api/v1/health HTTP/1.1\r\nHost: loc"])
async def test_a_client_that_never_finishes_asking_is_dropped_but_a_stream_is_not(
    site, monkeypatch, sent
):
    monkeypatch.setattr("api.http.server._HEAD_TIMEOUT_S", 1)
    await site.stop()
    await site.serve()
    async with site.client.stream("GET", "/api/v1/events/stream") as stream:
        reader, writer = await asyncio.open_connection("127.0.0.1", site.client.base_url.port)
        writer.write(sent)
        assert await reader.read() == b""
        writer.close()
        await site.at[0].start()
        async for line in stream.aiter_lines():
            if "test_started" in line:
                break
        else:
            pytest.fail("the stream ended")


async def test_a_body_sent_after_its_refusal_does_not_keep_the_connection(site, monkeypatch):
    monkeypatch.setattr("api.http.server._HEAD_TIMEOUT_S", 1)
    reader, writer = await asyncio.open_connection("127.0.0.1", site.client.base_url.port)
    writer.write(b"POST /nowhere HTTP/1.1\r\nHost: localhost\r\nContent-Length: 2\r\n\r\n")
    assert b" 404 " in await reader.readuntil(b"}")
    writer.write(b"{}")
    assert await reader.read() == b""
    writer.close()


async def test_clients_beyond_the_systems_sockets_are_refused_and_counting_goes_on(
    site, monkeypatch
):
    monkeypatch.setattr("api.service._MOST_SOCKETS", 3)  # a counter and two clients
    await site.stop()
    await site.serve()
    address = "127.0.0.1", site.client.base_url.port
    await site.get("/health")
    _, second = await asyncio.open_connection(*address)
    reader, third = await asyncio.open_connection(*address)
    assert (await reader.read()).startswith(b"HTTP/1.1 503")
    second.close()
    third.close()
    await site.at[0].compactor.strike(3)
    struck = site.at[0].compactor.blows
    await site.at[0].until(lambda state: state["compactor"]["count"] == struck)


async def test_head_answers_as_get_does_on_every_route(site):
    test = await stored(site, lot="L", field_moisture_pct=12)
    names = {"station_id": "bench1", "test_id": test[7:], "lot:path": "L", "name": "main.js"}
    for path in [path for method, path in RULES if method == "GET"]:
        url = re.sub(r"\{(.*?)\}", lambda found: names.get(found[1], "1"), path)
        head = await site.client.head(url)
        async with site.client.stream("GET", url) as got:
            answers = [(r.status_code, r.headers["content-type"]) for r in (head, got)]
        assert (answers[0], head.content) == (answers[1], b""), url
    assert (await site.client.head("/api/v1/calc")).status_code == 405
    site.service.accounts.add("A", "viewer", PASSWORD)
    assert (await site.client.head("/api/v1/stations")).status_code == 401


async def test_two_services_on_one_host_keep_their_own_sessions(site, tmp_path):
    (folder := tmp_path / "other").mkdir()
    async with Site(folder) as other, httpx.AsyncClient(trust_env=False) as browser:
        roots = {"A": f"{site.service.url}/api/v1", "B": f"{other.service.url}/api/v1"}
        for (name, root), each in zip(roots.items(), (site, other), strict=True):
            each.service.accounts.add(name, "viewer", PASSWORD)
            await browser.post(f"{root}/login", json={"name": name, "password": PASSWORD})

        async def names():
            return [(await browser.get(f"{r}/session")).json()["name"] for r in roots.values()]

        assert await names() == ["A", "B"]
        await browser.post(f"{roots['A']}/logout")
        assert await names() == [None, "B"]


async def test_a_name_is_found_in_any_case_and_however_its_accent_is_encoded(site):
    site.service.accounts.add("Émile", "viewer", PASSWORD)
    for typed in ("émile", "ÉMILE", "e\u0301mile"):
        assert (await site.post("/login", name=typed, password=PASSWORD))["name"] == "Émile"
    await site.post("/login", 401, name="emile", password=PASSWORD)
    site.service.accounts.remove("émile")
    assert not site.service.accounts.exist()


async def test_a_piped_password_is_utf_8_whatever_the_code_page(site):
    options = {"cwd": site.folder, "env": os.environ | {"PYTHONIOENCODING": "cp1252"}}
    await to_thread(soildaq, "user", "add", "A", input="\ufeffpâté en croûte\r\n", **options)
    await site.post("/login", name="A", password="pâté en croûte")
    legacy = {"input": "p\udce2t\udce9 en cro\udcfbte\n", "errors": "surrogateescape"}
    refused = await to_thread(soildaq, "user", "add", "B", expect=2, **legacy, **options)
    assert "UTF-8" in refused.stderr


async def test_the_first_account_is_a_managers_and_is_made_only_at_this_computer(open_site):
    site = await open_site(edit=lambda t: t.replace("[http]", "[http]\nallowed_hosts = ['pc']"))
    first = {"name": "Manager 1", "role": "manager", "password": PASSWORD}
    for relayed in ({"X-Forwarded-For": "192.0.2.1"}, {"Host": "pc"}):
        for path in ("/api/v1/settings/users", "/api/v1/settings"):
            reply = await site.client.post(path, json=first, headers=relayed)
            assert reply.json()["code"] == "not_local"
    await site.post("/settings/users", 422, **first | {"role": "technician"})
    racing = (first | {"name": f"Manager {n}"} for n in range(3))
    replies = await asyncio.gather(
        *(site.client.post("/api/v1/settings/users", json=r) for r in racing)
    )
    assert [reply.status_code for reply in replies].count(200) == 1
    assert len(site.service.accounts.listed()) == 1


async def test_a_manager_keeps_the_accounts_but_cannot_shut_everyone_out(site):
    await user(site, "add", "M", "--role", "manager")
    await site.post("/login", name="M", password=PASSWORD)
    await site.post("/settings/users", name="T", role="technician", password=PASSWORD)
    await site.post("/settings/users", 422, name="X", role="manager")
    assert "." in (await site.post("/settings/users", name="wall"))["token"]
    await site.post("/settings/users/remove", 409, name="m")
    await site.post("/settings/users/change", 409, name="M", role="viewer")
    for route, body in [("change", {"name": "T", "role": "manager"}), ("remove", {"name": "M"})]:
        reply = await site.client.post(f"/api/v1/settings/users/{route}", json=body)
        assert reply.status_code == 204
    await site.post("/login", name="T", password=PASSWORD)
    assert await site.get("/settings/users") == [
        {"name": "T", "role": "manager"},
        {"name": "wall", "role": "token"},
    ]
    assert [e["data"]["operator"] for e in await site.events("account_changed")] == [None, *"MMMM"]


async def test_anyone_can_change_their_own_password(site):
    await user(site, "add", "V", "--role", "viewer")
    elsewhere = await bearer(site, "V")
    await site.post("/login", name="V", password=PASSWORD)
    await site.post("/password", 422, old="a guess", new="another password")
    await site.post("/password", 422, old=PASSWORD, new="short")
    await site.post("/password", old=PASSWORD, new="another password")
    assert (await site.get("/session"))["name"] == "V"
    assert (await site.client.get("/api/v1/lab", headers=elsewhere)).status_code == 401
    await site.post("/login", 401, name="V", password=PASSWORD)
    await site.post("/login", name="V", password="another password")
