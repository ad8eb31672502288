/** What can be done with types, subsystems and their instances. */

import { act, focusInspector, homeFor, select } from "../actions.js";
import { inTurn, send, toast } from "../api.js";
import { byId } from "../dom.js";
import { entry, flatName, state, takesInputs } from "../store.js";

/** @import { Selection, Step } from "../types.js" */

export const DRAGGED_STEP = "application/x-ftree-step";

/** The attributes of something that is dropped on a gate, which then is the step's `parent`. @param {Step} step */
export const draggable = (step) => ({
  draggable: "true",
  ondragstart: (/** @type {DragEvent} */ event) => event.dataTransfer?.setData(DRAGGED_STEP, JSON.stringify(step)),
});

/** Do a step under a gate, or beside an event. @param {Step} step @param {Selection | null} place */
export async function putUnder(step, place) {
  const parent = homeFor(place);
  if (step.op === "connect" && !parent) return toast("Drop the mode on a gate.");
  if (!(await act(() => ({ ...step, parent })))) return;
  const isUnbound = state.doc.problems.some(({ key }) => key[1] === state.selection?.name && key[2] === "ports");
  if (isUnbound) focusInspector("[aria-invalid=true]");
  else byId("canvas").focus();
}

export function makeSubsystem() {
  return act((place) => {
    if (place && takesInputs(place.name)) return { op: "make_subsystem", name: place.name };
    toast("Select the gate at the top of the branch.");
    return null;
  });
}

export const makeType = () => act((place) => place?.table === "events" && { op: "make_type", name: place.name });

/** Show a subsystem with the numbers of a copy, or with null the whole model. @param {string | null} subsystem */
export const enter = (subsystem, copy = "") =>
  inTurn(async () => {
    await send("enter", { subsystem, copy });
    byId("canvas").focus();
  });

/** Open the subsystem of the selected instance. A stack shows its first copy. */
export function openInstance() {
  const { name = "", drawn = "" } = state.selection ?? {};
  const instance = entry("instances", name);
  if (!instance) return;
  const number = /^_\d+/.exec(drawn.slice(name.length))?.[0] ?? (instance.count == null ? "" : "_1");
  return enter(String(instance.of), flatName(name + number));
}

/** Go back to what holds the opened subsystem, and select the instance there. */
export async function leaveSubsystem() {
  const { inside } = state.doc;
  if (!inside) return;
  const [subsystem = null, copy = ""] = inside.trail.at(-1) ?? [];
  await enter(subsystem, copy);
  const own = inside.copy.slice(copy ? copy.length + 1 : 0);
  const instance = [own, own.replace(/_\d+$/, "")].find((name) => entry("instances", name));
  if (instance) await inTurn(() => select(instance));
}
