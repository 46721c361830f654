// Brings a part of the document into line with a fresh drawing of it, and changes only what
// differs. So focus, a selection, half-typed text and a press that is under way all survive.
//
// A drawn element takes the place of the old one that has its tag and its `key`. With no key, a
// field goes by its name, a button or a link by its words, and the rest by their order.
// A field keeps what its user gave it. To set one, give it a new key.

/** @typedef {unknown} Content Elements and texts, in lists to any depth. A falsy one is left out. */
/** @typedef {(event: any) => unknown} Handler */

/** @type {WeakMap<Node, Map<string, Handler>>} */
const handlers = new WeakMap();
/** @type {WeakMap<Node, () => HTMLElement>} */
const makers = new WeakMap();
const SET_BY_ITS_USER = ["open"];

/** @param {Event} event */
function dispatch(event) {
  handlers.get(/** @type {Node} */ (event.currentTarget))?.get(event.type)?.(event);
}

/**
 * Listens in a way that a patch can renew. A handler finds its element as `event.currentTarget`.
 * @param {Node} node @param {string} type @param {Handler} handler
 */
export function listen(node, type, handler) {
  handlers.set(node, (handlers.get(node) ?? new Map()).set(type, handler));
  node.addEventListener(type, dispatch);
}

/**
 * Stands for an element that looks after itself. It is made once, and left alone while its key is
 * drawn. Only `patch` can put one in the document.
 * @param {string} key @param {() => HTMLElement} make
 */
export function island(key, make) {
  const placeholder = document.createElement("template");
  Object.assign(placeholder.dataset, { key, own: "" });
  makers.set(placeholder, make);
  return placeholder;
}

/** @param {Node} node */
function identity(node) {
  if (!(node instanceof HTMLElement)) return node.nodeName;
  const { key, own } = node.dataset;
  if (own !== undefined) return `own ${key}`;
  const words = node.matches("button, a") ? node.textContent : node.getAttribute("name");
  return `${node.nodeName} ${key ?? words ?? node.classList[0]}`;
}

/** Makes the islands of a drawing that is new to the document. @param {Node} node */
function landed(node) {
  if (!(node instanceof HTMLElement)) return node;
  const make = makers.get(node);
  if (make) {
    const made = make();
    Object.assign(made.dataset, node.dataset);
    return made;
  }
  for (const inner of node.querySelectorAll("template")) inner.replaceWith(landed(inner));
  return node;
}

/** @param {Element} old @param {Element} fresh */
function patchAttributes(old, fresh) {
  for (const name of old.getAttributeNames())
    if (!fresh.hasAttribute(name) && !SET_BY_ITS_USER.includes(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes)
    if (old.getAttribute(name) !== value && !SET_BY_ITS_USER.includes(name))
      old.setAttribute(name, value);
}

/** @param {Node} old @param {Node} fresh */
function patchNode(old, fresh) {
  if (old === fresh) return;
  if (!(old instanceof Element && fresh instanceof Element)) {
    if (old.nodeValue !== fresh.nodeValue) old.nodeValue = fresh.nodeValue;
    return;
  }
  if (old.hasAttribute("data-own")) return;
  patchAttributes(old, fresh);
  handlers.delete(old);
  for (const [type, handler] of handlers.get(fresh) ?? []) listen(old, type, handler);
  if ("field" in fresh) Object.assign(old, { field: fresh.field }); // by which a form is read
  if (old instanceof HTMLSelectElement && fresh instanceof HTMLSelectElement) {
    const isOffered = [...fresh.options].some(({ value }) => value === old.value);
    const chosen = isOffered ? old.value : fresh.value;
    patchChildren(old, [...fresh.childNodes]);
    if (old.value !== chosen) old.value = chosen;
  } else patchChildren(old, [...fresh.childNodes]);
}

/** @param {Element} parent @param {Node[]} drawn */
function patchChildren(parent, drawn) {
  /** @type {Map<string, ChildNode[]>} */
  const unused = new Map();
  for (const old of parent.childNodes) {
    const id = identity(old);
    if (!unused.get(id)?.push(old)) unused.set(id, [old]);
  }
  const wanted = drawn.map((fresh) => {
    const old = unused.get(identity(fresh))?.shift();
    if (old) patchNode(old, fresh);
    return old ?? landed(fresh);
  });
  for (const old of [...unused.values()].flat()) old.remove();
  // An element that is moved loses the focus, so the others move round the one that has it.
  let next = parent.firstChild;
  for (const node of wanted) {
    if (node === next || node.contains(document.activeElement)) next = node.nextSibling;
    else parent.insertBefore(node, next);
  }
}

/** @param {Content} content @returns {Node[]} */
function nodesOf(content) {
  if (Array.isArray(content)) return content.flatMap(nodesOf);
  if (content instanceof Node) return [content];
  return content || content === 0 ? [new Text(String(content))] : [];
}

/** Makes an element's children be these. @param {Element} parent @param {Content} content */
export const patch = (parent, content) => patchChildren(parent, nodesOf(content));
