"""The offline scripts, as far as they go without downloading. .ci/offline does the rest."""

import json
import platform
import re
import shutil
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from scripts.gather import TARGETS, lacking, pins

ROOT = Path(__file__).parents[1]
PYTHON = ".".join(platform.python_version_tuple()[:2])
HERE = {"system": platform.system(), "machine": platform.machine(), "python": PYTHON}


def wheel(folder, name, *needs, version="1.0"):
    with zipfile.ZipFile(path := folder / f"{name}-{version}-py3-none-any.whl", "w") as archive:
        text = "".join(f"Requires-Dist: {need}\n" for need in needs)
        archive.writestr(f"{name}-{version}.dist-info/METADATA", f"Name: {name}\n{text}")
    return path


def refusal(script, *arguments):
    done = subprocess.run([sys.executable, script, *arguments], capture_output=True, text=True)
    assert done.returncode and "Traceback" not in done.stderr, done.stderr
    return done.stderr


@pytest.mark.parametrize(
    ("computer", "python", "wanted"),
    [
        ("windows", "3.13", ["colours"]),
        ("windows", "3.11", ["backport", "colours"]),
        ("pi", "3.13", ["arm", "unix"]),
        ("linux", "3.13", ["unix"]),
    ],
)
def test_dependencies_are_those_of_the_target(tmp_path, computer, python, wanted):
    wheel(tmp_path, "soildaq", "A.b", "tests; extra == 'test'", "unix; os_name == 'posix'")
    wheel(
        tmp_path,
        "a_b",
        "soildaq",
        "colours; platform_system == 'Windows' and sys_platform == 'win32'",
        "backport; python_version < '3.13'",
        "arm; platform_machine == 'aarch64'",
    )
    assert lacking(tmp_path, TARGETS[computer].markers(python)) == wanted


def test_an_extra_is_followed_and_a_wrong_version_does_not_count(tmp_path):
    wheel(tmp_path, "soildaq", "a[fast]", "b>=2")
    wheel(tmp_path, "a", "c; extra == 'fast'", "d; extra == 'other'")
    wheel(tmp_path, "b", version="1.9")
    assert lacking(tmp_path, TARGETS["pi"].markers("3.11")) == ["b>=2", "c"]


@pytest.mark.parametrize(("python", "numpy"), [("3.11", "2.4"), ("3.14", "2.4"), ("3.15", "2.5")])
def test_a_pin_goes_by_the_targets_python(python, numpy):
    assert pins(TARGETS["windows"].markers(python))["numpy"].startswith(f"numpy=={numpy}.")


@pytest.mark.parametrize(("allowed", "says"), [(">=3.1,<3.3", "new"), (">=3.98,<3.99", "old")])
def test_a_python_that_will_not_do_is_refused_by_name(tmp_path, allowed, says):
    (tmp_path / "scripts").mkdir()
    (tmp_path / "pyproject.toml").write_text(f'requires-python = "{allowed}"')
    said = refusal(shutil.copy(ROOT / "scripts/environment.py", tmp_path / "scripts"))
    assert f"Python {PYTHON} is too {says}" in said and "internet" not in said
    assert not (tmp_path / ".venv").exists()


def test_gathering_refuses_a_python_that_will_not_do_and_a_folder_in_use(tmp_path):
    script = ROOT / "scripts/gather.py"
    assert "3.9 is too old" in refusal(script, "pi", "3.9", tmp_path / "new")
    assert "3.99 is too new" in refusal(script, "pi", "3.99", tmp_path / "new")
    assert "left as it is" in refusal(script, "pi", "3.11", tmp_path)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("target", "keep_bytes", "why"),
    [
        (None, None, "folder that gather.py made"),
        (HERE | {"python": "3.99"}, None, "with Python 3.99. This is"),
        (HERE | {"machine": "other"}, None, "gather again"),
        (HERE, 50, "soildaq-1.0-py3-none-any.whl is damaged"),
        (HERE, None, "incomplete"),
    ],
)
def test_a_wrong_or_damaged_set_leaves_the_installation_alone(tmp_path, target, keep_bytes, why):
    (tmp_path / "wheels").mkdir()
    ours = wheel(tmp_path / "wheels", "soildaq")
    ours.write_bytes(ours.read_bytes()[:keep_bytes])
    if target:
        (tmp_path / "target.json").write_text(json.dumps(target | {"title": "a computer"}))
    (installed := tmp_path / "lab/.venv/lib").mkdir(parents=True)
    assert why in refusal(shutil.copy(ROOT / "scripts/install.py", tmp_path), tmp_path / "lab")
    assert list(installed.parent.iterdir()) == [installed]


@pytest.mark.parametrize("name", ["start-soildaq.cmd", "scripts/install.cmd"])
def test_windows_scripts_are_ascii_with_crlf_and_every_label(name):
    text = (ROOT / name).read_bytes().decode("ascii")
    assert text.count("\n") == text.count("\r\n") > 0
    assert set(re.findall(r"goto (\w+)", text)) == set(re.findall(r"^:(\w+)", text, re.M))
