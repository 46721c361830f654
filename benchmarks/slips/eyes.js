// Runs in the page, before its own scripts. It reads what a person sees, and owns the page's
// clock: time passes only between actions, so a busy machine cannot stretch a scan or a press.
(() => {
  let now = 0;
  let lastId = 0;
  const timers = new Map();
  performance.now = () => now;
  Object.defineProperty(Event.prototype, "timeStamp", { get: () => now });
  const timer = (repeats) => (act, ms = 0, ...given) => {
    timers.set(++lastId, { due: now + ms, every: repeats && ms, act: () => act(...given) });
    return lastId;
  };
  window.setTimeout = timer(false);
  window.setInterval = timer(true);
  window.clearTimeout = window.clearInterval = (id) => timers.delete(id);

  const awaited = new Set();
  let posts = 0;
  const follow = (promise) => {
    const ended = promise.catch(() => {}).then(() => awaited.delete(ended));
    awaited.add(ended);
    return promise;
  };
  const [fetch, json] = [window.fetch, Response.prototype.json];
  window.fetch = (url, options) => {
    if (options?.method === "POST" && !options.keepalive) posts += 1;
    // The page's patience runs on the real clock, which a busy machine would use up.
    return follow(fetch(url, { ...options, signal: undefined }));
  };
  Response.prototype.json = function () {
    return follow(json.call(this));
  };

  async function answered() {
    do {
      await Promise.all(awaited);
      await scheduler.postTask(() => {});
    } while (awaited.size);
  }

  // An interval fires once, however long the time.
  async function pass(ms) {
    const end = now + ms;
    for (;;) {
      const [id, first] = [...timers].sort((a, b) => a[1].due - b[1].due)[0] ?? [];
      if (!first || first.due > end) break;
      now = Math.max(now, first.due);
      if (first.every) first.due = end + first.every;
      else timers.delete(id);
      queueMicrotask(first.act); // so that its error is the page's own
      await null;
    }
    now = end;
    await answered();
  }

  const front = () => [...document.querySelectorAll("dialog[open]")].at(-1);
  const seen = (selector, within = document) =>
    [...within.querySelectorAll(selector)].filter((node) => node.checkVisibility());
  const words = (node) => {
    const walker = document.createTreeWalker(node, NodeFilter.SHOW_TEXT);
    const parts = [];
    while (walker.nextNode()) parts.push(walker.currentNode.data);
    return parts.join(" ").replace(/\s+/g, " ").trim();
  };
  const said = (selector, within) => seen(selector, within).map(words).join(" ");
  let controls = [];

  function described(node) {
    const typed = node.matches("input:not([type=checkbox]), textarea");
    const role = node.matches("a") ? "link" : node.matches("select") ? "list" : typed ? "box" : "button";
    const name = words(node.closest("label")?.firstElementChild ?? node);
    return { role, name, href: node.getAttribute("href") };
  }

  function look() {
    controls = seen("a[href], button, input, select, summary, textarea", front()).filter(
      (node) => !node.disabled,
    );
    return {
      path: location.pathname,
      // The last release's Oven has its subject and its instruction in a paragraph.
      whose: said("main .whose, main .instruction small"),
      heading: said("main .head"),
      asks: said("main h1, main .instruction"),
      alerts: said("[role=alert]"),
      dialog: front() ? words(front()) : "",
      controls: controls.map(described),
    };
  }

  window.eyes = {
    // A person waits for the answer to an action, reads it, and takes a second over the next.
    async rest(ms) {
      await answered();
      const before = posts;
      await pass(ms);
      if (posts > before && ms >= 1000) await pass(250);
      if (ms >= 1000) now += 1000;
      return look();
    },
    // A finger's keys are far apart, and a scanner's are not.
    wait: (ms) => void (now += ms),
    isDrawn: () => Boolean(document.querySelector("main")?.firstChild),
    touch(index, share) {
      const node = controls[index];
      if (!node?.isConnected) return;
      node.focus();
      if (!node.matches("select")) return node.matches("[type=text]") ? node.select() : node.click();
      const open = [...node.options].filter((option) => !option.disabled);
      if (open.length) node.value = open[Math.floor(share * open.length)].value;
      for (const name of ["input", "change"]) node.dispatchEvent(new Event(name, { bubbles: true }));
    },
  };
})();
