/** The BDD explorer: the top event's decision diagram, linked to the tree both ways. */

import { job, toast } from "../../api.js";
import { reveal, uncover } from "../../canvas/navigate.js";
import { button, checkbox, dropdown, h, iconButton } from "../../dom.js";
import { counted, number } from "../../format.js";
import { askedTime, currentTop, entry, isNode, labelOfNode, ownerOf, state } from "../../store.js";
import { CHANGES, happened, historyOptions, holdingAfter } from "../history.js";
import { acting, drawnAs, eventText, stateMarks, toggled } from "../marks.js";
import { atTime, empty, outcome, redraw, taskFor, timeText, warnings } from "../panel.js";
import { diagram, overview } from "./picture.js";

/** @import { Handlers, Variable } from "./picture.js" */

const SIDE = 250;
const ORDERS = [
  ["best", "Best found"],
  ["tree", "As in the tree"],
  ["repeated", "Repeated events first"],
  ["name", "By name"],
];
const task = taskFor("explore");

/** Node numbers hold for one diagram only. */
const anotherDiagram = () => ({ through: null, rank: null, start: null, level: null, unfolded: [] });
/** @returns {Record<string, any>} */
const atFirst = () => ({ ...anotherDiagram(), modules: null, order: "best", sets: false, failed: null });
let asked = atFirst();
/** The modules that were opened. @type {string[]} */
let opened = [];
/** The size under the order before this one. @type {number | null} */
let sizeBefore = null;
/** @type {{count: number, step: number, steps: import("../history.js").Happening[]} | null} */
let history = null;
let [subject, revision] = ["", 0];

/** The failures that are on show, however they were chosen. @returns {string[] | null} */
const failures = () => (asked.through || asked.rank != null ? (task.result?.path?.failed ?? null) : asked.failed);

/** @param {Record<string, any>} changes */
function ask(changes) {
  asked = { ...asked, ...changes };
  redraw();
}

/** @param {Record<string, any>} changes */
function choosePath(changes) {
  history = null;
  ask({ failed: failures(), through: null, rank: null, ...changes });
}

/** @param {Record<string, any>} changes */
function changeDiagram(changes) {
  sizeBefore = "order" in changes && !task.error ? (task.result?.size ?? null) : null;
  ask({ failed: failures(), ...anotherDiagram(), ...changes });
}

/** @param {string[]} trail */
function openModules(trail) {
  opened = trail;
  changeDiagram(Array.isArray(asked.order) ? { order: "best" } : {});
  sizeBefore = null;
}

/** @param {string} name */
const toggle = (name) => choosePath({ failed: toggled(failures() ?? [], name, task.result?.copies) });

/** @type {Handlers} */
const handlers = {
  isLit: ({ name, events }) =>
    [name, ...events].some((event) => drawnAs(event, task.result?.struck).includes(state.selection?.drawn ?? "")),
  choose: ({ name, module }) => (module ? openModules([...opened, name]) : isNode(ownerOf(name)) && reveal(name)),
  toggle: ({ name }) => toggle(name),
  move(from, to) {
    const names = task.result.variables.map((/** @type {Variable} */ variable) => variable.name);
    changeDiagram({ order: names.toSpliced(from, 1).toSpliced(to, 0, names[from]) });
  },
  follow: (node, isHigh) => task.fresh && choosePath({ through: [node, isHigh] }),
  unfold: (node) => ask({ unfolded: [...asked.unfolded, node] }),
  begin: (where) => ask({ start: null, level: null, unfolded: [], ...where }),
};

/** @param {number} step  How many of the history's failures and repairs have happened. */
function stepTo(step) {
  if (!history) return;
  history.step = step;
  const failed = [...holdingAfter(history.steps.slice(0, step))];
  ask({ failed, through: null, rank: null, start: null, level: null });
}

