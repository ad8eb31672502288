/** The mouse on the canvas. */

import * as tree from "../actions.js";
import { openMenu } from "../commands.js";
import { byId, h, patch } from "../dom.js";
import { DRAGGED_STEP, putUnder } from "../library/actions.js";
import { DRAGGED_TYPE } from "../palette.js";
import { entry, inputsOf, isDependency, selected, state, takesInputs, update } from "../store.js";
import { overlap, selectNode, selectionOf, view } from "./drawing.js";
import { addAndName, relabel } from "./naming.js";

/** @import { Box, SceneNode, Selection } from "../types.js" */
/** @typedef {{name: string, index: number | null, box: Box}} Target */

const SLACK = 4;
const DRAG_PIXELS = 5;

/** @param {MouseEvent} event */
function nodeAt(event) {
  const [x, y] = view.pointOf(event);
  return state.scene?.nodes.find((node) => overlap(node.box, [x - SLACK, y - SLACK, 2 * SLACK, 2 * SLACK]));
}

/**
 * Where a drop would land: on a node, or between two inputs of a gate.
 * @param {MouseEvent} event
 * @param {string} type
 * @param {Selection} source
 * @returns {Target | null}
 */
function targetAt(event, type, source) {
  const node = nodeAt(event);
  if (!node || node.element === source.drawn) return null;
  const { name, parent } = selectionOf(node);
  const whole = { name: node.element, index: null, box: node.box };
  if (isDependency(source.name) || !["move", "share"].includes(type)) return whole;
  const [x, y, width, height] = node.box;
  const along = (view.pointOf(event)[0] - x) / width;
  if (!parent || (takesInputs(name) && along > 0.15 && along < 0.85)) return entry("gates", name) ? whole : null;
  const after = Number(along > 0.5);
  const index = inputsOf(parent).indexOf(node.element) + after;
  return { name: parent, index, box: [x + after * width + (after ? 4 : -4), y, 0.1, height] };
}

/** @param {Box} box */
const frame = ([x, y, width, height]) => h("rect", { x: x - 2, y: y - 2, width: width + 4, height: height + 4, rx: 4 });

/** @param {SceneNode} node @param {MouseEvent} event @param {Target | null} target */
function showDrag({ box: [x, y, width, height] }, event, target) {
  const [x2, y2] = view.pointOf(event);
  patch(byId("gesture"), h("line", { x1: x + width / 2, y1: y + height / 2, x2, y2 }), target && frame(target.box));
}

/** The rectangle between two places of the pointer. @param {MouseEvent} from @param {MouseEvent} to @returns {Box} */
function spanned(from, to) {
  const [[x1, y1], [x2, y2]] = [view.pointOf(from), view.pointOf(to)];
  return [Math.min(x1, x2), Math.min(y1, y2), Math.abs(x2 - x1), Math.abs(y2 - y1)];
}

/** @param {MouseEvent} event */
const isAdding = (event) => event.shiftKey || event.ctrlKey || event.metaKey;

/** @param {SceneNode | undefined} node @param {PointerEvent} press */
function click(node, press) {
  const group = /** @type {Element} */ (press.target).closest("[data-group]")?.getAttribute("data-group");
  if (group) return tree.selectEntry("ccf", group);
  if (!node) return state.tool ? update({ tool: null }) : tree.select(null);
  if (isAdding(press) && !state.tool) return tree.toggleSelected(selectionOf(node));
  const chosen = selectNode(node);
  if (state.tool) tree.useTool(chosen);
  else state.marks.onclick?.(chosen.drawn);
}

