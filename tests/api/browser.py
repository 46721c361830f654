"""Real Chromium on the page, and the checks that every view must pass."""

import os
from contextlib import asynccontextmanager, suppress
from itertools import count

import pytest
from playwright.async_api import Error, expect

from benchmarks.rig import CHROMIUM
from tests import chromium

needs_chromium = pytest.mark.skipif(not CHROMIUM, reason="needs chromium")
expect.set_options(timeout=20_000)
SIZES = [(1280, 800), (800, 480), (360, 740)]
_SHOTS = count()

# Notes what the page fetched and played, and lets a test move the page's stopwatch.
_SPIES = """
new PerformanceObserver((list) => {
  for (const { name } of list.getEntries())
    if (!name.startsWith(`${location.origin}/`)) console.error(`left the origin for ${name}`);
}).observe({ type: "resource", buffered: true });
window.tones = [];
const start = OscillatorNode.prototype.start;
OscillatorNode.prototype.start = function (when) { tones.push(this.type); start.call(this, when); };
const now = performance.now.bind(performance);
window.skipped = 0;
performance.now = () => window.stopped ?? now() + window.skipped;
const stamp = Object.getOwnPropertyDescriptor(Event.prototype, "timeStamp").get;
Object.defineProperty(Event.prototype, "timeStamp", {
  get() { return window.stopped ?? stamp.call(this) + window.skipped; },
});
Object.defineProperty(document, "visibilityState", { get: () => window.seen ?? "visible" });
"""
_PASS = "(ms) => (window.stopped == null ? (window.skipped += ms) : (window.stopped += ms))"
_STOP_A_SECOND_ON = """() => {
  const was = window.stopped != null;
  window.skipped += 1000;
  window.stopped = performance.now() + 1000 * was;
  return was;
}"""
_SEEN = """(state) => {
  window.seen = state;
  document.dispatchEvent(new Event("visibilitychange"));
}"""
_PASTE = """(text) => {
  const clipboardData = new DataTransfer();
  clipboardData.setData("text/plain", text);
  const paste = new ClipboardEvent("paste", { clipboardData, bubbles: true, cancelable: true });
  document.activeElement.dispatchEvent(paste);
}"""
# Playwright looks less and less often. This answers as the words appear.
_APPEARS = """([within, words]) => new Promise((resolve) => {
  const plain = (text) => text.replace(/\\s+/g, " ").trim();
  const end = (found) => (watcher.disconnect(), resolve(found));
  const look = () =>
    plain(document.querySelector(within)?.textContent ?? "").includes(plain(words)) && end(true);
  const watcher = new MutationObserver(look);
  watcher.observe(document, { subtree: true, childList: true, characterData: true });
  setTimeout(end, 3000, false);
  look();
})"""
_FAULTS = """() => {
  const faults = [], root = document.documentElement;
  const name = (node) => `${node.tagName} ${node.name ?? ""} ${node.textContent.slice(0, 30)}`;
  const all = [...(document.querySelector("dialog") ?? document.body).querySelectorAll("*")];
  const rgb = (colour) => colour.match(/[\\d.]+/g).map(Number);
  const linear = (v) => (v <= 0.04045 ? v / 12.92 : ((v + 0.055) / 1.055) ** 2.4);
  const light = (colour) =>
    [0.2126, 0.7152, 0.0722].reduce((sum, k, i) => sum + k * linear(rgb(colour)[i] / 255), 0.05);
  const ground = (node) => {
    const colour = getComputedStyle(node).backgroundColor;
    return rgb(colour)[3] === 0 ? ground(node.parentElement) : colour;
  };
  for (const node of [root, ...document.querySelectorAll("dialog, .work, aside")]) {
    if (node.scrollWidth > node.clientWidth) faults.push(`scrolls sideways: ${name(node)}`);
  }
  for (const node of all.filter((node) => node.checkVisibility())) {
    if (node.matches("a, button, input, select, summary")) {
      const box = (node.type === "checkbox" ? node.closest("label") : node).getBoundingClientRect();
      if (Math.min(box.width, box.height) < 47.9) faults.push(`small: ${name(node)}`);
    }
    const words = [...node.childNodes].some((child) => child.nodeType === 3 && child.data.trim());
    if (words || node.matches("input, select")) {
      const pair = [light(getComputedStyle(node).color), light(ground(node))];
      if (Math.max(...pair) / Math.min(...pair) < 4.5) faults.push(`faint: ${name(node)}`);
    }
  }
  if (document.querySelector("#injected") || window.injected) faults.push("text became markup");
  const leak = document.body.innerText.match(/\\b(undefined|null|NaN|false)\\b|\\[object/);
  const text = document.body.innerText;
  const field = text.match(/\\b[a-z]+(_[a-z\\d]+)*_(g|ml|mm|pct|m3|kg|id|at)\\b/);
  if (field && location.pathname !== "/docs") faults.push(`names the field ${field[0]}`);
  return leak ? [...faults, `shows ${leak[0]}`] : faults;
}"""


