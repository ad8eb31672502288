/** Fits a life to pasted data, and gives it to the selected events. */

import { edit, toast } from "../../api.js";
import { LOGARITHMIC, chart } from "../../chart.js";
import { button, dropdown, h, inputOf } from "../../dom.js";
import { number, percent, titled } from "../../format.js";
import { WAY_KEYS } from "../../forms/failure.js";
import { timeUnit } from "../../forms/units.js";
import { entry, labelOfNode, selected } from "../../store.js";
import { SIDE, empty, outcome, redraw, summary, taskFor, warnings } from "../panel.js";

const DATA_WIDTH = 170;
const EXAMPLE = "Paste columns:\n\ntime\tstatus\n1200\tfailed\n2600\tfailed\n3000\trunning";
const STRESSES = [
  ["", "No stress law"],
  ...["power", "exponential", "arrhenius"].map((kind) => [kind, `${titled(kind)} stress law`]),
];
const SHARES = [1e-4, 0.001, 0.01, 0.05, 0.2, 0.5, 0.9, 0.999];

/** On it, a Weibull life is a straight line. @type {import("../../chart.js").Scale} */
const WEIBULL_PAPER = {
  along: (share) => Math.log(-Math.log1p(-share)),
  ticks: (low, high) => SHARES.filter((share) => share >= low && share <= high),
  text: percent,
};
const task = taskFor("fit");
let [text, stress, law] = ["", "", ""];

const chosenIn = (/** @type {any} */ { laws }) =>
  laws.find((/** @type {any} */ fitted) => fitted.life === law) ?? laws[0];
const targets = () => [
  ...new Set(
    selected()
      .filter((place) => place.table === "events")
      .map((place) => place.name),
  ),
];

/** A life with a stress law is a mechanism. An event that has mechanisms gains one. @param {any} mechanism */
async function give(mechanism) {
  /** @param {string} name */
  function steps(name) {
    const known = entry("events", name)?.mechanisms;
    /** @type {Record<string, unknown>} */
    const body = known || mechanism.stress ? { mechanisms: { ...known, fitted: mechanism } } : { life: mechanism.life };
    return WAY_KEYS.map((key) => ({ op: "put", path: ["events", name, key], value: body[key] ?? null }));
  }
  const names = targets();
  const { error } = await edit(...names.flatMap(steps));
  if (!error)
    toast(
      `${names.join(", ")}: ${names.some((name) => entry("events", name)?.mechanisms) ? "the mechanism 'fitted' has" : "has"} the fitted life.`,
    );
}

function tools() {
  const found = task.fresh && chosenIn(task.result);
  const ranking = found
    ? task.result.laws.map((/** @type {any} */ fitted) => [
        fitted.life,
        `${titled(fitted.life)}, AIC ${fitted.aic.toFixed(1)}`,
      ])
    : [];
  const [first, second] = targets();
  const words = !first
    ? "Select an event to give it this life"
    : `Give ${found && !found.failures ? "the bound" : "it"} to ${second ? "the selected events" : labelOfNode(first)}`;
  return h("div", { class: "tools" }, [
    dropdown(STRESSES, stress, (choice) => [(stress = choice), redraw()], { "aria-label": "Stress law" }),
    found &&
      dropdown(ranking, found.life, (choice) => [(law = choice), redraw()], { "aria-label": "Life", key: "life" }),
    h("span", { class: "hint grow cut" }, found && `${found.failures} of ${found.units} units failed`),
    found &&
      (found.mechanism
        ? button(words, () => give(found.mechanism), { class: "primary", disabled: !first })
        : h("span", { class: "tag" }, `${found.time_unit} cannot be converted to ${timeUnit()}`)),
  ]);
}

/** If no unit has failed, a parameter has only one end. @param {any} estimate */
function stated({ value, low, high }) {
  if (value === null) return low === null ? `below ${number(high)}` : `above ${number(low)}`;
  return `${number(value)} (${number(low, 3)} to ${number(high, 3)})`;
}

/** @param {any} found @param {{width: number, height: number}} size */
function view({ parameters, levels, time_unit, warnings: texts }, { width, height }) {
  const rows = Object.entries(parameters).map(([name, estimate]) => [titled(name), stated(estimate)]);
  /** @param {any} level @param {number} colour */
  function drawn({ times, shares, line, fitted }, colour) {
    const isShown = (/** @type {number} */ _, /** @type {number} */ index) =>
      fitted[index] > shares[0] / 5 && fitted[index] < 0.9995;
    return [
      { x: times, y: shares, dots: true, colour },
      { x: line.filter(isShown), y: fitted.filter(isShown), colour },
    ].filter((line) => line.x.length);
  }
  const series = levels.flatMap(drawn);
  const keys = levels.map(
    (/** @type {any} */ line, /** @type {number} */ index) =>
      line.label && h("li", { class: `series-${index}` }, line.label),
  );
  const xTitle = `Time${time_unit && ` (${time_unit})`}, against the share that has failed`;
  const options = { label: "Probability plot", xTitle, xScale: LOGARITHMIC, yScale: WEIBULL_PAPER, fromZero: false };
  const plot =
    series.length > 0 && chart(series, { ...options, width: width - SIDE - DATA_WIDTH - 60, height: height - 46 });
  return h(
    "div",
    { class: "sides" },
    summary(rows, h("p", { class: "hint" }, "Intervals are 95 %."), warnings(texts)),
    h("figure", {}, plot, h("ul", { class: "legend" }, keys)),
  );
}

/** @type {import("../panel.js").Panel} */
export const fit = {
  task,
  options: () => (text.trim() ? { text, stress: stress || null, time_unit: timeUnit() } : null),
  draw(size) {
    const take = (/** @type {Event} */ event) => [(text = inputOf(event).value), redraw()];
    const onpaste = (/** @type {Event} */ event) => setTimeout(() => take(event));
    const props = {
      "aria-label": "Life data",
      placeholder: EXAMPLE,
      value: text,
      onchange: take,
      onpaste,
      css: { width: `${DATA_WIDTH}px` },
    };
    const hint =
      "Each row is a unit, with its time and whether it had failed or was still running.\nOptional columns: count, after, entry, and a load or a temperature.";
    return [
      tools(),
      h(
        "div",
        { class: "sides" },
        h("textarea", props),
        text.trim() ? outcome(task, (result) => [view(chosenIn(result), size)]) : empty(hint),
      ),
    ];
  },
};
