/** A sweep over the sizes, counts and periods of a model, for the cheapest design. */

import { edit, toast } from "../../api.js";
import { button, dropdown, h, iconButton, textbox } from "../../dom.js";
import { figureChoice } from "../../figures.js";
import { estimate, number, parseNumber, titled, withUnit } from "../../format.js";
import { unitAt } from "../../forms/units.js";
import { askedTime, currentTop, listOf, namesIn, state } from "../../store.js";
import { bar, empty, outcome, redraw, table, taskFor, timeText, warnings } from "../panel.js";
import { entriesOf, isPriced } from "./entries.js";

/** @import { Path } from "../../types.js" */
/** @typedef {{path: Path, text: string, value: unknown, least?: number}} Knob  A count has its `least` value. */

const MOST_DESIGNS = 200;
const LIMITED = ["mean_probability", "probability", "unreliability", "mean_frequency", "production", "mttf"];
const task = taskFor("designs");
const atFirst = () => ({ varied: /** @type {Map<string, string>} */ (new Map()), figure: LIMITED[0], limit: "" });
const settings = atFirst();

/** @param {Partial<settings>} changes */
function change(changes) {
  Object.assign(settings, changes);
  redraw();
}

/** All that a design can choose. */
function knobs() {
  /** @type {Knob[]} */
  const found = [];
  /** @param {Path} path @param {string} text @param {number} [least] */
  function offer(path, text, least) {
    const value = path.reduce((/** @type {any} */ data, key) => data?.[key], state.doc.data);
    // What follows a parameter is varied through that.
    if (/^[\d.]/.test(String(value))) found.push({ path, text: withUnit(text, unitAt(path, value)), value, least });
  }
  for (const { path, text } of entriesOf("stocks")) offer([...path, "size"], `Size of ${text}`, 0);
  for (const { path, text } of entriesOf("crews")) offer([...path, "size"], `Size of ${text}`, 1);
  for (const { path, text, own } of ["instances", "events", "types"].flatMap(entriesOf)) {
    offer([...path, "count"], `Copies of ${text}`, 1);
    for (const key of ["age", "period"]) offer([...path, "replace", key], `Renewal ${key} of ${text}`);
    for (const index of listOf(own.tests).keys()) {
      offer([...path, "tests", index, "period"], `Test period ${index ? `${index + 1} ` : ""}of ${text}`);
    }
  }
  for (const name of namesIn("parameters")) {
    offer(["parameters", name], name);
    offer(["parameters", name, "value"], name);
  }
  return found;
}

const keyOf = (/** @type {Knob} */ knob) => JSON.stringify(knob.path);
const varied = () => knobs().filter((knob) => settings.varied.has(keyOf(knob)));

/** Values around the model's own, in its unit. @param {Knob} knob */
function usualValues({ value, least }) {
  const [, digits = "1", unit = ""] = /^([\d.]+(?:e[-+]?\d+)?)(.*)$/i.exec(String(value)) ?? [];
  const own = Number(digits);
  const isCount = least != null || (!unit && Number.isInteger(own) && own < 10);
  if (isCount) return `${Math.max(least ?? 1, own - 2)}..${own + 3}`;
  return [0.25, 0.5, 1, 2, 4].map((factor) => Number((factor * own).toPrecision(6)) + unit).join(", ");
}

/** The values in a text such as "0..4" or "6 months, 1 year". @param {string} text */
const valuesIn = (text) =>
  text.split(/[,;]/).flatMap((item) => {
    const [, first, last] = /^\s*(\d+)\s*(?:\.\.|to|-)\s*(\d+)\s*$/.exec(item) ?? [];
    const length = Math.min(Number(last) - Number(first) + 1, MOST_DESIGNS + 1);
    return first ? Array.from({ length }, (_, step) => Number(first) + step) : (parseNumber(item.trim()) ?? []);
  });

const isHigherBetter = () => ["production", "mttf"].includes(settings.figure);

/** What to ask the server, or why there is nothing to ask. */
function question() {
  const choices = varied().map((knob) => ({
    path: knob.path,
    name: `_${knob.path.slice(1).join("_")}`.replace(/[^\p{L}\p{N}]/gu, "_").replace(/^_(?=\p{L})/u, ""),
    values: valuesIn(settings.varied.get(keyOf(knob)) ?? ""),
  }));
  const count = choices.reduce((product, { values }) => product * values.length, 1);
  if (!isPriced()) return "Type the prices under Costs first.";
  if (!knobs().length) return "Nothing can vary yet. Give the model a stock, copies, a renewal, a test or a parameter.";
  if (!choices.length) return "Choose what may vary. Each combination is then costed.";
  if (!count) return "Give the values to try, such as 0..4 or 6 months, 1 year.";
  if (count > MOST_DESIGNS) return `That is more than ${MOST_DESIGNS} designs. Take fewer values.`;
  const where = settings.limit ? [`${settings.figure} ${isHigherBetter() ? ">=" : "<="} ${settings.limit}`] : [];
  return { top: currentTop(), time: askedTime(), choices, where };
}

