"""The installed command. CI also points SOILDAQ_COMMAND at a wheel's."""

import os
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

COMMAND = os.environ.get("SOILDAQ_COMMAND") or str(Path(sys.executable).with_name("soildaq"))


def soildaq(*arguments, cwd, expect=0, **options):
    """Run a command to its end."""
    command = [COMMAND, *map(str, arguments)]
    options.setdefault("input", "")
    done = subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", **options)
    assert "Traceback" not in done.stderr, done.stderr
    assert done.returncode == expect, done.stdout + done.stderr
    return done


@contextmanager
def running(*arguments, cwd, command=(COMMAND,)):
    """Run a command until the block ends, then press Ctrl-C. Gives the address that it prints."""
    with (
        (cwd / "stderr.txt").open("w+", encoding="utf-8") as errors,
        subprocess.Popen(
            [*command, *map(str, arguments)],
            cwd=cwd,
            stdout=subprocess.PIPE,
            stderr=errors,
            encoding="utf-8",
        ) as process,
    ):
        try:
            found = re.search(r"https?://[\w.]+:\d+", process.stdout.readline())
            assert found, (cwd / "stderr.txt").read_text(encoding="utf-8")
            yield found[0]
            process.send_signal(signal.SIGINT)
            process.communicate(timeout=30)
        finally:
            process.kill()
        errors.seek(0)
        assert "Traceback" not in (printed := errors.read()), printed
        assert process.returncode == 0, printed
