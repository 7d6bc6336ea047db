// Each planner's request as it was: for undo, and for the tab to keep over a reload.

import { notify } from "../dom.js";

const MOST_CHARACTERS = 5e7;
const MOST_ASIDE = 10;

/** Null removes it. Returns whether there was room. */
export function keep(key, text) {
  try {
    if (text !== null) sessionStorage.setItem(key, text);
    else sessionStorage.removeItem(key);
    return true;
  } catch {
    sessionStorage.removeItem(key);
    return false;
  }
}

export class History {
  #key;
  #past = [];
  #future = [];
  #now;
  /** Requests that were never solved, and gave way to that of a job. The latest is last. */
  #aside;
  /** @type {string | null} */
  #cause = null;

  constructor(planner) {
    this.#key = `commplan.request.${planner}`;
    this.#now = sessionStorage.getItem(this.#key) ?? "{}";
    this.#aside = JSON.parse(sessionStorage.getItem(`${this.#key}.aside`) ?? "[]");
  }

  /** Whether the request has changes that no job or example holds. */
  get isEdited() {
    return sessionStorage.getItem(`${this.#key}.edited`) !== null;
  }

  set isEdited(isEdited) {
    keep(`${this.#key}.edited`, isEdited ? "" : null);
  }

  get hasAside() {
    return this.#aside.length > 0;
  }

  /** Before `next` takes the request's place. */
  setAside(next) {
    if (!this.isEdited || ["{}", JSON.stringify(next)].includes(this.#now)) return;
    this.#keepAside([...this.#aside.filter((text) => text !== this.#now), this.#now].slice(-MOST_ASIDE));
  }

  takeAside() {
    const latest = this.#aside.at(-1);
    this.#keepAside(this.#aside.slice(0, -1));
    return JSON.parse(latest);
  }

  #keepAside(texts) {
    this.#aside = texts;
    if (!keep(`${this.#key}.aside`, JSON.stringify(texts))) warnOfSize();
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
    this.isEdited = true;
    if (!keep(this.#key, text)) warnOfSize();
  }
}

const warnOfSize = () =>
  queueMicrotask(() => notify("This request is too large for the browser to keep. Solve it before you reload."));
