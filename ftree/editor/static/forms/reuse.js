/** The forms of an instance, a port, an opened subsystem, and a type from an included file. */

import { act, remove, select, selectEntry } from "../actions.js";
import { edit } from "../api.js";
import { button, dropdown, h, iconButton, textbox } from "../dom.js";
import { enter } from "../library/actions.js";
import { definition, definitionsIn, entry, labelOfNode, listOf, lookup, state } from "../store.js";
import { failureRows, WAY_KEYS } from "./failure.js";
import { fieldRows, nested, recordFields } from "./fields.js";
import { withInherited, withOrigin } from "./inherited.js";
import { isTable, numberBox, put, row, wiring } from "./inputs.js";
import { equivalents } from "./units.js";

/** @import { Data, Field, Path } from "../types.js" */

/** @param {string} form @param {string} key */
const fieldOf = (form, key) =>
  /** @type {Field} */ (state.catalogue.forms[form].fields.find((field) => field.key === key));

/** @param {unknown} value @returns {Data} */
const asTable = (value) => (isTable(value) ? value : {});

/** The choice of an event's type. @param {Path} path @param {Data} event */
export function typeRow(path, event) {
  const types = definitionsIn("types").filter((type) => path[0] !== "types" || type !== path[1]);
  if (!types.length && event.like == null) return null;
  /** A rate that is only still blank must not replace the type's. @param {string} like */
  function choose(like) {
    const own = definition(String(path[0]), String(path[1])) ?? {};
    const blank = like ? WAY_KEYS.filter((key) => own[key] === "" || own[key]?.rate === "") : [];
    // Without a type, the event keeps the data that it had.
    const kept = like ? [] : Object.entries(event).filter(([key]) => !(key in own));
    edit(
      { op: "put", path: [...path, "like"], value: like || null },
      ...blank.map((key) => ({ op: "reset", path: [...path, key] })),
      ...kept.map(([key, value]) => ({ op: "put", path: [...path, key], value })),
    );
  }
  const choice = dropdown([["", "None"], ...types], event.like ?? "", choose, wiring([...path, "like"]));
  return row("Of the type", fieldOf("Event", "like").doc, choice);
}

/** A type from an included file, which can be read and copied. @param {string} name */
export function includedType(name) {
  const [path, body] = [["types", name], withInherited("types", name)];
  const given = { ...state.catalogue.forms.EventType };
  given.fields = given.fields.filter((field) => field.key in body);
  return [
    h("h3", {}, `Type ${name}`),
    h("p", { class: "hint" }, "From an included file, so it cannot be changed here. A part may replace its values."),
    h("fieldset", { class: "included", disabled: true }, [
      failureRows(name, body, "types"),
      recordFields(path, given, body, [...WAY_KEYS, "like"]),
    ]),
    h(
      "div",
      { class: "commands" },
      button("Make a copy to change", () => act(() => ({ op: "duplicate", table: "types", name }))),
    ),
  ];
}

/** @param {string} name @param {Data} instance */
export function instanceRows(name, instance) {
  const [path, design] = [["instances", name], definition("subsystems", String(instance.of)) ?? {}];
  const [ports, given, defaults] = [asTable(instance.ports), asTable(instance.set), asTable(design.parameters)];
  /** What the other subsystem has no place for is dropped. @param {string} of */
  function choose(of) {
    const next = definition("subsystems", of) ?? {};
    const lost = [
      ...Object.keys(ports).flatMap((port) => (listOf(next.ports).includes(port) ? [] : [["ports", port]])),
      ...Object.keys(given).flatMap((key) => (key in asTable(next.parameters) ? [] : [["set", key]])),
    ];
    edit(
      { op: "put", path: [...path, "of"], value: of },
      ...lost.map((keys) => ({ op: "put", path: [...path, ...keys] })),
    );
  }
  /** @param {string} port */
  function portRow(port) {
    const [here, bound] = [[...path, "ports", port], lookup(ports, port)];
    const props = { ...wiring(here, !bound), list: "list-nodes", placeholder: "An event or a gate" };
    return row(
      port,
      "What the port is bound to is shared, not copied.",
      textbox(bound ?? "", (text) => put(here, text || null), props),
    );
  }
  /** @param {string} key */
  function parameterRow(key) {
    const [here, own, field] = [[...path, "set", key], lookup(given, key), fieldOf("Instance", "set")];
    const written = own ?? lookup(defaults, key);
    const value = isTable(written) && !written.type ? written.value : written;
    const [box, hint] = [numberBox(here, field, value, { "aria-label": `Value of ${key}` }), equivalents(here, value)];
    const rows = !isTable(value)
      ? row(key, "", box, hint && h("small", { class: "hint" }, hint))
      : own == null
        ? row(
            key,
            "",
            button(`Replace the ${value.type} law`, () => put(here, value)),
          )
        : nested(here, field, value, key);
    return withOrigin(here, "the subsystem", own != null, rows);
  }
  const portNames = [...new Set([...listOf(design.ports), ...Object.keys(ports)])];
  const parameters = Object.keys({ ...defaults, ...given });
  return h("div", { key: "instance" }, [
    row("Subsystem", "", dropdown(definitionsIn("subsystems"), instance.of ?? "", choose, wiring([...path, "of"]))),
    fieldRows([...path, "count"], fieldOf("Instance", "count"), instance.count),
    portNames.length > 0 && h("div", { key: "ports" }, h("h3", {}, "Ports"), portNames.map(portRow)),
    parameters.length > 0 && h("div", { key: "set" }, h("h3", {}, "Parameters"), parameters.map(parameterRow)),
  ]);
}

