/** The likeliest minimal cut sets. A click marks one on the drawing. */

import { view } from "../canvas/drawing.js";
import { reveal, uncover } from "../canvas/navigate.js";
import { button, dropdown, h } from "../dom.js";
import { number } from "../format.js";
import { askedTime, currentTop, ownerOf, tableOf } from "../store.js";
import { atTime, bar, outcome, redraw, table, taskFor, warnings } from "./panel.js";

/** @typedef {{events: string[], working: string[], probability: number | null}} CutSet */

const KINDS = [
  ["cut", "Cut sets"],
  ["path", "Path sets"],
  ["prime", "Prime implicants"],
];
const task = taskFor("cutsets");
let kind = "cut";
let chosen = "";

/** @param {CutSet} set */
const spelled = ({ events, working }) =>
  [...events, ...working.map((name) => `not ${name}`)].join(", ") || "(the empty set)";

/** @param {CutSet} set */
function choose(set) {
  chosen = chosen === spelled(set) ? "" : spelled(set);
  const names = chosen ? set.events.map(ownerOf).filter(tableOf) : [];
  uncover(names);
  if (names.length && !view.fitted) reveal(names[0]);
  redraw();
}

/** @param {any} result */
function listing({ sets, time }) {
  /** @param {CutSet} set @param {number} index */
  function line(set, index) {
    const current = spelled(set) === chosen;
    return h("tr", { class: current ? "choice current" : "choice", onclick: () => choose(set) }, [
      h("td", { class: "hint" }, index + 1),
      h(
        "td",
        { class: "wide" },
        button(spelled(set), () => {}, { class: "link", "aria-pressed": current }),
      ),
      h("td", {}, set.events.length + set.working.length),
      h("td", {}, set.probability != null && bar(set.probability / sets[0].probability), number(set.probability)),
    ]);
  }
  return table(["Rank", "Events", "Order", `Probability${atTime(time)}`], sets.map(line));
}

function tools() {
  /** @param {string} another */
  function setKind(another) {
    kind = another;
    redraw();
  }
  const { title, by_order = {}, count, sets } = task.fresh ? task.result : /** @type {any} */ ({});
  const orders = Object.entries(by_order)
    .map(([order, many]) => `${many.toLocaleString("en")} of order ${order}`)
    .join(", ");
  return h("div", { class: "tools" }, [
    dropdown(KINDS, kind, setKind, { "aria-label": "Kind of set" }),
    h("b", {}, title, count > sets?.length && `, the first ${sets.length} listed`),
    h("span", { class: "hint grow cut", title: orders }, orders),
  ]);
}

/** @type {import("./panel.js").Panel} */
export const cutSets = {
  task,
  reset: () => void (chosen = ""),
  options: () => ({ top: currentTop(), time: askedTime(), kind }),
  marks() {
    /** @type {CutSet | undefined} */
    const set = task.fresh ? task.result.sets.find((/** @type {CutSet} */ it) => spelled(it) === chosen) : undefined;
    return set ? { highlight: new Set(set.events.flatMap((name) => [name, ownerOf(name)])) } : {};
  },
  draw: () => [
    tools(),
    outcome(task, (result) => [h("div", { class: "scroll" }, warnings(result.warnings), listing(result))]),
  ],
};