class Tab:
    def __init__(self, page, url):
        self.page, self.url, self.faults = page, url, []
        self.press, self.type = page.keyboard.press, page.keyboard.type
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", self._logged)
        page.on("framenavigated", self._went)

    def _logged(self, message):
        # A refusal and a lost service are logged too. A breach of the policy reads otherwise.
        if message.type == "error" and "Failed to load resource" not in message.text:
            self.faults.append(message.text)

    def _went(self, frame):
        if not frame.url.startswith(f"{self.url}/"):
            self.faults.append(f"left the origin for {frame.url}")

    async def go(self, path):
        policy = (await self.page.goto(self.url + path)).headers["content-security-policy"]
        assert "default-src 'self'" in policy or "default-src 'none'" in policy
        assert "unsafe-eval" not in policy

    async def sees(self, words, within="main"):
        with suppress(Error):  # as when another page opens meanwhile
            if isinstance(words, str) and await self.page.evaluate(_APPEARS, [within, words]):
                return
        await expect(self.page.locator(within).first).to_contain_text(words)

    async def click(self, words):
        scope = self.page.locator("dialog[open], body:not(:has(dialog[open]))")
        await scope.get_by_role("button", name=words).first.click()

    async def fill(self, **values):
        scope = self.page.locator("dialog[open], body:not(:has(dialog[open]))")
        for name, value in values.items():
            field = scope.locator(f"[name={name}]").first
            chosen = await field.evaluate("node => node.tagName") == "SELECT"
            await (field.select_option(value) if chosen else field.fill(value))

    async def a_second_passes(self):
        await self.page.evaluate(_PASS, 1000)

    async def confirm(self):
        await expect(self.page.get_by_role("button", name="Confirm (space)")).to_be_visible()
        await self.a_second_passes()
        await self.press("Space")

    async def scan(self, text):
        """Type as a scanner does. The clock stands still, so a busy machine leaves no gap."""
        was_stopped = await self.page.evaluate(_STOP_A_SECOND_ON)
        await self.type(f"{text}\n")
        await self.page.evaluate("(was) => was || (window.stopped = null)", was_stopped)

    async def by_hand(self, text):
        """Type as a person does, with a pause before each key."""
        for key in text:
            await self.page.evaluate(_PASS, 200)
            await self.type(key)

    async def paste(self, text):
        await self.page.evaluate(_PASTE, text)

    async def beside(self, path):
        """Open a second tab, which shares this one's faults."""
        other = Tab(await self.page.context.new_page(), self.url)
        other.faults = self.faults
        await other.go(path)
        return other

    async def goes_behind(self, other):
        """Switch tabs. Without a screen, Chromium shows them all."""
        for tab, seen in ((self, "hidden"), (other, "visible")):
            await tab.page.evaluate(_SEEN, seen)

    async def tones(self):
        return await self.page.evaluate("tones")

    async def is_fit(self):
        """Check the view as it stands, on a desktop, a Pi's screen and a phone."""
        for width, height in reversed(SIZES):
            await self.page.set_viewport_size({"width": width, "height": height})
            faults = await self.page.evaluate(_FAULTS)
            if folder := os.environ.get("SOILDAQ_SCREENSHOTS"):
                name = os.environ["PYTEST_CURRENT_TEST"].split("::test_")[1][:24]
                await self.page.screenshot(path=f"{folder}/{name}-{next(_SHOTS):02}-{width}.png")
            assert not faults, f"{self.page.url} at {width} px: {faults}"


@asynccontextmanager
async def browsing(url, path):
    """Open a view. A script's error, or a request to another origin, fails the test."""
    async with chromium.new_context() as context:
        await context.add_init_script(_SPIES)
        tab = Tab(await context.new_page(), url)
        await tab.go(path)
        yield tab
        assert not tab.faults, tab.faults
