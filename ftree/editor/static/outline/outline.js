/**
 * The outline, in which a tree is typed like a list. One field lies over the line that is being typed, and never loses
 * the focus. Each key takes its text at once and moves the cursor in turn, so that no typist is too fast for the server.
 */

import * as tree from "../actions.js";
import { inTurn, toast } from "../api.js";
import { openMenu } from "../commands.js";
import { byId, h, iconButton, patch, tabs } from "../dom.js";
import * as store from "../store.js";
import { inputsOf, labelOfNode, ownerOf, state, takesInputs, update, watch } from "../store.js";
import { MOST_ROWS, isBlank, rows, summary } from "./rows.js";

/** @import { Row } from "./rows.js" */
/** @typedef {{above: string[], at: string | null, fresh: boolean}} Cursor  On the line `at`, or a `fresh` one after it. */

const [ROW_HEIGHT, INDENT, MARGIN] = [25, 13, 20];
const MOST_OFFERED = 5;
const box = byId("outline-line");
const field = /** @type {HTMLInputElement} */ (box.querySelector("input"));
const atTheEnd = () => ({ above: [], at: null, fresh: true });

/** @type {Cursor} */
let cursor = atTheEnd();
/** What the field held before the user typed. */
let loaded = "";
/** Which of the offered nodes is chosen. */
let chosen = -1;
let model = "";

const parentOf = (/** @type {{above: string[]}} */ { above }) => above.at(-1) ?? null;
const canOpen = (/** @type {string} */ name) => takesInputs(name) || isBlank(name);

/** @param {Cursor} wanted */
function moveTo(wanted) {
  cursor = wanted;
  if (!cursor.fresh && cursor.at && field.value === loaded) {
    field.value = loaded = labelOfNode(cursor.at);
    tree.select(cursor.at, parentOf(cursor));
  }
  update({ outline: null });
}

/**
 * Commit the line, and then go on.
 * @param {(hadText: boolean) => unknown} then
 * @param {string} text
 */
function commit(then, text = offers()[chosen] ?? field.value) {
  const isChanged = text.trim() !== "" && text !== loaded;
  [field.value, loaded, chosen] = ["", "", -1];
  return inTurn(async () => {
    const { above, at, fresh } = cursor;
    const isList = /[\t\n]/.test(text);
    const step =
      fresh || !at || isList
        ? { op: "enter", text, parent: parentOf(cursor), after: at }
        : tree.description(ownerOf(at), text);
    if (isChanged && !(await tree.perform(step))) {
      if (!field.value && !isList) field.value = text;
      return update({ outline: null });
    }
    if (isChanged) cursor = { above, at: state.doc.selected?.[1] ?? at, fresh: false };
    await then(text.trim() !== "");
    update({ outline: null });
  });
}

const sibling = () => moveTo({ ...cursor, fresh: true });

function outward() {
  if (cursor.above.length) moveTo({ above: cursor.above.slice(0, -1), at: parentOf(cursor), fresh: true });
}

/** Begin an input of this line. A line with failure data has none, so it goes under the gate before it. */
async function inward() {
  const { above, at, fresh } = cursor;
  if (at && canOpen(at)) {
    if (state.collapsed.delete(at)) update({ collapsed: state.collapsed });
    return moveTo({ above: [...above, at], at: inputsOf(at).at(-1) ?? null, fresh: true });
  }
  const siblings = rows().filter((row) => String(row.above) === String(above));
  const before = siblings[siblings.findIndex((sibling) => sibling.name === at) - 1]?.name;
  if (!at || fresh || !before || !takesInputs(before)) {
    toast(at ? `${labelOfNode(at)} has failure data, so it takes no inputs.` : "Type the gate first.", true);
  } else if (await tree.perform(tree.moves([tree.placeOf(at, parentOf(cursor))], before))) {
    cursor = { ...cursor, above: [...above, before] };
  }
  sibling();
}

/** Move this line out of its gate, to just after it. */
async function liftOut() {
  const { above, at } = cursor;
  const [gate, outer] = [parentOf(cursor), above.at(-2) ?? null];
  const index = outer && gate ? inputsOf(outer).indexOf(gate) + 1 : null;
  const isMoved = at && gate && (await tree.perform(tree.moves([tree.placeOf(at, gate)], outer, true, index)));
  moveTo({ above: isMoved ? above.slice(0, -1) : above, at, fresh: false });
}

