"""Take the company through outages, and check what head office was told.

It fails unless the subscriber ends with exactly what each laboratory's API gives, and Prometheus's
query for who is down is right after each change.
"""

import asyncio
import os
import time
from collections import Counter
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path

from benchmarks.company.files import Certificates
from benchmarks.company.head_office import WHO_IS_DOWN, Broker, Prometheus, Records, Subscriber
from benchmarks.company.laboratory import Laboratory
from benchmarks.rig import Process, wait_for

LABS = ["north", "south", "east", "west", "central"]
_BROKER_KILLS = 5


class MisinformedError(Exception):
    """Head office was not told the truth."""


async def _until_right(fault: Callable[[], Awaitable[str]], patience_s: float) -> float:
    """Wait until there is no fault to tell, and give the seconds that it took."""
    began_s = time.monotonic()
    while found := await fault():
        if time.monotonic() - began_s > patience_s:
            raise MisinformedError(found)
        await asyncio.sleep(0.2)
    return time.monotonic() - began_s


class Company:
    def __init__(self, folder: Path) -> None:
        certificates = Certificates()
        self.labs = {name: Laboratory(name, folder / name, certificates) for name in LABS}
        self.broker = Broker(folder, certificates, LABS)
        self.subscriber = Subscriber(folder, self.broker)
        self.prometheus = Prometheus(folder, {name: lab.port for name, lab in self.labs.items()})
        self.outages = Counter[str]()
        self.noticed_in_s: list[float] = []

    @asynccontextmanager
    async def running(self) -> AsyncIterator[None]:
        async def open_up(lab: Laboratory) -> None:
            token = await asyncio.to_thread(lab.set_up, self.broker.port)
            await asyncio.to_thread((self.prometheus.tokens / lab.name).write_text, token)
            await lab.up()

        async with AsyncExitStack() as stack:
            for lab in self.labs.values():
                await stack.enter_async_context(lab.bench)
                await stack.enter_async_context(lab.client)
            for process in (self.broker, self.subscriber, self.prometheus, *self.labs.values()):
                stack.push_async_callback(asyncio.to_thread, process.stop)
            await self.broker.up()
            await self.subscriber.up()
            async with asyncio.TaskGroup() as group:
                for lab in self.labs.values():
                    group.create_task(open_up(lab))
            self.prometheus.start()
            await self.check_query('up{job="soildaq"} == 1', LABS)
            yield

    @asynccontextmanager
    async def at_work(self) -> AsyncIterator[None]:
        going_home = asyncio.Event()
        async with asyncio.TaskGroup() as group:
            for lab in self.labs.values():
                group.create_task(lab.work(going_home))
            yield
            going_home.set()

    async def more_lots(self, count: int = 1) -> None:
        """Wait until each laboratory that is running has worked some more lots."""
        wanted = {lab: lab.lots_worked + count for lab in self.labs.values() if lab.running}
        await wait_for(lambda: all(lab.lots_worked >= n for lab, n in wanted.items()), 300)

    async def take_down(self, process: Process, *, kill: bool) -> None:
        self.outages[f"{type(process).__name__.lower()} {'kills' if kill else 'stops'}"] += 1
        await asyncio.to_thread(process.stop, kill=kill)

    async def check_query(self, query: str, wanted: list[str], patience_s: float = 60) -> float:
        async def fault() -> str:
            shown = await self.prometheus.labs_in(query)
            return "" if shown == sorted(wanted) else f"{query} shows {shown}, not {wanted}"

        return await _until_right(fault, patience_s)

    async def check_who_is_down(self, patience_s: float = 60) -> None:
        down = [name for name, lab in self.labs.items() if not lab.running]
        self.noticed_in_s.append(await self.check_query(WHO_IS_DOWN, down, patience_s))

    async def until_published(self) -> None:
        async def fault() -> str:
            labs = [lab for lab in self.labs.values() if lab.running]
            behind = [lab.name for lab in labs if not await lab.has_published_all()]
            return f"{behind} never caught up" if behind else ""

        await _until_right(fault, 120)

    async def check_subscriber(self, patience_s: float = 60) -> tuple[Records, Records]:
        """Compare what it kept with each laboratory's own record, and give that record."""

        async def fault() -> str:
            kept, kinds = self.subscriber.kept(), ("approved results", "verdicts")
            return "; ".join(
                f"{len(wrong)} of {len(true)} {kind} are missing or wrong, such as {min(wrong)}"
                for kind, true, got in zip(kinds, (results, verdicts), kept, strict=True)
                if (wrong := [key for key in true | got if true.get(key) != got.get(key)])
            )

        results: Records = {}
        verdicts: Records = {}
        for lab in self.labs.values():
            own_results, own_verdicts = await lab.record()
            if not (own_results and own_verdicts):
                raise MisinformedError(f"{lab.name} approved nothing, so nothing was tested")
            results, verdicts = results | own_results, verdicts | own_verdicts
        await self.until_published()
        await _until_right(fault, patience_s)
        return results, verdicts

    async def lose_laboratories(self, killed: str, stopped: str) -> None:
        await self.take_down(self.labs[killed], kill=True)
        await self.take_down(self.labs[stopped], kill=False)
        await self.check_who_is_down()
        await asyncio.gather(self.labs[killed].up(), self.labs[stopped].up())
        await self.check_who_is_down()

    async def lose_the_broker(self, killed_meanwhile: str) -> None:
        """Stop it, and kill a laboratory that has work waiting for it."""
        await self.take_down(self.broker, kill=False)
        await self.more_lots()
        await self.take_down(lab := self.labs[killed_meanwhile], kill=True)
        await self.check_who_is_down()
        await self.broker.up()
        await lab.up()
        await self.check_who_is_down()

    async def lose_head_office(self, broker_kills: int) -> None:
        """Kill the subscriber, and then the broker that alone holds its messages."""
        await self.take_down(self.subscriber, kill=True)
        for _ in range(broker_kills):
            await self.more_lots()
            await self.take_down(self.broker, kill=True)
            await self.broker.up()
        await self.more_lots()
        await self.subscriber.up()


