import { make } from "./dom.js";
import { labelOf, number, readable } from "./words.js";

/** `rows` are lists of values or elements; `total` counts those left off too. */
export function table({ columns, rows, total = rows.length }, whereTheRestIs = "") {
  const aligned = columns.map((_, column) => (rows.some((row) => typeof row[column] === "number") ? "number" : ""));
  const cell = (value, column) =>
    make("td", { className: aligned[column] }, value instanceof Node ? value : readable(value));
  const head = columns.map((name, column) => make("th", { className: aligned[column] }, labelOf(name)));
  const body = rows.map((row) => make("tr", {}, row.map(cell)));
  const rest = `The first ${number(rows.length)} of ${number(total)}. ${whereTheRestIs}`;
  return make(
    "div",
    { className: "table" },
    make("table", {}, make("thead", {}, make("tr", {}, head)), make("tbody", {}, body)),
    total > rows.length && make("p", { className: "hint" }, rest),
  );
}
