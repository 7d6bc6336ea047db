// Details beside the pointer.

import { byId, fill, make } from "./dom.js";
import { labelOf, readable } from "./words.js";

const OFFSET = 14;

/** Each entry is {name, kind, details}. */
export function showTooltip(entries, { clientX, clientY }) {
  const tooltip = fill(byId("tooltip"), entries.map(section));
  tooltip.hidden = !entries.length;
  const { offsetWidth: width, offsetHeight: height } = tooltip;
  const left = clientX + OFFSET + width < innerWidth ? clientX + OFFSET : clientX - OFFSET - width;
  const top = Math.min(clientY + OFFSET, innerHeight - height - 4);
  tooltip.style.translate = `${Math.max(left, 0)}px ${Math.max(top, 0)}px`;
}

export function hideTooltip() {
  byId("tooltip").hidden = true;
}

function section({ name, kind, details }) {
  const rows = Object.entries(details)
    .filter(([, value]) => value != null)
    .map(([key, value]) => [make("dt", {}, labelOf(key)), make("dd", {}, readable(value))]);
  return make("div", {}, make("b", {}, name), " ", make("span", { className: "hint" }, kind), make("dl", {}, rows));
}
