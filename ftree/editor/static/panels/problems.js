/** All that is wrong with the model, or worth a warning. */

import { selectEntry } from "../actions.js";
import { reveal } from "../canvas/navigate.js";
import { button, h } from "../dom.js";
import { enter } from "../library/actions.js";
import { concerned, ownerOf, state, tableOf, update } from "../store.js";
import { empty, table } from "./panel.js";

/** @param {import("../types.js").Problem} problem */
function line(problem) {
  const { key, text, warning } = problem;
  const element = problem.element ?? concerned(problem)[0];
  const home = key[0] ?? tableOf(element ?? "") ?? "";
  function show() {
    if (home === "subsystems" && key[1]) enter(key[1]).then(() => key[3] && tableOf(key[3]) && reveal(key[3]));
    else if (home === "types" && key[1]) selectEntry(home, key[1]);
    else if (element && home in state.catalogue.tables && !["gates", "events"].includes(home))
      selectEntry(home, element);
    else if (element && tableOf(ownerOf(element))) reveal(element);
    else update({ inspector: "Model" });
  }
  return h("tr", {}, [
    h("td", {}, h("span", { class: warning ? "tag" : "tag bad" }, warning ? "Warning" : "Error")),
    h("td", {}, (!warning || element) && button(element ?? "Model", show, { class: "link" })),
    h("td", { class: "wide" }, text),
  ]);
}

/** @type {import("./panel.js").Panel} */
export const problems = {
  draw: () =>
    state.doc.problems.length ? table(["Kind", "Where", "What"], state.doc.problems.map(line)) : empty("No problems."),
};
