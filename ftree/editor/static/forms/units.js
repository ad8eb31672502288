/** Rates and times: which fields hold one, and how it reads in other units. The server does the converting. */

import { number } from "../format.js";
import { definition, entry, inputsOf, lookup, state } from "../store.js";
import { withInherited } from "./inherited.js";

/** @import { Path } from "../types.js" */

const YEAR = 8760;
const MOST_USES = 10;
/** @type {Record<string, string>} */
const FIXED_UNITS = { energy: "eV", temperature: "K", "temperature difference": "K per load" };

export const timeUnit = () => String(state.doc.data.time_unit ?? "");
export const rateUnit = () => timeUnit() && `/${timeUnit().replace(/(?<=..)s$/, "")}`;

/** @param {Path} path */
export const isLimit = (path) => path[0] === "requirements" && ["max", "min"].includes(String(path[2]));

/** The figure that a requirement limits. @param {Path} path */
function limitedAt(path) {
  const { figure, end } = entry("requirements", String(path[1])) ?? {};
  return lookup(state.catalogue.figures, figure ?? (end ? "frequency" : "probability"));
}

/** @type {WeakMap<object, Map<string, Path[]>>} */
const uses = new WeakMap();

/** The paths of the fields that hold a parameter's name alone. @param {string} name @param {string} design  The subsystem that has it, if any. */
function usesOf(name, design) {
  const { data, library } = state.doc;
  /** @type {Map<string, Path[]>} */
  const found = uses.get(data) ?? new Map();
  /** @param {unknown} value @param {Path} path */
  function visit(value, path) {
    if (typeof value === "string") {
      const isOwn = path[0] === "subsystems" && lookup(definition(path[0], String(path[1]))?.parameters, value) != null;
      const key = `${isOwn ? path[1] : ""}/${value}`;
      if (isOwn || definition("parameters", value) != null)
        found.set(key, [...(found.get(key) ?? []).slice(0, MOST_USES), path]);
    } else if (value && typeof value === "object" && !["parameters", "set"].includes(String(path.at(-1)))) {
      for (const [key, inner] of Array.isArray(value) ? value.entries() : Object.entries(value))
        visit(inner, [...path, key]);
    }
  }
  if (!uses.has(data)) for (const source of [data, library]) visit(source, []);
  uses.set(data, found);
  return found.get(`${design}/${name}`) ?? [];
}

/**
 * What the number at a path measures, as its field and those around it declare. A parameter measures what its uses do.
 * @param {Path} path
 * @returns {string | undefined}
 */
function dimensionAt(path) {
  if (path[0] === "parameters" && ["", "value"].includes(path.slice(2).join())) {
    return usesOf(String(path[1]), "").map(dimensionAt).find(Boolean);
  }
  if (path[0] === "instances" && path[2] === "set" && path.length === 4) {
    const design = String(entry("instances", String(path[1]))?.of);
    return usesOf(String(path[3]), design).map(dimensionAt).find(Boolean);
  }
  if (isLimit(path)) return limitedAt(path)?.unit;
  const { forms, tables, gates } = state.catalogue;
  const table = lookup(tables, String(path[0]));
  /** @type {any} */
  let value = table ? withInherited(String(path[0]), String(path[1])) : state.doc.data;
  let classes = path[0] === "gates" ? Object.values(gates) : [table ?? "Header"];
  let [dimension, isMember] = ["", false];
  for (const key of path.slice(table ? 2 : 0)) {
    const kinds = classes.map((name) => forms[name]);
    const form = kinds.find((kind) => kind.type === (value?.type ?? "")) ?? kinds[0];
    const field = isMember ? undefined : form?.fields.find((candidate) => candidate.key === key);
    if (key === "reference" && value?.type === "arrhenius" && value.of) return "temperature";
    if (field?.dimension === "per variate") dimension = dimension === "time" ? "rate" : "";
    else if (field && !["variate", "spread"].includes(field.dimension ?? "")) dimension = field.dimension ?? "";
    if (key === "rate" && dimension === "contextual" && (value?.exponent ?? 1) === 1) return "rate";
    [classes, isMember, value] = [field?.classes ?? classes, field?.many === "table", value?.[key]];
  }
  return dimension;
}

/** What a value that was written with its unit comes to in the model's. @param {Path} path @param {unknown} value */
export const convertedAt = (path, value) =>
  lookup(state.doc.converted, `${path.filter((part) => typeof part === "string").join("/")}=${value}`);

/** Whether a value is a number that carries its own unit. @param {Path} path @param {unknown} value */
export const hasOwnUnit = (path, value) => typeof value === "string" && convertedAt(path, value) != null;

/** The model's unit for a field. @param {Path} path */
function ownUnit(path) {
  const quantity = quantityAt(path);
  return quantity ? (quantity === "rate" ? rateUnit() : timeUnit()) : lookup(FIXED_UNITS, dimensionAt(path) ?? "");
}

/** What stands beside a field. @param {Path} path @param {unknown} value  An empty one may show an example with a unit. */
export function unitAt(path, value) {
  const [quantity, unit] = [quantityAt(path), ownUnit(path)];
  if (hasOwnUnit(path, value)) return "";
  if (!isLimit(path)) return (!quantity || (value != null && value !== "")) && unit;
  return unit || (quantity ? `${quantity === "rate" ? "per " : ""}time unit` : limitedAt(path)?.unit);
}

/** @param {Path} path */
export const quantityAt = (path) => ["rate", "time"].find((unit) => unit === dimensionAt(path)) ?? null;

/** A value in the model's unit if it has its own, and else in the other usual ones. @param {Path} path @param {unknown} value */
export function equivalents(path, value) {
  const { hours } = state.doc;
  if (hasOwnUnit(path, value)) {
    const converted = `${number(convertedAt(path, value), 6)} ${ownUnit(path) ?? ""}`.trim();
    return converted === value ? "" : `= ${converted}`;
  }
  if (typeof value !== "number" || value <= 0) return "";
  if (dimensionAt(path) === "temperature") return `${number(Math.round(100 * value - 27315) / 100, 6)} °C`;
  if (!hours || !quantityAt(path)) return "";
  /** @param {number} time */
  const inYears = (time) => `${number(time / YEAR, 3)} year${time === YEAR ? "" : "s"}`;
  if (quantityAt(path) === "time") {
    return hours !== 1 ? `${number(value * hours)} h` : value >= YEAR / 4 ? inYears(value) : "";
  }
  const rate = value / hours;
  const other = hours === 1 ? `${number(rate * YEAR, 3)}/y` : `${number(rate, 3)} /h`;
  return path.at(-2) === "life"
    ? `${other} · ${number(rate * 1e9, 3)} FIT · MTBF ${number(1 / rate / YEAR, 3)} y`
    : other;
}

/** How many inputs a gate has, counting copies. It is "n" where an expression gives their number. @param {string} gate */
export function countOfInputs(gate) {
  const counts = inputsOf(gate).map(
    (name) => withInherited(entry("instances", name) ? "instances" : "events", name).count ?? 1,
  );
  return counts.every((count) => typeof count === "number") ? counts.reduce((sum, count) => sum + count, 0) : "n";
}
