// What every field has around its control: a label, a description, and room for errors.

import { make, prose } from "../dom.js";
import { labelOf } from "../words.js";

/** @import { Field } from "../types.js" */

let made = 0;

/**
 * @param {Field} field
 * @param {HTMLElement} control What the label names.
 * @param {unknown} body What is shown, if that is more than the control.
 */
export function frame({ name, schema, required, path }, control, body = control) {
  control.id = `field-${++made}`;
  control.setAttribute("aria-describedby", `${control.id}-errors ${control.id}-hint`);
  const mark = required && make("span", { className: "required", title: "Required", "aria-hidden": true }, " *");
  const isSmall = control === body;
  return make(
    "div",
    { className: isSmall ? "field small" : "field", "data-pointer": `/${path.join("/")}` },
    // A label would press a button and take its name.
    make(control.matches("button") ? "b" : "label", { htmlFor: control.id }, labelOf(name), mark),
    body,
    make("div", { className: "errors", id: `${control.id}-errors` }),
    make("p", { className: "hint", id: `${control.id}-hint` }, prose(schema.description)),
  );
}
