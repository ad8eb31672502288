/** One figure over a range of one parameter. */

import { hasOwnUnit, unitAt } from "../../forms/units.js";
import { LOGARITHMIC, chart } from "../../chart.js";
import { checkbox, dropdown, h, textbox } from "../../dom.js";
import { caption, figureChoice, usualFigure } from "../../figures.js";
import { estimate, number, parseNumber, withUnit } from "../../format.js";
import { askedTime, currentTop, definition, definitionsIn, state } from "../../store.js";
import { SIDE, empty, outcome, redraw, summary, taskFor, warnings } from "../panel.js";

const MOST_POINTS = 200;
const task = taskFor("sweep");
const atFirst = () => ({ parameter: "", from: "", to: "", points: "", target: "", logarithmic: false, figure: "" });
const settings = atFirst();

/** @param {Partial<settings>} changes */
function change(changes) {
  Object.assign(settings, changes);
  redraw();
}

const parameter = () =>
  definitionsIn("parameters").find((name) => name === settings.parameter) ?? definitionsIn("parameters")[0];

/** The parameter's own number, the `unit` that it is written with, if any, and that in which the range is `shown`. */
function written() {
  const [name, given] = [parameter() ?? "", definition("parameters", parameter() ?? "")];
  const [path, value] = given?.value ? [["parameters", name, "value"], given.value] : [["parameters", name], given];
  if (!hasOwnUnit(path, value)) return { own: Number(value), unit: "", shown: unitAt(path, value) || given?.unit };
  const unit = value.replace(/^\s*[-+]?[\d.]+(e[-+]?\d+)?\s*/i, "");
  return { own: parseFloat(value), unit, shown: unit };
}

/** The range that was typed. What was not typed lies around the parameter's own value. */
function range() {
  const { own, shown } = written();
  const isCount = !shown && Number.isInteger(own) && own > 0 && own < 20;
  /** @param {string} text @param {number} usual */
  const read = (text, usual) => (text ? Number(parseNumber(text)) : usual);
  const [from, to] = [read(settings.from, isCount ? 1 : own / 4), read(settings.to, 2 * own)];
  const areWhole = isCount && Number.isInteger(from) && Number.isInteger(to) && to - from < 40;
  return { from, to, points: read(settings.points, areWhole ? to - from + 1 : 8) };
}

/** The values to try, or why there are none. */
function values() {
  const { from, to, points } = range();
  if (!parameter()) return "A sweep needs a parameter. Add one under Model, and write its name in place of a number.";
  if (!(from < to) || (settings.logarithmic && from <= 0))
    return "Give a range that rises, and for equal factors one above 0.";
  if (!Number.isInteger(points) || points < 2 || points > MOST_POINTS) return `Give from 2 to ${MOST_POINTS} points.`;
  /** @param {number} share */
  const at = (share) => (settings.logarithmic ? from * (to / from) ** share : from + share * (to - from));
  return Array.from({ length: points }, (_, index) => Number(at(index / (points - 1)).toPrecision(10)));
}

function tools() {
  const usual = range();
  /** @param {string} label @param {"from" | "to" | "points" | "target"} key */
  const box = (label, key) =>
    h(
      "label",
      {},
      label,
      textbox(settings[key], (text) => change({ [key]: text }), {
        class: "short",
        placeholder: key === "target" || isNaN(usual[key]) ? "" : number(usual[key]),
      }),
    );
  return h("div", { class: "tools" }, [
    dropdown(
      definitionsIn("parameters"),
      parameter() ?? "",
      (parameter) => change({ parameter, from: "", to: "", points: "" }),
      { "aria-label": "Parameter" },
    ),
    [box("From", "from"), box("To", "to"), written().shown, box("Points", "points")],
    h(
      "label",
      { title: "Equal factors from one value to the next" },
      checkbox(settings.logarithmic, (logarithmic) => change({ logarithmic })),
      "Log",
    ),
    figureChoice(settings.figure || usualFigure(), (figure) => change({ figure })),
    box("Target", "target"),
  ]);
}

/** @param {any} result @param {{width: number, height: number}} size */
function view({ cases, parameters: [name], figure, time, target, verdict, warnings: texts }, { width, height }) {
  /** @type {{values: Record<string, number>, estimate: import("../../types.js").Estimate}[]} */
  const finite = cases.filter((/** @type {any} */ point) => typeof point.estimate.high === "number");
  const column = (/** @type {"value" | "low" | "high"} */ key) => finite.map((point) => point.estimate[key]);
  const series = {
    x: finite.map((point) => point.values[name]),
    y: column("value"),
    low: column("low"),
    high: column("high"),
    dots: true,
    line: true,
  };
  const scale = settings.logarithmic && series.x[0] > 0 ? { xScale: LOGARITHMIC } : {};
  const options = {
    label: caption(figure, time),
    xTitle: withUnit(name, !written().unit && written().shown),
    level: target,
    width: width - SIDE - 36,
    height: height - 46,
  };
  const rows = cases.map((/** @type {any} */ point) => [
    `${name} = ${number(point.values[name])}`,
    estimate(point.estimate),
  ]);
  const side = summary(rows, warnings(texts));
  side.prepend(h("p", {}, h("b", {}, caption(figure, time)), ". ", verdict));
  return h(
    "div",
    { class: "sides" },
    side,
    finite.length > 0 && h("figure", {}, chart([series], { ...options, ...scale })),
  );
}

/** @type {import("../panel.js").Panel} */
export const sweep = {
  task,
  reset: () => void Object.assign(settings, atFirst()),
  options() {
    const [tried, figure] = [values(), settings.figure || usualFigure()];
    const time = state.catalogue.figures[figure].span ? askedTime() : null;
    const target = parseNumber(settings.target);
    return typeof tried === "string"
      ? null
      : { top: currentTop(), time, parameter: parameter(), values: tried, unit: written().unit, figure, target };
  },
  draw(size) {
    const tried = values();
    return [
      parameter() && tools(),
      typeof tried === "string" ? empty(tried) : outcome(task, (result) => [view(result, size)]),
    ];
  },
};
