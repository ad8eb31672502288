/** The log and the outages as a table that can be edited. */

import { h, iconButton } from "../../dom.js";
import { number } from "../../format.js";
import { numberBox, put } from "../../forms/inputs.js";
import { labelOfNode, state } from "../../store.js";
import { table } from "../panel.js";

/** @import { Data, Field } from "../../types.js" */

const MOST_ROWS = 200;

/** @param {"log" | "out"} key @returns {Data[]} */
export const entriesOf = (key) => (Array.isArray(state.doc.data.state?.[key]) ? state.doc.data.state[key] : []);

/** @param {"log" | "out"} list @param {number} index @param {string} key @param {string} label */
function cell(list, index, key, label) {
  const form = state.catalogue.forms[list === "log" ? "LogEntry" : "Outage"];
  const field = /** @type {Field} */ (form.fields.find((field) => field.key === key));
  const props = { "aria-label": label, placeholder: key === "until" ? "for good" : key };
  return numberBox(["state", list, index, key], field, entriesOf(list)[index][key], props);
}

/** @param {"log" | "out"} list @param {number} index @param {string} label */
const remover = (list, index, label) =>
  h(
    "td",
    {},
    iconButton("close", label, () => put(entriesOf(list).length > 1 ? ["state", list, index] : ["state", list], null)),
  );

/** The outages, and then the log with its latest entry first. @param {number} shown  Later entries are dimmed. */
export function logTable(shown) {
  const [own, all] = [entriesOf("log"), state.doc.timeline?.log ?? []];
  const outages = entriesOf("out").map(({ event }, index) =>
    h("tr", { key: `out ${index}` }, [
      h("td", {}, "now"),
      h("td", { class: "wide" }, `${labelOfNode(String(event))} is out until `, [
        cell("out", index, "until", `End of the outage of ${event}`),
      ]),
      remover("out", index, `Put ${event} back`),
    ]),
  );
  const timeOf = (/** @type {number} */ index) => all[index]?.[0] ?? Number(own[index]?.time);
  /** @param {number} index */
  function line(index) {
    const { event, is } = own[index] ?? { event: all[index][1], is: all[index][2] };
    const words = `${labelOfNode(String(event))} ${is === "found" ? "found failed" : is} `;
    const props = { key: index, class: timeOf(index) > shown && "later" };
    if (!own[index]) {
      const cells = [h("td", {}, number(timeOf(index))), h("td", { class: "wide" }, words)];
      return h("tr", props, cells, h("td", { class: "hint" }, "file"));
    }
    return h("tr", props, [
      h("td", {}, cell("log", index, "time", `Time of entry ${index + 1}`)),
      h("td", { class: "wide" }, words, [
        is === "measured" && [cell("log", index, "damage", "Damage"), " ± ", cell("log", index, "sd", "Its error")],
      ]),
      remover("log", index, `Remove entry ${index + 1}`),
    ]);
  }
  const order = Array.from({ length: Math.max(own.length, all.length) }, (_, index) => index);
  order.sort((a, b) => timeOf(b) - timeOf(a) || b - a);
  const title = order.length > MOST_ROWS ? `The latest ${MOST_ROWS} of ${order.length} entries` : "Log";
  return table(["Time", title, ""], [outages, order.slice(0, MOST_ROWS).map(line)], "sheet");
}
