// The panel over the map that tells of what is chosen.

import { ServiceError } from "../api.js";
import { button, byId, fill, make, prose } from "../dom.js";
import { labelOf, readable } from "../words.js";

/** It opens on the side away from `x`, in the map's pixels. */
export function openPanel(title, x, ...content) {
  closePanel();
  const close = button("×", () => byId("panel").dispatchEvent(new Event("dismiss")), { "aria-label": "Close" });
  fill(byId("panel"), make("div", { className: "headline" }, make("h2", {}, title), close), content).hidden = false;
  byId("panel").classList.toggle("left", x > byId("map").clientWidth / 2);
  if (getComputedStyle(byId("panel")).position === "static") byId("stage").scrollIntoView({ block: "nearest" });
}

export function closePanel() {
  if (byId("panel").contains(document.activeElement)) byId("map").focus({ preventScroll: true });
  byId("panel").hidden = true;
}

export function facts(details) {
  const known = Object.entries(details).filter(([, value]) => value != null && value !== "");
  // Only the service's sentences have code in backticks. In an id they are the user's own.
  const written = (text) => (/ .*\.$/.test(text) ? prose(text) : text);
  const row = ([name, value]) => [make("dt", {}, labelOf(name)), make("dd", {}, written(readable(value)))];
  return make("dl", { className: "facts" }, known.map(row));
}

/** Fills `element` with what `work` gives, or with why the service refused. */
export async function fillWhenReady(element, work) {
  fill(element, make("p", { className: "hint" }, "Working…"));
  try {
    fill(element, await work());
  } catch (fault) {
    if (!(fault instanceof ServiceError)) throw fault;
    fill(
      element,
      fault.errors.map(({ detail }) => make("p", { className: "error" }, prose(detail))),
    );
  }
}