/** Where the cursor's line is among the rows, or -1 if its place is gone. @param {Row[]} all */
function lineOf(all) {
  const { above, at, fresh } = cursor;
  if (at === null && !above.length) return all.length;
  const [name, path] = at === null ? [parentOf(cursor), above.slice(0, -1)] : [at, above];
  const index = all.findIndex((row) => row.name === name && String(row.above) === String(path));
  if (!fresh || index < 0) return index;
  const next = all.findIndex((row, place) => place > index && row.above.length <= path.length);
  return next < 0 ? all.length : next;
}

/** @param {-1 | 1} way */
function walk(way) {
  const all = rows();
  const row = all[lineOf(all) + (cursor.fresh && way > 0 ? 0 : way)];
  moveTo(row ? { above: row.above, at: row.name, fresh: false } : { ...cursor, fresh: cursor.fresh || way > 0 });
}

/** The existing nodes that the text could mean. */
function offers() {
  const wanted = field.value.trim().toLowerCase();
  if (!cursor.fresh || wanted.length < 2) return [];
  const excluded = [...cursor.above, ...inputsOf(parentOf(cursor) ?? "")];
  return [...store.namesIn("events"), ...store.namesIn("gates")]
    .filter((name) => `${name}\n${labelOfNode(name)}`.toLowerCase().includes(wanted) && !excluded.includes(name))
    .slice(0, MOST_OFFERED);
}

/** @param {KeyboardEvent} event */
function onkeydown(event) {
  /** @param {-1 | 1} way */
  const step = (way) => () => {
    const count = offers().length;
    if (!count) return commit(() => walk(way));
    chosen = Math.max(-1, Math.min(count - 1, chosen + way));
    update({ outline: null });
  };
  const isUntouched = field.value === loaded;
  /** @type {Record<string, (() => unknown) | false>} */
  const keys = {
    Enter: () => commit((hadText) => (hadText || !cursor.fresh ? sibling() : outward())),
    Tab: event.shiftKey
      ? () => (isUntouched && loaded ? commit(liftOut) : inTurn(() => (cursor.fresh ? outward() : liftOut())))
      : () => commit(inward),
    ArrowUp: step(-1),
    ArrowDown: step(1),
    Backspace: !field.value && !loaded && !event.repeat && step(-1),
  };
  if (event.key === "Escape") field.value = loaded;
  const run = !event.isComposing && keys[event.key];
  if (!run) return;
  event.preventDefault();
  run();
}

/** @param {Row} row @param {MouseEvent} event */
function press({ name, above }, event) {
  event.preventDefault();
  const place = tree.placeOf(name, parentOf({ above }));
  if (event.button) return store.selected().some((chosen) => tree.samePlace(chosen, place)) || tree.selectAll([place]);
  if (event.ctrlKey || event.metaKey || event.shiftKey) return tree.toggleSelected(place);
  field.focus();
  commit(() => moveTo({ above, at: name, fresh: false }));
}

/** @param {Row} row @param {Set<string>} repeated @param {Set<string>} broken */
function line(row, repeated, broken) {
  const { name, above, again } = row;
  const isOpen = !state.collapsed.has(name);
  function fold() {
    if (!state.collapsed.delete(name)) state.collapsed.add(name);
    update({ collapsed: state.collapsed });
  }
  const props = {
    role: "treeitem",
    "aria-level": above.length + 1,
    "aria-selected": store.selected().some((place) => place.drawn === name && place.parent === parentOf(row)),
    css: { paddingLeft: `${MARGIN + INDENT * above.length}px` },
    onmousedown: (/** @type {MouseEvent} */ event) => press(row, event),
    oncontextmenu: openMenu,
  };
  const folding = { tabindex: -1, onmousedown: (/** @type {Event} */ event) => event.stopPropagation() };
  return h("div", props, [
    !again &&
      inputsOf(name).length > 0 &&
      iconButton(isOpen ? "down" : "right", `${isOpen ? "Fold" : "Unfold"} ${name}`, fold, folding),
    h("span", { class: takesInputs(name) ? "words gate" : "words", title: name, dir: "auto" }, labelOfNode(name)),
    repeated.has(name) && h("span", { class: "tag", title: "One part under several gates" }, "shared"),
    store.groupsOf(name).length > 0 && h("span", { class: "tag", title: "In a common-cause group" }, "CCF"),
    h("span", { class: broken.has(ownerOf(name)) ? "data bad" : "data" }, summary(name)),
  ]);
}

