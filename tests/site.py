"""The real service between simulated instruments, worked through HTTP."""

import asyncio
import inspect
import os
import time
from contextlib import AsyncExitStack

import httpx

from api.service import serving
from benchmarks.rig import SOILDAQ, Process, free_port, listens
from config.loader import load
from simulators.bench import MOULD_G, Bench, lab_file, lot_tables
from simulators.technician import KIT, Technician

_AUTHORITIES = httpx.create_ssl_context()  # loaded once, since that is slow


async def until(probe, timeout_s=20):
    """Wait for a probe to give something true, and return that."""
    began_s = time.monotonic()
    while True:
        found = probe()
        if found := await found if inspect.isawaitable(found) else found:
            return found
        waited_s = time.monotonic() - began_s
        assert waited_s < timeout_s, "the condition never came true"
        await asyncio.sleep(min(0.025 + waited_s / 10, 0.08))


def for_lots(text):
    return text + lot_tables()


class Site:
    def __init__(self, folder, *, stations=1, speed=200, pty=os.name == "posix", edit=str, **kit):
        self.folder, self.edit = folder, edit
        self.benches = [
            Bench(f"bench{n}", speed=speed, seed=n, folder=folder if pty else None, **kit)
            for n in range(1, stations + 1)
        ]
        self.at = [Place(self, bench) for bench in self.benches]
        self._instruments, self._service = AsyncExitStack(), AsyncExitStack()

    async def __aenter__(self):
        for bench in self.benches:
            await self._instruments.enter_async_context(bench)
        await self.serve()
        for place in self.at:
            await place.until(
                lambda s, b=place.balance: s["balance"][
                    "stable" if b.dialect.protocol != "adam" and b.mode != "print" else "connected"
                ]
            )
            await place.until(lambda s: not s["compactor"] or s["compactor"]["connected"])
        return self

    async def __aexit__(self, *_):
        await self.stop()
        await self._instruments.aclose()

    async def serve(self):
        path = self.folder / "lab.toml"
        path.write_text(self.edit(lab_file(self.benches, port=0)), encoding="utf-8")
        self.service = await self._service.enter_async_context(serving(load(path)))
        self._is_served_here = True
        await self.connect(self.service.url)

    async def connect(self, url):
        client = httpx.AsyncClient(base_url=url, trust_env=False, timeout=30, verify=_AUTHORITIES)
        self.client = await self._service.enter_async_context(client)

    @property
    def stations_here(self):
        return self.service.lab.stations if self._is_served_here else {}

    async def stop(self):
        self._is_served_here = False
        await self._service.aclose()

    async def serve_apart(self, command=SOILDAQ):
        """Run the service as a process of its own, which a test may kill."""
        await self.stop()
        port, path = free_port(), self.folder / "lab.toml"
        path.write_text(self.edit(lab_file(self.benches, port=port)), encoding="utf-8")
        process = Process(self.folder / "service.log", command, "serve", "--config", path)
        self._service.callback(process.stop)
        process.start()
        await until(lambda: listens(port))
        await self.connect(f"http://127.0.0.1:{port}")
        await self.get("/health")
        return process

    async def get(self, path, **query):
        reply = await self.client.get(f"/api/v1{path}", params=query)
        assert reply.status_code == 200, reply.text
        return reply.json()

    async def post(self, path, expect=200, **body):
        reply = await self.client.post(f"/api/v1{path}", json=body)
        assert reply.status_code == expect, reply.text
        if expect >= 400:
            assert reply.headers["content-type"] == "application/problem+json"
        return reply.json()

    async def set(self, group, name=None, /, expect=200, **keys):
        """Change a table as the page does. With no keys, remove it."""
        revision = (await self.get("/settings"))["revision"]
        edits = [{"group": group, "name": name, "keys": keys or None}]
        return await self.post("/settings", expect, revision=revision, edits=edits)

    async def rewrite(self, edit):
        """Change the lab file as an editor does, and give its health once that has been seen."""

        async def health():
            return (await self.get("/health"))["lab_file"]

        async def news():
            return (latest := await health()) != before and latest

        before, path = await health(), self.folder / "lab.toml"
        path.write_text(edit(path.read_text(encoding="utf-8")), encoding="utf-8")
        return await until(news)

    async def events(self, kind=None, **query):
        found, after = [], 0
        while items := (await self.get("/events", after=after, **query))["items"]:
            found += [event for event in items if kind in (None, event["type"])]
            after = items[-1]["seq"]
        return found


class Place:
    """One station, and a technician's hands at it."""

    def __init__(self, site, bench):
        self.site, self.bench, self.id = site, bench, None
        self.balance, self.compactor = bench.balance, bench.compactor
        self.modbus = bench.modbus

    @property
    def technician(self):
        return Technician(self.site.client, self.bench)

    async def state(self):
        return await self.site.get(f"/stations/{self.bench.station}")

    async def test(self):
        return await self.site.get(f"/tests/{self.id}")

    async def until(self, ready, timeout_s=20):
        state = None

        async def probe():
            nonlocal state
            # A request costs far more than a look, so ask once it seems to be so.
            if station := self.site.stations_here.get(self.bench.station):
                state = station.state().model_dump(mode="json")
            return (not station or ready(state)) and ready(state := await self.state())

        try:
            await until(probe, timeout_s)
        except AssertionError:
            raise AssertionError(f"gave up at {state}") from None
        return state

    async def step(self, says="", **wanted):
        def ready(state):
            step = state["step"]
            return step and wanted.items() <= step.items() and says in step["prompt"]

        return (await self.until(ready))["step"]

    async def start(self, method="t162", expect=201, **fields):
        body = {"method": method, "station": self.bench.station, "sample": "S-1", **KIT[method]}
        test = await self.site.post("/tests", expect, **(body | fields))
        self.id = test.get("id", self.id)
        return test

    async def do(self, command, expect=200, **body):
        return await self.site.post(f"/tests/{self.id}/{command}", expect, **body)

    async def put(self, grams):
        """Change the load, and wait until the service has it settled."""
        self.balance.load(grams)
        net_g = round(grams - self.balance.tare_g, 1)
        await self.until(lambda s: s["balance"]["stable"] and s["balance"]["mass_g"] == net_g)

    async def weigh(self, grams):
        await self.put(0)
        await self.put(grams)

    async def prepare(self, water_g=0):
        await self.step(quantity="subsample_g")
        await self.weigh(2500)
        await self.do("capture")
        await self.put(2500 + water_g)
        test = await self.do("capture")
        await self.put(0)
        return test

    async def begin(self, **fields):
        """Start a T162 test and take it to its first layer."""
        await self.start(**fields)
        await self.weigh(MOULD_G)
        await self.prepare()

    async def compact(self, layers=(1, 2, 3)):
        for layer in layers:
            step = await self.step(kind="compact", layer=layer)
            await self.compactor.strike(step["target"] - step["blows"])
            await self.until(lambda s, step=step: not s["step"] or s["step"]["id"] != step["id"])

    async def specimen(self, water_g, filled_g):
        await self.prepare(water_g)
        await self.compact()
        step = await self.step(quantity="filled_mould_g")
        await self.weigh(filled_g)
        await self.until(lambda s: not s["step"] or s["step"]["id"] != step["id"])

    async def recorded(self, quantity):
        values = (await self.test())["values"]
        return [v["value"] for v in values if v["quantity"] == quantity and v["state"] == "current"]
