/** Fail events by hand, and see what follows at once. */

import { toast } from "../api.js";
import { button, h } from "../dom.js";
import { number } from "../format.js";
import { currentTime, currentTop, entry, labelOfNode, lookup, namesIn, ownerOf, state } from "../store.js";
import { acting, stateMarks, toggled, withOneOf } from "./marks.js";
import { outcome, redraw, table, taskFor, warnings } from "./panel.js";

const MOST_ROWS = 300;
const task = taskFor("whatif");
/** In the order of failure, which matters to dynamic gates. @type {string[]} */
let failed = [];

const isSupposing = () => failed.length > 0;

/** @param {string[]} names */
function setFailed(names) {
  failed = names;
  redraw();
}

/** @param {string} name */
function toggle(name) {
  if (entry("instances", name)) {
    const within = (task.result?.parts ?? []).filter((/** @type {string} */ part) => ownerOf(part) === name);
    return withOneOf(within, (part) => setFailed(toggled(failed, part, {})));
  }
  if (!entry("events", ownerOf(name))) return toast("Click an event. Gates follow from their inputs.");
  setFailed(toggled(failed, name, task.result?.copies));
}

/** @param {any} result @returns {string[][]} */
function consequences({ holding, causes, active, using }) {
  /** @type {Record<string, string>} */
  const words = {
    given: "failed by you",
    initial: "failed from the start",
    overload: "broken by its load",
    demand: "failed to start",
  };
  /** @param {string} name */
  const why = (name, cause = lookup(causes, name)) =>
    cause ? (lookup(words, cause) ?? `failed through ${cause}`) : "fails";
  return [
    ...holding.map((/** @type {string} */ name) => [labelOfNode(name), why(name)]),
    ...active.map((/** @type {string} */ name) => [name, "acts on its targets"]),
    ...Object.entries(using).map(([name, input]) => [name, `uses ${input}`]),
  ];
}

/** The working mechanisms that carry a load or do not run at speed 1. @param {any} result */
function strains({ speeds, loads }) {
  return Object.entries(speeds).flatMap(([name, speed]) => {
    const event = name.replace(/\.[^.]*$/, "");
    const load = lookup(loads, event);
    return speed === 1 && load == null
      ? []
      : [[name.replace(/\.life$/, ""), load == null ? "" : number(load), number(speed)]];
  });
}

/** @param {string[]} headers @param {string[][]} rows */
const listing = (headers, rows) =>
  rows.length > 0 &&
  h(
    "div",
    { class: "scroll" },
    table(
      headers,
      rows.slice(0, MOST_ROWS).map((row) =>
        h(
          "tr",
          {},
          row.map((cell) => h("td", {}, cell)),
        ),
      ),
    ),
  );

function tools() {
  const top = currentTop();
  const down = task.result?.holding.includes(top);
  /** @param {string} name */
  const chip = (name) =>
    button(`${labelOfNode(name)} ×`, () => setFailed(failed.filter((event) => event !== name)), {
      "aria-label": `Restore ${name}`,
    });
  return h("div", { class: "tools" }, [
    h(
      "div",
      { class: "chips grow" },
      failed.length
        ? failed.map(chip)
        : h("span", { class: "hint" }, "Click an event on the drawing to fail it, or press Enter on it."),
    ),
    task.fresh &&
      h("b", { class: down && "tag bad" }, `${labelOfNode(top ?? "")} ${down ? "has occurred" : "has not occurred"}`),
    button("Restore all", () => setFailed([]), { disabled: !failed.length, key: "restore" }),
  ]);
}

/** @type {import("./panel.js").Panel} */
export const whatIf = {
  task,
  reset: () => void (failed = []),
  options() {
    failed = failed.filter((name) => entry("events", ownerOf(name)) ?? entry("instances", ownerOf(name)));
    return { failed, time: currentTime() ?? 0 };
  },
  marks() {
    if (!task.result || !(task.fresh || task.running)) return state.doc.valid ? { onclick: toggle } : {};
    const { holding, loads, copies } = task.result;
    const { failed, notes } = stateMarks(holding, loads, copies);
    // Until the probabilities under these failures are known, none are shown: the model's own would mislead.
    const given = (task.fresh && task.result.given) || (isSupposing() ? { values: {}, errors: {} } : undefined);
    return {
      failed,
      notes,
      given,
      active: acting(task.result),
      onclick: toggle,
    };
  },
  draw: () => [
    tools(),
    outcome(task, (result) => [
      warnings(result.notes),
      result.given &&
        namesIn("ccf").length > 0 &&
        h(
          "p",
          { class: "hint note" },
          "A failure by hand is no sign of a common cause: the rest of its group keep their chances.",
        ),
      h(
        "div",
        { class: "sides" },
        listing(["Element", "State"], consequences(result)),
        listing(["Working mechanism", "Load", "Speed"], strains(result)),
      ),
    ]),
  ],
};
