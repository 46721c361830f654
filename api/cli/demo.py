"""`soildaq demo`: the real service, between simulated instruments and a simulated technician."""

import asyncio
import json
import sys
from contextlib import AsyncExitStack
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
from rich.live import Live
from rich.text import Text

from api.cli.exits import refuse
from api.cli.printing import console, print_result
from api.cli.running import on_console, read_lab_file, run
from api.http.context import Service
from api.service import serving
from daq.bench import StationState
from simulators import showcase
from simulators.bench import Bench, lab_file, lot_tables
from simulators.ground import field_tables
from simulators.hands import Hands
from simulators.lot_technician import LOT_METHOD
from simulators.soil import Soil
from simulators.technician import KIT, StuckError, Technician

_STATION = "bench1"
_BUSY_SPEED = 60
_DRYING_INTERVAL_S = 60  # a real one is an hour
_PREFIX = "soildaq/demo"


@dataclass(frozen=True)
class Demo:
    method: str
    port: int
    speed: float
    seed: int
    once: bool
    json: bool
    mqtt: str | None
    manual: bool
    lot: bool


def run_demo(demo: Demo) -> None:
    if demo.method not in KIT:
        refuse(f"--method must be one that is run at a bench: {', '.join(KIT)}.")
    if demo.lot and demo.method != LOT_METHOD:
        refuse(f"--lot works {LOT_METHOD} samples. Leave out --method, or --lot.")
    if demo.manual and demo.once:
        refuse("--manual leaves the test to you, so it cannot go with --once or --json.")
    with TemporaryDirectory(prefix="soildaq-demo-") as folder:
        try:
            valid = run(_run(demo, Path(folder) / "lab.toml"))
        except StuckError as error:
            sys.exit(f"The simulated technician is stuck: {error}")
    if demo.once and not valid:
        sys.exit(130 if valid is None else 1)


async def _run(demo: Demo, path: Path) -> bool:
    async with AsyncExitStack() as stack:
        speeds = [demo.speed] if demo.once else [demo.speed, _BUSY_SPEED]
        benches = [
            await stack.enter_async_context(Bench(f"bench{n}", speed=speed, seed=demo.seed + n))
            for n, speed in enumerate(speeds, 1)
        ]
        text = lab_file(benches, port=demo.port) + lot_tables() + showcase.BUSY_MOULD
        text += field_tables(_DRYING_INTERVAL_S / demo.speed) if demo.lot or demo.manual else ""
        text = text.replace("[lab]\n", "[lab]\nleast_drying_min = 0\n")  # its oven takes no time
        if demo.mqtt:
            text += f'[mqtt]\nurl = {json.dumps(demo.mqtt)}\nprefix = "{_PREFIX}"\n'
        path.write_text(text, "utf-8")  # noqa: ASYNC240  (nothing is being counted yet)
        service = await stack.enter_async_context(serving(read_lab_file(path)))
        client = httpx.AsyncClient(base_url=service.url, trust_env=False, timeout=30)
        await stack.enter_async_context(client)
        if demo.manual:
            service.hands = Hands(client, benches[0], Soil.seeded(demo.seed)).do
        if not demo.once:
            await showcase.a_lot(client, demo.seed)
            busy = asyncio.create_task(showcase.keep_a_bench_busy(client, benches[1], demo.seed))
            stack.push_async_callback(asyncio.wait, [busy])
            stack.callback(busy.cancel)
        out = console(stderr=demo.json)
        await on_console(
            out.print, f"Open {service.url} to see the simulated laboratory.", soft_wrap=True
        )
        if service.publisher:
            await on_console(
                out.print, f"It publishes to {service.publisher.broker}, under {_PREFIX}/#"
            )
        if demo.manual:
            await on_console(
                out.print,
                f"{_STATION} is yours. Log a lot at {service.url}/samples, or start one test at "
                f"{service.url}/bench/{_STATION}. Ctrl-C stops the demo.",
                soft_wrap=True,
            )
            await service.lab.until_a_task_fails()
        for seed in count(demo.seed):
            if demo.lot:
                valid = await _one_lot(demo, service, client, benches[0], seed)
            else:
                valid = await _one_test(demo, service, Technician(client, benches[0]), seed)
            if demo.once:
                break
            await on_console(out.print, "The next starts in 10 s. Ctrl-C stops the demo.")
            await asyncio.sleep(10)
    return valid


