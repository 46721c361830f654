"""Run a soildaq command in a process that has a clock of its own."""

import multiprocessing
import os
import sys
import threading
import time
from multiprocessing.process import BaseProcess
from pathlib import Path

import time_machine

from api.cli import main

# Loading the service takes longer than most of its lives, so it is forked where that can be done.
if sys.platform == "win32":
    _PROCESSES = multiprocessing.get_context("spawn")
else:
    _PROCESSES = multiprocessing.get_context("forkserver")
    _PROCESSES.set_forkserver_preload([__name__, "api.service", "api.cli.restore"])


def _run(lead_file: Path, log: Path, arguments: list[str]) -> None:
    with log.open("ab") as file:
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)
    lead_s = int(lead_file.read_text())
    traveller = time_machine.travel(time.time() + lead_s).start()

    def follow(lead_s: int) -> None:
        while True:
            time.sleep(0.02)
            if (wanted_s := int(lead_file.read_text())) != lead_s:
                traveller.shift(wanted_s - lead_s)
                lead_s = wanted_s

    threading.Thread(target=follow, args=[lead_s], daemon=True).start()
    sys.argv = ["soildaq", *arguments]
    main()


def start(lead_file: Path, log: Path, *arguments: object) -> BaseProcess:
    """The file holds the seconds by which its clock leads the computer's, and may change."""
    process = _PROCESSES.Process(target=_run, args=(lead_file, log, [*map(str, arguments)]))
    process.start()
    return process
