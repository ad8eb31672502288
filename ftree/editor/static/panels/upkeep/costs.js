/** The prices of all parts, and the stocks of spares, as tables beside what they come to. */

import { act } from "../../actions.js";
import { edit } from "../../api.js";
import { button, dropdown, h, iconButton, textbox } from "../../dom.js";
import { estimate, number, parseNumber, percent } from "../../format.js";
import { freshKey, isTable, numberBox, put } from "../../forms/inputs.js";
import { askedTime, currentTop, entry, lookup, namesIn, state } from "../../store.js";
import { bar, table, taskFor, timeText, warnings } from "../panel.js";
import { entriesOf, isPriced } from "./entries.js";

/** @import { Data, Field, Path } from "../../types.js" */
/** @import { Entry } from "./entries.js" */

const MOST_ROWS = 150;
const WORKS = ["repair", "replace"];
const task = taskFor("costs");

/** @param {string} form @param {string} key */
const fieldOf = (form, key) =>
  /** @type {Field} */ (state.catalogue.forms[form].fields.find((field) => field.key === key));

const options = () =>
  isPriced() || namesIn("stocks").length ? { top: currentTop(), time: askedTime(), priced: isPriced() } : null;
const result = () => (options() && !task.error && task.result) || {};
const about = (/** @type {import("../../types.js").Estimate} */ { low, high }) => (low === high ? "" : "≈ ");
const staleness = () => !task.fresh && "stale";

/** @param {Entry} part @param {string} key */
function price({ path, own, body, isIncluded }, key) {
  const value = body.cost?.[key];
  if (path.at(-2) === "gates" && !["failure", "downtime"].includes(key)) return h("td");
  if (isTable(value)) return h("td", { class: "hint", title: "Change it in the part's form" }, "by mode");
  if (isIncluded) return h("td", { class: "hint", title: "It is in an included file" }, String(value ?? ""));
  const props = { "aria-label": `Cost of ${key} of ${path.at(-1)}`, placeholder: "0" };
  const box = numberBox([...path, "cost", key], fieldOf("Cost", key), value, props);
  return h("td", body.cost && !own.cost ? { class: "of-type", title: `From the type ${own.like}` } : {}, box);
}

/** @param {Entry} part */
function priceRow(part) {
  const [{ costs, total }, keys] = [result(), state.catalogue.forms.Cost.fields.map((field) => field.key)];
  const cost = /** @type {number | undefined} */ (lookup(costs, part.path.join("/")));
  return h("tr", { key: part.path.join("/") }, [
    h("td", { class: "wide" }, part.text),
    keys.map((key) => (part.path.at(-2) === "stocks" && key !== "purchase" ? h("td") : price(part, key))),
    h("td", { class: staleness() }, cost ? [bar(cost / total.value), about(total), number(cost)] : ""),
  ]);
}

/** @type {import("../panel.js").Panel} */
export const costs = {
  task,
  options,
  draw() {
    const { total, time, warnings: texts } = result();
    const gates = entriesOf("gates").filter(
      ({ path, own }) => own.cost || (!path[2] && state.doc.tops.includes(path[1])),
    );
    const events = entriesOf("events").filter(({ body }) => body.kind !== "house");
    const spares = entriesOf("stocks").map((stock) => ({ ...stock, text: `Stock ${stock.text}` }));
    const perTime = `Down, per ${state.doc.data.time_unit ?? "unit of time"}`;
    const rows = [...gates, ...events.slice(0, MOST_ROWS), ...spares].map(priceRow);
    return [
      h("div", { class: "tools verdict" }, [
        total
          ? [
              `Expected cost up to ${timeText(time)}`,
              h("output", { class: staleness(), "data-figure": "cost" }, estimate(total)),
            ]
          : h(
              "span",
              { class: "hint" },
              isPriced() ? task.error || "The expected cost follows." : "Type the prices, in any one currency.",
            ),
        events.length > MOST_ROWS && h("span", { class: "hint" }, `The first ${MOST_ROWS} parts are listed.`),
      ]),
      h("div", { class: "scroll" }, [
        table(["Part", "Purchase", "Each failure", "Each renewal", "Each test", perTime, "Expected"], rows, "sheet"),
        warnings(texts),
      ]),
    ];
  },
};

/**
 * The paths of the keys that may name a stock, with the work in words. Work that comes from a type of the model's own is
 * listed once, for the type.
 * @returns {[Path, string, Data][]}
 */
const works = () =>
  [...entriesOf("types"), ...entriesOf("events")].flatMap(({ path, text, own, body, isIncluded }) =>
    WORKS.filter((work) => !isIncluded && isTable(body[work]) && (own[work] || !entry("types", own.like))).map(
      (work) =>
        /** @type {[Path, string, Data]} */ ([
          [...path, work, "stock"],
          `${work === "repair" ? "Repair" : "Renewal"} of ${text}`,
          body[work],
        ]),
    ),
  );

/** @param {Entry} stock */
function stockRow(stock) {
  const { path, body } = stock;
  const name = path[1];
  const found = result().stocks?.find((/** @type {any} */ figures) => figures.name === name);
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
    price(stock, "purchase"),
    h(
      "td",
      { title: "A distribution is set under Model" },
      isTable(body.lead_time) ? body.lead_time.type : textbox(body.lead_time ?? "", setLead, lead),
    ),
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
          state.doc.problems.find((problem) => problem.key[0] === "stocks")?.text ||
            (options() && task.error) ||
            "Each use takes one part, and orders another. If the shelf is empty, the work waits.",
        ),
      ]),
      namesIn("stocks").length > 0 &&
        h(
          "div",
          { class: "scroll" },
          table(
            headings,
            entriesOf("stocks")
              .filter(({ path }) => !path[2])
              .map(stockRow),
            "sheet",
          ),
        ),
    ];
  },
};
