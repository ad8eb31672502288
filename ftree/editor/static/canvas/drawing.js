/** Keeps the canvas in step with the model. Only the nodes in view are in the page, so a large tree pans freely. */

import { call, toast } from "../api.js";
import { byId, h } from "../dom.js";
import { NODE_TABLES, blocksTop, namesIn, ownerOf, selected, state, tableOf, update, watch } from "../store.js";
import { decorator } from "./decorate.js";
import { paint, paintLines, silhouette } from "./shapes.js";
import { Viewport } from "./viewport.js";

/** @import { Box, Scene, SceneNode, Selection } from "../types.js" */

const MOST_PAINTED = 700;
const SMALLEST_TEXT = 0.25;
const STALE_AFTER_MS = 250;
const SMALLEST_READABLE = 0.45;
const FIRST_SCALE = 0.9;
const ROOM_FOR_GROUPS = 18;

/** Called whenever the view has moved. @type {(() => void)[]} */
export const followers = [];

export const view = new Viewport(byId("canvas"), paintVisible);

/** The nodes that are in the page now. @type {Map<SceneNode, HTMLElement>} */
const painted = new Map();

/** @param {SceneNode} node @param {Scene | null} scene @returns {Selection} */
export function selectionOf(node, scene = state.scene) {
  const name = ownerOf(node.element);
  const above = scene?.nodes[node.parent];
  const isInstance = above && tableOf(ownerOf(above.element)) === "instances";
  // A dependency may hang under its target, and its trigger under it. Neither is an input, nor is what a port is bound to.
  const parent = above?.kind === "gate" && node.kind !== "dependency" && !isInstance ? above.element : null;
  return { table: tableOf(name) ?? "events", name, parent, drawn: node.element };
}

/**
 * Of several places that fit the selection, the one that the user chose.
 * @type {{selection: Selection, node: SceneNode} | null}
 */
let clicked = null;

/** @param {SceneNode} node */
export function selectNode(node) {
  clicked = { selection: selectionOf(node), node };
  update({ selection: clicked.selection, others: [], inspector: "Selection" });
  return clicked.selection;
}

/** Where the selection is drawn: under its own parent if it can be. @param {Selection | null} selection */
export function nodeOf(selection, scene = state.scene) {
  if (clicked?.selection === selection && scene?.nodes.includes(clicked.node)) return clicked.node;
  if (selection && !NODE_TABLES.includes(selection.table)) return undefined;
  const places = scene?.nodes.filter((node) => [selection?.drawn, selection?.name].includes(node.element)) ?? [];
  const own = selection?.parent ? places.find((node) => scene?.nodes[node.parent]?.element === selection.parent) : null;
  return own ?? places.find((node) => node.kind !== "transfer") ?? places[0];
}

/** @param {Box} a @param {Box} b */
export const overlap = (a, b) =>
  a[0] <= b[0] + b[2] && b[0] <= a[0] + a[2] && a[1] <= b[1] + b[3] && b[1] <= a[1] + a[3];

function paintVisible() {
  const { scene } = state;
  if (!scene) return;
  const visible = view.visible;
  byId("sheet").setAttribute("transform", `translate(${view.x} ${view.y}) scale(${view.scale})`);
  for (const follow of followers) follow();
  byId("sheet").classList.toggle("far", view.scale < SMALLEST_TEXT);
  const inView = scene.nodes.filter((node) => overlap(node.box, visible));
  const wanted = new Set(inView.length > MOST_PAINTED ? [] : inView);
  byId("overview").style.display = inView.length > MOST_PAINTED ? "" : "none";
  for (const [node, group] of painted) {
    if (wanted.delete(node)) continue;
    group.remove();
    painted.delete(node);
  }
  const decorate = wanted.size ? decorator(selected().map((place) => nodeOf(place))) : () => {};
  for (const node of wanted) {
    const [x, y, width, height] = node.box;
    const halo = h("rect", { class: "halo", x: x - 3, y: y - 3, width: width + 6, height: height + 6, rx: 5 });
    const group = h("g", { "data-name": node.element }, halo, scene.shapes.slice(...node.shapes).map(paint), h("g"));
    decorate(node, group);
    painted.set(node, byId("nodes").appendChild(group));
  }
}

