// A result's metrics, explained by their schema.

import { byId, fill, folded, make, prose } from "../dom.js";
import { isObject } from "../form/draft.js";
import { table } from "../table.js";
import { labelOf, number, readable } from "../words.js";

const MOST_ROWS = 200;

export function showMetrics(metrics, planner, schemas) {
  const schema = schemas.metrics(planner);
  const entries = Object.entries(metrics)
    .filter(([, value]) => value !== null)
    .map(([name, value]) => ({ name, value, about: schemas.field(schema, name).description }));
  const isList = ({ value }) => typeof value === "object";
  const figures = entries.filter((entry) => !isList(entry)).map(figure);
  const lists = entries.filter(isList).map(list);
  fill(byId("metrics"), make("h2", {}, "Metrics"), make("dl", {}, figures), lists).hidden = false;
}

function figure({ name, value, about }) {
  const hint = make("dd", { className: "hint" }, prose(about));
  return make("div", {}, make("dt", {}, labelOf(name)), make("dd", {}, readable(value)), hint);
}

function list({ name, value, about }) {
  const title = labelOf(name) + (Array.isArray(value) ? ` (${number(value.length)})` : "");
  const content = () => table(tabulated(name, value), "The JSON file has them all.");
  return folded(title, () => make("div", {}, make("p", { className: "hint" }, prose(about)), content()));
}

function tabulated(name, value) {
  const total = Object.keys(value).length;
  if (!Array.isArray(value))
    return { columns: ["name", "value"], rows: Object.entries(value).slice(0, MOST_ROWS), total };
  const shown = value.slice(0, MOST_ROWS);
  if (!shown.every(isObject)) return { columns: ["index", name], rows: [...shown.entries()], total };
  const columns = [...new Set(shown.flatMap(Object.keys))];
  const rows = shown.map((row) => columns.map((column) => row[column]));
  if (typeof rows[0]?.[0] !== "number") return { columns, rows, total };
  return { columns: ["index", ...columns], rows: rows.map((row, index) => [index, ...row]), total };
}
