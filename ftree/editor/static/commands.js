/** What can be done with the selection, for the inspector's buttons and the right-click menu. */

import * as tree from "./actions.js";
import { edit } from "./api.js";
import { addAndName, groupAndName, relabel } from "./canvas/naming.js";
import * as clipboard from "./clipboard.js";
import { button, byId, h, patch } from "./dom.js";
import { makeSubsystem, makeType } from "./library/actions.js";
import { NODE_TABLES, definition, flatName, entry, inputsOf, selected, state, takesInputs } from "./store.js";

/** @typedef {[text: string, run: () => unknown]} Command */

/** @param {(Command | false | null | undefined)[]} all */
const offered = (...all) => /** @type {Command[]} */ (all.filter(Boolean));

/** @param {import("./types.js").Selection} place */
const hasOutput = ({ table, name }) =>
  NODE_TABLES.includes(table) && !["fdep", "macc", "mact", "seq", "mutex"].includes(entry(table, name)?.type);

export function commands() {
  const places = selected();
  const [{ table, name }] = places;
  const [isNode, isOne] = [NODE_TABLES.includes(table), places.length === 1];
  const [isBranch, canGroup] = [isOne && isNode && inputsOf(name).length > 0, !state.blocks && places.every(hasOutput)];
  const areAlike = places.every((place) => place.table === "events") && (!isOne || entry(table, name)?.count);
  const event = table === "events" ? entry(table, name) : undefined;
  const type = event?.like;
  return offered(
    areAlike && ["Common cause", tree.makeCommonCause],
    canGroup && isOne && ["Insert gate above", () => groupAndName("or")],
    canGroup && !isOne && ["Group under AND", () => groupAndName("and")],
    canGroup && !isOne && ["Group under OR", () => groupAndName("or")],
    canGroup && !isOne && ["Group under a vote", () => groupAndName("k-of-n")],
    canGroup &&
      isOne &&
      !state.doc.tops.includes(flatName(name)) && ["Make top", () => edit({ op: "put", path: ["top"], value: name })],
    isBranch && [state.collapsed.has(name) ? "Expand" : "Collapse", tree.toggleCollapsed],
    isBranch && ["Open subtree", tree.openSubtree],
    isBranch && canGroup && ["Make a subsystem", makeSubsystem],
    isOne && table === "instances" && ["Open subsystem", tree.openSubtree],
    isOne && event && !event.like && event.kind !== "house" && ["Make a type", makeType],
    isOne && type && definition("types", type) && ["Show its type", () => tree.selectEntry("types", type)],
    isNode && ["Cut", clipboard.cut],
    isNode && ["Copy", clipboard.copy],
    isOne && table === "gates" && ["Paste", clipboard.paste],
    ["Delete", () => tree.remove()],
  );
}

/** @param {MouseEvent} event */
export function openMenu(event) {
  const { selection, others } = state;
  const adds = !others.length && (!selection || takesInputs(selection.name));
  const isOne = selection && !others.length;
  showMenu(event, [
    offered(
      adds && ["Add an event", () => addAndName("basic")],
      adds && ["Add an OR gate", () => addAndName("or")],
      adds && ["Add an AND gate", () => addAndName("and")],
      adds && ["Add a vote", () => addAndName("k-of-n")],
      isOne && ["Type the label", relabel],
      selection && hasOutput(selection) && ["Share with another gate", () => tree.pickTool("share", selected())],
    ),
    selection ? commands() : [["Paste", clipboard.paste]],
  ]);
}

/** A menu at the pointer. @param {MouseEvent} event @param {Command[][]} groups */
export function showMenu(event, groups) {
  event.preventDefault();
  const [menu, before] = [byId("menu"), /** @type {HTMLElement | null} */ (document.activeElement)];
  /** @param {Command} command */
  function item([text, run]) {
    function choose() {
      (before ?? byId("canvas")).focus();
      menu.hidden = true;
      run();
    }
    return button(text, choose, { role: "menuitem", key: text, class: text === "Delete" && "danger" });
  }
  patch(
    menu,
    groups.filter((group) => group.length).map((group) => h("div", {}, group.map(item))),
  );
  menu.hidden = false;
  menu.style.left = `${Math.min(event.clientX, innerWidth - menu.offsetWidth - 6)}px`;
  menu.style.top = `${Math.min(event.clientY, innerHeight - menu.offsetHeight - 6)}px`;
  const items = [...menu.querySelectorAll("button")];
  menu.onkeydown = (press) => {
    const way = { ArrowDown: 1, ArrowUp: -1 }[press.key];
    const here = items.findIndex((menuItem) => menuItem === document.activeElement);
    if (way) items.at((here + way) % items.length)?.focus();
  };
  // Safari gives a pressed button no focus, which would close the menu before the click.
  menu.onmousedown = (press) => press.preventDefault();
  for (const menuItem of items)
    menuItem.onblur = ({ relatedTarget }) => (menu.hidden = !items.some((other) => other === relatedTarget));
  items[0].focus();
}
