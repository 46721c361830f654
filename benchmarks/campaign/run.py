"""Kill the service again and again while its laboratory works. KILLS and SEED vary the run.

Three stations work at 40 times life. Meanwhile lots are signed, the lab file changes, instruments
are unplugged and the broker stops. Afterwards each mass must be recorded once, for the specimen
whose soil was on the pan, and each layer must have the blows that struck it. A lot's tests must be
approved all or none, each change must be journalled once, and the broker must have every event.
"""

import asyncio
import hashlib
import os
import subprocess
import time
from collections import Counter
from contextlib import AsyncExitStack, suppress
from dataclasses import dataclass
from math import inf
from pathlib import Path
from random import Random

import httpx

from benchmarks.campaign.office import Manager, Signatory
from benchmarks.campaign.technicians import BatchTechnician, Mould, Shelf, SingleTechnician, read
from benchmarks.campaign.truth import Record, Truth, differences
from benchmarks.rig import SOILDAQ, Broker, Process, Subscriber, free_port, listens, wait_for
from simulators.bench import Bench, lab_file, lot_tables
from simulators.technician import Json

_SPEED = 40
_PREFIX = "soildaq/campaign"
_KITS: dict[int, Json] = {
    1: {},
    2: {"dialect": "sbi", "rtu": True},
    3: {"dialect": "and", "mode": "stream"},
}
_MOULDS = [Mould(f"M{n}", 1000 + 2 * n, 4200 + 31 * n) for n in range(1, 5)]
_LONGEST_LIFE_S = 3
_MOST_IDLE_KILLS = 150  # after this many with no new mass in a lot, the work counts as stuck
_FINISHING_S = 600


@dataclass
class Outcome:
    tally: Counter[str]
    truth: Truth
    record: Record
    faults: list[str]


async def outages(
    random: Random, benches: list[Bench], broker: Broker, tally: Counter[str]
) -> None:
    wires = [wire for bench in benches for wire in (bench.balance.wire, bench.modbus)]
    while True:
        await asyncio.sleep(random.uniform(0.3, 2))
        wire, kind = random.choice(wires), random.choice(["unplugged", "silent", "broker"])
        tally[f"outages: {kind}"] += 1
        try:
            if kind == "broker":
                broker.stop()
            elif kind == "unplugged":
                await wire.unplug()
            wire.silent = kind == "silent"
            await asyncio.sleep(random.uniform(0.1, 2))
        finally:
            wire.silent = False
            await wire.plug()
            if not broker.running:
                broker.start()


async def _watch(service: Process) -> None:
    """Fail if the service ends by itself, since everyone else would wait for it for ever."""
    await wait_for(lambda: service.running and service.running.poll() is not None, inf)
    raise RuntimeError(f"the service ended: {service.log.read_text()[-3000:]}")


async def _wait_until_next_kill(random: Random, port: int, signatory: Signatory) -> None:
    """Let a service that has just been started run for a random time."""
    if random.random() < 0.9:  # the rest may be killed as they start
        await wait_for(lambda: listens(port), 300)
    await asyncio.sleep(random.uniform(0, _LONGEST_LIFE_S))
    if signatory.signing and random.random() < 0.4:
        # An approval takes longer than most runs between kills. Aim at its commit, at the end.
        with suppress(TimeoutError):
            limit_s = random.uniform(0, 1.5) * signatory.signing_s
            await wait_for(lambda: not signatory.signing, limit_s)
            return
        signatory.signing_s *= 1.1  # or a machine that has slowed would never finish one


def _lab_file(benches: list[Bench], port: int, broker: Broker) -> str:
    moulds = (
        f"\n[moulds.{m.name}]\nvolume_ml = {m.volume_ml}\nmass_g = {m.mass_g}\n" for m in _MOULDS
    )
    mqtt = f'\n[mqtt]\nurl = "{broker.url}"\nprefix = "{_PREFIX}"\n'
    return "".join([lab_file(benches, port=port), lot_tables(), *moulds, mqtt])


