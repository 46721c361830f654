import json
import re

import pytest

from tests.calc.cases import CASES, assert_agrees, hilf

JSON = {"content-type": "application/json"}


async def test_calc_agrees_with_every_worked_case(site):
    for case in CASES:
        assert_agrees(await site.post("/calc", **case["worksheet"]), case["expect"])


async def test_bad_bodies_get_a_problem_that_names_the_cause(site):
    sheet = json.dumps(hilf([(0, 2)]))
    for body, says in [
        (sheet.replace("6200.0", "NaN"), "specimens.0.filled_mould_g"),
        (sheet.replace("6200.0", "4000"), "specimens.0.filled_mould_g must be more"),
        (sheet.replace("water_g", "waterg"), "specimens.0.waterg"),
        (sheet.replace("t162", "t1"), "method must"),
        (sheet.replace('"method"', r'"\ud800"'), ""),
        (sheet[:-1], "JSON"),
        (b"\xff\xfe\xfa", "JSON"),
        ("[" * 100_000, "JSON"),
        ("[]", "body"),
        ("", "body"),
    ]:
        reply = await site.client.post("/api/v1/calc", content=body, headers=JSON)
        assert (reply.status_code, reply.json()["status"]) == (422, 422), body[:80]
        assert says in reply.json()["detail"]


async def test_a_start_is_refused_with_what_is_allowed(site):
    for fields, says in [
        ({"station": "bench9"}, "has: bench1"),
        ({"mould": "Z"}, "has: A"),
        ({"effort": "modified"}, "T162 3(b)"),
        ({"sample": " "}, "sample must not be blank"),
        ({"sample": "x" * 2001}, "2000"),
        ({"sample": "a\0b"}, "control character"),
        ({"mould_volume_ml": 990}, "1000 mL for mould A"),
        ({"oversize_pct": 10}, "oversize_density_t_m3"),
        ({"specimens": []}, "specimens"),
    ]:
        assert says in (await site.at[0].start(expect=422, **fields))["detail"]
    assert (await site.get("/tests"))["items"] == []


@pytest.mark.parametrize("path", ["/tests/none", "/stations/none", "/nothing"])
async def test_not_found(site, path):
    reply = await site.client.get(f"/api/v1{path}")
    assert (reply.status_code, reply.headers["content-type"]) == (404, "application/problem+json")


async def test_a_station_has_an_etag_that_follows_it(site):
    path = "/api/v1/stations/bench1"
    known = {"if-none-match": (await site.client.get(path)).headers["etag"]}
    assert (await site.client.get(path, headers=known)).status_code == 304
    await site.at[0].put(100)
    assert (await site.client.get(path, headers=known)).status_code == 200


async def test_the_list_is_newest_first_paged_and_filtered(site):
    bench, names = site.at[0], ["Đất 100%", "a_b", "'; DROP TABLE tests; --"]
    for sample in names:
        await bench.start(sample=sample, lot="L1" if sample == "a_b" else "L2")
        await bench.do("abandon", reason="Only a list is wanted")
    running = await bench.start(sample="last")

    async def samples(**query):
        return [test["sample"] for test in (await site.get("/tests", **query))["items"]]

    page = await site.get("/tests", limit=3)
    assert page["items"][0]["step"] == running["step"]
    assert await samples(cursor=page["next"]) == names[:1]
    assert (await site.get("/tests", limit=4))["next"] is None
    assert await samples(status="abandoned", method="t162") == names[::-1]
    assert await samples(text="đất") == await samples(text="%") == names[:1]
    assert await samples(lot="L1") == await samples(text="_") == ["a_b"]
    assert await samples(date="2001-01-01") == []
    assert len(await samples(date=(await site.events("test_started"))[0]["data"]["day"])) == 4


async def test_events_are_numbered_and_paged(site):
    await site.at[0].begin()
    everything = (await site.get("/events"))["items"]
    assert [event["seq"] for event in everything] == list(range(1, len(everything) + 1))
    assert re.fullmatch(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z", everything[0]["at"])
    assert await site.get("/events", after=2, limit=2) == {"items": everything[2:4], "next": 4}
    assert await site.get("/events", after=9999) == {"items": [], "next": 9999}
    first = (await site.get("/events", test=site.at[0].id))["items"][0]
    assert first["data"]["equipment"]["mould"]["volume_ml"] == 1000


async def test_other_sites_and_huge_bodies_are_turned_away(site):
    for headers in ({"host": "other.example"}, {"origin": "http://other.example"}, {"host": "["}):
        assert (await site.client.get("/api/v1/health", headers=headers)).status_code == 403
    assert (
        await site.client.get("/api/v1/health", headers={"origin": site.service.url})
    ).is_success
    reply = await site.client.post("/api/v1/calc", content=b" " * 1_000_001, headers=JSON)
    assert reply.status_code == 413


async def test_openapi_types_every_reply(site):
    document = (await site.client.get("/openapi.json")).json()
    used = set(re.findall(r"#/components/schemas/([\w-]+)", json.dumps(document)))
    assert used <= document["components"]["schemas"].keys()
    for path, operations in document["paths"].items():
        for operation in operations.values():
            for status, reply in operation["responses"].items():
                schemas = [content["schema"] for content in reply.get("content", {}).values()]
                assert status in ("204", "304") or (schemas and all(schemas)), (path, status)


async def test_a_misspelt_or_repeated_filter_is_refused(site):
    for path, said in {
        "tests?lots=L": "takes no lots. It takes changed_after, client,",
        "export.csv?projet=P": "takes no projet",
        "export.xlsx?lot=A&lot=B": "lot takes one value",
        "events?tests=T": "takes no tests",
        "events/stream?afer=1": "takes no afer",
    }.items():
        reply = await site.client.get(f"/api/v1/{path}")
        assert (reply.status_code, reply.json()["code"]) == (422, "bad_query"), path
        assert said in reply.json()["detail"]
    assert (await site.get("/tests", lot="L", limit=1, _=1))["items"] == []
    assert (await site.get("/stations", nocache=1))["items"]
