/** Common-cause groups on the canvas: a line that joins the members, with a tag that selects the group. */

import { byId, h, patch } from "../dom.js";
import { number } from "../format.js";
import { hasOwnUnit } from "../forms/units.js";
import { entry, listOf, namesIn, ownerOf, state, watch } from "../store.js";

/** @import { SceneNode } from "../types.js" */

const MOST_DRAWN = 80;

/** @param {string} name */
function caption(name) {
  const { model, factors } = entry("ccf", name) ?? {};
  const [beta] = listOf(factors);
  const share = hasOwnUnit(["ccf", name, "factors"], beta)
    ? beta
    : typeof beta === "number" && `${number(100 * beta)} %`;
  return model === "beta" && share ? `${name}: β ${share}` : `${name}: common cause`;
}

/** @param {string} name @param {number} index @param {SceneNode[]} members */
function group(name, index, members) {
  const feet = members
    .map(({ symbol, box }) => symbol ?? box)
    .map(([x, y, width, height]) => [x + width / 2, y + height]);
  const floor = Math.max(...feet.map(([, y]) => y)) + 11 + 3 * (index % 3);
  const [left, right] = [Math.min(...feet.map(([x]) => x)), Math.max(...feet.map(([x]) => x))];
  const d = feet.map(([x, y]) => `M${x} ${y}V${floor}`).join("") + `M${left} ${floor}H${right}`;
  const text = caption(name);
  const [middle, width] = [(left + right) / 2, 10 + 4.3 * text.length];
  // The drawing gives each group's members a colour.
  const color = state.scene?.shapes.slice(...members[0].shapes).find((shape) => shape.role === "box")
    ?.attributes.stroke;
  return h("g", { "data-group": name, key: name, color }, [
    h("path", { d }),
    h("rect", { x: middle - width / 2, y: floor - 6, width, height: 12, rx: 6 }),
    h("text", { x: middle, y: floor + 2.8 }, text),
  ]);
}

function draw() {
  const groups = namesIn("ccf");
  const nodes = new Map(
    groups.length ? state.scene?.nodes.map((node) => /** @type {const} */ ([node.element, node])).reverse() : [],
  );
  /** @param {string} name @param {number} index */
  function drawn(name, index) {
    const members = listOf(entry("ccf", name)?.members).map(String);
    const shown = [...new Set(members.map((member) => nodes.get(member) ?? nodes.get(ownerOf(member))))].filter(
      (member) => !!member,
    );
    return shown.length ? [group(name, index, shown)] : [];
  }
  patch(byId("groups"), groups.flatMap(drawn).slice(0, MOST_DRAWN));
}

export const showGroups = () => watch(["doc", "scene"], draw);
