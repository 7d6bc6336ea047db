// A sweep's objective and bound against its values. Each point is a link to its job.

import { make, prose, shape } from "../dom.js";
import { number, readable } from "../words.js";

const [TOP, BOTTOM, AXIS] = [20, 72, 96];
const [LEFT, WIDTH] = [4, 92]; // in percent
const MOST_LABELS = 12;

export function curveOf(rows) {
  const isNumeric = rows.every(({ value }) => typeof value === "number");
  const points = rows.map((row, index) => ({ ...row, at: isNumeric ? row.value : index })).sort((a, b) => a.at - b.at);
  const scores = rows.flatMap(({ objective, bound }) => [objective, bound]).filter(Number.isFinite);
  const share = (value, low, high) => (high > low ? (value - low) / (high - low) : 0.5);
  const x = ({ at }) => `${LEFT + WIDTH * share(at, points[0].at, points.at(-1).at)}%`;
  const y = (score) => BOTTOM - (BOTTOM - TOP) * share(score, Math.min(...scores), Math.max(...scores));
  const known = (name) => points.filter((point) => point[name] != null);
  const series = (name) =>
    known(name)
      .slice(1)
      .map((to, index) => {
        const from = known(name)[index];
        return shape("line", { class: name, x1: x(from), y1: y(from[name]), x2: x(to), y2: y(to[name]) });
      });
  const labelled = points.filter((_, index) => index % Math.ceil(points.length / MOST_LABELS) === 0);
  const label = (point, top, text) => shape("text", { x: x(point), y: top, "text-anchor": "middle" }, text);
  const link = (point) => {
    const [href, centre] = [`#job=${point.job}`, { cx: x(point), cy: y(point.objective) }];
    const name = `${readable(point.value)}: objective ${readable(point.objective)}, bound ${readable(point.bound)}`;
    const dots = [shape("circle", { ...centre, r: 16, class: "target" }), shape("circle", { ...centre, r: 5 })];
    return shape(
      "a",
      { href, "aria-label": name, "aria-current": `${location.hash === href}` },
      shape("title", {}, name),
      dots,
    );
  };
  const chart = shape(
    "svg",
    { role: "group", "aria-label": "The objective for each value" },
    series("bound"),
    series("objective"),
    labelled.map((point) => label(point, AXIS, readable(point.value))),
    labelled.map(
      (point) => point.objective != null && label(point, y(point.objective) - 10, number(point.objective, 4)),
    ),
    known("objective").map(link),
  );
  const failed = Map.groupBy(
    rows.filter(({ error }) => error),
    ({ error }) => error,
  );
  const failure = ([error, own]) =>
    make("p", { className: "error" }, `${readable(own.map(({ value }) => value))}: `, prose(error));
  return [chart, [...failed].slice(0, 3).map(failure)];
}
