"""Nothing that the service or the demo needs is Unix-only. Windows itself is not run here."""

import ast
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
UNIX_MODULES = {"fcntl", "termios", "pty", "tty", "pwd", "grp", "resource", "syslog", "uvloop"}
UNIX_NAMES = {
    "os": {"fork", "openpty", "ttyname", "getuid", "geteuid", "chown", "killpg", "setsid", "uname"}
    | {"mkfifo", "statvfs", "fdatasync", "getloadavg", "O_NONBLOCK", "O_DIRECTORY", "O_NOCTTY"},
    "signal": {"SIGKILL", "SIGHUP", "SIGUSR1", "SIGUSR2", "SIGALRM", "SIGPIPE", "SIGQUIT", "alarm"},
    "socket": {"AF_UNIX", "MSG_DONTWAIT", "SO_REUSEPORT"},
    "select": {"poll", "epoll"},
    "time": {"tzset", "clock_gettime"},
}
UNIX_METHODS = {"add_signal_handler", "create_unix_server", "create_unix_connection"}
ONLY_ON_UNIX = {
    ("simulators/wire.py", "_plug_pty"),  # `simulate --pty`, which Windows is refused
}


def _is_guard(test):
    """Tell a condition that is false on Windows."""
    if isinstance(test, ast.BoolOp) and isinstance(test.op, ast.And):
        return any(map(_is_guard, test.values))
    return ast.unparse(test) in ("sys.platform != 'win32'", "os.name == 'posix'")


def _names(node):
    match node:
        case ast.Import(names=names):
            return [(alias.name.partition(".")[0], "") for alias in names]
        case ast.ImportFrom(module=module, names=names):
            return [(module, alias.name) for alias in names]
        case ast.Attribute(value=value, attr=name):
            return [(getattr(value, "id", "") if name not in UNIX_METHODS else "", name)]
    return []


def unix_only(node, file=""):
    """List what a tree of source uses that Windows lacks, outside a check of the system."""
    if isinstance(node, ast.FunctionDef) and (file, node.name) in ONLY_ON_UNIX:
        return []
    importing = isinstance(node, ast.Import | ast.ImportFrom)
    found = [
        f"{file}:{node.lineno} {module} {name}"
        for module, name in _names(node)
        if (importing and module in UNIX_MODULES)
        or name in UNIX_NAMES.get(module, set()) | UNIX_METHODS
    ]
    guarded = isinstance(node, ast.If) and _is_guard(node.test)
    children = node.orelse if guarded else ast.iter_child_nodes(node)
    return found + [use for child in children for use in unix_only(child, file)]


def test_our_source_uses_nothing_that_windows_lacks():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))
    packages = project["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
    files = [file for package in packages for file in (ROOT / package).rglob("*.py")]
    assert files
    assert not [
        use
        for file in files
        for use in unix_only(ast.parse(file.read_bytes()), file.relative_to(ROOT).as_posix())
    ]


@pytest.mark.parametrize(
    ("source", "count"),
    [
        ("def f():\n import fcntl", 1),
        ("from termios import tcflush", 1),
        ("from os import fork", 1),
        ("signal.SIGHUP", 1),
        ("get_loop().add_signal_handler", 1),
        ("if os.name == 'posix' and a:\n import tty\nelse:\n import pwd", 1),
        ("if os.name == 'posix' or a:\n import tty", 1),
        ("import os\nos.fsync", 0),
    ],
)
def test_the_reading_of_source_can_fail(source, count):
    assert len(unix_only(ast.parse(source))) == count


# pyserial picks its own half by the system, so it is loaded before the others are taken away.
WITHOUT_UNIX = f"""
import sys, serial, serial.tools.list_ports
sys.modules.update(dict.fromkeys({sorted(UNIX_MODULES)}))
"""


def without_unix(code, *arguments, cwd):
    command = [sys.executable, "-c", WITHOUT_UNIX + code, *arguments]
    return subprocess.run(command, cwd=cwd, capture_output=True, encoding="utf-8", timeout=150)


def test_the_demo_and_its_libraries_run_without_unix_modules(tmp_path):
    assert "ModuleNotFoundError" in without_unix("import fcntl", cwd=tmp_path).stderr
    code = "import api.cli, api.documents.reports.compiler, openpyxl, xlsxwriter; api.cli.main()"
    demo = without_unix(code, "demo", "--once", "--method", "t163", cwd=tmp_path)
    assert demo.returncode == 0, demo.stderr
