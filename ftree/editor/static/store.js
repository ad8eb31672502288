/** All that the page shows, and who redraws when a part of it changes. */

/** @import { Catalogue, Data, Doc, Marks, Numbers, Scene, Selection } from "./types.js" */

export const state = {
  catalogue: /** @type {Catalogue} */ (/** @type {unknown} */ (null)),
  doc: /** @type {Doc} */ (/** @type {unknown} */ (null)),
  scene: /** @type {Scene | null} */ (null),
  selection: /** @type {Selection | null} */ (null),
  /** What is selected besides. */
  others: /** @type {Selection[]} */ ([]),
  /** What the next paste moves. */
  cut: /** @type {Selection[]} */ ([]),
  side: "Symbols",
  /** The event tree that is shown in place of the fault trees. */
  eventTree: /** @type {string | null} */ (null),
  /** Whether the top is drawn as a block diagram. */
  blocks: false,
  /** Which figure the nodes show. */
  figure: "probability",
  /** The subtrees that were opened, the last being shown. */
  trail: /** @type {string[]} */ ([]),
  collapsed: /** @type {Set<string>} */ (new Set()),
  /** A connection being drawn: "move", "share" or the type of a dependency. */
  tool: /** @type {{type: string, sources: Selection[]} | null} */ (null),
  /** The top that the panels analyse, if the user chose one. */
  top: /** @type {string | null} */ (null),
  numbers: /** @type {Numbers | null} */ (null),
  /** Whether `numbers` belong to the model as it stands. */
  fresh: false,
  /** The slider's place in `numbers.times`. */
  step: 0,
  /** While the slider is held, the panels wait. */
  sliding: false,
  marks: /** @type {Marks} */ ({}),
  panel: /** @type {string | null} */ (null),
  inspector: "Selection",
  /** Why the server cannot be reached, if it cannot. */
  offline: "",
  /** These hold nothing. Touching one redraws the views whose own state has changed. */
  live: null,
  dock: null,
  plots: null,
  outline: null,
  risk: null,
  wiring: null,
};

/** @typedef {keyof state} Key */

/** @type {{keys: Key[], draw: () => void}[]} */
const views = [];
/** @type {Set<Key>} */
const changed = new Set();

/** @param {Partial<state>} changes */
export function update(changes) {
  Object.assign(state, changes);
  if (!changed.size) queueMicrotask(redraw);
  for (const key of Object.keys(changes)) changed.add(/** @type {Key} */ (key));
}

function redraw() {
  const due = views.filter((view) => view.keys.some((key) => changed.has(key)));
  changed.clear();
  for (const view of due) view.draw();
}

/** Call `draw` now, and whenever one of the keys changes. @param {Key[]} keys @param {() => void} draw */
export function watch(keys, draw) {
  views.push({ keys, draw });
  draw();
}

/**
 * A value under a name that the user chose, which may well be "constructor".
 * @template T
 * @param {Record<string, T> | undefined} table
 * @param {string} name
 */
export const lookup = (table, name) => (table && Object.hasOwn(table, name) ? table[name] : undefined);

/** @param {string} table @param {string} name @returns {Data | undefined} */
export const entry = (table, name) => lookup(state.doc.data[table], name);

/** @param {string} table */
export const namesIn = (table) => Object.keys(state.doc.data[table] ?? {});

/** An entry of the model, or else of a file that it includes. @param {string} table @param {string} name @returns {Data | undefined} */
export const definition = (table, name) => entry(table, name) ?? lookup(state.doc.library[table], name);

/** @param {string} table */
export const definitionsIn = (table) => [...namesIn(table), ...Object.keys(state.doc.library[table] ?? {})];

/** The tables whose entries stand in the tree. */
export const NODE_TABLES = ["gates", "events", "instances"];

/** Types and subsystems have names of their own, which an element may have too. @param {string} name */
export const tableOf = (name) =>
  Object.keys(state.catalogue.tables).find((table) => !(table in state.doc.library) && entry(table, name));

/** Whether a name is a port of the opened subsystem, or a mode of one. @param {string} name */
export const isPort = (name) => Boolean(lookup(state.doc.inside?.ports, name));

/** What results call a node. In an opened subsystem that is its name in the chosen copy. @param {string} name */
export function flatName(name) {
  const { inside } = state.doc;
  return inside ? (lookup(inside.ports, name)?.[0] ?? `${inside.copy}.${name}`) : name;
}

/** @param {string} name */
export const isNode = (name) => NODE_TABLES.some((table) => entry(table, name));

/** A node's label, or else its name. @param {string} name */
export const labelOfNode = (name) =>
  String((entry("gates", name) ?? entry("instances", name) ?? entry("events", ownerOf(name)))?.label || name) +
  (ownerOf(name) !== name && entry("events", ownerOf(name))?.label ? ` (${name})` : "");

/** All that is selected. */
export const selected = () => (state.selection ? [state.selection, ...state.others] : []);

/** The common-cause groups that an event belongs to. @param {string} name */
export const groupsOf = (name) =>
  namesIn("ccf").filter((group) =>
    listOf(entry("ccf", group)?.members).some((member) => ownerOf(String(member)) === name),
  );

/** @param {unknown} value @returns {any[]} */
export const listOf = (value) => (Array.isArray(value) ? value : value == null ? [] : [value]);

/** A gate's inputs, which for a network are its blocks. @param {string} name @returns {string[]} */
export function inputsOf(name) {
  const gate = entry("gates", name);
  if (gate?.type !== "network") return listOf(gate?.inputs);
  const points = new Set(["in", "out", ...listOf(gate.points)]);
  return [...new Set(listOf(gate.links).flat())].filter((node) => !points.has(node));
}

/** @param {string} name */
export const isDependency = (name) => ["fdep", "macc", "mact"].includes(entry("gates", name)?.type);

/** @param {string} name */
export const takesInputs = (name) => Boolean(entry("gates", name)) && !isDependency(name);

/** The element behind the name of a copy (pump_2) or of a mechanism (pump.wear). @param {string} name */
export function ownerOf(name) {
  const prefix = `${state.doc.inside?.copy}.`;
  return state.doc.inside && name.startsWith(prefix) && !tableOf(name) && !isPort(name)
    ? ownOwnerOf(name.slice(prefix.length))
    : ownOwnerOf(name);
}

/** @param {string} name */
function ownOwnerOf(name) {
  const part = name.replace(/\.[^.]*$/, "");
  const instance = name.replace(/(_\d+)?\..*$/, "");
  const meanings = [name, name.replace(/_\d+$/, ""), part, part.replace(/_\d+$/, "")];
  return meanings.find(tableOf) ?? (entry("instances", instance) ? instance : name);
}

/** The elements that a problem or a warning is about. @param {import("./types.js").Problem} problem */
export const concerned = ({ element, about = [] }) => [...new Set((element ? [element] : about).map(ownerOf))];

/** The top that the panels and the time bar speak of. */
export function currentTop() {
  const wanted = [state.top, state.trail.at(-1)].find((name) => name && tableOf(name));
  return (wanted && flatName(wanted)) ?? state.doc.tops[0] ?? null;
}

/** The top that is drawn as blocks, by the name that edits know it by. */
export const blocksTop = () => (state.doc.inside ? (state.trail.at(-1) ?? state.doc.data.top ?? null) : currentTop());

export const currentTime = () => state.numbers?.times[state.step] ?? null;

/** The time to analyse. Null, where there is no slider, leaves it to the model. */
export const askedTime = () => (state.numbers?.times.length === 1 ? null : currentTime());
