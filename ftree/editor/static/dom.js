/** Builds nodes, and patches them into the page so that focus and half-typed text survive. */

/** @typedef {Node | string | number | false | null | undefined | unknown[]} Child  Lists may nest. */

const SVG_TAGS = new Set(["svg", "g", "path", "rect", "ellipse", "circle", "line", "text", "title"]);

/** @type {WeakMap<Element, Record<string, any>>} */
const given = new WeakMap();

/** @param {Event} event */
function dispatch(event) {
  given.get(/** @type {Element} */ (event.currentTarget))?.[`on${event.type}`]?.(event);
}

/**
 * An element. Among `props`, `onNAME` is a handler, `css` holds styles and `key` tells it from its siblings.
 * @param {string} tag
 * @param {Record<string, any>} props
 * @param {Child[]} children
 * @returns {HTMLElement}
 */
export function h(tag, props = {}, ...children) {
  const made = SVG_TAGS.has(tag)
    ? document.createElementNS("http://www.w3.org/2000/svg", tag)
    : document.createElement(tag);
  const element = /** @type {HTMLElement} */ (made);
  element.append(...nodesOf(children));
  apply(element, props);
  return element;
}

/** @param {Child[]} children @returns {Node[]} */
function nodesOf(children) {
  return children
    .flat(6)
    .filter((child) => child !== false && child != null && child !== "")
    .map((child) => (child instanceof Node ? child : document.createTextNode(String(child))));
}

/** @param {HTMLElement} element @param {Record<string, any>} props */
function apply(element, props) {
  const before = given.get(element) ?? {};
  const input = /** @type {HTMLInputElement} */ (element);
  given.set(element, props);
  for (const name of Object.keys(before)) if (!(name in props)) element.removeAttribute(name);
  for (const [name, value] of Object.entries(props)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), dispatch);
    else if (name === "css") Object.assign(element.style, value);
    else if (name === "checked") input.checked = value;
    else if (name === "key" || name === "value" || value === before[name]) continue;
    else if (value == null || (value === false && !name.startsWith("aria-"))) element.removeAttribute(name);
    else element.setAttribute(name, value === true && !name.startsWith("aria-") ? "" : value);
  }
  if ("value" in props) {
    const isText = ["text", "textarea"].includes(input.type);
    const typing = element === document.activeElement && isText && before.value === props.value;
    if (!typing && (input.value !== String(props.value) || element.tagName === "OPTION")) input.value = props.value;
  }
}

/**
 * Make the children of `parent` look like `children`. Nodes that stay are never moved, as moving drops the focus.
 * @param {Element} parent
 * @param {Child[]} children
 */
export function patch(parent, ...children) {
  /** @param {Node} node */
  const identity = (node) => `${node.nodeName} ${given.get(/** @type {Element} */ (node))?.key}`;
  const old = [...parent.childNodes];
  const identities = old.map(identity);
  let next = 0;
  for (const node of nodesOf(children)) {
    const match = identities.indexOf(identity(node), next);
    if (match < 0) {
      parent.insertBefore(node, old[next] ?? null);
      continue;
    }
    while (next < match) old[next++].remove();
    const kept = old[next++];
    if (node instanceof Element) {
      patch(/** @type {Element} */ (kept), [...node.childNodes]);
      apply(/** @type {HTMLElement} */ (kept), given.get(node) ?? {});
    } else if (kept.nodeValue !== node.nodeValue) kept.nodeValue = node.nodeValue;
  }
  while (next < old.length) old[next++].remove();
}

/** Drop what was typed into a field. @param {HTMLInputElement} input */
export function revert(input) {
  input.value = given.get(input)?.value ?? "";
}

/** Commit what is being typed, as leaving the field would. */
export function commitTyping() {
  const field = document.activeElement;
  const isText = field instanceof HTMLTextAreaElement || (field instanceof HTMLInputElement && field.type === "text");
  if (isText && field.value !== String(given.get(field)?.value ?? "")) field.dispatchEvent(new Event("change"));
}

