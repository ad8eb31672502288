/** A system in service: its log, how each part stands, and the risk now or at a time of the past. */

import { edit, toast } from "../../api.js";
import { button, dropdown, h, inputOf, textbox } from "../../dom.js";
import { estimate, number, parseNumber, percent } from "../../format.js";
import { put, setting, wiring } from "../../forms/inputs.js";
import { currentTop, entry, labelOfNode, lookup, ownerOf, state } from "../../store.js";
import { stateMarks, withOneOf } from "../marks.js";
import { bar, empty, redraw, table, taskFor, warnings } from "../panel.js";
import { entriesOf, logTable } from "./log.js";
import { timeline } from "./timeline.js";

/** @import { Estimate } from "../../types.js" */
/** @typedef {{mean: number, middle: number, low: number, high: number}} Damage */
/** @typedef {{name: string, failed: number | null, unseen: number | null, out: boolean, damage: Record<string, Damage>, median: Estimate | null, b5: Estimate | null, b95: Estimate | null}} Part */

const MOST_ROWS = 200;
const SIGHTS = [
  ["failed", "has failed"],
  ["renewed", "is renewed"],
  ["out", "is out, or back"],
  ["found", "is found failed"],
  ["working", "is seen working"],
  ["measured", "is measured"],
];
const [task, past] = [taskFor("present"), taskFor("past")];
/** `at` is the time of the past that is looked at, and `sight` what a click on a part says of it. */
const atFirst = () => ({ at: /** @type {number | null} */ (null), isHeld: false, ahead: "", sight: "failed" });
const settings = atFirst();

/** @param {Partial<settings>} changes */
function change(changes) {
  Object.assign(settings, changes);
  redraw();
}

const now = () => state.doc.timeline?.now ?? (Number(state.doc.data.state?.time) || 0);
const shown = () => Math.min(settings.at ?? Infinity, now());
const isPast = () => shown() < now();
/** @returns {Part[]} */
const parts = () => (task.result?.parts ?? []).filter((/** @type {Part} */ part) => part.failed !== null);
const isDown = (/** @type {Part} */ part) => part.out || Number(part.failed) + Number(part.unseen) > 1 - 1e-9;
const worstDamage = (/** @type {Part} */ part) => Object.values(part.damage).sort((a, b) => b.middle - a.middle)[0];

/** @param {string} event @param {string} sight */
function note(event, sight) {
  if (sight === "out") {
    change({ at: null });
    return edit({ op: "take_out", event });
  }
  const reading = sight === "measured" && { damage: "", sd: 0.05 };
  return edit({ op: "record", entry: { time: shown(), event, is: sight, ...reading } });
}

/** A click on a part of the drawing. It asks which copy, part of an instance or measured mechanism is meant. @param {string} name */
function onclick(name) {
  const isInstance = Boolean(entry("instances", name));
  if (!isInstance && !entry("events", ownerOf(name)) && !parts().some((part) => part.name === name)) return;
  if (!state.doc.data.state) return toast("First give Now: how long the system has been in service.");
  const within = parts().flatMap((part) => (ownerOf(part.name) === name ? part.name : []));
  const meanings = (isInstance ? within : (lookup(state.doc.timeline?.copies, name) ?? [name])).flatMap((copy) => {
    const mechanisms = Object.keys(parts().find((part) => part.name === copy)?.damage ?? {});
    return settings.sight === "measured" && mechanisms.length > 1 ? mechanisms.map((word) => `${copy}.${word}`) : copy;
  });
  withOneOf(meanings, (meaning) => note(meaning, settings.sight));
}

function tools() {
  const written = state.doc.data.state;
  /** @param {string} text */
  function setNow(text) {
    change({ at: null });
    const isBare = Object.keys(written ?? {}).every((key) => key === "time");
    edit(!text && isBare ? { op: "put", path: ["state"] } : setting(["state", "time"], parseNumber(text) ?? ""));
  }
  /** @param {ClipboardEvent} event */
  function onpaste(event) {
    event.preventDefault();
    edit({ op: "paste_log", text: event.clipboardData?.getData("text") ?? "", now: now() });
  }
  const setStart = (/** @type {string} */ text) =>
    edit({ op: "put", path: ["state", "time"], value: written?.time ?? 0 }).then(() =>
      put(["state", "start"], text || null),
    );
  /** @param {string} label @param {string} title @param {HTMLElement} control */
  const labelled = (label, title, control) => h("label", { title }, label, control);
  return h("div", { class: "tools" }, [
    labelled(
      "Now",
      "The time in service, up to which the log is complete",
      textbox(written?.time ?? "", setNow, { ...wiring(["state", "time"]), size: 7 }),
    ),
    labelled(
      "Started",
      "The date of the time 0, for a log of dates",
      textbox(written?.start ?? "", setStart, { placeholder: "yyyy-mm-dd", size: 9 }),
    ),
    labelled(
      "A clicked part",
      "What a click on a part, or Enter, adds to the log",
      dropdown(SIGHTS, settings.sight, (sight) => change({ sight })),
    ),
    labelled(
      "Look ahead",
      "With a time, the risk is that of a failure within it",
      textbox(settings.ahead, (ahead) => change({ ahead }), { size: 6 }),
    ),
    textbox("", () => toast("Paste cells under the headings time, event and is."), {
      class: "grow",
      "aria-label": "Paste a log",
      placeholder: "Paste a log: time, event, is",
      onpaste,
      onblur: (/** @type {Event} */ event) => (inputOf(event).value = ""),
    }),
  ]);
}

