/** The canvas as a block diagram. In a network, links are drawn by hand, and show what is fed. */

import { act, focusInspector, openSubtree, remove, select, toggleSelected, NEW_EVENTS } from "../actions.js";
import { edit, inTurn, toast } from "../api.js";
import { button, byId, h, patch, textbox } from "../dom.js";
import { parseNumber } from "../format.js";
import { blocksTop, entry, flatName, labelOfNode, lookup, selected, state, update, watch } from "../store.js";
import { followers, nodeOf, overlap, selectNode, selectionOf, view } from "./drawing.js";
import { nameWhatIsMade } from "./naming.js";

/** @import { Box, SceneNode } from "../types.js" */
/** @typedef {{names: string[], d: string}} Link  From, to, and any carrier. */
/** @typedef {{points: [string, Box][], links: Link[], needs: [string, number][], directed: boolean}} Network */
/** @typedef {{nodes: [block: string | null, need: number][], arcs: [number, number, carrier: string | null][]}} Supply */
/** @typedef {{name: string, box: Box, node?: SceneNode}} Place  A block, which has a node, or a point. */

const DRAG_PIXELS = 5;
/** A point or a link that is selected. Neither is an element. @type {{point?: string, link?: string[]}} */
let chosen = {};
/** Where the link that is being drawn with the keys begins. @type {string | null} */
let linking = null;

/** @returns {Network | undefined} */
const network = () => (state.blocks ? state.scene?.network : undefined);
const redraw = () => update({ wiring: null });
const chosenNode = () => chosen.point ?? nodeOf(state.selection)?.element ?? null;

/** @returns {Place[]} */
const places = () => [
  ...(state.scene?.nodes ?? []).map((node) => ({ name: node.element, box: node.box, node })),
  ...(network()?.points ?? []).map(([name, box]) => ({ name, box })),
];

/** @param {Place} place */
function choose({ name, node, box }) {
  chosen = node ? {} : { point: name };
  if (node) selectNode(node);
  else select(null);
  view.include(box);
}

/** Show the blocks, or the tree again. A selected network is opened. */
export function toggleBlocks() {
  const name = state.selection?.name ?? "";
  if (!state.blocks && entry("gates", name)?.type === "network" && name !== blocksTop()) openSubtree();
  if (!blocksTop()) return addBlock("series");
  update({ blocks: !state.blocks, tool: null, eventTree: null });
  byId("canvas").focus();
}

/** Add a block to what is selected, or else to the whole diagram. @param {"series" | "parallel"} way */
export function addBlock(way) {
  update({ blocks: true });
  const step = () => ({
    op: "add",
    table: "events",
    body: NEW_EVENTS.basic,
    parent: blocksTop(),
    way,
    beside: chosen.point ? [chosen.point] : selectedBlocks(),
    link: chosen.link ?? [],
  });
  nameWhatIsMade(act(step), true);
}

const selectedBlocks = () => selected().flatMap((place) => (isBlock(place) ? [place.drawn] : []));

/** @param {import("../types.js").Selection} place */
const isBlock = ({ table, name }) => ["events", "gates", "instances"].includes(table) && name !== blocksTop();

/** @param {string} start @param {string} end */
const wire = (start, end) => edit({ op: "wire", gate: blocksTop(), start, end });

function beginLink() {
  if (!network()) return toast(`Only a network has links. Change the Type of ${blocksTop()} to Network.`, true);
  linking = chosenNode();
  if (!linking) toast("Select where the link begins, or drag from there.");
  byId("canvas").focus();
  redraw();
}

/** @param {string} end */
function endLink(end) {
  if (linking && linking !== end) wire(linking, end);
  linking = null;
  redraw();
}

function removeChosen() {
  const [gate, { point, link }] = [blocksTop(), chosen];
  chosen = {};
  if (link) return edit({ op: "unwire", gate, link });
  if (!network() || (!point && !selectedBlocks().length)) return remove();
  return act(() => (point ? [point] : selectedBlocks()).map((node) => ({ op: "unblock", gate, node })));
}

/** @param {Box} box */
const middle = ([x, y, width, height]) => [x + width / 2, y + height / 2];

