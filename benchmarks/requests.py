"""The routes that dashboards poll, under wrk."""

import asyncio
import shutil
import sys
import time
from contextlib import closing
from pathlib import Path
from statistics import median

from benchmarks import meter
from benchmarks.records import SHEET
from benchmarks.rig import free_port, listens, wait_for
from daq.office import Accounts
from simulators.bench import Bench, lab_file

_PATHS = "/stations/bench0", "/queue", "/summary"
_ROUNDS = 7


async def _wrk(url: str, *options: str) -> float:
    wrk = await asyncio.create_subprocess_exec(
        "wrk", "-t1", "-c32", "-d2s", *options, url, stdout=asyncio.subprocess.PIPE
    )
    said = (await wrk.communicate())[0].decode()
    if "Non-2xx" in said or "Socket errors" in said:
        raise AssertionError(said)
    return float(said.split("Requests/sec:")[1].split()[0])


async def _against_bare_fastapi(
    folder: Path, service: meter.Served, benches: list[Bench], path: str, *options: str
) -> None:
    port, body = free_port(), folder / "body.json"
    size = body.write_bytes((await service.client.get(path)).raise_for_status().content)
    bare = sys.executable, "-m", "benchmarks.floors", "fastapi", port, path, body
    rates, ratios, began_s = [], [], time.monotonic()
    async with meter.running(folder / "bare.log", *bare):
        await wait_for(lambda: listens(port))
        for _ in range(_ROUNDS):
            bare_rate = await _wrk(f"http://127.0.0.1:{port}/api/v1{path}", *options)
            rate, _ = await asyncio.gather(
                _wrk(service.url + path, *options), meter.strike(benches, 1)
            )
            rates.append(rate)
            ratios.append(rate / bare_rate)
    print(
        f"{path}, {size} bytes: {median(rates):.0f} a second, {meter.spread(ratios)} bare FastAPI; "
        f"{meter.polls(benches, began_s)}"
    )


async def _a_days_work(service: meter.Served) -> None:
    """Log a lot of six for the bench, and store five more of six that await their signatory."""
    samples = [{"sample": f"S-{n}"} for n in range(6)]
    await service.post("/samples", method="t162", lot="At the bench", samples=samples)
    for n in range(30):
        await service.post("/tests", sample=f"T-{n}", lot=f"L-{n // 6}", **SHEET)


async def requests(folder: Path) -> None:
    """A station, the queue and the summary, while a rammer runs, against bare FastAPI."""
    if not shutil.which("wrk"):
        return print("Not run: install wrk.")
    async with (
        meter.benches(2) as benches,
        meter.served(folder, lab_file(benches, port=0)) as service,
    ):
        await service.connected()
        await service.to_first_layer("bench0")
        await _a_days_work(service)
        print("With no accounts:")
        for path in _PATHS:
            await _against_bare_fastapi(folder, service, benches[:1], path)
        with closing(Accounts(folder / "lab.db")) as accounts:
            bearer = f"Bearer {accounts.add('Dashboard', 'viewer', None)}"
        service.client.headers["Authorization"] = bearer
        print("With a token:")
        for path in _PATHS:  # the other rammer, since the first has nearly had its layer
            header = "-H", f"Authorization: {bearer}"
            await _against_bare_fastapi(folder, service, benches[1:], path, *header)
        return print((await service.check_blows(2 * len(_PATHS) * _ROUNDS)).capitalize())
