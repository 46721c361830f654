"""A site laboratory's service, its signatory and its manager, through a run of disasters."""

import asyncio
import json
from collections import Counter
from contextlib import suppress
from multiprocessing.process import BaseProcess
from pathlib import Path
from random import Random
from typing import Any

import httpx

from benchmarks.campaign import own_clock
from benchmarks.campaign.witness import Witness
from benchmarks.rig import listens, wait_for
from config.files import write_whole
from simulators.technician import Json

_SIGNED = {"operator": "Signatory"}
_LOCATION = {"method": "t166", "material": "cohesive", "basis": "wet", "max_density_t_m3": 2}
_MOST_REMEDIES = 8
_EVENT_KEYS = {"seq", "at", "type", "test", "data"}


class RefusedError(Exception):
    """The service declined, or could not be understood, as it may once its files are harmed."""


class SiteOffice:
    def __init__(self, folder: Path, client: httpx.AsyncClient, random: Random) -> None:
        self.folder, self._client, self._random = folder, client, random
        self.witness, self.faults, self.tally = Witness(), list[str](), Counter[str]()
        self.lead_s = 0
        self.set_clock(0)
        self.log = folder / "service.log"
        self._process: BaseProcess | None = None

    def _run(self, *arguments: object) -> BaseProcess:
        config = self.folder / "lab.toml"
        self._process = own_clock.start(
            self.folder / "clock", self.log, *arguments, "--config", config
        )
        return self._process

    def stop(self, *, kill: bool = True) -> None:
        if process := self._process:
            process.kill() if kill else process.terminate()
            process.join()

    def set_clock(self, lead_s: int) -> None:
        write_whole(self.folder / "clock", str(lead_s).encode())
        self.lead_s = lead_s

    async def ask(self, path: str, body: Json | None = None, **query: Any) -> Any:
        method = "GET" if body is None else "POST"
        reply = await self._client.request(method, f"/api/v1{path}", json=body, params=query)
        if reply.status_code == 500:
            self.faults.append(f"{method} {path} failed with no reason given")
        if reply.is_error:
            raise RefusedError(f"{path}: {reply.text}")
        try:
            return reply.content and reply.json()
        except (json.JSONDecodeError, UnicodeDecodeError) as error:
            raise RefusedError(f"{path}: {error}") from error

    async def events(self, after: int = 0) -> list[Json]:
        found: list[Json] = []
        while (page := await self.ask("/events", after=after))["items"]:
            if any(_EVENT_KEYS - event.keys() for event in page["items"]):
                raise RefusedError("an event has lost one of its keys")
            found, after = found + page["items"], page["next"]
        return found

    async def listen(self) -> None:
        self.faults += self.witness.hear(await self.events(self.witness.cursor))

    async def do(self, path: str, **body: Any) -> Any:
        answer = await self.ask(path, body)
        await self.listen()
        return answer

    async def lots(self) -> list[str]:
        return list((await self.ask("/lots"))["items"])

    async def work(self) -> None:
        """Sign a new lot or an amended one. A lost lot's name is used again, as people would."""
        lots = await self.lots()
        if not lots or self._random.random() < 0.3:
            lot = f"L{len(lots) + 1}"
            density = {"field_density_t_m3": self._density_t_m3()}
            await self.do("/tests", sample=f"{lot}/1", lot=lot, **_LOCATION | density)
        else:
            lot = self._random.choice(lots)
        await self.sign_again(lot)

    def _density_t_m3(self) -> float:
        return round(self._random.uniform(1.85, 2.05), 3)

    async def sign_again(self, name: str) -> None:
        lot = await self.ask(f"/lots/{name}")
        if lot["specification"] is None:
            await self.do(f"/lots/{name}", minimum_pct=95)
        elif lot["report"]:
            test = lot["tests"][0]
            quantity = (
                "field_density_t_m3" if test["method"] == "t166" else "field_wet_density_t_m3"
            )
            # It has many decimals, since the value that is there already would be refused.
            change = {"quantity": quantity, "value": round(self._random.uniform(1.85, 2.05), 9)}
            await self.do(f"/tests/{test['id']}/amendments", reason="Misread", **change, **_SIGNED)
        problem = (await self.ask("/health"))["problem"]
        lot = await self.do(f"/lots/{name}/approve", **_SIGNED)
        self.tally["lots signed"] += 1
        if problem:
            self.faults.append(f"{lot['report']} was signed, though {problem}")
        tests = [await self.ask(f"/tests/{test['id']}") for test in lot["tests"]]
        with suppress(RefusedError):  # another lot's event may be past reading
            self.faults += self.witness.check_signed(lot, tests, await self.events())

    def copies(self) -> list[Path]:
        listed = (self.folder / "backups").glob("lab-*.db")
        return sorted(listed, key=lambda path: path.stat().st_mtime)

    async def start(self) -> None:
        """Start the service. If it refuses, its log says to restore a backup."""
        process, port = self._run("serve"), self._client.base_url.port or 0
        while process.is_alive():
            with suppress(httpx.TransportError, RefusedError):
                if listens(port) and await self.ask("/health"):
                    return
            await asyncio.sleep(0.03)
        self.tally["starts refused"] += 1
        if process.exitcode != 2:
            self.faults.append(f"the service ended: {self.log.read_text()[-1500:]}")
        await self.restore_in_a_terminal(self.copies()[-1])

    async def restore_in_a_terminal(self, backup: Path) -> None:
        self.stop()
        process = self._run("restore", backup)
        await wait_for(lambda: not process.is_alive())
        if process.exitcode:  # damage that no check had yet reached
            self.tally["copies refused"] += 1
            await asyncio.to_thread(backup.unlink)
            await self.restore_in_a_terminal(self.copies()[-1])
        else:
            await self.start()

    async def restore_on_the_page(self, backup: Path) -> None:
        run = (await self.ask("/health"))["run"]
        await self.ask("/settings/restore", {"file": backup.name})
        async with asyncio.timeout(120):
            while True:
                await asyncio.sleep(0.05)
                with suppress(httpx.TransportError):
                    if (await self.ask("/health"))["run"] != run:
                        return

    async def read_the_board(self) -> None:
        told = " ".join((await self.ask("/records"))["losses"])
        after_cursor = (await self.ask("/events", after=self.witness.cursor, limit=1))["items"]
        events = await self.events()
        self.faults += self.witness.compare(events, after_cursor, told)

    async def put_right(self) -> None:
        """Do as the board says, until it says nothing."""
        for _ in range(_MOST_REMEDIES):
            records = await self.ask("/records")
            if records["clock_can_be_confirmed"]:
                self.tally["clocks confirmed"] += 1
                await self.ask("/settings/clock", {})
            elif records["losses"]:
                await self.read_the_board()
                await self.ask("/settings/reviewed", {})
            elif records["problem"]:
                self.tally["restores for damage"] += 1
                await self.restore_on_the_page(self.copies()[-1])
            else:
                return await self.read_the_board()
        raise TimeoutError(f"a manager cannot end this: {records}")
