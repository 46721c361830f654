"""Many stations."""

import asyncio
import json
import os
import re
import shutil
import sys
import time
from collections.abc import AsyncIterator, Sequence
from contextlib import asynccontextmanager
from pathlib import Path
from random import Random

import psutil

from benchmarks import meter
from benchmarks.records import SHEET
from benchmarks.rig import free_port, listens, wait_for
from simulators.bench import Bench, lab_file

_FLOOR = (sys.executable, "-m", "benchmarks.floors")
_BLOWS = 12
_ROUNDS = 7
_SCRAPE = "5s"


async def _cost(process: psutil.Process, benches: Sequence[Bench]) -> tuple[float, str]:
    """Give the share of a core that a process takes while every rammer runs."""
    began_s, used_s = time.monotonic(), meter.cpu_s(process)
    await meter.strike(benches, _BLOWS)
    cpu_pct = 100 * (meter.cpu_s(process) - used_s) / (time.monotonic() - began_s)
    memory_mb, polls = meter.memory_mb(process), meter.polls(benches, began_s)
    return cpu_pct, f"{cpu_pct:.1f} % of a core, {memory_mb:.0f} MB, {polls}"


async def _rival(folder: Path, benches: Sequence[Bench], *command: object) -> tuple[float, str]:
    began_s = time.monotonic()
    async with meter.running(folder / "rival.log", *command) as process:
        await wait_for(lambda: all(len(meter.poll_gaps_s([b], began_s)) > 10 for b in benches))
        return await _cost(process, benches)


def _ports(benches: Sequence[Bench]) -> list[str]:
    return [bench.modbus.address("tcp").rpartition(":")[2] for bench in benches]


@asynccontextmanager
async def _scraped(folder: Path, service: meter.Served) -> AsyncIterator[None]:
    """Have Prometheus scrape a service for a block, and check that it did."""
    port, target = free_port(), {"targets": [service.client.base_url.netloc.decode()]}
    job = {"job_name": "soildaq", "scrape_interval": _SCRAPE, "static_configs": [target]}
    (settings := folder / "prometheus.yml").write_text(json.dumps({"scrape_configs": [job]}))
    options = f"--config.file={settings}", f"--web.listen-address=127.0.0.1:{port}"

    async def blows() -> float | None:
        url, query = f"http://127.0.0.1:{port}/api/v1/query", {"query": "sum(soildaq_blows_total)"}
        reply = await service.client.get(url, params=query)
        found = reply.json()["data"]["result"] if reply.is_success else []
        return float(found[0]["value"][1]) if found else None

    store = f"--storage.tsdb.path={folder / 'series'}"
    async with meter.running(folder / "prometheus.log", "prometheus", *options, store):
        await wait_for(lambda: listens(port))
        async with asyncio.timeout(60):
            while await blows() is None:  # noqa: ASYNC110  (only asking can tell)
                await asyncio.sleep(0.5)
        yield
        if not await blows():
            raise AssertionError("Prometheus saw no blow")


async def polling(folder: Path) -> None:
    """50 counters with Prometheus scraping, against a bare pymodbus loop and Node-RED."""
    if not shutil.which("prometheus"):
        return print("Not run: install prometheus.")
    async with meter.benches(50) as benches:
        lab = re.sub(r'balance = "\w+"', 'balance = "bench0"', lab_file(benches, port=0))

        async def ours(name: str, command: Sequence[object]) -> float:
            (place := folder / name).mkdir()
            async with meter.served(place, lab, command) as service, _scraped(place, service):
                await service.connected()
                await service.post("/tests", sample="S", specimen_scatter_t_m3=0.005, **SHEET)
                cpu_pct, cost = await _cost(service.process, benches)
                print(f"{name}: {cost}; {await service.check_blows(50 * _BLOWS)}")
            return cpu_pct

        ratios = []
        for turn in range(1, _ROUNDS + 1):
            floor_pct, cost = await _rival(folder, benches, *_FLOOR, "pymodbus", *_ports(benches))
            print(f"bare pymodbus {turn}: {cost}")
            ratios.append(await ours(f"soildaq {turn}", meter.SERVE) / floor_pct)
        print(f"CPU against the bare loop: {meter.spread(ratios)}")
        await ours("soildaq with 50 ms commits", (*_FLOOR, "slow_disk", *meter.SERVE[1:]))
        return await _node_red(folder, benches)


