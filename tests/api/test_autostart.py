"""`soildaq service`. systemd itself reads the unit. Windows is not run: its rules are below."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import sysconfig
import venv
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import httpx
import pytest

from tests.api.test_cli import write_lab
from tests.command import running, soildaq

AWKWARD = "Lab 100% %h $HOME ${HOME} R&D <é土>"
FILES = {"systemd": "soildaq.service", "windows": "soildaq-task.xml"}
needs_systemd = pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="needs systemd")
pytestmark = pytest.mark.skipif(os.name != "posix", reason="uses names that Windows forbids")


def lab_in(folder):
    folder.mkdir(exist_ok=True)
    write_lab(folder)
    return folder


def python_in(folder):
    """Make a real environment there, which sees this one's packages."""
    venv.create(folder, symlinks=True)
    line = f"import site; site.addsitedir({sysconfig.get_path('purelib')!r})\n"
    (next(folder.glob("lib/*/site-packages")) / "outer.pth").write_text(line, encoding="utf-8")
    return str(folder / "bin/python")


def service_by(python, system, folder):
    command = [python, "-m", "api", "service", "--system", system]
    return subprocess.run(command, cwd=folder, capture_output=True, encoding="utf-8")


def serves(command, cwd):
    with running(cwd=cwd, command=command) as url:
        return httpx.get(f"{url}/api/v1/health", trust_env=False).status_code == 200


def verify(unit, tmp_path, **settings):
    copy = shutil.copy(unit, tmp_path)  # as it is installed
    command = ["systemd-analyze", "verify", "--man=no", copy]
    return subprocess.run(command, env=os.environ | settings, capture_output=True, text=True)


def complaints(unit, tmp_path):
    done = verify(unit, tmp_path)  # it exits 0 after a line that it ignored, so read what it says
    said = [line for line in done.stderr.splitlines() if "soildaq" in line]
    return said or done.returncode


@pytest.mark.long
@needs_systemd
@pytest.mark.parametrize("name", ["plain", AWKWARD, f'O\'Brien "a=b" \\n {AWKWARD}'])
def test_the_command_that_systemd_reads_from_the_unit_serves_the_lab(tmp_path, name):
    folder = lab_in(tmp_path / name)
    python = python_in(folder / ".venv")
    printed = service_by(python, "systemd", folder).stdout
    unit = folder / "soildaq.service"
    assert str(unit) in shlex.split(re.search(r"sudo install .*", printed)[0])
    assert not complaints(unit, tmp_path)
    dump = verify(unit, tmp_path, SYSTEMD_LOG_LEVEL="debug").stdout
    line = re.search(r"Command Line: (.*)", dump)[1]
    words = subprocess.check_output(["sh", "-c", f"printf '%s\\n' {line}"], text=True).splitlines()
    assert python in words and words[-1] == str(folder / "lab.toml")
    assert "\nExecStart=:" in unit.read_text(encoding="utf-8")  # or $ is filled in at the start
    assert serves(words, tmp_path)
    assert (folder / "lab.db").exists()


@needs_systemd
@pytest.mark.parametrize(
    ("good", "bad"), [("RestartSec", "RestartSecs"), ("=always", "=ever"), (sys.executable, "/no")]
)
def test_systemds_check_can_fail(tmp_path, good, bad):
    folder = lab_in(tmp_path / "lab")
    service_by(sys.executable, "systemd", folder)
    unit = folder / "soildaq.service"
    unit.write_text(unit.read_text(encoding="utf-8").replace(good, bad), encoding="utf-8")
    assert complaints(unit, tmp_path)


