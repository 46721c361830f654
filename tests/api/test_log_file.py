"""`soildaq serve --log`, which is all that a Windows task leaves to be read."""

import logging
import os
from contextlib import suppress

import pytest

from api.cli.log import errors_kept_in, queued_log
from tests.api.test_cli import write_lab
from tests.command import running, soildaq
from tests.site import until

LIMIT = 1_000_000


async def test_the_log_goes_to_the_file_after_what_was_there(tmp_path):
    write_lab(tmp_path)
    log = tmp_path / "soildaq.log"
    log.write_bytes(b"yesterday\n")
    with running("serve", "--log", log, cwd=tmp_path):
        await until(lambda: holds(log, b"no-such-port"))
    assert log.read_bytes().startswith(b"yesterday\n")
    assert not (tmp_path / "stderr.txt").read_bytes()


def test_it_says_why_the_service_did_not_start(tmp_path):
    (tmp_path / "lab.toml").write_text("[lab", encoding="utf-8")
    why = soildaq("serve", cwd=tmp_path, expect=2).stderr
    soildaq("serve", "--log", "a.log", cwd=tmp_path, expect=2)
    assert "lab.toml" in why and why in (tmp_path / "a.log").read_text(encoding="utf-8")


def test_it_keeps_a_crash(tmp_path):
    with pytest.raises(ZeroDivisionError), errors_kept_in(tmp_path / "a.log"):
        print(1 / 0)
    assert "ZeroDivisionError" in (tmp_path / "a.log").read_text(encoding="utf-8")


@pytest.mark.parametrize(("name", "why"), [("no/a.log", "cannot be written"), ("lab.toml", ".log")])
def test_a_file_that_cannot_be_the_log_is_refused(tmp_path, name, why):
    write_lab(tmp_path)
    before = (tmp_path / "lab.toml").read_bytes()
    assert why in soildaq("serve", "--log", name, cwd=tmp_path, expect=2).stderr
    assert (tmp_path / "lab.toml").read_bytes() == before


@pytest.mark.parametrize("can_rename", [True, False])
async def test_it_stays_small_and_keeps_the_newest_lines(tmp_path, can_rename):
    log, old = tmp_path / "a.log", tmp_path / "a.log.old"
    if not can_rename:
        old.mkdir()
    with errors_kept_in(log), queued_log(logging.WARNING):
        for number in range(350):
            logging.warning("%s line %d.", "x" * 10_000, number)
        await until(lambda: holds(log, b"line 349."))
    assert readable(tmp_path) == ([log, old] if can_rename else [log])
    assert all(file.stat().st_size <= LIMIT for file in readable(tmp_path))


def holds(log, text):
    with suppress(FileNotFoundError):  # for a moment after it is renamed
        return text in log.read_bytes()


def readable(folder):
    return sorted(file for file in folder.iterdir() if file.is_file())


@pytest.mark.skipif(os.name != "posix", reason="needs a named pipe")
def test_a_file_that_hangs_holds_up_nobody(tmp_path):
    log = tmp_path / "a.log"
    with errors_kept_in(log), queued_log(logging.WARNING):
        log.unlink()
        os.mkfifo(log)  # opening it waits for a reader
        for _ in range(3000):
            logging.warning("held")
        assert b"held" in log.read_bytes()  # only now can the first line be written
        log.unlink()
