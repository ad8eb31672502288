/** Forms for any part of a model, built from the fields that the server's catalogue declares. */

import { act } from "../actions.js";
import { edit } from "../api.js";
import { button, checkbox, dropdown, h, iconButton, textbox } from "../dom.js";
import { titled } from "../format.js";
import { listOf, lookup, namesIn, state } from "../store.js";
import { densityPlot } from "./density.js";
import { freshKey, isTable, nameList, numberBox, numberList, put, row, valueTable, wiring } from "./inputs.js";
import { alternativesOf, isRare, isRelevant, labelOf, optionText } from "./wording.js";

/** @import { Child } from "../dom.js" */
/** @import { Data, Field, Form, Path, Step } from "../types.js" */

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
  const kept = ["label", "attributes", "source", "strength", "reference"].filter(
    (key) => old?.[key] != null && form.fields.some((field) => field.key === key),
  );
  return { ...(form.type && { type: form.type }), ...Object.fromEntries(kept.map((key) => [key, old[key]])) };
}

/** What a field holds when the user has just asked for it. @param {Field} field */
export function blank({ kind, many, key }) {
  if (many) return key === "mechanisms" ? { wear: { life: { type: "weibull" } } } : [""];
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
    (key) => ![...form.fields.map((it) => it.key), "type", ...hidden].includes(key),
  );
  const shown = form.fields.filter(
    ({ key }) => !hidden.includes(key) && (key in value || isRelevant(form, key, value)),
  );
  const common = shown.filter((field) => !isRare(field.key, path, value) && field !== inline);
  const firstAlternative = common.find((field) => keys.includes(field.key));
  const rare = shown.filter((field) => !common.includes(field) && field !== inline);
  /** @param {Field} field */
  const control = (field) => fieldRows([...path, field.key], field, value[field.key]);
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
 * The steps that make a record give another of its alternative keys.
 * @param {Path} path
 * @param {Field[]} fields
 * @param {Data} value
 * @param {string} key
 * @returns {Step[]}
 */
export function switchTo(path, fields, value, key) {
  const field = fields.find((it) => it.key === key);
  const asMechanism = key === "mechanisms" && value.life != null && { wear: { life: value.life } };
  return [
    ...fields.map((it) => ({ op: "put", path: [...path, it.key], value: null })),
    ...(field ? [{ op: "put", path: [...path, key], value: asMechanism || blank(field) }] : []),
  ];
}

/**
 * Fields of which one must be given: a list to choose it, and its value.
 * @param {Path} path
 * @param {Field[]} fields
 * @param {Data} value
 */
function choice(path, fields, value) {
  const given = fields.filter((field) => field.key in value);
  const ofEvent = fields[0].key === "probability";
  const shown = given.length || ofEvent ? given : fields.slice(0, 1);
  const options = [
    ...fields.map((field) => [field.key, optionText(field.key)]),
    ...(ofEvent ? [["", "Only a dependency"]] : []),
  ];
  const list = dropdown(options, shown[0]?.key ?? "", (key) => edit(...switchTo(path, fields, value, key)));
  return h(
    "div",
    { key: "choice" },
    row(ofEvent ? "Fails by" : "Given by", "", list),
    shown.map((field) => fieldRows([...path, field.key], { ...field, required: true }, value[field.key])),
  );
}

/** @param {Path} path @param {Field} field @param {any} value @returns {HTMLElement} */
export function fieldRows(path, field, value) {
  const { kind, many, doc } = field;
  const label = labelOf(field.key);
  if (kind === "record" && many)
    return many === "table" ? namedRecords(path, field, value) : listedRecords(path, field, value);
  if (kind === "record" || kind === "distribution") return nested(path, field, value, label);
  if (many === "table") return valueTable(path, field, isTable(value) ? value : {});
  if (many)
    return kind === "name" ? nameList(path, field, listOf(value)) : row(label, doc, numberList(path, listOf(value)));
  /** @param {string | boolean} given */
  const commit = (given) => put(path, given === field.default || given === "" ? null : given);
  if (kind === "flag") return row(label, doc, checkbox(value ?? field.default ?? false, commit, wiring(path)));
  if (field.choices.length)
    return row(label, doc, dropdown(field.choices, value ?? field.default ?? "", commit, wiring(path)));
  if (field.key === "source" || field.key === "crew") return row(label, doc, provider(path, field, value));
  if (kind === "name") return row(label, doc, textbox(value ?? "", commit, { ...wiring(path), list: "list-nodes" }));
  return row(label, doc, kind === "text" ? textbox(value ?? "", commit, wiring(path)) : numberBox(path, field, value));
}

