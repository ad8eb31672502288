/** The probabilities on the nodes, the time slider, and the top's figure. */

import { toast } from "./api.js";
import { valueText } from "./canvas/decorate.js";
import { byId, dropdown, h, inputOf, patch, textbox } from "./dom.js";
import { number, parseNumber, withMargin } from "./format.js";
import { currentTime, currentTop, lookup, state, update, watch } from "./store.js";
import { Task } from "./task.js";

const task = new Task("live", publish);
/** The time that the user typed, around which the slider then ranges. @type {number | null} */
let typed = null;
let model = "";

function publish() {
  const [numbers, before] = [task.result, state.numbers];
  const sameRange = numbers && before && String(numbers.times) === String(before.times);
  const step = sameRange ? state.step : (numbers?.start ?? 0);
  update(numbers === before && task.fresh === state.fresh ? { live: null } : { numbers, step, fresh: task.fresh });
}

function refresh() {
  if (model !== state.doc.id) [model, typed] = [state.doc.id, null];
  task.want({ time: typed });
  publish();
}

/** @param {string} text */
function setTime(text) {
  const time = parseNumber(text);
  if (typeof time === "string" || (time ?? 0) < 0) return toast("A time is a number, 0 or more.", true);
  const step = state.numbers?.times.indexOf(time ?? NaN) ?? -1;
  if (step >= 0) return update({ step });
  typed = time;
  refresh();
}

function slider() {
  const { numbers, step, doc } = state;
  if (numbers?.times.length === 1) return h("span", { class: "hint grow" }, "Nothing in this model changes with time.");
  const time = currentTime();
  return h(
    "div",
    { class: "time grow" },
    h("label", {}, "Time", textbox(time === null ? "" : String(time), setTime), String(doc.data.time_unit ?? "")),
    h("input", {
      type: "range",
      "aria-label": "Time slider",
      "aria-valuetext": time,
      disabled: !numbers,
      max: (numbers?.times.length ?? 1) - 1,
      value: step,
      oninput: (/** @type {Event} */ event) => update({ step: Number(inputOf(event).value), sliding: true }),
      onchange: () => update({ sliding: false }),
      onpointerup: () => update({ sliding: false }),
    }),
  );
}

function headline() {
  const { numbers, step, doc, fresh } = state;
  const top = currentTop();
  if (!top) return null;
  const [value, error] = [lookup(numbers?.values, top)?.[step], lookup(numbers?.errors, top)?.[step]];
  const text =
    value && error ? withMargin(value, error) : error ? valueText(top) : value == null ? "" : number(value, 6);
  const name = doc.tops.length > 1 ? dropdown(doc.tops, top, (top) => update({ top }), { "aria-label": "Top" }) : top;
  const title = error ? "From a short simulation, with its 95 % interval. Curves gives a precise figure." : null;
  return h(
    "div",
    { class: "headline", key: "headline", title },
    h("span", { class: "hint" }, "Probability of"),
    h("span", { class: "top" }, name),
    value == null && fresh && !task.running && h("span", { class: "tag" }, "No quick figure: open Curves"),
    h("output", { id: "answer", class: fresh ? "" : "stale", "aria-live": "off" }, text),
  );
}

export function showTimebar() {
  watch(["doc"], refresh);
  watch(["doc", "numbers", "fresh", "step", "top", "trail", "live"], () =>
    patch(byId("timebar"), slider(), currentTop() && task.status(), headline()),
  );
}
