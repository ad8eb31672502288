/** The prices of all parts, and the stocks of spares, as tables beside what they come to. */

import { act } from "../../actions.js";
import { edit } from "../../api.js";
import { button, dropdown, h, iconButton, textbox } from "../../dom.js";
import { estimate, number, parseNumber, percent } from "../../format.js";
import { freshKey, isTable, numberBox, put } from "../../forms/inputs.js";
import { askedTime, currentTop, entry, labelOfNode, listOf, lookup, namesIn, state } from "../../store.js";
import { bar, table, taskFor, timeText, warnings } from "../panel.js";

/** @import { Data, Field, Path } from "../../types.js" */

const MOST_ROWS = 150;
const WORKS = ["repair", "replace"];
const task = taskFor("costs");

/** @param {string} form @param {string} key */
const fieldOf = (form, key) =>
  /** @type {Field} */ (state.catalogue.forms[form].fields.find((field) => field.key === key));

/** Whether anything may have a price: what a library or a subsystem holds is not looked into. */
export const isPriced = () =>
  ["events", "gates", "types", "stocks"].some((table) =>
    namesIn(table).some((name) => Object.keys(entry(table, name)?.cost ?? {}).length),
  ) ||
  listOf(state.doc.data.include).length > 0 ||
  namesIn("instances").length > 0;

const options = () =>
  isPriced() || namesIn("stocks").length ? { top: currentTop(), time: askedTime(), priced: isPriced() } : null;
const result = () => (options() && !task.error && task.result) || {};
const about = (/** @type {import("../../types.js").Estimate} */ { low, high }) => (low === high ? "" : "≈ ");
const staleness = () => !task.fresh && "stale";

/** @param {string} table @param {string} name @param {string} key */
function price(table, name, key) {
  const body = entry(table, name) ?? {};
  const value = body.cost?.[key];
  if (table === "gates" && !["failure", "downtime"].includes(key)) return h("td");
  // A price of its own would replace all of its type's.
  if (isTable(value) || (body.like && !body.cost)) {
    return h("td", { class: "hint", title: "Change it in the part's form" }, isTable(value) ? "by mode" : "type's");
  }
  const props = { "aria-label": `Cost of ${key} of ${name}`, placeholder: "0" };
  return h("td", {}, numberBox([table, name, "cost", key], fieldOf("Cost", key), value, props));
}

/** @param {string} kind @param {string} name */
function priceRow(kind, name) {
  const [{ costs, total }, keys] = [result(), state.catalogue.forms.Cost.fields.map((field) => field.key)];
  const cost = /** @type {number | undefined} */ (lookup(costs, name));
  return h("tr", { key: `${kind} ${name}` }, [
    h("td", { class: "wide" }, labelOfNode(name)),
    keys.map((key) => price(kind, name, key)),
    h("td", { class: staleness() }, cost ? [bar(cost / total.value), about(total), number(cost)] : ""),
  ]);
}

/** @type {import("../panel.js").Panel} */
export const costs = {
  task,
  options,
  draw() {
    const { total, time, warnings: texts } = result();
    const gates = namesIn("gates").filter((name) => state.doc.tops.includes(name) || entry("gates", name)?.cost);
    const events = namesIn("events").filter((name) => entry("events", name)?.kind !== "house");
    const perTime = `Down, per ${state.doc.data.time_unit ?? "unit of time"}`;
    const rows = [
      gates.map((name) => priceRow("gates", name)),
      events.slice(0, MOST_ROWS).map((name) => priceRow("events", name)),
    ];
    return [
      h("div", { class: "tools verdict" }, [
        total
          ? [
              `Expected cost up to ${timeText(time)}`,
              h("output", { class: staleness(), "data-figure": "cost" }, estimate(total)),
            ]
          : h("span", { class: "hint" }, (isPriced() && task.error) || "Type the prices, in any one currency."),
        events.length > MOST_ROWS && h("span", { class: "hint" }, `The first ${MOST_ROWS} parts are listed.`),
      ]),
      h("div", { class: "scroll" }, [
        table(["Part", "Purchase", "Each failure", "Each renewal", "Each test", perTime, "Expected"], rows, "sheet"),
        warnings(texts),
      ]),
    ];
  },
};

