/** Shows a state of the system on the drawing. */

import { showMenu } from "../commands.js";
import { number } from "../format.js";
import { labelOfNode, lookup, ownerOf } from "../store.js";

const MOST_CHOICES = 24;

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
    notes.set(name, down && all.length > 1 ? `${down} of ${all.length} failed` : (notes.get(all[0]) ?? ""));
    if (down === all.length) failed.add(name);
  }
  return { failed, notes: Object.fromEntries(notes) };
}

/** Act on the one part that a click means, asking which if there are several. @param {string[]} names @param {(name: string) => unknown} act */
export function withOneOf(names, act) {
  if (names.length < 2) return names.forEach(act);
  const { left = 0, bottom = 0 } = document.querySelector(".node.selected")?.getBoundingClientRect() ?? {};
  const place = new MouseEvent("click", { clientX: left, clientY: bottom });
  showMenu(place, [names.slice(0, MOST_CHOICES).map((name) => [name, () => act(name)])]);
}

/** The dependencies that have acted. @param {{active: string[], causes: Record<string, string>}} state */
export const acting = ({ active, causes }) => new Set([...active, ...Object.values(causes)]);

/**
 * The failures after a click on an event. On a stack of copies, each click fails one more, and then all are restored.
 * @param {string[]} failed
 * @param {string} name
 * @param {Record<string, string[]> | undefined} stacks
 */
export function toggled(failed, name, stacks) {
  const copies = lookup(stacks, name) ?? [name];
  const next = copies.find((copy) => !failed.includes(copy));
  return next ? [...failed, next] : failed.filter((event) => !copies.includes(event));
}

/**
 * The nodes that stand for an event of a result: itself, its stack or its mode's, or the members that a common cause strikes.
 * @param {string} name
 * @param {Record<string, string[]> | undefined} struck
 */
export const drawnAs = (name, struck) =>
  (lookup(struck, name) ?? [name]).flatMap((event) => [event, event.replace(/_\d+(?=\.[^.]*$)/, ""), ownerOf(event)]);

/** @param {string} name @param {Record<string, string[]> | undefined} struck */
export function eventText(name, struck) {
  const members = lookup(struck, name);
  if (!members) return labelOfNode(name);
  const [owner, another] = new Set(members.map(ownerOf));
  const isWholeStack = !another && name.endsWith("[all]");
  return `Common cause of ${isWholeStack ? `${members.length} × ${labelOfNode(owner)}` : members.map(labelOfNode).join(" + ")}`;
}
