/** Forms for any part of a model, built from the fields that the server's catalogue declares. */

import { act } from "../actions.js";
import { edit } from "../api.js";
import { button, checkbox, dropdown, h, iconButton, textbox } from "../dom.js";
import { titled } from "../format.js";
import { entry, listOf, lookup, namesIn, state } from "../store.js";
import { densityPlot } from "./density.js";
import { marked } from "./inherited.js";
import {
  freshKey,
  isTable,
  linkList,
  nameList,
  numberList,
  numberRow,
  put,
  row,
  valueTable,
  wiring,
} from "./inputs.js";
import { recall, reciprocal, remember } from "./memory.js";
import { byModeSwitch, modeTable, modesAt } from "./modes.js";
import { countOfInputs } from "./units.js";
import { ALL_HIDDEN, alternativesOf, hidesAll, isRare, isRelevant, labelOf, optionText } from "./wording.js";

/** @import { Child } from "../dom.js" */
/** @import { Data, Field, Form, Path, Step } from "../types.js" */

const MOST_CARDS = 40;

/**
 * The form of the record that `value` is. Without a tag it is the untagged kind, or else the first.
 * @param {Field} field
 * @param {Data} value
 */
function formOf({ classes }, value) {
  const forms = classes.map((name) => state.catalogue.forms[name]);
  return forms.find((form) => form.type === (value.type ?? "")) ?? forms[0];
}

/**
 * A record of another type, with those of the old values that keep their meaning.
 * @param {Form} form
 * @param {any} old
 */
export function converted(form, old) {
  const kept = ["label", "attributes", "source", "strength", "reference", "of", "detected"].filter(
    (key) => old?.[key] != null && form.fields.some((field) => field.key === key),
  );
  return { ...(form.type && { type: form.type }), ...Object.fromEntries(kept.map((key) => [key, old[key]])) };
}

/** What a field holds when the user has just asked for it. @param {Field} field */
function blank({ kind, many }) {
  if (many) return [""];
  return kind === "distribution" ? { type: "exponential" } : "";
}

/**
 * All the fields of a record.
 * @param {Path} path
 * @param {Form} form
 * @param {Data} value
 * @param {string[]} hidden  The keys that the caller shows itself.
 * @returns {Child}
 */
export function recordFields(path, form, value, hidden = []) {
  const alternatives = alternativesOf(form);
  const keys = alternatives.map((field) => field.key);
  const inline = form.fields.find((field) => field.many === "inline");
  const others = Object.keys(value).filter(
    (key) => ![...form.fields.map((field) => field.key), "type", ...hidden].includes(key),
  );
  const shown = form.fields.filter(
    ({ key }) => !hidden.includes(key) && (key in value || isRelevant(form, key, value)),
  );
  const common = shown.filter((field) => !isRare(field.key, path, value) && field !== inline);
  const firstAlternative = common.find((field) => keys.includes(field.key));
  const rare = shown.filter((field) => !common.includes(field) && field !== inline);
  /** @param {Field} field */
  const control = (field) => [
    marked(
      [...path, field.key],
      [
        fieldRows([...path, field.key], field, value[field.key]),
        field.byMode && byModeSwitch([...path, field.key], value[field.key]),
      ],
    ),
    field.key === "detected" && hidesAll(value) && h("p", { class: "hint", key: "hidden" }, ALL_HIDDEN),
  ];
  /** @param {string} key */
  const unknown = (key) =>
    row(
      key,
      "This key is not known.",
      button("Remove", () => put([...path, key], null), wiring([...path, key])),
    );
  return h(
    "div",
    { class: "fields" },
    common.map((field) =>
      field === firstAlternative ? choice(path, alternatives, value) : !keys.includes(field.key) && control(field),
    ),
    inline ? valueTable(path, inline, Object.fromEntries(others.map((key) => [key, value[key]]))) : others.map(unknown),
    rare.length > 0 && h("details", { key: "more" }, h("summary", {}, "More"), rare.map(control)),
  );
}

/**
 * Fields of which one must be given: a list to choose it, and its value.
 * @param {Path} path
 * @param {Field[]} fields
 * @param {Data} value
 */
function choice(path, fields, value) {
  const given = fields.filter((field) => field.key in value);
  const shown = given.length ? given : fields.slice(0, 1);
  /** @param {string} key */
  function switchTo(key) {
    for (const member of given) remember(path, member.key, value[member.key]);
    const field = /** @type {Field} */ (fields.find((member) => member.key === key));
    const other = { rate: value.mean, mean: value.rate }[key];
    const wanted = (other != null && reciprocal(other)) || (recall(path, key) ?? blank(field));
    edit(
      ...fields.map((member) => ({ op: "put", path: [...path, member.key], value: member === field ? wanted : null })),
    );
  }
  const options = fields.map((field) => [field.key, optionText(field.key)]);
  return h(
    "div",
    { key: "choice" },
    row("Given by", "", dropdown(options, shown[0].key, switchTo)),
    shown.map((field) => fieldRows([...path, field.key], { ...field, required: true }, value[field.key])),
  );
}

