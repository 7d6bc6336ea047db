// A mission under the map: a row for each vehicle and each sensor, through time.

import { button, byId, fill, make, shape, targetOf } from "../dom.js";
import { reveal } from "../job/references.js";
import { hideTooltip, showTooltip } from "../tooltip.js";
import { number } from "../words.js";
import { timeText } from "./timeline.js";

const TICKS = 4;
const ROUNDING = 1e-6;

/** Whether a node relays in a period. One that has no row always does. */
export function isAtWork(timeline, id, period) {
  const row = timeline?.rows.find((one) => one.role === "node" && one.id === id);
  const holds = ({ state, start, end }) =>
    state === "working" && start - ROUNDING <= period && period <= end + ROUNDING;
  return !row || row.spans.some(holds);
}

export class MissionView {
  #map;
  #cursor = make("i");

  constructor(map) {
    this.#map = map;
    addEventListener("moment", () => this.#follow());
  }

  show(timeline, times) {
    byId("mission").hidden = !timeline || times.length < 2;
    if (byId("mission").hidden) return void fill(byId("mission"));
    const isClock = this.#map.frame.geographic;
    const when = (moment) => timeText(timeAt(times, moment), isClock);
    const percent = (periods) => `${(100 * periods) / times.length}%`;
    const told = new WeakMap();
    const isShown = ({ start, end }) => end >= 0 && start < times.length;

    function block({ id }, { label, state, start, end, details }) {
      const about = { from: when(start), to: when(end), ...details };
      const explain = () => reveal({ id, isNode: false, period: start, about: { ...about, reason: null } });
      const element =
        state === "out-of-contact"
          ? button(null, explain, { "aria-label": `${id} out of contact from ${about.from}` })
          : make("i");
      const [first, last] = [Math.max(start, 0), Math.min(end, times.length)];
      element.className = state;
      Object.assign(element.style, { left: percent(first), width: percent(last - first) });
      told.set(element, { name: id, kind: label, details: about });
      return element;
    }

    const row = (one) => [
      button(one.id, () => reveal({ id: one.id, isNode: one.role === "node" }), { className: "link", title: one.id }),
      make(
        "div",
        { className: "track" },
        one.spans.filter(isShown).map((span) => block(one, span)),
        batteryLine(one.battery, times.length),
      ),
    ];
    const tick = (period) => {
      const element = make("span", {}, when(period).replace(/^.* (\d\d:\d\d):00 UTC|^t = /, "$1"));
      element.style.left = percent(period);
      return element;
    };
    const every = Math.ceil(times.length / TICKS);
    const ticks = times.flatMap((_, period) => (period % every ? [] : tick(period)));
    const cursor = make("div", { className: "cursor" }, this.#cursor);
    const sheet = make("div", { className: "sheet" }, timeline.rows.map(row), cursor);
    sheet.onpointerleave = hideTooltip;
    sheet.onpointermove = (event) => showTooltip(told.has(targetOf(event)) ? [told.get(targetOf(event))] : [], event);
    sheet.onclick = (event) => {
      if (targetOf(event).closest("button") || !targetOf(event).closest(".track")) return;
      const { left, width } = cursor.getBoundingClientRect();
      this.#map.showPeriod(Math.floor(((event.clientX - left) / width) * times.length));
    };
    const axis = make("div", { className: "sheet times" }, make("span"), make("div", {}, ticks));
    fill(byId("mission"), axis, make("div", { className: "scrolls" }, sheet), keyOf(timeline, isShown));
    this.#follow();
  }

  #follow() {
    const { period, periods, share } = this.#map.moment;
    this.#cursor.style.translate = `${(100 * (period + share)) / periods}%`;
  }
}

/** Periods are evenly spaced, and a moment may lie between two or beyond them. */
function timeAt([first, second], moment) {
  if (typeof first !== "string") return first + moment * (second - first);
  const time = Date.parse(first) + moment * (Date.parse(second) - Date.parse(first));
  return new Date(Math.round(time / 1000) * 1000).toISOString().replace(".000", "");
}

function batteryLine(levels, periods) {
  if (!levels.length) return null;
  const corners = [[Math.min(levels[0][0], 0), 1], ...levels, [Math.max(levels.at(-1)[0], periods), 1]];
  const points = corners.map(([time, left]) => `${time},${1 - left}`).join(" ");
  return shape("svg", { viewBox: `0 -0.1 ${periods} 1.2`, preserveAspectRatio: "none" }, shape("polyline", { points }));
}

function keyOf({ rows, total }, isShown) {
  const states = Map.groupBy(
    rows.flatMap(({ spans }) => spans.filter(isShown)),
    ({ state }) => state,
  );
  const entry = (className, text) => make("span", {}, make("i", { className }), text);
  return make(
    "div",
    { className: "key" },
    [...states].map(([state, spans]) => entry(state, [...new Set(spans.map(({ label }) => label))].join(" / "))),
    rows.some(({ battery }) => battery.length) && entry("battery", "Battery left"),
    states.has("out-of-contact") && make("span", { className: "hint" }, "Click an outage to see why."),
    total > rows.length &&
      make("span", { className: "hint" }, `${number(total - rows.length)} sensors with less silence are left out.`),
  );
}
