/** The forms on the right: one for the selection, and one for the model as a whole. */

import * as tree from "../actions.js";
import { edit } from "../api.js";
import { reveal } from "../canvas/navigate.js";
import { commands } from "../commands.js";
import { button, byId, dropdown, h, patch, tabs, textbox } from "../dom.js";
import { titled } from "../format.js";
import { gateName } from "../palette.js";
import { concerned, entry, isPort, labelOfNode, namesIn, ownerOf, state, tableOf, update, watch } from "../store.js";
import { WAY_KEYS, eventField, failureRows } from "./failure.js";
import { cardHead, fieldRows, nested, recordFields } from "./fields.js";
import { marked, withInherited } from "./inherited.js";
import { isTable, put, row } from "./inputs.js";
import { modesAt } from "./modes.js";
import { profileRows } from "./profile.js";
import { addPort, includedType, instanceRows, partsOfType, portForm, subsystemRows, typeRow } from "./reuse.js";
import { severalForm } from "./several.js";

/** @import { Data, Field, Selection } from "../types.js" */

/** The tables that the Model tab lists, and what a new entry of each holds. @type {Record<string, {title: string, noun: string, body?: Data, rare?: boolean}>} */
const LISTED = {
  ccf: { title: "Common-cause groups", noun: "a group", body: { members: [], model: "beta", factors: [""] } },
  event_trees: { title: "Event trees", noun: "an event tree", body: { sequences: { S1: {} } } },
  requirements: { title: "Requirements", noun: "a requirement" },
  profiles: { title: "Profiles", noun: "a profile" },
  shocks: { title: "Shock sources", noun: "a shock source" },
  crews: { title: "Repair crews", noun: "a crew" },
  stocks: { title: "Stocks of spares", noun: "a stock" },
  rules: { title: "Rules", noun: "a rule", rare: true },
  consequences: { title: "Consequences", noun: "a consequence", rare: true },
  substitutions: { title: "Substitutions", noun: "a substitution", rare: true },
  alignments: { title: "Alignments", noun: "an alignment", rare: true },
};

/** @param {string} name @param {Data} gate */
function gateType(name, gate) {
  const options = Object.keys(state.catalogue.gates).map((type) => [type, gateName(type)]);
  return row(
    "Type",
    "",
    dropdown(options, String(gate.type ?? ""), (type) => edit({ op: "retype", name, type })),
  );
}

/**
 * A house has a state in place of a way to fail, so the two are swapped with the kind.
 * @param {string} name
 * @param {Data} event
 */
function eventKind(name, event) {
  /** @param {string} kind */
  function choose(kind) {
    const asHouse = {
      ...Object.fromEntries(
        [...WAY_KEYS, "repair", "tests", "detected", "replace", "on_demand", "capacity"].map((key) => [key, null]),
      ),
      state: false,
    };
    const swapped =
      kind === "house" ? asHouse : event.kind === "house" ? { state: null, profile: null, probability: "" } : {};
    const changes = Object.entries({ kind: kind === "basic" ? null : kind, ...swapped });
    edit(...changes.map(([key, value]) => ({ op: "put", path: ["events", name, key], value })));
  }
  return row(
    "Kind",
    "",
    dropdown(
      Object.keys(tree.NEW_EVENTS).map((eventKind) => [eventKind, titled(eventKind)]),
      event.kind ?? "basic",
      choose,
    ),
  );
}

/** @param {string} name */
function usedBy(name) {
  /** @param {Data} element */
  const wired = (element) =>
    [element.inputs, element.links, element.trigger, element.targets, element.members]
      .flat(2)
      .filter(Boolean)
      .map(String);
  const users = ["gates", "ccf"].flatMap((table) =>
    namesIn(table).filter((other) =>
      wired(entry(table, other) ?? {}).some((reference) => reference.startsWith(name) && ownerOf(reference) === name),
    ),
  );
  const links = users.slice(0, 40).map((user) => button(user, () => reveal(user), { class: "link" }));
  return (
    users.length > 0 &&
    h(
      "div",
      { class: "row", key: "users" },
      h("span", {}, "Used by"),
      h("div", { class: "links" }, links, users.length > 40 && "…"),
    )
  );
}

