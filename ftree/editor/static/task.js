/** A background job whose last result stays on show, marked stale, until the next one is ready. */

import { job } from "./api.js";
import { button, h } from "./dom.js";
import { namesIn, state } from "./store.js";

export class Task {
  /** @type {any} */
  result = null;
  error = "";
  /** @type {Record<string, any>} */
  progress = {};
  /** @type {AbortController | null} */
  #running = null;
  #asked = "";
  #answered = "";
  #model = "";
  #finished = false;

  /** @param {string} kind  @param {() => void} changed */
  constructor(kind, changed) {
    this.kind = kind;
    this.changed = changed;
  }

  get running() {
    return this.#running !== null;
  }

  get fresh() {
    return this.#answered === this.#asked && this.result !== null;
  }

  /**
   * Have a result for the model as it stands and these options. Asking twice starts nothing.
   * @param {object} options
   */
  want(options) {
    const { id, revision, valid } = state.doc;
    const asked = JSON.stringify([id, revision, options]);
    if (asked === this.#asked) return;
    if (id !== this.#model) this.result = null;
    this.#running?.abort();
    [this.#asked, this.#model, this.#running, this.error] = [asked, id, null, ""];
    if ((valid || this.#needsNoModel()) && !(this.fresh && this.#finished)) this.#run();
  }

  #needsNoModel() {
    return this.kind === "fit" || (this.kind === "live" && [...namesIn("events"), ...namesIn("instances")].length > 0);
  }

  /** Stop, and start again when the result is next wanted. */
  suspend() {
    this.#running?.abort();
    this.#running = null;
    this.#asked = "";
  }

  async #run() {
    const asked = this.#asked;
    const [id, revision, options] = JSON.parse(asked);
    const running = (this.#running = new AbortController());
    [this.progress, this.error] = [{}, ""];
    const outcome = await job({ kind: this.kind, id, revision, options }, running.signal, (progress) => {
      this.progress = progress;
      if (progress.partial && running === this.#running) [this.result, this.#answered] = [progress.partial, asked];
      if (Object.keys(progress).length) this.changed();
    });
    if (running !== this.#running) return;
    this.#running = null;
    [this.error, this.#finished] = [outcome.error ?? "", Boolean(outcome.result)];
    if (outcome.result) [this.result, this.#answered] = [outcome.result, asked];
    this.changed();
  }

  /** Progress with a way to cancel, or the reason why the result is stale. */
  status() {
    const stale = this.result && !this.fresh && h("span", { class: "tag" }, "Stale");
    /** @param {import("./dom.js").Child[]} parts */
    const line = (...parts) => h("div", { class: "status", key: "status" }, stale, ...parts);
    if (this.running) {
      const { fraction, histories } = this.progress;
      return line(
        h("progress", {
          "aria-label": "Progress",
          key: fraction == null,
          ...(fraction != null && { value: fraction }),
        }),
        h("span", {}, histories ? `${histories.toLocaleString("en")} histories` : "Computing…"),
        button("Cancel", () => this.#running?.abort()),
      );
    }
    if (this.fresh && this.#finished) return line();
    if (!state.doc.valid && this.kind !== "fit") return line(h("span", {}, "Waiting for the model to be finished"));
    const again = () => {
      this.#run();
      this.changed();
    };
    return line(
      h("span", { class: "reason", title: this.error }, this.error || "Cancelled"),
      button("Run again", again),
    );
  }
}
