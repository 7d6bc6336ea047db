// Each planner's request as it was: for undo, and for the tab to keep over a reload.

import { notify } from "../dom.js";

const MOST_CHARACTERS = 5e7;

export class History {
  #key;
  #past = [];
  #future = [];
  #now;
  /** @type {string | null} */
  #cause = null;

  constructor(planner) {
    this.#key = `commplan.request.${planner}`;
    this.#now = sessionStorage.getItem(this.#key) ?? "{}";
  }

  get body() {
    return JSON.parse(this.#now);
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  get canRedo() {
    return this.#future.length > 0;
  }

  /** Changes in a row with the same `cause`, such as the letters typed in one field, are undone together. */
  record(body, cause = null) {
    const text = JSON.stringify(body);
    if (text === this.#now) return;
    if (cause === null || cause !== this.#cause) this.#past.push(this.#now);
    let size = 0;
    const overflows = (state) => {
      size += state.length;
      return size > MOST_CHARACTERS;
    };
    this.#past.splice(0, this.#past.findLastIndex(overflows));
    this.#future = [];
    this.#keep(text, cause);
  }

  undo() {
    this.#future.push(this.#now);
    this.#keep(this.#past.pop(), null);
  }

  redo() {
    this.#past.push(this.#now);
    this.#keep(this.#future.pop(), null);
  }

  #keep(text, cause) {
    [this.#now, this.#cause] = [text, cause];
    try {
      sessionStorage.setItem(this.#key, text);
    } catch {
      sessionStorage.removeItem(this.#key);
      queueMicrotask(() => notify("This request is too large for the browser to keep. Solve it before you reload."));
    }
  }
}
