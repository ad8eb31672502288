/** Rates and times: which fields hold one, and how it reads in other units. The server converts what is typed. */

import { number } from "../format.js";
import { entry, inputsOf, lookup, state } from "../store.js";

/** @import { Path } from "../types.js" */

const YEAR = 8760;
const TIMES = ["period", "first", "duration", "age", "mission_time", "time", "life"];
const TIMES_OF_A_LAW = ["mean", "scale", "location", "median"];

export const timeUnit = () => String(state.doc.data.time_unit ?? "");
export const rateUnit = () => timeUnit() && `/${timeUnit().replace(/(?<=..)s$/, "")}`;

/** @param {Path} path */
export const isLimit = (path) => path[0] === "requirements" && ["max", "min"].includes(String(path[2]));

/** The figure that a requirement limits. @param {Path} path */
function limitedAt(path) {
  const { figure, end } = entry("requirements", String(path[1])) ?? {};
  return lookup(state.catalogue.figures, figure ?? (end ? "frequency" : "probability"));
}

/** The unit of a field of an Arrhenius law, if it is one. @param {Path} path */
function arrheniusUnit(path) {
  const law = path.slice(0, -1).reduce((/** @type {any} */ table, key) => table?.[key], state.doc.data);
  const units = { energy: "eV", ambient: "K", heating: "K per load", reference: law?.of ? "K" : "load" };
  return law?.type === "arrhenius" ? lookup(units, String(path.at(-1))) : undefined;
}

/** What stands beside a field. @param {Path} path @param {boolean} isFilled  An empty one may show an example with a unit. */
export function unitAt(path, isFilled) {
  const quantity = quantityAt(path);
  const unit = quantity && (quantity === "rate" ? rateUnit() : timeUnit());
  if (!isLimit(path)) return arrheniusUnit(path) ?? (isFilled && unit);
  return unit || (quantity ? `${quantity === "rate" ? "per " : ""}time unit` : limitedAt(path)?.unit);
}

/** @param {Path} path */
export function quantityAt(path) {
  if (isLimit(path)) return ["rate", "time"].find((unit) => unit === limitedAt(path)?.unit) ?? null;
  const [key, record] = [String(path.at(-1)), String(path.at(-2))];
  if (path[0] === "parameters" || ["shares", "size", "strength", "stress"].includes(record)) return null;
  if (["rate", "frequency"].includes(key)) return "rate";
  return TIMES.includes(key) || (TIMES_OF_A_LAW.includes(key) && TIMES.includes(record)) ? "time" : null;
}

/** A value in the other usual units. @param {Path} path @param {unknown} value */
export function equivalents(path, value) {
  const { hours } = state.doc;
  if (typeof value !== "number" || value <= 0) return "";
  if (arrheniusUnit(path) === "K") return `${number(Math.round(100 * value - 27315) / 100, 6)} °C`;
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
  const counts = inputsOf(gate).map((name) => entry("events", name)?.count ?? 1);
  return counts.every((it) => typeof it === "number") ? counts.reduce((sum, it) => sum + it, 0) : "n";
}