async def _one_test(demo: Demo, service: Service, technician: Technician, seed: int) -> bool:
    soil = Soil.seeded(seed)
    await on_console(
        console(stderr=demo.json).print, f"\nSample DEMO-{seed}. {soil}", soft_wrap=True
    )
    progress = asyncio.create_task(_show_progress(service, demo))
    try:
        test = await service.detail(await technician.run_test(demo.method, soil, f"DEMO-{seed}"))
    finally:
        progress.cancel()
        await asyncio.wait([progress])
    if demo.json:
        await on_console(print, test.model_dump_json(indent=2))
    else:
        await on_console(print_result, test.result)
    return test.result.valid


async def _one_lot(
    demo: Demo, service: Service, client: httpx.AsyncClient, bench: Bench, seed: int
) -> bool:
    out, lot = console(stderr=demo.json), showcase.lot_name(seed)
    truths = ", ".join(f"{ground.compaction_pct:.1f}" for ground in showcase.grounds_of(seed))
    about = f"{showcase.LOT_SAMPLES} samples by sand replacement, worked in batches"
    await on_console(
        out.print, f"\nLot {lot}: {about}. True compaction: {truths} %.", soft_wrap=True
    )
    progress = asyncio.create_task(_show_lot(service, demo, lot))
    try:
        signed = await showcase.work_a_lot(client, bench, seed, by_sand=True)
    finally:
        progress.cancel()
        await asyncio.wait([progress])
    if demo.json:
        await on_console(print, json.dumps(signed, indent=2, ensure_ascii=False))
    else:
        verdict = "conforms" if signed["assessment"]["conforms"] else "does not conform"
        await on_console(out.print, f"Lot {lot} {verdict}, and is signed as {signed['report']}.")
    return bool(signed["report"])


async def _show_lot(service: Service, demo: Demo, lot: str) -> None:
    """Keep a live line for the step, and leave a line for each result as it comes."""
    out, station = console(stderr=demo.json), service.lab.station(_STATION)
    shown: set[str] = set()
    live = Live(console=out, transient=True, auto_refresh=False)
    try:
        await on_console(live.start)
        while True:
            for test in (await service.queue.get()).tests:
                if test.lot == lot and test.figures and test.id not in shown:
                    shown.add(test.id)
                    figures = ", ".join(f"{each.label} {each.text}" for each in test.figures)
                    line = f"  {test.sample}, {test.compacted} specimens: {figures}"
                    await asyncio.shield(on_console(out.print, line, soft_wrap=True))
            await on_console(live.update, Text(_status(station.state())), refresh=True)
            await asyncio.sleep(0.1)
    finally:
        await on_console(live.stop)


def _status(state: StationState) -> str:
    mass_g = state.balance.mass_g
    mass = "no reading" if mass_g is None else f"{mass_g:.1f} g"
    status = f"{mass:>10} {'stable' if state.balance.stable else '      '}"
    if step := state.step:
        return f"{status} | {f'Specimen {step.specimen}. ' if step.specimen else ''}{step.prompt}"
    return status


async def _show_progress(service: Service, demo: Demo) -> None:
    """Keep a live line for the step, and leave a line for each value as it is recorded."""
    out, station, shown = console(stderr=demo.json), service.lab.station(_STATION), 0
    earlier = station.state().last_test

    async def catch_up(state: StationState) -> None:
        nonlocal shown
        if state.last_test is None or state.last_test == earlier:
            return
        test = await service.detail(state.last_test)
        values = [v for v in test.values if v.at > test.started_at]
        lines = []
        for value in values[shown:]:
            what = f"layer {value.layer} blows" if value.quantity == "blows" else value.quantity
            whose = f"specimen {value.specimen}" if value.specimen else "test"
            lines.append(f"  {whose:<11} {what:<18} {value.value}")
        shown = len(values)
        if lines:
            await asyncio.shield(on_console(out.print, "\n".join(lines)))

    live = Live(console=out, transient=True, auto_refresh=False)
    try:
        await on_console(live.start)
        while True:
            await catch_up(state := station.state())
            await on_console(live.update, Text(_status(state)), refresh=True)
            await asyncio.sleep(0.1)
    finally:
        await catch_up(station.state())
        await on_console(live.stop)
