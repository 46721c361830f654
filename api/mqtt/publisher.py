"""Publish the journal to an MQTT broker. Nothing is subscribed to, so nothing can command."""

import asyncio
import hashlib
import json
import logging
import socket
import ssl
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager, suppress
from functools import partial
from urllib.parse import unquote, urlsplit

import aiomqtt

from api.background.dashboards.overview import Overview
from api.mqtt.client import Client
from api.mqtt.lots import Message, follow_lots
from config.messages import either
from config.model import Mqtt
from daq.bench import Lab
from daq.errors import BadInputError, JournalError
from daq.journal import UNREADABLE, Journal, count_after
from daq.procedure.model import events as ev
from daq.release import SOFTWARE

_WINDOW = 20  # messages in flight, and so the most that is held for a slow broker
# Mosquitto acknowledges before it saves. If it is killed, it may lose one window of messages on
# their way in and one on their way out, so that many are sent again.
_EVENTS_RESENT = 2 * _WINDOW
_TIMEOUT_S = 10
_RETRY_S, _LONGEST_RETRY_S = 1.0, 30.0
_STATE_EVERY_S = 0.5
_log = logging.getLogger(__name__)
# `problem` reports each failure once. The libraries would do so at every retry.
_library_log = logging.Logger("mqtt", logging.CRITICAL)


def _tls_context(ca_file: str | None) -> ssl.SSLContext:
    context = ssl.create_default_context(cafile=ca_file)
    # From 3.13, Python refuses an authority with no "key usage", and Mosquitto's recipe gives none.
    # The chain and the broker's name are still checked.
    context.verify_flags &= ~ssl.VERIFY_X509_STRICT
    return context