function buttons() {
  const all = commands().map(([text, run]) => button(text, run, { key: text, class: text === "Delete" && "danger" }));
  return h("div", { class: "commands", key: "commands" }, all);
}

/** @param {Selection} selection */
function selectionForm(selection) {
  const { table, name } = selection;
  const { forms, gates, tables } = state.catalogue;
  const [path, own, body] = [[table, name], entry(table, name), withInherited(table, name)];
  const isPart = ["events", "types"].includes(table);
  if (table === "types" && !own) return includedType(name);
  if (!own && isPort(name)) return portForm(name);
  if (!own) {
    const define = () => edit({ op: "add", table: "events", name, body: tree.NEW_EVENTS.basic });
    const choices = [
      button("Make it an event", define),
      state.doc.inside && button("Make it a port", () => addPort(name)),
      button("Delete", () => tree.remove(), { class: "danger" }),
    ];
    return [h("p", {}, `${name} is not defined.`), h("div", { class: "commands" }, choices)];
  }
  const form = forms[table === "gates" ? gates[body.type] : tables[table]];
  /** @type {Record<string, string[]>} */
  const shownAbove = {
    events: ["kind", "like", ...(body.kind === "house" ? [] : [...WAY_KEYS, "modes"])],
    types: ["like", "modes", ...WAY_KEYS],
    instances: ["of", "ports", "set", "count"],
    profiles: ["times", "values"],
    event_trees: body.branches ? [] : ["headings", "branches", "heading_notes"],
  };
  return [
    row(
      "Name",
      "",
      textbox(name, (text) => tree.act(() => ({ op: "rename", path, name: text }))),
    ),
    row(
      "Label",
      "A description for people.",
      textbox(
        own.label ?? "",
        (text) =>
          text && ["gates", "events"].includes(table) && tree.isUnnamed(name)
            ? tree.act(() => tree.description(name, text))
            : put([...path, "label"], text || null),
        { placeholder: body.label },
      ),
    ),
    table === "gates" ? gateType(name, body) : table === "events" && eventKind(name, body),
    table === "instances" &&
      selection.drawn?.includes(".") &&
      h("p", { class: "hint" }, `${selection.drawn} belongs to this instance.`),
    table === "instances" && instanceRows(name, body),
    table === "types" && partsOfType(name),
    !isPart && table !== "instances" && h("p", { class: "hint about" }, form?.doc),
    isPart && typeRow(path, body),
    isPart &&
      body.kind !== "house" && [
        failureRows(name, body, table),
        marked([...path, "modes"], fieldRows([...path, "modes"], eventField("modes"), body.modes)),
      ],
    table === "profiles" && profileRows(name, body),
    form && recordFields(path, form, body, ["label", ...(shownAbove[table] ?? [])]),
    table !== "types" && usedBy(name),
    buttons(),
  ];
}

/** @param {string} name */
function parameterCard(name) {
  const path = ["parameters", name];
  const value = state.doc.data.parameters[name];
  const form = state.catalogue.forms.Parameter;
  const noted = isTable(value) && !value.type;
  return h(
    "div",
    { class: "card", role: "group", "aria-label": `Parameter ${name}` },
    cardHead(path, "Parameter", { op: "delete", table: "parameters", name }),
    noted
      ? recordFields(path, form, value)
      : nested(path, /** @type {Field} */ (form.fields.find((field) => field.key === "value")), value, "Kind"),
    !noted && button("Add a unit or label", () => put(path, { value }), { class: "link" }),
  );
}

const MOST_CARDS = 30;
let wanted = "";

function parameters() {
  const all = namesIn("parameters");
  const matching = all.filter((name) => name.toLowerCase().includes(wanted.toLowerCase()));
  /** @param {string} text */
  function filter(text) {
    wanted = text;
    update({ plots: null });
  }
  const many = all.length > MOST_CARDS;
  return [
    h("h3", {}, "Parameters"),
    many &&
      row("Find", "", textbox(wanted, filter, { placeholder: `The last ${MOST_CARDS} of ${all.length} are shown` })),
    ...(many ? matching.slice(-MOST_CARDS) : all).map(parameterCard),
    button("Add a parameter", () => edit({ op: "add", table: "parameters", body: "" }), {
      class: "add",
      key: "parameter",
    }),
  ];
}

