/** The panels under the canvas. Only the one on show computes anything. */

import { byId, h, iconButton, inputOf, patch, tabs } from "../dom.js";
import { state, update, watch } from "../store.js";
import { bdd } from "./bdd/panel.js";
import { curves } from "./curves.js";
import { cutSets } from "./cutsets.js";
import { events } from "./events.js";
import { history } from "./history.js";
import { importance } from "./importance.js";
import { plan } from "./plan.js";
import { problems } from "./problems.js";
import { requirements } from "./requirements.js";
import { risk } from "./risk.js";
import { service } from "./service/service.js";
import { studies } from "./studies/studies.js";
import { upkeep } from "./upkeep/upkeep.js";
import { whatIf } from "./whatif.js";

/** @type {Record<string, import("./panel.js").Panel>} */
const PANELS = {
  Events: events,
  Curves: curves,
  "Cut sets": cutSets,
  Importance: importance,
  BDD: bdd,
  "What if": whatIf,
  History: history,
  "In service": service,
  Upkeep: upkeep,
  Studies: studies,
  Risk: risk,
  Requirements: requirements,
  Plan: plan,
  Problems: problems,
};

/** In an opened subsystem, whether a panel can speak of it, and not of the whole model. @param {string} name */
function suits(name) {
  const { inside } = state.doc;
  const needingNumbers = inside?.copy ? ["Curves", "Cut sets", "Importance", "Plan"] : [];
  return !inside || ["Events", "Problems", ...needingNumbers].includes(name);
}

const usualHeight = () => Math.round(Math.min(330, innerHeight * 0.3));
let height = usualHeight();
const isTall = () => height > innerHeight / 2;
let model = "";

/** @param {string | null} panel */
function openPanel(panel) {
  const before = PANELS[state.panel ?? ""];
  before?.task?.suspend();
  before?.leave?.();
  height = Math.max(height, Math.min(PANELS[panel ?? ""]?.height ?? 0, Math.round(innerHeight * 0.45)));
  update({ panel, marks: {} });
}

/** @param {number} wanted */
function resize(wanted) {
  height = Math.round(Math.max(110, Math.min(innerHeight - 260, wanted)));
  update({ dock: null });
}

function grip() {
  return h("div", {
    class: "grip",
    key: "grip",
    role: "separator",
    tabindex: 0,
    "aria-label": "Height of the panel",
    "aria-valuenow": Math.round((100 * height) / innerHeight),
    onpointerdown: (/** @type {PointerEvent} */ event) => inputOf(event).setPointerCapture(event.pointerId),
    onpointermove(/** @type {PointerEvent} */ event) {
      if (inputOf(event).hasPointerCapture(event.pointerId)) resize(height - event.offsetY + 3);
    },
    onkeydown: (/** @type {KeyboardEvent} */ event) =>
      resize(height + ({ ArrowUp: 30, ArrowDown: -30 }[event.key] ?? 0)),
  });
}

/** @param {string} name */
function badge(name) {
  const all = state.doc.problems;
  return (
    name === "Problems" &&
    all.length > 0 &&
    h("span", { class: all.some((problem) => !problem.warning) ? "tag bad" : "tag" }, all.length)
  );
}

function draw() {
  if (model !== state.doc.id) for (const known of Object.values(PANELS)) known.reset?.();
  model = state.doc.id;
  if (state.panel && !suits(state.panel)) openPanel(null);
  const name = state.panel;
  const panel = PANELS[name ?? ""];
  const options = !state.sliding && panel?.options?.();
  if (options) panel.task?.want(options);
  const offered = Object.keys(PANELS)
    .filter(suits)
    .filter((tabName) => tabName === name || (PANELS[tabName].isOffered?.() ?? true));
  const marks = panel?.marks?.() ?? {};
  if (Object.keys(marks).length || Object.keys(state.marks).length) update({ marks });
  const size = { width: byId("dock").clientWidth, height };
  const props = { class: "panel", role: "tabpanel", "aria-label": name, key: name, css: { height: `${height}px` } };
  patch(
    byId("dock"),
    panel && grip(),
    h("div", { class: "bar" }, [
      tabs("Panels", offered, name, (chosen) => openPanel(chosen === name ? null : chosen), badge),
      options !== null && panel?.task?.status(),
      panel &&
        iconButton(isTall() ? "down" : "up", isTall() ? "Lower panel" : "Taller panel", () =>
          resize(isTall() ? usualHeight() : Infinity),
        ),
      panel && iconButton("close", "Close the panel", () => openPanel(null)),
    ]),
    panel && h("div", props, panel.draw(size)),
  );
}

export function showDock() {
  watch(["doc", "panel", "dock", "numbers", "fresh", "step", "sliding", "top", "trail", "selection"], draw);
  addEventListener("resize", () => resize(height));
}
