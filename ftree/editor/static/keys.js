/** The keyboard, and the help that lists it. */

import * as tree from "./actions.js";
import { inTurn } from "./api.js";
import { blockKey, toggleBlocks } from "./canvas/blocks.js";
import { walk } from "./canvas/navigate.js";
import { view } from "./canvas/drawing.js";
import { addAndName, groupAndName, relabel } from "./canvas/naming.js";
import * as clipboard from "./clipboard.js";
import { actions, dialog } from "./dialog.js";
import { button, byId, h, inputOf, revert } from "./dom.js";
import { exportDialog, openDialog, save, saveAs } from "./files.js";
import { leaveSubsystem, makeSubsystem } from "./library/actions.js";
import { openLibrary } from "./library/panel.js";
import { openOutline } from "./outline/outline.js";
import { selected, state, update } from "./store.js";

/** @typedef {[keys: string[], text: string, run: (key: string) => unknown]} Binding */

/** @param {string} type */
const tool = (type) => () => inTurn(() => tree.pickTool(type, selected()));

function enter() {
  const { tool, marks, selection } = state;
  if (selection && tool) tree.useTool(selection);
  else if (selection && marks.onclick) marks.onclick(selection.drawn);
  else tree.focusInspector("[aria-invalid=true]");
}

function escape() {
  if (state.tool || state.cut.length) update({ tool: null, cut: [] });
  else tree.select(null);
}

/** Those of "Anywhere" work on the whole page, the others on the canvas. @type {Record<string, Binding[]>} */
const BINDINGS = {
  Build: [
    [["E"], "Add an event", () => addAndName("basic")],
    [["A", "O", "K"], "Add an AND, OR or k-of-n gate", (key) => addAndName({ A: "and", O: "or" }[key] ?? "k-of-n")],
    [["I"], "Insert a gate above", () => groupAndName("or")],
    [["G"], "Make a common-cause group", tree.makeCommonCause],
    [["U"], "Make the branch a subsystem", makeSubsystem],
    [["Y"], "Go to the library", openLibrary],
    [["L"], "Type the label and rate", relabel],
    [["N"], "Type in the outline", openOutline],
    [["Enter"], "Edit in the inspector", enter],
    [["F2"], "Rename", () => tree.focusInspector("input")],
    [["Shift+←", "Shift+→"], "Reorder", (key) => tree.reorder(key.endsWith("←") ? -1 : 1)],
    [["Ctrl+C", "Ctrl+X"], "Copy or cut a subtree", (key) => (key === "Ctrl+C" ? clipboard.copy() : clipboard.cut())],
    [["Ctrl+V"], "Paste a copy, or move what was cut", clipboard.paste],
    [["Delete", "Backspace"], "Delete here", () => tree.remove()],
    [["Shift+Delete"], "Delete everywhere", () => tree.remove(true)],
  ],
  "Connect, then go to the other end and press Enter": [
    [["V"], "Move to another gate", tool("move")],
    [["S"], "Share with another gate", tool("share")],
    [["D"], "Trigger an FDEP", tool("fdep")],
    [["M"], "Trigger a MACC", tool("macc")],
    [["T"], "Trigger a MACT", tool("mact")],
  ],
  "Block diagrams": [
    [["B"], "View as blocks, or as a tree", toggleBlocks],
    [["S", "P"], "Add a block in series, or in parallel", (key) => blockKey(key)?.()],
    [["W"], "Link or unlink, then go there and press Enter", (key) => blockKey(key)?.()],
  ],
  Look: [
    [["←", "↑", "→", "↓"], "Walk the tree", (key) => walk(key)],
    [["Space"], "Collapse or expand", tree.toggleCollapsed],
    [["]"], "Open the subtree or subsystem", tree.openSubtree],
    [["["], "Leave it", () => (state.trail.length ? update({ trail: state.trail.slice(0, -1) }) : leaveSubsystem())],
    [["+", "-"], "Zoom", (key) => view.zoom(key === "+" ? 1.25 : 0.8)],
    [["F"], "Fit", () => view.fit()],
    [["/"], "Search", () => byId("search").focus()],
    [["?"], "This list", help],
    [["Escape"], "Cancel, or select nothing", escape],
  ],
  Anywhere: [
    [["Ctrl+Z"], "Undo", () => tree.travel("undo")],
    [["Ctrl+Y", "Ctrl+Shift+Z"], "Redo", () => tree.travel("redo")],
    [["Ctrl+S", "Ctrl+Shift+S"], "Save, or save as", (key) => (key === "Ctrl+S" ? save() : saveAs())],
    [["Ctrl+O", "Ctrl+E"], "Open, or export", (key) => (key === "Ctrl+O" ? openDialog() : exportDialog())],
    [["Escape"], "Back to the canvas", () => byId("canvas").focus()],
  ],
};

/** @type {Record<string, string>} */
const KEY_NAMES = { ArrowLeft: "←", ArrowRight: "→", ArrowUp: "↑", ArrowDown: "↓", " ": "Space", "=": "+" };

/** @param {KeyboardEvent} event */
function spelled({ key = "", ctrlKey, metaKey, shiftKey, altKey }) {
  const name = KEY_NAMES[key] ?? (key.length === 1 ? key.toUpperCase() : key);
  // On many layouts a sign needs Shift or AltGr.
  if (/^[[\]/?+-]$/.test(name) && (altKey || !(ctrlKey || metaKey))) return name;
  return `${ctrlKey || metaKey ? "Ctrl+" : ""}${altKey ? "Alt+" : ""}${shiftKey ? "Shift+" : ""}${name}`;
}

export function help() {
  /** @param {Binding} binding */
  const row = ([keys, text]) => [
    h("dt", {}, text),
    h(
      "dd",
      {},
      keys.map((key) => h("kbd", {}, key)),
    ),
  ];
  const groups = Object.entries(BINDINGS).map(([title, rows]) =>
    h("section", {}, h("h3", {}, title), h("dl", {}, rows.map(row))),
  );
  return dialog("Keys and mouse", (close) => [
    h("div", { class: "keys" }, groups),
    h(
      "p",
      { class: "hint" },
      "Drag a node onto a gate to move it, or beside an input to reorder. Hold Shift to share it. ",
      "Ctrl-click, or Shift-drag over the background, to select several. Right-click for a menu.",
    ),
    actions(button("Close", () => close())),
  ]);
}

export function bindKeys() {
  let typed = false;
  document.addEventListener(
    "input",
    ({ target }) => (typed = target instanceof HTMLInputElement && target.type === "text"),
  );
  for (const type of ["change", "focusout"]) document.addEventListener(type, () => (typed = false));
  document.addEventListener("keydown", (event) => {
    const key = spelled(event);
    // Text that is being typed has the browser's own undo.
    const isTyping = (typed && inputOf(event).value !== "") || event.target instanceof HTMLTextAreaElement;
    if (document.querySelector("dialog[open]") || (isTyping && /\+[YZ]$/.test(key))) return;
    const usable = event.target === byId("canvas") ? Object.values(BINDINGS).flat() : BINDINGS.Anywhere;
    const binding = usable.find(([keys]) => keys.includes(key));
    if (!binding) return;
    event.preventDefault();
    if (typed && event.target instanceof HTMLInputElement) {
      if (key === "Escape") revert(event.target);
      // Leaving a field commits it, so that Save includes what was just typed.
      event.target.blur();
      event.target.focus();
    }
    ((event.target === byId("canvas") && blockKey(key)) || binding[2])(key);
  });
}
