/** What the palette, the keys, the mouse and the inspector can do to the tree. */

import { inTurn, send } from "./api.js";
import { byId } from "./dom.js";
import { openInstance } from "./library/actions.js";
import { homeOf, outermost } from "./places.js";
import {
  blocksTop,
  NODE_TABLES,
  entry,
  inputsOf,
  isDependency,
  ownerOf,
  selected,
  state,
  tableOf,
  takesInputs,
  update,
} from "./store.js";

/** @import { Data, Selection, Step } from "./types.js" */

/** The nodes that still have the name they were made with, and so take one from their label. @type {Set<string>} */
const unnamed = new Set();

/** @param {string} name @param {string | null} parent @returns {Selection} */
export const placeOf = (name, parent) => ({
  table: tableOf(ownerOf(name)) ?? "events",
  name: ownerOf(name),
  parent,
  drawn: name,
});

/** @param {string | null} name @param {string | null} parent */
export function select(name, parent = null) {
  update({ selection: name === null ? null : placeOf(name, parent), others: [], inspector: "Selection" });
}

/** Select an entry of any table, which may have the name of a node too. @param {string} table @param {string} name */
export function selectEntry(table, name) {
  update({ selection: { table, name, parent: null, drawn: name }, others: [], inspector: "Selection" });
  if (table === "event_trees") update({ eventTree: name });
}

/** @param {Selection} a @param {Selection} b */
export const samePlace = (a, b) => a.drawn === b.drawn && a.parent === b.parent;

/** @param {Selection[]} places */
export const selectAll = ([first, ...others]) => update({ selection: first ?? null, others, inspector: "Selection" });

/** Add a node to the selection, or take it out. @param {Selection} place */
export function toggleSelected(place) {
  const nodes = selected().filter((chosen) => NODE_TABLES.includes(chosen.table));
  const rest = nodes.filter((node) => !samePlace(node, place));
  selectAll(rest.length < nodes.length ? rest : [...rest, place]);
}

/**
 * Edit, and select what the edit made. `plan` runs in turn, so a quick second key acts on the first one's outcome.
 * @param {(selection: Selection | null) => Step | Step[] | null | false} plan
 */
export const act = (plan) => inTurn(() => perform(plan(state.selection)));

/** The same, for a caller that has its turn. @param {Step | Step[] | null | false} planned */
export async function perform(planned) {
  const steps = [planned || []].flat();
  if (!steps.length) return false;
  const { doc, error } = await send("edit", { steps });
  if (error || !doc) return false;
  const [step] = steps;
  const [table, name] = doc.selected ?? [];
  const home = step.op === "make_subsystem" ? state.selection?.parent : step.parent;
  const parent = typeof home === "string" && step.op !== "delete" ? home : null;
  if (parent && state.collapsed.delete(parent)) update({ collapsed: state.collapsed });
  for (const [old] of doc.renamed ?? []) if (old.length === 2) unnamed.delete(old[1]);
  if (["rename", "describe"].includes(step.op)) return true;
  if (name && NODE_TABLES.includes(table ?? "")) select(name, parent);
  else if (table === "subsystems") return true;
  else if (table && name && table !== "parameters") selectEntry(table, name);
  else if (step.op === "connect") selectAll(steps.map((made) => placeOf(String(made.name), parent)));
  if (["add", "group"].includes(step.op) && name && !step.name) unnamed.add(name);
  // A free element would not be drawn inside an opened subtree.
  if (["add", "paste", "enter", "use"].includes(step.op) && !parent && NODE_TABLES.includes(table ?? "")) {
    update({ trail: [], eventTree: null });
  }
  return true;
}

/** The step that gives a node a label and data, from a line as in the outline. @param {string} name @param {string} text */
export const description = (name, text) => ({ op: "describe", name, text, rename: isUnnamed(name) });

/** @param {string} name */
export const isUnnamed = (name) => unnamed.has(name) && !entry(tableOf(name) ?? "", name)?.label;

/** The gate under which something new goes. @param {Selection | null} selection */
export const homeFor = (selection) =>
  selection && takesInputs(selection.name)
    ? selection.name
    : (selection?.parent ?? (state.blocks ? blocksTop() : null));

/**
 * A new event has an empty rate, so that it shows as unfinished and never counts as one that cannot fail.
 * @type {Record<string, Data>}
 */
export const NEW_EVENTS = {
  basic: { life: { type: "exponential", rate: "" } },
  undeveloped: { kind: "undeveloped", probability: "" },
  conditioning: { kind: "conditioning", probability: "" },
  house: { kind: "house", state: false },
};