/** @param {string} port */
export const addPort = (port) => put(["ports"], [...listOf(state.doc.data.ports), port]);

/** A node of an opened subsystem that stands for something outside. @param {string} name */
export function portForm(name) {
  const { copy, ports } = /** @type {import("../types.js").Inside} */ (state.doc.inside);
  const bound = lookup(ports, name) ?? [];
  return [
    h("h3", {}, `Port ${name}`),
    h("p", {}, "It stands for something outside this subsystem, which each instance chooses on its form."),
    bound.length > 0 && h("p", {}, `In ${copy} it is ${bound.join(", ")}.`),
    h(
      "div",
      { class: "commands" },
      button("Delete", () => remove(), { class: "danger" }),
    ),
  ];
}

/** The keys of the opened subsystem itself. @param {string} name */
export function subsystemRows(name) {
  const { label, top, ports } = state.doc.data;
  /** @param {string} port */
  function portLine(port) {
    const rest = listOf(ports).filter((other) => other !== port);
    const rename = (/** @type {string} */ text) => edit({ op: "rename", path: ["ports", port], name: text });
    return h("div", { class: "head" }, [
      textbox(port, rename, { "aria-label": `Name of the port ${port}` }),
      iconButton("close", `Remove ${port}`, () => put(["ports"], rest.length ? rest : null)),
    ]);
  }
  /** @param {string} port @param {HTMLInputElement} input */
  function append(port, input) {
    input.value = "";
    if (port && !listOf(ports).includes(port)) addPort(port);
  }
  async function duplicate() {
    const { doc } = await edit({ op: "duplicate", table: "subsystems", name });
    if (doc?.selected) enter(doc.selected[1]);
  }
  const rename = (/** @type {string} */ text) => edit({ op: "rename", path: ["subsystems", name], name: text });
  const isUnused = entry("subsystems", name) && !state.doc.inside?.count;
  return [
    row("Name", "", textbox(name, rename)),
    row(
      "Label",
      "A description for people.",
      textbox(label ?? "", (text) => put(["label"], text || null)),
    ),
    row(
      "Top event",
      fieldOf("Subsystem", "top").doc,
      textbox(top ?? "", (text) => put(["top"], text || null), { ...wiring(["top"]), list: "list-nodes" }),
    ),
    h("div", { class: "row", key: "ports", role: "group", "aria-label": "Ports" }, [
      h("span", {}, "Ports"),
      h("div", {}, [
        listOf(ports).map(portLine),
        textbox("", append, { placeholder: "Add by name", "aria-label": "Add to Ports", key: "add" }),
      ]),
    ]),
    h("div", { class: "commands", key: "commands" }, [
      button("Make a copy to change", duplicate),
      isUnused && button("Delete", () => edit({ op: "delete", table: "subsystems", name }), { class: "danger" }),
    ]),
  ];
}

/** The events and types that are like a type. @param {string} type */
export function partsOfType(type) {
  const links = ["events", "types"].flatMap((table) =>
    Object.keys(state.doc.data[table] ?? {})
      .filter((name) => entry(table, name)?.like === type)
      .map((name) =>
        button(
          table === "events" ? labelOfNode(name) : name,
          () => (table === "events" ? select(name) : selectEntry(table, name)),
          { class: "link" },
        ),
      ),
  );
  return [
    h("p", { class: "warning", key: "reach" }, "An edit here changes every part of this type."),
    links.length > 0 &&
      h(
        "div",
        { class: "row", key: "parts" },
        h("span", {}, "Used by"),
        h("div", { class: "links" }, links.slice(0, 40)),
      ),
  ];
}
