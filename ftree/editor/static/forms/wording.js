/** What makes the generated forms read well: which fields exclude each other, which can wait, and what to call them. */

import { titled } from "../format.js";

/** @import { Data, Form, Path } from "../types.js" */

const ALTERNATIVES = [
  ["max", "min", "sil"],
  ["age", "period"],
  ["need", "fail", "demand"],
  ["rate", "period", "times"],
  ["rate", "mean"],
  ["factor", "life"],
];

const RARE = [
  "dormancy",
  "capacity",
  "history",
  "replace",
  "on_demand",
  "first",
  "duration",
  "replace_above",
  "stagger",
  "steps",
  "link",
  "partial",
  "may_overlap",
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
  state: "Has occurred",
  of: "Driven by",
  first: "First at",
  on_demand: "Fails to start",
  replace: "Planned renewal",
  document: "Title block",
  sil: "SIL",
  end: "End state",
  to: "Must be fed",
};

/** @type {Record<string, string>} */
const OPTIONS = {
  need: "How many must work",
  fail: "How many must fail",
  demand: "A demand on capacity",
  max: "An upper limit",
  min: "A lower limit",
  sil: "A SIL band",
};

/** @param {Data} event */
const wears = (event) => "life" in event || "mechanisms" in event;

export const ALL_HIDDEN = "All failures are hidden until a test, unless detected gives the share that shows at once.";

/** Whether a repaired event's failures are hidden only because it has tests. @param {Data} event */
export const hidesAll = (event) =>
  Boolean(event.repair && event.tests) &&
  [event, ...Object.values(event.mechanisms ?? {})].every((part) => part?.detected == null);

/** When a field that is not given is worth showing. @type {Record<string, (value: Data, form: Form) => boolean>} */
const RELEVANT = {
  theta: (value) => value.history === "power",
  weights: (value) => ["weighted", "fixed"].includes(value.rule),
  ring: (value) => value.rule === "neighbours",
  table: (value) => value.rule === "table",
  exponent: (value, form) => value.decay === "power" || !form.fields.some((field) => field.key === "decay"),
  combine: (value) => Object.keys(value.mechanisms ?? {}).length > 1,
  repair: wears,
  tests: wears,
  replace: wears,
  detected: (value, form) => Boolean(form.type) || wears(value),
  profile: (value, form) => !form.fields.some((field) => field.key === "kind"),
  ambient: (value) => !value.of,
  heating: (value) => !value.of,
  redraw: (value) => "source" in value,
  state: (value) => value.kind === "house",
  transient: () => false,
  frequency_factor: () => false,
};

/** @param {string} key @param {Path} path */
export const labelOf = (key, path = []) =>
  key === "top" && path.length > 1
    ? "Top event"
    : key === "of" && path[0] === "instances"
      ? "Subsystem"
      : (LABELS[key] ?? titled(key));

/** @param {string} key */
export const optionText = (key) => OPTIONS[key] ?? titled(key);

/** The fields of a form of which only one may be given. @param {Form} form */
export function alternativesOf({ fields }) {
  const found = ALTERNATIVES.map((keys) => keys.flatMap((key) => fields.find((field) => field.key === key) ?? []));
  return found.find((list, index) => list.length === ALTERNATIVES[index].length) ?? [];
}

/** @param {Form} form @param {string} key @param {Data} value */
export function isRelevant(form, key, value) {
  if (value.kind === "house")
    return ["profile", "label", "attributes"].includes(key) || (key === "state" && !value.profile);
  return RELEVANT[key]?.(value, form) ?? true;
}

/**
 * Whether a field goes under "More". One that changes the numbers never hides there once it is given, unless the canvas shows it.
 * @param {string} key
 * @param {Path} path
 * @param {Data} value
 */
export function isRare(key, path, value) {
  if (key === "attributes" || (key === "label" && path.length > 2)) return true;
  if (["sequences", "branches", "heading_notes"].includes(key)) return true;
  if (key in value || path[0] === "document") return false;
  if (key === "detected") return !value.tests;
  if (key === "modes") return path.length > 2;
  return RARE.includes(key) || (key === "source" && path.length === 2);
}
