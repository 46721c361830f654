"""Kill a laboratory's service, and then restore it, lose its log, flip a bit or step its clock.

A simulated manager then does as the board says. A witness checks that no number is issued twice,
that nothing damaged is signed, and that every loss is told. FAULTS and SEED vary the run.
"""

import asyncio
import os
import re
import shutil
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from contextlib import AsyncExitStack, suppress
from pathlib import Path
from random import Random

import httpx

from benchmarks.campaign.site_office import RefusedError, SiteOffice
from benchmarks.rig import free_port
from simulators.bench import Bench, lab_file
from simulators.soil import Soil
from simulators.technician import Technician

Disaster = Callable[[SiteOffice, Random], Awaitable[None]]
_IN_ONE_LABORATORY = 50  # and then a new one begins, so that a restore stays quick
_HOUR_S, _DAY_S = 3600, 86_400
_A_FIGURE = re.compile(rb'"(?:value|filled_mould_g|field_density_t_m3|minimum_pct)":\d')


async def _kill_at_work(office: SiteOffice, random: Random) -> None:
    working = asyncio.create_task(office.work())
    await asyncio.wait([working], timeout=random.uniform(0, 0.5))
    office.stop()
    with suppress(httpx.TransportError):
        await working


def _delete(office: SiteOffice, *endings: str) -> None:
    for ending in endings:
        (office.folder / f"lab.db{ending}").unlink(missing_ok=True)


def _flip(path: Path, random: Random, *, in_a_figure: bool = False) -> None:
    data = bytearray(path.read_bytes())
    if in_a_figure:
        data[random.choice([found.end() for found in _A_FIGURE.finditer(data)]) - 1] ^= 1
    elif used := [match.start() for match in re.finditer(rb"[^\0]", data[:2_000_000])]:
        data[random.choice(used)] ^= 1 << random.randrange(8)
    path.write_bytes(data)


async def restore_on_the_page(office: SiteOffice, random: Random) -> None:
    await office.restore_on_the_page(random.choice(office.copies()[-3:]))


async def restore_in_a_terminal(office: SiteOffice, random: Random) -> None:
    await _kill_at_work(office, random)
    await office.restore_in_a_terminal(random.choice(office.copies()[-3:]))


async def restore_with_the_old_disk_gone(office: SiteOffice, random: Random) -> None:
    await _kill_at_work(office, random)
    _delete(office, "", "-wal", "-shm", ".head")
    await office.start()


async def backup_copied_in_by_hand(office: SiteOffice, random: Random) -> None:
    await _kill_at_work(office, random)
    _delete(office, "-wal", "-shm", *random.choice([[], [".head"]]))
    shutil.copy(random.choice(office.copies()[-3:]), office.folder / "lab.db")
    await office.start()


async def log_lost(office: SiteOffice, random: Random) -> None:
    await _kill_at_work(office, random)
    _delete(office, "-wal", *random.choice([[], [], [".head"]]))
    await office.start()


async def bit_flipped_in_the_log_or_head_file(office: SiteOffice, random: Random) -> None:
    await _kill_at_work(office, random)
    log, head = office.folder / "lab.db-wal", office.folder / "lab.db.head"
    # A worker that outlives the service closes the database, which deletes the log.
    _flip(random.choice([log, log, head]) if log.exists() else head, random)
    await office.start()


async def _flip_in_the_database(office: SiteOffice, random: Random, *, in_a_figure: bool) -> None:
    lots = await office.lots()
    office.stop(kill=False)  # so that all is in the one file
    _flip(office.folder / "lab.db", random, in_a_figure=in_a_figure)
    await office.start()
    with suppress(RefusedError):
        await office.read_the_board()
    for lot in random.sample(lots, min(len(lots), 4)):
        try:
            await office.sign_again(lot)
        except RefusedError:
            office.tally["signatures refused after a flip"] += 1
    with suppress(RefusedError):  # which checks the rest
        await office.ask("/settings/backup", {})


async def bit_flipped_in_a_figure(office: SiteOffice, random: Random) -> None:
    await _flip_in_the_database(office, random, in_a_figure=True)


async def bit_flipped_anywhere(office: SiteOffice, random: Random) -> None:
    await _flip_in_the_database(office, random, in_a_figure=False)


async def _sign_by_a_wrong_clock(office: SiteOffice, random: Random, right_s: int) -> None:
    async with asyncio.timeout(30):
        while not (await office.ask("/records"))["clock_can_be_confirmed"]:  # noqa: ASYNC110
            await asyncio.sleep(0.02)
    with suppress(RefusedError):  # a signature now is noted as a fault
        await office.work()
    if random.random() < 0.7:  # or else the manager confirms it
        office.set_clock(right_s)
        async with asyncio.timeout(30):
            while (await office.ask("/records"))["problem"]:  # noqa: ASYNC110
                await asyncio.sleep(0.02)