def test_the_unit_never_gives_up_and_names_only_accounts_that_exist(tmp_path):
    import grp
    import pwd

    soildaq("service", cwd=lab_in(tmp_path), env=os.environ | {"USER": "x", "LOGNAME": "x"})
    text = (tmp_path / "soildaq.service").read_text(encoding="utf-8")
    unit = dict(re.findall(r"^(\w+)=(.*)", text, re.M))
    assert (unit["Restart"], unit["StartLimitIntervalSec"]) == ("always", "0")
    assert pwd.getpwnam(unit["User"]).pw_uid == os.getuid()
    groups = {group.gr_name for group in grp.getgrall()}
    assert set(unit["SupplementaryGroups"].split()) == groups & {"dialout", "uucp"}
    assert not re.search("^(Protect|Private|ReadOnly|DynamicUser)", text, re.M)


# What Task Scheduler's schema allows, for the elements that we use. Any other is a fault here.
# Each parent lists its children, which may come once, with a ! after those that must.
CHILDREN = {
    "Task": "RegistrationInfo Triggers Principals Settings Actions!",
    "RegistrationInfo": "Description",
    "Triggers": "BootTrigger TimeTrigger",
    "BootTrigger": "",
    "TimeTrigger": "StartBoundary! Repetition",  # here alone, the order matters
    "Repetition": "Interval!",
    "Principals": "Principal!",
    "Principal": "UserId LogonType RunLevel",
    "Settings": "MultipleInstancesPolicy DisallowStartIfOnBatteries StopIfGoingOnBatteries "
    "StartWhenAvailable ExecutionTimeLimit Priority",
    "Actions": "Exec!",
    "Exec": "Command! Arguments",
}
VALUES = {
    "Description": ".*",
    "StartBoundary": r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d",
    "Interval": r"PT[1-9]\d{0,3}M",  # from a minute to 31 days
    "UserId": ".+",
    "LogonType": "S4U|Password|InteractiveToken",
    "RunLevel": "LeastPrivilege|HighestAvailable",
    "MultipleInstancesPolicy": "Parallel|Queue|IgnoreNew|StopExisting",
    "DisallowStartIfOnBatteries": "true|false",
    "StopIfGoingOnBatteries": "true|false",
    "StartWhenAvailable": "true|false",
    "ExecutionTimeLimit": r"PT\d+[HMS]",
    "Priority": r"\d|10",
    "Command": ".{1,260}",
    "Arguments": ".*",
}
NAMESPACE = "{http://schemas.microsoft.com/windows/2004/02/mit/task}"


def broken_rules(task):
    if task.tag != f"{NAMESPACE}Task":
        return ["namespace"]
    broken = [] if task.get("version") == "1.3" else ["version"]
    if task.find("{*}Actions").get("Context") != task.find(".//{*}Principal").get("id"):
        broken.append("Context")
    for element in task.iter():
        name = element.tag.removeprefix(NAMESPACE)
        found = [child.tag.removeprefix(NAMESPACE) for child in element]
        if name in VALUES:
            is_right = not found and re.fullmatch(VALUES[name], element.text or "")
        else:
            listed = CHILDREN.get(name, "").split()
            due = [child.rstrip("!") for child in listed if child[-1] == "!" or child in found]
            is_right = found == due if name == "TimeTrigger" else sorted(found) == sorted(due)
        if not is_right:
            broken.append(name)
    return broken


@pytest.fixture(scope="module")
def task_file(tmp_path_factory):
    folder = lab_in(tmp_path_factory.mktemp("task"))
    user = {"USERNAME": "Zoë", "USERDOMAIN": "R&D"}
    soildaq("service", "--system", "windows", cwd=folder, env=os.environ | user)
    return folder / "soildaq-task.xml"


def test_the_task_keeps_the_schemas_rules_and_never_stays_stopped(task_file):
    assert task_file.read_bytes().startswith(b"\xff\xfe<\0")
    task = ElementTree.parse(task_file).getroot()
    assert broken_rules(task) == []
    value = {element.tag.removeprefix(NAMESPACE): element.text for element in task.iter()}
    assert "BootTrigger" in value
    assert datetime.fromisoformat(value["StartBoundary"]).year < 2010  # even by a reset clock
    assert (value["Interval"], value["MultipleInstancesPolicy"]) == ("PT1M", "IgnoreNew")
    assert value["DisallowStartIfOnBatteries"] == value["StopIfGoingOnBatteries"] == "false"
    assert value["ExecutionTimeLimit"] == "PT0S" and 4 <= int(value["Priority"]) <= 6
    assert value["UserId"] == "R&D\\Zoë"
    assert (value["LogonType"], value["RunLevel"]) == ("S4U", "LeastPrivilege")


