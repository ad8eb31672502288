/** The field in which a node's label is typed on the canvas. It takes the keys at once, before the node is drawn. */

import { act, add, description, groupUnder } from "../actions.js";
import { byId } from "../dom.js";
import { entry, isNode, state, watch } from "../store.js";
import { followers, nodeOf, view } from "./drawing.js";

/** @import { Selection } from "../types.js" */

const WIDTH = 270;
const field = /** @type {HTMLInputElement} */ (byId("naming"));
/** The node's name, once the edit that makes it is done. @type {{name: string | null} | null} */
let subject = null;

function place() {
  if (!subject) return;
  const node = subject.name === state.selection?.name ? nodeOf(state.selection) : undefined;
  const { clientWidth, clientHeight } = byId("stage");
  const [x, y] = node
    ? [(node.box[0] + node.box[2] / 2) * view.scale + view.x, node.box[1] * view.scale + view.y]
    : [clientWidth / 2, 12];
  field.style.left = `${Math.max(4, Math.min(clientWidth - WIDTH - 4, x - WIDTH / 2))}px`;
  field.style.top = `${Math.max(4, Math.min(clientHeight - 32, y))}px`;
}

/** @param {{name: string | null}} about @param {string} text @param {boolean} isEvent */
function open(about, text, isEvent) {
  close(true);
  subject = about;
  field.value = field.defaultValue = text;
  field.placeholder = isEvent ? "Label and rate: Pump fails 2e-6/h" : "Label";
  field.hidden = false;
  place();
  field.focus();
  field.select();
}

/** @param {boolean} keep */
function close(keep) {
  const [about, text] = [subject, field.value.trim()];
  subject = null;
  if (document.activeElement === field) byId("canvas").focus();
  field.hidden = true;
  if (!about || !keep || !text || text === field.defaultValue) return;
  act(() => about.name !== null && description(about.name, text)).then((done) => {
    if (done || !about.name || subject) return;
    open(about, "", true);
    field.value = text;
  });
}

/** @param {Promise<boolean>} making @param {boolean} isEvent */
export function nameWhatIsMade(making, isEvent) {
  const about = { name: /** @type {string | null} */ (null) };
  open(about, "", isEvent);
  making.then((done) => {
    if (done) about.name = state.selection?.name ?? null;
    else if (subject === about) close(false);
  });
}

/** @param {string} type @param {Selection | null} [at] */
export function addAndName(type, at) {
  close(true);
  nameWhatIsMade(add(type, at), type === "basic");
}

/** @param {string} type */
export const groupAndName = (type) => nameWhatIsMade(groupUnder(type), false);

export function relabel() {
  const { table, name } = state.selection ?? { table: "", name: "" };
  if (isNode(name)) open({ name }, String(entry(table, name)?.label ?? ""), table === "events");
}

export function bindNaming() {
  followers.push(place);
  watch(["scene", "selection"], place);
  field.addEventListener("keydown", (event) => {
    if (!["Enter", "Escape"].includes(event.key) || event.isComposing) return;
    event.stopPropagation();
    event.preventDefault();
    close(event.key === "Enter");
  });
  // A look at a data sheet in another window does not end the line.
  field.addEventListener("blur", () => subject && document.hasFocus() && close(true));
  addEventListener("beforeunload", () => close(true));
}
