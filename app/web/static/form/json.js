// Fields too large for one line, such as a matrix or a plan: a file, or JSON typed in.

import { button, fill, make } from "../dom.js";
import { count, messageOf } from "../words.js";
import { clearErrors, showErrors } from "./errors.js";
import { acceptDrops, chooseFiles } from "./files.js";
import { frame } from "./frame.js";
import { keep } from "./history.js";

/** @import { Field } from "../types.js" */
/** @import { Draft } from "./draft.js" */

export function parseJson(text) {
  try {
    return JSON.parse(text);
  } catch (fault) {
    throw new SyntaxError(`This is not valid JSON: ${messageOf(fault)}.`);
  }
}

/** Indented, with each item of a list on one line. */
export function prettyJson(value, indent = "") {
  if (typeof value !== "object" || value === null) return JSON.stringify(value) ?? "";
  const inner = `${indent}  `;
  const isList = Array.isArray(value);
  const lines = isList
    ? value.map((item) => JSON.stringify(item))
    : Object.entries(value).map(([name, item]) => `${JSON.stringify(name)}: ${prettyJson(item, inner)}`);
  if (!lines.length || (isList && typeof value[0] !== "object")) return JSON.stringify(value);
  return `${isList ? "[" : "{"}\n${inner}${lines.join(`,\n${inner}`)}\n${indent}${isList ? "]" : "}"}`;
}

export function jsonField(field, draft, onChange = () => {}) {
  const { element, store } = bulkField(field, draft, { describe, read, onChange });

  async function read([file, ...others]) {
    try {
      if (others.length) throw new Error("This field takes one file, so none of these was read.");
      const value = parseJson(await file.text());
      store(field.name === "initial_plan" ? (value?.plan ?? value) : value); // a downloaded result holds its plan
    } catch (fault) {
      const errors = element.querySelector(":scope > .errors");
      showErrors(element, [{ pointer: "", detail: `${file.name}: ${messageOf(fault)}` }], errors);
    }
  }
  return element;
}

/**
 * A box that says what it holds, takes a file, and opens as JSON. `extras` go below it.
 * @param {Field} field
 * @param {Draft} draft
 * @param {{describe(value: any): string, read(files: File[]): unknown, onChange?(): void, extras?: HTMLElement}} how
 */
export function bulkField(field, draft, { describe, read, onChange = () => {}, extras }) {
  const summary = make("span");
  const text = make("textarea", { rows: 8, spellcheck: false, hidden: true, "aria-label": `${field.name} as JSON` });
  const choose = button("File", async () => read(await chooseFiles()));
  const edit = button("Edit", () => showText(text.hidden), { "aria-expanded": false });
  const clear = button("Clear", () => store(undefined));
  const box = make("div", { className: "bulk" }, summary, choose, edit, clear);
  const element = frame(field, choose, [box, text, extras]);

  const typingKey = `${draft.typingKey}/${field.path.join("/")}`;

  function summarise() {
    const value = draft.get(field.path);
    fill(summary, value === undefined ? "Drop a file here" : describe(value));
    box.classList.toggle("empty", value === undefined);
    clear.hidden = value === undefined;
  }

  function showText(shown) {
    keep(typingKey, null);
    text.setCustomValidity("");
    text.value = shown ? prettyJson(draft.get(field.path)) : "";
    text.hidden = !shown;
    edit.setAttribute("aria-expanded", shown);
  }

  function store(value) {
    draft.set(field.path, value);
    clearErrors(element);
    showText(!text.hidden);
    summarise();
    onChange();
  }

  // Text that is not JSON yet cannot be in the request, so the tab keeps it apart.
  function takeText() {
    try {
      draft.set(field.path, text.value.trim() ? parseJson(text.value) : undefined);
      text.setCustomValidity("");
    } catch (fault) {
      text.setCustomValidity(messageOf(fault));
    }
    keep(typingKey, text.validity.valid ? null : text.value);
    summarise();
  }

  const typed = sessionStorage.getItem(typingKey);
  if (typed !== null) {
    showText(true);
    text.value = typed;
    takeText();
  }
  text.oninput = takeText;
  text.onchange = onChange;
  element.addEventListener("edited", () => {
    clearErrors(element);
    showText(!text.hidden);
    summarise();
  });
  acceptDrops(element, read);
  summarise();
  return { element, store };
}

function describe(value) {
  if (!Array.isArray(value)) return typeof value.type === "string" ? value.type : "Given";
  return Array.isArray(value[0]) ? `${value.length} × ${value[0].length}` : count(value.length, "item");
}
