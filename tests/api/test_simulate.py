"""`soildaq simulate --serve`, as a CI job and a person at a terminal meet it."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress

import httpx
import psutil
import pytest

from api.cli.simulate import _until_ready
from daq.errors import UnavailableError
from simulators.bench import Bench
from simulators.control import control_app
from tests.command import COMMAND, soildaq
from tests.site import until

on_unix = pytest.mark.skipif(os.name != "posix", reason="needs Unix's signals and terminals")
PRELUDE = """
import json, os, signal, subprocess, sys, time, urllib.request
URL, CONTROL = os.environ["SOILDAQ_URL"], os.environ["SOILDAQ_CONTROL_URL"]
def ask(url, **body):
    data = json.dumps(body).encode() if body else None
    request = urllib.request.Request(url, data, {"Content-Type": "application/json"})
    return json.load(urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request))
def say(*facts):
    print(json.dumps(facts), flush=True)
def a_child():
    return subprocess.Popen([sys.executable, "-c", "import time; time.sleep(170)"]).pid
"""


def python(code):
    return ["--", sys.executable, "-c", PRELUDE + code]


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder, which is also the temporary one. Nothing may be left in it."""
    (folder := tmp_path / "work").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    yield folder
    assert list(folder.iterdir()) == []


def serve(folder, *arguments, **options):
    return soildaq("simulate", "--serve", *arguments, cwd=folder, **options)


