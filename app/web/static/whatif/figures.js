// The figures of two plans in one table, with those that differ marked.

import { table } from "../table.js";
import { labelOf, readable } from "../words.js";

/**
 * Each side is a result or an evaluation. `names` are the figures to take from beside its metrics. They come first,
 * then the metrics that differ. A metric that only one side has is left out.
 */
export function sideBySide(headings, sides, names) {
  const isFigure = (value) => value != null && typeof value !== "object";
  /** @param {unknown[]} row */
  const differs = ([, one, other]) => readable(one) !== readable(other);
  const metrics = Object.keys(sides[0].metrics)
    .map((name) => [labelOf(name), ...sides.map((side) => side.metrics?.[name])])
    .filter((row) => row.every(isFigure))
    .sort((a, b) => Number(differs(b)) - Number(differs(a)));
  const rows = [...names.map((name) => [labelOf(name), ...sides.map((side) => side[name])]), ...metrics];
  const element = table({ columns: ["", ...headings], rows });
  for (const [index, row] of element.querySelectorAll("tbody tr").entries()) {
    row.classList.toggle("differs", differs(rows[index]));
  }
  return element;
}
