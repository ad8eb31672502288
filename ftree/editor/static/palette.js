/** The symbols to build with. */

import { pickTool } from "./actions.js";
import { addAndName } from "./canvas/naming.js";
import { picture } from "./canvas/shapes.js";
import { byId, h, patch } from "./dom.js";
import { state, update, watch } from "./store.js";

export const DRAGGED_TYPE = "application/x-ftree-symbol";

const GROUPS = {
  Events: ["basic", "undeveloped", "conditioning", "house"],
  Gates: ["and", "or", "k-of-n", "xor", "not", "inhibit"],
  Dynamic: ["pand", "por", "spare", "seq", "mutex"],
  Connect: ["share", "fdep", "macc", "mact"],
};

/** @type {Record<string, [string, string]>} */
const OWN_WORDS = {
  basic: ["Event", "A part that can fail."],
  undeveloped: ["Undeveloped", "An event that is not analysed further."],
  conditioning: ["Condition", "The condition of an inhibit gate."],
  house: ["House", "A switch that is on or off."],
  share: ["Share", "Make a node an input of one more gate."],
};

/** How a gate's type is written. @param {string} type */
export const gateName = (type) =>
  ({ "k-of-n": "k-of-n", inhibit: "Inhibit", spare: "Spare", cardinality: "Cardinality", network: "Network" })[type] ??
  type.toUpperCase();

/** @param {string} type */
function item(type) {
  const { icons, forms, gates } = state.catalogue;
  const [name, title] = OWN_WORDS[type] ?? [gateName(type), forms[gates[type]].doc];
  const pressed = state.tool?.type === type;
  const props = GROUPS.Connect.includes(type)
    ? { "aria-pressed": pressed, onclick: () => (pressed ? update({ tool: null }) : pickTool(type, [])) }
    : {
        draggable: "true",
        ondragstart: (/** @type {DragEvent} */ event) => event.dataTransfer?.setData(DRAGGED_TYPE, type),
        onclick: () => addAndName(type),
      };
  const link = h("path", { class: "link", d: "M5 3v8h14V3M12 11v4m0 0a4 4 0 1 0 .01 0" });
  const icon = icons[type] ? picture(icons[type]) : h("svg", { viewBox: "0 0 24 26", "aria-hidden": true }, link);
  return h("button", { type: "button", title, ...props }, icon, name);
}

export function showPalette() {
  watch(["tool"], () =>
    patch(
      byId("palette"),
      Object.entries(GROUPS).map(([title, types]) => [h("h2", {}, title), h("div", {}, types.map(item))]),
    ),
  );
}
