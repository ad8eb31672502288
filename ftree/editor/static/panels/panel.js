/** What the panels have in common. */

import { h, tabs } from "../dom.js";
import { number } from "../format.js";
import { state, update } from "../store.js";
import { Task } from "../task.js";

/** @import { Child } from "../dom.js" */

/**
 * @typedef {object} Panel
 * @property {(size: {width: number, height: number}) => Child} draw
 * @property {Task} [task]
 * @property {number} [height]  The least that it opens with.
 * @property {() => boolean} [isOffered]
 * @property {() => object | null} [options]  Those of its task, or null while there is nothing to ask.
 * @property {() => import("../types.js").Marks} [marks]
 * @property {() => void} [leave]  Called when it is hidden.
 * @property {() => void} [reset]  Called when another model is opened.
 */

export const redraw = () => update({ dock: null });

/** @param {string} kind */
export const taskFor = (kind) => new Task(kind, redraw);

/** @param {string} text */
export const empty = (text) => h("p", { class: "empty" }, text);

/**
 * A task's result, dimmed while it is stale, or else the reason why there is none.
 * @param {Task} task
 * @param {(result: any) => Child[]} draw
 */
export function outcome(task, draw) {
  if (task.error) return empty(task.error);
  if (!task.result) return empty(state.doc.valid ? "" : "Results appear once the model has no problems.");
  return h("div", { class: task.fresh ? "result" : "result stale" }, ...draw(task.result));
}

export const SIDE = 330;

/** Terms and their values, beside a chart. @param {string[][]} rows @param {Child[]} below */
export const summary = (rows, ...below) =>
  h("div", { class: "summary", css: { width: `${SIDE}px` } }, terms(rows), below);

/** A third entry in a row names its value. @param {string[][]} rows */
export const terms = (rows) =>
  h(
    "dl",
    {},
    rows.map(([term, value, name]) => [h("dt", {}, term), h("dd", { "data-figure": name }, value)]),
  );

/** @param {string[]} texts */
export const warnings = (texts = []) => texts.map((text) => h("p", { class: "warning" }, text));

/** @param {Child[]} headers @param {Child[]} rows @param {string} kind */
export function table(headers, rows, kind = "") {
  const head = h(
    "tr",
    {},
    headers.map((header) => (header instanceof HTMLTableCellElement ? header : h("th", { scope: "col" }, header))),
  );
  return h("table", { class: kind }, h("thead", {}, head), h("tbody", {}, ...rows));
}

/** @param {number} share  From 0 to 1. */
export const bar = (share) =>
  h("span", { class: "bar-track" }, h("span", { css: { width: `${100 * Math.min(1, share || 0)}%` } }));

/** @param {number | null | undefined} time */
export const timeText = (time) => `${number(time)} ${state.doc.data.time_unit ?? ""}`.trim();

/** Says when a figure holds, unless it always does. @param {number | null | undefined} time */
export const atTime = (time) => (time == null || state.numbers?.times.length === 1 ? "" : ` at ${timeText(time)}`);

const TABS_HEIGHT = 30;

/**
 * A panel that has several others under tabs of its own.
 * @param {string} label
 * @param {Record<string, Panel>} panels
 * @returns {Panel}
 */
export function grouped(label, panels) {
  let [current] = Object.keys(panels);
  /** @param {string} name */
  function choose(name) {
    if (panels[current].task !== panels[name].task) panels[current].task?.suspend();
    current = name;
    redraw();
  }
  return {
    height: 310,
    get task() {
      return panels[current].task;
    },
    options: () => panels[current].options?.() ?? null,
    reset: () => Object.values(panels).forEach((panel) => panel.reset?.()),
    draw: ({ width, height }) => [
      tabs(label, Object.keys(panels), current, choose),
      panels[current].draw({ width, height: height - TABS_HEIGHT }),
    ],
  };
}
