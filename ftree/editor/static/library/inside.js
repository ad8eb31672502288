/** The bar over an opened subsystem: the way back, how far an edit reaches, and whose numbers are shown. */

import { button, byId, dropdown, h, patch } from "../dom.js";
import { entry, state, watch } from "../store.js";
import { enter } from "./actions.js";

/** @param {import("../types.js").Inside} inside */
function reach({ subsystem, count }) {
  if (!entry("subsystems", subsystem)) return "From an included file, so it cannot be changed here.";
  if (!count) return "No instance uses it yet, so it has no numbers.";
  return count === 1
    ? "An edit here changes every instance. It has one."
    : `An edit here changes all ${count} instances.`;
}

function draw() {
  const { inside } = state.doc;
  document.body.classList.toggle("inside", Boolean(inside));
  if (!inside) return patch(byId("inside"));
  const { subsystem, copy, copies, trail } = inside;
  patch(
    byId("inside"),
    h("nav", { "aria-label": "Opened subsystems" }, [
      button("Whole model", () => enter(null), { class: "link" }),
      trail.map(([outer, name]) => ["›", button(name, () => enter(outer, name), { class: "link" })]),
      "›",
      h("b", {}, `Subsystem ${subsystem}`),
    ]),
    h("span", { class: "reach" }, reach(inside)),
    copy &&
      h(
        "label",
        {},
        "Numbers of",
        dropdown(copies, copy, (chosen) => enter(subsystem, chosen), { "aria-label": "Numbers of" }),
      ),
  );
}

export const showInside = () => watch(["doc"], draw);
