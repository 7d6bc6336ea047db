// Spans in rows, such as a timetable.

import { fill, make, targetOf } from "../dom.js";
import { hideTooltip, showTooltip } from "../tooltip.js";
import { number, roundLength } from "../words.js";

const MOST_DOUBLINGS = 8;
const TICKS = 5; // at least, across what is in view

export function showChart(card, { title, axis, bars }) {
  const first = bars.reduce((least, bar) => Math.min(least, bar.start), 0);
  const span = bars.reduce((most, bar) => Math.max(most, bar.end), first) - first || 1;
  const percent = (length) => `${(100 * length) / span}%`;
  const barOf = new WeakMap();

  function placed(element, value) {
    element.style.left = percent(value - first);
    return element;
  }

  function block(bar) {
    const element = placed(make("div", { className: "bar" }, bar.label), bar.start);
    Object.assign(element.style, { width: percent(bar.end - bar.start), backgroundColor: bar.colour });
    barOf.set(element, bar);
    return element;
  }

  const row = (name, track) => make("div", { className: "bar-row" }, make("span", { title: name }, name), track);
  const ticks = make("div", { className: "ticks" });
  const rows = [...Map.groupBy(bars, (bar) => bar.lane)].map(([name, own]) =>
    row(name, make("div", {}, own.map(block))),
  );
  const sheet = make("div", { className: "bar-rows" }, rows, row("", ticks));
  const stretch = make("input", { type: "range", min: "0", max: `${MOST_DOUBLINGS}`, step: "0.5", value: "0" });

  const rescale = () => {
    const factor = 2 ** stretch.valueAsNumber;
    const step = roundLength(span / TICKS / factor);
    const values = Array.from({ length: span / step + 2 }, (_, index) => (Math.ceil(first / step) + index) * step);
    const within = values.filter((value) => value - first <= span * (1 + 1e-9));
    fill(
      ticks,
      within.map((value) => placed(make("span", {}, number(value)), value)),
    );
    sheet.style.width = `${100 * factor}%`;
  };
  stretch.oninput = rescale;
  rescale();

  sheet.onpointerleave = hideTooltip;
  sheet.onpointermove = sheet.onpointerdown = (event) => {
    const bar = barOf.get(targetOf(event));
    if (!bar) return hideTooltip();
    showTooltip(
      [{ name: bar.label, kind: bar.lane, details: { start: bar.start, end: bar.end, ...bar.details } }],
      event,
    );
  };
  const head = make("div", { className: "headline" }, make("h2", {}, title), make("label", {}, "Zoom ", stretch));
  fill(card, head, make("div", { className: "scrolls" }, sheet), make("p", { className: "hint axis" }, axis));
}
