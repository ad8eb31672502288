/** What the editor adds to a drawn node: its number, its problems, the selection and a panel's marks. */

import { h, patch } from "../dom.js";
import { number } from "../format.js";
import { concerned, entry, flatName, listOf, lookup, state } from "../store.js";

/** @import { SceneNode } from "../types.js" */

/**
 * A node's figure at the slider's time. That of a stack of copies is each copy's.
 * @param {string} name
 * @param {import("../types.js").Marks["given"]} [given]  Numbers to show in place of the model's own.
 */
export function valueText(name, given) {
  const [numbers, step] = given ? [given, 0] : [state.numbers, state.step];
  const flat = flatName(name);
  const key = [flat, `${flat}_1`, flat.replace(/\.[^.]*$/, "_1$&")].find((one) => lookup(numbers?.values, one)) ?? flat;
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

/** @param {(SceneNode | undefined)[]} selected */
export function decorator(selected) {
  const { doc, marks, tool } = state;
  /** @type {Map<string, string>} */
  const problems = new Map();
  const broken = new Set();
  const chosen = state.selection?.table === "ccf" ? entry("ccf", state.selection.name) : undefined;
  const members = new Set(listOf(chosen?.members));
  for (const problem of doc.problems) {
    for (const name of concerned(problem)) {
      problems.set(name, `${problems.get(name) ?? ""}${problem.text}\n`);
      if (!problem.warning) broken.add(name);
    }
  }
  return (/** @type {SceneNode} */ node, /** @type {HTMLElement} */ group) => {
    const name = node.element;
    const isMarked = marks.highlight?.has(name) || marks.highlight?.has(flatName(name));
    const classes = {
      node: true,
      selected: selected.includes(node),
      cut: state.cut.some(
        (place) => place.drawn === name && place.parent === (state.scene?.nodes[node.parent]?.element ?? null),
      ),
      twin: name === selected[0]?.element || members.has(name) || tool?.sources.some((place) => place.name === name),
      broken: broken.has(name),
      failed: marks.failed?.has(name),
      highlighted: isMarked || (node.kind === "dependency" && marks.active?.has(name)),
      dimmed: marks.highlight && node.kind === "event" && !isMarked,
    };
    for (const [className, on] of Object.entries(classes)) group.classList.toggle(className, Boolean(on));
    const line = group.querySelector("[data-role=value]");
    const text = marks.notes
      ? lookup(marks.notes, name) || (marks.given ? valueText(name, marks.given) : "")
      : valueText(name);
    if (line && line.textContent !== text) line.textContent = text;
    const [problem, damage] = [problems.get(name), lookup(marks.damage, name)];
    patch(
      /** @type {Element} */ (group.lastChild),
      problem && badge(node, problem),
      damage != null && damageBar(group, damage),
    );
  };
}
