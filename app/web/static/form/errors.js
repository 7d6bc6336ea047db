// Puts each error beside the field that its pointer names.

import { fill, make, prose } from "../dom.js";

/** What names no field under `root` goes to `elsewhere`. */
export function showErrors(root, errors, elsewhere) {
  clearErrors(root);
  fill(elsewhere);
  const fields = [...root.querySelectorAll("[data-pointer]")].filter((field) => !field.closest("[hidden]"));
  fields.sort((a, b) => b.dataset.pointer.length - a.dataset.pointer.length);
  for (const { pointer, detail } of errors) {
    const field = fields.find((candidate) => `${pointer}/`.startsWith(`${candidate.dataset.pointer}/`));
    const place = pointer !== (field?.dataset.pointer ?? "") && [make("code", {}, pointer), ": "];
    const list = field?.querySelector(":scope > .errors") ?? elsewhere;
    list.append(make("p", { className: "error" }, place, prose(detail)));
    if (field) reveal(field);
  }
  const first = root.querySelector("[aria-invalid]");
  first?.focus({ preventScroll: true });
  root.querySelector(".error")?.scrollIntoView({ block: "center" });
}

export function clearErrors(root) {
  for (const list of root.querySelectorAll(".errors")) fill(list);
  for (const control of root.querySelectorAll("[aria-invalid]")) control.removeAttribute("aria-invalid");
}

/** Text that is not JSON never reaches the request, so the service cannot point it out. */
export function unreadableFields(root) {
  return [...root.querySelectorAll("textarea:invalid")].map((text) => ({
    pointer: text.closest("[data-pointer]").dataset.pointer,
    detail: text.validationMessage,
  }));
}

function reveal(field) {
  if (field.matches(".field")) field.querySelector("[aria-describedby]").setAttribute("aria-invalid", "true");
  for (let fold = field.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}
