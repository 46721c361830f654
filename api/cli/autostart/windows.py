"""The task for Windows' Task Scheduler, after Microsoft's MS-TSCH specification.

- RestartOnFailure covers only a start that fails. So a trigger fires each minute, and is ignored
  while soildaq runs.
- It runs as the user, who can change its code. S4U needs no password, and nobody logged in.
- Ending a task ends only its first process, so that is Python, and not a shell or a launcher.
- By default a task stops on battery and after 72 hours, and has a low priority.
"""

import getpass
import os
import sys
from pathlib import Path
from subprocess import list2cmdline
from xml.sax.saxutils import escape

from api.cli.autostart.recipe import MARK, Recipe, serve_arguments
from api.cli.exits import refuse

_LONGEST_COMMAND = 260

_TASK = """\
\ufeff<?xml version="1.0" encoding="UTF-16"?>
<Task version="1.3" xmlns="http://schemas.microsoft.com/windows/2004/02/mit/task">
  <!-- {mark} -->
  <RegistrationInfo>
    <Description>Starts soildaq with the computer, and again whenever it has ended.</Description>
  </RegistrationInfo>
  <Triggers>
    <BootTrigger/>
    <TimeTrigger>
      <StartBoundary>2000-01-01T00:00:00</StartBoundary>
      <Repetition>
        <Interval>PT1M</Interval>
      </Repetition>
    </TimeTrigger>
  </Triggers>
  <Principals>
    <Principal id="User">
      <UserId>{user}</UserId>
      <LogonType>S4U</LogonType>
      <RunLevel>LeastPrivilege</RunLevel>
    </Principal>
  </Principals>
  <Settings>
    <MultipleInstancesPolicy>IgnoreNew</MultipleInstancesPolicy>
    <DisallowStartIfOnBatteries>false</DisallowStartIfOnBatteries>
    <StopIfGoingOnBatteries>false</StopIfGoingOnBatteries>
    <StartWhenAvailable>true</StartWhenAvailable>
    <ExecutionTimeLimit>PT0S</ExecutionTimeLimit>
    <Priority>4</Priority>
  </Settings>
  <Actions Context="User">
    <Exec>
      <Command>{command}</Command>
      <Arguments>{arguments}</Arguments>
    </Exec>
  </Actions>
</Task>
"""

_INSTRUCTIONS = """\
It runs soildaq as the user {user}. Task Scheduler has not been tried with it.
Its log will be {log}

Stop soildaq if it is running. Open Command Prompt with "Run as administrator".
Then install it, to start now and with the computer:
  schtasks /Create /F /TN soildaq /XML "{file}"
  schtasks /Run /TN soildaq
To stop it (without the first line, it is back in a minute):
  schtasks /Change /TN soildaq /DISABLE
  schtasks /End /TN soildaq
To start it again:
  schtasks /Change /TN soildaq /ENABLE
  schtasks /Run /TN soildaq
To remove it, stop it, and then:
  schtasks /Delete /F /TN soildaq"""

_FIREWALL = """
If other computers are to open soildaq, let them through Windows Firewall. It gives no warning:
  netsh advfirewall firewall add rule name=soildaq dir=in action=allow protocol=TCP \
localport={port} profile=domain,private
Windows must count the network as private. Delete any rule that blocks Python, which would win."""


def firewall_rule(port: int) -> str:
    if not port:
        return "\nWindows Firewall needs a fixed port. Set http.port, and run this again."
    return _FIREWALL.format(port=port)


def recipe(lab: Path) -> Recipe:
    file, log, user = lab.with_name("soildaq-task.xml"), lab.with_name("soildaq.log"), _user()
    command = f'"{sys.executable}"'
    arguments = list2cmdline([*serve_arguments(lab), "--log", str(log)])
    if len(command) > _LONGEST_COMMAND:
        refuse(f"{sys.executable} is too long a path for a task. Install in a shorter one.")
    for path in (sys.executable, str(lab)):
        if variable := _variable_in(path):
            refuse(f"Windows would replace {variable} in {path}. Rename that folder or file.")
    fields = {"user": user, "command": command, "arguments": arguments}
    text = _TASK.format(mark=MARK, **{name: escape(value) for name, value in fields.items()})
    instructions = _INSTRUCTIONS.format(user=user, log=log, file=file)
    return Recipe(file, text.replace("\n", "\r\n"), "utf-16-le", instructions)


def _user() -> str:
    name, domain = os.environ.get("USERNAME") or getpass.getuser(), os.environ.get("USERDOMAIN")
    if name.upper() == "SYSTEM" or name.endswith("$"):  # SYSTEM goes by the computer's account
        refuse("soildaq must not run as SYSTEM. Log in as the laboratory's user, and try again.")
    return f"{domain}\\{name}" if domain else name


def _variable_in(path: str) -> str | None:
    """Find a variable that Task Scheduler would fill in, since it cannot be escaped."""
    variables = (f"%{name}%" for name in os.environ)
    return next((variable for variable in variables if variable.upper() in path.upper()), None)
