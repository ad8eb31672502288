/** Shows a state of the system on the drawing. */

import { number } from "../format.js";

/**
 * The marks for failed nodes and loads. A stack of copies says how many have failed, and is marked once all have.
 * @param {Iterable<string>} holding
 * @param {Record<string, number>} loads
 * @param {Record<string, string[]>} copies
 * @returns {{failed: Set<string>, notes: Record<string, string>}}
 */
export function stateMarks(holding, loads, copies) {
  const failed = new Set(holding);
  const notes = new Map(Object.entries(loads).map(([name, load]) => [name, `load ${number(load, 3)}`]));
  for (const name of failed) notes.set(name, "failed");
  for (const [name, all] of Object.entries(copies)) {
    const down = all.filter((copy) => failed.has(copy)).length;
    notes.set(name, down ? `${down}/${all.length} failed` : (notes.get(all[0]) ?? ""));
    if (down === all.length) failed.add(name);
  }
  return { failed, notes: Object.fromEntries(notes) };
}
