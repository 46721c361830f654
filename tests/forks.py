"""Start `soildaq` by forking a process that has already done its imports.

Those take most of a command's time. It is a real child still, with its own folder, environment and
streams. It starts from nothing off Linux, by a name other than COMMAND, or with unusual options.
"""

import atexit
import ctypes
import gc
import os
import pickle
import socket
import subprocess
import sys
import time
from functools import cache
from importlib import import_module
from pathlib import Path
from threading import Lock

_COMMAND = str(Path(sys.executable).with_name("soildaq"))
_SLOW_TO_IMPORT = "calc", "check", "demo", "importing", "listen", "records", "serve", "simulate"
_SET_CHILD_SUBREAPER = 36
_turn = Lock()


def install():
    """Have every `subprocess.Popen` of the command come here."""
    if sys.platform != "linux":
        return
    afresh = subprocess._fork_exec

    def start(*given):
        command, _, _, _, cwd, settings, stdin, _, _, stdout, _, stderr, *_ = given
        settings = dict(each.split(b"=", 1) for each in settings) if settings else dict(os.environb)
        new_session, group = given[15:17]
        if os.fspath(command[0]) != _COMMAND or group >= 0 or any(map(callable, given)):
            return afresh(*given)
        if _for_python(settings) != _for_python(os.environb):
            return afresh(*given)
        streams = [n if fd < 0 else fd for n, fd in enumerate((stdin, stdout, stderr))]
        job = [*map(os.fsdecode, command)], Path(cwd or ".").resolve(), settings, new_session
        return _fork(job, streams)

    subprocess._fork_exec = start


def _for_python(settings):
    return {k: v for k, v in settings.items() if k.startswith((b"PYTHON", b"LC_", b"LANG"))}


@cache
def _parent():
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        process = subprocess.Popen(
            [sys.executable, "-P", __file__, str(theirs.fileno())],
            **dict.fromkeys(("stdin", "stdout"), subprocess.DEVNULL),
            pass_fds=[theirs.fileno()],
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
    atexit.register(process.wait)
    atexit.register(ours.close)
    return ours


def _fork(job, streams):
    with _turn:
        line, prctl = _parent(), ctypes.CDLL(None).prctl
        prctl(_SET_CHILD_SUBREAPER, 1, 0, 0, 0)  # so that the orphan becomes our own child
        try:
            socket.send_fds(line, [pickle.dumps(job)], streams)
            return int(line.recv(20))
        except BaseException:  # such as a time limit, after which the answer must go to no one
            _parent.cache_clear()
            raise
        finally:
            prctl(_SET_CHILD_SUBREAPER, 0, 0, 0, 0)


def _wait_to_be_forked(line):
    """Return only in an orphaned grandchild, with its job and streams."""
    while (asked := socket.recv_fds(line, 200_000, 3))[0]:
        told, tell = os.pipe()
        if not (child := os.fork()):
            if grandchild := os.fork():
                os.write(tell, b"%d" % grandchild)
                os._exit(0)
            os.close(told), os.close(tell)
            return pickle.loads(asked[0]), asked[1]
        os.waitpid(child, 0)
        line.send(os.read(told, 20))
        for descriptor in (told, tell, *asked[1]):
            os.close(descriptor)
    os._exit(0)


def _become(job, streams):
    sys.argv, cwd, settings, new_session = job
    if new_session:
        os.setsid()
    for number, descriptor in enumerate(streams):
        os.dup2(descriptor, number)
        os.close(descriptor)
    # The old ones remember that they could seek.
    sys.stdin = os.fdopen(0, closefd=False)
    sys.stdout = os.fdopen(1, "w", closefd=False)
    sys.stderr = os.fdopen(2, "w", buffering=1, closefd=False)
    os.chdir(cwd)
    os.environb.clear()
    os.environb.update(settings)
    time.tzset()
    import_module("api.cli")._CALLERS_ENVIRONMENT = dict(os.environ)


if __name__ == "__main__":
    gc.disable()
    for name in ("api.service", "openpyxl", *(f"api.cli.{name}" for name in _SLOW_TO_IMPORT)):
        import_module(name)
    gc.freeze()
    gc.enable()
    with socket.socket(fileno=int(sys.argv[1])) as line:
        work = _wait_to_be_forked(line)
    _become(*work)
    import_module("api.cli").main()
