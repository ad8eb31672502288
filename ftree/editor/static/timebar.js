/** The numbers on the nodes, the time slider, and the top event's figure. */

import { call, toast } from "./api.js";
import { valueText } from "./canvas/decorate.js";
import { byId, dropdown, h, inputOf, patch, textbox } from "./dom.js";
import { NODE_FIGURES, figureChoice, figureUnit, usualFigure } from "./figures.js";
import { estimate, number, parseNumber, withMargin } from "./format.js";
import { askedTime, currentTime, currentTop, labelOfNode, lookup, state, update, watch } from "./store.js";
import { Task } from "./task.js";

const task = new Task("live", publish);
const safety = new Task("safety", () => update({ live: null }));
/** The time that the user typed, around which the slider then ranges. @type {number | null} */
let typed = null;
let model = "";

function publish() {
  // Numbers of another figure, or of parts that now have problems, must not stay on show.
  if (task.result && (task.result.figure !== state.figure || task.error)) {
    task.result = { ...task.result, figure: state.figure, values: {}, errors: {} };
  }
  const [numbers, before] = [task.result, state.numbers];
  const sameRange = numbers && before && String(numbers.times) === String(before.times);
  const step = sameRange ? state.step : (numbers?.start ?? 0);
  update(numbers === before && task.fresh === state.fresh ? { live: null } : { numbers, step, fresh: task.fresh });
}

function refresh() {
  if (model !== state.doc.id) [model, typed] = [state.doc.id, null];
  task.want({ time: typed, figure: state.figure });
  publish();
}

/** @param {string} text */
async function setTime(text) {
  const bare = parseNumber(text);
  const { time, error } = typeof bare === "string" ? await call("time", { text }) : { time: bare, error: "" };
  if (error) return toast(error, true);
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
  const { given } = state.marks;
  if (given) {
    return h("div", { class: "headline", key: "given" }, [
      h("span", { class: "hint" }, "Probability of"),
      h("span", { class: "top" }, labelOfNode(top)),
      h("span", { class: "tag bad" }, "with your failures"),
      h("output", { id: "answer", "aria-live": "off" }, valueText(top, given) || "–"),
    ]);
  }
  const bands = isTested() && safety.result?.top === top ? safety.result.bands : [];
  const [value, error] = [lookup(numbers?.values, top)?.[step], lookup(numbers?.errors, top)?.[step]];
  const text =
    value && error ? withMargin(value, error) : error ? valueText(top) : value == null ? "" : number(value, 6);
  const name =
    doc.tops.length > 1
      ? dropdown(
          doc.tops.map((topName) => [topName, labelOfNode(topName)]),
          top,
          (top) => update({ top }),
          { "aria-label": "Top" },
        )
      : labelOfNode(top);
  const title = error ? "From a short simulation, with its 95 % interval. Curves gives a precise figure." : null;
  const lack = doc.valid ? "No quick figure: open Curves" : "Unfinished";
  const isPlain = numbers?.times.length === 1 && usualFigure() === "probability" && state.figure === "probability";
  const choice = figureChoice(state.figure, (figure) => update({ figure }), NODE_FIGURES, "Figure on the nodes");
  return h(
    "div",
    { class: "headline", key: "headline", title },
    bands.length > 0 && h("span", { class: "hint", key: "nodes" }, "Nodes:"),
    isPlain ? h("span", { class: "hint", key: "figure" }, "Probability") : choice,
    (!bands.length || doc.tops.length > 1) && [h("span", { class: "hint" }, "of"), h("span", { class: "top" }, name)],
    bands.length
      ? bands.slice(0, 2).map(band)
      : [
          value == null && fresh && !task.running && h("span", { class: "tag" }, lack),
          h("output", { id: "answer", class: fresh ? "" : "stale", "aria-live": "off" }, text),
          text && h("span", { class: "hint" }, figureUnit(state.figure)),
        ],
  );
}

const isTested = () => Boolean(state.numbers?.tested) && state.doc.valid;

/** A mean, with any SIL band. @param {{name: string, value: import("./types.js").Estimate, band: string}} it */
function band({ name, value, band }) {
  const [short] = name.split(" ");
  const text = value.low === value.high ? number(value.value) : `≈ ${number(value.value, 2)}`;
  const title = `${name} of ${currentTop()}, from 0 to the slider's time: ${estimate(value)}. ${safety.result.note}`;
  return h("span", { class: "band", key: name, title }, [
    h("span", { class: "hint" }, short),
    h(
      "output",
      { class: safety.fresh && state.fresh && !state.sliding ? "" : "stale", "data-figure": short, "aria-live": "off" },
      text,
    ),
    short === "PFH" && h("span", { class: "hint" }, "/h"),
    band && h("span", { class: "tag sil" }, band),
  ]);
}

function draw() {
  const top = currentTop();
  if (top && isTested() && state.fresh && !state.sliding) safety.want({ top, time: askedTime() });
  const busy = isTested() && !task.running && state.fresh ? safety : task;
  patch(byId("timebar"), slider(), top && busy.status(), headline());
}

export function showTimebar() {
  watch(["doc", "figure"], refresh);
  watch(["doc", "numbers", "fresh", "step", "top", "trail", "live", "sliding", "marks"], draw);
}
