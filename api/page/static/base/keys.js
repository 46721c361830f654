// Tells a person's press from a burst of keys, such as a scanner or a balance types.

const BURST_MS = 100; // no finger presses two keys so close together
const WORD_MS = 1000; // a space this close behind a letter is part of an id

let lastKeyAt = -Infinity;
let keys = 0;
let inBurst = false;
let burst = "";

/** @param {Event} event */
const targetOf = (event) => /** @type {HTMLInputElement} */ (event.target);

addEventListener(
  "keydown",
  (event) => {
    if (event.key?.length !== 1 && event.key !== "Enter") return;
    inBurst = performance.now() - lastKeyAt < BURST_MS;
    burst = (inBurst ? burst : "") + (event.key === "Enter" ? "\n" : event.key);
    lastKeyAt = performance.now();
    keys += 1;
  },
  { capture: true },
);

/**
 * Acts on the key that has just gone down, unless another is close before or behind it.
 * @param {KeyboardEvent} event
 * @param {() => unknown} act
 */
function ifAlone(event, act) {
  event.preventDefault();
  const mine = keys;
  if (!inBurst && !event.repeat) setTimeout(() => mine === keys && act(), BURST_MS);
}

/** Keeps a burst's spaces and its Enter from pressing whichever button has the focus. */
export function guardButtons() {
  /** @param {KeyboardEvent} event */
  const presses = (event) =>
    event.key === "Enter"
      ? targetOf(event).matches("button, a")
      : event.key === " " && targetOf(event).matches("button, [type=checkbox]");
  addEventListener("keyup", (event) => presses(event) && event.preventDefault());
  addEventListener("keydown", (event) => {
    if (!presses(event) || event.defaultPrevented || event.ctrlKey || event.metaKey) return;
    const target = targetOf(event);
    ifAlone(event, () => target.click());
  });
}

/**
 * Lets the space bar confirm wherever the focus is, so that a foot switch presses nothing else.
 * @param {() => unknown} confirm
 */
export function onSpace(confirm) {
  let typedAt = -Infinity;
  addEventListener("input", (event) => {
    typedAt = targetOf(event).value.trim() ? performance.now() : -Infinity;
  });
  /** @param {HTMLInputElement} target */
  const isTyping = (target) =>
    (target.matches("input") && target.value && performance.now() - typedAt < WORD_MS) ||
    target.matches("input:not([data-confirms]), select, textarea, summary") ||
    target.closest("dialog:not([data-confirms])");
  /** @param {KeyboardEvent} event */
  const confirms = (event) => event.code === "Space" && !isTyping(targetOf(event));
  addEventListener("keyup", (event) => confirms(event) && event.preventDefault());
  document.addEventListener("keydown", (event) => confirms(event) && ifAlone(event, confirm));
}

/**
 * Hears a scan that lands outside every field.
 * @param {(text: string) => unknown} scanned
 */
export function onScan(scanned) {
  // A list that has the focus would choose by the scan's letters, and change a method or a mould.
  addEventListener("keydown", (event) => {
    const isLetter = event.key?.length === 1 && (inBurst || event.key !== " ");
    const isShortcut = event.ctrlKey || event.metaKey;
    if (isLetter && !isShortcut && targetOf(event).matches("select:not(dialog *)"))
      event.preventDefault();
  });
  addEventListener("keydown", (event) => {
    if (
      event.key !== "Enter" ||
      targetOf(event).closest("input:not([type=checkbox]), textarea, dialog")
    )
      return;
    const text = burst.split("\n").at(-2)?.trim();
    if (text) scanned(text);
  });
}

/**
 * Refuses what a balance that works as a keyboard has typed where an id belongs.
 * @param {string} text
 */
export function checkIsId(text) {
  const hasUnit = /^\S{0,3}[\s,]*[-+]?\s*\d+([.,]\d+)?\s+k?g\b|^[-+]?\s*\d+[.,]\d+k?g$/.test(text);
  if (hasUnit || (/^[-+]?\s*\d+[.,]\d+$/.test(text) && burst.trim() === text)) {
    throw new Error(`“${text}” looks like a mass that a balance typed, so it was not taken.`);
  }
}
