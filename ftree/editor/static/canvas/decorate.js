/** What the editor adds to a drawn node: its number, its faults, the selection and a panel's marks. */

import { h, patch } from "../dom.js";
import { number } from "../format.js";
import { lookup, ownerOf, state } from "../store.js";

/** @import { SceneNode } from "../types.js" */

/** A node's probability at the slider's time. That of a stack of copies is each copy's. @param {string} name */
export function valueText(name) {
  const { numbers, step } = state;
  const key = lookup(numbers?.values, name) ? name : `${name}_1`;
  const value = lookup(numbers?.values, key)?.[step];
  if (value == null) return "";
  const error = lookup(numbers?.errors, key)?.[step];
  // A sample without a failure shows only that the chance is small.
  return !error ? number(value) : value ? `≈ ${number(value, 3)}` : `< ${number(error, 2)}`;
}

const BAR_HEIGHT = 13;

/** A bar that fills the number line of a node's box. @param {HTMLElement} group @param {number} damage */
function damageBar(group, damage) {
  const box = group.querySelector("[data-role=box]");
  const [x, y, width, height] = ["x", "y", "width", "height"].map((name) => Number(box?.getAttribute(name)));
  return h("rect", {
    class: "damage",
    x,
    y: y + height - BAR_HEIGHT,
    width: width * Math.min(1, damage),
    height: BAR_HEIGHT,
    rx: 2,
  });
}

/** @param {SceneNode} node @param {string} text */
function badge({ box: [x, y, width] }, text) {
  return h("g", { class: "badge" }, h("title", {}, text), [
    h("circle", { cx: x + width, cy: y, r: 6 }),
    h("text", { x: x + width, y: y + 3.2 }, "!"),
  ]);
}

/** @param {SceneNode | undefined} selected */
export function decorator(selected) {
  const { doc, marks, tool } = state;
  /** @type {Map<string, string>} */
  const faults = new Map();
  const broken = new Set();
  for (const { element, text, warning } of doc.problems) {
    const name = ownerOf(element ?? "");
    faults.set(name, `${faults.get(name) ?? ""}${text}\n`);
    if (!warning) broken.add(name);
  }
  return (/** @type {SceneNode} */ node, /** @type {HTMLElement} */ group) => {
    const name = node.element;
    const classes = {
      node: true,
      selected: node === selected,
      twin: name === selected?.element || name === tool?.source?.name,
      broken: broken.has(name),
      failed: marks.failed?.has(name),
      highlighted: marks.highlight?.has(name) || (node.kind === "dependency" && marks.active?.has(name)),
      dimmed: marks.highlight && node.kind === "event" && !marks.highlight.has(name),
    };
    for (const [it, on] of Object.entries(classes)) group.classList.toggle(it, Boolean(on));
    const line = group.querySelector("[data-role=value]");
    const text = marks.notes ? (lookup(marks.notes, name) ?? "") : valueText(name);
    if (line && line.textContent !== text) line.textContent = text;
    const [fault, damage] = [faults.get(name), lookup(marks.damage, name)];
    patch(
      /** @type {Element} */ (group.lastChild),
      fault && badge(node, fault),
      damage != null && damageBar(group, damage),
    );
  };
}