@pytest.mark.parametrize(
    ("good", "bad", "rule"),
    [
        ('"1.3"', '"1.9"', "version"),
        ('id="User"', 'id="Other"', "Context"),
        ("2004/02", "2004/03", "namespace"),
        ("PT1M", "PT30S", "Interval"),
        (">4<", ">11<", "Priority"),
        ("StopIfGoingOnBatteries", "StopOnBatteries", "Settings"),
        ("<Interval>PT1M</Interval>", "", "Repetition"),
        ("<Priority>", "<Priority>4</Priority><Priority>", "Settings"),
    ],
)
def test_the_schemas_rules_can_fail(task_file, good, bad, rule):
    text = task_file.read_text(encoding="utf-16").replace(good, bad)
    assert rule in broken_rules(ElementTree.fromstring(text))


def test_the_tasks_command_serves_the_lab_and_keeps_a_log(tmp_path):
    folder = lab_in(tmp_path / f"O'Brien {AWKWARD}")
    python = python_in(folder / ".venv")
    printed = service_by(python, "windows", folder).stdout
    assert f'/XML "{folder / "soildaq-task.xml"}"' in printed
    action = ElementTree.parse(folder / "soildaq-task.xml").find(".//{*}Exec")
    # With no backslash in them, the words split here as they do on Windows.
    words = shlex.split(" ".join(part.text for part in action))
    assert words[0] == python and serves(words, tmp_path)
    assert "soildaq is starting" in (folder / "soildaq.log").read_text(encoding="utf-8")


@pytest.mark.parametrize(("port", "says"), [(8200, "TCP localport=8200 "), (0, "a fixed port")])
def test_the_firewalls_rule_is_printed_for_the_laboratorys_port(tmp_path, port, says):
    (tmp_path / "lab.toml").write_text(f'[lab]\nname = "L"\n[http]\nport = {port}\n')
    assert says in soildaq("service", "--system", "windows", cwd=tmp_path).stdout
    assert "netsh" not in soildaq("service", "--system", "systemd", cwd=tmp_path).stdout


def test_a_task_that_could_not_work_is_refused(tmp_path):
    def refusal(folder, **settings):
        arguments = "service", "--system", "windows"
        return soildaq(*arguments, cwd=lab_in(folder), env=os.environ | settings, expect=2).stderr

    assert "would replace %PATH%" in refusal(tmp_path / "a%path%b")
    assert "not run as SYSTEM" in refusal(tmp_path, USERNAME="BENCH-PC$")
    assert "not text" in refusal(tmp_path / "two\nlines")
    far = python_in(tmp_path / ("long" * 60))
    assert "too long" in service_by(far, "windows", tmp_path).stderr
    assert not list(tmp_path.rglob("soildaq-task.xml"))


@pytest.mark.parametrize(("system", "name"), FILES.items())
def test_it_replaces_its_own_file_and_no_other(tmp_path, system, name):
    folder, arguments = tmp_path / "lab", ("service", "--system", system, "--config")
    assert "There is no" in soildaq(*arguments, "lab/lab.toml", cwd=tmp_path, expect=2).stderr
    shutil.copy(lab_in(folder) / "lab.toml", folder / "other.toml")
    soildaq(*arguments, "lab/lab.toml", cwd=tmp_path)
    first = (folder / name).read_bytes()
    soildaq(*arguments, "lab/other.toml", cwd=tmp_path)
    assert (folder / name).read_bytes() != first
    Path(folder, name).write_bytes(b"mine\xff")
    assert "left as it is" in soildaq(*arguments, "lab/lab.toml", cwd=tmp_path, expect=2).stderr
    assert (folder / name).read_bytes() == b"mine\xff"
