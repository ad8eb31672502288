/** What the top event's figure would be without each event, mechanism and dependency. */

import { reveal } from "../../canvas/navigate.js";
import { button, h } from "../../dom.js";
import { figureChoice, usualFigure } from "../../figures.js";
import { estimate } from "../../format.js";
import { askedTime, currentTop, labelOfNode, ownerOf, state, tableOf } from "../../store.js";
import { bar, outcome, redraw, table, taskFor, warnings } from "../panel.js";

const task = taskFor("sensitivity");
let figure = "";

/** @param {any} result */
function listing({ elements, columns, kinds }) {
  const size = (/** @type {any} */ effect) => Math.abs(Number(effect.change_without.value)) || 0;
  const most = Math.max(...elements.map(size));
  /** @param {any} effect */
  function line(effect) {
    const owner = ownerOf(effect.name);
    const text = effect.name.includes(".") && !tableOf(effect.name) ? effect.name : labelOfNode(effect.name);
    return h("tr", {}, [
      h("td", { class: "wide" }, tableOf(owner) ? button(text, () => reveal(owner), { class: "link" }) : text),
      h("td", { class: "hint" }, kinds[effect.kind]),
      h("td", {}, bar(size(effect) / most), effect.relative),
      ...Object.keys(columns).map((field) => h("td", {}, effect[field] ? estimate(effect[field]) : "–")),
    ]);
  }
  return table(["Element", "Kind", "Change without it", ...Object.values(columns)], elements.map(line));
}

/** @type {import("../panel.js").Panel} */
export const sensitivity = {
  task,
  reset: () => void (figure = ""),
  options() {
    const wanted = figure || usualFigure();
    return { top: currentTop(), time: state.catalogue.figures[wanted].span ? askedTime() : null, figure: wanted };
  },
  draw: () => [
    h("div", { class: "tools" }, [
      figureChoice(figure || usualFigure(), (name) => [(figure = name), redraw()]),
      task.fresh && h("b", {}, estimate(task.result.base)),
      task.fresh && h("span", { class: "hint grow cut", title: task.result.verdict }, task.result.verdict),
    ]),
    outcome(task, (result) => [h("div", { class: "scroll" }, warnings(result.warnings), listing(result))]),
  ],
};
