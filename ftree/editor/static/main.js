/** Starts the page. */

import { call, catchUp, takeToken } from "./api.js";
import { showDrawing } from "./canvas/drawing.js";
import { bindGestures } from "./canvas/gestures.js";
import { firstCollapsed } from "./canvas/navigate.js";
import { showOverlay } from "./canvas/overlay.js";
import { byId } from "./dom.js";
import { showInspector } from "./forms/inspector.js";
import { drawBanner, showHeader } from "./header.js";
import { bindKeys } from "./keys.js";
import { showPalette } from "./palette.js";
import { showDock } from "./panels/dock.js";
import { inputsOf, state, tableOf, update, watch } from "./store.js";
import { showTimebar } from "./timebar.js";

let opened = "";

/** Let go of what the model no longer has. */
function forgetTheGone() {
  const { doc, selection, trail } = state;
  if (doc.id !== opened) {
    opened = doc.id;
    update({ selection: null, trail: [], collapsed: firstCollapsed(), tool: null, top: null });
    return;
  }
  if (selection && !tableOf(selection.name) && !inputsOf(selection.parent ?? "").includes(selection.name)) {
    // A rename selects the new name in the same breath, so look again after it.
    setTimeout(() => state.selection === selection && update({ selection: null }));
  }
  if (!trail.every(tableOf)) setTimeout(() => update({ trail: state.trail.filter(tableOf) }));
}

takeToken();
// A restarted server's address may differ only in its token, which alone would not load the page again.
addEventListener("hashchange", () => location.reload());
const { doc, catalogue, error } = await call("start");
if (error) {
  update({ offline: error });
  drawBanner();
} else {
  Object.assign(state, { doc, catalogue });
  watch(["doc"], forgetTheGone);
  for (const show of [showDrawing, showTimebar, showHeader, showPalette, showOverlay, showDock, showInspector]) show();
  bindGestures();
  bindKeys();
  addEventListener("focus", catchUp);
  byId("canvas").focus();
}
