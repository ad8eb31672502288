/** Modal dialogs. */

import { button, byId, h } from "./dom.js";

/**
 * Show a dialog until `close` is called with an answer, or the user dismisses it.
 * @template T
 * @param {string} title
 * @param {(close: (answer?: T) => void) => import("./dom.js").Child[]} content
 * @returns {Promise<T | undefined>}
 */
export function dialog(title, content) {
  const element = /** @type {HTMLDialogElement} */ (byId("dialog"));
  return new Promise((resolve) => {
    /** @type {T | undefined} */
    let answer;
    /** @param {T} [given] */
    function close(given) {
      answer = given;
      element.close();
    }
    element.replaceChildren(h("div", {}, h("h2", { id: "dialog-title" }, title), ...content(close)));
    element.addEventListener("close", () => resolve(answer), { once: true });
    element.showModal();
  });
}

/** @param {import("./dom.js").Child[]} buttons */
export const actions = (...buttons) => h("div", { class: "actions" }, ...buttons);

/**
 * The choice that the user made, or undefined for Cancel, which has the focus.
 * @param {string} title
 * @param {string} text
 * @param {string[]} choices
 * @returns {Promise<string | undefined>}
 */
export function ask(title, text, choices) {
  return dialog(title, (close) => [
    h("p", {}, text),
    actions(
      button("Cancel", () => close()),
      choices.map((choice) => button(choice, () => close(choice), { class: choice === choices.at(-1) && "primary" })),
    ),
  ]);
}
