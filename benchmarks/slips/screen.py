"""One screen of the page, as a person has it: words, controls and a keyboard."""

import asyncio
import re
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple, Self

from playwright.async_api import BrowserContext, CDPSession, Error, Page

_KEYS = {"\n": ("Enter", "Enter", 13, "\r"), " ": (" ", "Space", 32, " ")}
_KEYS["\x1b"] = "Escape", "Escape", 27, ""
ENTER, SPACE, ESCAPE = _KEYS
_READING_MS = 1100


async def send_keys(session: CDPSession, text: str) -> None:
    """Send real key events in one burst, without waiting for the page between them."""
    events: list[dict[str, Any]] = []
    at_s = time.time()  # one time for all, so that a busy machine cannot stretch the burst
    for letter in text:
        key, code, number, typed = _KEYS.get(letter, (letter, "", 0, letter))
        shared = {"key": key, "code": code, "windowsVirtualKeyCode": number, "timestamp": at_s}
        events.append({"type": "keyDown", "text": typed, **shared})
        if letter in _KEYS:
            events.append({"type": "keyUp", **shared})
    await asyncio.gather(*(session.send("Input.dispatchKeyEvent", event) for event in events))


class Control(NamedTuple):
    role: str  # button, link, list or box
    name: str
    href: str | None


@dataclass
class View:
    path: str = ""
    whose: str = ""
    heading: str = ""
    asks: str = ""
    alerts: str = ""
    dialog: str = ""
    controls: list[Control] = field(default_factory=list)

    def all(self, pattern: str, role: str = "button") -> list[Control]:
        return [c for c in self.controls if c.role == role and re.search(pattern, c.name)]

    def find(self, pattern: str, role: str = "button") -> Control | None:
        return next(iter(self.all(pattern, role)), None)

    def __str__(self) -> str:
        parts = self.path, self.whose, self.asks, self.alerts, self.dialog[:120]
        return " | ".join(filter(None, parts))


class Screen:
    def __init__(self, name: str, page: Page, session: CDPSession, url: str) -> None:
        self.name, self.view = name, View()
        self.errors: list[str] = []
        self._page, self._session, self._url = page, session, url
        page.on("pageerror", lambda error: self.errors.append(error.stack or str(error)))

    @classmethod
    async def opened(cls, name: str, context: BrowserContext, url: str) -> Self:
        await context.add_init_script(path=Path(__file__).with_name("eyes.js"))
        page = await context.new_page()
        return cls(name, page, await context.new_cdp_session(page), url)

    async def _eyes(self, call: str) -> Any:
        asked = {"expression": f"eyes.{call}", "awaitPromise": True, "returnByValue": True}
        answer = await self._session.send("Runtime.evaluate", asked)
        if failure := answer.get("exceptionDetails"):
            raise Error(str(failure))
        return answer["result"].get("value")

    async def read(self, after_ms: int = _READING_MS) -> None:
        async with asyncio.timeout(60):
            while True:
                with suppress(Error):  # the page may be on its way to another
                    seen = await self._eyes(f"rest({after_ms})")
                    if seen["asks"] or await self._eyes("isDrawn()"):
                        break
        self.view = View(**seen | {"controls": [Control(**each) for each in seen["controls"]]})

    async def go(self, path: str) -> None:
        await self._page.goto(self._url + path)
        await self.read()
        await self.read()

    async def keys(self, text: str, *, twice: bool = False) -> None:
        await send_keys(self._session, text)
        if twice:
            await self.read(150)
            await send_keys(self._session, text)
        await self.read()

    async def touch(self, control: Control, share: float = 0, *, twice: bool = False) -> None:
        """Press a button, or choose the option that is this share of the way down a list."""
        index = next(n for n, each in enumerate(self.view.controls) if each is control)
        for _ in range(1 + twice):
            await self._eyes(f"touch({index}, {share})")
        await self.read()

    async def fill(self, box: Control, text: str) -> None:
        """Replace a box's text at a finger's pace."""
        await self._eyes(f"touch({self.view.controls.index(box)})")
        for letter in text:
            await send_keys(self._session, letter)
            await self._eyes("wait(200)")
