/** How an event fails: the choice among a rate, an MTBF, a probability and the rest. A switch keeps what it can. */

import { edit } from "../api.js";
import { dropdown, h } from "../dom.js";
import { state } from "../store.js";
import { fieldRows } from "./fields.js";
import { marked } from "./inherited.js";
import { numberRow, row } from "./inputs.js";
import { recall, reciprocal, remember } from "./memory.js";

/** @import { Data, Field } from "../types.js" */

export const WAY_KEYS = ["life", "probability", "mechanisms", "frequency"];
const WAYS = [
  ["rate", "Rate"],
  ["mean", "MTBF"],
  ["probability", "Probability"],
  ["life", "Life"],
  ["mechanisms", "Mechanisms"],
  ["frequency", "Frequency (an initiator)"],
  ["none", "Only a dependency"],
];

/** @param {string} key */
export const eventField = (key) =>
  /** @type {Field} */ (state.catalogue.forms.Event.fields.find((field) => field.key === key));

/** @param {string} name @param {Data} event */
export function wayOf(name, event, table = "events") {
  const key = WAY_KEYS.find((way) => way in event) ?? "none";
  const { type, ...rest } = event.life ?? {};
  const [only, another] = Object.keys(rest);
  const isPlain = type === "exponential" && !another && recall([table, name], "way") !== "life";
  return key === "life" && isPlain ? (only === "mean" ? "mean" : "rate") : key;
}

/** @param {string} name @param {Data} event @param {string} way */
function switchWay(name, event, way, table = "events") {
  const path = [table, name];
  for (const key of WAY_KEYS) remember(path, key, event[key]);
  remember(path, "way", way);
  if (event.life?.type) remember([...path, "life"], event.life.type, event.life);
  const mechanisms = Object.values(event.mechanisms ?? {});
  const life = event.life ?? (mechanisms.length === 1 ? mechanisms[0]?.life : null) ?? recall(path, "life");
  const constant = life?.type === "exponential" ? life : (recall([...path, "life"], "exponential") ?? {});
  const rate = event.frequency ?? constant.rate ?? reciprocal(constant.mean);
  const known = recall(path, "mechanisms");
  const isGiven = life != null && life.rate !== "" && life.mean !== "";
  const [only, another] = Object.keys(known ?? {});
  /** @type {Record<string, Data>} */
  const bodies = {
    rate: { life: { type: "exponential", rate } },
    mean: { life: { type: "exponential", mean: (event.frequency == null && constant.mean) || reciprocal(rate) } },
    probability: { probability: recall(path, "probability") ?? "" },
    life: { life: life ?? { type: "exponential", rate } },
    mechanisms: {
      mechanisms: another
        ? known
        : { [only ?? "wear"]: { ...known?.[only], life: isGiven ? life : { type: "weibull" } } },
    },
    frequency: { frequency: rate },
  };
  if (only && !another && !("life" in known[only])) bodies.mechanisms = { mechanisms: known };
  return edit(...WAY_KEYS.map((key) => ({ op: "put", path: [...path, key], value: bodies[way]?.[key] ?? null })));
}

/** @param {string} name @param {Data} event @param {Record<string, any>} props */
export const wayChoice = (name, event, props = {}, table = "events") =>
  dropdown(
    WAYS.map(([way, text]) => [way, way === "none" && event.like ? `Its type, ${event.like}` : text]),
    wayOf(name, event, table),
    (way) => switchWay(name, event, way, table),
    props,
  );

/** @param {string} name @param {Data} event */
export function failureRows(name, event, table = "events") {
  const [path, way] = [[table, name], wayOf(name, event, table)];
  const isPlain = way === "rate" || way === "mean";
  const plain = {
    ...eventField("frequency"),
    required: true,
    doc: "A number in the model's unit, or with a unit of its own, which is converted.",
    default: way === "rate" ? "2e-6/h, 0.02/year or 500 FIT" : "50000 h or 6 years",
  };
  const rows = h(
    "div",
    { key: "failure" },
    row("Fails by", "", wayChoice(name, event, {}, table)),
    isPlain && numberRow(way === "rate" ? "Rate" : "MTBF", [...path, "life", way], plain, event.life[way]),
    WAY_KEYS.filter((key) => key in event && !(isPlain && key === "life")).map((key) =>
      fieldRows([...path, key], { ...eventField(key), required: true }, event[key]),
    ),
  );
  return marked([...path, WAY_KEYS.find((key) => key in event) ?? ""], rows);
}