async function simulate() {
  const count = history ? history.count + 1 : 0;
  const { id, revision } = state.doc;
  toast("Simulating a history…");
  const body = { kind: "history", id, revision, options: historyOptions(count) };
  const { result, error } = await job(body, new AbortController().signal, () => {});
  toast(error ?? "", true);
  if (!result) return;
  const counts = (/** @type {any} */ step) => CHANGES.includes(step.kind) && !entry("gates", step.element);
  history = { count, step: 0, steps: result.steps.filter(counts) };
  stepTo(0);
}

function stepper() {
  if (!history) return button("Step through a history", simulate, { class: "add", key: "history" });
  const { step, steps, count } = history;
  const last = steps[step - 1];
  return h("div", { class: "stepper", key: "stepper" }, [
    h("div", { class: "head" }, [
      iconButton("left", "Step back", () => stepTo(step - 1), { disabled: !step }),
      iconButton("right", "Step on", () => stepTo(step + 1), { disabled: step === steps.length }),
      h("span", { class: "hint" }, `History ${count + 1}: ${step} of ${steps.length}`),
      button("Another", simulate, { class: "link" }),
    ]),
    last
      ? `At ${timeText(last.time)}: ${eventText(last.element, task.result?.struck)} ${happened(last.kind)}`
      : steps.length
        ? "Everything works."
        : "Nothing fails in this history.",
  ]);
}

/** @param {any} view */
function pathInfo({ path, struck, top, module }) {
  if (!path)
    return h(
      "p",
      { class: "hint" },
      "Click events on the tree to fail them, or click an edge. Solid: failed. Dashed: works.",
    );
  /** @param {string[]} names */
  const list = (names) => names.map((event) => eventText(event, struck)).join(", ") || "none";
  /** @param {string} term @param {string} name @param {unknown} text */
  const line = (term, name, text) =>
    text != null && [h("dt", {}, term), h("dd", { "data-path-info": name }, String(text))];
  const chance = (/** @type {number | null} */ probability) => (probability == null ? null : number(probability));
  return h("div", { key: "path" }, [
    h("div", { class: "head" }, [
      h(
        "b",
        { class: path.end ? "occurs" : "" },
        `To ${path.end}: ${labelOfNode(module ?? top)} ${path.end ? "occurs" : "does not occur"}`,
      ),
      button("Clear", () => choosePath({ failed: null }), { class: "link" }),
    ]),
    h("dl", {}, [
      line("Failed", "failed", list(path.failed)),
      line("Path carries", "carried", chance(path.probability)),
      line(path.minimal ? "Minimal cut set" : "Cut set", "cut", path.cut_set && list(path.cut_set)),
      line("Its probability", "cut-probability", chance(path.cut_probability)),
    ]),
  ]);
}

/** @param {any} view */
function side(view) {
  /** @param {{failed: string[], probability: number | null}} path @param {number} rank */
  function item({ failed, probability }, rank) {
    const text = failed.map((event) => eventText(event, view.struck)).join(", ") || "nothing failed";
    const choose = () => choosePath({ rank, start: null, level: null, unfolded: [] });
    const props = { class: "link", title: text, "aria-pressed": asked.rank === rank };
    return h("li", {}, button(text, choose, props), h("span", { class: "hint" }, number(probability ?? "", 3)));
  }
  return h("div", { class: "path", css: { width: `${SIDE}px` } }, [
    pathInfo(view),
    stepper(),
    h("h3", {}, `${view.sets ? "Likeliest sets" : "Likeliest paths to 1"}${atTime(askedTime())}`),
    h("ol", { class: "names", "aria-label": "Likeliest paths" }, view.paths.map(item)),
    warnings([...(view.path?.state.notes ?? []), ...view.warnings]),
  ]);
}

