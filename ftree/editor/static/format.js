/** Numbers as text. */

/** @param {number | string | null | undefined} value @param {number} digits */
export function number(value, digits = 4) {
  if (typeof value !== "number") return value === "inf" ? "∞" : (value ?? "–");
  const size = Math.abs(value);
  if (size !== 0 && (size < 1e-3 || size >= 1e7)) return value.toExponential(digits - 1).replace(/\.?0*e\+?/, "e");
  const rounded = Number(value.toPrecision(Math.max(digits, Math.ceil(Math.log10(size || 1)))));
  // Nearly certain is not certain.
  return rounded === 1 && value < 1 ? `>0.${"9".repeat(digits)}` : String(rounded);
}

/** A value, with the half-width of its 95 % interval if it was sampled. @param {import("./types.js").Estimate} it */
export function estimate({ value, stderr, low, high }) {
  if (low === high && !stderr) return number(value, 6);
  if (typeof high !== "number" || value === low || value === high) return `${number(low, 3)} to ${number(high, 3)}`;
  const lopsided = Math.abs(high + low - 2 * value) > 0.2 * (high - low);
  return lopsided
    ? `${number(value, 3)} (${number(low, 3)} to ${number(high, 3)})`
    : withMargin(value, (high - low) / 2);
}

/** A value with no more digits than its margin supports. @param {number} value @param {number} margin */
export function withMargin(value, margin) {
  const digits = Math.floor(Math.log10(value)) - Math.floor(Math.log10(margin)) + 2;
  return `${number(value, Math.max(1, Math.min(9, digits)))} ± ${number(margin, 2)}`;
}

/** What the user typed: a number, a percentage, an expression, or null for nothing. @param {string} text */
export function parseNumber(text) {
  const share = /^(\d+\.?\d*|\.\d+) ?%$/.exec(text);
  if (share) return Number(`${share[1]}e-2`);
  // A comma before three digits may mark thousands.
  if (/^[-+]?(0,\d+|\d+,(\d\d?|\d{4,})|\d+,\d+e[-+]?\d+)$/i.test(text)) return Number(text.replace(",", "."));
  const plain = /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) && Number.isFinite(Number(text));
  return plain ? Number(text) : text || null;
}

/** @param {number} share */
export const percent = (share) => (share > 0 && share < 1e-5 ? "< 0.001 %" : `${number(100 * share, 3)} %`);

/** @param {string} key */
export const titled = (key) => key.charAt(0).toUpperCase() + key.slice(1).replaceAll("_", " ");

/** @param {number} count @param {string} noun */
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @param {string} text @param {unknown} unit */
export const withUnit = (text, unit) => (unit ? `${text} (${unit})` : text);
