/** The library: the types and subsystems of the model and of the files that it includes. */

import { NEW_EVENTS, act, selectEntry } from "../actions.js";
import { call, edit } from "../api.js";
import { actions, dialog } from "../dialog.js";
import { button, byId, h, iconButton, inputOf, patch } from "../dom.js";
import { counted } from "../format.js";
import { withInherited } from "../forms/inherited.js";
import { eventSummary } from "../outline/rows.js";
import { definition, definitionsIn, entry, listOf, state, update, watch } from "../store.js";
import { draggable, enter, putUnder } from "./actions.js";

const MOST_LISTED = 100;
let wanted = "";

/** @param {string} table @param {string} name */
function summary(table, name) {
  if (table === "types") return eventSummary([table, name], withInherited(table, name));
  const { events = {}, instances = {}, ports } = definition(table, name) ?? {};
  const counts = { event: Object.keys(events), instance: Object.keys(instances), port: listOf(ports) };
  return Object.entries(counts)
    .flatMap(([noun, names]) => (names.length ? counted(names.length, noun) : []))
    .join(", ");
}

/** @param {string} table @param {string} name */
function item(table, name) {
  const [step, label] = [{ op: "use", table, name }, String(definition(table, name)?.label ?? "")];
  const show = () => (table === "types" ? selectEntry(table, name) : enter(name));
  const isShown =
    table === "types"
      ? state.selection?.table === table && state.selection.name === name
      : state.doc.inside?.subsystem === name;
  return h("li", { key: name, class: isShown && "current", "data-entry": `${table}/${name}`, ...draggable(step) }, [
    h("button", { type: "button", class: "about-entry", title: `Show ${name}`, onclick: show, ...draggable(step) }, [
      h("b", { dir: "auto" }, name),
      !entry(table, name) && h("span", { class: "tag sil" }, "included"),
      label && h("span", { class: "line", dir: "auto" }, label),
      h("span", { class: "line hint" }, summary(table, name)),
    ]),
    iconButton("plus", `Use ${name}`, () => putUnder(step, state.selection)),
  ]);
}

/** @param {string} table @param {string} title @param {string} advice */
function section(table, title, advice) {
  const words = (/** @type {string} */ name) => `${name} ${definition(table, name)?.label ?? ""}`.toLowerCase();
  const names = definitionsIn(table).filter((name) => words(name).includes(wanted.toLowerCase()));
  return h("section", { key: table, "aria-label": title }, [
    h("h3", {}, title),
    h(
      "ul",
      {},
      names.slice(0, MOST_LISTED).map((name) => item(table, name)),
    ),
    names.length > MOST_LISTED && h("p", { class: "hint" }, `These are the first ${MOST_LISTED} of ${names.length}.`),
    !definitionsIn(table).length && h("p", { class: "hint" }, advice),
  ]);
}

/** Offer the other TOML files in and below the model's folder. */
async function include() {
  const { file, data } = state.doc;
  const folder = file?.replace(/[^/]*$/, "") ?? "";
  /** @type {string[]} */
  const files = (await call("files")).files ?? [];
  const offered = files
    .filter((other) => other !== file && other.startsWith(folder) && /\.toml$/i.test(other))
    .map((other) => other.slice(folder.length))
    .filter((other) => !listOf(data.include).includes(other));
  const chosen = await dialog("Include a library", (close) => [
    h("p", {}, "A library is a TOML file of types, subsystems and parameters, in the model's folder or below it."),
    offered.length
      ? h(
          "div",
          { class: "choices" },
          offered.map((other) => button(other, () => close(other))),
        )
      : h("p", { class: "hint" }, "There is no other TOML file there."),
    actions(button("Cancel", () => close())),
  ]);
  if (chosen) edit({ op: "put", path: ["include"], value: [...listOf(data.include), chosen] });
}

function files() {
  const included = listOf(state.doc.data.include);
  /** @param {string} file */
  function line(file) {
    const rest = included.filter((other) => other !== file);
    const remove = () => edit({ op: "put", path: ["include"], value: rest.length ? rest : null });
    return h("li", {}, h("span", { class: "line", title: file }, file), iconButton("close", `Remove ${file}`, remove));
  }
  return h("section", { key: "files", "aria-label": "Included files" }, [
    h("h3", {}, "Included files"),
    h("ul", { class: "files" }, included.map(line)),
    button("Include a file", include, { class: "add" }),
  ]);
}

function draw() {
  const isShown = state.side === "Library";
  document.body.classList.toggle("with-library", isShown);
  byId("library").hidden = !isShown;
  if (!isShown) return;
  /** @param {Event} event */
  function oninput(event) {
    wanted = inputOf(event).value;
    draw();
  }
  const count = definitionsIn("types").length + definitionsIn("subsystems").length;
  const addType = () => act(() => ({ op: "add", table: "types", body: NEW_EVENTS.basic }));
  patch(
    byId("library"),
    (count > 6 || wanted) &&
      h("input", { type: "text", "aria-label": "Filter the library", placeholder: "Filter", value: wanted, oninput }),
    count > 0 && h("p", { class: "hint", key: "how" }, "Drag one onto a gate, or select the gate and press +."),
    section("types", "Types", "A type states the data of one make of part, once."),
    button("Add a type", addType, { class: "add" }),
    section("subsystems", "Subsystems", "Select a gate, and press Make a subsystem."),
    files(),
  );
}

export function openLibrary() {
  update({ side: "Library", dock: null });
  draw();
  /** @type {HTMLElement | null} */ (byId("library").querySelector("input, button"))?.focus();
}

export const showLibrary = () => watch(["doc", "side", "selection"], draw);