def _flows(benches: Sequence[Bench]) -> list[meter.Json]:
    line = {"type": "modbus-client", "clienttype": "tcp", "tcpHost": "127.0.0.1", "unit_id": 1}
    line |= {"tcpType": "DEFAULT", "bufferCommands": True, "clientTimeout": 1000, "commandDelay": 1}
    read = {"type": "modbus-read", "z": "tab", "dataType": "InputRegister", "adr": 0, "quantity": 4}
    read |= {"rate": 100, "rateUnit": "ms", "unitid": 1, "wires": [[], []], "x": 0, "y": 0}
    return [
        {"id": "tab", "type": "tab"},
        *({**line, "id": f"line{port}", "tcpPort": port} for port in _ports(benches)),
        *({**read, "id": f"read{port}", "server": f"line{port}"} for port in _ports(benches)),
    ]


async def _node_red(folder: Path, benches: Sequence[Bench]) -> None:
    if not (home := os.environ.get("NODE_RED")):
        return print("Node-RED: not run, since NODE_RED is not set.")
    (flows := folder / "flows.json").write_text(json.dumps(_flows(benches)))
    command = ["node", f"{home}/node_modules/node-red/red.js", "--no-telemetry", "-u", home, flows]
    command += ["-D", "uiHost=127.0.0.1", "-D", "httpAdminRoot=false", "-p", free_port()]
    print(f"Node-RED: {(await _rival(folder, benches, *command))[1]}")
    return None


async def stations(folder: Path) -> None:
    """50 stations and then 200, each with its own balance and a test in its first layer."""
    for count in (50, 200):
        (place := folder / str(count)).mkdir()
        async with (
            meter.benches(count) as benches,
            meter.served(place, lab_file(benches, port=0)) as service,
        ):
            await service.connected()
            await asyncio.gather(*(service.to_first_layer(bench.station) for bench in benches))
            _, cost = await _cost(service.process, benches)
            steps = [station["step"] for station in (await service.get("/stations"))["items"]]
            if wrong := [s for s in steps if (s["kind"], s["blows"]) != ("compact", _BLOWS)]:
                raise AssertionError(wrong)
            print(f"{count} stations: {cost}; {await service.check_blows(count * _BLOWS)}")


async def latency(folder: Path) -> None:
    """From a blow until a client of the event stream has it, with ten stations at work."""
    struck_s: dict[tuple[str, int], float] = {}
    delays_s: list[float] = []
    random = Random(1)

    async def work(bench: Bench) -> None:
        for _ in range(24):
            await asyncio.sleep(random.uniform(0.6, 1))
            bench.compactor.blows += 1
            bench.compactor.drops += 1
            struck_s[bench.station, bench.compactor.blows] = time.monotonic()

    async with (
        meter.benches(10) as benches,
        meter.served(folder, lab_file(benches, port=0)) as service,
    ):
        await service.connected()
        await asyncio.gather(*(service.to_first_layer(bench.station) for bench in benches))
        async with service.client.stream("GET", "/events/stream") as stream, asyncio.timeout(60):
            working = asyncio.gather(*map(work, benches))
            async for line in stream.aiter_lines():
                event = json.loads(line[5:]) if line.startswith("data:") else {}
                if event.get("type") == "counter_read":
                    blow = event["station"], event["data"]["count"]
                    delays_s.append(time.monotonic() - struck_s[blow])
                if len(delays_s) == 24 * len(benches):
                    break
            await working
    print(f"{len(delays_s)} blows, polled at 100 ms: 95 % within {meter.p95_ms(delays_s):.0f} ms")
