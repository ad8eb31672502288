/** The log along the time since the start, with the risk behind it and "now" to drag. */

import { h, inputOf } from "../../dom.js";
import { number } from "../../format.js";
import { labelOfNode } from "../../store.js";
import { timeText } from "../panel.js";

/** @typedef {[time: number, event: string, is: string]} Sight */

const [HEIGHT, AXIS, SIDE, STOPS, SNAP_PIXELS] = [66, 46, 22, 1000, 5];

/** @type {Record<string, string>} */
const SIGNS = { failed: "✕", found: "✕", renewed: "▲", measured: "◆", working: "●" };

/**
 * @param {{now: number, log: Sight[]}} state
 * @param {{time: number, estimate: import("../../types.js").Estimate}[]} risks
 * @param {number} shown  The time that is looked at.
 * @param {number} width
 * @param {(time: number, isHeld: boolean) => void} seek
 */
export function timeline({ now, log }, risks, shown, width, seek) {
  const x = (/** @type {number} */ time) => SIDE + (time / now) * (width - 2 * SIDE);
  const finite = risks.filter(({ time, estimate }) => typeof estimate.value === "number" && time <= now);
  const peak = Math.max(...finite.map(({ estimate }) => estimate.value)) || 1;
  const line = finite.map(({ time, estimate }) => `${x(time)} ${AXIS - (estimate.value / peak) * (AXIS - 4)}`);
  /** @param {Event} event @param {boolean} isHeld */
  function slide(event, isHeld) {
    const time = (Number(inputOf(event).value) / STOPS) * now;
    const gap = (/** @type {number} */ other) => Math.abs(x(other) - x(time));
    const [nearest] = [now, ...log.map(([when]) => when)].sort((a, b) => gap(a) - gap(b));
    seek(gap(nearest) < SNAP_PIXELS ? nearest : Math.min(now, Number(time.toPrecision(3))), isHeld);
  }
  /** The arrows go from entry to entry. @param {KeyboardEvent} event */
  function onkeydown(event) {
    const stops = [0, ...log.map(([when]) => when), now].sort((a, b) => a - b);
    if (!["ArrowLeft", "ArrowRight"].includes(event.key)) return;
    event.preventDefault();
    const isBack = event.key === "ArrowLeft";
    seek((isBack ? stops.findLast((time) => time < shown) : stops.find((time) => time > shown)) ?? shown, false);
  }
  /** @param {Sight} sight */
  const mark = ([time, event, is]) =>
    h("text", { class: `sight ${is}${time > shown ? " later" : ""}`, x: x(time), y: AXIS + 4 }, [
      h("title", {}, `${timeText(time)}: ${labelOfNode(event)} ${is}`),
      SIGNS[is],
    ]);
  const anchor = x(shown) > width - 90 ? "end" : x(shown) < 90 ? "start" : "middle";
  return h("div", { class: "timeline", key: "timeline" }, [
    h("svg", { width, height: HEIGHT, role: "img", "aria-label": "The log and the risk along time" }, [
      line.length > 1 && h("path", { class: "risk-area", d: `M${x(0)} ${AXIS}L${line.join("L")}V${AXIS}Z` }),
      line.length > 1 &&
        h("text", { x: x(0) + 4, y: AXIS - 8 }, `The figure below as it stood, from 0 up to ${number(peak, 3)}`),
      h("line", { class: "axis", x1: x(0), x2: x(now), y1: AXIS, y2: AXIS }),
      h("line", { class: "now", x1: x(shown), x2: x(shown), y1: 8, y2: AXIS + 6 }),
      log.map(mark),
      x(shown) > 130 && h("text", { x: x(0), y: HEIGHT - 3 }, 0),
      x(shown) < width - 150 && h("text", { x: x(now), y: HEIGHT - 3, "text-anchor": "end" }, number(now)),
      h("text", { class: "label", x: x(shown), y: HEIGHT - 3, "text-anchor": anchor }, [
        `${shown < now ? "back at" : "now"} ${timeText(shown)}`,
      ]),
    ]),
    h("input", {
      type: "range",
      "aria-label": "Time in the past",
      "aria-valuetext": timeText(shown),
      title: "Drag to see how things stood",
      max: STOPS,
      value: Math.round((shown / now) * STOPS),
      oninput: (/** @type {Event} */ event) => slide(event, true),
      onchange: (/** @type {Event} */ event) => slide(event, false),
      onpointerup: (/** @type {Event} */ event) => slide(event, false),
      onkeydown,
    }),
  ]);
}