function modelForm() {
  const { inside } = state.doc;
  const isOwn = (/** @type {string} */ table) =>
    state.catalogue.forms.Subsystem.fields.some(({ key }) => key === table);
  const lists = Object.entries(LISTED).flatMap(([table, { title, noun, body = {}, rare }]) =>
    (rare && !namesIn(table).length) || (inside && !isOwn(table))
      ? []
      : [
          h("h3", { key: table }, title),
          h(
            "div",
            { class: "links", key: table },
            namesIn(table).map((name) => button(name, () => tree.selectEntry(table, name), { class: "link" })),
          ),
          button(`Add ${noun}`, () => tree.act(() => ({ op: "add", table, body })), { class: "add", key: table }),
        ],
  );
  if (inside) return [subsystemRows(inside.subsystem), ...parameters(), ...lists];
  const tables = ["format", "include", "parameters", "extras", "state", ...Object.keys(state.catalogue.tables)];
  return [recordFields([], state.catalogue.forms.Header, state.doc.data, tables), ...parameters(), ...lists];
}

let subject = "";

function draw() {
  const { selection, doc } = state;
  const tab = selection ? state.inspector : "Model";
  const whole = doc.inside ? "Subsystem" : "Model";
  const shown = tab === "Model" ? null : selection;
  const problems = doc.problems.filter((problem) =>
    shown?.table === "types"
      ? problem.key[0] === "types" && problem.key[1] === shown.name
      : shown
        ? concerned(problem).includes(shown.name)
        : !problem.warning && !tableOf(ownerOf(problem.element ?? "")),
  );
  patch(
    byId("inspector"),
    tabs("Inspect", selection ? [whole, "Selection"] : [whole], shown ? tab : whole, (chosen) =>
      update({ inspector: chosen === whole ? "Model" : chosen }),
    ),
    h(
      "div",
      { class: "form", role: "tabpanel", "aria-label": tab, key: tab },
      shown ? (state.others.length ? [severalForm(), buttons()] : selectionForm(shown)) : modelForm(),
    ),
    problems.length > 0 &&
      h(
        "ul",
        { class: "problems" },
        problems.map((problem) =>
          h(
            "li",
            { class: problem.warning && "warned" },
            shown || !problem.element ? problem.text : `${problem.element}: ${problem.text}`,
          ),
        ),
      ),
  );
  if (subject !== (subject = shown?.name ?? "") && !byId("inspector").contains(document.activeElement)) {
    byId("inspector").querySelector(".form")?.scrollTo(0, 0);
  }
}

/**
 * The names that the fields suggest. They are brought up to date when a field gets the focus, as they may be
 * thousands.
 */
export function suggestNames() {
  const events = namesIn("events");
  const mechanisms = events.flatMap((name) =>
    Object.keys(entry("events", name)?.mechanisms ?? {}).map((mechanism) => `${name}.${mechanism}`),
  );
  const modes = events.flatMap((name) => modesAt(["events", name]).map((mode) => `${name}.${mode}`));
  const ports = Object.keys(state.doc.inside?.ports ?? {});
  const lists = {
    nodes: [...namesIn("gates"), ...namesIn("instances"), ...events, ...modes, ...ports],
    events,
    targets: [...events, ...mechanisms],
  };
  byId("lists").replaceChildren(
    ...Object.entries(lists).map(([id, names]) =>
      h(
        "datalist",
        { id: `list-${id}` },
        names.map((value) => h("option", { value }, labelOfNode(value) !== value && labelOfNode(value))),
      ),
    ),
  );
}

export function showInspector() {
  watch(["doc", "selection", "others", "inspector", "collapsed", "plots"], draw);
  byId("inspector").addEventListener(
    "focusin",
    ({ target }) => target instanceof Element && target.hasAttribute("list") && suggestNames(),
  );
}
