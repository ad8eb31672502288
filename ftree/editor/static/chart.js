/** A small line chart. */

import { h } from "./dom.js";
import { number } from "./format.js";

/** @typedef {{x: number[], y: number[], low?: number[], high?: number[], area?: boolean}} Series */

/** Round values from `low` to `high`. @param {number} low @param {number} high @param {number} count */
function ticks(low, high, count) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = power * ([1, 2, 5].find((factor) => (high - low) / (power * factor) <= count) ?? 10);
  const first = Math.ceil(low / step - 1e-9);
  return Array.from({ length: Math.floor(high / step + 1e-9) - first + 1 }, (_, index) => (first + index) * step);
}

/**
 * @param {Series[]} series
 * @param {{width: number, height: number, label: string, xTitle?: string, bare?: boolean, cursor?: number | null}} options
 *   A `bare` chart has no y axis.
 */
export function chart(series, { width, height, label, xTitle, bare, cursor }) {
  const [left, right, top, bottom] = [bare ? 14 : 54, width - 18, 8, height - (xTitle ? 34 : 18)];
  const xs = series.flatMap((it) => it.x);
  const start = Math.min(...xs);
  const end = Math.max(...xs) > start ? Math.max(...xs) : start + 1;
  const peak = 1.04 * (Math.max(...series.flatMap((it) => it.high ?? it.y)) || 1);
  const x = (/** @type {number} */ value) => left + ((value - start) / (end - start)) * (right - left);
  const y = (/** @type {number} */ value) => bottom - (value / peak) * (bottom - top);
  /** @param {number[]} along @param {number[]} values */
  const points = (along, values) => along.map((it, index) => `${x(it).toFixed(1)} ${y(values[index]).toFixed(1)}`);
  /** @param {Series} it @param {number} index */
  function curve(it, index) {
    const floor = it.low ?? (it.area ? it.y.map(() => 0) : null);
    const band = floor && [...points(it.x, it.high ?? it.y), ...points(it.x, floor).reverse()];
    return h(
      "g",
      { class: `series series-${index}` },
      band && h("path", { class: "band", d: `M${band.join("L")}Z` }),
      h("path", { class: "curve", d: `M${points(it.x, it.y).join("L")}` }),
    );
  }
  return h(
    "svg",
    { class: "chart", width, height, role: "img", "aria-label": label },
    (bare ? [0] : ticks(0, peak, Math.max(3, height / 40))).map((value) => [
      h("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }),
      !bare && h("text", { x: left - 6, y: y(value) + 4, "text-anchor": "end" }, number(value)),
    ]),
    ticks(start, end, Math.max(3, width / 70)).map((value) =>
      h("text", { x: x(value), y: bottom + 14, "text-anchor": "middle" }, number(value)),
    ),
    xTitle && h("text", { x: (left + right) / 2, y: height - 4, "text-anchor": "middle" }, xTitle),
    series.map(curve),
    cursor != null &&
      cursor <= end &&
      h("line", { class: "cursor", x1: x(cursor), x2: x(cursor), y1: top, y2: bottom }),
  );
}
