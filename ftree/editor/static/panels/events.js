/** All events in one table, for quick entry. */

import { NEW_EVENTS, act, homeFor } from "../actions.js";
import { edit } from "../api.js";
import { valueText } from "../canvas/decorate.js";
import { reveal } from "../canvas/navigate.js";
import { button, dropdown, h, inputOf, textbox } from "../dom.js";
import { counted, titled } from "../format.js";
import { switchTo } from "../forms/fields.js";
import { isTable, numberBox, put } from "../forms/inputs.js";
import { alternativesOf } from "../forms/wording.js";
import { entry, namesIn, state } from "../store.js";
import { redraw, table } from "./panel.js";

/** @import { Data, Field, Path } from "../types.js" */

const PAGE = 50;
let page = 0;
let wanted = "";

/** @param {string} key */
const eventField = (key) =>
  /** @type {Field} */ (state.catalogue.forms.Event.fields.find((field) => field.key === key));

const laws = () => eventField("life").classes.map((name) => state.catalogue.forms[name]);

/** @param {string} name @param {Data} event */
function failsBy(name, event) {
  const path = ["events", name];
  const fields = alternativesOf(state.catalogue.forms.Event);
  const given = fields.find((field) => field.key in event)?.key ?? "none";
  /** @param {string} chosen */
  function choose(chosen) {
    if (["probability", "mechanisms", "none"].includes(chosen)) return edit(...switchTo(path, fields, event, chosen));
    const life = chosen === "constant" ? "" : { type: chosen };
    return edit(...switchTo(path, fields, event, ""), { op: "put", path: [...path, "life"], value: life });
  }
  const options = [
    ["probability", "Probability"],
    ...[...laws().map((law) => law.type), "constant"].map((type) => [type, `${titled(type)} life`]),
    ["mechanisms", "Mechanisms"],
    ["none", "Only a dependency"],
  ];
  const current = given === "life" ? (event.life?.type ?? "constant") : given;
  return dropdown(options, String(current), choose, { "aria-label": `${name} fails by` });
}

/** @param {string} name @param {Data} event */
function figures(name, event) {
  /** @param {Path} path @param {Field} field @param {unknown} value */
  const box = (path, field, value) =>
    h(
      "label",
      {},
      field.key === "probability" ? "p" : field.key,
      numberBox(["events", name, ...path], field, value, { "aria-label": `${name} ${field.key}` }),
    );
  const direct = ["probability", "life"].find((key) => key in event && !isTable(event[key]));
  if (direct) return box([direct], { ...eventField(direct), required: true }, event[direct]);
  const law = laws().find((it) => it.type === event.life?.type && it.type !== "scipy");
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
      textbox(event.label ?? "", (text) => put([...path, "label"], text || null), { "aria-label": `${name} label` }),
    ),
    h("td", {}, event.kind === "house" ? "House" : failsBy(name, event)),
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

/** @param {number} count */
function toolbar(count) {
  const parent = homeFor(state.selection);
  /** @param {string} name @param {HTMLInputElement} input */
  function append(name, input) {
    [input.value, wanted, page] = ["", "", Infinity];
    if (name) edit({ op: "add", table: "events", name, body: NEW_EVENTS.basic, parent });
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
  const placeholder = parent ? `New event under ${parent}` : "New event's name";
  return h("div", { class: "tools" }, [
    textbox("", append, { "aria-label": "New event", placeholder, size: 34 }),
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
    const matches = (/** @type {string} */ name) =>
      `${name} ${entry("events", name)?.label ?? ""}`.toLowerCase().includes(wanted.toLowerCase());
    const names = namesIn("events").filter(matches);
    page = Math.max(0, Math.min(page, Math.ceil(names.length / PAGE) - 1));
    const rows = names.slice(page * PAGE, (page + 1) * PAGE).map(line);
    const grid = table(["Name", "Label", "Fails by", "Figures", "Copies", "Probability"], rows, "events");
    return [toolbar(names.length), h("div", { class: "scroll", onkeydown }, grid)];
  },
};
