/** Which parts of the top event are solved exactly, which are simulated, and why. */

import { reveal } from "../canvas/navigate.js";
import { button, checkbox, h } from "../dom.js";
import { counted, titled } from "../format.js";
import { askedTime, currentTop, isNode, labelOfNode, lookup, ownerOf, state } from "../store.js";
import { outcome, redraw, table, taskFor, warnings } from "./panel.js";

/** @typedef {{name: string, method: string, events: number, detail: string, why_not_exact: string}} Part */

const MOST_PARTS = 200;
const task = taskFor("plan");
const METHODS = { bdd: "BDD", markov: "Markov chain", elimination: "Variable elimination" };
const CHOICES = { mttf: "Lives", average: "Means", frequency: "Frequencies" };
/** @type {Record<string, boolean>} */
const asked = {};

/** @param {Part} part */
const verdict = ({ method, why_not_exact }) =>
  method === "bounds" ? "Bounded" : why_not_exact ? "Simulated" : "Exact";

/** @param {Part} part */
function line(part) {
  const { name, method, events, detail, why_not_exact } = part;
  const isLogic = ["bdd", "elimination"].includes(method);
  const link = isNode(ownerOf(name)) && button(labelOfNode(name), () => reveal(name), { class: "link" });
  return h("tr", {}, [
    h("td", {}, h("span", { class: why_not_exact ? "tag" : "tag good" }, verdict(part))),
    h("td", {}, link || name),
    h("td", {}, lookup(METHODS, method) ?? titled(method)),
    h("td", {}, events),
    h(
      "td",
      { class: "wide" },
      why_not_exact || detail || (isLogic && "Its static logic, which joins the events and any other parts."),
    ),
  ]);
}

/** @param {{figures: string[], parts: Part[]}} plan */
function outline({ figures, parts }) {
  const inexact = parts.filter((part) => part.why_not_exact);
  const sorted = [...inexact, ...parts.filter((part) => !part.why_not_exact)];
  const labels = figures.map((figure) => lookup(state.catalogue.figures, figure)?.label ?? figure).join(", ");
  const share = inexact.length < parts.length ? `, in ${inexact.length} of ${counted(parts.length, "part")}` : "";
  const upshot = inexact.length ? `not exact${share}` : "exact";
  return [
    h("p", { class: "upshot" }, h("b", {}, `For the ${labels}: `), `${upshot}.`),
    table(["Result", "Part", "Method", "Events", "Why, or how"], sorted.slice(0, MOST_PARTS).map(line), "plan"),
    parts.length > MOST_PARTS && h("p", { class: "hint" }, `These are the first ${MOST_PARTS} of ${parts.length}.`),
  ];
}

function choices() {
  /** @param {string[]} choice */
  function box([key, text]) {
    const choose = (/** @type {boolean} */ on) => [(asked[key] = on), redraw()];
    return h("label", {}, checkbox(asked[key] ?? false, choose), text);
  }
  return h("div", { class: "tools" }, h("span", { class: "hint" }, "Plan also for"), Object.entries(CHOICES).map(box));
}

/** @type {import("./panel.js").Panel} */
export const plan = {
  task,
  options: () => (currentTop() ? { top: currentTop(), time: askedTime(), ...asked } : null),
  draw: () => [
    choices(),
    outcome(task, ({ plans }) => [
      h("div", { class: "scroll" }, [
        plans.map(outline),
        warnings([...new Set(/** @type {{warnings?: string[]}[]} */ (plans).flatMap((one) => one.warnings ?? []))]),
      ]),
    ]),
  ],
};
