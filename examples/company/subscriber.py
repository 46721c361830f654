"""Keep every laboratory's approved results and lots' verdicts in one SQLite database.

    MQTT_PASSWORD=... python subscriber.py broker.example 8883 company-ca.pem company.db

It needs paho-mqtt 2.
"""

import json
import os
import sqlite3
import sys
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

TABLES = """
PRAGMA journal_mode = WAL;
CREATE TABLE IF NOT EXISTS approvals (lab, report, test, at, result, PRIMARY KEY (lab, report));
CREATE TABLE IF NOT EXISTS lots (lab, lot, verdict, PRIMARY KEY (lab, lot));
"""


def keep(_: Client, db: sqlite3.Connection, message: MQTTMessage) -> None:
    """Commit before returning, since paho then acknowledges. A repeat changes nothing."""
    lab, kind = message.topic.split("/")[1:3]
    try:
        body = json.loads(message.payload)
    except ValueError:  # the broker would send it again for ever
        print(f"Passed over a message on {message.topic} that is not JSON.", flush=True)
        return
    with db:
        if kind == "lots":
            db.execute("REPLACE INTO lots VALUES (?, ?, ?)", (lab, body["id"], json.dumps(body)))
        elif body.get("type") == "test_approved":
            data = body["data"]
            row = lab, data["report"], body["test"], body["at"], json.dumps(data["result"])
            db.execute("REPLACE INTO approvals VALUES (?, ?, ?, ?, ?)", row)


def subscribe(client: Client, _: object, __: object, reason: Any, ___: object) -> None:
    print(f"Connecting: {reason}", flush=True)
    client.subscribe([("company/+/events/+", 1), ("company/+/lots/+", 1)])


def main(host: str, port: str, ca_file: str, database: str) -> None:
    db = sqlite3.connect(database)
    db.executescript(TABLES)
    # With a fixed id and a lasting session, the broker keeps what comes while this is away.
    client = Client(CallbackAPIVersion.VERSION2, "office", clean_session=False, userdata=db)
    client.on_connect, client.on_message = subscribe, keep
    client.on_subscribe = lambda *_: print("Subscribed", flush=True)
    client.tls_set(ca_file)
    client.username_pw_set("office", os.environ["MQTT_PASSWORD"])
    client.reconnect_delay_set(1, 5)
    client.connect_async(host, int(port))
    client.loop_forever(retry_first_connection=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