function draw() {
  const isShown = state.side === "Outline";
  document.body.classList.toggle("outlined", isShown);
  [byId("outline").hidden, byId("palette").hidden] = [!isShown, state.side !== "Symbols"];
  const choose = (/** @type {string} */ side) => (side === "Outline" ? openOutline() : update({ side, dock: null }));
  patch(byId("side-tabs"), tabs("Build with", ["Symbols", "Outline", "Library"], state.side, choose));
  if (!isShown) return;
  const all = rows();
  // While an edit is on its way, the cursor may be behind the model. So it is given up only when the model is gone.
  if (model !== state.doc.id) [model, cursor, field.value, loaded] = [state.doc.id, atTheEnd(), "", ""];
  const found = lineOf(all);
  const [index, depth] = found < 0 ? [all.length, 0] : [found, cursor.above.length];
  const isFresh = cursor.fresh || found < 0;
  const repeated = new Set(all.filter((row) => row.again).map((row) => row.name));
  const broken = new Set(state.doc.problems.map((problem) => ownerOf(problem.element ?? "")));
  const lines = all.map((row) => line(row, repeated, broken));
  const more =
    all.length === MOST_ROWS && h("div", { class: "hint" }, "Fold gates or open a subtree, to see the rest.");
  patch(byId("outline-rows"), isFresh ? lines.toSpliced(index, 0, h("div", { role: "none" })) : lines, more);
  box.className = isFresh ? "fresh" : "";
  Object.assign(box.style, { top: `${index * ROW_HEIGHT}px`, left: `${MARGIN - 7 + INDENT * depth}px` });
  field.placeholder = !all.length
    ? "The top event: the failure that you fear"
    : depth
      ? "A cause"
      : "Another top event";
  /** @param {string} name @param {number} place */
  function offer(name, place) {
    const onmousedown = (/** @type {Event} */ event) => [event.preventDefault(), commit(sibling, name)];
    return h("li", { role: "option", "aria-selected": place === chosen, onmousedown }, `Share ${labelOfNode(name)}`);
  }
  patch(/** @type {Element} */ (box.lastElementChild), offers().map(offer));
  const current = document.activeElement === field ? box : byId("outline-rows").querySelector("[aria-selected=true]");
  current?.scrollIntoView({ block: "nearest" });
}

/** Once all edits are done: let go of a line that an undo or the canvas has taken away, or follow its new label. */
function keepUp() {
  if (state.side !== "Outline") return;
  const isUntouched = field.value === loaded;
  if (lineOf(rows()) < 0) {
    const isStillThere = cursor.above.length > 0 && store.isNode(parentOf(cursor) ?? "");
    cursor = { above: cursor.above, at: null, fresh: true };
    if (!isStillThere || lineOf(rows()) < 0) cursor = atTheEnd();
    [field.value, loaded] = [isUntouched ? "" : field.value, ""];
  } else if (!cursor.fresh && cursor.at && loaded && isUntouched) field.value = loaded = labelOfNode(cursor.at);
  update({ outline: null });
}

export function openOutline() {
  update({ side: "Outline", dock: null });
  const { selection } = state;
  const row = rows().find(
    (candidate) => candidate.name === selection?.drawn && parentOf(candidate) === selection?.parent,
  );
  draw();
  if (row) moveTo({ above: row.above, at: row.name, fresh: false });
  field.focus();
}

export function showOutline() {
  watch(["doc", "side", "outline", "selection", "others", "collapsed", "trail"], draw);
  watch(["doc", "collapsed", "trail"], () => inTurn(keepUp));
  const keep = () => field.value !== loaded && commit(sibling);
  field.addEventListener("keydown", onkeydown);
  field.addEventListener("input", () => [(chosen = -1), update({ outline: null })]);
  field.addEventListener("blur", () => document.hasFocus() && keep());
  addEventListener("beforeunload", keep);
  field.addEventListener("paste", (event) => {
    const text = event.clipboardData?.getData("text/plain") ?? "";
    if (!/[\t\n]/.test(text.trim())) return;
    event.preventDefault();
    commit(sibling, text);
  });
  box.addEventListener("contextmenu", (event) => !cursor.fresh && openMenu(event));
}