async def campaign(folder: Path, kills: int, seed: int, most_samples: int = 6) -> Outcome:
    """Work lots at two stations and single tests at a third, until the last kill."""
    random, truth, shelf, tally, port = Random(seed), Truth(), Shelf(), Counter[str](), free_port()
    broker, path, stuck = Broker(folder), folder / "lab.toml", list[str]()
    service = Process(folder / "service.log", SOILDAQ, "serve", "--config", path)

    def going() -> bool:
        return tally["kills"] < kills

    async with AsyncExitStack() as stack:
        stack.callback(broker.stop)
        stack.callback(service.stop, kill=True)
        await broker.up()
        stack.callback((subscriber := Subscriber(broker.port)).close)
        await wait_for(lambda: subscriber.ready)
        benches = [
            await stack.enter_async_context(Bench(f"bench{n}", speed=_SPEED, seed=n, **kit))
            for n, kit in _KITS.items()
        ]
        path.write_text(_lab_file(benches, port, broker))
        client = await stack.enter_async_context(
            httpx.AsyncClient(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=60)
        )
        signatory = Signatory(client, truth, shelf, tally)
        manager = Manager(client, path, truth, shelf, Random(random.random()))
        single, *in_batches = random.sample(benches, len(benches))
        async with asyncio.TaskGroup() as group:
            service.start()
            watching = group.create_task(_watch(service))
            await read(client, "/health")  # wait, so that the service starts on the unedited file
            ending = [
                group.create_task(work)
                for work in (
                    signatory.work(Random(random.random()), most_samples, going),
                    manager.work(benches, _MOULDS, going),
                    SingleTechnician(client, single, truth).work(1000 * seed, going),
                )
            ]
            endless = [
                group.create_task(
                    BatchTechnician(client, bench, truth, shelf, seed + n).work(_MOULDS[n::2])
                )
                for n, bench in enumerate(in_batches)
            ]
            faulting = group.create_task(outages(Random(random.random()), benches, broker, tally))
            kills_at, lot_masses, began_s = Counter[int](), 0, time.monotonic()
            while going() and kills_at[lot_masses] < _MOST_IDLE_KILLS:
                await _wait_until_next_kill(random, port, signatory)
                service.stop(kill=True)
                service.start()
                tally["kills"] += 1
                tally["kills with a lot's specimen at a station"] += bool(shelf.ramming)
                lot_masses = sum(weighing.test in shelf.soils for weighing in truth.masses_g)
                kills_at[lot_masses] += 1
                if not tally["kills"] % 50:
                    minutes = (time.monotonic() - began_s) / 60
                    done = f"{tally['kills']} kills, {len(truth.lots)} lots"
                    print(f"{minutes:.0f} min: {done}, {len(truth.masses_g)} masses", flush=True)
            faulting.cancel()
            if going() or (await asyncio.wait(ending, timeout=_FINISHING_S))[1]:
                stuck.append(
                    f"the work stuck at {await read(client, '/stations')}, {shelf.in_hand}"
                )
            for task in (*ending, *endless, watching):
                task.cancel()
        record = await _record(client, truth)
        _count(truth, record, tally)
        faults = (
            stuck
            + differences(truth, record)
            + await _faults_outside_the_api(record, subscriber, folder)
        )
        return Outcome(tally, truth, record, faults)


async def _record(client: httpx.AsyncClient, truth: Truth) -> Record:
    record = Record([], [], {})
    while page := (await read(client, "/events", after=len(record.events), limit=1000))["items"]:
        record.events += page
    for started in record.of_type("test_started"):
        record.tests.append(await read(client, f"/tests/{started['test']}"))
    owners = {f"/tests/{test['id']}": test for test in record.tests}
    owners |= {f"/lots/{lot}": await read(client, f"/lots/{lot}") for lot in truth.lots}
    for path, owner in owners.items():
        for report in owner["reports"]:
            pdf = await client.get(f"/api/v1{path}/reports/{report['number']}.pdf")
            record.report_hashes[report["report"]] = hashlib.sha256(pdf.content).hexdigest()
    return record


def _count(truth: Truth, record: Record, tally: Counter[str]) -> None:
    tally.update(tests=len(record.tests), events=len(record.events), blows=truth.struck.total())
    tally.update(lots=len(truth.lots), specimens=len(truth.moulds))
    tally["tests in lots"] = sum(map(len, truth.lots.values()))
    tally["masses"] = sum(weighing.quantity != "bowl_g" for weighing in truth.masses_g)
    tally["layers"] = len(truth.struck)
    tally["layers whose count was asked for"] = len(record.of_type("blows_entered"))
    tally.update(f"lab file: {e['data']['how']}" for e in record.of_type("lab_file_changed"))


async def _faults_outside_the_api(
    record: Record, subscriber: Subscriber, folder: Path
) -> list[str]:
    """Look for faults at the broker, in the database and in the log."""
    faults, events = [], record.events
    with suppress(TimeoutError):
        await wait_for(lambda: len(subscriber.events(_PREFIX)) >= len(events))
    if subscriber.events(_PREFIX)[: len(events)] != events:
        faults.append("the broker did not get every event in order")
    command = [SOILDAQ, "verify", "--config", str(folder / "lab.toml")]
    verified = await asyncio.to_thread(subprocess.run, command, capture_output=True, text=True)
    if verified.returncode:
        faults.append(verified.stdout + verified.stderr)
    if (at := (log := (folder / "service.log").read_text()).find("Traceback")) >= 0:
        faults.append(log[max(0, at - 300) : at + 3000])
    return faults


async def kills(folder: Path) -> None:
    """100 kills among lots, outages, lab-file changes and approvals. KILLS and SEED vary it."""
    number, seed = int(os.environ.get("KILLS", "100")), int(os.environ.get("SEED", "1"))
    outcome = await campaign(folder, number, seed)
    print(*(f"{name}: {number}" for name, number in sorted(outcome.tally.items())), sep="\n")
    if outcome.faults:
        raise AssertionError("\n".join(outcome.faults))
    print("No fault")