function risk() {
  const { caption, risk, outages = [] } = task.result ?? {};
  if (!risk || task.error) return null;
  const [outage, stale] = [outages.at(-1), (!task.fresh || settings.isHeld) && "stale"];
  return h("div", { class: "tools verdict", key: "risk" }, [
    h("span", { class: "cut" }, `${labelOfNode(currentTop() ?? "")}: ${caption}`),
    h("output", { class: stale, "data-figure": "risk" }, estimate(risk)),
    outage && [
      h("span", { class: "tag bad cut" }, `with ${outage.events.map(labelOfNode).join(", ")} out`),
      h("output", { class: stale, "data-figure": "outage" }, estimate(outage.estimate)),
    ],
    isPast() && button("Back to now", () => change({ at: null }), { class: "link", key: "back" }),
  ]);
}

/** @param {Estimate | null} life */
const lifeText = (life) => (life ? (life.stderr ? "≈ " : "") + number(life.value, 3) : "–");

/** @param {Part} part */
function partRow(part) {
  const [{ name, unseen, out, median, b5, b95 }, damage] = [part, worstDamage(part)];
  const isOut = entriesOf("out").some(({ event }) => event === name);
  const words = out ? "out" : isDown(part) ? "failed" : unseen ? `${percent(unseen)} failed unseen` : "";
  /** @param {string} text @param {string} sight */
  const command = (text, sight) =>
    button(text, () => note(name, sight), { class: "link", "aria-label": `${text}: ${name}`, key: sight });
  const life = { title: `Median. With a chance of 90 %, from ${lifeText(b5)} to ${lifeText(b95)}` };
  const spread = damage && `Median. With a chance of 90 %, from ${percent(damage.low)} to ${percent(damage.high)}`;
  return h("tr", { key: name, "data-part": name }, [
    h(
      "td",
      { class: "wide" },
      labelOfNode(name),
      " ",
      words && h("span", { class: isDown(part) ? "tag bad" : "tag" }, words),
    ),
    h("td", { title: spread }, damage && !isDown(part) && [bar(damage.middle), `${Math.round(100 * damage.middle)} %`]),
    h("td", life, !isDown(part) && lifeText(median)),
    h("td", { class: "links-cell" }, [
      !isDown(part) && command("Failed", "failed"),
      command("Renewed", "renewed"),
      command(isOut ? "Put back" : "Take out", "out"),
    ]),
  ]);
}

function partTable() {
  if (task.error) return h("p", { class: "warning" }, task.error);
  if (!state.doc.valid) return empty("The parts appear once the model has no problems.");
  const unit = state.doc.data.time_unit;
  return h("div", { class: task.fresh && !settings.isHeld ? "" : "result stale" }, [
    table(
      ["Part", "Damage", `Life left${unit ? ` (${unit})` : ""}`, ""],
      parts().slice(0, MOST_ROWS).map(partRow),
      "parts",
    ),
    parts().length > MOST_ROWS && empty(`These are the first ${MOST_ROWS} of ${parts().length} parts.`),
    warnings(task.result?.warnings),
  ]);
}

/** @type {import("../panel.js").Panel} */
export const service = {
  task,
  height: 345,
  reset: () => void Object.assign(settings, atFirst()),
  leave: () => past.suspend(),
  options() {
    if (!state.doc.data.state) return null;
    const asked = { top: currentTop(), ahead: parseNumber(settings.ahead) };
    if (task.fresh && !task.running && now() > 0) past.want(asked);
    return { ...asked, at: isPast() ? shown() : null };
  },
  marks() {
    if (!state.doc.data.state || !task.fresh || !task.result.parts) return { onclick };
    const down = [...parts().flatMap((part) => (isDown(part) ? [part.name] : [])), ...(task.result.holding ?? [])];
    const { failed, notes } = stateMarks(down, {}, task.result.copies);
    const [damage, words] = [new Map(), new Map(Object.entries(notes))];
    const soonest = (/** @type {Part} */ part) => Number(part.median?.value ?? Infinity) || Infinity;
    // A stack shows the copy that is likely to fail first.
    for (const part of parts().toSorted((a, b) => soonest(b) - soonest(a))) {
      if (part.out) words.set(part.name, "out");
      // The life of a part within an instance is not the instance's.
      const stack = entry("events", ownerOf(part.name)) ? [ownerOf(part.name)] : [];
      for (const name of isDown(part) ? [] : [part.name, ...stack]) {
        if (worstDamage(part)) damage.set(name, worstDamage(part).middle);
        const left = `${lifeText(part.median)} ${state.doc.data.time_unit ?? ""} left`;
        if (!lookup(notes, name) && soonest(part) < Infinity) words.set(name, left);
      }
    }
    return { failed, notes: Object.fromEntries(words), damage: Object.fromEntries(damage), onclick };
  },
  draw({ width }) {
    if (!state.doc.data.state) {
      return [
        tools(),
        empty(
          "Give Now, the time that the system has been in service, or paste its log.\nEvery figure then follows from what has been seen.",
        ),
      ];
    }
    const seen = { now: now(), log: state.doc.timeline?.log ?? [] };
    /** @param {number} time @param {boolean} isHeld */
    const seek = (time, isHeld) => change({ at: time < now() ? time : null, isHeld });
    return [
      tools(),
      now() > 0 && timeline(seen, (past.fresh && past.result.points) || [], shown(), width - 2, seek),
      risk(),
      h("div", { class: "sides service", key: "tables" }, [
        h("div", { class: "scroll" }, partTable()),
        h("div", { class: "scroll" }, logTable(state.doc.valid ? shown() : Infinity)),
      ]),
    ];
  },
};
