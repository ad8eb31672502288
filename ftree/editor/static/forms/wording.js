/** What makes the generated forms read well: which fields exclude each other, which can wait, and what to call them. */

import { titled } from "../format.js";

/** @import { Data, Form, Path } from "../types.js" */

const ALTERNATIVES = [
  ["probability", "life", "mechanisms"],
  ["need", "fail", "demand"],
  ["rate", "period", "times"],
  ["rate", "mean"],
  ["factor", "life"],
];

/** @type {Record<string, string>} */
const LABELS = {
  need: "Must work",
  fail: "Must fail",
  sd: "Std. deviation",
  count: "Copies",
  load: "Shared load",
  stress: "Stress law",
  top: "Top events",
  state: "Holds",
};

/** @type {Record<string, string>} */
const OPTIONS = { need: "How many must work", fail: "How many must fail", demand: "A demand on capacity" };

/** When a field that is not given is worth showing. @type {Record<string, (value: Data, form: Form) => boolean>} */
const RELEVANT = {
  theta: (value) => value.history === "power",
  weights: (value) => ["weighted", "fixed"].includes(value.rule),
  ring: (value) => value.rule === "neighbours",
  table: (value) => value.rule === "table",
  exponent: (value, form) => value.decay === "power" || !form.fields.some((field) => field.key === "decay"),
  combine: (value) => Object.keys(value.mechanisms ?? {}).length > 1,
  repair: (value) => "life" in value || "mechanisms" in value,
  redraw: (value) => "source" in value,
  state: (value) => value.kind === "house",
  transient: () => false,
};

/** @param {string} key */
export const labelOf = (key) => LABELS[key] ?? titled(key);

/** @param {string} key */
export const optionText = (key) => OPTIONS[key] ?? titled(key);

/** The fields of a form of which only one may be given. @param {Form} form */
export function alternativesOf({ fields }) {
  const found = ALTERNATIVES.map((keys) => keys.flatMap((key) => fields.find((field) => field.key === key) ?? []));
  return found.find((list, index) => list.length === ALTERNATIVES[index].length) ?? [];
}

/** @param {Form} form @param {string} key @param {Data} value */
export function isRelevant(form, key, value) {
  if (value.kind === "house") return ["state", "label", "attributes"].includes(key);
  return RELEVANT[key]?.(value, form) ?? true;
}

/**
 * Whether a field goes under "More". One that changes the numbers never hides there once it is given.
 * @param {string} key
 * @param {Path} path
 * @param {Data} value
 */
export function isRare(key, path, value) {
  if (key === "attributes" || (key === "label" && path.length > 2)) return true;
  return ["dormancy", "capacity", "history"].includes(key) && !(key in value);
}
