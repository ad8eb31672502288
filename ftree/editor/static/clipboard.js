/** Copy, cut and paste. What is cut stays in place until it is pasted, and is then moved: it is the same part. */

import { homeFor, moves, perform } from "./actions.js";
import { call, inTurn, toast } from "./api.js";
import { ask } from "./dialog.js";
import { byId } from "./dom.js";
import { outermost } from "./places.js";
import { isNode, selected, state, update } from "./store.js";

/** @typedef {{fragment: object, root: string, repeated: string[], grouped: string[]}} Part */

const CLIPBOARD = "ftree-clipboard";
const [SHARE, COPY] = ["Keep them shared", "Make independent parts"];

/** The selected branches. */
const branches = () => outermost(selected().filter((place) => isNode(place.name)));

export function copy() {
  return inTurn(async () => {
    const roots = [...new Set(branches().map(({ name, drawn }) => (drawn.startsWith(`${name}.`) ? drawn : name)))];
    const parts = await Promise.all(roots.map(async (root) => ({ root, ...(await call("copy", { root })) })));
    const { error } = parts.find((part) => part.error) ?? {};
    if (error || !parts.length) return error && toast(error, true);
    localStorage.setItem(CLIPBOARD, JSON.stringify({ model: state.doc.id, parts }));
    update({ cut: [] });
    toast(`Copied ${some(roots)}.`);
  });
}

/** A cut holds no content, only places, so that a paste never brings back what has since been changed. */
export function cut() {
  return inTurn(() => {
    const places = branches();
    if (!places.length) return;
    localStorage.removeItem(CLIPBOARD);
    update({ cut: places });
    toast(`Select a gate and paste, to move ${some(places.map((place) => place.name))} there.`);
  });
}

/** @param {string[]} names */
const some = (names) => names.slice(0, 8).join(", ") + (names.length > 8 ? ` and ${names.length - 8} more` : "");

/** Whether the copy shares what the original shares. Undefined if the user cancels. @param {Part[]} parts */
async function wantsSharing(parts) {
  const repeated = parts.flatMap((part) => part.repeated);
  const grouped = parts.flatMap((part) => part.grouped).filter((name) => !repeated.includes(name));
  if (!repeated.length && !grouped.length) return false;
  const text = [
    repeated.length && `Shared between gates: ${some(repeated)}.`,
    grouped.length && `In a common-cause group: ${some(grouped)}.`,
    "New, independent parts would fail apart from these, which can make the top event seem far less likely.",
    grouped.length && "If they are kept shared, the copy of a group's member joins that group.",
  ];
  const choice = await ask("Keep the shared parts shared?", text.filter(Boolean).join("\n"), [COPY, SHARE]);
  byId("canvas").focus();
  return choice && choice === SHARE;
}

export function paste() {
  return inTurn(async () => {
    const parent = homeFor(state.selection);
    if (state.cut.length) {
      if (!parent) return toast("Select the gate that is to get what you have cut.");
      return (await perform(moves(state.cut, parent))) && update({ cut: [] });
    }
    /** @type {{model?: string, parts?: Part[]}} */
    const { model, parts } = JSON.parse(localStorage.getItem(CLIPBOARD) ?? "{}");
    if (!parts) return toast("There is nothing to paste. Copy or cut something first.");
    const isHere = model === state.doc.id;
    const share = isHere && (await wantsSharing(parts));
    if (typeof share !== "boolean") return;
    const done = await perform(parts.map(({ fragment, root }) => ({ op: "paste", fragment, root, parent, share })));
    const grouped = parts.flatMap((part) => part.grouped);
    if (done && !isHere && grouped.length) toast(`In this model, ${some(grouped)} are in no common-cause group.`);
  });
}
