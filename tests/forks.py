"""Start `soildaq` and its workers by forking a process that has already done its imports.

Those take most of a command's time. Each is a real child still, with its own folder, environment
and streams. It starts from nothing off Linux, by another name, or with unusual options.
"""

import atexit
import ctypes
import gc
import os
import pickle
import socket
import subprocess
import sys
import threading
import time
from functools import cache
from importlib import import_module
from pathlib import Path

from api.background.workers import process, worker

with_workers = True  # a test of how they start and end has them start from nothing
_COMMAND = [str(Path(sys.executable).with_name("soildaq"))]
_WORKER = [*worker._COMMAND]
_SLOW_TO_IMPORT = "calc", "check", "demo", "importing", "listen", "records", "serve", "simulate"
_SERVICES = {"serve", "start", "demo", "--serve"}
_SET_CHILD_SUBREAPER = 36
_turn = threading.Lock()


def install(line_to_parent=None):
    """Have every `subprocess.Popen` of the command or a worker come here."""
    if sys.platform != "linux":
        return
    afresh = subprocess._fork_exec

    def start(*given):
        command, _, _, _, cwd, settings, stdin, _, _, stdout, _, stderr, *_ = given
        command, (new_session, group) = [*map(os.fsdecode, command)], given[15:17]
        settings = dict(each.split(b"=", 1) for each in settings) if settings else dict(os.environb)
        is_ours = command[:1] == _COMMAND or (with_workers and command[:-1] == _WORKER)
        is_usual = group < 0 and not any(map(callable, given))
        if not (is_ours and is_usual and _for_python(settings) == _for_python(os.environb)):
            return afresh(*given)
        streams = [n if fd < 0 else fd for n, fd in enumerate((stdin, stdout, stderr))]
        job = command, Path(cwd or ".").resolve(), settings, new_session, with_workers
        with _turn:
            return _fork(line_to_parent or _parent(), job, streams)

    subprocess._fork_exec = start


def _for_python(settings):
    return {k: v for k, v in settings.items() if k.startswith((b"PYTHON", b"LC_", b"LANG"))}


@cache
def _parent():
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    with theirs:
        parent = subprocess.Popen(
            [sys.executable, "-P", __file__, str(theirs.fileno())],
            **dict.fromkeys(("stdin", "stdout"), subprocess.DEVNULL),
            pass_fds=[theirs.fileno()],
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        )
    atexit.register(parent.wait)
    atexit.register(ours.close)
    return ours


def _fork(line, job, streams):
    prctl = ctypes.CDLL(None).prctl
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
    with line:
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
    command, cwd, settings, new_session, forks_workers = job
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
    if command[:-1] == _WORKER:
        sys.argv = command[-2:]
        process.main()
    if forks_workers and _SERVICES.intersection(command):
        _leave_a_parent_for_workers()
    sys.argv = command
    _run_the_command()


def _leave_a_parent_for_workers():
    ours, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
    if not os.fork():  # now, while there are no threads
        ours.close()
        for descriptor in range(3):
            os.dup2(os.open(os.devnull, os.O_RDWR), descriptor)
        _become(*_wait_to_be_forked(theirs))
    theirs.close()
    install(ours)


def _run_the_command():
    """End as Python does, but for freeing every module, which would copy all their memory."""
    cli, code = import_module("api.cli"), 0
    cli._CALLERS_ENVIRONMENT = dict(os.environ)
    try:
        cli.main()
    except SystemExit as end:
        if not isinstance(code := end.code or 0, int):
            raise
    threading._shutdown()
    atexit._run_exitfuncs()
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(code)


if __name__ == "__main__":
    gc.disable()
    for name in ("api.service", "openpyxl", *(f"api.cli.{name}" for name in _SLOW_TO_IMPORT)):
        import_module(name)
    gc.freeze()
    gc.enable()
    _become(*_wait_to_be_forked(socket.socket(fileno=int(sys.argv[1]))))