async def clock_stepped(office: SiteOffice, random: Random) -> None:
    right_s = office.lead_s
    office.set_clock(right_s + random.choice([-400 * _DAY_S, -_HOUR_S, 40 * _DAY_S]))
    await _sign_by_a_wrong_clock(office, random, right_s)


async def started_with_a_slow_clock(office: SiteOffice, random: Random) -> None:
    await _kill_at_work(office, random)
    right_s = office.lead_s
    office.set_clock(right_s - random.choice([400 * _DAY_S, _HOUR_S]))
    await office.start()
    await _sign_by_a_wrong_clock(office, random, right_s)


DISASTERS: list[Disaster] = [
    *(restore_on_the_page, restore_in_a_terminal, restore_with_the_old_disk_gone),
    *(backup_copied_in_by_hand, log_lost, bit_flipped_in_the_log_or_head_file),
    *(bit_flipped_in_a_figure, bit_flipped_anywhere, clock_stepped, started_with_a_slow_clock),
]


async def _live_through(disaster: Disaster, office: SiteOffice, random: Random) -> None:
    await office.work()
    if random.random() < 0.3:
        await office.do("/settings/backup")
        await office.work()
    office.tally[f"disasters: {disaster.__name__.replace('_', ' ')}"] += 1
    await disaster(office, random)
    try:
        await office.put_right()
    except RefusedError:
        office.tally["restores that needed a terminal"] += 1
        await office.restore_in_a_terminal(office.copies()[-1])
        await office.put_right()


async def laboratory(folder: Path, disasters: list[Disaster], random: Random) -> SiteOffice:
    """Run one laboratory through some disasters. It signs a lot between each and the next."""
    port = free_port()
    async with AsyncExitStack() as stack:
        bench = await stack.enter_async_context(Bench("bench1", speed=200))
        backups = '\n[backup]\nfolder = "backups"\n'
        (folder / "lab.toml").write_text(lab_file([bench], port=port) + backups)
        client = await stack.enter_async_context(
            httpx.AsyncClient(base_url=f"http://127.0.0.1:{port}", trust_env=False, timeout=120)
        )
        office = SiteOffice(folder, client, random)
        stack.callback(office.stop)
        await office.start()
        at_the_bench = {"lot": "L1", "field_wet_density_t_m3": 2.0}
        await Technician(client, bench).run_test("t162", Soil.seeded(1), "L1/1", **at_the_bench)
        office.stop(kill=False)  # so that no loss goes back to the middle of that test
        await office.start()
        await office.do("/settings/backup")
        for earlier in office.copies()[:-1]:  # in which that test was still at the bench
            earlier.unlink()
        for disaster in disasters:
            found = len(office.faults)
            try:
                await _live_through(disaster, office, random)
            except (RefusedError, httpx.TransportError, TimeoutError, LookupError) as error:
                office.faults.append(f"the work stuck: {error!r}")
                await office.restore_in_a_terminal(office.copies()[-1])
                await office.put_right()
            office.faults[found:] = (f"{disaster.__name__}: {e}" for e in office.faults[found:])
    witness = office.witness
    office.tally.update({"reports": len(witness.hashes), "lost events": len(witness.lost)})
    office.tally["lost reports"] = len(witness.lost_reports)
    if (at := (log := office.log.read_text()).find("Traceback")) >= 0:
        office.faults.append(log[max(0, at - 300) : at + 6000])
    return office


async def disasters(folder: Path) -> None:
    """100 restores, lost logs, flipped bits and steps of the clock. FAULTS and SEED vary it."""
    number, random = int(os.environ.get("FAULTS", "100")), Random(os.environ.get("SEED", "1"))
    tally, faults, began_s = Counter[str](), list[str](), time.monotonic()
    for done in range(0, number, _IN_ONE_LABORATORY):
        (own := folder / str(done)).mkdir()
        drawn = random.choices(DISASTERS, k=min(_IN_ONE_LABORATORY, number - done))
        office = await laboratory(own, drawn, Random(random.random()))
        tally, faults = tally + office.tally, faults + office.faults
        minutes = (time.monotonic() - began_s) / 60
        print(f"{minutes:.0f} min: {done + len(drawn)} done", *office.faults, sep="\n", flush=True)
        shutil.rmtree(own)
    print(*(f"{name}: {count}" for name, count in sorted(tally.items())), sep="\n")
    if faults:
        raise AssertionError(f"{len(faults)} faults")
    print("No fault")
