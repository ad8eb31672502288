/** The small plot under a distribution's fields. */

import { call } from "../api.js";
import { chart } from "../chart.js";
import { h } from "../dom.js";
import { number } from "../format.js";
import { state, update } from "../store.js";

const MOST_KEPT = 200;

/** @type {Map<string, {x?: number[], y?: number[], mean?: number}>} */
const plots = new Map();

/**
 * It keeps its room while there is nothing to draw, so that the form does not jump.
 * @param {import("../types.js").Data} law
 * @param {boolean} positive  Whether it is a life, and so cut off at 0.
 */
export function densityPlot(law, positive) {
  const key = JSON.stringify([law, positive, state.doc.data.parameters]);
  if (!plots.has(key)) {
    if (plots.size > MOST_KEPT) plots.clear();
    plots.set(key, {});
    call("density", { law, positive }).then((plot) => {
      plots.set(key, plot);
      update({ plots: null });
    });
  }
  const { x, y, mean } = plots.get(key) ?? {};
  return h(
    "figure",
    { class: "density", key: "density" },
    x && y && chart([{ x, y, area: true }], { width: 250, height: 62, label: "Probability density", bare: true }),
    x && h("figcaption", {}, `Mean ${number(mean)}`),
  );
}