function tools() {
  const view = task.result;
  const isOwn = Array.isArray(asked.order);
  const kinds = [
    ["", "BDD"],
    ["sets", "Minimal cut sets"],
  ];
  const setFolded = (/** @type {boolean} */ modules) => [(opened = []), changeDiagram({ modules })];
  return h("div", { class: "tools" }, [
    dropdown(kinds, asked.sets ? "sets" : "", (kind) => changeDiagram({ sets: kind === "sets" }), {
      "aria-label": "Diagram",
    }),
    h(
      "label",
      {},
      "Order",
      dropdown(isOwn ? [...ORDERS, ["own", "Your own"]] : ORDERS, isOwn ? "own" : asked.order, (order) =>
        changeDiagram({ order }),
      ),
    ),
    h(
      "label",
      { title: "Fold each independent subtree into one variable" },
      checkbox(asked.modules ?? view?.folded ?? false, setFolded),
      "Modules",
    ),
    view && !task.error && h("b", { id: "bdd-size", class: !task.fresh && "hint" }, counted(view.size, "node")),
    view &&
      task.fresh &&
      sizeBefore !== null &&
      h("span", { class: "hint cut", key: "was" }, `was ${sizeBefore.toLocaleString("en")}`),
    h("span", { class: "grow", key: "gap" }),
    (asked.start ?? asked.level) != null && button("Back to the root", () => handlers.begin({}), { key: "root" }),
    opened.length > 0 && button(`Leave ${opened.at(-1)}`, () => openModules(opened.slice(0, -1)), { key: "leave" }),
  ]);
}

/** What the window was last scrolled for. */
let scrolledFor = { event: "", window: "" };

/** Bring into view what has just been chosen: an event's nodes, or the beginning of another window. @param {any} view */
function scrollToTheChoice(view) {
  const before = scrolledFor;
  const window = JSON.stringify([view.module, view.size, view.nodes[0].id, asked.rank, !view.path]);
  const { event } = (scrolledFor = { event: state.selection?.drawn ?? "", window });
  if (event === before.event && window === before.window) return;
  queueMicrotask(() => {
    const lit = asked.rank == null && document.querySelector(".decision.lit");
    const target = lit || (window !== before.window && document.querySelector(".decision"));
    if (target) target.scrollIntoView({ block: "center", inline: lit ? "center" : "end" });
  });
}

/** The path whose events were last brought into view. @type {unknown} */
let uncovered = null;

/** @type {import("../panel.js").Panel} */
export const bdd = {
  task,
  height: 340,
  reset: () => void (subject = ""),
  options() {
    if (subject !== currentTop())
      [subject, asked, opened, sizeBefore, history] = [currentTop() ?? "", atFirst(), [], null, null];
    if (revision !== state.doc.revision) {
      [revision, history, sizeBefore] = [state.doc.revision, null, null];
      asked = { ...asked, failed: failures(), ...anotherDiagram() };
    }
    return { ...asked, top: currentTop(), time: askedTime(), module: opened.at(-1) ?? null };
  },
  marks() {
    const onclick = (/** @type {string} */ name) => entry("events", ownerOf(name)) && toggle(name);
    const { path, copies, struck } = (state.doc.valid && task.result) || {};
    if (!path) return { onclick };
    const drawn = (/** @type {string[]} */ names) => names.flatMap((event) => drawnAs(event, struck));
    if (uncovered !== path && task.fresh && (asked.through || asked.rank != null)) {
      uncovered = path;
      uncover(drawn(path.failed).filter(isNode));
    }
    return { ...stateMarks(path.marked, path.state.loads, copies), active: acting(path.state), onclick };
  },
  draw: ({ width }) => [
    tools(),
    outcome(task, (view) => [
      void scrollToTheChoice(view),
      h("div", { class: "sides explorer" }, [
        view.variables.length
          ? h(
              "div",
              { class: "result" },
              overview(view, width - SIDE - 40, handlers),
              diagram(view, width - SIDE - 24, handlers),
            )
          : empty(`${view.module ?? view.top} ${view.root ? "always" : "never"} occurs.`),
        side(view),
      ]),
    ]),
  ],
};
