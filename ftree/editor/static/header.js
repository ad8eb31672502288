/** The bar of file commands, the search box and the banner. */

import { travel } from "./actions.js";
import { inTurn, send, toast } from "./api.js";
import { reveal } from "./canvas/navigate.js";
import { button, byId, h, iconButton, inputOf, patch } from "./dom.js";
import { exportDialog, newModel, openDialog, save, saveAs } from "./files.js";
import { help } from "./keys.js";
import { NODE_TABLES, entry, namesIn, state, watch } from "./store.js";

const MOST_FOUND = 10;
let query = "";
let active = 0;

/** Names that hold the query, the closest first, then those whose label does. */
function found() {
  const wanted = query.toLowerCase();
  const all = NODE_TABLES.flatMap((table) =>
    namesIn(table).map((name) => ({ name, label: String(entry(table, name)?.label ?? "") })),
  );
  const byName = all
    .filter((element) => element.name.toLowerCase().includes(wanted))
    .sort((a, b) => a.name.length - b.name.length);
  return [...new Set([...byName, ...all.filter((element) => element.label.toLowerCase().includes(wanted))])].slice(
    0,
    MOST_FOUND,
  );
}

/** @param {string} text */
function setQuery(text) {
  [query, active] = [text, 0];
  draw();
}

/** @param {string} name */
function go(name) {
  reveal(name);
  byId("canvas").focus();
}

function search() {
  const matches = query ? found() : [];
  /** @param {KeyboardEvent} event */
  function onkeydown(event) {
    const way = { ArrowDown: 1, ArrowUp: -1 }[event.key];
    if (event.key === "Enter")
      return matches.length ? go(matches[active].name) : toast("Nothing has that name or label.");
    if (!way || !matches.length) return;
    event.preventDefault();
    active = (active + way + matches.length) % matches.length;
    draw();
  }
  const options = matches.map(({ name, label }, index) => {
    /** @param {Event} event */
    function onmousedown(event) {
      event.preventDefault();
      go(name);
    }
    const props = { role: "option", id: `found-${index}`, "aria-selected": index === active, onmousedown };
    return h("li", props, name, h("span", { class: "hint" }, label));
  });
  return h(
    "div",
    { class: "search" },
    h("input", {
      id: "search",
      type: "text",
      role: "combobox",
      placeholder: "Search  /",
      autocomplete: "off",
      "aria-label": "Search",
      "aria-controls": "found",
      "aria-expanded": matches.length > 0,
      "aria-activedescendant": matches.length ? `found-${active}` : null,
      value: query,
      oninput: (/** @type {Event} */ event) => setQuery(inputOf(event).value),
      onblur: () => setQuery(""),
      onkeydown,
    }),
    h("ul", { id: "found", role: "listbox", "aria-label": "Found", hidden: !matches.length }, options),
  );
}

function draw() {
  const { title, unsaved, can_undo, can_redo } = state.doc;
  document.title = `${unsaved ? "• " : ""}${title} – ftree`;
  patch(
    byId("header"),
    h("h1", {}, h("img", { src: "icon.svg", alt: "" }), "ftree"),
    h("div", { class: "group" }, [
      button("New", newModel),
      button("Open", openDialog),
      button("Save", save),
      button("Save as", saveAs),
      button("Export", exportDialog),
    ]),
    h("div", { class: "group" }, [
      iconButton("undo", "Undo", () => travel("undo"), { disabled: !can_undo }),
      iconButton("redo", "Redo", () => travel("redo"), { disabled: !can_redo }),
    ]),
    h("div", { id: "title" }, h("span", {}, title), unsaved && h("span", { class: "tag" }, "Unsaved")),
    search(),
    button("Keys", help),
  );
}

export function drawBanner() {
  const recovered = state.doc?.recovered && [
    "Unsaved work on this model was recovered.",
    button("Keep it", () => inTurn(() => send("acknowledge"))),
    button("Discard it", () => inTurn(() => send("discard"))),
  ];
  byId("banner").className = state.offline ? "bad" : "";
  patch(byId("banner"), state.offline || recovered);
}

export function showHeader() {
  watch(["doc"], draw);
  watch(["doc", "offline"], drawBanner);
}