/** @param {Path} path @param {Field} field @param {any} value @returns {HTMLElement} */
export function fieldRows(path, field, value) {
  const { kind, many, doc } = field;
  const label = labelOf(field.key, path);
  if (field.byMode && isTable(value) && !("type" in value)) return rowsByMode(path, field, value, label);
  if (field.key === "modes") return modeTable(path, field, value);
  if (many === "some" && kind === "record") return someRecords(path, field, value, label);
  if (kind === "record" && many)
    return many === "table" ? namedRecords(path, field, value) : listedRecords(path, field, value);
  if (kind === "record" || kind === "distribution") return nested(path, field, value, label);
  if (many === "table") return valueTable(path, field, isTable(value) ? value : {});
  if (kind === "link") return linkList(path, field, listOf(value));
  if (field.key === "factors" && entry("ccf", String(path[1]))?.model === "beta")
    return row(
      "Beta factor",
      "The share of a member's failures that strike all.",
      numberList(path, listOf(value), "0.1 or 10 %"),
    );
  if (many)
    return kind === "name" || kind === "text"
      ? nameList(path, field, listOf(value))
      : row(label, doc, numberList(path, listOf(value)));
  /** @param {string | boolean} given */
  const commit = (given) => put(path, given === field.default || given === "" ? null : given);
  if (kind === "flag") return row(label, doc, checkbox(value ?? field.default ?? false, commit, wiring(path)));
  const choices =
    field.required || field.default
      ? field.choices
      : [["", "Default"], ...field.choices.map((choice) => [choice, titled(choice)])];
  if (field.choices.length)
    return row(label, doc, dropdown(choices, value ?? field.default ?? "", commit, wiring(path)));
  if (field.refers && field.refers !== "node") return row(label, doc, provider(path, field, value));
  if (kind === "name") return row(label, doc, textbox(value ?? "", commit, { ...wiring(path), list: "list-nodes" }));
  if (kind === "text") return row(label, doc, textbox(value ?? "", commit, wiring(path)));
  const verb = { need: "work", fail: "fail" }[field.key];
  return numberRow(label, path, field, value, verb && `of ${countOfInputs(String(path[1]))} must ${verb}`);
}

/**
 * A value for each failure mode.
 * @param {Path} path
 * @param {Field} field
 * @param {Data} table
 * @param {string} label
 */
function rowsByMode(path, field, table, label) {
  const one = { ...field, byMode: false };
  const rows = Object.entries({ ...Object.fromEntries(modesAt(path).map((mode) => [mode, undefined])), ...table }).map(
    ([mode, value]) =>
      field.kind === "distribution"
        ? nested([...path, mode], one, value, `${label} (${mode})`)
        : numberRow(`${label} (${mode})`, [...path, mode], one, value),
  );
  return h(
    "div",
    { key: field.key },
    rows.map((line, index) => h("div", { key: index }, line)),
  );
}

/**
 * A choice among the shock sources, the crews or the profiles, which can also make one.
 * @param {Path} path
 * @param {Field} field
 * @param {string | undefined} value
 */
function provider(path, field, value) {
  const table = String(field.refers);
  const stem = table.slice(0, -1);
  const NEW = "\n";
  const known = [...new Set([...namesIn(table), ...(state.doc.inside?.outer[table] ?? [])])];
  /** @param {string} chosen */
  function choose(chosen) {
    const name =
      chosen === NEW ? freshKey(stem, Object.fromEntries(known.map((name) => [name, true]))) : chosen || null;
    // A house event follows a profile in place of having a state.
    const isHouse = path[0] === "events" && path[2] === "profile";
    return edit(
      ...(chosen === NEW ? [{ op: "add", table, body: {}, name }] : []),
      ...(isHouse ? [{ op: "put", path: [...path.slice(0, 2), "state"], value: name ? null : false }] : []),
      { op: "put", path, value: name },
    );
  }
  const options = [...(field.required ? [] : [["", "None"]]), ...known, [NEW, `New ${stem}…`]];
  return dropdown(options, value ?? "", choose, wiring(path));
}

/**
 * A distribution, or a record that may be absent.
 * @param {Path} path
 * @param {Field} field
 * @param {any} value
 * @param {string} label
 * @returns {HTMLElement}
 */
