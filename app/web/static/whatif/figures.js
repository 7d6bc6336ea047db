// The figures of two plans in one table, with those that differ marked.

import { table } from "../table.js";
import { labelOf, readable, toldApart } from "../words.js";

const ROUNDING = 1e-12;

/**
 * Each side is a result or an evaluation. `names` are the figures to take from beside its metrics. They come first,
 * then the metrics that differ. A metric that only one side has is left out.
 */
export function sideBySide(headings, sides, names) {
  const isFigure = (value) => value != null && typeof value !== "object";
  /** @param {any[]} row */
  const differs = ([, one, other]) => one !== other && !(Math.abs(one - other) < ROUNDING * Math.abs(one));
  /** @param {any[]} row */
  const written = ([label, one, other]) => {
    const isHidden = differs([label, one, other]) && readable(one) === readable(other);
    return [label, ...(isHidden ? toldApart(one, other) : [one, other])];
  };
  const metrics = Object.keys(sides[0].metrics)
    .map((name) => [labelOf(name), ...sides.map((side) => side.metrics?.[name])])
    .filter((row) => row.every(isFigure))
    .sort((a, b) => Number(differs(b)) - Number(differs(a)));
  const rows = [...names.map((name) => [labelOf(name), ...sides.map((side) => side[name])]), ...metrics];
  const element = table({ columns: ["", ...headings], rows: rows.map(written) });
  for (const [index, row] of element.querySelectorAll("tbody tr").entries()) {
    row.classList.toggle("differs", differs(rows[index]));
  }
  return element;
}
