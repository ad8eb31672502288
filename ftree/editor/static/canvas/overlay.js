/** The controls and hints that float over the canvas. */

import { add } from "../actions.js";
import { button, byId, h, iconButton, patch } from "../dom.js";
import { openDialog } from "../files.js";
import { namesIn, state, update, watch } from "../store.js";
import { view } from "./drawing.js";

/** @param {NonNullable<typeof state.tool>} tool */
function instruction({ type, source }) {
  if (type === "move" || type === "share") {
    return source
      ? `Choose the gate that gets ${source.name} as an input.`
      : "Drag a node onto the gate that shares it.";
  }
  const name = type.toUpperCase();
  return source ? `${name} from ${source.name}: choose its target.` : `${name}: drag from the trigger to the target.`;
}

function welcome() {
  const begin = () => add("or").then(() => byId("canvas").focus());
  return h(
    "div",
    { class: "welcome", key: "welcome" },
    h("h2", {}, "Start with the failure that you fear"),
    h("p", {}, "Add a gate for it, then add its causes below. Click a symbol on the left, or drag it here."),
    h(
      "div",
      {},
      button("Add a top gate", begin, { class: "primary" }),
      button("Open a file or an example", openDialog),
    ),
  );
}

function draw() {
  const { trail, tool, collapsed } = state;
  const crumbs = ["Whole model", ...trail].map((name, index) =>
    button(name, () => update({ trail: trail.slice(0, index), top: null }), { disabled: index === trail.length }),
  );
  byId("canvas").classList.toggle("aiming", tool !== null);
  patch(
    byId("overlay"),
    !namesIn("gates").length && !namesIn("events").length && welcome(),
    trail.length > 0 && h("nav", { class: "float crumbs", "aria-label": "Opened subtrees" }, crumbs),
    tool &&
      h(
        "div",
        { class: "float instruction", key: "tool" },
        instruction(tool),
        button("Cancel", () => update({ tool: null })),
      ),
    h("div", { class: "float zoom", key: "zoom" }, [
      collapsed.size > 0 && button("Expand all", () => update({ collapsed: new Set() }), { key: "expand" }),
      iconButton("minus", "Zoom out", () => view.zoom(0.8)),
      iconButton("plus", "Zoom in", () => view.zoom(1.25)),
      iconButton("fit", "Fit", () => view.fit()),
    ]),
  );
}

export const showOverlay = () => watch(["doc", "trail", "tool", "collapsed"], draw);
