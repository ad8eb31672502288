/** The plain controls of a form. Each writes its value to a path of the model. */

import { act } from "../actions.js";
import { edit } from "../api.js";
import { reveal } from "../canvas/navigate.js";
import { button, checkbox, h, iconButton, revert, textbox } from "../dom.js";
import { parseNumber } from "../format.js";
import { labelOfNode, lookup, ownerOf, state, tableOf } from "../store.js";
import { equivalents, isLimit, quantityAt, unitAt } from "./units.js";
import { labelOf } from "./wording.js";

/** @import { Data, Field, Path } from "../types.js" */

/** Set a value, or with null remove it. @param {Path} path @param {unknown} value */
export const put = (path, value) => edit({ op: "put", path, value });

/** @param {unknown} value @returns {value is Data} */
export const isTable = (value) => typeof value === "object" && value !== null && !Array.isArray(value);

/** @param {string} stem @param {Data | undefined} table */
export function freshKey(stem, table) {
  let count = 1;
  while (lookup(table, `${stem}${count}`)) count++;
  return `${stem}${count}`;
}

/** The attributes that tie a control to its value and show its problems. @param {Path} path @param {boolean} lacking */
export function wiring(path, lacking = false) {
  const key = path.filter((part) => typeof part === "string").join("/");
  const isInvalid = lacking || state.doc.problems.some((problem) => problem.key.join("/") === key);
  return { "data-path": path.join("/"), "aria-invalid": isInvalid };
}

/** @param {string} label @param {string} doc @param {HTMLElement} control @param {import("../dom.js").Child[]} notes */
export function row(label, doc, control, ...notes) {
  return h("label", { class: "row", key: label, title: doc || null }, h("span", {}, label), control, notes);
}

/** A typed number. A percentage stays as it is written, as any unit does. @param {string} text */
const asWritten = (text) => (/^[\d.]+ ?%$/.test(text) ? text : parseNumber(text));

/** The step that sets a typed number. A rate or a time may come with a unit. @param {Path} path @param {unknown} value */
export function setting(path, value) {
  const quantity = quantityAt(path);
  if (typeof value !== "string" || !value || !(quantity || isLimit(path))) return { op: "put", path, value };
  return { op: "measure", path, text: value, is_rate: quantity && quantity === "rate" };
}

/**
 * A number with its unit, and what it is in other units.
 * @param {string} label
 * @param {Path} path
 * @param {Field} field
 * @param {unknown} value
 * @param {string} [suffix]
 */
export function numberRow(label, path, field, value, suffix) {
  const unit = suffix ?? unitAt(path, value);
  const others = equivalents(path, value);
  const notes = [unit && h("i", { class: "unit" }, unit), others && h("small", { class: "hint" }, others)];
  return row(label, field.doc, numberBox(path, field, value), notes);
}

/** @param {Path} path @param {Field} field @param {unknown} value @param {Record<string, any>} props */
export function numberBox(path, field, value, props = {}) {
  /** @param {string} text @param {HTMLInputElement} input */
  async function commit(text, input) {
    const { error } = await edit(setting(path, asWritten(text) ?? (field.required ? "" : null)));
    // What is kept may equal the old value, and the box must show that, not another spelling of it.
    if (!error && input.value.trim() === text && input.dataset.path === path.join("/")) revert(input);
  }
  return textbox(shown(value), commit, {
    ...wiring(path, value == null && field.required),
    placeholder: field.default,
    "data-keys": JSON.stringify(path),
    ...props,
  });
}

/** Small rates are read more easily with an exponent. @param {unknown} value */
const shown = (value) =>
  typeof value === "number" && value && Math.abs(value) < 1e-3 ? value.toExponential() : String(value ?? "");

/** @param {Path} path @param {unknown[]} values */
export function numberList(path, values, placeholder = "Separate with commas") {
  /** @param {string} text */
  function commit(text) {
    const items = text.split(/,(?![^(]*\))/).flatMap((item) => asWritten(item.trim()) ?? []);
    put(path, items.length ? items : null);
  }
  return textbox(values.map(shown).join(", "), commit, { ...wiring(path), placeholder });
}

