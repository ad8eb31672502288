/** All events in one table, for quick entry. */

import { act, homeFor } from "../actions.js";
import { edit, toast } from "../api.js";
import { valueText } from "../canvas/decorate.js";
import { reveal } from "../canvas/navigate.js";
import { button, h, inputOf, textbox } from "../dom.js";
import { figureLabel } from "../figures.js";
import { counted } from "../format.js";
import { eventField, wayChoice } from "../forms/failure.js";
import { isTable, numberBox, put } from "../forms/inputs.js";
import { quantityAt, unitAt } from "../forms/units.js";
import { entry, namesIn, state } from "../store.js";
import { redraw, table } from "./panel.js";

/** @import { Data, Field, Path } from "../types.js" */

const PAGE = 50;
let page = 0;
let wanted = "";

const laws = () => eventField("life").classes.map((name) => state.catalogue.forms[name]);

/** @param {string} name @param {Data} event */
function figures(name, event) {
  /** @param {Path} path @param {Field} field @param {unknown} value */
  const box = (path, field, value) =>
    h(
      "label",
      {},
      { probability: "p", rate: "", frequency: "" }[field.key] ?? field.key,
      numberBox(["events", name, ...path], field, value, { "aria-label": `${name} ${field.key}` }),
      unitAt(["events", name, ...path], value),
    );
  const direct = ["probability", "frequency", "life"].find((key) => key in event && !isTable(event[key]));
  if (direct) return box([direct], { ...eventField(direct), required: true }, event[direct]);
  const law = laws().find((candidate) => candidate.type === event.life?.type && candidate.type !== "scipy");
  if (law) {
    const needed = law.fields.filter(({ key, required }) => required || key in event.life);
    return (needed.length ? needed : law.fields.slice(0, 1)).map((field) =>
      box(["life", field.key], { ...field, required: field.default == null }, event.life[field.key]),
    );
  }
  const text =
    event.kind === "house"
      ? event.state
        ? "on"
        : "off"
      : (event.life?.name ?? Object.keys(event.mechanisms ?? {}).join(", "));
  return text && button(text, () => reveal(name), { class: "link" });
}

/** @param {string} name */
function line(name) {
  const [path, event] = [["events", name], entry("events", name) ?? {}];
  return h("tr", { class: state.selection?.name === name && "current" }, [
    h(
      "td",
      {},
      textbox(name, (text) => act(() => ({ op: "rename", path, name: text })), { "aria-label": `Name of ${name}` }),
    ),
    h(
      "td",
      {},
      textbox(event.label ?? "", (text) => put([...path, "label"], text || null), {
        "aria-label": `${name} label`,
        "data-keys": JSON.stringify([...path, "label"]),
      }),
    ),
    h("td", {}, event.kind === "house" ? "House" : wayChoice(name, event, { "aria-label": `${name} fails by` })),
    h("td", {}, h("div", { class: "figures" }, figures(name, event))),
    h("td", {}, numberBox([...path, "count"], eventField("count"), event.count, { "aria-label": `${name} copies` })),
    h("td", { class: state.fresh ? "" : "stale" }, valueText(name)),
  ]);
}

/** Enter goes down a column, as in a spreadsheet. @param {KeyboardEvent} event */
function onkeydown(event) {
  const cell = inputOf(event).closest("td");
  if (event.key !== "Enter" || !cell || inputOf(event).type !== "text") return;
  const row = /** @type {HTMLElement} */ (cell.parentElement);
  const next = (event.shiftKey ? row.previousElementSibling : row.nextElementSibling)?.children[cell.cellIndex];
  const [inputs, place] = [
    next?.querySelectorAll("input"),
    [...cell.querySelectorAll("input")].indexOf(inputOf(event)),
  ];
  const input = inputs?.[place] ?? inputs?.[0];
  input?.focus();
  input?.select();
}

/** One column goes down from the cell that has the cursor. Anything wider makes or updates events. @param {ClipboardEvent} event */
function onpaste(event) {
  const text = event.clipboardData?.getData("text/plain") ?? "";
  if (!/[\t\n]/.test(text.trim())) return;
  event.preventDefault();
  const cell = inputOf(event).closest("td");
  if (!cell || text.includes("\t")) return edit({ op: "enter", text, parent: homeFor(state.selection), update: true });
  const [, first, ...keys] = JSON.parse(inputOf(event).dataset.keys ?? "[]");
  if (!first) return toast("Paste a column of names into the field for new events.", true);
  const [names, quantity] = [listed().slice(listed().indexOf(first)), quantityAt(["events", first, ...keys])];
  edit({ op: "fill", names, keys, text, is_rate: quantity && quantity === "rate" });
}

/** The events that pass the filter. */
function listed() {
  const words = (/** @type {string} */ name) => `${name} ${entry("events", name)?.label ?? ""}`.toLowerCase();
  return namesIn("events").filter((name) => words(name).includes(wanted.toLowerCase()));
}

/** @param {number} count */
function toolbar(count) {
  const parent = homeFor(state.selection);
  /** @param {string} text @param {HTMLInputElement} input */
  function append(text, input) {
    [input.value, wanted, page] = ["", "", Infinity];
    if (text) edit({ op: "enter", text, parent });
  }
  /** @param {Event} event */
  function oninput(event) {
    [wanted, page] = [inputOf(event).value, 0];
    redraw();
  }
  /** @param {number} way */
  const turn = (way) => () => {
    page += way;
    redraw();
  };
  const placeholder = parent ? `New event under ${parent}, or paste cells` : "New event: Pump 2e-6/h, or paste cells";
  return h("div", { class: "tools" }, [
    textbox("", append, { "aria-label": "New event", placeholder, onpaste, size: 40 }),
    h("input", { type: "text", "aria-label": "Filter the events", placeholder: "Filter", value: wanted, oninput }),
    h(
      "span",
      { class: "hint grow" },
      count > PAGE
        ? `${page * PAGE + 1} to ${Math.min(count, (page + 1) * PAGE)} of ${count}`
        : counted(count, "event"),
    ),
    count > PAGE && [
      button("Previous", turn(-1), { disabled: !page }),
      button("Next", turn(1), { disabled: (page + 1) * PAGE >= count }),
    ],
  ]);
}

/** @type {import("./panel.js").Panel} */
export const events = {
  reset: () => void ([page, wanted] = [0, ""]),
  draw() {
    const names = listed();
    page = Math.max(0, Math.min(page, Math.ceil(names.length / PAGE) - 1));
    const rows = names.slice(page * PAGE, (page + 1) * PAGE).map(line);
    const grid = table(["Name", "Label", "Fails by", "Figures", "Copies", figureLabel(state.figure)], rows, "events");
    return [toolbar(names.length), h("div", { class: "scroll", onkeydown, onpaste }, grid)];
  },
};