class Publisher:
    def __init__(self, settings: Mqtt, lab: Lab, overview: Overview) -> None:
        self._overview = overview
        self._settings, self._lab, self._url = settings, lab, urlsplit(settings.url)
        secure = self._url.scheme == "mqtts"
        self._port = self._url.port or (8883 if secure else 1883)
        self.broker = f"{self._url.hostname}:{self._port}"
        try:
            self._tls = _tls_context(settings.ca_file) if secure else None
        except OSError as error:
            file = either("mqtt.ca_file", "the broker's certificate file")
            raise BadInputError("bad_file", file + f" cannot be used: {error}.") from error
        self._username = settings.username or unquote(self._url.username or "") or None
        password = settings.password.get_secret_value() if settings.password else None
        self._password = password or unquote(self._url.password or "") or None
        self._sent_states: dict[str, str] = {}
        self._cursor_name = f"mqtt {self.broker} {settings.prefix}"
        self.acknowledged = 0  # the furthest event that the broker has ever taken
        self._cursor = self._saved_cursor = 0  # moved back after a lost connection
        self._client_id = ""
        self.problem: str | None = f"Connecting to {self.broker}."

    async def load_cursor(self) -> None:
        def read(journal: Journal) -> tuple[int, str]:
            # The same after a restart, so that the old session's will precedes the new "online".
            seed = f"{socket.gethostname()} {journal.path.resolve()} {journal.events(0, 1)}"
            seed += self._settings.prefix  # all else is the same on a cloned disk
            return journal.cursor(self._cursor_name), hashlib.sha256(seed.encode()).hexdigest()

        self.acknowledged, digest = await self._lab.journal.read(read)
        self._cursor = self._saved_cursor = self.acknowledged
        self._client_id = f"soildaq{digest[:16]}"

    async def health(self) -> tuple[bool, int]:
        """Say whether it is connected, and how many events the broker has yet to take."""
        behind = await self._lab.journal.read(
            lambda journal: count_after(journal, self.acknowledged)
        )
        return not self.problem, behind

    async def run(self) -> None:
        drops = 0  # connections in a row that the broker took, but none of their events
        while True:
            accepted, before = False, self.acknowledged
            try:
                async with self._connected() as client:
                    accepted = True
                    # "online" says that retained messages are current, so renew them first.
                    self._sent_states.clear()
                    results = await self._last_results()
                    await self._publish(client, [*self._changed_states(), *results])
                    await self._publish(client, [("status", "online", True)])
                    _log.info("MQTT broker %s: connected", self.broker)
                    self.problem = None
                    await self._follow(client)
            except (aiomqtt.MqttError, UnicodeError) as error:
                head, _ = await self._lab.journal.read(Journal.head)
                stuck = before == self.acknowledged < head
                drops = drops + 1 if accepted and stuck else 0
                if accepted and not stuck:  # going back without progress would stall a poor link
                    self._cursor = max(0, self.acknowledged - _EVENTS_RESENT)
                    await self._save_cursor()
                problem = f"MQTT broker {self.broker}: {error}. Events wait in the journal."
                if drops > 1:
                    problem += (
                        f" It keeps dropping the connection after event {before}. Check its limit "
                        "of size, and that it allows QoS 1 and retained messages."
                    )
                if problem != self.problem:
                    _log.warning("%s", problem)
                self.problem = problem
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError  # a failed disconnection had hidden it
            await asyncio.sleep(min(_RETRY_S * max(drops, 1), _LONGEST_RETRY_S))

    @asynccontextmanager
    async def _connected(self) -> AsyncIterator[Client]:
        settings, url = self._settings, self._url
        client = Client(
            url.hostname or "",
            self._port,
            username=self._username,
            password=self._password,
            identifier=self._client_id,
            will=aiomqtt.Will(f"{settings.prefix}/status", "offline", qos=1, retain=True),
            tls_context=self._tls,
            timeout=_TIMEOUT_S,
            keepalive=15,
            max_inflight_messages=0,  # paho's own window would hold "offline" behind a backlog
            logger=_library_log,
            socket_options=[(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)],
        )
        try:
            async with client:
                try:
                    yield client
                except asyncio.CancelledError:  # the service is stopping: send what is left
                    with suppress(TimeoutError):
                        async with asyncio.timeout(1):
                            while await self._send_next_events(client):
                                pass
                    raise
                finally:  # a clean disconnection sends no will
                    client.timeout = 1
                    with suppress(aiomqtt.MqttError):
                        await self._publish(client, [("status", "offline", True)])
        finally:
            client.release()
            await self._save_cursor()

    async def _publish(self, client: Client, messages: Iterable[Message]) -> None:
        """Send in order, and return once the broker has acknowledged every one."""
        pending = list(messages)
        for start in range(0, len(pending), _WINDOW):
            sends = (
                client.publish(f"{self._settings.prefix}/{topic}", payload, qos=1, retain=retain)
                for topic, payload, retain in pending[start : start + _WINDOW]
            )
            for outcome in await asyncio.gather(*sends, return_exceptions=True):
                if isinstance(outcome, BaseException):
                    raise outcome

    async def _follow(self, client: Client) -> None:
        """Publish until the connection ends, which only `messages` notices at once."""
        # A new release may judge a lot differently, so it sends them all again.
        cursor, publish = f"{self._cursor_name} lots {SOFTWARE}", partial(self._publish, client)
        lots = follow_lots(self._lab.journal, self._overview, cursor, publish)
        tasks = [
            asyncio.create_task(w)
            for w in (self._follow_events(client), self._follow_stations(client), lots)
        ]
        ended = asyncio.ensure_future(anext(client.messages))
        try:
            done, _ = await asyncio.wait([ended, *tasks], return_when=asyncio.FIRST_COMPLETED)
            done.pop().result()
        finally:
            for task in (ended, *tasks):
                task.cancel()
            await asyncio.gather(ended, *tasks, return_exceptions=True)

    async def _send_next_events(self, client: Client) -> bool:
        def read(journal: Journal) -> tuple[int, list[Message]]:
            rows = journal.events(self._cursor, _WINDOW)
            last = rows[-1][0] if rows else self._cursor
            return last, [message for _, body in rows for message in _messages(journal, body)]

        last, messages = await self._lab.journal.read(read)
        await self._publish(client, messages)
        self._cursor, self.acknowledged = last, max(last, self.acknowledged)
        return bool(messages)

    async def _follow_events(self, client: Client) -> None:
        while True:
            news = self._lab.journal.news
            if not await self._send_next_events(client):
                with suppress(TimeoutError):  # `soildaq user` commits too, and tells no one
                    async with asyncio.timeout(1):
                        await news.wait()

    def _changed_states(self) -> Iterable[Message]:
        for name in self._sent_states.keys() - self._lab.stations.keys():
            del self._sent_states[name]
            yield f"stations/{name}", "", True  # an empty payload clears the retained message
        for name, station in self._lab.stations.items():
            if (state := station.state().model_dump_json()) != self._sent_states.get(name):
                self._sent_states[name] = state
                yield f"stations/{name}", state, True

    async def _follow_stations(self, client: Client) -> None:
        while True:
            await self._publish(client, self._changed_states())
            await self._save_cursor()  # now and then, since a repeat costs less than a disk write
            await asyncio.sleep(_STATE_EVERY_S)

    async def _save_cursor(self) -> None:
        if (seq := self._cursor) != self._saved_cursor:
            await self._lab.journal.save_cursor(self._cursor_name, seq)
            self._saved_cursor = seq

    async def _last_results(self) -> list[Message]:
        """Give each station's latest result again, for a broker that lost what it retained."""
        journal, messages = self._lab.journal, []
        for test_id in filter(None, map(journal.last_at, self._lab.stations)):
            with suppress(JournalError):
                async with journal.kept(test_id) as test:
                    if test and test.result:
                        result = test.result.model_dump_json()
                        messages.append((f"tests/{test_id}/result", result, True))
        return messages


def _as_restored(journal: Journal, test_ids: list[str]) -> Iterable[Message]:
    """Replace or clear each retained result that a restore has taken back."""
    for test_id in test_ids:
        test = journal.summary(test_id)
        yield f"tests/{test_id}/result", test.result.model_dump_json() if test else "", True


def _messages(journal: Journal, body: str) -> Iterable[Message]:
    try:
        event = json.loads(body)
        messages = [(f"events/{event['station'] or 'lab'}", body, False)]
        is_result = event["type"] == ev.ResultCalculated.type
        if (
            is_result and journal.last_result(event["test"]) == event["seq"]
        ):  # only the latest result is retained
            messages.append(
                (f"tests/{event['test']}/result", json.dumps(event["data"]["result"]), True)
            )
        if event["type"] == ev.JournalRestored.type:
            messages += [("restored", body, True), *_as_restored(journal, event["data"]["tests"])]
    except UNREADABLE:
        _log.error("A damaged event is published as it is. Run `soildaq verify`.")
        return [("events/lab", body, False)]
    return messages
