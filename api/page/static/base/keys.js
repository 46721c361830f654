// Tells a person's press from a burst of keys, such as a scanner or a balance types.
// Keys are timed by when they went down, since a busy page may hear them much later.

const BURST_MS = 100; // no finger presses two keys so close together
const WORD_MS = 1000; // a key this close behind a typed letter is part of the same id
const CATCH_UP_MS = 20; // for keys that were waiting while the page was busy

/**
 * @typedef {object} Burst
 * @property {string} text
 * @property {Map<HTMLInputElement, string>} fields What each field that it reached held before.
 * @property {boolean} isTyped It only ends what a person was typing there.
 */

let last = { at: -Infinity, key: "Enter" };
let keys = 0;
let inBurst = false;
/** @type {Burst | undefined} */
let burst;
/** @type {string | undefined} What was scanned last. A screen that is still loading must hear it. */
let lastScanned;

/** @param {Event} event */
const targetOf = (event) => /** @type {HTMLInputElement} */ (event.target);

addEventListener(
  "keydown",
  (event) => {
    if (event.key?.length !== 1 && event.key !== "Enter") return;
    const [target, gapMs] = [targetOf(event), event.timeStamp - last.at];
    inBurst = gapMs < BURST_MS;
    const isField = target.matches("input:not([type=checkbox]), textarea");
    if (!burst || !inBurst || last.key === "Enter") {
      const isTyped = isField && target.value !== "" && gapMs < WORD_MS && last.key !== "Enter";
      burst = { text: "", fields: new Map(), isTyped };
    }
    // The screen may move the focus in the middle of a scan.
    if (isField && !burst.fields.has(target)) burst.fields.set(target, target.value);
    if (event.key !== "Enter") burst.text += event.key;
    else if (burst.text.trim()) lastScanned = burst.text.trim();
    last = { at: event.timeStamp, key: event.key };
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
  const decide = () => setTimeout(() => mine === keys && act(), CATCH_UP_MS);
  if (!inBurst && !event.repeat) setTimeout(decide, BURST_MS);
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
    typedAt = targetOf(event).value.trim() ? event.timeStamp : -Infinity;
  });
  /** @param {HTMLInputElement} target @param {number} at */
  const isTyping = (target, at) =>
    (target.matches("input") && target.value && at - typedAt < WORD_MS) ||
    target.matches("input:not([data-confirms]), textarea, summary") ||
    document.querySelector("dialog[open]");
  /** @param {KeyboardEvent} event */
  const confirms = (event) => event.code === "Space" && !isTyping(targetOf(event), event.timeStamp);
  addEventListener("keyup", (event) => confirms(event) && event.preventDefault());
  document.addEventListener("keydown", (event) => confirms(event) && ifAlone(event, confirm));
}

/**
 * Overhears scans on a screen that has no use for them. A field keeps one that lands in it.
 * @param {(text: string, isInField: boolean) => unknown} scanned
 */
export function overhearScans(scanned) {
  addEventListener("keydown", ({ key }) => {
    if (key !== "Enter" || !inBurst || !burst?.text.trim() || burst.isTyped) return;
    const fields = [...burst.fields.keys()];
    if (fields.every(({ type }) => type !== "password"))
      scanned(burst.text.trim(), fields.length > 0);
  });
}

/**
 * Hears a scan wherever the focus is. A field that it landed in is put back as it was.
 * @param {(text: string) => unknown} scanned
 */
export function onScan(scanned) {
  /** @param {KeyboardEvent} event */
  function hear(event) {
    // A list that has the focus would choose by the scan's letters, and change a method or a mould.
    const isLetter = event.key?.length === 1 && (inBurst || event.key !== " ");
    const isShortcut = event.ctrlKey || event.metaKey;
    if (isLetter && !isShortcut && targetOf(event).matches("select")) event.preventDefault();
    if (event.key !== "Enter" || !inBurst || !burst || burst.isTyped) return;
    event.preventDefault();
    event.stopPropagation();
    for (const [field, before] of burst.fields) field.value = before;
    if (burst.text.trim()) scanned(burst.text.trim()); // some scanners end with a second Enter
  }
  addEventListener("keydown", hear, { capture: true });
  if (lastScanned) scanned(lastScanned);
}
