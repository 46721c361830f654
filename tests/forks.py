"""Run the command in a process forked from one that has already done its imports.

Those take most of a command's time. It is a real process still, with its own folder and streams.
"""

import atexit
import gc
import json
import os
import subprocess
import sys
import time
from functools import cache
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Lock

_SLOW_TO_IMPORT = "api.cli.calc", "api.cli.check", "api.cli.records", "api.service", "openpyxl"
_STREAMS = "stdin", "stdout", "stderr"
_turn = Lock()


@cache
def _parent():
    command = [sys.executable, "-P", __file__]
    settings = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    parent = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, env=settings)
    atexit.register(parent.communicate)
    return parent


def run(command, cwd, typed):
    """Give what `subprocess.run` would, or None if it cannot be forked just now."""
    if not hasattr(os, "fork") or not _turn.acquire(blocking=False):
        return None
    try:
        with TemporaryDirectory() as folder:
            stdin, *outputs = paths = [Path(folder, name) for name in _STREAMS]
            stdin.write_text(typed, encoding="utf-8")
            job = command, str(cwd), dict(os.environ), [*map(str, paths)]
            _parent().stdin.write(f"{json.dumps(job)}\n".encode())
            _parent().stdin.flush()
            code = int(_parent().stdout.readline())
            return subprocess.CompletedProcess(
                command, code, *(p.read_text("utf-8") for p in outputs)
            )
    except BaseException:  # such as a test's time limit, after which its answer must go to no one
        _parent().kill()
        _parent.cache_clear()
        raise
    finally:
        _turn.release()


def _become(command, cwd, settings, paths):
    for descriptor, path in enumerate(paths):
        os.dup2(opened := os.open(path, os.O_RDWR | os.O_CREAT), descriptor)
        os.close(opened)
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(settings)
    time.tzset()
    sys.argv = command


if __name__ == "__main__":
    for name in _SLOW_TO_IMPORT:
        import_module(name)
    gc.freeze()
    with os.fdopen(os.dup(0), "rb") as jobs:
        while (line := jobs.readline()) and (child := os.fork()):
            os.write(1, b"%d\n" % os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
    if line:  # so this is a child
        _become(*json.loads(line))
        import_module("api.cli").main()
