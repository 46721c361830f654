"""Run the benchmarks: `python -m benchmarks [NAME ...]`."""

import asyncio
import os
import platform
import sys
from collections.abc import Callable, Coroutine
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import advice, batches, decade, fuzz_parsers, load, office, records, requests, soak
from benchmarks.campaign.disasters import disasters
from benchmarks.campaign.run import kills
from benchmarks.company.run import company
from benchmarks.crowds import crowds
from benchmarks.daily_backup import daily_backup
from benchmarks.office_screens import office_screens
from benchmarks.scans import scans
from benchmarks.slips.run import slips

_EVERY: list[Callable[[Path], Coroutine[None, None, None]]] = [
    *(load.polling, load.stations, load.latency, requests.requests),
    *(office.office, office.lots, office_screens, crowds),
    *(records.reports, records.uncertainty, records.commands, records.field_log),
    *(records.archive, decade.decade, daily_backup, soak.soak),
    *(kills, disasters, fuzz_parsers.fuzz, advice.advice, batches.batches),
    *(company, slips, scans),
]


def main(*names: str) -> None:
    known = {benchmark.__name__: benchmark for benchmark in _EVERY}
    if unknown := set(names) - known.keys():
        sys.exit(f"There is no benchmark {', '.join(unknown)}. There are: {', '.join(known)}.")
    print(f"{platform.platform()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for name in names or known:
        print(f"\n== {name}. {known[name].__doc__}", flush=True)
        with TemporaryDirectory() as folder:
            asyncio.run(known[name](Path(folder)))


if __name__ == "__main__":
    main(*sys.argv[1:])
