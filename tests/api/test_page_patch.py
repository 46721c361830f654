"""The page's patcher and its screens, in Chromium."""

from contextlib import asynccontextmanager

from playwright.async_api import expect

from tests.api.browser import browsing, needs_chromium

pytestmark = needs_chromium

# `show(state)` draws the view into #root, on a page that has no screen of its own to disturb it.
_MOUNT = """async () => {
  const { el } = await import("/static/base/dom.js");
  const { island, patch } = await import("/static/base/patch.js");
  const { screen } = await import("/static/base/screen.js");
  const root = document.body.appendChild(el("div", { id: "root" }));
  const log = [];
  const made = screen(root, {}, VIEW);
  Object.assign(window, { root, log, patch, el, show: made.update });
}"""


@asynccontextmanager
async def showing(site, view, **state):
    async with browsing(site.service.url, "/login") as tab:
        await tab.page.locator("main > *").first.wait_for()
        await tab.page.evaluate(_MOUNT.replace("VIEW", view))

        async def show(**state):
            await tab.page.evaluate("(state) => show(state)", state)

        await show(**state)
        yield tab.page, show


async def test_a_field_keeps_its_focus_its_text_and_its_selection_until_its_key_changes(site):
    view = """({ warns, key }) => [
      warns && [el("p.note", "Mind"), el("input", { name: "other" })],
      el("input", { name: "mass", key, required: warns }), el("textarea", { name: "why" }),
      el("input", { name: "sure", type: "checkbox" })]"""
    async with showing(site, view, key=1) as (page, show):
        mass = page.locator("[name=mass]")
        await page.locator("[name=why]").fill("Spil")
        await page.locator("[name=sure]").check()
        await mass.press_sequentially("6180")
        await mass.press("Shift+ArrowLeft")
        await show(warns=True)
        await page.keyboard.type("5")
        await expect(mass).to_have_value("6185")
        await expect(mass).to_have_attribute("required", "")
        await expect(page.locator("[name=other]")).to_have_value("")
        await show(warns=False, key=2)
        await expect(mass).to_have_value("")
        await expect(page.locator("[name=why]")).to_have_value("Spil")
        await expect(page.locator("[name=sure]")).to_be_checked()


async def test_a_list_keeps_its_choice_while_that_is_offered(site):
    view = """({ names }) => Object.assign(
      el("select", names.map((name) => el("option", { value: name }, name))), { value: "A" })"""
    async with showing(site, view, names=[*"ABC"]) as (page, show):
        await page.locator("#root select").select_option("B")
        for names, chosen in (("ZACB", "B"), ("BA", "B"), ("CDA", "A")):
            await show(names=[*names])
            await expect(page.locator("#root select")).to_have_value(chosen)
            await expect(page.locator("#root option")).to_have_text([*names])


async def test_keyed_rows_take_every_order_and_the_focus_stays_in_its_row(site):
    view = """({ keys }) => keys.map((key) => el("p", { key }, key, el("input", { name: "n" })))"""
    every_change = """() => {
      const orders = (keys) =>
        [[], ...keys.flatMap((k) => orders(keys.filter((o) => o !== k)).map((r) => [k, ...r]))];
      const all = orders([..."abcd"]), faults = [];
      for (const from of all) for (const to of all) {
        show({ keys: from });
        const rows = new Map([...root.children].map((row) => [row.textContent, row]));
        const field = rows.get("a")?.lastChild;
        field?.focus();
        show({ keys: to });
        const isKept = (row) => row === (rows.get(row.textContent) ?? row);
        const hasFocus = !field || !to.includes("a") || document.activeElement === field;
        if (root.textContent !== to.join("") || ![...root.children].every(isKept) || !hasFocus)
          faults.push(`${from} to ${to}`);
      }
      return [all.length, faults];
    }"""
    async with showing(site, view, keys=[]) as (page, _):
        assert await page.evaluate(every_change) == [65, []]


async def test_what_is_open_or_selected_stays_so(site):
    view = """({ n }) => [n > 1 && el("p.note", "New"), el("h2", "EW-12"),
      el("details", el("summary", `History (${n})`), el("p", n))]"""
    async with showing(site, view, n=0) as (page, show):
        await page.locator("#root summary").click()
        await page.locator("#root h2").select_text()
        await show(n=2)
        await expect(page.locator("#root details[open]")).to_have_text("History (2)2")
        assert await page.evaluate("String(getSelection())") == "EW-12"


async def test_a_press_under_way_runs_the_newest_handler_once_and_never_another_buttons(site):
    view = """({ words, n }) => el("button", n ? { onclick: () => log.push(n) } : {}, words)"""
    async with showing(site, view, words="Confirm", n=1) as (page, show):
        for words, n in (("Confirm", 2), ("Confirm", 0), ("Discard", 3)):
            await page.locator("#root button").hover()
            await page.mouse.down()
            await show(words=words, n=n)
            await page.mouse.up()
        assert await page.evaluate("log") == [2]


async def test_an_island_is_made_once_for_its_key_and_left_alone(site):
    view = """({ key, n }) => el("div", n > 1 && el("p", n),
      el("div.inner", island(key, () => (log.push(key), el("p.own", "Made")))))"""
    async with showing(site, view, key="a", n=1) as (page, show):
        await page.locator(".own").evaluate("(node) => node.append(' and changed')")
        await show(n=2)
        await expect(page.locator("#root")).to_have_text("2Made and changed")
        await show(key="b")
        await expect(page.locator("#root")).to_have_text("2Made")
        assert await page.evaluate("log") == ["a", "b"]


async def test_a_field_that_is_taken_away_may_change_the_state_as_it_goes(site):
    view = """({ asks, left }) => [
      asks && el("input", { name: "id", onblur: () => show({ left: true }) }),
      el("p", left ? "Left" : "Here")]"""
    async with showing(site, view, asks=True) as (page, show):
        await page.locator("#root input").press("T")
        await show(asks=False)
        await expect(page.locator("#root > *")).to_have_text(["Left"])


async def test_an_element_that_is_drawn_again_itself_keeps_its_handlers(site):
    again = """() => {
      const kept = el("button", { onclick: () => log.push("pressed") }, "Go");
      for (const words of ["One", "Two"]) patch(root, [words, kept]);
      kept.click();
      return [root.textContent, log];
    }"""
    async with showing(site, "() => null") as (page, _):
        assert await page.evaluate(again) == ["TwoGo", ["pressed"]]