@contextmanager
def job(folder, *arguments, launcher=(), stdin=subprocess.PIPE):
    """Start a job with no terminal, whether or not the tests have one."""
    with subprocess.Popen(
        [*launcher, COMMAND, "simulate", "--serve", "--speed", "20", *arguments],
        cwd=folder,
        stdin=stdin,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            yield process
        finally:
            process.terminate()


def heard(process):
    line = process.stdout.readline()
    assert line, process.stderr.read()
    return json.loads(line)


def is_gone(pid):
    with suppress(psutil.NoSuchProcess):
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    return True


def test_the_command_has_its_callers_folder_streams_and_environment(folder):
    code = "say(os.getcwd(), input(), sys.argv[1:], dict(os.environ)); sys.exit(7)"
    given = {name: text for name, text in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    stale = given | {"SOILDAQ_URL": "left over"}
    done = serve(folder, *python(code), "--seed", "a b", "--", input="typed\n", env=stale, expect=7)
    cwd, typed, arguments, found = json.loads(done.stdout)  # so soildaq added nothing
    assert (cwd, typed, arguments) == (str(folder.resolve()), "typed", ["--seed", "a b", "--"])
    assert done.stderr == ""
    for name in ("SOILDAQ_URL", "SOILDAQ_CONTROL_URL"):
        root, _, port = found.pop(name).rpartition(":")
        assert root == "http://127.0.0.1" and port.isdigit() and port != "8162"
    assert given.items() <= found.items() and "OPENBLAS_NUM_THREADS" not in found


@pytest.mark.long
@pytest.mark.parametrize(
    ("options", "stations", "mass_g", "in_the_lab_file"),
    [
        ("--stations 3 --protocol sbi", 3, 0, 'protocol = "sbi"'),
        pytest.param("--pty --rtu --speed 50", 1, 0, "bench1-counter", marks=on_unix),
        ("--protocol adam --speed 50", 1, None, "rest_s = 0.100"),
        ("--mode print", 1, None, 'mode = "print"'),
    ],
)
def test_the_instruments_are_ready_as_the_command_starts(
    folder, options, stations, mass_g, in_the_lab_file
):
    code = """
stations = ask(f"{URL}/api/v1/stations")["items"]
truth = [ask(f"{CONTROL}/stations/{station['id']}") for station in stations]
say(stations, truth, open(f"{os.listdir()[0]}/lab.toml").read())
"""
    states, truths, text = json.loads(serve(folder, *options.split(), *python(code)).stdout)
    assert len(states) == stations and in_the_lab_file in text
    for state, truth in zip(states, truths, strict=True):
        balance = state["balance"]
        assert balance["connected"] and state["compactor"]["count"] == truth["count"]
        assert (balance["mass_g"], balance["stable"]) == (mass_g, mass_g is not None)


def test_two_at_once_share_nothing(folder):
    code = """
ask(f"{URL}/api/v1/tests", method="t162", station="bench1", sample="S", mould="A")
say(URL, CONTROL)
input()
say(len(ask(f"{URL}/api/v1/tests")["items"]))
"""
    with job(folder, *python(code)) as one, job(folder, *python(code)) as other:
        assert len({*heard(one), *heard(other)}) == 4
        for process in (one, other):
            assert (*process.communicate("\n"), process.returncode) == ("[1]\n", "", 0)


@pytest.mark.long
@on_unix
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP"])
async def test_a_signal_is_passed_on_and_leaves_no_process(folder, name):
    code = f"""
def tidy(*_):
    say(ask(f"{{URL}}/api/v1/health")["status"])
    os._exit(0)
signal.signal(signal.{name}, tidy)
ask(f"{{URL}}/api/v1/samples", method="t162", lot="L", samples=[dict(sample="S")])
ask(f"{{URL}}/api/v1/lots/L")  # which starts a worker
say(a_child())
time.sleep(170)
"""
    with job(folder, *python(code)) as process:
        (grandchild,) = heard(process)
        family = {child.pid for child in psutil.Process(process.pid).children(recursive=True)}
        assert grandchild in family and len(family) >= 3
        process.send_signal(number := getattr(signal, name))
        assert heard(process) == ["ok"]
        assert process.wait() == 128 + number  # though the command gave 0
    await until(lambda: all(map(is_gone, family)))


@on_unix
async def test_a_command_that_ignores_signals_is_killed(folder):
    code = "signal.signal(signal.SIGTERM, signal.SIG_IGN); say(os.getpid(), a_child()); input()"
    with job(folder, *python(code)) as process:
        family = heard(process)
        process.terminate()
        assert process.wait() == 143
        await until(lambda: all(map(is_gone, family)))


@on_unix
async def test_a_signal_before_it_is_ready_runs_nothing(folder):
    with job(folder, "--speed", "0.1", *python("say('ran')")) as process:  # 10 s to settle
        await until(lambda: list(folder.glob("*/lab.db")), 60)
        process.terminate()
        assert (*process.communicate(), process.returncode) == ("", "", 143)


@on_unix
async def test_a_command_that_is_killed_gives_the_shells_code_and_its_children_end(folder):
    with job(folder, *python("say(a_child()); os.kill(os.getpid(), signal.SIGKILL)")) as process:
        (orphan,) = heard(process)
        assert process.wait() == 137
    await until(lambda: is_gone(orphan))


@on_unix
def test_at_a_terminal_the_command_reads_the_keyboard_and_gets_one_ctrl_c(folder):
    take_it = (
        "import fcntl, os, sys, termios; fcntl.ioctl(0, termios.TIOCSCTTY, 0); "
        "os.execv(sys.argv[1], sys.argv[1:])"
    )
    code = """
signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
say(input())
say(signal.sigwait([signal.SIGINT]))
input()
say(ask(f"{URL}/api/v1/health")["status"], len(signal.sigpending()))
"""
    ours, theirs = os.openpty()
    with (
        os.fdopen(ours, "wb", buffering=0) as keyboard,
        os.fdopen(theirs, "rb") as terminal,
        job(folder, *python(code), launcher=[sys.executable, "-c", take_it], stdin=terminal) as run,
    ):
        for keys, answer in [(b"typed\n", ["typed"]), (b"\x03", [2]), (b"\n", ["ok", 0])]:
            keyboard.write(keys)
            assert heard(run) == answer
        assert run.wait() == 130


@pytest.mark.long
@pytest.mark.parametrize(
    ("command", "code", "says"),
    [
        ("no-such-command", 127, "There is no command no-such-command"),
        ("pytest -q", 127, "Leave out the quotes"),
        pytest.param("../plain", 126, "Make it executable", marks=on_unix),
        pytest.param("../script", 127, "interpreter on the first line", marks=on_unix),
    ],
)
def test_a_command_that_cannot_start(folder, command, code, says):
    (folder.parent / "plain").touch()
    (script := folder.parent / "script").write_text("#!/no/such/interpreter\n")
    script.chmod(0o755)
    done = serve(folder, "--speed", 20, "--", command, expect=code)
    assert says in done.stderr and done.stdout == ""


@pytest.mark.long
@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ("--serve", "needs a command"),
        ("-- pytest", "Running pytest needs --serve"),
        ("--lot", "--lot needs --serve"),
        ("--serve --config simulated.toml -- pytest", "Leave out --config"),
        ("--serve --lot --mode print -- pytest", "never presses PRINT"),
        ("--serve --protocol morse -- pytest", "--protocol must be one of"),
    ],
)
def test_slips_are_refused(folder, arguments, says):
    assert says in soildaq("simulate", *arguments.split(), cwd=folder, expect=2).stderr


