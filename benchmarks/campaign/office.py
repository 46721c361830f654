"""The people who log and sign a campaign's lots, and change its lab file meanwhile."""

import asyncio
import time
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path
from random import Random

import httpx

from benchmarks.campaign.technicians import Mould, Shelf, read
from benchmarks.campaign.truth import Truth, Weighing
from config.editing import Edit, edited
from config.files import write_whole
from simulators.bench import Bench
from simulators.lot_technician import by_feel, field_rows
from simulators.soil import Soil
from simulators.technician import Json


async def _send(client: httpx.AsyncClient, path: str, body: Json) -> bool:
    """Say whether it was answered. A refusal is a fault, since nothing wrong is ever asked."""
    try:
        reply = await client.post(f"/api/v1{path}", json=body, timeout=300)
    except httpx.TransportError:
        return False
    if reply.is_error:
        raise AssertionError(f"{path} refused {body}: {reply.text}")
    return True


class Signatory:
    """Logs one lot after another, and signs each while the next is at the benches."""

    def __init__(
        self, client: httpx.AsyncClient, truth: Truth, shelf: Shelf, tally: Counter[str]
    ) -> None:
        self._client, self._truth, self._shelf, self._tally = client, truth, shelf, tally
        self.signing = False
        self.signing_s = 5.0  # how long the last approval took

    async def work(self, random: Random, most_samples: int, going: Callable[[], bool]) -> None:
        async with asyncio.TaskGroup() as group:
            signed = None
            while going():
                lot, soil = f"L{len(self._truth.lots) + 1}", Soil.seeded(random.getrandbits(32))
                await self._log(lot, soil.lot_of(random.randint(2, most_samples)))
                while not await self._is_worked(lot):  # noqa: ASYNC110, it is in another process
                    await asyncio.sleep(0.5)
                if signed:
                    await signed
                signed = group.create_task(self._sign(lot))

    async def _tests(self, lot: str, expected: int, **filters: str) -> list[Json]:
        tests: list[Json] = (await read(self._client, "/tests", lot=lot, **filters))["items"]
        if len(tests) not in (0, expected):
            self._truth.half_done.append(f"{lot} had {len(tests)} of {expected} tests {filters}")
        return tests

    async def _log(self, lot: str, soils: Sequence[Soil]) -> None:
        rows = field_rows(lot, soils)
        rows[0]["expected_peak_pct"] = by_feel(soils[0])  # the others learn it from the lot
        body = {"method": "t162", "lot": lot, "field_tin": True, "samples": rows}
        while not (tests := await self._tests(lot, len(soils))):
            await _send(self._client, "/samples", body)
        of_sample = {row["sample"]: soil for row, soil in zip(rows, soils, strict=True)}
        self._shelf.soils |= {test["id"]: of_sample[test["sample"]] for test in tests}
        self._truth.lots[lot] = [test["id"] for test in tests]

    async def _is_worked(self, lot: str) -> bool:
        ours, was_idle = self._truth.lots[lot], not self._shelf.in_hand
        items = (await read(self._client, "/queue"))["items"]
        to_do = [work["next"] for work in items if work["test"] in ours]
        return was_idle and not self._shelf.in_hand and to_do == ["approve"] * len(ours)

    async def _sign(self, lot: str) -> None:
        ours = self._truth.lots[lot]
        while not await _send(self._client, f"/lots/{lot}", {"minimum_pct": 95}):
            await read(self._client, "/health")
        while not await self._tests(lot, len(ours), status="approved"):
            self.signing, began_s = True, time.monotonic()
            if await _send(self._client, f"/lots/{lot}/approve", {"operator": "Signatory"}):
                self.signing, self.signing_s = False, time.monotonic() - began_s
                break
            self.signing = False
            self._tally["approvals cut short"] += 1
        for bowl, (test_id, _) in list(self._shelf.filled.items()):
            if test_id in ours:  # its soil was never needed
                del self._shelf.filled[bowl]


class Manager:
    """Changes the lab file under the work, on the page or in an editor."""

    def __init__(
        self, client: httpx.AsyncClient, path: Path, truth: Truth, shelf: Shelf, random: Random
    ) -> None:
        self._client, self._path, self._truth, self._shelf = client, path, truth, shelf
        self._random = random

    async def work(
        self, benches: Sequence[Bench], moulds: Sequence[Mould], going: Callable[[], bool]
    ) -> None:
        random = self._random
        for number in count(1):
            station, mould = random.choice(benches).station, random.choice(moulds)
            poll_s, volume_ml = random.uniform(0.01, 0.02), mould.volume_ml + random.uniform(-1, 1)
            # The same count, but the service must take it for another counter's.
            register = {"address": 0, "modulus": 10**9 + number}
            edit = random.choice(
                [
                    Edit(("balances", station), {"poll_s": poll_s}),
                    Edit(("compactors", station), {"poll_s": poll_s}),
                    Edit(("compactors", station), {"blows": register}),
                    Edit(("moulds", mould.name), {"volume_ml": round(volume_ml, 1)}),
                    None,
                ]
            )
            await (self._change(edit) if edit else self._replace_a_bowl())
            if not going():
                return
            await asyncio.sleep(random.uniform(0, 6))

    async def _replace_a_bowl(self) -> None:
        """Register a bowl at another mass. Soil that is in the old one must keep the old mass."""
        shelf, weighed = self._shelf, self._truth.masses_g
        full = [b for b, about in shelf.filled.items() if Weighing(*about, "water_g") in weighed]
        bowl = self._random.choice(full or shelf.free_bowls())
        del shelf.bowls_g[bowl]  # nobody fills it until the new mass is in force
        mass_g = round(self._random.uniform(380, 460), 1)
        await self._change(Edit(("bowls", bowl), {"mass_g": mass_g}))
        shelf.bowls_g[bowl] = mass_g

    async def _change(self, edit: Edit) -> None:
        self._truth.lab_names.append(name := f"Laboratory {len(self._truth.lab_names) + 1}")
        edits = [edit, Edit(("lab",), {"name": name})]
        if on_page := self._random.random() < 0.5:
            tables = [
                {"group": table[0], "name": table[1] if table[1:] else None, "keys": keys}
                for table, keys in edits
            ]
        else:
            write_whole(self._path, edited(self._path, self._path.read_bytes(), edits))
        while (await read(self._client, "/lab"))["name"] != name:
            if on_page:
                revision = (await read(self._client, "/settings"))["revision"]
                await _send(self._client, "/settings", {"revision": revision, "edits": tables})
            else:
                await asyncio.sleep(0.3)
