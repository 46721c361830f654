"""One of the company's laboratories: a real process with accounts, and the work done in it."""

import asyncio
import random
import ssl
import subprocess
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Any
from urllib.parse import quote

import httpx

from benchmarks.company.files import AUTHORITY, Certificates, example
from benchmarks.company.head_office import Records
from benchmarks.rig import SOILDAQ, Process, free_port, listens, wait_for
from simulators.bench import Bench, lab_file
from simulators.soil import Soil
from simulators.technician import Technician

_LOGIN = {"name": "Simulated signatory", "password": "a long password"}
_FIELD_TEST = {"method": "t166", "material": "cohesive", "basis": "wet", "max_density_t_m3": 2.03}
_BETWEEN_LOTS_S = 1.0


class Laboratory(Process):
    def __init__(self, name: str, folder: Path, certificates: Certificates) -> None:
        self.name, self.port, self._file = name, free_port(), folder / "lab.toml"
        self.bench, self._random = Bench("bench1", speed=10), random.Random(name)
        self.lots_worked = 0
        folder.mkdir()
        certificates.issue(folder, "lab")
        self.client = httpx.AsyncClient(
            base_url=f"https://127.0.0.1:{self.port}",
            verify=ssl.create_default_context(cafile=folder / AUTHORITY),
            trust_env=False,
            timeout=120,
        )
        super().__init__(folder / "service.log", SOILDAQ, "serve", "--config", self._file)

    def set_up(self, broker_port: int) -> str:
        """Write its lab file and make its accounts. Gives Prometheus's token."""
        places = {
            "broker.example:8883": f"127.0.0.1:{broker_port}",
            "north.example": "localhost",
            "0.0.0.0": "127.0.0.1",
            "8162": self.port,
            "north": self.name,
        }
        own = lab_file([self.bench], port=0).replace("[http]\nport = 0\n", "")
        self._file.write_text(f"{own}\n{example('laboratory.toml', places)}", encoding="utf-8")
        self.user("add", _LOGIN["name"], "--role", "signatory")
        return self.user("token", "prometheus")

    def user(self, *words: str) -> str:
        command = SOILDAQ, "user", *words, "--config", str(self._file)
        typed = f"{_LOGIN['password']}\n"
        return subprocess.run(
            command, input=typed, stdout=subprocess.PIPE, text=True, check=True
        ).stdout

    async def up(self) -> None:
        self.start()
        await wait_for(lambda: listens(self.port))
        if "Authorization" not in self.client.headers:
            token = (await self._post("/login", **_LOGIN))["token"]
            self.client.headers["Authorization"] = f"Bearer {token}"

    async def _post(self, path: str, /, **body: Any) -> Any:
        return (await self.client.post(f"/api/v1{path}", json=body)).raise_for_status().json()

    async def _get(self, path: str, /, **query: Any) -> Any:
        return (await self.client.get(f"/api/v1{path}", params=query)).raise_for_status().json()

    async def ram_a_test(self) -> None:
        soil = Soil.seeded(self._random.randrange(100))
        test = await Technician(self.client, self.bench).run_test("t162", soil, "Rammed")
        await self._post(f"/tests/{test}/approve")

    async def work(self, going_home: asyncio.Event) -> None:
        """Sign lot after lot. One that an outage cuts short is left as it stands."""
        for number in count(1):
            try:
                await self._work_a_lot(f"Fill/{number} #Đ", number)
                self.lots_worked += 1
            except httpx.TransportError:
                pass
            except httpx.HTTPStatusError as error:
                if error.response.json()["code"] != "stopping":
                    raise
            with suppress(TimeoutError):
                await asyncio.wait_for(going_home.wait(), _BETWEEN_LOTS_S)
                return

    async def _work_a_lot(self, lot: str, number: int) -> None:
        path = f"/lots/{quote(lot, safe='')}"
        for sample in "ABC":
            density = {"field_density_t_m3": round(self._random.uniform(1.91, 2.03), 3)}
            test = await self._post("/tests", sample=sample, lot=lot, **_FIELD_TEST | density)
        await self._post(path, minimum_pct=95)
        await self._post(f"{path}/approve")
        if number % 3 == 0:  # withdraw its report, and sign every other one of those again
            slip = {"quantity": "field_density_t_m3", "value": 1.8, "reason": "Misread"}
            await self._post(f"/tests/{test['id']}/amendments", **slip)
            if number % 2:
                await self._post(f"{path}/approve")

    async def record(self) -> tuple[Records, Records]:
        """Give each result that it ever approved, and its lots' verdicts, as HTTP gives them."""
        results: Records = {}
        after = 0
        while (page := await self._get("/events", after=after))["items"]:
            approved = (e["data"] for e in page["items"] if e["type"] == "test_approved")
            results |= {(self.name, data["report"]): data["result"] for data in approved}
            after = page["next"]
        for test in (await self._get("/tests", status="approved", limit=1000))["items"]:
            results[self.name, test["report"]] = test["result"]
        verdicts = (await self._get("/summary", since="2000-01-01"))["verdicts"]
        return results, {(self.name, verdict["id"]): verdict for verdict in verdicts}

    async def has_published_all(self) -> bool:
        health = await self._get("/health")
        return bool(health["mqtt"] == {"connected": True, "events_behind": 0})