/** The paths of the keys that may name a stock, with the work in words. @returns {[Path, string, Data][]} */
const works = () =>
  namesIn("events").flatMap((name) =>
    WORKS.filter((work) => isTable(entry("events", name)?.[work])).map(
      (work) =>
        /** @type {[Path, string, Data]} */ ([
          ["events", name, work, "stock"],
          `${work === "repair" ? "Repair" : "Renewal"} of ${labelOfNode(name)}`,
          entry("events", name)?.[work],
        ]),
    ),
  );

/** @param {string} name */
function stockRow(name) {
  const [path, body] = [["stocks", name], entry("stocks", name) ?? {}];
  const found = result().stocks?.find((/** @type {any} */ stock) => stock.name === name);
  const [users, others] = [true, false].map((uses) => works().filter((work) => (work[2].stock === name) === uses));
  const choices = [
    ["", others.length ? "Add…" : "None has a repair"],
    ...others.map(([, text], index) => [String(index), text]),
  ];
  const remove = () => edit(...users.map(([path]) => ({ op: "put", path })), { op: "delete", table: "stocks", name });
  const lead = { "aria-label": `Lead time of ${name}`, placeholder: "no reorder" };
  const setLead = (/** @type {string} */ text) => put([...path, "lead_time"], parseNumber(text));
  return h("tr", { key: name }, [
    h(
      "td",
      {},
      textbox(name, (text) => act(() => ({ op: "rename", path, name: text })), { "aria-label": "Name of the stock" }),
    ),
    h("td", {}, numberBox([...path, "size"], fieldOf("Stock", "size"), body.size, { "aria-label": `Size of ${name}` })),
    price("stocks", name, "purchase"),
    h("td", {}, isTable(body.lead_time) ? body.lead_time.type : textbox(body.lead_time ?? "", setLead, lead)),
    h("td", { class: "wide" }, [
      users.map(([path, text]) => button(`${text} ×`, () => put(path, null), { class: "chip" })),
      (others.length > 0 || !users.length) &&
        dropdown(choices, "", (index) => index && put(others[Number(index)][0], name), {
          "aria-label": `Add a use of ${name}`,
        }),
    ]),
    h("td", { class: staleness() }, found && about(found.demands) + number(found.demands.value, 3)),
    h("td", { class: staleness() }, found?.empty && about(found.empty) + percent(found.empty.value)),
    h(
      "td",
      { class: staleness() },
      found?.mean_wait && about(found.mean_wait) + timeText(Number(found.mean_wait.value.toPrecision(3))),
    ),
    h("td", {}, iconButton("close", `Remove ${name}`, remove)),
  ]);
}

/** @type {import("../panel.js").Panel} */
export const stocks = {
  task,
  options,
  draw() {
    const add = () =>
      edit({ op: "add", table: "stocks", name: freshKey("spares", state.doc.data.stocks), body: { size: 1 } });
    const headings = [
      "Stock",
      "On the shelf",
      "Price",
      "Lead time",
      "Used by",
      "Demands",
      "Finds it empty",
      "Mean wait",
      "",
    ];
    return [
      h("div", { class: "tools" }, [
        button("Add a stock", add),
        h(
          "span",
          { class: "hint cut" },
          (options() && task.error) ||
            "Each use takes one part, and orders another. If the shelf is empty, the work waits.",
        ),
      ]),
      namesIn("stocks").length > 0 &&
        h("div", { class: "scroll" }, table(headings, namesIn("stocks").map(stockRow), "sheet")),
    ];
  },
};
