// Tells a browser that is too old so. This is no module, so that any browser can read it.

if (
  !(
    "AbortSignal" in window &&
    "any" in AbortSignal &&
    "toSorted" in Array.prototype &&
    CSS.supports("selector(:has(a))") &&
    CSS.supports("grid-template-columns", "subgrid")
  )
)
  /** @type {HTMLElement} */ (document.getElementById("old-browser")).hidden = false;
