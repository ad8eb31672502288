/** The controls and hints that float over the canvas. */

import { selectEntry } from "../actions.js";
import { button, byId, dropdown, h, iconButton, patch } from "../dom.js";
import { openDialog } from "../files.js";
import { openOutline } from "../outline/outline.js";
import { blocksTop, NODE_TABLES, namesIn, state, update, watch } from "../store.js";
import { addBlock, toggleBlocks } from "./blocks.js";
import { view } from "./drawing.js";
import { addAndName } from "./naming.js";

/** @param {NonNullable<typeof state.tool>} tool */
function instruction({ type, sources }) {
  const [source, another] = sources;
  if (type === "move" || type === "share") {
    return source
      ? `Choose the gate that gets ${another ? `these ${sources.length} nodes as inputs` : `${source.drawn} as an input`}.`
      : "Drag a node onto the gate that shares it.";
  }
  const name = type.toUpperCase();
  return source ? `${name} from ${source.name}: choose its target.` : `${name}: drag from the trigger to the target.`;
}

function welcome() {
  return h(
    "div",
    { class: "welcome", key: "welcome" },
    h("h2", {}, "Start with the failure that you fear"),
    h("p", {}, "Type it and its causes like a list, or build the tree from the symbols on the left."),
    h(
      "div",
      {},
      button("Type the tree", openOutline, { class: "primary" }),
      button("Add a top gate", () => addAndName("or")),
      button("Draw blocks", () => addBlock("series")),
      button("Open a file or an example", openDialog),
    ),
  );
}

function draw() {
  const { trail, tool, collapsed } = state;
  const trees = namesIn("event_trees");
  const openTree = (/** @type {string} */ name) => selectEntry("event_trees", name);
  const crumbs = [state.doc.inside?.subsystem ?? "Whole model", ...trail].map((name, index) =>
    button(name, () => update({ trail: trail.slice(0, index), top: null }), { disabled: index === trail.length }),
  );
  byId("canvas").classList.toggle("aiming", tool !== null);
  byId("overlay").hidden = state.eventTree !== null;
  patch(
    byId("overlay"),
    !NODE_TABLES.some((table) => namesIn(table).length) && !state.doc.inside && welcome(),
    trail.length > 0 && h("nav", { class: "float crumbs", "aria-label": "Opened subtrees" }, crumbs),
    trees.length > 0 &&
      h("div", { class: "float trees", key: "trees" }, [
        h("span", { class: "hint" }, "Event tree"),
        trees.length > 3
          ? dropdown(trees, "", openTree, { "aria-label": "Event tree" })
          : trees.map((name) => button(name, () => openTree(name))),
      ]),
    tool &&
      h(
        "div",
        { class: "float instruction", key: "tool" },
        instruction(tool),
        button("Cancel", () => update({ tool: null })),
      ),
    h("div", { class: "float zoom", key: "zoom" }, [
      collapsed.size > 0 && button("Expand all", () => update({ collapsed: new Set() }), { key: "expand" }),
      blocksTop() && button(state.blocks ? "View as tree" : "View as blocks", toggleBlocks, { key: "blocks" }),
      iconButton("minus", "Zoom out", () => view.zoom(0.8)),
      iconButton("plus", "Zoom in", () => view.zoom(1.25)),
      iconButton("fit", "Fit", () => view.fit()),
    ]),
  );
}

export const showOverlay = () => watch(["doc", "trail", "tool", "collapsed", "blocks", "eventTree"], draw);
