// Puts each error beside the field that its pointer names.

import { fill, make, prose } from "../dom.js";
import { singular } from "../edit/points.js";
import { placesOf } from "../plan/preview.js";
import { labelOf } from "../words.js";

/** An error of the service, with the `label` and the `point` of any point that it is about. */
export function located({ pointer, detail }, problem, lists) {
  // On terrain the cure for a missing range is to choose the radios.
  const wantsRadios = problem.terrain && problem.range === undefined && !problem.link_budget;
  if (wantsRadios && `${pointer} ${detail}`.includes("link_budget")) {
    return { pointer: "/problem/link_budget/preset", detail: "Choose your radios here, or give a `range`." };
  }
  const [, name, row, inner] =
    pointer.match(/^\/problem\/(\w+)\/(?:features\/)?(\d+)(?:\/(?:properties\/)?(.*))?$/) ?? [];
  const place = placesOf(lists.find((list) => list.name === name && !list.single)?.value)[row];
  if (!place) return { pointer, detail };
  const named = `${labelOf(singular(name))} ${place.id ?? `in row ${place.row + 1}`}`;
  const point = place.at && { name, row: place.row, field: inner?.split("/")[0], detail };
  return { pointer, detail, point, label: inner ? `${named}, ${inner.replaceAll("/", " ")}` : named };
}

/** What names no field under `root` goes to `elsewhere`. */
export function showErrors(root, errors, elsewhere) {
  clearErrors(root);
  fill(elsewhere);
  const fields = [...root.querySelectorAll("[data-pointer]")].filter((field) => !field.closest("[hidden]"));
  fields.sort((a, b) => b.dataset.pointer.length - a.dataset.pointer.length);
  for (const { pointer, detail, label } of errors) {
    const field = fields.find((candidate) => `${pointer}/`.startsWith(`${candidate.dataset.pointer}/`));
    const place = pointer !== (field?.dataset.pointer ?? "") && [
      label ? make("b", {}, label) : make("code", {}, pointer),
      ": ",
    ];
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
  if (field.matches(".field"))
    field.querySelector(":scope > .bulk, [aria-describedby]").setAttribute("aria-invalid", "true");
  for (let fold = field.closest("details"); fold; fold = fold.parentElement.closest("details")) fold.open = true;
}
