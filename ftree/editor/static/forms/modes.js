/** An event's failure modes, as a small table from which each can be put under a gate. */

import { act, focusInspector, pickTool, placeOf } from "../actions.js";
import { edit } from "../api.js";
import { button, h, iconButton, textbox } from "../dom.js";
import { number } from "../format.js";
import { draggable } from "../library/actions.js";
import { inputsOf, labelOfNode, listOf, lookup, namesIn, state } from "../store.js";
import { withInherited } from "./inherited.js";
import { isTable, numberBox, put } from "./inputs.js";
import { convertedAt } from "./units.js";

/** @import { Data, Field, Path } from "../types.js" */

/** @param {unknown} modes @returns {Data} */
const sharesIn = (modes) => (typeof modes === "string" ? { [modes]: 1 } : isTable(modes) ? modes : {});

/** The modes of the event or type in which a path lies, with those of its mechanisms. @param {Path} path */
export function modesAt([table, name]) {
  const event = withInherited(String(table), String(name));
  const parts = [event, ...Object.values(event.mechanisms ?? {})];
  return [...new Set(parts.flatMap((part) => Object.keys(sharesIn(part?.modes))))];
}

/** Where a mode is read. @param {string} mode  As in valve.stuck. */
function effect(mode) {
  const gates = namesIn("gates").filter((gate) => inputsOf(gate).includes(mode));
  const isTop = listOf(state.doc.data.top).includes(mode);
  if (!gates.length && !isTop) return "";
  return gates.length ? `Under ${gates.slice(0, 3).map(labelOfNode).join(", ")}` : "A top event";
}

/** @param {Path} path @param {Data} shares */
function total(path, shares) {
  const numbers = Object.entries(shares).map(([mode, share]) =>
    typeof share === "number" ? share : convertedAt([...path, mode], share),
  );
  const sum = numbers.reduce((/** @type {number} */ all, share) => all + (share ?? NaN), 0);
  return Math.abs(sum - 1) > 1e-9 && numbers.length > 0 ? `The shares come to ${number(100 * sum)} %, not 100 %.` : "";
}

/** @param {Path} path @param {Field} field @param {unknown} value */
export function modeTable(path, field, value) {
  const [shares, isEvent] = [sharesIn(value), path[0] === "events"];
  /** The steps that first make a table of a single name. */
  const asTable = typeof value === "string" ? [{ op: "put", path, value: shares }] : [];
  /** @param {string} mode */
  function line(mode) {
    const [here, name] = [[...path, mode], `${path[1]}.${mode}`];
    const rename = (/** @type {string} */ text) => act(() => [...asTable, { op: "rename", path: here, name: text }]);
    const place = () => pickTool("share", [placeOf(name, null)]);
    const props = {
      ...draggable({ op: "connect", name }),
      title: "Drag it onto a gate, or press it and choose the gate",
    };
    const where = isEvent && effect(name);
    return h("div", { class: "mode" }, [
      isEvent ? iconButton("grip", `Put ${mode} under a gate`, place, props) : h("span"),
      textbox(mode, rename, { "aria-label": `Name of the mode ${mode}` }),
      numberBox(here, { ...field, required: true, default: "40 %" }, shares[mode], {
        "aria-label": `Share of ${mode}`,
      }),
      iconButton("close", `Remove ${mode}`, () => put(Object.keys(shares).length > 1 ? here : path, null)),
      where && h("small", { class: "hint" }, where),
    ]);
  }
  /** @param {string} mode @param {HTMLInputElement} input */
  async function append(mode, input) {
    input.value = "";
    if (!mode || lookup(shares, mode) != null) return;
    const { error } = await edit(...asTable, { op: "put", path: [...path, mode], value: "" });
    if (!error) focusInspector(`[data-path="${CSS.escape([...path, mode].join("/"))}"]`);
  }
  const [modes, lack] = [Object.keys(shares), total(path, shares)];
  const adder = textbox("", append, { placeholder: "Add a mode, such as stuck", "aria-label": "Add a mode" });
  return h("div", { class: "modes", key: "modes", role: "group", "aria-label": "Failure modes", title: field.doc }, [
    modes.length > 0 &&
      h("div", { class: "mode heads", key: "heads" }, h("span", {}, "Failure modes"), h("span", {}, "Share")),
    modes.map(line),
    modes.length
      ? h("div", { class: "mode", key: "add" }, adder)
      : h("div", { class: "row", key: "add" }, h("span", {}, "Failure modes"), adder),
    lack && h("p", { class: "warning" }, lack),
  ]);
}

/** The switch between one value for all modes and one for each. @param {Path} path @param {any} value */
export function byModeSwitch(path, value) {
  const [modes, isSplit] = [modesAt(path), isTable(value) && !("type" in value)];
  if (!isSplit && !modes.length) return null;
  const other = isSplit
    ? (Object.values(value)[0] ?? null)
    : Object.fromEntries(modes.map((mode) => [mode, value ?? ""]));
  const text = isSplit ? "The same for all modes" : "Differs by mode";
  const props = { class: "link", "aria-label": `${path.at(-1)}: ${text}` };
  return h(
    "div",
    { class: "by-mode", key: "by-mode" },
    button(text, () => put(path, other), props),
  );
}
