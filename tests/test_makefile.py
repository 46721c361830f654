"""`make demo`, as a script or a service manager runs it."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.skipif(not shutil.which("make") or os.name == "nt", reason="needs make")
def test_the_manual_demo_serves_with_no_terminal():
    installed = ["--old-file=.venv/demo.ready", f"BIN={Path(sys.executable).parent}"]
    with subprocess.Popen(
        ["make", *installed, "demo", "ARGS=--manual --port 0"],
        cwd=Path(__file__).parents[1],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as demo:
        try:
            assert any("bench1 is yours" in line for line in demo.stdout)
        finally:
            if demo.poll() is None:
                os.killpg(demo.pid, signal.SIGINT)
            demo.stdout.read()
