"""The systemd unit. It has no sandbox, since the lab file and backups may be in any folder."""

import getpass
import os
import re
import shlex
import sys
from pathlib import Path

from api.cli.autostart.recipe import MARK, Recipe, serve_arguments

_SERIAL_GROUPS = ("dialout", "uucp")

_UNIT = """\
# {mark}
[Unit]
Description=soildaq
After=network.target
# Never give up: a broken lab file may be mended, or a late disk mounted.
StartLimitIntervalSec=0

[Service]
User={user}
SupplementaryGroups={groups}
ExecStart=:{command}
SyslogIdentifier=soildaq
Restart=always
RestartSec=5
KillMode=mixed
LimitNOFILE=8192

[Install]
WantedBy=multi-user.target
"""

_INSTRUCTIONS = """\
It runs soildaq as the user {user}.{warning}

Stop soildaq if it is running. Then install it, to start now and with the computer:
  sudo install -m 644 {file} /etc/systemd/system/
  sudo systemctl daemon-reload
  sudo systemctl enable soildaq
  sudo systemctl restart soildaq
To stop it:
  sudo systemctl stop soildaq
To start it again:
  sudo systemctl start soildaq
To read its log:
  sudo journalctl -u soildaq
To stop it for good:
  sudo systemctl disable --now soildaq"""

_AS_ROOT = " That is more power than it needs: run this again as an ordinary user, without sudo."


def recipe(lab: Path) -> Recipe:
    file, (user, groups) = lab.with_name("soildaq.service"), _account()
    words = [sys.executable, *serve_arguments(lab)]
    if re.search(r"""["'\\]""", sys.executable):  # systemd allows these only in arguments
        words = ["/bin/sh", "-c", 'exec "$0" "$@"', *words]
    command = " ".join(map(_quoted, words))
    text = _UNIT.format(mark=MARK, user=user, groups=" ".join(groups), command=command)
    warning = _AS_ROOT if user == "root" else ""
    instructions = _INSTRUCTIONS.format(user=user, warning=warning, file=shlex.quote(str(file)))
    return Recipe(file, text, "utf-8", instructions)


def _account() -> tuple[str, list[str]]:
    """Give this user, and the serial ports' groups. One that does not exist would stop the unit."""
    if sys.platform != "win32":
        import grp
        import pwd

        known = {group.gr_name for group in grp.getgrall()}
        try:
            user = pwd.getpwuid(os.getuid()).pw_name
        except KeyError:
            user = str(os.getuid())
        return user, [group for group in _SERIAL_GROUPS if group in known]
    return getpass.getuser(), []


def _quoted(word: str) -> str:
    """Quote a word of ExecStart. The colon before them all keeps $ as it is."""
    return '"' + re.sub(r'(["\\])', r"\\\1", word).replace("%", "%%") + '"'
