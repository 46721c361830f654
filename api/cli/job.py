"""A caller's command, run as a shell would run it, and ended with all that it started."""

import asyncio
import errno
import os
import shutil
import signal
import subprocess
import sys
import time
from collections.abc import AsyncIterator, Mapping, Sequence
from contextlib import asynccontextmanager, suppress
from pathlib import Path

from api.cli.exits import BY_SIGNAL

_NOT_RUNNABLE, _NOT_FOUND = 126, 127
_GRACE_S = 5.0
_CHECK_EVERY_S = 0.02
_KEYBOARD_SIGNALS = signal.SIGINT, getattr(signal, "SIGBREAK", signal.SIGINT)


class NotStartedError(Exception):
    """The command could not be run. It carries a shell's exit code for that."""

    def __init__(self, message: str, exit_code: int) -> None:
        super().__init__(message)
        self.exit_code = exit_code


def _not_started(name: str, error: OSError) -> NotStartedError:
    if not isinstance(error, FileNotFoundError):
        mend = "Give it a #! line" if error.errno == errno.ENOEXEC else "Make it executable"
        way_out = f"{mend}, or name its interpreter before it."
        return NotStartedError(f"{name} cannot be run: {error.strerror}. {way_out}", _NOT_RUNNABLE)
    if shutil.which(name):
        message = f"The interpreter on the first line of {name} was not found. Correct that line."
    elif " " in name:
        message = f'There is no command "{name}". Leave out the quotes, since no shell reads it.'
    else:
        message = f"There is no command {name}. Check its spelling and PATH, or give its path."
    return NotStartedError(message, _NOT_FOUND)


def _has_terminal() -> bool:
    try:
        Path("/dev/tty").open("rb").close()
    except OSError:
        return False
    return True


class Job:
    """A running command, which shares our working folder and standard streams.

    It leads a process group, so that its children can be ended too. At a terminal it stays in
    ours, since only one group can read the keyboard, and Ctrl-C reaches the whole of that.
    """

    def __init__(self, words: Sequence[str], environment: Mapping[str, str]) -> None:
        name, *arguments = words
        self._leads_group = sys.platform != "win32" and not _has_terminal()
        # Windows finds only an .exe by itself, and npm is a .cmd.
        program = (shutil.which(name) or name) if sys.platform == "win32" else name
        try:
            self._process = subprocess.Popen(
                [program, *arguments],
                env=environment,
                close_fds=False,  # it inherits the caller's descriptors. Ours are not inheritable
                process_group=0 if self._leads_group else None,
            )
        except OSError as error:
            raise _not_started(name, error) from error

    async def exit_code(self) -> int:
        # Windows' selector loop cannot wait on a process.
        while (code := self._process.poll()) is None:  # noqa: ASYNC110
            await asyncio.sleep(_CHECK_EVERY_S)
        return code if code >= 0 else BY_SIGNAL - code

    def _send(self, number: int) -> bool:
        """Signal whatever is left of it, and say whether anything was."""
        is_running = self._process.poll() is None
        if sys.platform != "win32" and self._leads_group:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._process.pid, number)
                return True
        if is_running and number:
            self._process.send_signal(number)
        return is_running

    def _kill(self) -> None:
        if sys.platform != "win32":
            self._send(signal.SIGKILL)
        elif self._process.poll() is None:
            tree = ["taskkill", "/T", "/F", "/PID", str(self._process.pid)]
            with suppress(OSError):
                subprocess.run(tree, capture_output=True, check=False)
            self._process.kill()

    async def end(self, number: int) -> None:
        """Pass a signal on, and kill what has not ended after a while."""
        # In our group it got the Ctrl-C too, and a second one would cut its clean-up short.
        has_signal = not self._leads_group and number in _KEYBOARD_SIGNALS
        if sys.platform != "win32" and not has_signal:
            has_signal = self._send(number)
        deadline_s = time.monotonic() + _GRACE_S
        while has_signal and self._send(0) and time.monotonic() < deadline_s:  # noqa: ASYNC110
            await asyncio.sleep(_CHECK_EVERY_S)
        self._kill()
        await self.exit_code()


@asynccontextmanager
async def started(
    words: Sequence[str], environment: Mapping[str, str], stop: asyncio.Future[int]
) -> AsyncIterator[Job]:
    """Run a command for no longer than a block. `stop` may hold a signal to pass on."""
    job = Job(words, environment)
    try:
        yield job
    finally:
        await job.end(stop.result() if stop.done() else signal.SIGTERM)