/** Go to the nearest block or point in the direction of an arrow. @param {string} arrow */
function walk(arrow) {
  const all = places();
  const here = all.find(({ name, node }) => (node ? node === nodeOf(state.selection) : name === chosen.point));
  const [axis, sign] = [Number("↑↓".includes(arrow)), "←↑".includes(arrow) ? -1 : 1];
  /** @param {Place} place */
  function distance({ box }) {
    if (!here) return middle(box)[0];
    const [along, across] = [axis, 1 - axis].map((side) => middle(box)[side] - middle(here.box)[side]);
    return sign * along > 1 ? sign * along + 1.5 * Math.abs(across) : Infinity;
  }
  const [next] = all.filter((place) => distance(place) < Infinity).sort((a, b) => distance(a) - distance(b));
  if (next) choose(next);
}

/**
 * What a key does in a block diagram, where that differs from a tree.
 * @param {string} key
 * @returns {(() => unknown) | undefined}
 */
export function blockKey(key) {
  if (!state.blocks) return;
  if ("←↑→↓".includes(key)) return () => inTurn(() => walk(key));
  if (key === "Escape" && (linking || chosen.point || chosen.link)) {
    return () => [([linking, chosen] = [null, {}]), redraw()];
  }
  if (key === "Enter" && linking) return () => endLink(chosenNode() ?? String(linking));
  if (key === "Enter" && chosen.point) return () => byId("block-tools").querySelector("input")?.select();
  if (["Delete", "Backspace"].includes(key)) return removeChosen;
  return { S: () => addBlock("series"), E: () => addBlock("series"), P: () => addBlock("parallel"), W: beginLink }[key];
}

/** @param {MouseEvent} event */
function placeAt(event) {
  const [x, y] = view.pointOf(event);
  return places().find(({ box }) => overlap(box, [x - 3, y - 3, 6, 6]));
}

/** @param {Place} place @param {PointerEvent} press */
function click(place, press) {
  if (place.node && (press.shiftKey || press.ctrlKey || press.metaKey)) return toggleSelected(selectionOf(place.node));
  choose(place);
  if (linking) endLink(place.name);
  else if (place.node) state.marks.onclick?.(place.name);
}

/** A press on a block, a point or a link. Any other is left to the tree's gestures. @param {PointerEvent} press */
function follow(press) {
  const [canvas, target] = [byId("canvas"), /** @type {Element} */ (press.target)];
  if (!state.blocks || state.tool || press.button !== 0 || !canvas.contains(target)) return;
  const start = placeAt(press);
  const link = start ? undefined : network()?.links[Number(target.getAttribute("data-link") ?? NaN)];
  chosen = link ? { link: link.names } : {};
  redraw();
  if (!start && !link) return;
  press.stopPropagation();
  canvas.focus();
  if (!start) return select(null);
  const gesture = new AbortController();
  const { signal } = gesture;
  let dragging = false;
  function end() {
    gesture.abort();
    patch(byId("gesture"));
  }
  /** @param {PointerEvent} event */
  const move = (event) => {
    dragging ||= Math.hypot(event.clientX - press.clientX, event.clientY - press.clientY) > DRAG_PIXELS;
    const [[x1, y1], [x2, y2], over] = [middle(start.box), view.pointOf(event), placeAt(event)];
    if (dragging) patch(byId("gesture"), h("line", { x1, y1, x2, y2 }), over && frame(over.box));
  };
  /** @param {PointerEvent} event */
  const release = (event) => {
    end();
    const over = placeAt(event);
    if (over?.name === start.name) click(start, press);
    else if (over) wire(start.name, over.name);
  };
  canvas.setPointerCapture(press.pointerId);
  canvas.addEventListener("pointermove", move, { signal });
  canvas.addEventListener("pointerup", release, { signal });
  canvas.addEventListener("pointercancel", end, { signal });
  canvas.addEventListener("keydown", (event) => event.key === "Escape" && end(), { signal });
}

/** @param {Box} box @param {Record<string, any>} props */
const frame = ([x, y, width, height], props = {}) =>
  h("rect", { x: x - 2, y: y - 2, width: width + 4, height: height + 4, rx: 4, ...props });

/** The nodes and the blocks that are fed while some have failed. @param {Supply} supply @param {Set<string | null>} failed */
function fedWhile({ nodes, arcs }, failed) {
  const [lacking, onward] = [nodes.map(([, need]) => need), nodes.map(() => /** @type {Supply["arcs"]} */ ([]))];
  for (const arc of arcs) if (!failed.has(arc[2])) onward[arc[0]].push(arc);
  const [reached, blocks] = [new Set([0]), new Set()];
  // The set grows as it is read.
  for (const node of reached) {
    blocks.add(nodes[node][0]);
    for (const [, end, carrier] of onward[node]) {
      blocks.add(carrier);
      if (!failed.has(nodes[end][0]) && !--lacking[end]) reached.add(end);
    }
  }
  return { fed: new Set(network()?.needs.flatMap(([name], node) => (reached.has(node) ? [name] : []))), blocks };
}

