/** Starts the page. */

import { call, catchUp, takeToken } from "./api.js";
import { showBlocks } from "./canvas/blocks.js";
import { showDrawing } from "./canvas/drawing.js";
import { showEventTree } from "./canvas/eventtree.js";
import { bindGestures } from "./canvas/gestures.js";
import { firstCollapsed } from "./canvas/navigate.js";
import { showGroups } from "./canvas/groups.js";
import { showMinimap } from "./canvas/minimap.js";
import { bindNaming } from "./canvas/naming.js";
import { showOverlay } from "./canvas/overlay.js";
import { byId, commitTyping } from "./dom.js";
import { showInspector } from "./forms/inspector.js";
import { drawBanner, showHeader } from "./header.js";
import { bindKeys } from "./keys.js";
import { showInside } from "./library/inside.js";
import { showLibrary } from "./library/panel.js";
import { showOutline } from "./outline/outline.js";
import { showPalette } from "./palette.js";
import { showDock } from "./panels/dock.js";
import { followChange } from "./places.js";
import { listOf, namesIn, state, update, watch } from "./store.js";
import { showTimebar } from "./timebar.js";

/** @type {import("./types.js").Doc | null} */
let last = null;

/** Begin anew with another model, and follow each change of this one. */
function followModel() {
  const [before, { doc }] = [last, state];
  last = doc;
  if (doc.id === before?.id) return doc.revision !== before.revision && followChange(before);
  update({ selection: null, others: [], cut: [], trail: [], collapsed: firstCollapsed(), tool: null, top: null });
  update({
    eventTree: (listOf(doc.data.top).length !== 1 && namesIn("event_trees")[0]) || null,
    figure: "probability",
  });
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
  watch(["doc"], followModel);
  for (const show of [showDrawing, showTimebar, showHeader, showPalette, showOverlay, showDock, showInspector]) show();
  for (const show of [showGroups, showMinimap, showOutline, showLibrary, showInside, showEventTree]) show();
  showBlocks();
  bindGestures();
  bindNaming();
  bindKeys();
  addEventListener("focus", catchUp);
  addEventListener("beforeunload", commitTyping);
  // What was being typed before a reload may reach the server just after this page's first request.
  setTimeout(catchUp, 500);
  byId("canvas").focus();
}
