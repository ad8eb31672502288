/** What the palette, the keys, the mouse and the inspector can do to the tree. */

import { call, inTurn, send, toast } from "./api.js";
import { byId } from "./dom.js";
import { entry, inputsOf, isDependency, ownerOf, state, tableOf, takesInputs, update } from "./store.js";

/** @import { Data, Selection, Step } from "./types.js" */

const CLIPBOARD = "ftree-clipboard";

/** @param {string | null} name @param {string | null} parent */
export function select(name, parent = null) {
  const selection =
    name === null ? null : { table: tableOf(ownerOf(name)) ?? "events", name: ownerOf(name), parent, drawn: name };
  update({ selection, inspector: "Selection" });
}

/**
 * Edit, and select what the edit made. `plan` runs in turn, so a quick second key acts on the first one's outcome.
 * @param {(selection: Selection | null) => Step | null | false} plan
 */
export function act(plan) {
  return inTurn(async () => {
    const step = plan(state.selection);
    if (!step) return false;
    const { doc, error } = await send("edit", { steps: [step] });
    if (error || !doc) return false;
    const parent = typeof step.parent === "string" && step.op !== "delete" ? step.parent : null;
    if (parent && state.collapsed.delete(parent)) update({ collapsed: state.collapsed });
    if (step.op === "rename") followRename(/** @type {string[]} */ (step.path), String(step.name));
    else if (doc.selected && doc.selected[0] !== "parameters") select(doc.selected[1], parent);
    else if (step.op === "connect") select(String(step.name), parent);
    // A free element would not be drawn inside an opened subtree.
    if (["add", "paste"].includes(step.op) && !parent && ["gates", "events"].includes(doc.selected?.[0] ?? "")) {
      update({ trail: [] });
    }
    return true;
  });
}

/** @param {string[]} path @param {string} name */
function followRename([table, old, ...deeper], name) {
  if (deeper.length || table === "parameters" || table === "attributes") return;
  const renamed = (/** @type {string} */ it) => (it === old ? name : it);
  update({
    selection: state.selection && {
      ...state.selection,
      name: renamed(state.selection.name),
      drawn: renamed(state.selection.name),
    },
    trail: state.trail.map(renamed),
    collapsed: new Set([...state.collapsed].map(renamed)),
    top: state.top && renamed(state.top),
  });
}

/** The gate under which something new goes. @param {Selection | null} selection */
export const homeFor = (selection) =>
  selection && takesInputs(selection.name) ? selection.name : (selection?.parent ?? null);

/**
 * A new event has an empty probability, so that it shows as unfinished and never counts as one that cannot fail.
 * @type {Record<string, Data>}
 */
export const NEW_EVENTS = {
  basic: { probability: "" },
  undeveloped: { kind: "undeveloped", probability: "" },
  conditioning: { kind: "conditioning", probability: "" },
  house: { kind: "house", state: false },
};

/** @param {string} type  A gate's type or an event's kind. @param {Selection | null} [at]  By default the selection. */
export function add(type, at) {
  const [table, body] = type in NEW_EVENTS ? ["events", NEW_EVENTS[type]] : ["gates", { type }];
  return act((selection) => ({ op: "add", table, body, parent: homeFor(at === undefined ? selection : at) }));
}

export const insertAbove = () =>
  act((it) => it && { op: "add", table: "gates", body: { type: "or" }, above: it.drawn, parent: it.parent });

export const remove = (everywhere = false) =>
  act(
    (it) =>
      it && {
        op: "delete",
        table: it.table,
        ...(everywhere || !it.parent ? { name: it.name } : { name: it.drawn, parent: it.parent }),
      },
  );

/** Move the selection among its gate's inputs. @param {-1 | 1} way */
export function reorder(way) {
  return act((it) => {
    const index = it?.parent ? inputsOf(it.parent).indexOf(it.drawn) + way : -1;
    if (!it || index < 0) return null;
    return { op: "connect", name: it.drawn, parent: it.parent, source: it.parent, index: way > 0 ? index + 1 : index };
  });
}

export function copy() {
  return inTurn(async () => {
    const root = state.selection?.name;
    if (!root || !["gates", "events"].includes(tableOf(root) ?? "")) return false;
    const { fragment, notice, error } = await call("copy", { root });
    if (fragment) localStorage.setItem(CLIPBOARD, JSON.stringify({ fragment, root }));
    toast(error ?? notice, Boolean(error));
    return !error;
  });
}

export const cut = async () => (await copy()) && remove();

export function paste() {
  return act((selection) => {
    const kept = localStorage.getItem(CLIPBOARD);
    if (!kept) toast("Nothing has been copied yet.");
    return kept !== null && { op: "paste", ...JSON.parse(kept), parent: homeFor(selection) };
  });
}

/** @param {"undo" | "redo"} way */
export const travel = (way) => inTurn(() => send(way));

/** @param {string} type @param {Selection | null} source */
export function pickTool(type, source) {
  update({ tool: { type, source } });
  byId("canvas").focus();
}

/**
 * Finish a connection.
 * @param {string} type  "move", "share" or the type of a dependency.
 * @param {Selection} source
 * @param {string} target
 * @param {number | null} index  Among the target's inputs.
 */
export function connect(type, source, target, index = null) {
  update({ tool: null });
  if (isDependency(source.name) || !["move", "share"].includes(type)) {
    return act(() => ({ op: "link", type, trigger: source.drawn, target }));
  }
  const from = type === "move" ? source.parent : null;
  return act(() => ({ op: "connect", name: source.drawn, parent: target, index, source: from }));
}

/** Give the tool its next end. @param {Selection} node */
export function useTool(node) {
  const { tool } = state;
  if (tool?.source) connect(tool.type, tool.source, node.drawn);
  else if (tool) update({ tool: { ...tool, source: node } });
}

export function toggleCollapsed() {
  const name = state.selection?.name;
  if (!name || !inputsOf(name).length) return;
  if (!state.collapsed.delete(name)) state.collapsed.add(name);
  update({ collapsed: state.collapsed });
}

export function openSubtree() {
  const name = state.selection?.name;
  if (!name || !entry("gates", name) || !inputsOf(name).length || name === state.trail.at(-1)) return;
  state.collapsed.delete(name);
  update({ trail: [...state.trail, name], top: null });
  select(name);
}

/** Put the cursor in the inspector, once it shows the outcome of the last edit. @param {string} selector */
export async function focusInspector(selector) {
  await inTurn(() => update({ inspector: "Selection" }));
  const field = [selector, "input"].map((it) => byId("inspector").querySelector(it)).find(Boolean);
  if (field instanceof HTMLElement) field.focus();
  if (field instanceof HTMLInputElement) field.select();
}