/** Follow one press of a button to its end. @param {PointerEvent} press */
function follow(press) {
  const canvas = byId("canvas");
  const node = press.button === 0 ? nodeAt(press) : undefined;
  const source = node && selectionOf(node);
  const gesture = new AbortController();
  const { signal } = gesture;
  let [last, dragging] = [press, false];
  /** @param {MouseEvent} event */
  const typeOf = (event) => state.tool?.type ?? (event.shiftKey || event.ctrlKey || event.altKey ? "share" : "move");
  function end() {
    gesture.abort();
    patch(byId("gesture"));
  }
  /** @param {PointerEvent} event */
  function move(event) {
    dragging ||= Math.hypot(event.clientX - press.clientX, event.clientY - press.clientY) > DRAG_PIXELS;
    if (!dragging) return;
    if (node && source) showDrag(node, event, targetAt(event, typeOf(event), source));
    else if (isAdding(press)) patch(byId("gesture"), frame(spanned(press, event)));
    else view.pan(event.clientX - last.clientX, event.clientY - last.clientY);
    last = event;
  }
  /** @param {PointerEvent} event */
  function release(event) {
    end();
    if (!dragging) return press.button === 0 && click(node, press);
    if (!node && isAdding(press)) {
      const inside = state.scene?.nodes.filter((drawnNode) => overlap(drawnNode.box, spanned(press, event))) ?? [];
      tree.selectAll(inside.map((drawnNode) => selectionOf(drawnNode)));
    }
    const target = source && targetAt(event, typeOf(event), source);
    if (!source || !target) return;
    const others = selected().filter((place) => !tree.samePlace(place, source));
    const movesAll =
      others.length < selected().length && ["move", "share"].includes(typeOf(event)) && !isDependency(source.name);
    tree.connect(typeOf(event), movesAll ? selected() : [source], target.name, target.index);
  }
  canvas.focus();
  canvas.setPointerCapture(press.pointerId);
  canvas.addEventListener("pointermove", move, { signal });
  canvas.addEventListener("pointerup", release, { signal });
  canvas.addEventListener("pointercancel", end, { signal });
  canvas.addEventListener("keydown", (event) => event.key === "Escape" && end(), { signal });
}

/** @param {WheelEvent} event */
function wheel(event) {
  event.preventDefault();
  const pixels = event.deltaMode ? 20 : 1;
  if (event.shiftKey || Math.abs(event.deltaX) > Math.abs(event.deltaY))
    view.pan(-(event.deltaX || event.deltaY) * pixels, 0);
  else
    view.zoom(
      Math.exp(-Math.max(-100, Math.min(100, event.deltaY * pixels)) * (event.ctrlKey ? 0.006 : 0.002)),
      view.pointOf(event),
    );
}

export function bindGestures() {
  const canvas = byId("canvas");
  canvas.addEventListener("pointerdown", (event) => event.button < 2 && follow(event));
  canvas.addEventListener("wheel", wheel, { passive: false });
  canvas.addEventListener("dblclick", (event) => {
    const node = nodeAt(event);
    const opens = node && (inputsOf(node.element).length || selectionOf(node).table === "instances");
    if (node && !state.marks.onclick) (opens ? tree.openSubtree : relabel)();
  });
  canvas.addEventListener("contextmenu", (event) => {
    const node = nodeAt(event);
    if (!node) tree.select(null);
    else if (!selected().some((place) => tree.samePlace(place, selectionOf(node)))) selectNode(node);
    openMenu(event);
  });
  canvas.addEventListener("dragleave", () => patch(byId("gesture")));
  canvas.addEventListener("dragover", (event) => {
    if (![DRAGGED_TYPE, DRAGGED_STEP].some((type) => event.dataTransfer?.types.includes(type))) return;
    event.preventDefault();
    const node = nodeAt(event);
    patch(byId("gesture"), node && frame(node.box));
  });
  canvas.addEventListener("drop", (event) => {
    event.preventDefault();
    patch(byId("gesture"));
    const node = nodeAt(event);
    const [step, place] = [event.dataTransfer?.getData(DRAGGED_STEP), node ? selectionOf(node) : null];
    if (step) putUnder(JSON.parse(step), place);
    else addAndName(event.dataTransfer?.getData(DRAGGED_TYPE) ?? "", place);
  });
}
