/** Places in the tree: what is selected, cut or being connected. They follow every change of the model. */

import { NODE_TABLES, inputsOf, isNode, namesIn, ownerOf, state, tableOf, update } from "./store.js";

/** @import { Doc, Selection } from "./types.js" */

/** The gates that have a node as an input. @param {string} drawn @param {Doc} doc */
const usersOf = (drawn, { data } = state.doc) =>
  Object.keys(data.gates ?? {}).filter((gate) => [data.gates[gate].inputs].flat().includes(drawn));

/** The gate that a node leaves when it moves. The top of an opened subtree is drawn without it. @param {Selection} place */
export function homeOf({ drawn, parent }) {
  const [only, another] = parent ? [parent] : usersOf(drawn);
  return another ? null : (only ?? null);
}

/** The places that lie in no branch of another. A branch moves, or is copied, whole. @param {Selection[]} places */
export function outermost(places) {
  const inside = new Set(places.map((place) => place.name));
  for (const gate of inside) for (const input of inputsOf(gate)) inside.add(input);
  return places.filter((place) => !inside.has(homeOf(place) ?? ""));
}

/**
 * Bring all that names an element up to date with a change of the model, and let go of what is gone.
 * @param {Doc} before
 */
export function followChange(before) {
  const { renamed } = state.doc;
  /** @param {string} name @param {string[]} tables */
  const now = (name, tables = NODE_TABLES) =>
    (renamed ?? []).reduce(
      (current, [old, next]) => (old.length === 2 && tables.includes(old[0]) && old[1] === current ? next[1] : current),
      name,
    );
  /** @param {Selection} place @returns {Selection[]} The place as it is now, or none. */
  function followed(place) {
    if (!NODE_TABLES.includes(place.table)) {
      const name = now(place.name, [place.table]);
      return namesIn(place.table).includes(name) ? [{ ...place, name, drawn: name }] : [];
    }
    // An input that was not defined has just become an element of that name.
    const name = now(place.name) || (isNode(place.name) && !isIn(before, place.name) ? place.name : "");
    const drawn = name + place.drawn.slice(place.name.length);
    const [users, had] = [usersOf(drawn), usersOf(place.drawn, before).map((gate) => now(gate))];
    const stayed = place.parent && users.includes(now(place.parent));
    const parent = stayed ? now(String(place.parent)) : (users.find((gate) => !had.includes(gate)) ?? null);
    const isGone = !name || (!stayed && !isNode(name)) || (place.parent && !parent && users.length);
    return isGone ? [] : [{ table: tableOf(ownerOf(name)) ?? place.table, name, drawn, parent }];
  }
  /** The same object, if nothing has changed: the drawing knows by it which of several places was clicked. @param {Selection | null} place */
  const kept = (place) =>
    (place ? followed(place) : []).map((next) =>
      Object.entries(next).every(([key, value]) => /** @type {any} */ (place)[key] === value) ? (place ?? next) : next,
    );
  const { tool, eventTree, top } = state;
  const [selection = null, ...others] = [state.selection, ...state.others].flatMap(kept);
  const sources = tool?.sources.flatMap(kept) ?? [];
  const nodes = (/** @type {Iterable<string>} */ names) => [...names].map((name) => now(name)).filter(isNode);
  update({
    ...(selection !== state.selection && { selection }),
    others,
    // Another tab does not tell what it has renamed, so a name may now be another part's.
    cut: renamed ? state.cut.flatMap(kept) : [],
    tool: tool && (sources.length || !tool.sources.length) ? { ...tool, sources } : null,
    eventTree: eventTree && (now(eventTree, ["event_trees"]) || eventTree),
    trail: nodes(state.trail),
    collapsed: new Set(nodes(state.collapsed)),
    top: top && (now(top) || null),
  });
}

/** @param {Doc} doc @param {string} name */
const isIn = ({ data }, name) => NODE_TABLES.some((table) => Object.hasOwn(data[table] ?? {}, name));