export function nested(path, field, value, label) {
  const forms = field.classes.map((name) => state.catalogue.forms[name]);
  const form = isTable(value) ? formOf(field, value) : null;
  const law = field.kind === "distribution";
  const constant = law && !form && (value != null || field.required || field.default != null);
  /** @param {string} type */
  function choose(type) {
    const chosen = forms.find((candidate) => candidate.type === type);
    remember(path, form?.type ?? "constant", value);
    const mean = form?.type === "exponential" && type === "weibull" && (value.mean ?? reciprocal(value.rate));
    const fresh = chosen ? { ...converted(chosen, value), ...(mean && { scale: mean }) } : "";
    put(path, type ? (recall(path, type) ?? fresh) : null);
  }
  const options = [
    ...(field.required || field.default != null ? [] : [["", "None"]]),
    ...(law ? [["constant", field.key === "value" ? "Number or formula" : "Constant"]] : []),
    ...forms.filter((candidate) => candidate.type).map((candidate) => [candidate.type, titled(candidate.type)]),
  ];
  const control = forms[0].type
    ? dropdown(options, constant ? "constant" : (form?.type ?? ""), choose, { "data-path": path.join("/") })
    : checkbox(form !== null, (on) => [remember(path, "", value), put(path, on ? (recall(path, "") ?? {}) : null)], {
        "data-path": path.join("/"),
      });
  const fields = form ? recordFields(path, form, value) : constant && numberRow("Value", path, field, value);
  return h(
    "div",
    { key: field.key, role: "group", "aria-label": label },
    row(label, field.doc, control),
    fields &&
      h("div", { class: "nested" }, fields, law && form && densityPlot(value, ["life", "time"].includes(field.key))),
  );
}

/**
 * A card's first line: the name, which can be changed, and a way to remove it.
 * @param {Path} path
 * @param {string} noun
 * @param {Step} removal
 * @param {Child} between
 */
export function cardHead(path, noun, removal, between = null) {
  const old = String(path.at(-1));
  return h(
    "div",
    { class: "head" },
    textbox(old, (name) => act(() => ({ op: "rename", path, name })), { "aria-label": `${noun} name` }),
    between,
    iconButton("close", `Remove ${old}`, () => edit(removal)),
  );
}

/** Mechanisms, sequences and the like, each under its name. @param {Path} path @param {Field} field @param {any} value @returns {HTMLElement} */
function namedRecords(path, field, value) {
  const table = isTable(value) ? value : {};
  const forms = field.classes.map((name) => state.catalogue.forms[name]);
  const isMechanism = field.key === "mechanisms";
  const noun = isMechanism ? "Mechanism" : field.classes[0].replace("Described", "Heading");
  /** @param {string} name */
  function card(name) {
    const [here, body] = [[...path, name], isTable(lookup(table, name)) ? table[name] : {}];
    const form = formOf(field, body);
    const choose = (/** @type {string} */ type) =>
      put(here, converted(forms.find((candidate) => candidate.type === type) ?? form, body));
    const types = dropdown(
      forms.map((candidate) => [candidate.type, titled(candidate.type)]),
      form.type,
      choose,
      { "aria-label": "Mechanism type", title: form.doc },
    );
    const removal = { op: "put", path: Object.keys(table).length > 1 ? here : path, value: null };
    const props = { class: "card", role: "group", "aria-label": `${noun} ${name}` };
    return h("div", props, cardHead(here, noun, removal, forms.length > 1 && types), recordFields(here, form, body));
  }
  const another = () =>
    put(
      [...path, freshKey(isMechanism ? "wear" : noun.toLowerCase(), table)],
      isMechanism ? { life: { type: "weibull" } } : {},
    );
  const names = Object.keys(table);
  return h(
    "div",
    { key: field.key },
    names.slice(0, MOST_CARDS).map(card),
    names.length > MOST_CARDS && h("p", { class: "hint" }, `These are the first ${MOST_CARDS} of ${names.length}.`),
    button(`Add a ${noun.toLowerCase()}`, another, { class: "add" }),
  );
}

/**
 * One record, or several that act together: the stress laws of a mechanism.
 * @param {Path} path
 * @param {Field} field
 * @param {any} value
 * @param {string} label
 * @returns {HTMLElement}
 */
function someRecords(path, field, value, label) {
  const laws =
    Array.isArray(value) && value.length
      ? value.map((element, index) =>
          h("div", {}, nested([...path, index], field, element, index ? `${label} ${index + 1}` : label)),
        )
      : nested(path, field, value, label);
  const another = () => put(path, [...listOf(value), { type: state.catalogue.forms[field.classes[0]].type }]);
  const more = listOf(value).length > 0 && button("Multiply by another law", another, { class: "link" });
  return h("div", { key: field.key }, laws, more);
}

/** Proof tests, revisions, or the rows of a sharing table. @param {Path} path @param {Field} field @param {any} value @returns {HTMLElement} */
function listedRecords(path, field, value) {
  const noun = { tests: "Proof test", history: "Revision", steps: "Step" }[field.key] ?? "Row";
  const cards = listOf(value).map((body, index) =>
    h(
      "div",
      { class: "card", role: "group", "aria-label": `${noun} ${index + 1}` },
      h(
        "div",
        { class: "head" },
        h("b", {}, `${noun} ${index + 1}`),
        iconButton("close", `Remove the ${noun.toLowerCase()}`, () =>
          put(listOf(value).length > 1 ? [...path, index] : path, null),
        ),
      ),
      recordFields([...path, index], state.catalogue.forms[field.classes[0]], isTable(body) ? body : {}),
    ),
  );
  const another = () => put(path, [...listOf(value), {}]);
  return h(
    "div",
    { key: field.key, title: field.doc },
    cards,
    button(`Add a ${noun.toLowerCase()}`, another, { class: "add" }),
  );
}