/** @param {string} id */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @param {Event} event */
export const inputOf = (event) => /** @type {HTMLInputElement} */ (event.target);

/** @param {string} text @param {() => unknown} onclick @param {Record<string, any>} props */
export const button = (text, onclick, props = {}) => h("button", { type: "button", onclick, ...props }, text);

const ICONS = {
  undo: "M6 3 2.5 6.5 6 10M3 6.5h6.5a3.5 3.5 0 0 1 0 7H7",
  redo: "m10 3 3.5 3.5L10 10m3-3.5H6.5a3.5 3.5 0 0 0 0 7H9",
  plus: "M8 3v10M3 8h10",
  minus: "M3 8h10",
  fit: "M2.5 6V2.5H6m4 0h3.5V6m0 4v3.5H10m-4 0H2.5V10",
  close: "m4 4 8 8m0-8-8 8",
  grip: "M6 4h.1M10 4h.1M6 8h.1M10 8h.1M6 12h.1M10 12h.1",
  up: "m4 10 4-4 4 4",
  down: "m4 6 4 4 4-4",
  left: "m10 4-4 4 4 4",
  right: "m6 4 4 4-4 4",
};

/**
 * @param {keyof ICONS} icon
 * @param {string} label
 * @param {() => unknown} onclick
 * @param {Record<string, any>} props
 */
export function iconButton(icon, label, onclick, props = {}) {
  return h(
    "button",
    { type: "button", class: "icon", "aria-label": label, title: label, onclick, ...props },
    h("svg", { viewBox: "0 0 16 16", "aria-hidden": true }, h("path", { d: ICONS[icon] })),
  );
}

/**
 * @param {(string | string[])[]} options  Each a value, or a value and its text.
 * @param {string} value
 * @param {(value: string) => unknown} choose
 * @param {Record<string, any>} props
 */
export function dropdown(options, value, choose, props = {}) {
  const pairs = options.map((option) => (typeof option === "string" ? [option, option] : option));
  if (!pairs.some(([it]) => it === value)) pairs.unshift([value, value || "Choose…"]);
  return h(
    "select",
    { ...props, value, onchange: (/** @type {Event} */ event) => choose(inputOf(event).value) },
    pairs.map(([it, text]) => h("option", { value: it }, text)),
  );
}

/**
 * @param {string} value
 * @param {(text: string, input: HTMLInputElement) => unknown} commit
 * @param {Record<string, any>} props
 */
export function textbox(value, commit, props = {}) {
  const onchange = (/** @type {Event} */ event) => commit(inputOf(event).value.trim(), inputOf(event));
  return h("input", { type: "text", spellcheck: "false", autocomplete: "off", dir: "auto", ...props, value, onchange });
}

/** @param {boolean} checked @param {(checked: boolean) => unknown} commit @param {Record<string, any>} props */
export function checkbox(checked, commit, props = {}) {
  const onchange = (/** @type {Event} */ event) => commit(inputOf(event).checked);
  return h("input", { type: "checkbox", ...props, checked, onchange });
}

/**
 * A row of tabs, which the arrow keys walk.
 * @param {string} label
 * @param {string[]} names
 * @param {string | null} current
 * @param {(name: string) => void} choose
 * @param {(name: string) => Child} badge
 */
export function tabs(label, names, current, choose, badge = () => null) {
  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    const tab = inputOf(event);
    const neighbour = { ArrowLeft: tab.previousSibling, ArrowRight: tab.nextSibling }[event.key];
    if (neighbour instanceof HTMLElement) neighbour.focus();
  }
  /** @param {string} name */
  function tab(name) {
    const props = { "aria-selected": name === current, tabindex: name === (current ?? names[0]) ? 0 : -1 };
    return h("button", { type: "button", role: "tab", onclick: () => choose(name), ...props }, name, badge(name));
  }
  return h("div", { role: "tablist", "aria-label": label, onkeydown }, names.map(tab));
}