/** A network's links, one to a line. @param {Path} path @param {Field} field @param {unknown[]} links */
export function linkList(path, field, links) {
  /** @param {Event} event */
  function onchange({ target }) {
    const lines = /** @type {HTMLTextAreaElement} */ (target).value.split("\n").filter((line) => line.trim());
    const ends = lines.map((line) => line.split(line.includes(",") ? "," : /\s+/).filter((end) => end.trim()));
    put(
      path,
      ends.map((link) => link.map((end) => end.trim())),
    );
  }
  const value = links.map((link) => [link].flat().join(", ")).join("\n");
  const rows = Math.min(Math.max(links.length + 1, 4), 14);
  const props = { ...wiring(path), value, onchange, rows, spellcheck: "false", placeholder: "in, pump\npump, out" };
  return row(labelOf(field.key), "One to a line: from, to, and any carrier.", h("textarea", props));
}

/** @type {Record<string, string>} */
const SUGGESTIONS = { targets: "list-targets", members: "list-events" };

/** An ordered list of elements. @param {Path} path @param {Field} field @param {string[]} names */
export function nameList(path, field, names) {
  const label = labelOf(field.key);
  /** @param {string} name @param {number} index */
  function item(name, index) {
    const without = names.toSpliced(index, 1);
    const moved = (/** @type {number} */ way) => () => put(path, without.toSpliced(index + way, 0, name));
    return h(
      "li",
      {},
      button(name, () => reveal(name), { class: "link", title: labelOfNode(name), disabled: !tableOf(ownerOf(name)) }),
      field.key === "inputs" && [
        iconButton("up", `Move ${name} earlier`, moved(-1), { disabled: index === 0 }),
        iconButton("down", `Move ${name} later`, moved(1), { disabled: index === names.length - 1 }),
      ],
      iconButton("close", `Take ${name} off the list`, () => put(path, without)),
    );
  }
  /** @param {string} name @param {HTMLInputElement} input */
  function append(name, input) {
    input.value = "";
    if (name && field.key === "inputs") edit({ op: "connect", name, parent: path[1] });
    else if (name && !names.includes(name)) put(path, [...names, name]);
  }
  const props = {
    list: SUGGESTIONS[field.key] ?? "list-nodes",
    placeholder: "Add by name",
    "aria-label": `Add to ${label}`,
  };
  return h(
    "div",
    { class: "row", key: field.key, role: "group", "aria-label": label, title: field.doc },
    h("span", {}, label),
    h("div", {}, h("ol", { class: "names" }, names.map(item)), textbox("", append, { ...wiring(path), ...props })),
  );
}

/** Values under names of the user's choice. @param {Path} path @param {Field} field @param {Data} table */
export function valueTable(path, field, table) {
  const label = labelOf(field.key);
  /** @param {string} name */
  function line(name) {
    const here = [...path, name];
    const props = { "aria-label": `Value of ${name}` };
    return h(
      "div",
      { class: "head" },
      textbox(name, (text) => act(() => ({ op: "rename", path: here, name: text })), {
        "aria-label": `Name in ${label}`,
      }),
      field.kind === "flag"
        ? checkbox(table[name] === true, (on) => put(here, on), props)
        : field.kind === "text"
          ? textbox(table[name], (text) => put(here, text), props)
          : numberBox(here, { ...field, required: true }, table[name], props),
      iconButton("close", `Remove ${name}`, () => put(here, null)),
    );
  }
  /** @param {string} name @param {HTMLInputElement} input */
  function append(name, input) {
    input.value = "";
    if (name && lookup(table, name) == null) put([...path, name], field.kind === "flag" ? true : "");
  }
  const adder = textbox("", append, { placeholder: "Add by name", "aria-label": `Add to ${label}`, key: "add" });
  return h(
    "div",
    { class: "row", key: field.key, role: "group", "aria-label": label, title: field.doc },
    h("span", {}, label),
    h("div", {}, Object.keys(table).map(line), adder),
  );
}