@pytest.mark.long
@on_unix
@pytest.mark.parametrize(("options", "most"), [([], 32), (["--pty", "--rtu"], 13)])
def test_stations_are_refused_beyond_the_limit_on_open_files(folder, options, most):
    limited = ["sh", "-c", 'ulimit -n 256 && exec "$@"', "sh"]
    for stations, code in [(most, 0), (most + 1, 2)]:
        arguments = *options, "--stations", str(stations), *python("")
        with job(folder, *arguments, launcher=limited) as process:
            _, errors = process.communicate()
        assert (process.returncode, "ulimit -n" in errors) == (code, bool(code)), errors


@pytest.mark.parametrize("option", ["--port", "--http-port"])
def test_a_port_that_is_named_and_busy(folder, option):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        done = serve(folder, option, busy.getsockname()[1], *python("say('ran')"), expect=2)
    assert "in use" in done.stderr and done.stdout == ""


def test_the_lot_is_logged_first_and_left_when_the_command_ends(folder):
    code = """
say(*sorted(test["sample"] for test in ask(f"{URL}/api/v1/tests")["items"]))
"""
    done = serve(folder, "--lot", "--seed", 4, *python(code))
    assert (json.loads(done.stdout), done.stderr) == ([f"DEMO-4/{n}" for n in range(1, 7)], "")


def test_a_technician_who_is_hindered_says_so_and_the_command_goes_on(folder):
    code = """
ask(f"{CONTROL}/stations/bench1/compactor/faults", fault="bounce")
input()
say(ask(f"{URL}/api/v1/stations/bench1")["step"]["kind"])
"""
    with job(folder, "--lot", "--speed", "100", *python(code)) as process:
        assert "technician is stuck" in process.stderr.readline()
        assert (*process.communicate("\n"), process.returncode) == ('["hold"]\n', "", 0)


def test_without_the_two_dashes_a_commands_options_are_still_its_own(folder):
    done = serve(folder, "--speed", 20, *python("say(*sys.argv[1:])")[1:], "--seed", 3, "-q")
    assert json.loads(done.stdout) == ["--seed", "3", "-q"]


@on_unix
@pytest.mark.parametrize(("name", "module"), [("SIGINT", "httpx"), ("SIGTERM", "api.service")])
def test_a_signal_while_it_loads_runs_nothing(folder, name, module):
    launch = f"""
import os, runpy, signal, sys
def at_import(event, arguments):
    if event == "import" and arguments[0] == {module!r}:
        os.kill(os.getpid(), signal.{name})
sys.addaudithook(at_import)
del sys.argv[0]
runpy.run_path(sys.argv[0], run_name="__main__")
"""
    with job(folder, *python("say('ran')"), launcher=[sys.executable, "-c", launch]) as process:
        assert (*process.communicate(), process.returncode) == ("", "", 128 + getattr(signal, name))


@pytest.mark.parametrize(
    ("content", "kind", "says"),
    [
        (b'{"grams": NaN}', "application/json", "finite"),
        (b'{"grams": 5}', "application/x-www-form-urlencoded", "Content-Type"),
        (b"\xff", "text/plain", "Content-Type"),
    ],
)
async def test_the_control_api_says_what_is_wrong_with_a_body(content, kind, says):
    app = httpx.ASGITransport(control_app([Bench("bench1")]))
    async with httpx.AsyncClient(transport=app, headers={"Content-Type": kind}) as client:
        reply = await client.post("http://localhost/stations/bench1/load", content=content)
    assert reply.status_code == 422 and says in reply.json()["detail"][0]["msg"]


async def test_an_instrument_that_never_gets_ready_is_named(site, monkeypatch):
    monkeypatch.setattr("api.cli.simulate._READY_S", 0)
    await site.at[0].balance.wire.unplug()
    await site.at[0].until(lambda state: not state["balance"]["connected"])
    with pytest.raises(UnavailableError, match=r"bench1 was not ready.*cable.*fewer --stations"):
        await _until_ready(site.service.lab)