/**
 * A choice among the shock sources or the crews, which can also make one.
 * @param {Path} path
 * @param {Field} field
 * @param {string | undefined} value
 */
function provider(path, field, value) {
  const [table, stem] = field.key === "source" ? ["shocks", "shock"] : ["crews", "crew"];
  const NEW = "\n";
  /** @param {string} chosen */
  function choose(chosen) {
    if (chosen !== NEW) return put(path, chosen || null);
    const name = freshKey(stem, state.doc.data[table]);
    return edit({ op: "add", table, body: {}, name }, { op: "put", path, value: name });
  }
  const options = [...(field.required ? [] : [["", "None"]]), ...namesIn(table), [NEW, `New ${stem}…`]];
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
    const chosen = forms.find((it) => it.type === type);
    put(path, chosen && type ? converted(chosen, value) : type === "constant" ? "" : null);
  }
  const options = [
    ...(field.required || field.default != null ? [] : [["", "None"]]),
    ...(law ? [["constant", field.key === "value" ? "Number or formula" : "Constant"]] : []),
    ...forms.filter((it) => it.type).map((it) => [it.type, titled(it.type)]),
  ];
  const control = forms[0].type
    ? dropdown(options, constant ? "constant" : (form?.type ?? ""), choose, { "data-path": path.join("/") })
    : checkbox(form !== null, (on) => put(path, on ? {} : null), { "data-path": path.join("/") });
  const fields = form
    ? recordFields(path, form, value)
    : constant && row("Value", field.doc, numberBox(path, field, value));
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

/** The mechanisms of an event. @param {Path} path @param {Field} field @param {any} value @returns {HTMLElement} */
function namedRecords(path, field, value) {
  const table = isTable(value) ? value : {};
  const forms = field.classes.map((name) => state.catalogue.forms[name]);
  /** @param {string} name */
  function card(name) {
    const [here, body] = [[...path, name], isTable(lookup(table, name)) ? table[name] : {}];
    const form = formOf(field, body);
    const choose = (/** @type {string} */ type) =>
      put(here, converted(forms.find((it) => it.type === type) ?? form, body));
    const types = dropdown(
      forms.map((it) => [it.type, titled(it.type)]),
      form.type,
      choose,
      { "aria-label": "Mechanism type", title: form.doc },
    );
    const removal = { op: "put", path: Object.keys(table).length > 1 ? here : path, value: null };
    const props = { class: "card", role: "group", "aria-label": `Mechanism ${name}` };
    return h("div", props, cardHead(here, "Mechanism", removal, types), recordFields(here, form, body));
  }
  const another = () => put([...path, freshKey("wear", table)], { life: { type: "weibull" } });
  return h(
    "div",
    { key: field.key },
    Object.keys(table).map(card),
    button("Add a mechanism", another, { class: "add" }),
  );
}

/** The rows of a sharing table. @param {Path} path @param {Field} field @param {any} value @returns {HTMLElement} */
function listedRecords(path, field, value) {
  const cards = listOf(value).map((body, index) =>
    h(
      "div",
      { class: "card", role: "group", "aria-label": `Row ${index + 1}` },
      h(
        "div",
        { class: "head" },
        h("b", {}, `Row ${index + 1}`),
        iconButton("close", "Remove the row", () => put([...path, index], null)),
      ),
      recordFields([...path, index], state.catalogue.forms[field.classes[0]], isTable(body) ? body : {}),
    ),
  );
  const another = () => put(path, [...listOf(value), {}]);
  return h("div", { key: field.key, title: field.doc }, cards, button("Add a row", another, { class: "add" }));
}
