/** What an event or a type has from the types that it is like, and how a form tells that from its own. */

import { edit } from "../api.js";
import { button, h } from "../dom.js";
import { definition, lookup } from "../store.js";
import { labelOf } from "./wording.js";

/** @import { Child } from "../dom.js" */
/** @import { Data, Path } from "../types.js" */

const WAYS = ["probability", "life", "mechanisms"];

/** @param {Data} keys */
const statesWay = (keys) => WAYS.some((way) => way in keys);

/** Each key of an entry's types, with the nearest type that has it. @param {Data | undefined} body */
function offered(body) {
  /** @type {Record<string, {type: string, value: unknown}>} */
  const keys = {};
  const seen = new Set();
  let type = body?.like;
  for (; typeof type === "string" && !seen.has(type); type = definition("types", type)?.like) {
    seen.add(type);
    const hidden = ["like", ...Object.keys(keys), ...(statesWay(keys) ? WAYS : [])];
    for (const [key, value] of Object.entries(definition("types", type) ?? {}))
      if (!hidden.includes(key)) keys[key] = { type, value };
  }
  return keys;
}

/** An entry with the keys that it has from its types. @param {string} table @param {string} name */
export const withInherited = (table, name) => withTypes(definition(table, name) ?? {});

/** The same, of an entry's own keys. @param {Data} own @returns {Data} */
export function withTypes(own) {
  if (own.like == null) return own;
  const kept = Object.entries(offered(own)).filter(([key]) => !(WAYS.includes(key) && statesWay(own)));
  return { ...Object.fromEntries(kept.map(([key, { value }]) => [key, value])), ...own };
}

/**
 * Rows that show a value which comes from elsewhere, or one that replaces it.
 * @param {Path} path
 * @param {string} source
 * @param {boolean} isOwn
 * @param {Child} rows
 */
export function withOrigin(path, source, isOwn, rows) {
  const key = String(path.at(-1));
  const props = { class: "link", "aria-label": `Reset ${labelOf(key)}` };
  const note = isOwn
    ? [h("span", {}, `Replaces that of ${source}`), button("Reset", () => edit({ op: "reset", path }), props)]
    : h("span", {}, `From ${source}`);
  return h("div", { key, class: isOwn ? "replacing" : "inherited" }, rows, h("div", { class: "origin" }, note));
}

/** The rows of one key of an event or a type, marked if its type has that key. @param {Path} path @param {Child} rows */
export function marked(path, rows) {
  const [table, name, key] = path.map(String);
  const keys = path.length === 3 ? offered(definition(table, name)) : {};
  const source = lookup(keys, WAYS.includes(key) ? (WAYS.find((way) => way in keys) ?? key) : key);
  return source ? withOrigin(path, `the type ${source.type}`, key in (definition(table, name) ?? {}), rows) : rows;
}
