"""Head office's three programs: Mosquitto, Prometheus and the example subscriber."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
from collections.abc import Mapping
from contextlib import closing
from pathlib import Path
from typing import Any

import httpx

from benchmarks.company.files import AUTHORITY, EXAMPLES, Certificates, example
from benchmarks.rig import Mosquitto, Process, free_port, wait_for

WHO_IS_DOWN = 'up{job="soildaq"} == 0'
PROMETHEUS = shutil.which("prometheus")
Records = dict[tuple[str, str], Any]  # by laboratory, and the name of a report or a lot


def password_of(user: str) -> str:
    return f"{user}'s password"


class Broker(Mosquitto):
    def __init__(self, folder: Path, certificates: Certificates, labs: list[str]) -> None:
        self.port, self.settings = free_port(), folder / "conf.d/company.conf"
        self.settings.parent.mkdir()
        certificates.issue(folder, "broker")
        places = {"/etc/mosquitto/company": folder, "8883": f"{self.port} 127.0.0.1"}
        self.settings.write_text(example("mosquitto.conf", places))
        (folder / "mosquitto.acl").write_text(example("mosquitto.acl", {}))
        (folder / "passwords").touch(0o600)
        for user in ("office", *labs):
            add = "mosquitto_passwd", "-b", str(folder / "passwords"), user, password_of(user)
            subprocess.run(add, check=True)
        super().__init__(folder, self.port, f"include_dir {self.settings.parent}")  # as Debian does


class Subscriber(Process):
    def __init__(self, folder: Path, broker: Broker) -> None:
        self._database = folder / "company.db"
        program = sys.executable, EXAMPLES / "company/subscriber.py"
        arguments = "127.0.0.1", broker.port, folder / AUTHORITY, self._database
        secret = f"MQTT_PASSWORD={password_of('office')}"
        super().__init__(folder / "subscriber.log", "env", secret, *program, *arguments)

    async def up(self) -> None:
        self.log.touch()
        before = self.log.read_text().count("Subscribed")
        self.start()
        await wait_for(lambda: self.log.read_text().count("Subscribed") > before)

    def kept(self) -> tuple[Records, Records]:
        """Give the approved results, and the lots' verdicts."""
        with closing(sqlite3.connect(self._database)) as db:
            results, verdicts = (
                {(lab, name): json.loads(text) for lab, name, text in db.execute(query)}
                for query in ("SELECT lab, report, result FROM approvals", "SELECT * FROM lots")
            )
        return results, verdicts


class Prometheus(Process):
    def __init__(self, folder: Path, ports: Mapping[str, int]) -> None:
        self._port, settings = free_port(), folder / "prometheus.yml"
        targets = {f"{lab}.example:8162": f"127.0.0.1:{port}" for lab, port in ports.items()}
        settings.write_text(example("prometheus.yml", targets))
        shutil.copy(EXAMPLES / "alerts.yml", folder)
        self.tokens = folder / "tokens"
        self.tokens.mkdir()
        super().__init__(
            folder / "prometheus.log",
            PROMETHEUS,
            f"--config.file={settings}",
            f"--storage.tsdb.path={folder}{os.sep}series",
            f"--web.listen-address=127.0.0.1:{self._port}",
        )

    async def labs_in(self, query: str) -> list[str] | None:
        """Name the laboratories that a query gives, or give None while Prometheus starts."""
        url = f"http://127.0.0.1:{self._port}/api/v1/query"
        try:
            async with httpx.AsyncClient(trust_env=False, timeout=30) as client:
                reply = await client.get(url, params={"query": query})
        except httpx.ConnectError:
            return None
        if reply.status_code == 503:
            return None
        return sorted(s["metric"]["lab"] for s in reply.raise_for_status().json()["data"]["result"])