function tools() {
  /** @param {Knob} knob @param {string | null} text */
  function vary(knob, text) {
    if (text === null) settings.varied.delete(keyOf(knob));
    else settings.varied.set(keyOf(knob), text);
    redraw();
  }
  const free = knobs().filter((knob) => !settings.varied.has(keyOf(knob)));
  const choose = (/** @type {string} */ index) => index && vary(free[Number(index)], usualValues(free[Number(index)]));
  return h("div", { class: "tools wrapping" }, [
    varied().map((knob) =>
      h("span", { class: "knob", key: keyOf(knob) }, [
        h(
          "label",
          {},
          knob.text,
          textbox(settings.varied.get(keyOf(knob)) ?? "", (text) => vary(knob, text)),
        ),
        iconButton("close", `Keep ${knob.text} fixed`, () => vary(knob, null)),
      ]),
    ),
    free.length > 0 &&
      dropdown([["", "Vary…"], ...free.map((knob, index) => [String(index), knob.text])], "", choose, {
        "aria-label": "Vary",
        key: "vary",
      }),
    h("span", { class: "knob", key: "limit" }, [
      figureChoice(settings.figure, (figure) => change({ figure }), LIMITED, "Figure to limit"),
      isHigherBetter() ? "≥" : "≤",
      textbox(settings.limit, (limit) => change({ limit }), {
        "aria-label": "Limit",
        placeholder: "no limit",
        class: "short",
      }),
    ]),
  ]);
}

/** @param {any} result */
function listing({ cases, paths, parameters, time, warnings: texts }) {
  /** @type {(Knob | undefined)[]} */
  const columns = paths.map((/** @type {Path} */ path) => knobs().find((knob) => keyOf(knob) === JSON.stringify(path)));
  const valuesOf = (/** @type {any} */ design) => parameters.map((/** @type {string} */ name) => design.values[name]);
  const isApplied = (/** @type {any} */ design) =>
    columns.every((knob, index) => knob?.value === valuesOf(design)[index]);
  /** @param {any} design */
  async function apply(design) {
    const steps = columns.map((_, index) => ({ op: "put", path: paths[index], value: valuesOf(design)[index] }));
    if (!(await edit(...steps)).error) toast("The model has this design now. Undo brings the old one back.");
  }
  const dearest = Math.max(...cases.map((/** @type {any} */ design) => design.estimate.value));
  const limited = Object.keys(cases[0].others ?? {});
  /** @param {any} design */
  function line(design) {
    const { best, tied, where, costs = {} } = design;
    const split = Object.entries(costs).map(([kind, cost]) => `${titled(kind)} ${number(cost)}`);
    const standing =
      where && where !== "met" ? `Limit ${where}` : best ? "Cheapest" : tied && "As cheap, within its error";
    return h("tr", { class: best && "current" }, [
      valuesOf(design).map((/** @type {any} */ value) => h("td", {}, number(value, 6))),
      h("td", { title: split.join("\n") }, bar(design.estimate.value / dearest), estimate(design.estimate)),
      limited.map((name) => h("td", {}, estimate(design.others[name]))),
      h(
        "td",
        { class: "wide" },
        standing && h("span", { class: best ? "tag good" : tied ? "tag" : "tag bad" }, standing),
      ),
      h("td", {}, [
        isApplied(design)
          ? h("span", { class: "hint" }, "In the model")
          : button("Apply", () => apply(design), { class: best ? "primary" : "link", disabled: !task.fresh }),
      ]),
    ]);
  }
  const rank = (/** @type {any} */ design) => (design.best ? 0 : (design.where ?? "met") === "met" ? 1 : 2);
  const ordered = [...cases].sort((a, b) => rank(a) - rank(b) || a.estimate.value - b.estimate.value);
  const figures = [
    `Cost up to ${timeText(time)}`,
    ...limited.map((name) => titled(state.catalogue.figures[name].label)),
  ];
  const headings = [...columns.map((knob) => knob?.text ?? ""), ...figures, "", ""];
  return h("div", { class: "scroll" }, table(headings, ordered.map(line)), warnings(texts));
}

/** @type {import("../panel.js").Panel} */
export const designs = {
  task,
  reset: () => void Object.assign(settings, atFirst()),
  options() {
    const asked = question();
    return typeof asked === "string" ? null : asked;
  },
  draw() {
    const asked = question();
    return [tools(), typeof asked === "string" ? empty(asked) : outcome(task, (result) => [listing(result)])];
  },
};
