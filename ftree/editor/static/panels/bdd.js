/** The top's binary decision diagram. */

import { picture } from "../canvas/shapes.js";
import { button, h, iconButton } from "../dom.js";
import { currentTop } from "../store.js";
import { outcome, redraw, taskFor } from "./panel.js";

const task = taskFor("bdd");
const SMALLEST_FIT = 0.8;
/** Null fits the panel, as far as the text stays readable. @type {number | null} */
let zoom = null;

/** @param {number | null} scale */
function setZoom(scale) {
  zoom = scale && Math.max(0.1, Math.min(4, scale));
  redraw();
}

/** @type {import("./panel.js").Panel} */
export const bdd = {
  task,
  reset: () => void (zoom = null),
  options: () => ({ top: currentTop() }),
  draw: (size) =>
    outcome(task, (scene) => {
      const fitting = Math.min(1.3, (size.width - 20) / scene.width, (size.height - 4) / scene.height);
      const scale = zoom ?? Math.max(SMALLEST_FIT, fitting);
      const props = {
        class: "picture",
        role: "img",
        "aria-label": scene.title,
        width: scene.width * scale,
        height: scene.height * scale,
      };
      return [
        h("div", { class: "scroll", tabindex: 0 }, picture(scene, props)),
        h("div", { class: "float zoom" }, [
          iconButton("minus", "Smaller diagram", () => setZoom(scale * 0.8)),
          iconButton("plus", "Larger diagram", () => setZoom(scale * 1.25)),
          button("Fit", () => setZoom(fitting), { "aria-label": "Fit the diagram" }),
        ]),
      ];
    }),
};