function drawWiring() {
  const [net, supply, failed] = [network(), state.scene?.supply, state.marks.failed ?? new Set()];
  const flow = supply && state.marks.failed && fedWhile(supply, failed);
  for (const group of byId("nodes").children) {
    const name = group.getAttribute("data-name") ?? "";
    const isFed = flow?.blocks.has(name);
    const isInvolved = lookup(state.scene?.contents, name)?.some((part) => state.marks.highlight?.has(flatName(part)));
    group.classList.toggle("involved", Boolean(isInvolved));
    group.classList.toggle("fed", Boolean(isFed));
    group.classList.toggle("unfed", Boolean(flow && !isFed));
  }
  /** @param {Link} link @param {number} index */
  function line({ names, d }, index) {
    const [start, end, carrier] = names;
    const isLive = flow && !failed.has(carrier) && (flow.fed.has(start) || (!net?.directed && flow.fed.has(end)));
    const isChosen = String(names) === String(chosen.link);
    const props = { d, "data-link": index, class: isChosen ? "selected" : isLive && "fed" };
    return h("path", props, h("title", {}, `${start} to ${end}`));
  }
  /** @param {[string, Box]} point */
  const point = ([name, box]) =>
    frame(box, { "data-point": name, class: name === chosen.point ? "selected" : flow?.fed.has(name) && "fed" });
  patch(byId("wiring"), net?.links.map(line), net?.points.map(point));
}

/** The field for a node that has several ways in. */
function vote() {
  const [net, node] = [network(), chosenNode()];
  const ways = net?.links.filter(({ names }) => names[1] === node || (!net.directed && names[0] === node)).length ?? 0;
  if (!net || ways < 2 || node === "in") return null;
  const commit = (/** @type {string} */ text) =>
    edit({ op: "require", gate: blocksTop(), node, count: parseNumber(text) });
  const need = String(new Map(net.needs).get(node ?? "") ?? 1);
  return h("label", { key: "vote" }, "Needs", textbox(need, commit, { "aria-label": "Links needed" }), `of ${ways}`);
}

function drawTools() {
  const tools = byId("block-tools");
  tools.hidden = !state.blocks || state.eventTree !== null;
  /** @param {string} text @param {string} key @param {() => unknown} run @param {boolean} disabled */
  const tool = (text, key, run, disabled = false) =>
    h("button", { type: "button", "aria-label": text, onclick: run, disabled }, text, h("kbd", {}, key));
  const buttons = [
    tool("In series", "S", () => addBlock("series")),
    tool("In parallel", "P", () => addBlock("parallel")),
    network() && tool("Link", "W", beginLink, !chosenNode()),
    tool("Remove", "Del", removeChosen, !chosenNode() && !chosen.link),
    vote(),
    network() && button("Network…", () => [select(blocksTop()), focusInspector("input")], { key: "network" }),
  ];
  const asking = [
    `Link from ${labelOfNode(linking ?? "")}: go to the other end and press Enter, or click it.`,
    button("Cancel", () => endLink(String(linking))),
  ];
  const reason = state.scene?.reason;
  patch(
    tools,
    reason && h("p", { class: "empty" }, reason),
    blocksTop() && h("div", { class: "float instruction", key: linking }, linking ? asking : buttons),
  );
}

function draw() {
  const net = network();
  const isGone = !net?.points.some(([name]) => name === chosen.point) && !chosen.link;
  if (state.selection || !net || isGone) chosen = {};
  if (!net) linking = null;
  drawWiring();
  drawTools();
}

let model = "";

/** A model that is one network opens as blocks. */
function followModel() {
  if (model === (model = state.doc.id)) return;
  update({ blocks: entry("gates", blocksTop() ?? "")?.type === "network" });
}

export function showBlocks() {
  byId("lines").after(h("g", { id: "wiring" }));
  byId("overlay").before(h("div", { id: "block-tools" }));
  byId("stage").addEventListener("pointerdown", follow, { capture: true });
  // The nodes that come into view are painted after the followers are called.
  followers.push(() => state.blocks && queueMicrotask(drawWiring));
  watch(["doc"], followModel);
  watch(["scene", "blocks", "selection", "marks", "wiring", "eventTree"], draw);
}
