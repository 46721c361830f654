"""Real processes for the benchmarks and the tests: the service, and a Mosquitto broker."""

import asyncio
import getpass
import json
import os
import shutil
import socket
import subprocess
import sys
import time
from collections.abc import Callable
from itertools import count
from pathlib import Path
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

SOILDAQ = str(Path(sys.executable).with_name("soildaq"))
MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ.get('PATH')}{os.pathsep}/usr/sbin")
# Each of pytest's processes has its own thousand, since a stopped program's port looks free.
_FIRST_PORT = 20_000 + 1000 * (int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:]) % 12)
_PORTS = count(int.from_bytes(os.urandom(2)))


def free_port() -> int:
    """Find a port below those that the system hands out, so that it stays free for a restart."""
    while True:
        port = _FIRST_PORT + next(_PORTS) % 1000
        try:
            socket.create_server(("127.0.0.1", port)).close()
        except OSError:
            continue
        return port


def listens(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


async def wait_for(ready: Callable[[], object], timeout_s: float = 60) -> None:
    deadline_s = time.monotonic() + timeout_s
    while not ready():
        if time.monotonic() > deadline_s:
            raise TimeoutError(f"{ready} never came true")
        await asyncio.sleep(0.02)


class Process:
    """A program that can be stopped, killed and started again. Its output goes to a file."""

    def __init__(self, log: Path, *command: object) -> None:
        self.log, self._command = log, [str(part) for part in command]
        self.running: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        with self.log.open("ab") as log:
            self.running = subprocess.Popen(self._command, stdout=log, stderr=log)

    def stop(self, *, kill: bool = False) -> None:
        if self.running:
            self.running.kill() if kill else self.running.terminate()
            self.running.wait()
            self.running = None


class Mosquitto(Process):
    """It keeps its messages through a restart. The settings must have it listen on the port."""

    def __init__(self, folder: Path, port: int, settings: str) -> None:
        self.port = port
        # Started by root, it would otherwise change to a user who cannot read the folder.
        (folder / "mosquitto.conf").write_text(
            f"user {getpass.getuser()}\npersistence true\npersistence_location {folder}/\n"
            f"{settings}\n"
        )
        super().__init__(folder / "mosquitto.log", MOSQUITTO, "-c", folder / "mosquitto.conf")

    async def up(self) -> None:
        self.start()
        await wait_for(lambda: listens(self.port))


class Broker(Mosquitto):
    """One on a free port of loopback, with no limit to its queues."""

    def __init__(self, folder: Path, settings: str = "allow_anonymous true") -> None:
        port = free_port()
        self.url = f"mqtt://127.0.0.1:{port}"
        super().__init__(
            folder, port, f"max_queued_messages 0\nlistener {port} 127.0.0.1\n{settings}"
        )


class Subscriber:
    """Collects every message, with a session that outlasts the broker's restarts."""

    def __init__(self, port: int, prepare: Callable[[Client], object] = lambda _: None) -> None:
        self.messages: list[MQTTMessage] = []
        self.ready = False
        name = f"listener{os.urandom(4).hex()}"
        self._client = client = Client(CallbackAPIVersion.VERSION2, name, clean_session=False)
        client.on_subscribe = lambda *_: setattr(self, "ready", True)
        client.on_message = lambda _, __, message: self.messages.append(message)
        client.reconnect_delay_set(1, 1)
        prepare(client)
        client.connect("127.0.0.1", port)
        client.subscribe("#", 1)
        client.loop_start()

    def payloads(self, topic: str) -> list[str]:
        return [m.payload.decode() for m in list(self.messages) if m.topic.startswith(topic)]

    def events(self, prefix: str) -> list[dict[str, Any]]:
        """Give the events in the order that each first arrived, as a consumer should."""
        first: dict[int, dict[str, Any]] = {}
        for event in map(json.loads, self.payloads(f"{prefix}/events/")):
            if first.setdefault(event["seq"], event) != event:
                raise ValueError(f"event {event['seq']} came twice, and differently")
        return list(first.values())

    def close(self) -> None:
        self._client.disconnect()
        self._client.loop_stop()


# The first is the same engine with no window of its own, and starts in a quarter of the time.
_BROWSERS = "chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"
CHROMIUM = next(filter(None, map(shutil.which, _BROWSERS)), None)
CHROMIUM_FLAGS = [  # it would otherwise call home
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
    *("--disable-quic", "--no-first-run"),
    *("--disable-gpu", "--disable-software-rasterizer"),  # a simulated GPU is slower than none
    *("--in-process-gpu", "--enable-features=NetworkServiceInProcess2", "--disable-audio-output"),
]