/** @param {string} type  A gate's type or an event's kind. @param {Selection | null} [at]  By default the selection. */
export function add(type, at) {
  const [table, body] = type in NEW_EVENTS ? ["events", NEW_EVENTS[type]] : ["gates", { type }];
  return act((selection) => ({ op: "add", table, body, parent: homeFor(at === undefined ? selection : at) }));
}

/** Put the selection under a new gate. @param {string} type */
export const groupUnder = (type) =>
  act(
    (chosen) =>
      chosen && {
        op: "group",
        nodes: outermost(selected()).map(({ drawn, parent }) => [drawn, parent]),
        body: { type },
      },
  );

/** Make the selected events a common-cause group, and ask for its factor. */
export async function makeCommonCause() {
  const body = () => ({
    members: [...new Set(selected().map((chosen) => chosen.drawn))],
    model: "beta",
    factors: [""],
  });
  if (await act(() => ({ op: "add", table: "ccf", body: body() }))) focusInspector("[aria-invalid=true]");
}

export const remove = (everywhere = false) =>
  act(() =>
    selected().map((chosen) => ({
      op: "delete",
      table: chosen.table,
      ...(everywhere || !chosen.parent ? { name: chosen.name } : { name: chosen.drawn, parent: chosen.parent }),
    })),
  );

/** Move the selection among its gate's inputs. @param {-1 | 1} way */
export function reorder(way) {
  /** @param {string} gate */
  function shifted(gate) {
    const inputs = way < 0 ? [...inputsOf(gate)] : inputsOf(gate).toReversed();
    const moves = (/** @type {string} */ name) =>
      selected().some((place) => place.parent === gate && place.drawn === name);
    for (let index = 1; index < inputs.length; index++) {
      if (moves(inputs[index]) && !moves(inputs[index - 1]))
        inputs.splice(index - 1, 2, inputs[index], inputs[index - 1]);
    }
    return { op: "put", path: ["gates", gate, "inputs"], value: way < 0 ? inputs : inputs.toReversed() };
  }
  return act(() => [...new Set(outermost(selected()).flatMap((place) => place.parent ?? []))].map(shifted));
}

/** @param {"undo" | "redo"} way */
export const travel = (way) => inTurn(() => send(way));

/** @param {string} type @param {Selection[]} sources  Without any, the next click chooses. */
export function pickTool(type, sources) {
  update({ tool: { type, sources: ["move", "share"].includes(type) ? outermost(sources) : sources.slice(0, 1) } });
  byId("canvas").focus();
}

/**
 * Finish a connection.
 * @param {string} type  "move", "share" or the type of a dependency.
 * @param {Selection[]} sources
 * @param {string} target
 * @param {number | null} index  Among the target's inputs.
 */
export function connect(type, sources, target, index = null) {
  const [source] = sources;
  update({ tool: null });
  if (isDependency(source.name) || !["move", "share"].includes(type)) {
    return act(() => ({ op: "link", type, trigger: source.drawn, target }));
  }
  return act(() => moves(sources, target, type === "move", outermost(sources).length > 1 ? null : index));
}

/**
 * The steps that make nodes inputs of a gate. What lies under one of them goes with it.
 * @param {Selection[]} places
 * @param {string | null} parent
 * @param {boolean} leaving  Whether they leave the gates that have them now.
 * @param {number | null} index
 */
export const moves = (places, parent, leaving = true, index = null) =>
  outermost(places).map((place) => ({
    op: "connect",
    name: place.drawn,
    parent,
    index,
    source: leaving ? homeOf(place) : null,
  }));

/** Give the tool its next end. @param {Selection} node */
export function useTool(node) {
  const { tool } = state;
  if (tool?.sources.length) connect(tool.type, tool.sources, node.drawn);
  else if (tool) pickTool(tool.type, [node]);
}

export function toggleCollapsed() {
  const gates = new Set(outermost(selected()).map((place) => place.name));
  for (const name of gates) if (inputsOf(name).length && !state.collapsed.delete(name)) state.collapsed.add(name);
  update({ collapsed: state.collapsed });
}

export function openSubtree() {
  if (state.selection?.table === "instances") return void openInstance();
  const name = state.selection?.name;
  if (!name || !entry("gates", name) || !inputsOf(name).length || name === state.trail.at(-1)) return;
  state.collapsed.delete(name);
  update({ trail: [...state.trail, name], top: null });
  select(name);
}

/** Put the cursor in the inspector, once it shows the outcome of the last edit. @param {string} selector */
export async function focusInspector(selector) {
  await inTurn(() => update({ inspector: "Selection" }));
  const field = [selector, "input"].map((query) => byId("inspector").querySelector(query)).find(Boolean);
  if (field instanceof HTMLElement) field.focus();
  if (field instanceof HTMLInputElement) field.select();
}