function decorateAll() {
  const decorate = decorator(selected().map((place) => nodeOf(place)));
  for (const [node, group] of painted) decorate(node, group);
}

/** @param {Scene} scene @param {boolean} another  Whether it shows something else than the last one. */
function show(scene, another) {
  const gate = state.selection?.parent;
  const anchors = [state.selection, gate ? { table: "gates", name: gate, drawn: gate, parent: null } : null];
  const [before, after] =
    anchors.map((anchor) => [nodeOf(anchor), nodeOf(anchor, scene)]).find((pair) => pair.every(Boolean)) ?? [];
  update({ scene });
  painted.clear();
  byId("nodes").replaceChildren();
  byId("lines").replaceChildren(...paintLines(scene));
  byId("sheet").setAttribute("font-family", scene.font);
  byId("overview").setAttribute("d", scene.nodes.length > MOST_PAINTED ? silhouette(scene) : "");
  view.size = { width: scene.width, height: scene.height + (namesIn("ccf").length && ROOM_FOR_GROUPS) };
  if ((another || view.fitted) && (view.fittingScale >= SMALLEST_READABLE || !scene.nodes.length)) view.fit();
  else if (another) view.centre((scene.nodes.find((node) => node.parent < 0) ?? scene.nodes[0]).box, 0.1, FIRST_SCALE);
  // What the user is working on stays where it is, while the layout shifts around it.
  else if (before && after)
    view.pan((before.box[0] - after.box[0]) * view.scale, (before.box[1] - after.box[1]) * view.scale);
  else paintVisible();
  followSelection();
}

function followSelection() {
  const node = nodeOf(state.selection);
  if (!node || !state.selection) return;
  const { name, parent } = selectionOf(node);
  const settled = shown === asked && name === state.selection.name;
  if (settled && parent !== state.selection.parent) update({ selection: { ...state.selection, parent } });
  if (!state.others.length) view.include(node.box);
  byId("spoken").textContent = parent ? `${name}, input of ${parent}` : name;
}

let asked = "";
let shown = "";
let subject = "";
let sceneMark = "";
let fetching = false;

/** Fetch the layout. While one is on its way, only the newest wish waits for its turn. */
async function layOut() {
  const { doc, trail, collapsed } = state;
  const blocks = state.blocks && blocksTop() && { top: blocksTop() };
  asked = JSON.stringify({
    id: doc.id,
    revision: doc.revision,
    tops: trail.slice(-1),
    collapsed: [...collapsed],
    blocks,
  });
  if (fetching) return;
  fetching = true;
  byId("canvas").ariaBusy = "true";
  while (shown !== asked) {
    const wish = asked;
    const { id, tops, collapsed, blocks } = JSON.parse(wish);
    const another = subject !== `${id} ${tops} ${blocks?.top}`;
    const { scene, mark, error } = await (blocks
      ? call("blocks", blocks)
      : call("scene", { tops, collapsed, has: another ? null : sceneMark }));
    shown = wish;
    if (error) toast(error, true);
    else if (scene) {
      [subject, sceneMark] = [`${id} ${tops} ${blocks?.top}`, mark];
      show(scene, another);
    }
  }
  fetching = false;
  byId("canvas").ariaBusy = "false";
}

let staleTimer = 0;

/** Numbers that are replaced within a blink are not struck out first, which would only flicker. */
function markStale() {
  const mark = () => byId("nodes").classList.toggle("stale", !state.fresh && !state.marks.notes);
  clearTimeout(staleTimer);
  if (state.fresh) mark();
  else staleTimer = setTimeout(mark, STALE_AFTER_MS);
}

export function showDrawing() {
  watch(["doc", "trail", "collapsed", "blocks", "top"], layOut);
  watch(["selection"], followSelection);
  watch(["doc", "selection", "others", "cut", "numbers", "step", "marks", "tool"], decorateAll);
  watch(["fresh", "marks"], markStale);
  new ResizeObserver(() => (view.fitted ? view.fit() : paintVisible())).observe(byId("stage"));
}