async def company(folder: Path) -> None:
    """Five laboratories, one Mosquitto and one Prometheus, through outages of each."""
    firm, began_s = Company(folder), time.monotonic()
    async with firm.running():
        await firm.take_down(firm.broker, kill=False)
        await asyncio.gather(*(lab.ram_a_test() for lab in firm.labs.values()))
        await firm.broker.up()
        async with firm.at_work():
            for turn in range(int(os.environ.get("ROUNDS", "1"))):
                first, second, third = (LABS[(3 * turn + n) % len(LABS)] for n in range(3))
                await firm.lose_laboratories(first, second)
                await firm.lose_the_broker(third)
                await firm.lose_head_office(_BROKER_KILLS)
                await firm.take_down(firm.broker, kill=True)  # under a subscriber who is there
                await firm.broker.up()
                await firm.more_lots()
        results, verdicts = await firm.check_subscriber()
        await firm.take_down(firm.labs["north"], kill=True)
        await firm.check_who_is_down()
        firing = 'ALERTS{alertname="LaboratoryDown", alertstate="firing"}'
        alert_s = firm.noticed_in_s[-1] + await firm.check_query(firing, ["north"], 240)
    outages = ", ".join(f"{count} {kind}" for kind, count in sorted(firm.outages.items()))
    print(f"{outages}, in {time.monotonic() - began_s:.0f} s")
    print(f"All {len(results)} approved results and {len(verdicts)} final verdicts arrived")
    noticed_s = firm.noticed_in_s
    print(f"{WHO_IS_DOWN} was right after {len(noticed_s)} changes, in {max(noticed_s):.1f} s")
    print(f"LaboratoryDown fired {alert_s:.0f} s after a kill")
