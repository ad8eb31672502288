/** The entries that upkeep is about: the model's own, and those in the subsystems that it uses. */

import { withTypes } from "../../forms/inherited.js";
import { isTable } from "../../forms/inputs.js";
import { definition, entry, state } from "../../store.js";

/** @import { Data } from "../../types.js" */
/** @typedef {{path: string[], text: string, own: Data, body: Data, isIncluded: boolean}} Entry  `body` has its types' keys too. */

/** @param {unknown} table @returns {[string, Data][]} */
const listed = (table) => (isTable(table) ? Object.entries(table).filter(([, body]) => isTable(body)) : []);

function usedSubsystems() {
  const designsIn = (/** @type {Data | undefined} */ user) => listed(user?.instances).map(([, { of }]) => String(of));
  const used = new Set(designsIn(state.doc.data));
  for (const name of used) for (const inner of designsIn(definition("subsystems", name))) used.add(inner);
  return [...used];
}

/** @param {string} table @returns {Entry[]} */
export function entriesOf(table) {
  /** @param {string} [design] */
  const within = (design) =>
    listed((design ? definition("subsystems", design) : state.doc.data)?.[table]).map(([name, own]) => ({
      path: [...(design ? ["subsystems", design] : []), table, name],
      text: `${table === "types" ? `every ${name}` : own.label || name}${design ? `, in each ${design}` : ""}`,
      own,
      body: withTypes(own),
      isIncluded: Boolean(design && !entry("subsystems", design)),
    }));
  return [...within(), ...usedSubsystems().flatMap((design) => within(design))];
}

/** Whether anything has a price. */
export const isPriced = () =>
  ["events", "gates", "stocks"].flatMap(entriesOf).some(({ body }) => Object.keys(body.cost ?? {}).length);
