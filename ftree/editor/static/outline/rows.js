/** The tree as a list of lines. */

import { roots } from "../canvas/navigate.js";
import { number, percent } from "../format.js";
import { withInherited } from "../forms/inherited.js";
import { countOfInputs, hasOwnUnit, rateUnit, timeUnit } from "../forms/units.js";
import { gateName } from "../palette.js";
import { entry, inputsOf, isDependency, isPort, listOf, lookup, namesIn, ownerOf, state } from "../store.js";

/** @typedef {{name: string, above: string[], again: boolean}} Row  `again`: it has a line further up too. */

export const MOST_ROWS = 600;

export function rows() {
  const used = new Set(namesIn("gates").flatMap(inputsOf).map(String).map(ownerOf));
  const tops = state.trail.length
    ? state.trail.slice(-1)
    : [...roots(), ...[...namesIn("instances"), ...namesIn("events")].filter((element) => !used.has(element))];
  const stack = tops.map((name) => ({ name, above: /** @type {string[]} */ ([]) })).reverse();
  /** @type {Row[]} */
  const found = [];
  const seen = new Set();
  for (let next = stack.pop(); next && found.length < MOST_ROWS; next = stack.pop()) {
    const { name, above } = next;
    found.push({ name, above, again: seen.has(name) });
    if (!seen.has(name) && !state.collapsed.has(name)) {
      for (const input of inputsOf(name).toReversed()) stack.push({ name: String(input), above: [...above, name] });
    }
    seen.add(name);
  }
  return found;
}

/** Whether an event is as it was made, so that it can still become a gate. @param {string} name */
export function isBlank(name) {
  const { life, probability } = entry("events", name) ?? {};
  return life?.rate === "" || probability === "";
}

/** A node's logic or failure data, in a few words. @param {string} name */
export function summary(name) {
  const gate = entry("gates", name);
  if (gate?.type === "k-of-n" && (gate.fail ?? gate.need) != null) {
    return `${gate.fail ?? gate.need} of ${countOfInputs(name)} must ${gate.fail == null ? "work" : "fail"}`;
  }
  if (gate) return gateName(String(gate.type)) + (isDependency(name) ? ` from ${gate.trigger ?? "?"}` : "");
  const [owner, instance] = [ownerOf(name), entry("instances", ownerOf(name))];
  if (instance) return `subsystem ${instance.of}`;
  if (!entry("events", owner)) return isPort(name) ? "port" : "not defined";
  const event = withInherited("events", owner);
  const share = name.startsWith(`${owner}.`) ? lookup(event.modes, name.slice(owner.length + 1)) : undefined;
  const part = share == null ? "" : `${typeof share === "number" ? percent(share) : share} of `;
  return part + eventSummary(["events", owner], event);
}

/** The failure data of an event or a type, in a few words. @param {string[]} path @param {import("../types.js").Data} event */
export function eventSummary(path, event) {
  if (event.life?.rate === "" || event.probability === "") return "no data yet";
  const { life, probability, frequency, mechanisms, kind, state: on, tests } = event;
  /** @param {import("../types.js").Path} keys @param {any} value @param {string} unit */
  const measured = (keys, value, unit) => (hasOwnUnit([...path, ...keys], value) ? value : `${number(value)} ${unit}`);
  const data =
    (life?.rate != null && measured(["life", "rate"], life.rate, rateUnit() || "rate")) ||
    (life?.type === "exponential" && `MTBF ${measured(["life", "mean"], life.mean, timeUnit())}`) ||
    (life != null && `${life.type ?? "constant"} life`) ||
    (probability != null && `p = ${number(probability)}`) ||
    (frequency != null && `frequency ${measured(["frequency"], frequency, rateUnit())}`) ||
    (kind === "house" && `house${on == null ? "" : on ? ", on" : ", off"}`) ||
    Object.keys(mechanisms ?? {}).join(", ");
  return data + (listOf(tests).length ? ", tested" : "");
}
